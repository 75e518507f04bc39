"""Cracks: the reference paths, stress intensities, collapse, and the published weld."""

import json
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flawcast import _scipy, cracking, examples, markov
from flawcast._warnings import FlawcastWarning
from flawcast.verify._check import DATA, Check

_PAPER = "Männistö, Cronvall and Simola"
NOTES = (
    f"Table 3 of {_PAPER} cannot be reproduced: their growth code is not public, and they omit the "
    "means of the initial depth and length. The bundled weld calibrates those two inputs with the "
    "plate solution, and then comes within a factor of two.",
    "They call the function in their equation 7 the inverse normal distribution. Only the "
    "distribution function itself gives their Table 2, so that is used.",
    "Their average yearly probabilities are their end-of-life values divided by 59. Those here are "
    "divided by the 60 years propagated.",
    "The chain forgets how fast a crack is. On the reference paths with inspections every 3 years "
    "it is five times too low, so the pathwise answer is given beside it.",
    "The pipe's stress intensity is a smooth fit to Chapuliot's table, which was seen in one "
    "transcription. Published solutions differ by about 10 %, which is 30 % in the rate of growth.",
    "No probability of failure has been compared with plant data, or with another probabilistic "
    "fracture mechanics code. Correlations between misses are illustrations, not measurements.",
)

_INTERVALS = {"none": 0, "12": 12, "6": 6, "3": 3}
_TABLE_2 = (0.00, 0.55, 0.65, 0.70, 0.76, 0.80, 0.84, 0.89)
_TABLE_3 = (5.20e-3, 3.62e-4, 5.53e-5, 6.65e-6)
_NEWMAN_RAJU = {
    0.2: (1.18759, 0.59165, 0.90533, 0.54882),
    0.6: (1.67848, 0.92028, 0.59365, 0.72040),
}
# Ri, t, a and c in mm; a polynomial stress, and global bending; K deepest and at the surface.
_CHAPULIOT = (
    (100, 10, 2, 4, (100,), 0, 7.0785, 5.7230),
    (100, 10, 8, 128, (100,), 0, 38.777, 7.0547),
    (100, 10, 4, 16, (0,), 100, 12.264, 6.8605),
    (136.925, 25, 7.5, 50, (76.2, -100), 18.6, 13.682, 6.8083),
)
_COLLAPSE = {(0.5, 30): 272.953, (1, 45): 167.681, (0.8, 180): 62.089}
_SCHEDULES = [range(gap, 61, gap) if gap else () for gap in _INTERVALS.values()]
_NAMES = [
    f"inspections every {gap} years" if gap else "no inspections" for gap in _INTERVALS.values()
]


def checks() -> Iterator[Check]:
    """Recomputes each case."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlawcastWarning)
        found = [*_reference_paths(), *_inspections(), *_intensities(), *_pipe(), *_collapse()]
        found += [_closed_form(), *_importance_sampling(), *_published_weld()]
    yield from found


def _reference_paths() -> Iterator[Check]:
    expected = json.loads((DATA / "crack_paths.json").read_text())
    paths = np.loadtxt(DATA / "crack_paths.csv", delimiter=",", skiprows=1)
    edges, initiation, source = expected["edges"], expected["initiation"], "brute-force sums"
    chain = markov.Chain.from_paths(paths, edges, initiation)
    gap = float(abs(chain.matrix - expected["matrix"]).max())
    yield Check("reference paths: largest error in the matrix", 0, gap, 1e-14, "absolute", source)
    pathwise = cracking.Pathwise(paths, edges[-1], initiation)
    for method, model in (("chain", chain), ("pathwise", pathwise)):
        failed = model.compare(_SCHEDULES, examples.weld().pod).failed_at_end.tolist()
        for key, name, value in zip(_INTERVALS, _NAMES, failed, strict=True):
            right = expected[f"failed_at_60_{method}"][key]
            yield Check(
                f"reference paths, {method}: {name}", right, value, 1e-10, "relative", source
            )


def _inspections() -> Iterator[Check]:
    expected = json.loads((DATA / "crack_inspections.json").read_text())
    paths = np.loadtxt(DATA / "crack_paths.csv", delimiter=",", skiprows=1)
    pod, initiation, source = examples.weld().pod, expected["initiation"], "brute-force sums"
    for rho in (0.5, 0.8):
        model = cracking.Pathwise(paths, 25, initiation, miss_correlation=rho)
        right = expected["failed_at_60_by_correlation"][str(rho)]["3"]
        value = model.propagate(60, _SCHEDULES[-1], pod).failed_at_end
        name = f"reference paths, misses correlated at {rho}"
        yield Check(f"{name}: {_NAMES[-1]}", right, value, 1e-6, "relative", source)
        cases = expected["after_clean_history"]
        case = next(each for each in cases if each["rho"] == rho and each["future"] == [40, 50])
        value = model.propagate(60, range(10, 51, 10), pod, clean_until=30).failed_at_end
        yield Check(
            f"{name}: clean to year 30", case["failed_at_60"], value, 1e-6, "relative", source
        )

    spread = math.log(10) / 1.6448536
    prior = _scipy.make("lognorm", spread, scale=initiation * math.exp(-(spread**2) / 2))
    history = markov.History(30, [10, 20, 30], welds=100)
    found = cracking.Pathwise(paths, 25, prior).propagate(60, [40, 50], pod, history=history)
    name = "reference paths: 100 clean welds update an uncertain initiation"
    yield Check(name, 3.97e-5, found.failed_at_end, 3e-3, "relative", source)


def _pipe() -> Iterator[Check]:
    source = "Chapuliot's table, interpolated linearly"
    for radius, wall, a, c, stress, bending, *expected in _CHAPULIOT:
        k = cracking.pipe_stress_intensity(
            a,
            2 * c,
            outer_diameter_mm=2 * (radius + wall),
            wall_mm=wall,
            bending_mpa=bending,
            residual=cracking.ResidualStress(polynomial_mpa=stress),
        )
        name = f"pipe, Ri/t = {radius / wall:.3g}, a/t = {a / wall:g}, a/c = {a / c:.3g}: K"
        yield Check(f"{name} deepest", expected[0], float(k.deepest), 0.03, "relative", source)
        yield Check(
            f"{name} at the surface", expected[1], float(k.surface), 0.05, "relative", source
        )


def _collapse() -> Iterator[Check]:
    for (depth, degrees), right in _COLLAPSE.items():
        value = cracking.collapse_stress(
            depth,
            20 * math.radians(degrees),
            outer_diameter_mm=22,
            wall_mm=1,
            yield_mpa=128,
            ultimate_mpa=380,
            membrane_mpa=19.2,
        )
        name = f"collapse stress, a/t = {depth}, half angle {degrees} degrees"
        yield Check(name, right, float(value), 1e-5, "relative", "a direct sum of plastic stresses")


def _importance_sampling() -> Iterator[Check]:
    case = examples.weld()
    rare = replace(case.weld, initial_depth_mm=_scipy.make("expon", scale=0.06))
    growth = cracking.simulate(rare, 20_000, seed=1, sampling="importance")
    name = "importance sampling: a rare crack fails within 60 years"
    yield Check(name, 1.130e-6, growth.failure_probability, 0.05, "relative", "quadrature")
    pipe = replace(case.weld, solution="pipe")
    for weld, right, within in ((case.weld, 7.65e-6, 0.05), (pipe, 1.59e-7, 0.15)):
        growth = cracking.simulate(weld, 20_000, seed=1, sampling="importance")
        found = cracking.Pathwise(growth, 25, case.initiation).propagate(
            60, _SCHEDULES[-1], case.pod
        )
        name = f"importance sampling: calibrated weld as a {weld.solution}, {_NAMES[-1]}"
        source = "a separate, converged simulation"
        yield Check(name, right, found.failed_at_end, within, "relative", source)


def _intensities() -> Iterator[Check]:
    source = "NASA TM-85793's formulas at a/c = 0.2, c/b = 0.25, evaluated independently"
    names = ("F deepest", "F surface", "HF deepest", "HF surface")
    for depth, expected in _NEWMAN_RAJU.items():
        k = cracking.stress_intensity(
            depth,
            10 * depth,
            wall_mm=1,
            width_mm=40 * depth,
            membrane_mpa=[1, 0],
            bending_mpa=[0, 1],
        )
        factors = np.transpose(k).ravel() / math.sqrt(
            math.pi * depth / 1000 / (1 + 1.464 * 0.2**1.65)
        )
        for name, right, value in zip(names, expected, factors.tolist(), strict=True):
            yield Check(
                f"Newman-Raju, a/t = {depth}: {name}", right, value, 6e-6, "absolute", source
            )


def _closed_form() -> Check:
    """A very long crack in a very thick wall has K = 1.13 S sqrt(pi a), which integrates."""
    corrosion = cracking.StressCorrosion(constant_mm_per_year=1e-4, exponent=3)
    weld = cracking.Weld(
        outer_diameter_mm=1e9,
        wall_mm=1e8,
        initial_depth_mm=1,
        initial_length_mm=1e12,
        membrane_mpa=100,
        corrosion=corrosion,
    )
    rate = 1e-4 * (1.13 * 100 * math.sqrt(math.pi / 1000)) ** 3
    depth = float(cracking.simulate(weld, 1, 60)[0, -1])
    name = "depth of a long crack after 60 years"
    return Check(name, (1 - rate * 60 / 2) ** -2, depth, 1e-5, "relative", "closed form")


def _published_weld() -> Iterator[Check]:
    case = examples.weld()
    chain = cracking.simulate_chain(
        case.weld, 20_000, edges=case.edges, initiation=case.initiation, seed=1
    )
    found = chain.detection(case.pod)[1:-1].tolist()
    for label, right, value in zip(chain.labels[1:-1], _TABLE_2, found, strict=True):
        yield Check(f"POD at {label} mm", right, value, 0.005, "absolute", f"{_PAPER}, Table 2")
    failed = chain.compare(_SCHEDULES, case.pod).failed_at_end.tolist()
    for name, right, value in zip(_NAMES, _TABLE_3, failed, strict=True):
        yield Check(
            f"calibrated weld, failed at 60 years: {name}",
            right,
            value,
            2,
            "factor",
            f"{_PAPER}, Table 3",
        )
