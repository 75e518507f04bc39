"""How many components each outage has to replace."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._distribution import Discrete
from flawcast._errors import InputError
from flawcast._result import Result, plain
from flawcast._warnings import DataWarning, FlawcastWarning, emit
from flawcast.planning import _shared
from flawcast.planning._calendar import Calendar, When, year_index, year_of, years_of
from flawcast.planning._economics import Economics, Price, economics
from flawcast.planning._group import TOTAL, Batch, Group
from flawcast.planning._laws import count_laws
from flawcast.planning._schedule import Schedule, schedule

_SAME_DAY = 0.5 / 366


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Result):
    """The components that each outage must replace so that none reaches its limit before the next.

    `replacements` gives one. The first outage also takes those that are already below their limit.
    """

    groups: tuple[Group, ...]
    outages: tuple[float, ...]
    until: float
    calendar: Calendar
    warnings: tuple[FlawcastWarning, ...] = field()  # hides the base's default
    _chances: Floats
    """Each row's chance of having reached its limit, at each outage and at ``until``."""
    _threads: int

    @property
    def expected(self) -> pd.DataFrame:
        """Expected replacements, not rounded: a row an outage, a column a group."""
        return self._frame(np.diff(self._needed, axis=0, prepend=0))

    @property
    def rounded(self) -> pd.DataFrame:
        """`expected` in whole numbers. Running totals are rounded, so errors do not add up."""
        return self._frame(np.diff(np.round(self._needed), axis=0, prepend=0).astype(np.int64))

    def substandard(self, years: When | Iterable[When] | None = None) -> pd.DataFrame:
        """The expected number below their limit if none were replaced: a row a year.

        By default the years run from the calendar's up to ``until``.
        """
        if years is None:
            first = min(self.calendar.year, self.outages[0])
            step = np.ceil((self.until - first) / 200)
            years = [*np.arange(first, self.until, step), self.until]
        years = years_of("years", years)
        found = self._by_group(_chances(self.groups, self.calendar.age_at(years), self._threads))
        return pd.DataFrame(found, year_index(years, "year"), self._names)

    def count(
        self, outage: When, group: str | None = None, *, cumulative: bool = False
    ) -> Discrete:
        """The distribution of an outage's replacements, in one group or in all.

        It allows for the uncertainty of fitted parameters, which components share. With
        ``cumulative`` it counts the earlier outages too.
        """
        gaps = np.abs(np.array(self.outages) - (year := year_of("outage", outage)))
        if gaps.min() > _SAME_DAY:
            nearest = self.outages[gaps.argmin()]
            raise InputError(f"there is no outage in {year:g}; the nearest is in {nearest:.7g}")
        if group is not None:
            _checks.choice("group", group, self._names)
        return self._laws(group, cumulative)[gaps.argmin()]

    def spares(self, confidence: float = 0.95, *, cumulative: bool = False) -> pd.DataFrame:
        """The fewest spares that are enough with this probability: a row an outage.

        There is a column for each group, and ``"total"`` for spares that fit any group. With
        ``cumulative`` they are enough for the earlier outages too.
        """
        confidence = _checks.number("confidence", confidence, above=0, below=1)
        columns = {
            TOTAL if name is None else name: [
                int(law.ppf(confidence)) for law in self._laws(name, cumulative)
            ]
            for name in [*self._names, None]
        }
        return pd.DataFrame(columns, self._index)

    def schedule(self, probability: float = 0.05) -> Schedule:
        """Which components to replace when, on today's knowledge.

        Each goes at the last outage before its chance of being below its limit passes
        ``probability``.
        """
        return schedule(self, _checks.number("probability", probability, above=0, below=1))

    def economics(
        self,
        unit_cost: Price,
        discount: float,
        end: When | None = None,
        *,
        base: When | None = None,
    ) -> Economics:
        """The present value of the replacements, and the decisions that rest on it.

        Args:
            unit_cost: The cost of one replacement: a number, or one for each group by name.
            discount: The yearly discount rate, such as 0.10.
            end: Outages from this year on are left out. By default all count.
            base: The year to which costs are discounted. By default it is the calendar's.
        """
        return economics(self, unit_cost, discount, end, base)

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain data. Each table has a list for each group, an entry an outage."""
        tables = {"expected": self.expected, "rounded": self.rounded, "spares_95": self.spares()}
        return plain(
            {
                "groups": self.groups,
                "calendar": self.calendar,
                "outages": self.outages,
                "until": self.until,
                **{name: table.to_dict("list") for name, table in tables.items()},
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        table = self.expected
        totals = table.sum(axis=1)
        verdict = (
            f"Expect to replace {totals.sum():,.1f} of {self._sizes.sum():,} components by "
            f"{self.until:g}: {totals.iloc[0]:,.1f} in {self.outages[0]:g}"
        )
        if totals.to_numpy().argmax():
            verdict += f", and the most, {totals.max():,.1f}, in {totals.idxmax():g}"
        if len(self.groups) > 1:
            table[TOTAL] = totals
        table = table.rename(index="{:g}".format).rename_axis(None)
        return [f"{verdict}.", table.to_string(float_format="{:,.1f}".format)]

    @property
    def _names(self) -> list[str]:
        return [group.name for group in self.groups]

    @property
    def _sizes(self) -> Any:
        return np.array([group.count for group in self.groups])

    @property
    def _index(self) -> pd.Index:
        return year_index(np.array(self.outages), "outage")

    @cached_property
    def _ages(self) -> Floats:
        return np.append(self.calendar.age_at(self.outages), self.calendar.age_at(self.until))

    @property
    def _batches(self) -> list[tuple[int, Batch]]:
        return [(i, batch) for i, group in enumerate(self.groups) for batch in group._batches]

    @cached_property
    def _owners(self) -> Any:
        """Each row's group."""
        return np.concatenate([np.full(len(batch), i) for i, batch in self._batches])

    @cached_property
    def _counts(self) -> Any:
        return np.concatenate([batch.counts for _, batch in self._batches])

    @cached_property
    def _needed(self) -> Floats:
        """The running total of expected replacements: a row an outage, a column a group."""
        return self._by_group(self._chances[:, 1:])

    @cached_property
    def _blocks(self) -> list[_shared.Block]:
        return _shared.blocks(self.groups, self._ages[1:], self._threads)

    @cached_property
    def _known_laws(self) -> dict[tuple[int | None, bool], list[Discrete]]:
        return {}

    def _laws(self, group: str | None, cumulative: bool) -> list[Discrete]:
        index = None if group is None or len(self.groups) == 1 else self._names.index(group)
        if (key := (index, bool(cumulative))) not in self._known_laws:
            self._known_laws[key] = count_laws(self._blocks, *key, self._threads)
        return self._known_laws[key]

    def _rows(self, **columns: Any) -> pd.DataFrame:
        """A table with a row for each named component, and one for each group's unnamed."""
        names = [name for _, batch in self._batches for name in batch.names]
        groups = np.array(self._names, dtype=object)[self._owners]
        labels = {"group": groups, "component": pd.Series(names, dtype=object)}
        return pd.DataFrame(labels | {"count": self._counts} | columns)

    def _by_group(self, values: Floats) -> Floats:
        """Sums over each group's components: a row for each column of ``values``."""
        starts = np.flatnonzero(np.diff(self._owners, prepend=-1))
        return np.add.reduceat(values * self._counts[:, None], starts).T

    def _frame(self, values: Any) -> pd.DataFrame:
        return pd.DataFrame(values, self._index, self._names)

    def _faster(self, factor: float) -> "Plan":
        """The expected counts if thinning since each group's latest reading is scaled."""
        if factor == 1:
            return self
        chances = _chances(self.groups, self._ages, self._threads, factor)
        return Plan(
            self.groups, self.outages, self.until, self.calendar, (), chances, self._threads
        )


def replacements(
    groups: Group | Iterable[Group],
    outages: Iterable[When],
    until: When,
    calendar: Calendar,
    *,
    threads: int | None = None,
) -> Plan:
    """Plans the replacements that keep every component above its limit.

    A replacement is taken not to thin again.

    Args:
        groups: The components.
        outages: The years or dates of the outages to come.
        until: The year or date up to which the last outage has to provide.
        calendar: The plant's operating age in each year.
        threads: All cores by default. The result does not depend on it.
    """
    listed, threads = _distinct(groups), _checks.threads(threads)
    if not isinstance(calendar, Calendar):
        raise InputError(f"calendar must be an fc.planning.Calendar, not {calendar!r}")
    years, until = np.sort(years_of("outages", outages)), year_of("until", until)
    if (twice := np.diff(years) == 0).any():
        raise InputError(f"outages lists {years[twice.argmax()]:g} twice")
    if until <= years[-1]:
        raise InputError(f"until is {until:g}, but must be after the last outage, {years[-1]:g}")
    ages = np.append(calendar.age_at(years), calendar.age_at(until))
    if ages[0] < 0:
        raise InputError(
            f"the first outage, {years[0]:g}, is before the plant entered service in "
            f"{calendar.year_at(0):g}: outages are calendar years, not ages"
        )
    doubts = emit(_doubts(listed, calendar, years[0]))
    inherited = {str(d): d for g in listed for d in getattr(g.population, "warnings", ())}
    chances = _chances(listed, ages, threads)
    dates = tuple(year_index(years, "outage").tolist())
    return Plan(listed, dates, until, calendar, (*doubts, *inherited.values()), chances, threads)


def _chances(groups: Iterable[Group], ages: Floats, threads: int, factor: float = 1) -> Floats:
    found = []
    for group in groups:
        scaled = ages + (factor - 1) * np.maximum(ages - group._inspected, 0)
        found += [batch.chances(scaled, threads) for batch in group._batches]
    chances, order = np.concatenate(found), np.argsort(ages)
    chances[:, order] = np.maximum.accumulate(chances[:, order], axis=1)  # against rounding
    return chances


def _distinct(groups: Any) -> tuple[Group, ...]:
    listed = tuple(groups) if np.iterable(groups) and not isinstance(groups, Mapping) else (groups,)
    if not listed or not all(isinstance(group, Group) for group in listed):
        raise InputError("groups must be one fc.planning.Group or a list of them")
    names: set[str] = set()
    owners: dict[tuple[int, Any], str] = {}
    for group in listed:
        if group.name in names:
            raise InputError(f"two groups are named {group.name!r}")
        names.add(group.name)
        for name in group.components:
            if (other := owners.setdefault((id(group.population), name), group.name)) != group.name:
                raise InputError(
                    f"component {name!r} is in both {other!r} and {group.name!r}: "
                    "give each group its own components="
                )
    return listed


def _doubts(groups: Iterable[Group], calendar: Calendar, first: float) -> Iterator[FlawcastWarning]:
    for group in groups:
        if group._inspected == group.installed:
            continue
        year = calendar.year_at(group._inspected)
        if not first - 25 < year < first + 0.5:
            yield DataWarning(
                f"by the calendar, the latest reading of {group.name!r} dates from {year:.1f}, "
                f"{'after' if year > first else 'long before'} the first outage in {first:g}; "
                "check the calendar, and that its age is in the readings' unit"
            )
