"""One inspection, checked and in the form that the kernels read."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from flawcast import _checks, sizing
from flawcast._checks import Floats
from flawcast._core import pitting as kernels
from flawcast._errors import InputError
from flawcast.pod import Curve, checked

EMPTY: Floats = np.empty(0)


@dataclass(frozen=True, eq=False)
class Inspection:
    """The fields of ``flawcast::pitting::Inspection``, with distinct, ascending readings."""

    values: Floats
    counts: Floats
    pod: Curve
    error: float
    intercept: float
    slope: float
    resolution: float  # 0 if readings are not rounded
    report_threshold: float  # minus infinity if there is none
    coverage: float

    @cached_property
    def listed(self) -> int:
        return int(self.counts.sum())

    def deepest_plausible(self, sds: float) -> float:
        """The true depth that is so many sizing errors beyond the deepest reading, or zero."""
        if not self.listed:
            return 0.0
        reading = float(self.values[-1]) + self.resolution / 2 + sds * self.error
        return (reading - self.intercept) / self.slope

    def to_dict(self) -> dict[str, Any]:
        return {
            "pod": self.pod,
            "error": {"sd": self.error, "intercept": self.intercept, "slope": self.slope},
            "resolution": self.resolution or None,
            "report_threshold": self.report_threshold,
            "coverage": self.coverage,
        }


def inspection_of(
    depths: Floats,
    pod: Curve,
    error: float | sizing.Normal | sizing.Calibration,
    report_threshold: float | None,
    resolution: float | str | None,
    coverage: float,
) -> Inspection:
    """Checks the settings, and the readings against them."""
    resolution = resolution_of(resolution, depths)
    if report_threshold is not None:
        report_threshold = fraction("report_threshold", report_threshold, at_least=0)
    raw = Inspection(
        depths,
        EMPTY,
        checked("pod", pod, "fraction"),
        *_gauge(error),
        resolution=0.0
        if resolution is None
        else fraction("resolution", resolution, at_least=1e-12),
        report_threshold=-math.inf if report_threshold is None else report_threshold,
        coverage=_checks.number("coverage", coverage, above=0, at_most=1),
    )
    try:
        values, counts = kernels.tally(raw)
    except InputError as fault:
        if (at := getattr(fault, "index", -1)) < 0:
            raise
        raise InputError(f"depths[{at}] is {depths[at]:g}, but {_rule(str(fault), raw)}") from None
    return replace(raw, values=values, counts=counts)


def resolution_of(given: float | str | None, depths: Floats) -> float | None:
    """The rounding step of one outage's readings. "auto" is 1 % if all are whole percentages."""
    if not isinstance(given, str):
        return given
    _checks.choice("resolution", given, ["auto"])
    return 0.01 if depths.size and abs(depths.round(2) - depths).max() < 1e-9 else None


def fraction(name: str, value: Any, *, at_least: float) -> float:
    """A setting that is a fraction of the wall, and so cannot be mistaken for a percentage."""
    number = _checks.number(name, value, at_least=at_least)
    if number >= 1:
        raise InputError(
            f"{name} is {number:g}, but must be a fraction of the wall below 1; "
            f"for {number:g} % give {number / 100:g}"
        )
    return number


def _rule(broken: str, raw: Inspection) -> str:
    """The kernel's complaint about a reading, with the setting that it breaks."""
    if "resolution" in broken:
        return f"must be a multiple of resolution={raw.resolution:g}"
    if "threshold" in broken:
        return f"must not be below report_threshold={raw.report_threshold:g}"
    return "must be a fraction of the wall; divide percentages by 100"


def _gauge(error: Any) -> tuple[float, float, float]:
    """The sd, intercept and slope of reading = intercept + slope x true depth + error."""
    error = error.law if isinstance(error, sizing.Fit) else error
    if isinstance(error, sizing.Calibration):
        return fraction("error.sd", error.sd, at_least=0), error.intercept, error.slope
    if isinstance(error, sizing.Normal) and error.bias == 0:
        return fraction("error.sd", error.sd, at_least=0), 0.0, 1.0
    if isinstance(error, sizing.Normal | sizing.GEV):
        raise InputError(
            f"error is {error!r}, which describes wall thickness; for pit depths give a normal sd, "
            "or fc.sizing.Calibration(intercept, slope, sd) if the readings are biased"
        )
    return fraction("error", error, at_least=0), 0.0, 1.0
