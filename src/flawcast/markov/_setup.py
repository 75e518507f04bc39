"""A model joined to a POD and a starting state, which is what the kernels answer for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from flawcast import _checks
from flawcast._checks import Floats, Progress
from flawcast._core import markov as kernels
from flawcast._errors import InputError
from flawcast.markov._schedules import Flags
from flawcast.markov._support import Support
from flawcast.pod import Curve, checked

Pod: TypeAlias = Curve | Callable[[Floats], Any] | Floats | list[float] | None
"""A curve from ``fc.pod``, any vectorised function of depth, or for a chain a value a state."""
Start: TypeAlias = str | int | Floats | list[float]
"""``"sound"``, ``"cracked"``, or for a chain a state's number or the probability of each state."""
SecondOpinion: TypeAlias = Callable[[Flags], float | None] | None
"""Gives the pathwise answer for a schedule, from the runs that a chain has kept."""


@dataclass(frozen=True)
class Setup:
    """``resample(random, count, schedule, threads)`` answers for so many bootstrap samples.
    ``affordable`` is how many schedules of 60 years can be tried in a second or two."""

    kernel: kernels.Chain | kernels.Runs
    support: Support
    has_pod: bool
    affordable: int
    resample: Callable[[np.random.Generator, int, Flags, int], Iterable[float]]
    second_opinion: SecondOpinion = None

    def check(self, schedules: Flags) -> None:
        """Refuses an inspection that has no POD."""
        if not self.has_pod and schedules.any():
            raise InputError("pod is needed to say what an inspection finds")

    def compare(self, schedules: Flags, threads: int, progress: Progress = None) -> Floats:
        """The probabilities of failure by the horizon, or NaN if the model is blind to failure."""
        self.check(schedules)
        if self.support.blind:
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
