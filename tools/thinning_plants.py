"""Judges both thinning models on simulated plants that break the constant rate in ordinary ways.

    python tools/thinning_plants.py [--plants 100] [--only WORD]

A plant has 100 components with an 8 mm wall and a 3.5 mm limit. Rates are lognormal with median
0.09 mm a year and sigma 0.25, sizing error is 0.2 mm, and each component is read at one to five of
the ages 5, 7.5, 10, 12.5 and 15.
"""

import argparse
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import flawcast as fc

WALL, LIMIT, ERROR = 8.0, 3.5, 0.2
STEP = 0.25
GRID = np.arange(0, 300, STEP)
AGES = np.array([5, 7.5, 10, 12.5, 15])


@dataclass(frozen=True)
class Kind:
    """What is different about a plant, and what the field model is told."""

    power: float = 1
    change: float = np.inf
    increments_cv: float = 0
    log_rate_sd: float = 0
    tolerance: float = 0
    fast_share: float = 0
    idle_share: float = 0
    outage_sd: float = 0
    wrong_share: float = 0
    grid_points: int = 1
    one_survey: bool = False
    error: float | None = ERROR
    options: dict = field(default_factory=dict)


KINDS = {
    "Nothing": Kind(),
    "Nothing, with future_sd=0": Kind(options={"future_sd": 0}),
    "Nothing, with one survey": Kind(one_survey=True),
    "Outage offsets of sd 0.15 mm": Kind(outage_sd=0.15),
    "Loss as age^1.5": Kind(power=1.5),
    "Loss as age^1.5, with one survey": Kind(power=1.5, one_survey=True),
    "Loss as age^0.5": Kind(power=0.5),
    "Rates x 1.5 from age 10": Kind(change=10),
    "Rates x 1.5 from age 13": Kind(change=13),
    "Rates x 1.5 from age 13, given as known": Kind(change=13, options={"changes": [13]}),
    "Gamma increments, cv 0.2 by age 15": Kind(increments_cv=0.2),
    "Log rate wanders, sd 0.3, memory 10 years": Kind(log_rate_sd=0.3),
    "Initial wall within 12.5 %": Kind(tolerance=0.125),
    "Initial wall within 12.5 %, error estimated": Kind(tolerance=0.125, error=None),
    "3 % of components thrice as fast": Kind(fast_share=0.03),
    "2 % of readings wrong by 1 to 2.5 mm": Kind(wrong_share=0.02),
    "85 % of components not thinning": Kind(idle_share=0.85),
    "A reading is the least of 30 grid points": Kind(grid_points=30),
}


def true_walls(kind, rng, count):
    """Each component's wall at the ages of the grid."""
    rate = 0.09 * np.exp(0.25 * rng.standard_normal((count, 1)))
    rate[rng.random(count) < kind.fast_share] *= 3
    rate[rng.random(count) < kind.idle_share] = 0
    clock = 15 * (GRID / 15) ** kind.power + 0.5 * np.maximum(GRID - kind.change, 0)
    steps = rate * np.diff(clock, prepend=0)
    if kind.increments_cv:
        shape = STEP / 15 / kind.increments_cv**2
        steps *= rng.gamma(shape, 1 / shape, steps.shape)
    if kind.log_rate_sd:
        kept, level = np.exp(-STEP / 10), rng.standard_normal(count)
        for step in steps.T:
            level = kept * level + np.sqrt(1 - kept**2) * rng.standard_normal(count)
            step *= np.exp(kind.log_rate_sd * level)
    return WALL * (1 + kind.tolerance * rng.uniform(-1, 1, (count, 1))) - steps.cumsum(axis=1)


def simulate(kind, seed, count=100):
    """A plant's readings, and its components' true lives."""
    rng = np.random.default_rng(seed)
    walls = true_walls(kind, rng, count)
    lives = np.array([np.interp(-LIMIT, -wall, GRID, right=np.inf) for wall in walls])
    read = rng.random((count, 5)).argsort(axis=1) < rng.integers(1, 6, (count, 1))
    component, outage = np.nonzero(
        np.broadcast_to(AGES == 15, read.shape) if kind.one_survey else read
    )
    measured = walls[component, np.searchsorted(GRID, AGES)[outage]]
    measured += ERROR * rng.standard_normal((len(outage), kind.grid_points)).min(axis=1)
    measured += kind.outage_sd * rng.standard_normal(5)[outage]
    wrong = rng.choice([-1, 1], len(outage)) * rng.uniform(1, 2.5, len(outage))
    measured += wrong * (rng.random(len(outage)) < kind.wrong_share)
    return fc.Readings(component, AGES[outage], np.maximum(measured, 0)), lives


def judged(kind, seed, model):
    """The share of true lives below the 5 % quantile, that quantile over the true life for the ten
    components that fail first, and whether the fit warned."""
    readings, lives = simulate(kind, seed)
    options = kind.options if model == "field" else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.FlawcastWarning)
        fit = fc.thinning.fit(readings, WALL, kind.error, model=model, threads=1, **options)
    stated = fit.table(LIMIT)["life_p05"].sort_index().to_numpy()
    worst = np.argsort(lives)[:10]
    return (lives < stated).mean(), (stated[worst] / lives[worst]).mean(), bool(fit.warnings)


def calibrate(kind, plants, model):
    """The means of `judged` over some plants."""
    found = np.mean([judged(kind, seed, model) for seed in range(plants)], axis=0)
    return pd.Series(found, ["unsafe", "kept", "warned"])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plants", type=int, default=100)
    parser.add_argument("--only", default="", help="a word in the names of the kinds to run")
    arguments = parser.parse_args()
    rows = {
        name: pd.concat({m: calibrate(kind, arguments.plants, m) for m in ("constant", "field")})
        for name, kind in KINDS.items()
        if arguments.only in name
    }
    print(pd.DataFrame(rows).T.to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
