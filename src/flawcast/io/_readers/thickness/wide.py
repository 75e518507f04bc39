"""Layouts in which the inspections of a component lie side by side."""

import re
from dataclasses import replace
from itertools import pairwise, product
from typing import TypeAlias

import numpy as np

from flawcast import _units
from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import parse, parse_dates
from flawcast.io._options import hint
from flawcast.io._readers.thickness import roles
from flawcast.io._readers.thickness.layout import (
    PAIRED,
    WIDE,
    Layout,
    Time,
    is_distance,
    is_measurement,
    is_ordinal,
    is_point,
    kind_of,
    point_columns,
    says_position,
)
from flawcast.io._readers.thickness.request import Request
from flawcast.io._source import some
from flawcast.io._table import content, convert, details
from flawcast.io._table.calendar import are_dates, parse_date
from flawcast.io._table.column import Column
from flawcast.io._table.headers import BRACKETS, Header
from flawcast.io._table.table import Table

_ORDINALS = content.EARLIER | content.LATER
_MEASURE_WORDS = re.compile(
    r"(?i)(?<![a-z])(wall|thickness|thk|wt|t|loss|wear|depth|readings?|measured|actual|ut"
    rf"|insp(ection)?|{'|'.join(sorted(_ORDINALS))}"
    r"|outage|survey|age|at|after|on|in|mm|mils?|inch(es)?|[uμ]m)(?![a-z])\.?|[@=%]"
)
_Surveys: TypeAlias = dict[tuple[str, ...], dict[str, list[Column]]]
"""The columns of each survey by role, under its label, such as "previous" or "2"."""


def paired(table: Table) -> Layout | None:
    """A layout such as "Date 1, Thickness 1, Date 2, ...", or with previous and current."""
    if any(table.given(role) for role in (roles.TIME, roles.DATE, roles.THICKNESS, roles.LOSS)):
        return None
    surveys = _labelled_surveys(table)
    for time, value in product(("time", "date"), ("thickness", "loss")):
        pairs = {
            label: (own[time][0], own[value])
            for label, own in _with_unlabelled(surveys, time, value).items()
            if len(own.get(time, ())) == 1 and value in own
        }
        is_earlier = any(content.EARLIER & set(label) for label in pairs)
        is_timed = bool({"time", "date"} & surveys.get((), {}).keys())
        if len(pairs) > 1 or (is_earlier and len(surveys) > 1 and not is_timed):
            table.used[time] = [column for column, _ in pairs.values()]
            values = [column for _, own in pairs.values() for column in own]
            times: list[Time] = [column for column, own in pairs.values() for _ in own]
            table.take(roles.POINT, point_columns(table))
            return Layout(PAIRED, values, times, kind_of(values), is_grid=len(values) > len(pairs))
    return None


def _labelled_surveys(table: Table) -> _Surveys:
    found: _Surveys = {}
    spans = {column: _span_label(column.above) for column in table.free()[: _limits.HEAD]}
    is_title = len(set(spans.values()) - {()}) < 2
    for column, span in spans.items():
        words, spanned = column.header.words, () if is_title else span
        label = spanned or tuple(word for word in words if word.isdigit() or word in _ORDINALS)
        rest = replace(column.header, words=tuple(word for word in words if word not in label))
        kinds = (roles.DATE, roles.TIME, roles.THICKNESS, roles.LOSS)
        role = next((role for role in kinds if role.rank(rest) is not None), None)
        if role is None and ((spanned and is_point(column.header)) or is_ordinal(column.header)):
            role = roles.LOSS if kind_of([column]) == "loss" else roles.THICKNESS
        if role is roles.DATE and "date" not in rest.words and not _holds_dates(column):
            continue
        is_usable = column.holds_values or (bool(label) and not column.sample)
        if role and is_usable and not content.is_statistic(rest) and not rest.is_axis:
            found.setdefault(label, {}).setdefault(role.name, []).append(column)
    return found


def _holds_dates(column: Column) -> bool:
    return are_dates(column.sample, expected=True)


def _span_label(span: Header) -> tuple[str, ...]:
    """The words that tell surveys apart in "Previous inspection" or "2019 survey"."""
    label = tuple(word for word in span.words if word.isdigit() or word in _ORDINALS)
    rest = set(span.words) - set(label)
    is_survey = rest <= {"inspection", "outage", "reading", "thickness", "wall", "ut", "results"}
    return label if is_survey or parse_date(span.text) else ()


def _with_unlabelled(surveys: _Surveys, time: str, value: str) -> _Surveys:
    """A plain "Date" goes with "Current thickness", and a plain "Thickness" with "Last date"."""
    plain = surveys.get((), {})
    if (time in plain) == (value in plain):
        is_single = len(plain.get(value, ())) == 1
        return {label: own for label, own in surveys.items() if label or is_single}
    has, lacks = (time, value) if time in plain else (value, time)
    labels = [
        label
        for label, own in surveys.items()
        if content.LATER & set(label) and lacks in own and has not in own
    ]
    return surveys | {label: surveys[label] | {has: plain[has]} for label in labels[-1:]}


def dated_columns(table: Table) -> dict[Column, str]:
    """The columns of readings that have an age or a date in their header, or over it."""
    columns = table.given(roles.THICKNESS) or table.given(roles.LOSS) or table.free()
    spanned = {c: time for c in columns if _is_reading(c) and (time := _time_over(c))}
    if len(set(spanned.values())) > 1:
        return spanned
    found = {column: time for column in columns if (time := time_in(column.header)) is not None}
    lengths = {c: time for c, time in found.items() if c.header.unit not in _units.SHARES}
    return lengths if set(lengths.values()) == set(found.values()) else found


def _is_reading(column: Column) -> bool:
    """Whether a header under a time is that of readings, and not of a rate, say."""
    header = column.header
    if any(role.rank(header) is not None for role in (roles.THICKNESS, roles.LOSS)):
        return not content.is_statistic(header) or "min" in header.words
    is_numbered = bool(re.fullmatch(r"(inspection|outage) \d+", " ".join(header.words)))
    return is_point(header) or is_ordinal(header) or is_numbered or header.text == column.above.text


def _time_over(column: Column) -> str | None:
    if parse.kind(column.above.text) is parse.Kind.VALUE and not is_distance(column.above):
        return column.above.text
    return time_in(column.above)


def time_in(header: Header) -> str | None:
    """The age or date in a header such as "14.63", "1-Jun-2008" or "Thickness 2010 (mm)"."""
    text = parse.tidy(header.text[: _limits.CELL_CHARACTERS])
    bare = BRACKETS.sub(lambda m: "" if _units.length(m[1]) else f" {m[1]} ", text).strip()
    if parse_dates.written(bare):
        return bare
    rest = _MEASURE_WORDS.sub(" ", bare.replace("_", " "))
    core = " ".join(word for word in rest.split() if not _units.time(word)).strip(" ,:-")
    number = parse.number(core)
    if number is None:
        date, point = parse_dates.find(core) or ("", "")
        is_dated_point = is_point(Header.parse(point.strip(" ,:-"))) and is_measurement(header)
        return core if parse_dates.written(core) else date if is_dated_point else None
    is_counter = rest != bare and core.isdigit() and not (number.unit or header.time_unit)
    if is_distance(header) or (is_counter and not parse_date(core)):  # "Reading 2" is no age
        return None
    return core


def are_times(table: Table, found: dict[Column, str], request: Request) -> bool:
    """Whether bare numbers over the columns are ages, and not positions or the numbers of tubes."""
    first, corner = next(iter(found)), table.columns[0].header
    if says_position(first.above) and first.above.text != corner.text:
        return False
    numbers = [parse.number(time) for time in found.values()]
    units = [c.header.time_unit or c.above.time_unit for c in (*found, table.columns[0])]
    heads = [number.smaller for number in numbers if number]
    is_clock = (
        "hours" in units and (heads[:1] == [12] or request.dates_a_survey) and _is_clock(heads)
    )
    is_labelled = (any(units) and not is_clock) or any(
        roles.TIME.rank(h) is not None for h in (first.above, corner)
    )
    if is_labelled or not all(numbers) or are_dates([*found.values()], expected=False):
        return True
    if content.is_coordinate(corner) and "tube" in corner.words:  # as in "Tube / elevation"
        return False
    if request.dates_a_survey:
        return any(is_ordinal(column.header) for column in table.free())
    if request.time_unit or (request.in_service and min(heads) > 10_000):
        return True
    return _judge_by_content(table, found, heads)


def _judge_by_content(table: Table, found: dict[Column, str], heads: list[float]) -> bool:
    steps = {b - a for a, b in pairwise(sorted(heads))}
    is_even = len(heads) > 2 and len(steps) == 1
    is_usual = _is_clock(heads) or _is_angles(heads) or (is_even and min(heads) == 1 == min(steps))
    has_date = len(heads) > 2 and details.names_a_survey(table)
    is_by_position = content.is_coordinate(table.columns[0].header)
    if not (is_usual or has_date or (is_by_position and not any(head % 1 for head in heads))):
        return True
    has_trend = heads == sorted(heads) and _has_trend(table, list(found))
    if has_trend and not has_date:
        return True
    if is_by_position or (is_usual and not has_trend and details.survey_date(table)):
        return False
    raise InputError(
        f"ambiguous: the headers {some([column.name for column in found])} may be positions in one "
        f"survey, or the ages of several. For one survey set {hint('survey_date', 'DATE')} or "
        f"{hint('survey_age', 'AGE')}; for ages give their unit, such as "
        + hint("time_unit", "years")
    )


def _is_clock(heads: list[float]) -> bool:
    return len(heads) > 2 and sorted(heads) == [
        12 * (n + 1) / len(heads) for n in range(len(heads))
    ]


def _is_angles(heads: list[float]) -> bool:
    return len(heads) > 2 and sorted(heads) == [360 * n / len(heads) for n in range(len(heads))]


def go_around(headers: list[str]) -> bool:
    """Whether some numbers are the hours of a clock, or angles, evenly around a pipe."""
    heads = [number.smaller for number in map(parse.number, headers) if number]
    return _is_clock(heads) or _is_angles(heads)


def _has_trend(table: Table, columns: list[Column]) -> bool:
    """Whether the readings mostly fall from left to right, or mostly rise, as they do with age."""
    values = np.array([content.numbers(table, column) for column in columns[: _limits.HEAD]])
    steps = np.sign(np.diff(values, axis=0))
    moves = np.count_nonzero(steps[~np.isnan(steps)])
    if moves > 30:
        return bool(abs(np.nansum(steps)) > 2 * np.sqrt(moves))
    return bool(abs(np.nansum(steps)) >= 0.6 * moves)


def by_column(table: Table, found: dict[Column, str], has_component: bool) -> Layout:
    """A layout in which each inspection has a column, headed by its age or date."""
    first = table.columns[0]
    if not has_component:
        if first in found or first not in table.free():
            raise table.lack(roles.COMPONENT)
        table.take(roles.COMPONENT, [first])
        _check_has_header(table, first, list(found.values()))
    table.take(roles.POINT, point_columns(table))
    units = {c.header.time_unit or c.group.time_unit or _unit_over(c) for c in found} - {None}
    if len(units) > 1:
        raise InputError(f"the headers mix units of time: {some(sorted(map(str, units)))}")
    kind = kind_of([*found, first]) or ("loss" if table.given(roles.LOSS) else None)
    times: list[Time] = list(found.values())
    is_grid = len(set(times)) < len({(time, column.name) for column, time in found.items()})
    time_unit = units.pop() if units else first.header.time_unit
    return Layout(WIDE, list(found), times, kind, time_unit=time_unit, is_grid=is_grid)


def _unit_over(column: Column) -> str | None:
    return column.above.time_unit if _time_over(column) else None


def _check_has_header(table: Table, corner: Column, times: list[str]) -> None:
    """Refuses to take a first component's readings for the ages of the inspections."""
    is_header = table.options.header_row or not corner.header.text or corner.header.time_unit
    if is_header or roles.TIME.rank(corner.header) is not None or any(map(parse_date, times)):
        return
    ages = [convert.in_header(table, time) for time in times]
    starts = {parse.text(cell).split(" ")[0] for cell in corner.sample}
    is_name = re.search(r"\d|^.{1,2}$", corner.name) or corner.name.split(" ")[0] in starts
    if is_name or len(ages) < 2 or ages != sorted(set(ages)):
        row = table.grid.row_number(table.top.header_row)
        raise InputError(
            f"ambiguous: row {row} ({some([corner.name, *times])}) may be a header of ages, or "
            f"readings without a header. Add a header, or confirm it with {hint('header_row', row)}"
        )
