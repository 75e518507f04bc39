"""The best years for a given number of inspections."""

import math
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from flawcast import _checks
from flawcast._checks import Floats, Progress
from flawcast._errors import InputError
from flawcast._warnings import distinct, emit
from flawcast.markov import _history, _schedules
from flawcast.markov._history import History
from flawcast.markov._optima import Frontier, Optimum
from flawcast.markov._schedules import Flags, Years
from flawcast.markov._setup import Setup
from flawcast.markov._support import disagreement_warnings

_Choice = NDArray[np.intp]  # rising positions in the list of outages, alone or a row each
_FLAGS_AT_ONCE = 1 << 21
_MOST_OUTAGES = 400
_ROUNDING = 1e-12
_SCREENING_MARGIN = 0.003  # schedules this near the best are worked out again in full,
_MOST_FINALISTS = 24  # up to this many
_AFFORDABLE_SECONDS = 1.5
_LONG_SECONDS = 100


def outage_years(outages: Years, years: int, history: History | None = None) -> _Choice:
    """The years ahead in which an inspection is possible."""
    allowed = _schedules.flags(
        "outages", range(1, years + 1) if outages is None else outages, years
    )
    if history is not None:
        allowed = allowed & (np.arange(years + 1) > history.until)
    _checks.integer("the number of outages", allowed.sum(), at_most=_MOST_OUTAGES)
    return np.flatnonzero(allowed)


class Search:
    """Looks for the best schedules of one setup.

    Where the setup's own kernel is slow, its screening kernel tries the schedules. Those that come
    near the best are the finalists, and the answer is the best of them by the exact kernel.
    """

    def __init__(
        self, setup: Setup, years: int, outages: Years, exhaustive: int | None, threads: int | None
    ) -> None:
        self.setup, self.years, self.threads = setup, years, _checks.threads(threads)
        self.outages = outage_years(outages, years, setup.support.history)
        self._screening = setup.screening() if setup.screening else None
        self._near_best: list[tuple[Floats, Flags]] = []
        self.exhaustive = setup.affordable * 60 // max(years, 60)
        if exhaustive is not None:
            self.exhaustive = _checks.integer("exhaustive", exhaustive, at_most=10**10)
        self.tried = 0
        self.uninspected = self._exact(np.empty(0, np.intp))
        if math.isnan(setup.support.masked(np.asarray(self.uninspected))):
            raise InputError(f"schedules cannot be ranked: {setup.support.zero_warnings(years)[0]}")

    def best(self, count: int, progress: Progress) -> Optimum:
        """The best schedule with this many inspections."""
        count = self._checked("count", count)
        announce(self.seconds([count]))
        best = self._optimum(count, None, progress)
        emit(best.warnings[len(self.setup.support.warnings) :])
        return best

    def frontier(self, up_to: int, progress: Progress, *, announced: bool = False) -> Frontier:
        """The best schedule for each number of inspections. Each seeds the search for the next."""
        optima: list[Optimum] = []
        counts = range(self._checked("up_to", up_to) + 1)
        if not announced:
            announce(self.seconds(counts))
        for count in counts:
            fewer = np.searchsorted(self.outages, optima[-1].inspections) if optima else None
            optima.append(self._optimum(count, fewer, None))
            if progress:
                progress((count + 1) / (up_to + 1))
        found = distinct(warning for best in optima for warning in best.warnings)
        emit(found[len(self.setup.support.warnings) :])
        return Frontier(tuple(optima), found)

    def seconds(self, counts: Iterable[int]) -> float:
        """A rough forecast of how long the search takes for these numbers of inspections."""
        size, work = self.outages.size, 0.0
        for count in counts:
            if (every := math.comb(size, count)) <= self.exhaustive:
                work += every * max(count / 5, 1)
            else:  # a local search's schedules share less, and cost more with each inspection
                work += (8 * count * (size - count) + 10 * count**2) * count**1.5 / 2
        affordable = self.setup.affordable * 60 / max(self.years, 60)
        return _AFFORDABLE_SECONDS * work / max(affordable, 1) / self.threads

    def _checked(self, name: str, count: int) -> int:
        count = _checks.integer(name, count)
        if count > self.outages.size:
            raise InputError(
                f"{name} is {count}, but there are only {self.outages.size} outages ahead"
            )
        return count

    def _optimum(self, count: int, fewer: _Choice | None, progress: Progress) -> Optimum:
        support = self.setup.support
        even = self._spread(count, 0, 1)
        evenly_spaced = self._exact(even)
        self.tried, self._near_best = 0, []
        proven = math.comb(self.outages.size, count) <= max(self.exhaustive, 1)
        failed, best = (
            self._try_all(count, progress) if proven else self._explore(even, fewer, progress)
        )
        schedule = self._flags(best[np.newaxis])[0]
        if self._screening:
            failed, schedule, all_finalists = self._best_finalist()
            proven &= all_finalists
        zero = [] if failed > 0 else support.zero_warnings(self.years)
        failed, evenly_spaced = support.masked(np.array([failed, evenly_spaced])).tolist()
        query = self.setup.pathwise_answer
        pathwise = query(schedule) if query else None
        memory = disagreement_warnings([(f"the best {count}", failed, pathwise)])
        return Optimum(
            inspections=tuple(self.outages[schedule[self.outages]].tolist()),
            failed_at_end=failed,
            pathwise_at_end=pathwise,
            proven=proven,
            tried=self.tried,
            evenly_spaced=evenly_spaced,
            uninspected=self.uninspected,
            years=self.years,
            _support=support,
            warnings=(*support.warnings, *zero, *memory),
        )

    def _flags(self, choices: _Choice, omitted: bool = False) -> Flags:
        """Schedules that inspect at the chosen outages, or else at all the others."""
        schedules = np.zeros((len(choices), self.years + 1), np.bool_)
        if omitted:
            schedules[:, self.outages] = True
        rows = np.arange(0, schedules.size, self.years + 1)[:, np.newaxis]
        schedules.ravel()[rows + self.outages[choices]] = not omitted
        return _history.completed(schedules, self.setup.support.history)

    def _exact(self, choice: _Choice) -> float:
        return float(self.setup.compare(self._flags(choice[np.newaxis]), self.threads)[0])

    def _try(self, schedules: Flags) -> Floats:
        if self._screening is None:
            return self.setup.compare(schedules, self.threads)
        failed = self._screening.compare(schedules, self.threads, None)
        near = failed <= failed.min() * (1 + _SCREENING_MARGIN)
        self._near_best.append((failed[near], schedules[near]))
        return failed

    def _best_finalist(self) -> tuple[float, Flags, bool]:
        """Its exact answer, its flags, and whether there was room for every finalist."""
        screened, schedules = map(np.concatenate, zip(*self._near_best, strict=True))
        schedules, first = np.unique(schedules, axis=0, return_index=True)
        screened = screened[first]
        near = np.count_nonzero(screened <= screened.min() * (1 + _SCREENING_MARGIN))
        finalists = schedules[np.argsort(screened, kind="stable")[: min(near, _MOST_FINALISTS)]]
        failed = self.setup.compare(finalists, self.threads)
        return float(failed.min()), finalists[failed.argmin()], bool(near <= _MOST_FINALISTS)

    def _least(self, choices: _Choice, omitted: bool = False) -> tuple[float, _Choice]:
        size, best = _FLAGS_AT_ONCE // (self.years + 1), (math.inf, choices[0])
        for first in range(0, len(choices), size):
            failed = self._try(self._flags(choices[first : first + size], omitted))
            if not failed.min() >= best[0]:
                best = float(failed.min()), choices[first + failed.argmin()]
        self.tried += len(choices)
        return best

    def _try_all(self, count: int, progress: Progress) -> tuple[float, _Choice]:
        size, omitted = self.outages.size, 2 * count > self.outages.size
        best, at_once = (math.inf, np.arange(0)), _FLAGS_AT_ONCE // (self.years + 1)
        for choices in _combinations(size, min(count, size - count), at_once):
            best = min(best, self._least(choices, omitted), key=lambda found: found[0])
            if progress:
                progress(self.tried / math.comb(size, count))
        return best[0], np.setdiff1d(np.arange(size), best[1]) if omitted else best[1]

    def _explore(
        self, even: _Choice, fewer: _Choice | None, progress: Progress
    ) -> tuple[float, _Choice]:
        """Descends from schedules spread over the years ahead, and over early and late parts."""
        parts = ((0, 0.6), (0.4, 1), (0.25, 0.85))
        starts = [
            even,
            *(self._spread(even.size, *part) for part in parts),
        ]
        if fewer is not None:
            starts.append(self._least(_additions(fewer, self.outages.size))[1])
        seen: set[bytes] = set()
        found = []
        for start in starts:
            found.append(self._descend(start, seen))
            if progress:
                progress(len(found) / len(starts))
        return min(found, key=lambda each: each[0])

    def _descend(self, start: _Choice, seen: set[bytes]) -> tuple[float, _Choice]:
        """Takes the best small shift while one helps, and else the best move of one inspection."""
        failed, best = self._least(start[np.newaxis])
        while best.tobytes() not in seen:
            seen.add(best.tobytes())
            for neighbours in (_shifts, _moves):
                choices = neighbours(best, self.outages.size)
                if len(choices) and (step := self._least(choices))[0] < failed * (1 - _ROUNDING):
                    failed, best = step
                    break
        return failed, best

    def _spread(self, count: int, first: float, last: float) -> _Choice:
        """The outages nearest to ``count`` years that evenly divide a part of the time ahead."""
        now = self.setup.support.now
        first, last = (now + share * (self.years - now) for share in (first, last))
        free = np.ones(self.outages.size, np.bool_)
        for year in np.linspace(first, last, count + 2)[1:-1]:
            free[np.where(free, abs(self.outages - year), np.inf).argmin()] = False
        return np.flatnonzero(~free)


def announce(seconds: float) -> None:
    """Says at the start that a search will be long. That is no warning about its result."""
    if seconds >= _LONG_SECONDS:
        warnings.warn(
            f"this search will take roughly {float(f'{seconds / 60:.1g}'):,.0f} minutes. Fewer "
            "inspections, outages or runs would shorten it, as would a lower exhaustive limit",
            RuntimeWarning,
            stacklevel=4,
        )


def _combinations(size: int, count: int, at_once: int) -> Iterator[_Choice]:
    """Every choice of ``count`` positions, in blocks that share their last inspections."""
    total = math.comb(size, count)
    ways = [np.array([min(math.comb(n, k + 1), total) for n in range(size)]) for k in range(count)]
    for first in range(0, total, at_once):
        rank = np.arange(first, min(first + at_once, total))
        choices = np.empty((count, rank.size), np.intp)
        for k in reversed(range(count)):
            choices[k] = np.searchsorted(ways[k], rank, side="right") - 1
            rank -= ways[k][choices[k]]
        yield choices.T


def _additions(choice: _Choice, size: int) -> _Choice:
    """The choice with each one outage more."""
    free = np.setdiff1d(np.arange(size), choice)
    return np.sort(np.column_stack([np.tile(choice, (free.size, 1)), free]))


def _moves(choice: _Choice, size: int) -> _Choice:
    """The choice with any one inspection moved to any outage."""
    free = np.setdiff1d(np.arange(size), choice)
    moved = np.where(np.eye(choice.size, dtype=np.bool_), free[:, np.newaxis, np.newaxis], choice)
    return np.sort(moved.reshape(-1, choice.size))


def _shifts(choice: _Choice, size: int) -> _Choice:
    """The choice with any run of consecutive inspections moved by one outage, either way."""
    first, last = np.triu_indices(choice.size)
    place = np.arange(choice.size)
    block = (first[:, np.newaxis] <= place) & (place <= last[:, np.newaxis])
    shifted = np.concatenate([choice - block, choice + block])
    return shifted[(np.diff(shifted, prepend=-1, append=size) > 0).all(axis=1)]
