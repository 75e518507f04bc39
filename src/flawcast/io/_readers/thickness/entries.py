"""The readings of a table in one flat list, whatever its layout."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io._formats import parse
from flawcast.io._options import hint
from flawcast.io._readers.thickness import roles
from flawcast.io._readers.thickness.layout import TURNED, WIDE, Layout, split_unit
from flawcast.io._table import content, convert, details
from flawcast.io._table.column import Codes, Column, Mask, Names
from flawcast.io._table.convert import Quantity
from flawcast.io._table.headers import Role
from flawcast.io._table.table import Table

_HEADING = re.compile(r"(?i)(unit|line|circuit|system|loop|reactor|plant|area|panel|boiler|bank)\b")


@dataclass(frozen=True)
class Entries:
    """One entry for each cell that could hold a reading. The value is NaN where none does."""

    names: Names
    time: Floats
    value: Floats
    row: Codes
    """The row of the table that each comes from."""
    beside: Mapping[str, Floats] = field(default_factory=dict)
    """What else is known of each, such as its ``date`` and its ``initial`` wall."""

    def __getitem__(self, chosen: Any) -> "Entries":
        time, value, row = self.time[chosen], self.value[chosen], self.row[chosen]
        beside = {name: values[chosen] for name, values in self.beside.items()}
        return Entries(self.names[chosen], time, value, row, beside)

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
        names = Names.merged(np.tile(np.arange(count), len(rows)), layout.column_names)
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
    times = content.keys(table, layout.time_columns[:1])
    is_one = roles.POINT.name in table.used or content.count_distinct(times) == len(times)
    if table.given(roles.COMPONENT) is None and (table.free() or not is_one):
        labels = [c for c in table.unexplained() if content.is_label(table, c)]
        labels = [column for column in labels if not content.is_incidental(column.header)]
        raise table.lack(roles.COMPONENT, likely=labels[0] if len(labels) == 1 else None)
    table.warnings.append("no column names a component, so all readings were taken to be of one")
    return Names.repeated("component", len(needed))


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


def _units_in_names(
    table: Table, names: Names, cells: Floats, unit: str | None
) -> tuple[Names, Floats, str | None]:
    parts = [split_unit(label) for label in names.labels]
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
    """The name of each entry's grid point, from its row, its column or both."""
    found = [column.names[row] for column in table.used.get(roles.POINT.name, ())]
    owners = layout.column_names or layout.times
    if len(set(owners)) < len(owners):
        labels = [split_unit(column.name)[0] for column in layout.values]
        found.append(Names.merged(np.arange(len(row)) % len(labels), labels))
    if not found:
        raise table.lack(roles.POINT)
    return reduce(Names.joined, found)


def stated_walls(table: Table, layout: Layout, entries: Entries) -> dict[str, Quantity]:
    """Each entry's initial wall and limit: from a column, a row, or a survey's title block."""
    found = {}
    for role in (roles.INITIAL, roles.LIMIT):
        if role.name in table.used:
            (column,) = table.used[role.name]
            own = convert.lengths(table, column)
            is_bad = own.values < 0 if role is roles.LIMIT else own.values <= 0
            table.refuse(column, is_bad, "is not a wall")
            found[role.name] = Quantity(own.values[entries.row], own.unit)
        elif table.given(role) is not None:
            continue
        elif layout.name == TURNED and role.name in layout.specifications:
            row = layout.specifications[role.name]
            values = np.concatenate([content.numbers(table, c, [row]) for c in layout.values])
            table.notes.append(f"Row {table.row_number(row)} gives each component's {role.name}.")
            values = np.where(values > 0, values, np.nan)
            found[role.name] = Quantity(np.resize(values, len(entries.row)), None)
        elif layout.undated and (stated := _in_title_block(table, role)):
            found[role.name] = Quantity(np.full(len(entries.row), stated[0]), stated[1])
    return found


def _in_title_block(table: Table, role: Role) -> tuple[float, str | None] | None:
    stated = {
        (convert.in_header(table, cell), number.unit or label.unit)
        for label, cell in details.labelled(table, role)
        if (number := parse.number(cell)) and number.smaller > 0
    }
    if len(stated) != 1:
        return None
    table.notes.append(f"The {role.name} wall is taken from the text around the table.")
    return stated.pop()
