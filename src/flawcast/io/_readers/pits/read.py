"""Reads lists of pit depths."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flawcast import _checks, _units
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import read_only
from flawcast.io import _limits
from flawcast.io._data import Data
from flawcast.io._formats import parse
from flawcast.io._options import ReadOptions, hint
from flawcast.io._readers.thickness import scale
from flawcast.io._source import Source, counted, some
from flawcast.io._table import convert
from flawcast.io._table.calendar import Calendar, parse_date
from flawcast.io._table.column import Codes, Column, Names
from flawcast.io._table.headers import UNIT, Role
from flawcast.io._table.opening import open_table
from flawcast.io._table.table import Table

_OF_DEPTH = "pit wall metal measured reported peak max flaw defect indication corrosion through"
_DEPTH = Role(
    "depth",
    f"depth | {_OF_DEPTH} feature anomaly relative loss nominal thickness d",
    f"loss penetration tw twd | {_OF_DEPTH} thickness",
    "% fraction d size reading measurement | pit",
)
_WALL = Role("wall", "wall thickness nominal | tube pipe t local")
_OUTAGE = Role(
    "outage",
    "outage campaign | id name date years inspection",
    "inspection date years run efpy | id",
    is_text=True,
)
_TUBE = Role("tube", "tube | id name", is_text=True)
_PIT = Role("pit", "pit indication flaw defect anomaly | id name", is_text=True)
_COUNT = Role("count", "count frequency quantity qty pits | id pit")
_FEATURE = Role("feature", "type feature event description identification class anomaly | id")
_ROLES = (_DEPTH, _WALL, _OUTAGE, _TUBE, _PIT, _COUNT, _FEATURE, UNIT)
_NOT_A_PIT = re.compile(r"(?i)\b(weld|dent|dnt|valve|crack|bend|tee|lamination|ovality|flange)s?\b")
_IS_A_PIT = re.compile(r"(?i)loss|corrosion|pit")
_OUTAGE_DAYS = 45
_DEEPEST = 1.5
"""No sizing error explains a reading beyond this many walls."""


@dataclass(frozen=True, repr=False, eq=False)
class Pits(Data):
    """Measured pit depths. The list of one outage converts to an array of them."""

    depths: Floats
    """As fractions of the wall."""
    outage: NDArray[Any] | None
    """The outage of each reading, if the file has them."""
    pit: NDArray[Any] | None
    """The name of each reading's pit, if the file identifies them."""
    outages: tuple[str, ...]
    """Every outage in order, including any in which no pit was found."""
    source: Source
    times: tuple[float, ...] | None = None
    """The time of each of ``outages`` in years: a decimal calendar year, EFPY or an age."""
    tube: NDArray[Any] | None = None
    """The name of each reading's tube."""
    repaired: NDArray[np.bool_] | None = None
    """Whether each reading's pit was plugged or repaired after that outage."""
    length: Floats | None = None
    """Each pit's axial length in mm. Here and below, NaN stands for a blank cell."""
    wall: Floats | None = None
    """The wall at each pit in mm."""
    joint: NDArray[Any] | None = None
    """The name of each reading's pipe joint."""
    distance: Floats | None = None
    """Each pit's distance from the upstream girth weld in m."""
    clock: Floats | None = None
    """Each pit's clock position in hours, from 0 up to 12."""

    def by_outage(self, *, new_only: bool = True) -> dict[str, Floats]:
        """Each outage's depths. With ``new_only``, an identified pit counts where first seen."""
        if self.outage is None:
            return {"all": self.depths}
        order = pd.Index(self.outages).get_indexer(self.outage)
        frame = pd.DataFrame({"order": order, "depth": self.depths, "pit": self.pit})
        if new_only and self.pit is not None:
            first = frame.groupby("pit")["order"].transform("min")
            frame = frame[(frame["order"] == first) | (frame["pit"] == "")]
        found = {place: group.to_numpy() for place, group in frame.groupby("order")["depth"]}
        return {name: read_only(found.get(n, np.empty(0))) for n, name in enumerate(self.outages)}

    def __len__(self) -> int:
        return len(self.depths)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        if len(self.outages) > 1:
            raise InputError(
                f"{self.source.name} lists outages {some(self.outages)}. Take one from "
                "by_outage(), or pool them with .depths"
            )
        return np.array(self.depths, dtype=dtype, copy=copy)

    def _lines(self) -> list[str]:
        deepest = f", the deepest {100 * self.depths.max():.3g} % of the wall" if len(self) else ""
        outages = f" in {counted(len(self.outages), 'outage')}" if self.outages else ""
        return [f"{counted(len(self), 'pit')}{outages}{deepest}.", *self.source._lines()]


def read_pits(
    source: Any,
    *,
    wall: float | None = None,
    day_first: bool | None = None,
    **options: Unpack[ReadOptions],
) -> Pits:
    """Reads pit depths as fractions of the wall. A header without rows is a clean inspection.

    Args:
        source: The path of a text file or workbook, an open file, or a pandas or Polars frame.
        wall: The wall, for depths that are lengths and have no wall beside them. It is in their
            unit, or in ``to_unit``.
        day_first: Whether 01/06/2008 is in June, for putting dated outages in order.
        options: See :class:`ReadOptions`. The roles for ``columns`` are depth, wall, outage, tube,
            pit, count, feature and unit.
    """
    wall = None if wall is None else _checks.number("wall", wall, above=0)
    with open_table(source, _ROLES, options) as table:
        convert.unit_column(table)
        column = _depth_column(table)
        depths = _fractions(table, column, wall)
        found = ~np.isnan(depths)
        _check_features(table, found)
        outage, outages = _outages(table, found, day_first)
        counts = _counts(table, found)
        table.skip(~found, convert.NO_VALUE)
        rows = np.repeat(np.flatnonzero(table.live), counts[table.live])
        pit = _identities(table, outage, rows)
        return Pits(
            read_only(depths[rows]),
            None if outage is None else read_only(outage[rows].to_numpy()),
            None if pit is None else read_only(pit[rows].to_numpy()),
            outages,
            table.account("a row a pit", "fraction of wall"),
        )


def _depth_column(table: Table) -> Column:
    if len(table.columns) == 1 and re.match(r"\d+$|#", table.columns[0].name):  # no header
        table.take(_DEPTH, table.columns)
        return table.columns[0]
    return table.need(_DEPTH)


def _fractions(table: Table, column: Column, wall: float | None) -> Floats:
    (depths,), unit = convert.measured(table, [column])
    read = depths[table.live & ~np.isnan(depths)]
    if not len(read):
        if table.live.any():
            table.doubts.append(f"column {column.name!r} has no depth, so no pit was read")
        return depths
    unit = unit or _presumed_unit(table, column, read, wall)
    if unit in _units.SHARES:
        fractions = depths / 100 if unit == _units.PERCENT else depths
    else:
        fractions = _over_wall(table, depths, unit, wall)
    advice = f"if they are not in {unit}, say so, as with {hint('unit', 'percent')}"
    table.refuse(column, fractions > _DEEPEST, f"is far deeper than the wall: {advice}")
    table.refuse(column, fractions < -0.5, f"is no depth: see {hint('missing', 'VALUE')}")
    if (fractions[table.live] < 0).sum() > max(len(read) / 2, 2):
        raise table.fault(column, fractions < 0, "is negative, as most are: depths are positive")
    return fractions


def _presumed_unit(table: Table, column: Column, read: Floats, wall: float | None) -> str:
    """Fractions or percent, where the numbers leave no real doubt."""
    has_wall = wall is not None or bool(table.candidates(_WALL))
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
    column = table.take(_WALL)
    if column is not None:
        walls = convert.convert_to(table, column, convert.lengths(table, column), unit)
        if wall is not None:
            walls = np.where(np.isnan(walls), wall / convert.final_unit(table, unit)[0], walls)
        table.refuse(column, ~(walls > 0) & ~np.isnan(depths), "is not a wall")
    elif wall is not None:
        walls = np.full(len(depths), wall / convert.final_unit(table, unit)[0])
    else:
        raise InputError(f"depths in {unit} need the wall, such as {hint('wall', 1.2)}")
    with np.errstate(all="ignore"):
        fractions = depths / walls
    read = fractions[table.live & ~np.isnan(depths)]
    if np.median(read) > 1 or 0 < read.max() < 1 / 25:
        raise InputError(
            f"the units look mixed up: the deepest pit is {read.max():.3g} times the wall. "
            + scale.advice(float(read.max()) / 0.5, unit)
        )
    table.notes.append(f"Depths in {unit} were divided by the wall.")
    return fractions


def _check_features(table: Table, found: Any) -> None:
    """Refuses a list in which dents, say, have depths too, unless the user has filtered it."""
    filtered = [table.named(name) for name in table.options.where]
    for column in table.candidates(_FEATURE):
        if column not in filtered:
            table.refuse(
                column,
                found & column.where(_names_other_feature),
                "has a depth, but is not metal loss. Choose the rows, such as "
                + hint("where", {column.name: "metal loss"}),
            )


def _names_other_feature(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_NOT_A_PIT.search(cell)) and not _IS_A_PIT.search(cell)


def _counts(table: Table, found: Any) -> Codes:
    """How many pits each row stands for."""
    column = table.take(_COUNT)
    if column is None:
        return np.ones(len(found), dtype=np.intp)
    counts = np.where(found & table.live, convert.quantity(table, column).values, 0)
    table.refuse(column, ~(counts >= 0) | (counts != np.floor(counts)), "is not a count of pits")
    _limits.check(np.minimum(counts, 1e18).sum(), _limits.ROWS, "pits")
    return counts.astype(np.intp)


def _outages(
    table: Table, found: Any, day_first: bool | None
) -> tuple[Names | None, tuple[str, ...]]:
    """The outage of each row, and all outages in order."""
    if (column := table.take(_OUTAGE)) is None:
        return None, ()
    marked = column.where(lambda cell: parse.kind(cell) is parse.Kind.MARKER)
    table.refuse(column, found & marked, "does not name an outage")
    typed = convert.identifiers(table, [column], found)
    outage = Names.merged(typed.codes, [parse.tidy(name) for name in typed.labels])
    names = [name for name in outage.labels[pd.unique(outage.codes[table.live & ~marked])] if name]
    if len(names) < 2 or not all(map(parse_date, names)) or all(map(parse.number, names)):
        return outage, _in_order(table, names)
    calendar = Calendar(table, day_first, names, column)
    dated = sorted((calendar.day("the outage", name), name) for name in names)
    firsts = {dated[0][1]: dated[0][1]}
    for (before, last), (day, name) in pairwise(dated):
        firsts[name] = firsts[last] if day - before <= _OUTAGE_DAYS else name
    outages = tuple(dict.fromkeys(firsts.values()))
    if len(outages) < len(names):
        table.notes.append(f"Dates up to {_OUTAGE_DAYS} days apart were taken as one outage.")
    return Names.merged(outage.codes, [firsts.get(name, "") for name in outage.labels]), outages


def _in_order(table: Table, names: list[str]) -> tuple[str, ...]:
    """Outages by number if they are named alike, or else as they come."""
    numbers = {name: number.smaller for name in names if (number := parse.number(name))}
    if len(numbers) == len(names):
        return tuple(sorted(names, key=numbers.__getitem__))
    if len({re.sub(r"\d", "", name) for name in names}) == 1:
        return tuple(sorted(names, key=lambda n: [d.zfill(20) for d in re.findall(r"\d+", n)]))
    if len(names) > 1:
        table.notes.append(f"Outages are taken in the file's order: {some(names)}.")
    return tuple(names)


def _identities(table: Table, outage: Names | None, rows: Codes) -> Names | None:
    """What tells one pit from another, if anything does within an outage."""
    columns = [*(table.given(_TUBE) or table.candidates(_TUBE)[:1])]
    pit = table.given(_PIT) or [c for c in [table.take(_PIT)] if c]
    if not columns + pit:
        return None
    names = (columns + pit)[0].names
    for column in (columns + pit)[1:]:
        names = names.joined(column.names)
    keys = (names if outage is None else names.joined(outage))[rows]
    codes = keys.codes[~names[rows].blanks()]
    if len(np.unique(codes)) < len(codes):
        if pit or outage is not None:
            table.doubts.append(
                f"{some([c.name for c in columns + pit])} repeats within an outage, so it does not "
                "identify pits, and every row counts as a new pit. Name the columns that do, as "
                f"with {hint('columns', {'pit': ['tube', 'elevation']})}"
            )
        table.used.pop(_PIT.name, None)
        return None
    table.used |= {role.name: each for role, each in ((_TUBE, columns), (_PIT, pit)) if each}
    return names
