"""Checks importance sampling on hard welds: its bias, its scatter, and its intervals' coverage.

    python tools/calibrate_cracks.py [REPEATS [RUNS]]

Scatter and coverage are about the mean of the repeats. Plain sampling checks that mean, as far as
half a million runs can.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
from scipy import stats

import flawcast as fc
from flawcast.cracking import Fatigue, ResidualStress, StressCorrosion

CASE = fc.examples.weld()
PLATE, PIPE = CASE.weld, replace(CASE.weld, solution="pipe")
EVERY_3 = range(3, 61, 3)


def corrosion(constant, threshold=0.0):
    return StressCorrosion(
        constant_mm_per_year=constant, exponent=3, threshold_mpa_sqrt_m=threshold
    )


def fatigue(constant, cycles=1000, membrane=60):
    return Fatigue(
        constant_mm_per_cycle=constant,
        exponent=3,
        cycles_per_year=cycles,
        membrane_range_mpa=membrane,
    )


WELDS = {
    "plate, every 3": (PLATE, EVERY_3),
    "pipe, every 3": (PIPE, EVERY_3),
    "rare crack": (replace(PLATE, initial_depth_mm=stats.expon(scale=0.06)), ()),
    "random constant": (
        replace(
            PLATE,
            initial_depth_mm=stats.expon(scale=0.02),
            corrosion=corrosion(stats.lognorm(0.5, scale=1.419e-4)),
        ),
        (),
    ),
    "two ways to fail": (
        replace(
            PIPE,
            corrosion=corrosion(stats.lognorm(1.0, scale=2e-6)),
            fatigue=fatigue(stats.lognorm(1.5, scale=1e-9)),
        ),
        range(10, 61, 10),
    ),
    "threshold": (
        replace(
            PIPE,
            initial_depth_mm=1,
            residual_mpa=stats.norm(30, 20),
            corrosion=corrosion(3e-4, threshold=8.5),
        ),
        range(10, 61, 10),
    ),
    "thirteen inputs": (
        replace(
            PIPE,
            initial_depth_mm=stats.weibull_min(1.5, scale=0.8),
            pressure_mpa=stats.uniform(6, 2),
            membrane_mpa=stats.norm(19, 2),
            bending_mpa=stats.gumbel_r(15, 5),
            residual_mpa=0,
            residual=ResidualStress(polynomial_mpa=[50, -100], scale=stats.norm(1, 0.3)),
            yield_mpa=stats.lognorm(0.1, scale=128),
            ultimate_mpa=stats.lognorm(0.1, scale=380),
            corrosion=corrosion(stats.lognorm(0.5, scale=3e-5)),
            fatigue=replace(
                fatigue(
                    stats.lognorm(0.5, scale=5e-9), stats.poisson(300), stats.gamma(9, scale=5)
                ),
                bending_range_mpa=stats.uniform(0, 50),
            ),
        ),
        range(6, 61, 6),
    ),
}


def model(weld, runs, seed, sampling="importance"):
    growth = fc.cracking.simulate(weld, runs, seed=seed, sampling=sampling, threads=1)
    return fc.cracking.Pathwise(growth, weld.wall_mm, CASE.initiation)


def intervals(weld, schedule, repeats, runs):
    """The estimate and the two ends of its 95 % interval, with one row per repeat."""
    found = (model(weld, runs, seed).bootstrap(60, schedule, CASE.pod) for seed in range(repeats))
    return np.array([(each.estimate.failed_at_end, each.low, each.high) for each in found])


def plain(weld, schedule, batches=10):
    """The answer from plain sampling, and its standard error."""
    models = (model(weld, 50_000, seed, "plain") for seed in range(batches))
    answers = np.nan_to_num([m.propagate(60, schedule, CASE.pod).failed_at_end for m in models])
    return answers.mean(), answers.std(ddof=1) / np.sqrt(batches)


def main(repeats=100, runs=5000):
    warnings.simplefilter("ignore", fc.FlawcastWarning)
    for name, (weld, schedule) in WELDS.items():
        estimate, low, high = intervals(weld, schedule, repeats, runs).T
        mean, (reference, error) = estimate.mean(), plain(weld, schedule)
        covered = np.mean((low <= mean) & (mean <= high))
        print(
            f"{name:<18}{mean:10.3e}  scatter {estimate.std() / mean:5.1%}  worst "
            f"{abs(estimate / mean - 1).max():5.1%}  covered {covered:4.0%}"
            f"  plain {reference:.3e} +- {error:.1e}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
