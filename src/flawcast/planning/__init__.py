"""From remaining lives to a plan: replacements at each outage, their cost, and what to inspect.

Describe each `Group` of components and the plant's `Calendar`, and call `replacements`.
"""

from flawcast.planning._calendar import Calendar
from flawcast.planning._calendar import year_of as year_of
from flawcast.planning._demand import Demand as Demand
from flawcast.planning._derived import labels as labels
from flawcast.planning._economics import Economics
from flawcast.planning._group import Group
from flawcast.planning._plan import Plan, replacements
from flawcast.planning._ranking import Ranking
from flawcast.planning._refurbishment import Refurbishment
from flawcast.planning._schedule import Schedule

__all__ = [
    "Calendar",
    "Economics",
    "Group",
    "Plan",
    "Ranking",
    "Refurbishment",
    "Schedule",
    "replacements",
]
