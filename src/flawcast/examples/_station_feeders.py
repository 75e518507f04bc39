"""The reactor of Jyrkama and Pandey: 480 outlet feeders, none of them inspected."""

from dataclasses import dataclass

from scipy import stats

from flawcast import planning
from flawcast.thinning import Model


@dataclass(frozen=True)
class Case:
    """A station with all that a plan needs. ``calibrated`` names the inferred inputs."""

    groups: tuple[planning.Group, ...]
    outages: tuple[int, ...]
    until: int
    calendar: planning.Calendar
    unit_cost: float
    refurbishment_cost: float
    discount: float
    end: int
    calibrated: tuple[str, ...]
    note: str

    def plan(self) -> planning.Plan:
        """Plans the station's outages.

        Returns:
            The replacements at each outage.
        """
        return planning.replacements(self.groups, self.outages, self.until, self.calendar)

    def economics(self) -> planning.Economics:
        """Prices the plan.

        Returns:
            The present cost of its replacements.
        """
        return self.plan().economics(self.unit_cost, self.discount, self.end)


def station_feeders(*, mild: bool = False) -> Case:
    """The example of "Impact of Flow Accelerated Corrosion (FAC) on Feeder Refurbishment Planning".

    Walls are in mm, ages in effective full-power years, and costs in dollars.

    Args:
        mild: Whether to take the lower rates of Jyrkama and Pandey's Table 3, and not those of
            their Table 2.

    Returns:
        The groups, outages, calendar and costs, with methods that plan and price them.
    """
    rates = (0.070, 0.105) if mild else (0.090, 0.135)
    small = Model(stats.norm(rates[0], 0.02), initial=stats.norm(5.34, 0.16))
    large = Model(stats.norm(rates[1], 0.02), initial=stats.norm(7.0, 0.21))
    return Case(
        groups=(
            planning.Group("2 in", small, count=90, limit=2.75),
            planning.Group("2.5 in", large, count=390, limit=3.33),
        ),
        outages=tuple(range(2012, 2046, 3)),
        until=2048,
        calendar=planning.Calendar(year=2010, age=15.37, capacity=0.972),
        unit_cost=1e6,
        refurbishment_cost=2e5,
        discount=0.10,
        end=2045,
        calibrated=("calendar",),
        note=(
            "Jyrkama and Pandey give the age in 2010 only as about 15 full-power years. The 15.37 "
            "used here, and the 0.972 gained each year, are inferred from their tables."
        ),
    )
