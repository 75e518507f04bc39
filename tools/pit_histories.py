"""Simulated histories of growing pits, pit by pit and with no grid, whose truth is known.

python tools/pit_histories.py          writes the example's pits_growing.csv again
"""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

import flawcast as fc

POD = fc.pod.ThresholdLogistic(quality=20, location=0.10, threshold=0.05)
INSPECTION = {"pod": POD, "error": 0.05, "report_threshold": 0.10, "resolution": 0.01}
EXAMPLE = Path(__file__).resolve().parents[1] / "src/flawcast/examples/data/pits_growing.csv"


@dataclass(frozen=True)
class Truth:
    """How pits start and grow. Rates are lognormal, in fractions of the wall per year."""

    starts: float = 60  # pits per year
    median_rate: float = 0.025
    log_sd: float = 0.5
    erratic: bool = False  # a new rate every two years, and not one for life
    fast_share: float = 0.0  # of pits that grow three times as fast
    power: float = 1.0  # depth goes as this power of age
    rising: bool = False  # pits start at a rate that rises in proportion to time
    standing: int = 0  # pits that are there from the start
    coverage: float = 1.0
    upset: float = 1.0  # multiplies growth after the last outage


TRUTHS = {
    "erratic": Truth(median_rate=0.022, log_sd=0.7, erratic=True),
    "erratic, half inspected": Truth(median_rate=0.022, log_sd=0.7, erratic=True, coverage=0.5),
    "constant": Truth(),
    "fast minority": Truth(fast_share=0.03),
    "slowing": Truth(median_rate=0.06, log_sd=0.35, power=0.5),
    "rising initiation": Truth(rising=True),
    "standing population": Truth(10, 0.012, 0.7, erratic=True, standing=400),
    "no growth": Truth(0, 0.0, standing=400),
    "unforeseen doubling": Truth(upset=2.0),
}


def true_depths(random, truth, times):
    """One row per pit and one column per time. A pit is NaN until it starts."""
    end = times[-1]
    born = end * random.random(random.poisson(truth.starts * end)) ** (0.5 if truth.rising else 1)
    born = np.append(born, np.zeros(random.poisson(truth.standing)))
    depth = np.where(born == 0, 0.2 * random.weibull(2, born.size), 0)
    own = np.exp(truth.log_sd * random.normal(size=born.size))
    own *= np.where(random.random(born.size) < truth.fast_share, 3, 1)
    steps = np.union1d(np.arange(0, times[0], 2.0), times)
    depths = []
    for start, stop in pairwise(steps):
        if truth.erratic:
            own = np.exp(truth.log_sd * random.normal(size=born.size))
        ages = np.maximum([start - born, stop - born], 0) ** truth.power
        upset = truth.upset if stop == end else 1
        depth = depth + upset * truth.median_rate * own * (ages[1] - ages[0])
        if stop in times:
            depths.append(np.where(born < stop, depth, np.nan))
    return np.transpose(depths)


def simulate(random, truth, times=(6, 8, 10), run=2.0, repair_depth=0.4, bias=None):
    """The lists of the outages as columns, and the true depths in service after a further run."""
    depths = true_depths(random, truth, [*times, times[-1] + run])
    in_service, lists = np.ones(len(depths), dtype=bool), []
    for k, time in enumerate(times):
        true = np.nan_to_num(depths[:, k], nan=-1)
        found = random.random(true.size) < truth.coverage * POD(true)
        error = INSPECTION["error"] * random.normal(size=true.size) + (bias[k] if bias else 0)
        reading = np.minimum(true + error, 1).round(2)
        pits = np.flatnonzero(in_service & found & (reading >= INSPECTION["report_threshold"]))
        in_service[pits[reading[pits] >= (repair_depth or np.inf)]] = False
        lists.append({"time": np.full(pits.size, time), "pit": pits, "depth": reading[pits]})
    columns = {name: np.concatenate([each[name] for each in lists]) for name in lists[0]}
    return columns, depths[in_service, -1]


def example():
    """The text of the example's file, and the true depths two years after its last outage."""
    random = np.random.default_rng(2)
    truth = Truth(starts=40, median_rate=0.016, log_sd=0.6, erratic=True)
    columns, later = simulate(random, truth, times=(10, 12, 14, 16))
    _, pit = np.unique(columns["pit"], return_inverse=True)
    places = random.choice(90 * 110, pit.max() + 1, replace=False)[pit]
    rows = sorted(
        f"{2006 + time},R{place // 110 + 1:02}C{place % 110 + 1:03},{100 * depth:.0f}"
        for time, place, depth in zip(columns["time"], places, columns["depth"], strict=True)
    )
    note = "# Simulated, not from a plant. Tubes that read 40 % or more were plugged."
    return "\n".join([note, "outage,tube,depth (%)", *rows, ""]), later


if __name__ == "__main__":
    text, later = example()
    EXAMPLE.write_text(text, "utf-8", newline="\n")
    print(f"Two years on, the deepest is {later.max():.3f}; {(later > 0.4).sum()} are beyond 0.4.")
