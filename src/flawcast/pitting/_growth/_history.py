"""Each pit's readings over the outages, and when it left service."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flawcast import _format
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._warnings import DataWarning, FlawcastWarning
from flawcast.pitting._growth._list import Flags, Indices, Labels, PitList, by_outage, codes_of
from flawcast.pitting._inspection import fraction


@dataclass(frozen=True, eq=False)
class History:
    """Each array has one row per pit."""

    outages: tuple[str, ...]
    times: Floats
    readings: Floats  # one column per outage; NaN where the pit was not listed
    last_outage: Indices  # after which it was repaired, or the number of outages if it never was
    pit: Labels
    tube: Labels | None
    unit: Indices  # pits with the same number leave service together
    length: Floats
    wall: Floats
    warnings: tuple[FlawcastWarning, ...] = ()

    @property
    def in_service(self) -> Flags:
        return self.last_outage >= len(self.outages)

    @property
    def known(self) -> Flags:
        """For each pit and outage: whether it had been listed before, and was still in service."""
        read = np.isfinite(self.readings)
        before = np.cumsum(read, axis=1) > read
        return before & (np.arange(len(self.outages)) <= self.last_outage[:, None])

    @property
    def latest(self) -> Floats:
        """Each pit's latest reading."""
        return self.readings[np.arange(self.pit.size), self.last_read]

    @property
    def last_read(self) -> Indices:
        """The outage of each pit's latest reading."""
        return _last_read(self.readings)

    def without_last_outage(self) -> "History":
        kept = np.isfinite(self.readings[:, :-1]).any(axis=1)
        columns = ("last_outage", "pit", "unit", "length", "wall")
        return replace(
            self,
            outages=self.outages[:-1],
            times=self.times[:-1],
            readings=self.readings[kept, :-1],
            tube=None if self.tube is None else self.tube[kept],
            **{name: getattr(self, name)[kept] for name in columns},
        )


def history_of(listed: PitList, repair_depth: Any, matched: Labels | None = None) -> History:
    """Gathers readings by pit. ``matched`` names the pits where positions had to tell."""
    if listed.times is None:
        raise InputError(
            f"the outages {_format.listing(listed.outages)} have no times. Name them by date or "
            "year, or give times={outage: years, ...}"
        )
    count, found_warnings = len(listed.outages), list[FlawcastWarning]()
    repaired = listed.repaired | (listed.depth >= _repair_depths(listed, repair_depth) - 1e-9)
    pit, labels = _identities(listed, matched, found_warnings)
    _refuse_twice_listed(listed, pit, labels)
    if matched is not None:
        pit, labels = _split_at_repairs(listed, pit, labels, repaired, found_warnings)
    _, first, pit = np.unique(pit, return_index=True, return_inverse=True)
    last_outage = np.full(first.size, count)
    np.minimum.at(last_outage, pit[repaired], listed.outage[repaired])
    readings = np.full((first.size, count), np.nan)
    readings[pit, listed.outage] = listed.depth
    _refuse_relisted(listed.outages, readings, last_outage, labels[first])
    tube = None if listed.tube is None else listed.tube[first]
    unit, last_outage = _plugged_together(tube, readings, last_outage)
    length, wall = np.full((2, first.size), np.nan)
    for worst, own, column in ((np.fmax, length, listed.length), (np.fmin, wall, listed.wall)):
        if column is not None:
            worst.at(own, pit, column)
    return History(
        listed.outages,
        listed.times,
        readings,
        last_outage,
        labels[first],
        tube,
        unit,
        length,
        wall,
        tuple(found_warnings),
    )


def _repair_depths(listed: PitList, given: Any) -> Floats:
    depths = [
        np.inf if depth is None else fraction("repair_depth", depth, at_least=1e-3)
        for depth in by_outage("repair_depth", given, listed.outages)
    ]
    return np.array(depths)[listed.outage]


def _identities(
    listed: PitList, matched: Labels | None, found_warnings: list[FlawcastWarning]
) -> tuple[Indices, Labels]:
    """For each reading, a number and a name for its pit."""
    labels = next((x for x in (matched, listed.pit, listed.tube) if x is not None), None)
    several = len(listed.outages) > 1
    if several and (labels is None or (labels is listed.tube and listed.remarks)):
        raise InputError(
            "growth is learnt from pits that are read again, so each reading needs its pit's "
            "identifier, or its joint, distance and clock position"
            + "".join(f". {remark}" for remark in listed.remarks)
        )
    if labels is None or (labels is listed.tube and not several):
        labels = np.full(listed.depth.size, "", dtype=object)
    pit, labels = codes_of(labels), labels.copy()
    blank = np.flatnonzero(pit < 0)
    if matched is None:
        pit, labels = _within_tubes(listed, pit, labels)
        _refuse_wandering(listed, pit, labels)
    labels[blank] = [f"no. {row + 1}" for row in blank]
    pit[blank] = pit.max(initial=0) + 1 + np.arange(blank.size)
    if several and blank.size:
        found_warnings.append(
            DataWarning(
                f"{_format.counted(blank.size, 'reading')} without an identifier could not be "
                "matched, and each counts as a pit of its own"
            )
        )
    return pit, labels


def _in_several(pit: Indices, place: Indices) -> Indices:
    """The readings that put a pit in another place than one of its other readings does."""
    known = (pit >= 0) & (place >= 0)
    usual = np.full(pit.max(initial=0) + 1, -1)
    usual[pit[known]] = place[known]
    return np.flatnonzero(known & (usual[pit] != place))


def _within_tubes(listed: PitList, pit: Indices, labels: Labels) -> tuple[Indices, Labels]:
    """Pits that are numbered afresh in each tube take their tube's name too."""
    if listed.tube is None or not _in_several(pit, codes_of(listed.tube)).size:
        return pit, labels
    both = np.array([f"{a} {b}" for a, b in zip(listed.tube, labels, strict=True)], dtype=object)
    return np.where(pit < 0, -1, codes_of(both)), both


def _refuse_wandering(listed: PitList, pit: Indices, labels: Labels) -> None:
    if listed.joint is not None and (rows := _in_several(pit, codes_of(listed.joint))).size:
        raise InputError(
            f"pit {labels[rows[0]]} is listed in more than one joint, so the identifiers do not "
            "last from one inspection to the next. Give distance_tolerance to match by position"
        )


def _refuse_twice_listed(listed: PitList, pit: Indices, labels: Labels) -> None:
    keys = pit * len(listed.outages) + listed.outage
    order = np.argsort(keys, kind="stable")
    if (again := np.flatnonzero(np.diff(keys[order]) == 0)).size:
        a, b = order[again[0] : again[0] + 2]
        raise InputError(
            f"pit {labels[a]} is listed twice in outage {listed.outages[listed.outage[a]]}, at "
            f"{_format.percent(listed.depth[a])} and {_format.percent(listed.depth[b])} of the "
            "wall. Keep one reading, or give the two pits identifiers of their own"
        )


def _split_at_repairs(
    listed: PitList,
    pit: Indices,
    labels: Labels,
    repaired: Flags,
    found_warnings: list[FlawcastWarning],
) -> tuple[Indices, Labels]:
    """A match with a repaired pit may be chance, so the later reading starts a pit of its own."""
    repairs = np.zeros((pit.max(initial=0) + 1, len(listed.outages)), dtype=np.int64)
    repairs[pit, listed.outage] = repaired
    earlier = np.cumsum(repairs, axis=1)[pit, listed.outage] - repaired
    if earlier.any():
        found_warnings.append(
            DataWarning(
                "pits are listed again where one had been repaired, and are taken as new pits in "
                f"service: {_format.listing(dict.fromkeys(labels[earlier > 0]), 3)}. Leave out "
                "any that lie under a repair"
            )
        )
        for row in np.flatnonzero(earlier):
            labels[row] = f"{labels[row]}, after repair {earlier[row]}"
    return pit * len(listed.outages) + earlier, labels


def _last_read(readings: Floats) -> Indices:
    return readings.shape[1] - 1 - np.isfinite(readings[:, ::-1]).argmax(axis=1)


def _refuse_relisted(
    outages: tuple[str, ...], readings: Floats, last_outage: Indices, labels: Labels
) -> None:
    if (again := np.flatnonzero(_last_read(readings) > last_outage)).size:
        i, k = again[0], last_outage[again[0]]
        others = f" (as are {again.size - 1:,} more)" if again.size > 1 else ""
        raise InputError(
            f"pit {labels[i]} was plugged or repaired after outage {outages[k]}, where it read "
            f"{_format.percent(readings[i, k])} of the wall, but is listed again in outage "
            f"{outages[_last_read(readings)[i]]}{others}. Remove the later reading. If the pit "
            "stayed in service, mark repairs in a column, and give no repair_depth for that outage"
        )


def _plugged_together(
    tube: Labels | None, readings: Floats, last_outage: Indices
) -> tuple[Indices, Indices]:
    """A plug takes all the pits of its tube out of service. But if any tube was inspected again
    after a repair, repairs are local, and each takes one pit."""
    alone = np.arange(last_outage.size)
    if tube is None:
        return alone, last_outage
    codes = codes_of(tube)
    unit = np.where(codes < 0, codes.max(initial=0) + 1 + alone, codes)
    plugged = np.full(unit.max(initial=0) + 1, readings.shape[1])
    np.minimum.at(plugged, unit, last_outage)
    if (_last_read(readings) > plugged[unit]).any():
        return alone, last_outage
    return unit, plugged[unit]
