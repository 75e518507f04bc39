"""Reads the readings, and fits their population or updates a known one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import flawcast as fc
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.inputs import random
from flawcast._analyses.keys import OptionError
from flawcast._analyses.sizing import error_model
from flawcast._analyses.thinning._spec import Pressure, Spec
from flawcast._errors import InputError
from flawcast._format import listing
from flawcast._warnings import DataWarning, FlawcastWarning, ModelWarning

_GEV = (
    "the field model cannot take a GEV sizing error, so the constant-rate model was used, whose "
    'intervals are often too narrow on plant data. To accept that, write model = "constant"; for '
    "the field model, give a normal error"
)


class Backtested(NamedTuple):
    """A backtest, or None, and a sentence on why there is none or on how it was made."""

    result: "fc.thinning.Backtest | None"
    note: str | None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    spec: Spec
    assessment: "fc.thinning.Assessment"
    initial: Any
    limit: Any
    """As the models take it, or None for the readings' own."""
    limit_note: str | None
    model_note: str | None
    warnings: tuple[FlawcastWarning, ...]
    needs_review: bool
    arguments: Mapping[str, Any]
    """Those with which ``fc.thinning.backtest`` repeats the analysis."""

    @property
    def notes(self) -> list[str]:
        """What was chosen or worked out on the user's behalf."""
        return [note for note in (self.model_note, self.limit_note) if note]

    @property
    def has_limit(self) -> bool:
        return self.limit is not None or self.assessment.readings.limit is not None

    @property
    def time_unit(self) -> str:
        """With a leading space, or empty."""
        return f" {unit}" if (unit := self.assessment.readings.time_unit) else ""

    def age(self, figure: str) -> str:
        """An age in words. Without a date of entry into service it is not the component's."""
        if self.assessment.readings.age_known:
            return f"age {figure}{self.time_unit}"
        return f"{figure}{self.time_unit} after the first survey"

    @cached_property
    def components(self) -> Any:
        """One row per component, the most urgent first. Without a limit it has only rates."""
        spec = self.spec
        if not self.has_limit:
            return self.assessment._rates()
        return self.assessment.table(self.limit, age=spec.age, horizon=spec.horizon, cap=spec.cap)

    @property
    def reinspected(self) -> bool:
        """Whether any component was read at two ages."""
        return _reinspected(self.assessment.readings)

    @cached_property
    def backtest(self) -> Backtested:
        """If the earlier readings cannot estimate the sizing error, it is taken from all."""
        if not self.reinspected:
            return Backtested(None, "No backtest is possible: no component was inspected twice.")
        attempts: list[tuple[dict[str, Any], str | None]] = [({}, None)]
        if self.spec.error is None:
            note = "The backtest takes the sizing error from the fit to all the readings."
            attempts.append(({"error": self.assessment._error}, note))
        for change, remark in attempts:
            try:
                arguments = {**self.arguments, **change}
                return Backtested(
                    fc.thinning.backtest(self.assessment.readings, **arguments), remark
                )
            except (InputError, ArithmeticError) as problem:
                reason = str(problem)
        return Backtested(None, f"No backtest is possible, since {reason.rstrip('.')}.")


def run(spec: Spec, builder: AnalysisBuilder) -> Outcome:
    """The assessment, on which a plan can also build."""
    initial = random(spec.initial)
    nominal = initial.mean() if hasattr(initial, "mean") else initial
    readings = builder.read(fc.read_readings, spec.file, spec.read, wall=nominal)
    if spec.limit_required and spec.limit is None and readings.limit is None:
        raise OptionError(f"give `limit`, since {readings.source.name} does not state one")
    limit: Any = spec.limit
    limit_note, found = None, list[FlawcastWarning]()
    if isinstance(limit, Pressure):
        from flawcast._analyses.thinning._limit import from_pressure

        limit, limit_note, found = from_pressure(limit, readings, nominal)
    model, model_note = _chosen_model(spec, readings)
    if spec.has_gev_error and builder.study_format > 1 and not (spec.rate or spec.names_model):
        found.append(ModelWarning(_GEV))
    assessment, arguments = _assess(builder, spec, readings, initial, model)
    found += _unforecast(assessment)
    builder.warn(warnings := (*found, *assessment.warnings))
    builder.progress(0.5)
    return Outcome(
        spec=spec,
        assessment=assessment,
        initial=initial,
        limit=limit,
        limit_note=limit_note,
        model_note=model_note,
        warnings=warnings,
        needs_review=builder.needs_review,
        arguments=arguments,
    )


def _chosen_model(spec: Spec, readings: fc.Readings) -> tuple[str, str | None]:
    """The model, and a sentence if it is not the one that the user would expect."""
    if spec.model == "field":
        return "field", None
    if spec.field_options():
        return "field", "The field model is used, because one of its options is given."
    if not readings.age_known:
        lacking = "date of entry into service"
    elif readings.loss is None and spec.initial is None and readings.initial is None:
        lacking = "initial wall"
    else:
        return "constant", None
    if not (spec.names_model or spec.rate or spec.has_gev_error) and _reinspected(readings):
        return "field", f"The field model is used, because the readings have no {lacking}."
    if readings.loss is None and spec.initial is None and readings.initial is None:
        raise OptionError("thickness readings need the initial wall: give `initial`")
    return "constant", None


def _unforecast(assessment: "fc.thinning.Assessment") -> list[FlawcastWarning]:
    readings = assessment.readings
    known = len(assessment._data.initial) or (readings.loss is not None and readings.age_known)
    if known or not len(unread := readings.components[readings.counts == 0]):
        return []
    return [
        DataWarning(
            f"with no reading and no initial wall, there is no forecast for {listing(unread)}"
        )
    ]


def _reinspected(readings: fc.Readings) -> bool:
    counts = readings.counts[readings.counts > 0]
    ends = counts.cumsum()
    return bool((readings.time[ends - 1] > readings.time[ends - counts]).any())


def _assess(
    builder: AnalysisBuilder, spec: Spec, readings: fc.Readings, initial: Any, model: str
) -> "tuple[fc.thinning.Assessment, dict[str, Any]]":
    error = None if spec.error is None else error_model(spec.error, readings.unit, builder)
    predicted = rates = None
    caveats: tuple[FlawcastWarning, ...] = ()
    if spec.predicted is not None:
        from flawcast._analyses.thinning import _predicted

        predicted = _predicted.rates(builder, spec.predicted, readings)
        readings, rates, caveats = fc.fac.join_predicted(readings, predicted)
    shared: dict[str, Any] = {"predicted": rates, "threads": builder.threads}
    if spec.rate is not None:
        known = fc.thinning.Model(random(spec.rate), initial, error)
        result = known.update(readings, **shared)
        return replace(result, warnings=(*result.warnings, *caveats)), shared | {"model": known}
    arguments: dict[str, Any] = {
        "initial": initial,
        "error": error,
        "family": spec.family,
        **shared,
    }
    arguments |= {"model": model, **spec.field_options()}
    if predicted is None:
        return fc.thinning.fit(readings, **arguments), arguments
    return fc.fac.fit_line(readings, **arguments | {"predicted": predicted}), arguments
