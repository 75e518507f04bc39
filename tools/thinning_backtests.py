"""Backtests both thinning models on series of repeated measurements.

    python tools/thinning_backtests.py FOLDER [MORE.csv ...]

The folder holds the five public series that docs/thinning.md credits. Any further file has the
columns component, time and loss.

Each component is thinned to at most eight evenly spread readings. A model is fitted to all but each
component's last reading, and again to its first half, and predicts the rest. The two splits weigh
equally, and then the series. The score is the continuous ranked probability score over the mean
absolute error of the inspector's long-term line; over series it is a geometric mean.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import flawcast as fc

COLUMNS = ["component", "time", "loss"]
SERIES = {
    "Liners": ("cylinder_liners.csv", ["ID", "Timepoints", "Measurements"]),
    "Lasers": ("gaas_lasers.csv", ["unit", "hours", "increase"]),
    "Metal wear": ("metalwear.csv", COLUMNS),
    "Resistors": ("resistor.csv", COLUMNS),
    "Alloy-A": ("alloy_a.csv", COLUMNS),
}
MOST_READINGS = 8
LEVELS = (np.arange(50) + 0.5) / 50


def load(path, columns=COLUMNS):
    """A series without its rows at time zero, in order."""
    frame = pd.read_csv(path)[columns].set_axis(COLUMNS, axis=1)
    return frame[frame["time"] > 0].sort_values(COLUMNS[:2], ignore_index=True)


def thinned(frame):
    """At most eight evenly spread readings of each component, with its first and its last."""
    kept = [
        rows[np.unique(np.round(np.linspace(0, len(rows) - 1, MOST_READINGS)).astype(int))]
        for rows in frame.groupby("component").indices.values()
    ]
    return frame.iloc[np.concatenate(kept)]


def splits(frame):
    """Pairs of readings to fit and readings to predict."""
    groups = frame.groupby("component")
    place, count = groups.cumcount(), groups["time"].transform("size")
    for known in (np.maximum(count - 1, 1), (count + 1) // 2):
        yield frame[place < known], frame[place >= known]


def judged(known, later, **options):
    """The shares outside the 90 % interval and above its top, and the score."""
    readings = fc.Readings(known["component"], known["time"], loss=known["loss"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.FlawcastWarning)
        fit = fc.thinning.fit(readings, threads=1, **options)
    positions = pd.Index(readings.components).get_indexer(later["component"])
    ages, loss = later["time"].to_numpy(float), later["loss"].to_numpy(float)
    quantiles = fit._reading_quantiles(positions, ages, np.r_[0.05, 0.95, LEVELS])
    misses = loss[:, None] - quantiles[:, 2:]
    crps = 2 * (misses * (LEVELS - (misses < 0))).mean()
    last = known.groupby("component").last().loc[later["component"]]
    line = (last["loss"] / last["time"]).to_numpy() * ages
    unsafe = loss > quantiles[:, 1]
    outside = unsafe | (loss < quantiles[:, 0])
    return outside.mean(), unsafe.mean(), crps / np.abs(line - loss).mean()


def backtest(series, **options):
    """One row per series, and their average."""
    rows = {
        name: np.mean([judged(*split, **options) for split in splits(thinned(frame))], axis=0)
        for name, frame in series.items()
    }
    table = pd.DataFrame(rows, ["outside", "unsafe", "score"]).T
    table.loc["All"] = [*table.mean()[:2], np.exp(np.log(table["score"]).mean())]
    return table


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("more", type=Path, nargs="*")
    arguments = parser.parse_args()
    series = {
        name: load(arguments.folder / file, columns) for name, (file, columns) in SERIES.items()
    }
    series |= {path.stem: load(path) for path in arguments.more}
    tables = {model: backtest(series, model=model) for model in ("constant", "field")}
    print(pd.concat(tables, axis=1).to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
