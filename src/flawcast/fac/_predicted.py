"""Joins predicted rates to readings."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast._warnings import FlawcastWarning, ModelWarning
from flawcast.fac._kwu_kr import Prediction
from flawcast.thinning import PerComponent

Predicted: TypeAlias = Prediction | PerComponent
"""A result of ``kwu_kr``, one rate for all components, or rates by name."""

_YEARS = re.compile(r"efpy|a|y|yrs?|.*years?", re.IGNORECASE)


def predicted_rates(
    predicted: Predicted, readings: Readings
) -> tuple[Any, tuple[FlawcastWarning, ...]]:
    """The rates as the thinning models take them, and the warnings that go with them."""
    if not isinstance(readings, Readings):
        raise InputError(f"readings must be fc.Readings, not {type(readings).__name__}")
    if predicted is None:
        raise InputError("predicted is None, but must be a rate, rates by name, or from kwu_kr")
    if not isinstance(predicted, Prediction):
        return predicted, ()
    if readings.unit not in (None, "mm") or not _YEARS.fullmatch(readings.time_unit or "y"):
        raise InputError(
            f"KWU-KR predicts mm a year, but the readings' units are {readings.unit!r} and "
            f"{readings.time_unit!r}; convert them, or give predicted= as numbers in those units"
        )
    single = predicted.components is None and predicted.mm_per_year.size == 1
    values = predicted.mm_per_year.item() if single else predicted.by_component()
    return values, (*predicted.warnings, ModelWarning(predicted.caveat))


def join_predicted(
    readings: Readings, predicted: Predicted
) -> tuple[Readings, Any, tuple[FlawcastWarning, ...]]:
    """The readings with every component that has a predicted rate, the rates, and any warnings."""
    rates, caveats = predicted_rates(predicted, readings)
    if isinstance(rates, Mapping | pd.Series):
        names, ages = [*readings.components, *dict(rates.items())], readings.age
        ages = ages and dict.fromkeys(names, max(ages.values())) | dict(ages)
        readings = regrouped(readings, slice(None), names, age=ages, retired=readings.retired)
    return readings, rates, caveats


def regrouped(readings: Readings, rows: Any, uninspected: Iterable[Any], **more: Any) -> Readings:
    """Some rows of the readings, with further components that have none."""
    kept = ("initial", "limit", "unit", "time_unit", "source", "age_known")
    return Readings(
        readings.component[rows],
        readings.time[rows],
        date=None if readings.date is None else readings.date[rows],
        uninspected=uninspected,
        **{readings._kind: readings._values[rows]},
        **{name: getattr(readings, name) for name in kept},
        **more,
    )
