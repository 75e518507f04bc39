"""The readings of a table in one flat list, whatever its layout."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flawcast import _units
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io._options import hint
from flawcast.io._readers.thickness import roles
from flawcast.io._readers.thickness.layout import TURNED, WIDE, Layout
from flawcast.io._source import counted
from flawcast.io._table import convert
from flawcast.io._table.column import Codes, Column, Mask, Names
from flawcast.io._table.headers import BRACKETS
from flawcast.io._table.table import Table

_HEADING = re.compile(r"(?i)(unit|line|circuit|system|loop|reactor|plant|area)\b")
GRID_RULES = {
    "min": "the thinnest wall of each inspection was kept",
    "mean": "the points of each inspection were averaged",
    "median": "the median of each inspection was kept",
    "points": "each point is a component of its own",
    "repeats": "each point is one more reading of its component",
}


@dataclass(frozen=True)
class Entries:
    """One entry for each cell that could hold a reading. The value is NaN where none does."""

    names: Names
    time: Floats
    value: Floats
    row: Codes
    """The row of the table that each comes from."""

    def __getitem__(self, chosen: Any) -> "Entries":
        return Entries(self.names[chosen], self.time[chosen], self.value[chosen], self.row[chosen])

    def rows(self, table: Table, chosen: Any) -> Mask:
        """The rows of the table that hold the chosen entries."""
        rows = np.zeros(len(table.live), dtype=bool)
        rows[self.row[chosen]] = True
        return rows


def flatten(
    table: Table, layout: Layout, times: Floats, grid: str | None
) -> tuple[Entries, str | None]:
    """The entries, and their unit. ``times`` broadcasts to the cells of readings."""
    values, unit = convert.measured(table, layout.values)
    count = len(values)
    cells = values[0][:, None] if count == 1 else np.stack(values, axis=1)
    for column, each in zip(layout.values, values, strict=True) if layout.kind != "loss" else ():
        problem = f"is a negative thickness. If it means no reading, set {hint('missing', 'VALUE')}"
        table.refuse(column, each < 0, problem)
    if layout.name == TURNED:
        rows = np.flatnonzero(table.live)
        labels = [_split_unit(column.name)[0] for column in layout.values]
        names = Names.merged(np.tile(np.arange(count), len(rows)), labels)
    else:
        names = _components(table, layout, np.any(~np.isnan(cells), axis=1))
        if layout.name == WIDE:
            names, cells, unit = _units_in_names(table, names, cells, unit)
        table.skip(names.blanks(), convert.NO_VALUE)
        if count == 1 and table.live.all() and grid != "points":
            time = np.broadcast_to(times, cells.shape)[:, 0]
            return Entries(names, time, cells[:, 0], np.arange(len(time))), unit
        rows = np.flatnonzero(table.live)
        names = names[np.repeat(rows, count)]
    row = np.repeat(rows, count)
    if grid == "points":
        names = names.joined(_points(table, layout, row))
    time = np.broadcast_to(times, cells.shape)[rows].ravel()
    return Entries(names, time, cells[rows].ravel(), row), unit


def _components(table: Table, layout: Layout, needed: Mask) -> Names:
    if layout.component:
        names = convert.identifiers(table, layout.component, needed)
        _skip_headings(table, layout.component[0], names, needed)
        return names
    times = layout.time_columns[0].cells[table.live]
    is_one = roles.POINT.name in table.used or len(pd.unique(times)) == len(times)
    if table.given(roles.COMPONENT) is None and (table.free() or not is_one):
        raise table.lack(roles.COMPONENT)
    table.doubts.append("no column names a component, so all readings were taken to be of one")
    return Names.merged(np.zeros(len(needed), dtype=np.intp), ["component"])


def _skip_headings(table: Table, column: Column, names: Names, needed: Mask) -> None:
    """Skips rows such as "Unit 2" over blocks of components, unless the names start again."""
    if not len(bare := np.flatnonzero(table.live & ~needed)):
        return
    named = np.zeros(len(names.labels), dtype=bool)
    named[names.codes[needed]] = True
    headings = np.zeros_like(needed)
    headings[bare] = [
        not named[c] and bool(_HEADING.match(names.labels[c])) for c in names.codes[bare]
    ]
    if not headings.any() or _HEADING.match(names.labels[names.codes[needed.argmax()]]):
        return
    table.skip(headings, "headings")
    rows = table.live & needed
    blocks = pd.Series(np.cumsum(headings)[rows]).groupby(names.codes[rows]).nunique()
    if (blocks > 1).any():
        name = names.labels[blocks.idxmax()]
        problem = f"heads a block, and {name!r} is in several. Put the block's name in a column"
        raise table.fault(column, headings, problem)


def _split_unit(label: str) -> tuple[str, str]:
    """A name such as "Pipe A (mm)" without its unit, and the unit."""
    last = [found for found in BRACKETS.finditer(label) if found.end() == len(label)]
    unit = _units.length(last[0][1]) if last else None
    return (label[: last[0].start()].strip(), unit) if unit else (label, "")


def _units_in_names(
    table: Table, names: Names, cells: Floats, unit: str | None
) -> tuple[Names, Floats, str | None]:
    parts = [_split_unit(label) for label in names.labels]
    stated = {each for _, each in parts} - {""}
    if not stated:
        return names, cells, unit
    if unit and stated != {unit}:
        raise InputError(f"the unit is {unit}, but a component's name says {min(stated - {unit})}")
    units = Names.merged(names.codes, [each or unit or "" for _, each in parts])
    factors = convert.by_row(table, np.where(np.isnan(cells).all(axis=1), np.nan, 1.0), units)
    bare = Names.merged(names.codes, [label for label, _ in parts])
    return bare, convert.scaled(cells, factors.values[:, None]), factors.unit


def _points(table: Table, layout: Layout, row: Codes) -> Names:
    if layout.is_grid and len(layout.values) > 1:
        labels = [_split_unit(column.name)[0] for column in layout.values]
        return Names.merged(np.arange(len(row)) % len(labels), labels)
    if roles.POINT.name not in table.used:
        raise table.lack(roles.POINT)
    return table.used[roles.POINT.name][0].names[row]


def usable(table: Table, layout: Layout, entries: Entries) -> Entries:
    """The entries that are readings. The others are counted, and the doubtful ones flagged."""
    blank = np.isnan(entries.value)
    zero = entries.value == 0
    reasons = {convert.NO_VALUE: blank, "no time": np.isnan(entries.time) & ~blank}
    if layout.kind == "loss":
        reasons["no loss at age 0, by definition"] = zero & (entries.time == 0)
    else:
        reasons["zero thickness, a gauge dropout"] = zero & ~reasons["no time"]
    good = ~np.logical_or.reduce(list(reasons.values()))
    if good.all():
        return entries
    for reason, bad in reasons.items():
        if len(layout.values) > 1:
            table.cells_skipped[reason] += int(bad.sum())
        else:
            table.skip(entries.rows(table, bad), reason)
        if bad.any() and reason.startswith(("no time", "zero")):
            places = table.places(entries.rows(table, bad))
            table.doubts.append(
                f"skipped {counted(int(bad.sum()), 'reading')} with {reason}: {places}"
            )
    table.skip(~entries.rows(table, good), "no reading")
    return entries[good]


def combined(table: Table, layout: Layout, entries: Entries, grid: str | None) -> Entries:
    """One reading for each inspection of a component, by the grid rule. Entries are in order."""
    codes, time = entries.names.codes, entries.time
    again = np.r_[False, (codes[1:] == codes[:-1]) & (time[1:] == time[:-1])]
    rule = grid or ("min" if layout.is_grid else None)
    if rule and (again.any() or rule == "points"):
        table.notes.append(f"Grid rule {rule}: {GRID_RULES[rule]}.")
    if rule is None and again.any():
        places = table.places(entries.rows(table, again))
        table.doubts.append(
            f"a component is read again at the same time in {places}. Each was kept as a repeat; "
            f"if they are grid points, set {hint('grid', 'min')}"
        )
    if rule in (None, "points", "repeats") or not again.any():
        return entries
    how = "max" if rule == "min" and layout.kind == "loss" else rule
    value = pd.Series(entries.value).groupby(np.cumsum(~again)).agg(how).to_numpy()
    return replace(entries[~again], value=value)
