"""The likelihoods of POD trials, and confidence bounds from them.

Both kinds of trial give ``POD = link(intercept + slope * x)``, with x the standardised size, and
both log-likelihoods are concave. The intercept and slope lead the parameters. The value inside
the link is called the score.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flawcast._checks import Floats
from flawcast._optimize import Derivatives, Peak, maximise, root

_LOG_ROOT_TAU = 0.5 * math.log(math.tau)
_BATCH = 200_000  # flaws times problems at once


def _log_logistic(z: Floats) -> Derivatives:
    """The log of the logistic function, and its two derivatives."""
    value = -np.logaddexp(0, -z)
    rest = -np.expm1(value)
    return value, rest, -rest * np.exp(value)


def _log_normal_cdf(z: Floats) -> Derivatives:
    from scipy.special import erfcx, log_ndtr

    hazard = math.sqrt(2 / math.pi) / erfcx(-z / math.sqrt(2))
    return log_ndtr(z), hazard, -hazard * (z + hazard)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A sum of terms, each a function of one row of a design times the parameters.

    A hit, a miss or a censored signal adds the log of the link at its row of ``binary``. A measured
    signal adds the normal log density at its row of ``exact``, and the log of the last parameter,
    which is then one over the signal's sd. ``weights`` multiply the terms, ``binary``'s first.
    """

    link: str
    binary: Floats
    exact: Floats
    weights: Floats

    def __call__(self, points: Floats) -> Derivatives:
        binary_weights, exact_weights = np.split(self.weights, [len(self.binary)])
        terms, first, second = (part * binary_weights for part in self._log_link(points))
        value, gradient = terms.sum(axis=1), first @ self.binary
        hessian = (second[:, None] * self.binary.T) @ self.binary
        if count := exact_weights.sum():
            residuals, precision = points @ self.exact.T, points[:, -1]
            value += count * (np.log(precision) - _LOG_ROOT_TAU)
            value -= 0.5 * np.vecdot(residuals * exact_weights, residuals)
            gradient -= (residuals * exact_weights) @ self.exact
            gradient[:, -1] += count / precision
            hessian -= (self.exact.T * exact_weights) @ self.exact
            hessian[:, -1, -1] -= count / precision**2
        return value, gradient, hessian

    def _log_link(self, points: Floats) -> Derivatives:
        log_link = _log_logistic if self.link == "logit" else _log_normal_cdf
        return log_link(points @ self.binary.T)

    def residuals(self) -> Floats:
        """Each term's derivative by the intercept, at the peak: its generalised residual."""
        point = self.peak.point
        binary = self._log_link(point)[1][0] * self.binary[:, 0]
        return np.append(binary, -self.exact @ point[0])

    @cached_property
    def peak(self) -> Peak:
        start = np.zeros((1, self.binary.shape[1]))
        if len(self.exact):
            start[0, -1] = 1
        return maximise(lambda points, _: self(points), start)

    @cached_property
    def covariance(self) -> Floats:
        return np.linalg.inv(-self.peak.hessian[0])

    def bend_pvalue(self) -> float:
        """The likelihood-ratio test of a further term in the square of x."""

        def bent(design: Floats) -> Floats:
            return np.insert(design, 2, design[:, 0] * design[:, 1] ** 2, axis=1)  # signs are +-1

        wider = Likelihood(self.link, bent(self.binary), bent(self.exact), self.weights)
        return math.erfc(math.sqrt(max(wider.peak.value[0] - self.peak.value[0], 0)))

    def drop(self, rows: Floats, values: Floats) -> tuple[Floats, Floats]:
        """How far the peak falls if ``row @ (intercept, slope) = value``, and its rate by value.

        Each row has length one.
        """
        size, best = self.binary.shape[1], self.peak.point[0]
        free = np.tile(np.eye(size)[:, 1:], (len(rows), 1, 1))
        free[:, :2, 0] = rows[:, ::-1] * [-1, 1]
        lean = rows @ self.covariance[:2]
        start = best + lean * ((values - rows @ best[:2]) / np.vecdot(lean[:, :2], rows))[:, None]
        start[:, 2:] = np.maximum(start[:, 2:], best[2:] / 10)

        def along(steps: Floats, which: Any) -> Derivatives:
            axes = free[which]
            value, gradient, hessian = self(start[which] + np.vecdot(axes, steps[:, None]))
            return value, (gradient[:, None] @ axes)[:, 0], axes.mT @ hessian @ axes

        peak = maximise(along, np.zeros((len(rows), size - 1)))
        gradient = self(start + np.vecdot(free, peak.point[:, None]))[1]
        return self.peak.value[0] - peak.value, -np.vecdot(gradient[:, :2], rows)


@dataclass(frozen=True, eq=False)
class Bound(ABC):
    """A confidence bound that lies ``z`` standard normal deviates from the estimate."""

    likelihood: Likelihood
    z: float

    @abstractmethod
    def size(self, score: float) -> float:
        """The upper bound on the x that reaches this score. It may be infinite."""

    @abstractmethod
    def score(self, x: Floats) -> Floats:
        """The lower bound on the score at each x: the inverse of ``size``."""


class ProfileBound(Bound):
    """Everything that a likelihood-ratio test does not reject lies within this bound."""

    def size(self, score: float) -> float:
        def excess(angle: float) -> float:  # x = tan(angle), so the search includes infinity
            row = np.array([[math.cos(angle), math.sin(angle)]])
            drop = self.likelihood.drop(row, score * row[:, 0])[0][0]
            return math.sqrt(2 * max(drop, 0)) - self.z

        intercept, slope = self.likelihood.peak.point[0, :2]
        if excess(math.pi / 2) <= 0:  # a flat curve is not ruled out
            return math.inf
        return math.tan(root(excess, math.atan2(score - intercept, slope), math.pi / 2))

    def score(self, x: Floats) -> Floats:
        flaws = len(self.likelihood.binary) + len(self.likelihood.exact)
        parts = np.array_split(x, min(len(x), 1 + len(x) * flaws // _BATCH))
        return np.concatenate([self._least_score(part) for part in parts])

    def _least_score(self, x: Floats) -> Floats:
        length = np.hypot(1, x)
        rows = np.column_stack([1 / length, x / length])
        spread = np.sqrt(np.vecdot(rows @ self.likelihood.covariance[:2, :2], rows))
        values = rows @ self.likelihood.peak.point[0, :2] - self.z * spread
        for _ in range(50):  # the drop is convex, so Newton's method closes in from one side
            drop, rate = self.likelihood.drop(rows, values)
            step = (drop - self.z**2 / 2) / rate
            values -= step
            if (np.abs(step) < 1e-6 * spread).all():
                return values * length
        raise ArithmeticError("the profile likelihood's bound on the POD curve was not found")


class DeltaBound(Bound):
    """Each size is moved up by ``z`` of its standard errors, found by the delta method."""

    def size(self, score: float) -> float:
        centre, width, covariance = self._inverse()
        if width <= self.z * math.sqrt(covariance[1, 1]):  # a flat curve is not ruled out
            return math.inf
        row = np.array([1, score])
        return float(centre + width * score + self.z * math.sqrt(row @ covariance @ row))

    def score(self, x: Floats) -> Floats:
        centre, width, covariance = self._inverse()
        (level, cross), (_, tilt) = self.z**2 * covariance
        if width**2 <= tilt:
            return np.full_like(x, -np.inf)
        half, constant = width * (x - centre) + cross, (x - centre) ** 2 - level
        return (half - np.sqrt(half**2 - (width**2 - tilt) * constant)) / (width**2 - tilt)

    def _inverse(self) -> tuple[float, float, Floats]:
        """The line ``x = centre + width * score``, and the covariance of the two."""
        intercept, slope = self.likelihood.peak.point[0, :2]
        jacobian = np.array([[-slope, intercept], [0, -1]]) / slope**2
        covariance = jacobian @ self.likelihood.covariance[:2, :2] @ jacobian.T
        return -intercept / slope, 1 / slope, covariance
