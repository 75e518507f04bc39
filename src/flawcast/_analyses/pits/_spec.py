"""The keys of an analysis of pits."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from flawcast._analyses.inputs import Files, ReadPits
from flawcast._analyses.keys import (
    Chance,
    Count,
    Fraction,
    Keys,
    NotNegative,
    Positive,
    Section,
    Share,
    Text,
    mistake,
    or_table,
)
from flawcast._analyses.pod import Pod
from flawcast._analyses.sizing import DepthError


class Prior(Keys):
    mean: Fraction | None = None
    sd: Positive | None = None
    strength: Positive | None = None
    gamma_shape: Positive | None = None
    gamma_rate: Positive | None = None
    beta_r: Positive | None = None
    beta_t: Positive | None = None
    beta_low: NotNegative | None = None
    beta_high: Positive | None = None
    beta_floor: NotNegative | None = None
    lambda_shape: Positive | None = None
    lambda_rate: NotNegative | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, other in (("mean", "sd"), ("sd", "mean"), ("strength", "mean")):
            self._needs(key, other)
        if self.mean and (others := self.given("mean", "sd", "strength")):
            raise mistake("cannot be given beside a guess of mean and sd", next(iter(others)))
        return self


class Outage(Keys):
    pod: Pod | None = None
    error: DepthError | None = None
    report_threshold: Share | None = None
    resolution: Share | None = None
    coverage: Fraction | None = None


class Spec(Section):
    file: Files
    read: ReadPits | None = None
    wall: Positive | None = None
    pod: Pod
    error: DepthError
    report_threshold: Share | None = None
    resolution: Share | None = None
    coverage: Fraction = 1.0
    outages: dict[str, Outage] = Field(default_factory=dict)
    outage: Text | None = None
    new_only: bool = True
    prior: Annotated[Literal["default", "case-study"] | Prior, or_table(Prior)] = "default"
    repair_depth: Fraction | None = None
    leak_limit: Chance | None = None
    above: list[Fraction] = Field(default_factory=list)
    method: Literal["collapsed", "gibbs", "published"] = "collapsed"
    draws: Count = 5000
    chains: Count = 4
