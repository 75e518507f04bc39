"""The outage of each reading. Outages are ordered by time, never by their place in the file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from flawcast import _checks
from flawcast._errors import InputError
from flawcast.io._formats import parse, parse_dates
from flawcast.io._options import hint
from flawcast.io._readers.pits import roles
from flawcast.io._readers.pits.depths import Depths
from flawcast.io._readers.survey_blocks import dated_blocks
from flawcast.io._source import some
from flawcast.io._table import content, convert, details
from flawcast.io._table.calendar import Calendar, are_dates, parse_date, unnamed_dates
from flawcast.io._table.column import Column, Names
from flawcast.io._table.table import Table

_NUMBERED = re.compile(r"(?i).*(outage|survey|insp|run|rfo|campaign|cycle|eoc|(?<![a-z])r)\D*\d+")
_ORDINALS = ["baseline", "first", "second", "third", "previous", "current"]


@dataclass
class Labels:
    """The outages that one table names, and what is known of their times."""

    names: list[str]
    of_rows: Names | None = None
    """Each row's, unless the table or each of its columns is of one outage."""
    days: dict[str, float] = field(default_factory=dict)
    ages: dict[str, float] = field(default_factory=dict)
    are_dates: bool = False
    """Whether the names are only dates, of which several may belong to one outage."""


def read(table: Table, depths: Depths, day_first: bool | None, order: list[str]) -> Labels | None:
    """The outages in a table's headers, or in one of its columns."""
    if depths.outages:
        return of_dates(table, depths.outages, day_first)
    found = ~np.isnan(depths.fractions[:, 0])
    column, is_sure = _column(table, depths)
    if column is None:
        return None
    marked = column.where(lambda cell: parse.kind(cell) is parse.Kind.MARKER)
    if not (is_sure or table.label) and not _varies(table, column):
        return None
    table.refuse(column, found & marked, "does not name an outage")
    typed = convert.identifiers(table, [column], found)
    of_rows = Names.merged(typed.codes, [parse.tidy(name) for name in typed.labels])
    names = [n for n in of_rows.labels[pd.unique(of_rows.codes[table.live & ~marked])] if n]
    labels = Labels(names, of_rows)
    if _are_dates(column, names, order):
        _read_dates(table, column, labels, day_first)
    elif column.header.time_unit in ("years", "EFPY") and all(map(parse.number, names)):
        labels.ages = {name: convert.in_header(table, name) for name in names}
    else:
        _read_times_beside(table, column, labels, day_first)
    if not is_sure and not table.label and len(in_order(table, [labels], order)[1]) < 2:
        return None
    table.used[roles.OUTAGE.name] = [column]
    return labels


def _column(table: Table, depths: Depths) -> tuple[Column | None, bool]:
    """The column of outages, and whether its header leaves no doubt of that."""
    if table.given(roles.OUTAGE) is not None:
        return table.take(roles.OUTAGE), True
    found = [column for column in table.candidates(roles.OUTAGE) if not column.header.is_axis]
    varying = [column for column in found if _varies(table, column)]
    if not varying:  # a constant must not hide a column that does tell outages apart
        others = [c for c in table.candidates(roles.OTHER_OUTAGE) if c in table.unexplained()]
        others = [c for c in others if not c.header.is_axis and c not in found]
        others = others or [column for column in unnamed_dates(table) if column not in found]
        others = [column for column in others if _varies(table, column) or not found]
        if len(others) > 1:
            raise table.ambiguity([(roles.OUTAGE, column) for column in others])
        if others and (not found or _spans_outages(others[0])):
            return others[0], False
        if not found:
            return dated_blocks(table, depths.columns), False
    if len(found) > 1:  # a name and a date of the same outage, or a date and its year
        labels = [column for column in found if column.header.words in (("outage",), ("campaign",))]
        dates = [column for column in found if "date" in column.header.words]
        found = labels or dates or varying or found
    return table.take(roles.OUTAGE, found), True


def _varies(table: Table, column: Column) -> bool:
    return content.count_distinct(content.keys(table, [column])) > 1


def _spans_outages(column: Column) -> bool:
    """Whether a column's dates lie more than a year apart."""
    days = [np.nanmin(date) for cell in column.distinct[1] if (date := parse_date(cell))]
    return bool(days) and bool(max(days) - min(days) > 366)


def _are_dates(column: Column, names: list[str], order: list[str]) -> bool:
    """Whether nearly all are dates. A word among them is a label, unless the header says dates."""
    says_date = "date" in column.header.words
    if not names or (order and not all(map(parse_date, names))):
        return False
    is_word = [not parse_date(name) and re.search(r"[^\W\d]{2}", name) for name in names]
    if not says_date and 5 * sum(map(bool, is_word)) > len(names):
        return False
    numbers = [number.smaller for name in names if (number := parse.number(name))]
    if not says_date and any(1900 <= number < 1950 or 2100 < number <= 2200 for number in numbers):
        return False  # outages are also numbered like 1901 and 2101
    is_serial = bool(numbers) and all(30_000 < number < 60_000 for number in numbers)
    return are_dates(names, column.header.time_unit, expected=says_date or is_serial)


def _read_dates(table: Table, column: Column, labels: Labels, day_first: bool | None) -> None:
    calendar = Calendar(table, day_first, labels.names, column)
    date = parse_date(labels.names[0]) if len(labels.names) == 1 and not table.label else None
    if date and day_first is None and date.order is None and date.day_first != date.month_first:
        return  # one outage needs no order
    calendar.days(column)  # it refuses a bad cell by its row
    labels.days = {name: calendar.day("the outage", name) for name in labels.names}
    labels.are_dates = True


def _read_times_beside(
    table: Table, column: Column, labels: Labels, day_first: bool | None
) -> None:
    """Times for labels such as "R14": from another column, or from a year in each label."""
    assert labels.of_rows is not None
    names, rows = labels.of_rows.to_numpy(), table.live
    timed = [
        other
        for other in table.unexplained()
        if other is not column and not other.header.is_axis
        if roles.OUTAGE.rank(other.header) is not None or roles.OTHER_OUTAGE.rank(other.header) == 0
    ]
    timed.sort(key=lambda other: "date" not in other.header.words)
    for other in timed or unnamed_dates(table):
        if are_dates(other.sample, other.header.time_unit, expected="date" in other.header.words):
            try:
                values = Calendar(table, day_first, other.distinct[1], other).days(other)
            except InputError as error:
                if _by_name(labels.names) is None:
                    raise
                table.notes.append(f"The outages were not given times: {error}.")
                continue
            times = labels.days
        elif other.header.time_unit in ("years", "EFPY"):
            values, times = content.numbers(table, other, slice(None)), labels.ages
        else:
            continue
        middle = pd.Series(values[rows]).groupby(names[rows]).median().reindex(labels.names)
        if middle.notna().all() and middle.is_unique:
            times.update(middle.to_dict())
            table.used["date" if times is labels.days else "time"] = [other]
            return
    labels.days = _days_in_names(table, labels.names, day_first)


def _days_in_names(table: Table, names: list[str], day_first: bool | None) -> dict[str, float]:
    dates = [(parse_dates.find(name) or ("", ""))[0] for name in names]
    if not all(map(parse_date, dates)) or len(set(dates)) < len(dates):
        return {}
    calendar = Calendar(table, day_first, dates)
    return {n: calendar.day("the outage", d) for n, d in zip(names, dates, strict=True)}


def of_dates(table: Table, dates: Sequence[Any], day_first: bool | None) -> Labels:
    """Outages that are named by their dates."""
    calendar = Calendar(table, day_first, dates)
    days = {parse.text(date): calendar.day("the outage", date) for date in dates}
    return Labels(list(days), days=days, are_dates=True)


def of_table(table: Table, day_first: bool | None, order: list[str]) -> Labels | None:
    """The one outage of a table among several, from the text around it or from its name."""
    if not order and (date := details.survey_date(table)):
        return of_dates(table, [date.cell], day_first)
    name = details.name_stem(table)
    if not order and (age := details.survey_age(table)) and age.time_unit in ("years", "EFPY"):
        return Labels([name], ages={name: convert.in_header(table, age.cell)})
    return Labels([name]) if order or _NUMBERED.fullmatch(name) else None


def in_order(
    table: Table, parts: Sequence[Labels], order: list[str]
) -> tuple[dict[str, str], tuple[str, ...], tuple[float, ...] | None]:
    """The outage that each label belongs to, all the outages in order, and their times in years."""
    names = list(dict.fromkeys(name for part in parts for name in part.names))
    days = {name: day for part in parts for name, day in part.days.items()}
    ages = {name: age for part in parts for name, age in part.ages.items()}
    belongs = dict(zip(names, names, strict=True))
    if names and len(days) == len(names) and not (order and _is_unclear(names)):
        if _is_unclear(names):
            raise _no_order(names)
        if all(part.are_dates for part in parts):
            belongs = _one_per_outage(table, days)
        times = {name: float(parse_dates.decimal_years(days[name])) for name in belongs.values()}
    elif names and len(ages) == len(names):
        times = ages
    else:
        outages = _as_given(names, order) if order else _by_name(names)
        if outages is None:
            raise _no_order(names)
        return belongs, tuple(outages), None
    outages = sorted(times, key=times.__getitem__)
    if order and _as_given(outages, order) != outages:
        raise InputError(f"outage_order contradicts the times, which give {some(outages, 12)}")
    return belongs, tuple(outages), tuple(times[name] for name in outages)


def _is_unclear(names: list[str]) -> bool:
    """A winter may begin or end its year, and a bare year may come before or after a date in it."""
    years = [(re.findall(r"\d{4}", name) or re.findall(r"\d+", name) or [""])[0] for name in names]
    return any(
        years.count(year) > 1 and (name == year or "winter" in name.lower())
        for name, year in zip(names, years, strict=True)
    )


def _one_per_outage(table: Table, days: dict[str, float]) -> dict[str, str]:
    dated = sorted((day, name) for name, day in days.items())
    firsts = {dated[0][1]: dated[0][1]}
    for (before, last), (day, name) in pairwise(dated):
        firsts[name] = firsts[last] if day - before <= parse_dates.OUTAGE_DAYS else name
    if len(set(firsts.values())) < len(firsts):
        table.notes.append(f"Dates up to {parse_dates.OUTAGE_DAYS} days apart are one outage.")
    return firsts


def _by_name(names: list[str]) -> list[str] | None:
    """Outages by number if they are named alike, or by words such as "previous"."""
    numbers = {name: number.smaller for name in names if (number := parse.number(name))}
    if len(numbers) == len(names):
        return sorted(names, key=numbers.__getitem__)
    if len({re.sub(r"\d", "", name) for name in names}) == 1:
        return sorted(names, key=lambda n: [d.zfill(20) for d in re.findall(r"\d+", n)])
    if all(name.lower() in _ORDINALS for name in names):
        return sorted(names, key=lambda name: _ORDINALS.index(name.lower()))
    return None


def _as_given(names: list[str], order: list[str]) -> list[str]:
    known = {name.casefold(): name for name in names}
    given = [parse.tidy(part) for label in order for part in _parts(label, known)]
    for label in (label for label in given if label.casefold() not in known):
        raise InputError(
            f"outage_order names an unknown outage {label!r}{_checks.suggestion(label, names)}"
        )
    outages = list(dict.fromkeys(known[label.casefold()] for label in given))
    if lacking := [name for name in names if name not in outages]:
        raise InputError(f"outage_order leaves out {some(lacking)}")
    return outages


def _parts(label: str, known: dict[str, str]) -> list[str]:
    return [label] if parse.tidy(label).casefold() in known else label.split(",")


def _no_order(names: list[str]) -> InputError:
    return InputError(
        f"ambiguous: nothing shows the order of the outages {some(sorted(names), 12)}. List them "
        f"from the earliest with {hint('outage_order', ['FIRST', 'SECOND'])}, or add their dates. "
        f"If they are not outages, set {hint('columns', {'outage': ''})}"
    )
