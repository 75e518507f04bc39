"""The fewest repairs that make a run acceptable."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from flawcast import _format
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning
from flawcast.pitting._growth._burst import Pipe
from flawcast.pitting._growth._list import Indices
from flawcast.pitting._growth._risk import Limits, Risk
from flawcast.pitting._growth.wording import chance, passes, years

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Repairs(Result):
    """The result of ``Forecast.repairs``. Iterating over it gives ``pits``.

    Args:
        run: The length of the run in years.
        limit: The depth as a fraction of the wall, or the pipe, that no pit may pass.
        allowed: The highest acceptable probability that one does.
        pits: The pits to repair, the most urgent first, or None if no repairs are enough. Where
            a plug takes several pits out of service, the worst of them stands for its tube.
        before: The probability with no further repair.
        after: The probability after these repairs, or after all if none are enough.
        unlisted: The probability from missed and new pits alone, which no repair removes.
        longest_run: If no repairs are enough, the longest acceptable run in years with every
            listed pit repaired.
        warnings: Those of the fit, and whether the run is an extrapolation.
    """

    run: float
    limit: float | Pipe
    allowed: float
    pits: tuple[Any, ...] | None
    before: float
    after: float
    unlisted: float
    longest_run: float | None
    _ranking: dict[str, Any]
    warnings: tuple[FlawcastWarning, ...] = ()

    @property
    def possible(self) -> bool:
        """Whether repairing listed pits can make the run acceptable."""
        return self.pits is not None

    def __iter__(self) -> Iterator[Any]:
        if self.pits is None:
            raise InputError(self._lines()[0])
        return iter(self.pits)

    def table(self, *, every: bool = False) -> "pd.DataFrame":
        """The repairs in order.

        Args:
            every: Whether to rank every candidate, and not only the repairs that are needed.
                If no repairs are enough, every candidate is ranked anyway.

        Returns:
            One row per repair: its ``pit``, the ``tube`` if known, the latest ``reading``, the
            pit's ``limit``, its ``chance`` of passing it, and the unit's ``probability_after``
            this repair and those above it.
        """
        import pandas as pd

        frame = pd.DataFrame(self._ranking)
        return frame if every or self.pits is None else frame.head(len(self.pits))

    def to_dict(self) -> dict[str, Any]:
        shown = {name: value for name, value in vars(self).items() if name != "_ranking"}
        return plain({"possible": self.possible, **shown})

    def _lines(self) -> list[str]:
        event = f"the probability that a pit {passes(self.limit)} within {years(self.run)}"
        if self.pits is None:
            shorter = (
                f"With every listed pit repaired, the longest run is {years(self.longest_run)}."
                if self.longest_run
                else "No run is short enough: inspect more of the unit, or with a better probe."
            )
            return [
                f"No plugging or repair can bring {event} down to {self.allowed:g}: missed and new "
                f"pits alone give {chance(self.unlisted)}. {shorter}"
            ]
        if not self.pits:
            return [
                f"With no further repair, {event} is {chance(self.before)}, "
                f"within {self.allowed:g}."
            ]
        return [
            f"Repair {_format.counted(len(self.pits), 'pit')}: {_format.listing(self.pits)}. That "
            f"lowers {event} from {chance(self.before)} to {chance(self.after)}, "
            f"within {self.allowed:g}."
        ]


def fewest_repairs(
    risk: Risk, run: float, limit: float | Pipe, limits: Limits, allowed: float
) -> Repairs:
    """A repair deletes its pits' factors from the chance of no failure, in every draw."""
    history, found = risk.fit.record.history, risk.beyond(run, limits, each=True)
    rows = np.flatnonzero(risk.in_service)
    chances = found.chances.mean(axis=0)[found.group]
    reading, own_limit = history.latest[rows], limits.of_pits()[rows]
    measured = reading >= own_limit - 1e-9  # these are repaired whatever the model says
    order = np.lexsort((-chances, ~measured, history.unit[rows]))
    starts = np.flatnonzero(np.diff(history.unit[rows][order], prepend=-1))
    hazards = -np.log1p(-np.minimum(found.chances, 1 - 1e-16))[:, found.group[order]]
    hazards = np.add.reduceat(hazards, starts, axis=1) if starts.size else hazards
    worst, unlisted = order[starts], (found.missed + found.new)[:, 0]
    rank, risks = _ranked(hazards, unlisted, measured[worst], allowed)
    worst = worst[rank]
    ranking = {
        "pit": history.pit[rows[worst]],
        **({} if history.tube is None else {"tube": history.tube[rows[worst]]}),
        "reading": reading[worst],
        "limit": own_limit[worst],
        "chance": chances[worst],
        "probability_after": risks[1:],
    }
    pits, after, longest = None, risks[-1], None
    if risks[-1] <= allowed:
        needed = max(int(np.argmax(risks <= allowed)), int(measured[worst].sum()))
        pits, after = tuple(ranking["pit"][:needed].tolist()), risks[needed]
    else:
        bare = replace(risk, in_service=np.zeros_like(risk.in_service))
        longest = bare.run_length(limits, allowed)
    before, least = float(risks[0]), float(risks[-1])
    return Repairs(run, limit, allowed, pits, before, float(after), least, longest, ranking)


def _ranked(
    hazards: Floats, unlisted: Floats, first: Any, allowed: float
) -> tuple[Indices, Floats]:
    """An order of repairs, and the risk after none, one, two and so on.

    A repair gains most in the draws in which nothing else fails. So the second pass weighs the
    draws by their chance of no failure after the repairs that the first pass chose.
    """
    remaining, passes_made = unlisted, []
    for _ in range(2):
        rank = np.lexsort((-(np.exp(remaining.min() - remaining) @ hazards), ~first))
        left = np.cumsum(np.column_stack([unlisted, hazards[:, rank[::-1]]]), axis=1)[:, ::-1]
        risks = -np.expm1(-left).mean(axis=0)
        needed = min(int((risks > allowed).sum()), rank.size)
        remaining = left[:, needed]
        passes_made.append((needed, risks[needed], rank, risks))
    return min(passes_made, key=lambda made: made[:2])[2:]
