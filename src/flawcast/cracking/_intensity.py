"""Stress intensity factors of a surface crack, and the load at which a cracked pipe collapses."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._core import cracking as kernels
from flawcast._errors import InputError
from flawcast._warnings import RangeWarning, emit
from flawcast.cracking._weld import ResidualStress, is_random, profile, within_pipe_range


class Intensity(NamedTuple):
    """The stress intensity factor K of a crack, as numbers or arrays.

    Args:
        deepest: K in MPa sqrt(m) at the deepest point of the crack's front.
        surface: K where the front meets the surface.
    """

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

    Arrays broadcast. For a pipe, see ``pipe_stress_intensity``.

    Args:
        depth_mm: The crack's depth.
        length_mm: Its full length, 2c.
        wall_mm: The plate's thickness.
        membrane_mpa: The uniform stress.
        bending_mpa: A stress that is linear through the wall, at the cracked face.
        width_mm: The plate's full width, 2b. By default it is infinite.

    Returns:
        K in MPa sqrt(m) at the deepest point and at the surface.
    """
    wall = _checks.number("wall_mm", wall_mm, above=0)
    width = math.inf if width_mm is None else _checks.number("width_mm", width_mm, above=0)
    depth, length, membrane, bending = _broadcast(
        _checks.array("depth_mm", depth_mm, ndim=None, above=0, at_most=wall),
        _checks.array("length_mm", length_mm, ndim=None, above=0, below=width),
        _checks.array("membrane_mpa", membrane_mpa, ndim=None),
        _checks.array("bending_mpa", bending_mpa, ndim=None),
    )
    found = kernels.stress_intensity(
        (False, wall, math.inf), width, depth, length, (membrane, bending, (), ()), profile(None)
    )
    _warn_outside(
        (depth > 0.8 * wall) | (depth > length) | (length > width / 2),
        "the Newman-Raju solution's range: deeper than 0.8 of the wall, deeper than long, or "
        "longer than half the width",
    )
    return Intensity(*(k.reshape(depth.shape)[()] for k in found))


def pipe_stress_intensity(
    depth_mm: ArrayLike,
    length_mm: ArrayLike,
    *,
    outer_diameter_mm: float,
    wall_mm: float,
    membrane_mpa: ArrayLike = 0.0,
    bending_mpa: ArrayLike = 0.0,
    residual_mpa: ArrayLike = 0.0,
    residual: ResidualStress | None = None,
) -> Intensity:
    """K of a circumferential crack at the bore of a pipe, from smooth fits to Chapuliot's table.

    The stresses are those of the uncracked wall, and add up. Arrays broadcast.

    Args:
        depth_mm: The crack's depth.
        length_mm: Its full length along the bore, 2c. From the bore's circumference on, the crack
            goes all round, and only the deepest point has a meaning.
        outer_diameter_mm: The pipe's outer diameter.
        wall_mm: Its thickness.
        membrane_mpa: The uniform axial stress. Add the pressure on the crack's faces to it.
        bending_mpa: The global bending stress at the outer surface, ``M Ro / I``, with the crack
            centred on the tension side.
        residual_mpa: A stress at the bore that falls linearly to minus that outside.
        residual: Any other profile of stress through the wall.

    Returns:
        K in MPa sqrt(m) at the deepest point and at the surface.

    Examples:
        >>> import flawcast as fc
        >>> k = fc.cracking.pipe_stress_intensity(
        ...     2, 8, outer_diameter_mm=220, wall_mm=10, membrane_mpa=100
        ... )
        >>> print(f"{k.deepest:.1f} {k.surface:.1f}")
        7.1 5.7
    """
    wall, radius = _pipe(outer_diameter_mm, wall_mm)
    shape = profile(residual)
    scale: Any = residual.scale if residual else 0.0
    if is_random(scale):
        raise InputError("the scale of residual must be a number here, not a distribution")
    depth, length, membrane, linear, bending = _broadcast(
        _checks.array("depth_mm", depth_mm, ndim=None, above=0, at_most=wall),
        _checks.array("length_mm", length_mm, ndim=None, above=0),
        _checks.array("membrane_mpa", membrane_mpa, ndim=None),
        _checks.array("residual_mpa", residual_mpa, ndim=None),
        _checks.array("bending_mpa", bending_mpa, ndim=None),
    )
    found = kernels.stress_intensity(
        (True, wall, radius), math.inf, depth, length, (membrane, linear, bending, [scale]), shape
    )
    slack = 1 + 1e-9  # a node of the table is inside, however its sizes round
    partial = length * slack < 2 * math.pi * radius
    _warn_outside(
        (depth > 0.8 * wall * slack)
        | (2 * depth > length * slack)
        | (partial & (length > 32 * depth * slack))
        | (not within_pipe_range(radius / wall)),
        "the pipe solution's range: deeper than 0.8 of the wall or than half their length, over 32 "
        "times as long as deep (which affects only the surface point), or with Ri/t not 2 to 80",
    )
    return Intensity(*(k.reshape(depth.shape)[()] for k in found))


def collapse_stress(
    depth_mm: ArrayLike,
    length_mm: ArrayLike,
    *,
    outer_diameter_mm: float,
    wall_mm: float,
    yield_mpa: ArrayLike,
    ultimate_mpa: ArrayLike,
    membrane_mpa: ArrayLike = 0.0,
) -> Any:
    """The global bending stress at which a cracked pipe's net section collapses.

    The method is that of Kanninen and others (1978), for a thin wall and a circumferential crack
    of constant depth. The flow stress is the mean of the two strengths. Arrays broadcast.

    Args:
        depth_mm: The crack's depth, which is the wall for a through-wall crack.
        length_mm: Its full length along the bore.
        outer_diameter_mm: The pipe's outer diameter.
        wall_mm: Its thickness.
        yield_mpa: The yield strength.
        ultimate_mpa: The ultimate tensile strength.
        membrane_mpa: The primary axial stress.

    Returns:
        The stress ``M / (pi Rm^2 t)`` in MPa, or zero where the axial stress alone is enough.

    Examples:
        >>> import flawcast as fc
        >>> stress = fc.cracking.collapse_stress(
        ...     25, 215.08, outer_diameter_mm=323.85, wall_mm=25,
        ...     yield_mpa=128, ultimate_mpa=380, membrane_mpa=19.2,
        ... )
        >>> print(f"{stress:.1f}")
        167.7
    """
    wall, radius = _pipe(outer_diameter_mm, wall_mm)
    depth, length, membrane, first, second = _broadcast(
        _checks.array("depth_mm", depth_mm, ndim=None, at_least=0, at_most=wall),
        _checks.array("length_mm", length_mm, ndim=None, at_least=0),
        _checks.array("membrane_mpa", membrane_mpa, ndim=None),
        _checks.array("yield_mpa", yield_mpa, ndim=None, above=0),
        _checks.array("ultimate_mpa", ultimate_mpa, ndim=None, above=0),
    )
    return kernels.collapse_stress(
        depth / wall, length / (2 * radius), membrane, (first + second) / 2
    )


def _pipe(outer_diameter_mm: float, wall_mm: float) -> tuple[float, float]:
    """The checked wall and inner radius."""
    outer = _checks.number("outer_diameter_mm", outer_diameter_mm, above=0) / 2
    wall = _checks.number("wall_mm", wall_mm, above=0, below=outer)
    return wall, outer - wall


def _broadcast(*inputs: Floats) -> tuple[Floats, ...]:
    try:
        arrays = np.broadcast_arrays(*inputs)
    except ValueError:
        shapes = ", ".join(str(each.shape) for each in inputs)
        raise InputError(
            f"the sizes and stresses have shapes {shapes}, which do not match"
        ) from None
    _checks.integer("the number of cracks", arrays[0].size, at_most=10**8)
    return tuple(arrays)


def _warn_outside(outside: Any, limits: str) -> None:
    if count := np.count_nonzero(outside):
        emit([RangeWarning(f"{count} of {np.size(outside)} cracks are outside {limits}")])
