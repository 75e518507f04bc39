"""The keys of a thinning analysis."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from flawcast._analyses.inputs import Distribution, Files, RandomSize, Read, ReadReadings
from flawcast._analyses.keys import (
    Chance,
    Fraction,
    Keys,
    NotNegative,
    Positive,
    Section,
    Share,
    Text,
    Whole,
    mistake,
    or_table,
)
from flawcast._analyses.sizing import Error

_FIELD = ("future_sd", "changes", "initial_sd", "wander_sd", "outage_sd", "power")


def _number_or_estimate(value: Any) -> Any:
    if isinstance(value, str) and value != "estimate":
        raise mistake(f"is {value!r}, but must be a number or 'estimate'")
    return value


_Term = Annotated[NotNegative | Literal["estimate"], BeforeValidator(_number_or_estimate)]
_When = float | datetime.date
_ByName = Positive | dict[str, Positive]


class Predicted(Keys):
    rates: dict[str, Positive] | None = None
    file: Text | None = None
    read: Read | None = None
    model: Literal["kwu-kr"] | None = None
    temperature_k: Positive | None = None
    velocity_m_s: NotNegative | None = None
    ph: NotNegative | None = None
    oxygen_ppb: NotNegative | None = None
    cr_mo_percent: NotNegative | None = None
    geometry: Positive | Text | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("rates", "file")
        for key in ("read", "model"):
            self._needs(key, "file")
        for key in self.given("rates", "file", "read"):
            self._needs(key, "model")
        return self


class Pressure(Keys):
    """A limit that ``fc.thinning.required_wall`` works out."""

    pressure: _ByName
    diameter: _ByName
    allowable_stress: _ByName
    method: Literal["barlow", "b31.3"] = "barlow"
    joint_efficiency: Fraction | None = None
    weld_factor: Fraction | None = None
    y: Share | None = None
    allowance: NotNegative | None = None
    minimum: NotNegative | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.y is not None and self.method != "b31.3":
            raise mistake('is only for method = "b31.3"', "y")
        return self


class Change(Keys):
    at: _When
    factor: Positive


class Spec(Section):
    file: Files
    read: ReadReadings | None = None
    initial: RandomSize | None = None
    limit: Annotated[NotNegative | Pressure, or_table(Pressure)] | None = None
    error: Error | None = None
    family: Literal["lognormal", "gamma", "weibull", "normal"] = "lognormal"
    rate: Distribution | None = None
    predicted: Annotated[Positive | Predicted, or_table(Predicted)] | None = None
    age: NotNegative | None = None
    horizon: NotNegative | None = None
    probability_limit: Chance = 0.05
    cap: Positive | None = None
    limit_required: bool = True
    forecasts: Whole = 4
    backtest: bool = True
    model: Literal["constant", "field"] = "constant"
    future_sd: NotNegative | None = None
    changes: list[Annotated[_When | Change, or_table(Change)]] | None = None
    initial_sd: _Term | None = None
    wander_sd: _Term | None = None
    outage_sd: _Term | None = None
    power: _Term | None = None

    @classmethod
    def format_2(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """The field model, unless the keys call for what only the constant-rate model has."""
        error = given.get("error")
        gev = isinstance(error, dict) and error.get("law") == "gev"
        return {} if gev or "rate" in given else {"model": "field"}

    @property
    def names_model(self) -> bool:
        return "model" in self.model_fields_set

    @property
    def has_gev_error(self) -> bool:
        return getattr(self.error, "law", None) == "gev"

    def field_options(self) -> dict[str, Any]:
        """The field model's options that are given, as ``fc.thinning.fit`` takes them."""
        options = {key: value for key in _FIELD if (value := getattr(self, key)) is not None}
        if any(isinstance(change, Change) for change in self.changes or ()):
            options["changes"] = dict(
                (each.at, each.factor) if isinstance(each, Change) else (each, None)
                for each in options["changes"]
            )
        return options

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._needs("rate", "error")
        if self.rate and "family" in self.model_fields_set:
            raise mistake("is for a fitted rate, but `rate` gives a known one", "family")
        for key in ["model"] if self.model == "field" else self.field_options():
            if self.rate:
                raise mistake("asks for the field model, which cannot take a known `rate`", key)
            if self.has_gev_error:
                raise mistake("asks for the field model, which cannot take a GEV `error`", key)
            if self.names_model and self.model == "constant":
                raise mistake("is an option of the field model, but `model` is constant", key)
        return self
