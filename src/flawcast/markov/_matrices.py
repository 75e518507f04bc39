"""Degradation matrices: from counts by maximum likelihood, or checked as given."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._warnings import FlawcastWarning, IdentifiabilityWarning
from flawcast.markov._paths import MOST_STATES

_SUM_TOLERANCE = 3e-7  # lets float32 through


def labels(states: int, edges: Floats | None) -> tuple[str, ...]:
    """A name for each state."""
    if edges is None:
        return ("sound", *(f"state {k}" for k in range(1, states - 1)), "failed")
    return ("sound", *(f"{low:.12g}-{high:.12g}" for low, high in pairwise(edges)), "failed")


def distributions(name: str, values: Any) -> Floats:
    """A copy of probabilities whose rows each sum to one."""
    given = _checks.array(name, values, ndim=None, at_least=0, at_most=1)
    if not given.ndim:
        raise InputError(f"{name} is {values!r}, but must hold a probability for each state")
    sums = given.sum(axis=-1, keepdims=True)
    if (wrong := np.argwhere(abs(sums - 1) > _SUM_TOLERANCE)).size:
        where = tuple(wrong[0])
        row = f"row {', '.join(map(str, where[:-1]))} of " if given.ndim > 1 else ""
        raise InputError(f"{row}{name} sums to {sums[where]:.10g}, but must sum to one")
    return given / np.where(abs(sums - 1) > 1e-14, sums, 1)


def checked(matrix: Any, periods: int) -> Floats:
    """A user's matrices in the shape (periods, states, states)."""
    shape = _checks.array("matrix", matrix, ndim=None).shape
    if len(shape) not in (2, 3) or shape[-1] != shape[-2] or not 2 <= shape[-1] <= MOST_STATES:
        raise InputError(
            f"matrix has shape {shape}, but must be square with 2 to {MOST_STATES} states, or a "
            "stack of such matrices"
        )
    matrices = distributions("matrix", matrix).reshape(-1, *shape[-2:])
    if len(matrices) != periods:
        raise InputError(
            f"matrix holds {len(matrices)} period(s), but breaks makes {periods}: it must list the "
            "year after which each later matrix applies"
        )
    if (matrices[:, -1, -1] != 1).any():
        raise InputError("the last state of matrix is failure, so its row must be 0, ..., 0, 1")
    return matrices


def from_counts(counts: Any, initiation: float) -> Floats:
    """Each move over the years spent in its first state, for counts by period, state and state.

    A state in which no run spends a year of some period takes its row from all periods together.
    One that none ever does is given a row that stays put, so failure is never invented.
    """
    rows = np.where(counts.any(axis=-1, keepdims=True), counts, counts.sum(axis=0))
    totals = rows.sum(axis=-1, keepdims=True)
    matrices = np.where(
        totals > 0, rows / np.where(totals > 0, totals, 1), np.eye(counts.shape[-1])
    )
    matrices[:, 0] *= initiation
    matrices[:, 0, 0] = 1 - initiation
    return matrices


def dead_ends(matrices: Floats) -> NDArray[np.intp]:
    """The cracked states from which growth never leads to failure."""
    steps = matrices.sum(axis=0) > 0
    fails: Any = np.arange(len(steps)) == len(steps) - 1
    while (more := steps[:, fails].any(axis=1) & ~fails).any():
        fails |= more
    return np.flatnonzero(~fails[1:]) + 1


def gaps(counts: NDArray[Any], names: tuple[str, ...]) -> list[FlawcastWarning]:
    """Reports the cracked states that no run visits or leaves, in all or in one period."""
    spent = counts.sum(axis=-1)[:, 1:-1]
    left = spent - counts.diagonal(axis1=1, axis2=2)[:, 1:-1]
    visited, ever_left = spent.any(axis=0), left.any(axis=0)
    findings = (
        (~visited, "no run visits {} before its last year, so growth from there is unknown"),
        (
            visited & ~ever_left,
            "no run leaves {}, so the chain holds a crack there for ever and understates failure",
        ),
        (
            visited & (spent == 0).any(axis=0),
            "in some period no run visits {}, so the rates of all periods together are used",
        ),
        (
            ever_left & ((spent > 0) & (left == 0)).any(axis=0),
            "in some period no run leaves {}, so the chain has no growth there in that period",
        ),
    )
    return [
        IdentifiabilityWarning(message.format(naming(np.flatnonzero(which) + 1, names)))
        for which, message in findings
        if which.any()
    ]


def naming(states: Any, names: tuple[str, ...]) -> str:
    """Words for some states."""
    shown = ", ".join(f"{k} ({names[k]})" if names[k][0].isdigit() else str(k) for k in states[:6])
    more = f" and {len(states) - 6} more" if len(states) > 6 else ""
    return f"state{'s' if len(states) > 1 else ''} {shown}{more}"
