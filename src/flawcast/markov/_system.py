"""A piping system of segments, and its inspection programmes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from flawcast import _checks
from flawcast._checks import Progress
from flawcast._errors import InputError
from flawcast._result import FrozenDict
from flawcast._warnings import FlawcastWarning, distinct
from flawcast.markov import _schedules, _search
from flawcast.markov._model import Model
from flawcast.markov._risk import Allocation, Risk, RiskChange, Share
from flawcast.markov._schedules import Years
from flawcast.markov._search import Optimum
from flawcast.markov._setup import Pod, Start

Programme: TypeAlias = Mapping[str, Years] | Years
"""The years of inspection for each named segment, or one schedule for them all."""

_ROUNDING = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Segment:
    """Welds that are alike in their cracking and in what their failure leads to.

    Args:
        name: What programmes and tables call it.
        model: The ``Chain`` or ``fc.cracking.Pathwise`` of one weld.
        welds: How many welds there are. An inspection of the segment examines them all.
        consequence: What one failure leads to, such as a conditional core damage probability.
        pod: What an inspection finds.
        cost: The cost of examining one weld once.
        start: The welds' state in year 0.
    """

    name: str
    model: Model = field(repr=False)
    welds: int = 1
    consequence: float = 1.0
    pod: Pod = None
    cost: float = field(default=1.0, kw_only=True)
    start: Start = field(default="sound", kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a segment's name must be text, not {self.name!r}")
        if not isinstance(self.model, Model):
            raise InputError(
                f"the model of {self.name!r} must be an fc.markov.Chain or fc.cracking.Pathwise, "
                f"not a {type(self.model).__name__}"
            )
        vars(self).update(
            welds=_checks.integer(f"welds of {self.name!r}", self.welds, at_least=1, at_most=10**9),
            consequence=_checks.number(
                f"consequence of {self.name!r}", self.consequence, at_least=0
            ),
            cost=_checks.number(f"cost of {self.name!r}", self.cost, above=0),
        )


@dataclass(frozen=True, eq=False, init=False)
class System:
    """Segments whose risks add up over a horizon of ``years``.

    A programme maps segments' names to years of inspection, and leaves out those that are not
    inspected. One list of years applies to every segment.
    """

    segments: tuple[Segment, ...]
    years: int

    def __init__(self, segments: Iterable[Segment], years: int) -> None:
        parts = tuple(segments) if isinstance(segments, Iterable) else ()
        if not parts or not all(isinstance(part, Segment) for part in parts):
            raise InputError("segments must be a list of one or more fc.markov.Segment")
        names = [part.name for part in parts]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"two segments are named {twice!r}, but names must differ")
        vars(self).update(segments=parts, years=_schedules.horizon(years, None))

    def risk(self, programme: Programme = None) -> Risk:
        """The yearly and lifetime risk, and the segments' ranking."""
        schedules, shares = self._schedules(programme), {}
        for part in self.segments:
            try:
                answer = part.model.propagate(
                    self.years, schedules.get(part.name), part.pod, start=part.start
                )
            except InputError as error:
                raise InputError(f"segment {part.name!r}: {error}") from None
            cost = part.cost * part.welds * len(answer.inspections)
            shares[part.name] = Share(part.welds, part.consequence, cost, answer)
        return Risk(FrozenDict(shares), self.years, _doubts(shares))

    def change(self, before: Programme, after: Programme) -> RiskChange:
        """The change in risk from one programme to another."""
        old, new = self.risk(before), self.risk(after)
        return RiskChange(old, new, distinct(old.warnings + new.warnings))

    def allocate(
        self,
        budget: float,
        *,
        outages: Years = None,
        up_to: int | None = None,
        exhaustive: int | None = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Allocation:
        """The programme with the least lifetime risk whose cost is within the budget.

        ``up_to`` limits the inspections of any one segment. ``outages`` and ``exhaustive`` are as
        for ``best_schedule``. A segment whose runs resolve no failure cannot be ranked, so it gets
        no inspection and the answer is not proven.
        """
        budget = _checks.number("budget", budget, at_least=0)
        allowed = _search.outage_years(outages, self.years).tolist()
        most = len(allowed) if up_to is None else min(_checks.integer("up_to", up_to), len(allowed))
        uninspected = self.risk()._shares
        affordable = {
            part: int(min(budget * _ROUNDING / (part.cost * part.welds), most))
            for part in self.segments
            if uninspected[part.name].answer.resolved
        }
        frontiers: dict[Any, Sequence[Optimum]] = {}
        menus: dict[Segment, Sequence[Optimum]] = {}
        for part in sorted(affordable, key=affordable.__getitem__, reverse=True):
            if part.pod is None:
                raise InputError(f"segment {part.name!r} needs a pod to be given inspections")
            alike = (id(part.model), id(part.pod), id(part.start))
            if alike not in frontiers:
                setup = part.model._setup(part.pod, part.start)
                search = _search.Search(setup, self.years, allowed, exhaustive, threads)
                frontiers[alike] = search.frontier(affordable[part], None).optima
            menus[part] = frontiers[alike][: affordable[part] + 1]
            if progress:
                progress(len(menus) / len(affordable))
        risk = self.risk(_best_split(menus, budget))
        proven = len(menus) == len(self.segments) and all(
            best.proven and not math.isnan(best.failed_at_end)
            for menu in menus.values()
            for best in menu
        )
        return Allocation(risk, budget, proven, risk.warnings)

    def _schedules(self, programme: Programme) -> Mapping[str, Years]:
        names = [part.name for part in self.segments]
        if not isinstance(programme, Mapping):
            flags = _schedules.flags("programme", programme, self.years)
            return dict.fromkeys(names, _schedules.listed(flags))
        for name in programme:
            if name not in names:
                raise InputError(f"there is no segment {name!r}{_checks.suggestion(name, names)}")
        return programme


def _doubts(shares: Mapping[str, Share]) -> tuple[FlawcastWarning, ...]:
    """Each of the segments' warnings once, after the names of those that it concerns."""
    concerned: dict[tuple[type[FlawcastWarning], str], list[str]] = {}
    for name, share in shares.items():
        for doubt in share.answer.warnings:
            concerned.setdefault((type(doubt), str(doubt)), []).append(name)
    return tuple(kind(f"{', '.join(names)}: {words}") for (kind, words), names in concerned.items())


def _best_split(menus: Mapping[Segment, Sequence[Optimum]], budget: float) -> dict[str, Years]:
    """Solves the knapsack exactly, keeping each partial split that no cheaper one matches."""
    cost, risk, trail = np.zeros(1), np.zeros(1), []
    for part, menu in menus.items():
        bound = menu[0]._support.bound(menu[0].years)
        failed = np.nan_to_num([best.failed_at_end for best in menu], nan=bound)
        cost = np.add.outer(cost, part.cost * part.welds * np.arange(len(menu))).ravel()
        risk = np.add.outer(risk, part.welds * part.consequence * failed).ravel()
        order = np.lexsort((risk, cost))
        order = order[cost[order] <= budget * _ROUNDING]
        kept = order[np.diff(np.minimum.accumulate(risk[order]), prepend=np.inf) < 0]
        cost, risk = cost[kept], risk[kept]
        trail.append(kept)
    programme: dict[str, Years] = {}
    at = len(risk) - 1
    for (part, menu), kept in zip(reversed(list(menus.items())), reversed(trail), strict=True):
        at, count = divmod(kept[at], len(menu))
        programme[part.name] = menu[count].inspections
    return programme
