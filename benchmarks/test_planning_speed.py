"""Planning beside SciPy and plain NumPy, on one thread."""

import dataclasses

import numpy as np
import planning_reference as reference
import pytest
from planning_reference import ERROR, HORIZONS, INITIAL, LIMIT, OUTAGES, RATE, plan_of, plant
from scipy import stats

import flawcast as fc

MODEL = fc.thinning.Model(RATE, INITIAL, ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def test_the_papers_station(benchmark):
    case = fc.examples.station_feeders()
    best = benchmark(lambda: case.economics().refurbish(case.refurbishment_cost))
    assert (best.year, best.npv) == (2015, pytest.approx(68.8e6, abs=5e4))


@pytest.mark.parametrize("model", ["constant", "field"])
def test_everything_for_a_fitted_station(benchmark, model):
    readings = fc.read_readings(fc.examples.path("feeders.csv"))
    fit = fc.thinning.fit(readings, INITIAL, ERROR, model=model)

    def everything():
        money = plan_of(fit, 480).economics(1e6, 0.1)
        for result in (money.plan, money.plan.schedule(), money, money.inspections(5e6)):
            result.to_dict()
        return money.npv, money.cost().mean()

    exact, simulated = benchmark.pedantic(everything, rounds=3)
    assert simulated == pytest.approx(exact, rel=0.003)


@pytest.mark.parametrize("model", ["constant", "field"])
def test_backtest_of_a_hundred_components(benchmark, model):
    readings = plant(100, 1, ages=(10, 14, 18))[1]
    arguments = {"initial": INITIAL, "error": ERROR, "model": model, "threads": 1}
    test = benchmark.pedantic(fc.thinning.backtest, (readings,), arguments, rounds=3)
    assert test.passed
    assert test.score < 1


@pytest.mark.parametrize("named", [107, 2000])
def test_spares_for_a_fit(race, named):
    """The peer gets each component's chances from flawcast, and sums the mixture in NumPy."""
    fit = fc.thinning.fit(plant(named, 1)[1], INITIAL, ERROR)
    plain = fit.model.update(fit.readings)

    def peer():
        masses = 0
        for theta, weight in zip(*fit._posterior, strict=True):
            known = dataclasses.replace(plain, _theta=theta)
            below = known.failure_probability(HORIZONS, limit=LIMIT).to_numpy()
            masses += weight * reference.poisson_binomial(np.diff(below, prepend=0).T)
        return (masses.cumsum(axis=1) < 0.95).sum(axis=1)

    ours, theirs = race(lambda: plan_of(fit).spares(), peer, target=3, peer_rounds=1)
    assert ours["total"].to_numpy() == pytest.approx(theirs, abs=1)


@pytest.mark.skipif(not hasattr(stats, "poisson_binom"), reason="needs SciPy 1.15")
@pytest.mark.parametrize("named", [480, 3000])
def test_counts_with_known_parameters(race, named):
    known = MODEL.update(plant(named, 1)[1])

    def peer():
        due = np.diff(known.failure_probability(HORIZONS, limit=LIMIT), prepend=0).T
        return [stats.poisson_binom.cdf(round(each.sum()), each) for each in due]

    def ours():
        plan = plan_of(known)
        return [plan.count(year).cdf(round(n)) for year, n in plan.expected["feeders"].items()]

    found, expected = race(ours, peer, target=2)
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("named", [480, 5000])
def test_cost_distribution(race, named):
    known = MODEL.update(plant(named, 1)[1])
    worth = np.append(1.1 ** (2010 - OUTAGES), 0)

    def peer():
        random, below = np.random.default_rng(0), known.failure_probability(HORIZONS, limit=LIMIT)
        costs = sum(worth[np.searchsorted(row, random.random(20_000))] for row in below.to_numpy())
        return np.quantile(costs, 0.95)

    ours, theirs = race(lambda: plan_of(known).economics(1, 0.1).cost().ppf(0.95), peer, target=3)
    assert ours == pytest.approx(theirs, rel=0.002)


@pytest.mark.parametrize("named", [107, 1000])
def test_ranking(race, named):
    readings = plant(named, 1)[1]
    ours, theirs = race(
        lambda: plan_of(MODEL.update(readings)).economics(1, 0.1).inspections(5).table(),
        lambda: reference.worth_by_grid(readings, reference.booking_costs(1, 5, 0.1)),
        target=20,
        peer_rounds=1,
    )
    found = ours.sort_values("component")["saving"].to_numpy()
    assert found == pytest.approx(theirs, rel=0.02, abs=1e-3)
