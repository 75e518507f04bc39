"""When each component entered service, and which readings belong to one outage."""

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._readings import Readings
from flawcast.thinning._inputs import per_component

_OUTAGE_YEARS = 0.15


def ages_now(readings: Readings) -> Floats:
    """Each component's age at the latest inspection of all."""
    age = readings.age or readings.time.max(initial=0)
    found = per_component("age", age, readings, at_least=0)
    return np.broadcast_to(found, len(readings.components))


def installed(readings: Readings) -> Floats:
    """The plant's age when each component entered service. It is zero for the oldest."""
    now = ages_now(readings)
    lag = now.max(initial=0) - now
    if readings.date is None or not len(readings):
        return lag
    # Where ages are calendar years, the dates also place the components that have been replaced.
    start, read = readings.date - readings.time, readings.counts > 0
    first = start[readings._starts[:-1][read]]
    if np.abs(start - first.repeat(readings.counts[read])).max() < _OUTAGE_YEARS and (
        readings.age or readings.counts.max() > 1
    ):
        lag[read] = first - first.min() + lag[read][first.argmin()]
    return lag


def stamps(readings: Readings) -> tuple[Floats, float]:
    """Each reading's date, or failing that the plant's age, and the most that one outage spans."""
    latest = float(readings.time.max(initial=0))
    if readings.date is not None and len(readings):
        return readings.date, min(_OUTAGE_YEARS, 0.03 * max(np.ptp(readings.date), latest))
    stamp = readings.time
    if readings.age:
        stamp = stamp + installed(readings).repeat(readings.counts)
    earliest = float(readings.time.min(initial=latest))
    return stamp, 0.002 * (latest if earliest < 0.9 * latest or latest < 1800 else 20)


def outages(readings: Readings) -> tuple[NDArray[np.int64], Floats]:
    """Each reading's outage, numbered in order of time, and each outage's first date or age."""
    stamp, window = stamps(readings)
    distinct, firsts, at = np.unique(stamp), [], 0
    while at < len(distinct):
        firsts.append(distinct[at])
        at = int(np.searchsorted(distinct, distinct[at] + window, side="right"))
    return np.searchsorted(firsts, stamp, side="right").astype(np.int64) - 1, np.array(firsts)
