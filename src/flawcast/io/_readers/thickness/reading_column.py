"""Tells the column of readings from the nominal and the minimum wall, by headers and by content."""

import numpy as np
import pandas as pd

from flawcast import _units
from flawcast._checks import Floats
from flawcast.io import _limits
from flawcast.io._formats import parse
from flawcast.io._options import hint
from flawcast.io._readers.thickness import roles
from flawcast.io._readers.thickness.layout import (
    Layout,
    is_earlier,
    is_measurement,
    is_ordinal,
    is_point,
    kind_of,
    numeric_columns,
    typical,
)
from flawcast.io._table import content, convert
from flawcast.io._table.column import Column
from flawcast.io._table.table import Table

_MEASURED = {"measured", "measurement", "reading", "actual", "ut", "remaining", "current", "last"}


def find(table: Table, points: list[Column]) -> Column | None:
    """The one column of thickness or of loss. There is none if ``points`` hold the readings."""
    walls, losses = _walls(table, points), table.candidates(roles.LOSS)
    surveys = [c for c in table.unexplained() if is_ordinal(c.header) and kind_of([c]) != "loss"]
    if len(surveys) > 1 and table.given(roles.LOSS) is None:
        losses = [column for column in losses if not _is_change(table, column, surveys)]
    if losses and walls and kind_of(walls) is None:
        walls = []
    if len(walls) == 1 or (points and not walls and kind_of(points) != "loss"):
        losses = [column for column in losses if not _is_of(table, column, walls or points)]
    rivals = [(roles.THICKNESS, c) for c in walls] + [(roles.LOSS, c) for c in losses]
    if len(rivals) > 1:
        rivals.sort(key=lambda rival: content.is_constant(table, rival[1]))
        raise table.ambiguity(rivals)
    return rivals[0][1] if rivals else None


def find_loosely(table: Table) -> Column | None:
    """A column such as "Corrected thickness" or "Current", where no header has a usual name."""
    numeric = [column for column in numeric_columns(table) if is_measurement(column.header)]
    later = [c for c in numeric if is_ordinal(c.header) and not is_earlier(c.header) and c.sample]
    loose = [c for c in numeric if "thickness" in c.header.words and not is_earlier(c.header)]
    found = later[-1:] or loose
    return found[0] if len(found) == 1 else None


def _walls(table: Table, points: list[Column]) -> list[Column]:
    """The candidates for the thickness that are not specifications, the likeliest first."""
    best = table.candidates(roles.THICKNESS)
    fits = [c for c in table.free() if roles.THICKNESS.rank(c.header) is not None and c.sample]
    if points or any(column.holds_values for column in fits):  # "Wall" may be front or rear
        fits = [column for column in fits if any(map(parse.number, column.sample))]
        best = [column for column in best if column in fits or not column.sample] or fits
    fits = [column for column in fits if not _is_converted(table, column, fits[0])]
    if not best or len(fits) + len(points) < 2:
        return [column for column in best if column in fits] or best
    readings = [column for column in fits if _says_measured(column)] or points
    specified = [c for c in fits if _is_specified(table, c, readings or fits)]
    if len(specified) == len(fits) and not points:
        return best
    rest = [column for column in fits if column not in specified]
    rank = min((roles.THICKNESS.rank(column.header) or 0 for column in rest), default=0)
    walls = [column for column in rest if roles.THICKNESS.rank(column.header) == rank]
    for column in (column for column in specified if column in best):
        _take_nominal(table, column, walls or points)
    if any(map(_says_measured, walls)):  # "Min wall" far below them is the limit
        floor = 0.8 * typical(list(filter(_says_measured, walls)))
        walls = [c for c in walls if roles.MINIMUM.rank(c.header) is None or typical([c]) >= floor]
    current = [column for column in walls if "current" in column.header.words]
    if len(current) == 1 and all(is_ordinal(column.header) for column in walls):
        return current
    return sorted(walls, key=lambda column: not _says_measured(column))


def _is_converted(table: Table, column: Column, first: Column) -> bool:
    """Whether a column repeats another in a different unit."""
    units = column.header.unit, first.header.unit
    if units[0] == units[1] or not (factor := _units.factor(units[0] or "", units[1] or "")):
        return False
    own, read = content.numbers(table, column), content.numbers(table, first)
    return bool(np.allclose(factor * own, read, rtol=0.01, atol=0, equal_nan=True))


def _says_measured(column: Column) -> bool:
    return bool(_MEASURED & set(column.header.words))


def _is_specified(table: Table, column: Column, readings: list[Column]) -> bool:
    """Whether a column is the same while the readings vary, or has a few values above them."""
    others = [other for other in readings if other is not column and not is_fixed(table, other)]
    if not others or (_says_measured(column) and not content.is_constant(table, column)):
        return False
    if not 0.2 < typical(others[:1]) / (typical([column]) or np.nan) < 5:
        return content.is_constant(table, column) and not is_point(others[0].header)
    if is_fixed(table, column):
        return True
    own, read = content.numbers(table, column), content.numbers(table, others[0])
    is_few = 2 * len(np.unique(own)) <= len(np.unique(read))
    is_above = bool(np.mean((own >= read) & (read > own / 2)) >= 0.75)
    return is_few and is_above and not content.is_statistic(column.header)


def is_fixed(table: Table, column: Column) -> bool:
    """Whether a column has one value throughout, or one for each component of several rows."""
    if content.is_constant(table, column):
        return True
    groups = content.keys(table, table.used.get(roles.COMPONENT.name, []))
    has_repeats = len(groups) >= content.count_distinct(groups) + 2
    return has_repeats and not content.varies_within(table, column, groups)


def _take_nominal(table: Table, column: Column, readings: list[Column]) -> None:
    is_open = roles.INITIAL.name not in table.used and table.given(roles.INITIAL) is None
    is_wall = not content.is_statistic(column.header) and not _says_measured(column)
    if is_open and is_wall and 0.95 <= typical([column]) / (typical(readings) or np.nan) < 3:
        table.take(roles.INITIAL, [column])
        table.notes.append(
            f"Column {column.name!r} does not vary as the readings do, so it is the nominal wall."
        )


def take_minimum(table: Table, layout: Layout) -> None:
    """Takes a column such as "Min wall" for the limit, unless it is the least of the readings."""
    if roles.LIMIT.name in table.used or layout.kind == "loss":
        return
    readings = layout.values[: _limits.GLANCE]
    for column in [c for c in table.candidates(roles.MINIMUM) if c.holds_values][:1]:
        share = typical([column]) / (typical(readings) or np.nan)
        fixed = is_fixed(table, column)
        is_least = len(layout.values) > 1 and _agree(table, column, least(table, layout.values))
        if is_least or (table.given(roles.THICKNESS) and not fixed) or (fixed and share >= 1):
            return
        if share < 0.8 or fixed:
            table.take(roles.MINIMUM)
            message = f"column {column.name!r} was taken as the limit"
            if fixed and share < 0.8:
                table.notes.append(f"C{message[1:]}.")
            else:
                table.warnings.append(
                    f"{message}. Confirm it with {hint('columns', {'limit': column.name})}, or "
                    f"set {hint('ignore', column.name)}"
                )
        elif len(layout.values) == 1:
            raise table.ambiguity([(roles.THICKNESS, each) for each in (*layout.values, column)])


def least(table: Table, columns: list[Column]) -> Floats:
    """The least reading above zero in each of the sample rows."""
    values = np.array([content.numbers(table, column) for column in columns])
    return np.fmin.reduce(np.where(values > 0, values, np.nan))


def _agree(table: Table, column: Column, values: Floats) -> bool:
    return not (np.abs(content.numbers(table, column) - values) > 0.01 * values).any()


def _is_change(table: Table, loss: Column, surveys: list[Column]) -> bool:
    """Whether a column of loss is only the change from the previous reading to the current."""
    lost, first, last = (content.numbers(table, column) for column in (loss, *surveys[-2:]))
    return not (np.abs(np.abs(lost) - np.abs(first - last)) > 0.005 * np.abs(last)).any()


def _is_of(table: Table, loss: Column, points: list[Column]) -> bool:
    """Whether a column of loss was worked out from the least of some thicknesses."""
    pairs = pd.DataFrame({"lost": content.numbers(table, loss), "left": least(table, points)})
    is_opposite = len(pairs.dropna()) > 2 and pairs.corr().iloc[0, 1] < -0.98
    return is_opposite or _follows_from(table, loss, points)


def _follows_from(table: Table, loss: Column, walls: list[Column]) -> bool:
    """Whether a column of loss only repeats the nominal wall less the thinnest reading."""
    if roles.INITIAL.name not in table.used:
        return False
    whole, lost, *each = (
        convert.quantity(table, column).values[table.live]
        for column in (table.used[roles.INITIAL.name][0], loss, *walls)
    )
    with np.errstate(all="ignore"):
        left, shares = np.fmin.reduce(each), [lost / whole, lost / 100, lost]
        return any(not (np.abs(1 - left / whole - share) > 0.011).any() for share in shares)
