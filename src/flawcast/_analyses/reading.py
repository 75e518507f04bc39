"""The readers' options. Each row here is both a flag of the commands and a key of ``read``."""

import datetime
from typing import Any, Literal, NamedTuple


class Option(NamedTuple):
    """``flag_type`` is what the command line gives, and ``key_type`` what a study may hold."""

    flag: str
    metavar: str | None
    help: str
    flag_type: Any = str
    key_type: Any = Any


_Date = str | float | datetime.date

OPTIONS = {
    "columns": Option("--column", "ROLE=NAME", "Name a column. Repeatable.", list[str]),
    "ignore": Option("--ignore", "NAME", "A column to pass over. Repeatable.", list[str]),
    "sheet": Option(
        "--sheet",
        "NAME",
        "The worksheet, by name or by position from 1. Readings and pits take several, or all.",
        list[str],
    ),
    "encoding": Option("--encoding", "NAME", "The text encoding, such as shift-jis."),
    "delimiter": Option("--delimiter", "MARK", "The delimiter: a character, tab or space."),
    "decimal": Option("--decimal", "MARK", "The decimal mark: point or comma."),
    "header_row": Option("--header-row", "N", "The header row; 0 if there is none.", int),
    "where": Option("--where", "COLUMN=VALUE", "Keep only matching rows. Repeatable.", list[str]),
    "missing": Option("--missing", "WORD", "Text that means no reading. Repeatable.", list[str]),
    "unit": Option(
        "--unit", "UNIT", "The file's unit if it states none: mm, in, mil, um, percent, fraction."
    ),
    "to_unit": Option("--to-unit", "UNIT", "Convert to this unit. Other options are then in it."),
    "time_unit": Option("--time-unit", "UNIT", "The unit of age, such as EFPY or hours.", str, str),
    "day_first": Option("--day-first/--month-first", None, "How to read 01/06/2008.", bool, bool),
    "in_service": Option(
        "--in-service",
        "DATE",
        "The date from which ages are counted.",
        key_type=_Date | dict[str, _Date],
    ),
    "survey_date": Option(
        "--survey-date",
        "DATE",
        "The date of a survey that has none in the table. Repeat it for each file or sheet.",
        list[str],
        _Date | list[_Date],
    ),
    "survey_age": Option(
        "--survey-age",
        "AGE",
        "The age at a survey that has no time in the table. Repeat it for each file or sheet.",
        list[float],
        float | list[float],
    ),
    "outage_order": Option(
        "--outage-order",
        "LABEL",
        "The outages from the earliest, if their labels show no order. Repeatable.",
        list[str],
        str | list[str],
    ),
    "quantity": Option(
        "--quantity",
        "KIND",
        "What was measured: thickness or loss.",
        key_type=Literal["thickness", "loss"],
    ),
    "grid": Option(
        "--grid",
        "RULE",
        "How to reduce grid points: min (the default), mean, median, points or repeats.",
        key_type=Literal["min", "mean", "median", "points", "repeats"],
    ),
    "layout": Option(
        "--layout",
        "KIND",
        "The layout of the paths: rows, columns, long or lengths.",
        key_type=Literal["rows", "columns", "long", "lengths"],
    ),
    "step": Option("--step", "TIME", "Interpolate the paths to this time step.", float, float),
}

PAIRS = ("columns", "where")
"""Options that are tables in a study, and KEY=VALUE on the command line."""

SHARED = [
    "columns",
    "ignore",
    "sheet",
    "encoding",
    "delimiter",
    "decimal",
    "header_row",
    "where",
    "missing",
    "unit",
    "to_unit",
]

OWN = {
    "readings": [
        "time_unit",
        "day_first",
        "in_service",
        "survey_date",
        "survey_age",
        "quantity",
        "grid",
    ],
    "pits": ["day_first", "survey_date", "outage_order"],
    "paths": ["time_unit", "layout", "step"],
}
"""The further options of ``read_<reader>``."""

ROLES = {
    "readings": (
        "component, time, date, thickness, loss, point, initial, limit, in_service, replaced"
    ),
    "pits": "depth, wall, outage, tube, pit, count, repaired, length, joint, distance, clock",
    "paths": "run, time, depth",
    "pod": "size, hit, signal, flaw",
    "sizing": "measured, true, block",
}
"""The roles that a column can have."""
