"""One study with its data inside, so that it can run on a worker that shares no files with us."""

import platform
import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from pydantic_core import to_jsonable_python

import flawcast as fc
from flawcast._analyses import toml
from flawcast._analyses.builder import AnalysisBuilder, read_file
from flawcast._checks import Progress
from flawcast._errors import InputError
from flawcast._report import Analysis
from flawcast._result import FrozenDict
from flawcast._warnings import FlawcastWarning
from flawcast.study import _files
from flawcast.study._results import Results
from flawcast.study._study import Study

Log = Callable[[str], None] | None
"""Called with a line of text as each analysis, or each study of a fleet, finishes."""

_IMPORTING = threading.Lock()
_MODELS = ("io", "fac", "pitting", "cracking", "planning")


@dataclass(frozen=True)
class Job:
    """``files`` has each data file's content, or the reason why it could not be read."""

    study: Study
    files: Mapping[str, bytes | str]
    threads: int | None
    figures: bool

    def run(self, progress: Progress = None, log: Log = None) -> Results:
        """Runs every analysis. One that fails is recorded, and the rest go on."""
        keys = self.study._keys
        sections = list(keys.sections())
        analyses: dict[str, Analysis] = {}
        builders: dict[tuple[str, str], AnalysisBuilder] = {}

        def overall(fraction: float) -> None:
            if progress:
                progress((len(analyses) + fraction) / len(sections))

        _import_for_threads()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FlawcastWarning)  # each analysis keeps its own
            for kind, name, spec in sections:
                builder = builders[kind, name] = AnalysisBuilder(
                    kind=kind,
                    name=name,
                    spec=spec,
                    files=self.files,
                    study_format=keys.format,
                    study_seed=keys.seed,
                    threads=self.threads,
                    progress=overall,
                    earlier=builders,
                )
                analysis = analyses[toml.joined([kind, name])] = self.analyse(builder)
                overall(0)
                if log:
                    log(line(len(analyses), len(sections), analysis.title, not analysis.error))
        return self.results(analyses)

    def analyse(self, builder: AnalysisBuilder) -> Analysis:
        """Runs one analysis unless a command has, and gives its findings or why it failed."""
        try:
            if builder.outcome is None:
                builder.run()
            return builder.finished(self.figures)
        except Exception as error:
            return builder.failed(error)

    def results(self, analyses: Mapping[str, Analysis], error: str | None = None) -> Results:
        """The analyses, with the record that lets a reviewer repeat them."""
        study = self.study
        record = _files.fingerprint(study.path.name, study._content) | {
            "changes": to_jsonable_python(dict(study.changes)),
            "settings": study.to_dict(),
            "text": toml.text_of(study.path.name, study._content),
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


def _import_for_threads() -> None:
    """Threads that import at once can meet half-made modules, so a worker thread imports first."""
    if threading.current_thread() is not threading.main_thread():
        with _IMPORTING:
            for name in ("scipy.stats", *(f"flawcast.{name}" for name in _MODELS)):
                import_module(name)


def gather(study: Study, known: dict[Path, bytes | str]) -> dict[str, bytes | str]:
    """A study's data. ``known`` has what other studies of the fleet have read already."""
    files = {}
    for name in study.files:
        path = study.path.parent / Path(name.replace("\\", "/")).expanduser()
        if path not in known:
            try:
                known[path] = read_file(path)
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
