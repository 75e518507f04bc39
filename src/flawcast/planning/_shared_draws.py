"""Components' probabilities of reaching their limits, given each draw of what they share.

Given a draw, components are independent. The field model brings its own draws of the parameters,
the outage offsets and the future allowance, and every component is computed at each. A
constant-rate fit's parameters are resampled. Its unnamed components, whose probability is
multiplied by their number, are computed at every draw. Its named ones mostly depend on the
parameters only weakly, and are interpolated between as many of the draws as they need.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast.planning._group import Batch, Group
from flawcast.planning._resampling import resample
from flawcast.thinning import ParameterQuadrature

_Conditional: TypeAlias = Callable[[Any], Floats]
"""Gives the probabilities (draws, ages, rows) for a slice of the draws."""

_FEW = 24
"""Up to this many rows, interpolating would save little."""
_FIRST_ANCHORS = 8
_TOLERANCE = 0.25
"""The error allowed in an interpolated mean count, in sds, before the anchors double once more."""
_CERTAIN = 6.5
"""The normal scores are cut off here, and a probability near the lower cut is taken as none."""
_CHUNK = 2**20
_MOST_KEPT = 2**23
"""More probabilities than this are computed again when they are needed, and not kept."""


@dataclass(frozen=True, eq=False)
class Member:
    """One batch of a block."""

    group: int
    counts: NDArray[np.int64]
    conditional: _Conditional


@dataclass(frozen=True, eq=False)
class Block:
    """The batches that share one population's draws. Blocks are independent."""

    weights: Floats
    ages: int
    members: tuple[Member, ...]

    def of(self, group: int | None) -> "Block":
        """The same draws for one group's members, or for all."""
        return replace(self, members=tuple(m for m in self.members if group in (None, m.group)))

    def each(self, attribute: str) -> NDArray[np.int64]:
        """The ``counts`` or the ``group`` of every row."""
        return np.concatenate(
            [np.broadcast_to(getattr(m, attribute), len(m.counts)) for m in self.members]
        )

    def chunks(self) -> Iterator[tuple[slice, Floats]]:
        """Some draws, and for them the probabilities (draws, ages, rows), which rise with age."""
        step = max(1, _CHUNK // (self.ages * sum(len(member.counts) for member in self.members)))
        for first in range(0, len(self.weights), step):
            draws = slice(first, first + step)
            found = np.concatenate([member.conditional(draws) for member in self.members], axis=2)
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
        forecaster = batches[0][1].forecaster
        draws = forecaster.scenarios if forecaster.sampled else resample(forecaster.scenarios)
        members = (Member(i, b.counts, _conditional(b, draws, ages, threads)) for i, b in batches)
        found.append(Block(draws.weights, len(ages), tuple(members)))
    return found


def _conditional(
    batch: Batch, draws: ParameterQuadrature, ages: Floats, threads: int
) -> _Conditional:
    exact = partial(_computed, batch, ages, draws.theta, threads)
    if not (batch.forecaster.sampled or len(draws.weights) == 1 or len(batch) <= _FEW):
        return _interpolation(exact, draws)
    if len(draws.weights) > 1 and len(draws.weights) * len(ages) * len(batch) > _MOST_KEPT:
        return exact
    return exact(slice(None)).__getitem__


def _computed(batch: Batch, ages: Floats, theta: Floats, threads: int, which: Any) -> Floats:
    return batch.conditional(ages, theta[which], threads)


def _interpolated(scores: Floats, blend: Floats, which: Any) -> Floats:
    from scipy.special import ndtr

    found = np.tensordot(blend[which], scores, 1)
    return np.where(found > 0.5 - _CERTAIN, ndtr(found), 0)


def _interpolation(exact: _Conditional, draws: ParameterQuadrature) -> _Conditional:
    """Doubles the number of computed draws until they predict the next ones, or all are done."""
    from scipy.special import ndtr, ndtri

    def between(anchors: Floats) -> _Conditional:
        scores = ndtri(np.clip(anchors, ndtr(-_CERTAIN), ndtr(_CERTAIN)))
        return partial(_interpolated, scores, _blend(points, order[: len(anchors)]))

    points = _standardised(draws.theta)
    order = _far_apart(points)
    known = exact(order[:_FIRST_ANCHORS])
    while True:
        new = order[len(known) : 2 * len(known)]
        predicted, found = between(known)(new), exact(new)
        known = np.concatenate([known, found])
        if len(known) == len(order):
            return known[np.argsort(order)].__getitem__
        noise = np.sqrt((found * (1 - found)).sum(axis=2) + 0.25)
        misses = np.abs((predicted - found).sum(axis=2)) / noise
        if np.average(misses, axis=0, weights=draws.weights[new]).max() < _TOLERANCE:
            return between(known)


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
