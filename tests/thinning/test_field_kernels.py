"""The field model's kernels against dense matrices and fine grids, at given parameters."""

from dataclasses import replace

import numpy as np
import pytest

import flawcast as fc
from flawcast.thinning._data import ParameterQuadrature, prepare
from flawcast.thinning._families import FAMILIES
from flawcast.thinning._field_forecast import FieldForecaster
from flawcast.thinning._field_likelihood import FLAT, Likelihood
from flawcast.thinning._field_plant import arrange
from flawcast.thinning._field_terms import Change, Terms
from flawcast.verify import _field_thinning as dense

pytestmark = pytest.mark.kernel

READINGS = dense.simulated(11)
PARAMS = {"error": 0.1, "initial_sd": 0.15, "wander_sd": 0.05, "power": 1.2, "change_8": 1.4}
OFFSETS = np.array([0.1, -0.15, 0.12, 0.0])


def arranged(readings, family, outage_sd):
    data = prepare(readings, FAMILIES[family], None, None, None, needs_initial=False)
    terms = Terms(None, None, outage_sd, None, 0.0, (Change("8", False, 8.0, None),))
    return data, arrange(readings, data, terms, np.zeros(len(data)))


def row(plant, params):
    """The kernels' scaled parameters for ``mu`` and ``sigma`` as location and spread."""
    length = plant.loss_scale
    clock = plant.clock_unit(params["power"]) * plant.time_scale ** params["power"]
    location, spread = params["mu"] + np.log(clock / length), params["sigma"]
    if not plant.family.in_logs:
        location, spread = params["mu"] * clock / length, spread * clock / length
    sds = np.array([params["error"], params["initial_sd"], params["wander_sd"] * clock**0.5])
    rest = params.get("outage_sd", 0) / length, params["power"], params["change_8"]
    return np.array([location, spread, *sds / length, *rest])


def loglik(readings, plant, rows, threads=1):
    likelihood = Likelihood(plant, rows[0], None, threads)
    found = likelihood.evaluate(rows, np.zeros(plant.outages), tolerance=1e-12)
    return found.loglik - len(readings) * np.log(plant.loss_scale)


def test_the_likelihood_with_repeated_readings_matches_a_grid():
    twice = np.r_[np.arange(len(READINGS)), 0, 5, 5]
    loss = READINGS.loss[twice] + 0.03 * np.sin(np.arange(len(twice)))
    readings = fc.Readings(READINGS.component[twice], READINGS.time[twice], loss=loss)
    plant = arranged(readings, "lognormal", 0.0)[1]
    cases = [PARAMS | {"mu": -2.8, "sigma": s, "power": p} for s, p in [(0.3, 1.2), (0.9, 1)]]
    found = loglik(readings, plant, np.array([row(plant, case) for case in cases]))
    assert found == pytest.approx([dense.lognormal_loglik(readings, c) for c in cases], abs=1e-6)


def test_offsets_are_exact_for_normal_rates_on_any_number_of_threads():
    plant = arranged(READINGS, "normal", None)[1]
    cases = [PARAMS | {"mu": 0.06, "sigma": 0.02, "outage_sd": 0.03 * k} for k in range(11)]
    rows = np.array([row(plant, case) for case in cases])
    found = loglik(READINGS, plant, rows)
    assert found == pytest.approx([dense.normal_loglik(READINGS, c) for c in cases], abs=1e-8)
    assert loglik(READINGS, plant, rows, threads=3).tolist() == found.tolist()


def test_with_no_nominal_wall_it_is_the_density_of_the_differences():
    walls = 9.0 + READINGS.component - READINGS.loss
    readings = fc.Readings(READINGS.component, READINGS.time, walls)
    plant, params = arranged(readings, "normal", 0.0)[1], PARAMS | {"mu": 0.06, "sigma": 0.02}
    rows = row(plant, params)[None]
    rows[0, 3] = FLAT * plant.latest
    expected = 0
    for name in readings.components:
        own = readings.component == name
        exposure, steps = (
            dense.clock(readings.time[own], params),
            np.diff(np.eye(own.sum()), axis=0),
        )
        matrix = dense.covariance(exposure, params) + 0.02**2 * np.outer(exposure, exposure)
        residuals = steps @ (READINGS.loss[own] - 0.06 * exposure)
        expected += dense.log_density(residuals, steps @ matrix @ steps.T)
    assert loglik(readings, plant, rows)[0] == pytest.approx(expected, abs=1e-4)


def forecaster(family, params, readings=READINGS):
    """One scenario, with known offsets and a future factor of 1.3."""
    data, plant = arranged(readings, family, None)
    theta = np.r_[row(plant, params), 1.3, 0, 0, OFFSETS / plant.loss_scale]
    scenarios = ParameterQuadrature(theta[None], np.ones(1))
    return FieldForecaster.of(readings, data, plant, scenarios, None)


def brute_force(family, params, own, age):
    """The weights of a grid of rates, and the loss's mean at each of them and its sd."""
    rates = np.linspace(-0.1, 0.3, 4001) if family == "normal" else np.geomspace(1e-4, 30, 6001)
    prior = FAMILIES[family].frozen(params["mu"], params["sigma"]).pdf(rates) * np.gradient(rates)
    exposure, then = dense.clock(READINGS.time[own], params), dense.clock(np.array(age), params)
    loss = READINGS.loss[own] - OFFSETS[np.searchsorted([4, 7, 10, 12], READINGS.time[own])]
    residuals, matrix = loss - np.outer(rates, exposure), dense.covariance(exposure, params)
    weights = prior * np.exp(dense.log_density(residuals, matrix))
    link = params["initial_sd"] ** 2 + params["wander_sd"] ** 2 * np.minimum(exposure, then)
    gain = np.linalg.solve(matrix, link)
    future = 0.3 * max(then - (exposure[-1] if own.any() else dense.clock(np.array(12), params)), 0)
    variance = params["initial_sd"] ** 2 + params["wander_sd"] ** 2 * then - gain @ link
    return weights / weights.sum(), rates * (then + future) + residuals @ gain, variance**0.5


@pytest.mark.parametrize("age", [5.5, 30.0])
@pytest.mark.parametrize(
    ("family", "sigma", "name"),
    [
        *[(family, 0.3, 2) for family in ("lognormal", "gamma", "weibull")],
        *[("normal", 0.02, 2), ("lognormal", 0.3, "new"), ("lognormal", 1.0, "new")],
    ],
)
def test_forecasts_match_a_grid_before_and_after_the_last_reading(family, sigma, name, age):
    from scipy.special import ndtr

    params = PARAMS | {"mu": 0.06 if family == "normal" else -2.8, "sigma": sigma}
    readings = fc.Readings(READINGS.component, READINGS.time, loss=READINGS.loss, uninspected=[99])
    position = 11 if name == "new" else name
    one = forecaster(family, params, readings).subset([position]).component(1)
    weights, means, sd = brute_force(family, params, READINGS.component == position, age)
    loss, levels = one.loss(age), np.array([1e-4, 0.05, 0.5, 0.95])
    above = loss.isf(levels)
    scores = (means - above[:, None]) / sd
    assert ndtr(scores) @ weights == pytest.approx(levels, rel=0.025)
    assert loss.sf(above) == pytest.approx(levels, rel=1e-4)
    density = np.exp(-0.5 * scores**2) @ weights / (sd * np.sqrt(2 * np.pi))
    assert loss.pdf(above) == pytest.approx(density, rel=0.03)
    mean = weights @ means
    assert loss.mean() == pytest.approx(mean, rel=2e-3)
    assert loss.std() == pytest.approx(np.sqrt(sd**2 + weights @ (means - mean) ** 2), rel=0.01)
    life = one.life(above[1:2])
    assert life.ppf(0.05) == pytest.approx(age, rel=1e-4)
    assert life.pdf(age) == pytest.approx(np.diff(life.cdf([age, age + 1e-5])) / 1e-5, rel=1e-3)


def test_conditional_chances_and_paths_agree_with_the_averaged_ones():
    single = forecaster("lognormal", PARAMS | {"mu": -2.8, "sigma": 0.3}).subset(slice(0, 9))
    theta = np.tile(single.scenarios.theta, (67, 1))
    theta[:, 8] = np.linspace(0.7, 1.4, 67)
    many = replace(single, scenarios=ParameterQuadrature(theta, np.full(67, 1 / 67)))
    walls, ages = many.walls(np.array([3.0])), np.tile([18.0, 22.0], (9, 1))
    averaged = many.query([("life", "cdf")], walls[:, None], ages, 1)
    assert averaged.max() > 0.3
    assert pytest.approx(averaged) == many.conditional(walls, ages, theta, 1).mean(axis=0).T
    paths, weights = many.paths(ages, 1)
    assert weights @ (paths <= -3.0) == pytest.approx(averaged, abs=0.05)
