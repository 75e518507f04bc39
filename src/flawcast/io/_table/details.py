"""What the text around a table says: the date of the survey, the plant's unit, the nominal wall."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import PurePath
from typing import Any

from flawcast import _units
from flawcast._errors import InputError
from flawcast.io._formats import parse, parse_dates
from flawcast.io._formats.grid import Row, count_values, glance
from flawcast.io._formats.parse import Kind
from flawcast.io._options import hint
from flawcast.io._table.calendar import parse_date
from flawcast.io._table.headers import TIME_WORDS, Header, Role
from flawcast.io._table.table import Table

_SURVEY = "inspection test tested measurement measured reading outage ut ili run campaign"
_SURVEY_DATE = Role(
    "date", f"{_SURVEY} | date years on current this thickness taken", "date years | current"
)
_PREVIOUS_DATE = Role("date", f"previous prev prior last | {_SURVEY} date years on")
_AGE = Role(
    "age",
    f"age {TIME_WORDS} | time inspection operating operation service inservice plant unit total",
)
_SURVEY_WORDS = re.compile(
    r"(?i)survey|insp|outage|thickness|reading|exam|campaign|shutdown|turnaround|overhaul"
    r"|\b(ut|ili|ect|rfo)\b"
)
_OTHER_DATE = re.compile(
    r"(?i)print|issue|report date|reported|export|next|due|calib|\brev|previous|prior|last|since"
    r"|service|install|commission|built|replac|approv|prepar|sign|edition|\b(api|asme|en|iso)\b"
)
_PLACES = (
    "unit|line|circuit|boiler|equipment|vessel|system|plant|station|site|tank|sg|train|loop"
    "|panel|bank|bundle|exchanger|generator|reactor|area"
)
_PLACE = Role("place", f"{_PLACES.replace('|', ' ')} | id name tag steam heat")
_PLACE_IN_TITLE = re.compile(rf"(?i)\b({_PLACES}|u(?=\d))[ #-]*(?:no\.? ?)?(\d+|(?<= )[a-z])\b")
_SIDES = re.compile(r"(?i)\b(north|south|east|west|front|rear|left|right|upper|lower|hot|cold)\b")
_AGE_IN_NAME = re.compile(r"(?i)(?:age )?(\d+(?:[.,]\d+)?) ?([a-z]+)?|([a-z]+) ?(\d+(?:[.,]\d+)?)")


@dataclass(frozen=True)
class SurveyTime:
    """The date or age of a survey, where no column holds it."""

    cell: Any
    is_date: bool
    origin: str
    time_unit: str | None = None


def labelled(table: Table, role: Role) -> list[tuple[Header, Any]]:
    """The details around the table whose label suits a role, those that suit it best."""
    ranked = [(role.rank(label), label, value) for label, value in _details(table.margins)]
    ranked = [each for each in ranked if each[0] is not None and parse.kind(each[2]) is Kind.VALUE]
    best = min((rank or 0 for rank, _, _ in ranked), default=0)
    return [(label, value) for rank, label, value in ranked if rank == best]


def survey_date(table: Table) -> SurveyTime | None:
    """The survey's date, from a label, the sheet's name, a title or the file's name."""
    named = _date_in(table.grid.sheet, "the sheet's name")
    stated = _one_date([value for _, value in labelled(table, _SURVEY_DATE)])
    if stated and named and _days_apart(stated.cell, named.cell) > 400:
        raise InputError(
            f"ambiguous: the sheet's name says {named.cell}, but the text around the table "
            f"{parse.text(stated.cell)}. Correct one, or set {hint('survey_date', 'DATE')}"
        )
    titles = [title_date(line) for line in table.margin_lines]
    found = stated or named or _one_date([date for date in titles if date])
    return found or (_date_in(name_stem(table), "the file's name") if table.label else None)


def names_a_survey(table: Table) -> bool:
    """Whether a label such as "Inspection date" says that the table is of one survey."""
    return any(_SURVEY_DATE.rank(label) == 0 for label, _ in labelled(table, _SURVEY_DATE))


def previous_date(table: Table) -> SurveyTime | None:
    """The date in a line such as "Previous inspection: 2018-05-01"."""
    return _one_date([value for _, value in labelled(table, _PREVIOUS_DATE)])


def survey_age(table: Table) -> SurveyTime | None:
    """The age in a line such as "Operating hours: 81,000", or in a name such as "14.6 EFPY"."""
    for label, value in labelled(table, _AGE):
        number = parse.number(value)
        unit = number and (number.unit or label.time_unit)
        if number and (unit not in (None, "years") or number.smaller < parse_dates.FIRST_YEAR):
            return SurveyTime(value, False, "the text around the table", unit)
    name = name_stem(table).replace("_", " ").strip()
    if found := _AGE_IN_NAME.fullmatch(name):
        unit = _units.time(found[2] or found[3] or "")
        if (unit or name.lower().startswith("age")) and not parse_dates.find(name):
            return SurveyTime(found[1] or found[4], False, "the table's name", unit)
    return None


def title_date(line: str) -> str | None:
    """The date in a title that speaks of a survey, or that is only a date."""
    found = None if _OTHER_DATE.search(line) else parse_dates.find(line)
    is_bare = found and re.fullmatch(r"(?i)\W*(date|year)?\W*", found[1])
    return found[0] if found and (is_bare or _SURVEY_WORDS.search(line)) else None


def name_stem(table: Table) -> str:
    """The name that tells a table from the others: its sheet's, or its file's."""
    if table.label and not table.is_named_by_sheet:
        return PurePath(table.name).stem
    return table.grid.sheet


def places(tables: Sequence[Table]) -> list[str] | None:
    """What tells the tables apart, if they are of different units, lines or walls."""
    stated = [_places(table) for table in tables]
    labels = dict.fromkeys(label for each in stated for label in each)
    differing = [
        label for label in labels if len({p[label].casefold() for p in stated if label in p}) > 1
    ]
    names = [" ".join(filter(None, (p.get(label) for label in differing))) for p in stated]
    return names if differing else None


def _places(table: Table) -> dict[str, str]:
    found = {}
    name = name_stem(table).replace("_", " ")
    for line in (*table.margin_lines, (parse_dates.find(name) or ("", name))[1]):
        for word, mark in _PLACE_IN_TITLE.findall(line):
            label = "unit" if word.lower() == "u" else word.lower()
            found[label] = f"{label} {mark}"
    for label, value in _details(table.margins):
        if _PLACE.rank(label) is not None:
            found[label.words[0]] = f"{label.words[0]} {parse.text(value)}"
    sides = " ".join(_SIDES.findall(name))
    return found | {"side": sides} if sides else found


def _date_in(name: str, origin: str) -> SurveyTime | None:
    found = parse_dates.find(name)
    return SurveyTime(found[0], True, origin) if found and parse_date(found[0]) else None


def _one_date(cells: list[Any]) -> SurveyTime | None:
    """The first of some dates, unless they are of different outages."""
    dates = list(filter(parse_date, cells))
    if not dates or any(_days_apart(dates[0], each) > parse_dates.OUTAGE_DAYS for each in dates):
        return None
    return SurveyTime(dates[0], True, "the text around the table")


def _days_apart(first: Any, second: Any) -> float:
    """The least gap that any order of day and month gives."""
    gaps = [abs(a - b) for a in parse_date(first) or () for b in parse_date(second) or ()]
    return min((gap for gap in gaps if gap == gap), default=0)


def _details(rows: Sequence[Row]) -> Iterator[tuple[Header, Any]]:
    """Each label with its value, which follows it in its cell, in the next, or in the row below."""
    for row, below in zip_longest(rows, rows[1:], fillvalue=()):
        is_heading = len(glance(row)) == len(glance(below)) > 1 and not count_values(row)
        if is_heading and count_values(below) and ":" not in f"{glance(row)}{glance(below)[0]}":
            yield from zip(map(Header.parse, glance(row)), glance(below), strict=True)
        else:
            yield from _details_in_row(row)


def _details_in_row(row: Row) -> Iterator[tuple[Header, Any]]:
    cells = [
        part
        for cell in glance(row)
        for part in (re.split(r"\s{2,}|[;|\n]", cell[:500]) if isinstance(cell, str) else [cell])
        if parse.text(part)
    ]
    for cell, after in zip_longest(cells, cells[1:], fillvalue=""):
        if parse.kind(cell) is Kind.TEXT:
            label, value = (*re.split(r"[:=]", parse.tidy(cell), maxsplit=1), "")[:2]
            rejoined = f"{value}, {parse.text(after)}".strip()  # a comma split "June 14, 2022"
            value = rejoined if value and after and parse_dates.written(rejoined) else value.strip()
            if value or after:
                yield Header.parse(label), value or after
