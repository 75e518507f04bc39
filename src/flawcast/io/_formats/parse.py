"""What one cell holds. A cell is text, a number or a date; a blank one is the empty text."""

import datetime
import math
import re
import unicodedata
from enum import Enum
from typing import Any, NamedTuple

from flawcast import _units
from flawcast.io import _limits
from flawcast.io._formats import parse_dates

FORMULA_ERROR = re.compile(
    r"(?i)#(n/?a|nv|div/0|value|ref|name|num|null|wert|spill|calc|error)[!?]?"
)
_MARKERS = re.compile(
    r"[-‐-―−_.?*/]+|n[./ ]?[admri]\.?|nan|nat|<na>|null|none|nil|ndd|tbd|err(or)?|err:\d+|missing"
    r"|#{3,}|unknown"
    r"|no (reading|data|access|value|signal)|inaccessible"
    r"|not (measured|inspected|available|applicable|accessible|taken|recorded|tested)"
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>[0-9][0-9.,' ]*|[.,][0-9]+)(?P<power>[eE][-+]?[0-9]+)?(?P<unit>.*)"
)
_PLAIN = re.compile(r"[0-9]+(\.[0-9]{1,2}|\.[0-9]{4,})?|0\.[0-9]+")
"""Most numbers: those that need no further look."""
_GROUPED = r"[1-9][0-9]{0,2}(?P<by>[%s' ])[0-9]{3}(?:(?P=by)[0-9]{3})*"
_LAKHS = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # 1,23,456
_STYLES = {
    ".": re.compile(rf"(?:[0-9]*|{_GROUPED % ','}|{_LAKHS})(?:\.[0-9]*)?"),
    ",": re.compile(rf"(?:[0-9]*|{_GROUPED % '.'})(?:,[0-9]+)?"),
}
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\u200b\u200e\u200f\ufeff")
_TYPOGRAPHY = _INVISIBLE | str.maketrans("−’", "-'")


class Kind(Enum):
    """What a cell looks like, before its column has a role."""

    BLANK = 0
    MARKER = 1
    VALUE = 2
    TEXT = 3


class Number(NamedTuple):
    """A number as it reads under each decimal mark. NaN where it does not."""

    with_point: float
    with_comma: float
    unit: str | None = None

    @property
    def smaller(self) -> float:
        """A value to judge the number's size by, before the mark is known."""
        return min(
            (value for value in (self.with_point, self.with_comma) if not math.isnan(value)),
            key=abs,
        )

    @property
    def mark(self) -> str | None:
        """The decimal mark, if only one will do."""
        if math.isnan(self.with_comma):
            return "."
        return "," if math.isnan(self.with_point) else None


def tidy(cell: str) -> str:
    """Text without full-width forms, invisible characters and spare spaces."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    return " ".join(cell.split())


def text(cell: Any) -> str:
    """A cell as a spreadsheet shows it."""
    if isinstance(cell, str):
        if not cell.isascii():  # what looks the same is the same
            cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
        return cell.strip()
    if isinstance(cell, float):
        return "" if math.isnan(cell) else str(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return cell.date().isoformat()
    return str(cell)


def is_marker(cell: str) -> bool:
    """Whether the text is one of the usual ways to say "no reading"."""
    word = tidy(cell).lower()
    return bool(_MARKERS.fullmatch(word) or FORMULA_ERROR.fullmatch(word))


def number(cell: Any) -> Number | None:
    """The finite number in a cell, with the unit typed beside it."""
    if isinstance(cell, float | int):
        return Number(cell, cell) if math.isfinite(cell) else None
    if not isinstance(cell, str) or len(cell) > _limits.CELL_CHARACTERS:
        return None
    if _PLAIN.fullmatch(cell):
        return Number(float(cell), math.nan if "." in cell else float(cell))
    found = _NUMBER.fullmatch(tidy(cell).removeprefix("'"))
    if found is None:
        return None
    sign, digits, power, rest = found.groups("")
    unit = (_units.length(rest) or _units.time(rest)) if rest else None
    if rest and unit is None:
        return None
    values = []
    for mark, other in (".,", ",."):
        value = math.nan
        if _STYLES[mark].fullmatch(digits.rstrip()) and not (power and other in digits):
            bare = digits.replace(other, "").replace("'", "").replace(" ", "")
            value = float(sign + bare.replace(",", ".") + power)
        values.append(value)
    return Number(values[0], values[1], unit) if any(map(math.isfinite, values)) else None


def kind(cell: Any) -> Kind:
    """Sorts a cell into blank, marker, number or date, and other text."""
    if not isinstance(cell, str):
        return Kind.BLANK if cell != cell else Kind.VALUE
    if not text(cell):
        return Kind.BLANK
    if number(cell) or parse_dates.written(tidy(cell)):
        return Kind.VALUE
    return Kind.MARKER if is_marker(cell) else Kind.TEXT
