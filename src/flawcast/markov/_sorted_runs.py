"""Runs as the pathwise kernel takes them: sorted by life, with their chances of being missed."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._core import markov as kernels
from flawcast.markov._schedules import Flags

_NONE = np.empty(0)
_PER_LIFE, _SURVIVORS = 6, 24  # how many merged runs stand for those of one life, in a search


@dataclass(frozen=True)
class SortedRuns:
    """The fields of ``Runs`` in cpp/src/markov/pathwise.hpp."""

    life: NDArray[np.int64]
    miss: Floats
    weight: Floats
    loss: Floats
    initiation: Floats
    initiation_weight: Floats
    cracked: bool
    miss_correlation: float
    coarse: bool = False
    clean_until: int = -1

    def kernel(self) -> kernels.Runs:
        return kernels.Runs(*vars(self).values())

    def record(self, initiation: Floats, schedule: Flags, repaired: bool) -> Floats:
        """For each value and year, the probabilities of a clean record, and of a first find."""
        even = np.full(initiation.size, 1 / initiation.size)
        runs = replace(self, loss=_NONE, initiation=initiation, initiation_weight=even)
        return replace(runs, cracked=self.cracked and not repaired).kernel().record(schedule)

    def subset(self, chosen: NDArray[np.intp]) -> "SortedRuns":
        """Some of the runs, standing for all."""
        return replace(
            self,
            life=self.life[chosen],
            miss=self.miss.take(chosen, axis=1) if self.miss.size else _NONE,
            weight=self.weight[chosen] / self.weight[chosen].sum(),
            loss=self.loss[chosen] if self.loss.size else _NONE,
        )

    def merged(self) -> "SortedRuns":
        """A few hundred runs, each the mean of some that have one life and loss, and are about as
        easy to find. They rank schedules nearly as all the runs do."""
        loss = self.loss if self.loss.size else np.zeros(self.life.size)
        order = np.lexsort((self.miss.sum(axis=0), loss, self.life))
        life, weight = self.life[order], self.weight[order]
        changes = (np.diff(life) != 0) | (np.diff(loss[order]) != 0)
        group = np.concatenate([[0], np.cumsum(changes)])
        sizes = np.bincount(group)
        place = np.arange(life.size) - (np.cumsum(sizes) - sizes)[group]
        parts = np.where(life < len(self.miss), _PER_LIFE, _SURVIVORS)
        starts = np.flatnonzero(
            np.concatenate([[True], changes | (np.diff(place * parts // sizes[group]) != 0)])
        )
        totals = np.add.reduceat(weight, starts)
        sums = np.add.reduceat(self.miss.take(order, axis=1) * weight, starts, axis=1)
        return replace(
            self,
            life=life[starts],
            miss=np.minimum(sums / np.where(totals > 0, totals, 1), 1),
            weight=totals,
            loss=loss[order[starts]] if self.loss.size else _NONE,
            coarse=True,
        )

    def merged_work(self) -> float:
        """About how many pairs of a run and a node of the correlation ``merged`` has."""
        lives = int(np.count_nonzero(np.diff(self.life))) * (2 if self.loss.size else 1)
        rho = self.miss_correlation
        nodes = 8 * max(math.sqrt(rho / (1 - rho)), 1) if rho else 1
        return min(self.life.size, _PER_LIFE * lives + _SURVIVORS) * nodes
