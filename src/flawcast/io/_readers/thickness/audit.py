"""Looks at each column that the layout leaves unused. If it could change the answer, it is used,
or the reader stops and names the option that settles it."""

import re

import numpy as np
import pandas as pd

from flawcast import _units
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import parse
from flawcast.io._options import hint
from flawcast.io._readers import features
from flawcast.io._readers.thickness import reading_column, roles, wide
from flawcast.io._readers.thickness.layout import (
    GRID,
    LONG,
    TURNED,
    WIDE,
    Layout,
    Undated,
    is_earlier,
    is_measurement,
    is_ordinal,
    is_point,
    kind_of,
)
from flawcast.io._table import content
from flawcast.io._table.column import Column, Mask
from flawcast.io._table.headers import shape
from flawcast.io._table.table import Table

_SPECIFIED = re.compile(r"(?i)nominal|t-?min|required|design|limit|predicted|forecast|estimated?")


def check_columns(table: Table, layout: Layout) -> None:
    """Adds the columns of further surveys to the layout, and asks about other likely readings."""
    found = _unused_readings(table, layout)
    if is_given := bool(table.given(roles.THICKNESS) or table.given(roles.LOSS)):
        for column in (c for c in found if is_ordinal(c.header) and not is_earlier(c.header)):
            table.warnings.append(
                f"column {column.name!r} seems to hold later readings, and was not read. If "
                f"that is meant, set {hint('ignore', table.choice(column))}"
            )
    else:
        _check_used(table, layout)
        if unexplained := [column for column in found if not _add_survey(table, layout, column)]:
            raise _more_readings(table, layout, unexplained)
    _warn_if_constant(table, layout, is_meant=is_given and not found)


def _unused_readings(table: Table, layout: Layout) -> list[Column]:
    unused = [c for c in table.unexplained() if c.holds_values and any(map(parse.number, c.sample))]
    if not unused or layout.name == TURNED:
        return []
    used = np.array([content.numbers(table, column) for column in layout.values[: _limits.HEAD]])
    return [column for column in unused if _holds_readings(table, layout, column, used)]


def _holds_readings(table: Table, layout: Layout, column: Column, used: Floats) -> bool:
    """Whether a column has readings on the scale of those used, that they do not account for."""
    header = column.header
    is_named = _is_named_as_readings(layout, column)
    is_length = header.unit in (None, "mm", "in", "mil", "µm", layout.values[0].header.unit)
    if not is_measurement(header) or not is_length or (header.time_unit and not is_named):
        return False
    if content.is_incidental(header) and not is_point(header):
        return False
    if layout.kind == "loss" and not is_named:
        return False
    if kind_of([column]) not in (None, layout.kind or "thickness"):
        return False
    unit = layout.values[0].header.unit
    factor = _units.factor(header.unit, unit) if header.unit and unit else 1.0
    own = content.numbers(table, column) * (factor or 1.0)
    if _is_accounted_for(table, layout, column, own, used):
        return False
    if layout.kind == "loss":
        largest = np.fmax.reduce(used, axis=None)
        return bool(largest / 10 < np.fmax.reduce(own) < largest * 10)
    return _is_on_scale(table, layout, column, own, used)


def _is_named_as_readings(layout: Layout, column: Column) -> bool:
    header, first, last = column.header, layout.values[0], layout.values[-1]
    if layout.name in (WIDE, GRID):
        is_odd = header.text in ("", "inf") or parse.is_marker(header.text)
        if is_odd or any(map(str.isdigit, header.text)):
            return True
        if first.position < column.position < last.position:
            return True
    is_measured = bool({"measured", "reading", "actual", "ut"} & set(header.words))
    has_time = wide.time_in(header) is not None
    is_wall = kind_of([column]) is not None
    return is_measured or has_time or is_wall or is_ordinal(header) or is_point(header)


def _is_accounted_for(
    table: Table, layout: Layout, column: Column, own: Floats, used: Floats
) -> bool:
    """Whether a column is a specification, or only repeats or sums up the readings."""
    is_survey = is_ordinal(column.header) or wide.time_in(column.header) is not None
    is_flat = len(layout.values) == 1 and content.is_constant(table, layout.values[0])
    if not is_survey and reading_column.is_fixed(table, column) and not is_flat:
        return True
    is_new = ~np.isnan(own) & ~np.isclose(used, own, rtol=0.005, atol=0).any(axis=0)
    sign = -1 if layout.kind == "loss" else 1
    is_worse = sign * own < np.fmin.reduce(sign * used) - 0.005 * np.abs(own)
    is_extreme = {"min", "lowest", "max"} & set(layout.values[0].header.words)
    if content.is_statistic(column.header) or (is_extreme and not is_survey):
        return not is_worse.any()
    if len(layout.values) == 1 and is_point(column.header) and _is_their_least(table, used[0]):
        return True
    return not is_new.any() or (is_survey and _repeats_history(table, layout, column))


def _is_their_least(table: Table, reading: Floats) -> bool:
    points = [column for column in table.free() if is_point(column.header)]
    return len(points) > 1 and not (reading_column.least(table, points) < 0.995 * reading).any()


def _repeats_history(table: Table, layout: Layout, column: Column) -> bool:
    """Whether "Previous thickness" repeats other rows, but for each component's first."""
    groups = content.keys(table, layout.component)
    if content.count_distinct(groups) == len(groups):
        return False
    own = content.numbers(table, column, table.live)
    read = [content.numbers(table, each, table.live) for each in layout.values]
    known = pd.MultiIndex.from_arrays([np.tile(groups, len(read)), np.concatenate(read)])
    is_new = ~pd.MultiIndex.from_arrays([groups, own]).isin(known) & ~np.isnan(own)
    return is_earlier(column.header) and bool(np.bincount(groups[is_new], minlength=1).max() <= 1)


def _is_on_scale(table: Table, layout: Layout, column: Column, own: Floats, used: Floats) -> bool:
    with np.errstate(all="ignore"):
        read = np.where(used > 0, used, np.nan)
        level = (np.fmin.reduce(read) + np.fmax.reduce(read)) / 2
        level = np.where(np.isnan(level), np.fmin.reduce(level, initial=np.inf), level)
        ratios = (own / level)[own > 0]
    if not len(ratios):
        return False
    if content.is_constant(table, layout.values[0]) and len(layout.values) == 1:
        return (
            not content.is_constant(table, column)
            and np.mean((ratios > 0.2) & (ratios < 1.3)) > 0.8
        )
    if _is_named_as_readings(layout, column):
        return bool(0.4 < np.median(ratios) < 1.7)
    is_whole = not (own[own > 0] % 1).any() and bool((read[read > 0] % 1).any())
    is_telling = len(ratios) > 1 or len(own) > 2  # one value of one row may fit by chance
    return not is_whole and is_telling and np.mean((ratios > 0.6) & (ratios < 1.25)) >= 0.8


def _add_survey(table: Table, layout: Layout, column: Column) -> bool:
    """Adds a column such as "Previous" or "Thickness 2015", where each row is a whole history."""
    time = wide.time_in(column.header) if not is_point(column.header) else None
    is_plain = layout.name != LONG and roles.THICKNESS.rank(column.header) in (0, 2)
    if layout.name == GRID or not (time or is_ordinal(column.header) or is_plain):
        return False
    groups = content.keys(table, [*layout.component, *table.used.get(roles.POINT.name, ())])
    if layout.time_columns and content.count_distinct(groups) < len(groups):
        return False
    for survey in layout.undated:
        survey.column = survey.column or layout.values[0]
    place = sum(other.position < column.position for other in layout.values)
    layout.values.insert(place, column)
    layout.times.insert(place, time or Undated(column))
    layout.name = WIDE if layout.name == LONG else layout.name
    return True


def _more_readings(table: Table, layout: Layout, found: list[Column]) -> InputError:
    role, first = layout.kind or "thickness", found[0]
    if layout.name == LONG and is_point(first.header):  # with those that are never the thinnest
        alike = [c for c in table.unexplained() if shape(c.name) == shape(first.name)]
        found = sorted(
            {*found, *filter(lambda c: is_point(c.header), alike)}, key=lambda c: c.position
        )
    names = [table.choice(column) for column in found]
    used = [table.choice(column) for column in layout.values]
    ignoring = hint("ignore", names if len(names) > 1 else names[0])
    if layout.name not in (LONG, GRID) or is_ordinal(first.header):
        return InputError(
            f"column {first.position + 1} seems to hold readings, but its header "
            f"{first.header.text!r} gives no date or age. Put one in it, or set {ignoring}"
        )
    if layout.name == GRID:
        remedy = f"If they are grid points, set {hint('columns', {role: used + names})}"
    elif len(found) > 1 or _is_likelier(table, first, layout.values[0]):
        remedy = f"If they are the readings, set {hint('columns', {role: names})}"
    else:
        remedy = f"If both are grid points, set {hint('columns', {role: used + names})}"
    return InputError(
        f"ambiguous: {', '.join(map(repr, names[:6]))} may hold readings, beside {used[0]!r}. "
        f"{remedy}; if not, set {ignoring}"
    )


def _is_likelier(table: Table, other: Column, used: Column) -> bool:
    is_measured = bool({"measured", "reading", "actual", "ut"} & set(other.header.words))
    return is_measured or content.is_constant(table, used) or content.is_statistic(used.header)


def _check_used(table: Table, layout: Layout) -> None:
    """Asks about a grid point whose cells are unlike the others', as those of "D" or "N" may be."""
    if layout.name != GRID or layout.kind == "loss":
        return
    columns = layout.values[: _limits.HEAD]
    values = np.array([content.numbers(table, column) for column in columns])
    middle = pd.DataFrame(np.where(values > 0, values, np.nan)).median().to_numpy()
    shapes = [shape(column.name) for column in columns]
    for column, own in zip(columns, values, strict=True):
        ratios = (own / middle)[own > 0]
        is_far = len(ratios) > 1 and not 1 / 4 < np.median(ratios) < 2.5
        if is_far or (shapes.count(shape(column.name)) == 1 and content.is_constant(table, column)):
            names = [table.choice(each) for each in layout.values]
            raise InputError(
                f"ambiguous: column {column.name!r} is unlike the other grid points. If it is "
                f"none, set {hint('ignore', table.choice(column))}, or else "
                + hint("columns", {"thickness": names})
            )


def _warn_if_constant(table: Table, layout: Layout, is_meant: bool) -> None:
    (column, *others), rows = layout.values, np.count_nonzero(table.live)
    if others or is_meant or rows < 4 or not content.is_constant(table, column):
        return
    values = content.numbers(table, column, table.live)
    if np.nanmin(values) == np.nanmax(values):
        table.warnings.append(
            f"column {column.name!r} has the same value on every row, as a nominal wall has "
            "and readings do not. Name the column of readings with "
            + hint("columns", {layout.kind or "thickness": "NAME"})
        )


def check_rows(table: Table, layout: Layout, has_reading: Mask) -> None:
    """Asks about rows that another column marks as no readings of the wall."""
    features.check_not_rejected(table, has_reading)
    for column in table.unexplained():
        rows = content.rows_with(table, column, _SPECIFIED) & has_reading
        if (has_reading & table.live & ~rows).any() and roles.KIND.rank(column.header) == 0:
            features.refuse_rows(table, column, rows, "marks a value that was not measured")
        if layout.kind == "loss" and features.holds_codes(table, column):
            rows = has_reading & column.where(features.is_other_feature)
            rows &= ~content.rows_with(table, column, features.NO_DEFECT)
            features.refuse_rows(table, column, rows, "has a depth, but is not metal loss")
        _warn_of_replacement(table, column)


def _warn_of_replacement(table: Table, column: Column) -> None:
    """Warns of a replacement that is recorded only in a remark."""
    if roles.REPLACED.name in table.used or column.is_plain:
        return
    if "|replaced" in column.digest.lower():
        rows = table.live & column.where(lambda cell: str(cell).lower().startswith("replaced"))
        if rows.any():
            table.warnings.append(
                f"column {column.name!r} speaks of a replacement in {table.places(rows)}. "
                "To start a new life, say when in a column 'replaced'"
            )
