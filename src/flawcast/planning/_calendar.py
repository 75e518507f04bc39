"""Calendar years, and the operating age that the plant reaches in them."""

import datetime
import itertools
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError

When: TypeAlias = float | datetime.date | np.datetime64 | str
"""A year such as 2027 or 2027.25, a date, or a date written as ``"2027-04-01"``."""

_MOST_DATES = 2000


@dataclass(frozen=True, init=False)
class Calendar:
    """A straight line from calendar years to operating age.

    Args:
        year: A year or date at which the age is known. A whole year means its first day.
        age: The operating age then, in the time unit of the readings and rates.
        capacity: The age gained in a calendar year: the capacity factor if ages are in full-power
            years, or about 8,000 if they are in hours.
    """

    year: float
    age: float
    capacity: float

    def __init__(self, year: When, age: float, capacity: float = 1.0) -> None:
        vars(self).update(
            year=year_of("year", year),
            age=_checks.number("age", age, at_least=0),
            capacity=_checks.number("capacity", capacity, above=0),
        )

    def age_at(self, year: When | Iterable[When]) -> Any:
        """The operating age on a date.

        Args:
            year: A year or date, or several.

        Returns:
            The age in the time unit of the readings: a number, or an array for several dates.
        """
        years = years_of("year", year) if _is_list(year) else year_of("year", year)
        return self.age + self.capacity * (years - self.year)

    def year_at(self, age: ArrayLike) -> Any:
        """The year in which an operating age is reached.

        Args:
            age: An age in the time unit of the readings, or several.

        Returns:
            The calendar year with its fraction: a number, or an array for several ages.
        """
        return (self.year + (_checks.array("age", age, ndim=None) - self.age) / self.capacity)[()]

    def to_dict(self) -> dict[str, Any]:
        """The calendar as plain data.

        Returns:
            Its ``year``, ``age`` and ``capacity``.
        """
        return asdict(self)


def year_of(name: str, when: Any) -> float:
    """A year or a date as a year with a fraction."""
    if isinstance(when, str):
        try:
            when = datetime.date.fromisoformat(when) if "-" in when else float(when)
        except ValueError:
            raise InputError(
                f"{name} is {when!r}, but must be a year such as 2027.25 or a date such as "
                "2027-04-01"
            ) from None
    if isinstance(when, datetime.date | np.datetime64):
        if pd.isna(day := pd.Timestamp(when)):
            raise InputError(f"{name} is a missing date (NaT), but must be a year or a date")
        return float(day.year + (day.day_of_year - 1) / (365 + day.is_leap_year))
    return _checks.number(name, when)


def years_of(name: str, dates: Any) -> Floats:
    """One or more years or dates."""
    listed = list(itertools.islice(dates, _MOST_DATES + 1)) if _is_list(dates) else [dates]
    if not 0 < len(listed) <= _MOST_DATES:
        raise InputError(f"{name} must list from 1 to {_MOST_DATES:,} years or dates")
    return np.array([year_of(f"{name}[{i}]", when) for i, when in enumerate(listed)])


def year_index(years: Floats, name: str) -> pd.Index:
    """Years as the labels of rows: integers if they are all whole."""
    whole = (years == np.round(years)).all() and (np.abs(years) < 2**53).all()
    return pd.Index(years.astype(np.int64) if whole else years, name=name)


def _is_list(dates: Any) -> bool:
    return np.iterable(dates) and not isinstance(dates, str)
