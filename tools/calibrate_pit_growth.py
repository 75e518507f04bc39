"""How the forecast of the deepest pit fares over simulated histories, as in docs/pit-growth.md.

python tools/calibrate_pit_growth.py [HISTORIES [TRUTH ...]]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from pit_histories import INSPECTION, TRUTHS, simulate

import flawcast as fc

RUN, REPAIR_DEPTH = 2.0, 0.4
FIRST_SEED = 1000  # the priors were chosen on histories with lower seeds


def trial(truth, seed):
    """Three outages and a forecast of the fourth. Short chains are enough for a bound."""
    columns, later = simulate(np.random.default_rng(seed), truth, run=RUN)
    settings = {"coverage": truth.coverage, "repair_depth": REPAIR_DEPTH, **INSPECTION}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ahead = fc.pitting.forecast(columns, **settings, draws=128, seed=seed, threads=1)
    return {
        "bound": ahead.max_depth(RUN).ppf(0.95),
        "deepest": later.max(),
        "count": ahead.count(REPAIR_DEPTH, run=RUN).mean(),
        "true count": (later > REPAIR_DEPTH).sum(),
        "leak": ahead.leak_probability(RUN),
        "warned": any(each.category is not fc.ConvergenceWarning for each in caught),
    }


def calibration(truth, histories):
    rows = pd.DataFrame([trial(truth, seed) for seed in range(FIRST_SEED, FIRST_SEED + histories)])
    return {
        "held": (rows["bound"] >= rows["deepest"]).mean(),
        **rows[["bound", "deepest"]].median(),
        "ratio": (rows["bound"] / rows["deepest"]).median(),
        **rows[["count", "true count", "leak", "warned"]].mean(),
        "leaked": (rows["deepest"] >= 1).mean(),
    }


if __name__ == "__main__":
    histories = int(sys.argv[1]) if sys.argv[1:] else 100
    for name in sys.argv[2:] or TRUTHS:
        found = calibration(TRUTHS[name], histories)
        print(f"{name}: {', '.join(f'{key} {x:.3g}' for key, x in found.items())}", flush=True)
