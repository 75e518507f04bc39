"""A study's [thinning.NAME] against the library called directly, and against known values."""

import pandas as pd
import pytest
from scipy import stats
from study_reference import FROZEN, THINNING, both_ways, run, written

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
    found = fc.study.run(written(tmp_path, THINNING, "horizon = 40\nforecasts = 4"))["thinning.a"]
    drawn = [figure.caption.partition(":")[0] for figure in found._figures[:-1]]
    assert drawn == list(found.table().index[:4])
    assert "the first 4 of the" in found.findings[-1]
