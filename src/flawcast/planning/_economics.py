"""The net present value of a plan's costs, and the decisions that rest on it."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats, Progress
from flawcast._distribution import Discrete, Distribution
from flawcast._errors import InputError
from flawcast._format import money
from flawcast._result import FrozenDict, plain, read_only
from flawcast.planning._calendar import When, year_index, year_of, years_of
from flawcast.planning._demand import Demand
from flawcast.planning._derived import Derived
from flawcast.planning._ranking import Ranking
from flawcast.planning._refurbishment import Refurbishment
from flawcast.planning._totals import simulated_costs
from flawcast.planning._value_of_information import reading_values

Price: TypeAlias = float | Mapping[str, float]
"""An amount for each component: one for all, or one for each group by name."""

_MOST_CASES = 10**4


@dataclass(frozen=True, repr=False, eq=False)
class Economics(Derived):
    """What a plan's expected replacements and its inspections cost. `Plan.economics` gives one."""

    unit_cost: float | Mapping[str, float]
    discount: float
    end: float
    base: float
    inspection_cost: float = 0.0
    inspection_cost_after: float = 0.0

    @property
    def npv(self) -> float:
        """The expected cost of replacements and inspections, discounted to the ``base`` year."""
        return float((self._replaced * self._prices.T).sum()) + self._inspection_npv

    def table(self) -> pd.DataFrame:
        """The costs of each outage.

        Returns:
            One row per outage: the expected ``replacements``, the ``cost`` and its
            ``present_value``. With an inspection cost, both amounts include it, and
            ``inspection_cost`` shows it.
        """
        counted = slice(len(self._years))
        replaced, inspections = self._replaced[counted], self.inspection_cost
        present = (replaced * self._prices.T[counted]).sum(axis=1)
        columns = {
            "replacements": replaced.sum(axis=1),
            **({"inspection_cost": inspections} if inspections else {}),
            "cost": replaced @ self._each("unit_cost", self.unit_cost) + inspections,
            "present_value": present + inspections * self._discounts(self._years),
        }
        return pd.DataFrame(columns, self.plan._index[counted])

    def cost(self, *, draws: int = 20_000, seed: int = 0) -> Distribution:
        """The distribution of the present cost, by simulation. Its mean is `npv`.

        Like `Plan.count`, it allows for all that the components of one fit share.

        Args:
            draws: The number of simulated futures.
            seed: The seed of the simulation.

        Returns:
            A distribution with the methods of a frozen ``scipy.stats`` one.
        """
        draws = _checks.integer("draws", draws, at_least=100, at_most=10**6)
        plan = self.plan
        costs = simulated_costs(
            plan._blocks, self._prices, draws, _checks.seed(seed), plan._threads
        )
        return Discrete.of_draws(costs + self._inspection_npv)

    def refurbish(
        self, unit_cost: Price, *, years: When | Iterable[When] | None = None
    ) -> Refurbishment:
        """The best date to replace every component at once.

        The outage before a refurbishment replaces only what would not last until then. From the
        refurbishment on, an outage's inspections cost ``inspection_cost_after``.

        Args:
            unit_cost: The cost of one component in a refurbishment: a number, or one for each
                group by name.
            years: The years or dates to try. By default they are the outages.

        Returns:
            The best date, its present cost and saving, and the cost for every date.
        """
        dates, others = self._other_costs(years)
        outlay = self.plan._sizes @ self._each("unit_cost", unit_cost)
        costs = others + outlay * self._discounts(dates)
        arrays = map(read_only, (dates, costs, self._inspections_saved(dates)))
        return Refurbishment(self.plan, _frozen(unit_cost), self.npv, *arrays)

    def break_even(self, years: When | Iterable[When] | None = None) -> pd.Series:
        """The unit cost below which a refurbishment pays.

        Args:
            years: The years or dates of refurbishment to try. By default they are the outages.

        Returns:
            That cost for each date.
        """
        dates, others = self._other_costs(years)
        costs = np.maximum(self.npv - others, 0) / (self.plan._sizes.sum() * self._discounts(dates))
        return pd.Series(costs, year_index(dates, "year"), name="break_even")

    def sweep(
        self,
        *,
        rate: ArrayLike = 1.0,
        discount: ArrayLike | None = None,
        unit_cost: ArrayLike | None = None,
        refurbishment_cost: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """A sensitivity study of the costs and of the best dates.

        Args:
            rate: Factors on the pace of thinning. They apply from a group's latest reading on, or
                from new if it has none.
            discount: Yearly discount rates. By default there is only the present one.
            unit_cost: Costs of one replacement, likewise.
            refurbishment_cost: Unit costs in a refurbishment. They add its best date and saving.

        Returns:
            One row for each combination of the values given.
        """
        axes = [
            _values("rate", rate, 1.0, above=0),
            _values("discount", discount, self.discount, at_least=0, below=1),
            _values("unit_cost", unit_cost, self.unit_cost, at_least=0),
            _values("refurbishment_cost", refurbishment_cost, None, at_least=0),
        ]
        if (cases := math.prod(map(len, axes))) > _MOST_CASES:
            raise InputError(f"the sweep has {cases:,} cases, but may have {_MOST_CASES:,}")
        rows = []
        for factor in axes[0]:
            plan = self.plan._faster(factor)
            for interest, price, cheaper in itertools.product(*axes[1:]):
                case = replace(self, plan=plan, discount=interest, unit_cost=price)
                rows.append({"rate": factor} | case._row(cheaper))
        return pd.DataFrame(rows)

    def inspections(
        self, penalty: Price, *, error: Any = None, progress: Progress = None
    ) -> Ranking:
        """Ranks components by how much one more reading, at the first outage, is expected to save.

        With or without the reading, a component is booked for the outage that makes its expected
        present cost least. Too early wastes interest, and too late incurs the penalty.

        Args:
            penalty: What it costs, beyond its replacement, if a component runs below its limit: a
                number, or one for each group by name.
            error: The new reading's sizing error, as a normal sd in the unit of the walls or an
                ``fc.sizing`` distribution. By default it is each population's.
            progress: Called now and then with the fraction done.

        Returns:
            The ranking, with the expected saving for every component.
        """
        prices = self._prices[:, : len(self._years)]
        penalties = np.outer(self._each("penalty", penalty), self._discounts(self._years))
        columns = reading_values(self.plan, prices, penalties, error, progress)
        return Ranking(self.plan, _frozen(penalty), read_only(columns))

    def to_dict(self) -> dict[str, Any]:
        """The costs as plain data.

        Returns:
            The net present value, the inputs, and the rows of `table` and `break_even`.
        """
        names = ["npv", "unit_cost", "discount", "end", "base"]
        names += ["inspection_cost", "inspection_cost_after"] if self.inspection_cost else []
        tables = {"outages": self.table(), "break_even": self.break_even().to_frame()}
        return plain({n: getattr(self, n) for n in names} | tables | {"warnings": self.warnings})

    def _lines(self) -> list[str]:
        even, what, share = self.break_even(), "Replacements", ""
        if self.inspection_cost:
            what = "Replacements and inspections"
            share = f" Inspections are {money(self._inspection_npv)} of that."
        return [
            f"{what} before {self.end:g} have an expected present cost of {money(self.npv)}, "
            f"discounted at {100 * self.discount:g} % to {self.base:g}.{share}",
            f"Refurbishing at an outage pays only below {money(even.max())} a component, which "
            f"breaks even in {even.idxmax():g}.",
        ]

    @cached_property
    def _years(self) -> Floats:
        """The outages that count."""
        return np.array([year for year in self.plan.outages if year < self.end], dtype=float)

    @cached_property
    def _replaced(self) -> Floats:
        return np.diff(self.plan._needed, axis=0, prepend=0)

    @cached_property
    def _prices(self) -> Floats:
        """The present cost of one replacement, as (groups, outages)."""
        discounts = np.zeros(len(self.plan.outages))
        discounts[: len(self._years)] = self._discounts(self._years)
        return np.outer(self._each("unit_cost", self.unit_cost), discounts)

    @property
    def _inspection_npv(self) -> float:
        return self.inspection_cost * float(self._discounts(self._years).sum())

    def _inspections_saved(self, dates: Floats) -> Floats:
        """The present cost of the inspections that a refurbishment on each date avoids."""
        later = (self._years >= dates[:, None]) @ self._discounts(self._years)
        return (self.inspection_cost - self.inspection_cost_after) * later

    def _discounts(self, years: Floats) -> Floats:
        return (1 + self.discount) ** (self.base - years)

    def _each(self, name: str, price: Any) -> Floats:
        """A price for each group."""
        names = self.plan._names
        if not isinstance(price := _frozen(price), Mapping):
            return np.full(len(names), _checks.number(name, price, at_least=0))
        for group in price:
            _checks.choice(f"a group in {name}", group, names)
        if missing := [group for group in names if group not in price]:
            raise InputError(f"{name} has no value for group {missing[0]!r}")
        return np.array([_checks.number(f"{name}[{g!r}]", price[g], at_least=0) for g in names])

    def _other_costs(self, years: When | Iterable[When] | None) -> tuple[Floats, Floats]:
        """Dates of refurbishment, and for each the present cost of all but the refurbishment."""
        dates = self._years if years is None else self._refurbishment_dates(years)
        done = np.searchsorted(self._years, dates)
        paid = np.append(0, np.cumsum((self._replaced * self._prices.T).sum(axis=1)))[done]
        if years is not None:
            spared = self.plan._needed[done - 1] - self.plan.substandard(dates).to_numpy()
            paid -= np.where(done > 0, (spared * self._prices.T[done - 1]).sum(axis=1), 0)
        return dates, paid + (self._inspection_npv - self._inspections_saved(dates))

    def _refurbishment_dates(self, years: When | Iterable[When]) -> Floats:
        dates, earliest = np.unique(years_of("years", years)), min(self.base, self._years[0])
        if dates[0] < earliest or dates[-1] > self.end:
            raise InputError(
                f"years run from {dates[0]:g} to {dates[-1]:g}, but must lie between "
                f"{earliest:g} and {self.end:g}"
            )
        return dates

    def _row(self, refurbishment_cost: float | None) -> dict[str, Any]:
        even = self.break_even()
        row = {
            "discount": self.discount,
            **({} if isinstance(self.unit_cost, Mapping) else {"unit_cost": self.unit_cost}),
            **({} if refurbishment_cost is None else {"refurbishment_cost": refurbishment_cost}),
            "replacements": self._replaced[: len(self._years)].sum(),
            "npv": self.npv,
            "break_even": even.max(),
            "break_even_year": even.idxmax(),
        }
        if refurbishment_cost is None:
            return row
        best = self.refurbish(refurbishment_cost)
        return row | {"best_year": best.year, "best_npv": best.npv, "saving": best.saving}


def economics(
    plan: Demand,
    unit_cost: Price,
    discount: float,
    end: When | None,
    base: When | None,
    inspection_cost: float,
    inspection_cost_after: float = 0.0,
) -> Economics:
    """Checks the arguments of `Plan.economics`."""
    if (discount := _checks.number("discount", discount, at_least=0)) >= 1:
        raise InputError(f"discount is {discount:g}, but must be a fraction: 0.10 for 10 %")
    end = plan.until if end is None else year_of("end", end)
    if not plan.outages[0] < end <= plan.until:
        raise InputError(
            f"end is {end:g}, but must be after the first outage, {plan.outages[0]:g}, and no "
            f"later than until, {plan.until:g}"
        )
    base = plan.calendar.year if base is None else year_of("base", base)
    if max(abs(end - base), abs(plan.outages[0] - base)) * math.log1p(discount) > 300:
        raise InputError(f"the outages are too far from {base:g} to be discounted to it")
    before = _checks.number("inspection_cost", inspection_cost, at_least=0)
    if (
        after := _checks.number("inspection_cost_after", inspection_cost_after, at_least=0)
    ) > before:
        raise InputError(
            f"inspection_cost_after is {after:g}, but must not exceed inspection_cost, {before:g}"
        )
    result = Economics(plan, _frozen(unit_cost), discount, end, base, before, after)
    result._each("unit_cost", unit_cost)
    return result


def _frozen(price: Any) -> Any:
    return FrozenDict(dict(price)) if isinstance(price, Mapping | pd.Series) else price


def _values(name: str, given: Any, otherwise: Any, **bounds: Any) -> list[Any]:
    if given is None:
        return [otherwise]
    if not (values := _checks.array(name, np.atleast_1d(given), **bounds).tolist()):
        raise InputError(f"{name} must list at least one value")
    return values
