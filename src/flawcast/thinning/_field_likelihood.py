"""The field model's likelihood and prior over its free parameters, and the search for a maximum."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flawcast import _optimize
from flawcast._checks import Floats
from flawcast._core import field as kernels
from flawcast.thinning._field_plant import Plant

LOCATION, SPREAD, ERROR, INITIAL, WANDER, OUTAGE, POWER, FACTORS = range(8)
"""The columns of a row of parameters. The factor at each change comes last."""
FLAT = 1e3
"""An sd of the initial wall that stands for no knowledge of it."""
_LEAST_ERROR = 1e-4
LOG_SD = 0.5
"""The prior sd of the logs of the clock's power and of a change's factor."""
_STEP = 1e-3
_NEAR = 0.05
"""A search has converged if a step promises less than half this gain, whatever its tolerance."""
_MOST_STEPS = 60
_NO_NOISE = np.empty(0)


class Outcome(NamedTuple):
    """One value or row for each row of parameters. ``field::Outcome`` describes them."""

    loglik: Floats
    norm: Floats
    pivot: Floats
    offsets: Floats


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A function of points, which hold the location and the logs of the other free parameters."""

    plant: Plant
    fixed: Floats
    """A row of parameters, with NaN for those that are free."""
    wander: float | None
    """A given ``wander_sd`` per unit of scaled age to the power. It overrides ``fixed``."""
    threads: int

    @cached_property
    def free(self) -> NDArray[np.intp]:
        """The column of each of a point's elements. The location and the spread are first."""
        return np.flatnonzero(np.isnan(self.fixed))

    def parameters(self, points: Floats) -> Floats:
        """The row of parameters at each point."""
        rows = np.tile(self.fixed, (len(points), 1))
        rows[:, self.free] = np.exp(np.clip(points, -14, 7))
        rows[:, LOCATION] = np.clip(points[:, 0], -30, 30)
        rows[:, SPREAD] = np.minimum(rows[:, SPREAD], 5 if self.plant.family.in_logs else 1e3)
        rows[:, POWER] = np.clip(rows[:, POWER], 0.03, 10)
        if ERROR in self.free:
            rows[:, ERROR] = np.hypot(rows[:, ERROR], _LEAST_ERROR)
        if self.wander is not None:
            unit = self.plant.clock_unit(rows[:, POWER]) * self.plant.time_scale ** rows[:, POWER]
            rows[:, WANDER] = self.wander * np.sqrt(unit)
        return rows

    def evaluate(
        self,
        rows: Floats,
        start: Floats,
        *,
        passes: int = 30,
        tolerance: float = 1e-2,
        noise: Floats = _NO_NOISE,
    ) -> Outcome:
        """The log density of the scaled readings. The search for offsets begins at ``start``."""
        found = kernels.likelihood(self.plant, rows, start, passes, tolerance, noise, self.threads)
        constant, spare, scatter = self._within_visits
        error = rows[:, ERROR]
        loglik = found[:, 0] + constant - spare * np.log(error) - 0.5 * scatter / error**2
        return Outcome(loglik, found[:, 1], found[:, 2], found[:, 3:])

    def log_prior(self, points: Floats) -> Floats:
        """A weak, proper density of the points, up to a constant."""
        columns, logs = self.free[1:], np.minimum(points[:, 1:], 50)
        half_normal = logs - 0.5 * np.exp(2 * logs)
        total = np.where(columns >= POWER, -0.5 * (logs / LOG_SD) ** 2, half_normal).sum(axis=1)
        if OUTAGE in columns:  # also half-Cauchy, on the scale of the sizing error
            rows = self.parameters(points)
            total -= np.log(rows[:, ERROR] + rows[:, OUTAGE] ** 2 / rows[:, ERROR])
        return total - 0.5 * (points[:, 0] / 3) ** 2

    @cached_property
    def _within_visits(self) -> tuple[float, float, float]:
        """What repeated readings add to the density of their means, and a flat wall takes away."""
        plant, half_log = self.plant, 0.5 * math.log(2 * math.pi)
        spare = plant.repeats.sum() - len(plant.repeats)
        constant = -spare * half_log - 0.5 * np.log(plant.repeats).sum()
        if plant.no_nominal:
            constant += len(plant) * (half_log + math.log(self.fixed[INITIAL] * plant.loss_scale))
        return constant, spare, plant.scatter.sum()


class Maximum(NamedTuple):
    """Where a search ended."""

    point: Floats
    value: float
    hessian: Floats
    offsets: Floats
    converged: bool


def posterior_mode(likelihood: Likelihood, start: Floats, offsets: Floats) -> Maximum:
    """The point of greatest posterior density."""
    return _Ascent(likelihood, lambda points: points, likelihood.log_prior, offsets, 2e-2).run(
        start
    )


def maximum_likelihood(likelihood: Likelihood, start: Floats, offsets: Floats) -> Maximum:
    """The point of greatest likelihood, searched for from near the posterior's mode.

    An sd is often best at zero. The likelihood is even in it, so the search runs over a signed sd,
    in which that is an ordinary maximum.
    """
    is_sd = (likelihood.free > LOCATION) & (likelihood.free < POWER)

    def points(signed: Floats) -> Floats:
        return np.where(is_sd, start + np.log(np.abs(np.sinh(signed)) + 1e-300), signed)

    ascent = _Ascent(likelihood, points, lambda _: np.zeros(1), offsets, 2e-6)
    found = ascent.run(np.where(is_sd, math.asinh(1), start))
    return found._replace(point=points(found.point))


class _StopError(Exception):
    """Ends the search. The solver's own test asks for more digits than differences have."""


class _Ascent:
    """Newton's method by finite differences, whose whole stencil is one call of the kernel."""

    def __init__(
        self,
        likelihood: Likelihood,
        points: Callable[[Floats], Floats],
        log_prior: Callable[[Floats], Floats],
        offsets: Floats,
        tolerance: float,
    ) -> None:
        self.likelihood, self.points, self.log_prior = likelihood, points, log_prior
        size = len(likelihood.free)
        self.best = Maximum(np.full(size, np.nan), -math.inf, -np.eye(size), offsets, False)
        self.tolerance, self.tries, self.steps = tolerance, 1, 0
        self.pairs, axes = np.triu_indices(size, 1), np.eye(size)
        corners = axes[self.pairs[0]] + axes[self.pairs[1]]
        self.stencil = _STEP * np.vstack([np.zeros(size), axes, -axes, corners])

    def run(self, start: Floats) -> Maximum:
        with suppress(_StopError):
            _optimize.maximise(self._derivatives, start[None])
        if not math.isfinite(self.best.value):
            raise ArithmeticError("the field model's likelihood could not be evaluated")
        return self.best

    def _values(self, at: Floats, offsets: Floats, passes: int, tolerance: float) -> Outcome:
        points = self.points(at)
        rows = self.likelihood.parameters(points)
        found = self.likelihood.evaluate(rows, offsets, passes=passes, tolerance=tolerance)
        return found._replace(loglik=found.loglik + self.log_prior(points))

    def _derivatives(self, at: Floats, _: NDArray[np.intp]) -> _optimize.Derivatives:
        """A value of NaN tells the solver to take a shorter step."""
        size = at.shape[1]
        if not self.tries or self.steps > _MOST_STEPS:
            raise _StopError
        centre = self._values(at, self.best.offsets, 30, 1e-7)
        if centre.loglik[0] > self.best.value:
            # A fixed number of passes keeps the differences smooth.
            values = self._values(at + self.stencil, centre.offsets[0], 2, -1).loglik
            if np.isfinite(values).all():
                return self._accept(at[0], centre, *self._differences(values, size))
        self.tries -= 1
        return np.array([np.nan]), np.zeros((1, size)), np.zeros((1, size, size))

    def _differences(self, values: Floats, size: int) -> tuple[Floats, Floats]:
        up, down, corners = np.split(values[1:] - values[0], [size, 2 * size])
        hessian = np.diag(up + down)
        first, second = self.pairs
        hessian[first, second] = hessian[second, first] = corners - up[first] - up[second]
        return (up - down) / (2 * _STEP), hessian / _STEP**2

    def _accept(
        self, point: Floats, centre: Outcome, gradient: Floats, hessian: Floats
    ) -> _optimize.Derivatives:
        curvature, axes = np.linalg.eigh(hessian)
        along = gradient @ axes
        curvature = np.maximum(np.abs(curvature), np.abs(along) + 1e-9)  # no step is longer than 1
        gain = along @ (along / curvature)
        tolerance = self.tolerance * max(1, len(self.likelihood.plant) / 100)
        near = bool(gain < max(tolerance, _NEAR))
        self.best = Maximum(point.copy(), centre.loglik[0], hessian, centre.offsets[0], near)
        self.tries = 0 if gain < tolerance else 3 if near else 8
        self.steps += 1
        return centre.loglik.copy(), gradient[None], -((axes * curvature) @ axes.T)[None]
