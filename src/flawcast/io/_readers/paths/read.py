"""Reads crack depth against time, for many runs or specimens."""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast._result import read_only
from flawcast.io import _limits
from flawcast.io._data import Data
from flawcast.io._options import ReadOptions, checked_time_unit, hint
from flawcast.io._readers.paths import layouts
from flawcast.io._readers.paths.layouts import Tracks
from flawcast.io._source import Source, some
from flawcast.io._table import convert
from flawcast.io._table.opening import open_table
from flawcast.io._table.table import Table

_YEARS = (None, "years", "EFPY")


@dataclass(frozen=True, repr=False, eq=False)
class Paths(Data):
    """Crack depths at equal steps of time. It converts to the array that the crack models take.

    Args:
        depths: One row per run and one column per time, in ``unit``.
        times: The time of each column, in ``time_unit``.
        runs: The name of each run.
        unit: The unit of length.
        time_unit: The unit of time.
        source: The reader's account of the file.
    """

    depths: Floats
    times: Floats
    runs: tuple[str, ...]
    unit: str | None
    time_unit: str | None
    source: Source

    @property
    def step(self) -> float:
        """The time from one column to the next, which the crack models call a year."""
        return float(self.times[1] - self.times[0])

    def to_frame(self) -> pd.DataFrame:
        """The depths as a table.

        Returns:
            One row per run and one column per time.
        """
        return pd.DataFrame(self.depths, pd.Index(self.runs, name="run"), self.times)

    def __len__(self) -> int:
        return len(self.depths)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.depths, dtype=dtype, copy=copy)

    def _lines(self) -> list[str]:
        span = f"{self.times[0]:g} to {self.times[-1]:g} {self.time_unit or ''}".rstrip()
        verdict = f"{counted(len(self), 'crack path')} from {span}, in steps of {self.step:g}."
        return [verdict, *self.source._lines()]


def read_paths(
    source: Any,
    *,
    layout: str | None = None,
    step: float | None = None,
    time_unit: str | None = None,
    wall: float | None = None,
    **options: Unpack[ReadOptions],
) -> Paths:
    """Reads crack paths, and interpolates them linearly where they are not at equal steps.

    A path that ends early, as a test does at failure, stays at its last depth.

    Args:
        source: The path of a text file or workbook, an open file, or a pandas or Polars frame.
        layout: Where the headers do not show it: a run in each of the ``"rows"`` or
            ``"columns"``, a ``"long"`` list of run, time and depth, or a row for each of the
            ``"lengths"`` with the time at which each run reached it.
        step: The time between the result's columns. By default it is one year, or for other units
            the file's own step, or a round one that gives some hundreds of columns.
        time_unit: The unit of times that the file leaves unlabelled.
        wall: The depth at which a run has failed, in the unit of the result. A run that ends
            early gets no warning if it has reached this.
        options: See :class:`ReadOptions`. The roles for ``columns`` are run, time and depth.

    Returns:
        The depths at equal steps of time.
    """
    layout = None if layout is None else _checks.choice("layout", layout, layouts.LAYOUTS)
    step = None if step is None else _checks.number("step", step, above=0)
    wall = math.inf if wall is None else _checks.number("wall", wall, above=0)
    time_unit = checked_time_unit(time_unit)
    with open_table(source, layouts.ROLES, options) as table:
        if not table.live.any():
            raise InputError("there are no paths below the header")
        tracks = layouts.read(table, layout)
        if time_unit and tracks.time_unit not in (None, time_unit):
            raise InputError(f"time_unit is {time_unit}, but the file says {tracks.time_unit}")
        time_unit = tracks.time_unit or time_unit
        factor, unit = convert.final_unit(table, tracks.unit)
        times = _steps(table, tracks, step, time_unit)
        depths = convert.scaled(_sampled(table, tracks, times, wall / factor), factor)
        source = table.account(layouts.LAYOUTS[tracks.layout], unit, time_unit)
        return Paths(read_only(depths), read_only(times), tracks.runs, unit, time_unit, source)


def _steps(table: Table, tracks: Tracks, step: float | None, time_unit: str | None) -> Floats:
    """Equal steps that cover the paths."""
    times = tracks.times if tracks.times.ndim == 1 else tracks.times[~np.isnan(tracks.depths)]
    own = np.unique(times[~np.isnan(times)])
    if len(own) < 2:
        raise InputError("a path needs depths at two times or more")
    span, gaps = float(own[-1] - own[0]), np.diff(own)
    if step is None and time_unit in _YEARS and 2 <= span <= 1000:
        step = 1.0
    elif step is None and np.allclose(gaps, gaps[0], rtol=1e-6, atol=0):
        step = span / len(gaps)
    elif step is None:
        step = max(10.0 ** math.floor(math.log10(span) - 2), span / 1000)
    _limits.check(span / step * len(tracks.runs), _limits.CELLS, "depths at this step")
    if own[0] != 0:
        table.warnings.append(f"the paths start at time {own[0]:g}, which the models will call 0")
    count = span / step
    # Whole steps only, but a test's last step must be kept, since it holds the failure.
    count = math.ceil(count - 1e-9) if tracks.layout == "lengths" else math.floor(count + 1e-9)
    if count < 1:
        raise InputError(f"step is {step:g}, but the paths span only {span:g}")
    return own[0] + step * np.arange(count + 1.0)


def _sampled(table: Table, tracks: Tracks, times: Floats, wall: float) -> Floats:
    """Each run's depth at the given times."""
    own, depths = tracks.times, tracks.depths
    is_on_steps = own.shape == times.shape and np.allclose(own, times, rtol=1e-9, atol=0)
    uneven = np.isnan(depths).any(axis=1) if is_on_steps else np.ones(len(depths), dtype=bool)
    result = depths.copy() if is_on_steps else np.empty((len(depths), len(times)))
    if uneven.any():
        table.notes.append(f"Paths were interpolated to steps of {times[1] - times[0]:g}.")
    own, short, deepest = np.broadcast_to(own, depths.shape), [], np.nanmax(depths)
    for run in np.flatnonzero(uneven):
        known = ~np.isnan(own[run]) & ~np.isnan(depths[run])
        time, depth = own[run][known], depths[run][known]
        name = tracks.runs[run]
        if not len(time) or (time[0] > times[0] and depth[0] > 0):
            raise InputError(f"run {name!r} has no depth at the start, time {times[0]:g}")
        if (back := np.diff(time) < 0).any():
            raise InputError(
                f"run {name!r} goes back from time {time[back.argmax()]:g} to "
                f"{time[back.argmax() + 1]:g}. Check it, or set {hint('layout', 'columns')}"
            )
        result[run] = np.interp(times, time, depth)
        if time[-1] < times[-1] and depth[-1] < min(deepest, wall):
            short.append(name)
    if short:
        table.warnings.append(
            f"runs {some(short)} end early, short of the greatest depth, {deepest:g}. Each was "
            "held at its last depth, which understates the risk unless it had failed"
        )
    return result
