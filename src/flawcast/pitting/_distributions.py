"""The distributions that a posterior hands out."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._distribution import Distribution

Tails: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""From ascending depths to the probabilities below and above each."""

_START = np.array([1e-12, 1e-6, 1e-3, 0.02, 0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.5, 3, 10, 100, 1e4, 1e8])
_NEGLIGIBLE = 1e-10
_MOST_HAZARD = 30.0  # a cdf of 1e-13, below which it counts as zero
_MOST_POINTS = 2000


class Depth(Distribution):
    """A law of depth as a fraction of the wall. It has an atom at zero if there may be no pit.

    It holds log(-log cdf) against log depth, which is nearly straight in both tails, as a monotone
    spline. The table is refined until midpoints are within ``tolerance``, wherever both tails
    exceed 1e-10.
    """

    def __init__(self, tails: Tails, tolerance: float) -> None:
        below, above = tails(np.append(0.0, _START))
        self._at_zero = (below[0], above[0]) if below[0] > 1e-13 else (0.0, 1.0)
        x, y = np.log(_START), _log_hazard(below[1:], above[1:])
        doubtful = np.ones(x.size - 1, dtype=bool)
        while (chosen := np.flatnonzero(doubtful & _matters(x, y))).size and x.size < _MOST_POINTS:
            middle = (x[chosen] + x[chosen + 1]) / 2
            found = _log_hazard(*tails(np.exp(middle)))
            missed = np.abs(_spline(x, y)(middle) - found) > tolerance
            x, y = np.insert(x, chosen + 1, middle), np.insert(y, chosen + 1, found)
            doubtful[chosen] = missed
            doubtful = np.insert(doubtful, chosen + 1, missed)
        self._x, self._y = x, np.minimum.accumulate(y)
        self._curve = _spline(x, y)

    def _log_depth(self, x: Floats) -> Floats:
        return np.log(x.clip(_START[0], _START[-1]))

    def _hazard(self, x: Floats) -> Floats:
        hazard = np.exp(self._curve(self._log_depth(x)))
        return np.select([x == np.inf, hazard > _MOST_HAZARD - 1e-9], [0.0, 1e3], hazard)

    def _cdf(self, x: Floats) -> Floats:
        return np.select([x < 0, x == 0], [0.0, self._at_zero[0]], np.exp(-self._hazard(x)))

    def _sf(self, x: Floats) -> Floats:
        return np.select([x < 0, x == 0], [1.0, self._at_zero[1]], -np.expm1(-self._hazard(x)))

    def _pdf(self, x: Floats) -> Floats:
        at, hazard = self._log_depth(x), self._hazard(x)
        density = (-self._curve(at, 1)).clip(0) * hazard * np.exp(-hazard - at)
        return np.where((x >= _START[0]) & (x <= _START[-1]), density, 0.0)

    def _ppf(self, q: Floats) -> Floats:
        return self._depth_at(q, 1 - q)

    def _isf(self, q: Floats) -> Floats:
        return self._depth_at(1 - q, q)

    def _depth_at(self, below: Floats, above: Floats) -> Floats:
        target = _log_hazard(below, above)
        piece = (np.searchsorted(-self._y, -target) - 1).clip(0, self._x.size - 2)
        a, b, c, d = self._curve.c[:, piece]
        step = np.diff(self._x)[piece] / 2
        t = step.copy()
        for _ in range(44):
            step /= 2
            t += np.where(((a * t + b) * t + c) * t + d > target, step, -step)
        ends = [
            (target > self._y[0]) | (below <= self._at_zero[0]),
            (target < self._y[-1]) | (above == 0),
        ]
        return np.select(ends, [0.0, np.inf], np.exp(self._x[piece] + t))

    def _moment(self, order: int) -> float:
        """Infinite if the far end of the table still adds to it."""
        nodes, weights = np.polynomial.legendre.leggauss(12)
        halves = np.diff(self._x)[:, None] / 2
        depths = np.exp(self._x[:-1, None] + halves * (1 + nodes))
        parts = (order * depths**order * self._sf(depths) * halves * weights).sum(axis=1)
        far = self._sf(_START[-1:])[0] * _START[-1] ** order
        return math.inf if far > 1e-3 * parts.sum() + 1e-200 else float(parts.sum())

    def mean(self) -> float:
        """The expected depth."""
        return self._moment(1)

    def std(self) -> float:
        """The standard deviation."""
        square = self._moment(2)
        return math.sqrt(max(square - self.mean() ** 2, 0)) if square < math.inf else square


def _log_hazard(below: Floats, above: Floats) -> Floats:
    """log(-log cdf), from whichever tail holds the digits."""
    with np.errstate(divide="ignore"):
        hazard = np.where(above < 0.5, -np.log1p(-above.clip(0, 1)), -np.log(below))
    return np.log(hazard.clip(1e-300, _MOST_HAZARD))


def _matters(x: Floats, y: Floats) -> NDArray[np.bool_]:
    """Which intervals hold probabilities worth resolving, and can still be halved."""
    some_above, some_below = (
        y[:-1] > math.log(_NEGLIGIBLE),
        y[1:] < math.log(-math.log(_NEGLIGIBLE)),
    )
    return some_above & some_below & (np.diff(x) > 1e-7) & (np.diff(y) < -1e-9)


def _spline(x: Floats, y: Floats) -> Any:
    """A cubic spline whose slopes are limited so that it never rises (Hyman's filter)."""
    from scipy.interpolate import CubicHermiteSpline, CubicSpline

    y = np.minimum.accumulate(y)
    chords = np.diff(y) / np.diff(x)
    steepest = 3 * np.maximum(np.append(chords[0], chords), np.append(chords, chords[-1]))
    return CubicHermiteSpline(x, y, CubicSpline(x, y)(x, 1).clip(steepest, 0))


class Count(Distribution):
    """A law of a number of pits, held as draws. ``pdf`` and ``pmf`` give a count's probability."""

    def __init__(self, draws: Floats) -> None:
        self._sorted = np.sort(draws, axis=None)

    pmf = Distribution.pdf

    def _pdf(self, x: Floats) -> Floats:
        return self._cdf(x) - np.searchsorted(self._sorted, x) / self._sorted.size

    def _cdf(self, x: Floats) -> Floats:
        return np.searchsorted(self._sorted, x, side="right") / self._sorted.size

    def _sf(self, x: Floats) -> Floats:
        return 1 - self._cdf(x)

    def _ppf(self, q: Floats) -> Floats:
        return self._sorted[(np.ceil(q * self._sorted.size - 1e-9).astype(int) - 1).clip(0)]

    def mean(self) -> float:
        """The expected count. Where the count is barely identified, prefer quantiles."""
        return float(self._sorted.mean())

    def std(self) -> float:
        """The standard deviation."""
        return float(self._sorted.std())
