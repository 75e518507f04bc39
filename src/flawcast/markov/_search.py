"""The best years for a given number of inspections."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flawcast import _checks
from flawcast._checks import Progress
from flawcast._errors import InputError
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning, distinct, emit
from flawcast.markov import _schedules
from flawcast.markov._schedules import Flags, Years
from flawcast.markov._setup import Setup
from flawcast.markov._support import Support, about_memory

if TYPE_CHECKING:
    import pandas as pd

_Choice = NDArray[np.intp]  # rising positions in the list of outages, alone or a row each
_FLAGS_AT_ONCE = 1 << 21
_MOST_OUTAGES = 400
_ROUNDING = 1e-12


@dataclass(frozen=True, repr=False, eq=False)
class Optimum(Result):
    """The best schedule for a number of inspections.

    ``proven`` tells whether every schedule was tried; if not, this is only the best found.
    ``evenly_spaced`` and ``uninspected`` are the probabilities of failure to judge it by, and
    ``pathwise_at_end`` is the runs' own answer, for a chain that has kept them.
    """

    inspections: tuple[int, ...]
    failed_at_end: float
    pathwise_at_end: float | None
    proven: bool
    tried: int
    evenly_spaced: float
    uninspected: float
    years: int
    _support: Support
    warnings: tuple[FlawcastWarning, ...] = ()

    def _row(self) -> dict[str, Any]:
        names = (
            "inspections",
            "failed_at_end",
            "pathwise_at_end",
            "evenly_spaced",
            "proven",
            "tried",
        )
        return {"count": len(self.inspections)} | {name: getattr(self, name) for name in names}

    def _beside(self) -> str:
        other = self.pathwise_at_end
        return "" if other is None else f"  (pathwise {self._support.show(other, self.years)})"

    def to_dict(self) -> dict[str, Any]:
        rest = {"uninspected": self.uninspected, "years": self.years, "warnings": self.warnings}
        return plain({"method": self._support.method} | self._row() | rest)

    def _lines(self) -> list[str]:
        support, years = self._support, self.years
        standing = "Proven best" if self.proven else "Best found, not proven best"
        return [
            f"{standing}: inspections in {', '.join(map(str, self.inspections)) or 'no year'} "
            f"({self.tried:,} schedules tried, {support.method})",
            f"  probability of failure in {support.origin.span(years)}: "
            f"{support.show(self.failed_at_end, years)}{self._beside()}",
            f"  evenly spaced: {support.show(self.evenly_spaced, years)}; "
            f"uninspected: {support.show(self.uninspected, years)}",
        ]


@dataclass(frozen=True, repr=False, eq=False)
class Frontier(Result):
    """What each further inspection buys: ``optima[k]`` is the best schedule with k of them."""

    optima: tuple[Optimum, ...]
    warnings: tuple[FlawcastWarning, ...] = ()

    def table(self) -> "pd.DataFrame":
        """A row for each number of inspections."""
        import pandas as pd

        return pd.DataFrame([best._row() for best in self.optima]).set_index("count")

    def to_dict(self) -> dict[str, Any]:
        first = self.optima[0]
        rows = [best._row() for best in self.optima]
        return plain(
            {
                "method": first._support.method,
                "years": first.years,
                "optima": rows,
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        support, years = self.optima[0]._support, self.optima[0].years
        lines = [
            f"The least probability of failure in {support.origin.span(years)} with up to "
            f"{len(self.optima) - 1} inspections ({support.method})"
        ]
        for count, best in enumerate(self.optima):
            lines.append(
                f"  {count:>3}  {support.show(best.failed_at_end, years):<9}  "
                f"{'proven best' if best.proven else 'best found':<11}  "
                f"{', '.join(map(str, best.inspections)) or 'none'}{best._beside()}"
            )
        return lines


def outage_years(outages: Years, years: int) -> _Choice:
    """The years in which an inspection is possible."""
    allowed = _schedules.flags(
        "outages", range(1, years + 1) if outages is None else outages, years
    )
    _checks.integer("the number of outages", allowed.sum(), at_most=_MOST_OUTAGES)
    return np.flatnonzero(allowed)


class Search:
    """Looks for the best schedules of one setup."""

    def __init__(
        self, setup: Setup, years: int, outages: Years, exhaustive: int | None, threads: int | None
    ) -> None:
        self.setup, self.years, self.threads = setup, years, _checks.threads(threads)
        self.outages = outage_years(outages, years)
        self.exhaustive = setup.affordable * 60 // max(years, 60)
        if exhaustive is not None:
            self.exhaustive = _checks.integer("exhaustive", exhaustive, at_most=10**10)
        self.tried = 0
        self.uninspected = self._least(np.empty((1, 0), np.intp))[0]
        if math.isnan(setup.support.masked(np.asarray(self.uninspected))):
            raise InputError(f"schedules cannot be ranked: {setup.support.about_zero(years)[0]}")

    def best(self, count: int, progress: Progress) -> Optimum:
        """The best schedule with this many inspections."""
        best = self._optimum(self._checked("count", count), None, progress)
        emit(best.warnings[len(self.setup.support.doubts) :])
        return best

    def frontier(self, up_to: int, progress: Progress) -> Frontier:
        """The best schedule for each number of inspections. Each seeds the search for the next."""
        optima: list[Optimum] = []
        for count in range(self._checked("up_to", up_to) + 1):
            fewer = np.searchsorted(self.outages, optima[-1].inspections) if optima else None
            optima.append(self._optimum(count, fewer, None))
            if progress:
                progress((count + 1) / (up_to + 1))
        doubts = distinct(doubt for best in optima for doubt in best.warnings)
        emit(doubts[len(self.setup.support.doubts) :])
        return Frontier(tuple(optima), doubts)

    def _checked(self, name: str, count: int) -> int:
        count = _checks.integer(name, count)
        if count > self.outages.size:
            raise InputError(f"{name} is {count}, but there are only {self.outages.size} outages")
        return count

    def _optimum(self, count: int, fewer: _Choice | None, progress: Progress) -> Optimum:
        support, even = self.setup.support, self._spread(count, 0, self.years)
        evenly_spaced = self._least(even[np.newaxis])[0]
        self.tried = 0
        proven = math.comb(self.outages.size, count) <= max(self.exhaustive, 1)
        failed, best = (
            self._try_all(count, progress) if proven else self._explore(even, fewer, progress)
        )
        zero = [] if failed > 0 else support.about_zero(self.years)
        failed, evenly_spaced = support.masked(np.array([failed, evenly_spaced])).tolist()
        schedule, ask = self._flags(best[np.newaxis])[0], self.setup.second_opinion
        pathwise = ask(schedule) if ask else None
        memory = about_memory([(f"the best {count}", failed, pathwise)])
        return Optimum(
            inspections=_schedules.listed(schedule),
            failed_at_end=failed,
            pathwise_at_end=pathwise,
            proven=proven,
            tried=self.tried,
            evenly_spaced=evenly_spaced,
            uninspected=self.uninspected,
            years=self.years,
            _support=support,
            warnings=(*support.doubts, *zero, *memory),
        )

    def _flags(self, choices: _Choice, omitted: bool = False) -> Flags:
        """Schedules that inspect at the chosen outages, or else at all the others."""
        schedules = np.zeros((len(choices), self.years + 1), np.bool_)
        if omitted:
            schedules[:, self.outages] = True
        rows = np.arange(0, schedules.size, self.years + 1)[:, np.newaxis]
        schedules.ravel()[rows + self.outages[choices]] = not omitted
        return schedules

    def _least(self, choices: _Choice, omitted: bool = False) -> tuple[float, _Choice]:
        size, best = _FLAGS_AT_ONCE // (self.years + 1), (math.inf, choices[0])
        for first in range(0, len(choices), size):
            failed = self.setup.compare(
                self._flags(choices[first : first + size], omitted), self.threads
            )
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
        """Descends from schedules spread over the whole life, and over its early and late parts."""
        parts = ((0, 0.6), (0.4, 1), (0.25, 0.85))
        starts = [
            even,
            *(self._spread(even.size, a * self.years, b * self.years) for a, b in parts),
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
        """The outages nearest to ``count`` years that divide a span evenly."""
        free = np.ones(self.outages.size, np.bool_)
        for year in np.linspace(first, last, count + 2)[1:-1]:
            free[np.where(free, abs(self.outages - year), np.inf).argmin()] = False
        return np.flatnonzero(~free)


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
