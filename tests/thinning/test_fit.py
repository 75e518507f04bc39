"""The fit, its uncertainty, and its forecasts."""

import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import logsumexp
from thinning_reference import FAMILIES, plant, population

import flawcast as fc
from flawcast._optimize import maximise

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
fit = fc.thinning.fit


def real(measured, name, component, time, loss):
    frame = pd.read_csv(measured(name)).query(f"{time} > 0")
    return fit(fc.Readings(frame[component], frame[time], loss=frame[loss]))


def test_cylinder_liners(measured):
    liners = real(measured, "cylinder_liners.csv", "ID", "Timepoints", "Measurements")
    assert list(liners.params.values()) == pytest.approx([-0.183381, 0.168737, 0.404963], abs=2e-6)
    assert liners.loglik == pytest.approx(-43.28580, abs=1e-5)
    assert "not straight in time: it slows" in liners.summary()


def test_lasers(measured):
    lasers = real(measured, "gaas_lasers.csv", "unit", "hours", "increase")
    assert list(lasers.params.values()) == pytest.approx([-6.213296, 0.203958, 0.205427], abs=2e-6)
    assert lasers.loglik == pytest.approx(-5.07194, abs=1e-5)


@pytest.mark.kernel
def test_normal_family_is_a_linear_mixed_model():
    readings = plant(3, 40, repeats=0.7, wall_sd=0.15)[0]
    groups = [
        (g.time.to_numpy(), g.thickness.to_numpy())
        for _, g in readings.to_frame().groupby("component")
    ]

    def loglik(mu, sigma, error):
        total = 0
        for t, y in groups:
            covariance = sigma**2 * np.outer(t, t) + 0.15**2 + error**2 * np.eye(len(t))
            gap = y - 6.5 + mu * t
            total -= (
                gap @ np.linalg.solve(covariance, gap) + np.linalg.slogdet(math.tau * covariance)[1]
            ) / 2
        return total

    result = fit(readings, stats.norm(6.5, 0.15), family="normal")
    best = np.array(list(result.params.values()))
    assert result.loglik == pytest.approx(loglik(*best), abs=1e-9)
    h = np.diag(1e-3 * best)
    hessian = [
        [
            sum(i * j * loglik(*(best + i * a + j * b)) for i in (1, -1) for j in (1, -1))
            / (4 * a.sum() * b.sum())
            for b in h
        ]
        for a in h
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(-np.array(hessian))))
    assert list(result.stderr.values()) == pytest.approx(errors, rel=1e-4)
    slopes = [(loglik(*(best + a / 10)) - loglik(*(best - a / 10))) / (a.sum() / 5) for a in h]
    np.testing.assert_allclose(slopes * errors, 0, atol=1e-5)


@pytest.mark.kernel
@pytest.mark.parametrize("family", FAMILIES)
def test_recovers_a_large_population(family):
    law = population(family, 0.1, 0.25)
    result = fit(plant(1, 40_000, rate=law)[0], 6.5, family=family)
    assert result.converged
    assert result.model.rate.mean() == pytest.approx(law.mean(), rel=0.005)
    assert result.model.rate.std() == pytest.approx(law.std(), rel=0.02)
    assert result.params["error"] == pytest.approx(0.25, abs=4 * result.stderr["error"])
    # The last step is taken without a pass, so check it with one.
    found = result._data.evaluate(result._theta, 3)
    assert result.loglik == pytest.approx(found.value[0], abs=1e-5)
    np.testing.assert_allclose(np.linalg.solve(found.hessian[0], found.gradient[0]), 0, atol=1e-6)


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("sigma", "error", "wall_sd"), [(0.19, 0.25, 0), (0.6, 0.02, 0.1), (1e-6, 0.25, 0)]
)
def test_a_large_fit_from_a_condensed_start_is_the_maximum(sigma, error, wall_sd):
    readings = plant(2, 30_000, sigma=sigma, error=error, wall_sd=wall_sd)[0]
    result = fit(readings, stats.norm(6.5, wall_sd) if wall_sd else 6.5, error)
    surface, data = result._optimum.surface, result._data

    def derivatives(points, _):
        found = data.evaluate(np.c_[points, np.full(len(points), result._theta[2])], 2)
        return found.value, found.gradient[:, :2], found.hessian[:, :2, :2]

    start = result._theta[None, :2] + np.array([1e-3, 0.03])
    climbed = maximise(derivatives, start, surface.low[:2], surface.high[:2])
    assert result.converged
    assert result.loglik == pytest.approx(climbed.value[0], abs=1e-3)
    mu, log_sigma = climbed.point[0]
    assert result.params["mu"] == pytest.approx(mu, abs=1e-6)
    assert result.params["sigma"] == pytest.approx(
        math.exp(log_sigma), abs=1e-6 if sigma > 0.1 else 1e-3
    )


def test_aic_finds_the_family():
    readings = plant(2, 3000, rate=stats.weibull_min(5, scale=0.1), error=0.05)[0]
    table = fc.thinning.compare_families(readings, 6.5, 0.05)
    assert table.index[0] == "weibull"
    assert table.loc["lognormal", "aic"] == pytest.approx(4 - 2 * fit(readings, 6.5, 0.05).loglik)


@pytest.mark.parametrize("initial", [6.5, stats.norm(6.5, 0.1)])
def test_fit_under_gev_error_is_the_maximum(initial):
    law = fc.sizing.GEV(0.2, 0.05, 0.12)
    readings = plant(4, 30, error=law.to_scipy(), repeats=0.6)[0]
    result = fit(readings, initial, law)
    mu, sigma = result.params.values()
    for step_mu, step_sigma in [(0, 0), (1e-3, 0), (-1e-3, 0), (0, 1e-3), (0, -1e-3)]:
        rate = stats.lognorm(sigma + step_sigma, scale=math.exp(mu + step_mu))
        loglik = fc.thinning.Model(rate, initial, law).update(readings).loglik
        assert (
            loglik < result.loglik
            if step_mu or step_sigma
            else loglik == pytest.approx(result.loglik)
        )


def test_profile_intervals():
    readings = plant(6, 25)[0]
    result = fit(readings, 6.5, 0.25)

    def loss(mu, sigma):
        return (
            -fc.thinning.Model(stats.lognorm(sigma, scale=math.exp(mu)), 6.5, 0.25)
            .update(readings)
            .loglik
        )

    table, level = result.intervals(0.9), stats.chi2.ppf(0.9, 1) / 2 - result.loglik
    for end in ("lower", "upper"):
        mu, sigma = table[end]
        best = optimize.minimize_scalar(lambda s, mu=mu: loss(mu, s), bounds=(0.01, 1))
        assert best.fun == pytest.approx(level, abs=1e-5)
        best = optimize.minimize_scalar(lambda m, sigma=sigma: loss(m, sigma), bounds=(-3, -2))
        assert best.fun == pytest.approx(level, abs=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_zero_spread_is_an_answer(family):
    thickness = 4.8 + 0.1 * np.sin(np.arange(20))
    with pytest.warns(fc.IdentifiabilityWarning, match="estimated as zero.*upper bound"):
        result = fit(fc.Readings(range(20), np.full(20, 17.0), thickness), 6.5, 0.25, family=family)
    assert result.converged
    assert list(result.params.values())[1] == (0 if family in ("lognormal", "normal") else math.inf)
    assert result.loglik == pytest.approx(
        stats.norm(thickness.mean(), 0.25).logpdf(thickness).sum(), abs=1e-6
    )
    assert not result.intervals().isna().any(axis=None)
    assert result.rate().std() > 0.25 / 17 / math.sqrt(20)
    if family == "lognormal":
        assert result.intervals().loc["sigma", "lower"] == 0
        assert 0.03 < result.intervals().loc["sigma", "upper"] < 0.15


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("count", "sigma"), [(6, 0.3), (15, 0.19), (15, 0.01), (107, 0.19), (4000, 0.3)]
)
def test_forecasts_average_over_the_posterior(count, sigma):
    """With a normal rate every step has a closed form, so a fine grid is exact."""
    random = np.random.default_rng(count)
    slope, noise = (
        random.normal(0.1, 0.1 * sigma, count) + random.normal(0, 0.25 / 17, count),
        0.25 / 17,
    )
    result = fit(
        fc.Readings(range(count), np.full(count, 17), loss=17 * slope), error=0.25, family="normal"
    )
    sd = np.linspace(0, 1, 4001)[1:] ** 2 * 3
    total = sd**2 + noise**2
    log_weight = (
        np.log(np.sqrt(sd)) - (count - 1) / 2 * np.log(total) - count * slope.var() / 2 / total
    )
    weight, pull = np.exp(log_weight - logsumexp(log_weight)), noise**2 / total
    fresh = stats.norm(slope.mean(), np.sqrt(sd**2 + total / count))
    first = stats.norm(
        slope[0] + pull * (slope.mean() - slope[0]), np.sqrt(pull * sd**2 + pull**2 * total / count)
    )
    for name, exact in ((None, fresh), (0, first)):
        for chance in (0.001, 0.05, 0.5):
            assert weight @ exact.sf(result.rate(name).isf(chance)) == pytest.approx(
                chance, rel=0.02
            )


def shortfalls(count, plants, error):
    """The share of inspected and of uninspected pipes whose life is below its 5 % quantile."""
    inspected, fresh = [], []
    for seed in range(plants):
        readings, rates = plant(seed, count, repeats=0.25 if error else 0.6)
        result = fit(readings, 6.5, error, threads=1)
        bound = result._query([("life", "ppf")], 2.41, 0.05)[:, 0]
        inspected.append(np.mean(4.09 / rates < bound))
        fresh.append(stats.norm.sf(math.log(40.9 / result.life(limit=2.41).ppf(0.05)) / 0.19))
    return np.mean(inspected), np.mean(fresh)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "plants", "error"), [(15, 1000, 0.25), (107, 200, 0.25), (15, 500, None)]
)
def test_five_percent_quantiles_are_honest(count, plants, error):
    shares = shortfalls(count, plants, error)
    print(count, error, shares)
    assert all(0.035 < share < 0.065 for share in shares)


@pytest.mark.parametrize("family", FAMILIES)
def test_units_and_row_order_change_nothing(family):
    readings = plant(7, 30, repeats=0.6)[0]
    order = np.random.default_rng(0).permutation(len(readings))
    other = fc.Readings(
        readings.component[order], readings.time[order] * 8766, readings.thickness[order] / 25.4
    )
    first, second = fit(readings, 6.5, family=family), fit(other, 6.5 / 25.4, family=family)
    assert second.loglik - len(readings) * math.log(25.4) == pytest.approx(first.loglik, abs=1e-7)
    assert second.params["error"] * 25.4 == pytest.approx(first.params["error"], rel=1e-7)
    a, b = first.table(2.41), second.table(2.41 / 25.4)
    assert list(a.index) == list(b.index)
    np.testing.assert_allclose(b.life_p05 / 8766, a.life_p05, rtol=1e-6)
    np.testing.assert_allclose(b.probability_now, a.probability_now, rtol=1e-4)


@pytest.mark.kernel
@pytest.mark.parametrize(("count", "error"), [(20_000, None), (1500, fc.sizing.GEV(0.1, 0, 0.3))])
def test_threads_change_no_bit(count, error):
    readings = plant(8, count)[0]
    one, three = (fit(readings, 6.5, error, threads=n) for n in (1, 3))
    assert (one.params, one.stderr, one.loglik) == (three.params, three.stderr, three.loglik)
    assert one.failure_probability(35, limit=2.41).equals(three.failure_probability(35, limit=2.41))


def test_results_pickle_and_are_read_only():
    result = fit(plant(9, 20)[0], 6.5, 0.25)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.table(2.41).equals(result.table(2.41))
    assert pickle.loads(pickle.dumps(result.rate(3))).mean() == result.rate(3).mean()
    with pytest.raises(TypeError):
        result.params["mu"] = 0
    with pytest.raises(AttributeError):
        result.loglik = 0


def test_simple_estimators():
    readings = fc.Readings(list("AABBBC"), [10, 20, 10, 15, 20, 10], [5.5, 4.0, 5.0, 5.1, 4.1, 6.0])
    naive = fc.thinning.naive(readings, 6.5)
    np.testing.assert_allclose(naive.rates, [0.1, 0.15, 0.15, -0.02, 0.2, 0.05])
    assert naive.dropped == 1
    sigma, _, scale = stats.lognorm.fit([0.1, 0.15, 0.15, 0.2, 0.05], floc=0)
    assert (naive.params["mu"], naive.params["sigma"]) == pytest.approx((math.log(scale), sigma))
    line = -np.polyfit([0, 10, 15, 20], [6.5, 5.0, 5.1, 4.1], 1)[0]
    assert fc.thinning.regression(readings, 6.5).rates[1] == pytest.approx(line)
    biased = fc.thinning.two_stage(readings, 6.5, fc.sizing.Normal(0.2, bias=0.1))
    assert biased.rates[0] == pytest.approx((10 * 1.1 + 20 * 2.6) / 500)


def test_good_data_seldom_raise_a_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(150):
            fit(plant(seed, 107)[0], 6.5, 0.25)
    assert len(caught) <= 7
