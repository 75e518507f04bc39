"""Reads detection trials: hits and misses, or signals, against the size of each flaw."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast._result import read_only
from flawcast.io._data import Data
from flawcast.io._formats import parse
from flawcast.io._options import ReadOptions, hint
from flawcast.io._source import Source, some
from flawcast.io._table import content, convert
from flawcast.io._table.column import Column, Names
from flawcast.io._table.headers import UNIT, Header, Role, words
from flawcast.io._table.opening import open_table
from flawcast.io._table.table import Table

_SIZE = Role("size", "size length depth height area | crack flaw defect true actual target a", "a")
_HIT = Role(
    "hit",
    "hit detected found detection detect | miss missed flaw n y",
    "result outcome | inspection",
)
_SIGNAL = Role("signal", "signal ahat amplitude response | peak measured v mv volts db fsh")
_OUTCOMES = {
    **dict.fromkeys(("1", "hit", "h", "yes", "y", "true", "detected", "found"), 1.0),
    **dict.fromkeys(("0", "miss", "missed", "m", "no", "n", "false"), 0.0),
    **dict.fromkeys(("not detected", "not found", "undetected", "nd", "ndd"), 0.0),
}
_FLAW = Role(
    "flaw",
    "flaw crack defect notch target indication | id name",
    "id specimen sample site | name",
    is_text=True,
    unitless=True,
)
_INSPECTOR_WORDS = words(
    "inspector inspection operator team examiner analyst technician lab run trial repeat pass"
)
_PROPERTIES = words(
    "surface breaking open painted coated coating embedded real artificial fatigue weld valid used "
    "include included exclude excluded verified confirmed sectioned present flawed blank type"
)
"""The words of yes-or-no columns that describe the flaw, and not what was found."""


@dataclass(frozen=True, repr=False, eq=False)
class PodTrial(Data):
    """The results of a detection trial, one per inspection of a flaw.

    Args:
        size: The flaw's size, in ``unit``.
        hit: Whether it was detected. It is None if the trial recorded signals.
        signal: The signal that it gave, or None.
        unit: The unit of the sizes.
        source: The reader's account of the file.
        flaw: The name of each result's flaw, if any flaw was inspected more than once.
    """

    size: Floats
    hit: NDArray[np.bool_] | None
    signal: Floats | None
    unit: str | None
    source: Source
    flaw: NDArray[Any] | None = None

    def _lines(self) -> list[str]:
        outcome = "with their signals" if self.hit is None else f"{self.hit.sum():,} detected"
        what = counted(len(self.size), "flaw")
        if self.flaw is not None:
            what = f"{len(self.size):,} inspections of {counted(len(set(self.flaw)), 'flaw')}"
        return [f"{what}, {outcome}.", *self.source._lines()]


def read_pod(source: Any, **options: Unpack[ReadOptions]) -> PodTrial:
    """Reads hits and misses, or signals, against flaw size.

    A flaw may be inspected several times: in a column for each inspector, or on several rows.

    Args:
        source: The path of a text file or workbook, an open file, or a pandas or Polars frame.
        options: See :class:`ReadOptions`. The roles for ``columns`` are size, hit, signal and
            flaw. Hits and signals may be in several columns.

    Returns:
        The trial. Give its ``flaw`` to the fit, so that repeats do not count as new flaws.
    """
    with open_table(source, (_SIZE, _HIT, _SIGNAL, _FLAW, UNIT), options) as table:
        convert.unit_column(table)
        sizes = _size_column(table)
        (size,), unit = convert.measured(table, [sizes])
        table.refuse(sizes, size < 0, "is negative, but must be a size")
        factor, unit = convert.final_unit(table, unit)
        role, columns = _responses(table, size)
        table.used[role.name] = columns
        responses = np.stack([_response(table, role, column, size) for column in columns])
        is_result = ~np.isnan(responses) & ~np.isnan(size)
        table.skip(~np.any(is_result, axis=0), convert.NO_VALUE)
        if not table.live.any():
            raise InputError("there is no complete row below the header")
        is_result &= table.live
        rows = np.nonzero(is_result)[1]
        flaw = _flaws(table, sizes)[rows].to_numpy()
        layout = "one row per result" if len(columns) == 1 else "one column per inspector"
        is_repeated = len(pd.unique(flaw)) < len(flaw)
        return PodTrial(
            read_only(convert.scaled(size[rows], factor)),
            read_only(responses[is_result] == 1) if role is _HIT else None,
            read_only(responses[is_result]) if role is _SIGNAL else None,
            unit,
            table.account(layout, unit),
            read_only(flaw) if is_repeated else None,
        )


def _size_column(table: Table) -> Column:
    found = table.candidates(_SIZE)
    if len(found) > 1 and table.given(_SIZE) is None:
        found = [column for column in found if not content.is_constant(table, column)] or found
    if (column := table.take(_SIZE, found)) is None:
        raise table.lack(_SIZE)
    return column


def _responses(table: Table, size: Floats) -> tuple[Role, list[Column]]:
    """The one column of hits or of signals, or one for each inspector."""
    given = [(role, columns) for role in (_HIT, _SIGNAL) if (columns := table.given(role))]
    if len(given) == 1:
        return given[0]
    rivals = [(role, column) for role in (_HIT, _SIGNAL) for column in table.candidates(role)]
    others = [column for column in table.unexplained() if _FLAW.rank(column.header) is None]
    outcomes = [column for column in others if _holds_outcomes(table, column)]
    named = [column for column in outcomes if _is_inspector(column, _HIT)]
    if len(named) > 1 and all(column in named for _, column in rivals):
        return _HIT, named
    if len(rivals) > 1:
        raise table.ambiguity(rivals)
    signals = [
        c for c in others if c not in outcomes and c.holds_values and _is_inspector(c, _SIGNAL)
    ]
    if (
        len(signals) > 1
        and not rivals
        and not outcomes
        and len({c.header.unit for c in signals}) == 1
    ):
        return _SIGNAL, signals
    if rivals:
        return rivals[0][0], [rivals[0][1]]
    if len(outcomes) > 1:
        _check_inspectors(table, outcomes, size)
        return _HIT, outcomes
    numbers = [c for c in others if c.holds_values and _follows_size(table, c, size)]
    if outcomes or not numbers:
        raise table.lack(_HIT, _SIGNAL, likely=outcomes[0] if outcomes else None)
    raise table.lack(_SIGNAL, _HIT, likely=numbers[0] if len(numbers) == 1 else None)


def _is_inspector(column: Column, role: Role) -> bool:
    """Whether a header is like "Inspector 2", "Hit A" or "Signal (Ann)"."""
    own = column.header.words
    if _INSPECTOR_WORDS & set(own) and len(own) > 1 and "id" not in own:
        return True
    is_result = any(role.rank(Header.parse(word)) == 0 for word in own)
    return is_result and (role is _HIT or any(len(word) == 1 or word.isdigit() for word in own))


def _holds_outcomes(table: Table, column: Column) -> bool:
    """Whether nearly every cell is a hit or a miss, and the header names nothing else."""
    header = column.header
    if content.is_statistic(header) or content.is_coordinate(header):
        return False
    if _PROPERTIES & set(header.words) or header.unit:
        return False
    outcomes = _outcomes(table, column)[table.live]
    return bool((outcomes >= 0).sum() >= max(9 * (outcomes < 0).sum(), 1))


def _follows_size(table: Table, column: Column, size: Floats) -> bool:
    """Whether a column's numbers grow with the size of the flaw, and do not just count the rows."""
    pairs = pd.DataFrame({"size": size, "value": content.numbers(table, column, slice(None))})
    ranks = pairs[table.live].dropna().rank()
    is_rising = ((ranks["size"] - ranks["size"].mean()) * ranks["value"]).sum() > 0
    return bool(is_rising) and not content.is_counter(table, column)


def _check_inspectors(table: Table, columns: list[Column], size: Floats) -> None:
    """Asks about a column of yes and no in which larger flaws are not found more often."""
    for column in columns:
        found = _outcomes(table, column)
        hit, missed = (size[table.live & (found == value) & ~np.isnan(size)] for value in (1, 0))
        larger = np.searchsorted(np.sort(missed), hit) + np.searchsorted(
            np.sort(missed), hit, "right"
        )
        if not larger.sum() > 1.4 * len(hit) * len(missed):  # a hit is the larger of 70 % of pairs
            names = [table.choice(each) for each in columns]
            raise InputError(
                f"ambiguous: columns {some(names)} hold yes and no, but {column.name!r} does not "
                f"follow the size as an inspector's results do. Set "
                f"{hint('ignore', table.choice(column))}, or list the inspectors, as with "
                + hint("columns", {"hit": names})
            )


def _outcomes(table: Table, column: Column) -> Floats:
    """1 for a hit, 0 for a miss, NaN for no result, and -1 for anything else."""

    def outcome(cell: Any) -> float:
        number = parse.number(cell)
        word = f"{number.smaller:g}" if number else parse.tidy(parse.text(cell)).lower()
        return _OUTCOMES.get(word, np.nan if convert.is_missing(table, cell) else -1.0)

    codes, cells = column.distinct
    return np.array([outcome(cell) for cell in cells], dtype=float)[codes]


def _response(table: Table, role: Role, column: Column, size: Floats) -> Floats:
    if role is _HIT:
        found = _outcomes(table, column)
        table.refuse(column, found < 0, "is neither a hit nor a miss: write 1 or 0, or yes or no")
    else:
        found = convert.quantity(table, column).values
    if (lost := np.isnan(found) & ~np.isnan(size) & table.live).any():
        table.warnings.append(
            f"skipped flaws with no {role.name} in column {column.name!r}, in "
            f"{table.places(lost)}. If they were missed, enter that, since leaving out misses "
            "flatters the method"
        )
    return found


def _flaws(table: Table, sizes: Column) -> Names:
    """The flaw of each row. One number with two sizes is two flaws, as on two specimens."""
    given = table.given(_FLAW)
    ranks = {c: rank for c in table.unexplained() if (rank := _FLAW.rank(c.header)) is not None}
    repeats = [c for c in table.unexplained() if _INSPECTOR_WORDS & set(c.header.words)]
    repeats = [c for c in repeats if content.count_distinct(content.keys(table, [c])) > 1]
    columns = [c for c in ranks if not content.is_counter(table, c) or not repeats]
    columns = [c for c in columns if content.count_distinct(content.keys(table, [c])) > 1]
    is_flaw = any(ranks[column] == 0 or "id" in column.header.words for column in columns)
    rows = np.flatnonzero(table.live)
    numbers = np.arange(len(rows))
    if given or (given is None and (is_flaw or repeats)):
        columns = given or columns
        groups = content.keys(table, [*columns, sizes])
        if not (given or is_flaw):  # an inspector's second flaw of one size is another flaw
            within = pd.Series(groups).groupby(content.keys(table, repeats, groups)).cumcount()
            groups = groups * len(rows) + within.to_numpy()
        numbers = pd.factorize(groups)[0]
        if columns and content.count_distinct(numbers) < len(rows):
            table.used[_FLAW.name] = columns
    firsts = rows[np.unique(numbers, return_index=True)[1]]
    labels = [f"row {table.row_number(row)}" for row in firsts]
    if len(columns) == 1 and len(set(own := columns[0].names[firsts].to_numpy())) == len(firsts):
        labels = list(own)
    codes = np.zeros(len(table.live), dtype=np.intp)
    codes[rows] = numbers
    return Names(codes, np.array(labels, dtype=object))
