"""The posterior of the field model's parameters, and the scenarios that forecasts average over.

The method is adaptive multiple importance sampling (Cornuet, Marin, Mira and Robert 2012), from
fixed stratified numbers, so equal readings give equal results.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from flawcast._checks import Floats
from flawcast._result import read_only
from flawcast.thinning._data import ParameterQuadrature
from flawcast.thinning._field_likelihood import (
    ERROR,
    FACTORS,
    INITIAL,
    LOCATION,
    OUTAGE,
    POWER,
    SPREAD,
    WANDER,
    Likelihood,
    Maximum,
    posterior_mode,
)

_FREEDOM = 5
_FIRST_ROUND, _LATER_ROUNDS, _MOST_ROUNDS = 160, 240, 12
_ENOUGH = 160
"""The effective number of draws at which sampling stops."""
_WIDER = 1.35
"""Scenarios are spread this much wider than their distribution, and weighted to make up for it."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weighted rows of parameters under one clock."""

    likelihood: Likelihood
    mode: Maximum
    rows: Floats
    weights: Floats

    @property
    def effective_draws(self) -> float:
        """Kish's effective sample size."""
        return float(1 / (self.weights @ self.weights))

    @property
    def log_power(self) -> tuple[float, float]:
        """The mean and sd of the log of the clock's power."""
        logs = np.log(self.rows[:, POWER])
        mean = float(self.weights @ logs)
        return mean, math.sqrt(self.weights @ (logs - mean) ** 2) + 1e-12

    def quantiles(self, values: Floats, levels: Floats | list[float]) -> Floats:
        """The quantiles of a quantity that has these values in the rows."""
        order = np.argsort(values, kind="stable")
        weights = self.weights[order]
        return np.interp(levels, np.cumsum(weights) - weights / 2, values[order])

    def pace(self, rows: Floats, later: float = 0.0) -> Floats:
        """The clock's derivative at the latest age, or this many scaled units later."""
        plant = self.likelihood.plant
        ages = plant.latest + later + np.array([[0], [1e-6]])
        return np.diff(plant.clock(ages, 0, rows[:, POWER], rows[:, FACTORS:].T), axis=0)[0] / 1e-6

    def draws(self, levels: Floats) -> Floats:
        """The rows at these quantiles of how fast the worse components will thin."""
        rows, pace = self.rows, self.pace(self.rows, 0.5)
        upper = rows[:, LOCATION] + rows[:, SPREAD]
        severity = upper + np.log(pace) if self.likelihood.plant.family.in_logs else upper * pace
        order = np.argsort(severity, kind="stable")
        return rows[order[np.searchsorted(np.cumsum(self.weights[order])[:-1], levels)]]

    def scenarios(self, count: int, future_sd: float) -> ParameterQuadrature:
        """Draws of all that components share, as ``field::Shared`` describes them.

        The two things that matter most, the future rate and the allowance, form an even lattice.
        """
        from scipy.special import ndtr

        scores, weights = _widened(count)
        rows, other = self.draws(ndtr(scores)), lattice_order(count)
        weights = weights * weights[other] if future_sd else weights
        weights = weights / weights.sum()
        noise = normal_numbers(count, self.likelihood.plant.outages + 1, 0)
        found = self.likelihood.evaluate(rows, self.mode.offsets, noise=noise[:, 1:])
        future = np.exp(future_sd * _standard(scores[other], weights))
        shift = _standard(noise[:, 0], weights) * rows[:, OUTAGE] / np.maximum(found.norm, 1e-9)
        theta = np.column_stack([rows, future, shift, found.pivot, found.offsets])
        return ParameterQuadrature(theta, weights)


def sample(likelihood: Likelihood) -> Posterior:
    """Finds the mode, and samples about it until the draws are worth enough."""
    mode = _first_mode(likelihood)
    for _ in range(3):
        points, log_density, weights = _importance(likelihood, mode)
        if log_density.max() < mode.value + 3:
            break
        mode = posterior_mode(likelihood, points[log_density.argmax()], mode.offsets)
    return Posterior(likelihood, mode, likelihood.parameters(points), weights)


def _first_mode(likelihood: Likelihood) -> Maximum:
    """Climbs from the best of some scattered starts."""
    plant, free = likelihood.plant, likelihood.free
    exposure = plant.time - plant.no_nominal * plant.time[plant.begin].repeat(
        plant.end - plant.begin
    )
    exposure = exposure * plant.predicted.repeat(plant.end - plant.begin)
    rate = float(exposure @ plant.loss / (exposure @ exposure))
    centre, width = np.zeros((2, len(likelihood.fixed)))
    centre[:POWER] = np.log([max(rate, 0.1), 0.3, 0.1, 0.07, 0.1, 0.03])
    centre[LOCATION] = centre[LOCATION] if plant.family.in_logs else rate
    width[SPREAD:FACTORS] = 0.6, 0.8, 0.8, 0.8, 0.8, 0.3
    starts = centre[free] + width[free] * normal_numbers(24, len(free), 1)
    found = likelihood.evaluate(likelihood.parameters(starts), np.zeros(plant.outages), tolerance=1)
    best = np.argmax(found.loglik + likelihood.log_prior(starts))
    return posterior_mode(likelihood, starts[best], np.nan_to_num(found.offsets[best]))


class _Shear:
    """Coordinates in which the posterior is nearer to normal. The map keeps volumes.

    Several terms can explain the scatter between components, and often only their total is well
    known. So their logs are replaced by the log of the total and by the logs of their ratios.
    """

    def __init__(self, likelihood: Likelihood, mode: Floats) -> None:
        self.in_logs = likelihood.plant.family.in_logs
        self.parts = np.flatnonzero(np.isin(likelihood.free, [SPREAD, ERROR, INITIAL, WANDER]))
        self.largest = (mode[self.parts] + self.in_logs * mode[0] * (self.parts == 1)).argmax()

    def forward(self, points: Floats) -> Floats:
        moved = points.copy()
        moved[:, 1] += self.in_logs * moved[:, 0]
        logs = moved[:, self.parts]
        moved[:, self.parts] = logs - logs[:, [self.largest]]
        moved[:, self.parts[self.largest]] = 0.5 * np.logaddexp.reduce(2 * logs, axis=1)
        return moved

    def back(self, moved: Floats) -> Floats:
        points, ratios = moved.copy(), moved[:, self.parts]
        ratios[:, self.largest] = 0
        total = moved[:, self.parts[self.largest]] - 0.5 * np.logaddexp.reduce(2 * ratios, axis=1)
        points[:, self.parts] = ratios + total[:, None]
        points[:, 1] -= self.in_logs * points[:, 0]
        return points


def _importance(likelihood: Likelihood, mode: Maximum) -> tuple[Floats, Floats, Floats]:
    """Points from a series of Student t proposals, their log density, and their weights."""
    shear, size = _Shear(likelihood, mode.point), len(mode.point)
    centre = shear.forward(mode.point[None])[0]
    slopes = (shear.back(centre + 1e-6 * np.eye(size)) - mode.point) / 1e-6
    curvature, axes = np.linalg.eigh(-slopes @ mode.hessian @ slopes.T)
    covariance = (axes / np.maximum(curvature, 0.3)) @ axes.T
    drawn, log_density, proposals = np.empty((0, size)), np.empty(0), []
    for done in range(_MOST_ROUNDS):
        root, count = np.linalg.cholesky(covariance), _LATER_ROUNDS if done else _FIRST_ROUND
        proposals.append((count, centre, root))
        new = centre + _student_numbers(count, size, done) @ root.T
        points = shear.back(new)
        found = likelihood.evaluate(likelihood.parameters(points), mode.offsets, passes=12)
        drawn = np.vstack([drawn, new])
        log_density = np.append(log_density, found.loglik + likelihood.log_prior(points))
        mixed = np.logaddexp.reduce([_log_student(drawn, *one) for one in proposals], axis=0)
        weights = _normalised(log_density - mixed)
        if done and weights @ weights < 1 / _ENOUGH:
            break
        # Cutting the largest weights keeps one lucky draw from becoming the whole next proposal.
        calm = np.minimum(weights, np.sort(weights)[-12]) + 1e-300
        centre = calm @ drawn / calm.sum()
        covariance = 0.15 * covariance + 0.75 * np.cov(drawn.T, aweights=calm / calm.sum(), ddof=0)
    return shear.back(drawn), log_density, weights


def _log_student(points: Floats, count: int, centre: Floats, root: Floats) -> Floats:
    squares = (((points - centre) @ np.linalg.inv(root).T) ** 2).sum(axis=1)
    scale = math.log(count) - np.log(root.diagonal()).sum()
    return scale - 0.5 * (_FREEDOM + len(centre)) * np.log1p(squares / _FREEDOM)


def _normalised(logs: Floats) -> Floats:
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _standard(scores: Floats, weights: Floats) -> Floats:
    centred = scores - weights @ scores
    return centred / math.sqrt(weights @ centred**2)


def _widened(count: int) -> tuple[Floats, Floats]:
    """Rising normal scores that reach far into the tails, and their relative weights."""
    scores = _WIDER * np.sort(normal_numbers(count, 1, 0)[:, 0])
    return scores, np.exp(-0.5 * (1 - _WIDER**-2) * scores**2)


def lattice_order(count: int) -> np.ndarray:
    """A permutation that, plotted against its index, covers the square evenly."""
    return np.argsort(np.argsort((np.arange(count) * (math.sqrt(5) - 1) / 2 + 0.5) % 1))


@cache
def normal_numbers(count: int, size: int, stream: int) -> Floats:
    """A Latin hypercube of standard normal numbers. NumPy never changes this generator's output."""
    from scipy.special import ndtri

    ranks = np.argsort(np.random.RandomState(stream).random_sample((count, size)), axis=0)
    return read_only(ndtri((ranks + 0.5) / count))


@cache
def _student_numbers(count: int, size: int, stream: int) -> Floats:
    from scipy.special import chdtri, ndtr

    half = normal_numbers(count // 2, size + 1, stream + 2)
    half = half[:, 1:] * np.sqrt(_FREEDOM / chdtri(_FREEDOM, ndtr(half[:, :1])))
    return read_only(np.vstack([half, -half]))
