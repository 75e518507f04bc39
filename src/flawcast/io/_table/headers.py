"""What a column's header says: its words, its units, and the role that they suggest."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from flawcast import _units
from flawcast.io import _limits
from flawcast.io._formats import parse

BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_SHARE_OF_WALL = re.compile(
    r"(%|percent|pct|fraction)[ _]?(of[ _])?(twd?|wt|wall([ _]thickness)?|through[ -]?wall|t)$"
)
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_WORDS = re.compile(r'[^\W\d_]+|\d+|[%"]')
_AXIS = re.compile(
    r"(?i)((coord\w*|pos\w*|grid)[ _.-]*)?[xyz]([ _.-]*(coord\w*|pos\w*|axis|loc\w*))?"
    r"([ _]*[(\[].*[)\]]|[ _](mm|m|in|ft))?"
)
_PHRASES = {
    r"\b(crack|cycle|wall|pit|metal|inspection|insp|nominal|min|install|feeder|tube|component|cml)"
    r"(length|depth|count|thickness|loss|date|time|id|no|name|wall)\b": r"\1 \2",  # CRACKLENGTH
    r"\bt (min|minimum|req|required)\b|\btreq\b|\bmawt\b": "tmin",
    r"\bt ?(nom|nominal|0|init|initial)\b|\bnwt\b": "nominal",
    r"\bt ?(act|actual|meas|measured)\b|\bw t\b": "thickness",
    r"\b(in service|start up)\b": "inservice",
    r"\bmpy\b": "per",
    r"\be f p y\b|\beffective full power years?\b": "efpy",
    r"\b(condition|corrosion|thickness) (monitoring|measurement) location\b": "cml",
    r"\bo ?clock\b": "clock",
    r"\bu s\b": "upstream",
    r"\bd s\b": "downstream",
    r"\bgirth weld\b|\bgwd?\b": "girth weld",
    r"\bas built\b": "initial",
    r"\b(a hat|â)\b": "ahat",
}
_SYNONYMS = {
    word: usual
    for usual, words in {
        "thickness": "thk thick thicknesses wt wanddicke wandstärke épaisseur epaisseur espesor",
        "date": "dates dated datum fecha",
        "inspection": "insp inspected inspections survey exam examination",
        "measured": "meas",
        "measurement": "measurements",
        "reading": "readings rdg",
        "depth": "depths",
        "nominal": "nom",
        "min": "minimum",
        "max": "maximum",
        "required": "req reqd",
        "location": "loc",
        "component": "comp",
        "time": "timepoint timepoints times",
        "install": "installed installation commissioned commissioning",
        "replaced": "replacement renewed renewal",
        "id": "no nr num number identifier ident ref",
        "point": "pt",
        "column": "col",
        "unit": "units uom",
    }.items()
    for word in words.split()
}
_FILLERS = frozenset({"of", "the", "at", "in", "s"})


@dataclass(frozen=True)
class Header:
    """A header, taken apart."""

    text: str
    words: tuple[str, ...]
    """In their usual spelling, without the unit of length."""
    unit: str | None
    time_unit: str | None

    @classmethod
    def parse(cls, cell: Any) -> "Header":
        """Reads a header in any case, with any spaces, line breaks and units."""
        text = " ".join(parse.text(cell).split())
        return cls(text, *cls._take_apart(text[: _limits.CELL_CHARACTERS]))

    @staticmethod
    @lru_cache(maxsize=1024)
    def _take_apart(text: str) -> tuple[tuple[str, ...], str | None, str | None]:
        rest = _CAMEL.sub(" ", parse.tidy(text)).lower()
        unit = None
        for found in BRACKETS.finditer(rest):
            if stated := _units.length(found[1]):
                unit, rest = stated, rest.replace(found[0], " ")
            elif re.match(r"[x×] ?\d|1/\d|0\.\d|10\^", found[1]):  # a multiple of some unit
                rest = rest.replace(found[0], " scaled ")
            elif found[1] == "a" and rest.startswith(("time", "age")):
                rest = rest.replace(found[0], " years")
        rest = re.sub(
            r"/ ?(?=(y|yr|year|a|h|efpy|cycle)\b)", " per ", _SHARE_OF_WALL.sub(r"\1", rest)
        )
        joined = " ".join(_WORDS.findall(rest))
        for phrase, word in _PHRASES.items():
            joined = re.sub(phrase, word, joined)
        words = joined.split()
        for place, word in enumerate(words):
            stated = _units.length(word)
            if stated and (word not in ("in", "m", "ins", '"') or 0 < place == len(words) - 1):
                unit, words[place] = unit or stated, "of"
        times = list(filter(None, map(_units.time, words)))
        usual = [_units.time(word) or _SYNONYMS.get(word, word) for word in words]
        kept = tuple(word.lower() for word in usual if word not in _FILLERS)
        return kept, unit, times[-1] if times else None

    @property
    def is_axis(self) -> bool:
        """Whether it is a coordinate such as "X" or "Y (mm)", although "y" also spells years."""
        return _AXIS.fullmatch(self.text) is not None

    def is_called(self, name: "Header") -> bool:
        """Whether a user who gave ``name``, perhaps without the unit, may mean this header."""
        words = [word for word in self.words if word != (self.time_unit or "").lower()]
        same = name.words in (self.words, tuple(words))
        return same and bool(name.words) and name.unit in (None, self.unit)


class Role:
    """A job that a column can do, known by the words of its header.

    Each pattern is ``"needed words | other words allowed"``: a header fits if it has one of the
    first and none beyond both. A header that fits an earlier pattern beats one that fits a later.
    A role that is ``unitless`` fits no header with a unit of length: "ID (mm)" is a diameter.
    """

    def __init__(
        self, name: str, *patterns: str, is_text: bool = False, unitless: bool = False
    ) -> None:
        self._unitless = unitless
        self.name = name
        self.is_text = is_text
        """Whether the cells are names, in which 007 differs from 7."""
        halves = [pattern.partition("|")[::2] for pattern in patterns]
        self._patterns = [(set(a.split()), set(f"{a} {b}".split())) for a, b in halves]

    def rank(self, header: Header) -> int | None:
        """The first pattern that the header fits. A header that is only a unit has it as word."""
        words = set(header.words) or {header.unit or ""}
        if self._unitless and header.unit:
            return None
        for rank, (needed, allowed) in enumerate(self._patterns):
            if words & needed and words <= allowed:
                return rank
        return None


NO_HEADER = Header.parse("")
TIME_WORDS = "years months days hours efpy efpd efph cycles kilocycles"
UNIT = Role("unit", "unit | thickness depth size length measurement measure reading")


def shape(name: str) -> str:
    """A name with each run of letters as "a" and of digits as "0", to compare how names look."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name))


def words(text: str) -> frozenset[str]:
    """A vocabulary to compare the words of headers with."""
    return frozenset(text.split())
