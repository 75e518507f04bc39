"""A chain that goes on from a clean record."""

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats, Progress
from flawcast._core import markov as kernels
from flawcast.markov._history import History
from flawcast.markov._schedules import Flags


class ResumedChain:
    """Filters the state through the record, and then answers as the core's chain does.

    ``clean`` is the probability of the record. If that is zero, nothing else has a meaning.
    """

    def __init__(
        self,
        matrices: Floats,
        breaks: NDArray[np.int64],
        detection: Floats,
        start: Floats,
        history: History,
    ) -> None:
        self.clean, self._until, state, past = 1.0, history.until, start, []
        for year, inspected in enumerate(history._flags):
            if year:
                state = state @ matrices[np.searchsorted(breaks, year)]
            state = state * (1 - detection * inspected)
            state[-1] = 0
            self.clean *= float(state.sum())
            past.append(state := state / (state.sum() or 1))
        self._past = np.array(past)
        passed = np.searchsorted(breaks, history.until, side="right")
        self._kernel = kernels.Chain(
            matrices[passed:], breaks[passed:] - history.until, detection, state
        )

    def _ahead(self, schedules: Flags) -> Flags:
        ahead = schedules[..., self._until :].copy()
        ahead[..., 0] = False
        return ahead

    def propagate(self, schedule: Flags) -> Floats:
        return np.concatenate([self._past[:-1], self._kernel.propagate(self._ahead(schedule))])

    def compare(self, schedules: Flags, threads: int, progress: Progress) -> Floats:
        return self._kernel.compare(self._ahead(schedules), threads, progress)
