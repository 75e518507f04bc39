"""Runs one study, many, or a sweep, here or on an executor."""

import itertools
import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, TypeAlias, overload

from flawcast import _checks
from flawcast._checks import Progress
from flawcast._errors import InputError
from flawcast._warnings import FlawcastWarning, emit
from flawcast.study import _files, _job
from flawcast.study._executors import Processes, elsewhere
from flawcast.study._fleet import Fleet
from flawcast.study._job import Job, Log
from flawcast.study._results import Results
from flawcast.study._study import Study, load

_One: TypeAlias = Study | str | os.PathLike[str]
_Sweep: TypeAlias = Mapping[str, Iterable[Any]]
_MOST_STUDIES = 10_000


@overload
def run(study: _One, *, sweep: None = None, **options: Any) -> Results: ...
@overload
def run(study: _One | Iterable[_One], *, sweep: _Sweep | None = None, **options: Any) -> Fleet: ...
def run(  # type: ignore[misc]
    study: _One | Iterable[_One],
    *,
    sweep: _Sweep | None = None,
    executor: Any = None,
    figures: bool = True,
    threads: int | None = None,
    progress: Progress = None,
    log: Log = None,
) -> Results | Fleet:
    """Runs a study and gives its `Results`, or runs several and gives a `Fleet`.

    An analysis that fails is recorded and the others go on, as do the other studies of a list if
    one cannot be read. Look at ``ok``.

    Args:
        study: A `Study` or the path of one, or a list of them.
        sweep: Values to try, by path of keys: ``{"thinning.feeders.limit": [2.4, 2.6]}``. Every
            combination is run.
        executor: A ``concurrent.futures`` executor or a Dask client, which gets a task for each
            study. The data travel with the task. The results do not depend on it.
        figures: Whether to draw the report's figures, which take much of the time.
        threads: For each study: by default all cores, or one on an executor.
        progress: Called now and then with the fraction done.
        log: Called with a line of text as each analysis, or each study of a fleet, finishes.

    Returns:
        `Results` for one study without a sweep, and otherwise a `Fleet`.

    Examples:
        >>> import flawcast as fc
        >>> study = fc.study.load(fc.examples.path("station.toml"))
        >>> study = study.replace(dict.fromkeys(["pits", "welds", "plan", "thinning.feedwater"]))
        >>> results = fc.study.run(study, figures=False)
        >>> results.ok, results["thinning.feeders"].headline["components"]
        (True, 107)
    """
    alone = isinstance(study, Study | str | os.PathLike)
    if not alone and (isinstance(study, Mapping) or not isinstance(study, Iterable)):
        raise InputError(f"study must be a path, a Study or a list of them, not {study!r:.60}")
    if not (executor is None or isinstance(executor, Processes) or hasattr(executor, "submit")):
        raise InputError(f"executor must be an Executor or a Dask client, not {executor!r}")
    threads = 1 if threads is None and executor is not None else _checks.threads(threads)
    given: Any = [study] if alone else study
    known: dict[Path, bytes | str] = {}
    jobs = [
        Job(each, _job.gather(each, known), threads, figures) if isinstance(each, Study) else each
        for each in _studies(given, _combinations(sweep), strict=alone)
    ]
    if not jobs:
        raise InputError("there is no study to run")

    single = alone and sweep is None
    result: Results | Fleet
    # Filters are global, so threads that each set and restore them could leave one behind.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlawcastWarning)
        if single and executor is None and isinstance(jobs[0], Job):
            result = jobs[0].run(progress, log)
        else:
            found = _run_all(jobs, executor, progress, log)
            result = found[0] if single else Fleet(tuple(found))
    emit(result.warnings)
    return result


def _combinations(sweep: _Sweep | None) -> list[dict[str, Any]]:
    if not isinstance(sweep := {} if sweep is None else sweep, Mapping):
        raise InputError("sweep must map each path of keys to a list of values")
    lists = {}
    for path, values in sweep.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"the sweep of {path} is {values!r}, but must be a list of values")
        lists[path] = list(itertools.islice(values, _MOST_STUDIES + 1))
    count = math.prod(map(len, lists.values()))
    _checks.integer("the number of studies in the sweep", count, at_least=1, at_most=_MOST_STUDIES)
    return [dict(zip(lists, row, strict=True)) for row in itertools.product(*lists.values())]


def _studies(
    given: Iterable[_One], combinations: list[dict[str, Any]], strict: bool
) -> Iterator[Study | Results]:
    """Each study, or in place of one that is not valid the record of why."""
    for each in given:
        path = each.path if isinstance(each, Study) else _files.path_of("a study", each)
        try:
            base = each if isinstance(each, Study) else load(path)
            yield from [base.replace(changes) if changes else base for changes in combinations]
        except InputError as error:
            if strict:
                raise
            record = {"file": path.name}
            yield Results(
                title=path.stem,
                error=str(error),
                software=_job.software(),
                study=record,
                analyses={},
            )


def _run_all(
    jobs: list[Job | Results], executor: Any, progress: Progress, log: Log
) -> list[Results]:
    found = {place: job for place, job in enumerate(jobs) if isinstance(job, Results)}
    waiting = {place: job for place, job in enumerate(jobs) if isinstance(job, Job)}
    here = ((place, job.run()) for place, job in waiting.items())
    with closing(here if executor is None else elsewhere(waiting, executor)) as finished:
        for place, results in finished:
            found[place] = results
            if progress:
                progress(len(found) / len(jobs))
            if log:
                log(_job.line(len(found), len(jobs), results._label, results.ok))
    return [found[place] for place in range(len(jobs))]
