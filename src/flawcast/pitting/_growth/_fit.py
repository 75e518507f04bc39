"""The posterior of the growth model, given a history and how each outage was inspected."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from flawcast import _format
from flawcast._checks import Floats, Progress
from flawcast._core import pit_growth as kernels
from flawcast._errors import InputError
from flawcast._warnings import ConvergenceWarning, FlawcastWarning
from flawcast.pitting._convergence import convergence_of, worst_convergence
from flawcast.pitting._growth._history import History
from flawcast.pitting._growth._list import Flags, Indices
from flawcast.pitting._growth._parameters import NAMES
from flawcast.pitting._inspection import Inspection

_MOST_R_HAT, _LEAST_ESS = 1.01, 400
_LEAST_SD = 0.005
"""Of the sizing error in true depth. The grid of depths would be too fine for a smaller one."""
_WIDEST_STEP = 0.025
_MOST_FALL = 5.0  # in sds of the difference between two readings
_EFFORTS = (1, 2, 5)
_FORECAST_WORK = 1_000_000  # histories x draws; the more pits, the less the draws differ


@dataclass(frozen=True)
class Settings:
    """Everything about a fit but its data."""

    fixed: Floats
    revisit: bool
    step: float | None
    chains: int
    draws: int
    seed: int
    threads: int


@dataclass(frozen=True, eq=False)
class Record:
    """A history in the form that the kernels read, where pits with the same readings are one."""

    history: History
    inspections: tuple[Inspection, ...]
    step: float
    revisit: bool
    distinct: Floats
    row: Indices  # each pit's, in ``distinct``
    set_aside: Flags  # for each pit and outage

    @cached_property
    def model(self) -> kernels.Model:
        counts = np.bincount(self.row, minlength=len(self.distinct)).astype(np.float64)
        times = self.history.times
        try:
            return kernels.Model(
                self.inspections, times, self.distinct, counts, self.step, self.revisit
            )
        except InputError as fault:
            if "POD" not in str(fault) or (row := getattr(fault, "index", -1)) < 0:
                raise
            pit = np.argmax(self.row == row)
            read = [_format.percent(x) for x in self.history.readings[pit] if not math.isnan(x)]
            raise InputError(
                f"pit {self.history.pit[pit]} reads {_format.listing(read)} of the wall, but the "
                "POD is zero at every depth that could give such a reading"
            ) from None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "model"}


@dataclass(frozen=True, eq=False)
class Fit:
    record: Record
    settings: Settings
    draws: Floats  # shaped (chains, draws, parameters)
    acceptance: float
    convergence: Mapping[str, Mapping[str, float]]

    @property
    def converged(self) -> bool:
        if not self.convergence:
            return not np.isnan(self.settings.fixed).any()
        r_hat, ess = worst_convergence(self.convergence)
        return r_hat <= _MOST_R_HAT and ess >= _LEAST_ESS

    def unconverged(self, which: str = "") -> Iterator[FlawcastWarning]:
        if not self.converged:
            problem = "there are too few draws to judge them"
            if self.convergence:
                r_hat, ess = worst_convergence(self.convergence)
                problem = f"R-hat is {r_hat:.3f} and the effective sample size {ess:,.0f}"
            yield ConvergenceWarning(
                f"the chains{which} may not have converged: {problem}. Take more draws"
            )

    @cached_property
    def forecast_draws(self) -> Floats:
        """The draws over which forecasts are averaged."""
        if not np.isnan(self.settings.fixed).any():
            return self.thinned(1)
        wanted = _FORECAST_WORK // max(len(self.record.distinct), 1)
        return self.thinned(max(min(wanted, self.settings.draws), 64) // 8 * 8)

    def thinned(self, count: int) -> Floats:
        every = self.draws.reshape(-1, len(NAMES))
        count = min(count, len(every))
        return every[np.arange(count) * len(every) // count]


def fit_growth(
    history: History,
    inspections: tuple[Inspection, ...],
    settings: Settings,
    progress: Progress = None,
) -> Fit:
    """Samples the posterior, and again with more effort if the chains have not converged."""
    record = _record(history, tuple(map(_with_least_error, inspections)), settings)
    chains, draws = settings.chains, settings.draws
    for effort in _EFFORTS:
        values, acceptance = record.model.sample(
            settings.fixed, chains, draws, effort, settings.seed, settings.threads, progress
        )
        free = np.flatnonzero(np.isnan(settings.fixed))
        convergence = convergence_of({NAMES[p]: values[..., p].copy() for p in free})
        fit = Fit(record, settings, values, acceptance, convergence)
        if fit.converged or chains * draws < 2 * _LEAST_ESS:
            break
        progress = None
    return fit


def _with_least_error(inspection: Inspection) -> Inspection:
    return replace(inspection, error=max(inspection.error, _LEAST_SD * inspection.slope))


def _record(history: History, inspections: tuple[Inspection, ...], settings: Settings) -> Record:
    least_sd = min(each.error / each.slope for each in inspections)
    if settings.step is not None and settings.step > least_sd:
        raise InputError(
            f"step is {settings.step:g}, but must not exceed the sizing sd of {least_sd:g}"
        )
    set_aside = _fallen(history.readings, inspections)
    # An unrounded reading moves by at most 1/128 of an sd, which lets pits share their work.
    grain = np.array([each.resolution or each.error / 64 for each in inspections])
    entries = np.rint(history.readings / grain) * grain
    entries[history.known & np.isnan(entries)] = -np.inf
    entries[set_aside] = np.nan
    keys = np.nan_to_num(entries, nan=-2e3, neginf=-1e3)
    order = np.lexsort(keys.T[::-1])
    fresh = np.ones(order.size, dtype=bool)
    fresh[1:] = np.diff(keys[order], axis=0).any(axis=1)
    row = np.empty(order.size, dtype=np.int64)
    row[order] = np.cumsum(fresh) - 1
    step = settings.step or min(least_sd / 2, _WIDEST_STEP)
    distinct = entries[order[fresh]]
    return Record(history, inspections, step, settings.revisit, distinct, row, set_aside)


def _fallen(readings: Floats, inspections: tuple[Inspection, ...]) -> Flags:
    """Readings so far below an earlier one of their pit that no sizing error explains both."""
    intercept, slope, error, resolution = (
        np.array([getattr(each, name) for each in inspections])
        for name in ("intercept", "slope", "error", "resolution")
    )
    depths, sds, half = (readings - intercept) / slope, error / slope, resolution / slope / 2
    fallen = np.zeros(readings.shape, dtype=bool)
    for k in range(1, len(inspections)):
        allowed = _MOST_FALL * np.hypot(sds[:k], sds[k]) + half[:k] + half[k]
        fallen[:, k] = (depths[:, :k] - depths[:, k : k + 1] > allowed).any(axis=1)
    return fallen
