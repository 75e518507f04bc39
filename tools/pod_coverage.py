"""How often a90/95 is at least the true a90, when the same flaws are inspected repeatedly.

python tools/pod_coverage.py [TRIALS]

A flaw's signal is ``2.5 ln(size)`` plus standard normal scatter, of which a stated share belongs to
the flaw and the rest to the inspection. It is found above zero, so the true curve is a log-probit.
"""

import sys
import warnings

import numpy as np
from scipy.special import ndtri

import flawcast as fc

SLOPE = 2.5
TRUE_A90 = float(np.exp(ndtri(0.9) / SLOPE))


def simulate(random: np.random.Generator, flaws: int, repeats: int, share: float) -> tuple:
    """The size, signal and flaw number of each inspection."""
    flaw = np.repeat(np.arange(flaws), repeats)
    size = np.exp(random.uniform(-1.2, 1.8, flaws))[flaw]
    own, fresh = random.normal(size=flaws)[flaw], random.normal(size=len(flaw))
    return size, SLOPE * np.log(size) + share**0.5 * own + (1 - share) ** 0.5 * fresh, flaw


def coverage(
    trials: int, flaws: int, repeats: int, share: float, *, signals: bool, identified: bool = True
) -> tuple[float, float]:
    """The share of the bounds given that hold, and their median over the true a90."""
    random, bounds = np.random.default_rng(0), []
    for _ in range(trials):
        size, signal, flaw = simulate(random, flaws, repeats, share)
        named = flaw if identified else None
        with warnings.catch_warnings(action="ignore", category=fc.FlawcastWarning):
            fit = (
                fc.pod.fit_signal(size, signal, decision=0, flaw=named)
                if signals
                else fc.pod.fit_hit_miss(size, signal > 0, link="probit", log_size=True, flaw=named)
            )
        bounds += [fit.a90_95] if fit.a90_95 else []
    return float(np.mean(np.array(bounds) >= TRUE_A90)), float(np.median(bounds) / TRUE_A90)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    for signals in (False, True):
        for share in (0, 0.5, 0.9):
            for identified in (True, False):
                held, width = coverage(count, 60, 5, share, signals=signals, identified=identified)
                print(f"{signals=} {share=} {identified=}: {held:.1%} hold, at {width:.2f} of a90")
