"""The questions that a chain and the runs themselves both answer."""

from abc import abstractmethod
from typing import Any

import numpy as np

from flawcast import _checks
from flawcast._checks import Progress
from flawcast._errors import InputError
from flawcast._result import Result, read_only
from flawcast._warnings import emit
from flawcast.markov import _bootstrap, _history, _schedules, _search
from flawcast.markov._bootstrap import Interval
from flawcast.markov._history import History
from flawcast.markov._optima import Frontier, Optimum
from flawcast.markov._results import Comparison, Propagation
from flawcast.markov._schedules import Years
from flawcast.markov._setup import Pod, Setup, Start
from flawcast.pod import Curve


class Model(Result):
    """A weld that cracks, is inspected and repaired, and may fail. It cannot be changed.

    Years count from new. Growth comes first within a year, and then the inspection, which returns
    a found crack to sound. An inspection in year 0 examines the starting state.
    """

    years: int | None
    _recent: tuple[Any, Any, History | None, Setup] | None = None

    @abstractmethod
    def _new_setup(self, pod: Pod, start: Start, history: History | None) -> Setup: ...

    def _horizon(self, years: int | None) -> int:
        return _schedules.horizon(years, self.years)

    def _setup(self, pod: Pod, start: Start, history: History | None = None) -> Setup:
        """Keeps the latest setup whose parts cannot change, since calls often repeat it."""
        recent = self._recent
        if recent is not None and recent[0] is pod and recent[1] is start and recent[2] == history:
            return recent[3]
        if pod is None and history is not None and history.inspections:
            raise InputError("pod is needed to say what the past inspections would have found")
        setup = self._new_setup(pod, start, history)
        if (pod is None or isinstance(pod, Curve)) and isinstance(start, str | int):
            vars(self)["_recent"] = (pod, start, history, setup)
        return setup

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; build a new one")

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_recent": None}

    def propagate(
        self,
        years: int | None = None,
        inspections: Years = None,
        pod: Pod = None,
        *,
        start: Start = "sound",
        clean_until: int | None = None,
        history: History | None = None,
    ) -> Propagation:
        """The probability of each state in each year, under one schedule of inspections.

        Args:
            years: The horizon, counted from new. By default it is the length of the paths.
            inspections: The years of the inspections, past and future.
            pod: The probability of detection against depth: a curve from ``fc.pod``, a function,
                or for a chain one value per state.
            start: The state in year 0: ``"sound"``, or ``"cracked"`` for a new crack. A chain also
                takes a state's number, or the probability of each state.
            clean_until: Nothing was found and nothing failed up to this year, its inspection
                included. The answer is then for the years after it.
            history: In place of that, the whole record so far. ``inspections`` may then leave out
                the past ones.

        Returns:
            The states year by year, and the probability of failure by the horizon.

        Examples:
            >>> import flawcast as fc
            >>> chain = fc.markov.Chain([[0.99, 0.01, 0], [0, 0.9, 0.1], [0, 0, 1]], edges=[1, 25])
            >>> result = chain.propagate(20, [5, 10, 15], fc.pod.Constant(0.9), clean_until=10)
            >>> print(f"{result.failed_at_end:.3f}")
            0.021
        """
        years = self._horizon(years)
        schedule = _schedules.flags("inspections", inspections, years)
        if history is not None or clean_until is not None:
            history = _history.checked(history, clean_until, years, schedule[np.newaxis])
            schedule = _history.completed(schedule, history)
        setup = self._setup(pod, start, history)
        setup.check(schedule)
        states = setup.kernel.propagate(schedule)
        if setup.support.unresolved:
            states[1:, -1] = np.nan
        if not states.item(-1) > 0:
            emit(setup.support.zero_warnings(years))
        broken = None if setup.breaks is None else setup.breaks.propagate(schedule)[:, -1]
        return Propagation(states, schedule, setup.support, setup.pathwise_answer, broken)

    def compare(
        self,
        schedules: Any,
        pod: Pod = None,
        *,
        years: int | None = None,
        start: Start = "sound",
        threads: int | None = None,
        progress: Progress = None,
        clean_until: int | None = None,
        history: History | None = None,
    ) -> Comparison:
        """The probability of failure by the horizon under each of many schedules.

        Args:
            schedules: Lists of years, or a bool array with one row per schedule and one column for
                each year from 0.
            pod: The probability of detection against depth: a curve from ``fc.pod``, a function,
                or for a chain one value per state.
            years: The horizon, counted from new. By default it is the length of the paths.
            start: The state in year 0: ``"sound"``, or ``"cracked"`` for a new crack. A chain also
                takes a state's number, or the probability of each state.
            threads: How many to use. By default, every core.
            progress: Called now and then with the fraction done.
            clean_until: Nothing was found and nothing failed up to this year.
            history: In place of that, the whole record so far.

        Returns:
            One probability for each schedule.
        """
        rows = _schedules.table(schedules, years, self.years)
        years = self._horizon(rows.shape[1] - 1)
        history = _history.checked(history, clean_until, years, rows)
        rows = _history.completed(rows, history)
        setup = self._setup(pod, start, history)
        failed = setup.compare(rows, _checks.threads(threads), progress)
        if not failed.min(initial=1) > 0:
            emit(setup.support.zero_warnings(years))
        packed = np.packbits(rows)  # far cheaper than a copy
        return Comparison(read_only(failed), years, packed, setup.support, setup.pathwise_answer)

    def bootstrap(
        self,
        years: int | None = None,
        inspections: Years = None,
        pod: Pod = None,
        *,
        start: Start = "sound",
        resamples: int = 1000,
        confidence: float = 0.95,
        seed: int | None = None,
        threads: int | None = None,
        progress: Progress = None,
        clean_until: int | None = None,
        history: History | None = None,
    ) -> Interval:
        """A confidence interval for the answer of ``propagate``, from the scatter of the runs.

        Plain runs are resampled. Runs from importance sampling are not independent of each other,
        so their interval comes from their independent replicates, and needs no resamples or seed.

        Args:
            years: The horizon, counted from new. By default it is the length of the paths.
            inspections: The years of the inspections.
            pod: The probability of detection against depth: a curve from ``fc.pod``, a function,
                or for a chain one value per state.
            start: The state in year 0: ``"sound"``, or ``"cracked"`` for a new crack. A chain also
                takes a state's number, or the probability of each state.
            resamples: The number of bootstrap samples.
            confidence: The probability that the interval covers the answer of unlimited runs.
            seed: Fixes the resamples.
            threads: How many to use. By default, every core.
            progress: Called now and then with the fraction done.
            clean_until: Nothing was found and nothing failed up to this year.
            history: In place of that, the whole record so far.

        Returns:
            The estimate and its interval.
        """
        estimate = self.propagate(
            years, inspections, pod, start=start, clean_until=clean_until, history=history
        )
        setup = self._setup(pod, start, estimate.history)
        return _bootstrap.interval(setup, estimate, resamples, confidence, seed, threads, progress)

    def best_schedule(
        self,
        count: int,
        pod: Pod = None,
        *,
        years: int | None = None,
        outages: Years = None,
        start: Start = "sound",
        exhaustive: int | None = None,
        threads: int | None = None,
        progress: Progress = None,
        clean_until: int | None = None,
        history: History | None = None,
    ) -> Optimum:
        """The years for a given number of inspections that make failure least likely.

        Args:
            count: The number of inspections to plan.
            pod: The probability of detection against depth: a curve from ``fc.pod``, a function,
                or for a chain one value per state.
            years: The horizon, counted from new. By default it is the length of the paths.
            outages: The years in which an inspection is possible. By default, every year ahead.
            start: The state in year 0: ``"sound"``, or ``"cracked"`` for a new crack. A chain also
                takes a state's number, or the probability of each state.
            exhaustive: With at most this many schedules, all are tried. With more, a local search
                gives the best found. The default allows a second or two.
            threads: How many to use. By default, every core.
            progress: Called now and then with the fraction done.
            clean_until: Plan only the years after this one, for a weld that has not failed and
                has never been inspected.
            history: In place of that, the whole record so far, with its inspections.

        Returns:
            The best schedule, its probability of failure, and whether it is proven best.
        """
        years = self._horizon(years)
        setup = self._setup(pod, start, _history.checked(history, clean_until, years))
        return _search.Search(setup, years, outages, exhaustive, threads).best(count, progress)

    def frontier(
        self,
        up_to: int,
        pod: Pod = None,
        *,
        years: int | None = None,
        outages: Years = None,
        start: Start = "sound",
        exhaustive: int | None = None,
        threads: int | None = None,
        progress: Progress = None,
        clean_until: int | None = None,
        history: History | None = None,
    ) -> Frontier:
        """``best_schedule`` for every number of inspections from none upwards.

        Args:
            up_to: The greatest number of inspections to plan.
            pod: The probability of detection against depth: a curve from ``fc.pod``, a function,
                or for a chain one value per state.
            years: The horizon, counted from new. By default it is the length of the paths.
            outages: The years in which an inspection is possible. By default, every year ahead.
            start: The state in year 0: ``"sound"``, or ``"cracked"`` for a new crack. A chain also
                takes a state's number, or the probability of each state.
            exhaustive: With at most this many schedules, all are tried. With more, a local search
                gives the best found. The default allows a second or two.
            threads: How many to use. By default, every core.
            progress: Called now and then with the fraction done.
            clean_until: Plan only the years after this one, for a weld that has not failed and
                has never been inspected.
            history: In place of that, the whole record so far, with its inspections.

        Returns:
            The best schedule for each number.
        """
        years = self._horizon(years)
        setup = self._setup(pod, start, _history.checked(history, clean_until, years))
        return _search.Search(setup, years, outages, exhaustive, threads).frontier(up_to, progress)
