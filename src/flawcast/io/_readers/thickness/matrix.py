"""Layouts in which each component has a column, and each row is a time or a position."""

import re
from dataclasses import replace

from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import parse
from flawcast.io._options import hint
from flawcast.io._readers.thickness import roles, wide
from flawcast.io._readers.thickness.layout import (
    TURNED,
    Layout,
    Time,
    Undated,
    is_point,
    kind_of,
    numeric_columns,
    says_position,
    split_unit,
    typical,
)
from flawcast.io._readers.thickness.request import Request
from flawcast.io._table import content
from flawcast.io._table.calendar import parse_date
from flawcast.io._table.column import Column
from flawcast.io._table.headers import Header, shape
from flawcast.io._table.table import Table

_PART = re.compile(
    r"(?i)(tube|pipe|feeder|cml|tml|elbow|component|line|spool|nozzle)[ _#.-]*(no\.? ?)?"
    r"(\S*\d\S*|(?<=[ _-])[a-z])"
)
_BARE_LABEL = re.compile(r"(?i)[a-z]{0,2}[ -]?\d+")


def is_matrix(table: Table, request: Request) -> bool:
    """Whether the headers name tubes, or the rows are positions along whatever the headers name."""
    named = table.candidates(roles.COMPONENT)
    if table.given(roles.COMPONENT) is None and _lists_positions_under_tubes(table, named):
        return True
    if table.given(roles.COMPONENT) or not all(says_position(c.header) for c in named):
        return False
    numeric = [column for column in numeric_columns(table) if column not in named]
    if len({name for column in numeric if (name := _part_name(table, column))}) > 1:
        return True
    first = table.columns[0]
    is_along = content.is_coordinate(first.header) and "tube" not in first.header.words[:1]
    is_point_given = first in (table.given(roles.POINT) or ())
    if not (is_along or is_point_given or first.header.words == ("position",)):
        return False
    if not is_along and any(table.candidates(role) for role in (roles.TIME, roles.DATE)):
        return False
    rest = [c for c in numeric if c is not first and not content.is_incidental(c.header)]
    rest = [column for column in rest if not content.is_statistic(column.header)]
    if len(rest) < 2 or any(kind_of([c]) and not c.group.text for c in rest):
        return False
    if dated := wide.dated_columns(table):
        is_around = says_position(rest[0].above) or wide.go_around(list(dated.values()))
        return not is_around and not wide.are_times(table, dated, request)
    return all(_BARE_LABEL.fullmatch(c.name) or not is_point(c.header) for c in rest)


def _lists_positions_under_tubes(table: Table, named: list[Column]) -> bool:
    """Whether "Tube no." labels its own row, since the cells under it are like "Elevation 10"."""
    first, *rest = table.columns
    if named != [first] or len(rest) < 2 or first.holds_values or not first.sample:
        return False
    labels = [Header.parse(cell) for cell in first.at(table.sample_rows[:20]).tolist()]
    is_position = [content.is_coordinate(replace(h, words=h.words[:1])) for h in labels]
    are_tubes = all(_BARE_LABEL.fullmatch(c.name) and not parse_date(c.name) for c in rest[:2])
    return are_tubes and all(is_position)


def _part_name(table: Table, column: Column) -> str | None:
    """The name in "Tube 3", over the column or in its header, or in "3" under "Tube no."."""
    own, above = split_unit(column.name)[0], split_unit(column.above.text)[0]
    if _PART.fullmatch(own):
        return own
    if _PART.fullmatch(above) and above != table.columns[0].above.text:
        return above
    is_listed = roles.COMPONENT.rank(column.above) == 0 and _BARE_LABEL.fullmatch(own)
    return own if is_listed else None


def layout_of(table: Table, time: Column | None) -> Layout:
    """Takes the columns that are components, and those that give the positions on them."""
    points = table.given(roles.POINT) or [
        column for column in table.free()[: _limits.HEAD] if _is_position(table, column, time)
    ]
    if points:
        table.used[roles.POINT.name] = points
    values = table.given(roles.THICKNESS) or table.given(roles.LOSS) or _components(table)
    if not values:
        raise table.lack(roles.THICKNESS, roles.LOSS)
    names = [_part_name(table, column) or split_unit(column.name)[0] for column in values]
    spans = [column.above.text for column in values]
    if all(spans) and len(set(names)) < len(set(zip(spans, names, strict=True))):
        names = spans  # the headers are points, such as left and right
    times: list[Time] = [time or Undated()] * len(values)
    if time is None and all(parse_date(column.name) for column in values):
        times = [column.name for column in values] if len(set(names)) < len(names) else times
    kind = "loss" if table.given(roles.LOSS) else kind_of(values)
    is_grid = bool(points) or time is None or len(set(names)) < len(names)
    return Layout(TURNED, values, times, kind, column_names=names, is_grid=is_grid)


def _is_position(table: Table, column: Column, time: Column | None) -> bool:
    if _part_name(table, column):
        return False
    if not says_position(column.header):
        return time is None and column is table.columns[0]
    return time is None or content.varies_within(table, column, content.keys(table, [time]))


def _components(table: Table) -> list[Column]:
    """The columns of numbers, but for statistics and what is plainly no wall."""
    columns = [c for c in numeric_columns(table) if not content.is_statistic(c.header)]
    usual = [column for column in columns if not content.is_incidental(column.header)] or columns
    shapes = [shape(column.name) for column in usual]
    commonest = max(shapes, key=shapes.count, default="")
    size = typical([column for column in usual if shape(column.name) == commonest][:40])
    found = []
    for column in columns:
        is_far = not size / 6 <= typical([column]) <= size * 6 and bool(column.sample)
        is_far &= kind_of(columns) != "loss" or column not in usual
        is_odd = is_far or content.is_constant(table, column)
        is_dates = bool(column.sample) and not any(map(parse.number, column.sample))
        if is_dates or (column not in usual and (is_odd or not column.sample)):
            continue
        is_unlike = shape(column.name) != commonest and not _part_name(table, column)
        if (is_odd and is_unlike) or (column not in usual and len(column.header.words) < 2):
            raise InputError(
                f"ambiguous: column {column.name!r} is unlike the other components. If it is none, "
                f"set {hint('ignore', table.choice(column))}; or else list them all, as with "
                + hint("columns", {"thickness": ["NAME", "NAME"]})
            )
        found.append(column)
    return found
