"""Planning: every entry of Jyrkama and Pandey's tables of replacements, and their costs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flawcast import _scipy, planning, thinning
from flawcast._readings import Readings
from flawcast.examples import station_feeders
from flawcast.verify._check import Check

NOTES = (
    "Jyrkama and Pandey give the reactor's age in 2010 only as about 15 full-power years. An "
    "age of 15.37, and 0.972 more each year, are inferred from their Tables 2 and 3. With those "
    "two calibrated numbers all 48 entries agree, when each size's running total is rounded.",
    "Jyrkama and Pandey's costs are compared without rounding the counts. Their figures are "
    "compared only through the values that their text quotes from them.",
    "For the milder rates Jyrkama and Pandey break even at about 400 k a feeder near 2019. "
    "That lies between the 378 k found for the 2018 outage and the 445 k for 2021, but the highest "
    "break-even cost is 454 k, in 2024.",
)
_PAPER = "Jyrkama and Pandey"
_CLOSED_FORM = "the normal closed form on the published inputs"
_TABLES = {
    "Table 2": {
        "2 in": (3, 11, 15, 17, 14, 10, 7, 4, 3, 2, 1, 1),
        "2.5 in": (8, 47, 99, 101, 68, 36, 18, 7, 3, 2, 0, 1),
    },
    "Table 3": {
        "2 in": (0, 2, 5, 9, 10, 11, 10, 9, 7, 5, 5, 3),
        "2.5 in": (0, 3, 16, 41, 63, 69, 60, 45, 32, 21, 14, 9),
    },
}
_COSTS = (  # the table, the quantity, its value, half its last digit, and where it comes from
    ("Table 2", "cost with no refurbishment ($M)", 176, 0.5, f"{_PAPER}, section 3.2.1"),
    ("Table 2", "cost with no refurbishment ($M)", 176.05, 0.005, _CLOSED_FORM),
    ("Table 2", "best year at $200 k", 2015, 0, f"{_PAPER}, section 3.2.2"),
    ("Table 2", "cost at the best year ($M)", 70, 5, f"{_PAPER}, section 3.2.2"),
    ("Table 2", "cost at the best year ($M)", 68.8, 0.05, _CLOSED_FORM),
    ("Table 2", "highest break-even cost ($k)", 600, 50, f"{_PAPER}, section 3.2.2"),
    ("Table 2", "highest break-even cost ($k)", 585, 0.5, _CLOSED_FORM),
    ("Table 2", "year of the highest break-even cost", 2018, 0, _CLOSED_FORM),
    ("Table 3", "cost with no refurbishment ($M)", 88, 0.5, f"{_PAPER}, section 3.3"),
    ("Table 3", "cost with no refurbishment ($M)", 87.86, 0.005, _CLOSED_FORM),
    ("Table 3", "best year at $200 k", 2021, 0, _CLOSED_FORM),
    ("Table 3", "cost at the best year ($M)", 46.7, 0.05, _CLOSED_FORM),
    ("Table 3", "highest break-even cost ($k)", 454, 0.5, _CLOSED_FORM),
    ("Table 3", "year of the highest break-even cost", 2024, 0, _CLOSED_FORM),
    ("Table 3", "break-even cost in 2018 ($k)", 400, 50, f"{_PAPER}, section 3.3"),
    ("Table 3", "break-even cost in 2018 ($k)", 378, 0.5, _CLOSED_FORM),
)
_Z95 = 1.6448536269514722
_WORKED = "the formula worked by hand; the first pipe's B31.3 value is also the qnty package's"
_REQUIRED_WALLS = (  # pressure, diameter and stress; joint efficiency; Barlow's wall and B31.3's
    ((90, 0.84, 20_000), 0.8, (0.0023625, 0.0023572)),
    ((7, 323.85, 115), 0.85, (11.59565, 11.27275)),
)


def checks() -> Iterator[Check]:
    cases = {"Table 2": station_feeders(), "Table 3": station_feeders(mild=True)}
    for table, case in cases.items():
        found, source = case.plan().rounded, f"{_PAPER}, {table}"
        for size, counts in _TABLES[table].items():
            for year, count in zip(case.outages, counts, strict=True):
                name = f"{table}: {size} feeders replaced in {year}"
                yield Check(name, count, int(found[size][year]), 0, "absolute", source)
    costs = {table: _costs(case) for table, case in cases.items()}
    for table, quantity, value, tolerance, source in _COSTS:
        name = f"{table}'s rates: {quantity}" + (", as published" if _PAPER in source else "")
        yield Check(name, value, costs[table][quantity], tolerance, "absolute", source)
    yield _shortage(cases["Table 2"])
    yield _inspections_saved(cases["Table 2"])
    yield _shared_future()
    yield _backtest_bound()
    for pipe, efficiency, walls in _REQUIRED_WALLS:
        for method, wall in zip(("barlow", "b31.3"), walls, strict=True):
            found_wall = thinning.required_wall(*pipe, method=method, joint_efficiency=efficiency)
            name = "required wall by {} for P {:g}, D {:g}, S {:g}".format(method, *pipe)
            yield Check(name, wall, found_wall, 2e-5, "relative", _WORKED)


def _costs(case: Any) -> dict[str, float]:
    money = case.economics()
    best, even = money.refurbish(case.refurbishment_cost), money.break_even()
    return {
        "cost with no refurbishment ($M)": money.npv / 1e6,
        "best year at $200 k": best.year,
        "cost at the best year ($M)": best.npv / 1e6,
        "highest break-even cost ($k)": float(even.max()) / 1e3,
        "year of the highest break-even cost": float(even.idxmax()),
        "break-even cost in 2018 ($k)": float(even[2018]) / 1e3,
    }


def _inspections_saved(case: Any) -> Check:
    """The ten outages from 2015 to 2042 form a geometric series."""
    costs = case.plan().economics(case.unit_cost, case.discount, case.end, inspection_cost=2e6)
    saved = costs.refurbish(case.refurbishment_cost).saving
    found = saved - case.economics().refurbish(case.refurbishment_cost).saving
    expected = 2e6 * 1.1**-5 * (1 - 1.1**-30) / (1 - 1.1**-3)
    name = "Table 2's rates: what refurbishing saves of $2 M of inspections at each outage ($M)"
    return Check(name, expected / 1e6, found / 1e6, 1e-9, "relative", "a geometric series")


def _shared_future() -> Check:
    """With every rate known, the count is a rising function of the one factor on future rates."""
    rates = np.tile(_scipy.make("lognorm", 0.25, scale=0.1).ppf((np.arange(100) + 0.5) / 100), 2)
    ages = np.repeat([5.0, 10.0], 100)
    readings = Readings(np.tile(range(100), 2), ages, loss=rates * ages)
    none: dict[str, Any] = {"initial_sd": 0, "wander_sd": 0, "outage_sd": 0, "power": 1}
    fit = thinning.fit(readings, error=0.002, model="field", future_sd=0.2, **none)
    group, calendar = planning.Group("all", fit, limit=3), planning.Calendar(2020, 10)
    spares = planning.replacements(group, [2021], 2035, calendar).spares(0.95)["total"].iloc[0]
    expected = (rates[:100] * (10 + 15 * np.exp(0.2 * _Z95)) > 3).sum()
    name = "field model: 95 % spares for 100 exactly known components"
    return Check(name, int(expected), int(spares), 2, "absolute", "the factor's own 95 % quantile")


def _backtest_bound() -> Check:
    """A normal rate, updated by one reading, has a normal posterior predictive distribution."""
    model = thinning.Model(_scipy.make("norm", 0.09, 0.02), initial=8.0, error=0.1)
    test = thinning.backtest(Readings(["pipe"] * 2, [10, 15], [7.0, 6.5]), model=model)
    precision = 0.02**-2 + (10 / 0.1) ** 2
    rate = (0.09 / 0.02**2 + 10 * 1.0 / 0.1**2) / precision
    expected = 8 - 15 * rate - _Z95 * np.sqrt(15**2 / precision + 0.1**2)
    name, found = "backtest: the 5 % bound on a held-out reading", test.table()["lower"].iloc[0]
    return Check(name, float(expected), float(found), 1e-4, "absolute", "the normal closed form")


def _shortage(case: Any) -> Check:
    """The first outage's count is the sum of two binomials."""
    from scipy import stats

    age, masses = case.calendar.age_at(2015), []
    for count, wall, rate, limit in ((90, (5.34, 0.16), 0.09, 2.75), (390, (7, 0.21), 0.135, 3.33)):
        chance = stats.norm.cdf(limit, wall[0] - rate * age, np.hypot(wall[1], 0.02 * age))
        masses.append(stats.binom.pmf(np.arange(count + 1), count, chance))
    expected, found = float(np.convolve(*masses)[21:].sum()), float(case.plan().count(2012).sf(20))
    name = "Table 2's rates: chance of needing more than 20 feeders in 2012"
    return Check(name, expected, found, 1e-5, "relative", _CLOSED_FORM)
