"""The columns of depths, as fractions of the wall."""

import re
from dataclasses import dataclass, replace

import numpy as np

from flawcast import _units
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io._formats import parse_dates
from flawcast.io._options import hint
from flawcast.io._readers import features
from flawcast.io._readers.pits import roles
from flawcast.io._readers.unit_advice import advice
from flawcast.io._table import content, convert
from flawcast.io._table.column import Column
from flawcast.io._table.headers import Header, words
from flawcast.io._table.table import Table

_DEEPEST = 1.5
"""No sizing error explains a reading beyond this many walls."""
_ROUNDING = 0.02
"""Two columns of one depth differ by no more than this share of the wall."""
_DEPTH_WORDS = words("depth tw twd loss penetration")
_NOT_MEASURED = words("limit allowable allowed critical threshold criterion cover burial water")


@dataclass(frozen=True)
class Depths:
    """The depths in a table. There are several columns only if each is of one outage."""

    columns: list[Column]
    fractions: Floats
    """One row per row of the table, and one column for each of ``columns``."""
    unit: str | None
    """As the file has them."""
    outages: list[str]
    """The date in each column's header, if there are several."""


def read(table: Table, wall: float | None) -> Depths:
    """Takes the depths, and asks about any other column that shows a deeper flaw."""
    dated, plain = _dated_columns(table), table.candidates(roles.DEPTH)
    if plain and (len(dated) < 2 or not set(plain) <= dated.keys()):
        dated = {}
    columns = list(dated) or [_depth_column(table, wall)]
    table.used[roles.DEPTH.name] = columns
    values, unit = convert.measured(table, [_without_codes(column) for column in columns])
    depths = np.stack(values, axis=1)
    known = depths.ravel()[(table.live[:, None] & ~np.isnan(depths)).ravel()]
    if not len(known):
        if table.live.any():
            table.warnings.append(f"column {columns[0].name!r} has no depth, so no pit was read")
        return Depths(columns, depths, unit, list(dated.values()))
    unit = unit or _presumed_unit(table, columns[0], known, wall)
    if unit in _units.SHARES:
        fractions = depths / 100 if unit == _units.PERCENT else depths
    else:
        fractions = _over_wall(table, depths, unit, wall)
    for column, own in zip(columns, fractions.T, strict=True):
        _check_range(table, column, own, unit)
    found = Depths(columns, fractions, unit, list(dated.values()))
    if table.given(roles.DEPTH) is None:
        _check_unused(table, found, wall)
    return found


def _dated_columns(table: Table) -> dict[Column, str]:
    """Columns such as "2016 %TW" and "Depth 2020", or "%TW" under each outage's date."""
    found = {}
    for column in table.given(roles.DEPTH) or table.free():
        date, rest = parse_dates.find(column.header.text) or ("", column.header.text)
        date = date or (parse_dates.find(column.above.text) or ("", ""))[0]
        header = Header.parse(rest.replace("()", ""))
        is_depth = (
            not header.words
            or roles.DEPTH.rank(_without(header, {"inspection", "ili"})) is not None
        )
        if date and is_depth:
            found[column] = date
    return found if len(set(found.values())) == len(found) else {}


def _without(header: Header, dropped: frozenset[str] | set[str]) -> Header:
    return replace(header, words=tuple(word for word in header.words if word not in dropped))


def _depth_column(table: Table, wall: float | None) -> Column:
    if len(table.columns) == 1 and re.match(r"\d+$|#", table.columns[0].name):  # no header
        return table.columns[0]
    found = table.candidates(roles.DEPTH) or [
        column
        for column in table.free()
        if content.LATER & set(column.header.words)
        and roles.DEPTH.rank(_without(column.header, content.LATER)) is not None
    ]
    if not found:
        likely = [c for c in table.unexplained() if c.holds_values and _may_be_depths(c)]
        raise table.lack(roles.DEPTH, likely=likely[0] if len(likely) == 1 else None)
    if len(found) > 1 and table.given(roles.DEPTH) is None:
        found = [column for column in found if not content.is_constant(table, column)] or found
        found = _one_depth(table, found, wall)
    table.take(roles.DEPTH, found)
    return found[0]


def _one_depth(table: Table, columns: list[Column], wall: float | None) -> list[Column]:
    """One of several columns that agree through the wall, or else all with the deepest first."""
    each = {column: rough_fractions(table, column, column.header.unit, wall) for column in columns}
    shares = [column for column in columns if column.header.unit in _units.SHARES]
    for share in shares[:1]:
        known = ~np.isnan(each[share]) & table.live
        for scale in (1, 100):  # a workbook holds 35 % as 0.35
            others = [each[column][table.live] for column in columns if column is not share]
            own = scale * each[share][table.live]
            if known.any() and all(
                np.allclose(own, other, rtol=0, atol=_ROUNDING, equal_nan=True) for other in others
            ):
                table.notes.append("The columns of depths agree through the wall.")
                return [share]
    return sorted(columns, key=lambda c: -np.fmax.reduce(each[c][table.live], initial=0))


def rough_fractions(table: Table, column: Column, unit: str | None, wall: float | None) -> Floats:
    """A column as fractions of the wall, with NaN for whatever cannot be read as one."""
    values = content.numbers(table, column, slice(None))
    if unit is None or unit in _units.SHARES:
        return values * _units.SHARES.get(unit or "", np.nan)
    walls = np.full(len(values), np.nan)
    if wall is not None:
        walls[:] = wall * (_units.factor(table.options.to_unit or unit, unit) or np.nan)
    for own in (table.used.get(roles.WALL.name) or table.candidates(roles.WALL))[:1]:
        factor = _units.factor(own.header.unit or unit, unit) or np.nan
        walls = factor * content.numbers(table, own, slice(None))
    with np.errstate(all="ignore"):
        return np.where(walls > 0, values / walls, np.nan)


def _without_codes(column: Column) -> Column:
    """The column with blanks for codes such as PLG, which stand where a tube has no depth."""
    if column.is_plain or not any(map(features.is_status_code, column.distinct[1])):
        return column
    codes, cells = column.distinct
    return replace(column, split=(codes, ["" if features.is_status_code(c) else c for c in cells]))


def _check_range(table: Table, column: Column, fractions: Floats, unit: str) -> None:
    remedy = f"if they are not in {unit}, say so, as with {hint('unit', 'percent')}"
    if unit == _units.PERCENT:
        remedy = f"if it is a code, set {hint('missing', 'VALUE')}"
    table.refuse(column, fractions > _DEEPEST, f"is far deeper than the wall: {remedy}")
    table.refuse(column, fractions < -0.5, f"is no depth: see {hint('missing', 'VALUE')}")
    negative = np.count_nonzero(table.live & (fractions < 0))
    if negative > 2 and negative > np.count_nonzero(table.live & (fractions >= 0)):
        raise table.fault(column, fractions < 0, "is negative, as most are: depths are positive")


def _presumed_unit(table: Table, column: Column, read: Floats, wall: float | None) -> str:
    """Fractions or percent, where the numbers leave no real doubt."""
    has_wall = wall is not None or bool(table.candidates(roles.WALL))
    # Sizing error may carry the odd reading of a long list just through the wall.
    is_within = read.max() <= 1 or (read.max() <= 1.15 and np.mean(read > 1) <= 0.02)
    if not has_wall and is_within and not np.isin(read, (0, 1)).all():
        table.notes.append("Depths have no unit and reach about 1 at most: taken as fractions.")
        return _units.FRACTION
    if not has_wall and np.mean(read >= 3) >= 0.75 and 10 <= read.max() <= 100:
        table.notes.append("Depths have no unit and reach 10 to 100: taken as percent.")
        return _units.PERCENT
    raise InputError(
        f"ambiguous: column {column.name!r} has no unit, and its depths of {read.min():g} to "
        f"{read.max():g} could be percent, fractions of the wall or lengths. Set "
        f"{hint('unit', 'percent')}, or 'fraction', or a length such as 'mm' with the wall"
    )


def _over_wall(table: Table, depths: Floats, unit: str, wall: float | None) -> Floats:
    column = table.take(roles.WALL)
    if column is not None:
        walls = convert.convert_to(table, column.name, convert.lengths(table, column), unit)
        if wall is not None:
            walls = np.where(np.isnan(walls), wall / convert.final_unit(table, unit)[0], walls)
        table.refuse(column, ~(walls > 0) & ~np.isnan(depths).all(axis=1), "is not a wall")
    elif wall is not None:
        walls = np.full(len(depths), wall / convert.final_unit(table, unit)[0])
    else:
        raise InputError(f"depths in {unit} need the wall: set {hint('wall', 'THICKNESS')}")
    with np.errstate(all="ignore"):
        fractions = depths / walls[:, None]
    read = fractions[table.live[:, None] & ~np.isnan(depths)]
    if np.median(read) > 1 or 0 < read.max() < 1 / 25:
        raise InputError(
            f"the units look mixed up: the deepest pit is {read.max():.3g} times the wall. "
            + advice(float(read.max()) / 0.5, unit)
        )
    table.notes.append(f"Depths in {unit} were divided by the wall.")
    return fractions


def _may_be_depths(column: Column) -> bool:
    header = column.header
    if content.is_derived(header) or _NOT_MEASURED & set(header.words):
        return False
    rest = _without(header, content.EARLIER | content.LATER | {"measured", "actual", "reading"})
    is_bare = not any(word.isalpha() for word in rest.words)
    is_bare &= bool(header.words) or header.unit in _units.SHARES
    return is_bare or bool(_DEPTH_WORDS & set(header.words))


def _check_unused(table: Table, depths: Depths, wall: float | None) -> None:
    """Asks about another column of depths, if it shows a deeper flaw than any that was read."""
    others = [c for c in table.unexplained() if c.holds_values and _may_be_depths(c)]
    deepest = np.fmax.reduce(depths.fractions[table.live], axis=None) if others else 0
    is_flat = bool(others) and content.is_constant(table, depths.columns[0])
    for column in (column for column in others if not content.is_constant(table, column)):
        own = rough_fractions(table, column, column.header.unit or depths.unit, wall)
        own = np.where(table.live & (own <= _DEEPEST), own, np.nan)
        is_earlier = content.EARLIER & set(column.header.words)
        is_deeper = own > deepest + (5 if is_earlier else 1) * _ROUNDING  # sizing errors differ
        if is_flat or is_deeper.any():
            name = table.choice(column)
            sign = "varies as depths do" if is_flat else f"is deeper in {table.places(is_deeper)}"
            raise InputError(
                f"ambiguous: column {column.name!r} {sign}, unlike column "
                f"{depths.columns[0].name!r}. Choose it with {hint('columns', {'depth': name})}, "
                f"or set {hint('ignore', name)}"
            )
