"""Layouts in which the inspections of a component lie side by side."""

import re
from dataclasses import replace
from itertools import product

from flawcast import _units
from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import parse, parse_dates
from flawcast.io._options import hint
from flawcast.io._readers.thickness import roles
from flawcast.io._readers.thickness.layout import (
    PAIRED,
    WIDE,
    Layout,
    check_unused,
    is_point,
    kind_of,
    point_columns,
)
from flawcast.io._source import some
from flawcast.io._table import convert
from flawcast.io._table.calendar import parse_date
from flawcast.io._table.column import Column
from flawcast.io._table.headers import BRACKETS, Header
from flawcast.io._table.table import Table

_MEASURE_WORDS = re.compile(
    r"(?i)(?<![a-z])(wall|thickness|thk|wt|t|loss|wear|depth|readings?|measured|ut|insp(ection)?"
    r"|outage|survey|age|at|after|on|in|mm|mils?|inch(es)?|[uμ]m)(?![a-z])\.?|[@=%]"
)


_ORDINALS = ("first", "second", "third", "previous", "prev", "prior", "last", "latest", "current")


def paired(table: Table) -> Layout | None:
    """A layout such as "Date 1, Thickness 1, Date 2, ...", or with previous and last."""
    if any(table.given(role) for role in (roles.TIME, roles.DATE, roles.THICKNESS, roles.LOSS)):
        return None
    found: dict[tuple[str, ...], dict[str, list[Column]]] = {}
    for column in table.free()[: _limits.HEAD]:
        words = column.header.words
        label = tuple(word for word in words if word.isdigit() or word in _ORDINALS)
        rest = replace(column.header, words=tuple(word for word in words if word not in label))
        for role in (roles.DATE, roles.TIME, roles.THICKNESS, roles.LOSS):
            if label and role.rank(rest) is not None:
                found.setdefault(label, {}).setdefault(role.name, []).append(column)
                break
    for time, value in product(("time", "date"), ("thickness", "loss")):
        pairs = [(f[time], f[value]) for f in found.values() if time in f and value in f]
        if len(pairs) > 1 and all(len(a) == len(b) == 1 for a, b in pairs):
            table.used[time] = [times[0] for times, _ in pairs]
            values = [values[0] for _, values in pairs]
            return Layout(PAIRED, values, kind_of(values), paired=table.used[time])
    return None


def by_column(table: Table, has_component: bool) -> Layout:
    """A layout in which each inspection has a column, headed by its age or date."""
    columns = table.given(roles.THICKNESS) or table.given(roles.LOSS) or table.free()
    spanned = _under_times(columns)
    found = spanned or {c: time for c in columns if (time := _inspection(c.header)) is not None}
    if not found or table.top.header_row < 0:
        problem = f"is not a time. Name the right column with {hint('columns', {'time': 'NAME'})}"
        for column in table.candidates(roles.TIME) + table.candidates(roles.DATE):
            table.refuse(column, ~column.blanks(), problem)
        raise table.lack(roles.TIME, roles.DATE)
    first = table.columns[0]
    if not has_component:
        if first in found or first not in table.free():
            raise table.lack(roles.COMPONENT)
        table.take(roles.COMPONENT, [first])
        _check_has_header(table, first, list(found.values()))
    table.take(roles.POINT, point_columns(table))
    check_unused(table, list(found))
    units = {column.header.time_unit or column.group.time_unit for column in found} - {None}
    if len(units) > 1:
        raise InputError(f"the headers mix units of time: {some(sorted(map(str, units)))}")
    kind = kind_of([*found, first]) or ("loss" if table.given(roles.LOSS) else None)
    time_unit = units.pop() if units else first.header.time_unit
    times = list(found.values())
    is_grid = bool(spanned) and len(set(times)) < len(times)
    return Layout(WIDE, list(found), kind, times=times, time_unit=time_unit, is_grid=is_grid)


def _under_times(columns: list[Column]) -> dict[Column, str]:
    """The readings and their times, where a row of times spans a row of grid points."""
    found = {
        column: column.group.text
        for column in columns
        if parse.kind(column.group.text) is parse.Kind.VALUE
        and (is_point(column) or roles.THICKNESS.rank(column.header) is not None)
    }
    return found if len(set(found.values())) > 1 else {}


def _check_has_header(table: Table, corner: Column, times: list[str]) -> None:
    """Refuses to take a first component's readings for the ages of the inspections."""
    is_header = table.options.header_row or not corner.header.text or corner.header.time_unit
    if is_header or roles.TIME.rank(corner.header) is not None or any(map(parse_date, times)):
        return
    ages = [convert.in_header(table, time) for time in times]
    starts = {parse.text(cell).split(" ")[0] for cell in corner.sample}
    is_name = re.search(r"\d|^.{1,2}$", corner.name) or corner.name.split(" ")[0] in starts
    if is_name or len(ages) < 2 or ages != sorted(set(ages)):
        row = table.top.header_row + table.grid.first_row
        raise InputError(
            f"ambiguous: row {row} ({some([corner.name, *times])}) may be a header of ages, or "
            f"readings without a header. Add a header, or confirm it with {hint('header_row', row)}"
        )


def _inspection(header: Header) -> str | None:
    """The age or date in a header such as "14.63", "1-Jun-2008" or "Thickness 2010 (mm)"."""
    text = parse.tidy(header.text[: _limits.CELL_CHARACTERS])
    bare = BRACKETS.sub(lambda m: "" if _units.length(m[1]) else f" {m[1]} ", text).strip()
    if parse_dates.written(bare):
        return bare
    rest = _MEASURE_WORDS.sub(" ", bare.replace("_", " "))
    core = " ".join(word for word in rest.split() if not _units.time(word)).strip(" ,:-")
    number = parse.number(core)
    if number is None:
        return core if parse_dates.written(core) else None
    is_counter = rest != bare and core.isdigit() and not (number.unit or header.time_unit)
    return None if is_counter and not parse_date(core) else core  # "Reading 2" is no age
