"""A replacement plan, and the checks of its inputs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from flawcast import _checks
from flawcast._errors import InputError
from flawcast._warnings import DataWarning, FlawcastWarning, distinct, emit
from flawcast.planning._calendar import Calendar, When, year_index, year_of, years_of
from flawcast.planning._demand import Demand, limit_probabilities
from flawcast.planning._economics import Economics, Price, economics
from flawcast.planning._group import Group
from flawcast.planning._schedule import Schedule, schedule


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Demand):
    """The components that each outage must replace so that none reaches its limit before the next.

    `replacements` gives one. The first outage also takes those that are already below their limit.
    """

    def schedule(self, probability: float = 0.05) -> Schedule:
        """Which components to replace when, on today's knowledge.

        Args:
            probability: Each component is replaced at the last outage before its probability of
                being below its limit passes this. One that was measured at or past its limit goes
                at the first outage.

        Returns:
            The outage of each component that is due.
        """
        return schedule(self, _checks.number("probability", probability, above=0, below=1))

    def economics(
        self,
        unit_cost: Price,
        discount: float,
        end: When | None = None,
        *,
        base: When | None = None,
        inspection_cost: float = 0.0,
        inspection_cost_after: float = 0.0,
    ) -> Economics:
        """The net present value of the costs, and the decisions that rest on it.

        Args:
            unit_cost: The cost of one replacement, in any currency: a number, or one for each
                group by name.
            discount: The yearly discount rate, such as 0.10.
            end: Outages from this year or date on are left out. By default all count.
            base: The year or date to which costs are discounted. By default it is the calendar's.
            inspection_cost: The cost of all the inspections at one outage.
            inspection_cost_after: What remains of that cost once the plant is refurbished.

        Returns:
            The costs, with methods for refurbishment, sensitivity and the ranking of inspections.

        Examples:
            >>> import flawcast as fc
            >>> plan = fc.examples.station_feeders().plan()
            >>> costs = plan.economics(1e6, 0.10, end=2045, inspection_cost=2e6)
            >>> best = costs.refurbish(2e5)
            >>> best.year, round(best.saving / 1e6), round(best.inspection_saving / 1e6)
            (2015, 112, 5)
        """
        inspections = (inspection_cost, inspection_cost_after)
        return economics(self, unit_cost, discount, end, base, *inspections)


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
        groups: The components, as one `Group` or several.
        outages: The years or dates of the outages to come.
        until: The year or date up to which the last outage has to provide.
        calendar: The plant's operating age in each year.
        threads: The number of threads, all cores by default. The result does not depend on it.

    Returns:
        The plan, with the expected replacements, spares, a schedule and the costs.

    Examples:
        >>> import flawcast as fc
        >>> fit = fc.thinning.fit(fc.read_readings(fc.examples.path("feeders.csv")), 6.5, 0.25)
        >>> feeders = fc.planning.Group("feeders", fit, count=380, limit=2.41)
        >>> calendar = fc.planning.Calendar(year=2026, age=18.4, capacity=0.9)
        >>> plan = fc.planning.replacements(feeders, [2031, 2034, 2037], 2040, calendar)
        >>> plan.rounded["feeders"].tolist()
        [3, 8, 22]
    """
    listed, threads = _checked_groups(groups), _checks.threads(threads)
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
    own = emit(_calendar_warnings(listed, calendar, years[0]))
    inherited = distinct(w for group in listed for w in getattr(group.population, "warnings", ()))
    probabilities = limit_probabilities(listed, ages, threads)
    dates = tuple(year_index(years, "outage").tolist())
    return Plan(listed, dates, until, calendar, (*own, *inherited), probabilities, threads)


def _checked_groups(groups: Any) -> tuple[Group, ...]:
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


def _calendar_warnings(
    groups: Iterable[Group], calendar: Calendar, first: float
) -> Iterator[FlawcastWarning]:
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
