"""A piping system of segments, and its inspection programmes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from flawcast import _checks
from flawcast._checks import Progress
from flawcast._errors import InputError
from flawcast._result import FrozenDict
from flawcast._warnings import FlawcastWarning, distinct
from flawcast.markov import _history, _schedules, _search
from flawcast.markov._history import History
from flawcast.markov._model import Model
from flawcast.markov._optima import Optimum
from flawcast.markov._pathwise import Pathwise
from flawcast.markov._risk import Allocation, Risk, RiskChange, Share
from flawcast.markov._schedules import Years
from flawcast.markov._setup import Pod, Setup, Start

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
        break_consequence: What a break leads to. ``consequence`` is then that of a leak. It needs
            a ``Pathwise`` model of a weld that has a yield and an ultimate strength.
        history: The welds' record so far. Only the years after it carry risk and cost.
    """

    name: str
    model: Model = field(repr=False)
    welds: int = 1
    consequence: float = 1.0
    pod: Pod = None
    cost: float = field(default=1.0, kw_only=True)
    start: Start = field(default="sound", kw_only=True)
    break_consequence: float | None = field(default=None, kw_only=True)
    history: History | None = field(default=None, kw_only=True)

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
        history = _history.checked(self.history, None, _schedules.LONGEST + 1)
        if history is not None and history.welds is None:
            vars(self)["history"] = replace(history, welds=self.welds)
        if self.break_consequence is not None:
            self._check_breaks()

    def _check_breaks(self) -> None:
        name = f"break_consequence of {self.name!r}"
        vars(self)["break_consequence"] = _checks.number(name, self.break_consequence, at_least=0)
        if not isinstance(self.model, Pathwise) or self.model._broke is None:
            raise InputError(
                f"{name} needs a Pathwise model of a simulated weld that has yield_mpa and "
                "ultimate_mpa, and whose wall is the depth of failure"
            )

    @property
    def _worst(self) -> float:
        return max(self.consequence, self.break_consequence or 0)

    @property
    def _losses(self) -> tuple[float, float] | None:
        """The consequences of a leak and a break as shares of the worse, if they differ."""
        if self.break_consequence in (None, self.consequence):
            return None
        least = 1e-12  # a failure without consequence must still be one that a search can rank
        leak, broken = self.consequence / self._worst, (self.break_consequence or 0) / self._worst
        return max(leak, least), max(broken, least)

    def _search_setup(self) -> Setup:
        """One whose probability of failure, times ``_worst``, is one weld's risk."""
        if self._losses and isinstance(self.model, Pathwise):
            return self.model._new_setup(self.pod, self.start, self.history, self._losses)
        return self.model._setup(self.pod, self.start, self.history)


@dataclass(frozen=True, eq=False, init=False)
class System:
    """Segments whose risks add up.

    A programme maps segments' names to years of inspection, and leaves out those that are not
    inspected. One list of years applies to every segment.

    Args:
        segments: The system's segments, with different names.
        years: The horizon, counted from new.

    Examples:
        >>> import flawcast as fc
        >>> chain = fc.markov.Chain([[0.99, 0.01, 0], [0, 0.9, 0.1], [0, 0, 1]], edges=[1, 25])
        >>> feed = fc.markov.Segment("feed", chain, 12, consequence=1e-4, pod=fc.pod.Constant(0.9))
        >>> fc.markov.System([feed], years=30).allocate(budget=24).programme
        {'feed': (10, 20)}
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
        """The yearly and lifetime risk, and the segments' ranking.

        Args:
            programme: The years of inspection by segment, or one list for all. By default, none.

        Returns:
            The risk, in the unit of the consequences.
        """
        schedules, shares = self._schedules(programme), {}
        for part in self.segments:
            try:
                answer = part.model.propagate(
                    self.years,
                    schedules.get(part.name),
                    part.pod,
                    start=part.start,
                    history=part.history,
                )
            except InputError as error:
                raise InputError(f"segment {part.name!r}: {error}") from None
            cost = part.cost * part.welds * len(answer.planned)
            shares[part.name] = Share(
                part.welds, part.consequence, cost, answer, part.break_consequence
            )
        return Risk(FrozenDict(shares), self.years, _segment_warnings(shares))

    def change(self, before: Programme, after: Programme) -> RiskChange:
        """The change in risk from one programme to another.

        Args:
            before: The present programme.
            after: The proposed one.

        Returns:
            Both risks and their difference.
        """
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

        A segment whose runs resolve no failure cannot be ranked, so it gets no inspection and the
        answer is not proven.

        Args:
            budget: The most that the inspections may cost, in the unit of the segments' costs.
            outages: The years in which an inspection is possible. By default, every year ahead.
            up_to: The most inspections that any one segment may have.
            exhaustive: With at most this many schedules, all are tried, as in ``best_schedule``.
            threads: How many to use. By default, every core.
            progress: Called now and then with the fraction done.

        Returns:
            The best programme and its risk.
        """
        budget = _checks.number("budget", budget, at_least=0)
        outages = _search.outage_years(outages, self.years).tolist()
        affordable = self._affordable(budget, outages, up_to)
        searches: dict[Any, tuple[_search.Search, int]] = {}
        for part, count in sorted(affordable.items(), key=lambda item: -item[1]):
            if _kind(part) not in searches:
                setup = part._search_setup()
                search = _search.Search(setup, self.years, outages, exhaustive, threads)
                searches[_kind(part)] = search, count
        _search.announce(sum(each.seconds(range(count + 1)) for each, count in searches.values()))
        frontiers: dict[Any, Sequence[Optimum]] = {}
        for kind, (search, count) in searches.items():
            frontiers[kind] = search.frontier(count, None, announced=True).optima
            if progress:
                progress(len(frontiers) / len(searches))
        choices = {
            part: frontiers[_kind(part)][: affordable[part] + 1]
            for part in sorted(affordable, key=affordable.__getitem__, reverse=True)
        }
        risk = self.risk(_best_split(choices, budget))
        proven = len(choices) == len(self.segments) and all(
            best.proven and not math.isnan(best.failed_at_end)
            for optima in choices.values()
            for best in optima
        )
        return Allocation(risk, budget, proven, risk.warnings)

    def _affordable(self, budget: float, outages: Years, up_to: int | None) -> dict[Segment, int]:
        """The most inspections that each segment could have, if its schedules can be ranked."""
        limit = math.inf if up_to is None else _checks.integer("up_to", up_to)
        uninspected, most = self.risk()._shares, {}
        for part in self.segments:
            if not uninspected[part.name].answer.resolved:
                continue
            if part.pod is None:
                raise InputError(f"segment {part.name!r} needs a pod to be given inspections")
            ahead = _search.outage_years(outages, self.years, part.history).size
            most[part] = int(min(budget * _ROUNDING / (part.cost * part.welds), ahead, limit))
        return most

    def _schedules(self, programme: Programme) -> Mapping[str, Years]:
        names = [part.name for part in self.segments]
        if not isinstance(programme, Mapping):
            flags = _schedules.flags("programme", programme, self.years)
            return dict.fromkeys(names, _schedules.listed(flags))
        for name in programme:
            if name not in names:
                raise InputError(f"there is no segment {name!r}{_checks.suggestion(name, names)}")
        return programme


def _kind(part: Segment) -> tuple[Any, ...]:
    """What segments with the same best schedules have in common."""
    return id(part.model), id(part.pod), id(part.start), part.history, part._losses


def _segment_warnings(shares: Mapping[str, Share]) -> tuple[FlawcastWarning, ...]:
    """Each of the segments' warnings once, after the names of those that it concerns."""
    concerned: dict[tuple[type[FlawcastWarning], str], list[str]] = {}
    for name, share in shares.items():
        for warning in share.answer.warnings:
            concerned.setdefault((type(warning), str(warning)), []).append(name)
    return tuple(kind(f"{', '.join(names)}: {words}") for (kind, words), names in concerned.items())


def _best_split(choices: Mapping[Segment, Sequence[Optimum]], budget: float) -> dict[str, Years]:
    """Solves the knapsack exactly, keeping each partial split that no cheaper one matches."""
    cost, risk, trail = np.zeros(1), np.zeros(1), []
    for part, optima in choices.items():
        bound = optima[0]._support.bound(optima[0].years)
        failed = np.nan_to_num([best.failed_at_end for best in optima], nan=bound)
        cost = np.add.outer(cost, part.cost * part.welds * np.arange(len(optima))).ravel()
        risk = np.add.outer(risk, part.welds * part._worst * failed).ravel()
        order = np.lexsort((risk, cost))
        order = order[cost[order] <= budget * _ROUNDING]
        kept = order[np.diff(np.minimum.accumulate(risk[order]), prepend=np.inf) < 0]
        cost, risk = cost[kept], risk[kept]
        trail.append(kept)
    programme: dict[str, Years] = {}
    at = len(risk) - 1
    for (part, optima), kept in zip(reversed(list(choices.items())), reversed(trail), strict=True):
        at, count = divmod(kept[at], len(optima))
        programme[part.name] = optima[count].inspections
    return programme
