"""One analysis under way: what it may draw on, and what it has found so far."""

import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import flawcast as fc
from flawcast import _format, _units
from flawcast._analyses import package
from flawcast._analyses.failures import reason
from flawcast._analyses.keys import Keys, Section
from flawcast._errors import InputError
from flawcast._report import Analysis, Decision, Drawing, Figure, Table
from flawcast._result import plain, printable
from flawcast._warnings import DataWarning, FlawcastWarning


@dataclass(kw_only=True)
class AnalysisBuilder:
    """Runs one specification, and collects its findings.

    Attributes:
        files: Each data file's content, or the reason why it could not be read.
        earlier: The analyses of the same study that ran before this one, by kind and name.
        outcome: What the kind's ``run`` returned, or None if it has not run or failed.
    """

    kind: str
    name: str
    spec: Section
    files: Mapping[str, bytes | str]
    study_format: int = 1
    study_seed: int = 0
    threads: int | None = None
    progress: Callable[[float], None] = lambda fraction: None
    earlier: Mapping[tuple[str, str], "AnalysisBuilder"] = field(default_factory=dict)
    outcome: Any = None

    headline: dict[str, Any] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    assumptions: dict[str, str] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    drawings: list[Drawing] = field(default_factory=list)
    _trial_drawings: list[Drawing] = field(default_factory=list)
    _decisions: list[tuple[Decision, str]] = field(default_factory=list)
    _sources: list[str] = field(default_factory=list)
    _warnings: dict[str, FlawcastWarning] = field(default_factory=dict)
    _blocking: dict[str, None] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return self.spec.title or self.name

    @property
    def seed(self) -> int:
        return self.study_seed if self.spec.seed is None else self.spec.seed

    @property
    def caveats(self) -> list[FlawcastWarning]:
        """The specification's own warnings."""
        return [DataWarning(text) for text in self.spec.caveats or ()]

    @property
    def needs_review(self) -> bool:
        """Whether a warning about the data or the fit stands."""
        return bool(self._blocking)

    def run(self) -> Any:
        """Runs the models, and returns their outcome."""
        self.warn(self.caveats)
        self.outcome = package(self.kind).run(self.spec, self)
        return self.outcome

    def content(self, file: str) -> bytes:
        """A data file, as it was when it was hashed."""
        if isinstance(found := self.files[file], str):
            raise InputError(found)
        return found

    def read(
        self, reader: Callable[..., Any], files: str | list[str], options: Keys | None, **more: Any
    ) -> Any:
        """Reads one data file or several, and keeps the reader's account and warnings."""
        streams = [self._stream(file) for file in ([files] if isinstance(files, str) else files)]
        source = streams if streams[1:] else streams[0]
        data = reader(source, **(options.given() if options else {}), **more)
        self._sources.append("\n".join(data.source._lines()))
        self.warn(data.source.warnings, data.source.name)
        return data

    def _stream(self, file: str) -> io.BytesIO:
        stream = io.BytesIO(self.content(file))
        stream.name = file
        return stream

    def warn(
        self, warnings: Iterable[FlawcastWarning], about: str = "", *, blocking: bool = True
    ) -> None:
        """Keeps warnings, each once.

        A warning stops every all-clear of this analysis. Give ``blocking=False`` only for one that
        does not bear on the decision, or for which the decision already allows.
        """
        for warning in warnings:
            message = f"{about}: {warning}" if about else str(warning)
            self._warnings.setdefault(message, type(warning)(message))
            if blocking:
                self._blocking[message] = None

    def decide(self, decision: Decision, all_clear: str = "") -> None:
        """Adds a decision.

        ``all_clear`` is a sentence such as "No repair is called for.", which opens the action only
        if no warning stands. Otherwise the decision is for review, as is any of level "accept".
        """
        self._decisions.append((decision, all_clear))

    def fitted_trial(self, label: str, file: str, fit: Any, drawing: Drawing) -> None:
        """Keeps a fit to a trial, on which this analysis rests."""
        self.warn(fit.warnings, file)
        self.details.setdefault("trials", {})[label] = fit
        self._trial_drawings.append(replace(drawing, caption=f"{label}. {drawing.caption}"))

    def finished(self, figures: bool) -> Analysis:
        """The findings of the run. A figure that cannot be drawn costs only itself."""
        package(self.kind).report(self.outcome, self)
        drawn = []
        for drawing in (*self.drawings, *self._trial_drawings) if figures else ():
            try:
                drawn.append(Figure(drawing.caption, drawing.svg()))
            except Exception as error:
                problem = f"a figure could not be drawn ({reason(error)}): {drawing.caption}"
                self.warn([FlawcastWarning(problem)], blocking=False)
        return Analysis(
            **self._known(),
            decisions=tuple(self._reviewed(*each) for each in self._decisions),
            headline=plain(self.headline),
            findings=tuple(self.findings),
            assumptions=self.assumptions,
            details=plain(self.details),
            _tables=self.tables,
            _figures=tuple(drawn),
        )

    def failed(self, error: Exception) -> Analysis:
        """The record of a failure, without any of the findings that were left half made."""
        self.outcome = None
        return Analysis(**self._known(), error=reason(error))

    def _reviewed(self, decision: Decision, all_clear: str) -> Decision:
        level = decision.level
        if self.needs_review and (all_clear or level == "accept"):
            first, *others = self._blocking
            more = " The other warnings need review too." * bool(others)
            all_clear = f"Not cleared until this is reviewed: {_format.sentence(first)}{more}"
            level = "inform" if level == "accept" else level
        texts = (decision.risk, decision.when, f"{all_clear} {decision.action}".strip())
        risk, when, action = map(printable, texts)
        return replace(decision, level=level, risk=risk, when=when, action=action)

    def _known(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "title": self.title,
            "seed": self.seed,
            "warnings": tuple(self._warnings.values()),
            "sources": tuple(dict.fromkeys(self._sources)),
        }


def read_file(path: Path) -> bytes:
    """A file's content, within the readers' limit on size."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file")
    return fc.io.read_bytes(path)


def in_unit(trial: Any, unit: str | None, lengths: Sequence[str]) -> Any:
    """A trial with its ``lengths`` in the unit of the model that it serves."""
    if unit is None or trial.unit in (None, unit):
        return trial
    if (scale := _units.factor(trial.unit, unit)) is None:
        raise InputError(f"{trial.source.name} is in {trial.unit}, which cannot be made {unit}")
    return replace(trial, unit=unit, **{name: getattr(trial, name) * scale for name in lengths})
