"""How often each depth family's 95 % bound on the deepest pit holds, in simulated inspections.

    python tools/pit_family_coverage.py [inspections]

It makes the table in docs/pits.md. A thousand inspections take about a minute for each truth.
"""

import sys
import warnings
from collections import Counter

import numpy as np

import flawcast as fc

POD = fc.pod.ThresholdLogistic(quality=20, location=0.10, threshold=0.05)
SETTINGS = {"pod": POD, "error": 0.05, "resolution": 0.01, "report_threshold": 0.1}


def _mixed(share, scale):
    def depths(random, count):
        deep = random.random(count) < share
        return np.where(deep, scale * random.weibull(3, count), 0.2 * random.weibull(2.2, count))

    return depths


TRUTHS = {
    "Weibull": lambda random, count: random.weibull(2, count) / 20**0.5,
    "Lognormal": lambda random, count: random.lognormal(np.log(0.16), 0.5, count),
    "3 % deeper": _mixed(0.03, 0.45),
    "1 % deeper": _mixed(0.01, 0.55),
}


def inspect(truth, random):
    """A unit of about 400 pits: its deepest pit, and its list in whole percent from 10 %."""
    depths = TRUTHS[truth](random, random.poisson(400))
    found = depths[random.random(depths.size) < POD(depths)]
    readings = (found + 0.05 * random.normal(size=found.size)).round(2)
    return depths.max(), readings[readings >= 0.1 - 1e-9]


def coverage(truth, inspections, families=("weibull", "lognormal", "two-weibull", "average")):
    """By family, for this unit and a like unit: the share held, and the median bound.

    Also the share of inspections in which the average drew each kind of warning.
    """
    random, found, warned = np.random.default_rng(1), [], Counter()
    for seed in range(inspections):
        (deepest, readings), (twin, _) = inspect(truth, random), inspect(truth, random)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fc.FlawcastWarning)
            pits = fc.pitting.sample(readings, family="average", seed=seed, threads=1, **SETTINGS)
        warned.update({type(each).__name__ for each in pits.warnings})
        results = {**pits.families, "average": pits}
        bounds = np.array(
            [
                [results[name].max_depth(inspected=unit).ppf(0.95) for unit in (True, False)]
                for name in families
            ]
        )
        found.append([bounds >= [deepest, twin], bounds])
    held, bounds = np.moveaxis(found, 1, 0)
    return (
        dict(zip(families, held.mean(axis=0), strict=True)),
        dict(zip(families, np.median(bounds, axis=0), strict=True)),
        {name: count / inspections for name, count in warned.items()},
    )


if __name__ == "__main__":
    for truth in TRUTHS:
        held, bounds, warned = coverage(truth, int(sys.argv[1]) if sys.argv[1:] else 1000)
        print(truth, warned)
        for name, (here, alike) in held.items():
            print(f"  {name:<12} held {here:.1%} / {alike:.1%}, median {bounds[name].round(2)}")
