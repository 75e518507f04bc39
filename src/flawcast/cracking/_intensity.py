"""Stress intensity factors of a surface crack."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._core import cracking as kernels
from flawcast._errors import InputError
from flawcast._warnings import RangeWarning, emit


class Intensity(NamedTuple):
    """K in MPa sqrt(m) at the deepest point of a crack's front, and where it meets the surface."""

    deepest: Any
    surface: Any


def stress_intensity(
    depth_mm: ArrayLike,
    length_mm: ArrayLike,
    *,
    wall_mm: float,
    membrane_mpa: ArrayLike = 0.0,
    bending_mpa: ArrayLike = 0.0,
    width_mm: float | None = None,
) -> Intensity:
    """Newman and Raju's solution for a semi-elliptical crack in a plate (NASA TM-85793).

    ``length_mm`` and ``width_mm`` are the full length 2c and the full width 2b, by default
    infinite. ``bending_mpa`` is linear through the wall, and positive at the cracked face. Arrays
    broadcast.
    """
    wall = _checks.number("wall_mm", wall_mm, above=0)
    width = math.inf if width_mm is None else _checks.number("width_mm", width_mm, above=0)
    inputs = (
        _checks.array("depth_mm", depth_mm, ndim=None, above=0, at_most=wall),
        _checks.array("length_mm", length_mm, ndim=None, above=0, below=width),
        _checks.array("membrane_mpa", membrane_mpa, ndim=None),
        _checks.array("bending_mpa", bending_mpa, ndim=None),
    )
    try:
        depth, length, membrane, bending = np.broadcast_arrays(*inputs)
    except ValueError:
        shapes = ", ".join(str(each.shape) for each in inputs)
        raise InputError(
            f"the sizes and stresses have shapes {shapes}, which do not match"
        ) from None
    _checks.integer("the number of cracks", depth.size, at_most=10**8)
    deepest, surface = kernels.stress_intensity(depth, length, wall, width, membrane, bending)
    if outside := np.count_nonzero((depth > 0.8 * wall) | (depth > length) | (length > width / 2)):
        message = (
            f"{outside} of {depth.size} cracks are outside the Newman-Raju solution's range: "
            "deeper than 0.8 of the wall, deeper than long, or longer than half the width"
        )
        emit([RangeWarning(message)])
    return Intensity(deepest.reshape(depth.shape)[()], surface.reshape(depth.shape)[()])
