"""Makes the reference values of the pit checks again, by brute force in NumPy.

    python tools/pit_reference.py

It rewrites the figures in src/flawcast/verify/data/pits.json from the simulated lists beside it,
and writes pit_families.json. None of it uses flawcast.
"""

import json
from pathlib import Path

import numpy as np
from scipy import optimize, special, stats

DATA = Path(__file__).parents[1] / "src" / "flawcast" / "verify" / "data"
ERROR = 0.05
_STRATA = (np.arange(8192) + 0.5) / 8192
PERCENT = [10, 11, 12, 13, 14, 15, 15, 16, 17, 17, 18, 18, 19, 20, 20, 21, 22, 22, 23, 24]
PERCENT += [25, 26, 27, 28, 30, 31, 33, 36, 39, 62]


def pod(depth):
    return np.where(depth > 0.05, 1 - (1 + np.exp(-2)) / (1 + np.exp(20 * (depth - 0.15))), 0.0)


def _bound(exceeded):
    return optimize.brentq(lambda depth: exceeded(depth) - 0.05, 0.1, 20, xtol=1e-10)


def case_study(readings, size=120):
    """The posterior under the case study's prior, on a grid of beta and log gamma."""
    nodes, widths = np.polynomial.legendre.leggauss(160)
    depth = 0.05 + 1.5 * (nodes + 1)
    found = 1.5 * widths * pod(depth)
    rows = found * np.exp(-0.5 * ((readings[:, None] - depth) / ERROR) ** 2)
    gamma = np.geomspace(1, 100, size)
    beta = 0.5 + 4.5 * (np.arange(size)[:, None] + 0.5) / size
    shape, logs, listed = 0.5 + readings.size, [], []
    for each in beta:
        hazard = np.minimum(gamma[:, None] * depth**each, 200)
        density = each * hazard / depth * np.exp(-hazard)
        listed.append(density @ found)
        logs.append(np.log((density @ rows.T).clip(1e-300)).sum(axis=1))
    listed = np.array(listed)
    prior = 20 * np.log(gamma) - gamma + np.log(beta) + 2 * np.log(5 - beta)
    weight = special.softmax(logs - shape * np.log(listed) + prior)

    def moments(mean, variance=0.0):
        average = (weight * mean).sum()
        return {"mean": average, "sd": np.sqrt((weight * (variance + (mean - average) ** 2)).sum())}

    def exceeded(at):
        share = np.exp(-gamma * at**beta)
        return (weight * -np.expm1(-shape * np.log1p(share / listed))).sum()

    return {
        "gamma": moments(gamma),
        "beta": moments(beta),
        "lambda": moments(shape / listed, shape / listed**2),
        "max_depth_95": _bound(exceeded),
        "leak_probability": exceeded(1.0),
    }


def survival(family, unit, depth):
    """(points, depths). ``unit`` holds points of the unit cube, a row for each parameter."""

    def between(row, low, high):
        return low * (high / low) ** unit[row, :, None]

    def weibull(scale, shape):
        return np.exp(-np.minimum((depth / scale) ** shape, 200))

    if family == "weibull":
        return weibull(between(0, 0.002, 0.6), between(1, 0.5, 6))
    if family == "lognormal":
        return special.ndtr(np.log(between(0, 0.005, 0.6) / depth) / between(1, 0.15, 1.5))
    scale, share = between(0, 0.02, 0.5), special.expit(-6 * unit[4, :, None])
    first = weibull(scale, between(1, 0.8, 5))
    return (1 - share) * first + share * weibull(scale * between(2, 1, 8), between(3, 1, 5))


class FamilyPosterior:
    """Sobol points of a family's prior, weighted by the likelihood of whole percent from 10 %."""

    EDGES = np.concatenate([np.linspace(0.05, 1.05, 201), [1.2, 1.5, 1e9]])

    def __init__(self, family, percent, power):
        values, self.counts = np.unique(percent, return_counts=True)
        depth = (self.EDGES[1:] + self.EDGES[:-1]).clip(max=4) / 2
        z = np.abs(values[:, None] / 100 - depth) / ERROR
        self.rows = pod(depth) * (special.ndtr(0.1 - z) - special.ndtr(-0.1 - z))
        self.listing = pod(depth) * special.ndtr((depth - 0.095) / ERROR)
        self.family, self.shape = family, 0.05 + len(percent)
        unit = stats.qmc.Sobol(5, seed=1).random_base2(power).T
        blocks = np.array_split(unit, max(unit.shape[1] // 512, 1), axis=1)
        logs = np.concatenate([self._log_likelihood(self._masses(each)) for each in blocks])
        self.log_evidence = special.logsumexp(logs) - np.log(logs.size)
        # Systematic resampling, in the order of the deep tail, leaves few enough points to work on.
        order = np.argsort(survival(family, unit, 0.8)[:, 0])
        reached = np.cumsum(special.softmax(logs)[order])
        kept, times = np.unique(np.searchsorted(reached, _STRATA), return_counts=True)
        self.unit, self.weight = unit[:, order[kept]], times / _STRATA.size
        masses = self._masses(self.unit)
        self.rate = 1e-6 + masses @ self.listing
        self._inspected = self._inspected_tail(masses)

    def _masses(self, unit):
        return -np.diff(survival(self.family, unit, self.EDGES))

    def _log_likelihood(self, masses):
        readings = np.log((masses @ self.rows.T).clip(1e-300)) @ self.counts
        return readings - self.shape * np.log(1e-6 + masses @ self.listing)

    def _log_none(self, share):
        return -self.shape * np.log1p(share / self.rate)

    def _inspected_tail(self, masses):
        """The chance of a deeper pit in the inspected unit, at each cell's upper edge."""
        whole, tail = masses @ self.rows.T, []
        within, unlisted = np.zeros_like(whole), masses @ (1 - self.listing)
        for cell, mass in enumerate(masses.T):
            within += mass[:, None] * self.rows[:, cell]
            unlisted -= mass * (1 - self.listing[cell])
            listed = np.log((within / whole).clip(1e-300)) @ self.counts
            tail.append(1 - self.weight @ np.exp(listed + self._log_none(unlisted.clip(0))))
        return np.array(tail)

    def inspected(self, depth):
        return np.interp(depth, self.EDGES[1:], self._inspected)

    def like(self, depth):
        share = survival(self.family, self.unit, depth)[:, 0]
        return self.weight @ -np.expm1(self._log_none(share))


def families(percent, powers=(14, 14, 18)):
    """Each family's weight, bounds and leak probability, and the average's bound."""
    names = ("weibull", "lognormal", "two-weibull")
    each = [FamilyPosterior(name, percent, n) for name, n in zip(names, powers, strict=True)]
    weights = special.softmax([one.log_evidence for one in each])
    found = {
        one.family: {
            "weight": weight,
            "inspected_95": _bound(one.inspected),
            "like_95": _bound(one.like),
            "leak": one.like(1.0),
        }
        for one, weight in zip(each, weights, strict=True)
    }
    bound = _bound(lambda depth: weights @ [one.inspected(depth) for one in each])
    return found | {"average": {"inspected_95": bound}}


def _write(name, data):
    (DATA / name).write_text(json.dumps(data, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    cases = json.loads((DATA / "pits.json").read_text(encoding="utf-8"))
    for file, case in cases.items():
        case |= case_study(np.loadtxt(DATA / file, skiprows=1))
    _write("pits.json", cases)
    _write("pit_families.json", {"percent": PERCENT, "families": families(PERCENT)})
