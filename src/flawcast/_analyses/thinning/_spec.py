"""The keys of a thinning analysis."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from flawcast._analyses.inputs import Distribution, Files, RandomSize, Read, ReadReadings
from flawcast._analyses.keys import (
    Chance,
    Keys,
    NotNegative,
    Positive,
    Section,
    Text,
    Whole,
    mistake,
    or_table,
)
from flawcast._analyses.sizing import Error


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


class Spec(Section):
    file: Files
    read: ReadReadings | None = None
    initial: RandomSize | None = None
    limit: NotNegative | None = None
    error: Error | None = None
    family: Literal["lognormal", "gamma", "weibull", "normal"] = "lognormal"
    rate: Distribution | None = None
    predicted: Annotated[Positive | Predicted, or_table(Predicted)] | None = None
    age: NotNegative | None = None
    horizon: NotNegative | None = None
    probability_limit: Chance = 0.05
    cap: Positive | None = None
    limit_required: bool = True
    forecasts: Whole = 5

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._needs("rate", "error")
        if self.rate and "family" in self.model_fields_set:
            raise mistake("is for a fitted rate, but `rate` gives a known one", "family")
        return self
