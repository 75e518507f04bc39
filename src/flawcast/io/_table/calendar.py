"""Columns as dates, with one order of day and month for the whole table."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io._formats import parse, parse_dates
from flawcast.io._formats.grid import plain_cell
from flawcast.io._options import hint
from flawcast.io._table import convert
from flawcast.io._table.column import Column, Names
from flawcast.io._table.headers import Header, words
from flawcast.io._table.table import Table

_ASK = (
    "is ambiguous: day and month cannot be told apart. "
    f"Set {hint('day_first', True)} or {hint('day_first', False)}"
)
_FORM = re.compile(r"(?i)\b(dd?[-/.]mm?|mm?[-/.]dd?)[-/.]yy")
"""The order, as a header may spell it out."""
_OTHER_DATES = words(
    "next due previous prev prior install inservice built replaced repaired repair plugged plug "
    "calibration calibrated cal report reported printed issued approved entered created modified "
    "updated exported retirement retire life planned scheduled predicted projected expiry initial "
    "original baseline manufacture manufactured fabrication construction revision first"
)
"""The words of dates that are not those of the readings."""
_EXAMPLES = "such as 2008-06-01, 1-Jun-2008 or a year"


def parse_date(cell: Any) -> parse_dates.Date | None:
    """The date in a cell, a header or an option."""
    cell = plain_cell(cell)
    if not isinstance(cell, str):
        return parse_dates.parse(cell)
    if (date := parse_dates.parse(parse.tidy(cell))) or not (number := parse.number(cell)):
        return date
    is_whole = number.unit is None and number.smaller % 1 == 0  # as in 2 016 and 2.016E+03
    return parse_dates.parse(number.smaller) if is_whole else None


def are_dates(cells: Sequence[Any], time_unit: str | None = None, *, expected: bool) -> bool:
    """Whether times are dates. If most are, the others are mistakes.

    Numbers are dates if they are years or like 20080601, and Excel dates if dates are ``expected``.
    """
    numbers = [found for cell in cells if (found := parse.number(cell))]
    written = [cell for cell in cells if not parse.number(cell)]
    dates = sum(parse_date(cell) is not None for cell in written)
    if dates > len(numbers) or not numbers:
        return dates > 0 and (expected or 2 * dates >= len(written))
    if time_unit not in (None, "years") or any(found.unit for found in numbers):
        return False
    read = np.array([found.smaller for found in numbers])
    are_years = (read >= parse_dates.FIRST_YEAR) & (read <= parse_dates.LAST_YEAR)
    are_packed = np.array([value >= 1e7 and parse_date(value) is not None for value in read])
    if are_years.all() or 2 * are_packed.sum() > len(read):
        return True
    return expected and 2 * sum(parse_date(cell) is not None for cell in cells) > len(cells)


def join_date_parts(table: Table) -> None:
    """Makes one column of dates from columns of years and months, and perhaps of days."""
    parts = {c.header.text.lower(): c for c in table.unexplained() if len(c.header.words) == 1}
    if not {"year", "month"} <= parts.keys() or "date" in parts:
        return
    columns = [parts[name] for name in ("year", "month", "day") if name in parts]
    names = reduce(Names.joined, (column.names for column in columns))
    dates = [label.replace("/", "-") for label in names.labels]
    if 2 * sum(parse_dates.written(date) is not None for date in dates) > len(dates):
        header = Header("+".join(column.name for column in columns), ("date",), None, None)
        joined = replace(columns[0], header=header, split=(names.codes, dates))
        rest = [column for column in table.columns if column not in columns[1:]]
        table.columns = [joined if column is columns[0] else column for column in rest]


def unnamed_dates(table: Table) -> list[Column]:
    """The free columns that hold dates, under headers that do not say of what."""
    return [
        column
        for column in table.unexplained()
        if not _OTHER_DATES & set(column.header.words)
        and not any(map(parse.number, column.sample))
        and 5 * sum(parse_date(cell) is None for cell in column.sample) <= len(column.sample)
    ]


class Calendar:
    """Turns dates into counts of days. Any date that shows the order settles it for all."""

    def __init__(
        self,
        table: Table,
        day_first: bool | None,
        cells: Iterable[Any],
        column: Column | None = None,
    ) -> None:
        if day_first not in (None, True, False):
            raise InputError(f"day_first must be True or False, not {day_first!r}")
        self._table, self._day_first = table, day_first
        if day_first is None:
            shown = {date.order: cell for cell in cells if (date := parse_date(cell))}
            if True in shown and False in shown:
                raise InputError(
                    f"the dates mix two orders: {shown[True]!r} has the day first, and "
                    f"{shown[False]!r} the month. Correct them"
                )
            self._day_first = next((order for order in shown if order is not None), None)
        if self._day_first is None and column and (form := _FORM.search(column.header.text)):
            self._day_first = form[0][0] in "dD"

    def day(self, name: str, cell: Any) -> float:
        """One date, from the option or header that ``name`` describes."""
        day, problem = self._read(cell)
        if problem:
            raise InputError(f"{name} {parse.text(cell)!r} {problem}")
        return day

    def days(self, column: Column) -> Floats:
        """A column of dates, with NaN for a blank or marked cell."""
        codes, cells = column.distinct
        read = [
            (math.nan, "") if convert.is_missing(self._table, c) else self._read(c) for c in cells
        ]
        for problem in dict.fromkeys(problem for _, problem in read if problem):
            rows = np.array([each == problem for _, each in read])[codes]
            self._table.refuse(column, rows, problem)
        return np.array([day for day, _ in read], dtype=float)[codes]

    def _read(self, cell: Any) -> tuple[float, str]:
        date = parse_date(cell)
        if date is None:
            return math.nan, f"is not a date, {_EXAMPLES}"
        if date.day_first == date.month_first:
            return date.day_first, ""
        if self._day_first is None:
            return (math.nan, _ASK) if date.order is None else (float(np.nanmax(date)), "")
        first = "day" if self._day_first else "month"
        self._table.notes.append(f"Dates have the {first} first.")
        day = date.day_first if self._day_first else date.month_first
        return day, f"is not a date with the {first} first" if math.isnan(day) else ""
