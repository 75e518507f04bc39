"""Plans from a field fit, against direct simulation of the model."""

import pickle

import calibrate_plans as plants
import numpy as np
import pytest
from calibrate_plans import AGES, ERROR, INITIAL, OUTAGES, TERMS, WORTH, plan, required_outages
from planning_reference import worth_of_reading
from scipy import stats

import flawcast as fc
from flawcast.planning import _shared_draws

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def fitted(count, seed, **changes):
    """A plant's fit, with its true terms stated."""
    random, terms = np.random.default_rng(seed), TERMS | changes
    readings = plants.readings(random, plants.walls(random, count, terms), terms)
    return fc.thinning.fit(readings, INITIAL, ERROR, model="field", power=1, threads=1, **terms)


def population(fit):
    return {"median": np.exp(fit.params["mu"]), "sigma": fit.params["sigma"]}


@pytest.fixture(scope="module")
def large():
    """So many readings, with no offsets, that the population is all but known."""
    return fitted(1500, 0, outage_sd=0)


@pytest.mark.slow
def test_counts_and_costs_of_uninspected_components_against_simulated_futures(large):
    random = np.random.default_rng(1)
    paces = np.exp(0.2 * stats.norm.ppf((np.arange(1500) + 0.5) / 1500))
    required = np.array(
        [required_outages(plants.walls(random, 200, pace=p, **population(large))) for p in paces]
    )
    group = fc.planning.Group("rest", large, 200, plants.LIMIT, components=[])
    planned = fc.planning.replacements(group, OUTAGES, plants.UNTIL, plants.CALENDAR)
    for index in (1, 2, 3):
        counts = (required <= index).sum(axis=1)
        found, points = planned.count(OUTAGES[index], cumulative=True), np.unique(counts)
        assert found.cdf(points) == pytest.approx((counts <= points[:, None]).mean(1), abs=0.03)
        assert planned.expected["rest"].cumsum().iloc[index] == pytest.approx(counts.mean(), 0.03)
    costs, levels = WORTH[required].sum(axis=1), [0.05, 0.5, 0.95]
    found = planned.economics(1, 0.1).cost().cdf(np.quantile(costs, levels))
    assert found == pytest.approx(levels, abs=0.025)


@pytest.mark.slow
def test_the_value_of_a_reading_against_weighted_simulated_walls(large):
    random, names = np.random.default_rng(2), list(range(6))
    paces = np.exp(0.2 * random.standard_normal((1_000_000, 1)))
    true = plants.walls(random, len(paces), pace=paces, **population(large))
    required, late = required_outages(true), np.tri(5, dtype=bool)
    costs = np.where(late, WORTH, 6 * WORTH[:, None])
    expected = []
    for name in names:
        seen = large.readings.thickness[large.readings.component == name]
        weights = np.exp(-0.5 * (((true[:, :3] - seen) / ERROR) ** 2).sum(axis=1))
        kept = np.flatnonzero(weights > 0.003 * weights.max())[:50_000]
        likely = weights[kept], true[kept, len(AGES)], required[kept]
        expected.append(worth_of_reading(*likely, costs, fc.sizing.Normal(ERROR)))
    group = fc.planning.Group("six", large, limit=plants.LIMIT, components=names)
    planned = fc.planning.replacements(group, OUTAGES, plants.UNTIL, plants.CALENDAR)
    table = planned.economics(1, 0.1).inspections(5).table().sort_values("component")
    assert max(expected) > 0.005
    assert table["saving"].to_numpy() == pytest.approx(expected, rel=0.15, abs=0.002)


@pytest.mark.parametrize("term", ["future_sd", "outage_sd"])
def test_what_components_share_widens_the_spares(term):
    readings, none = fitted(60, 3, outage_sd=0).readings, {"future_sd": 0, "outage_sd": 0}

    def spread(**terms):
        fit = fc.thinning.fit(readings, INITIAL, ERROR, model="field", power=1, **TERMS | terms)
        return plan(fit, 1000).count(OUTAGES[3], cumulative=True).std()

    assert spread(**none | {term: 0.3}) > 1.3 * spread(**none)


def test_mean_counts_are_the_expected_ones_and_need_not_be_stored(monkeypatch):
    fit = fc.thinning.fit(fitted(40, 4).readings, INITIAL, ERROR, model="field")
    stored = pickle.loads(pickle.dumps(plan(fit, 300)))
    for year, expected in stored.expected["pipes"].items():
        assert stored.count(year).mean() == pytest.approx(expected, rel=0.01, abs=0.01)
    monkeypatch.setattr(_shared_draws, "_MOST_KEPT", 0)
    monkeypatch.setattr(_shared_draws, "_CHUNK", 1000)
    assert plan(fit, 300).spares().equals(pickle.loads(pickle.dumps(stored)).spares())


@pytest.mark.slow
def test_spares_are_enough_as_often_as_promised():
    found = np.mean([plants.enough(seed, model="field", power=1) for seed in range(100)], axis=0)
    assert found == pytest.approx(0.95, abs=0.045)
