"""Depth histories as the models take them, and the counting of their transitions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flawcast import _checks
from flawcast._checks import Floats, Progress
from flawcast._core import markov as kernels
from flawcast._errors import InputError
from flawcast._result import Result
from flawcast._warnings import FlawcastWarning

MOST_STATES = 256
_MOST_DEPTHS = 2 * 10**9


@dataclass(frozen=True)
class Origin:
    """What the paths' source says of them. ``step`` is None where a column is a year."""

    unit: str | None = None
    step: str | None = None
    warnings: tuple[FlawcastWarning, ...] = ()
    wall: float = math.inf
    pipe: bool = False  # whether the runs were grown with the pipe solution

    @property
    def steps(self) -> str:
        """What the columns count."""
        return f"steps of {self.step}" if self.step else "years"

    def span(self, years: int) -> str:
        """A length of time in words."""
        return f"{years:,} {self.steps}"


@dataclass(frozen=True)
class Runs:
    """Paths, with whatever else a simulation knows of each run. See ``fc.cracking.Growth``."""

    depths: Floats
    weights: Floats | None = None
    replicates: int | None = None
    broke: NDArray[np.bool_] | None = None
    drawn: Mapping[str, Floats] = field(default_factory=dict)
    scores: Mapping[str, Floats] = field(default_factory=dict)


class WeightedPaths(np.ndarray[Any, np.dtype[np.float64]]):
    """Marks the paths of weighted runs, so that a model can refuse them without their weights."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Only depths keep the mark: their sums and comparisons are ordinary arrays."""
        if array.shape == self.shape and array.dtype == self.dtype and array.ndim == 2:
            return array.view(WeightedPaths)
        return array[()] if return_scalar else np.asarray(array)


def runs_of(paths: Any, weights: ArrayLike | None = None) -> Runs:
    """The runs of a simulation, or of any other paths with optional relative weights."""
    if isinstance(paths, Result) and hasattr(paths, "weld"):
        growth: Any = paths
        if weights is not None:
            raise InputError("weights is for a bare array of paths; a simulation has its own")
        known = (growth.weights, growth.replicates, growth.broke, growth.drawn, growth._scores)
        return Runs(_depths(growth.paths), *known)
    if weights is None and isinstance(paths, WeightedPaths):
        raise InputError(
            "these are the paths of weighted runs, and without their weights they would overstate "
            "failure; pass the simulation itself"
        )
    depths = _depths(paths)
    if weights is None:
        return Runs(depths)
    given = _checks.array("weights", weights, at_least=0, at_most=1e300)
    if given.size != len(depths) or not given.any():
        raise InputError(
            f"weights has {given.size} values that sum to {given.sum():g}, but must have one for "
            f"each of the {len(depths):,} runs, and a positive sum"
        )
    return Runs(depths, given / given.sum())


def origin(paths: Any, unit: str | None) -> Origin:
    """Takes the unit, the step and the warnings from a simulation or a file that has them."""
    if unit is not None and not isinstance(unit, str):
        raise InputError(f"unit must be a name such as 'mm', or None, not {unit!r}")
    if not isinstance(paths, Result):
        return Origin(unit)
    own = getattr(paths, "unit", None)
    if unit and own and unit != own:
        raise InputError(f"unit is {unit!r}, but the paths are in {own!r}")
    times, time_unit = getattr(paths, "times", (0, 1)), getattr(paths, "time_unit", None)
    step = f"{times[1] - times[0]:g} {time_unit or ''}".strip()
    yearly = step in ("1", "1 years", "1 EFPY")
    found = Origin(own or unit, None if yearly else step, paths.warnings)
    weld = getattr(paths, "weld", None)
    return replace(found, wall=weld.wall_mm, pipe=weld.solution == "pipe") if weld else found


def _depths(paths: Any) -> Floats:
    """The paths as an array. Its values are checked as they are counted, which saves a pass."""
    try:
        if np.ma.is_masked(paths):
            raise ValueError("it has masked entries")
        given = np.asarray(paths)
        if given.dtype.kind in "cmMb":
            raise TypeError(f"it holds {given.dtype}")
        _checks.integer("the number of depths", given.size, at_most=_MOST_DEPTHS)
        result = np.asarray(given, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"paths must be a table of depths: {error}") from None
    if result.ndim != 2 or not result.shape[0] or result.shape[1] < 2:
        raise InputError(
            f"paths has shape {result.shape}, but must have a row for each of one or more runs, "
            "and a column for each of two or more years from year 0"
        )
    return result


def checked_edges(edges: Any) -> Floats:
    """A private copy of the depths that bound the states."""
    result = _checks.array("edges", edges, at_least=0).copy()
    if not 2 <= result.size < MOST_STATES:
        raise InputError(f"edges has {result.size} values, but must have 2 to {MOST_STATES - 1}")
    check_sorted("edges", result)
    return result


def checked_breaks(breaks: Any, at_most: int) -> NDArray[np.int64]:
    """The years after which a new period of life begins."""
    result = _checks.array("breaks", () if breaks is None else breaks, at_least=1, at_most=at_most)
    if (result % 1).any():
        raise InputError(f"breaks is {result.tolist()}, but must hold whole years")
    check_sorted("breaks", result)
    return result.astype(np.int64)


def check_reachable(name: str, failure: float, wall: float) -> None:
    """Refuses a depth of failure beyond the wall of a simulated weld, where its paths stop."""
    if failure > wall:
        raise InputError(f"{name} is {failure:g}, beyond the weld's wall of {wall:g} mm")


def check_sorted(name: str, values: Floats) -> None:
    """Refuses values that do not rise strictly."""
    if (wrong := np.flatnonzero(values[1:] <= values[:-1])).size:
        at = wrong[0] + 1
        raise InputError(
            f"{name} must be sorted in strictly increasing order, but {name}[{at}] is "
            f"{values[at]:g} after {values[at - 1]:g}"
        )


def count(
    paths: Floats,
    edges: Floats,
    breaks: NDArray[np.int64],
    groups: int,
    threads: int | None,
    progress: Progress = None,
    weights: Floats | None = None,
) -> NDArray[Any]:
    """Transitions in the shape (groups, periods, states, states). Bad depths raise."""
    cores = _checks.threads(threads)
    try:
        if weights is not None:
            return kernels.weigh(paths, weights, edges, breaks, groups, cores, progress)
        return kernels.count(paths, edges, breaks, groups, cores, progress)
    except InputError as error:
        if (index := getattr(error, "index", -1)) < 0:
            raise
        run, year = divmod(index, paths.shape[1])
    depth, place = paths[run, year], f"paths[{run}, {year}]"
    if not np.isfinite(depth):
        raise InputError(f"{place} is {depth}, but a depth must be finite (not NaN or infinite)")
    if year:
        raise InputError(
            f"{place} is {float(depth)} after {float(paths[run, year - 1])}, but a crack cannot "
            "shrink: depths must not decrease"
        )
    if depth < 0:
        raise InputError(f"{place} is {depth:g}, but a depth must not be negative")
    raise InputError(f"{place} is {depth:g}, but must be at least the first edge, {edges[0]:g}")
