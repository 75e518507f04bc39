"""The longest run, the repairs, and the checks on a history whose truth is known."""

import json
from itertools import combinations

import numpy as np
import pytest

import flawcast as fc

histories = pytest.importorskip("pit_histories", reason="needs the repository's tools")
INSPECTION, TRUTHS, simulate = histories.INSPECTION, histories.TRUTHS, histories.simulate
QUICK = {**INSPECTION, "repair_depth": 0.4, "draws": 128, "seed": 1}
KNOWN = {
    "population": fc.pitting.Population(20, 0.2, 2),
    "growth": fc.pitting.Growth(0.03, 0.5, 0.5),
    "initiation": fc.pitting.Initiation(2),
}
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def messages(result, kind=fc.FlawcastWarning):
    found = [x for x in result.warnings if not isinstance(x, fc.ConvergenceWarning)]
    return " ".join(str(each) for each in found if isinstance(each, kind))


@pytest.fixture(scope="module")
def ahead():
    listed = fc.read_pits(fc.examples.path("pits_growing.csv"))
    return fc.pitting.forecast(listed, **INSPECTION, repair_depth=0.4, seed=1)


def test_the_example_is_what_its_script_makes_and_its_forecast_holds(ahead):
    text, later = histories.example()
    assert fc.examples.path("pits_growing.csv").read_text("utf-8") == text
    assert ahead.warnings == ()
    assert ahead.holdout().held
    low, high = ahead.table().loc["rate", ["lower", "upper"]]
    assert low < 0.016 * np.exp(0.6**2 / 2) < high
    assert later.max() < ahead.max_depth(2).ppf(0.95) < 1.5 * later.max()
    fewest, most = ahead.count(0.4, run=2).interval(0.99)
    assert fewest <= (later > 0.4).sum() <= most
    assert json.loads(json.dumps(ahead.to_dict(), allow_nan=False))["holdout"]["held"]
    assert ahead.summary().startswith("Valid: after 2 years more")


@pytest.mark.parametrize(("limit", "allowed"), [(0.6, 0.05), (1.0, 1e-3), (0.5, 0.5)])
def test_the_longest_run_just_meets_its_limit(ahead, limit, allowed):
    longest = ahead.run_length(limit, allowed)
    at, past = ahead.risk([longest, 1.002 * longest], limit)["probability"]
    assert at <= allowed < past


def test_runs_of_zero_and_of_no_end(ahead):
    assert ahead.run_length(0.3) == 0
    still = {"growth": fc.pitting.Growth(0), "initiation": fc.pitting.Initiation(0)}
    assert fc.pitting.forecast([0.2, 0.3], **QUICK, **still).run_length() == np.inf
    with pytest.warns(fc.RangeWarning, match="twice the longest past cycle of 2 years"):
        ahead.leak_probability(run=4.1)


def test_the_sources_add_up(ahead):
    means = [ahead.count(0.4, run=2, source=x).mean() for x in ("listed", "missed", "new")]
    assert ahead.count(0.4, run=2).mean() == pytest.approx(sum(means), rel=1e-9)
    total, *parts = ahead.risk([2], 0.6).iloc[0]
    assert max(parts) < total < sum(parts)


def test_a_factor_on_the_rate_is_a_longer_run_for_old_pits(ahead):
    faster = ahead.assuming(rate_factor=1.5)
    for source in ("listed", "missed"):
        expected = ahead.probability(0.6, 3, source=source)
        assert faster.probability(0.6, 2, source=source) == pytest.approx(expected)
    assert faster.count(run=2, source="new").mean() == ahead.count(run=2, source="new").mean()


def test_no_smaller_set_of_repairs_will_do():
    columns = {
        "time": [0] * 6 + [2] * 6,
        "pit": list("abcdef") * 2,
        "depth": [0.40, 0.2, 0.38, 0.3, 0.45, 0.35, 0.42, 0.44, 0.47, 0.3, 0.45, 0.41],
    }
    known = {key: KNOWN[key] for key in ("population", "initiation")}
    ahead = fc.pitting.forecast(columns, **INSPECTION, **known, draws=64, seed=1)
    repairs = ahead.repairs(run=2, limit=0.6, probability=0.1)
    assert 1 < len(repairs.pits) < 6
    assert ahead.assuming(repaired=repairs).probability(0.6, 2) == pytest.approx(repairs.after)
    assert repairs.after <= 0.1 < repairs.before
    for fewer in combinations("abcdef", len(repairs.pits) - 1):
        assert ahead.assuming(repaired=fewer).probability(0.6, 2) > 0.1
    assert list(repairs.table()["pit"]) == list(repairs)


def test_when_no_plugging_can_help(ahead):
    repairs = ahead.repairs(run=4, limit=0.5)
    assert (repairs.possible, repairs.pits) == (False, None)
    assert repairs.summary().startswith("No plugging or repair can")
    bare = ahead.assuming(repaired=repairs.table()["pit"])
    assert bare.probability(0.5, 4) == pytest.approx(repairs.unlisted)
    assert bare.run_length(0.5) == repairs.longest_run
    with pytest.raises(fc.InputError, match="No plugging"):
        ahead.assuming(repaired=repairs)


def test_a_plug_takes_its_whole_tube_unless_repairs_are_local():
    columns = {
        "time": [0, 0, 0, 0, 2, 2],
        "tube": ["T1", "T1", "T2", "T2", "T2", "T2"],
        "pit": [1, 2, 1, 2, 1, 2],
        "depth": [0.5, 0.35, 0.3, 0.3, 0.39, 0.38],
    }
    ahead = fc.pitting.forecast(columns, **QUICK, **KNOWN)
    listed = ahead.listed(2, 0.45)
    assert sorted(listed.index[listed["in_service"]]) == ["T2 1", "T2 2"]
    assert ahead.repairs(2, 0.45, 0.2).pits == ("T2 1",)
    again = {key: [*columns[key], x] for key, x in zip(columns, (2, "T1", 2, 0.37), strict=True)}
    local = fc.pitting.forecast(again, **QUICK, **KNOWN)
    assert local.listed(2)["in_service"].sum() == 3


def test_a_reading_at_the_limit_outranks_the_model():
    ahead = fc.pitting.forecast({"pit": ["a", "b"], "depth": [0.5, 0.2]}, **INSPECTION, **KNOWN)
    assert ahead.probability(0.5, 0.1) < 0.5
    assert ahead.run_length(0.5, 0.5) == 0
    assert ahead.repairs(0.1, 0.5, 0.5).pits == ("a",)
    leaking = fc.pitting.forecast({"pit": ["a"], "depth": [1.0]}, **INSPECTION, **KNOWN)
    assert leaking.summary().startswith("In service and read as through the wall: a.")


@pytest.mark.parametrize("bias", [(0, -0.08, 0), (0, 0, -0.08), (0.08, 0, 0)])
def test_a_bias_between_outages_is_found_and_a_calibration_removes_it(bias):
    columns, _ = simulate(np.random.default_rng(3), TRUTHS["standing population"], bias=bias)
    with pytest.warns(fc.ModelWarning, match="sizing bias between outages"):
        fc.pitting.forecast(columns, **QUICK)
    errors = [fc.sizing.Calibration(each, 1, 0.05) for each in bias]
    table = fc.pitting.forecast(columns, **QUICK | {"error": errors}).bias()
    assert (table["shift"].abs() < 2.8 * table["standard_error"]).all()


def test_selection_alone_is_no_bias():
    """Pits first listed just above a high threshold read shallower the next time."""
    random = np.random.default_rng(1)
    true = 0.2 * random.weibull(2, 20_000)
    readings = (true + random.normal(0, 0.05, (2, true.size))).round(2)
    time, pit = np.nonzero([readings[0] >= 0.4, (readings >= 0.4).any(axis=0)])
    columns = {"time": 2 * time, "pit": pit, "depth": readings[time, pit]}
    options = {"pod": fc.pod.Constant(1), "report_threshold": 0.4, "repair_depth": None}
    ahead = fc.pitting.forecast(columns, **QUICK | options, revisit=True)
    assert ahead.bias()["change"].item() < -0.025
    assert messages(ahead) == ""
    assert ahead.table().loc["rate", "upper"] < 0.004


def test_the_holdout_shows_growth_that_sped_up():
    truth = histories.Truth(upset=3.0)
    depths = histories.true_depths(random := np.random.default_rng(0), truth, [6, 8, 10])
    readings = (depths + random.normal(0, 0.05, depths.shape)).round(2).clip(max=1)
    found = random.random(depths.shape) < histories.POD(np.nan_to_num(depths))
    pit, column = np.nonzero(found & (readings >= 0.1))
    columns = {"time": 2 * column, "pit": pit, "depth": readings[pit, column]}
    ahead = fc.pitting.forecast(columns, **QUICK | {"repair_depth": None})
    assert "worse than the outages before it forecast" in messages(ahead, fc.ModelWarning)
    assert "Doubtful: " in ahead.summary().splitlines()[0]
    row = ahead.holdout().table().loc[0.4]
    assert row["observed"] == (readings[found[:, 2], 2] >= 0.4).sum() > row["upper"]


def test_one_outage_warns_of_a_deeper_population():
    random = np.random.default_rng(0)
    true = 0.2 * random.weibull(2.2, 400)
    depths = (true + random.normal(0, 0.05, 400)).round(2)
    depths = depths[(depths >= 0.1) & (random.random(400) < histories.POD(true))]
    stated = {key: KNOWN[key] for key in ("growth", "initiation")}
    assert messages(fc.pitting.forecast(depths, **QUICK, **stated)) == ""
    with pytest.warns(fc.ModelWarning, match="may understate the deepest pit"):
        fc.pitting.forecast([*depths, 0.62, 0.75], **QUICK, **stated)


def test_deep_pits_that_vanish_are_named():
    columns, _ = simulate(np.random.default_rng(0), TRUTHS["standing population"])
    ahead = fc.pitting.forecast(columns, **QUICK | {"repair_depth": None})
    assert "If they were plugged" in messages(ahead, fc.DataWarning)
    with pytest.raises(fc.InputError, match="at least three outages"):
        fc.pitting.forecast([0.2], **QUICK, **KNOWN).holdout()


def test_the_pod_sensitivity_is_a_fresh_fit():
    columns, _ = simulate(np.random.default_rng(0), TRUTHS["rising initiation"])
    ahead, other = fc.pitting.forecast(columns, **QUICK), fc.pod.Logistic(-4, 20)
    table = ahead.pod_sensitivity(2, 0.6, curves={"other": other})
    direct = fc.pitting.forecast(columns, **QUICK | {"pod": other})
    assert list(table["probability"]) == [x.probability(0.6, 2) for x in (ahead, direct)]
    known = fc.pitting.forecast([0.2, 0.25], **QUICK, **KNOWN)
    risks = known.pod_sensitivity(2, 0.5)["probability"]
    assert risks["better"] < risks["stated"] < risks["worse"]


def test_the_plot_marks_the_longest_run(ahead):
    ax = fc.plot.pitting.risk(ahead, limit=0.6, run=2)
    lines = {line.get_label().split(",")[0]: line for line in ax.lines}
    assert lines["Longest run"].get_xdata() == [ahead.run_length(0.6)]
    runs, risks = lines["All pits"].get_data()
    assert risks[20] == pytest.approx(ahead.probability(0.6, runs[20]))


@pytest.mark.slow
@pytest.mark.parametrize("name", list(TRUTHS)[:6])
def test_the_bound_on_the_deepest_pit_holds(name):
    """A short run of tools/calibrate_pit_growth.py, whose full table is in the manual."""
    found = pytest.importorskip("calibrate_pit_growth").calibration(TRUTHS[name], 30)
    assert found["held"] >= 0.9
    assert found["ratio"] <= 1.5 or TRUTHS[name].coverage < 1
