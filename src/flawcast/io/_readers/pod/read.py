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
from flawcast.io._options import ReadOptions
from flawcast.io._readers.pod.results import (
    FLAW,
    HIT,
    INSPECTOR_WORDS,
    SIGNAL,
    result_columns,
    results_in,
)
from flawcast.io._source import Source
from flawcast.io._table import content, convert
from flawcast.io._table.column import Column, Names
from flawcast.io._table.headers import UNIT, Role
from flawcast.io._table.opening import open_table
from flawcast.io._table.table import Table

_SIZE = Role("size", "size length depth height area | crack flaw defect true actual target a", "a")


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
    with open_table(source, (_SIZE, HIT, SIGNAL, FLAW, UNIT), options) as table:
        convert.unit_column(table)
        sizes = _size_column(table)
        (size,), unit = convert.measured(table, [sizes])
        table.refuse(sizes, size < 0, "is negative, but must be a size")
        factor, unit = convert.final_unit(table, unit)
        role, columns = result_columns(table, size)
        table.used[role.name] = columns
        responses = np.stack([results_in(table, role, column, size) for column in columns])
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
            read_only(responses[is_result] == 1) if role is HIT else None,
            read_only(responses[is_result]) if role is SIGNAL else None,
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


def _has_one_size(table: Table, column: Column, sizes: Column) -> bool:
    """Whether each specimen, say, has one flaw, so that its number is the flaw's."""
    return not content.varies_within(table, sizes, content.keys(table, [column]))


def _flaws(table: Table, sizes: Column) -> Names:
    """The flaw of each row. One number with two sizes is two flaws, as on two specimens."""
    given = table.given(FLAW)
    ranks = {c: rank for c in table.unexplained() if (rank := FLAW.rank(c.header)) is not None}
    repeats = [c for c in table.unexplained() if INSPECTOR_WORDS & set(c.header.words)]
    repeats = [c for c in repeats if content.count_distinct(content.keys(table, [c])) > 1]
    columns = [c for c in ranks if not content.is_counter(table, c) or not repeats]
    columns = [c for c in columns if content.count_distinct(content.keys(table, [c])) > 1]
    is_flaw = any(ranks[column] == 0 or _has_one_size(table, column, sizes) for column in columns)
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
            table.used[FLAW.name] = columns
    firsts = rows[np.unique(numbers, return_index=True)[1]]
    labels = [f"row {table.row_number(row)}" for row in firsts]
    if len(columns) == 1 and len(set(own := columns[0].names[firsts].to_numpy())) == len(firsts):
        labels = list(own)
    codes = np.zeros(len(table.live), dtype=np.intp)
    codes[rows] = numbers
    return Names(codes, np.array(labels, dtype=object))
