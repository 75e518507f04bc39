"""Cracks: the reference paths, the stress intensities, a closed form, and the paper's weld."""

import json
import math
import warnings
from collections.abc import Iterator

import numpy as np

from flawcast import cracking, examples, markov
from flawcast._warnings import FlawcastWarning
from flawcast.verify._check import DATA, Check

NOTES = (
    "The paper's Table 3 cannot be reproduced: its growth code is not public, and it omits the "
    "means of the initial depth and length. The bundled weld calibrates those two inputs, and then "
    "comes within a factor of two.",
    "Stress intensities come from Newman and Raju's solution for a plate, not from one for a pipe.",
    "The paper calls the function in its equation 7 the inverse normal distribution. Only the "
    "distribution function itself gives its Table 2, so that is used.",
    "The paper's average yearly probabilities are its end-of-life values divided by 59. They are "
    "divided here by the 60 years propagated.",
    "The chain forgets how fast a crack is. On the reference paths with inspections every 3 years "
    "it is five times too low, so the pathwise answer is given beside it.",
)

_PAPER = "Männistö, Cronvall and Simola"
_INTERVALS = {"none": 0, "12": 12, "6": 6, "3": 3}
_TABLE_2 = (0.00, 0.55, 0.65, 0.70, 0.76, 0.80, 0.84, 0.89)
_TABLE_3 = (5.20e-3, 3.62e-4, 5.53e-5, 6.65e-6)
_NEWMAN_RAJU = {
    0.2: (1.18759, 0.59165, 0.90533, 0.54882),
    0.6: (1.67848, 0.92028, 0.59365, 0.72040),
}
_SCHEDULES = [range(gap, 61, gap) if gap else () for gap in _INTERVALS.values()]
_NAMES = [
    f"inspections every {gap} years" if gap else "no inspections" for gap in _INTERVALS.values()
]


def checks() -> Iterator[Check]:
    """Recomputes each case."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlawcastWarning)
        found = [*_reference_paths(), *_intensities(), _closed_form(), *_paper()]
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
    law = cracking.StressCorrosion(constant_mm_per_year=1e-4, exponent=3)
    weld = cracking.Weld(
        outer_diameter_mm=1e9,
        wall_mm=1e8,
        initial_depth_mm=1,
        initial_length_mm=1e12,
        membrane_mpa=100,
        corrosion=law,
    )
    rate = 1e-4 * (1.13 * 100 * math.sqrt(math.pi / 1000)) ** 3
    depth = float(cracking.simulate(weld, 1, 60)[0, -1])
    name = "depth of a long crack after 60 years"
    return Check(name, (1 - rate * 60 / 2) ** -2, depth, 1e-5, "relative", "closed form")


def _paper() -> Iterator[Check]:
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
