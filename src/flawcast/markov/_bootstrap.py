"""Bootstrap intervals, from resampling whole runs."""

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


@dataclass(frozen=True, repr=False, eq=False)
class Interval(Result):
    """A percentile interval for the probability of failure by the horizon, ``low`` to ``high``.

    It covers the scatter of the runs, and not the error of the chain or of the growth model.
    ``draws`` holds each resample's answer, and is empty if the runs resolve no failure.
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
    """Resamples the runs behind an estimate."""
    resamples = _checks.integer("resamples", resamples, at_least=20, at_most=10**6)
    confidence = _checks.number("confidence", confidence, above=0, below=1)
    seed, threads = _checks.seed(seed), _checks.threads(threads)
    runs = setup.support.runs
    if runs is None or runs < 2:
        raise InputError("a bootstrap needs a model made from two or more runs, not a bare matrix")
    if (bound := estimate.upper_bound) is not None:
        return Interval(estimate, 0.0, bound, 0.95, np.empty(0), seed, estimate.warnings)

    random, answers = np.random.default_rng(seed), list[float]()
    at_once = min(max(_WEIGHTS_AT_ONCE // runs, 4), 128)
    while len(answers) < resamples:
        count = min(at_once, resamples - len(answers))
        answers.extend(setup.resample(random, count, estimate._schedule, threads))
        if progress:
            progress(len(answers) / resamples)
    draws = np.array(answers)
    low, high = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist()
    doubts = []
    if low == 0 < estimate.failed_at_end:
        doubts.append(
            IdentifiabilityWarning(
                f"{100 * np.mean(draws == 0):.0f} % of the resamples have no failure, so the "
                "interval has no real lower end, and its upper end is rough; use more runs"
            )
        )
    kept = estimate.warnings + emit(doubts)
    return Interval(estimate, low, high, confidence, read_only(draws), seed, kept)
