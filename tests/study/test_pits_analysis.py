"""A study's [pits.NAME] against the library called directly, and against known values."""

import re

import numpy as np
import pandas as pd
import pytest
from study_reference import FROZEN, PITS, both_ways, run, written

import flawcast as fc

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def test_a_trial_in_percent_serves_pits_and_one_in_mm_does_not(tmp_path):
    trial = pd.read_csv(FROZEN / "gauge.csv", comment="#") * 10
    trial.set_axis(["true (%)", "measured (%)"], axis=1).to_csv(tmp_path / "p.csv", index=False)
    results = run(tmp_path, PITS.replace("0.03", '{ trial = "p.csv" }'))
    sd = (trial["measured_mm"] - trial["true_mm"]).std() / 100
    assert f"sd {sd:.7g}" in results["pits.b"].assumptions["Sizing error"]
    study = written(tmp_path, PITS.replace("0.03", '{ trial = "gauge.csv" }'))
    assert "gauge.csv is in mm" in fc.study.run(study)["pits.b"].error


def test_the_pit_decision_counts_old_pits_that_are_listed_again(tmp_path):
    keys = "seed = 4\nrepair_depth = 0.47\nleak_limit = 1e-9\noutages.2019.coverage = 0.5"
    found = run(tmp_path, PITS, keys)["pits.b"]
    lists = fc.read_pits(FROZEN / "pits.csv").by_outage(new_only=False)
    settings = {"pod": fc.pod.Constant(0.8), "error": 0.03, "resolution": 0.01}
    settings |= {"draws": 300, "chains": 2}
    latest = fc.pitting.sample(lists["2023"], seed=5, **settings)
    first = fc.pitting.sample(lists["2019"], seed=4, coverage=0.5, **settings)
    assert found.headline["leak_probability"] == latest.leak_probability(inspected=True)
    assert found.table().loc["2019", "count"] == first.count().ppf(0.5)
    assert found.table().loc["2023", "listed"] == len(lists["2023"]) - 1
    assert found.table("listed").loc["P1900", "reading"] == 0.47
    (decision,) = found.decisions
    assert (decision.level, "P1900" in decision.action) == ("act", True)
    assert "above the limit" in decision.risk


def test_the_command_and_its_study_agree_on_each_outages_rounding(cli, tmp_path):
    depths = np.random.default_rng(0).weibull(2, (2, 20)) * 20 + 1
    rows = [f"2015,{x:.0f}" for x in depths[0]] + [f"2018,{x:.1f}" for x in depths[1]]
    (tmp_path / "mixed.csv").write_text("\n".join(["outage,depth (%)", *rows]))
    command = ["pits", "mixed.csv", "--pod", "constant:0.8", "--error", "3%", "--draws", 300]
    keys = PITS.replace("pits.csv", "mixed.csv")
    printed, results = both_ways(cli, tmp_path, [*command, "--chains", 2], keys)
    assert printed["outages"] == results["pits.b"].to_dict()["details"]["outages"]["outages"]
    steps = [each["inspection"]["resolution"] for each in printed["outages"].values()]
    assert (steps[0], bool(steps[1])) == (0.01, False)


@pytest.mark.parametrize("keys", ["", "leak_limit = 0.9"])
def test_no_all_clear_is_given_while_a_warning_stands(tmp_path, keys):
    found = run(tmp_path, PITS, "repair_depth = 0.9\ncaveats = ['the POD is a guess']\n", keys)
    (decision,) = found["pits.b"].decisions
    assert decision.level == "inform"
    assert "the POD is a guess" in decision.action
    assert not re.search("no repair|within (the )?limit", found.summary().lower())
