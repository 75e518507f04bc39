"""An analysis under way: what it may draw on, and what it has found so far."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import flawcast as fc
from flawcast import _format
from flawcast._errors import InputError
from flawcast._report import Analysis, Decision, Figure, Table
from flawcast._result import plain
from flawcast._warnings import FlawcastWarning
from flawcast.study import _figures, _laws
from flawcast.study._figures import Drawing
from flawcast.study._keys import Keys
from flawcast.study._law_keys import PodTrial, SizingTrial


@dataclass(kw_only=True)
class Draft:
    """``files`` has each data file's content, or the reason why it could not be read."""

    kind: str
    title: str
    seed: int
    threads: int | None
    files: Mapping[str, bytes | str]
    progress: Callable[[float], None]

    decisions: list[Decision] = field(default_factory=list)
    headline: dict[str, Any] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    assumptions: dict[str, str] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    drawings: list[Drawing] = field(default_factory=list)
    _trial_drawings: list[Drawing] = field(default_factory=list)
    _sources: list[str] = field(default_factory=list)
    _doubts: dict[str, FlawcastWarning] = field(default_factory=dict)

    def content(self, file: str) -> bytes:
        """A data file, as it was when it was hashed."""
        if isinstance(found := self.files[file], str):
            raise InputError(found)
        return found

    def read(self, reader: Callable[..., Any], file: str, options: Keys | None, **more: Any) -> Any:
        """Reads a data file, and keeps the reader's account and warnings."""
        stream = io.BytesIO(self.content(file))
        stream.name = file
        data = reader(stream, **(options.given() if options else {}), **more)
        self._sources.append("\n".join(data.source._lines()))
        self.doubt(data.source.warnings, data.source.name)
        return data

    def doubt(self, doubts: Iterable[FlawcastWarning], about: str = "") -> None:
        """Keeps warnings, each once."""
        for doubt in doubts:
            message = f"{about}: {doubt}" if about else str(doubt)
            self._doubts.setdefault(message, type(doubt)(message))

    def error_law(self, keys: Any, unit: str | None, label: str = "Sizing error") -> Any:
        """The law of sizing error that the keys give, or that their trial fits."""
        origin = ""
        if isinstance(keys, SizingTrial):
            trial = self.read(fc.read_sizing, keys.trial, keys.read)
            trial = _laws.in_unit(trial, unit, "measured", "true")
            fit = _laws.fit_error(trial, keys.law, keys.block, self.seed)
            if not fit.converged:
                raise InputError(f"the {fit.name} law fitted to {keys.trial} did not converge")
            draw = partial(fc.plot.sizing.quantiles, fit, unit=unit)
            self._fitted(label, keys.trial, fit, draw, "the trial's errors against the fitted law")
            law, origin = fit.law, f", fitted to {keys.trial} and then taken as known"
        elif isinstance(keys, Keys):
            law = getattr(fc.sizing, _laws.ERRORS[keys.given()["law"]])(**keys.given("law"))
        else:
            law = fc.sizing.Normal(keys)
        self.assumptions[label] = f"{type(law).__name__}: {_format.setting(vars(law))}{origin}."
        return law

    def pod(self, keys: Any, unit: str | None, label: str = "Probability of detection") -> Any:
        """The POD curve that the keys give, or that their trial fits."""
        from flawcast.pod._curves import checked

        if isinstance(keys, PodTrial):
            trial = _laws.in_unit(self.read(fc.read_pod, keys.trial, keys.read), unit, "size")
            fit = _laws.fit_pod(trial, keys.given("trial", "read", "use"))
            best = checked(keys.trial, fit)
            draw = partial(fc.plot.pod.curve, fit)
            self._fitted(label, keys.trial, fit, draw, "the curve fitted to the trial")
            curve = fit.bound if keys.use == "bound" else best
            origin = f", fitted to {keys.trial}"
            origin += "; its lower confidence bound is used" * (keys.use == "bound")
        else:
            best = curve = getattr(fc.pod, _laws.CURVES[keys.curve])(**keys.given("curve"))
            origin = ""
        named = best.to_dict()
        self.assumptions[label] = f"{named.pop('curve')}: {_format.setting(named)}{origin}."
        return curve

    def _fitted(self, label: str, file: str, fit: Any, draw: Any, shown: str) -> None:
        self.doubt(fit.warnings, file)
        self.details.setdefault("trials", {})[label] = fit
        self._trial_drawings.append(Drawing(f"{label}: {shown}.", draw))

    def finished(self, figures: bool) -> Analysis:
        """The analysis. A figure that cannot be drawn costs only itself."""
        drawn = []
        for drawing in (*self.drawings, *self._trial_drawings) if figures else ():
            try:
                drawn.append(Figure(drawing.caption, _figures.svg(drawing)))
            except Exception as error:
                problem = f"a figure could not be drawn ({reason(error)}): {drawing.caption}"
                self.doubt([FlawcastWarning(problem)])
        return Analysis(
            **self._known(),
            decisions=tuple(self.decisions),
            headline=plain(self.headline),
            findings=tuple(self.findings),
            assumptions=self.assumptions,
            details=plain(self.details),
            _tables=self.tables,
            _figures=tuple(drawn),
        )

    def failed(self, error: Exception) -> Analysis:
        """The record of a failure, without any of the findings that were left half made."""
        return Analysis(**self._known(), error=reason(error))

    def _known(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "title": self.title,
            "seed": self.seed,
            "warnings": tuple(self._doubts.values()),
            "sources": tuple(dict.fromkeys(self._sources)),
        }


def reason(error: BaseException) -> str:
    """An error's message, after its type unless it is one that users are meant to see."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Says which part of an analysis an InputError concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
