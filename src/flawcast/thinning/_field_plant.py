"""The readings as the field model's kernels take them: visits, in scaled units."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast.thinning import _outages
from flawcast.thinning._data import Data
from flawcast.thinning._families import Family
from flawcast.thinning._field_terms import Terms

_PER_COMPONENT = ("begin", "end", "predicted", "installed", "present", "reference")
_MOST_OUTAGES, _MOST_REQUESTED = 64, 400
_LEAST_VISITS = 2.5
"""With fewer visits per outage, an offset cannot be told from sizing error."""


@dataclass(frozen=True, eq=False)
class Plant:
    """``cpp/src/field/field.hpp`` describes the arrays. A visit is the readings at one age."""

    begin: NDArray[np.int64]
    end: NDArray[np.int64]
    predicted: Floats
    installed: Floats
    present: Floats
    reference: Floats
    """The wall from which each component's loss is counted, in the readings' units."""
    time: Floats
    loss: Floats
    repeats: Floats
    scatter: Floats
    """The sum of squares of each visit's readings about their mean."""
    outage: NDArray[np.int64]
    stamps: Floats
    """The date or age of each outage that has an offset."""
    changes: Floats
    origin: float
    latest: float
    no_nominal: bool
    wall_variance: float
    family: Family
    time_scale: float
    loss_scale: float
    predicted_scale: float

    def __len__(self) -> int:
        return len(self.begin)

    @property
    def outages(self) -> int:
        """How many outages have an offset."""
        return len(self.stamps)

    def subset(self, which: Any) -> "Plant":
        """The chosen components. The visits are shared, not copied."""
        parts: Any = {n: np.ascontiguousarray(getattr(self, n)[which]) for n in _PER_COMPONENT}
        return replace(self, **parts)

    def inspected(self, most: int | None = None) -> "Plant":
        """The components that have readings, or about ``most`` of them that cover every outage."""
        which = np.flatnonzero(self.end > self.begin)
        if most is not None and len(which) > most:
            # A fixed shuffle, because every n-th component can follow a pattern in the file.
            rank = np.random.RandomState(0).permutation(len(self))
            chosen = rank < most * len(self) / len(which)
            owner = np.repeat(np.arange(len(self)), self.end - self.begin)
            for outage in range(self.outages):
                read = owner[self.outage == outage]
                chosen[read[np.argsort(rank[read])[: most // 20]]] = True
            which = which[chosen[which]]
        counts = (self.end - self.begin)[which]
        end = np.cumsum(counts)
        rows = np.arange(counts.sum()) + (self.end[which] - end).repeat(counts)
        names = ("time", "loss", "repeats", "scatter", "outage")
        visits: Any = {name: getattr(self, name)[rows] for name in names}
        return replace(self.subset(which), begin=end - counts, end=end, **visits)

    def clock_unit(self, power: Floats) -> Floats:
        """What one unit of the kernels' clock is in scaled age to this power."""
        end = self.latest + self.origin
        return end**power - max(end - 1, 0) ** power

    def clock(self, age: Floats, installed: Any, power: Any, factors: Floats) -> Floats:
        """The kernels' clock at scaled ages. ``factors`` has one row per change."""
        reached = (age + self.origin) ** power
        total, pace = reached - self.origin**power, 1.0
        for change, factor in zip(self.changes, factors, strict=True):
            since = reached - (np.maximum(change - installed, 0) + self.origin) ** power
            total, pace = total + pace * (factor - 1) * np.maximum(since, 0), pace * factor
        return total / self.clock_unit(power)


def arrange(readings: Readings, data: Data, terms: Terms, installed: Floats) -> Plant:
    """Averages repeated readings, groups visits into outages, and scales ages and losses."""
    owner, _, loss = data.losses()
    no_nominal = not readings.age_known or not (data.is_loss or len(data.initial))
    first = np.flatnonzero(np.diff(owner, prepend=-1) | (np.diff(data.time, prepend=-1) != 0))
    repeats = np.diff(first, append=len(owner))
    counts, time = np.bincount(owner[first], minlength=len(data)), data.time[first]
    end, read = np.cumsum(counts), counts > 0
    begin = end - counts
    _require_enough(counts > 1 if no_nominal else np.bincount(owner, data.time) > 0, no_nominal)

    mean = np.add.reduceat(loss, first) / repeats
    scatter = np.add.reduceat((loss - mean.repeat(repeats)) ** 2, first)
    start, present = np.zeros(len(data)), _outages.ages_now(readings).copy()
    start[read], present[read] = mean[begin[read]] * no_nominal, time[end[read] - 1]
    mean -= start.repeat(counts)
    time_scale = float(np.ptp(time) if no_nominal else time.max())
    loss_scale = math.sqrt(mean @ mean / (len(mean) - no_nominal * read.sum()))
    loss_scale = max(loss_scale, data.error_scale or 0)
    if not loss_scale:
        raise InputError("the readings show neither loss nor scatter, so they need error=")
    predicted = data.each(data.predicted, 1)
    predicted_scale = float(np.median(predicted[read]))
    outage, stamps = _with_offsets(readings, first, terms)
    return Plant(
        begin=begin,
        end=end,
        predicted=predicted / predicted_scale,
        installed=installed / time_scale,
        present=present / time_scale,
        reference=np.where(read | (not no_nominal), data.each(data.initial, 0) - start, np.nan),
        time=time / time_scale,
        loss=mean / loss_scale,
        repeats=repeats.astype(float),
        scatter=scatter / loss_scale**2,
        outage=outage,
        stamps=stamps,
        changes=np.array([change.age for change in terms.changes]) / time_scale,
        origin=0.0 if readings.age_known else 1.0,
        latest=float(time.max()) / time_scale,
        no_nominal=no_nominal,
        wall_variance=(data.initial_sd * data.is_loss / loss_scale) ** 2,
        family=data.family,
        time_scale=time_scale,
        loss_scale=loss_scale,
        predicted_scale=predicted_scale,
    )


def _require_enough(informative: NDArray[np.bool_], no_nominal: bool) -> None:
    if (count := informative.sum()) >= 3:
        return
    if no_nominal:
        raise InputError(
            f"too little data: with no initial wall a rate needs two inspections, which {count} "
            "component(s) have, and a fit needs at least 3; give initial= and the components' ages"
        )
    raise InputError(
        f"too little data to identify the rates' distribution: {count} component(s) have a reading "
        "after age 0, and a fit needs at least 3; with a known distribution, use Model.update "
        "(--rate and --rate-sd)"
    )


def _with_offsets(
    readings: Readings, first: NDArray[np.intp], terms: Terms
) -> tuple[NDArray[np.int64], Floats]:
    """Each visit's outage and each outage's stamp. There are no stamps if offsets are left out."""
    outage, stamps = _outages.outages(readings)
    used, outage = np.unique(outage[first], return_inverse=True)
    suited = len(used) <= min(_MOST_OUTAGES, len(first) / _LEAST_VISITS)
    if terms.outage_sd == 0 or (terms.outage_sd is None and not suited):
        return outage, np.empty(0)
    if len(used) > _MOST_REQUESTED:
        raise InputError(
            f"outage_sd needs the readings to fall into at most {_MOST_REQUESTED} outages, but "
            f"they fall into {len(used):,}"
        )
    return outage, stamps[used]
