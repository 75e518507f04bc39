"""The keys of an analysis of pits."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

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
    time: float | None = None
    repair_depth: Fraction | None = None


class Growth(Keys):
    rate: Share
    variation: NotNegative | None = None
    exponent: float | None = None


class Initiation(Keys):
    rate: NotNegative
    scale: Fraction | None = None
    shape: Positive | None = None


class Pipe(Keys):
    diameter: Positive
    wall: Positive
    pressure: Positive
    method: Literal["b31g", "modified-b31g", "dnv"] = "modified-b31g"
    smys: Positive | None = None
    uts: Positive | None = None
    flow_stress: Positive | None = None
    length: Positive | None = None


class Forecast(Keys):
    run: Positive
    limit: Fraction | None = None
    pipe: Pipe | None = None
    probability: Chance = 0.05
    rate_factor: Positive = 1.0
    growth: Growth | None = None
    initiation: Initiation | None = None
    revisit: bool = False
    distance_tolerance: Positive | None = None
    clock_tolerance: Positive | None = None
    draws: Count = 1000

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.limit and self.pipe:
            raise mistake("cannot be given beside a pipe, which sets each pit's limit", "limit")
        return self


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
    family: Literal["weibull", "lognormal", "two-weibull", "average"] = "weibull"
    forecast: Forecast | None = None

    @classmethod
    def format_2(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        return {"family": "average"} if given.get("method", "collapsed") == "collapsed" else {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.family != "weibull" and self.method != "collapsed":
            raise mistake(f"is {self.family!r}, which needs `method` to be 'collapsed'", "family")
        if self.forecast and self.outage is not None:
            raise mistake("cannot be given with a forecast, which uses every outage", "outage")
        for name, own in self.outages.items():
            if not self.forecast and (keys := sorted({"time", "repair_depth"} & {*own.given()})):
                raise mistake("is used only by a forecast", "outages", name, keys[0])
        return self
