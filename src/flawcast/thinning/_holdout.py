"""Splits readings for a backtest, and draws the inspector's lines through the earlier ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast.thinning._outages import outages
from flawcast.thinning._table import visits

_ENOUGH = 0.25
"""The share of the reinspected components that the latest outage must have read to be the test."""


class Split(NamedTuple):
    """The readings to fit on, and the rows of the whole that are to be forecast from them."""

    earlier: Readings
    rows: NDArray[np.intp]
    owners: NDArray[np.intp]
    holdout: str

    def sample(self, size: int) -> "Split":
        """At most this many of the rows to forecast, evenly spaced."""
        kept = np.linspace(0, len(self.rows) - 1, min(size, len(self.rows))).round().astype(np.intp)
        return self._replace(rows=self.rows[kept], owners=self.owners[kept])


def split(readings: Readings, holdout: str) -> Split:
    """Holds out the latest ``"outage"``, or the latest inspection of each ``"component"``."""
    owner = np.repeat(np.arange(len(readings.components)), readings.counts)
    first = readings.time[readings._starts[owner]]
    last = readings.time[readings._starts[owner + 1] - 1]
    own_latest = (readings.time == last) & (last > first)
    if not own_latest.any():
        raise InputError("a backtest needs components that were inspected at least twice")
    outage, _ = outages(readings)
    in_outage = outage == outage.max()
    has_earlier = np.bincount(owner, ~in_outage)[owner] > 0
    reread = len(np.unique(owner[in_outage & has_earlier]))
    if holdout == "auto":
        enough = reread >= _ENOUGH * len(np.unique(owner[own_latest]))
        holdout = "outage" if enough else "component"
    if holdout == "outage" and not reread:
        raise InputError(
            'the latest outage read no component for a second time; give holdout="component"'
        )
    held = in_outage if holdout == "outage" else own_latest
    rows = np.flatnonzero(held & has_earlier if holdout == "outage" else held)
    return Split(_kept(readings, owner, ~held), rows, owner[rows], holdout)


def _kept(readings: Readings, owner: NDArray[np.intp], rows: NDArray[np.bool_]) -> Readings:
    """Some rows, with every component in its place, so that values in that order still apply."""
    rest = ("initial", "limit", "age", "age_known", "unit", "time_unit", "source")
    return Readings._grouped(
        readings.components,
        np.bincount(owner[rows], minlength=len(readings.components)),
        readings.time[rows],
        readings._kind,
        readings._values[rows],
        readings.retired,
        None if readings.date is None else readings.date[rows],
        **{name: getattr(readings, name) for name in rest},
    )


def inspector_lines(
    earlier: Readings, when_new: Floats | None, owners: NDArray[np.intp], ages: Floats
) -> tuple[Floats, Floats]:
    """What the long-term and the short-term corrosion rate predict for these components and ages.

    ``when_new`` is each component's reading at age 0. Without it the long-term line starts from the
    first inspection. A line that lacks a second point is NaN.
    """
    owner, time, value = visits(earlier)
    first, last = np.searchsorted(owner, owners), np.searchsorted(owner, owners, side="right") - 1

    def through(start: Floats, level: Floats) -> Floats:
        span = np.where(time[last] > start, time[last] - start, np.nan)
        return value[last] + (value[last] - level) / span * (ages - time[last])

    if when_new is None:
        long_term = through(time[first], value[first])
    else:
        long_term = through(np.zeros(len(owners)), when_new[owners])
    return long_term, np.where(last > first, through(time[last - 1], value[last - 1]), long_term)
