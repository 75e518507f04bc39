"""Rows among the readings that are none: statistics, specifications and the headings of surveys."""

import numpy as np

from flawcast.io._readers.thickness import roles
from flawcast.io._table.column import Column
from flawcast.io._table.headers import Header, Role
from flawcast.io._table.non_data_rows import TOTALS
from flawcast.io._table.table import Table

_LONGEST = 20_000
"""Rows of a table beyond which it is an export, and has no summaries among them."""
_SUMMARY = Role(
    "summary",
    "min max mean average avg median lowest highest thinnest range rate life loss std stdev sd | "
    "thickness wall reading measured value corrosion remaining per years overall dev deviation "
    "tube column recorded found metal all",
)
_HINTS = "min max mean aver avg med low high thin rang rate life loss std sd nom init orig lim req"
_HINTS += " allow retir accept mawt nwt"


def skip(table: Table) -> dict[str, int]:
    """Skips rows such as "Minimum" and "T-min". Returns those of the nominal wall and the limit."""
    found: dict[str, int] = {}
    for column in table.columns[:2] if len(table.live) <= _LONGEST else ():
        for row, label in _labels(table, column):
            role = next(
                (r for r in (roles.INITIAL, roles.LIMIT) if r.rank(label) is not None), None
            )
            if role:
                found[role.name] = row
            if table.live[row] and (role or _SUMMARY.rank(label) is not None):
                table.skip(np.arange(len(table.live)) == row, TOTALS)
                table.non_data[row] = "specification" if role else TOTALS
    return found


def _labels(table: Table, column: Column) -> list[tuple[int, Header]]:
    """The rows whose first cell may label a summary. They are few among the others."""
    hints = _HINTS.split()
    if column.is_plain or not any(word in column.digest.lower() for word in hints):
        return []
    rows = column.where(lambda cell: any(word in str(cell).lower() for word in hints))
    if column is not table.columns[0]:
        rows &= table.columns[0].blanks()
    labels = [(int(row), Header.parse(column.cells[row])) for row in np.flatnonzero(rows)[:2000]]
    return [(row, label) for row, label in labels if not any(map(str.isdigit, label.text))]
