"""Reads wall thickness or wall loss."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from flawcast import _checks, _units
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._readings import Readings, _grouping_order
from flawcast.io._formats import parse
from flawcast.io._options import ReadOptions, checked_time_unit, hint
from flawcast.io._readers.thickness import detect, roles, scale
from flawcast.io._readers.thickness.ages import Clock
from flawcast.io._readers.thickness.entries import GRID_RULES, Entries, combined, flatten, usable
from flawcast.io._readers.thickness.layout import VALUES
from flawcast.io._source import some
from flawcast.io._table import convert
from flawcast.io._table.headers import Role
from flawcast.io._table.opening import open_table
from flawcast.io._table.table import Table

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
    **options: Unpack[ReadOptions],
) -> Readings:
    """Reads thickness or loss against age. ``.source`` on the result says what was read.

    Args:
        source: The path of a text file or workbook, an open file, or a pandas or Polars frame.
        wall: The nominal wall, in the unit of the result. It turns percent of wall into lengths,
            and readings that cannot be in its unit are refused.
        quantity: ``"thickness"`` or ``"loss"``, where the headers do not say.
        grid: What to do with several points on a component in one inspection: keep the thinnest
            (``"min"``, the default), take their ``"mean"`` or ``"median"``, follow them as
            separate ``"points"``, or keep them all as ``"repeats"``.
        in_service: The date from which dated readings are aged: one for the plant, or one for
            each component by name. A date in the file comes first.
        day_first: Whether 01/06/2008 is in June, where the dates do not show it.
        time_unit: The unit of ages that the file leaves unlabelled, or of those made from dates.
        options: See :class:`ReadOptions`. The roles for ``columns`` are component, time, date,
            thickness, loss, point, initial, limit, in_service, replaced and unit.
    """
    wall = None if wall is None else _checks.number("wall", wall, above=0)
    grid = None if grid is None else _checks.choice("grid", grid, GRID_RULES)
    if quantity is not None:
        _checks.choice("quantity", quantity, ("thickness", "loss"))
    time_unit = checked_time_unit(time_unit)
    with open_table(source, roles.ALL, options) as table:
        if not table.live.any():
            raise InputError("there are no readings below the header")
        layout = detect.find(table, has_start=in_service is not None, time_unit=time_unit)
        if quantity and layout.kind not in (None, quantity):
            raise InputError(f"quantity is {quantity}, but the headers say {layout.kind}")
        layout.kind = layout.kind or quantity
        clock = Clock(table, layout, in_service, day_first, time_unit)
        listed, unit = flatten(table, layout, clock.times(), grid)
        listed, walls, unit = _in_final_unit(table, clock.aged(listed), unit, wall)
        entries = usable(table, layout, listed)
        if not len(entries.value):
            raise InputError("there are no readings: every one is blank, marked as missing or zero")
        entries = entries[_grouping_order(entries.names.codes, entries.time)]
        kind = layout.kind or _presumed_kind(table, entries)
        table.used[kind] = table.used.pop(VALUES)
        _check_scale(table, entries, kind, unit, wall, walls)
        entries = combined(table, layout, entries, grid)
        if kind == "thickness":
            _doubt_jumps(table, entries)
        return _readings(table, layout.name, clock, listed, entries, kind, unit, walls)


def _readings(
    table: Table,
    layout: str,
    clock: Clock,
    listed: Entries,
    entries: Entries,
    kind: str,
    unit: str | None,
    walls: dict[str, Floats],
) -> Readings:
    """The result. A component that is ``listed``, but has none of the entries, is uninspected."""
    labels = listed.names.labels
    known = np.zeros(len(labels), dtype=bool)
    known[listed.names.codes] = True
    counts = np.bincount(entries.names.codes, minlength=len(labels))
    _doubt_lookalikes(table, labels if known.all() else labels[known])
    if len(unread := np.flatnonzero(known & (counts == 0))):
        table.notes.append(f"Components without a reading: {some(labels[unread])}.")
    stated = walls if clock.present is None else walls | {"age": clock.present}
    order = np.r_[np.flatnonzero(counts), unread]
    return Readings._grouped(
        labels[order],
        counts[order],
        entries.time.copy(),
        kind,
        entries.value.copy(),
        clock.retired,
        **{name: _by_name(labels, each) for name, each in stated.items()},
        unit=unit,
        time_unit=clock.unit,
        source=table.account(layout, unit, clock.unit),
    )


def _by_name(labels: Any, values: Floats) -> dict[str, float] | None:
    known = ~np.isnan(values)
    return dict(zip(labels[known], values[known].tolist(), strict=True)) or None


def _in_final_unit(
    table: Table, entries: Entries, unit: str | None, wall: float | None
) -> tuple[Entries, dict[str, Floats], str | None]:
    """The entries, and each component's initial wall and limit, in the unit of the result."""
    stated = {
        role: convert.lengths(table, table.used[role.name][0])
        for role in (roles.INITIAL, roles.LIMIT)
        if role.name in table.used
    }
    share = _units.SHARES.get(unit or "")
    if share or unit is None:
        theirs = (found.unit for found in stated.values() if found.unit in _units.MILLIMETRES)
        unit = next(theirs, None) or (table.options.to_unit if share else None)
    factor, final = convert.final_unit(table, unit)
    walls: dict[str, Floats] = {}
    for role, found in stated.items():
        if found.unit in _units.SHARES and (role is roles.LIMIT and (wall or walls)):
            whole = walls["initial"] if walls else wall
            part = _per_component(table, role, found.values, entries)
            walls[role.name] = convert.scaled(part * _units.SHARES[found.unit], whole)
        elif found.unit in _units.SHARES and share and not wall:
            walls[role.name] = _per_component(table, role, found.values, entries)
        else:
            values = convert.convert_to(table, table.used[role.name][0], found, unit or "mm")
            walls[role.name] = _per_component(table, role, convert.scaled(values, factor), entries)
    if not share:
        return replace(entries, value=convert.scaled(entries.value, factor)), walls, final
    if "initial" not in walls and (wall is None or wall * share == 1):
        if final is not None:
            raise InputError(f"readings that are a share of the wall need the wall in {final}")
        return entries, walls, _units.PERCENT if share < 1 else _units.FRACTION
    whole = walls.get("initial", np.full(len(entries.names.labels), np.nan))[entries.names.codes]
    whole = np.where(np.isnan(whole), wall or np.nan, whole)
    if (unknown := np.isnan(whole) & ~np.isnan(entries.value)).any():
        raise table.fault(table.used["initial"][0], entries.rows(table, unknown), "is no wall")
    table.notes.append("Shares of the wall were converted to lengths.")
    return replace(entries, value=convert.scaled(entries.value * share, whole)), walls, final


def _per_component(table: Table, role: Role, values: Floats, entries: Entries) -> Floats:
    """Each component's one value of a column. It need be written on only one of its rows."""
    (column,) = table.used[role.name]
    table.refuse(column, values < 0 if role is roles.LIMIT else values <= 0, "is not a wall")
    own, codes = values[entries.row], entries.names.codes
    known = ~np.isnan(own)
    result = np.full(len(entries.names.labels), np.nan)
    result[codes[known][::-1]] = own[known][::-1]
    table.refuse(
        column,
        entries.rows(table, known & ~np.isclose(own, result[codes], rtol=1e-9, atol=0)),
        f"differs from the {role.name} on the component's earlier rows. If the part was replaced, "
        f"say when in a column 'replaced'; to ignore the column set "
        + hint("columns", {role.name: ""}),
    )
    return result


def _presumed_kind(table: Table, entries: Entries) -> str:
    """Unlabelled readings are thicknesses, unless they grow with age as a loss does."""
    time, value = entries.time, entries.value
    follows = (np.diff(entries.names.codes) == 0) & (np.diff(time) > 0)
    rises = np.sign(np.diff(value)[follows])
    grows = rises.sum() > np.sqrt(len(rises))
    if not follows.any():
        ranks = pd.DataFrame({"time": time, "value": value}).rank() - (len(time) + 1) / 2
        grows = (ranks["time"] * ranks["value"]).sum() > len(time) ** 2.5 / 4  # three errors
    if grows:
        raise InputError(
            "ambiguous: the headers do not say what was measured, and the readings grow with age. "
            f"Set {hint('quantity', 'loss')}, or {hint('quantity', 'thickness')}"
        )
    table.notes.append("The headers do not say what was measured; it was taken to be thickness.")
    return "thickness"


def _check_scale(
    table: Table,
    entries: Entries,
    kind: str,
    unit: str | None,
    wall: float | None,
    walls: dict[str, Floats],
) -> None:
    if kind == "thickness":
        scale.check_among_readings(table, entries)
    if wall is not None:
        scale.check_against_wall(entries.value, np.array(wall), kind, unit)
        if kind == "loss" and table.options.to_unit is None:
            scale.check_wall_is_plausible(wall, unit)
    if "initial" in walls:
        own = walls["initial"][entries.names.codes]
        scale.check_against_wall(entries.value, own, kind, unit, table.used["initial"][0].name)
    if "limit" in walls and kind == "thickness":
        limit = walls["limit"][entries.names.codes]
        is_odd = (limit > 0) & ((limit < entries.value / 25) | (limit / 5 > entries.value))
        if is_odd.mean() > 0.5:
            name = table.used["limit"][0].name
            table.doubts.append(
                f"column {name!r} is out of scale with the readings: check its unit"
            )


def _doubt_jumps(table: Table, entries: Entries) -> None:
    """Warns of a wall that grows back by more than the readings scatter."""
    value, codes, time = entries.value, entries.names.codes, entries.time
    follows = (codes[1:] == codes[:-1]) & (time[1:] > time[:-1])
    jumps = np.flatnonzero(follows & (value[1:] > value[:-1]))
    jumps = jumps[value[jumps + 1] > 1.25 * value[jumps]]
    if len(jumps) and follows.sum() > 10:
        rise = np.diff(value)
        jumps = jumps[rise[jumps] > 6 * np.median(np.abs(rise[follows][:10_000]))]
    if len(jumps):
        table.doubts.append(
            f"the wall of {entries.names.labels[codes[jumps[0]]]!r} grows from "
            f"{value[jumps[0]]:g} to {value[jumps[0] + 1]:g} "
            f"({table.places(entries.rows(table, jumps + 1))}). If it was replaced, say when in a "
            "column 'replaced'"
        )


def _doubt_lookalikes(table: Table, labels: Any) -> None:
    """Warns of names that differ only in case or spacing, which are probably one component."""
    joined = "".join(labels.tolist())
    if joined.isascii() and " " not in joined and joined in (joined.upper(), joined.lower()):
        return
    seen: dict[str, str] = {}
    for name in labels:
        first = seen.setdefault(parse.tidy(name).casefold().replace(" ", ""), name)
        if first is not name:
            table.doubts.append(f"{first!r} and {name!r} were taken to be different components")
            return
