"""How a table of wall readings is laid out: which columns name, date and measure."""

import re
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from flawcast import _units
from flawcast.io._formats import parse
from flawcast.io._readers.thickness import roles
from flawcast.io._table import content
from flawcast.io._table.column import Column
from flawcast.io._table.details import SurveyTime
from flawcast.io._table.headers import BRACKETS, Header, words
from flawcast.io._table.table import Table

VALUES = "values"
"""The role of the readings until it is known whether they are thickness or loss."""
LONG, WIDE = "one row per reading", "one column per inspection"
PAIRED = "a pair of columns per inspection"
GRID, TURNED = "one column per grid point", "one column per component"

_POINT_WORDS = "point|pos|position|spot|grid|reading|thickness|loss|wear|wall|ut|elevation|elev|el"
_SIDES = (
    "[a-h]|[nsew]|north|south|east|west|top|bottom|left|right|intrados|extrados|centre|center"
    "|middle|mid|crown|tdc|bdc|[lr]"
)
_GRID_POINT = re.compile(
    rf"(({_POINT_WORDS}|level|row|[a-z]) ){{0,2}}\d{{1,3}}( \d\d| clock| deg| ft| [a-z])?"
    rf"|((point|pos|position|spot|thickness) )?({_SIDES})|(elevation|elev|el) [\d ]+(ft|m)?"
)
_DISTANCE = re.compile(r"(?i)[-+]?\d+([.,]\d+)? ?(m|mm|cm|ft|feet|'|°|deg)")
_NOT_MEASURED = words(
    "coating insulation paint oxide scale liner lining cladding design allowance nominal initial "
    "original required limit tmin scaled ft feet alarm alert structural specified"
)
_READING_WORDS = words(
    "thickness wall reading measured measurement actual ut value inspection outage t loss wear "
    "depth remaining metal"
)


@dataclass(eq=False)
class Undated:
    """A survey whose time is in no column or header. It comes from an option or a title."""

    column: Column | None = None
    """Its column of readings, if the table holds other surveys too."""
    time: SurveyTime | None = None


Time: TypeAlias = Column | str | Undated
"""What dates a column of readings: another column, the text of its header, or neither."""


@dataclass
class Layout:
    """The columns of a table of readings, by what they do."""

    name: str
    values: list[Column]
    times: list[Time]
    """One for each of ``values``."""
    kind: str | None
    """``"thickness"`` or ``"loss"``, if the headers say."""
    component: list[Column] = field(default_factory=list)
    column_names: list[str] = field(default_factory=list)
    """The component that each of ``values`` is of, where components are columns."""
    time_unit: str | None = None
    is_dated: bool = False
    is_grid: bool = False
    dates: Column | None = None
    """The dates of the readings, where their times are ages."""
    specifications: dict[str, int] = field(default_factory=dict)
    """The rows that give the nominal wall and the limit of each column, by role."""

    @property
    def time_columns(self) -> list[Column]:
        """Every column that holds the times of readings."""
        return list(dict.fromkeys(time for time in self.times if isinstance(time, Column)))

    @property
    def time(self) -> Column | None:
        """The column that dates every reading of a row, if one does."""
        first = self.times[0]
        return first if isinstance(first, Column) and len(set(self.times)) == 1 else None

    @property
    def undated(self) -> list[Undated]:
        """The surveys whose times are not in the table."""
        return list(dict.fromkeys(time for time in self.times if isinstance(time, Undated)))


def is_measurement(header: Header) -> bool:
    """Whether nothing in a header says that it is computed, specified or of another layer."""
    return not (content.is_derived(header) or _NOT_MEASURED & set(header.words))


def is_ordinal(header: Header) -> bool:
    """Whether a header is like "Previous thickness" or "Latest"."""
    ordinals = set(header.words) & (content.EARLIER | content.LATER)
    return bool(ordinals) and set(header.words) - ordinals <= _READING_WORDS


def is_earlier(header: Header) -> bool:
    """Whether a header says that its column is of an earlier survey."""
    return bool(content.EARLIER & set(header.words))


def point_columns(table: Table) -> list[Column]:
    """The column that names grid points. Which of several does is of no account to the rules."""
    return table.given(roles.POINT) or table.candidates(roles.POINT)[:1]


def kind_of(columns: list[Column]) -> str | None:
    """Whether the headers speak of thickness or of loss, if of either."""
    said = {word for c in columns for word in (*c.header.words, *c.group.words)}
    if said & {"loss", "wear", "depth", "thinning", "wastage", "lost"}:
        return "loss"
    return "thickness" if said & {"thickness", "wall", "remaining"} else None


def is_point(header: Header) -> bool:
    """Whether a header is like "A1", "Point 3", "90°", "12.5 m" or "top"."""
    text = " ".join(header.words) or header.text.lower()
    return bool(_GRID_POINT.fullmatch(text)) or is_distance(header)


def is_distance(header: Header) -> bool:
    """Whether a header is a length or an angle, such as "12.5 m"."""
    return _DISTANCE.fullmatch(header.text) is not None


def says_position(header: Header) -> bool:
    """Whether a header, or what spans it, is like "Elevation (m)" or "Clock position"."""
    is_short = 0 < len(header.words) <= 4
    return is_short and (content.is_coordinate(header) or roles.POINT.rank(header) is not None)


def numeric_columns(table: Table) -> list[Column]:
    """The free columns that hold numbers, or nothing."""
    return [column for column in table.free() if column.holds_values or not column.sample]


def split_unit(label: str) -> tuple[str, str]:
    """A name such as "Pipe A (mm)" without its unit, and the unit."""
    last = [found for found in BRACKETS.finditer(label) if found.end() == len(label)]
    unit = _units.length(last[0][1]) if last else None
    return (label[: last[0].start()].strip(), unit) if unit else (label, "")


def typical(columns: list[Column]) -> float:
    """The middle of the first numbers in some columns, or NaN."""
    found = filter(None, (parse.number(cell) for column in columns for cell in column.sample))
    numbers = sorted(number.smaller for number in found)
    return numbers[len(numbers) // 2] if numbers else np.nan
