"""The questions that a chain and the runs themselves both answer."""

from abc import abstractmethod
from typing import Any

import numpy as np

from flawcast import _checks
from flawcast._checks import Progress
from flawcast._result import Result, read_only
from flawcast._warnings import emit
from flawcast.markov import _bootstrap, _schedules, _search
from flawcast.markov._bootstrap import Interval
from flawcast.markov._results import Comparison, Propagation
from flawcast.markov._schedules import Years
from flawcast.markov._search import Frontier, Optimum
from flawcast.markov._setup import Pod, Setup, Start
from flawcast.pod import Curve


class Model(Result):
    """A weld that cracks, is inspected and repaired, and may fail. It cannot be changed.

    In every method ``years`` is the horizon, by default the length of the paths. Growth comes
    first within a year, and then the inspection, which returns a found crack to sound. An
    inspection in year 0 examines the starting state. ``start`` is ``"sound"``, or ``"cracked"``
    for a crack as the runs begin with; a chain also takes a state's number or probabilities.
    """

    years: int | None
    _recent: tuple[Any, Any, Setup] | None = None

    @abstractmethod
    def _new_setup(self, pod: Pod, start: Start) -> Setup: ...

    def _horizon(self, years: int | None) -> int:
        return _schedules.horizon(years, self.years)

    def _setup(self, pod: Pod, start: Start) -> Setup:
        """Keeps the latest setup whose parts cannot change, since calls often repeat it."""
        recent = self._recent
        if recent is not None and recent[0] is pod and recent[1] is start:
            return recent[2]
        setup = self._new_setup(pod, start)
        if (pod is None or isinstance(pod, Curve)) and isinstance(start, str | int):
            vars(self)["_recent"] = (pod, start, setup)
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
    ) -> Propagation:
        """The probability of each state in each year, with inspections in the years listed."""
        years = self._horizon(years)
        schedule = _schedules.flags("inspections", inspections, years)
        setup = self._setup(pod, start)
        setup.check(schedule)
        states = setup.kernel.propagate(schedule)
        if setup.support.blind:
            states[1:, -1] = np.nan
        if not states.item(-1) > 0:
            emit(setup.support.about_zero(years))
        return Propagation(states, schedule, setup.support, setup.second_opinion)

    def compare(
        self,
        schedules: Any,
        pod: Pod = None,
        *,
        years: int | None = None,
        start: Start = "sound",
        threads: int | None = None,
        progress: Progress = None,
    ) -> Comparison:
        """The probability of failure by the horizon under each of many schedules.

        ``schedules`` is lists of years, or a bool array with a row a schedule and a column for
        each year from 0.
        """
        rows = _schedules.table(schedules, years, self.years)
        years = self._horizon(rows.shape[1] - 1)
        setup = self._setup(pod, start)
        failed = setup.compare(rows, _checks.threads(threads), progress)
        if not failed.min(initial=1) > 0:
            emit(setup.support.about_zero(years))
        packed = np.packbits(rows)  # far cheaper than a copy
        return Comparison(read_only(failed), years, packed, setup.support, setup.second_opinion)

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
    ) -> Interval:
        """How far the answer of ``propagate`` would move with another set of as many runs."""
        estimate = self.propagate(years, inspections, pod, start=start)
        setup = self._setup(pod, start)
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
    ) -> Optimum:
        """The ``count`` years, among ``outages`` (by default all), that make failure least likely.

        If there are at most ``exhaustive`` schedules, all are tried and the answer is proven best.
        Otherwise a local search gives the best found. The default allows a second or two.
        """
        setup = self._setup(pod, start)
        search = _search.Search(setup, self._horizon(years), outages, exhaustive, threads)
        return search.best(count, progress)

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
    ) -> Frontier:
        """``best_schedule`` for every number of inspections from none ``up_to`` the given one."""
        setup = self._setup(pod, start)
        search = _search.Search(setup, self._horizon(years), outages, exhaustive, threads)
        return search.frontier(up_to, progress)
