"""The columns that name a component, and those that tell its grid points apart."""

import numpy as np

from flawcast._errors import InputError
from flawcast.io._options import hint
from flawcast.io._readers.thickness import roles
from flawcast.io._readers.thickness.layout import TURNED, Layout, says_position
from flawcast.io._table import content, convert
from flawcast.io._table.column import Codes, Column
from flawcast.io._table.table import Table

_IDENTIFIERS = {"cml", "tml", "feeder", "tube"}
_DESCRIPTIONS = {"component", "location", "pipe"}


def take_component(table: Table) -> list[Column]:
    """Takes the columns that name the component, if the headers show them."""
    if (found := table.given(roles.COMPONENT)) is None:
        found = _one_of(table, table.candidates(roles.COMPONENT))
        if (lattice := _row_and_column(table)) and (not found or _is_vague(table, found[0])):
            found = lattice
        if found:
            _check_not_a_counter(table, found[0])
            parents = [p for p in table.unexplained() if _divides(table, p, found)]
            found = [*parents, *found]
    if found:
        table.used[roles.COMPONENT.name] = found
    return found


def _row_and_column(table: Table) -> list[Column]:
    found = [table.candidates(role) for role in (roles.ROW, roles.COLUMN)]
    is_clear = table.given(roles.POINT) is None and all(len(each) == 1 for each in found)
    return [each[0] for each in found] if is_clear else []


def _is_vague(table: Table, column: Column) -> bool:
    """Whether a column names less than a tube's row and column do."""
    if column.header.words[:1] in (("id",), ("unit",)):
        return column.header.words[0] == "unit" or content.is_counter(table, column)
    return False


def _one_of(table: Table, found: list[Column]) -> list[Column]:
    """The candidate that names components. Others may describe them, or be the same throughout."""
    if len(found) > 1:
        found = [column for column in found if not _is_constant_place(table, column)] or found
    if len(found) < 2:
        return found
    if all(column.holds_values and not content.is_label(table, column) for column in found):
        return []  # "Inlet elbow" and "Outlet elbow" head their own readings
    groups = {column: content.keys(table, [column]) for column in found}
    finest = [
        column
        for column in found
        if not any(content.varies_within(table, other, groups[column]) for other in found)
    ]
    for column in (column for column in finest if _IDENTIFIERS & set(column.header.words)):
        others = [other for other in found if other is not column]
        if all(_DESCRIPTIONS & set(o.header.words) and not o.holds_values for o in others):
            return [column]
    names = [table.choice(column) for column in found]
    joining = hint("columns", {"component": names})
    if finest:
        error = table.ambiguity([(roles.COMPONENT, c) for c in dict.fromkeys([*finest, *found])])
        raise InputError(f"{error}, or join them with {joining}")
    if len({column.name for column in found}) < len(found):
        raise InputError(
            f"columns {names[0]} and {names[1]} are both called {found[0].name!r}, as if two "
            "tables stood side by side. Put one below the other"
        )
    raise InputError(
        f"ambiguous: no one of the columns {', '.join(map(repr, names))} tells every component "
        f"apart. Join them with {joining}, or name the one that does"
    )


def _is_constant_place(table: Table, column: Column) -> bool:
    """A report on one unit of a plant may say so on every row."""
    if _IDENTIFIERS & set(column.header.words):
        return False
    return content.count_distinct(content.keys(table, [column])) == 1


def _check_not_a_counter(table: Table, column: Column) -> None:
    """Refuses to name components by a row number, when another column may hold their names."""
    if column.header.words == ("id",) and content.is_counter(table, column):
        for other in table.unexplained():
            is_name = not other.holds_values and not content.is_incidental(other.header)
            if other is not column and is_name and len(set(other.sample)) > 1:
                raise table.ambiguity([(roles.COMPONENT, other), (roles.COMPONENT, column)])


def _is_place(column: Column, children: list[Column]) -> bool:
    is_tube = any("tube" in child.header.words for child in children)
    kinds = (roles.PARENT, roles.ROW, roles.COLUMN) if is_tube else (roles.PARENT,)
    return any(role.rank(column.header) is not None for role in kinds)


def _divides(table: Table, parent: Column, children: list[Column]) -> bool:
    """Whether a name turns up in two circuits, say, and so stands for two components."""
    if parent in children or not _is_place(parent, children):
        return False
    if content.is_counter(table, parent) and parent.size > 2:
        return False
    named = (~parent.names.blanks() & ~children[-1].names.blanks())[table.live]
    parents = parent.names.codes[table.live][named]
    own = content.keys(table, children)[named]
    last = np.zeros(own.max(initial=0) + 1, dtype=np.intp)
    last[own] = parents
    return bool((last[own] != parents).any())


def explain_repeats(table: Table, layout: Layout, grid: str | None) -> None:
    """Finds what tells apart the rows that have the same component and time.

    A place becomes part of the name, and a coordinate makes them grid points. The reader asks
    about any other column that could be part of a name.
    """
    columns = [c for c in table.unexplained() if not content.is_context(c.header)]
    if not (columns and layout.component) or layout.name == TURNED:
        return
    known = [*layout.component, *layout.time_columns, *table.used.get(roles.POINT.name, ())]
    is_stray = np.logical_and.reduce([column.blanks() for column in (*known, *layout.values)])
    table.skip(is_stray, convert.NO_VALUE)
    groups = content.keys(table, known)
    if table.given(roles.COMPONENT) is None:
        groups = _join_areas(table, layout, columns, groups)
        if grid is None:
            _check_other_labels(table, layout, columns, groups)
    if content.count_distinct(groups) < len(groups) and table.given(roles.POINT) is None:
        points = [c for c in columns if _is_point(c) and content.varies_within(table, c, groups)]
        if points:
            table.used[roles.POINT.name] = [*table.used.get(roles.POINT.name, ()), *points]
            layout.is_grid = True


def _is_point(column: Column) -> bool:
    lattice = (role.rank(column.header) is not None for role in (roles.ROW, roles.COLUMN))
    return says_position(column.header) or any(lattice)


def _join_areas(table: Table, layout: Layout, columns: list[Column], groups: Codes) -> Codes:
    for column in (column for column in columns if roles.AREA.rank(column.header) is not None):
        if content.varies_within(table, column, groups):
            layout.component.insert(len(layout.component) - 1, column)
            groups = content.keys(table, [column], groups)
        elif roles.AREA.rank(column.header) == 0 and content.varies_within(
            table, column, content.keys(table, layout.component)
        ):
            raise _may_be_a_name(table, layout, column, "changes within a component")
    return groups


def _check_other_labels(table: Table, layout: Layout, columns: list[Column], groups: Codes) -> None:
    repeats = len(groups) - content.count_distinct(groups)
    for column in columns if repeats else ():
        is_known = _is_point(column) or content.is_incidental(column.header)
        if is_known or column in layout.component or not content.is_label(table, column):
            continue
        left = len(groups) - content.count_distinct(content.keys(table, [column], groups))
        is_serial = content.count_distinct(content.keys(table, [column])) == len(groups)
        if 2 * left <= repeats and not is_serial and roles.REPEAT.rank(column.header) is None:
            problem = "tells apart rows that have the same component and time"
            raise _may_be_a_name(table, layout, column, problem)


def _may_be_a_name(table: Table, layout: Layout, column: Column, problem: str) -> InputError:
    names = [table.choice(each) for each in (column, *layout.component)]
    return InputError(
        f"ambiguous: column {column.name!r} {problem}. If it is part of the name, set "
        f"{hint('columns', {'component': names})}; if it names grid points, "
        f"{hint('columns', {'point': names[0]})}; and otherwise {hint('ignore', names[0])}"
    )
