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
from flawcast.markov._schedules import Flags
from flawcast.markov._setup import SecondOpinion
from flawcast.markov._support import Support, about_memory

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Propagation(Result):
    """A weld's state in each year under one schedule. Arrays have an entry for each year from 0.

    Where no run fails, the probabilities of failure are NaN, not zero, and come with a bound.
    """

    _states: Floats
    _schedule: Flags
    _support: Support
    _second_opinion: SecondOpinion = None

    @property
    def years(self) -> int:
        """The horizon."""
        return len(self._states) - 1

    @property
    def inspections(self) -> tuple[int, ...]:
        """The years of the inspections."""
        return _schedules.listed(self._schedule)

    @property
    def states(self) -> Floats:
        """The probability of each state, a row a year, after any inspection in that year."""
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
    def resolved(self) -> bool:
        """Whether ``failed_at_end`` is known. If not, ``upper_bound`` limits it."""
        return not math.isnan(self.failed_at_end)

    @property
    def upper_bound(self) -> float | None:
        """The 95 % bound on a probability that is not resolved, and otherwise None."""
        return None if self.resolved else self._support.bound(self.years)

    def mean_yearly(self, last: int | None = None) -> float:
        """The average yearly probability of failure, over the whole life or its ``last`` years."""
        span = (
            self.years
            if last is None
            else min(_checks.integer("last", last, at_least=1), self.years)
        )
        return float(self.failed_at_end - self.failed[-1 - span]) / span

    @cached_property
    def pathwise_at_end(self) -> float | None:
        """For a chain that has kept its runs, their own answer to the same question, else None."""
        return self._second_opinion(self._schedule) if self._second_opinion else None

    @property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """The model's doubts and this answer's, with any disagreement between the two methods."""
        zero = [] if self.failed[-1] > 0 else self._support.about_zero(self.years)
        when = _schedules.describe(self.inspections, self.years)
        pairs = [(when, self.failed_at_end, self.pathwise_at_end)]
        return (*self._support.doubts, *zero, *about_memory(pairs))

    def table(self) -> "pd.DataFrame":
        """A row a year: whether it has an inspection, each state, and the yearly failure."""
        import pandas as pd

        frame = pd.DataFrame(self._states, columns=self._support.labels, copy=True)
        frame.insert(0, "inspected", self._schedule)
        frame["yearly"] = self.yearly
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
                "upper_bound": self.upper_bound,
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
            f"Probability of failure in {support.origin.span(years)}: "
            f"{support.show(self.failed_at_end, years)} ({support.method})"
        ]
        if self.pathwise_at_end is not None:
            lines.append(
                f"  pathwise, from the same runs: {support.show(self.pathwise_at_end, years)}"
            )
        elif support.method == "chain" and support.runs:
            lines.append("  not checked against the runs themselves; see fc.markov.cross_check")
        lines.append(f"  inspections: {_schedules.describe(self.inspections, years)}")
        if self.resolved:
            lines.append(
                f"  average a {'step' if support.origin.step else 'year'}: {self.mean_yearly():.3g}"
                f", and {self.mean_yearly(10):.3g} in the last {min(10, years)}"
            )
        return lines

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "pathwise_at_end": self.pathwise_at_end, "_second_opinion": None}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """Many schedules on one model. ``failed_at_end`` has an entry for each row of ``schedules``."""

    failed_at_end: Floats
    years: int
    _packed: NDArray[np.uint8]
    _support: Support
    _second_opinion: SecondOpinion = None

    @cached_property
    def schedules(self) -> Flags:
        """A row a schedule, and a column for each year from 0."""
        shape = (len(self.failed_at_end), self.years + 1)
        return read_only(
            np.unpackbits(self._packed, count=math.prod(shape)).view(np.bool_).reshape(shape)
        )

    @cached_property
    def _shown(self) -> list[tuple[int, float, float | None]]:
        """The lowest few schedules, with the answer and any second opinion for each."""
        failed, ask = self._support.masked(self.failed_at_end), self._second_opinion
        rows = np.argsort(self.failed_at_end, kind="stable")[:10].tolist()
        return [(row, failed[row], ask(self.schedules[row]) if ask else None) for row in rows]

    @property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """The model's doubts and this answer's, with any disagreement in the summary's rows."""
        support = self._support
        zero = [] if self.failed_at_end.min(initial=1) > 0 else support.about_zero(self.years)
        pairs = [(f"schedule {row}", ours, other) for row, ours, other in self._shown]
        return (*support.doubts, *zero, *about_memory(pairs))

    def table(self) -> "pd.DataFrame":
        """A row a schedule. A probability that the runs do not resolve is NaN."""
        import pandas as pd

        failed = self._support.masked(self.failed_at_end)
        columns = {
            "inspections": [_schedules.listed(row) for row in self.schedules],
            "count": self.schedules.sum(axis=1),
            "failed_at_end": failed,
            "mean_yearly": failed / self.years,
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
            f"Probability of failure in {support.origin.span(years)} under {count:,} schedules, "
            f"lowest first ({support.method})"
        ]
        for row, failed, other in self._shown:
            when = _schedules.describe(_schedules.listed(self.schedules[row]), years)
            beside = "" if other is None else f"  (pathwise {support.show(other, years)})"
            lines.append(f"  {support.show(failed, years):<9}  schedule {row}: {when}{beside}")
        return lines

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_shown": self._shown, "_second_opinion": None}
