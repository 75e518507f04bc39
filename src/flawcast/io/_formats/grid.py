"""Cells in rows and columns, before anything is known of their meaning."""

import datetime
import decimal
import numbers
from collections.abc import Collection, Sequence
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flawcast.io import _limits
from flawcast.io._formats import parse

Row: TypeAlias = Sequence[Any]
Cells: TypeAlias = NDArray[Any]
"""A column: numbers with NaN for a blank, or objects."""
Split: TypeAlias = Cells | tuple[NDArray[np.intp], list[Any]]
"""A column, or each row's index into its distinct cells together with those."""


class Grid:
    """Rows that are all in memory. Subclasses keep only the first ones as rows."""

    first_row = 1
    """The number by which the user knows the first row."""
    delimiter: str | None = None
    sheet = ""
    """The worksheet's name."""
    warnings: tuple[str, ...] = ()

    def __init__(self, rows: Sequence[Row], description: str) -> None:
        self.rows = rows
        self.description = description

    def columns(self, start: int, numeric: Collection[int], mark: str | None) -> list[Split]:
        """The cells from row ``start`` on.

        The ``numeric`` columns may come as numbers, if their decimal ``mark`` is known.
        """
        rows = self.rows[start:]
        width = max(map(len, self.rows), default=0)
        _limits.check_shape(len(rows), width)
        cells = np.full((len(rows), width), "", dtype=object)
        for place, row in enumerate(rows):
            cells[place, : len(row)] = row
        return list(cells.T)

    def as_typed(self, start: int, position: int, cells: Split) -> Split:
        """A column that came as numbers, as the user typed it."""
        return cells

    def row_number(self, index: int) -> int:
        """The number by which the user knows a row."""
        return index + self.first_row

    def shown_units(self, start: int, position: int) -> list[str] | None:
        """The unit that a number format shows in each cell of a column, if any does."""
        return None


class Frame(Grid):
    """A pandas or Polars frame. Its labels are the row above row 0."""

    first_row = -1

    def __init__(self, frame: Any) -> None:
        _limits.check_shape(*frame.shape)
        if isinstance(frame, pd.DataFrame):
            if any(frame.index.names) or frame.index.dtype.kind not in "iu":
                names = ["" if name is None else name for name in frame.index.names]
                frame = frame.reset_index(names=names, allow_duplicates=True)
            series, library = [column for _, column in frame.items()], "pandas"
        else:
            series, library = frame.get_columns(), "Polars"
        self._columns = [_from_series(column) for column in series]
        levels = [label if isinstance(label, tuple) else (label,) for label in frame.columns]
        labels = [[_label(part) for part in row] for row in zip(*levels, strict=False)]
        self.first_row = -len(labels)
        head = zip(*(cells[: _limits.HEAD].tolist() for cells in self._columns), strict=True)
        super().__init__([*labels, *head], f"{library} frame")

    def columns(self, start: int, numeric: Collection[int], mark: str | None) -> list[Split]:
        return [cells[max(start + self.first_row, 0) :] for cells in self._columns]


def filled(row: Row) -> list[Any]:
    """The cells of a row that are not blank."""
    return [cell for cell in row if parse.text(cell)]


def glance(row: Row) -> list[Any]:
    """The first cells of a row that are not blank."""
    return list(islice(filter(parse.text, row), _limits.GLANCE))


def line_of(row: Row) -> str:
    """A row as one line of text."""
    return parse.tidy(" ".join(map(parse.text, glance(row)))[:500])


def count_values(row: Row) -> int:
    """How many of a row's first cells are numbers or dates."""
    return sum(parse.kind(cell) is parse.Kind.VALUE for cell in glance(row))


def plain_cell(value: Any) -> Any:
    """Any object as a cell: text, a number or a date."""
    if isinstance(value, str | float):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < 2**63 else str(value)
    if isinstance(value, numbers.Real | decimal.Decimal):
        return float(value)
    return value if isinstance(value, datetime.date) else str(value)


def _label(label: Any) -> Any:
    return "" if str(label).startswith("Unnamed: ") else plain_cell(label)


def _from_series(series: Any) -> Cells:
    values = series.to_numpy()
    if values.ndim == 1 and values.dtype.kind in "iuf":
        return values if values.dtype.kind != "f" else values.astype(float, copy=False)
    if pd.api.types.infer_dtype(values, skipna=False) == "string" and not pd.isna(values).any():
        return values.astype(object, copy=False)
    return np.fromiter(map(plain_cell, series.to_list()), dtype=object, count=len(series))
