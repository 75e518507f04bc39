"""The distribution of a depth."""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, TypeAlias

from flawcast._checks import Floats
from flawcast._core import pitting as kernels
from flawcast._distribution import Distribution
from flawcast.pitting._inspection import Inspection
from flawcast.pitting._quadrature import Quadrature

Tails: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""From ascending depths to the probabilities below and above each."""


class Quantity(IntEnum):
    """``pitting::Quantity``."""

    ONE_PIT = 0
    DEEPEST_LIKE = 1
    DEEPEST_INSPECTED = 2


class PosteriorDepth(NamedTuple):
    """A depth whose tails the core works out itself, to its own tolerance."""

    inspection: Inspection
    quadratures: Sequence[Quadrature]
    quantity: Quantity
    threads: int


class Depth(Distribution):
    """A depth as a fraction of the wall. It has an atom at zero if there may be no pit.

    The core interpolates log(-log cdf) to within ``tolerance``, wherever both tails exceed 1e-10.
    """

    def __init__(self, tails: Tails | PosteriorDepth, tolerance: float = 1e-5) -> None:
        self._source = tails if isinstance(tails, PosteriorDepth) else (tails, tolerance)

    def _cdf(self, x: Floats) -> Floats:
        return kernels.depth_values(self._source, x)[0]

    def _sf(self, x: Floats) -> Floats:
        return kernels.depth_values(self._source, x)[1]

    def _pdf(self, x: Floats) -> Floats:
        return kernels.depth_values(self._source, x)[2]

    def _ppf(self, q: Floats) -> Floats:
        return kernels.depth_quantiles(self._source, q, False)

    def _isf(self, q: Floats) -> Floats:
        return kernels.depth_quantiles(self._source, q, True)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return kernels.depth_moments(self._source)

    def mean(self) -> float:
        """The expected depth."""
        return self._moments[0]

    def std(self) -> float:
        """The standard deviation."""
        mean, square = self._moments
        return math.sqrt(max(square - mean**2, 0)) if square < math.inf else square
