"""Repeated inspections of the same flaws, which say less than as many new flaws would.

Flaws of one size differ in how easy they are to find, so inspections of one flaw are correlated.
As in Williams (1982), each of a flaw's m inspections gets the weight ``1 / (1 + (m - 1) rho)``
in the likelihood, with rho the intraclass correlation.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flawcast._checks import Floats
from flawcast._errors import InputError


def flaw_numbers(flaw: ArrayLike | None, size: Floats) -> NDArray[np.intp]:
    """Each row's flaw, numbered from zero. Without identifiers every row is a flaw of its own."""
    if flaw is None:
        return np.arange(len(size))
    import pandas as pd

    if np.shape(flaw) != size.shape:
        raise InputError(f"flaw must hold {len(size)} identifiers, but has shape {np.shape(flaw)}")
    numbers, names = pd.factorize(np.asarray(flaw, dtype=object))
    if (numbers < 0).any():
        raise InputError(f"flaw[{numbers.argmin()}] is missing, but must identify a flaw")
    first = size[np.unique(numbers, return_index=True)[1]][numbers]
    if (differs := np.flatnonzero(~np.isclose(size, first, rtol=1e-6, atol=0))).size:
        row = differs[0]
        raise InputError(
            f"flaw {names[numbers[row]]!r} has the sizes {first[row]:g} and {size[row]:g}, but a "
            "flaw has one true size; give different flaws different identifiers"
        )
    return numbers


def intraclass_correlation(flaw: NDArray[np.intp], residuals: Floats) -> float:
    """One less the share of the residuals' variance that lies within flaws, from 0 to 1."""
    counts = np.bincount(flaw)
    within = residuals - (np.bincount(flaw, residuals) / counts)[flaw]
    repeats = counts[flaw]
    repeated = repeats > 1
    total = np.sum(residuals[repeated] ** 2)
    if total < 1e-2 * np.sum(residuals**2):  # the repeated flaws are never in doubt
        return 1.0
    inside = np.sum(within[repeated] ** 2 * repeats[repeated] / (repeats[repeated] - 1))
    return float(np.clip(1 - inside / total, 0, 1))


def weights(flaw: NDArray[np.intp], correlation: float) -> Floats:
    """What each inspection is worth, as a share of an independent one."""
    return 1 / (1 + (np.bincount(flaw)[flaw] - 1) * correlation)
