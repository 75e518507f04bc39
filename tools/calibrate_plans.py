"""How often spares and cost quantiles are enough, in plants that thin as the field model says.

python tools/calibrate_plans.py [PLANTS]

Each plant has 300 components, of which 40 are read at three outages. It draws its own outage
offsets, and its own factor on all future thinning. docs/planning.md quotes the result.
"""

import sys
import warnings

import numpy as np

import flawcast as fc

INITIAL, LIMIT, ERROR, AGES = 8.0, 4.5, 0.2, np.array([9.0, 12.0, 15.0])
CALENDAR = fc.planning.Calendar(year=2025, age=15)
OUTAGES, UNTIL = np.array([2028, 2033, 2038, 2043]), 2048
WORTH = np.append(1.1 ** (2025.0 - OUTAGES), 0)
TERMS = {"initial_sd": 0.15, "wander_sd": 0.03, "outage_sd": 0.12, "future_sd": 0.2}


def walls(random, count, terms=TERMS, median=0.1, sigma=0.25, pace=None):
    """True walls (components, ages) at AGES, at the outages and at UNTIL."""
    ages = np.r_[AGES, CALENDAR.age_at([*OUTAGES, UNTIL])]
    steps = np.diff(ages, prepend=0)
    if pace is None:
        pace = np.exp(terms["future_sd"] * random.standard_normal())
    rates = median * np.exp(sigma * random.standard_normal((count, 1)))
    losses = rates * steps * np.where(ages > AGES[-1], pace, 1)
    losses += terms["wander_sd"] * np.sqrt(steps) * random.standard_normal(losses.shape)
    return random.normal(INITIAL, terms["initial_sd"], (count, 1)) - losses.cumsum(axis=1)


def readings(random, true, terms=TERMS):
    """Each of these components read at each of AGES."""
    seen = true[:, : len(AGES)] + random.normal(0, terms["outage_sd"], len(AGES))
    seen += random.normal(0, ERROR, seen.shape)
    return fc.Readings(
        np.arange(len(true)).repeat(len(AGES)), np.tile(AGES, len(true)), seen.ravel()
    )


def required_outages(true):
    """The index of the outage that must replace each component; one past the last for none."""
    return np.logical_and.accumulate(true[:, len(AGES) + 1 :] > LIMIT, axis=1).sum(axis=1)


def plan(fit, count=None):
    group = fc.planning.Group("pipes", fit, count, LIMIT)
    return fc.planning.replacements(group, OUTAGES, UNTIL, CALENDAR, threads=1)


def enough(seed, **options):
    """Whether the 95 % quantiles of the count by the third outage, and of the cost, held."""
    random = np.random.default_rng(seed)
    true = walls(random, 300)
    required = required_outages(true)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.FlawcastWarning)
        fit = fc.thinning.fit(readings(random, true[:40]), INITIAL, ERROR, threads=1, **options)
    planned = plan(fit, 300)
    spares = planned.count(OUTAGES[2], cumulative=True).ppf(0.95)
    cost = planned.economics(1, 0.1).cost(draws=1000).ppf(0.95)
    return (required <= 2).sum() <= spares, WORTH[required].sum() <= cost


if __name__ == "__main__":
    plants = int(sys.argv[1]) if sys.argv[1:] else 150
    for options in (
        {"model": "field"},
        {"model": "field", "power": 1, "future_sd": 0},
        {"model": "constant"},
    ):
        spares, cost = np.mean([enough(seed, **options) for seed in range(plants)], axis=0)
        print(f"{options}: 95 % spares were enough in {spares:.0%}, and the cost in {cost:.0%}")
