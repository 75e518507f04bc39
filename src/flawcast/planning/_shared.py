"""Components' chances under each plausible value of the parameters that they share.

Given the parameters, components are independent. A fit's own quadrature over the parameters suits
averages, but is too coarse for the quantiles of a large count and too long to walk for each
component. So it is resampled into finer draws. Unnamed components, whose chance is multiplied by
their number, are computed at every draw. Named ones mostly depend on the parameters only weakly,
and are interpolated between as many of the draws as they need.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast.planning._group import Batch, Group
from flawcast.thinning._data import Scenarios

_DRAWS = 233
_STEPS = (144 / 233, 97 / 233)
"""With a step of one draw, these make an even lattice in three dimensions."""
_WIDER = 1.3
"""Draws from a normal posterior are spread this much wider, and weighted to make up for it."""
_JITTER = 0.55
"""The share of a parameter's sd that fills the gaps between the quadrature's nodes."""
_FEW = 24
"""Up to this many rows, interpolating would save little."""
_FIRST_ANCHORS = 8
_TOLERANCE = 0.25
"""The error allowed in an interpolated mean count, in sds, before the anchors double once more."""
_CERTAIN = 6.5
"""The normal scores are cut off here, and a chance near the lower cut is taken as none."""
_CHUNK = 2**20


@dataclass(frozen=True, eq=False)
class Member:
    """One batch's chances at every draw: as they are, or as normal scores to interpolate."""

    group: int
    counts: NDArray[np.int64]
    values: Floats
    blend: Floats | None

    def chances(self, draws: Any) -> Floats:
        """An array (draws, ages, rows)."""
        from scipy.special import ndtr

        if self.blend is None:
            return self.values[draws]
        scores = np.tensordot(self.blend[draws], self.values, 1)
        return np.where(scores > 0.5 - _CERTAIN, ndtr(scores), 0)


@dataclass(frozen=True, eq=False)
class Block:
    """The batches that share one population's parameters. Blocks are independent."""

    weights: Floats
    members: tuple[Member, ...]

    def of(self, group: int | None) -> "Block":
        """The same draws for one group's members, or for all."""
        return Block(self.weights, tuple(m for m in self.members if group in (None, m.group)))

    def each(self, attribute: str) -> NDArray[np.int64]:
        """The ``counts`` or the ``group`` of every row."""
        return np.concatenate(
            [np.broadcast_to(getattr(m, attribute), len(m.counts)) for m in self.members]
        )

    def chunks(self) -> Iterator[tuple[slice, Floats]]:
        """Some draws, and for them the chances (draws, ages, rows), which rise with age."""
        step = max(1, _CHUNK // sum(member.values[0].size for member in self.members))
        for first in range(0, len(self.weights), step):
            draws = slice(first, first + step)
            found = np.concatenate([member.chances(draws) for member in self.members], axis=2)
            for age in range(1, found.shape[1]):
                np.maximum(found[:, age], found[:, age - 1], out=found[:, age])
            yield draws, found


def blocks(groups: Sequence[Group], ages: Floats, threads: int) -> list[Block]:
    """A block for each distinct population."""
    sharing: dict[int, list[tuple[int, Batch]]] = {}
    for index, group in enumerate(groups):
        sharing.setdefault(id(group.population), []).extend((index, b) for b in group._batches)
    found = []
    for batches in sharing.values():
        draws = resample(batches[0][1].scenarios)
        found.append(
            Block(draws.weights, tuple(_member(*b, draws, ages, threads) for b in batches))
        )
    return found


def resample(scenarios: Scenarios) -> Scenarios:
    """Evenly spread draws of the parameters, weighted so as to reach into their tails."""
    if len(scenarios.weights) == 1:
        return scenarios
    return _normal(*scenarios) if len(scenarios.weights) <= 3**3 else _sliced(*scenarios)


def _normal(theta: Floats, weights: Floats) -> Scenarios:
    """Three nodes for each parameter stand for a normal posterior."""
    from scipy.special import ndtri

    varied = np.flatnonzero(np.ptp(theta, axis=0))
    steps = np.arange(_DRAWS)[:, None] * np.array([1 / _DRAWS, *_STEPS])[: len(varied)]
    scores = _WIDER * ndtri((steps + 0.5 / _DRAWS) % 1)
    root = np.linalg.cholesky(np.cov(theta[:, varied].T, aweights=weights, ddof=0))
    drawn = np.tile(weights @ theta, (_DRAWS, 1))
    drawn[:, varied] += scores @ root.T
    chosen = np.exp(-0.5 * (1 - _WIDER**-2) * (scores**2).sum(axis=1))
    return Scenarios(drawn, chosen / chosen.sum())


def _sliced(theta: Floats, weights: Floats) -> Scenarios:
    """The nodes lie in slices of one spread, and each slice gets draws by its weight's root."""
    spreads, slices = np.unique(theta[:, 1], return_inverse=True)
    masses = np.bincount(slices, weights)
    sizes = np.ceil(_DRAWS * np.sqrt(masses) / np.sqrt(masses).sum()).astype(int)
    drawn = [
        _slice(theta[slices == k], weights[slices == k] / masses[k], sizes[k])
        for k in range(len(spreads))
    ]
    chosen = np.repeat(masses / sizes, sizes)
    return Scenarios(np.concatenate(drawn), chosen / chosen.sum())


def _slice(theta: Floats, weights: Floats, size: int) -> Floats:
    """Equally likely draws from one slice, blurred in a way that keeps its mean and variance."""
    from scipy.special import ndtr

    levels = (np.arange(size) + 0.5) / size
    mean = weights @ theta
    sd = np.sqrt(weights @ (theta - mean) ** 2)
    drawn = np.tile(mean, (size, 1))
    for column, order in ((0, slice(None)), (2, np.argsort(np.arange(size) * _STEPS[0] % 1))):
        if size == 1 or sd[column] < 1e-12 * abs(mean[column]) or not sd[column]:
            continue
        nodes = (theta[:, column] - mean[column]) / sd[column] * np.sqrt(1 - _JITTER**2)
        grid = np.linspace(nodes.min() - 2, nodes.max() + 2, 100)
        scores = np.interp(levels, ndtr((grid[:, None] - nodes) / _JITTER) @ weights, grid)
        drawn[order, column] += sd[column] * (scores - scores.mean()) / scores.std()
    drawn[:, 1] = theta[0, 1]
    return drawn


def _member(group: int, batch: Batch, draws: Scenarios, ages: Floats, threads: int) -> Member:
    """Doubles the number of computed draws until they foretell the next ones, or all are done."""
    from scipy.special import ndtr, ndtri

    def computed(which: Any) -> Floats:
        return np.stack([batch.chances(ages, threads, theta).T for theta in draws.theta[which]])

    def member(chances: Floats) -> Member:
        scores = ndtri(np.clip(chances, ndtr(-_CERTAIN), ndtr(_CERTAIN)))
        return Member(group, batch.counts, scores, _blend(points, order[: len(chances)]))

    if len(draws.weights) == 1 or len(batch) <= _FEW:
        return Member(group, batch.counts, computed(slice(None)), None)
    points = _standardised(draws.theta)
    order = _far_apart(points)
    chances = computed(order[:_FIRST_ANCHORS])
    while True:
        new = order[len(chances) : 2 * len(chances)]
        foretold, exact = member(chances).chances(new), computed(new)
        chances = np.concatenate([chances, exact])
        if len(chances) == len(order):
            return Member(group, batch.counts, chances[np.argsort(order)], None)
        noise = np.sqrt((exact * (1 - exact)).sum(axis=2) + 0.25)
        misses = np.abs((foretold - exact).sum(axis=2)) / noise
        if np.average(misses, axis=0, weights=draws.weights[new]).max() < _TOLERANCE:
            return member(chances)


def _standardised(theta: Floats) -> Floats:
    points = np.column_stack([theta[:, 0], np.exp(theta[:, 1:])])
    points = points[:, np.ptp(points, axis=0) > 1e-10 * np.abs(points).max(axis=0)]
    return (points - points.mean(axis=0)) / points.std(axis=0)


def _far_apart(points: Floats) -> NDArray[np.intp]:
    """An order that starts in the middle, and goes on to the point furthest from all so far."""
    order = [int(np.argmin((points**2).sum(axis=1)))]
    nearest = np.full(len(points), np.inf)
    while len(order) < len(points):
        nearest = np.minimum(nearest, ((points - points[order[-1]]) ** 2).sum(axis=1))
        nearest[order[-1]] = -1
        order.append(int(np.argmax(nearest)))
    return np.array(order)


def _blend(points: Floats, anchors: NDArray[np.intp]) -> Floats:
    """The weights of cubic radial-basis interpolation from the anchors to every point."""
    radial = np.linalg.norm(points[:, None] - points[anchors], axis=2) ** 3
    basis = np.column_stack([radial, np.ones(len(points)), points])
    system = np.zeros((basis.shape[1],) * 2)
    system[: len(anchors)] = basis[anchors]
    system[:, : len(anchors)] = basis[anchors].T
    return np.linalg.solve(system, basis.T).T[:, : len(anchors)]
