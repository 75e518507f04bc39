"""The pits behind an inspection's list: how many there are, how deep, and how they will grow.

The model is that of Mao, Yuan and Pandey, "Stochastic modeling of inspection uncertainties and
applications to pitting flaws in steam generator tubes". Depths are fractions of the wall.
"""

from flawcast.pitting._convergence import ess_bulk as ess_bulk
from flawcast.pitting._growth import (
    Forecast,
    Growth,
    Holdout,
    Initiation,
    Matches,
    Pipe,
    Population,
    Repairs,
    forecast,
    match,
)
from flawcast.pitting._growth import wording as wording
from flawcast.pitting._inspection import resolution_of as resolution_of
from flawcast.pitting._outages import Outages, compare
from flawcast.pitting._posterior import Posterior
from flawcast.pitting._prior import Prior
from flawcast.pitting._sample import sample

__all__ = [
    "Forecast",
    "Growth",
    "Holdout",
    "Initiation",
    "Matches",
    "Outages",
    "Pipe",
    "Population",
    "Posterior",
    "Prior",
    "Repairs",
    "compare",
    "forecast",
    "match",
    "sample",
]
