"""Joins predicted rates to readings."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast._warnings import FlawcastWarning, ModelWarning
from flawcast.fac._kwu_kr import Prediction

_YEARS = re.compile(r"efpy|a|y|yrs?|.*years?", re.IGNORECASE)


def rates(predicted: Any, readings: Readings) -> tuple[Any, tuple[FlawcastWarning, ...]]:
    """The rates as the thinning models take them, and the doubts that go with them."""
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


def joined(readings: Readings, predicted: Any) -> tuple[Readings, Any, tuple[FlawcastWarning, ...]]:
    """The readings with every component that has a predicted rate, and then as for `rates`."""
    predicted, caveats = rates(predicted, readings)
    if isinstance(predicted, Mapping | pd.Series):
        names, ages = [*readings.components, *dict(predicted.items())], readings.age
        ages = ages and dict.fromkeys(names, max(ages.values())) | dict(ages)
        readings = regrouped(readings, slice(None), names, age=ages, retired=readings.retired)
    return readings, predicted, caveats


def regrouped(readings: Readings, rows: Any, uninspected: Iterable[Any], **more: Any) -> Readings:
    """Some rows of the readings, with further components that have none."""
    kept = ("initial", "limit", "unit", "time_unit", "source")
    return Readings(
        readings.component[rows],
        readings.time[rows],
        uninspected=uninspected,
        **{readings._kind: readings._values[rows]},
        **{name: getattr(readings, name) for name in kept},
        **more,
    )
