"""Expected replacements, schedules and money, against closed forms."""

import datetime
import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planning_reference import (
    CLOCK,
    ERROR,
    HORIZONS,
    INITIAL,
    LIMIT,
    NOW,
    OUTAGES,
    RATE,
    UNTIL,
    fates,
    plan_of,
    plant,
)
from scipy import stats

import flawcast as fc
from flawcast.planning import Calendar, Group, replacements
from flawcast.verify import planning as verification

MODEL = fc.thinning.Model(RATE, INITIAL, ERROR)
READINGS = plant(30, 1)[1]
KNOWN = MODEL.update(READINGS)
PAPER = fc.examples.station_feeders()


def running(plan):
    return plan.expected.sum(axis=1).cumsum().to_numpy()


@pytest.mark.kernel
def test_the_papers_tables_and_costs():
    checks = list(verification.checks())
    assert sum("feeders replaced" in check.name for check in checks) == 48
    assert [check for check in checks if not check.passed] == []


def test_substandard_follows_the_papers_equations():
    years = np.array([2030.5, 2010, 2019])
    age = 15.37 + 0.972 * (years - 2010)
    chance = stats.norm.cdf(3.33, 7 - 0.135 * age, np.hypot(0.21, 0.02 * age))
    assert PAPER.plan().substandard(years)["2.5 in"].to_numpy() == pytest.approx(390 * chance, 1e-5)
    assert PAPER.plan().substandard().index[[0, -1]].tolist() == [2010, 2048]


def test_dates_are_years_with_a_fraction():
    clock = Calendar("2020-07-02", age=10, capacity=0.5)
    assert clock.year == 2020.5
    assert clock.age_at([2022.5, datetime.date(2021, 1, 1)]) == pytest.approx([11, 10.25])
    assert clock.year_at(clock.age_at(np.datetime64("2031-01-01"))) == pytest.approx(2031)
    dates = pd.to_datetime(["2044-07-02", "2040-07-02"])
    plan = replacements(Group("all", MODEL, 10, LIMIT), dates, "2050-01-01", clock)
    assert plan.outages == (2040.5, 2044.5)
    assert plan.count("2044-07-02").mean() == pytest.approx(plan.expected["all"][2044.5])


def test_named_components_use_their_own_forecasts_and_the_rest_the_populations():
    fit = fc.thinning.fit(READINGS, INITIAL, ERROR)
    named = fit.failure_probability(HORIZONS, limit=LIMIT).sum().to_numpy()
    assert running(plan_of(fit, 100)) == pytest.approx(
        named + 70 * fit.life(limit=LIMIT).cdf(HORIZONS)
    )


def test_later_components_lag_and_retired_ones_are_left_out():
    readings = fc.Readings(
        ["old", "gone", "new"],
        [18, 10, 6],
        [4.3, 5.2, 5.7],
        age={"old": 18, "gone": 18, "new": 7},
        limit={"old": 2.4, "new": 4.0},
        retired=["gone"],
    )
    known = MODEL.update(readings)
    plan = plan_of(known, limit=None)
    old, new = known.life("old", limit=2.4), known.life("new", limit=4.0)
    assert plan.groups[0].components == ("old", "new")
    assert running(plan) == pytest.approx(old.cdf(HORIZONS) + new.cdf(HORIZONS - 11))


def test_a_group_installed_later_is_younger():
    age = np.maximum(HORIZONS - 26, 1e-9)
    expected = 50 * RATE.sf((INITIAL - 5) / age)
    assert running(plan_of(MODEL, 50, 5, installed=26)) == pytest.approx(expected)


def test_losses_units_and_row_order_change_nothing():
    def results(population, limit):
        money = plan_of(population, 80, limit).economics(1, 0.1)
        return [money.npv, *money.plan.spares()["total"], *money.inspections(5).table()["saving"]]

    order = np.random.default_rng(0).permutation(len(READINGS))
    loss = 1e-6 * (INITIAL - READINGS.thickness[order])
    other = fc.Readings(READINGS.component[order], READINGS.time[order], loss=loss)
    assert results(
        fc.thinning.fit(other, error=1e-6 * ERROR), 1e-6 * (INITIAL - LIMIT)
    ) == pytest.approx(results(fc.thinning.fit(READINGS, INITIAL, ERROR), LIMIT), rel=1e-4)


def test_predicted_rates_scale_each_component():
    model = fc.thinning.Model(stats.lognorm(0.19), INITIAL, ERROR)
    scaled = plan_of(model.update(READINGS, predicted=0.12), 50)
    assert running(scaled) == pytest.approx(running(plan_of(KNOWN, 50)))
    assert running(plan_of(model, 50, predicted=0.12)) == pytest.approx(running(plan_of(MODEL, 50)))


def test_schedule_replaces_each_just_before_its_quantile():
    schedule = plan_of(KNOWN, 40).schedule(0.02)
    for row in schedule.table().itertuples():
        life = KNOWN.life(row.component, limit=LIMIT)
        assert row.outage == OUTAGES[np.searchsorted(HORIZONS, life.ppf(0.02))]
        assert row.probability_at_outage == pytest.approx(life.cdf(CLOCK.age_at(row.outage)))
    assert schedule.counts["feeders"].sum() == schedule.table()["count"].sum() == 40
    worth = schedule.table()["count"] @ 1.1 ** (2010 - schedule.table()["outage"])
    assert schedule.npv(3, 0.1) == pytest.approx(3 * worth)
    assert plan_of(MODEL, 5, 0.01, installed=30).schedule().summary().startswith("No replacement")


def test_schedule_misses_as_many_as_it_says():
    rates, readings = plant(4000, 2)
    schedule = plan_of(MODEL.update(readings)).schedule(0.2)
    booked = schedule.table().set_index("component")["outage"].reindex(readings.components)
    missed = ((INITIAL - LIMIT) / rates < CLOCK.age_at(0) + 0.9 * booked.fillna(UNTIL)).sum()
    assert missed == pytest.approx(schedule.missed, abs=3.5 * schedule.missed**0.5)
    assert np.bincount(fates(rates))[:-1] == pytest.approx(
        schedule.plan.expected["feeders"].to_numpy(), abs=70
    )


def test_refurbishing_between_outages_spares_what_lasts_until_then():
    money, plan = PAPER.economics(), PAPER.plan()
    below = plan.substandard([2015, 2016.5]).sum(axis=1).to_numpy()
    before = below[0] / 1.1**2 + (below[1] - below[0]) / 1.1**5
    costs = money.refurbish(2e5, years=[2011, 2016.5, 2018]).costs
    assert costs.to_numpy() == pytest.approx(
        [96e6 / 1.1, 1e6 * before + 96e6 / 1.1**6.5, money.refurbish(2e5).costs[2018]]
    )


def test_the_break_even_cost_saves_nothing():
    money = PAPER.plan().economics({"2 in": 8e5, "2.5 in": 12e5}, 0.07, base=2012)
    assert money.npv == pytest.approx(
        money.plan.expected @ [8e5, 12e5] @ 1.07 ** (2012 - np.array(PAPER.outages))
    )
    even = money.break_even()
    assert money.refurbish(even.max()).saving == pytest.approx(0, abs=1)
    assert money.refurbish(0.99 * even.max()).summary().startswith(f"Refurbish in {even.idxmax()}")
    assert money.refurbish(1.01 * even.max()).summary().startswith("Do not refurbish")


def test_inspections_are_paid_at_each_outage_until_a_refurbishment():
    plain = PAPER.economics()
    money = PAPER.plan().economics(1e6, 0.1, 2045, inspection_cost=3e6, inspection_cost_after=1e6)
    worth = {year: 1.1 ** (2010 - year) for year in range(2012, 2045, 3)}
    total = 3e6 * sum(worth.values())
    assert money.npv == pytest.approx(plain.npv + total)
    assert money.table()["present_value"].sum() == pytest.approx(money.npv)
    assert (money.table()["cost"] - plain.table()["cost"]).tolist() == pytest.approx([3e6] * 11)
    assert money.cost().ppf(0.9) == pytest.approx(plain.cost().ppf(0.9) + total)
    for years in (None, [2011, 2016.5, 2018]):
        more = money.refurbish(2e5, years=years).costs - plain.refurbish(2e5, years=years).costs
        paid = [
            sum(w * (3e6 if y < date else 1e6) for y, w in worth.items()) for date in more.index
        ]
        assert more.tolist() == pytest.approx(paid)
    best = money.refurbish(2e5)
    assert best.inspection_saving == pytest.approx(2e6 * (sum(worth.values()) - worth[2012]))
    assert "of inspections avoided" in best.summary()
    assert money.refurbish(money.break_even().max()).saving == pytest.approx(0, abs=1)
    assert money.sweep(refurbishment_cost=2e5)["saving"][0] == pytest.approx(best.saving)
    schedule = PAPER.plan().schedule()
    with_inspections = schedule.npv(1e6, 0.1, 2045, inspection_cost=3e6)
    assert with_inspections == pytest.approx(schedule.npv(1e6, 0.1, 2045) + total)


def test_saved_inspections_can_make_a_refurbishment_pay():
    assert not PAPER.economics().refurbish(6e5).worthwhile
    assert PAPER.plan().economics(1e6, 0.1, 2045, inspection_cost=3e6).refurbish(6e5).worthwhile


def test_a_sweep_equals_separate_plans():
    sweep = plan_of(MODEL, 90).economics(1, 0.1).sweep
    table = sweep(rate=[0.8, 1], discount=[0, 0.05], unit_cost=2, refurbishment_cost=[0.3, 0.6])
    assert len(table) == 8
    for row in table.itertuples():
        model = replace(MODEL, rate=stats.lognorm(0.19, scale=0.12 * row.rate))
        money = plan_of(model, 90).economics(2, row.discount)
        best = money.refurbish(row.refurbishment_cost)
        assert (row.npv, row.best_npv, row.best_year) == pytest.approx(
            (money.npv, best.npv, best.year)
        )


def test_a_sweep_leaves_the_inspected_past_alone():
    swept = plan_of(KNOWN).economics(1, 0.1).sweep(rate=1.5)["npv"][0]
    faster = replacements(Group("a", KNOWN, limit=LIMIT), OUTAGES, UNTIL, Calendar(2010, NOW, 1.35))
    assert swept == pytest.approx(faster.economics(1, 0.1).npv)


def test_results_pickle_and_give_strict_json():
    money = plan_of(KNOWN, 40).economics({"feeders": 1e6}, 0.1)
    plan = money.plan
    for result in (plan, plan.schedule(), money, money.refurbish(2e5), money.inspections(5e6)):
        copy = pickle.loads(pickle.dumps(result))
        assert json.loads(json.dumps(copy.to_dict(), allow_nan=False)) == result.to_dict()
        assert repr(copy) == result.summary()
    table = plan.expected
    table.iloc[:] = 0
    assert plan.expected.to_numpy().all()


@pytest.mark.parametrize("clock", [Calendar(2010, 10), Calendar(2010, 150_000, 8000)])
def test_a_calendar_that_contradicts_the_readings_warns(clock):
    clock = replace(clock, year=2010 if clock.age < 20 else 1995)
    with pytest.warns(fc.DataWarning, match="check the calendar"):
        plan = replacements(Group("a", KNOWN, limit=LIMIT), [2014], 2016, clock)
    assert "check the calendar" in plan.economics(1, 0).refurbish(1).summary()


def group(name="a", population=KNOWN, count=None, limit=LIMIT, **options):
    return Group(name, population, count, limit, **options)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: group(population=RATE), "population must be"),
        (lambda: group(population=MODEL), "give count="),
        (lambda: group(count=10), "include the 30 named"),
        (lambda: group(count=10**12), "at most 1,000,000"),
        (lambda: group(limit=None), "give limit="),
        (lambda: group(limit=7), "group 'a': limit is 7"),
        (lambda: group(components=["F9999"]), "unknown component"),
        (lambda: group(count=40, limit=np.linspace(2, 3, 30)), "a group of their own"),
        (lambda: group("total"), "other than 'total'"),
        (lambda: replacements([group(), group()], OUTAGES, UNTIL, CLOCK), "two groups"),
        (lambda: replacements([group(), group("b")], OUTAGES, UNTIL, CLOCK), "is in both"),
        (lambda: replacements([], OUTAGES, UNTIL, CLOCK), "groups must be"),
        (lambda: replacements(group(), [], UNTIL, CLOCK), "outages must list"),
        (lambda: replacements(group(), range(10**12), UNTIL, CLOCK), "outages must list"),
        (lambda: replacements(group(), [2020, np.nan], UNTIL, CLOCK), r"outages\[1\] is nan"),
        (lambda: replacements(group(), [2020, 2020], UNTIL, CLOCK), "2020 twice"),
        (lambda: replacements(group(), ["1/4/2020"], UNTIL, CLOCK), "such as 2027-04-01"),
        (lambda: replacements(group(), [20, 25], 30, CLOCK), "calendar years, not ages"),
        (lambda: replacements(group(), OUTAGES, 2042, CLOCK), "after the last outage"),
        (lambda: PAPER.plan().economics(1, 0.1, inspection_cost=-1), "inspection_cost is -1"),
        (lambda: PAPER.plan().economics(1, 0.1, inspection_cost_after=1), "must not exceed"),
        (lambda: PAPER.plan().count(2013), "the nearest is in 2012"),
        (lambda: PAPER.plan().count(2012, "3 in"), "'2 in', '2.5 in'"),
        (lambda: PAPER.plan().spares(95), "confidence is 95"),
        (lambda: PAPER.plan().economics(1, 10), "0.10 for 10 %"),
        (lambda: PAPER.plan().economics(1, 0.1, 2060), "no later than until"),
        (lambda: PAPER.plan().economics({"2 in": 1}, 0.1), "no value for group '2.5 in'"),
        (lambda: PAPER.economics().refurbish(1, years=2050), "between 2010 and 2045"),
        (lambda: PAPER.economics().cost(draws=10**12), "draws is"),
        (lambda: PAPER.economics().inspections(1), "give error="),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(fc.InputError, match=words):
        call()
