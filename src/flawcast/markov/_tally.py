"""Transition counts, kept by groups of runs so that they can be resampled without the paths."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flawcast import _checks
from flawcast._checks import Floats, Progress
from flawcast._errors import InputError
from flawcast.markov import _paths

_MOST_GROUPS, _FEWEST_GROUPS = 512, 16
_MOST_COUNTS = 1 << 23


class Tally:
    """Up to 512 runs are each a group, and more share the groups out in consecutive blocks. Runs
    at Sobol points have a group for each replicate.

    A batch's weights are scaled to sum to its number of runs.
    """

    def __init__(self, edges: ArrayLike, breaks: ArrayLike | None, years: int) -> None:
        self.edges = _paths.checked_edges(edges)
        self.breaks = _paths.checked_breaks(breaks, years - 1)
        self.years, self.runs, self.failures = years, 0, 0
        self.weighted, self.replicated, self.largest_count = False, True, 0.0
        states = self.edges.size + 1
        size = (self.breaks.size + 1) * states**2
        _checks.integer("periods x states x states", size, at_most=_MOST_COUNTS // _FEWEST_GROUPS)
        self._most = min(_MOST_GROUPS, _MOST_COUNTS // size)
        self._groups: NDArray[Any] = np.empty((0, self.breaks.size + 1, states, states), np.int64)

    def add(self, runs: _paths.Runs, threads: int | None, progress: Progress = None) -> None:
        """Counts a batch of paths."""
        depths, weights = runs.depths, runs.weights
        if depths.shape[1] != self.years + 1:
            raise InputError(
                f"a batch has {depths.shape[1]} columns, but the first had {self.years + 1}"
            )
        if weights is not None:
            weights = weights * (len(depths) / weights.sum())
        groups = min(runs.replicates or len(depths), self._most)
        counts = _paths.count(depths, self.edges, self.breaks, groups, threads, progress, weights)
        self._store(counts)
        self.runs += len(depths)
        self.failures += int(
            counts[:, :, :-1, -1].sum()
            if weights is None
            else np.count_nonzero(depths[:, -1] >= self.edges[-1])
        )
        self.weighted |= weights is not None
        self.replicated &= runs.replicates is not None
        self.largest_count = max(self.largest_count, 1 if weights is None else weights.max())

    def _store(self, counts: NDArray[Any]) -> None:
        new = min(len(counts), self._most - len(self._groups))
        if new or not np.can_cast(counts.dtype, self._groups.dtype):
            self._groups = np.concatenate([self._groups, counts[:new]]) if self.runs else counts
        self._groups[(self.runs + np.arange(new, len(counts))) % self._most] += counts[new:]

    def total(self) -> NDArray[Any]:
        """The counts of all runs, in the shape (periods, states, states)."""
        return self._groups.sum(axis=0)

    def resamples(self, random: np.random.Generator, count: int) -> Iterator[Floats]:
        """Each time, the counts of as many groups drawn with replacement."""
        size = len(self._groups)
        flat = self._groups.reshape(size, -1).astype(np.float64)
        for _ in range(count):
            times = np.bincount(random.integers(size, size=size), minlength=size)
            yield (times @ flat).reshape(self._groups.shape[1:])

    def jackknife(self) -> Iterator[Floats]:
        """The counts without each group in turn."""
        for group in range(len(self._groups)):
            yield np.delete(self._groups, group, axis=0).sum(axis=0)
