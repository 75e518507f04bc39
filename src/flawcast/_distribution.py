"""The base of computed distributions, which answer like frozen ``scipy.stats`` ones."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError


class Distribution(ABC):
    """The distribution of one quantity. Methods take a number or an array, and keep its shape."""

    # Subclasses get and return flat arrays. Points may be infinite, but are never NaN.
    @abstractmethod
    def _pdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _sf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _ppf(self, q: Floats) -> Floats: ...

    def _isf(self, q: Floats) -> Floats:
        return self._ppf(1 - q)

    @abstractmethod
    def mean(self) -> float:
        """The expected value."""

    @abstractmethod
    def std(self) -> float:
        """The standard deviation."""

    def pdf(self, x: ArrayLike) -> Any:
        """The density at ``x``.

        Args:
            x: One value or an array, in the unit of the quantity.

        Returns:
            Densities, in the shape of ``x``.
        """
        return _shaped(self._pdf, _points(x))

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of ``x`` or less.

        Args:
            x: One value or an array, in the unit of the quantity.

        Returns:
            Probabilities, in the shape of ``x``.
        """
        return _shaped(self._cdf, _points(x))

    def sf(self, x: ArrayLike) -> Any:
        """The probability of more than ``x``.

        Args:
            x: One value or an array, in the unit of the quantity.

        Returns:
            Probabilities, in the shape of ``x``.
        """
        return _shaped(self._sf, _points(x))

    def ppf(self, q: ArrayLike) -> Any:
        """The value with probability ``q`` at or below it.

        Args:
            q: One probability or an array.

        Returns:
            Quantiles in the unit of the quantity, in the shape of ``q``.
        """
        return _shaped(self._ppf, _checks.array("q", q, ndim=None, at_least=0, at_most=1))

    def isf(self, q: ArrayLike) -> Any:
        """The value with probability ``q`` above it.

        Args:
            q: One probability or an array.

        Returns:
            Quantiles in the unit of the quantity, in the shape of ``q``.
        """
        return _shaped(self._isf, _checks.array("q", q, ndim=None, at_least=0, at_most=1))

    def median(self) -> float:
        """The 50 % quantile."""
        return float(self.ppf(0.5))

    def var(self) -> float:
        """The variance."""
        return self.std() ** 2

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The central interval that holds this probability.

        Args:
            confidence: The probability, from 0 to 1.

        Returns:
            Its lower and upper end.
        """
        tail = (1 - _checks.number("confidence", confidence, at_least=0, at_most=1)) / 2
        return float(self.ppf(tail)), float(self.isf(tail))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random draws.

        Args:
            size: How many, or the shape of their array. None gives one number.
            random_state: A seed or a NumPy generator.

        Returns:
            The draws.
        """
        if size is not None:
            _checks.integer("size", np.prod(size, dtype=float), at_most=10**9)
        if not isinstance(random_state, np.random.RandomState):
            random_state = np.random.default_rng(random_state)
        return self.ppf(random_state.random(size))

    def __repr__(self) -> str:
        low, middle, high = self.ppf([0.05, 0.5, 0.95])
        return f"{type(self).__name__}(median {middle:.4g}, 90 % from {low:.4g} to {high:.4g})"


@dataclass(frozen=True, repr=False, eq=False)
class Discrete(Distribution):
    """A distribution on finitely many values, in rising order. Its ``pdf`` is its ``pmf``."""

    _values: Floats
    _masses: Floats

    @classmethod
    def of_draws(cls, draws: ArrayLike, weights: ArrayLike | None = None) -> "Discrete":
        """The empirical distribution of some draws, which may be weighted."""
        values, which = np.unique(np.ravel(draws), return_inverse=True)
        masses = np.bincount(which, None if weights is None else np.ravel(weights))
        return cls(values.astype(np.float64), masses / masses.sum())

    def pmf(self, x: ArrayLike) -> Any:
        """The probability of exactly ``x``.

        Args:
            x: One value or an array, in the unit of the quantity.

        Returns:
            Probabilities, in the shape of ``x``.
        """
        return self.pdf(x)

    def mean(self) -> float:
        """The expected value."""
        return float(self._masses @ self._values)

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self._masses @ (self._values - self.mean()) ** 2)

    @cached_property
    def _below(self) -> Floats:
        return np.minimum(np.concatenate([[0], np.cumsum(self._masses)[:-1], [1]]), 1)

    def _pdf(self, x: Floats) -> Floats:
        at = np.minimum(np.searchsorted(self._values, x), len(self._values) - 1)
        return np.where(self._values[at] == x, self._masses[at], 0)

    def _cdf(self, x: Floats) -> Floats:
        return self._below[np.searchsorted(self._values, x, side="right")]

    def _sf(self, x: Floats) -> Floats:
        above = np.minimum(np.append(np.cumsum(self._masses[::-1])[::-1], 0), 1)
        return above[np.searchsorted(self._values, x, side="right")]

    def _ppf(self, q: Floats) -> Floats:
        # A sum of masses may fall a rounding error short of the level that it equals.
        level = np.where(q < 1, q * (1 - 1e-13), q)
        return self._values[np.searchsorted(self._below[1:], level)]


def _points(x: ArrayLike) -> Floats:
    try:
        points = np.asarray(x, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"x must hold real numbers: {error}") from None
    if np.isnan(points).any():
        raise InputError("x holds NaN, but must hold numbers")
    return points


def _shaped(function: Callable[[Floats], Floats], points: Floats) -> Any:
    return function(points.ravel()).reshape(points.shape)[()]
