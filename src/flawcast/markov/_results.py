"""What a model answers for one schedule, and for many."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._result import Result, plain, read_only
from flawcast._warnings import FlawcastWarning
from flawcast.markov import _schedules
from flawcast.markov._history import History
from flawcast.markov._schedules import Flags
from flawcast.markov._setup import PathwiseAnswer
from flawcast.markov._support import Support, disagreement_warnings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Propagation(Result):
    """A weld's state in each year under one schedule. Arrays have an entry for each year from 0.

    Where no run fails, the probabilities of failure are NaN, not zero, and come with a bound.
    With a clean record, a past year's state is that given the record up to then.
    """

    _states: Floats
    _schedule: Flags
    _support: Support
    _pathwise_answer: PathwiseAnswer = None
    _broken: Floats | None = None  # at its upper bound, if no run is a break

    @property
    def years(self) -> int:
        """The horizon."""
        return len(self._states) - 1

    @property
    def inspections(self) -> tuple[int, ...]:
        """The years of the inspections, past ones included."""
        return _schedules.listed(self._schedule)

    @property
    def planned(self) -> tuple[int, ...]:
        """The years of those that are still ahead."""
        past = self.history.until if self.history else -1
        return tuple(year for year in self.inspections if year > past)

    @property
    def history(self) -> History | None:
        """The record on which the answer is conditioned, if there is one."""
        return self._support.history

    @property
    def clean_probability(self) -> float:
        """The probability, from new, that one weld has such a clean record."""
        return self._support.initiation.clean

    @property
    def initiation(self) -> float:
        """The yearly probability of initiation. If it is uncertain, its mean given the record."""
        return self._support.initiation.mean

    @property
    def initiation_interval(self) -> tuple[float, float] | None:
        """The 90 % credible interval of an uncertain probability of initiation."""
        return self._support.initiation.interval

    @property
    def states(self) -> Floats:
        """The probability of each state, one row per year, after any inspection in that year."""
        return read_only(self._states)

    @property
    def failed(self) -> Floats:
        """The probability of failure by each year."""
        return read_only(self._states[:, -1])

    @property
    def yearly(self) -> Floats:
        """The probability of failure during each year."""
        return np.diff(self.failed, prepend=0)

    @property
    def failed_at_end(self) -> float:
        """The probability of failure by the horizon, or NaN if the runs do not resolve it."""
        return float(self._support.masked(self.failed[-1]))

    @property
    def break_at_end(self) -> float | None:
        """The part of ``failed_at_end`` that is breaks, or NaN if no run resolves one. It is None
        unless the model is pathwise, and its weld has a yield and an ultimate strength."""
        if self._broken is None:
            return None
        return float(self._support.masked(self._broken[-1] * self._support.any_break))

    @property
    def leak_at_end(self) -> float | None:
        """The part that is leaks, likewise."""
        if self._broken is None:
            return None
        leaks = self.failed_at_end - self._broken[-1] * self._support.any_break
        return float(self._support.masked(leaks * (leaks > 1e-12 * self.failed_at_end)))

    @property
    def resolved(self) -> bool:
        """Whether ``failed_at_end`` is known. If not, ``upper_bound`` limits it."""
        return not math.isnan(self.failed_at_end)

    @property
    def upper_bound(self) -> float | None:
        """The 95 % bound on a probability that is not resolved, and otherwise None."""
        return None if self.resolved else self._support.bound(self.years)

    def mean_yearly(self, last: int | None = None) -> float:
        """The average yearly probability of failure.

        Args:
            last: Average over this many last years. By default it is over all the years ahead.

        Returns:
            The probability per year.
        """
        span = self.years - self._support.now
        if last is not None:
            span = min(_checks.integer("last", last, at_least=1), span)
        return float(self.failed_at_end - self.failed[-1 - span]) / span

    @cached_property
    def pathwise_at_end(self) -> float | None:
        """For a chain that has kept its runs, their own answer to the same question, else None."""
        return self._pathwise_answer(self._schedule) if self._pathwise_answer else None

    @property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """The model's warnings and this answer's, with any disagreement between the two methods."""
        zero = [] if self.failed[-1] > 0 else self._support.zero_warnings(self.years)
        when = _schedules.describe(self.inspections, self.years)
        pairs = [(when, self.failed_at_end, self.pathwise_at_end)]
        return (*self._support.warnings, *zero, *disagreement_warnings(pairs))

    def table(self) -> "pd.DataFrame":
        """One row per year: whether it has an inspection, each state, and the yearly failure."""
        import pandas as pd

        frame = pd.DataFrame(self._states, columns=self._support.labels, copy=True)
        frame.insert(0, "inspected", self._schedule)
        frame["yearly"] = self.yearly
        if self._broken is not None:
            frame["broken"] = self._broken if self._support.any_break else np.nan
        if not self.resolved:
            frame[["failed", "yearly"]] = np.nan
        return frame.rename_axis("year")

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "method": self._support.method,
                "years": self.years,
                "inspections": self.inspections,
                "resolved": self.resolved,
                "failed_at_end": self.failed_at_end,
                "leak_at_end": self.leak_at_end,
                "break_at_end": self.break_at_end,
                "upper_bound": self.upper_bound,
                "history": self.history,
                "initiation": self.initiation,
                "initiation_interval": self.initiation_interval,
                "pathwise_at_end": self.pathwise_at_end,
                "mean_yearly": self.mean_yearly(),
                "mean_yearly_last_10": self.mean_yearly(10),
                "failed": self.failed if self.resolved else None,
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        support, years = self._support, self.years
        lines = [
            f"Probability of failure in {support.period(years)}: "
            f"{support.show(self.failed_at_end, years)} ({support.method})"
        ]
        if self.pathwise_at_end is not None:
            lines.append(
                f"  pathwise, from the same runs: {support.show(self.pathwise_at_end, years)}"
            )
        elif support.method == "chain" and support.runs:
            lines.append("  not checked against the runs themselves; see fc.markov.cross_check")
        if self._broken is not None and self.resolved:
            lines.append(f"  {self._kinds(self._broken[-1])}")
        lines.append(f"  inspections: {_schedules.describe(self.inspections, years)}")
        lines += support.conditions()
        if self.resolved:
            lines.append(
                f"  average a {'step' if support.origin.step else 'year'}: {self.mean_yearly():.3g}"
                f", and {self.mean_yearly(10):.3g} in the last {min(10, years - support.now)}"
            )
        return lines

    def _kinds(self, broken: float) -> str:
        leaks, breaks = (
            f"{value:.3g}" if value and value > 0 else "unresolved"
            for value in (self.leak_at_end, self.break_at_end)
        )
        bound = "" if self._support.any_break else f", below {broken:.2g}"
        return f"leak: {leaks}; break: {breaks}{bound}"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "pathwise_at_end": self.pathwise_at_end, "_pathwise_answer": None}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """Many schedules on one model.

    Args:
        failed_at_end: The probability of failure by the horizon, for each row of ``schedules``.
        years: The horizon.
    """

    failed_at_end: Floats
    years: int
    _packed: NDArray[np.uint8]
    _support: Support
    _pathwise_answer: PathwiseAnswer = None

    @cached_property
    def schedules(self) -> Flags:
        """One row per schedule, and a column for each year from 0."""
        shape = (len(self.failed_at_end), self.years + 1)
        return read_only(
            np.unpackbits(self._packed, count=math.prod(shape)).view(np.bool_).reshape(shape)
        )

    @cached_property
    def _shown(self) -> list[tuple[int, float, float | None]]:
        """The lowest few schedules, with the answer and any pathwise answer for each."""
        failed, query = self._support.masked(self.failed_at_end), self._pathwise_answer
        rows = np.argsort(self.failed_at_end, kind="stable")[:10].tolist()
        return [(row, failed[row], query(self.schedules[row]) if query else None) for row in rows]

    @property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """The model's warnings and this answer's, with any disagreement in the summary's rows."""
        support = self._support
        zero = [] if self.failed_at_end.min(initial=1) > 0 else support.zero_warnings(self.years)
        pairs = [(f"schedule {row}", ours, other) for row, ours, other in self._shown]
        return (*support.warnings, *zero, *disagreement_warnings(pairs))

    def table(self) -> "pd.DataFrame":
        """One row per schedule. A probability that the runs do not resolve is NaN."""
        import pandas as pd

        failed = self._support.masked(self.failed_at_end)
        columns = {
            "inspections": [_schedules.listed(row) for row in self.schedules],
            "count": self.schedules.sum(axis=1),
            "failed_at_end": failed,
            "mean_yearly": failed / (self.years - self._support.now),
        }
        return pd.DataFrame(columns).rename_axis("schedule")

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "method": self._support.method,
                "years": self.years,
                "schedules": self.table(),
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        support, years, count = self._support, self.years, len(self.failed_at_end)
        lines = [
            f"Probability of failure in {support.period(years)} under {count:,} schedules, "
            f"lowest first ({support.method})"
        ]
        for row, failed, other in self._shown:
            when = _schedules.describe(_schedules.listed(self.schedules[row]), years)
            beside = "" if other is None else f"  (pathwise {support.show(other, years)})"
            lines.append(f"  {support.show(failed, years):<9}  schedule {row}: {when}{beside}")
        return lines + support.conditions()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_shown": self._shown, "_pathwise_answer": None}
