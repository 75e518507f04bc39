"""A future reading under the constant-rate model, against closed forms and simulation."""

import numpy as np
import pytest
from scipy import stats

import flawcast as fc

LEVELS = np.array([1e-4, 0.05, 0.5, 0.95])
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def normal_posterior(loss, age, error):
    precision = 0.02**-2 + age**2 / error**2
    return (0.1 / 0.02**2 + age * loss / error**2) / precision, precision**-0.5


@pytest.mark.parametrize("age", [11, 400])
@pytest.mark.parametrize("kind", ["thickness", "loss"])
def test_a_normal_rate_gives_a_normal_reading(kind, age):
    model = fc.thinning.Model(stats.norm(0.1, 0.02), 80.0, fc.sizing.Normal(0.2, bias=0.05))
    readings = fc.Readings(["A"], [10], **{kind: [1.2 if kind == "loss" else 78.8]})
    mean, sd = normal_posterior(1.25, 10, 0.2)
    loss = mean * age - 0.05
    exact = stats.norm(loss if kind == "loss" else 80 - loss, np.hypot(sd * age, 0.2))
    found = model.update(readings).reading("A", age=age)
    points = exact.ppf(LEVELS)
    assert found.ppf(LEVELS) == pytest.approx(points, abs=1e-4 * exact.std())
    assert found.isf(LEVELS) == pytest.approx(exact.isf(LEVELS), abs=1e-4 * exact.std())
    assert found.cdf(points) == pytest.approx(LEVELS, rel=1e-4)
    assert found.pdf(points) == pytest.approx(exact.pdf(points), rel=1e-4)
    assert (found.mean(), found.std()) == pytest.approx((exact.mean(), exact.std()), rel=1e-5)
    assert found.ppf([0, 1]).tolist() == [-np.inf, np.inf]


@pytest.mark.parametrize("kind", ["thickness", "loss"])
@pytest.mark.parametrize(
    "error", [fc.sizing.GEV(0.1, -0.05, 0.15), fc.sizing.Calibration(0.5, 0.9, 0.1)]
)
def test_other_errors_agree_with_simulation(kind, error):
    rng, rate = np.random.default_rng(1), stats.lognorm(0.3, scale=0.1)
    true = 8 - 20 * rate.rvs(200_000, rng)
    if isinstance(error, fc.sizing.GEV):
        measured = true + error.to_scipy().rvs(len(true), rng)
    else:
        measured = 0.5 + 0.9 * true + rng.normal(0, 0.1, len(true))
    readings = fc.Readings(["A"], [10], **{kind: [1.0 if kind == "loss" else 7.0]})
    found = fc.thinning.Model(rate, 8.0, error).update(readings).reading(age=20)
    expected = np.quantile(8 - measured if kind == "loss" else measured, LEVELS[1:])
    assert found.ppf(LEVELS[1:]) == pytest.approx(expected, abs=0.015)
