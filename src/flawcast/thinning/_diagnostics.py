"""Checks of the model against the readings. They flag, and never drop, a reading."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flawcast import sizing
from flawcast._checks import Floats
from flawcast._core import thinning as kernels
from flawcast._readings import Readings
from flawcast._result import Result, plain
from flawcast._warnings import DataWarning, FlawcastWarning, ModelWarning
from flawcast.thinning._data import Data

_FALSE_ALARM = 0.01
"""The chance that a check objects to readings that follow the model."""
_MATERIAL_BEND = 0.03
_SAME_WALL = 0.01
_TREND_SAMPLE = 20_000
_MAX_OUTLIERS_EACH = 10


@dataclass(frozen=True, repr=False, eq=False)
class Diagnostics(Result):
    """Whether loss is straight in time, and which readings stand out."""

    bend: float | None
    """The rate at the latest age over the mean rate until then, less one. Above zero, loss is
    speeding up. None if the readings have too few ages to tell."""
    straight_p: float | None
    """The p-value of a straight line against a parabola."""
    _outliers: dict[str, NDArray[Any]]
    warnings: tuple[FlawcastWarning, ...]

    @property
    def _findings(self) -> tuple[str, ...]:
        return ()

    @property
    def outliers(self) -> pd.DataFrame:
        """The outlying readings. ``score`` is in sds, and is positive for too much loss."""
        return pd.DataFrame(self._outliers)

    def to_dict(self) -> dict[str, Any]:
        """The checks as plain data."""
        return plain({"bend": self.bend, "straight_p": self.straight_p, "outliers": self.outliers})

    def _lines(self) -> list[str]:
        verdict = "The readings depart from" if self.warnings else "Nothing was found against"
        straight = "not testable" if self.straight_p is None else f"p = {self.straight_p:.2g}"
        return [
            f"{verdict} the model.",
            f"Straight in time: {straight}. Outliers: {len(self.outliers)}.",
        ]


def diagnose(
    readings: Readings, data: Data, theta: Floats, misfit: Floats, threads: int
) -> Diagnostics:
    """Runs the checks at theta, where the components have this misfit."""
    doubts = _overridden_walls(readings, data)
    bend, straight_p, scatter = _trend(data.sample(_TREND_SAMPLE), theta)
    if (
        bend is not None
        and straight_p is not None
        and straight_p < _FALSE_ALARM
        and abs(bend) > _MATERIAL_BEND
    ):
        how, risk = ("speeds up", "too long") if bend > 0 else ("slows", "too short")
        doubts.append(
            ModelWarning(
                f"loss is not straight in time: it {how} with age (p = {straight_p:.1g}), so lives "
                f"forecast at a constant rate may be {risk}"
            )
        )
    row, owner, score = _outliers(data, theta, misfit, threads)
    names, times = readings.components[owner], readings.time[row]
    if len(row):
        listed = ", ".join(f"{n} at {t:g}" for n, t in zip(names[:5], times, strict=False))
        doubts.append(
            DataWarning(
                f"{len(row):,} outlying reading(s), kept in the analysis: {listed}"
                f"{', ...' if len(row) > 5 else ''}. If one is real, its forecast is pulled "
                "towards the population and cannot be trusted"
            )
        )
    if scatter is not None:
        doubts.append(
            ModelWarning(
                f"the readings scatter {scatter:.2g} times as widely as the sizing error and the "
                "spread of rates explain, so forecasts are too sure; check the error"
            )
        )
    outliers = {
        "component": names,
        "time": times,
        readings._kind: readings._values[row],
        "score": score,
    }
    return Diagnostics(bend, straight_p, outliers, tuple(doubts))


def _overridden_walls(readings: Readings, data: Data) -> list[FlawcastWarning]:
    """Warns where the initial wall that was given contradicts the one that the readings state."""
    if not readings.initial or not len(data.initial):
        return []
    stated = pd.Series(dict(readings.initial), dtype=float).reindex(data.names).to_numpy()
    used = data.each(data.initial, 0)
    differs = np.flatnonzero(np.abs(used - stated) > _SAME_WALL * stated)
    if not len(differs):
        return []
    first = differs[0]
    return [
        DataWarning(
            f"the initial wall that was given is used, but the readings state another for "
            f"{len(differs):,} component(s): {data.names[first]} has {stated[first]:g}, not "
            f"{used[first]:g}. Leave it out to use theirs"
        )
    ]


def _trend(data: Data, theta: Floats) -> tuple[float | None, float | None, float | None]:
    """The bend, its p-value, and the ratio of scatter to expected scatter if that is too large."""
    from scipy.special import chdtrc, stdtr

    bias, sd = data.bias, math.exp(theta[2])
    if data.shape is not None:  # the weights need a variance, which a very heavy tail lacks
        law = sizing.GEV(min(data.shape, 0.4), bias, sd)
        bias, sd = law.mean(), law.std()
    rate_sd = data.family.moments(theta[0], math.exp(theta[1]))[1]
    products = kernels.trend(data, bias, sd**2, min(rate_sd, 1e100) ** 2)
    freedom = int((data.end - data.begin).sum()) - 2
    if freedom < 2 or not products[0, 0] > 0:
        return None, None, None
    left = products[1:, 1:] - np.outer(products[0, 1:], products[0, 1:]) / products[0, 0]
    testable = left[0, 0] > 1e-9 * products[1, 1]
    curve = left[0, 1] / left[0, 0] if testable else 0.0
    dispersion = max(left[1, 1] - curve * left[0, 1], 0) / freedom
    too_wide = (
        data.shape is None and dispersion > 1.5 and chdtrc(freedom, dispersion * freedom) < 1e-4
    )
    scatter = math.sqrt(dispersion) if too_wide else None
    if not testable:
        return None, None, scatter
    statistic = curve * math.sqrt(left[0, 0] / max(dispersion, 1))
    change = curve * float(data.time.max())
    mean_rate = abs((products[0, 2] - curve * products[0, 1]) / products[0, 0] + change)
    bend = float(change / max(mean_rate, 1e-3 * abs(change), 1e-300))
    return bend, float(2 * stdtr(freedom, -abs(statistic))), scatter


def _outliers(
    data: Data, theta: Floats, misfit: Floats, threads: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The row, component and score of each outlier, the worst first.

    A score is the root of the misfit that a component sheds without the reading. Only a component's
    highest and lowest reading are tried, and after a find the search goes on without it.
    """
    from scipy.special import ndtri

    least = ndtri(_FALSE_ALARM / 2 / max(len(data.time), 10)) ** 2
    suspects = np.flatnonzero(misfit > least)
    found = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
    if not len(suspects):
        return found[0]
    rest = data.subset(suspects)
    source = rest.rows()[1]
    rest = rest.alone()
    for _ in range(_MAX_OUTLIERS_EACH):
        if not len(rest):
            break
        whole = rest.evaluate(theta, details=["rate", "misfit"], threads=threads)
        owner, exposure, loss = rest.losses()
        order = np.lexsort((loss - whole.rate[owner] * exposure, owner))
        tried = np.array([order[rest.begin], order[rest.end - 1]])
        shed = whole.misfit - np.array(
            [_without(rest, rows).evaluate(theta, 0, ["misfit"], threads).misfit for rows in tried]
        )
        pick, each = shed.argmax(axis=0), np.arange(len(rest))
        worst, shed = tried[pick, each], shed[pick, each]
        flagged = shed > least
        sign = np.sign(loss - whole.rate[owner] * exposure)[worst]
        found.append(
            (source[worst[flagged]], suspects[flagged], (sign * np.sqrt(abs(shed)))[flagged])
        )
        again = flagged & (whole.misfit - shed > least) & (rest.end - rest.begin > 1)
        rest = _without(rest, worst).subset(again)
        source, suspects = np.delete(source, worst)[rest.rows()[1]], suspects[again]
        rest = rest.alone()
    row, owner, score = (np.concatenate(part) for part in zip(*found, strict=True))
    order = np.argsort(-np.abs(score), kind="stable")
    return row[order], owner[order], score[order]


def _without(data: Data, rows: NDArray[np.intp]) -> Data:
    """Data that stands alone, less one row of each component."""
    removed = np.arange(len(data))
    return replace(
        data,
        begin=data.begin - removed,
        end=data.end - removed - 1,
        time=np.delete(data.time, rows),
        value=np.delete(data.value, rows),
    )
