"""The thinning pipe of Song and Yusa."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy import stats

from flawcast import fac, sizing
from flawcast._readings import Readings
from flawcast._result import FrozenDict
from flawcast._scipy import Frozen
from flawcast._warnings import ModelWarning
from flawcast.examples._files import path


@dataclass(frozen=True, eq=False)
class Case:
    """The arguments of ``fc.fac.compare``. ``assumed`` names those that Song and Yusa omit."""

    readings: Readings
    initial: float
    limit: float
    ages: range
    predicted: fac.Prediction
    factor: Frozen
    errors: Mapping[str, sizing.Fit]
    assumed: Mapping[str, str]

    def compare(self, **changes: Any) -> fac.Comparison:
        """Runs Song and Yusa's analysis.

        Args:
            **changes: Arguments of ``fc.fac.compare`` to change.

        Returns:
            The forecasts under GEV and under normal error.
        """
        inputs = {name: value for name, value in vars(self).items() if name != "assumed"}
        return fac.compare(**inputs | changes)


def fac_pipe() -> Case:
    """A wall read as 8.4 mm after one year, judged against 0.6 of its initial value for 40 years.

    That much is from "Reliability analysis of pipes suffering wall thinning based on extreme value
    analysis of ultrasonic thickness measurement". All else is assumed, so the figures have the
    form of Song and Yusa's and not their numbers.

    Returns:
        The arguments of ``fc.fac.compare``, with a list of those that are assumed.
    """
    trial = pd.read_csv(path("sizing_trial.csv"), comment="#")
    errors = trial["measured_mm"] - trial["true_mm"]
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", ModelWarning
        )  # the normal distribution is rejected, and says so
        normal = sizing.fit_normal(errors)
    gev = sizing.fit_gev(sizing.block_maxima(errors, block=trial["block"]))
    return Case(
        readings=Readings(["pipe"], [1.0], [8.4], unit="mm", time_unit="years"),
        initial=8.6,
        limit=5.16,
        ages=range(41),
        predicted=fac.kwu_kr(
            temperature_k=448,
            velocity_m_s=3,
            ph=9.3,
            oxygen_ppb=7,
            cr_mo_percent=0.05,
            geometry="elbow R/D 1.5",
        ),
        factor=stats.lognorm(0.8),
        errors=FrozenDict({"GEV": gev, "normal": normal}),
        assumed=FrozenDict(
            {
                "initial": "8.6 mm",
                "predicted": "KWU-KR (unverified) for an elbow of R/D 1.5 with 0.05 % Cr + Mo, in "
                "water at 448 K, 3 m/s, pH 9.3 and 7 ppb of oxygen",
                "factor": "lognormal with median 1, and an sd of 0.8 in its log",
                "errors": "fitted to a simulated trial with Song and Yusa's layout: the GEV to "
                "the maxima of 126 blocks of 12 readings, the normal to all the readings",
            }
        ),
    )
