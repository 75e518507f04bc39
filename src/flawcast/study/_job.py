"""One study with its data inside, so that it can run on a worker that shares no files with us."""

import platform
import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

import flawcast as fc
from flawcast._checks import Progress
from flawcast._errors import InputError
from flawcast._report import Analysis
from flawcast._result import FrozenDict
from flawcast._warnings import FlawcastWarning
from flawcast.study import _files, _keys
from flawcast.study._draft import Draft
from flawcast.study._results import Results
from flawcast.study._study import Study

Log = Callable[[str], None] | None
"""Called with a line of text as each analysis, or each study of a fleet, finishes."""

_IMPORTING = threading.Lock()
_NEEDS = {
    "thinning": ("thinning", "fac"),
    "pits": ("pitting",),
    "welds": ("cracking", "markov"),
    "plan": ("planning",),
}


@dataclass(frozen=True)
class Job:
    """``files`` has each data file's content, or the reason why it could not be read."""

    study: Study
    files: Mapping[str, bytes | str]
    threads: int | None
    figures: bool

    def run(self, progress: Progress = None, log: Log = None) -> Results:
        """Runs every analysis. One that fails is recorded, and the rest go on."""
        sections = list(self.study._keys.sections())
        analyses: dict[str, Analysis] = {}
        assessments: dict[str, Any] = {}

        def overall(fraction: float) -> None:
            if progress:
                progress((len(analyses) + fraction) / len(sections))

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FlawcastWarning)  # each analysis keeps its own
            for kind, name, keys in sections:
                analysis = self._analyse(kind, name, keys, assessments, overall)
                analyses[_keys.joined([kind, name])] = analysis
                overall(0)
                if log:
                    log(line(len(analyses), len(sections), analysis.title, not analysis.error))
        return self.results(analyses)

    def results(self, analyses: Mapping[str, Analysis], error: str | None = None) -> Results:
        """The analyses, with the record that lets a reviewer repeat them."""
        study = self.study
        record = _files.fingerprint(study.path.name, study._content) | {
            "changes": to_jsonable_python(dict(study.changes)),
            "settings": study.to_dict(),
            "text": study._content.decode("utf-8-sig"),
        }
        return Results(
            title=study.title,
            error=error,
            software=software(),
            study=record,
            inputs=tuple(
                FrozenDict(_files.fingerprint(name, content))
                for name, content in self.files.items()
                if isinstance(content, bytes)
            ),
            analyses=analyses,
        )

    def _analyse(
        self, kind: str, name: str, keys: Any, assessments: dict[str, Any], progress: Any
    ) -> Analysis:
        draft = Draft(
            kind=kind,
            title=keys.title or name,
            seed=self.study._keys.seed if keys.seed is None else keys.seed,
            threads=self.threads,
            files=self.files,
            progress=progress,
        )
        try:
            analyse = partial(_module(kind).analyse, draft, keys)
            if kind == "thinning":
                assessments[name] = analyse()
            elif kind == "plan":
                analyse(self.study._keys.thinning, assessments)
            else:
                analyse()
            return draft.finished(self.figures)
        except Exception as error:
            return draft.failed(error)


def _module(kind: str) -> Any:
    """An analysis and all that it uses. Threads that import at once can meet half-made modules."""
    with _IMPORTING:
        import_module("scipy.stats")
        import_module("flawcast.io")
        for name in (*_NEEDS[kind], "pod", "sizing"):
            import_module(f"flawcast.plot.{name}")
        return import_module(f"flawcast.study._{kind}")


def gather(study: Study, known: dict[Path, bytes | str]) -> dict[str, bytes | str]:
    """A study's data. ``known`` has what other studies of the fleet have read already."""
    files = {}
    for name in study.files:
        path = study.path.parent / Path(name.replace("\\", "/")).expanduser()
        if path not in known:
            try:
                known[path] = _files.read(path)
            except InputError as error:
                known[path] = str(error)
        files[name] = known[path]
    return files


def software() -> dict[str, str]:
    """What the last digits of a result can depend on."""
    return {
        "flawcast": fc.__version__,
        "python": platform.python_version(),
        **{name: import_module(name).__version__ for name in ("numpy", "scipy", "pandas")},
        "platform": f"{platform.system()} {platform.machine()}",
        "vector level": fc.build_info()["simd"],
    }


def line(done: int, count: int, title: str, ok: bool) -> str:
    """A line of progress."""
    return f"[{done}/{count}] {title}: {'done' if ok else 'FAILED'}"
