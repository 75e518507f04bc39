"""The chance that pits pass a limit in a further run, from a fitted growth model."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._core import pit_growth as kernels
from flawcast._distribution import Discrete
from flawcast._errors import InputError
from flawcast.pitting._distributions import Depth
from flawcast.pitting._growth._burst import Pipe
from flawcast.pitting._growth._fit import Fit
from flawcast.pitting._growth._history import History
from flawcast.pitting._growth._list import Flags, Indices
from flawcast.pitting._inspection import Inspection

SOURCES = ("listed", "missed", "new")
_LIMIT_STEP = 0.005  # many critical depths are rounded down to multiples of this
_MOST_EXACT_LIMITS = 32
_MOST_TABLES = 512  # in one call of the kernel
_DEPTH_TOLERANCE = 5e-3
_RUNS = np.append(0, 4.0 ** np.arange(-2, 6))


class Limits(NamedTuple):
    """The distinct limits on depth, and which applies to each pit."""

    depths: Floats
    shares: Floats  # of the pits whose own limit is not known
    of_pit: Indices  # one past the last depth where it is not

    def of_pits(self) -> Floats:
        """Each pit's limit, or NaN."""
        return np.append(self.depths, np.nan)[self.of_pit]


class Exceedance(NamedTuple):
    """Pits beyond their limits. Arrays have one row per draw and one column per case."""

    listed_hazard: Floats  # minus the log of the chance that no listed pit is beyond
    listed: Floats  # this and the next two are expected numbers
    missed: Floats
    new: Floats
    chances: Floats  # in the first case, with one column per group of pits
    group: Indices  # of each pit in service

    def hazard(self, source: str | None = None) -> Floats:
        if source is None:
            return self.listed_hazard + self.missed + self.new
        return self.listed_hazard if source == "listed" else getattr(self, source)

    def probability(self, source: str | None = None) -> Floats:
        """For each case, the chance that any pit is beyond."""
        return -np.expm1(-self.hazard(source)).mean(axis=0)


def limits_of(limit: Any, history: History, name: str = "limit") -> Limits:
    """From one depth for all pits, or from a pipe and each pit's length."""
    if isinstance(limit, Pipe):
        return _burst_limits(limit, history)
    depth = _checks.number(name, limit, at_least=0)
    if depth > 1:
        raise InputError(
            f"{name} is {depth:g}, but must be a fraction of the wall; "
            f"for {depth:g} % give {depth / 100:g}"
        )
    return Limits(np.array([depth]), np.ones(1), np.zeros(history.pit.size, dtype=np.int64))


def _burst_limits(pipe: Pipe, history: History) -> Limits:
    lengths = np.append(history.length, np.nan)  # the last stands for a pit that is not listed
    lengths[np.isnan(lengths)] = pipe.length or np.nan
    walls = np.nan_to_num(np.append(history.wall, np.nan), nan=pipe.wall)
    if not (sized := np.isfinite(lengths)).any():
        raise InputError("a burst needs lengths: list each pit's, or give Pipe(..., length=)")
    critical = pipe._critical_depths(lengths[sized], walls[sized])
    if critical.min() <= 0:
        raise InputError(
            f"a wall of {walls[sized][critical.argmin()]:g} mm would {pipe} even with no pit; "
            "check that lengths are in mm, and pressures and stresses in MPa"
        )
    if np.unique(critical).size > _MOST_EXACT_LIMITS:
        critical = np.floor(critical / _LIMIT_STEP + 1e-9) * _LIMIT_STEP
    depths, which = np.unique(critical, return_inverse=True)
    shares = np.bincount(which[-1:] if pipe.length else which, minlength=depths.size)
    of_pit = np.full(lengths.size, depths.size)
    of_pit[sized] = which
    return Limits(depths, shares / shares.sum(), of_pit[:-1])


@dataclass(frozen=True, eq=False)
class Risk:
    """A fit, with the pits that stay in service and a factor on the rate of growth."""

    fit: Fit
    in_service: Flags
    rate_factor: float = 1.0

    def beyond(self, runs: Any, limits: Limits, *, each: bool = False) -> Exceedance:
        """One case for each run. ``each`` also gives the chances of single pits."""
        runs, groups = np.atleast_1d(runs), self._groups(limits.of_pit)
        calls = min(runs.size * limits.depths.size // _MOST_TABLES + 1, runs.size)
        parts = [
            self._call(groups, some, np.tile(limits.depths, some.size), limits.shares, None, each)
            for some in np.array_split(runs, calls)
        ]
        hazard, listed, missed, new = np.concatenate([part[:4] for part in parts], axis=2)
        return Exceedance(hazard, listed, missed, new, parts[0].chances, parts[0].group)

    def beyond_depths(
        self, run: float, depths: Floats, *, read_by: Inspection | None = None, each: bool = False
    ) -> Exceedance:
        """One case for each depth. With ``read_by``, for being read as at least that deep."""
        runs = np.full(depths.size, run)
        return self._call(self._by_history, runs, depths, np.ones(1), read_by, each)

    def max_depth(self, run: float, source: str | None = None) -> Depth:
        return Depth(partial(self._tails, run, source), _DEPTH_TOLERANCE)

    def _tails(self, run: float, source: str | None, depths: Floats) -> tuple[Floats, Floats]:
        """The chances that the deepest pit is within and beyond each depth."""
        hazard = self.beyond_depths(run, depths).hazard(source)
        return np.exp(-hazard).mean(axis=0), -np.expm1(-hazard).mean(axis=0)

    def count(self, found: Exceedance, source: str | None = None) -> Discrete:
        """The number of pits in the first case, which must have the chances of single pits."""
        counts = np.bincount(found.group).astype(np.float64) * (source in (None, "listed"))
        means = np.zeros(len(found.chances))
        for name in SOURCES[1:]:
            means += getattr(found, name)[:, 0] * (source in (None, name))
        threads = self.fit.settings.threads
        first, masses = kernels.count_distribution(found.chances, counts, means, threads)
        return Discrete(first + np.arange(masses.size, dtype=np.float64), masses / masses.sum())

    def run_length(self, limits: Limits, probability: float) -> float:
        """The longest run whose risk is at most ``probability``, to 0.1 % and never above it."""
        runs = _RUNS
        risks = self.beyond(runs, limits).probability()
        if risks[0] > probability or risks[-1] <= probability:
            return 0.0 if risks[0] > probability else math.inf
        margin = 0.1
        while True:
            at = int(np.argmax(risks > probability))
            low, high = runs[at - 1 : at + 1]
            if high - low <= max(1e-3 * low, 1e-5):
                return float(low)
            logs = np.log(
                -np.log1p(-np.clip([*risks[at - 1 : at + 1], probability], 1e-300, 1 - 1e-15))
            )
            guess = (logs[2] - logs[0]) / max(logs[1] - logs[0], 1e-300)
            places = np.sort(np.clip([guess - margin, guess, guess + margin, 0.5], 1e-3, 1 - 1e-3))
            inner = low + (high - low) * places
            runs = np.concatenate([[low], inner, [high]])
            risks = np.insert(risks[at - 1 : at + 1], 1, self.beyond(inner, limits).probability())
            margin = 0.03

    @cached_property
    def _by_history(self) -> tuple[Indices, Indices, Indices]:
        return self._groups(np.zeros(self.in_service.size, dtype=np.int64))

    def _groups(self, limit: Indices) -> tuple[Indices, Indices, Indices]:
        """The history and the limit of each group, and the group of each pit in service."""
        width = limit.max(initial=0) + 1
        keys = (self.fit.record.row * width + limit)[self.in_service]
        distinct, group = np.unique(keys, return_inverse=True)
        return distinct // width, distinct % width, group

    def _call(
        self,
        groups: tuple[Indices, Indices, Indices],
        runs: Floats,
        limits: Floats,
        shares: Floats,
        read_by: Inspection | None,
        each: bool,
    ) -> Exceedance:
        history, limit, group = groups
        totals, chances = self.fit.record.model.exceedance(
            self.fit.forecast_draws,
            history,
            limit,
            np.bincount(group).astype(np.float64),
            runs,
            limits,
            shares,
            self.rate_factor,
            read_by,
            each,
            self.fit.settings.threads,
        )
        log_none, listed, missed, new = np.moveaxis(totals, 2, 0)
        return Exceedance(-log_none, listed, missed, new, chances, group)
