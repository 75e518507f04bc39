"""Paths from laboratory tests."""

import math

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.markov import check_sorted


def paths_from_tests(sizes: ArrayLike, cycles: ArrayLike, *, step: float) -> Floats:
    """Paths at equal steps of cycles, from the cycles that each specimen took to reach each size.

    A path starts at its first size, is interpolated linearly, and then stays at the last size.

    Args:
        sizes: The rising crack sizes, in any one unit.
        cycles: The cycles at each size, with one row per specimen.
        step: The cycles in one step, which the models then treat as a year.

    Returns:
        The sizes, with one row per specimen and one column per step from 0.
    """
    sizes = _checks.array("sizes", sizes, at_least=0)
    cycles = _checks.array("cycles", cycles, ndim=2, at_least=0)
    step = _checks.number("step", step, above=0)
    check_sorted("sizes", sizes)
    if sizes.size < 2 or cycles.shape[1] != sizes.size or not len(cycles):
        raise InputError(
            f"cycles has shape {cycles.shape}, but must have one row per specimen and a column for "
            f"each of two or more sizes, of which there are {sizes.size}"
        )
    if (wrong := np.argwhere(np.diff(cycles) < 0)).size:
        row, at = wrong[0]
        raise InputError(
            f"cycles[{row}, {at + 1}] is {cycles[row, at + 1]:g} after {cycles[row, at]:g}, but a "
            "larger size cannot be reached sooner"
        )
    elapsed = cycles - cycles[:, :1]
    steps = float(elapsed.max()) / step
    if steps * len(cycles) > 10**8:
        raise InputError(f"step is {step:g}, which is too small: it makes {steps:.3g} steps")
    times = step * np.arange(max(math.ceil(steps), 1) + 1)
    return np.array([np.interp(times, specimen, sizes) for specimen in elapsed])
