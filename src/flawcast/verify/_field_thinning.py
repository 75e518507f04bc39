"""The field model of thinning against dense covariance matrices and sums over fine grids."""

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from flawcast import FlawcastWarning, thinning
from flawcast._checks import Floats
from flawcast._readings import Readings
from flawcast.verify._check import Check

_SOURCE = "dense matrices and brute-force sums on simulated readings"
_AGES = np.array([4.0, 7.0, 10.0, 12.0])
_ABSENT = {"initial_sd": 0.0, "wander_sd": 0.0, "outage_sd": 0.0, "power": 1.0}


def simulated(count: int = 24) -> Readings:
    """Losses that have every term of the model, and that speed up at age 8."""
    random = np.random.RandomState(3)
    exposure = clock(_AGES, {"power": 1.2, "change_8": 1.4})
    steps = random.standard_normal((count, 4)) * 0.05 * np.sqrt(np.diff(exposure, prepend=0))
    loss = 0.06 * np.exp(0.3 * random.standard_normal((count, 1))) * exposure + steps.cumsum(axis=1)
    loss += random.normal(0, 0.15, (count, 1)) + random.normal(0, 0.08, (count, 4))
    component, outage = np.nonzero(random.random_sample((count, 4)) < 0.8)
    loss += [0.1, -0.15, 0.12, 0.0]
    return Readings(component, _AGES[outage], loss=loss[component, outage])


def clock(ages: Floats, params: Mapping[str, float]) -> Floats:
    """The exposure at each age, with at most one change."""
    power = params.get("power", 1.0)
    exposure = ages**power
    for name, factor in params.items():
        if name.startswith("change_"):
            since = exposure - float(name.removeprefix("change_")) ** power
            exposure = exposure + (factor - 1) * np.maximum(since, 0)
    return exposure


def covariance(exposure: Floats, params: Mapping[str, float]) -> Floats:
    """Of one component's readings, given its rate and the offsets."""
    given = _ABSENT | dict(params)
    wandering = given["wander_sd"] ** 2 * np.minimum.outer(exposure, exposure)
    return given["initial_sd"] ** 2 + wandering + given["error"] ** 2 * np.eye(len(exposure))


def log_density(residuals: Floats, matrix: Floats) -> Any:
    """Of a centred multivariate normal, for each row."""
    squares = (residuals @ np.linalg.inv(matrix) * residuals).sum(axis=-1)
    return -0.5 * (squares + np.linalg.slogdet(2 * math.pi * matrix)[1])


def lognormal_loglik(readings: Readings, params: Mapping[str, float]) -> float:
    """With no offsets, by the trapezoid rule in each component's log rate."""
    scores, total = np.linspace(-9, 9, 1801), 0.0
    rates = np.exp(params["mu"] + params["sigma"] * scores)
    weights = np.exp(-0.5 * scores**2) / np.exp(-0.5 * scores**2).sum()
    for name in readings.components:
        own = readings.component == name
        exposure = clock(readings.time[own], params)
        residuals = readings._values[own] - np.outer(rates, exposure)
        total += math.log(weights @ np.exp(log_density(residuals, covariance(exposure, params))))
    return total


def normal_loglik(readings: Readings, params: Mapping[str, float]) -> float:
    """With normal rates all the readings are jointly normal, offsets included."""
    exposure = clock(readings.time, params)
    own = covariance(exposure, params) + params["sigma"] ** 2 * np.outer(exposure, exposure)
    ages, outage = np.unique(readings.time, return_inverse=True)
    along = clock(ages, params) / np.linalg.norm(clock(ages, params))
    offsets = params["outage_sd"] ** 2 * (np.eye(len(ages)) - np.outer(along, along))
    same = readings.component[:, None] == readings.component
    matrix = same * own + offsets[np.ix_(outage, outage)]
    return float(log_density(readings._values - params["mu"] * exposure, matrix))


def failure_probability(
    readings: Readings, params: Mapping[str, float], age: float, limit: float, future_sd: float
) -> float:
    """The first component's, summed over mu, sigma, its rate and the future's factor.

    The other parameters are given, and there are no offsets.
    """
    from scipy.special import ndtr

    logs = np.linspace(-4.6, -1.2, 171)
    mu, sigma = (x.reshape(-1, 1) for x in np.meshgrid(logs[50:130], np.linspace(0.03, 0.9, 30)))
    populations = np.exp(-0.5 * ((logs - mu) / sigma) ** 2) / sigma
    rates, likelihoods = np.exp(logs), []
    for name in readings.components:
        own = readings.component == name
        exposure = clock(readings.time[own], params)
        residuals = readings._values[own] - np.outer(rates, exposure)
        likelihoods.append(np.exp(log_density(residuals, covariance(exposure, params))))
    others = np.log(populations @ np.transpose(likelihoods[1:]) + 1e-300).sum(axis=1)
    posterior = (
        np.exp(others - others.max() - 0.5 * sigma[:, 0] ** 2) @ populations * likelihoods[0]
    )

    own = readings.component == readings.components[0]
    exposure, then = clock(readings.time[own], params), clock(np.array([age]), params)[0]
    link = params["initial_sd"] ** 2 + params["wander_sd"] ** 2 * exposure
    gain = np.linalg.solve(covariance(exposure, params), link)
    now = rates * exposure[-1] + (readings._values[own] - np.outer(rates, exposure)) @ gain
    sd = math.sqrt(params["initial_sd"] ** 2 + params["wander_sd"] ** 2 * then - gain @ link)
    scores = np.linspace(-6, 6, 121)
    later = now + np.outer(np.exp(future_sd * scores), rates) * (then - exposure[-1])
    beyond = np.average(ndtr((later - limit) / sd), axis=0, weights=np.exp(-0.5 * scores**2))
    return float(np.average(beyond, weights=posterior))


def field_checks() -> Iterator[Check]:
    """The likelihood with every term, and a forecast with the parameters' uncertainty."""
    readings, options = simulated(), {"model": "field", "threads": 1}
    known = {"error": 0.1, "initial_sd": 0.15, "wander_sd": 0.05, "power": 1.2}
    fit: Any = thinning.fit
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlawcastWarning)
        lognormal = fit(readings, changes=[8], outage_sd=0, power="estimate", **options)
        normal = fit(readings, changes={8: 1.4}, family="normal", power="estimate", **options)
        given = fit(readings, changes={8: 1.4}, outage_sd=0, **known, **options)
    for name, expected, obtained in (
        ("lognormal rates", lognormal_loglik(readings, lognormal.params), lognormal.loglik),
        ("offsets", normal_loglik(readings, {**normal.params, "change_8": 1.4}), normal.loglik),
    ):
        yield Check(
            f"Field model, {name}: log-likelihood", expected, obtained, 1e-3, "absolute", _SOURCE
        )
    life = given.life(readings.components[0], limit=4.0)
    for level in (0.05, 0.5):
        expected = failure_probability(
            readings, known | {"change_8": 1.4}, life.ppf(level), 4.0, 0.2
        )
        name = f"Field model: failed by its {100 * level:g} % quantile of life"
        yield Check(name, expected, level, 0.03, "relative", _SOURCE)
