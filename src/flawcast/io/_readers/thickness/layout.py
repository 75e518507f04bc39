"""How a table of wall readings is laid out: which columns name, date and measure."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import parse
from flawcast.io._options import hint
from flawcast.io._readers.thickness import roles
from flawcast.io._table.column import Column
from flawcast.io._table.headers import Header
from flawcast.io._table.table import Table

_DERIVED = {"per", "rate", "life", "next", "due", "interval", "error", "sd", "change", "predicted"}
_GRID_POINT = re.compile(
    r"((point|pt|pos|position|grid|reading|thickness|loss|wear|wall|ut|[a-z]) ){0,2}\d{1,3}"
    r"( \d\d| clock| deg| [a-z])?|((point|pos|position|thickness) )?([a-h]|[nsew]|north|south|east"
    r"|west|top|bottom|left|right|intrados|extrados)"
)


@dataclass
class Layout:
    """The columns of a table of readings, by what they do."""

    name: str
    values: list[Column]
    kind: str | None
    """``"thickness"`` or ``"loss"``, if the headers say."""
    component: list[Column] = field(default_factory=list)
    time: Column | None = None
    paired: list[Column] = field(default_factory=list)
    """The column of times that goes with each of ``values``, where each has its own."""
    times: list[Any] = field(default_factory=list)
    """The age or date that heads each of ``values``, where no column holds them."""
    time_unit: str | None = None
    is_dated: bool = False
    is_grid: bool = False

    @property
    def time_columns(self) -> list[Column]:
        """Every column that holds the times of readings."""
        return [self.time] if self.time else self.paired


VALUES = "values"
"""The role of the readings until it is known whether they are thickness or loss."""
LONG, WIDE = "a row a reading", "a column an inspection"
PAIRED = "a pair of columns an inspection"
GRID, TURNED = "a column a grid point", "a column a component"


def is_measurement(header: Header) -> bool:
    """Whether nothing in a header says that it is computed, specified or of another layer."""
    others = {"coating", "insulation", "paint", "oxide", "scale", "liner", "design", "allowance"}
    others |= {"nominal", "initial", "original", "required", "limit", "tmin", "previous", "prev"}
    others |= {"scaled", "ft", "feet"}
    return not (_DERIVED | others) & set(header.words)


def point_columns(table: Table) -> list[Column]:
    """The column that names grid points. Which of several does is of no account to the rules."""
    return table.given(roles.POINT) or table.candidates(roles.POINT)[:1]


def kind_of(columns: list[Column]) -> str | None:
    """Whether the headers speak of thickness or of loss, if of either."""
    words = {word for c in columns for word in (*c.header.words, *c.group.words)}
    if words & {"loss", "wear", "depth", "thinning", "wastage", "lost"}:
        return "loss"
    return "thickness" if words & {"thickness", "wall", "remaining"} else None


def is_point(column: Column) -> bool:
    """Whether a header is like "A1", "Point 3", "90°" or "top"."""
    return _GRID_POINT.fullmatch(" ".join(column.header.words) or column.name.lower()) is not None


def check_unused(table: Table, used: list[Column]) -> None:
    """Refuses to drop a column that looks like the readings beside it, but has an odd header."""
    if table.given(roles.THICKNESS) or table.given(roles.LOSS):
        return
    taken, size = set(used), typical(used[: _limits.GLANCE])
    for column in table.free():
        if column in taken or not 0.7 * size < typical([column]) < 1.4 * size:
            continue
        name = column.header.text
        is_between = used[0].position < column.position < used[-1].position
        is_odd = name in ("", "inf") or parse.is_marker(name) or any(map(str.isdigit, name))
        if (is_between or is_odd) and is_measurement(column.header):
            raise InputError(
                f"column {column.position + 1} seems to hold readings, but its header {name!r} is "
                "not a time or a grid point. Correct it, or list the columns to use, such as "
                + hint("columns", {"thickness": [each.name for each in used[:2]]})
            )


def typical(columns: list[Column]) -> float:
    """The middle of the first numbers in some columns, or NaN."""
    found = filter(None, (parse.number(cell) for column in columns for cell in column.sample))
    numbers = sorted(number.smaller for number in found)
    return numbers[len(numbers) // 2] if numbers else np.nan
