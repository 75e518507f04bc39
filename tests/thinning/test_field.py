"""The field model as users meet it: its options, its words, and how well it forecasts."""

import functools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
import thinning_backtests
import thinning_plants
from scipy import stats
from thinning_plants import KINDS, Kind, simulate

import flawcast as fc

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")

PLAIN = simulate(Kind(), 1, 30)[0]
NAMES, AGES, WALLS = PLAIN.component, PLAIN.time, PLAIN.thickness
NO_TERMS = {"initial_sd": 0, "wander_sd": 0, "outage_sd": 0, "power": 1, "future_sd": 0}


def field(readings, *arguments, threads=1, **options):
    return fc.thinning.fit(readings, *arguments, model="field", threads=threads, **options)


@functools.cache
def plain():
    return field(PLAIN, 8.0, 0.2)


def lives(fit, limit=3.5):
    return fit.table(limit)[["life_p05", "life_median"]].sort_index().to_numpy()


@pytest.mark.parametrize(
    ("series", "terms", "expected", "loglik"),
    [
        (
            "Liners",
            {"wander_sd": 0},
            {"sigma": 0.2031, "error": 0.2846, "power": 0.6934},
            -30.04304,
        ),
        ("Liners", {"power": 1}, {"sigma": 0, "error": 0.1006, "wander_sd": 0.4131}, -36.51495),
        ("Liners", {}, {"error": 0.1295, "power": 0.7265, "wander_sd": 0.3629}, -24.78562),
        ("Lasers", {"wander_sd": 0}, {"sigma": 0.2039, "error": 0.2045, "power": 0.989}, -4.07629),
        ("Lasers", {"power": 1}, {"sigma": 0.1975, "error": 0.035, "wander_sd": 0.326}, 70.2715),
        ("Lasers", {"outage_sd": "estimate"}, {"outage_sd": 0.012, "power": 1.008}, 70.4521),
    ],
)
def test_reference_log_likelihoods(measured, series, terms, expected, loglik):
    file, columns = thinning_backtests.SERIES[series]
    frame = thinning_backtests.load(measured(file), columns)
    time = frame["time"] / (1000 if series == "Lasers" else 1)
    readings = fc.Readings(frame["component"], time, loss=frame["loss"])
    fit = field(readings, **({"initial_sd": 0, "outage_sd": 0} | terms))
    assert fit.converged
    assert fit.loglik == pytest.approx(loglik, abs=1e-4)
    assert {name: fit.params[name] for name in expected} == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("family", ["lognormal", "gamma", "weibull", "normal"])
def test_with_every_term_left_out_it_is_the_constant_rate_model(family):
    options = {"family": family, "predicted": np.linspace(0.08, 0.1, 30)}
    constant = fc.thinning.fit(PLAIN, 8.0, **options)
    fit = field(PLAIN, 8.0, **options, **NO_TERMS)
    assert fit.loglik == pytest.approx(constant.loglik, abs=1e-5)
    assert fit.params == pytest.approx(constant.params, rel=2e-3)
    assert lives(fit) == pytest.approx(lives(constant), rel=0.01)
    for ask in (
        lambda one: one.reading(3, age=20),
        lambda one: one.factor(3),
        lambda one: one.rate(predicted=0.2),
        lambda one: one.thickness(age=20, predicted=0.1),
    ):
        assert ask(fit).interval(0.9) == pytest.approx(ask(constant).interval(0.9), rel=0.02)


def test_every_method_of_a_fit_works_and_they_agree():
    fit = pickle.loads(pickle.dumps(plain()))
    assert isinstance(fit, fc.thinning.Fit)
    assert (fit.kind, fit.family, fit.converged, fit.warnings) == ("field", "lognormal", True, ())
    table = fit.table(3.5, horizon=15)
    name, top = table.index[0], table.iloc[0]
    life, wall = fit.life(name, limit=3.5), fit.thickness(name, age=30)
    assert life.ppf([0.05, 0.5]) == pytest.approx([top["life_p05"], top["life_median"]], rel=1e-5)
    chance = fit.failure_probability([30], limit=3.5).loc[name, 30]
    assert [life.cdf(30), wall.cdf(3.5), top["probability_at_horizon"]] == pytest.approx(
        [chance] * 3
    )
    assert fit.loss(name, age=30).mean() == pytest.approx(8 - wall.mean())
    assert fit.rate(name).mean() == pytest.approx(top["rate_mean"])
    assert life.mean() == pytest.approx(life.ppf((np.arange(200) + 0.5) / 200).mean(), rel=0.005)
    assert 0.04 < fit.reading(name, age=30).var() - wall.var() < 0.06
    assert fit.life(limit=3.5).median() == pytest.approx(4.5 / fit.model.rate.median(), rel=0.05)
    intervals = fit.intervals()
    assert intervals.eval("lower <= estimate <= upper").all()
    assert intervals.loc["power", "lower"] < 1 < intervals.loc["power", "upper"]
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["kind"] == "field"
    assert fit.diagnostics.straight_p > 0.01


def test_results_depend_on_neither_threads_nor_units_nor_the_form_of_the_readings():
    expected = lives(plain())
    assert lives(field(PLAIN, 8.0, 0.2, threads=3)).tolist() == expected.tolist()
    hours = field(fc.Readings(NAMES, 8760 * AGES, loss=(8 - WALLS) / 1000), error=2e-4)
    assert lives(hours, 4.5e-3) / 8760 == pytest.approx(expected, rel=1e-3)
    line = fc.sizing.Calibration(0.5, 0.9, 0.18)
    other_gauge = field(fc.Readings(NAMES, AGES, 0.5 + 0.9 * WALLS), 8.0, line)
    assert lives(other_gauge) == pytest.approx(expected, rel=1e-3)
    reading = plain().reading(3, age=20).ppf(0.05)
    assert other_gauge.reading(3, age=20).ppf(0.05) == pytest.approx(0.5 + 0.9 * reading, rel=1e-3)
    assert 8 - 1000 * hours.reading(3, age=20 * 8760).isf(0.05) == pytest.approx(reading, rel=1e-3)


def test_the_allowance_widens_only_the_future():
    sure = field(PLAIN, 8.0, 0.2, future_sd=0)
    name = NAMES[AGES == 15][0]
    now, later = ([f.thickness(name, age=age).std() for f in (plain(), sure)] for age in (15, 35))
    assert now[0] == pytest.approx(now[1], rel=0.03)
    assert later[0] > 1.15 * later[1]


def test_the_default_allowance_doubles_where_loss_clearly_speeds_up():
    speeding = simulate(Kind(power=1.8), 1, 30)[0]
    fits = plain(), field(speeding, 8.0, 0.2), field(speeding, 8.0, 0.2, future_sd=0.2)
    assert [fit.to_dict()["future_sd"] for fit in fits] == [0.2, 0.4, 0.2]
    assert "Loss is speeding up" in fits[1].summary()


def test_known_changes_by_age_and_by_date():
    readings = simulate(Kind(change=10), 2)[0]
    dated = fc.Readings(
        readings.component, readings.time, readings.thickness, date=2005 + readings.time
    )
    options = NO_TERMS | {"error": 0.2, "initial": 8.0}
    by_age = field(readings, changes=[10], **options)
    assert by_age.params["change_10"] == pytest.approx(1.5, abs=0.15)
    for when in (2015, "2015-01-01", pd.Timestamp("2015-01-01")):
        assert field(dated, changes=[when], **options).loglik == pytest.approx(by_age.loglik)
    planned = field(readings, changes={10: None, 20: 2.0}, **options)
    gone = [[fit.loss(0, age=age).mean() for age in (20, 30)] for fit in (by_age, planned)]
    assert np.diff(gone[1]) == pytest.approx(2 * np.diff(gone[0]), rel=0.01)


def test_an_outage_is_a_date_where_components_differ_in_age():
    rng, dates = np.random.default_rng(0), np.array([2011.3, 2015.3, 2019.3, 2023.3])
    start = rng.uniform(1995, 2008, (60, 1))
    date = dates + rng.uniform(0, 0.05, (60, 4))
    walls = 8 - 0.09 * np.exp(rng.normal(0, 0.25, (60, 1))) * (date - start)
    walls += rng.normal(0, 0.05, walls.shape) + np.array([0, 0, 0.12, 0])
    readings = fc.Readings(
        np.repeat(np.arange(60), 4),
        (date - start).ravel(),
        walls.ravel(),
        date=date.ravel(),
        age=dict(enumerate(2023.4 - start[:, 0])),
        unit="mm",
    )
    (said,) = [line for line in field(readings, 8.0, 0.05).findings if "outage" in line]
    assert said.startswith("The 2019 outage read 0.1")
    assert said.endswith("mm thick.")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (Kind(power=1.5), "Loss is speeding up"),
        (Kind(power=0.6), "Loss has slowed"),
        (Kind(tolerance=0.125), "Initial walls differ from nominal by an sd of 0."),
        (Kind(increments_cv=0.4), "Rates wander"),
        (Kind(one_survey=True), "One survey cannot show whether loss is speeding up"),
    ],
)
def test_the_summary_says_what_was_found(kind, words):
    assert words in field(simulate(kind, 1)[0], 8.0, 0.2).summary()
    assert words[:12] not in plain().summary()


def test_dated_surveys_need_no_nominal_wall_or_in_service_date():
    rng, since = np.random.default_rng(1), np.array([0.0, 4.0, 8.0])
    rates, first = 0.1 * np.exp(rng.normal(0, 0.4, (12, 1))), rng.uniform(7, 13, (12, 1))
    walls = first - rates * since + rng.normal(0, 0.03, (12, 3))
    readings = fc.Readings(
        np.repeat(np.arange(12), 3),
        np.tile(since, 12),
        walls.ravel(),
        date=np.tile(2015 + since, 12),
        age_known=False,
        uninspected=[12],
    )
    fit = field(readings)
    found, true = lives(fit, 6.0), ((first - 6) / rates)[:, 0]
    assert (found[:12, 0] < true).all()
    assert found[:12, 1] - 8 == pytest.approx(true - 8, rel=0.3)
    assert np.isnan(found[12]).all()
    assert "With no in-service date" in fit.summary()
    with pytest.raises(fc.InputError, match="neither a reading nor an initial wall"):
        fit.life(12, limit=6.0)
    with pytest.raises(fc.InputError, match="needs in_service and initial="):
        fit.life(limit=6.0)


def test_replaced_components_inform_the_fit_and_have_no_row():
    names = ["A (life 1, replaced)", "A", "B", "B", "C", "C"]
    ages = dict.fromkeys(names, 20.0) | {"A": 5.0}
    readings = fc.Readings(
        names, [10, 5, 10, 20, 10, 20], [5.4, 6, 5.5, 4.4, 5.3, 4.6], age=ages, retired=names[:1]
    )
    fit = field(readings, dict.fromkeys("ABC", 6.5), 0.1)
    table = fit.table(3.0)
    assert table["age"].to_dict() == {"B": 20, "C": 20, "A": 5}
    assert table["life_median"].to_numpy() == pytest.approx(35, rel=0.15)
    assert list(fit.failure_probability([30], limit=3.0).index) == ["A", "B", "C"]


@pytest.mark.slow
def test_a_quantile_is_found_where_readings_have_no_noise():
    fit = field(fc.Readings(NAMES, AGES, loss=(0.1 + 0.001 * NAMES) * AGES))
    life, levels = fit.life(29, limit=4.5), np.linspace(0.05, 0.95, 19)
    assert life.cdf(life.ppf(levels)) == pytest.approx(levels, abs=1e-3)
    assert life.median() == pytest.approx(4.5 / 0.129, rel=0.01)


def test_quantiles_far_ahead_are_finite_although_the_moments_are_huge():
    fit = field(fc.Readings([0, 1, 2], [1, 1, 1], loss=[-0.2, 0.5, 0.1]), family="weibull")
    reading, levels = fit.reading(0, age=2000), [0.05, 0.5, 0.95]
    assert reading.cdf(reading.ppf(levels)) == pytest.approx(levels, abs=1e-4)


def test_a_wild_reading_and_walls_that_grow_are_warned_of():
    wild = field(
        fc.Readings(NAMES, AGES, np.where(np.arange(len(AGES)) == 5, 4.0, WALLS)), 8.0, 0.2
    )
    assert wild.diagnostics.outliers["thickness"].tolist()[:1] == [4.0]
    assert (
        "typical rate is not known" in field(fc.Readings(NAMES, AGES, 16 - WALLS), 8, 0.2).summary()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": fc.sizing.GEV(0.1, 0, 0.1)}, "cannot take GEV error"),
        ({"model": "fields"}, "model is 'fields'"),
        ({"model": "constant", "changes": [5]}, "changes is a term of the field model"),
        ({"model": "constant", "future_sd": 0}, "future_sd is a term of the field model"),
        ({"future_sd": -0.1}, "future_sd is -0.1"),
        ({"power": "fit"}, "power is 'fit'"),
        ({"wander_sd": -1}, "wander_sd is -1"),
        ({"changes": [2019]}, "the readings have no dates"),
        ({"changes": ["soon"]}, "changes holds 'soon'"),
        ({"changes": [5, 5.0]}, "the same time twice"),
        ({"initial": None, "initial_sd": 0.1}, "initial_sd needs initial="),
        ({"initial": stats.norm(8, 0.1), "initial_sd": 0.1}, "initial_sd is already in initial="),
    ],
)
def test_what_it_cannot_take_is_refused_by_name(options, message):
    with pytest.raises(fc.InputError, match=message):
        fc.thinning.fit(PLAIN, **({"initial": 8.0, "error": 0.2, "model": "field"} | options))


def test_one_survey_needs_a_nominal_wall():
    with pytest.raises(fc.InputError, match="a rate needs two inspections"):
        field(simulate(Kind(one_survey=True), 1, 10)[0])


@pytest.mark.slow
def test_backtests_on_measured_series(measured):
    series = {
        name: thinning_backtests.load(measured(file), columns)
        for name, (file, columns) in thinning_backtests.SERIES.items()
    }
    outside, unsafe, score = thinning_backtests.backtest(series, model="field").loc["All"]
    assert outside <= 0.16
    assert unsafe <= 0.07
    assert score <= 0.7


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in KINDS if not name.endswith("from age 13")])
def test_few_true_lives_fall_below_the_five_percent_quantile(name):
    is_plain = name in ("Nothing", "Nothing, with future_sd=0")
    found = thinning_plants.calibrate(KINDS[name], 30 if is_plain else 6, "field")
    assert found["unsafe"] <= 0.09
    if is_plain:
        assert found["kept"] >= 0.83
    if "future_sd" in name:
        assert 0.02 <= found["unsafe"] <= 0.07


@pytest.mark.slow
def test_a_plant_too_large_to_sample_whole_is_still_fitted_whole():
    readings = simulate(Kind(), 1, 6000)[0]
    fit, constant = field(readings, 8.0, **NO_TERMS), fc.thinning.fit(readings, 8.0)
    assert fit.loglik == pytest.approx(constant.loglik, abs=1e-3)
    assert fit.life(7, limit=3.5).ppf(0.05) == pytest.approx(
        constant.life(7, limit=3.5).ppf(0.05), rel=0.01
    )
