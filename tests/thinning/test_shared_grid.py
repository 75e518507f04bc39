"""Forecasts for many components at once, which come from shared grids, against slower sums."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from thinning_reference import FAMILIES, BruteForce, plant, population

import flawcast as fc
from flawcast.thinning import ParameterQuadrature

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")

QUERIES = [  # quantity, function, given, at
    *(("life", "ppf", 2.41, level) for level in (0, 1e-7, 0.05, 0.5, 0.999, 1)),
    *(("life", "cdf", 2.41, age) for age in (-1, 0, 5, 18, 30, 45, 200, math.inf)),
    ("life", "sf", 2.41, 150),
    ("life", "isf", 2.41, 0.01),
    *(("thickness", "cdf", age, 4.5) for age in (0, 25)),
    *(("thickness", function, 25, 0.1) for function in ("ppf", "isf")),
    *(("rate", "cdf", 0, rate) for rate in (-0.01, 0.03, 0.1)),
    ("rate", "sf", 0, 0.3),
    ("rate", "ppf", 0, 0.3),
    ("rate", "mean", 0, 0),
    ("rate", "sd", 0, 0),
]


def awkward(count, error, seed=0):
    """Components of any age, some never read, one far faster than the rest and one that gains."""
    random = np.random.default_rng(seed)
    owner = np.r_[0, 1, random.integers(0, count, 2 * count)]
    time = np.r_[12, 12, random.uniform(0, 20, 2 * count)]
    rates = np.r_[0.4, -0.02, random.lognormal(-2.4, 0.35, count - 2)]
    loss = rates[owner] * time + random.normal(0, error, len(time))
    return fc.Readings(owner, time, loss=loss, uninspected=range(count))


def together_and_alone(data, quadrature, chosen):
    kinds = [query[:2] for query in QUERIES]
    given, at = np.array([query[2:] for query in QUERIES]).T
    together = data.query(quadrature, kinds, given, at, 1)[chosen]
    alone = [data.subset([i]).query(quadrature, kinds, given, at, 1)[0] for i in chosen]
    return together, np.array(alone)


@pytest.mark.kernel
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("spread", "error"), [(0.35, 0.25), (0.5, 0.01), (0.05, 1.0)])
def test_every_query_matches_adaptive_quadrature(family, spread, error):
    model = fc.thinning.Model(population(family, 0.09, spread), 6.5, error)
    known = model.update(awkward(21, error), predicted=np.linspace(0.8, 1.2, 21))
    steps = np.array([[0, 0, 0], [0.003, 0.1, 0], [-0.002, -0.4, 0], [0, 0.2, 0.1]])
    quadrature = ParameterQuadrature(known._theta + steps, np.array([0.6, 0.25, 0.1, 0.05]))
    together, alone = together_and_alone(known._data, quadrature, range(21))
    assert_allclose(together, alone, rtol=3e-6, atol=1e-80)


@pytest.mark.parametrize(("count", "sigma", "error"), [(107, 0.19, 0.25), (30, 0.01, None)])
def test_a_fits_whole_quadrature_matches_adaptive_quadrature(count, sigma, error):
    fit = fc.thinning.fit(plant(1, count, sigma=sigma, repeats=0.6)[0], 6.5, error)
    together, alone = together_and_alone(fit._data, fit._posterior, range(0, count, 9))
    assert_allclose(together, alone, rtol=3e-6, atol=1e-80)


@pytest.mark.kernel
def test_a_table_matches_brute_force():
    readings, rate = plant(5, 40)[0], stats.lognorm(0.3, scale=0.1)
    table = fc.thinning.Model(rate, 6.5, 0.25).update(readings).table(2.41, age=24, horizon=8)
    for name in table.index[[0, 20, -1]]:
        rows, row = readings.component == name, table.loc[name]
        exact = BruteForce(
            rate, stats.norm(0, 0.25), readings.time[rows], readings.thickness[rows], 6.5
        )
        ages = [row["life_p05"], row["life_median"], 24, 32]
        expected = [0.05, 0.5, row["probability_now"], row["probability_at_horizon"]]
        found = [exact.tail(4.09 / age, True) for age in ages]
        assert_allclose(found, expected, rtol=2e-6, atol=1e-27)  # where the brute force ends


@pytest.mark.parametrize("error", [0.25, None])
def test_a_well_known_spread_is_averaged_over_its_posterior(error):
    """The nodes are placed by interpolation here, so compare them with a plain grid."""
    fit = fc.thinning.fit(plant(4, 600, repeats=0.5)[0], 6.5, error)
    sds = np.sqrt(np.diag(fit._optimum.covariance))
    assert 0.02 < sds[1] < 0.1
    axes = [np.arange(-6, 6.1, 1.0) * sd if sd else [0] for sd in sds]
    grid = fit._theta + np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    mass = np.exp(fit._data.evaluate(grid).value - fit.loglik + grid[:, 1])  # flat in the spread
    theta, weights = fit._posterior
    for power in (1, 2):
        expected = np.average((grid - fit._theta) ** power, axis=0, weights=mass)
        found = weights @ (theta - fit._theta) ** power
        assert (np.abs(found - expected) <= 3e-3 * sds**power + 1e-15).all()


@pytest.mark.kernel
def test_threads_change_no_bit():
    known = fc.thinning.Model(stats.lognorm(0.19, scale=0.1), 6.5, 0.25).update(plant(1, 4200)[0])
    one, two = (replace(known, _threads=threads).table(2.41) for threads in (1, 2))
    assert_array_equal(one, two)
