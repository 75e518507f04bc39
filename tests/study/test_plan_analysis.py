"""A study's [plan.NAME] against the library called directly, and against known values."""

import pytest
from scipy import stats
from study_reference import FROZEN, PLAN, THINNING, both_ways, run

import flawcast as fc

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


@pytest.fixture(scope="module")
def fit():
    readings = fc.read_readings(FROZEN / "walls.csv", columns={"component": "Tag"})
    return fc.thinning.fit(readings, 6.5, 0.08)


def test_a_plan_on_a_fit_names_its_components(tmp_path, fit):
    found = run(tmp_path, THINNING, PLAN)["plan.d"]
    group, clock = fc.planning.Group("g", fit, 20, 3.0), fc.planning.Calendar(2026, 18)
    plan = fc.planning.replacements(group, [2027, 2031], 2035, clock)
    assert found.table()["expected"].tolist() == plan.expected["g"].tolist()
    assert found.table()["spares"].tolist() == plan.spares()["total"].tolist()
    worst = fit.table(3).index[0]
    assert worst in found.decisions[0].action
    assert found.table("schedule").loc[worst, "outage"] == 2027


def test_the_refurbishment_papers_costs(tmp_path):
    groups = "".join(
        f"""[plan.p.groups."{name}"]
        rate = {{ distribution = "norm", mean = {rate}, sd = 0.02 }}
        initial = {{ distribution = "norm", mean = {wall}, sd = {sd} }}
        count = {count}\nlimit = {limit}\n"""
        for name, rate, wall, sd, count, limit in (
            ("2 in", 0.09, 5.34, 0.16, 90, 2.75),
            ("2.5 in", 0.135, 7.0, 0.21, 390, 3.33),
        )
    )
    plan = """[plan.p]
        calendar = { year = 2010, age = 15.37, capacity = 0.972 }
        outages = { first = 2012, last = 2045, every = 3 }
        until = 2048\nend = 2045\nunit_cost = 1e6\ndiscount = 0.1\nrefurbishment_cost = 2e5\n"""
    found = run(tmp_path, plan, groups)["plan.p"]
    assert found.headline["npv"] == pytest.approx(176.05e6, abs=0.01e6)
    assert found.headline["break_even"] == pytest.approx(585e3, abs=1e3)
    assert found.decisions[1].action.startswith("Refurbish in 2015")
    assert "68.8 million" in found.decisions[1].action


@pytest.mark.parametrize("outages", ["4", "2030:2034:4", "2030,2034"])
def test_the_command_and_its_study_agree(cli, tmp_path, outages):
    command = ["plan", "walls.csv", "--column", "component=Tag", "--initial", 6.5, "--limit", 3]
    command += [
        "--error",
        0.08,
        "--count",
        20,
        "--year",
        2026,
        "--until",
        2038,
        "--family",
        "gamma",
    ]
    command += ["--group", "name=h,count=9,rate=0.1,rate-sd=0.05,limit=3", "--outages", outages]
    plan = PLAN.replace("2027, 2031", "2030, 2034").replace("2035", "2038")
    plan += "groups.h = { rate = { distribution = 'gamma', mean = 0.1, sd = 0.05 }, count = 9, "
    plan += "limit = 3 }\nunit_cost = 5\ndiscount = 0.1"
    command += ["--unit-cost", 5, "--discount", 0.1]
    printed, results = both_ways(cli, tmp_path, command, THINNING, "family = 'gamma'", plan)
    found = results["plan.d"]
    assert printed["economics"]["npv"] == found.headline["npv"]
    assert printed["spares"]["each_outage"]["total"] == found.table()["spares"].tolist()
    thinner = stats.gamma(4, scale=0.025).sf(3 / 30)  # by age 30, in 2038
    assert sum(printed["plan"]["expected"]["h"]) == pytest.approx(9 * thinner)


def test_a_refurbishment_saves_the_inspections(cli, tmp_path):
    command = ["plan", "walls.csv", "--column", "component=Tag", "--initial", 6.5, "--limit", 3]
    command += ["--error", 0.08, "--count", 20, "--year", 2026, "--outages", "2027,2031"]
    command += ["--unit-cost", 5, "--discount", 0.1, "--refurbishment-cost", 1]
    command += ["--inspection-cost", 30, "--inspection-cost-after", 10]
    prices = "unit_cost = 5\ndiscount = 0.1\nrefurbishment_cost = 1\n"
    inspections = "inspection_cost = 30\ninspection_cost_after = 10"
    printed, results = both_ways(cli, tmp_path, command, THINNING, PLAN, prices, inspections)
    found, without = results["plan.d"], run(tmp_path, THINNING, PLAN, prices)["plan.d"]
    worth = 1.1**-1 + 1.1**-5
    assert found.headline["npv"] == printed["economics"]["npv"]
    assert found.headline["npv"] == pytest.approx(without.headline["npv"] + 30 * worth)
    assert printed["refurbishment"]["inspection_saving"] == pytest.approx(20 * worth)
    assert "of inspections avoided" in found.decisions[1].action


@pytest.mark.parametrize(
    ("last", "level", "words"),
    [(6.3, "act", "Measured at or past the limit"), (6.8, "plan", "Taken at face value")],
)
def test_what_was_measured_outranks_the_model(tmp_path, last, level, words):
    (tmp_path / "own.csv").write_text(f"CML,Age,Thickness\nA,18,7.5\nX,13,7.7\nX,18,{last}")
    keys = "[thinning.a]\nfile = 'own.csv'\ninitial = 8\nerror = 0.3\nlimit = 6.4\n"
    keys += "rate = { distribution = 'lognorm', mean = 0.03, sd = 0.003 }"
    found = run(tmp_path, keys, PLAN)["plan.d"]
    assert found.headline["replacements"] < 0.001
    (decision,) = found.decisions
    assert (decision.level, decision.measured) == (level, True)
    assert decision.risk.startswith(words)
    assert "No replacement" not in decision.action
    assert found.table("schedule").index.tolist() == (["X"] if level == "act" else [])
