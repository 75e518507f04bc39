"""The posterior predictive distribution of a reading: the true wall convolved with sizing error."""

import math
from dataclasses import dataclass

import numpy as np

from flawcast import sizing
from flawcast._checks import Floats
from flawcast._distribution import Distribution

_SCORES: Floats = np.linspace(-6.25, 6.25, 51)
"""The normal scores at which the true value's quantiles are computed. Others are interpolated."""
_FINEST = 64
_ROUNDS = 80


@dataclass(frozen=True, repr=False, eq=False)
class FutureReading(Distribution):
    """``sign * (centre + stretch * error)``, over weighted values of centre and stretch."""

    _centres: Floats
    _stretches: Floats
    _weights: Floats
    _error: sizing.Normal | sizing.GEV
    _sign: float

    def _errors(self, x: Floats) -> Floats:
        return (self._sign * x[:, None] - self._centres) / self._stretches

    def _pdf(self, x: Floats) -> Floats:
        return self._error.pdf(self._errors(x)) @ (self._weights / self._stretches)

    def _cdf(self, x: Floats) -> Floats:
        return self._tail(x, lower=True)

    def _sf(self, x: Floats) -> Floats:
        return self._tail(x, lower=False)

    def _ppf(self, q: Floats) -> Floats:
        return self._quantiles(q, lower=True)

    def _isf(self, q: Floats) -> Floats:
        return self._quantiles(q, lower=False)

    def mean(self) -> float:
        """The expected value."""
        shift = self._weights @ self._stretches * self._error.mean()
        return self._sign * float(self._weights @ self._centres + shift)

    def std(self) -> float:
        """The standard deviation."""
        spread = self._weights @ (self._centres - self._weights @ self._centres) ** 2
        return math.sqrt(spread + self._weights @ self._stretches**2 * self._error.var())

    def _tail(self, x: Floats, *, lower: bool) -> Floats:
        tail = self._error.cdf if lower == (self._sign > 0) else self._error.sf
        return np.minimum(tail(self._errors(x)) @ self._weights, 1)

    def _quantiles(self, q: Floats, *, lower: bool) -> Floats:
        """Newton's method inside the bracket that the mixture's own terms give."""
        quantile = self._error.ppf if lower == (self._sign > 0) else self._error.isf
        each = self._sign * (self._centres + self._stretches * quantile(q)[:, None])
        low, high, side = each.min(axis=1), each.max(axis=1), 1 if lower else -1
        x = np.where((q == 0) == lower, low, high)
        moving = np.flatnonzero((q > 0) & (q < 1))
        x[moving] = each[moving] @ self._weights
        for _ in range(_ROUNDS):
            here, level = x[moving], q[moving]
            miss = side * (self._tail(here, lower=lower) - level)
            far = np.abs(miss) > 1e-10 * np.minimum(level, 1.000001 - level)
            if not far.any():
                break
            moving, here, miss = moving[far], here[far], miss[far]
            low[moving[miss < 0]], high[moving[miss > 0]] = here[miss < 0], here[miss > 0]
            step = here - miss / np.maximum(self._pdf(here), 1e-300)
            inside = (step > low[moving]) & (step < high[moving])
            x[moving] = np.where(inside, step, (low[moving] + high[moving]) / 2)
        return x


def convolve(
    true: Distribution,
    error: sizing.Normal | sizing.GEV,
    *,
    intercept: float,
    slope: float,
    sign: float,
    log_scale_sd: float,
) -> Distribution:
    """The distribution of ``sign * (intercept + slope * true + error)``.

    ``log_scale_sd`` is the posterior sd of the log of the error's scale, if that was estimated.
    """
    from scipy.special import ndtr

    middle = len(_SCORES) // 2
    tails = ndtr(_SCORES[:middle])
    knots = intercept + slope * np.r_[true.ppf(np.r_[tails, 0.5]), true.isf(tails[::-1])]
    gap = np.abs(np.diff(knots[np.abs(_SCORES) <= 3])).max()
    finer = int(np.clip(math.ceil(3 * gap / (error.ppf(0.75) - error.ppf(0.25))), 1, _FINEST))
    scores, centres = _refined(_SCORES, finer), _refined(knots, finer)
    nodes, masses = np.polynomial.hermite_e.hermegauss(5 if log_scale_sd else 1)
    weights = np.outer(np.exp(-0.5 * scores**2), masses).ravel()
    stretches = np.tile(np.exp(log_scale_sd * nodes), len(centres))
    return FutureReading(
        centres.repeat(len(nodes)), stretches, weights / weights.sum(), error, sign
    )


def _refined(knots: Floats, times: int) -> Floats:
    """Cubic interpolation at ``times`` points in each interval but the first and the last."""
    u = np.arange(times) / times
    blend = [
        -u * (u - 1) * (u - 2) / 6,
        (u + 1) * (u - 1) * (u - 2) / 2,
        -(u + 1) * u * (u - 2) / 2,
        (u + 1) * u * (u - 1) / 6,
    ]
    return np.r_[(np.lib.stride_tricks.sliding_window_view(knots, 4) @ blend).ravel(), knots[-2]]
