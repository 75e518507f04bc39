"""Limits on size. They lie well above real use, and are checked before the memory is taken."""

from flawcast._errors import InputError

BYTES = 1_000_000_000
"""Of a file, and of a workbook once unpacked."""
ROWS = 20_000_000
COLUMNS = 100_000
CELLS = 100_000_000
SHEET_CELLS = 30_000_000
"""Of the rectangle that holds a worksheet's values."""
CELL_CHARACTERS = 200
"""A longer cell is prose: never a number, a date or a column's name."""
HEAD = 200
"""The header lies within this many rows of the top, and notes within as many of the end."""
GLANCE = 40
"""This many of a row's cells are enough to judge it by."""
SAMPLE = 2000
"""This many of a column's cells are enough to judge it by."""


def check(amount: float, limit: int, what: str) -> None:
    """Refuses an amount of ``what`` that is over its limit."""
    if amount > limit:
        raise InputError(f"too large: {amount:,.0f} {what}, and the limit is {limit:,}")


def check_shape(rows: int, columns: int, cells: int = CELLS) -> None:
    """Refuses a table that is too long, too wide or too large."""
    check(rows, ROWS, "rows")
    check(columns, COLUMNS, "columns")
    check(rows * columns, cells, f"cells ({rows:,} rows by {columns:,} columns)")
