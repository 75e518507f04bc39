"""The keys of a plan."""

import datetime
from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from flawcast._analyses.inputs import Distribution, RandomSize
from flawcast._analyses.keys import (
    Chance,
    Count,
    Keys,
    NotNegative,
    Positive,
    Section,
    Text,
    mistake,
    nearest,
    or_table,
)
from flawcast._analyses.sizing import Error

_When = float | datetime.date
_Discount = Annotated[float, Field(ge=0, lt=1)]
_Price = NotNegative | dict[str, NotNegative]


class Calendar(Keys):
    year: _When
    age: NotNegative | None = None
    capacity: Positive = 1.0


class Series(Keys):
    first: _When
    last: _When
    every: Positive


class Group(Keys):
    thinning: Text | None = None
    rate: Distribution | None = None
    count: Count | None = None
    limit: NotNegative | None = None
    components: list[str] | None = None
    initial: RandomSize | None = None
    predicted: Positive | None = None
    installed: NotNegative = 0.0
    error: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("thinning", "rate")
        for key, other in (("rate", "count"), ("rate", "limit"), ("components", "thinning")):
            self._needs(key, other)
        self._needs("error", "rate")
        return self


class Sensitivity(Keys):
    rate: list[Positive] | None = None
    discount: list[_Discount] | None = None
    unit_cost: list[NotNegative] | None = None
    refurbishment_cost: list[NotNegative] | None = None


class Spec(Section):
    groups: Annotated[dict[str, Group], Field(min_length=1)]
    calendar: Calendar
    outages: Annotated[list[_When] | Series, or_table(Series)]
    until: _When
    probability_limit: Chance = 0.05
    confidence: Chance = 0.95
    unit_cost: _Price | None = None
    discount: _Discount | None = None
    end: _When | None = None
    base: _When | None = None
    refurbishment_cost: _Price | None = None
    inspection_cost: NotNegative = 0.0
    inspection_cost_after: NotNegative = 0.0
    penalty: _Price | None = None
    inspections: Count = 10
    error: Error | None = None
    sensitivity: Sensitivity | None = None

    def references(self) -> Iterator[tuple[tuple[str, ...], str, str]]:
        for name, group in self.groups.items():
            if group.thinning is not None:
                yield ("groups", name, "thinning"), "thinning", group.thinning

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.calendar.age is None and next(iter(self.groups.values())).thinning is None:
            raise mistake("is missing, and the first group has no readings", "calendar", "age")
        self._needs("unit_cost", "discount")
        for key in ("discount", "end", "base", "refurbishment_cost", "penalty", "sensitivity"):
            self._needs(key, "unit_cost")
        for key in ("inspection_cost", "inspection_cost_after"):
            self._needs(key, "unit_cost")
        if self.inspection_cost_after > self.inspection_cost:
            raise mistake("must not exceed `inspection_cost`", "inspection_cost_after")
        for key in ("inspections", "error"):
            self._needs(key, "penalty")
        for key in ("unit_cost", "refurbishment_cost", "penalty"):
            prices = getattr(self, key)
            for name in prices if isinstance(prices, dict) else ():
                if name not in self.groups:
                    hint = f"is not a group; did you mean {nearest(name, self.groups)!r}?"
                    raise mistake(hint, key, name)
        return self
