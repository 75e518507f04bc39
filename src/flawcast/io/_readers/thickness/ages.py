"""From the times in a table to each component's age. A replaced component starts a new life."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from flawcast import _checks, _units
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io._formats import parse, parse_dates
from flawcast.io._options import hint, listed
from flawcast.io._readers.thickness import roles
from flawcast.io._readers.thickness.entries import Entries
from flawcast.io._readers.thickness.layout import Layout
from flawcast.io._table import convert
from flawcast.io._table.calendar import Calendar, parse_date
from flawcast.io._table.column import Column, Names
from flawcast.io._table.table import Table

_YES = {"yes", "y", "true", "1", "x", "replaced", "new"}
_NO = {"no", "n", "false", "0"}


_START_NOTE = re.compile(r"(?i)^(?:date )?(?:in[ -]?service|commissioned)(?: date| since)?:? (.+)$")


def _start_in_margins(table: Table) -> str | None:
    """The date in a line such as "In service: 1995-06-01" above the table."""
    found = [date for date in table.search_margins(_START_NOTE) if parse_date(date)]
    if len(found) != 1:
        return None
    table.notes.append(f"The in-service date, {found[0]}, is taken from the text around the table.")
    return found[0]


class Clock:
    """Reads a table's times, which are all dates or all ages, and counts ages from them."""

    def __init__(
        self,
        table: Table,
        layout: Layout,
        in_service: Any,
        day_first: bool | None,
        time_unit: str | None,
    ) -> None:
        self._table, self._layout, self._in_service = table, layout, in_service
        self._starts = table.used.get(roles.IN_SERVICE.name, [None])[0]
        self._replaced = table.used.get(roles.REPLACED.name, [None])[0]
        self.unit = layout.time_unit or time_unit
        self.present: Floats | None = None
        """Each component's age at the last inspection, unless all started together."""
        self.retired: list[str] = []
        if layout.is_dated:
            if in_service is None and self._starts is None:
                self._in_service = in_service = _start_in_margins(table)
            self._check_dates(time_unit)
            self.unit = time_unit or "years"
            cells = list(
                in_service.values() if isinstance(in_service, Mapping) else listed(in_service)
            )
            for column in filter(None, (*layout.time_columns, self._starts, self._replaced)):
                cells += column.distinct[1]
            self._calendar = Calendar(table, day_first, [*cells, *layout.times], layout.time)
        elif in_service is not None:
            raise InputError(
                "in_service is given, but the times are ages already. Leave it out, or name the "
                f"column of dates with {hint('columns', {'date': 'NAME'})}"
            )
        elif time_unit and self.unit != time_unit:
            raise InputError(f"time_unit is {time_unit}, but the file says {self.unit}")

    def _check_dates(self, time_unit: str | None) -> None:
        if time_unit not in (None, *_units.DAYS):
            raise InputError(f"dates give ages in {', '.join(_units.DAYS)}, but not in {time_unit}")
        if self._in_service is None and self._starts is None:
            raise InputError(
                "the times are dates, so ages need the date of entry into service. Set "
                f"{hint('in_service', '1995-06-01')}, or add a column 'in service'. If they are "
                f"ages, give their unit, such as {hint('time_unit', 'hours')}"
            )

    def times(self) -> Floats:
        """The time of each cell of readings, as an array that broadcasts to them."""
        table, layout = self._table, self._layout
        if layout.time:
            read = self._of_grids if roles.POINT.name in table.used else self._read
            return read(layout.time)[:, None]
        if layout.paired:
            return np.stack([self._read(column) for column in layout.paired], axis=1)
        if layout.is_dated:
            return np.array([self._calendar.day("the header", cell) for cell in layout.times])
        return np.array([convert.in_header(table, cell) for cell in layout.times])

    def _of_grids(self, column: Column) -> Floats:
        """Each row's time, which may be written only beside the first point of a grid."""
        times, blank = self._read(column), column.blanks()
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        for names in (each.names for each in self._layout.component):
            blank &= names.blanks() | (names.codes == names.codes[above])
        return np.where(blank, times[above], times)

    def _read(self, column: Column) -> Floats:
        if self._layout.is_dated:
            return self._calendar.days(column)
        found = convert.quantity(self._table, column, column.header.time_unit)
        if found.unit and not _units.time(found.unit):
            raise InputError(f"column {column.name!r} is in {found.unit}, which is not a time")
        self._table.refuse(column, found.values < 0, "is negative, but must be an age")
        self.unit = self.unit or found.unit
        if self.unit is None and not ((found.values < 33_000) | (found.values > 50_000)).any():
            self._table.doubts.append(
                f"column {column.name!r} was taken as ages. If it holds Excel dates, set "
                f"{hint('in_service', '1995-06-01')}"
            )
        return convert.convert_to(self._table, column, found, self.unit)

    def aged(self, entries: Entries) -> Entries:
        """The entries with ages for times. Each earlier life is a component of its own."""
        if not self._layout.is_dated:
            self._drop_dated_starts(entries)
        if not (self._layout.is_dated or self._starts or self._replaced):
            return entries
        start = self._first_starts(entries)
        latest = pd.Series(start).groupby(entries.names.codes).transform("max").to_numpy(copy=True)
        if self._replaced is not None:
            self._apply_replacements(self._replaced, entries, start, latest)
        age = entries.time - start
        slack = 1 if self._layout.is_dated else 0  # a bare year is within a day of 1 January
        if (early := (age < -slack) & ~np.isnan(entries.value)).any():
            first = early.argmax()
            raise InputError(
                f"{self._table.places(entries.rows(self._table, early))}: the reading at "
                f"{self._shown(entries.time[first])} comes before its component entered service, "
                f"at {self._shown(start[first])}"
            )
        scale = _units.DAYS[self.unit or "years"] if self._layout.is_dated else 1.0
        if self._layout.is_dated:
            self._table.notes.append(f"Ages are calendar {self.unit} since entry into service.")
        now = np.fmax.reduce(entries.time[~np.isnan(entries.value)], initial=0)
        aged, start = self._by_life(
            replace(entries, time=np.maximum(age, 0) / scale), start, latest
        )
        first = np.fmin.reduce(start, initial=np.inf)
        if (start > first).any():
            self.present = np.full(len(aged.names.labels), np.nan)
            self.present[aged.names.codes] = np.maximum(now - np.fmax(start, first), 0) / scale
        return aged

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

    def _first_starts(self, entries: Entries) -> Floats:
        """When each entry's component entered service: by its row, its other rows, or the user."""
        codes, labels = entries.names.codes, entries.names.labels
        start = self._default_starts(labels)[codes]
        if self._starts is not None:
            own = pd.Series(self._read(self._starts)[entries.row])
            order = np.argsort(entries.time, kind="stable")
            own = own.iloc[order].groupby(codes[order]).ffill().sort_index()
            first = own.groupby(codes).transform("min").to_numpy()
            # Readings from before the component's first date are of an earlier life.
            start = np.where(np.isnan(first) | (entries.time < first), start, first)
            start = np.where(own.isna(), start, own)
        if (unknown := np.isnan(start) & ~np.isnan(entries.value)).any():
            raise InputError(
                f"component {labels[codes[unknown.argmax()]]!r} has no in-service date. Give one "
                f"in the file, or one for the rest with {hint('in_service', '1995-06-01')}"
            )
        return start

    def _default_starts(self, labels: Any) -> Floats:
        given = self._in_service
        starts = np.full(len(labels), np.nan if self._layout.is_dated else 0.0)
        if isinstance(given, Mapping):
            days = {
                str(name): self._calendar.day("in_service", date) for name, date in given.items()
            }
            owners = [label if label in days else label.rpartition("/")[0] for label in labels]
            for name in days.keys() - set(owners):
                close = _checks.suggestion(name, labels[:5000])
                raise InputError(f"in_service names an unknown component {name!r}{close}")
            starts[:] = [days.get(owner, np.nan) for owner in owners]
        elif given is not None:
            starts[:] = self._calendar.day("in_service", given)
        return starts

    def _apply_replacements(
        self, column: Column, entries: Entries, start: Floats, latest: Floats
    ) -> None:
        """Moves ``start`` for the entries after each replacement, and ``latest`` for all."""
        codes, sign = entries.names.codes, -1 if self._layout.kind == "loss" else 1
        events = pd.DataFrame({"code": codes, "time": self._replacement_times(column, entries)})
        members = events.groupby("code").indices
        for code, moment in events.dropna().drop_duplicates().itertuples(index=False):
            own = members[code]
            time, wall = entries.time[own], sign * entries.value[own]
            is_new = ~(time <= moment)
            # A reading on that very day is of the new part, unless the wall has gone on thinning.
            before, then = wall[time < moment], wall[time == moment]
            if (
                not np.fmin.reduce(then, initial=np.inf)
                <= np.fmin.reduce(before, initial=np.inf)
                < np.inf
            ):
                is_new |= time == moment
            start[own[is_new]] = np.fmax(start[own[is_new]], moment)
            latest[own] = np.fmax(latest[own], moment)

    def _replacement_times(self, column: Column, entries: Entries) -> Floats:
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

    def _by_life(self, entries: Entries, start: Floats, latest: Floats) -> tuple[Entries, Floats]:
        """The entries, with the earlier lives renamed, and the start of each.

        A new part that has no reading yet gets a blank entry.
        """
        old = start < latest
        if not old.any():
            return entries, start
        lives = pd.DataFrame({"code": entries.names.codes, "start": np.where(old, start, latest)})
        earlier = lives[old].drop_duplicates().sort_values(["code", "start"])
        earlier["life"] = earlier.groupby("code").cumcount() + 1
        life = lives.merge(earlier.assign(place=range(len(earlier))), how="left")["place"]
        labels = entries.names.labels
        added = [
            f"{labels[code]} (life {n}, replaced)" for code, _, n in earlier.itertuples(index=False)
        ]
        codes = np.where(old, len(labels) + life.fillna(0).to_numpy(np.intp), entries.names.codes)
        self._table.notes.append(
            f"A replaced component starts a new life. Earlier lives ({len(added):,}) are "
            f"components of their own, named like {added[0]!r}."
        )
        unread = np.flatnonzero(old & ~np.isin(entries.names.codes, codes))
        result = entries[np.r_[np.arange(len(old)), unread]]
        result.value[len(old) :] = np.nan
        names = Names.merged(np.r_[codes, entries.names.codes[unread]], [*labels, *added])
        self.retired = added
        return replace(result, names=names), np.r_[start, latest[unread]]

    def _shown(self, time: float) -> str:
        return parse_dates.shown(time) if self._layout.is_dated else f"{time:g}"
