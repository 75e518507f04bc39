"""How many components each outage has to replace: expected numbers, distributions and spares."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._distribution import Discrete
from flawcast._errors import InputError
from flawcast._format import listing
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning
from flawcast.planning._calendar import Calendar, When, year_index, year_of, years_of
from flawcast.planning._group import TOTAL, Batch, Group
from flawcast.planning._shared_draws import Block, blocks
from flawcast.planning._totals import count_distributions

_SAME_DAY = 0.5 / 366


@dataclass(frozen=True, repr=False, eq=False)
class Demand(Result):
    """The demand for replacements: the part of a `Plan` on which schedules and costs are built."""

    groups: tuple[Group, ...]
    outages: tuple[float, ...]
    until: float
    calendar: Calendar
    warnings: tuple[FlawcastWarning, ...] = field()  # hides the base's default
    _probabilities: Floats
    """Each row's probability of having reached its limit, at each outage and at ``until``."""
    _threads: int

    @property
    def expected(self) -> pd.DataFrame:
        """Expected replacements, not rounded: one row per outage, one column per group."""
        return self._by_outage(np.diff(self._needed, axis=0, prepend=0))

    @property
    def rounded(self) -> pd.DataFrame:
        """`expected` in whole numbers. Running totals are rounded, so errors do not add up."""
        return self._by_outage(np.diff(np.round(self._needed), axis=0, prepend=0).astype(np.int64))

    def substandard(self, years: When | Iterable[When] | None = None) -> pd.DataFrame:
        """The expected number of components below their limit if none were replaced.

        Args:
            years: Calendar years or dates. By default they run from the calendar's year up to
                ``until``.

        Returns:
            One row per year and one column per group.
        """
        if years is None:
            first = min(self.calendar.year, self.outages[0])
            step = np.ceil((self.until - first) / 200)
            years = [*np.arange(first, self.until, step), self.until]
        years = years_of("years", years)
        found = limit_probabilities(self.groups, self.calendar.age_at(years), self._threads)
        return pd.DataFrame(self._by_group(found), year_index(years, "year"), self._names)

    def count(
        self, outage: When, group: str | None = None, *, cumulative: bool = False
    ) -> Discrete:
        """The distribution of the number of replacements that an outage needs.

        It allows for all that the components of one fit share: the uncertainty of its parameters,
        and under the field model the outage offsets and the allowance for future change.

        Args:
            outage: The year or date of one of the plan's outages.
            group: The name of a group. By default all groups are counted.
            cumulative: Whether to count the earlier outages too.

        Returns:
            A discrete distribution, with the methods of a frozen ``scipy.stats`` one.
        """
        gaps = np.abs(np.array(self.outages) - (year := year_of("outage", outage)))
        if gaps.min() > _SAME_DAY:
            nearest = self.outages[gaps.argmin()]
            raise InputError(f"there is no outage in {year:g}; the nearest is in {nearest:.7g}")
        if group is not None:
            _checks.choice("group", group, self._names)
        return self._distributions(group, cumulative)[gaps.argmin()]

    def spares(self, confidence: float = 0.95, *, cumulative: bool = False) -> pd.DataFrame:
        """The fewest spares that are enough with a given probability.

        Args:
            confidence: That probability, between 0 and 1.
            cumulative: Whether the spares must cover the earlier outages too.

        Returns:
            One row per outage, with a column for each group, and ``"total"`` for spares that fit
            any group.
        """
        confidence = _checks.number("confidence", confidence, above=0, below=1)
        columns = {
            TOTAL if name is None else name: [
                int(count.ppf(confidence)) for count in self._distributions(name, cumulative)
            ]
            for name in [*self._names, None]
        }
        return pd.DataFrame(columns, self._index)

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain data.

        Returns:
            Its inputs and tables. Each table has a list for each group, with one entry per outage.
        """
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
        listed = table.to_string(float_format="{:,.1f}".format)
        return [*self._measured_lines(), f"{verdict}.", listed]

    def _measured_lines(self) -> list[str]:
        if not self._measured.any():
            return []
        names = listing(self._rows()["component"][self._measured])
        return [f"Measured at or past the limit, and so due whatever the model says: {names}."]

    def _notebook_table(self) -> pd.DataFrame:
        return self.expected

    @property
    def _names(self) -> list[str]:
        return [group.name for group in self.groups]

    @property
    def _sizes(self) -> NDArray[np.int64]:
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
    def _owners(self) -> NDArray[np.intp]:
        """Each row's group."""
        return np.concatenate([np.full(len(batch), i) for i, batch in self._batches])

    @cached_property
    def _counts(self) -> NDArray[np.int64]:
        return np.concatenate([batch.counts for _, batch in self._batches])

    @cached_property
    def _measured(self) -> NDArray[np.bool_]:
        return np.concatenate([batch.measured for _, batch in self._batches])

    @cached_property
    def _needed(self) -> Floats:
        """The running total of expected replacements, as (outages, groups)."""
        return self._by_group(self._probabilities[:, 1:])

    @cached_property
    def _blocks(self) -> list[Block]:
        return blocks(self.groups, self._ages[1:], self._threads)

    @cached_property
    def _count_cache(self) -> dict[tuple[int | None, bool], list[Discrete]]:
        return {}

    def _distributions(self, group: str | None, cumulative: bool) -> list[Discrete]:
        index = None if group is None or len(self.groups) == 1 else self._names.index(group)
        if (key := (index, bool(cumulative))) not in self._count_cache:
            self._count_cache[key] = count_distributions(self._blocks, *key, self._threads)
        return self._count_cache[key]

    def _rows(self, **columns: Any) -> pd.DataFrame:
        """A table with a row for each named component, and one for each group's unnamed."""
        names = [name for _, batch in self._batches for name in batch.names]
        groups = np.array(self._names, dtype=object)[self._owners]
        labels = {"group": groups, "component": pd.Series(names, dtype=object)}
        return pd.DataFrame(labels | {"count": self._counts} | columns)

    def _by_group(self, values: NDArray[Any]) -> Floats:
        """Sums over each group's components: a row for each column of ``values``."""
        starts = np.flatnonzero(np.diff(self._owners, prepend=-1))
        return np.add.reduceat(values * self._counts[:, None], starts).T

    def _by_outage(self, values: NDArray[Any]) -> pd.DataFrame:
        return pd.DataFrame(values, self._index, self._names)

    def _faster(self, factor: float) -> Self:
        """The expected counts if thinning since each group's latest reading is scaled."""
        if factor == 1:
            return self
        scaled = limit_probabilities(self.groups, self._ages, self._threads, factor)
        return replace(self, _probabilities=scaled)


def limit_probabilities(
    groups: Iterable[Group], ages: Floats, threads: int, factor: float = 1
) -> Floats:
    """Each row's probability of having reached its limit, at each of the plant's ages."""
    found = []
    for group in groups:
        scaled = ages + (factor - 1) * np.maximum(ages - group._inspected, 0)
        found += [batch.probabilities(scaled, threads) for batch in group._batches]
    result, order = np.concatenate(found), np.argsort(ages)
    result[:, order] = np.maximum.accumulate(result[:, order], axis=1)  # against rounding
    return result
