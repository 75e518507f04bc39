"""Finds the layout of a table of wall readings."""

import numpy as np
import pandas as pd

from flawcast._errors import InputError
from flawcast.io._formats import parse, parse_dates
from flawcast.io._options import hint
from flawcast.io._readers.survey_blocks import dated_blocks
from flawcast.io._readers.thickness import (
    audit,
    matrix,
    naming,
    reading_column,
    roles,
    summary_rows,
    wide,
)
from flawcast.io._readers.thickness.layout import (
    GRID,
    LONG,
    VALUES,
    Layout,
    Undated,
    is_measurement,
    is_ordinal,
    is_point,
    kind_of,
    numeric_columns,
    point_columns,
    says_position,
)
from flawcast.io._readers.thickness.request import Request
from flawcast.io._table import content, convert, details
from flawcast.io._table.calendar import are_dates, join_date_parts, parse_date, unnamed_dates
from flawcast.io._table.column import Column
from flawcast.io._table.table import Table


def find(table: Table, request: Request) -> Layout:
    """Gives the columns their roles, and accounts for those that get none."""
    specifications = summary_rows.skip(table)
    if not table.live.any():
        raise InputError("there are no readings below the header")
    convert.unit_column(table)
    join_date_parts(table)
    for role in (roles.INITIAL, roles.LIMIT, roles.REPLACED):
        table.take(role)
    starts = table.candidates(roles.IN_SERVICE)
    table.take(roles.IN_SERVICE, table.given(roles.IN_SERVICE) or list(filter(_is_start, starts)))
    layout = _layout(table, request)
    layout.specifications = specifications
    layout.component = table.used.get(roles.COMPONENT.name, [])
    layout.is_grid |= layout.name == GRID or roles.POINT.name in table.used
    table.used[VALUES] = layout.values
    if request.quantity and layout.kind not in (None, request.quantity):
        raise InputError(f"quantity is {request.quantity}, but the headers say {layout.kind}")
    layout.kind = layout.kind or request.quantity
    is_one_survey = len(set(layout.times)) == len(layout.undated) == 1
    if is_one_survey and (dates := dated_blocks(table, layout.values)):
        layout.times = [dates] * len(layout.values)
    reading_column.take_minimum(table, layout)
    _settle_times(table, layout, request)
    naming.explain_repeats(table, layout, request.grid)
    audit.check_columns(table, layout)
    _settle_times(table, layout, request)
    return layout


def _layout(table: Table, request: Request) -> Layout:
    if matrix.is_matrix(table, request):
        return matrix.layout_of(table, _take_time(table, request))
    has_component = bool(naming.take_component(table))
    if layout := wide.paired(table):
        return layout
    if time := _take_time(table, request):
        return _by_row(table, time, has_component)
    if table.top.header_row < 0:
        raise table.lack(roles.TIME, roles.DATE)
    if (dated := wide.dated_columns(table)) and wide.are_times(table, dated, request):
        return wide.by_column(table, dated, has_component)
    problem = f"is not a time. Name the right column with {hint('columns', {'time': 'NAME'})}"
    for column in table.candidates(roles.TIME) + table.candidates(roles.DATE):
        if not column.header.is_axis and not request.dates_a_survey:
            table.refuse(column, ~column.blanks() & ~column.where(parse.number), problem)
    return _one_survey(table, has_component, list(dated))


def _one_survey(table: Table, has_component: bool, numbered: list[Column]) -> Layout:
    """A layout with no times. The ``numbered`` columns are headed by positions."""
    first = table.columns[0]
    is_name = first in table.free() and first not in numbered and kind_of([first]) is None
    if is_name and not has_component and table.given(roles.COMPONENT) is None:
        table.take(roles.COMPONENT, [first])
    return _by_row(table, Undated(), roles.COMPONENT.name in table.used, numbered)


def _by_row(
    table: Table, time: Column | Undated, has_component: bool, numbered: list[Column] | None = None
) -> Layout:
    """A layout in which all the readings of a row are of one time."""

    def layout(values: list[Column], kind: str | None) -> Layout:
        table.take(roles.POINT, point_columns(table))
        return Layout(LONG if len(values) == 1 else GRID, values, [time] * len(values), kind)

    for role in (roles.THICKNESS, roles.LOSS):
        if given := table.given(role):
            return layout(given, role.name)
    points = _points(table, numbered or []) if has_component else []
    if column := reading_column.find(table, points):
        return layout([column], kind_of([column]))
    if points := [column for column in points if column in table.free()]:
        return layout(points, kind_of(points))
    if column := reading_column.find_loosely(table):
        return layout([column], kind_of([column]))
    numeric = numeric_columns(table)
    if isinstance(time, Column) and not has_component and len(numeric) > 1:
        times = time.cells[table.live]
        is_text = [c for c in table.free() if c not in numeric and not content.is_context(c.header)]
        if not is_text and len(pd.unique(times)) == len(times):
            return matrix.layout_of(table, time)
    likely = [c for c in numeric if c.sample and not content.is_incidental(c.header)]
    likely = [c for c in likely if is_measurement(c.header) and not content.is_constant(table, c)]
    likely = [column for column in likely if column.header.words == ("min",)] or likely
    raise table.lack(roles.THICKNESS, roles.LOSS, likely=likely[0] if len(likely) == 1 else None)


def _points(table: Table, numbered: list[Column]) -> list[Column]:
    """The columns that are grid points, by their own headers or by what spans them."""
    numeric = [c for c in numeric_columns(table) if not content.is_statistic(c.header)]
    found = [
        column
        for column in numeric
        if column in numbered or is_point(column.header) or _is_spanned(table, column)
    ]
    return found if len(found) > 1 else []


def _is_spanned(table: Table, column: Column) -> bool:
    """Whether a column lies under "Elevation", say, or is "Inlet" under "Thickness"."""
    span, header = column.above, column.header
    if span.text == table.columns[0].above.text or not is_measurement(header):
        return False
    has_role = any(role.rank(header) is not None for role in roles.ALL)
    if has_role or content.is_incidental(header) or is_ordinal(header):
        return False
    is_wall = roles.THICKNESS.rank(span) is not None or roles.LOSS.rank(span) is not None
    return says_position(span) or is_wall or is_point(span)


def _is_start(column: Column) -> bool:
    """Tells "In-service year" from "Years in service"."""
    if "install" in column.header.words and "since" not in column.header.words:
        return True
    if column.header.time_unit in (None, "years"):
        return "date" in column.header.words or any(map(parse_date, column.sample))
    return False


def _take_time(table: Table, request: Request) -> Column | None:
    """Takes the column of ages or of dates. Beside ages, dates count only with a start."""
    for role in (roles.TIME, roles.DATE):
        if table.given(role):
            return table.take(role)
    has_start = request.in_service is not None
    ages, dates = (
        [column for column in table.candidates(role) if column.holds_values or not column.sample]
        for role in (roles.TIME, roles.DATE)
    )
    dates = [c for c in dates if "date" in c.header.words or _may_be_dates(c)]
    dated = [c for c in ages if are_dates(c.sample, c.header.time_unit, expected=False)]
    if dates or len(dated) < len(ages):
        ages, dates = [column for column in ages if column not in dated], dates or dated
    ages = _without_coordinates(table, [c for c in ages if c not in dates], dates, request)
    if not ages and not dates and not wide.dated_columns(table):
        dates = unnamed_dates(table)
    if not any(column.sample for column in ages + dates) and len(table.columns) > 2:
        return None
    if ages and dates and not has_start and roles.IN_SERVICE.name in table.used:
        raise table.ambiguity([(roles.TIME, ages[0]), (roles.DATE, dates[0])])
    if dates and (has_start or not any(column.sample for column in ages)):
        return table.take(roles.DATE, dates)
    return table.take(roles.TIME, ages)


def _may_be_dates(column: Column) -> bool:
    """Tells "Measured" over dates from "Measured" over readings."""
    is_reading = roles.THICKNESS.rank(column.header) is not None
    return not is_reading or (not column.header.unit and are_dates(column.sample, expected=True))


def _without_coordinates(
    table: Table, ages: list[Column], dates: list[Column], request: Request
) -> list[Column]:
    """A column "Y" or "H" holds ages only where nothing else gives the time."""
    letters = [c for c in ages if c.header.is_axis or c.name.lower() in ("h", "t")]
    if not letters:
        return ages
    rest = [column for column in ages if column not in letters]
    is_timed = rest or dates or request.dates_a_survey or len(wide.dated_columns(table)) > 1
    if is_timed or unnamed_dates(table):
        return rest
    if letters[0].header.is_axis:
        if details.survey_date(table):
            return rest
        table.warnings.append(
            f"column {letters[0].name!r} was taken as ages in years. Confirm it with "
            f"{hint('columns', {'time': letters[0].name})}; if it is a coordinate, set "
            f"{hint('survey_date', 'DATE')} or {hint('survey_age', 'AGE')}"
        )
    return ages


def _settle_times(table: Table, layout: Layout, request: Request) -> None:
    """Decides whether the times are dates or ages."""
    for column in layout.time_columns[:1]:
        layout.time_unit = column.header.time_unit
    times = [time for time in layout.times if isinstance(time, str)]
    times += [cell for column in layout.time_columns for cell in column.sample]
    layout.is_dated = roles.DATE.name in table.used or (
        any(map(parse_date, times))
        and are_dates(
            [time for time in times if parse.kind(time) is parse.Kind.VALUE],
            layout.time_unit or request.time_unit,
            expected=request.in_service is not None,
        )
    )
    if layout.is_dated and request.in_service is None and roles.IN_SERVICE.name not in table.used:
        baselines = [c for c in table.candidates(roles.BASELINE_DATE) if "date" in c.header.words]
        table.take(roles.IN_SERVICE, baselines if roles.INITIAL.name in table.used else [])
    if not layout.is_dated and layout.time and layout.dates is None:
        dates = [c for c in table.candidates(roles.DATE) if c in table.unexplained()]
        dates = [c for c in dates if are_dates(c.sample, expected=False)] or unnamed_dates(table)
        if len(dates) == 1:
            layout.dates = dates[0]
            _check_ages_follow_dates(table, layout.component, layout.time, dates[0])


def _check_ages_follow_dates(
    table: Table, component: list[Column], ages: Column, dates: Column
) -> None:
    """Refuses ages that mostly stand still or fall between inspections, as a run time may."""
    if table.given(roles.TIME):
        return
    codes, cells = dates.distinct
    read = [parse_date(cell) for cell in cells]
    days = np.array([np.nanmin(date) if date else np.nan for date in read])[codes[table.live]]
    groups = content.keys(table, component)
    order = np.lexsort((days, groups))
    is_later = (np.diff(groups[order]) == 0) & (np.diff(days[order]) > 8 * parse_dates.OUTAGE_DAYS)
    steps = np.diff(content.numbers(table, ages, table.live)[order])[is_later]
    if 4 * (steps <= 0).sum() > len(steps):
        raise InputError(
            f"ambiguous: the ages in column {ages.name!r} do not grow with the dates in column "
            f"{dates.name!r}. Choose {hint('columns', {'date': table.choice(dates)})}, or "
            + hint("columns", {"time": table.choice(ages)})
        )
