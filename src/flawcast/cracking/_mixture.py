"""Mixtures of normal distributions, as sampling densities in standard normal space."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from flawcast._checks import Floats
from flawcast.cracking import _sobol


@dataclass(frozen=True)
class Component:
    """The distribution of ``mean + factor @ z``, for a standard normal z."""

    mean: Floats
    factor: Floats

    @classmethod
    def centred(cls, dimensions: int, sd: float) -> "Component":
        return cls(np.zeros(dimensions), sd * np.eye(dimensions))

    @classmethod
    def fitted(cls, points: Floats, weights: Floats) -> "Component":
        """The cross-entropy fit to weighted points, but nowhere narrower than the standard normal.

        That keeps the weights' variance finite. It is wider only in directions where the points'
        spread is more than noise would give, as it is between two separate ways of failing.
        """
        weights = weights / weights.sum()
        mean = weights @ points
        offsets = points - mean
        variances, axes = np.linalg.eigh(offsets.T @ (weights[:, np.newaxis] * offsets))
        noise = (1 + np.sqrt(mean.size * (weights @ weights))) ** 2  # Marchenko and Pastur's edge
        sds = np.sqrt(np.where(variances > noise, variances, 1))
        # The first Sobol coordinate, which is the most even, is turned to point towards failure.
        turn = np.linalg.qr(np.column_stack([mean, np.eye(mean.size)]))[0]
        return cls(mean, (axes * sds) @ axes.T @ turn)

    @cached_property
    def _inverse(self) -> tuple[NDArray[np.floating], float]:
        return np.linalg.inv(self.factor), float(abs(np.linalg.det(self.factor)))

    def density_ratio(self, points: Floats) -> Floats:
        """Its density over the standard normal's."""
        inverse, volume = self._inverse
        own = (points - self.mean) @ inverse.T
        exponent = 0.5 * np.einsum("ij,ij->i", points + own, points - own)
        ratio: Floats = np.exp(np.minimum(exponent, 500)) / volume
        return ratio


def draw(
    components: Sequence[Component], sizes: NDArray[np.intp], random: np.random.Generator
) -> Floats:
    """Scrambled Sobol points. ``sizes`` has a row for each replicate, and a column for each
    component, and the points are in that order."""
    points: Floats = ndtri(_sobol.scrambled(sizes.ravel(), components[0].mean.size, random))
    owner = np.repeat(np.tile(np.arange(len(components)), len(sizes)), sizes.ravel())
    for number, component in enumerate(components):
        rows = np.flatnonzero(owner == number)
        points[rows] = component.mean + points[rows] @ component.factor.T
    return points


def weights(components: Sequence[Component], sizes: NDArray[np.intp], points: Floats) -> Floats:
    """The weights of ``draw``'s points by the balance heuristic, summing to one in each replicate.

    They would sum to one only on average. The difference is shared out in proportion to each
    weight's square, so it falls on the common runs, and leaves the rare ones as they are.
    """
    counts = sizes.sum(axis=1)
    density = np.zeros(len(points))
    for component, own in zip(components, sizes.T, strict=True):
        density += np.repeat(own, counts) * component.density_ratio(points)

    def replicate_sums(values: Floats) -> Floats:
        return np.repeat(np.add.reduceat(values, np.cumsum(counts) - counts), counts)

    found = 1 / density
    for _ in range(2):
        found *= np.exp(found * (1 - replicate_sums(found)) / replicate_sums(found * found))
    return found / replicate_sums(found)
