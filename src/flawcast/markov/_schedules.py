"""Inspection schedules, from what users write to a flag for each year from 0 to the horizon."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flawcast import _checks
from flawcast._errors import InputError

Flags: TypeAlias = NDArray[np.bool_]
Years: TypeAlias = Iterable[int] | None
"""The years of a schedule's inspections, or a bool for each year from 0."""

LONGEST = 20_000
_MOST_FLAGS = 2 * 10**9
_CHEAP_TO_SCAN = 1000


def horizon(years: Any, default: int | None) -> int:
    """The number of years to look ahead."""
    if type(years) is int and 0 < years <= LONGEST:
        return years
    if years is None and default is None:
        raise InputError("years is needed, because a matrix does not say how far to look ahead")
    return _checks.integer(
        "years", default if years is None else years, at_least=1, at_most=LONGEST
    )


def flags(name: str, schedule: Any, years: int) -> Flags:
    """One schedule. A year that is listed twice is an error, since it is inspected only once."""
    result = np.zeros(years + 1, np.bool_)
    if schedule is None:
        return result
    if type(schedule) is range and schedule:
        for year in (schedule[0], schedule[-1]):
            if not 0 <= year <= years:
                raise _outside(name, year, years)
        rising = schedule if schedule.step > 0 else schedule[::-1]
        result[rising.start : rising.stop : rising.step] = True
        return result
    if type(schedule) in (list, tuple) and len(schedule) < _CHEAP_TO_SCAN:
        marks = bytearray(years + 1)
        for year in schedule:
            if type(year) is not int or not 0 <= year <= years or marks[year]:
                break
            marks[year] = True
        else:
            return np.frombuffer(marks, np.bool_)
    return _from_array(name, schedule, result)


def _from_array(name: str, schedule: Any, result: Flags) -> Flags:
    years = result.size - 1
    if isinstance(schedule, str | bytes | Mapping) or not isinstance(schedule, Iterable):
        raise InputError(
            f"{name} is {schedule!r}, but must list years, such as [10, 20] or range(3, 61, 3)"
        )
    given = schedule if hasattr(schedule, "shape") else list(schedule)
    listed = _checks.array(name, given)
    if listed.size and np.asarray(given).dtype == np.bool_:
        _check_width(name, listed.size, years)
        return listed > 0
    if (wrong := listed[(listed < 0) | (listed > years)]).size:
        raise _outside(name, wrong[0], years)
    if (wrong := listed[listed % 1 != 0]).size:
        raise InputError(f"{name} holds {wrong[0]:g}, but inspections must fall on whole years")
    times = np.bincount(listed.astype(np.intp), minlength=years + 1)
    if times.max() > 1:
        raise InputError(
            f"{name} lists year {times.argmax()} more than once; a flag for each year must be "
            "given as bool"
        )
    return times > 0


def table(schedules: Any, years: Any, default: int | None) -> Flags:
    """Many schedules, a row each: a bool array, or lists of years. It may be the caller's array."""
    if isinstance(schedules, str | bytes | Mapping | range) or not isinstance(schedules, Iterable):
        raise InputError(
            f"schedules is a {type(schedules).__name__}, but must be lists of years, or a bool "
            "array with one row per schedule"
        )
    rows = np.asarray(schedules) if hasattr(schedules, "shape") else list(schedules)
    if isinstance(rows, np.ndarray) and rows.dtype == np.bool_:
        if rows.ndim != 2:
            raise InputError(
                f"schedules must have one row per schedule, but has shape {rows.shape}"
            )
        _check_width("schedules", rows.shape[1], horizon(years, rows.shape[1] - 1))
        _checks.integer("the size of schedules", rows.size, at_most=_MOST_FLAGS)
        return np.ascontiguousarray(rows)
    years = horizon(years, default)
    _checks.integer("the size of schedules", len(rows) * (years + 1), at_most=_MOST_FLAGS)
    result = np.zeros((len(rows), years + 1), np.bool_)
    for number, schedule in enumerate(rows):
        result[number] = flags(f"schedules[{number}]", schedule, years)
    return result


def listed(schedule: Flags) -> tuple[int, ...]:
    """The years of a schedule's inspections."""
    return tuple(np.flatnonzero(schedule).tolist())


def describe(schedule: tuple[int, ...], years: int) -> str:
    """A few words for a schedule, such as ``"every 3"`` or ``"10, 25, 40"``."""
    if not schedule:
        return "none"
    gap = schedule[0]
    if gap and len(schedule) > 1 and schedule == tuple(range(gap, years + 1, gap)):
        return f"every {gap}"
    return ", ".join(map(str, schedule))


def _check_width(name: str, width: int, years: int) -> None:
    if width != years + 1:
        raise InputError(
            f"{name} has {width} flags, but a horizon of {years} years needs {years + 1}: one for "
            "each year from 0"
        )


def _outside(name: str, year: float, years: int) -> InputError:
    return InputError(
        f"{name} has an inspection in year {year:g}, outside the horizon of years 0 to {years}"
    )
