"""The keys of a detection trial, and of a POD curve."""

from typing import Annotated, Literal

from pydantic import Field

from flawcast._analyses.inputs import Read
from flawcast._analyses.keys import Keys, NotNegative, Positive, Section, Share, Text, chosen_by


class FitOptions(Keys):
    read: Read | None = None
    link: Literal["logit", "probit"] | None = None
    log_size: bool | None = None
    decision: float | None = None
    floor: float | None = None
    saturation: float | None = None
    log_signal: bool | None = None
    method: Literal["delta", "profile"] | None = None
    sides: Literal[1, 2] | None = None


class Spec(Section, FitOptions):
    file: Text


class Trial(FitOptions):
    trial: Text
    use: Literal["estimate", "bound"] = "estimate"


class _Curve(Keys):
    curve: str
    unit: Text | None = None


class LinkedCurve(_Curve):
    intercept: float
    slope: Positive


class ThresholdCurve(_Curve):
    quality: Positive
    location: float
    threshold: NotNegative = 0.0


class ConstantCurve(_Curve):
    probability: Share


class TableCurve(_Curve):
    sizes: Annotated[list[NotNegative], Field(min_length=1)]
    probabilities: list[Share]


CURVES: dict[str, type[Keys]] = {
    "threshold-logistic": ThresholdCurve,
    **dict.fromkeys(("log-probit", "log-logistic", "probit", "logistic"), LinkedCurve),
    "constant": ConstantCurve,
    "table": TableCurve,
}
"""The keys of each curve. Its class in ``fc.pod`` has the same name, in capitalised words."""
Pod = Annotated[
    LinkedCurve | ThresholdCurve | ConstantCurve | TableCurve | Trial,
    chosen_by("curve", CURVES, Trial),
]
