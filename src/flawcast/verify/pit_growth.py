"""The growth of pits against a direct simulation, and burst against published programs."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from flawcast import pitting, pod
from flawcast._checks import Floats
from flawcast._warnings import FlawcastWarning
from flawcast.verify._check import DATA, Check

NOTES = (
    "The model of growth is flawcast's own. It is verified on simulated histories, and is not "
    "validated on plant data.",
    "The burst formulas were checked against open-source programs, and not against the text of "
    "ASME B31G or DNV-RP-F101. That modified B31G ends at 80 % of the wall is recalled.",
)

_PROBE = pod.ThresholdLogistic(quality=20, location=0.10, threshold=0.05)
_INSPECTION: dict[str, Any] = {"error": 0.05, "report_threshold": 0.1, "resolution": 0.01}
_POPULATION = pitting.Population(count=400, scale=20**-0.5, shape=2)
_GROWTH = pitting.Growth(rate=0.02, variation=0.7, exponent=0.5)
_INITIATION = pitting.Initiation(rate=10, scale=0.03, shape=1.5)
_HISTORIES = {"A": (0.30, 0.36), "C": (0.15, None), "D": (None, 0.25)}
_CYCLE, _LIMIT = 2.0, 0.4

_MM, _MPA = 25.4, 0.006894757293168361  # per inch and per psi
_B31G = (  # diameter, wall, depth and length (in); SMYS; the pressures by both methods (psi)
    (30, 0.438, 0.1, 7.5, 52_000, 1526.4724, 1498.8988),
    (20, 0.25, 0.18, 10, 35_000, 566.4437, 452.7847),
    (24, 0.281, 0.08, 15, 52_000, 958.1000, 1076.3933),
    (24, 0.432, 0.3, 30, 52_000, 629.2000, 934.4549),
)
_DNV = (  # diameter, wall, depth and length (mm); tensile strength and the pressure (MPa)
    (812.8, 19.1, 13.4, 203.2, 530.9, 15.86626),
    (219, 14.5, 9, 200, 455.1, 34.01183),
)


def checks() -> Iterator[Check]:
    """A history whose parameters are known, one outage with no growth, and burst pressures."""
    yield from simulation_checks(1_000_000)
    yield _no_growth()
    yield from burst_checks()


def worked_example(step: float) -> pitting.Forecast:
    """Three pits in service and one plugged, over two outages."""
    listed = {
        "time": [0, 0, 0, _CYCLE, _CYCLE],
        "pit": ["A", "B", "C", "A", "D"],
        "depth": [0.30, 0.45, 0.15, 0.36, 0.25],
    }
    stated: dict[str, Any] = {
        "population": _POPULATION,
        "growth": _GROWTH,
        "initiation": _INITIATION,
    }
    return pitting.forecast(
        listed, pod=_PROBE, repair_depth=0.4, step=step, **stated, **_INSPECTION
    )


def simulation_checks(pits: int) -> Iterator[Check]:
    """Simulates true depths with no grid, and weighs each pit by the chance of a history."""
    ahead, (depths, weight) = worked_example(0.005), _simulated(pits)
    chances, beyond = ahead.listed(_CYCLE, _LIMIT)["chance"], depths[2] > _LIMIT
    source = f"direct simulation of {pits:,} pits; 4 Monte Carlo standard errors"

    def check(name: str, terms: Floats, obtained: float) -> Check:
        error = float(terms.std()) * math.sqrt(terms.size)
        return Check(f"Pit growth: {name}", terms.sum(), obtained, 4 * error, "absolute", source)

    for name, (first, second) in _HISTORIES.items():
        own = _chance_of(first, depths[0]) * _chance_of(second, depths[1])
        own /= own.sum()
        terms = own * (beyond - own @ beyond) + (own @ beyond) / own.size  # of a ratio's error
        yield check(f"chance that pit {name} passes 40 %", terms, chances[name])
    missed = weight * _chance_of(None, depths[0]) * _chance_of(None, depths[1])
    yield check("missed pits", missed, ahead.count(run=0, source="missed").mean())
    later = ahead.count(_LIMIT, run=_CYCLE, source="missed")
    yield check("missed pits that pass 40 %", missed * beyond, later.mean())


def _simulated(pits: int) -> tuple[Floats, float]:
    """Depths at the two outages and a cycle later, and the real pits that each one stands for."""
    random = np.random.default_rng(1)
    total = _POPULATION.count + _INITIATION.rate * _CYCLE
    new = random.random(pits) > _POPULATION.count / total
    variance = math.log1p(_GROWTH.variation**2)

    def grown(depth: Floats) -> Floats:
        mean = _GROWTH.rate * _CYCLE * ((depth + 0.05) / 0.25) ** _GROWTH.exponent
        return depth + mean * random.lognormal(-variance / 2, math.sqrt(variance), pits)

    first = _POPULATION.scale * random.weibull(_POPULATION.shape, pits)
    arrivals = _INITIATION.scale * _CYCLE * random.weibull(_INITIATION.shape, pits)
    second = np.where(new, arrivals, grown(first))
    return np.array([np.where(new, -1, first), second, grown(second)]), total / pits


def _chance_of(reading: float | None, depths: Floats) -> Floats:
    """Of being listed with this reading, or of not being listed."""
    from scipy.special import ndtr

    def from_up(value: float) -> Floats:
        return _PROBE(depths) * ndtr((depths - value) / _INSPECTION["error"])

    return (
        1 - from_up(0.095)
        if reading is None
        else from_up(reading - 0.005) - from_up(reading + 0.005)
    )


def _no_growth() -> Check:
    depths = np.loadtxt(DATA / "pits_typical.csv", skiprows=1)
    still: dict[str, Any] = {"growth": pitting.Growth(0), "initiation": pitting.Initiation(0)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlawcastWarning)
        now = pitting.sample(depths, pod=_PROBE, error=0.05, seed=1)
        ahead = pitting.forecast(depths, pod=_PROBE, error=0.05, seed=1, **still)
    return Check(
        "Pit growth, one outage and no growth: 95 % deepest pit",
        now.max_depth(inspected=True).ppf(0.95),
        ahead.max_depth(2.0).ppf(0.95),
        0.005,
        "absolute",
        "the model of one inspection, whose prior differs slightly",
    )


def burst_checks() -> Iterator[Check]:
    """Failure pressures, with a flow stress of 1.1 SMYS in both forms of B31G."""
    source = "outputs and test values of the packages pipeline.integrity and pipenostics"
    for diameter, wall, depth, length, smys, *pressures in _B31G:
        for method, expected in zip(("b31g", "modified-b31g"), pressures, strict=True):
            stress = 1.1 * smys * _MPA
            pipe = pitting.Pipe(diameter * _MM, wall * _MM, method=method, flow_stress=stress)
            found = pipe.failure_pressure(depth / wall, length * _MM) / _MPA
            name = f"Burst, {method}: {length:g} in long in {diameter} in pipe (psi)"
            yield Check(name, expected, found, 1e-6, "relative", source)
    for outside, wall, depth, length, strength, expected in _DNV:
        pipe = pitting.Pipe(outside, wall, method="dnv", uts=strength)
        name = f"Burst, dnv: {length:g} mm long in {outside:g} mm pipe (MPa)"
        yield Check(
            name, expected, pipe.failure_pressure(depth / wall, length), 1e-6, "relative", source
        )
