"""Reads sizing trials: pairs of a measured and a true value."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast._result import read_only
from flawcast.io._data import Data
from flawcast.io._options import ReadOptions
from flawcast.io._source import Source
from flawcast.io._table import convert
from flawcast.io._table.headers import UNIT, Role
from flawcast.io._table.opening import open_table

_SIZED = "depth thickness size length wall value defect flaw"
_MEASURED = Role(
    "measured", f"measured measurement field reported reading indicated ndt nde ili ut | {_SIZED}"
)
_TRUE = Role(
    "true", f"true actual lab laboratory reference destructive known truth | {_SIZED} measured"
)
_BLOCK = Role("block", "block batch group | id name", is_text=True)


@dataclass(frozen=True, repr=False, eq=False)
class SizingTrial(Data):
    """Pairs of a measured and a true value, perhaps in blocks.

    Args:
        measured: What the method measured, in ``unit``.
        true: The true value of each.
        block: The block of each pair, if the file has blocks.
        unit: The unit of length.
        source: The reader's account of the file.
    """

    measured: Floats
    true: Floats
    block: NDArray[Any] | None
    unit: str | None
    source: Source

    def _lines(self) -> list[str]:
        pairs = counted(len(self.true), "pair")
        return [f"{pairs} of measured and true values.", *self.source._lines()]


def read_sizing(source: Any, **options: Unpack[ReadOptions]) -> SizingTrial:
    """Reads pairs of measured and true values.

    Args:
        source: The path of a text file or workbook, an open file, or a pandas or Polars frame.
        options: See :class:`ReadOptions`. The roles for ``columns`` are measured, true and block.

    Returns:
        The pairs, in one unit.
    """
    with open_table(source, (_MEASURED, _TRUE, _BLOCK, UNIT), options) as table:
        convert.unit_column(table)
        (measured, true), unit = convert.measured(table, [table.need(_MEASURED), table.need(_TRUE)])
        factor, unit = convert.final_unit(table, unit)
        table.skip(np.isnan(measured) | np.isnan(true), convert.NO_VALUE)
        if not (rows := table.live).any():
            raise InputError("there is no complete row below the header")
        with np.errstate(all="ignore"):
            ratio = np.median(np.abs(measured[rows])) / np.median(np.abs(true[rows]))
        if ratio > 8 or ratio < 1 / 8:
            table.warnings.append(
                f"measured values are {ratio:.3g} times the true: check the units"
            )
        column = table.take(_BLOCK)
        column = None if column is None or column.blanks()[rows].all() else column
        blocks = convert.identifiers(table, [column], rows) if column else None
        return SizingTrial(
            read_only(convert.scaled(measured[rows], factor)),
            read_only(convert.scaled(true[rows], factor)),
            None if blocks is None else read_only(blocks[rows].to_numpy()),
            unit,
            table.account("one row per pair", unit),
        )
