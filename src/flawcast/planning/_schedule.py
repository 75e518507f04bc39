"""Which components to replace at which outage, for a limit on the probability of being too thin."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flawcast._format import listing
from flawcast._result import plain
from flawcast.planning._calendar import When
from flawcast.planning._demand import Demand
from flawcast.planning._derived import Derived, labels
from flawcast.planning._economics import Price, economics

_NAMED = 6


@dataclass(frozen=True, repr=False, eq=False)
class Schedule(Derived):
    """Named replacements. `Plan.schedule` gives one."""

    probability: float
    _due: NDArray[np.intp]
    """The index of each row's outage, or one past the last."""

    def table(self) -> pd.DataFrame:
        """The components that are due, the most urgent first.

        Returns:
            One row per component. A group's unnamed components share one row, whose ``component``
            is None. The probability of being below the limit is ``probability_at_outage`` when it
            is replaced, and would be ``probability_if_left`` by the following outage.
        """
        plan, last = self.plan, len(self.plan.outages) - 1
        rows, due = np.arange(len(self._due)), np.minimum(self._due, last)
        table = plan._rows(
            outage=plan._index[due],
            probability_at_outage=plan._probabilities[rows, due],
            probability_if_left=plan._probabilities[rows, due + 1],
        )[self._due <= last]
        keys = (-table["probability_if_left"], ~plan._measured[table.index], table["outage"])
        return table.iloc[np.lexsort(keys)].reset_index(drop=True)

    @property
    def counts(self) -> pd.DataFrame:
        """The number replaced: one row per outage, one column per group."""
        plan = self.plan
        return plan._by_outage(plan._by_group(self._due[:, None] == np.arange(len(plan.outages))))

    @property
    def missed(self) -> float:
        """The expected number that reach their limit in service all the same."""
        return float(
            self.plan._counts @ self.plan._probabilities[np.arange(len(self._due)), self._due]
        )

    def npv(
        self,
        unit_cost: Price,
        discount: float,
        end: When | None = None,
        *,
        base: When | None = None,
        inspection_cost: float = 0.0,
    ) -> float:
        """The net present value of the cost of this schedule.

        Args:
            unit_cost: The cost of one replacement: a number, or one for each group by name.
            discount: The yearly discount rate, such as 0.10.
            end: Outages from this year or date on are left out. By default all count.
            base: The year or date to which costs are discounted. By default it is the calendar's.
            inspection_cost: The cost of all the inspections at one outage.

        Returns:
            The present cost, in the currency of ``unit_cost``.
        """
        costs = economics(self.plan, unit_cost, discount, end, base, inspection_cost)
        return float((self.counts.to_numpy() * costs._prices.T).sum()) + costs._inspection_npv

    def to_dict(self) -> dict[str, Any]:
        """The schedule as plain data.

        Returns:
            The counts by group, the expected number missed, and the rows of `table`.
        """
        return plain(
            {
                "probability": self.probability,
                "outages": self.plan.outages,
                "counts": self.counts.to_dict("list"),
                "missed": self.missed,
                "components": self.table(),
                "warnings": self.warnings,
            }
        )

    def _short_at_face_value(self) -> dict[Any, float]:
        """The year in which each component's readings reach the limit, where the model disagrees.

        That is within the plan for one that is never due, and before the second outage for one
        that is not due at the first. The earliest comes first.
        """
        plan = self.plan
        ages = np.concatenate([batch.installed + batch.face_life for _, batch in plan._batches])
        horizon = np.where(self._due == len(plan.outages), plan._ages[-1], plan._ages[1])
        rows = np.flatnonzero((ages < horizon) & (self._due > 0))
        rows = rows[np.argsort(ages[rows], kind="stable")]
        names = plan._rows()["component"].iloc[rows]
        return dict(zip(names, plan.calendar.year_at(ages[rows]), strict=True))

    def _measured_lines(self) -> list[str]:
        """What the readings themselves call for, whatever the model says."""
        lines = self.plan._measured_lines()
        if short := self._short_at_face_value():
            named = listing(f"{name} ({math.floor(year)})" for name, year in short.items())
            lines.append(
                "Taken at face value, the readings of these reach the limit before the model finds "
                f"them due: {named}."
            )
        return lines

    def _lines(self) -> list[str]:
        plan, table = self.plan, self.table()
        rule = f"a {100 * self.probability:g} % chance of being below its limit"
        measured = self._measured_lines()
        if table.empty and (measured or self.warnings):
            return [*measured, f"For review: by the model, none has {rule} by {plan.until:g}."]
        if table.empty:
            return [f"No replacement is due: no component has {rule} by {plan.until:g}."]
        lines = [
            *measured,
            f"Replace {table['count'].sum():,} of {plan._sizes.sum():,}, from "
            f"{table['outage'].iloc[0]:g} on, so that none runs with {rule}:",
        ]
        for year, due in table.groupby("outage"):
            lines.append(f"  {year:<8g}{due['count'].sum():>6,}  {_listing(due)}")
        if late := table["count"][table["probability_at_outage"] > self.probability].sum():
            lines.append(f"Already past that chance at the first outage: {late:,}.")
        return [*lines, f"Expected to reach the limit in service all the same: {self.missed:.3g}."]


def schedule(plan: Demand, probability: float) -> Schedule:
    """Each row is due at the first outage that it is too likely not to outlast.

    One that was measured at or past its limit is due at once.
    """
    due = (plan._probabilities[:, 1:] <= probability).sum(axis=1)
    return Schedule(plan, probability, np.where(plan._measured, 0, due))


def _listing(rows: pd.DataFrame) -> str:
    """The unnamed rows, and then the first few names."""
    rows = rows.sort_values("count", ascending=False, kind="stable")
    more = rows["count"].iloc[_NAMED:].sum()
    return ", ".join(labels(rows.head(_NAMED))) + (f" and {more:,} more" if more else "")
