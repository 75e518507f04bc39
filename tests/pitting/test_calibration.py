"""Repeated simulation: calibration under a proper prior, and coverage under the default one."""

import numpy as np
import pytest
from pitting_reference import POD, draw_from, simulate
from scipy import stats

import flawcast as fc

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")]

PRIOR = fc.pitting.Prior(
    gamma_shape=5,
    gamma_rate=0.3,
    beta_r=3,
    beta_t=3,
    beta_high=4.5,
    beta_floor=1.2,
    lambda_shape=3,
    lambda_rate=0.05,
)
REAL_LIST = {"resolution": 0.01, "report_threshold": 0.15, "coverage": 0.6}


@pytest.mark.parametrize("listing", [{}, REAL_LIST], ids=["plain", "real list"])
@pytest.mark.parametrize(("method", "thin"), [("collapsed", 4), ("gibbs", 60)])
def test_simulation_based_calibration(method, thin, listing):
    """Among independent posterior draws, the rank of each true value is uniform."""
    random, ranks = np.random.default_rng(7), []
    options = {"method": method, "draws": 19 * thin, "chains": 1, "warmup": 100, "threads": 1}
    for seed in range(250):
        count, gamma, beta = draw_from(PRIOR, random)
        unit = simulate(random, count, gamma, beta, **listing)
        pits = fc.pitting.sample(
            unit.readings, pod=POD, error=0.05, prior=PRIOR, seed=seed, **options, **listing
        )
        truths = [gamma, beta, count, unit.depths.size - unit.listed.size, unit.listed.sum()]
        draws = [x.ravel() for x in (*pits.draws.values(), pits.missed())]
        draws.append(pits.true_depths().sum(axis=1))
        thinned = [x[np.arange(19) * x.size // 19] for x in draws]
        ranks.append(
            [
                (x < truth).sum() + random.integers((x == truth).sum() + 1)
                for x, truth in zip(thinned, truths, strict=True)
            ]
        )
    for column in np.transpose(ranks):
        assert stats.chisquare(np.bincount(column // 2, minlength=10)).pvalue > 0.001


@pytest.mark.parametrize(
    "population",
    [(1500, 24, 1.35), (400, 20, 2), (160, 7, 2.1)],
    ids=["shallow", "typical", "deep"],
)
def test_default_prior_bounds_hold_92_to_98_percent_of_the_time(population):
    random, held = np.random.default_rng(11), []
    listing = {"resolution": 0.01, "report_threshold": 0.1}
    for seed in range(500):
        unit, twin = simulate(random, *population, **listing), simulate(random, *population)
        pits = fc.pitting.sample(
            unit.readings, pod=POD, error=0.05, draws=200, chains=1, seed=seed, threads=1, **listing
        )
        # A bound holds if the truth is within the lower 95 % of its distribution.
        here = pits.max_depth(inspected=True).cdf(unit.depths.max())
        alike = pits.max_depth(inspected=False).cdf(twin.depths.max())
        held.append(np.append(here, alike) <= 0.95)
    for coverage in np.mean(held, axis=0):
        assert 0.92 <= coverage <= 0.98
