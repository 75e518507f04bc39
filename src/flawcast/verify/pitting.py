"""The pit samplers and depth families against brute force, and against closed forms."""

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
    "recomputed. The pit checks use simulated inspections with their probe and priors.",
    "Their steps 6 and 7 subtract fresh noise from each reading, which is not a Gibbs step "
    "and overstates the count and the deepest pit. The gibbs and collapsed methods use the true "
    "conditional; the published method keeps the printed steps, and warns.",
    "In their equation 12 the product must run over all pits, and the exponent s is the "
    "prior's t. All three methods read it so.",
    "Their case study's priors let beta reach zero, where the mean count is infinite. "
    "Prior.case_study() cuts beta off below 0.5, and it is not the default prior.",
    "The depth families are checked against brute force and closed forms. Their priors and their "
    "coverage rest on simulated inspections alone.",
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
    yield from _family_checks()
    yield _lognormal_closed_form()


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

    bound, leak = exact["max_depth_95"], exact["leak_probability"]
    deepest, found = pits.max_depth(inspected=False), pits.leak_probability(inspected=False)
    if method == "collapsed":  # by quadrature, so there is no Monte Carlo error to allow for
        title, source = f"Pits, {case}, {method}", "brute-force posterior of a simulated inspection"
        yield Check(
            f"{title}: 95 % deepest pit", bound, deepest.ppf(0.95), 1e-5, "absolute", source
        )
        yield Check(f"{title}: leak probability", leak, found, 1e-3, "relative", source)
        return
    error = _error(exceeds(bound)) / deepest.pdf(bound)
    yield check("95 % deepest pit", bound, deepest.ppf(0.95), error)
    yield check("leak probability", leak, found, _error(exceeds(1.0)))


def _family_checks() -> Iterator[Check]:
    """Each family's weight and bounds, on a short list with one deep pit."""
    exact = json.loads((DATA / "pit_families.json").read_text(encoding="utf-8"))
    depths = np.array(exact["percent"]) / 100
    pits = _sample(depths, pod=_PROBE, family="average", resolution=0.01, report_threshold=0.1)
    source = "brute force over the prior; about 4 standard errors of importance sampling"

    def check(title: str, expected: float, obtained: float, tolerance: float) -> Check:
        return Check(f"Pits, {title}", expected, float(obtained), tolerance, "absolute", source)

    for name, own in exact["families"].items():
        if name != "average":
            yield check(f"{name}: weight by evidence", own["weight"], pits.weights[name], 0.02)
        if name == "weibull":  # its answers are under another prior, and are checked above
            continue
        result = pits if name == "average" else pits.families[name]
        here, alike = (result.max_depth(inspected=x).ppf(0.95) for x in (True, False))
        yield check(f"{name}: 95 % deepest pit, this unit", own["inspected_95"], here, 0.002)
        if name != "average":
            yield check(f"{name}: 95 % deepest pit, a like unit", own["like_95"], alike, 0.06)
            leak = result.leak_probability(inspected=False)
            yield check(f"{name}: leak probability, a like unit", own["leak"], leak, 0.012)


def _lognormal_closed_form() -> Check:
    """With exact sizing and full detection, a new log depth has a Student distribution."""
    from scipy.special import ndtri, stdtrit

    size = 40
    logs = math.log(0.15) + 0.5 * ndtri((np.arange(size) + 0.5) / size)
    pits = _sample(np.exp(logs), pod=pod.Constant(1), family="lognormal", error=0)
    spread = logs.std(ddof=1) * math.sqrt(1 + 1 / size)
    return Check(
        "Pits, lognormal with exact sizing: 99 % depth of a pit",
        math.exp(logs.mean() + spread * stdtrit(size - 1, 0.99)),
        float(pits.depth().ppf(0.99)),
        0.01,
        "relative",
        "closed form; about 4 standard errors of importance sampling",
    )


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


def _sample(depths: Floats, error: float = 0.05, **options: Any) -> pitting.Posterior:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlawcastWarning)  # some cases are meant to strain the prior
        return pitting.sample(depths, error=error, seed=1, **options)


def _error(values: Floats) -> float:
    """The Monte Carlo standard error of a mean."""
    return float(values.std() / math.sqrt(ess_bulk(values)))
