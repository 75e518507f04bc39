"""Matching the pits of pipeline tallies, which have positions but no lasting identifiers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from flawcast import _checks, _format
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import FrozenDict, Result, plain, read_only
from flawcast._warnings import DataWarning, FlawcastWarning, emit
from flawcast.pitting._growth._list import Indices, Labels, PitList, codes_of, pit_list

if TYPE_CHECKING:
    import pandas as pd

DISTANCE_TOLERANCE, CLOCK_TOLERANCE = 0.1, 0.5
_SHIFTS = (-4.0, -2.5, 2.5, 4.0)  # in tolerances: too far for any true match to survive
_MOST_CHANCE_SHARE = 0.2
_MOST_CANDIDATES = 20_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Matches(Result):
    """The result of ``match``.

    Args:
        pit: For each reading, the name of its pit: the joint, distance and clock first listed.
        counts: For each outage after the first, how many readings it ``listed``, how many
            ``matched`` an earlier pit, and how many would match ``by_chance`` alone.
        distance_tolerance: Along the pipe, in m.
        clock_tolerance: Around it, in hours.
        warnings: Warnings about the matching.
    """

    pit: Labels
    counts: FrozenDict[dict[str, float]]
    distance_tolerance: float
    clock_tolerance: float
    warnings: tuple[FlawcastWarning, ...] = ()

    @property
    def matched(self) -> int:
        """The readings that matched an earlier pit, over all outages."""
        return int(sum(row["matched"] for row in self.counts.values()))

    @property
    def by_chance(self) -> float:
        """How many would have matched if every later pit lay somewhere else nearby."""
        return float(sum(row["by_chance"] for row in self.counts.values()))

    def table(self) -> "pd.DataFrame":
        """The matches of each outage.

        Returns:
            One row per outage after the first, with the entries of ``counts``.
        """
        import pandas as pd

        return pd.DataFrame.from_dict(self.counts, orient="index").rename_axis("outage")

    def to_dict(self) -> dict[str, Any]:
        names = ("matched", "by_chance", "counts", "distance_tolerance", "clock_tolerance")
        return plain({name: getattr(self, name) for name in (*names, "warnings")})

    def _lines(self) -> list[str]:
        later = sum(row["listed"] for row in self.counts.values())
        return [
            f"{self.matched:,} of {_format.counted(later, 'later reading')} match an earlier pit "
            f"in the same joint, within {self.distance_tolerance:g} m and "
            f"{self.clock_tolerance:g} h. Chance alone would give about {self.by_chance:,.0f}."
        ]


def match(
    pits: Any,
    *,
    distance_tolerance: float = DISTANCE_TOLERANCE,
    clock_tolerance: float = CLOCK_TOLERANCE,
) -> Matches:
    """Matches the pits of successive inspections by position. Depth plays no part.

    Each reading is paired with at most one earlier pit of its joint, so that there are as many
    pairs as the tolerances allow and they lie as close as they can.

    Args:
        pits: What ``fc.read_pits`` returns, or a frame or mapping with the columns ``depth``,
            ``outage`` or ``time``, ``joint``, ``distance`` (m from the upstream girth weld) and
            ``clock`` (hours). Joints must have the same names in every inspection.
        distance_tolerance: The largest difference along the pipe, in m.
        clock_tolerance: The largest difference around it, in hours.

    Returns:
        Each reading's pit, and the number of matches beside the number that chance would give.

    Examples:
        >>> import flawcast as fc
        >>> tally = {
        ...     "time": [2015, 2020, 2020], "depth": [0.2, 0.3, 0.1], "joint": [10, 10, 10],
        ...     "distance": [4.50, 4.53, 9.00], "clock": [11.9, 0.1, 6.0],
        ... }
        >>> fc.pitting.match(tally).matched
        1
    """
    found = matches_of(pit_list(pits), distance_tolerance, clock_tolerance)
    emit(found.warnings)
    return found


def matches_of(listed: PitList, along: float, around: float) -> Matches:
    """The matches of a checked list, whose warnings are not yet emitted."""
    along = _checks.number("distance_tolerance", along, above=0, at_most=5)
    around = _checks.number("clock_tolerance", around, above=0, at_most=6)
    if listed.joint is None or listed.distance is None or listed.clock is None:
        absent = [x for x in ("joint", "distance", "clock") if getattr(listed, x) is None]
        raise InputError(f"matching by position needs each pit's {_format.listing(absent)}")
    joint = codes_of(listed.joint)
    placed = (joint >= 0) & np.isfinite(listed.distance + listed.clock)
    # Joints are laid end to end, too far apart to match. Both coordinates are in tolerances.
    scaled = np.where(placed, listed.distance / along, 0)
    points = np.stack([scaled + joint * (np.ptp(np.append(scaled, 0)) + 20), listed.clock / around])
    first, latest = np.arange(joint.size), np.empty(0, dtype=np.int64)
    counts = {}
    for k, name in enumerate(listed.outages):
        rows = np.flatnonzero(placed & (listed.outage == k))
        old, new = _pairs(points[:, latest], points[:, rows], 12 / around)
        if k:
            moved = (points[:, rows] + [[shift], [0]] for shift in _SHIFTS)
            chance = np.mean([_pairs(points[:, latest], x, 12 / around)[0].size for x in moved])
            total = int((listed.outage == k).sum())
            counts[name] = {"listed": total, "matched": old.size, "by_chance": float(chance)}
        first[rows[new]] = first[latest[old]]
        latest = np.concatenate([np.delete(latest, old), rows])
    names = _names(listed.joint, listed.distance, listed.clock, first)
    found_warnings = tuple(_warnings(counts, int((~placed).sum())))
    return Matches(read_only(names), FrozenDict(counts), along, around, found_warnings)


def _pairs(old: Floats, new: Floats, circle: float) -> tuple[Indices, Indices]:
    """The most pairs within one unit on both axes, and of those the closest in least squares."""
    from scipy.sparse import csgraph, csr_array

    order = np.argsort(old[0], kind="stable")
    reach = 1 + 1e-6
    low, high = np.searchsorted(old[0, order], [new[0] - reach, new[0] + reach])
    if (high - low).sum() > _MOST_CANDIDATES:
        raise InputError("too many pits lie within distance_tolerance of each other; reduce it")
    j = np.repeat(np.arange(new.shape[1]), high - low)
    i = order[np.arange(j.size) - np.repeat(np.cumsum(high - low) - high, high - low)]
    turn = np.abs((new[1, j] - old[1, i] + circle / 2) % circle - circle / 2)
    i, j, turn = (x[turn <= reach] for x in (i, j, turn))
    alone = (np.bincount(i)[i] == 1) & (np.bincount(j)[j] == 1)
    if alone.all():
        return i, j
    cost = np.rint(1000 * ((new[0, j] - old[0, i]) ** 2 + turn**2))[~alone] + 1
    (olds, column), (news, row) = (np.unique(x[~alone], return_inverse=True) for x in (i, j))
    spare = np.arange(news.size)  # each reading may also stay unmatched, at a high cost
    places = np.append(row, spare), np.append(column, olds.size + spare)
    graph = csr_array(
        (np.append(cost, np.full(news.size, 1e5)), tuple(x.astype(np.int32) for x in places))
    )
    row, column = csgraph.min_weight_full_bipartite_matching(graph)
    real = column < olds.size
    return np.append(i[alone], olds[column[real]]), np.append(j[alone], news[row[real]])


def _names(joint: Labels, distance: Floats, clock: Floats, first: Indices) -> Labels:
    names, taken = np.empty(first.size, dtype=object), dict[str, int]()
    for row in np.unique(first).tolist():
        name = f"joint {joint[row]}, {distance[row]:.2f} m, {clock[row]:.1f} h"
        taken[name] = taken.get(name, 0) + 1
        names[row] = name if taken[name] == 1 else f"{name} ({taken[name]})"
    return names[first]


def _warnings(counts: dict[str, dict[str, float]], unplaced: int) -> Iterator[FlawcastWarning]:
    if unplaced:
        yield DataWarning(
            f"{_format.counted(unplaced, 'reading')} without a joint, a distance or a clock "
            "position could not be matched, and each counts as a pit of its own"
        )
    for name, row in counts.items():
        if row["by_chance"] >= max(_MOST_CHANCE_SHARE * row["matched"], 2):
            yield DataWarning(
                f"outage {name} has {row['matched']:,.0f} matches, where chance alone would give "
                f"about {row['by_chance']:,.0f}. Wrong matches look like erratic growth. Check "
                "that the inspections are aligned, and tighten the tolerances if they allow it"
            )
