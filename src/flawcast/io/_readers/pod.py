"""Reads trials of an inspection method: what it detected, and how it sized."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import read_only
from flawcast.io._data import Data
from flawcast.io._formats import parse
from flawcast.io._options import ReadOptions
from flawcast.io._source import Source, counted
from flawcast.io._table import convert
from flawcast.io._table.column import Column
from flawcast.io._table.headers import UNIT, Role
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
_SIZED = "depth thickness size length wall value defect flaw"
_MEASURED = Role(
    "measured", f"measured measurement field reported reading indicated ndt nde ili ut | {_SIZED}"
)
_TRUE = Role(
    "true", f"true actual lab laboratory reference destructive known truth | {_SIZED} measured"
)
_BLOCK = Role("block", "block batch group | id name", is_text=True)


@dataclass(frozen=True, repr=False, eq=False)
class PodTrial(Data):
    """Flaws of known size, each with a ``hit`` or miss, or else with a ``signal``."""

    size: Floats
    hit: NDArray[np.bool_] | None
    signal: Floats | None
    unit: str | None
    source: Source
    flaw: NDArray[Any] | None = None
    """The flaw that each result belongs to, if any flaw was inspected more than once."""

    def _lines(self) -> list[str]:
        outcome = "with their signals" if self.hit is None else f"{self.hit.sum():,} detected"
        return [f"{counted(len(self.size), 'flaw')}, {outcome}.", *self.source._lines()]


@dataclass(frozen=True, repr=False, eq=False)
class SizingTrial(Data):
    """Pairs of a measured and a true value, perhaps in blocks."""

    measured: Floats
    true: Floats
    block: NDArray[Any] | None
    unit: str | None
    source: Source

    def _lines(self) -> list[str]:
        pairs = counted(len(self.true), "pair")
        return [f"{pairs} of measured and true values.", *self.source._lines()]


def read_pod(source: Any, **options: Unpack[ReadOptions]) -> PodTrial:
    """Reads hits and misses, or signals, against flaw size.

    Args:
        source: The path of a text file or workbook, an open file, or a pandas or Polars frame.
        options: See :class:`ReadOptions`. The roles for ``columns`` are size, hit and signal.
    """
    with open_table(source, (_SIZE, _HIT, _SIGNAL, UNIT), options) as table:
        convert.unit_column(table)
        sizes = table.need(_SIZE)
        (size,), unit = convert.measured(table, [sizes])
        table.refuse(sizes, size < 0, "is negative, but must be a size")
        factor, unit = convert.final_unit(table, unit)
        role, column = _response(table)
        response = _hits(table, column) if role is _HIT else convert.quantity(table, column).values
        if (lost := np.isnan(response) & ~np.isnan(size) & table.live).any():
            table.doubts.append(
                f"skipped flaws with no {role.name}, in {table.places(lost)}. If they were missed, "
                "enter that, since leaving out misses flatters the method"
            )
        rows = _complete(table, size, response)
        return PodTrial(
            read_only(convert.scaled(size[rows], factor)),
            read_only(response[rows] == 1) if role is _HIT else None,
            read_only(response[rows]) if role is _SIGNAL else None,
            unit,
            table.account("a row a flaw", unit),
        )


def read_sizing(source: Any, **options: Unpack[ReadOptions]) -> SizingTrial:
    """Reads pairs of measured and true values.

    Args:
        source: The path of a text file or workbook, an open file, or a pandas or Polars frame.
        options: See :class:`ReadOptions`. The roles for ``columns`` are measured, true and block.
    """
    with open_table(source, (_MEASURED, _TRUE, _BLOCK, UNIT), options) as table:
        convert.unit_column(table)
        (measured, true), unit = convert.measured(table, [table.need(_MEASURED), table.need(_TRUE)])
        factor, unit = convert.final_unit(table, unit)
        rows = _complete(table, measured, true)
        with np.errstate(all="ignore"):
            ratio = np.median(np.abs(measured[rows])) / np.median(np.abs(true[rows]))
        if ratio > 8 or ratio < 1 / 8:
            table.doubts.append(f"measured values are {ratio:.3g} times the true: check the units")
        column = table.take(_BLOCK)
        column = None if column is None or column.blanks()[rows].all() else column
        blocks = convert.identifiers(table, [column], rows) if column else None
        return SizingTrial(
            read_only(convert.scaled(measured[rows], factor)),
            read_only(convert.scaled(true[rows], factor)),
            None if blocks is None else read_only(blocks[rows].to_numpy()),
            unit,
            table.account("a row a pair", unit),
        )


def _response(table: Table) -> tuple[Role, Column]:
    """Takes the one column of hits or of signals."""
    roles = [role for role in (_HIT, _SIGNAL) if table.given(role)] or [_HIT, _SIGNAL]
    rivals = [(role, column) for role in roles for column in table.candidates(role)]
    if not rivals:
        raise table.lack(_HIT, _SIGNAL)
    if len(rivals) > 1:
        raise table.ambiguity(rivals)
    role, column = rivals[0]
    table.take(role, [column])
    return role, column


def _hits(table: Table, column: Column) -> Floats:
    def outcome(cell: Any) -> float:
        number = parse.number(cell)
        word = f"{number.smaller:g}" if number else parse.tidy(parse.text(cell)).lower()
        return _OUTCOMES.get(word, np.nan if convert.is_missing(table, cell) else -1.0)

    codes, cells = column.distinct
    hits = np.array([outcome(cell) for cell in cells], dtype=float)[codes]
    table.refuse(column, hits < 0, "is neither a hit nor a miss: write 1 or 0, or yes or no")
    return hits


def _complete(table: Table, first: Floats, second: Floats) -> NDArray[np.bool_]:
    """The rows that have both values."""
    table.skip(np.isnan(first) | np.isnan(second), convert.NO_VALUE)
    if not table.live.any():
        raise InputError("there is no complete row below the header")
    return table.live
