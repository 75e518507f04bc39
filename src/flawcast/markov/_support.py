"""How far a finite set of runs supports an answer, so that its zero never passes as one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from flawcast._checks import Floats
from flawcast._warnings import FlawcastWarning, IdentifiabilityWarning, ModelWarning
from flawcast.markov._history import History
from flawcast.markov._initiation import Posterior
from flawcast.markov._paths import Origin

_FACTOR = 2.0
_FEW_FAILURES = 10


@dataclass(frozen=True)
class Support:
    """What lies behind the answers of one model from one start.

    ``runs`` is None for a chain given as a matrix, whose zeros are exact. ``sampled`` tells whether
    the cracks start as the runs do. ``unresolved`` says why no failure can come out, if none can.
    ``largest_weight`` is None unless the runs are weighted.
    """

    method: str
    labels: tuple[str, ...]
    origin: Origin
    warnings: tuple[FlawcastWarning, ...]
    runs: int | None
    steps: int | None
    initiation: Posterior
    cracked: float
    sampled: bool = True
    unresolved: str | None = None
    history: History | None = None
    largest_weight: float | None = None
    miss_correlation: float = 0.0
    any_break: bool = False

    @property
    def now(self) -> int:
        """The last year that is past."""
        return self.history.until if self.history else 0

    def period(self, years: int) -> str:
        """The time in which failure is counted, in words."""
        if self.history is None:
            return self.origin.span(years)
        return f"{self.origin.steps} {self.now + 1:,} to {years:,}"

    def conditions(self) -> list[str]:
        """Lines for a summary, on whatever the answer takes as given."""
        lines = [f"  given {self.history._describe()}"] if self.history else []
        if self.miss_correlation:
            lines.append(f"  correlation of misses: {self.miss_correlation:g}")
        elif self.origin.pipe:
            lines.append("  misses are taken as independent, which can understate failure greatly")
        if interval := self.initiation.interval:
            lines.append(
                f"  initiation: {self.initiation.mean:.3g} on average, with a 90 % credible "
                f"interval of {interval[0]:.2g} to {interval[1]:.2g}"
            )
        return lines

    @property
    def can_crack(self) -> bool:
        return self.initiation.mean > 0 or self.cracked > 0

    def masked(self, failed: Floats) -> Floats:
        """Probabilities of failure, with NaN for each that the runs do not resolve."""
        if self.runs is None or not self.can_crack:
            return failed
        return np.where(failed > 0, failed, np.nan)

    def bound(self, years: int) -> float:
        """With 95 % confidence, the most that an unresolved probability of failure can be."""
        crack_fails = 1.0
        if self.runs and self.steps and self.sampled and years <= self.steps:
            crack_fails = rule_of_three(
                1 / self.largest_weight if self.largest_weight else self.runs
            )
        cracks = self.cracked + self.initiation.mean * years
        return min(1.0, cracks * crack_fails / self.initiation.clean)

    def zero_warnings(self, years: int) -> list[FlawcastWarning]:
        """What to say of a probability of failure that came out as zero or NaN."""
        if not self.can_crack:
            return [
                ModelWarning(
                    "the weld starts sound and no crack ever begins, so it cannot fail; give an "
                    "initiation probability, or start='cracked'"
                )
            ]
        if self.runs is None:
            return []
        cause = self.unresolved or f"no run fails in {self.period(years)} on such a schedule"
        return [
            IdentifiabilityWarning(
                f"{cause}, so the probability of failure is not resolved. It is not zero, only "
                f"below {self.bound(years):.2g} with 95 % confidence"
            )
        ]

    def show(self, failed: float, years: int) -> str:
        """A masked probability of failure in words."""
        return (
            f"unresolved, below {self.bound(years):.2g}" if math.isnan(failed) else f"{failed:.3g}"
        )


def rule_of_three(trials: float) -> float:
    """The 95 % upper bound on the probability of what no trial showed."""
    return -math.expm1(math.log(0.05) / trials)


def few_failures(failures: int, runs: int) -> list[FlawcastWarning]:
    """The warnings that come with too few failed runs."""
    if failures >= min(_FEW_FAILURES, runs):
        return []
    if failures:
        message = (
            f"only {failures} of the {runs:,} runs fail, so probabilities of failure are rough"
        )
    else:
        message = (
            f"no run fails among the {runs:,}, so they give no probability of failure; use more "
            "or longer runs"
        )
    return [IdentifiabilityWarning(message)]


def _disagreement(chain: float, pathwise: float) -> str | None:
    """Words for how the chain errs, if it does by more than a factor of two. NaN is unresolved."""
    if math.isnan(chain) != math.isnan(pathwise):
        return f"only the {'runs resolve' if math.isnan(chain) else 'chain resolves'} a failure"
    if chain > _FACTOR * pathwise:
        return f"the chain is {chain / pathwise:.3g} times too high"
    if pathwise > _FACTOR * chain:
        return f"the chain is {pathwise / chain:.3g} times too low"
    return None


def disagreement_warnings(
    answers: Iterable[tuple[str, float, float | None]],
) -> list[FlawcastWarning]:
    """Warns if the methods disagree on any schedule, given as (name, chain, pathwise or None)."""
    found = [
        f"{name}: {how}"
        for name, chain, pathwise in answers
        if pathwise is not None and (how := _disagreement(chain, pathwise))
    ]
    message = (
        f"the chain and the pathwise answer differ by more than a factor of two ({'; '.join(found)}"
        "). The chain forgets how fast each crack is; rely on the pathwise answer"
    )
    return [ModelWarning(message)] if found else []
