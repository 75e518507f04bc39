"""Anderson and Darling's test, with a p-value from simulated trials that are each refitted.

Tables for a known distribution give p-values far too large when it was fitted to the same data.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._warnings import FlawcastWarning, ModelWarning

LEVEL = 0.05

_SETTLED = 500  # without ties the statistic's distribution changes no further in larger trials
_BATCH = 12_000  # values at a time, so that the arrays stay in cache
_TINY = 1e-300


def anderson_darling(cdf: Floats) -> Floats:
    """The statistic of each row of values of the fitted distribution function."""
    ordered = np.sort(cdf, axis=-1)
    count = ordered.shape[-1]
    weights = np.arange(1, 2 * count, 2) / count
    below, above = np.log(np.maximum(ordered, _TINY)), np.log(np.maximum(1 - ordered, _TINY))
    return -count - below @ weights - above @ weights[::-1]


def rejection(probability: float | None, name: str) -> list[FlawcastWarning]:
    """The warning for a distribution that the test rejects."""
    if probability is None or probability > LEVEL:
        return []
    return [
        ModelWarning(
            f"the errors do not follow the fitted {name} distribution (p = {probability:.3g}); "
            "look at the quantile plot before relying on its tails"
        )
    ]


@dataclass(frozen=True)
class Bootstrap:
    """How to simulate trials like the real one.

    If its values lie on a grid, so do the simulated ones, and ties are spread over their cell
    before the test. Otherwise a gauge's resolution alone would reject every distribution.
    """

    size: int
    origin: float
    step: float | None

    @classmethod
    def of(cls, values: Floats) -> "Bootstrap":
        count, origin, span = len(values), values.min(), np.ptp(values)
        gaps = np.diff(np.sort(values))
        step = span / np.rint(span / gaps[gaps > 1e-4 * span].min(initial=span))
        places = (values - origin) / step
        ties_add = count * (step / values.std()) ** 2 / 40  # to the statistic, roughly
        if np.abs(places - np.rint(places)).max() > 1e-2 or ties_add < 0.005:
            return cls(min(count, _SETTLED), origin, None)
        return cls(count, origin, step)

    def rounded(self, values: Floats) -> Floats:
        if self.step is None:
            return values
        return self.origin + self.step * np.rint((values - self.origin) / self.step)

    def untied(self, rows: Floats) -> Floats:
        if self.step is None:
            return rows
        rows, place = np.sort(rows, axis=1), np.arange(rows.shape[1])
        breaks = np.diff(rows, axis=1, prepend=-np.inf, append=np.inf) > 1e-4 * self.step
        first = np.maximum.accumulate(np.where(breaks[:, :-1], place, 0), axis=1)
        ends = np.where(breaks[:, 1:], place, place[-1])
        last = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
        return rows + self.step * ((place - first + 0.5) / (last - first + 1) - 0.5)

    def pvalue(
        self,
        statistic: float,
        simulate: Callable[[np.random.Generator, int], Floats],
        resamples: int,
        seed: int,
    ) -> float | None:
        """``simulate(generator, trials)`` gives the fitted cdf of each trial that had a fit."""
        resamples = _checks.integer("resamples", resamples, at_most=10**6)
        generator = np.random.default_rng(_checks.seed(seed))
        batch, beyond, fitted = max(_BATCH // self.size, 1), 0, 0
        for done in range(0, resamples, batch):
            statistics = anderson_darling(simulate(generator, min(batch, resamples - done)))
            beyond += int((statistics >= statistic * (1 - 1e-9)).sum())
            fitted += len(statistics)
        return (beyond + 1) / (fitted + 1) if fitted else None
