"""The backtest, against forecasts made by hand and plants whose truth is known."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import flawcast as fc
from flawcast.thinning import backtest

AGES = np.array([5.0, 10.0, 15.0])


def plant(count, seed, clock=AGES, **more):
    """Every component is read at each of AGES, when it has thinned for ``clock``."""
    random = np.random.default_rng(seed)
    rates = 0.09 * np.exp(0.25 * random.standard_normal(count))
    walls = 8 - np.outer(rates, clock) + random.normal(0, 0.1, (count, 3))
    return fc.Readings(np.repeat(range(count), 3), np.tile(AGES, count), walls.ravel(), **more)


def test_every_figure_equals_one_made_by_hand():
    readings = plant(12, 0, unit="mm")
    test = backtest(readings, 8.0, 0.1, confidence=0.8)
    frame = readings.to_frame()
    fit = fc.thinning.fit(fc.Readings(*frame[frame["time"] < 15].T.to_numpy()), 8.0, 0.1)
    forecasts = [fit.reading(name, age=15) for name in range(12)]
    first, second, third = readings.thickness.reshape(-1, 3).T
    low, median, high = np.transpose([each.ppf([0.1, 0.5, 0.9]) for each in forecasts])
    table = test.table().sort_values("component")
    assert table[["lower", "forecast", "upper"]].T.to_numpy() == pytest.approx(
        np.array([low, median, high]), abs=1e-3
    )
    assert (test.count, test.holdout) == (12, "outage")
    assert test.unsafe == np.mean(third < low)
    assert test.outside == np.mean((third < low) | (third > high))
    assert test.forecast_error == pytest.approx(np.abs(third - median).mean(), abs=1e-3)
    assert test.long_term_error == pytest.approx(np.abs(8 - 1.5 * (8 - second) - third).mean())
    assert test.short_term_error == pytest.approx(np.abs(2 * second - first - third).mean())
    steps = np.linspace(0, 1.5, 301)
    crps = [
        integrate.simpson(each.cdf(seen - steps) ** 2 + each.sf(seen + steps) ** 2, x=steps)
        for each, seen in zip(forecasts, third, strict=True)
    ]
    assert test.score == pytest.approx(np.mean(crps) / test.long_term_error, rel=0.005)


def test_a_steady_plant_passes():
    test = backtest(plant(300, 1), 8.0, 0.1)
    assert test.outside == pytest.approx(0.1, abs=0.05)
    assert test.unsafe == pytest.approx(0.05, abs=0.04)
    assert test.forecast_error < test.long_term_error < test.short_term_error
    assert test.summary().startswith("Backtest passed")
    assert not test.warnings


def test_a_plant_that_speeds_up_fails_and_one_that_slows_is_safe():
    with pytest.warns(fc.ModelWarning, match="lives may be too long; try the field model"):
        faster = backtest(plant(30, 2, clock=[5, 10, 20]), 8.0, 0.1)
    assert faster.unsafe == faster.outside > 0.8
    assert faster.summary().startswith("Backtest FAILED")
    assert faster.table()["unsafe"].is_monotonic_decreasing
    slower = backtest(plant(30, 2, clock=[5, 10, 10]), 8.0, 0.1)
    assert (slower.passed, slower.unsafe, slower.outside > 0.6) == (True, 0, True)
    assert slower.summary().startswith("Backtest passed for safety only")


def test_losses_fare_as_thicknesses_do():
    walls = plant(20, 3, clock=[5, 10, 16])
    losses = fc.Readings(walls.component, walls.time, loss=8 - walls.thickness)
    one, other = backtest(walls, 8.0, 0.1), backtest(losses, error=0.1)
    for name in ("outside", "unsafe", "score", "long_term_error", "short_term_error"):
        assert getattr(other, name) == pytest.approx(getattr(one, name), rel=1e-4)
    assert other.table()["component"].tolist() == one.table()["component"].tolist()


def test_nothing_of_the_latest_outage_reaches_the_fit():
    """Components of different ages, one first read at that outage, and a wall for each in order."""
    names, ages = ["new", "a", "a", "b", "b", "c", "c"], [9, 10, 15, 3, 8, 2, 7]
    walls, now = [11.2, 7.1, 6.6, 8.7, 8.3, 6.9, 6.4], {"new": 9, "a": 15, "b": 8, "c": 12}
    dates = [2020.3, 2015.3, 2020.32, 2015.3, 2020.35, 2010.3, 2015.3]
    for placed in ({"age": now}, {"age": now, "date": dates}):
        test = backtest(fc.Readings(names, ages, walls, **placed), [12, 8, 9, 7], 0.1)
        assert test.fit.readings.counts.tolist() == [0, 1, 1, 2]
        lines = test.table().set_index("component")["long_term"]
        assert lines.to_dict() == pytest.approx({"a": 6.65, "b": 8.2})


def test_with_no_common_outage_each_component_gives_up_its_latest():
    readings = plant(20, 4)
    own = readings.time * np.repeat(1 + np.arange(20) / 100, 3)
    test = backtest(fc.Readings(readings.component, own, readings.thickness), 8.0, 0.1)
    assert (test.holdout, test.count) == ("component", 20)
    assert backtest(readings, 8.0, 0.1, holdout="component").count == 20


def test_a_known_population_is_updated_and_a_large_test_is_sampled():
    readings, model = plant(40, 7), fc.thinning.Model(stats.norm(0.09, 0.02), 8.0, 0.1)
    table = backtest(readings, model=model, at_most=4).table().sort_values("component")
    assert table["component"].tolist() == [0, 13, 26, 39]
    losses = 8 - readings.thickness.reshape(-1, 3)[::13, :2]
    precision = 0.02**-2 + 125 / 0.1**2
    rates = (0.09 / 0.02**2 + losses @ [5, 10] / 0.1**2) / precision
    upper = stats.norm.ppf(0.95, 8 - 15 * rates, np.sqrt(15**2 / precision + 0.1**2))
    assert table["upper"].to_numpy() == pytest.approx(upper, abs=1e-4)


def test_the_result_is_plain_data_and_the_plot_shows_it():
    test = backtest(plant(15, 5, clock=[5, 10, 16]), 8.0, 0.1, family="gamma")
    assert test.fit.family == "gamma"
    data = pickle.loads(pickle.dumps(test)).to_dict()
    assert json.loads(json.dumps(data, allow_nan=False)) == test.to_dict()
    pd.testing.assert_frame_equal(pd.DataFrame(data["readings"]), test.table())
    drawn = {line.get_label(): line for line in fc.plot.thinning.backtest(test).lines}
    unsafe = test.table().query("unsafe")
    excess = (unsafe["forecast"] - unsafe["measured"]).to_numpy()
    assert drawn["Outside, unsafe"].get_ydata() == pytest.approx(excess)


@pytest.mark.parametrize(
    ("readings", "options", "words"),
    [
        (fc.Readings(["a", "a", "b"], [5, 5, 9], [7.0, 7.1, 6.5]), {}, "at least twice"),
        (
            fc.Readings([*"aabbc"], [1, 2, 1, 2, 3], [7.0] * 5),
            {"holdout": "outage"},
            "no component",
        ),
        (fc.Readings([*"aabbcc"], [5, 9] * 3, [7.5, 7.1] * 3), {}, "cannot fit the earlier"),
        (plant(5, 0), {"holdout": "last"}, "holdout is 'last'"),
        (plant(5, 0), {"confidence": 90}, "confidence is 90"),
        ("walls.csv", {}, "must be fc.Readings"),
    ],
)
def test_bad_input_is_named(readings, options, words):
    with pytest.raises(fc.InputError, match=words):
        backtest(readings, 8.0, **options)


@pytest.mark.parametrize(
    ("error", "is_loss"),
    [
        (None, False),
        (0.004, True),
        (fc.sizing.GEV(0.2, 0.05, 0.12), True),
        (fc.sizing.Calibration(0.7, 0.9, 0.1), True),
        (fc.sizing.Calibration(0.7, 0.9, 0.1), False),
    ],
)
@pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
def test_quantiles_of_many_readings_are_those_of_each(error, is_loss):
    walls = plant(8, 6, uninspected=[8])
    values = {"loss": 8 - walls.thickness} if is_loss else {"thickness": walls.thickness}
    readings = fc.Readings(walls.component, walls.time, uninspected=[8], **values)
    fit, levels = fc.thinning.fit(readings, 8.0, error), np.array([0.01, 0.05, 0.5, 0.95])
    names, ages = [3, 8, 3], np.array([20.0, 18, 40])
    found = fit._reading_quantiles(names, ages, levels)
    for name, age, row in zip(names, ages, found, strict=True):
        assert fit.reading(name, age=age).cdf(row) == pytest.approx(levels, abs=1e-3)
