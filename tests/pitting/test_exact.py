"""The samplers and their answers against brute force, closed forms and the reference posteriors."""

import itertools

import numpy as np
import pytest
from pitting_reference import POD, BruteForce, simulate
from scipy import integrate, stats

import flawcast as fc
from flawcast.pitting import ess_bulk
from flawcast.pitting._distributions import Depth
from flawcast.verify import pitting as verify

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")

PRIOR = fc.pitting.Prior(
    gamma_shape=3, gamma_rate=0.2, beta_r=2, beta_t=2, beta_low=1, beta_high=4, lambda_rate=1e-3
)
LISTINGS = {
    "plain": {},
    "whole percent, cut, part of the tubes": {
        "resolution": 0.01,
        "report_threshold": 0.2,
        "coverage": 0.4,
    },
    "threshold between coarse steps": {"resolution": 0.1, "report_threshold": 0.15, "error": 0.01},
    "cut but not rounded": {"report_threshold": 0.25, "pod": fc.pod.LogProbit(3, 1.5)},
    "small error": {"error": 0.002, "pod": fc.pod.Constant(0.6)},
    "step": {"pod": fc.pod.Table([0.1, 0.1, 0.25, 0.25], [0, 0.2, 0.3, 0.95]), "error": 0.03},
    "nearly a step": {"pod": fc.pod.Logistic(-60, 300), "resolution": 0.01},
}


def error_of(draws):
    return draws.std() / np.sqrt(ess_bulk(draws))


QUICK = ("whole percent, cut, part of the tubes", "step")


@pytest.fixture(
    scope="module",
    params=[
        pytest.param(name, marks=pytest.mark.kernel if name in QUICK else pytest.mark.slow)
        for name in LISTINGS
    ],
)
def case(request):
    listing = {"pod": POD, "error": 0.05} | LISTINGS[request.param]
    readings = simulate(np.random.default_rng(3), 70, 12, 2, **listing).readings
    betas = 1 + 3 * (np.arange(40) + 0.5) / 40
    exact = BruteForce(readings, np.geomspace(1.5, 120, 36), betas, prior=PRIOR, **listing)
    return readings, listing, exact


@pytest.mark.parametrize("method", ["collapsed", "gibbs"])
def test_posterior_and_answers_match_brute_force(case, method):
    readings, listing, exact = case
    pits = fc.pitting.sample(readings, prior=PRIOR, method=method, seed=2, **listing)
    gamma, beta, count = pits.draws.values()
    for draws, mean in zip((np.log(gamma), beta, np.log(count)), exact.means(), strict=True):
        assert draws.mean() == pytest.approx(mean, abs=4 * error_of(draws))
    assert pits.quadrature_error < 1e-4

    missed = pits.missed()
    expected = exact.mean_count(0) - readings.size
    assert missed.mean() == pytest.approx(expected, abs=4 * error_of(missed))
    effective = min(ess_bulk(beta), 4000)
    deep = pits.count(0.3)
    assert deep.mean() == pytest.approx(exact.mean_count(0.3), abs=4 * deep.std() / effective**0.5)
    for inspected in (False, True):
        depth = round(pits.max_depth(inspected=inspected).ppf(0.8) * 400) / 400
        assert pits.max_depth(inspected=inspected).cdf(depth) == pytest.approx(
            exact.max_cdf(depth, inspected), abs=4 * 0.2 / effective**0.5
        )

    if method == "collapsed":  # its quadrature is limited only by the brute force's own cells
        assert pits.count().mean() == pytest.approx(exact.mean_count(0), rel=2e-3)
        for inspected, depth in itertools.product((False, True), (0.5, 0.6, 0.75, 1.0)):
            assert pits.max_depth(inspected=inspected).cdf(depth) == pytest.approx(
                exact.max_cdf(depth, inspected), abs=1e-3
            )

    which = np.searchsorted(exact.values, readings)
    mean, square = exact.true_depth_moment(1)[which], exact.true_depth_moment(2)[which]
    scores = (pits.true_depths() - mean) / np.sqrt(square - mean**2)
    assert abs(scores.mean(axis=0)).max() < 4.5 / np.sqrt(len(scores))
    assert scores.std() == pytest.approx(1, abs=0.03)


@pytest.mark.kernel
@pytest.mark.parametrize("error", [0.05, 0.001])
def test_inspected_unit_matches_adaptive_quadrature_for_one_population(error):
    readings = np.array([0.93, 0.5, 0.9, 0.9])
    pits = fc.pitting.sample(
        readings, pod=POD, error=error, coverage=0.7, method="gibbs", draws=1, chains=1, seed=4
    )
    gamma, beta, count = (draws.item() for draws in pits.draws.values())
    distribution = stats.weibull_min(beta, scale=gamma ** (-1 / beta))

    def mass(reading, low, high):
        def density(h):
            hazard = gamma * h**beta
            return hazard / h * np.exp(-hazard - ((reading - h) / error) ** 2 / 2) * POD(h)

        window = np.clip([low, high], reading - 9 * error, reading + 9 * error)
        return integrate.quad(density, *window, epsabs=0)[0]

    for depth in (0.9305, 1.0):
        seen = np.prod([mass(y, 0, depth) / mass(y, 0, 9) for y in readings])
        cdf = seen * np.exp(
            -count * 0.3 * distribution.sf(depth)
        )  # the POD is 1 - 2e-7 at these depths
        assert pits.max_depth(inspected=True).cdf(depth) == pytest.approx(cdf, abs=5e-4)
    assert pits.leak_probability(inspected=True) == pytest.approx(1 - cdf, rel=1e-5)


def test_like_unit_is_the_poisson_maximum_averaged_over_gibbs_draws():
    readings = simulate(np.random.default_rng(1), 6, 7, 2).readings
    pits = fc.pitting.sample(
        readings, pod=POD, error=0.05, prior=PRIOR, method="gibbs", draws=250, seed=1
    )
    gamma, beta, count = (draws.reshape(-1, 1) for draws in pits.draws.values())
    x = np.linspace(0, 3, 3001)
    survival = np.exp(-gamma * x**beta)
    for distribution, sf in (
        (pits.depth(), survival),
        (pits.max_depth(), -np.expm1(-count * survival)),
    ):
        sf = sf.mean(axis=0)
        np.testing.assert_allclose(distribution.sf(x), sf, rtol=1e-5, atol=1e-10)
        np.testing.assert_allclose(distribution.cdf(x) + distribution.sf(x), 1)
        np.testing.assert_allclose(
            distribution.pdf(x[20:-1]), -np.gradient(sf, x)[20:-1], atol=2e-3
        )
        assert distribution.mean() == pytest.approx(np.trapezoid(sf, x), rel=1e-4)
        assert distribution.var() + distribution.mean() ** 2 == pytest.approx(
            np.trapezoid(2 * x * sf, x), rel=1e-3
        )
        np.testing.assert_allclose(
            distribution.cdf(distribution.ppf([0.2, 0.5, 0.999])), [0.2, 0.5, 0.999]
        )
        assert distribution.sf(distribution.isf(1e-9)) == pytest.approx(1e-9)
    atom = np.exp(-count).mean()
    assert pits.max_depth().cdf(0) == pytest.approx(atom)
    assert pits.max_depth().ppf([atom / 2, 1]).tolist() == [0, np.inf]
    assert pits.leak_probability() == pytest.approx(sf[1000], rel=1e-9)


@pytest.mark.parametrize("count", [4, 30, 3000])
def test_quantiles_from_the_lattice_are_those_of_many_draws(count):
    """To within about two standard errors of the usual 20,000 draws."""
    readings = simulate(np.random.default_rng(count), count, 12, 1.5).readings
    pits = fc.pitting.sample(readings, pod=POD, error=0.05, draws=50_000, seed=1)
    levels, table = np.array([0.5, 0.025, 0.975]), pits.table()
    for name, draws in pits.draws.items():
        found = np.array([(draws <= x).mean() for x in table.loc[name]])
        assert (abs(found - levels) < 2.5 * np.sqrt(levels * (1 - levels) / 20_000)).all()
    shares = np.exp(-pits.draws["gamma"] * 0.3 ** pits.draws["beta"])
    found = [(shares <= x).mean() for x in pits.exceedance(0.3).iloc[0, 3:]]
    np.testing.assert_allclose(found, levels, atol=0.005)


def test_count_under_a_constant_pod_is_negative_binomial():
    prior = fc.pitting.Prior(lambda_shape=3, lambda_rate=0.01)
    depths = np.linspace(0.1, 0.4, 25)
    pits = fc.pitting.sample(depths, pod=fc.pod.Constant(0.6), error=0.05, prior=prior)
    exact = stats.nbinom(3 + 25, 0.61 / 1.01, loc=25)
    counts = np.arange(20, 120)
    np.testing.assert_allclose(pits.count().pmf(counts), exact.pmf(counts), atol=2e-6)


def test_depth_follows_any_pair_of_tails():
    exact = stats.lognorm(0.3, scale=0.4)
    depth = Depth(lambda x: (exact.cdf(x), exact.sf(x)), 1e-7)
    levels = np.array([1e-9, 0.01, 0.5, 0.9])
    np.testing.assert_allclose(depth.ppf(levels), exact.ppf(levels), rtol=1e-7)
    np.testing.assert_allclose(depth.isf(levels), exact.isf(levels), rtol=1e-7)
    np.testing.assert_allclose(depth.pdf([1.1, 0.2, -1]), exact.pdf([1.1, 0.2, -1]), rtol=1e-5)
    assert (depth.mean(), depth.std()) == pytest.approx((exact.mean(), exact.std()))


def test_exact_sizing_with_full_detection_is_the_conjugate_posterior():
    depths = simulate(np.random.default_rng(5), 40, 20, 2).depths
    prior = fc.pitting.Prior(gamma_shape=2, gamma_rate=0.1, beta_low=2 - 1e-9, beta_high=2 + 1e-9)
    pits = fc.pitting.sample(depths, pod=fc.pod.Constant(1), error=0, prior=prior, seed=1)
    exact = stats.gamma(2 + depths.size, scale=1 / (0.1 + (depths**2).sum()))
    assert stats.kstest(pits.draws["gamma"].ravel()[::5], exact.cdf).pvalue > 0.001
    exact = stats.gamma(prior.lambda_shape + depths.size, scale=1 / (1 + prior.lambda_rate))
    assert stats.kstest(pits.draws["lambda"].ravel(), exact.cdf).pvalue > 0.001
    assert pits.count().interval(1) == (depths.size, depths.size)
    np.testing.assert_allclose(pits.max_depth(inspected=True).interval(), depths.max(), atol=1e-6)


@pytest.mark.parametrize("method", ["collapsed", "gibbs"])
def test_clean_inspection_matches_brute_force(method):
    prior = fc.pitting.Prior(**PRIOR.to_dict() | {"lambda_shape": 0.7, "lambda_rate": 0.1})
    betas = 1 + 3 * (np.arange(30) + 0.5) / 30
    exact = BruteForce([], np.geomspace(0.1, 200, 30), betas, prior=prior, coverage=0.5, cells=250)
    pits = fc.pitting.sample(
        [], pod=POD, error=0.05, coverage=0.5, prior=prior, method=method, seed=1
    )
    gamma, beta, count = pits.draws.values()
    for draws, mean in zip((np.log(gamma), beta, np.log(count)), exact.means(), strict=True):
        assert draws.mean() == pytest.approx(mean, abs=4 * error_of(draws))
    assert pits.max_depth(inspected=True).cdf(0) == pytest.approx(exact.max_cdf(0, True), abs=0.03)
    assert pits.true_depths().shape[1] == 0


@pytest.mark.slow
def test_far_outlier_does_not_underflow():
    """Its Weibull density is below exp(-1000) at the posterior's own mode."""
    bulk = simulate(np.random.default_rng(2), 30_000, 3000, 5, pod=fc.pod.Constant(1)).depths
    depths = np.append(bulk.round(3), 0.95)
    prior = fc.pitting.Prior(beta_low=5 - 1e-9, beta_high=5 + 1e-9)
    pits = fc.pitting.sample(
        depths, pod=fc.pod.Constant(1), error=0, prior=prior, draws=250, seed=1
    )
    gamma = pits.draws["gamma"]
    exact = (prior.gamma_shape + depths.size) / (prior.gamma_rate + (depths**5).sum())
    assert exact * 0.95**5 > 1000
    assert gamma.mean() == pytest.approx(exact, abs=4 * error_of(gamma))
    assert pits.max_depth(inspected=True).median() == pytest.approx(0.95, abs=1e-6)


def test_calibration_undoes_a_biased_gauge():
    readings = simulate(np.random.default_rng(1), 200, 20, 2, report_threshold=0.1).readings
    plain = fc.pitting.sample(readings, pod=POD, error=0.05, report_threshold=0.1, seed=1)
    gauge = fc.sizing.Calibration(intercept=0.03, slope=0.8, sd=0.04)
    biased = fc.pitting.sample(
        0.03 + 0.8 * readings, pod=POD, error=gauge, report_threshold=0.11, seed=1
    )
    np.testing.assert_allclose(biased.table().to_numpy(), plain.table(), rtol=1e-3, atol=1e-10)
    assert biased.predictive == pytest.approx(plain.predictive, rel=1e-3)


def test_verification_checks_pass():
    checks = list(verify.checks())
    assert len(checks) == 52
    assert [check for check in checks if not check.passed] == []


@pytest.mark.slow
def test_gibbs_matches_the_shallow_reference():
    assert [c for c in verify.reference_checks("gibbs", "shallow", 50_000) if not c.passed] == []
