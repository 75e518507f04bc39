"""The pit samplers against exact posteriors, and against a closed form."""

import json
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from flawcast import pitting, pod
from flawcast._checks import Floats
from flawcast._warnings import FlawcastWarning
from flawcast.pitting import ess_bulk
from flawcast.verify._check import DATA, Check

NOTES = (
    "Mao, Yuan and Pandey give no plant data, so their figures 3 to 6 and their counts cannot be "
    "recomputed. The pit checks use simulated inspections with the paper's probe and priors.",
    "The paper's steps 6 and 7 subtract fresh noise from each reading, which is not a Gibbs step "
    "and overstates the count and the deepest pit. The gibbs and collapsed methods use the true "
    "conditional; the published method keeps the printed steps, and warns.",
    "In the paper's equation 12 the product must run over all pits, and the exponent s is the "
    "prior's t. All three methods read it so.",
    "The case study's priors let beta reach zero, where the mean count is infinite. "
    "Prior.case_study() cuts beta off below 0.5, and it is not the default prior.",
)

_PROBE = pod.ThresholdLogistic(quality=20, location=0.10, threshold=0.05)
_SOURCE = "brute-force posterior of a simulated inspection; 4 Monte Carlo standard errors"
_RUNS = (  # Gibbs needs ten times as long for the shallow case, which the test suite gives it
    ("collapsed", "typical", 25_000),
    ("collapsed", "deep", 25_000),
    ("collapsed", "shallow", 25_000),
    ("gibbs", "typical", 15_000),
    ("gibbs", "deep", 15_000),
)


def checks() -> Iterator[Check]:
    """Posterior means, spreads, bounds on the deepest pit, and leak probabilities."""
    for method, case, draws in _RUNS:
        yield from reference_checks(method, case, draws)
    yield _thinned_poisson()


def reference_checks(method: str, case: str, draws: int) -> Iterator[Check]:
    """One sampler against one simulated inspection's exact posterior."""
    exact = json.loads((DATA / "pits.json").read_text(encoding="utf-8"))[f"pits_{case}.csv"]
    depths = np.loadtxt(DATA / f"pits_{case}.csv", skiprows=1)
    prior = pitting.Prior.case_study()
    pits = _sample(depths, pod=_PROBE, prior=prior, method=method, draws=draws)

    def check(name: str, expected: float, obtained: float, error: float) -> Check:
        title = f"Pits, {case}, {method}: {name}"
        return Check(title, expected, float(obtained), 4 * error, "absolute", _SOURCE)

    for name, values in pits.draws.items():
        mean, sd = exact[name]["mean"], exact[name]["sd"]
        yield check(f"mean of {name}", mean, values.mean(), _error(values))
        yield check(f"sd of {name}", sd, values.std(), _error((values - mean) ** 2) / (2 * sd))

    def exceeds(depth: float) -> Floats:
        gamma, beta, count = pits.draws.values()
        return -np.expm1(-count * np.exp(-gamma * depth**beta))

    deepest, bound = pits.max_depth(), exact["max_depth_95"]
    error = _error(exceeds(bound)) / deepest.pdf(bound)
    yield check("95 % deepest pit", bound, deepest.ppf(0.95), error)
    leak = exact["leak_probability"]
    yield check("leak probability", leak, pits.leak_probability(), _error(exceeds(1.0)))


def _thinned_poisson() -> Check:
    """With one POD at all depths, lambda is Gamma(a + listed, b + POD x coverage)."""
    depths = np.loadtxt(DATA / "pits_typical.csv", skiprows=1)
    prior = pitting.Prior(lambda_shape=3, lambda_rate=0.01)
    counts = _sample(depths, pod=pod.Constant(0.6), prior=prior, coverage=0.5).draws["lambda"]
    return Check(
        "Pits, constant POD and half the tubes: mean of lambda",
        (3 + depths.size) / (0.01 + 0.6 * 0.5),
        float(counts.mean()),
        4 * _error(counts),
        "absolute",
        "closed form; 4 Monte Carlo standard errors",
    )


def _sample(depths: Floats, **options: Any) -> pitting.Posterior:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlawcastWarning)  # some cases are meant to strain the prior
        return pitting.sample(depths, error=0.05, seed=1, **options)


def _error(values: Floats) -> float:
    """The Monte Carlo standard error of a mean."""
    return float(values.std() / math.sqrt(ess_bulk(values)))
