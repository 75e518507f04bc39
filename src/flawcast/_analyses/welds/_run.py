"""Grows or reads each segment's cracks, and compares schedules of inspection on them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import flawcast as fc
from flawcast import _checks, _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.keys import OptionError, about
from flawcast._analyses.pod import pod_curve
from flawcast._analyses.toml import parsed
from flawcast._analyses.welds._spec import Segment, Spec
from flawcast._analyses.welds._weld import weld, weld_in_file
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast.markov import runs_of

_DEFAULT_EDGES = (0, 1, 2, 3, 5, 7, 10, 20, 25)
_DEFAULT_YEARS = 60


@dataclass(frozen=True)
class Part:
    """One segment's results. It has no frontier where no run fails."""

    segment: "fc.markov.Segment"
    inspections: tuple[int, ...]
    paths: Any
    check: Any
    frontier: Any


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
        builder.assumptions[f"Segment {name}"] = (
            f"{source} It starts {keys.start}, and cracks with a yearly chance of "
            f"{keys.initiation or 0:g}. The chain's states have edges at "
            f"{_format.setting(_edges(keys, paths))}."
        )
    assert isinstance(years, int)
    return Outcome(spec, years, _outages(spec, years), parts)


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
    inspections = _years(keys.inspections, years)
    compared = [(), inspections, *(_years(each, years) for each in spec.compare)]
    shared: dict[str, Any] = {"years": years, "start": keys.start, "threads": builder.threads}
    check = fc.markov.cross_check(
        paths,
        list(dict.fromkeys(compared)),
        pod,
        edges=_edges(keys, paths),
        initiation=keys.initiation or 0.0,
        breaks=keys.breaks,
        resamples=spec.resamples,
        seed=builder.seed,
        progress=lambda done: progress((1 + done) / 3),
        **shared,
    )
    model, frontier = getattr(check, spec.method), None
    if spec.best is not None and check.answers[spec.method]["none"].resolved:
        shared |= {"outages": _outages(spec, years), "progress": lambda x: progress((2 + x) / 3)}
        frontier = model.frontier(spec.best, pod, **shared)
    segment = fc.markov.Segment(
        name, model, keys.count, keys.consequence, pod, cost=keys.cost, start=keys.start
    )
    return Part(segment, inspections, paths, check, frontier)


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
        paths = builder.read(fc.read_paths, str(keys.paths), keys.read)
        return paths, f"{counted(len(paths), 'crack path')} from {keys.paths}."
    if isinstance(keys.weld, str):
        content = builder.content(keys.weld)
        model = weld_in_file(keys.weld, content, builder.study_format)
        stated = parsed(keys.weld, content)
    else:
        model, stated = weld(keys.weld), keys.weld.model_dump(exclude_unset=True)
    years = _DEFAULT_YEARS if spec.years == "paths" else spec.years
    paths = fc.cracking.simulate(
        model, spec.runs, years, seed=builder.seed, threads=builder.threads, progress=progress
    )
    return paths, f"{counted(spec.runs, 'simulated crack')}: {_format.setting(stated)}."
