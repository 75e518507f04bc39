"""The risk of a piping system under a programme, its change, and the best use of a budget."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from flawcast._checks import Floats
from flawcast._result import FrozenDict, Result, plain
from flawcast._warnings import FlawcastWarning
from flawcast.markov import _schedules
from flawcast.markov._results import Propagation

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 10


@dataclass(frozen=True)
class Share:
    """One segment's part in a risk. One that is not resolved counts at its upper bound."""

    welds: int
    consequence: float
    cost: float
    answer: Propagation
    break_consequence: float | None = None

    @property
    def years_ahead(self) -> int:
        return self.answer.years - self.answer._support.now

    @property
    def resolved(self) -> bool:
        """Whether the risk is known, and not merely bounded."""
        breaks_known = self.break_consequence is None or self.answer._support.any_break
        return self.answer.resolved and breaks_known

    def _loss(self) -> Floats:
        """One weld's expected loss by each year, if the runs resolve it."""
        failed, broken = self.answer.failed, self.answer._broken
        if self.break_consequence is None or broken is None:
            return self.consequence * failed
        leaked = np.maximum(failed - broken, 0) if self.answer._support.any_break else failed
        return self.consequence * leaked + self.break_consequence * broken

    @property
    def lifetime(self) -> float:
        if (bound := self.answer.upper_bound) is not None:
            return self.welds * max(self.consequence, self.break_consequence or 0) * bound
        if self.break_consequence is None:
            return self.welds * self.consequence * self.answer.failed_at_end
        return self.welds * float(self._loss()[-1])

    @property
    def yearly(self) -> Floats:
        if self.answer.resolved:
            return self.welds * np.diff(self._loss(), prepend=0)
        past = self.answer.years + 1 - self.years_ahead
        return np.pad(np.full(self.years_ahead, self.lifetime / self.years_ahead), (past, 0))


@dataclass(frozen=True, repr=False, eq=False)
class Risk(Result):
    """Expected failures times their consequence, summed over segments.

    A segment whose runs resolve no failure counts at its 95 % upper bound, spread evenly over the
    years, and is marked as not resolved. The totals are then upper bounds too. So it is with
    breaks that have their own consequence, if every run that fails is a leak.

    Args:
        years: The horizon, counted from new. With a history, only the years ahead carry risk.
        warnings: What the summary warns of.
    """

    _shares: Mapping[str, Share]
    years: int
    warnings: tuple[FlawcastWarning, ...] = ()

    @property
    def lifetime(self) -> float:
        """The risk over the whole horizon."""
        return math.fsum(share.lifetime for share in self._shares.values())

    @property
    def yearly(self) -> Floats:
        """The risk during each year from 0."""
        return np.sum([share.yearly for share in self._shares.values()], axis=0)

    @property
    def resolved(self) -> bool:
        """Whether every segment's probability of failure is known, and not merely bounded."""
        return all(share.resolved for share in self._shares.values())

    @property
    def cost(self) -> float:
        """The cost of the programme's inspections."""
        return math.fsum(share.cost for share in self._shares.values())

    @property
    def programme(self) -> Mapping[str, tuple[int, ...]]:
        """The years in which each segment is to be inspected."""
        return FrozenDict({name: share.answer.planned for name, share in self._shares.items()})

    @property
    def _years_ahead(self) -> int:
        return max(share.years_ahead for share in self._shares.values())

    def _period(self) -> str:
        now = self.years - self._years_ahead
        return f"years {now + 1} to {self.years}" if now else f"{self.years} years"

    def _total(self) -> str:
        return f"{'' if self.resolved else 'at most '}{self.lifetime:.3g}"

    def _rows(self) -> list[dict[str, Any]]:
        total, ranked = self.lifetime, sorted(self._shares.items(), key=lambda s: -s[1].lifetime)
        breaks = any(share.answer.break_at_end is not None for _, share in ranked)
        return [
            {
                "segment": name,
                "rank": rank,
                "welds": share.welds,
                "consequence": share.consequence,
                "inspections": share.answer.planned,
                "cost": share.cost,
                "failed_at_end": share.answer.failed_at_end,
                **(
                    {
                        "leak_at_end": share.answer.leak_at_end,
                        "break_at_end": share.answer.break_at_end,
                        "break_consequence": share.break_consequence,
                    }
                    if breaks
                    else {}
                ),
                "lifetime_risk": share.lifetime,
                "yearly_risk": share.lifetime / share.years_ahead,
                "share": share.lifetime / total if total else 0.0,
                "resolved": share.resolved,
            }
            for rank, (name, share) in enumerate(ranked, start=1)
        ]

    def table(self) -> "pd.DataFrame":
        """One row per segment, highest risk first. ``failed_at_end`` is for one weld."""
        import pandas as pd

        return pd.DataFrame(self._rows()).set_index("segment")

    def to_dict(self) -> dict[str, Any]:
        names = ("years", "lifetime", "resolved", "cost", "yearly", "warnings")
        return plain({name: getattr(self, name) for name in names} | {"segments": self._rows()})

    def _lines(self) -> list[str]:
        rows = self._rows()
        width = max(len(row["segment"]) for row in rows[:_SHOWN])
        lines = [
            f"Risk over {self._period()}: {self._total()}, or "
            f"{self.lifetime / self._years_ahead:.3g} a year, "
            f"at an inspection cost of {self.cost:g}"
        ]
        for row in rows[:_SHOWN]:
            lines.append(
                f"  {row['rank']:>2}  {row['segment']:<{width}}  {' ' if row['resolved'] else '<'}"
                f"{row['lifetime_risk']:.2e}  {100 * row['share']:3.0f} %  inspections: "
                f"{_schedules.describe(row['inspections'], self.years)}"
            )
        return lines + [f"  and {len(rows) - _SHOWN} more"] * (len(rows) > _SHOWN)


@dataclass(frozen=True, repr=False, eq=False)
class RiskChange(Result):
    """What a move from one programme to another does to the risk. A rise is positive.

    Args:
        before: The risk under the first programme.
        after: That under the second.
        warnings: What the summary warns of.
    """

    before: Risk
    after: Risk
    warnings: tuple[FlawcastWarning, ...] = ()

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for name, old in self.before._shares.items():
            new = self.after._shares[name]
            same = old.answer.planned == new.answer.planned
            least_before = old.lifetime if same or old.resolved else 0
            rows.append(
                {
                    "segment": name,
                    "before": old.lifetime,
                    "after": new.lifetime,
                    "change": new.lifetime - least_before,
                    "resolved": same or (old.resolved and new.resolved),
                }
            )
        return sorted(rows, key=lambda row: -abs(row["change"]))

    @property
    def lifetime(self) -> float:
        """The change over the whole horizon. If it is not ``resolved``, this is an upper bound."""
        return math.fsum(row["change"] for row in self._rows())

    @property
    def mean_yearly(self) -> float:
        """The change in the average yearly risk."""
        return self.lifetime / self.before._years_ahead

    @property
    def resolved(self) -> bool:
        """Whether the runs resolve every segment whose schedule changes."""
        return all(row["resolved"] for row in self._rows())

    def table(self) -> "pd.DataFrame":
        """One row per segment with its lifetime risks, largest change first."""
        import pandas as pd

        return pd.DataFrame(self._rows()).set_index("segment")

    def to_dict(self) -> dict[str, Any]:
        names = ("lifetime", "mean_yearly", "resolved", "before", "after", "warnings")
        return plain({name: getattr(self, name) for name in names} | {"segments": self._rows()})

    def _lines(self) -> list[str]:
        change, before, after = self.lifetime, self.before, self.after
        if change > 0:
            verdict = f"{'rises by' if self.resolved else 'may rise by up to'} {change:.3g}"
        else:
            verdict = f"falls by {'' if self.resolved else 'at least '}{-change:.3g}"
        return [
            f"The risk over {before._period()} {verdict if change else 'does not change'}",
            f"  from {before._total()} to {after._total()}; the inspection cost goes from "
            f"{before.cost:g} to {after.cost:g}",
            *(
                f"  {row['segment']}: {'' if row['resolved'] else 'at most '}{row['change']:+.3g}"
                for row in self._rows()[:_SHOWN]
            ),
        ]


@dataclass(frozen=True, repr=False, eq=False)
class Allocation(Result):
    """The programme with the least risk within a budget.

    The split between segments is always exact, given each one's best schedules.

    Args:
        risk: The risk under that programme.
        budget: The most that its inspections could cost.
        proven: Whether every segment's schedules were proven best as well.
        warnings: What the summary warns of.
    """

    risk: Risk
    budget: float
    proven: bool
    warnings: tuple[FlawcastWarning, ...] = ()

    @property
    def programme(self) -> Mapping[str, tuple[int, ...]]:
        """The years in which to inspect each segment."""
        return self.risk.programme

    def table(self) -> "pd.DataFrame":
        """One row per segment, highest remaining risk first."""
        return self.risk.table()

    def to_dict(self) -> dict[str, Any]:
        names = ("budget", "proven", "programme", "risk", "warnings")
        return plain({name: getattr(self, name) for name in names})

    def _lines(self) -> list[str]:
        standing = "Proven best" if self.proven else "Best found (not proven best)"
        return [f"{standing} split of a budget of {self.budget:g}", *self.risk._lines()]
