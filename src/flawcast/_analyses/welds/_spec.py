"""The keys of a system of welds."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from flawcast._analyses.inputs import Distribution, ReadPaths
from flawcast._analyses.keys import (
    REQUIRED,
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
from flawcast._analyses.welds._weld import Solution, Weld


class Every(Keys):
    every: Count
    first: Whole | None = None
    last: Whole | None = None
    optional: bool | None = None


Schedule = Annotated[list[Whole] | Every, or_table(Every)]
Correlation = Annotated[float, Field(ge=0, le=0.999)]


class Segment(Keys):
    weld: Annotated[Text | Weld, or_table(Weld)] | None = None
    paths: Text | None = None
    read: ReadPaths | None = None
    wall: Positive | None = None
    edges: Annotated[list[NotNegative], Field(min_length=2)] | None = None
    breaks: list[Whole] | None = None
    initiation: Annotated[Share | Distribution, or_table(Distribution)] | None = None
    start: Literal["sound", "cracked"] = "sound"
    pod: Pod | None = None
    count: Count = 1
    consequence: NotNegative = 1.0
    cost: Positive = 1.0
    inspections: Schedule = Field(default_factory=list)
    solution: Solution | None = None
    miss_correlation: Correlation | None = None
    break_consequence: NotNegative | None = None
    found: list[Whole] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("weld", "paths")
        self._needs("read", "paths")
        if self.paths and self.solution:
            raise mistake("applies to a weld that is simulated, not to paths", "solution")
        self._needs("break_consequence", "weld")
        if self.found and not isinstance(self.initiation, Distribution):
            raise mistake("can update only an uncertain `initiation`, not a fixed number", "found")
        if len(self.found or ()) > self.count:
            raise mistake(f"has more cracks than the {self.count} welds of `count`", "found")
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
    sampling: Literal["plain", "importance"] = "plain"
    miss_correlation: Correlation | None = None
    clean_until: Whole | None = None

    @classmethod
    def format_2(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        segments = given.get("segments")
        each_states_it = isinstance(segments, dict) and all(
            isinstance(keys, dict) and "miss_correlation" in keys for keys in segments.values()
        )
        return {"sampling": "importance"} | (
            {} if each_states_it else {"miss_correlation": REQUIRED}
        )

    def correlation_of(self, segment: Segment) -> float | None:
        """A segment's own correlation of misses, or the system's, if either is stated."""
        own = segment.miss_correlation
        return self.miss_correlation if own is None else own

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, segment in self.segments.items():
            if not (segment.pod or self.pod):
                raise mistake("is missing, here and in the system", "segments", name, "pod")
            if segment.found and self.clean_until is None:
                raise mistake("needs `clean_until`, the present year", "segments", name, "found")
            if self.method == "chain" and self.correlation_of(segment):
                raise mistake('is "chain", which cannot follow a `miss_correlation`', "method")
            if self.method == "chain" and segment.break_consequence is not None:
                raise mistake('is "chain", which cannot apply a `break_consequence`', "method")
        return self
