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


GROWING = "outage,pit,depth (%)\n" + "".join(
    f"{2016 + 2 * k},P{i},{12 + i + 3 * k + (7 * i + 5 * k) % 6}\n"
    for k in range(3)
    for i in range(24)
)
AHEAD = PITS.replace("pits.csv", "growing.csv").replace("0.8", "0.95")
FLAGS = ["--pod", "constant:0.95", "--error", "3%", "--draws", 300, "--chains", 2]


@pytest.mark.slow
def test_the_forecast_of_a_command_its_study_and_the_library_agree(cli, tmp_path):
    (tmp_path / "growing.csv").write_text(GROWING)
    flags = ["--run", 3, "--limit", "55%", "--repair-depth", "43%", "--rate-factor", 1.2]
    flags += ["--initiation", "1,2%", "--revisit", "--at", "2018:error=4%,-1%"]
    keys = """repair_depth = 0.43
    outages.2018.error = { law = "normal", sd = 0.04, bias = -0.01 }
    [pits.b.forecast]
    run = 3
    limit = 0.55
    rate_factor = 1.2
    initiation = { rate = 1, scale = 0.02 }
    revisit = true"""
    printed, results = both_ways(
        cli, tmp_path, ["pits", "growing.csv", *FLAGS, *flags], AHEAD, keys
    )
    found = results["pits.b"]
    assert printed["assessment"] == found.to_dict()["details"]["assessment"]
    ahead = fc.pitting.forecast(
        fc.read_pits(tmp_path / "growing.csv"),
        pod=fc.pod.Constant(0.95),
        error=[0.03, fc.sizing.Calibration(-0.01, 1, 0.04), 0.03],
        resolution=0.01,
        repair_depth=0.43,
        revisit=True,
        initiation=fc.pitting.Initiation(1, 0.02),
        rate_factor=1.2,
        chains=2,
        seed=0,
    )
    assert found.headline["run_length"] == ahead.run_length(0.55)
    assert printed["assessment"]["to_repair"] == list(ahead.repairs(3, 0.55)) != []
    assert found.table("holdout")["observed"].iloc[0] == 24
    assert list(found.table("pod_sensitivity").index) == ["stated", "better", "worse"]
    now, later = found.decisions
    assert re.match(r"\d pits? reads? 43 % of the wall or deeper; the deepest is P2", now.risk)
    assert (later.level, "Or shorten the run to" in later.action) == ("plan", True)


def test_one_outage_with_stated_growth_and_a_burst(cli, tmp_path):
    (tmp_path / "line.csv").write_text("pit,depth (%),length (mm)\nA,60,600\nB,62,20\nC,20,90\n")
    command = ["pits", tmp_path / "line.csv", *FLAGS, "--run", 1]
    assert "needs --growth and --initiation" in cli(*command).err
    pipe = "diameter=610,wall=8.74,pressure=9.5,method=dnv,uts=520"
    done = cli(*command, "--growth", "1%", "--initiation", 0, "--pipe", pipe)
    assert done.out.startswith("In service and read at or past the limit: A. ")
    assert "DNV-RP-F101, with a tensile strength of 520 MPa" in done.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--limit", "60%"], "--limit needs --run"),
        (["--run", 2, "--outage", 2019], "--outage cannot be given with a forecast"),
        (["--run", 2, "--pipe", "wall=8"], "--pipe diameter is missing"),
        (["--run", 0], "--run is 0.0, but must be greater than 0"),
        (["--family", "average", "--method", "gibbs"], "needs --method to be 'collapsed'"),
        (["--at", "2019"], "like 2018:coverage=50%"),
        (["--at", "2019:time=3"], "is used only by a forecast"),
        (["--run", 2, "--at", "2019:time=3", "--at", "2023:time=1"], "out of order"),
    ],
)
def test_bad_flags_of_a_forecast(cli, flags, message):
    done = cli("pits", FROZEN / "pits.csv", *FLAGS, *flags)
    assert (done.code, message in done.err) == (2, True), done.err


def test_format_2_averages_the_families_and_judges_a_leak_by_the_high_end(tmp_path):
    keys = PITS.replace("pits.csv", "latest.csv") + "coverage = 0.3\n"
    depths = fc.read_pits(FROZEN / "pits.csv").by_outage(new_only=False)["2023"]
    np.savetxt(tmp_path / "latest.csv", depths, "%.2f", header="depth (fraction)", comments="")
    options = {"pod": fc.pod.Constant(0.8), "error": 0.03, "resolution": 0.01, "coverage": 0.3}
    pits = fc.pitting.sample(depths, family="average", seed=0, **options)
    mean, high = pits.leak_probability(inspected=True), pits.leak_range(inspected=True)[1]
    study = tmp_path / "two.toml"
    study.write_text(f"format = 2\n{keys}leak_limit = {(mean + high) / 2}\n")
    found = fc.study.run(study, figures=False)["pits.b"]
    (decision,) = found.decisions
    assert found.headline["leak_probability_high"] == pytest.approx(high, rel=1e-3)
    assert "depending on the depth family; the higher figure is above" in decision.risk
    assert decision.level == "act"
    assert list(found.table("families").index) == ["weibull", "lognormal", "two-weibull"]


def test_a_reading_through_the_wall_comes_first_and_no_tail_is_quoted(tmp_path):
    rows = "".join(f"P{i},{10 + i}\n" for i in range(20))
    keys = PITS.replace("pits.csv", "own.csv") + "leak_limit = 0.9\n"
    (tmp_path / "own.csv").write_text(f"pit,depth (%)\n{rows}X,100\n")
    (decision,) = run(tmp_path, keys)["pits.b"].decisions
    assert (decision.level, decision.measured) == ("act", True)
    assert decision.risk.startswith("1 pit reads through the wall; the deepest is X")
    (tmp_path / "own.csv").write_text(f"pit,depth (%)\n{rows}")
    assert "a leak is < 1e-4," in run(tmp_path, keys)["pits.b"].decisions[0].risk
