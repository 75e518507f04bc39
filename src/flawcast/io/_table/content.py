"""Judges a column by its cells, and by what its header says that it is not."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from flawcast._checks import Floats
from flawcast.io._formats import parse
from flawcast.io._table.column import Codes, Column, Mask
from flawcast.io._table.headers import Header, words
from flawcast.io._table.table import Table

_COORDINATES = words(
    "elevation elev el height level altitude distance dist chainage odometer offset axial "
    "circumferential circ angle azimuth orientation clock deg degrees latitude lat longitude lon "
    "northing easting coordinate coord coordinates kp mileage station"
)
_CONTEXT = words(
    "note notes remark remarks comment comments description desc inspector operator technician "
    "analyst examiner by initials signature contractor company vendor method technique procedure "
    "instrument gauge gage probe transducer serial couplant report page order material grade "
    "schedule sch spec fluid service medium temperature temp pressure velocity flow ph od dia "
    "diameter nps dn bore radius width weight load stress volts voltage volt phase channel chan "
    "ch frequency gain db cost photo shift crew weather humidity priority risk severity rank "
    "length signal amplitude surface extent confidence status action hardness sequence seq"
)
_DERIVED = words(
    "per rate life next due interval error sd change predicted forecast projected expected "
    "difference diff delta margin tolerance uncertainty accuracy ratio growth erf rpr maop "
    "cr stcr ltcr"
)
_STATISTICS = words("min max mean median average avg lowest highest std stdev total range count")
EARLIER = words("previous prev prior baseline old earlier before first second third")
LATER = words("last latest current present new recent final now this")
"""With ``EARLIER``, the words that tell surveys apart where no date does."""


def is_coordinate(header: Header) -> bool:
    """Whether a header names a position, such as "X", "Elevation (m)" or "Clock"."""
    is_position = bool(_COORDINATES & set(header.words))
    return header.is_axis or (is_position and not any(map(str.isdigit, header.words)))


def is_context(header: Header) -> bool:
    """Whether a header names something that surveys record beside the readings."""
    return bool(_CONTEXT & set(header.words))


def is_derived(header: Header) -> bool:
    """Whether a header names something computed from the readings, such as a rate."""
    return bool(_DERIVED & set(header.words))


def is_statistic(header: Header) -> bool:
    """Whether a header names a least, greatest or mean value."""
    return bool(_STATISTICS & set(header.words))


def is_incidental(header: Header) -> bool:
    """Whether a header shows that its column holds neither readings nor names."""
    return is_coordinate(header) or is_context(header) or is_derived(header)


def numbers(table: Table, column: Column, rows: Any = None) -> Floats:
    """A column's numbers, with NaN for any other cell. By default the rows are a sample."""
    cells = column.at(table.sample_rows if rows is None else rows)
    if column.is_plain:
        return cells.astype(float)
    codes, distinct = pd.factorize(cells)
    found = [_value(table, cell) for cell in distinct.tolist()]
    return np.array([*found, np.nan])[codes]


def _value(table: Table, cell: Any) -> float:
    if (number := parse.number(cell)) is None:
        return np.nan
    return number.with_comma if table.decimal == "," and number.mark != "." else number.smaller


def is_constant(table: Table, column: Column) -> bool:
    """Whether three rows or more have a number, and all the same one."""
    values = numbers(table, column)
    values = values[~np.isnan(values)]
    return len(values) > 2 and bool((values == values[0]).all())


def is_label(table: Table, column: Column) -> bool:
    """Whether the cells could be parts of names: short words or whole numbers, without a unit."""
    if column.header.unit or not column.sample:
        return False
    if column.holds_values:
        values = numbers(table, column)
        return bool(np.isfinite(values).any()) and not (values[np.isfinite(values)] % 1).any()
    return all(len(parse.text(cell).split()) <= 3 for cell in column.sample)


def keys(table: Table, columns: Sequence[Column], within: Codes | None = None) -> Codes:
    """A number for each row in play, shared by rows that agree in ``within`` and the columns.

    A blank cell agrees with the one above it.
    """
    found = np.zeros(np.count_nonzero(table.live), np.intp) if within is None else within
    for column in columns:
        codes, cells = column.distinct
        codes = codes[table.live]
        if "" in cells:
            filled = np.where(codes == cells.index(""), 0, np.arange(len(codes)))
            codes = codes[np.maximum.accumulate(filled)]
        found = pd.factorize(found * len(cells) + codes)[0] if found.any() else codes
    return found


def count_distinct(codes: Codes) -> int:
    """How many different keys there are."""
    return int(np.count_nonzero(np.bincount(codes)))


def varies_within(table: Table, column: Column, groups: Codes) -> bool:
    """Whether any of the ``keys`` in ``groups`` goes with two values of a column."""
    return count_distinct(keys(table, [column], groups)) > count_distinct(groups)


def rows_with(table: Table, column: Column, pattern: re.Pattern[str]) -> Mask:
    """The rows in play whose whole cell is text that a pattern matches."""
    if column.holds_values or len(column.distinct[1]) > 1000:  # codes are few, unlike notes
        return np.zeros_like(table.live)
    return table.live & column.where(lambda cell: pattern.fullmatch(parse.text(cell)))


def is_counter(table: Table, column: Column) -> bool:
    """Whether a column only numbers the rows."""
    names = column.names
    first = names[table.live.nonzero()[0][:100]].to_numpy().tolist()
    return (
        first == [str(n + 1) for n in range(len(first))] and len(names.labels) >= table.live.sum()
    )
