"""Checks of the constant-rate model against the readings."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flawcast import sizing
from flawcast._checks import Floats
from flawcast._core import field as field_kernels
from flawcast._core import thinning as kernels
from flawcast._readings import Readings
from flawcast._result import Result, plain
from flawcast._warnings import DataWarning, FlawcastWarning, ModelWarning
from flawcast.thinning import _outages, _outliers
from flawcast.thinning._data import Data

_FALSE_ALARM = 0.01
"""The probability that the test of straightness objects to readings that follow the model."""
_MATERIAL_BEND = 0.03
_SAME_WALL = 0.01
_TREND_SAMPLE, _TERMS_SAMPLE = 20_000, 2_000
_REMEDY = 'use model="field" (--model field)'
_MISSING_TERMS = (  # the normal score that warns, in the order of the kernel's results
    (3.09, "the initial wall differs from nominal between components"),
    (2.33, "readings stray from each component's line as they do when its rate wanders"),
    (3.09, "whole outages read thick or thin, as after a change of gauge or crew"),
)


@dataclass(frozen=True, repr=False, eq=False)
class Diagnostics(Result):
    """Whether loss is straight in time, and which readings stand out.

    Attributes:
        bend: The rate at the latest age over the mean rate until then, less one. Above zero, loss
            is speeding up. It is None if the readings have too few ages to tell.
        warnings: What the checks found.
    """

    bend: float | None
    _bend_test: tuple[float, float]
    """Student's t of the bend, and its degrees of freedom."""
    _outliers: dict[str, NDArray[Any]]
    warnings: tuple[FlawcastWarning, ...]
    _findings: tuple[str, ...] = ()

    @property
    def straight_p(self) -> float | None:
        """The p-value of a straight line against a curve, or None if that cannot be tested."""
        return None if self.bend is None else _p_value(*self._bend_test)

    @property
    def outliers(self) -> pd.DataFrame:
        """The outlying readings. ``score`` is in sds, and is positive for too much loss."""
        return pd.DataFrame(self._outliers)

    def to_dict(self) -> dict[str, Any]:
        """The checks as plain data.

        Returns:
            The bend, its p-value and the outlying readings.
        """
        return plain({"bend": self.bend, "straight_p": self.straight_p, "outliers": self.outliers})

    def _lines(self) -> list[str]:
        verdict = "The readings depart from" if self.warnings else "Nothing was found against"
        straight = "not testable" if self.straight_p is None else f"p = {self.straight_p:.2g}"
        return [
            f"{verdict} the model.",
            f"Straight in time: {straight}. Outliers: {len(self.outliers)}.",
        ]


class _Moments(NamedTuple):
    bias: float
    error_variance: float
    rate_variance: float


class _Trend(NamedTuple):
    bend: float | None = None
    statistic: float = 0.0
    freedom: int = 0
    dispersion: float = 1.0
    """The variance about the fitted parabola, over what the model explains."""


def diagnose(
    readings: Readings,
    data: Data,
    theta: Floats,
    misfit: Floats,
    rate: Floats,
    *,
    fitted: bool,
    threads: int,
) -> Diagnostics:
    """Runs the checks at theta, where the components have this misfit and peak rate."""
    moments = _moments(data, theta)
    trend = _trend(data.sample(_TREND_SAMPLE), moments)
    outliers = _outliers.find(readings, data, theta, misfit, rate, fitted=fitted, threads=threads)
    ordinary = data
    if len(outliers.owners):
        ordinary = data.subset(np.delete(np.arange(len(data)), outliers.owners))
    *scores, surveys = field_kernels.missing_terms(
        ordinary.sample(_TERMS_SAMPLE), *moments, *_outages.stamps(readings)
    )
    if data.shape is not None:  # the tests of variance need normal error
        scores[:2] = math.nan, math.nan
    warnings = (
        *overridden_walls(readings, data),
        *_bend_warnings(trend),
        *_term_warnings(scores),
        *outliers.warnings,
        *(_scatter_warnings(trend) if data.shape is None else ()),
    )
    findings: tuple[str, ...] = ()
    if len(readings) and (trend.bend is None or surveys == 1):
        what = "One survey cannot" if surveys == 1 else "These readings cannot"
        findings = (
            f"{what} test whether loss is straight in time. If it is speeding up, these lives are "
            f"too long; to allow for that, {_REMEDY}.",
        )
    test = (trend.statistic, trend.freedom)
    return Diagnostics(trend.bend, test, outliers.columns, warnings, findings)


def overridden_walls(readings: Readings, data: Data) -> list[FlawcastWarning]:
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


def nominal_rows(data: Data) -> list[FlawcastWarning]:
    """Warns where nominal values at age 0 seem to stand among the readings."""
    if data.error_scale is not None or data.time.all() or not (data.is_loss or len(data.initial)):
        return []
    _, exposure, loss = data.sample(1000).losses()
    if len(new := loss[exposure == 0]) <= 2 or new.any():
        return []
    return [
        DataWarning(
            "every reading at age 0 shows exactly no loss. If they are nominal values and not "
            "measurements, leave them out: they make the estimated error too small"
        )
    ]


def _bend_warnings(trend: _Trend) -> Iterator[FlawcastWarning]:
    if trend.bend is None or abs(trend.bend) <= _MATERIAL_BEND or abs(trend.statistic) < 2.5:
        return
    if (p := _p_value(trend.statistic, trend.freedom)) >= _FALSE_ALARM:
        return
    shown = "p < 1e-10" if p < 1e-10 else f"p = {p:.1g}"
    if trend.bend > 0:
        meaning = f"it speeds up with age ({shown}), so lives at a constant rate may be too long"
    else:
        meaning = (
            f"it slows with age, or the gauge differed between outages ({shown}). That is no "
            "reason to expect longer lives"
        )
    yield ModelWarning(f"loss is not straight in time: {meaning}; {_REMEDY}")


def _term_warnings(scores: list[float]) -> Iterator[FlawcastWarning]:
    for score, (least, what) in zip(scores, _MISSING_TERMS, strict=True):
        if score > least:
            yield ModelWarning(f"{what}, so constant-rate forecasts are too sure; {_REMEDY}")


def _scatter_warnings(trend: _Trend) -> Iterator[FlawcastWarning]:
    if trend.dispersion <= 1.5:
        return
    from scipy.special import chdtrc

    if chdtrc(trend.freedom, trend.dispersion * trend.freedom) < 1e-4:
        yield ModelWarning(
            f"the readings scatter {math.sqrt(trend.dispersion):.2g} times as widely as the sizing "
            "error and the spread of rates explain, so forecasts are too sure; check the error, or "
            f"{_REMEDY}"
        )


def _p_value(statistic: float, freedom: float) -> float:
    from scipy.special import stdtr

    return float(2 * stdtr(freedom, -abs(statistic)))


def _moments(data: Data, theta: Floats) -> _Moments:
    bias, sd = data.bias, math.exp(theta[2])
    if data.shape is not None:  # the weights need a variance, which a very heavy tail lacks
        error = sizing.GEV(min(data.shape, 0.4), bias, sd)
        bias, sd = error.mean(), error.std()
    rate_sd = data.family.moments(theta[0], math.exp(theta[1]))[1]
    return _Moments(bias, sd**2, min(rate_sd, 1e100) ** 2)


def _trend(data: Data, moments: _Moments) -> _Trend:
    """A parabola in age, by generalised least squares. The columns are age, its square and loss."""
    (tt, tq, ty), (_, qq, qy), (*_, yy) = kernels.trend(data, *moments).tolist()
    freedom = int((data.end - data.begin).sum()) - 2
    if freedom < 2 or not tt > 0:
        return _Trend()
    spread, moment, left = qq - tq * tq / tt, qy - tq * ty / tt, yy - ty * ty / tt
    if not spread > 1e-9 * qq:
        return _Trend(freedom=freedom, dispersion=max(left, 0) / freedom)
    curve = moment / spread
    dispersion = max(left - curve * moment, 0) / freedom
    change = curve * float(data.time.max())
    mean_rate = abs((ty - curve * tq) / tt + change)
    bend = change / max(mean_rate, 1e-3 * abs(change), 1e-300)
    return _Trend(bend, curve * math.sqrt(spread / max(dispersion, 1)), freedom, dispersion)
