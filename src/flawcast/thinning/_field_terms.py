"""The user's choice of the field model's terms."""

import datetime
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._readings import Readings

Term: TypeAlias = float | Literal["estimate"] | None
"""A fixed value, ``"estimate"``, or None for the model's own choice."""
Changes: TypeAlias = float | str | Iterable[Any] | Mapping[Any, float | None] | None

_MOST_CHANGES = 8
_YEARS = (1800, 2300)


@dataclass(frozen=True)
class Change:
    """A change in the pace of all thinning."""

    label: str
    """Such as ``"13"`` or ``"2019-05-01"``."""
    is_date: bool
    age: float
    """The plant's age."""
    factor: float | None


@dataclass(frozen=True)
class Terms:
    """Checked choices, in the readings' units."""

    initial_sd: Term
    wander_sd: Term
    outage_sd: Term
    power: Term
    future_sd: float | None
    changes: tuple[Change, ...]

    @classmethod
    def checked(cls, readings: Readings, installed: Floats, options: Mapping[str, Any]) -> "Terms":
        """From the arguments of `fit`."""
        future = options["future_sd"]
        return cls(
            _term("initial_sd", options["initial_sd"], at_least=0),
            _term("wander_sd", options["wander_sd"], at_least=0),
            _term("outage_sd", options["outage_sd"], at_least=0),
            _term("power", options["power"], at_least=0.05, at_most=8),
            None if future is None else _checks.number("future_sd", future, at_least=0, at_most=2),
            _changes(options["changes"], readings, installed),
        )


def _term(name: str, value: Any, **bounds: float) -> Term:
    if value is None:
        return None
    if isinstance(value, str):
        if value != "estimate":
            raise InputError(f"{name} is {value!r}, but must be a number, 'estimate' or None")
        return "estimate"
    return _checks.number(name, value, **bounds)


def _changes(given: Any, readings: Readings, installed: Floats) -> tuple[Change, ...]:
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    pairs = given.items() if isinstance(given, Mapping) else [(when, None) for when in given]
    ages = readings.time + installed.repeat(readings.counts)
    found = sorted(
        (_change(when, factor, readings, ages) for when, factor in pairs), key=lambda one: one.age
    )
    if len(found) > _MOST_CHANGES:
        raise InputError(f"changes lists {len(found)}, but at most {_MOST_CHANGES} are allowed")
    if len({change.age for change in found}) < len(found):
        raise InputError("changes lists the same time twice")
    return tuple(found)


def _change(when: Any, factor: Any, readings: Readings, ages: Floats) -> Change:
    if isinstance(when, numbers.Real):
        time = _checks.number("changes", when, above=0)
        label, is_date = f"{time:g}", _YEARS[0] < time < _YEARS[1] and time > 10 * ages.max()
    else:
        (label, time), is_date = _date(when), True
    if factor is not None:
        factor = _checks.number(
            f"the factor in changes at {label}", factor, at_least=1e-3, at_most=1e3
        )
    return Change(label, is_date, _age_at(time, label, readings, ages) if is_date else time, factor)


def _date(when: Any) -> tuple[str, float]:
    """A date's text and its decimal year."""
    try:
        if not isinstance(when, str | datetime.date | np.datetime64):
            raise TypeError
        day = datetime.date.fromisoformat(
            when if isinstance(when, str) else f"{pd.Timestamp(when):%F}"
        )
    except (TypeError, ValueError):
        raise InputError(
            f"changes holds {when!r}, but must hold ages, years, or dates such as '2019-05-01'"
        ) from None
    return day.isoformat(), day.year + (day.timetuple().tm_yday - 1) / 365.25


def _age_at(year: float, label: str, readings: Readings, ages: Floats) -> float:
    """The plant's age at a date. Beyond the readings it goes on at their mean pace."""
    if readings.date is None:
        raise InputError(
            f"changes holds the date {label}, but the readings have no dates; give the age instead"
        )
    dates, first = np.unique(readings.date, return_index=True)
    span = dates[-1] - dates[0]
    pace = (ages[first[-1]] - ages[first[0]]) / span if span > 0.5 else 1.0
    age = np.interp(year, dates, ages[first]) + pace * (year - np.clip(year, dates[0], dates[-1]))
    if age <= 0:
        start = "service began" if readings.age_known else "the first survey"
        raise InputError(f"changes holds {label}, which is before {start}")
    return float(age)
