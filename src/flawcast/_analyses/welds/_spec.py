"""The keys of a system of welds."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from flawcast._analyses.inputs import ReadPaths
from flawcast._analyses.keys import (
    Count,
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
from flawcast._analyses.pod import Pod
from flawcast._analyses.welds._weld import Weld


class Every(Keys):
    every: Count
    first: Whole | None = None
    last: Whole | None = None
    optional: bool | None = None


Schedule = Annotated[list[Whole] | Every, or_table(Every)]


class Segment(Keys):
    weld: Annotated[Text | Weld, or_table(Weld)] | None = None
    paths: Text | None = None
    read: ReadPaths | None = None
    wall: Positive | None = None
    edges: Annotated[list[NotNegative], Field(min_length=2)] | None = None
    breaks: list[Whole] | None = None
    initiation: Share | None = None
    start: Literal["sound", "cracked"] = "sound"
    pod: Pod | None = None
    count: Count = 1
    consequence: NotNegative = 1.0
    cost: Positive = 1.0
    inspections: Schedule = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("weld", "paths")
        self._needs("read", "paths")
        if self.paths and not (self.wall or self.edges):
            raise mistake("needs `wall` or `edges`, to say what depth is a failure")
        if self.start == "sound" and self.initiation is None:
            raise mistake('is missing; give it, or start = "cracked"', "initiation")
        return self


class Spec(Section):
    segments: Annotated[dict[str, Segment], Field(min_length=1)]
    years: Count | Literal["paths"] = 60
    pod: Pod | None = None
    compare: list[Schedule] = Field(default_factory=list)
    outages: Schedule | None = None
    budget: NotNegative | None = None
    best: Whole | None = None
    risk_limit: Positive | None = None
    method: Literal["pathwise", "chain"] = "pathwise"
    runs: Count = 20_000
    resamples: Whole = 200

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, segment in self.segments.items():
            if not (segment.pod or self.pod):
                raise mistake("is missing, here and in the system", "segments", name, "pod")
        return self
