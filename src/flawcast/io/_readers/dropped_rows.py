"""Looks again at the rows that were skipped, for a flaw that they may hide."""

import re
from collections.abc import Sequence

import numpy as np

from flawcast.io._formats.grid import count_values, line_of
from flawcast.io._table import content
from flawcast.io._table.column import Column, Mask
from flawcast.io._table.non_data_rows import NOTES, TOTALS
from flawcast.io._table.table import Table

_EXTREME = re.compile(r"(?i)\W*(overall )?(min|max|lowest|highest|deepest|thinnest|worst)")
_DETAIL = re.compile(r"[^\d:]*:|\W*n ?=")
_BREACH = re.compile(
    r"(?i)\b(leak(s|ed|ing|age|er)?|(pin ?)?holed?|perforat\w+|ruptured?|burst"
    r"|(through|thru)[ -]?(the )?wall)\b"
)
_NO_BREACH = re.compile(r"(?i)\b(no|not|non|without)\b|\b(leak|burst)[ -]?(test|check|tight)")


def check_remarks(table: Table, has_value: Mask) -> None:
    """Warns of a row with no value whose text says that the wall has failed there."""
    rows = np.flatnonzero(table.live & ~has_value)
    for column in table.columns if len(rows) else ():
        cells = [] if column.is_plain else column.at(rows).tolist()
        for text in dict.fromkeys(cells):
            if isinstance(text, str) and _BREACH.search(text) and not _NO_BREACH.search(text):
                table.warnings.append(
                    f"row {table.row_number(rows[cells.index(text)])} has no reading and was "
                    f"skipped, but column {column.name!r} says {text[:80]!r}. If the wall has "
                    "failed there, the results leave out the worst flaw"
                )
                return


def check(table: Table, columns: Sequence[Column], sign: int) -> None:
    """Warns of a skipped row whose value is worse than any that was read.

    ``sign`` is 1 if large values are the worse ones, and -1 if small ones are.
    """
    rows = [row for row, why in table.non_data.items() if _may_hold_data(table, row, why)]
    if not rows or not table.live.any():
        return
    kept = [sign * content.numbers(table, column, table.live) for column in columns]
    worst = np.fmax.reduce(np.concatenate(kept))
    for column in columns:
        own = sign * content.numbers(table, column, rows)
        is_near = (own != 0) & (np.abs(own) < 10 * abs(worst))
        for place in np.flatnonzero((own > worst + 0.02 * abs(worst)) & is_near)[:1]:
            table.warnings.append(
                f"row {table.row_number(rows[place])} was skipped as a summary or a note, but its "
                f"{sign * own[place]:g} in column {column.name!r} is worse than any value that was "
                "read. If it is a reading, give it an ordinary row"
            )


def _may_hold_data(table: Table, row: int, reason: str) -> bool:
    """Whether a row gives an extreme, or is a note with as many values as the data have."""
    if reason not in (NOTES, TOTALS):
        return False
    line = line_of(table.row(row))
    if reason == TOTALS:
        return bool(_EXTREME.match(line)) and not re.search(r"(?i)req|allow|limit|design", line)
    first = table.row(int(table.live.argmax()))
    return not _DETAIL.match(line) and count_values(table.row(row)) >= count_values(first)
