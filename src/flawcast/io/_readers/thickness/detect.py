"""Finds the layout of a table of wall readings."""

from typing import Any

import numpy as np

from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import parse, parse_dates
from flawcast.io._options import hint
from flawcast.io._readers.thickness import roles, wide
from flawcast.io._readers.thickness.layout import (
    GRID,
    LONG,
    TURNED,
    VALUES,
    Layout,
    check_unused,
    is_measurement,
    is_point,
    kind_of,
    point_columns,
    typical,
)
from flawcast.io._table import convert
from flawcast.io._table.calendar import parse_date
from flawcast.io._table.column import Column
from flawcast.io._table.table import Table


def find(table: Table, *, has_start: bool, time_unit: str | None) -> Layout:
    """Gives the columns their roles. ``has_start`` says that the user gave an in-service date."""
    convert.unit_column(table)
    for role in (roles.INITIAL, roles.LIMIT, roles.REPLACED):
        table.take(role)
    starts = table.candidates(roles.IN_SERVICE)
    table.take(roles.IN_SERVICE, table.given(roles.IN_SERVICE) or list(filter(_is_start, starts)))
    component = _component(table)
    if (layout := wide.paired(table)) is None:
        time = _time(table, has_start)
        layout = (
            _by_row(table, time, bool(component))
            if time
            else wide.by_column(table, bool(component))
        )
    layout.component = table.used.get(roles.COMPONENT.name, [])
    layout.is_grid |= layout.name == GRID or roles.POINT.name in table.used
    table.used[VALUES] = layout.values
    _minimum(table, layout)
    _doubt_replacement(table)
    times = layout.times or [cell for column in layout.time_columns for cell in column.sample]
    for column in layout.time_columns[:1]:
        layout.time_unit = column.header.time_unit
    layout.is_dated = roles.DATE.name in table.used or _are_dates(
        times, layout.time_unit or time_unit, has_start
    )
    return layout


def _minimum(table: Table, layout: Layout) -> None:
    """Takes a column such as "Min wall" for the limit, if it lies well below the readings."""
    if roles.LIMIT.name in table.used or table.given(roles.THICKNESS) or layout.kind == "loss":
        return
    for column in table.candidates(roles.MINIMUM)[:1]:
        if typical([column]) < 0.8 * typical(layout.values[: _limits.GLANCE]):
            table.take(roles.MINIMUM)
            table.doubts.append(
                f"column {column.name!r} was taken as the limit. If it holds readings, set "
                f"{hint('columns', {'thickness': column.name})}"
            )
        elif len(layout.values) == 1 and column.holds_values:
            raise table.ambiguity([(roles.THICKNESS, each) for each in (*layout.values, column)])


def _doubt_replacement(table: Table) -> None:
    """Warns of a replacement that is recorded only in a remark."""
    for column in table.free() if roles.REPLACED.name not in table.used else ():
        if not column.is_plain and "|replaced" in column.digest.lower():
            rows = table.live & column.where(lambda cell: str(cell).lower().startswith("replaced"))
            if rows.any():
                table.doubts.append(
                    f"column {column.name!r} speaks of a replacement in {table.places(rows)}. "
                    "To start a new life, say when in a column 'replaced'"
                )


def _is_start(column: Column) -> bool:
    """Tells "In-service year" from "Years in service"."""
    if "install" in column.header.words and "since" not in column.header.words:
        return True
    if column.header.time_unit in (None, "years"):
        return "date" in column.header.words or any(map(parse_date, column.sample))
    return False


def _are_dates(cells: list[Any], time_unit: str | None, has_start: bool) -> bool:
    """Whether times are dates. Numbers are if they are all years, or Excel dates when expected."""
    numbers = [found for cell in cells if (found := parse.number(cell))]
    dates = sum(parse_date(cell) is not None for cell in cells if not parse.number(cell))
    if dates > len(numbers) or not numbers:
        return dates > 0
    if time_unit not in (None, "years") or any(found.unit for found in numbers):
        return False
    read = np.array([found.smaller for found in numbers])
    are_years = ((read >= parse_dates.FIRST_YEAR) & (read <= parse_dates.LAST_YEAR)).all()
    return bool(are_years) or (has_start and all(map(parse_date, cells)))


def _component(table: Table) -> list[Column]:
    """Takes the columns that name the component."""
    if (found := table.given(roles.COMPONENT)) is None:
        found = table.candidates(roles.COMPONENT)
        # A report on one unit of a plant may say so on every row.
        found = [c for c in found if not _is_constant_place(table, c)] or found
        if len(found) > 1:
            both = hint("columns", {"component": [column.name for column in found[:2]]})
            error = table.ambiguity([(roles.COMPONENT, column) for column in found])
            raise InputError(f"{error}, or join them with {both}")
        if found:
            _check_not_a_counter(table, found[0])
            found = [*(p for p in table.free() if _divides(table, p, found[0])), *found]
    if found:
        table.used[roles.COMPONENT.name] = found
    return found


def _is_constant_place(table: Table, column: Column) -> bool:
    if column.header.words[:1] not in (("unit",), ("location",)):
        return False
    codes = column.names.codes[table.live]
    return bool((codes == codes[:1]).all())


def _is_counter(table: Table, column: Column) -> bool:
    """Whether a column only numbers the rows."""
    names = column.names
    first = names[table.live.nonzero()[0][:100]].to_numpy().tolist()
    return (
        first == [str(n + 1) for n in range(len(first))] and len(names.labels) >= table.live.sum()
    )


def _check_not_a_counter(table: Table, column: Column) -> None:
    """Refuses to name components by a row number, when another column may hold their names."""
    if column.header.words == ("id",) and _is_counter(table, column):
        for other in table.free():
            if not other.holds_values and len(set(other.sample)) > 1:
                raise table.ambiguity([(roles.COMPONENT, other), (roles.COMPONENT, column)])


def _divides(table: Table, parent: Column, child: Column) -> bool:
    """Whether a name turns up in two circuits, say, and so stands for two components."""
    is_row = parent.header.words == ("row",) and "tube" in child.header.words
    if parent is child or (roles.PARENT.rank(parent.header) is None and not is_row):
        return False
    if _is_counter(table, parent) and parent.size > 2:
        return False
    named = table.live & ~parent.names.blanks() & ~child.names.blanks()
    parents, children = parent.names.codes[named], child.names.codes[named]
    last = np.zeros(len(child.names.labels), dtype=np.intp)
    last[children] = parents
    return bool((last[children] != parents).any())


def _time(table: Table, has_start: bool) -> Column | None:
    """Takes the column of ages or of dates. Beside ages, dates count only with a start."""
    for role in (roles.TIME, roles.DATE):
        if table.given(role):
            return table.take(role)
    ages, dates = (
        [column for column in table.candidates(role) if column.holds_values or not column.sample]
        for role in (roles.TIME, roles.DATE)
    )
    dated = [c for c in ages if _are_dates(c.sample, c.header.time_unit, has_start=False)]
    if dates or len(dated) < len(ages):
        ages, dates = [column for column in ages if column not in dated], dates or dated
    ages = [column for column in ages if column not in dates]
    if ages and dates and not has_start and roles.IN_SERVICE.name in table.used:
        raise table.ambiguity([(roles.TIME, ages[0]), (roles.DATE, dates[0])])
    if dates and (has_start or not ages):
        return table.take(roles.DATE, dates)
    return table.take(roles.TIME, ages)


def _by_row(table: Table, time: Column, has_component: bool) -> Layout:
    """A layout in which each row has its own time."""
    for role in (roles.THICKNESS, roles.LOSS):
        if given := table.given(role):
            table.take(roles.POINT, point_columns(table))
            return Layout(LONG if len(given) == 1 else GRID, given, role.name, time=time)
    if column := _value(table):
        table.take(roles.POINT, point_columns(table))
        return Layout(LONG, [column], kind_of([column]), time=time)
    numeric = [column for column in table.free() if column.holds_values or not column.sample]
    points = list(filter(is_point, numeric))
    kind = kind_of(numeric)
    if has_component and len(points) > 1:
        check_unused(table, points)
        return Layout(GRID, points, kind, time=time)
    loose = [c for c in numeric if "thickness" in c.header.words and is_measurement(c.header)]
    if len(loose) == 1:
        table.take(roles.POINT, point_columns(table))
        return Layout(LONG, loose, kind_of(loose), time=time)
    times = time.cells[table.live].tolist()
    if (
        not has_component
        and 1 < len(numeric) == len(table.free())
        and len(set(times)) == len(times)
    ):
        return Layout(TURNED, numeric, kind, time=time)
    raise table.lack(roles.THICKNESS, roles.LOSS)


def _value(table: Table) -> Column | None:
    """The one column of thickness or of loss."""
    walls, losses = table.candidates(roles.THICKNESS), table.candidates(roles.LOSS)
    if losses and walls and kind_of(walls) is None:
        walls = []
    if len(walls) == 1:
        losses = [column for column in losses if not _follows_from(table, column, walls[0])]
    rivals = [(roles.THICKNESS, c) for c in walls] + [(roles.LOSS, c) for c in losses]
    if len(rivals) > 1:
        raise table.ambiguity(rivals)
    return rivals[0][1] if rivals else None


def _follows_from(table: Table, loss: Column, thickness: Column) -> bool:
    """Whether a column of loss only repeats the nominal wall less the thickness."""
    if roles.INITIAL.name not in table.used:
        return False
    whole, left, lost = (
        convert.quantity(table, column).values[table.live]
        for column in (table.used[roles.INITIAL.name][0], thickness, loss)
    )
    with np.errstate(all="ignore"):
        shares = [lost / whole, lost / 100, lost]
        return any(not (np.abs(1 - left / whole - share) > 0.011).any() for share in shares)
