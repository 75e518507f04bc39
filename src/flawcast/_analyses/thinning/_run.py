"""Reads the readings, and fits their population or updates a known one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import flawcast as fc
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.inputs import random
from flawcast._analyses.keys import OptionError
from flawcast._analyses.sizing import error_model
from flawcast._analyses.thinning._spec import Spec


@dataclass(frozen=True)
class Outcome:
    spec: Spec
    assessment: "fc.thinning.Assessment"
    initial: Any

    @property
    def has_limit(self) -> bool:
        return self.spec.limit is not None or self.assessment.readings.limit is not None

    @cached_property
    def components(self) -> Any:
        """One row per component, the most urgent first. Without a limit it has only rates."""
        spec = self.spec
        if not self.has_limit:
            return self.assessment._rates()
        return self.assessment.table(spec.limit, age=spec.age, horizon=spec.horizon, cap=spec.cap)


def run(spec: Spec, builder: AnalysisBuilder) -> Outcome:
    """The assessment, on which a plan can also build."""
    initial = random(spec.initial)
    nominal = initial.mean() if hasattr(initial, "mean") else initial
    readings = builder.read(fc.read_readings, spec.file, spec.read, wall=nominal)
    if readings.loss is None and initial is None and readings.initial is None:
        raise OptionError("thickness readings need the initial wall: give `initial`")
    if spec.limit_required and spec.limit is None and readings.limit is None:
        raise OptionError(f"give `limit`, since {readings.source.name} does not state one")
    assessment = _assess(builder, spec, readings, initial)
    builder.warn(assessment.warnings)
    builder.progress(0.5)
    return Outcome(spec, assessment, initial)


def _assess(builder: AnalysisBuilder, spec: Spec, readings: Any, initial: Any) -> Any:
    error = None if spec.error is None else error_model(spec.error, readings.unit, builder)
    predicted = None
    if spec.predicted is not None:
        from flawcast._analyses.thinning import _predicted

        predicted = _predicted.rates(builder, spec.predicted, readings)
    if spec.rate is None:
        options = {"initial": initial, "error": error, "family": spec.family}
        fit = fc.thinning.fit if predicted is None else fc.fac.fit_line
        return fit(readings, predicted=predicted, threads=builder.threads, **options)
    caveats: tuple[Any, ...] = ()
    if predicted is not None:
        from flawcast.fac._predicted import joined

        readings, predicted, caveats = joined(readings, predicted)
    model = fc.thinning.Model(random(spec.rate), initial, error)
    result = model.update(readings, predicted=predicted, threads=builder.threads)
    return replace(result, warnings=(*result.warnings, *caveats))
