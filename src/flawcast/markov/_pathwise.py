"""The chain's questions answered from the runs themselves."""

from typing import Any

import numpy as np

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._core import markov as kernels
from flawcast._errors import InputError
from flawcast._result import plain
from flawcast._warnings import emit
from flawcast.markov import _paths
from flawcast.markov._model import Model
from flawcast.markov._schedules import Flags
from flawcast.markov._setup import Pod, Setup, Start, detection
from flawcast.markov._support import Support, about_failures


class Pathwise(Model):
    """A weld whose cracks each follow one of the runs, so that a fast crack stays fast.

    The sum over years of initiation and over runs is exact. Each run is weighted by its chance of
    being missed at its actual depths, and a repaired weld can crack again. The states are sound,
    cracked and failed.

    Args:
        paths: Depths with a row a run, and a column for each year of a crack's age from 0.
        wall: The depth at which a crack is a failure.
        initiation: The probability that a sound weld cracks in a year.
        unit: The unit of depth, against which a POD curve's is checked.
    """

    wall: float
    initiation: float
    runs: int
    failures: int
    years: int
    _origin: _paths.Origin
    _life: Any  # the sorted ages at failure; years + 1 for a run that lasts
    _depths: Floats  # a row an age, with the runs in the same order

    def __init__(
        self, paths: Any, wall: float, initiation: float = 0.0, *, unit: str | None = None
    ) -> None:
        wall = _checks.number("wall", wall, above=0)
        initiation = _checks.number("initiation", initiation, at_least=0, at_most=1)
        origin, depths = _paths.origin(paths, unit), _paths.depths(paths)
        _paths.check_reachable("wall", wall, origin.wall)
        _paths.count(depths, np.array([0, wall]), np.empty(0, np.int64), 1, 1)  # checks them
        self._fill(depths, wall, initiation, origin)
        emit(self.warnings[len(origin.doubts) :])

    def _fill(
        self, depths: Floats, wall: float, initiation: float, origin: _paths.Origin
    ) -> "Pathwise":
        life = (depths < wall).sum(axis=1, dtype=np.int64)
        order = np.argsort(life, kind="stable")
        runs, failures = len(depths), int((life < depths.shape[1]).sum())
        by_age = depths.T.take(order, axis=1)
        vars(self).update(
            wall=wall,
            initiation=initiation,
            runs=runs,
            failures=failures,
            years=depths.shape[1] - 1,
            warnings=(*origin.doubts, *about_failures(failures, runs)),
            _origin=origin,
            _life=life[order],
            _depths=np.minimum(by_age, wall, out=by_age),
        )
        return self

    def _reaches(self, years: int) -> bool:
        return years <= self.years or self.failures == self.runs

    def _horizon(self, years: int | None) -> int:
        years = super()._horizon(years)
        if not self._reaches(years):
            raise InputError(
                f"years is {years}, but the paths end at {self.years} with "
                f"{self.runs - self.failures:,} runs unfailed, whose fate is unknown"
            )
        return years

    def _new_setup(self, pod: Pod, start: Start) -> Setup:
        cracked = _checks.choice("start", start, ("sound", "cracked")) == "cracked"
        miss = np.empty(0) if pod is None else 1 - detection(pod, self._depths, self._origin.unit)
        runs, initiation = self.runs, self.initiation
        kernel = kernels.Runs(self._life, miss, np.full(runs, 1 / runs), initiation, cracked)

        def resample(
            random: np.random.Generator, count: int, schedule: Flags, threads: int
        ) -> Floats:
            times = [
                np.bincount(random.integers(runs, size=runs), minlength=runs) for _ in range(count)
            ]
            return kernel.reweigh(schedule, np.divide(times, runs), threads)

        support = Support(
            method="pathwise",
            labels=("sound", "cracked", "failed"),
            origin=self._origin,
            doubts=self.warnings,
            runs=runs,
            steps=self.years,
            initiation=initiation,
            cracked=float(cracked),
            blind="no run fails" if not self.failures and (cracked or initiation) else None,
        )
        affordable = 10**9 // (runs + 4000)
        return Setup(kernel, support, pod is not None, affordable, resample)

    def to_dict(self) -> dict[str, Any]:
        names = ("runs", "failures", "years", "wall", "initiation", "warnings")
        return plain({name: getattr(self, name) for name in names} | {"unit": self._origin.unit})

    def _lines(self) -> list[str]:
        return [
            f"Pathwise model of {self.runs:,} runs, of which {self.failures:,} fail in "
            f"{self._origin.span(self.years)}",
            f"  wall {self.wall:g} {self._origin.unit or ''}".rstrip()
            + f"; initiation {self.initiation:.3g}",
        ]
