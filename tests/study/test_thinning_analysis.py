"""A study's [thinning.NAME] against the library called directly, and against known values."""

import json

import pandas as pd
import pytest
from scipy import stats
from study_reference import FROZEN, PLAN, THINNING, both_ways, run, written

import flawcast as fc
from flawcast._report import Drawing

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


@pytest.fixture(scope="module")
def fit():
    readings = fc.read_readings(FROZEN / "walls.csv", columns={"component": "Tag"})
    return fc.thinning.fit(readings, 6.5, 0.08)


def test_components_are_due_at_the_chosen_probability(tmp_path, fit):
    table = run(tmp_path, THINNING, "probability_limit = 0.2")["thinning.a"].table()
    for name, row in table.iterrows():
        assert fit.life(name, limit=3).cdf(row["due_age"]) == pytest.approx(0.2, abs=1e-6)
    assert table["time_left"].is_monotonic_increasing
    assert table["time_left"].tolist() == pytest.approx((table["due_age"] - 18).tolist())


@pytest.mark.parametrize(
    ("keys", "level", "age"),
    [
        ("", "inform", 0),
        ("horizon = 1", "accept", 19),
        ("horizon = 15", "plan", 33),
        ("age = 30", "act", 30),
    ],
)
def test_the_decision_names_those_over_the_limit(tmp_path, fit, keys, level, age):
    (decision,) = run(tmp_path, THINNING, keys)["thinning.a"].decisions
    over = fit.failure_probability([age], limit=3).iloc[:, 0] > 0.05
    assert decision.level == level
    assert over.any() == (level in ("act", "plan"))
    assert {name for name in over.index if name in decision.risk} == set(over.index[over])


def test_a_known_factor_on_predicted_rates_gives_the_closed_form(tmp_path):
    known = 'rate = { distribution = "lognorm", s = 0.2, scale = 1 }\npredicted.file = "rates.csv"'
    table = run(tmp_path, THINNING, known)["thinning.a"].table()
    predicted = pd.read_csv(FROZEN / "rates.csv", comment="#", index_col=0).iloc[:, 0]["E13"]
    assert table.loc["E13", "readings"] == 0
    due = 3.5 / (predicted * stats.lognorm(0.2).ppf(0.95))
    assert table.loc["E13", "due_age"] == pytest.approx(due, rel=1e-6)


@pytest.mark.parametrize(("unit", "ok"), [("mm/y", True), ("mils/y", False), ("mpy", False)])
def test_predicted_rates_in_other_units_are_refused(tmp_path, unit, ok):
    study = written(tmp_path, THINNING, 'predicted.file = "rates.csv"')
    rates = tmp_path / "rates.csv"
    rates.write_text(rates.read_text().replace("predicted rate", f"rate ({unit})"))
    error = fc.study.run(study, figures=False)["thinning.a"].error
    assert error is None if ok else "is in mil, but the readings are in mm" in error


def test_a_replaced_component_stays_out_when_rates_are_predicted():
    readings = fc.Readings(
        list("aabbcc"), [5, 9] * 3, loss=[0.5, 0.9, 0.6, 1.1, 0.3, 0.6],
        retired=["a"], age={"a": 9, "b": 9, "c": 12},
    )  # fmt: skip
    line = fc.fac.fit_line(readings, predicted=dict.fromkeys("abcd", 0.1), error=0.05)
    assert line.table(limit=3)["age"].to_dict() == {"b": 9, "c": 12, "d": 12}


def test_a_trial_is_converted_to_the_readings_unit(tmp_path):
    trial = pd.read_csv(FROZEN / "gauge.csv", comment="#")
    (trial / 25.4).set_axis(["true (in)", "measured (in)"], axis=1).to_csv(
        tmp_path / "inches.csv", index=False
    )
    results = run(tmp_path, THINNING.replace("0.08", '{ trial = "inches.csv" }'))
    sd = results["thinning.a"].details["assessment"]["model"]["error"]["sd"]
    assert sd == pytest.approx((trial["measured_mm"] - trial["true_mm"]).std(), rel=1e-6)


@pytest.mark.parametrize(
    ("flags", "keys"),
    [
        (["--family", "gamma"], "family = 'gamma'"),
        (
            ["--rate", 0.1, "--rate-sd", 0.03],
            "rate = { distribution = 'lognorm', mean = 0.1, sd = 0.03 }",
        ),
    ],
)
def test_the_command_and_its_study_agree(cli, tmp_path, flags, keys):
    command = ["thinning", "walls.csv", "--column", "component=Tag", "--initial", 6.5, "--limit", 3]
    command += ["--error", 0.08, "--horizon", 9, *flags]
    printed, results = both_ways(cli, tmp_path, command, THINNING, "horizon = 9\n", keys)
    found = results["thinning.a"]
    assert printed.items() >= found.to_dict()["details"]["assessment"].items()
    for column in ("life_p05", "probability_at_horizon", "rate_mean"):
        by_name = {row["component"]: row[column] for row in printed["components"]}
        assert by_name == found.table()[column].to_dict()


def test_the_report_draws_each_component_that_is_due(tmp_path, monkeypatch):
    monkeypatch.setattr(Drawing, "svg", lambda drawing: "")
    found = fc.study.run(written(tmp_path, THINNING, "horizon = 40\nforecasts = 5"))["thinning.a"]
    drawn = [figure.caption.partition(":")[0] for figure in found._figures[:-2]]
    assert drawn == list(found.table().index[:5])
    assert "show 5 of the" in found.findings[-1]
    assert found._figures[-1].caption.startswith("Backtest")


def survey(folder, rows, keys, header="CML,Age,Thickness (mm)"):
    """The analysis of a file with these rows."""
    (folder / "own.csv").write_text("\n".join([header, *(",".join(map(str, r)) for r in rows)]))
    return run(folder, f"[thinning.a]\nfile = 'own.csv'\n{keys}")["thinning.a"]


STEADY = [(f"P{i}", age, 8 - (0.03 + i / 2000) * age) for i in range(12) for age in (15, 20)]
KNOWN = "initial = 8\nerror = 0.3\nrate = { distribution = 'lognorm', mean = 0.033, sd = 0.005 }\n"


@pytest.mark.parametrize(
    ("readings", "horizon", "level", "words"),
    [
        ([(15, 7.5), (20, 6.4)], 1, "act", "Measured at or past the limit: X (6.4 mm against 6.4)"),
        ([(15, 6.3), (20, 7.3)], 1, "act", "Measured at or past the limit: X (6.3 mm"),
        ([(15, 7.7), (20, 6.8)], 3, "plan", "Taken at face value, the readings of X reach"),
        ([(15, 7.7), (20, 6.8)], 2, "accept", "None of 13 components"),
    ],
)
def test_what_was_measured_outranks_the_model(tmp_path, readings, horizon, level, words):
    rows = STEADY + [("X", *reading) for reading in readings]
    found = survey(tmp_path, rows, f"{KNOWN}limit = 6.4\nhorizon = {horizon}")
    assert found.table()["probability_at_horizon"].max() < 0.001
    (decision,) = found.decisions
    assert decision.level == ("inform" if level == "accept" and found.warnings else level)
    assert decision.risk.startswith(words)
    assert decision.measured == found.table()["measured"].iloc[0] == (level != "accept")
    assert found.headline["past_limit"] == (level == "act")
    assert level == "accept" or found.table().index[0] == "X"


def test_the_commands_name_a_reading_past_its_limit_first(cli, tmp_path):
    survey(tmp_path, [*STEADY, ("X", 20, 6.3)], f"{KNOWN}limit = 6.4")
    flags = [tmp_path / "own.csv", "--initial", 8, "--error", 0.3, "--limit", 6.4]
    flags += ["--rate", 0.033, "--rate-sd", 0.005]
    for command in (["thinning"], ["plan", "--year", 2025, "--outages", "2026,2027"]):
        first = cli(*command, *flags).out.splitlines()[0]
        assert first.startswith("Measured at or past the limit")
        assert "X" in first


def test_a_failed_backtest_stops_the_all_clear(tmp_path):
    rows = [(name, age, wall - 0.5 * (age == 20)) for name, age, wall in STEADY]
    keys = KNOWN.replace("0.3", "0.1") + "limit = 3\nhorizon = 2\n"
    found = survey(tmp_path, rows, keys)
    assert found.headline["backtest_unsafe"] == 1
    assert found.decisions[0].level == "inform"
    assert "in a backtest, 12 of the latest 12" in " ".join(map(str, found.warnings))
    assert "backtest" not in survey(tmp_path, rows, keys + "backtest = false").tables


def test_the_backtest_is_the_librarys_in_a_command_and_a_study(cli, tmp_path, fit):
    command = ["thinning", "walls.csv", "--column", "component=Tag", "--initial", 6.5]
    printed, results = both_ways(cli, tmp_path, [*command, "--error", 0.08, "--backtest"], THINNING)
    test = fc.thinning.backtest(fit.readings, 6.5, 0.08)
    assert printed["backtest"] == test.to_dict()
    assert results["thinning.a"].details["backtest"]["score"] == test.score
    assert (
        results["thinning.a"].table("backtest")["lower"].tolist() == test.table()["lower"].tolist()
    )
    once = survey(tmp_path, STEADY[::2], f"{KNOWN}limit = 3")
    assert "no component was inspected twice" in " ".join(once.findings)


PIPE = "pressure = 7, diameter = 114.3, allowable_stress = 138"


def test_the_limit_from_pressure(cli, tmp_path):
    command = ["thinning", "walls.csv", "--column", "component=Tag", "--initial", 6.5]
    command += ["--error", 0.08, "--pressure", 7, "--diameter", 114.3, "--allowable-stress", 138]
    keys = THINNING.replace("3.0", f"{{ {PIPE}, method = 'b31.3', joint_efficiency = 0.85 }}")
    command += ["--wall-formula", "B31.3", "--joint-efficiency", 0.85]
    printed, results = both_ways(cli, tmp_path, command, keys, PLAN)
    wall = pytest.approx(7 * 114.3 / (2 * (138 * 0.85 + 0.4 * 7)))
    assert printed["components"][0]["limit"] == wall
    assert results["thinning.a"].table()["limit"].max() == wall
    assert results["plan.d"].details["plan"]["groups"][0]["limit"] == wall
    assert printed["notes"][0] == results["thinning.a"].assumptions["Wall limit"]


@pytest.mark.parametrize(
    ("pipe", "words"),
    [
        (PIPE.replace("114.3", "24"), "very thick for a diameter of 24"),
        (PIPE.replace("138", "20000"), "pressure and stress are in one unit"),
        (PIPE, "replaces thicker ones in own.csv: P0 has 5 there"),
    ],
)
def test_a_suspect_limit_from_pressure_stops_the_all_clear(tmp_path, pipe, words):
    rows, keys = [(*row, 5) for row in STEADY], f"{KNOWN}horizon = 1\nlimit = {{ {pipe} }}"
    found = survey(tmp_path, rows, keys, "CML,Age,Thickness (mm),Tmin (mm)")
    assert found.decisions[0].level == "inform"
    assert words in found.decisions[0].action


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--pressure", 7], "--diameter is missing"),
        (["--pressure", 7, "--limit", 3], "either --limit, or --pressure"),
        (["--pressure", 7, "--diameter", 4.5, "--allowable-stress", 138], "--diameter is 4.5"),
        (["--model", "feild"], "--model is 'feild'"),
        (["--model", "constant", "--future-sd", 0], "--future-sd is an option of the field model"),
        (["--power", "yes"], "--power is 'yes', but must be a number or 'estimate'"),
        (["--change", "1/5/2019"], "--change is '1/5/2019'"),
        (["--model", "field", "--rate", 1, "--rate-sd", 1, "--error", 1], "a known --rate"),
    ],
)
def test_mistakes_name_their_flags(cli, flags, words):
    done = cli(
        "thinning", FROZEN / "walls.csv", "--column", "component=Tag", "--initial", 6.5, *flags
    )
    assert done.code == 2
    assert words in done.err


def test_a_limit_from_pressure_is_never_taken_for_a_loss(cli, tmp_path):
    (file := tmp_path / "loss.csv").write_text("CML,Age,Loss (mm)\nA,9,1\nB,9,2\nC,9,1.5")
    done = cli("thinning", file, "--pressure", 7, "--diameter", 114.3, "--allowable-stress", 138)
    assert "the readings are losses: give --initial" in done.err


def test_values_by_name_reach_a_replaced_components_earlier_life(tmp_path):
    rows = [(name, "2005-06-01", "1995-01-01", "", 5.4) for name in "ABC"]
    rows += [("A", "2015-06-01", "1995-01-01", "2010-01-01", 6.0)]
    rows += [(name, "2015-06-01", "1995-01-01", "", 4.5) for name in "BC"]
    keys = "initial = 6.5\nerror = 0.1\npredicted.rates = { A = 0.1, B = 0.1, C = 0.09 }\n"
    keys += (
        "limit = { pressure = 6, diameter = { A = 100, B = 80, C = 90 }, allowable_stress = 100 }"
    )
    found = survey(tmp_path, rows, keys, "CML,date,in service,replaced,thickness (mm)")
    assert found.table()["limit"].to_dict() == pytest.approx({"A": 3, "B": 2.4, "C": 2.7})


def format_2(folder, *parts):
    study = written(folder, *parts)
    study.write_text(study.read_text().replace("format = 1", "format = 2"))
    return fc.study.run(study, figures=False)


def test_format_2_takes_the_field_model_through_to_the_plan(tmp_path, fit):
    results = format_2(tmp_path, THINNING, PLAN)
    field = fc.thinning.fit(fit.readings, 6.5, 0.08, model="field")
    assert (
        results["thinning.a"].table()["life_p05"].to_dict() == field.table(3)["life_p05"].to_dict()
    )
    assert results["thinning.a"].details["backtest"]["model"] == "field"
    assert set(field.findings) <= set(results["thinning.a"].findings)
    group, clock = fc.planning.Group("g", field, 20, 3.0), fc.planning.Calendar(2026, 18)
    plan = fc.planning.replacements(group, [2027, 2031], 2035, clock)
    assert results["plan.d"].table()["spares"].tolist() == plan.spares()["total"].tolist()
    constant = format_2(tmp_path, THINNING, "model = 'constant'")["thinning.a"]
    assert constant.table()["life_p05"].to_dict() == fit.table(3)["life_p05"].to_dict()


def test_format_2_says_that_gev_error_costs_it_the_field_model(tmp_path):
    keys = THINNING.replace("0.08", "{ law = 'gev', shape = 0.05, loc = -0.04, scale = 0.07 }")
    keys += "horizon = 1\nbacktest = false\n"
    (decision,) = format_2(tmp_path, keys)["thinning.a"].decisions
    assert decision.level == "inform"
    assert "the constant-rate model was used" in decision.action
    chosen = format_2(tmp_path, keys, "model = 'constant'")["thinning.a"]
    assert "GEV" not in " ".join(map(str, chosen.warnings))
    with pytest.raises(fc.InputError, match="cannot take a GEV"):
        format_2(tmp_path, keys, "model = 'field'")


def test_the_field_models_flags_and_keys_reach_the_fit(cli, tmp_path, fit):
    command = ["thinning", "walls.csv", "--column", "component=Tag", "--initial", 6.5, "--limit", 3]
    command += ["--error", 0.08, "--future-sd", 0.1, "--change", 11, "--change", "20:1.5"]
    command += ["--initial-sd", 0, "--wander-sd", "estimate", "--outage-sd", 0.02, "--power", 1]
    keys = "model = 'field'\nfuture_sd = 0.1\nchanges = [11, { at = 20, factor = 1.5 }]\n"
    keys += "initial_sd = 0\nwander_sd = 'estimate'\noutage_sd = 0.02\npower = 1"
    printed, results = both_ways(cli, tmp_path, command, THINNING, keys)
    terms = {"initial_sd": 0, "wander_sd": "estimate", "outage_sd": 0.02, "power": 1}
    terms |= {"future_sd": 0.1, "changes": {11: None, 20: 1.5}}
    lives = fc.thinning.fit(fit.readings, 6.5, 0.08, model="field", **terms).table(3)["life_p05"]
    assert {row["component"]: row["life_p05"] for row in printed["components"]} == lives.to_dict()
    assert results["thinning.a"].table()["life_p05"].to_dict() == lives.to_dict()
    assert "The field model is used" in printed["notes"][0]


def test_dated_surveys_need_no_nominal_wall(cli, tmp_path):
    rows = ["CML,2014-06-01,2018-06-01,2022-06-01", "A,11.9,11.5,11.0", "B,9.0,8.2,7.4"]
    rows += ["C,10.1,9.9,9.8", "D,8.0,7.7,7.3", "E,12.6,12.0,11.5"]
    (file := tmp_path / "surveys.csv").write_text("\n".join(rows))
    done = cli("thinning", file, "--limit", 6, "--backtest", "--plots", tmp_path)
    assert done.out.startswith("Most urgent: B")
    for words in ("The field model is used, because", "after the first survey", "Backtest passed"):
        assert words in done.out
    first = json.loads(cli("thinning", file, "--limit", 6, "--json").out)["components"][0]
    assert first["remaining_life"] == pytest.approx(1.4 / 0.2, rel=0.01)
    assert first["remaining_p05"] < 7 < 1.3 * (first["life_median"] - first["age"]) < 14
    assert cli("thinning", file, "--limit", 6, "--model", "constant").code == 2


def test_a_component_that_cannot_be_forecast_stops_the_all_clear(tmp_path):
    rows = [*STEADY, ("X", "", "")]
    (decision,) = survey(tmp_path, rows, "limit = 3\nerror = 0.05\nhorizon = 1").decisions
    assert decision.level == "inform"
    assert decision.risk.startswith("None of 12 components")
    assert "no forecast for X" in decision.action
