"""The times in one table: of its readings, of entry into service and of replacements."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from flawcast import _units
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast.io._formats import parse, parse_dates
from flawcast.io._options import hint, listed
from flawcast.io._readers.thickness import roles
from flawcast.io._readers.thickness.entries import Entries
from flawcast.io._readers.thickness.layout import Layout, Time, Undated, is_earlier
from flawcast.io._readers.thickness.request import Request
from flawcast.io._table import convert, details
from flawcast.io._table.calendar import Calendar, parse_date
from flawcast.io._table.column import Column
from flawcast.io._table.details import SurveyTime
from flawcast.io._table.stack import Stack
from flawcast.io._table.table import Table

_YES = {"yes", "y", "true", "1", "x", "replaced", "new"}
_NO = {"no", "n", "false", "0"}
_START_NOTE = re.compile(r"(?i)^(?:date )?(?:in[ -]?service|commissioned)(?: date| since)?:? (.+)$")


def date_surveys(stack: Stack, layouts: Sequence[Layout], request: Request) -> None:
    """Gives each undated survey its time: the user's, or else what its table states."""
    if request.survey_dates and request.survey_ages:
        raise InputError("give either survey_date or survey_age, and not both")
    given = [SurveyTime(date, True, "survey_date") for date in request.survey_dates]
    given += [SurveyTime(age, False, "survey_age") for age in request.survey_ages]
    surveys = [survey for layout in layouts for survey in layout.undated]
    if len(given) != len(surveys):
        has_start = request.in_service is not None or any(map(_states_start, stack.tables))
        stack.each(lambda table, layout: _date_by_text(table, layout, has_start), layouts)
        surveys = [survey for survey in surveys if survey.time is None]
    if given and len(given) != len(surveys) and (len(given) > 1 or any(o.undated for o in layouts)):
        lacking = counted(len(surveys), "survey")
        raise InputError(
            f"{given[0].origin} has {counted(len(given), 'value')} for {lacking} without a time"
        )
    for survey, time in zip(surveys, given, strict=False):
        survey.time = time
    stack.each(_check_dated, layouts)


def _states_start(table: Table) -> bool:
    return roles.IN_SERVICE.name in table.used or start_in_margins(table) is not None


def _date_by_text(table: Table, layout: Layout, has_start: bool) -> None:
    if not layout.undated:
        return
    later = [s for s in layout.undated if s.column is None or not is_earlier(s.column.header)]
    later.sort(key=lambda s: s.column is not None and "last" not in s.column.header.words)
    earlier = [survey for survey in layout.undated if survey not in later[-1:]]
    is_known = len(layout.undated) < len(set(layout.times))
    date = details.survey_date(table) if layout.is_dated or not is_known else None
    age = details.survey_age(table) if not layout.is_dated else None
    for survey in later[-1:]:
        survey.time = date if date and (has_start or earlier or not age) else age
    if len(earlier) == 1 and (layout.is_dated or not is_known):
        earlier[0].time = details.previous_date(table)


def _check_dated(table: Table, layout: Layout) -> None:
    """Asks for any time that is still unknown, and settles whether the times are dates."""
    is_known = len(layout.undated) < len(set(layout.times))
    for survey in layout.undated:
        if survey.time is None:
            raise _no_time(table, layout, survey, is_known)
        if is_known and survey.time.is_date != layout.is_dated:
            kinds = ("dates", "survey_date") if layout.is_dated else ("ages", "survey_age")
            raise InputError("the other times are {}, so set {} for the rest".format(*kinds))
        is_known, layout.is_dated = True, survey.time.is_date
        layout.time_unit = layout.time_unit or survey.time.time_unit
        what = f"The {'date' if layout.is_dated else 'age'} of {_survey_name(table, survey)}"
        table.notes.append(f"{what}, {parse.text(survey.time.cell)}, is from {survey.time.origin}.")


def _survey_name(table: Table, survey: Undated) -> str:
    return f"column {survey.column.name!r}" if survey.column else table.label or "the survey"


def _no_time(table: Table, layout: Layout, survey: Undated, is_known: bool) -> InputError:
    count = sum(each.time is None for each in layout.undated)
    date = hint("survey_date", "DATE" if count == 1 else ["DATE"] * count)
    age = hint("survey_age", "AGE" if count == 1 else ["AGE"] * count)
    either = (date if layout.is_dated else age) if is_known else f"{date} or {age}"
    order = ", one for each table or column in order" if count > 1 or table.label else ""
    if survey.column is None:
        return InputError(
            f"found no column for the time or date. If the readings are of one survey, set {either}"
            f"{order}. Otherwise name the column with {hint('columns', {'time': 'NAME'})}"
        )
    return InputError(
        f"column {survey.column.name!r} holds readings, but nothing gives their date or age. Set "
        f"{either}{order}; or to leave them out, {hint('ignore', table.choice(survey.column))}"
    )


def start_in_margins(table: Table) -> Any:
    """The date in a line such as "In service: 1995-06-01" above the table."""
    found = [date for date in table.search_margins(_START_NOTE) if parse_date(date)]
    labelled = details.labelled(table, roles.IN_SERVICE)
    found = found or [
        date for label, date in labelled if parse_date(date) and label.time_unit in (None, "years")
    ]
    return found[0] if len(set(found)) == 1 else None


class Times:
    """Reads a table's times, which are all ages, or all dates as counts of days."""

    def __init__(self, table: Table, layout: Layout, request: Request) -> None:
        self._table, self._layout, self._request = table, layout, request
        self._starts = table.used.get(roles.IN_SERVICE.name, [None])[0]
        self._replaced = table.used.get(roles.REPLACED.name, [None])[0]
        self.unit = layout.time_unit or request.time_unit
        self.start: float | None = None
        """The day of entry into service that the text around the table gives."""
        if layout.is_dated:
            self._open_calendar()
        elif request.in_service is not None:
            raise InputError(
                "in_service is given, but the times are ages already. Leave it out, or name the "
                f"column of dates with {hint('columns', {'date': 'NAME'})}"
            )
        elif request.time_unit and self.unit != request.time_unit:
            raise InputError(f"time_unit is {request.time_unit}, but the file says {self.unit}")

    def _open_calendar(self) -> None:
        table, layout, given = self._table, self._layout, self._request.in_service
        self.unit = self._request.time_unit or "years"
        if self.unit not in _units.DAYS:
            raise InputError(f"dates give ages in {', '.join(_units.DAYS)}, but not in {self.unit}")
        stated = start_in_margins(table) if given is None and self._starts is None else None
        cells = [*(given.values() if isinstance(given, Mapping) else listed(given)), stated]
        for column in filter(None, (*layout.time_columns, self._starts, self._replaced)):
            cells += column.distinct[1]
        cells += [time for time in layout.times if isinstance(time, str)]
        cells += [survey.time.cell for survey in layout.undated if survey.time]
        self.calendar = Calendar(table, self._request.day_first, cells, layout.time)
        if stated is not None:
            self.start = self.calendar.day("the in-service date", stated)
            table.notes.append(
                f"The in-service date, {parse.text(stated)}, is from the text around the table."
            )

    def of_readings(self) -> Floats:
        """The time of each cell of readings, as an array that broadcasts to them."""
        read = {time: self._of_survey(time) for time in dict.fromkeys(self._layout.times)}
        if len(read) == 1:
            return np.reshape(read[self._layout.times[0]], (-1, 1))
        return np.stack(np.broadcast_arrays(*(read[time] for time in self._layout.times)), axis=-1)

    def _of_survey(self, time: Time) -> Any:
        if not isinstance(time, Column):
            return self._one(time.time.cell if isinstance(time, Undated) and time.time else time)
        is_by_point = roles.POINT.name in self._table.used and self._layout.time
        times = self._of_grids(time) if is_by_point else self._read(time)
        given = self._request.survey_dates if self._layout.is_dated else self._request.survey_ages
        if self._request.dates_a_survey and not self._layout.undated and not self._table.label:
            if not given or not np.isnan(times[self._table.live]).any():
                raise InputError(
                    f"column {time.name!r} gives the times, so leave out survey_date and "
                    f"survey_age. If it does not, set {hint('ignore', self._table.choice(time))}"
                )
            return np.where(np.isnan(times), self._one(given[0]), times)
        return times

    def _one(self, cell: Any) -> float:
        if self._layout.is_dated:
            return self.calendar.day("the date", cell)
        return convert.in_header(self._table, cell)

    def _of_grids(self, column: Column) -> Floats:
        """Each row's time, which may be written only beside the first point of a grid."""
        times, blank = self._read(column), column.blanks()
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        for names in (each.names for each in self._layout.component):
            blank &= names.blanks() | (names.codes == names.codes[above])
        return np.where(blank, times[above], times)

    def _read(self, column: Column) -> Floats:
        if self._layout.is_dated:
            return self.calendar.days(column)
        found = convert.quantity(self._table, column, column.header.time_unit)
        if found.unit and not _units.time(found.unit):
            raise InputError(f"column {column.name!r} is in {found.unit}, which is not a time")
        self._table.refuse(column, found.values < 0, "is negative, but must be an age")
        self.unit = self.unit or found.unit
        if self.unit is None and not ((found.values < 33_000) | (found.values > 50_000)).any():
            self._table.warnings.append(
                f"column {column.name!r} was taken as ages. If it holds Excel dates, set "
                f"{hint('in_service', 'DATE')}"
            )
        return convert.convert_to(self._table, column.name, found, self.unit)

    def beside(self, entries: Entries) -> dict[str, Floats]:
        """Each entry's calendar ``date``, and the ``start`` and ``replacement`` on its row."""
        found = {}
        if self._layout.is_dated:
            found["date"] = parse_dates.decimal_years(entries.time)
        else:
            self._drop_dated_starts(entries)
            found |= self._dates_beside_ages(entries)
        if self._starts is not None:
            found["start"] = self._read(self._starts)[entries.row]
        if self._replaced is not None:
            found["replacement"] = self._replacements(self._replaced, entries)
        return found

    def _dates_beside_ages(self, entries: Entries) -> dict[str, Floats]:
        """The dates only group readings into outages here, so a bad one leaves them all out."""
        if (column := self._layout.dates) is None:
            return {}
        notes = list(self._table.notes)
        try:
            calendar = Calendar(self._table, self._request.day_first, column.distinct[1], column)
            return {"date": parse_dates.decimal_years(calendar.days(column))[entries.row]}
        except InputError:
            return {}
        finally:
            self._table.notes[:] = notes

    def _drop_dated_starts(self, entries: Entries) -> None:
        """Ages need no in-service date, unless it changes and so marks a replacement."""
        if self._starts is None or not any(map(parse_date, self._starts.sample)):
            return
        if self._starts.header.time_unit not in (None, "years"):
            return
        dates = self._starts.names[entries.row]
        pairs = pd.DataFrame({"name": entries.names.codes, "date": dates.codes})[~dates.blanks()]
        if pairs.drop_duplicates()["name"].duplicated().any():
            raise InputError(
                f"column {self._starts.name!r} changes within a component, as after a replacement, "
                "but the times are ages. Give the new part a name of its own, or use dates"
            )
        self._starts = None
        del self._table.used[roles.IN_SERVICE.name]

    def _replacements(self, column: Column, entries: Entries) -> Floats:
        """For each entry, the time of the replacement that its row records, or NaN."""
        table = self._table
        words = {parse.text(cell).lower() for cell in column.sample}
        if not words <= _YES | _NO:
            return self._read(column)[entries.row]
        yes = column.where(lambda cell: parse.text(cell).lower() in _YES)
        no = column.where(lambda c: parse.text(c).lower() in _NO or convert.is_missing(table, c))
        table.refuse(column, ~yes & ~no, "is neither yes nor no")
        if self._layout.time is None:
            table.refuse(column, yes, "does not say when: give the time of the replacement")
        flagged = yes[entries.row]
        steps = pd.DataFrame({"time": entries.time, "flag": flagged * 1.0})
        steps = steps.groupby(entries.names.codes).diff()
        unclear = flagged & (np.isnan(entries.time) | ((steps["flag"] == 0) & (steps["time"] != 0)))
        if not self._layout.is_dated:
            unclear |= flagged & (steps["time"] < 0)
        problem = "does not show when the new life began: give the time of the replacement here"
        table.refuse(column, entries.rows(table, np.asarray(unclear)), problem)
        return np.where(flagged, entries.time, np.nan)
