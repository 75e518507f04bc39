"""Reads wall thickness or wall loss."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, Unpack

import numpy as np

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._readings import Readings, grouping_order
from flawcast.io._options import ReadOptions, checked_time_unit, listed
from flawcast.io._readers.thickness import ages, history, inspections, plausibility, roles, scale
from flawcast.io._readers.thickness.ages import Aged
from flawcast.io._readers.thickness.entries import Entries
from flawcast.io._readers.thickness.history import History
from flawcast.io._readers.thickness.layout import VALUES
from flawcast.io._readers.thickness.request import Request
from flawcast.io._readers.thickness.walls import in_final_unit
from flawcast.io._source import some
from flawcast.io._table.opening import open_tables

_Date: TypeAlias = str | float | datetime.date


def read_readings(
    source: Any,
    *,
    wall: float | None = None,
    quantity: str | None = None,
    grid: str | None = None,
    in_service: _Date | Mapping[str, _Date] | None = None,
    day_first: bool | None = None,
    time_unit: str | None = None,
    survey_date: _Date | Sequence[_Date] | None = None,
    survey_age: float | Sequence[float] | None = None,
    **options: Unpack[ReadOptions],
) -> Readings:
    """Reads wall thickness or wall loss against age.

    Args:
        source: The path of a text file or workbook, an open file, or a pandas or Polars frame. A
            list of them is read as one history.
        wall: The nominal wall, in the unit of the result. It turns percent of wall into lengths,
            and readings that cannot be in its unit are refused.
        quantity: ``"thickness"`` or ``"loss"``, where the headers do not say.
        grid: What to do with several points on a component in one inspection: keep the thinnest
            (``"min"``, the default), take their ``"mean"`` or ``"median"``, follow them as
            separate ``"points"``, or keep them all as ``"repeats"``.
        in_service: The date from which dated readings are aged: one for the plant, or one for
            each component by name. A date in the file's columns comes first.
        day_first: Whether 01/06/2008 is in June, where the dates do not show it.
        time_unit: The unit of ages that the file leaves unlabelled, or of those made from dates.
        survey_date: The date of a survey that has none in the table. For several, a list in the
            order of the files, sheets and columns.
        survey_age: The same as an age, in ``time_unit``.
        options: See :class:`ReadOptions`. The roles for ``columns`` are component, time, date,
            thickness, loss, point, initial, limit, in_service, replaced and unit.

    Returns:
        The readings. Their ``source`` says what was read, and what was left out.

    Examples:
        >>> import flawcast as fc
        >>> fc.read_readings(fc.examples.path("feeders.csv"))
        133 thickness readings in mm of 107 components
    """
    request = Request(
        None if wall is None else _checks.number("wall", wall, above=0),
        None if quantity is None else _checks.choice("quantity", quantity, ("thickness", "loss")),
        None if grid is None else _checks.choice("grid", grid, inspections.GRID_RULES),
        in_service,
        day_first,
        checked_time_unit(time_unit),
        [] if survey_date is None else listed(survey_date),
        [] if survey_age is None else _survey_ages(survey_age),
    )
    with open_tables(source, roles.ALL, options) as stack:
        return _read(history.read(stack, request), request)


def _survey_ages(given: Any) -> list[float]:
    return [_checks.number("survey_age", age, at_least=0) for age in listed(given)]


def _read(found: History, request: Request) -> Readings:
    stack = found.stack
    aged = ages.aged(found, request)
    everything, walls, unit = in_final_unit(found, aged.entries, request.wall)
    dates = {name: each for name, each in everything.beside.items() if name == "date"}
    entries = inspections.usable(found, replace(everything, beside=dates))
    if not len(entries.value):
        raise InputError("there are no readings: every one is blank, marked as missing or zero")
    entries = entries[grouping_order(entries.names.codes, entries.time)]
    kind = found.kind or plausibility.presumed_kind(stack, entries)
    scale.check(stack, entries, kind, unit, request.wall, walls)
    entries = inspections.combined(found, entries, request.grid, aged.is_known)
    for table in stack.tables:
        table.used[kind] = table.used.pop(VALUES)
    if not aged.is_known and not np.diff(entries.time)[np.diff(entries.names.codes) == 0].any():
        raise ages.needs_start()
    if kind == "thickness":
        plausibility.warn_of_regrowth(stack, entries)
    return _readings(found, aged, entries, kind, unit, walls)


def _readings(
    found: History,
    aged: Aged,
    entries: Entries,
    kind: str,
    unit: str | None,
    walls: dict[str, Floats],
) -> Readings:
    """The result. A component that is listed, but has none of the entries, is uninspected."""
    stack, labels = found.stack, aged.entries.names.labels
    known = np.zeros(len(labels), dtype=bool)
    known[aged.entries.names.codes] = True
    counts = np.bincount(entries.names.codes, minlength=len(labels))
    plausibility.warn_of_similar_names(stack, labels if known.all() else labels[known])
    if len(unread := np.flatnonzero(known & (counts == 0))):
        stack.notes.append(f"Components without a reading: {some(labels[unread])}.")
    stated = walls if aged.present is None else walls | {"age": aged.present}
    order = np.r_[np.flatnonzero(counts), unread]
    date = entries.beside.get("date")
    layout = "; ".join(dict.fromkeys(layout.name for layout in found.layouts))
    return Readings._grouped(
        labels[order],
        counts[order],
        entries.time.copy(),
        kind,
        entries.value.copy(),
        aged.retired,
        None if date is None or np.isnan(date).any() else date,
        **{name: _by_name(labels, each) for name, each in stated.items()},
        age_known=aged.is_known,
        unit=unit,
        time_unit=found.time_unit,
        source=stack.account(layout, unit, found.time_unit),
    )


def _by_name(labels: Any, values: Floats) -> dict[str, float] | None:
    known = ~np.isnan(values)
    return dict(zip(labels[known], values[known].tolist(), strict=True)) or None
