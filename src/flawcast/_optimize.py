"""Newton's method on many small likelihoods at once, and the root of a function of one number.

SciPy's optimisers take one problem a call, and a bootstrap or a profile needs hundreds. Importing
them also takes longer than the analyses that need only one root.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flawcast._checks import Floats

Derivatives: TypeAlias = tuple[Floats, Floats, Floats]
"""A value, a gradient and a Hessian for each problem. Outside the domain no value is finite."""

_STEPS = 300
_GAIN = 1e-14  # of the value's size: near its rounding error


class Peak(NamedTuple):
    """Where each problem's ascent ended."""

    point: Floats
    value: Floats
    hessian: Floats
    converged: NDArray[np.bool_]


def maximise(
    function: Callable[[Floats, NDArray[np.intp]], Derivatives],
    start: Floats,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
) -> Peak:
    """Climbs from each row of ``start``, within bounds. Parameters should be of order one.

    ``function(points, problems)`` is also told which rows of ``start`` the points belong to.
    """
    point, active = np.array(start), np.arange(len(start))
    length, converged = np.ones(len(start)), np.zeros(len(start), dtype=bool)
    with np.errstate(all="ignore"):
        value, gradient, hessian = function(point, active)
        active = active[_usable(value, hessian)]
        for _ in range(_STEPS):
            if not active.size:
                break
            here, uphill = point[active], gradient[active]
            held = ((here <= lower) & (uphill < 0)) | ((here >= upper) & (uphill > 0))
            step = _newton_step(uphill, hessian[active], held)
            noise = _GAIN * (1 + np.abs(value[active]))
            converged[active] = (step * uphill).sum(axis=1) < 100 * noise
            trial = np.clip(here + length[active, None] * step, lower, upper)
            found = function(trial, active)
            better = _usable(found[0], found[2]) & (found[0] > value[active] - noise)
            for kept, new in zip((point, value, gradient, hessian), (trial, *found), strict=True):
                kept[active[better]] = new[better]
            length[active] = np.where(better, np.minimum(4 * length[active], 1), length[active] / 4)
            active = active[~converged[active] & (length[active] > 1e-15)]
    return Peak(point, value, hessian, converged)


def _usable(value: Floats, hessian: Floats) -> Any:
    return np.isfinite(value) & np.isfinite(hessian).all(axis=(1, 2))


def _newton_step(gradient: Floats, hessian: Floats, held: Any) -> Floats:
    """Every curvature counts as downward, so the step leads uphill also far from a peak."""
    fixed = held[:, :, None] | held[:, None, :]
    curvature, axes = np.linalg.eigh(np.where(fixed, np.eye(held.shape[1]), hessian))
    along = np.einsum("bij,bi->bj", axes, np.where(held, 0, gradient))
    return np.einsum("bij,bj->bi", axes, along / np.maximum(np.abs(curvature), 1e-12))


def root(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a function that changes sign between two points is zero, by the Illinois method."""
    tolerance = 1e-13 * abs(high - low)
    old, new, at_old, at_new = low, high, function(low), function(high)
    if at_old * at_new > 0:
        raise ArithmeticError(f"no root was found between {low:g} and {high:g}")
    if at_old == 0:
        return low
    for _ in range(_STEPS):
        if at_new == 0 or abs(new - old) <= tolerance:
            return new
        trial = new - at_new * (new - old) / (at_new - at_old)
        if not min(old, new) < trial < max(old, new):  # a huge value, or rounding
            trial = (old + new) / 2
        if trial in (old, new):
            return new
        found = function(trial)
        old, at_old = (new, at_new) if (found > 0) != (at_new > 0) else (old, at_old / 2)
        new, at_new = trial, found
    raise ArithmeticError(f"the search for a root between {low:g} and {high:g} did not converge")
