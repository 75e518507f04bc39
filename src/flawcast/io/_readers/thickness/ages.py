"""From the times of readings to each component's age. A replaced component starts a new life."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from flawcast import _checks, _units
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._readings import earlier_life
from flawcast.io._formats import parse_dates
from flawcast.io._options import hint
from flawcast.io._readers.thickness.entries import Entries
from flawcast.io._readers.thickness.history import History
from flawcast.io._readers.thickness.request import Request
from flawcast.io._table.column import Names


@dataclass(frozen=True)
class Aged:
    """Entries whose times are ages. Each earlier life is a component of its own."""

    entries: Entries
    is_known: bool = True
    """Whether the ages count from entry into service, and not from the first survey."""
    present: Floats | None = None
    """Each component's age at the last inspection, unless all started together."""
    retired: list[str] = field(default_factory=list)


def needs_start() -> InputError:
    """The error for dated readings that say nothing without their ages."""
    return InputError(
        "the times are dates, so ages need the date of entry into service. Set "
        f"{hint('in_service', 'DATE')}, or add a column 'in service'. If they are ages, give "
        f"their unit, such as {hint('time_unit', 'hours')}"
    )


def aged(history: History, request: Request) -> Aged:
    """Counts each entry's age from the start of its component's life."""
    entries, stack = history.entries, history.stack
    if not (history.is_dated or {"start", "replacement"} & entries.beside.keys()):
        return Aged(entries)
    is_read = ~np.isnan(entries.value)
    is_known = not history.is_dated or "start" in entries.beside
    is_known |= request.in_service is not None or history.start is not None
    if is_known:
        start = _first_starts(history, request.in_service)
    elif request.wall is not None:
        raise needs_start()
    else:
        start = np.full(len(is_read), np.fmin.reduce(entries.time[is_read], initial=np.inf))
    latest = start
    if {"start", "replacement"} & entries.beside.keys():
        latest = pd.Series(start).groupby(entries.names.codes).transform("max").to_numpy(copy=True)
    if "replacement" in entries.beside:
        _apply_replacements(entries, -1 if history.kind == "loss" else 1, start, latest)
    age = entries.time - start
    _check_not_early(history, age, start)
    scale = _units.DAYS[history.time_unit or "years"] if history.is_dated else 1.0
    if history.is_dated:
        origin = "entry into service" if is_known else "the first survey, for want of a start date"
        stack.notes.append(f"Ages are calendar {history.time_unit} since {origin}.")
    now = np.fmax.reduce(entries.time[is_read], initial=0)
    entries, start, retired = _by_life(
        replace(entries, time=np.maximum(age, 0) / scale), start, latest
    )
    if retired:
        stack.notes.append(
            f"A replaced component starts a new life. Earlier lives ({len(retired):,}) are "
            f"components of their own, named like {retired[0]!r}."
        )
    first, present = np.fmin.reduce(start, initial=np.inf), None
    if (start > first).any():
        present = np.full(len(entries.names.labels), np.nan)
        present[entries.names.codes] = np.maximum(now - np.fmax(start, first), 0) / scale
    return Aged(entries, is_known, present, retired)


def _check_not_early(history: History, age: Floats, start: Floats) -> None:
    entries = history.entries
    slack = 1 if history.is_dated else 0  # a bare year is within a day of 1 January
    if (early := (age < -slack) & ~np.isnan(entries.value)).any():
        shown = parse_dates.shown if history.is_dated else "{:g}".format
        raise InputError(
            f"{history.stack.places(entries.row[early])}: the reading at "
            f"{shown(entries.time[early.argmax()])} comes before its component entered service, "
            f"at {shown(start[early.argmax()])}"
        )


def _first_starts(history: History, given: Any) -> Floats:
    """When each entry's component entered service: by its row, its other rows, or the user."""
    entries = history.entries
    codes, labels = entries.names.codes, entries.names.labels
    start = _default_starts(history, given)[codes]
    if "start" in entries.beside:
        order = np.argsort(entries.time, kind="stable")
        own = pd.Series(entries.beside["start"]).iloc[order]
        own = own.groupby(codes[order]).ffill().sort_index()
        first = own.groupby(codes).transform("min").to_numpy()
        # Readings from before the component's first date are of an earlier life.
        start = np.where(np.isnan(first) | (entries.time < first), start, first)
        start = np.where(own.isna(), start, own)
    if (unknown := np.isnan(start) & ~np.isnan(entries.value)).any():
        raise InputError(
            f"component {labels[codes[unknown.argmax()]]!r} has no in-service date. Give one "
            f"in the file, or one for the rest with {hint('in_service', 'DATE')}"
        )
    return start


def _default_starts(history: History, given: Any) -> Floats:
    labels, calendar = history.entries.names.labels, history.calendar
    if calendar is None:
        return np.zeros(len(labels))
    if not isinstance(given, Mapping):
        day = history.start if given is None else calendar.day("in_service", given)
        return np.full(len(labels), np.nan if day is None else float(day))
    days = {str(name): calendar.day("in_service", date) for name, date in given.items()}
    owners = [label if label in days else label.rpartition("/")[0] for label in labels]
    for name in days.keys() - set(owners):
        close = _checks.suggestion(name, labels[:5000])
        raise InputError(f"in_service names an unknown component {name!r}{close}")
    return np.array([days.get(owner, np.nan) for owner in owners], dtype=float)


def _apply_replacements(entries: Entries, sign: int, start: Floats, latest: Floats) -> None:
    """Moves ``start`` for the entries after each replacement, and ``latest`` for all."""
    events = pd.DataFrame({"code": entries.names.codes, "time": entries.beside["replacement"]})
    members = events.groupby("code").indices
    for code, moment in events.dropna().drop_duplicates().itertuples(index=False):
        own = members[code]
        time, wall = entries.time[own], sign * entries.value[own]
        is_new = ~(time <= moment)
        # A reading on that very day is of the new part, unless the wall has gone on thinning.
        before = np.fmin.reduce(wall[time < moment], initial=np.inf)
        if not np.fmin.reduce(wall[time == moment], initial=np.inf) <= before < np.inf:
            is_new |= time == moment
        start[own[is_new]] = np.fmax(start[own[is_new]], moment)
        latest[own] = np.fmax(latest[own], moment)


def _by_life(entries: Entries, start: Floats, latest: Floats) -> tuple[Entries, Floats, list[str]]:
    """The entries with the earlier lives renamed, the start of each entry's life, and those names.

    A new part that has no reading yet gets a blank entry.
    """
    old = start < latest
    if not old.any():
        return entries, start, []
    lives = pd.DataFrame({"code": entries.names.codes, "start": np.where(old, start, latest)})
    earlier = lives[old].drop_duplicates().sort_values(["code", "start"])
    earlier["life"] = earlier.groupby("code").cumcount() + 1
    life = lives.merge(earlier.assign(place=range(len(earlier))), how="left")["place"]
    labels = entries.names.labels
    added = [earlier_life(labels[code], n) for code, _, n in earlier.itertuples(index=False)]
    codes = np.where(old, len(labels) + life.fillna(0).to_numpy(np.intp), entries.names.codes)
    unread = np.flatnonzero(old & ~np.isin(entries.names.codes, codes))
    result = entries[np.r_[np.arange(len(old)), unread]]
    result.value[len(old) :] = np.nan
    names = Names.merged(np.r_[codes, entries.names.codes[unread]], [*labels, *added])
    return replace(result, names=names), np.r_[start, latest[unread]], added
