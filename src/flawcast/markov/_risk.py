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

    @property
    def lifetime(self) -> float:
        bound = self.answer.upper_bound
        return (
            self.welds * self.consequence * (self.answer.failed_at_end if bound is None else bound)
        )

    @property
    def yearly(self) -> Floats:
        if self.answer.resolved:
            return self.welds * self.consequence * self.answer.yearly
        return np.pad(np.full(self.answer.years, self.lifetime / self.answer.years), (1, 0))


@dataclass(frozen=True, repr=False, eq=False)
class Risk(Result):
    """Expected failures times their consequence, summed over segments (the paper's equation 2).

    A segment whose runs resolve no failure counts at its 95 % upper bound, spread evenly over the
    years, and is marked as not resolved. The totals are then upper bounds too.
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
        return all(share.answer.resolved for share in self._shares.values())

    @property
    def cost(self) -> float:
        """The cost of the programme's inspections."""
        return math.fsum(share.cost for share in self._shares.values())

    @property
    def programme(self) -> Mapping[str, tuple[int, ...]]:
        """The years in which each segment is inspected."""
        return FrozenDict({name: share.answer.inspections for name, share in self._shares.items()})

    def _total(self) -> str:
        return f"{'' if self.resolved else 'at most '}{self.lifetime:.3g}"

    def _rows(self) -> list[dict[str, Any]]:
        total, ranked = self.lifetime, sorted(self._shares.items(), key=lambda s: -s[1].lifetime)
        return [
            {
                "segment": name,
                "rank": rank,
                "welds": share.welds,
                "consequence": share.consequence,
                "inspections": share.answer.inspections,
                "cost": share.cost,
                "failed_at_end": share.answer.failed_at_end,
                "lifetime_risk": share.lifetime,
                "yearly_risk": share.lifetime / self.years,
                "share": share.lifetime / total if total else 0.0,
                "resolved": share.answer.resolved,
            }
            for rank, (name, share) in enumerate(ranked, start=1)
        ]

    def table(self) -> "pd.DataFrame":
        """A row a segment, highest risk first. ``failed_at_end`` is for one weld."""
        import pandas as pd

        return pd.DataFrame(self._rows()).set_index("segment")

    def to_dict(self) -> dict[str, Any]:
        names = ("years", "lifetime", "resolved", "cost", "yearly", "warnings")
        return plain({name: getattr(self, name) for name in names} | {"segments": self._rows()})

    def _lines(self) -> list[str]:
        rows = self._rows()
        width = max(len(row["segment"]) for row in rows[:_SHOWN])
        lines = [
            f"Risk over {self.years} years: {self._total()}, or {self.lifetime / self.years:.3g} a "
            f"year, at an inspection cost of {self.cost:g}"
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
    """What a move from one programme to another does to the risk. A rise is positive."""

    before: Risk
    after: Risk
    warnings: tuple[FlawcastWarning, ...] = ()

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for name, old in self.before._shares.items():
            new = self.after._shares[name]
            same = old.answer.inspections == new.answer.inspections
            least_before = old.lifetime if same or old.answer.resolved else 0
            rows.append(
                {
                    "segment": name,
                    "before": old.lifetime,
                    "after": new.lifetime,
                    "change": new.lifetime - least_before,
                    "resolved": same or (old.answer.resolved and new.answer.resolved),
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
        return self.lifetime / self.before.years

    @property
    def resolved(self) -> bool:
        """Whether the runs resolve every segment whose schedule changes."""
        return all(row["resolved"] for row in self._rows())

    def table(self) -> "pd.DataFrame":
        """A row a segment with its lifetime risks, largest change first."""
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
            f"The risk over {before.years} years {verdict if change else 'does not change'}",
            f"  from {before._total()} to {after._total()}; the inspection cost goes from "
            f"{before.cost:g} to {after.cost:g}",
            *(
                f"  {row['segment']}: {'' if row['resolved'] else 'at most '}{row['change']:+.3g}"
                for row in self._rows()[:_SHOWN]
            ),
        ]


@dataclass(frozen=True, repr=False, eq=False)
class Allocation(Result):
    """The programme with the least risk within a budget, and that ``risk``.

    The split between segments is always exact, given each one's best schedules. ``proven`` tells
    whether all of those were proven best as well.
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
        """A row a segment, highest remaining risk first."""
        return self.risk.table()

    def to_dict(self) -> dict[str, Any]:
        names = ("budget", "proven", "programme", "risk", "warnings")
        return plain({name: getattr(self, name) for name in names})

    def _lines(self) -> list[str]:
        standing = "Proven best" if self.proven else "Best found (not proven best)"
        return [f"{standing} split of a budget of {self.budget:g}", *self.risk._lines()]
