"""The sentences that put what was measured before what is modelled."""

import numpy as np
import pandas as pd

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import listing, number
from flawcast._readings import Readings
from flawcast.thinning._data import Data
from flawcast.thinning._inputs import per_component

_LITTLE_RISK = 0.05


def has_limits(readings: Readings) -> bool:
    """Whether the readings state a usable limit for every component."""
    if not readings.limit:
        return False
    try:
        per_component("limit", readings.limit, readings, at_least=0)
    except InputError:
        return False
    return True


def past_limit(readings: Readings, data: Data, limits: Floats) -> list[str]:
    """Names the components in service that have a reading at or past their limit."""
    owner, limits = np.repeat(np.arange(len(data)), readings.counts), data.each(limits, 0)
    value, on_loss = readings._values, readings.loss is not None and not len(data.initial)
    if readings.loss is not None and not on_loss:
        value = data.each(data.initial, 0)[owner] - value
    margin = (value - limits[owner]) * (-1 if on_loss else 1)
    rows = np.flatnonzero(margin <= 1e-12 * limits[owner])  # rounding in a change of units
    worst: dict[int, int] = {}
    for row in rows[np.argsort(margin[rows], kind="stable")]:
        worst.setdefault(owner[row], row)
    unit, retired = f" {readings.unit}" if readings.unit else "", set(readings.retired)
    named = [
        f"{readings.components[i]} ({value[row]:.4g}{unit} against {limits[i]:.4g})"
        for i, row in worst.items()
        if readings.components[i] not in retired
    ]
    return [f"Measured at or past the limit: {listing(named)}."] if named else []


def short_at_face_value(table: pd.DataFrame, horizon: float, time_unit: str | None) -> list[str]:
    """Names the components whose readings give less than the horizon, unseen by the model."""
    left = table["last_age"] + table["remaining_life"] - table["age"]
    unseen = ~(table["probability_at_horizon"] >= _LITTLE_RISK)
    short = left[(left < horizon) & (table["remaining_life"] > 0) & unseen].sort_values()
    unit = f" {time_unit}" if time_unit else ""
    named = [f"{name} ({number(max(life, 0))}{unit} left)" for name, life in short.items()]
    if not named:
        return []
    return [
        f"At face value the readings reach the limit within the horizon, although the model sees "
        f"little risk: {listing(named)}."
    ]
