"""Confidence intervals, from resampling whole runs or from independent replicates."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from flawcast import _checks
from flawcast._checks import Floats, Progress
from flawcast._errors import InputError
from flawcast._result import Result, plain, read_only
from flawcast._warnings import FlawcastWarning, IdentifiabilityWarning, emit
from flawcast.markov._results import Propagation
from flawcast.markov._setup import Setup

_WEIGHTS_AT_ONCE = 1 << 21
_ROUGH = 0.25  # a relative standard error


@dataclass(frozen=True, repr=False, eq=False)
class Interval(Result):
    """A confidence interval for the probability of failure by the horizon.

    It covers the scatter of the runs, and not the error of the chain or of the growth model.

    Args:
        estimate: The answer from all the runs.
        low: The interval's lower end.
        high: Its upper end.
        confidence: Its level.
        draws: Each resample's or replicate's answer. It is empty if the runs resolve no failure.
        seed: The seed that repeats the resamples.
        warnings: What the summary warns of.
    """

    estimate: Propagation
    low: float
    high: float
    confidence: float
    draws: Floats
    seed: int
    warnings: tuple[FlawcastWarning, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "failed_at_end": self.estimate.failed_at_end,
                "low": self.low,
                "high": self.high,
                "confidence": self.confidence,
                "resamples": self.draws.size,
                "seed": self.seed,
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        verdict, *rest = self.estimate._lines()
        runs = f"{self.estimate._support.runs:,} runs"
        span = (
            f"{100 * self.confidence:g} % interval from {runs}: {self.low:.3g} to {self.high:.3g}"
        )
        return [verdict, f"  {span}", *rest]


def interval(
    setup: Setup,
    estimate: Propagation,
    resamples: int,
    confidence: float,
    seed: int | None,
    threads: int | None,
    progress: Progress,
) -> Interval:
    """The interval of an estimate."""
    resamples = _checks.integer("resamples", resamples, at_least=20, at_most=10**6)
    confidence = _checks.number("confidence", confidence, above=0, below=1)
    seed, threads = _checks.seed(seed), _checks.threads(threads)
    runs = setup.support.runs
    if runs is None or runs < 2:
        raise InputError("a bootstrap needs a model made from two or more runs, not a bare matrix")
    if (bound := estimate.upper_bound) is not None:
        return Interval(estimate, 0.0, bound, 0.95, np.empty(0), seed, estimate.warnings)
    if setup.replicates:
        return _from_replicates(
            estimate, setup.replicates(estimate._schedule, threads), confidence, seed
        )

    random, answers = np.random.default_rng(seed), list[float]()
    at_once = min(max(_WEIGHTS_AT_ONCE // runs, 4), 128)
    while len(answers) < resamples:
        count = min(at_once, resamples - len(answers))
        answers.extend(setup.resample(random, count, estimate._schedule, threads))
        if progress:
            progress(len(answers) / resamples)
    draws = np.array(answers)
    draws = draws[~np.isnan(draws)]  # all the runs of such a resample contradict the record
    low, high = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist()
    warnings = []
    if low == 0 < estimate.failed_at_end:
        warnings.append(
            IdentifiabilityWarning(
                f"{100 * np.mean(draws == 0):.0f} % of the resamples have no failure, so the "
                "interval has no real lower end, and its upper end is rough; use more runs"
            )
        )
    kept = estimate.warnings + emit(warnings)
    return Interval(estimate, low, high, confidence, read_only(draws), seed, kept)


def _from_replicates(
    estimate: Propagation, draws: Floats, confidence: float, seed: int
) -> Interval:
    """Student's interval, on the scale of logarithms, since the estimates are skewed upwards."""
    from scipy.special import stdtrit

    if draws.size < 2:
        raise InputError("too few runs agree with the record to give an interval; use more")
    failed = estimate.failed_at_end
    error = float(draws.std(ddof=1)) / math.sqrt(draws.size) / failed if failed else 0.0
    factor = math.exp(min(stdtrit(draws.size - 1, (1 + confidence) / 2) * error, 700))
    message = (
        f"the probability of failure has a standard error of {100 * error:.0f} %, so its interval "
        "is rough; use more runs"
    )
    kept = estimate.warnings + emit([IdentifiabilityWarning(message)] * (error > _ROUGH))
    high = min(failed * factor, 1.0)
    return Interval(estimate, failed / factor, high, confidence, read_only(draws), seed, kept)
