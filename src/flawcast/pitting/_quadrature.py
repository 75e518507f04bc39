"""One family's posterior as weighted populations, and the marginal distributions over them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._core import pitting as kernels
from flawcast._distribution import Discrete
from flawcast.pitting._families import Draws

_NO_NEIGHBOURS = np.empty(0, dtype=np.int32)
_ONE_LAYER = np.ones(1)
TYPICAL = 256
_RANGE_AND_BULK = np.array([1e-5, 0.16, 0.5, 0.84, 1 - 1e-5])
_MOST_COUNTS = 2000


class Values(NamedTuple):
    """A quantity at the points of a quadrature: the arguments of ``pitting::Marginal::add``."""

    values: Floats
    layer_weights: Floats
    weights: Floats
    neighbours: NDArray[np.int32]


class Quadrature(NamedTuple):
    """The fields of ``pitting::Quadrature``, with some ``typical`` draws for checks and plots."""

    family: int
    parameters: Floats
    weight: Floats
    mean_count: Floats
    count_shape: float
    refinement: int
    share: float
    neighbours: NDArray[np.int32]
    typical: Floats
    error: float
    effective_size: float

    @classmethod
    def of_draws(cls, draws: Draws, refinement: int, error: float) -> "Quadrature":
        size = draws.lambda_.size
        few = draws.thinned(TYPICAL)
        return cls(
            family=draws.family,
            parameters=np.ascontiguousarray(draws.parameters),
            weight=np.full(size, 1 / size),
            mean_count=np.ascontiguousarray(draws.lambda_),
            count_shape=math.inf,
            refinement=refinement,
            share=1.0,
            neighbours=_NO_NEIGHBOURS,
            typical=np.vstack([few.parameters, few.lambda_]),
            error=error,
            effective_size=math.inf,
        )

    def typical_draws(self, most: int = TYPICAL) -> Draws:
        """They are stratified, so the middle one of each run stands for it."""
        step = -(-self.typical.shape[1] // most)
        chosen = self.typical[:, step // 2 :: step]
        return Draws(self.family, chosen[:-1], chosen[-1])

    def of(self, values: Floats, layer_weights: Floats = _ONE_LAYER) -> Values:
        return Values(values, layer_weights, self.share * self.weight, self.neighbours)

    def lambdas(self) -> tuple[Floats, Floats]:
        """Values of lambda shaped (layers, points), and the weights of the layers."""
        shape = self.count_shape
        if shape == math.inf:
            return self.mean_count[None], _ONE_LAYER
        if not self.neighbours.size:  # a sample, so one draw for each point is enough
            factors = np.random.default_rng(0).gamma(shape, 1 / shape, (1, self.weight.size))
            return factors * self.mean_count, _ONE_LAYER
        # The trapezoid rule over the log of a gamma variate, with steps that widen in its tails.
        steps = np.arange(-45, 13) * (0.7 / 4)
        logs = math.log(max(1 / shape, 1)) + 4 * np.sinh(steps) / math.sqrt(max(shape, 1))
        weights = np.exp(shape * (logs - np.expm1(logs))) * np.cosh(steps)
        kept = weights > 1e-7 * weights.max()
        return np.exp(logs[kept, None]) * self.mean_count, weights[kept] / weights.sum()


def quantiles(parts: Sequence[Values], probabilities: Sequence[float] | Floats) -> Floats:
    """Of a quantity over the families. It should be nearly linear in the lattice's coordinates."""
    return kernels.marginal(parts, np.asarray(probabilities), True)


def log_quantiles(parts: Sequence[Values], probabilities: Sequence[float]) -> Floats:
    """The same for a positive quantity, whose log is the nearly linear one."""
    logs = [part._replace(values=np.log(np.maximum(part.values, 1e-300))) for part in parts]
    return np.exp(quantiles(logs, probabilities))


def total_count(quadratures: Sequence[Quadrature], listed: int, prior_rate: float) -> Discrete:
    """The number of pits in the inspected unit.

    Given a population, the number that is not listed is negative binomial. Over a range of more
    than 2,000 counts, each value that is kept stands for its neighbours too.
    """
    from scipy.special import betaln

    shape = quadratures[0].count_shape
    odds, masses = _binned_odds(quadratures, prior_rate)
    mean, sd = shape * odds, np.sqrt(shape * odds * (1 + odds))
    low = math.floor(max((mean - 5 * sd).min(), 0))
    high = math.ceil((mean + 5 * sd + 12 * (1 + odds)).max())
    if high - low < _MOST_COUNTS:
        counts, widths = np.arange(low, high + 1.0), 1.0
    else:
        counts = np.unique(np.geomspace(low + 1.0, high + 1.0, _MOST_COUNTS).round()) - 1
        widths = np.gradient(counts)
    logs = np.multiply.outer(-np.log1p(1 / odds), counts)
    logs += np.log(widths / (shape + counts)) - betaln(shape, counts + 1)
    logs -= logs.max(axis=1, keepdims=True)
    terms = np.exp(np.maximum(logs, -100, out=logs), out=logs)
    found = (masses / terms.sum(axis=1)) @ terms
    first, last = np.searchsorted(np.cumsum(found), [1e-6, found.sum() - 1e-6])
    found = found[first : last + 1]
    return Discrete(listed + counts[first : last + 1], found / found.sum())


def _binned_odds(quadratures: Sequence[Quadrature], prior_rate: float) -> tuple[Floats, Floats]:
    """The negative binomial's odds, (1 - p) / (prior rate + p), as a histogram of its log."""
    shape = quadratures[0].count_shape
    parts = [
        each.of(np.log(np.maximum(each.mean_count * ((1 + prior_rate) / shape) - 1, 1e-12)))
        for each in quadratures
    ]
    low, left, middle, right, high = quantiles(parts, _RANGE_AND_BULK).tolist()
    scale = max(right - left, 1e-3 * (high - low), 1e-9)  # bins widen beyond this from the median
    start, end = math.asinh((low - middle) / scale), math.asinh((high - middle) / scale)
    bins = int(min(max((end - start) * max(scale * math.sqrt(max(shape, 100)), 12), 2), 256))
    marks = middle + scale * np.sinh(np.linspace(start, end, 2 * bins + 1))
    below = np.maximum.accumulate(kernels.marginal(parts, marks[2:-1:2], False))
    return np.exp(marks[1::2]), np.diff(np.concatenate([[0], below, [1]]))
