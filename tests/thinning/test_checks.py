"""What the constant-rate model says about its own assumptions, and what a summary puts first."""

import numpy as np
import pytest
from scipy import stats
from thinning_plants import AGES, Kind, simulate

import flawcast as fc

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def said(readings, initial=8.0, error=0.2, **options):
    fit = fc.thinning.fit(readings, initial, error, threads=1, **options)
    return " | ".join(map(str, fit.warnings))


@pytest.mark.parametrize(
    ("kind", "words", "least"),
    [
        (Kind(tolerance=0.125), "initial wall differs", 10),
        (Kind(tolerance=0.125, error=None), "initial wall differs", 10),
        (Kind(outage_sd=0.15), "whole outages read thick or thin", 7),
        (Kind(increments_cv=0.2), "rate wanders", 4),
        (Kind(power=1.5), "speeds up", 10),
    ],
)
def test_each_missing_term_is_found_and_the_remedy_named(kind, words, least):
    found = [said(simulate(kind, seed)[0], error=kind.error) for seed in range(10)]
    named = [part for text in found for part in text.split(" | ") if words in part]
    assert len(named) >= least
    assert all('model="field"' in part for part in named)
    assert not any("too short" in text or "normal family" in text for text in found)


@pytest.mark.slow
@pytest.mark.parametrize("wall_sd", [0, 0.3])
def test_readings_that_follow_the_model_seldom_warn(wall_sd):
    rng, initial = np.random.default_rng(1), stats.norm(8, wall_sd) if wall_sd else 8.0
    alarms = 0
    for plant in range(200):
        name, outage = np.nonzero(rng.random((60, 5)) < 0.6)
        rate, wall = 0.09 * np.exp(rng.normal(0, 0.4, 60)), rng.normal(8, wall_sd, 60)
        walls = wall[name] - rate[name] * AGES[outage] + rng.normal(0, 0.2, len(name))
        readings = fc.Readings(name, AGES[outage], walls)
        alarms += bool(said(readings, initial, 0.2 if plant % 2 else None))
    assert alarms <= 16


def test_one_survey_cannot_test_straightness():
    one, many = (simulate(Kind(one_survey=flag), 1)[0] for flag in (True, False))
    assert "One survey cannot test whether loss is straight" in str(fc.thinning.fit(one, 8, 0.2))
    assert "cannot test" not in str(fc.thinning.fit(many, 8, 0.2))


def with_one_fast(typical, rate):
    rng = np.random.default_rng(2)
    rates = np.r_[rate, typical * np.exp(rng.normal(0, 0.25, 99))]
    walls = 8 - np.outer(rates, AGES) + rng.normal(0, 0.2, (100, 5))
    return fc.Readings(
        np.repeat([f"P{i}" for i in range(100)], 5), np.tile(AGES, 100), walls.ravel()
    )


@pytest.mark.parametrize(
    ("typical", "options"),
    [(0.09, {}), (0.09, {"model": "field"}), (0, {}), (0, {"family": "normal"})],
)
def test_a_consistently_fast_component_is_named(typical, options):
    text = said(with_one_fast(typical, 0.3), **options)
    assert "consistently faster than the population allows: P0." in text
    assert "normal family" not in text


def test_one_bad_reading_is_an_outlier_and_not_a_fast_component():
    readings = with_one_fast(0.09, 0.09)
    walls = readings.thickness - 5 * (np.arange(500) == 4)
    text = said(fc.Readings(readings.component, readings.time, walls))
    assert "outlying reading" in text
    assert "consistently" not in text


def test_what_was_measured_comes_first():
    readings = with_one_fast(0.09, 0.09)
    walls = np.where(
        np.arange(500) == 4, 3.4, np.where(np.arange(500) == 9, 5.0, readings.thickness)
    )
    limits = dict.fromkeys(readings.components, 3.5)
    readings = fc.Readings(readings.component, readings.time, walls, limit=limits, unit="mm")
    known = fc.thinning.Model(stats.lognorm(0.25, scale=0.09), 8.0, 0.2).update(readings)
    for result in (known, fc.thinning.fit(readings, 8.0, 0.2)):
        assert str(result).startswith("Measured at or past the limit: P0 (3.4 mm against 3.5).")
        second = result.summary(horizon=3).splitlines()[1]
        assert second.startswith("At face value")
        assert "P1 (" in second
        assert "P0" not in second
        assert not result.summary(limit=2.0).startswith("Measured")


def test_a_sizing_fits_warning_is_kept():
    gauge = fc.sizing.fit_normal(np.random.default_rng(0).exponential(0.2, 80), resamples=199)
    assert gauge.warnings
    readings = simulate(Kind(), 1, 10)[0]
    known = fc.thinning.Model(stats.lognorm(0.25, scale=0.09), 8.0, gauge).update(readings)
    fits = [fc.thinning.fit(readings, 8.0, gauge, model=model) for model in ("constant", "field")]
    for result in (known, *fits):
        assert set(gauge.warnings) <= set(result.warnings)


def test_families_are_compared_although_some_cannot_be_fitted():
    readings = simulate(Kind(), 1, 30)[0]
    grown = fc.Readings(readings.component, readings.time, 16 - readings.thickness)
    with pytest.warns(fc.ConvergenceWarning, match="family was not fitted: .*no thinning"):
        table = fc.thinning.compare_families(grown, 8.0, 0.2)
    assert table.index[0] == "normal"
    assert table["converged"].tolist() == [True, False, False, False]
    with pytest.raises(fc.InputError, match="initial wall"):
        fc.thinning.compare_families(readings)
