"""The chain's questions answered from the runs themselves."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flawcast import _checks, _scipy
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import plain
from flawcast._warnings import emit
from flawcast.markov import _initiation, _paths, _sensitivity
from flawcast.markov._history import History
from flawcast.markov._initiation import Initiation, Posterior
from flawcast.markov._model import Model
from flawcast.markov._schedules import Flags, Years
from flawcast.markov._sensitivity import Sensitivity
from flawcast.markov._setup import Pod, Setup, Start, detection
from flawcast.markov._sorted_runs import SortedRuns
from flawcast.markov._support import Support, few_failures, rule_of_three

_NONE = np.empty(0)
_WORTH_SCREENING = 2000  # runs


class Pathwise(Model):
    """A weld whose cracks each follow one of the runs, so that a fast crack stays fast.

    The sum over years of initiation and over runs is exact. Each run is weighted by its chance of
    being missed at its actual depths, and a repaired weld can crack again. The states are sound,
    cracked and failed.

    Args:
        paths: A simulation, a file's paths, or depths with one row per run and one column for each
            year of a crack's age from 0.
        wall: The depth at which a crack is a failure, in the paths' unit.
        initiation: The probability that a sound weld cracks in a year. A distribution says that it
            is uncertain, and a ``History`` then updates it.
        unit: The unit of depth, against which a POD curve's is checked.
        miss_correlation: How alike one crack's misses are at different inspections, from 0 for
            independent misses to 0.999. The POD of a single inspection does not change.
        weights: For a bare array of paths, the relative probability of each run.

    Examples:
        >>> import flawcast as fc
        >>> case = fc.examples.weld()
        >>> growth = fc.cracking.simulate(case.weld, runs=20_000, sampling="importance", seed=1)
        >>> model = fc.cracking.Pathwise(growth, wall=25, initiation=4.08e-4, miss_correlation=0.5)
        >>> print(f"{model.propagate(60, range(3, 61, 3), case.pod).failed_at_end:.0e}")
        5e-05
    """

    wall: float
    initiation: float  # the mean, if it is uncertain
    miss_correlation: float
    runs: int
    failures: int
    years: int
    _prior: _scipy.Frozen | None
    _origin: _paths.Origin
    # The arrays below are sorted by life.
    _life: NDArray[np.int64]  # the ages at failure; years + 1 for a run that lasts
    _depths: Floats  # one row per age
    _weights: Floats | None
    _replicate: NDArray[np.intp] | None
    _broke: NDArray[np.bool_] | None
    _drawn: Mapping[str, Floats]
    _scores: Mapping[str, Floats]

    def __init__(
        self,
        paths: Any,
        wall: float,
        initiation: Initiation = 0.0,
        *,
        unit: str | None = None,
        miss_correlation: float = 0.0,
        weights: ArrayLike | None = None,
    ) -> None:
        wall = _checks.number("wall", wall, above=0)
        origin, runs = _paths.origin(paths, unit), _paths.runs_of(paths, weights)
        _paths.check_reachable("wall", wall, origin.wall)
        _paths.count(runs.depths, np.array([0, wall]), np.empty(0, np.int64), 1, 1)  # checks them
        self._fill(runs, wall, initiation, origin, miss_correlation)
        emit(self.warnings[len(origin.warnings) :])

    def _fill(
        self,
        runs: _paths.Runs,
        wall: float,
        initiation: Initiation,
        origin: _paths.Origin,
        miss_correlation: float = 0.0,
    ) -> "Pathwise":
        mean, prior = _initiation.checked(initiation)
        depths, count = runs.depths, len(runs.depths)
        life = (depths < wall).sum(axis=1, dtype=np.int64)
        order = np.argsort(life, kind="stable")
        failures = int((life < depths.shape[1]).sum())
        by_age = depths.T.take(order, axis=1)
        vars(self).update(
            wall=wall,
            initiation=mean,
            miss_correlation=_checks.number(
                "miss_correlation", miss_correlation, at_least=0, at_most=0.999
            ),
            runs=count,
            failures=failures,
            years=depths.shape[1] - 1,
            warnings=(*origin.warnings, *few_failures(failures, count)),
            _prior=prior,
            _origin=origin,
            _life=life[order],
            _depths=np.minimum(by_age, wall, out=by_age),
            _weights=None if runs.weights is None else runs.weights[order],
            _replicate=runs.replicates and ((order + 1) * runs.replicates - 1) // count,
            _broke=runs.broke[order] if runs.broke is not None and wall == origin.wall else None,
            _drawn={name: values[order] for name, values in runs.drawn.items()},
            _scores={name: values[order] for name, values in runs.scores.items()},
        )
        return self

    def _with_correlation(self, miss_correlation: float) -> "Pathwise":
        """The same model, sharing its arrays, with another valid correlation."""
        other = Pathwise.__new__(Pathwise)
        vars(other).update(self.__getstate__(), miss_correlation=miss_correlation)
        return other

    def _reaches(self, years: int) -> bool:
        return years <= self.years or self.failures == self.runs

    def _horizon(self, years: int | None) -> int:
        years = super()._horizon(years)
        if not self._reaches(years):
            raise InputError(
                f"years is {years}, but the paths end at {self.years} with "
                f"{self.runs - self.failures:,} runs unfailed, whose later growth is unknown"
            )
        return years

    def _sorted_runs(
        self, pod: Pod, start: Start, history: History | None
    ) -> tuple[SortedRuns, Posterior]:
        cracked = _checks.choice("start", start, ("sound", "cracked")) == "cracked"
        miss = _NONE if pod is None else 1 - detection(pod, self._depths, self._origin.unit)
        weights = np.full(self.runs, 1 / self.runs) if self._weights is None else self._weights
        known = np.array([self.initiation])
        runs = SortedRuns(
            self._life, miss, weights, _NONE, known, np.ones(1), cracked, self.miss_correlation
        )
        if self._prior is not None:
            posterior = _initiation.updated(self._prior, history, runs.record, self.years)
        else:
            clean = runs.record(known, history._flags, False)[0, -1, 0] if history else 1.0
            posterior = _initiation.fixed(self.initiation, history, float(clean))
        runs = replace(
            runs,
            initiation=posterior.values,
            initiation_weight=posterior.weights,
            clean_until=history.until if history else -1,
        )
        return runs, posterior

    def _break_shares(self) -> Floats | None:
        """How far each run's failure is a break. If none is, all count at the 95 % bound."""
        if self._broke is None:
            return None
        if self._broke.any():
            return self._broke.astype(np.float64)
        return np.full(self.runs, rule_of_three(max(self.failures, 1)))

    def _new_setup(
        self,
        pod: Pod,
        start: Start,
        history: History | None,
        losses: tuple[float, float] | None = None,
    ) -> Setup:
        """With the ``losses`` of a leak and of a break, failure stands for the expected loss."""
        runs, posterior = self._sorted_runs(pod, start, history)
        shares = self._break_shares()
        if losses is not None and shares is not None:
            runs = replace(runs, loss=losses[0] + (losses[1] - losses[0]) * shares)
        can_crack = runs.cracked or posterior.mean > 0
        support = Support(
            method="pathwise",
            labels=("sound", "cracked", "failed"),
            origin=self._origin,
            warnings=self.warnings + emit(posterior.warnings),
            runs=self.runs,
            steps=self.years,
            initiation=posterior,
            cracked=float(runs.cracked),
            unresolved="no run fails" if not self.failures and can_crack else None,
            history=history,
            largest_weight=None if self._weights is None else float(self._weights.max()),
            miss_correlation=self.miss_correlation,
            any_break=self._broke is not None and bool(self._broke.any()),
        )
        many_weighted = self._weights is not None and self.runs > _WORTH_SCREENING
        screened = pod is not None and (self.miss_correlation > 0 or many_weighted)
        work = runs.merged_work() if screened else self.runs
        return Setup(
            runs.kernel(),
            support,
            has_pod=pod is not None,
            affordable=10**9 // int(work + 4000 * posterior.values.size**0.5),
            resample=partial(_resample, runs, self._weights is not None),
            replicates=None if self._replicate is None else partial(_each, runs, self._replicate),
            screening=(lambda: runs.merged().kernel()) if screened else None,
            breaks=None if shares is None else replace(runs, loss=shares).kernel(),
        )

    def sensitivity(
        self,
        years: int | None = None,
        inspections: Years = None,
        pod: Pod = None,
        *,
        start: Start = "sound",
        clean_until: int | None = None,
        history: History | None = None,
    ) -> Sensitivity:
        """Which random inputs drive the answer of ``propagate``, from the same simulated runs.

        An input that raises failure at both of its extremes can go unnoticed.

        Args:
            years: The horizon, counted from new. By default it is the length of the paths.
            inspections: The years of the inspections.
            pod: The probability of detection against depth.
            start: ``"sound"``, or ``"cracked"`` for a new crack in year 0.
            clean_until: Nothing was found and nothing failed up to this year.
            history: In place of that, the whole record so far.

        Returns:
            Each input's importance, and its typical value in a crack that fails.
        """
        if not self._drawn:
            raise InputError("sensitivity needs the runs of a simulated weld with a random input")
        estimate = self.propagate(
            years, inspections, pod, start=start, clean_until=clean_until, history=history
        )
        if not estimate.failed_at_end > 0:
            reason = estimate._support.zero_warnings(estimate.years)[0]
            raise InputError(f"the inputs cannot be ranked: {reason}")
        runs = self._sorted_runs(pod, start, estimate.history)[0]

        def mean_given_failure(values: Floats) -> float:
            kernel = replace(runs, loss=values).kernel()
            total = kernel.compare(estimate._schedule[np.newaxis], 1, None)[0]
            return float(total) / estimate.failed_at_end

        # Kish's effective sample size, from the failure probability of each of 32 sets of runs.
        sets = _each(replace(runs, coarse=True), np.arange(self.runs) % 32, estimate._schedule, 1)
        effective = sets.size * sets.mean() ** 2 / max(sets.var(), 1e-300) * (sets.size > 1)
        return _sensitivity.sensitivity(
            estimate, self._drawn, self._scores, mean_given_failure, float(effective)
        )

    def to_dict(self) -> dict[str, Any]:
        names = ("runs", "failures", "years", "wall", "initiation", "miss_correlation", "warnings")
        rest = {
            "unit": self._origin.unit,
            "weighted": self._weights is not None,
            "initiation_prior": self._prior and _scipy.describe(self._prior),
        }
        return plain({name: getattr(self, name) for name in names} | rest)

    def _lines(self) -> list[str]:
        initiation = f"{self.initiation:.3g}{' on average' if self._prior else ''}"
        correlation = f"; correlation of misses {self.miss_correlation:g}"
        return [
            f"Pathwise model of {self.runs:,} {'' if self._weights is None else 'weighted '}runs, "
            f"of which {self.failures:,} fail in {self._origin.span(self.years)}",
            f"  wall {self.wall:g} {self._origin.unit or ''}".rstrip()
            + f"; initiation {initiation}{correlation if self.miss_correlation else ''}",
        ]


def _resample(
    runs: SortedRuns,
    weighted: bool,
    random: np.random.Generator,
    count: int,
    schedule: Flags,
    threads: int,
) -> Floats:
    """The answers of bootstrap samples of the runs."""
    size = runs.life.size
    times: Any = np.array(
        [np.bincount(random.integers(size, size=size), minlength=size) for _ in range(count)]
    )
    if weighted:
        times = times * np.maximum(runs.weight, 1e-300)
    return runs.kernel().reweigh(schedule, times / times.sum(axis=1, keepdims=True), threads)


def _each(runs: SortedRuns, sets: NDArray[np.intp], schedule: Flags, _threads: int) -> Floats:
    """The answer from each set of runs alone, but for any whose runs all contradict the record."""
    answers = []
    for number in range(sets.max() + 1):
        kernel = runs.subset(np.flatnonzero(sets == number)).kernel()
        with suppress(InputError):
            answers.append(kernel.compare(schedule[np.newaxis], 1, None)[0])
    return np.array(answers)
