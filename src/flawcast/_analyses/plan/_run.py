"""Builds the groups, and works out their replacements, costs and inspections."""

from dataclasses import dataclass, replace
from typing import Any

import flawcast as fc
from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.inputs import random, series
from flawcast._analyses.keys import about
from flawcast._analyses.plan._spec import Group, Spec
from flawcast._analyses.sizing import error_model
from flawcast._errors import InputError
from flawcast._format import counted, listing
from flawcast.planning import year_of


@dataclass(frozen=True)
class Outcome:
    """The parts that need a price are None without it."""

    spec: Spec
    seed: int
    plan: Any
    schedule: Any
    economics: Any = None
    cost: Any = None
    refurbishment: Any = None
    inspections: Any = None


def run(spec: Spec, builder: AnalysisBuilder) -> Outcome:
    """The plan, and as much of its economics as the prices allow."""
    groups = []
    for name, keys in spec.groups.items():
        with about(f"groups.{name}"):
            groups.append(_group(builder, name, keys))
    assessed = [group.population for group in groups if hasattr(group.population, "readings")]
    if len(units := sorted({each.readings.time_unit for each in assessed} - {None})) > 1:
        raise InputError(f"groups share one calendar, but have ages in {listing(units)}")
    calendar = fc.planning.Calendar(**{"age": groups[0]._inspected, **spec.calendar.given()})
    plan = fc.planning.replacements(
        groups, _outages(spec.outages), spec.until, calendar, threads=builder.threads
    )
    inherited = {str(warning) for each in assessed for warning in each.warnings}
    builder.warn(warning for warning in plan.warnings if str(warning) not in inherited)
    builder.assumptions |= {
        "Calendar": f"Age {calendar.age:g} in {calendar.year:g}, and {calendar.capacity:g} more "
        f"each year. The last outage provides up to {plan.until:g}.",
        "Replacement": "A replaced component does not thin again.",
    }
    outcome = Outcome(spec, builder.seed, plan, plan.schedule(spec.probability_limit))
    builder.progress(0.4)
    return _with_costs(outcome, builder, {each.readings.unit for each in assessed} - {None})


def _outages(keys: Any) -> list[Any]:
    if isinstance(keys, list):
        return keys
    first, last = year_of("outages.first", keys.first), year_of("outages.last", keys.last)
    return series("outages", first, last, keys.every)


def _group(builder: AnalysisBuilder, name: str, keys: Group) -> Any:
    limit, initial = keys.limit, random(keys.initial)
    population: Any
    if keys.thinning is None:
        population, initial = fc.thinning.Model(random(keys.rate), initial, keys.error), None
        origin = _format.setting(keys.model_dump(include={"rate", "initial", "limit", "predicted"}))
    else:
        source = builder.earlier["thinning", keys.thinning]
        if source.outcome is None:
            raise InputError(f"it rests on {source.title}, which failed")
        population = source.outcome.assessment
        limit = source.outcome.limit if limit is None else limit
        origin = f"the forecasts of {source.title}"
        origin += f", with a limit of {limit:g}" if isinstance(limit, float) else ""
    more = keys.given("thinning", "rate", "limit", "initial", "error")
    group = fc.planning.Group(name, population, limit=limit, initial=initial, **more)
    builder.assumptions[f"Group {name}"] = (
        f"{counted(group.count, 'component')}, {len(group.components):,} of them named, in service "
        f"from age {group.installed:g}: {origin}."
    )
    return group


def _with_costs(outcome: Outcome, builder: AnalysisBuilder, units: set[str]) -> Outcome:
    """``units`` are those of the groups' readings."""
    spec = outcome.spec
    if spec.unit_cost is None:
        return outcome
    economics = outcome.plan.economics(
        spec.unit_cost,
        spec.discount,
        spec.end,
        base=spec.base,
        inspection_cost=spec.inspection_cost,
        inspection_cost_after=spec.inspection_cost_after,
    )
    found = {"economics": economics, "cost": economics.cost(seed=builder.seed)}
    if spec.refurbishment_cost is not None:
        found["refurbishment"] = economics.refurbish(spec.refurbishment_cost)
    if spec.penalty is not None:
        error = None
        if spec.error is not None:
            if len(units) > 1:
                raise InputError(f"error cannot serve walls in both {listing(sorted(units))}")
            unit = next(iter(units), None)
            error = error_model(spec.error, unit, builder, "Sizing error of a new reading")
        found["inspections"] = economics.inspections(spec.penalty, error=error)
    return replace(outcome, **found)
