"""A model joined to a POD, a starting state and a history, which is what the kernels answer for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from flawcast import _checks
from flawcast._checks import Floats, Progress
from flawcast._errors import InputError
from flawcast.markov._schedules import Flags
from flawcast.markov._support import Support
from flawcast.pod import Curve, checked

Pod: TypeAlias = Curve | Callable[[Floats], Any] | Floats | list[float] | None
"""A curve from ``fc.pod``, any vectorised function of depth, or for a chain one value per state."""
Start: TypeAlias = str | int | Floats | list[float]
"""``"sound"``, ``"cracked"``, or for a chain a state's number or the probability of each state."""
PathwiseAnswer: TypeAlias = Callable[[Flags], float | None] | None
"""Gives the pathwise answer for a schedule, from the runs that a chain has kept."""


class Kernel(Protocol):
    """A model in the core."""

    def propagate(self, schedule: Flags, /) -> Floats: ...
    def compare(self, schedules: Flags, threads: int, progress: Progress, /) -> Floats: ...


@dataclass(frozen=True)
class Setup:
    """What answers questions about one weld.

    Attributes:
        affordable: How many schedules of 60 years a search can try in a second or two.
        resample: From a generator, a count, a schedule and threads, that many bootstrap answers.
        replicates: For runs at Sobol points, from a schedule and threads, an independent estimate
            from each replicate.
        screening: Makes a quicker, approximate kernel for a search, if the exact one is slow.
        breaks: A kernel in which only breaks count as failures.
    """

    kernel: Kernel
    support: Support
    has_pod: bool
    affordable: int
    resample: Callable[[np.random.Generator, int, Flags, int], Iterable[float]]
    pathwise_answer: PathwiseAnswer = None
    replicates: Callable[[Flags, int], Floats] | None = None
    screening: Callable[[], Kernel] | None = None
    breaks: Kernel | None = None

    def check(self, schedules: Flags) -> None:
        """Refuses an inspection that has no POD."""
        if not self.has_pod and schedules.any():
            raise InputError("pod is needed to say what an inspection finds")

    def compare(self, schedules: Flags, threads: int, progress: Progress = None) -> Floats:
        """The probabilities of failure by the horizon, or NaN if the runs can give none."""
        self.check(schedules)
        if self.support.unresolved:
            return np.full(len(schedules), np.nan)
        return self.kernel.compare(schedules, threads, progress)


def detection(pod: Any, depths: Floats, unit: str | None) -> Floats:
    """The POD at these depths."""
    if isinstance(pod, Curve):
        return checked("pod", pod, unit)(depths)
    if not callable(pod):
        raise InputError(
            f"pod is {pod!r}, but must be a curve such as fc.pod.Constant(0.9), or a function "
            "of depth"
        )
    with np.errstate(divide="ignore"):  # a curve in log depth meets a depth of zero
        found = _checks.array("pod(depth)", pod(depths.flatten()), ndim=None, at_least=0, at_most=1)
    if found.ndim and found.shape != (depths.size,):
        raise InputError(f"pod gave shape {found.shape} for {depths.size} depths")
    return np.broadcast_to(found, depths.size).reshape(depths.shape)
