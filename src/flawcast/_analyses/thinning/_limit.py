"""The wall limit from design pressure, checked against the readings that it is to judge."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import flawcast as fc
from flawcast._analyses.keys import OptionError
from flawcast._analyses.thinning._spec import Pressure
from flawcast._format import number, setting
from flawcast._warnings import DataWarning, FlawcastWarning

_FORMULAS = {"barlow": "Barlow's formula", "b31.3": "the formula of ASME B31.3"}
_HEAVY_WALL = 0.2  # of the diameter
_SLIGHT_LIMIT = 0.05  # of the wall


def from_pressure(
    keys: Pressure, readings: fc.Readings, nominal: float | None
) -> tuple[Any, str, list[FlawcastWarning]]:
    """The limit, a sentence that states it, and any warnings."""
    stated = [nominal] if nominal else list((readings.initial or {}).values())
    if readings.loss is not None and not stated:
        raise OptionError(
            "a limit from pressure is a wall, but the readings are losses: give `initial`"
        )
    wall = float(np.median(stated if readings.thickness is None else readings.thickness))
    diameter = float(np.median(_values(keys.diameter)))
    if wall >= diameter / 2:
        raise OptionError(
            f"`limit.diameter` is {diameter:g}, but the wall is about {wall:.3g}: give the outside "
            "diameter in the unit of the readings"
        )
    limit = fc.thinning.required_wall(**keys.given())
    least, most = number(np.min(limit), 4), number(np.max(limit), 4)
    unit = f" {readings.unit}" if readings.unit else ""
    inputs = {
        key.replace("_", " "): "by component" if isinstance(value, dict) else value
        for key, value in keys.given("method").items()
    }
    sentence = (
        f"The limit is {least if least == most else f'{least} to {most}'}{unit}, by "
        f"{_FORMULAS[keys.method]} for a straight pipe with {setting(inputs)}."
    )
    return limit, sentence, list(_warnings(keys, readings, limit, wall, diameter))


def _values(value: float | dict[str, float]) -> list[float]:
    return list(value.values()) if isinstance(value, dict) else [value]


def _warnings(
    keys: Pressure, readings: fc.Readings, limit: Any, wall: float, diameter: float
) -> Iterator[FlawcastWarning]:
    if wall > _HEAVY_WALL * diameter:
        yield DataWarning(
            f"the wall, about {wall:.3g}, is very thick for a diameter of {diameter:g}; if the two "
            "are in different units, the limit from pressure is far too low"
        )
    if np.min(limit) < _SLIGHT_LIMIT * wall and keys.minimum is None:
        yield DataWarning(
            f"the limit from pressure, {np.min(limit):.3g}, is a small part of the wall. Check "
            "that pressure and stress are in one unit; if they are, give a structural minimum wall"
        )
    for name, own in (readings.limit or {}).items():
        if own > (used := limit if np.ndim(limit) == 0 else limit.get(name, own)) * 1.01:
            yield DataWarning(
                f"the limit from pressure replaces thicker ones in {readings.source.name}: {name} "
                f"has {own:g} there, and {used:.4g} here"
            )
            return
