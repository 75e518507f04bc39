"""The depth families and their average, against brute force, closed forms and their own draws."""

import json
import pickle

import numpy as np
import pytest
from pitting_reference import POD, simulate
from scipy import stats

import flawcast as fc
from flawcast.pitting import ess_bulk

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")

LISTING = {"resolution": 0.01, "report_threshold": 0.1}
READINGS = simulate(np.random.default_rng(1), 120, 15, 2, **LISTING).readings
FAMILIES = ["weibull", "lognormal", "two-weibull"]


def sample(depths=READINGS, **options):
    usual = {"pod": POD, "error": 0.05, "seed": 1, "draws": 1000, "family": "average", **LISTING}
    return fc.pitting.sample(depths, **usual | options)


@pytest.fixture(scope="module")
def average():
    return sample(coverage=0.6)


def survival(family, draws, depth):
    """For each draw, by SciPy."""
    if family == "weibull":
        return np.exp(-draws["gamma"] * depth ** draws["beta"])
    if family == "lognormal":
        return stats.lognorm.sf(depth, draws["sigma"], scale=draws["median"])
    first = stats.weibull_min.sf(depth, draws["shape"], scale=draws["scale"])
    second = stats.weibull_min.sf(depth, draws["deep_shape"], scale=draws["deep_scale"])
    return first + draws["deep_share"] * (second - first)


def assert_mean(values, expected):
    """Within 4 standard errors of the draws and of a quadrature that is worth 2,000 more."""
    error = values.std() * np.sqrt(1 / ess_bulk(1.0 * values) + 1 / 2000)
    assert values.mean() == pytest.approx(expected, abs=4 * error)


@pytest.mark.parametrize("family", FAMILIES)
def test_quadrature_agrees_with_the_chains(average, family):
    pits = average.families[family]
    draws, table = pits.draws, pits.table(confidence=0.8)
    for name, values in draws.items():
        for column, level in (("lower", 0.1), ("estimate", 0.5), ("upper", 0.9)):
            assert_mean(values <= table.loc[name, column], level)
    assert_mean(survival(family, draws, pits.depth().ppf(0.7)), 0.3)
    deepest = pits.max_depth(inspected=False).ppf(0.9)
    assert_mean(np.exp(-draws["lambda"] * survival(family, draws, deepest)), 0.9)
    leaks = -np.expm1(-draws["lambda"] * survival(family, draws, 1.0))
    assert_mean(leaks, pits.leak_probability(inspected=False))
    assert_mean(leaks <= table.loc["leak_probability", "upper"], 0.9)
    assert_mean(READINGS.size + pits.missed() <= table.loc["count", "upper"], 0.9)
    depth = pits.max_depth(inspected=True).ppf(0.6)
    assert pits.count(depth).pmf(0) == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize("family", [*FAMILIES[1:], "average"])
def test_true_depths_give_the_deepest_pit_when_no_deep_pit_is_missed(family):
    pits = sample(family=family)
    deepest = pits.true_depths().max(axis=1)
    assert stats.kstest(deepest, pits.max_depth(inspected=True).cdf).pvalue > 0.001


def test_average_weights_the_families_own_answers(average):
    weights = np.array([average.weights[name] for name in FAMILIES])
    assert weights.sum() == pytest.approx(1)
    alone = [sample(coverage=0.6, family=name) for name in FAMILIES]
    for name, own in zip(FAMILIES, alone, strict=True):
        assert average.families[name].summary() == own.summary()
        assert own.leak_range(inspected=True) == (own.leak_probability(inspected=True),) * 2
    depths = [0.5, 0.7, 1.0]
    for inspected in (True, False):
        tails = np.array([own.max_depth(inspected=inspected).sf(depths) for own in alone])
        assert average.max_depth(inspected=inspected).sf(depths) == pytest.approx(
            weights @ tails, rel=1e-3
        )
        assert average.leak_range(inspected=inspected) == pytest.approx(
            (tails[:, -1].min(), tails[:, -1].max())
        )
    middle = average.count().median()
    assert weights @ [own.count().cdf(middle) for own in alone] == pytest.approx(0.5, abs=0.02)
    assert_mean(average.draws["lambda"] <= average.table().loc["lambda", "estimate"], 0.5)


def test_average_shows_each_family_and_the_leak_as_a_range(average):
    lines, table = average.summary().splitlines(), average.family_table()
    for name, bound in table["max_depth_inspected_95"].items():
        assert f"{100 * bound:.3g} %" in next(line for line in lines if line.startswith(name))
    assert sum(line.startswith("Leak") and " to " in line for line in lines) == 2
    data = json.loads(json.dumps(average.to_dict(), allow_nan=False))
    assert data["leak_range"] == [table["leak_probability"].min(), table["leak_probability"].max()]
    assert pickle.loads(pickle.dumps(average)).summary() == average.summary()


def test_two_populations_are_recovered_and_rule_out_the_other_families():
    random = np.random.default_rng(2)
    parts = [(9700, 0.2**-2.2, 2.2), (300, 0.55**-3, 3)]
    pits = sample(np.concatenate([simulate(random, *part, **LISTING).readings for part in parts]))
    assert pits.weights["two-weibull"] > 0.99
    table = pits.families["two-weibull"].table(confidence=0.999)
    truth = {"scale": 0.2, "shape": 2.2, "deep_scale": 0.55, "deep_shape": 3, "deep_share": 0.03}
    for name, value in truth.items():
        assert table.loc[name, "lower"] < value < table.loc[name, "upper"]
    low, high = pits.leak_range(inspected=False)
    assert high < 1.02 * low  # families without weight do not widen it
    assert pits.summary().startswith("Valid")
    assert "a Weibull with this POD and error does not fit" in pits.families["weibull"].summary()


@pytest.mark.kernel
def test_lognormal_with_exact_sizing_is_the_normal_theory_posterior():
    depths = np.random.default_rng(3).lognormal(np.log(0.15), 0.5, 30)
    settings = {"pod": fc.pod.Constant(1), "error": 0, "family": "lognormal", "seed": 1}
    one, many = (fc.pitting.sample(depths, threads=n, **settings).table() for n in (1, 3))
    assert one.equals(many)
    logs, levels = np.log(depths), [0.5, 0.025, 0.975]
    centre = stats.t.ppf(levels, 29, logs.mean(), logs.std(ddof=1) / 30**0.5)
    sigma = np.sqrt(30 * logs.var() / stats.chi2.isf(levels, 29))
    np.testing.assert_allclose(np.log(one.loc["median"]), centre, atol=0.025)
    np.testing.assert_allclose(one.loc["sigma"], sigma, rtol=0.04)


@pytest.mark.kernel
def test_threads_change_no_bit_of_the_mixture():
    options = {"family": "two-weibull", "draws": 20, "chains": 2}
    one, many = (sample(READINGS[:4], threads=n, **options) for n in (1, 3))
    assert one.leak_probability(inspected=True) == many.leak_probability(inspected=True) > 0
    np.testing.assert_array_equal(one.draws["deep_share"], many.draws["deep_share"])


@pytest.mark.parametrize(
    ("depths", "options"),
    [
        ([], {"coverage": 0.3}),
        ([0.3] * 50, {"error": 0}),
        ([0.12, 0.2, 0.25, 0.3, 0.18, 2.5], {}),
        ([-0.04, 0, 0.01, 0.02, 0.03], {"report_threshold": None, "pod": fc.pod.Constant(0.7)}),
        (READINGS, {"prior": fc.pitting.Prior.case_study()}),
    ],
    ids=["none", "all alike", "far through the wall", "around zero", "improper count"],
)
def test_odd_lists_give_sound_averages(depths, options):
    pits = sample(depths, **options)
    assert not [each for each in pits.warnings if isinstance(each, fc.ConvergenceWarning)]
    assert sum(pits.weights.values()) == pytest.approx(1)
    bound = pits.max_depth(inspected=True).ppf(0.95)
    own = pits.family_table()["max_depth_inspected_95"]
    assert own.min() - 1e-4 <= bound <= own.max() + 1e-4
    assert bound > max(depths, default=0) - 0.05
    assert pits.count().median() >= len(depths)


def test_outages_show_the_range_of_each_leak_probability():
    lists = {"A": READINGS, "B": READINGS[:20]}
    outages = fc.pitting.compare(lists, pod=POD, error=0.05, family="average", seed=1, **LISTING)
    row = outages.table().loc["B"]
    assert row["leak_probability_low"] < row["leak_probability"] < row["leak_probability_high"]
    assert " to " in outages.summary().splitlines()[4][-22:]


@pytest.mark.parametrize("family", ["two-weibull", "average"])
def test_figures_show_the_family(average, family):
    pits = average.families.get(family, average)
    assert fc.plot.pitting.chains(pits).shape == (len(pits.draws), 2)
    lines = fc.plot.pitting.tail(pits).lines
    assert len(lines) == (5 if family == "average" else 2)
    assert lines[0].get_ydata()[0] == pytest.approx(READINGS.size, rel=0.02)


def test_other_methods_and_names_are_refused():
    with pytest.raises(fc.InputError, match="family='average' needs 'collapsed'"):
        sample(method="gibbs")
    with pytest.raises(fc.InputError, match="family is 'gumbel', but must be one of 'weibull'"):
        sample(family="gumbel")


@pytest.mark.slow
@pytest.mark.parametrize(("truth", "least"), [("Weibull", 0.93), ("1 % deeper", 0.86)])
def test_averaged_bound_holds(truth, least):
    """A short run, which allows two standard errors. The script gives the figures themselves."""
    from pit_family_coverage import coverage

    held, bounds, _ = coverage(truth, 120, families=["average"])
    assert held["average"][0] >= least - 2 * np.sqrt(least * (1 - least) / 120)
    assert bounds["average"][0] < 0.72
