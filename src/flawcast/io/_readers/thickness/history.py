"""The entries of every sheet and file in one list, with one unit of length and one of time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flawcast import _units
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast.io._readers import dropped_rows
from flawcast.io._readers.thickness import audit, detect, roles
from flawcast.io._readers.thickness.entries import Entries, flatten, stated_walls
from flawcast.io._readers.thickness.layout import PAIRED, Layout
from flawcast.io._readers.thickness.request import Request
from flawcast.io._readers.thickness.times import Times, date_surveys
from flawcast.io._table import convert, details
from flawcast.io._table.calendar import Calendar
from flawcast.io._table.column import Names
from flawcast.io._table.stack import Stack
from flawcast.io._table.table import Table


@dataclass(frozen=True)
class History:
    """What the tables hold. Times are ages, or counts of days if there is a ``calendar``."""

    stack: Stack
    layouts: list[Layout]
    entries: Entries
    units: dict[str, str | None]
    """Of the ``value``, the ``time``, and any ``initial`` and ``limit``."""
    calendar: Calendar | None
    start: float | None
    """The day of entry into service that the text around the tables gives."""

    @property
    def is_dated(self) -> bool:
        """Whether the times are dates."""
        return self.calendar is not None

    @property
    def time_unit(self) -> str | None:
        """The unit of the ages."""
        return self.units["time"]

    @property
    def kind(self) -> str | None:
        """``"thickness"`` or ``"loss"``, if any table says."""
        return next(filter(None, (layout.kind for layout in self.layouts)), None)

    @property
    def is_grid(self) -> bool:
        """Whether an inspection has several points on a component."""
        return any(layout.is_grid for layout in self.layouts)


def read(stack: Stack, request: Request) -> History:
    """Reads each table, and joins them."""
    layouts = stack.each(lambda table: detect.find(table, request))
    _name_alike(stack, layouts)
    date_surveys(stack, layouts, request)
    parts = stack.each(lambda table, layout: _of_table(stack, table, layout, request), layouts)
    return parts[0] if len(parts) == 1 else _joined(stack, parts)


def _of_table(stack: Stack, table: Table, layout: Layout, request: Request) -> History:
    times = Times(table, layout, request)
    entries, unit = flatten(table, layout, times.of_readings(), request.grid)
    if table.unexplained():
        has_value = entries.rows(table, ~np.isnan(entries.value))
        audit.check_rows(table, layout, has_value)
        dropped_rows.check_remarks(table, has_value)
    dropped_rows.check(table, layout.values, 1 if layout.kind == "loss" else -1)
    walls = stated_walls(table, layout, entries)
    beside = times.beside(entries) | {role: found.values for role, found in walls.items()}
    entries = replace(entries, beside=beside)
    if layout.name == PAIRED and not layout.is_grid:  # "previous" may repeat another row
        entries = entries[~_frame(entries).duplicated().to_numpy() | np.isnan(entries.value)]
    units = {"value": unit, "time": times.unit} | {role: q.unit for role, q in walls.items()}
    calendar = times.calendar if layout.is_dated else None
    return History(stack, [layout], entries, units, calendar, times.start)


def _name_alike(stack: Stack, layouts: Sequence[Layout]) -> None:
    """A circuit that is part of the names in one table is part of them in all."""
    headers = max(([column.name for column in layout.component] for layout in layouts), key=len)
    for table, layout in zip(stack.tables, layouts, strict=True):
        own = {column.name: column for column in table.columns}
        if 0 < len(layout.component) < len(headers) and own.keys() >= set(headers):
            layout.component = table.used[roles.COMPONENT.name] = [own[name] for name in headers]


def _joined(stack: Stack, parts: list[History]) -> History:
    layouts = [part.layouts[0] for part in parts]
    if len({layout.kind for layout in layouts} - {None}) > 1:
        raise InputError("some tables hold thickness and others loss: read them apart")
    if len({part.is_dated for part in parts}) > 1:
        raise InputError("some tables have dates and others ages: give them all the one kind")
    roles = dict.fromkeys(role for part in parts for role in part.units)
    units = {r: next(filter(None, (part.units.get(r) for part in parts)), None) for r in roles}
    starts = {part.start for part in parts} - {None}
    each = stack.each(lambda _, part: _converted(part, units, len(starts) > 1), parts)
    entries = _one_history(stack, each)
    start = starts.pop() if len(starts) == 1 else None
    return History(stack, layouts, entries, units, parts[0].calendar, start)


def _converted(part: History, units: dict[str, str | None], has_own_start: bool) -> Entries:
    def factor(role: str) -> float:
        own = part.units.get(role) or (
            part.units["value"] if role in ("initial", "limit") else None
        )
        if (found := _units.factor(own, units[role] or own) if own else 1.0) is None:
            raise InputError(f"the {role}s are in {own}, but in {units[role]} in another table")
        if found != 1:
            part.stack.notes.append(f"Tables in {own} were converted to {units[role]}.")
        return found

    entries, beside = part.entries, dict(part.entries.beside)
    roles = {"initial": "initial", "limit": "limit", "start": "time", "replacement": "time"}
    for name in beside.keys() & roles.keys():
        beside[name] = convert.scaled(beside[name], factor(roles[name]))
    if has_own_start and part.start is not None:
        beside["start"] = np.full(len(entries.time), part.start)
    time, value = (convert.scaled(getattr(entries, r), factor(r)) for r in ("time", "value"))
    return replace(entries, time=time, value=value, beside=beside)


def _one_history(stack: Stack, parts: list[Entries]) -> Entries:
    """The entries of all tables. Readings that a later table repeats are kept once."""
    entries, table = _concatenated(stack, parts, details.places(stack.tables))
    frame = _frame(entries).assign(table=table).dropna()
    is_copy = _is_in_earlier_table(frame, ["name", "time", "value"])
    clashes = _is_in_earlier_table(frame[~is_copy], ["name", "time"])
    if stack.is_presumed and clashes.any():
        raise stack.unsure(", and they differ on a component at one time")
    if stack.is_presumed and not _is_in_earlier_table(frame, ["name"]).any():
        raise stack.unsure(", and they have no component in common")
    if 2 * clashes.sum() > len(frame) / len(parts):
        names = [details.name_stem(table) for table in stack.tables]
        names = names if len(set(names)) == len(names) else [t.label for t in stack.tables]
        stack.notes.append("The tables use the same names at the same time, so each has its own.")
        return _concatenated(stack, parts, names)[0]
    if is_copy.any():
        stack.notes.append(f"{counted(is_copy.sum(), 'reading')} that two tables list count once.")
    return entries[~np.isin(np.arange(len(table)), frame.index[is_copy])]


def _is_in_earlier_table(frame: pd.DataFrame, columns: list[str]) -> "pd.Series[bool]":
    return frame["table"] > frame.groupby(columns)["table"].transform("min")


def _concatenated(
    stack: Stack, parts: list[Entries], places: list[str] | None
) -> tuple[Entries, Floats]:
    """The entries of all tables, with each table's place before its names, and each one's table."""
    beside = {
        name: np.concatenate([p.beside.get(name, np.full(len(p.time), np.nan)) for p in parts])
        for name in dict.fromkeys(name for part in parts for name in part.beside)
    }
    entries = Entries(
        Names.stacked([part.names for part in parts], places),
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.value for part in parts]),
        np.concatenate([p.row + start for p, start in zip(parts, stack.starts, strict=False)]),
        beside,
    )
    return entries, np.repeat(np.arange(len(parts), dtype=float), [len(p.time) for p in parts])


def _frame(entries: Entries) -> pd.DataFrame:
    value = entries.value.clip(-1e30, 1e30).astype(np.float32)  # equal despite a change of unit
    return pd.DataFrame({"name": entries.names.codes, "time": entries.time, "value": value})
