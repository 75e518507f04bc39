"""Grows or reads each segment's cracks, and compares schedules of inspection on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import flawcast as fc
from flawcast import _checks, _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.inputs import Distribution, random
from flawcast._analyses.keys import OptionError, about
from flawcast._analyses.pod import pod_curve
from flawcast._analyses.toml import parsed
from flawcast._analyses.welds._spec import Segment, Spec
from flawcast._analyses.welds._weld import weld, weld_in_file
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast._warnings import FlawcastWarning, ModelWarning
from flawcast.markov import describe, origin, runs_of
from flawcast.pod import checked

_DEFAULT_EDGES = (0, 1, 2, 3, 5, 7, 10, 20, 25)
_DEFAULT_YEARS = 60


_SOLUTIONS = {
    "plate": "K is Newman and Raju's, for a plate.",
    "pipe": "K is from fits to Chapuliot's table for a pipe.",
}


class PodUnitError(InputError):
    """The POD curve and the paths have different units of depth."""


@dataclass(frozen=True)
class Part:
    """One segment's results. ``inspections`` are the present programme's years ahead. There is no
    frontier where no run fails."""

    segment: "fc.markov.Segment"
    inspections: tuple[int, ...]
    history: "fc.markov.History | None"
    paths: Any
    check: "fc.markov.CrossCheck"
    frontier: "fc.markov.Frontier | None"
    states_correlation: bool

    @property
    def is_pipe(self) -> bool:
        return origin(self.paths, None).pipe

    @property
    def warnings(self) -> list[FlawcastWarning]:
        found = [*self.check.warnings, *(self.frontier.warnings if self.frontier else ())]
        return found + self.unstated_correlation()

    def unstated_correlation(self) -> list[FlawcastWarning]:
        message = (
            "no correlation of misses is stated, so they are taken as independent. With the pipe "
            "solution and repeated inspections that can understate failure a hundredfold"
        )
        return [ModelWarning(message)] if self.is_pipe and not self.states_correlation else []

    def schedule_name(self, years: int) -> str:
        """The present programme's name among the answers of ``check``."""
        return describe(self.inspections, years)

    def sensitivity(self, schedule: str) -> "fc.markov.Sensitivity | None":
        """What drives failure under a schedule of ``check``, if importance sampling shows it."""
        answer = self.check.answers["pathwise"][schedule]
        if not (self._has_weighted_inputs and answer.failed_at_end > 0):
            return None
        pod, start = self.segment.pod, self.segment.start
        return self.check.pathwise.sensitivity(
            answer.years, answer.planned, pod, start=start, history=self.history
        )

    @property
    def _has_weighted_inputs(self) -> bool:
        return getattr(self.paths, "weights", None) is not None and bool(self.paths.drawn)


@dataclass(frozen=True)
class Outcome:
    spec: Spec
    years: int
    outages: tuple[int, ...] | None
    parts: dict[str, Part]


def run(spec: Spec, builder: AnalysisBuilder) -> Outcome:
    """Each segment's probability of failure under each schedule, and its best years."""
    parts: dict[str, Part] = {}
    curves: dict[str | None, Any] = {}
    years = spec.years

    def progress(fraction: float) -> None:
        builder.progress((len(parts) + fraction) / len(spec.segments))

    for name, keys in spec.segments.items():
        with about(f"segment {name}" if len(spec.segments) > 1 else ""):
            paths, source = _paths(builder, spec, keys, lambda done: progress(done / 3))
            years = runs_of(paths).depths.shape[1] - 1 if years == "paths" else years
            pod = _pod(builder, spec, name, paths.unit, curves)
            parts[name] = _part(builder, spec, name, paths, pod, years, progress)
        history = parts[name].history
        record = f" The record shows {history._describe()}." if history else ""
        builder.assumptions[f"Segment {name}"] = (
            f"{source} It starts {keys.start}, and cracks with a yearly chance of "
            f"{_initiation(keys)}.{record} The chain's states have edges at "
            f"{_format.setting(_edges(keys, paths))}."
        )
    assert isinstance(years, int)
    return Outcome(spec, years, _outages(spec, years), parts)


def _initiation(keys: Segment) -> str:
    if not isinstance(keys.initiation, Distribution):
        return f"{keys.initiation or 0:g}"
    mean, stated = random(keys.initiation).mean(), _format.setting(keys.initiation.given())
    return f"{mean:.3g} on average before any record ({stated})"


def _outages(spec: Spec, years: int) -> tuple[int, ...] | None:
    return None if spec.outages is None else _years(spec.outages, years)


def _years(schedule: Any, years: int) -> tuple[int, ...]:
    if isinstance(schedule, list):
        return tuple(sorted(schedule))
    first = schedule.every if schedule.first is None else schedule.first
    last = years if schedule.last is None else min(schedule.last, years)
    if not schedule.optional:
        _checks.integer("the first year of a schedule", first, at_most=last)
    return tuple(range(first, _checks.integer("years", last, at_most=10**6) + 1, schedule.every))


def _pod(
    builder: AnalysisBuilder, spec: Spec, name: str, unit: str | None, shared: dict[str | None, Any]
) -> Any:
    """A segment's own curve, or the system's. ``shared`` keeps that one for each unit of depth."""
    if own := spec.segments[name].pod:
        return pod_curve(own, unit, builder, f"Probability of detection in {name}")
    if unit not in shared:
        if shared and getattr(spec.pod, "unit", "fitted") is None:
            raise InputError("the segments' units of depth differ, so the shared pod needs a unit")
        shared[unit] = pod_curve(spec.pod, unit, builder)
        try:
            checked("pod", shared[unit], unit)
        except InputError as error:
            raise PodUnitError(str(error)) from None
    return shared[unit]


def _part(
    builder: AnalysisBuilder,
    spec: Spec,
    name: str,
    paths: Any,
    pod: Any,
    years: int,
    progress: Callable[[float], None],
) -> Part:
    keys = spec.segments[name]
    history, compared = _schedules(spec, keys, years)
    correlation = spec.correlation_of(keys)
    shared: dict[str, Any] = {"years": years, "start": keys.start, "threads": builder.threads}
    check = fc.markov.cross_check(
        paths,
        list(dict.fromkeys(compared)),
        pod,
        edges=_edges(keys, paths),
        initiation=random(keys.initiation) or 0.0,
        miss_correlation=correlation or 0.0,
        history=history,
        breaks=keys.breaks,
        resamples=spec.resamples,
        seed=builder.seed,
        progress=lambda done: progress((1 + done) / 3),
        **shared,
    )
    model, frontier = getattr(check, spec.method), None
    # A chain has any finds in its initiation already.
    own = replace(history, found=()) if history and spec.method == "chain" else history
    if spec.best is not None and check.answers[spec.method]["none"].resolved:
        shared |= {"outages": _outages(spec, years), "progress": lambda x: progress((2 + x) / 3)}
        frontier = model.frontier(spec.best, pod, history=own, **shared)
    segment = fc.markov.Segment(
        name,
        model,
        keys.count,
        keys.consequence,
        pod,
        cost=keys.cost,
        start=keys.start,
        break_consequence=keys.break_consequence,
        history=own,
    )
    return Part(segment, compared[1], history, paths, check, frontier, correlation is not None)


def _schedules(
    spec: Spec, keys: Segment, years: int
) -> tuple["fc.markov.History | None", list[tuple[int, ...]]]:
    """A segment's record, and the years ahead of: none, its present programme, and the others."""
    present, now = _years(keys.inspections, years), spec.clean_until
    schedules = [(), present, *(_years(each, years) for each in spec.compare)]
    if now is None:
        return None, schedules
    if now >= years:
        raise OptionError(f"`clean_until` is {now}, but must be before the horizon, year {years}")
    past = [year for year in present if year <= now]
    listed = (year for each in spec.compare if isinstance(each, list) for year in each)
    if stray := [year for year in listed if year <= now and year not in past]:
        raise OptionError(f"`compare` has year {stray[0]}, which is past, but not in `inspections`")
    history = fc.markov.History(now, past, welds=keys.count, found=keys.found or ())
    return history, [tuple(year for year in each if year > now) for each in schedules]


def _edges(keys: Segment, paths: Any) -> list[float]:
    """The depths between a chain's states. The default ones are scaled to the wall."""
    if keys.edges is not None:
        if keys.wall not in (None, keys.edges[-1]):
            raise OptionError(
                f"`wall` is {keys.wall:g}, but the last of `edges` is {keys.edges[-1]:g}"
            )
        return keys.edges
    wall = keys.wall or paths.weld.wall_mm
    return [*(edge * wall / _DEFAULT_EDGES[-1] for edge in _DEFAULT_EDGES[:-1]), wall]


def _paths(
    builder: AnalysisBuilder, spec: Spec, keys: Segment, progress: Callable[[float], None]
) -> tuple[Any, str]:
    """The crack paths, and words for where they come from."""
    if keys.weld is None:
        wall = keys.edges[-1] if keys.edges else keys.wall
        paths = builder.read(fc.read_paths, str(keys.paths), keys.read, wall=wall)
        return paths, f"{counted(len(paths), 'crack path')} from {keys.paths}."
    if isinstance(keys.weld, str):
        content = builder.content(keys.weld)
        model = weld_in_file(keys.weld, content, builder.study_format, keys.solution)
        stated = parsed(keys.weld, content)
    else:
        model, stated = weld(keys.weld, keys.solution), keys.weld.model_dump(exclude_unset=True)
    years = _DEFAULT_YEARS if spec.years == "paths" else spec.years
    paths = fc.cracking.simulate(
        model,
        spec.runs,
        years,
        seed=builder.seed,
        threads=builder.threads,
        progress=progress,
        sampling=spec.sampling,
    )
    cracks = counted(spec.runs, "simulated crack")
    cracks += ", by importance sampling" * (spec.sampling == "importance")
    stated.pop("solution", None)
    return paths, f"{cracks}: {_format.setting(stated)}. {_SOLUTIONS[model.solution]}"
