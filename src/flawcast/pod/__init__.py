"""Probability of detection (POD): the chance that an inspection finds a flaw of a given size."""

from flawcast.pod._curves import (
    Constant,
    Curve,
    Logistic,
    LogLogistic,
    LogProbit,
    Probit,
    Table,
    ThresholdLogistic,
)
from flawcast.pod._curves import checked as checked
from flawcast.pod._fit import Fit
from flawcast.pod._fitting import fit_hit_miss, fit_signal

__all__ = [
    "Constant",
    "Curve",
    "Fit",
    "LogLogistic",
    "LogProbit",
    "Logistic",
    "Probit",
    "Table",
    "ThresholdLogistic",
    "fit_hit_miss",
    "fit_signal",
]
