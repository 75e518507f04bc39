"""Dates, as counts of days. The time of day is dropped."""

import datetime
import math
import re
from typing import Any, NamedTuple

from flawcast import _units
from flawcast.io import _limits

FIRST_YEAR, LAST_YEAR = 1900, 2200
OUTAGE_DAYS = 45
"""The longest that the readings of one outage are taken to lie apart."""
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
_EXCEL_DAYS = (10_000, 80_000)  # 1927 to 2119
_YEAR_2000 = datetime.date(2000, 1, 1).toordinal()
_MONTHS = {
    name[:letters]: month
    for month, names in enumerate(
        (
            *("january januar janvier", "february februar février", "march märz mrz mars"),
            *("april avril", "may mai", "june juni", "july juli", "august août", "september"),
            *("october oktober", "november", "december dezember décembre"),
        ),
        start=1,
    )
    for name in names.split()
    for letters in (3, 4, len(name))
}
_CLOCK = re.compile(
    r"[t ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?(z|utc|gmt)? ?([-+]\d\d:?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? ")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b( of\b)?")
_PARTS = re.compile(r"[0-9]+|[^\W\d_]+")
_SHAPE = re.compile(r"[\w ,./'-]+")
_SEASONS = {"winter": 1, "spring": 4, "summer": 7, "fall": 10, "autumn": 10}
_SEASONS |= {"q1": 1, "q2": 4, "q3": 7, "q4": 10}
_SEASON = "|".join(_SEASONS)
_PART_OF_YEAR = re.compile(rf"({_SEASON})[ ,/'_-]*(\d\d|\d{{4}})|(\d{{4}})[ ,/_-]*({_SEASON})")
_TOKEN = re.compile(r"[^\s_()\[\],;:]+")
_YEAR = re.compile(r"(?<![\d.,/-])(19[5-9]\d|20\d\d)((0[1-9]|1[0-2])[0-3]\d)?(?![.,/-]?\d)")
_NUMBERED = re.compile(r"(?i)\b(unit|line|boiler|no|rev|sg|train|loop|tank|outage|survey)\W*$")


class Date(NamedTuple):
    """A date as it reads in each order. NaN where it does not."""

    day_first: float
    month_first: float

    @property
    def order(self) -> bool | None:
        """Whether the day comes first, if only one order will do."""
        if math.isnan(self.month_first):
            return True
        return False if math.isnan(self.day_first) else None


def parse(cell: Any) -> Date | None:
    """The date in a cell that should hold one: a number is then a year or an Excel date."""
    if isinstance(cell, datetime.date):
        return _either(_day(cell.year, cell.month, cell.day))
    if isinstance(cell, str):
        if not re.fullmatch(r"[0-9]{4,8}([.,][0-9]{1,20})?", cell):
            return written(cell)
        cell = float(cell.replace(",", "."))
    if not isinstance(cell, float | int):
        return None
    if FIRST_YEAR <= cell <= LAST_YEAR:
        return _either(_YEAR_2000 + (cell - 2000) * _units.DAYS_A_YEAR)
    if _EXCEL_DAYS[0] <= cell <= _EXCEL_DAYS[1]:
        return _either(_EXCEL_EPOCH + math.floor(cell))
    if 1e7 <= cell < 1e8 and cell == int(cell):
        return _either(_day(int(cell) // 10_000, int(cell) // 100 % 100, int(cell) % 100))
    return None


def written(text: str) -> Date | None:
    """The date in text that cannot be taken for a number."""
    if not 5 <= len(text) <= _limits.CELL_CHARACTERS:
        return None
    text = _ORDINAL.sub("", _WEEKDAY.sub("", _CLOCK.sub("", text.lower())))
    text = re.sub("[年月日]", "/", text)
    if season := _PART_OF_YEAR.fullmatch(text):
        year = _year(season[2] or season[3])
        return _either(_day(year, _SEASONS[season[1] or season[4]], 1))
    parts = _PARTS.findall(text)
    if not _SHAPE.fullmatch(text) or len(parts) not in (2, 3):
        return None
    months = [_MONTHS.get(part) for part in parts if not (part.isascii() and part.isdigit())]
    digits = [part for part in parts if part.isascii() and part.isdigit()]
    if months:
        return _with_month_name(months[0], digits) if len(months) == 1 and months[0] else None
    if len(digits) == 2:
        year, month = sorted(digits, key=len, reverse=True)
        is_month = len(year) == 4 and re.fullmatch(r"\d+[-/]\d+/?", text)
        return _either(_day(int(year), int(month), 1)) if is_month else None
    if not re.fullmatch(r"\d+([-/.]) ?\d+\1 ?\d+[./]?", text):
        return None
    if len(digits[0]) == 4:
        return _either(_day(*map(int, digits)))
    first, second, last = int(digits[0]), int(digits[1]), _year(digits[2])
    date = Date(_day(last, second, first), _day(last, first, second))
    return None if all(map(math.isnan, date)) else date


def find(text: str) -> tuple[str, str] | None:
    """The one date or year in a title such as "UT survey, May 2019", and the rest of the title."""
    text = text[: _limits.CELL_CHARACTERS]
    if not any(map(str.isdigit, text)):
        return None
    if (span := _first_date(text)) is None:
        return None
    rest = f"{text[: span[0]]} {text[span[1] :]}"
    return None if _first_date(rest) else (text[slice(*span)].replace("_", " "), rest.strip())


def _first_date(text: str) -> tuple[int, int] | None:
    tokens = [token.span() for token in _TOKEN.finditer(text)]
    for size in (3, 2, 1):
        for (start, first_end), (_, end) in zip(tokens, tokens[size - 1 :], strict=False):
            words = text[start:end].replace("_", " ")
            is_label = text[start:first_end].isdigit() and first_end - start < 3
            is_label = is_label and _NUMBERED.search(text[:start].replace("_", " ")) is not None
            has_year = size != 2 or re.search(rf"(?i)\d{{4}}|{_SEASON}", words)  # not "June 14"
            if has_year and not is_label and written(words):
                return start, end
    if (inside := re.search(r"(?<!\d)\d{4}-\d\d(-\d\d)?(?!\d)", text)) and written(inside[0]):
        return inside.span()
    year = _YEAR.search(re.sub(r"(?<=[^\W\d])[-.,]", " ", text))
    return year.span() if year else None


def decimal_years(days: Any) -> Any:
    """Counts of days as calendar years, such as 2019.25."""
    return 2000 + (days - _YEAR_2000) / _units.DAYS_A_YEAR


def shown(day: float) -> str:
    """A count of days as an ISO date."""
    return datetime.date.fromordinal(round(day)).isoformat()


def _with_month_name(month: int, digits: list[str]) -> Date | None:
    if len(digits) == 1:  # Excel shows a month as Jun-08
        return _either(_day(_year(digits[0]), month, 1))
    day, year = digits[::-1] if len(digits[0]) == 4 else digits
    return _either(_day(_year(year), month, int(day)))


def _year(digits: str) -> int:
    year = int(digits)
    return year + (2000 if year < 50 else 1900) if len(digits) == 2 else year


def _day(year: int, month: int, day: int) -> float:
    try:
        date = datetime.date(year, month, day)
    except (ValueError, OverflowError):
        return math.nan
    return float(date.toordinal()) if FIRST_YEAR < year <= LAST_YEAR else math.nan


def _either(day: float) -> Date | None:
    return None if math.isnan(day) else Date(day, day)
