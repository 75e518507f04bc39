"""The keys of a sizing trial, and of a model of sizing error."""

from typing import Annotated, Literal

from flawcast._analyses.inputs import Read
from flawcast._analyses.keys import Count, Keys, NotNegative, Positive, Section, Text, chosen_by


class FitOptions(Keys):
    read: Read | None = None
    law: Literal["normal", "gev", "calibration"] = "normal"
    block: Count | None = None


class Spec(Section, FitOptions):
    file: Text


class Trial(FitOptions):
    trial: Text


class Normal(Keys):
    law: Literal["normal"]
    sd: Positive
    bias: float = 0.0


class GEV(Keys):
    law: Literal["gev"]
    shape: float
    loc: float
    scale: Positive


class Calibration(Keys):
    law: Literal["calibration"]
    intercept: float
    slope: Positive
    sd: Positive


_BY_LAW = chosen_by("law", {"normal": Normal, "gev": GEV, "calibration": Calibration}, Trial)
Error = Annotated[Positive | Normal | GEV | Calibration | Trial, _BY_LAW]
DepthError = Annotated[NotNegative | Normal | GEV | Calibration | Trial, _BY_LAW]
"""Pit depths may also be taken as exact."""
