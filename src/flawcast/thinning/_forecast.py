"""The distribution of one component's rate, loss, wall or life."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._distribution import Distribution
from flawcast._errors import InputError
from flawcast.thinning._data import Data, ParameterQuadrature


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Distribution):
    """A computed distribution. Tail probabilities keep their relative accuracy."""

    _data: Data
    _quadrature: ParameterQuadrature
    _quantity: str
    _given: float
    _threads: int

    def _query(self, function: str, at: Any) -> Floats:
        kinds = [(self._quantity, function)]
        return self._data.query(self._quadrature, kinds, self._given, at, self._threads)[0]

    def _pdf(self, x: Floats) -> Floats:
        return self._query("pdf", x)

    def _cdf(self, x: Floats) -> Floats:
        return self._query("cdf", x)

    def _sf(self, x: Floats) -> Floats:
        return self._query("sf", x)

    def _ppf(self, q: Floats) -> Floats:
        return self._query("ppf", q)

    def _isf(self, q: Floats) -> Floats:
        return self._query("isf", q)

    def mean(self) -> float:
        """The expected value. A life's is infinite if the rate can be near enough to zero."""
        return self._moments[0] if self._has_moment(1) else math.inf

    def std(self) -> float:
        """The standard deviation."""
        return self._moments[1] if self._has_moment(2) else math.inf

    def _has_moment(self, order: int) -> bool:
        family = self._data.family
        if self._quantity != "life" or family.name == "lognormal":
            return True
        if not family.in_logs:
            return False
        return bool(np.exp(family.spread_power * self._quadrature.theta[:, 1]).min() > order)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        if self._quantity == "rate":
            return float(self._query("mean", 0)[0]), float(self._query("sd", 0)[0])
        from scipy.special import ndtr

        # Each tail probability is integrated outwards from the median, between quantiles.
        levels = ndtr(-np.arange(0, 12, 0.4))
        nodes, weights = np.polynomial.legendre.leggauss(8)
        median, first, second = self.median(), 0.0, 0.0
        for quantile, tail in ((self._ppf, self._cdf), (self._isf, self._sf)):
            knots = np.clip(quantile(levels) - median, -1e100, 1e100)
            half = np.diff(knots)[:, None] / 2
            gaps = knots[:-1, None] + half * (1 + nodes)
            mass = half * weights * tail(median + gaps.ravel()).reshape(gaps.shape)
            first, second = first + mass.sum(), second + 2 * (mass * gaps).sum()
        return median + float(first), math.sqrt(max(second - first**2, 0))


@dataclass(frozen=True, eq=False)
class ComponentPosterior:
    """One component, and what is known of the parameters."""

    data: Data
    quadrature: ParameterQuadrature
    threads: int

    def rate(self) -> Distribution:
        return self._forecast(self.data, "rate")

    def factor(self) -> Distribution:
        return self._forecast(
            replace(self.data, time=self._exposure(), predicted=np.empty(0)), "rate"
        )

    def loss(self, age: float) -> Distribution:
        age = _checks.number("age", age, above=0)
        scale = self.data.each(self.data.predicted, 1) * age
        return self._forecast(
            replace(self.data, time=self.data.time / age, predicted=scale), "rate"
        )

    def thickness(self, age: float) -> Distribution:
        if not len(self.data.initial):
            raise InputError("a thickness needs the initial wall: give initial=, or ask for loss()")
        return self._forecast(self.data, "thickness", _checks.number("age", age, at_least=0))

    def life(self, limit: Floats) -> Distribution:
        return self._forecast(self.data, "life", float(wall_limit(self.data, limit)[0]))

    def _exposure(self) -> Floats:
        return self.data.time * self.data.each(self.data.predicted, 1)

    def _forecast(self, data: Data, quantity: str, given: float = 0.0) -> Distribution:
        return Forecast(data, self.quadrature, quantity, given, self.threads)


def wall_limit(data: Data, limit: Floats) -> Floats:
    """`as_walls` with a value for each component."""
    return np.broadcast_to(as_walls(data, limit), len(data))


def as_walls(data: Data, limit: Floats) -> Floats:
    """Limits as the kernels see them. Losses with no initial wall start from a wall of zero."""
    if not len(data.initial):
        return -_checks.array("limit", limit, above=0) if data.is_loss else limit
    if (limit >= data.initial).any() and len(data):
        limit, initial = np.broadcast_to(limit, len(data)), data.each(data.initial, 0)
        at = int(np.argmax(limit >= initial))
        whose = f" of component {data.names[at : at + 1].tolist()[0]!r}" if len(data) > 1 else ""
        raise InputError(
            f"limit is {limit[at]:g}, but must be below the initial wall{whose}, {initial[at]:g}"
        )
    return limit
