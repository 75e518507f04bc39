"""Checks that lengths which are used together are in one unit."""

import math

import numpy as np

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io._options import hint
from flawcast.io._readers.thickness.entries import Entries
from flawcast.io._readers.unit_advice import advice
from flawcast.io._table.stack import Stack

_THINNEST, _THICKEST = 0.15, 2.5
"""The typical reading lies between these shares of the wall. Units differ by 10 times or more."""
_WALLS = {"in": (0, 4), "mil": (12, 4000), "µm": (200, math.inf)}
"""Outside these, a wall is more likely to be in another unit."""
_APART = 18
"""Thicknesses that differ by more than this factor cannot be of one wall."""


def check(
    stack: Stack,
    entries: Entries,
    kind: str,
    unit: str | None,
    wall: float | None,
    walls: dict[str, Floats],
) -> None:
    """Refuses readings whose unit cannot be that of their neighbours, or of the wall."""
    if kind == "thickness":
        _check_among_readings(stack, entries)
    if wall is not None:
        _check_against_wall(entries.value, np.array(wall), kind, unit)
        if kind == "loss" and stack.options.to_unit is None:
            _check_wall_is_plausible(wall, unit)
    if "initial" in walls:
        own = walls["initial"][entries.names.codes]
        _check_against_wall(entries.value, own, kind, unit, stack.column_name("initial"))
    if "limit" in walls and kind == "thickness":
        limit = walls["limit"][entries.names.codes]
        is_odd = (limit > 0) & ((limit < entries.value / 25) | (limit / 5 > entries.value))
        if is_odd.mean() > 0.5:
            name = stack.column_name("limit")
            stack.warnings.append(
                f"column {name!r} is out of scale with the readings: check its unit"
            )


def _check_against_wall(
    values: Floats, wall: Floats, kind: str, unit: str | None, column: str | None = None
) -> None:
    """Refuses readings that cannot be in the unit of the wall, which is in ``column`` or given."""
    step = max(len(values) // 10_000, 1)
    values, wall = values[::step], np.broadcast_to(wall, values.shape)[::step]
    known = wall > 0
    if not known.any():
        return
    with np.errstate(all="ignore"):
        ratio, typical = np.median(values[known] / wall[known]), np.median(values[known])
        usual = np.median(wall[known])
    if _THINNEST <= ratio <= _THICKEST if kind == "thickness" else ratio <= 1:
        return
    remedy = advice(float(ratio) / (0.85 if kind == "thickness" else 0.2), unit)
    if column is not None:
        remedy = "Put the unit of each in its header, as in 'Thickness (in)'"
    if unit is None and ratio > 1 and 3 < typical < 110:
        remedy += f". If the readings are percent of the wall, set {hint('unit', 'percent')}"
    raise InputError(
        f"the units look mixed up: a typical {kind} is {typical:.4g}{f' {unit}' if unit else ''}, "
        f"but {f'column {column!r}' if column else 'the initial wall'} is {usual:.4g}. {remedy}"
    )


def _check_wall_is_plausible(wall: float, unit: str | None) -> None:
    """Refuses a wall that no pipe has in this unit. A loss gives no other sign of a mix-up."""
    low, high = _WALLS.get(unit or "", (0, math.inf))
    if not low <= wall <= high:
        raise InputError(
            f"the units look mixed up: the losses are in {unit}, and the initial wall is {wall:g}. "
            f"Say which unit the wall is in, such as {hint('to_unit', 'mm')}"
        )


def _check_among_readings(stack: Stack, entries: Entries) -> None:
    """Looks for rows in another unit than the rest. The entries are thicknesses, in order."""
    value, codes = entries.value, entries.names.codes
    if value.max() / _APART <= value.min():
        return
    apart = np.maximum(value[1:], value[:-1]) / _APART > np.minimum(value[1:], value[:-1])
    if (apart := apart & (codes[1:] == codes[:-1])).any():
        at = int(apart.argmax())
        raise InputError(
            f"{stack.places(entries.row[[at, at + 1]])}: component "
            f"{entries.names.labels[codes[at]]!r} reads {value[at]:g} and {value[at + 1]:g}, so "
            "the units or decimal marks look mixed up. Correct the cell, type its unit beside it, "
            f"or if it is no reading set {hint('missing', 'VALUE')}"
        )
    typical = np.median(value)
    if (odd := (value < typical / _APART) | (value / _APART > typical)).any():
        stack.warnings.append(
            f"a typical thickness is {typical:.4g}, but {value[odd][0]:g} is far from that: "
            f"check the unit in {stack.places(entries.row[odd])}"
        )
