"""From entries to inspections: which are readings, which belong together, and the grid rule."""

from dataclasses import replace

import numpy as np
import pandas as pd

from flawcast import _units
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast.io._formats.parse_dates import OUTAGE_DAYS
from flawcast.io._options import hint
from flawcast.io._readers.thickness.entries import Entries
from flawcast.io._readers.thickness.history import History
from flawcast.io._table import convert
from flawcast.io._table.column import Mask

GRID_RULES = {
    "min": "the thinnest wall of each inspection was kept",
    "mean": "the points of each inspection were averaged",
    "median": "the median of each inspection was kept",
    "points": "each point is a component of its own",
    "repeats": "each point is one more reading of its component",
}
_DAYS = {**_units.DAYS, "EFPY": _units.DAYS_A_YEAR, "EFPD": 1.0, "EFPH": 1 / 24}
_RECHECK_DAYS = 7
"""Ages this close are of one inspection. Dates may be an outage's length apart."""


def usable(history: History, entries: Entries) -> Entries:
    """The entries that are readings. The others are counted, and the suspect ones flagged."""
    stack = history.stack
    blank = np.isnan(entries.value)
    zero = entries.value == 0
    reasons = {convert.NO_VALUE: blank, "no time": np.isnan(entries.time) & ~blank}
    if history.kind == "loss":
        reasons["no loss at age 0, by definition"] = zero & (entries.time == 0)
    else:
        reasons["zero thickness, a gauge dropout"] = zero & ~reasons["no time"]
    good = ~np.logical_or.reduce(list(reasons.values()))
    if good.all():
        return entries
    _check_undated(history, entries, reasons["no time"], good)
    for reason, bad in reasons.items():
        if any(len(layout.values) > 1 for layout in history.layouts):
            stack.tables[0].cells_skipped[reason] += int(bad.sum())
        else:
            stack.skip(entries.row[bad], reason)
        if bad.any() and reason.startswith(("no time", "zero")):
            skipped = counted(int(bad.sum()), "reading")
            stack.warnings.append(
                f"skipped {skipped} with {reason}: {stack.places(entries.row[bad])}"
            )
    is_idle = np.ones(stack.starts[-1], dtype=bool)
    is_idle[entries.row[good]] = False
    stack.skip(is_idle, "no reading")
    return entries[good]


def _check_undated(history: History, entries: Entries, undated: Mask, good: Mask) -> None:
    """Refuses to skip a reading for want of a time, if it is far worse than those that have one."""
    if not (undated := undated & (entries.value > 0)).any() or not good.any():
        return
    is_loss, codes = history.kind == "loss", entries.names.codes
    with np.errstate(divide="ignore"):
        severity = entries.value if is_loss else 1 / entries.value
    worst = np.full(len(entries.names.labels), np.nan)
    np.fmax.at(worst, codes[good], severity[good])
    worst[np.isnan(worst)] = np.median(severity[good])
    if (rows := undated & (severity > 1.25 * worst[codes])).any():
        option = hint("survey_date", "DATE") if history.is_dated else hint("survey_age", "AGE")
        raise InputError(
            f"{history.stack.places(entries.row[rows])}: the reading {entries.value[rows][0]:g} "
            f"has no time, and is far worse than those that have one. Fill it in, or set {option}"
        )


def combined(history: History, entries: Entries, grid: str | None, age_known: bool) -> Entries:
    """One time for each inspection, and one reading under a grid rule. Entries are in order."""
    stack, codes = history.stack, entries.names.codes
    same = codes[1:] == codes[:-1]
    again = np.r_[False, same & (entries.time[1:] == entries.time[:-1])]
    rule = grid or ("min" if history.is_grid else None)
    if rule is None and again.any():
        stack.warnings.append(
            f"a component is read again at the same time in {stack.places(entries.row[again])}. "
            f"Each was kept as a repeat; if they are grid points, set {hint('grid', 'min')}"
        )
    if (rechecks := _rechecks(history, entries, same, age_known)) is not None:
        again |= rechecks
        first = np.maximum.accumulate(np.where(again, 0, np.arange(len(again))))
        entries = replace(entries[first], value=entries.value, row=entries.row)
        stack.notes.append("Readings of a component a few days apart are one inspection.")
    if rule and (again.any() or rule == "points"):
        stack.notes.append(f"Grid rule {rule}: {GRID_RULES[rule]}.")
    if rule in (None, "points", "repeats") or not again.any():
        return entries
    how = "max" if rule == "min" and history.kind == "loss" else rule
    value = pd.Series(entries.value).groupby(np.cumsum(~again)).agg(how).to_numpy()
    return replace(entries[~again], value=value)


def _rechecks(history: History, entries: Entries, same: Mask, age_known: bool) -> Mask | None:
    """The entries that follow the one before within an inspection, if any does so on another day.

    A run of close readings is an inspection only if it is short, and far shorter than the time
    before it. So the weekly readings of a fixed sensor stay apart.
    """
    if (days := _DAYS.get(history.time_unit or "years")) is None:
        return None
    time, gaps = entries.time, np.diff(entries.time)
    is_close = same & (gaps <= (OUTAGE_DAYS if history.is_dated else _RECHECK_DAYS) / days * 1.001)
    if not (is_close & (gaps > 0)).any():
        return None
    firsts = np.flatnonzero(np.r_[True, ~is_close])
    lasts = np.r_[firsts[1:], len(time)] - 1
    since_start = time[firsts] if age_known else np.inf
    before = np.where(np.r_[False, same][firsts], np.r_[0, gaps][firsts], since_start)
    span = time[lasts] - time[firsts]
    is_one = (span > 0) & (span <= OUTAGE_DAYS / days * 1.001) & (span <= before / 10)
    return np.r_[False, is_close] & np.repeat(is_one, lasts - firsts + 1) if is_one.any() else None
