"""How far a finite set of runs supports an answer, so that its zero never passes as one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from flawcast._checks import Floats
from flawcast._warnings import FlawcastWarning, IdentifiabilityWarning, ModelWarning
from flawcast.markov._paths import Origin

_FACTOR = 2.0
_FEW_FAILURES = 10


@dataclass(frozen=True)
class Support:
    """What lies behind the answers of one model from one start.

    ``runs`` is None for a chain given as a matrix, whose zeros are exact. ``sampled`` tells whether
    the cracks start as the runs do. ``blind`` says why no failure can come out, if none can.
    """

    method: str
    labels: tuple[str, ...]
    origin: Origin
    doubts: tuple[FlawcastWarning, ...]
    runs: int | None
    steps: int | None
    initiation: float
    cracked: float
    sampled: bool = True
    blind: str | None = None

    @property
    def can_crack(self) -> bool:
        return self.initiation > 0 or self.cracked > 0

    def masked(self, failed: Floats) -> Floats:
        """Probabilities of failure, with NaN for each that the runs do not resolve."""
        if self.runs is None or not self.can_crack:
            return failed
        return np.where(failed > 0, failed, np.nan)

    def bound(self, years: int) -> float:
        """With 95 % confidence, the most that an unresolved probability of failure can be."""
        crack_fails = 1.0
        if self.runs and self.steps and self.sampled and years <= self.steps:
            crack_fails = -math.expm1(math.log(0.05) / self.runs)
        return min(1.0, (self.cracked + self.initiation * years) * crack_fails)

    def about_zero(self, years: int) -> list[FlawcastWarning]:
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
        cause = self.blind or f"no run fails in {self.origin.span(years)} on such a schedule"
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


def about_failures(failures: int, runs: int) -> list[FlawcastWarning]:
    """The doubts that come with too few failed runs."""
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


def about_memory(answers: Iterable[tuple[str, float, float | None]]) -> list[FlawcastWarning]:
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
