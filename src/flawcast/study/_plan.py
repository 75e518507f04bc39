"""A study's plan: which components to replace when, the spares, the cost, and what to inspect."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

import flawcast as fc
from flawcast import _format
from flawcast._errors import InputError
from flawcast._format import counted, listing, money, percent
from flawcast._report import Column, Decision, Table
from flawcast._warnings import FlawcastWarning
from flawcast.planning._calendar import year_of
from flawcast.planning._derived import labels
from flawcast.study import _figures, _laws, _plan_keys, _schema
from flawcast.study._draft import Draft, about

_NAMED = {
    "component": Column("Component", "text"),
    "group": Column("Group", "text"),
    "count": Column("Count", "integer"),
}
_SCHEDULE = _NAMED | {
    "outage": Column("Replace in", "exact"),
    "probability_at_outage": Column("Past limit by then", "probability"),
    "probability_if_left": Column("If left an outage longer", "probability"),
}
_RANKING = _NAMED | {
    "saving": Column("Saving from one reading", "money"),
    "perfect_saving": Column("From an exact life", "money"),
    "cost": Column("Cost without", "money"),
    "outage": Column("Cheapest outage without", "exact"),
}
_REFURBISHMENT = {
    "year": Column("Year", "exact"),
    "break_even": Column("Pays below a unit cost of", "money"),
    "npv": Column("Present cost at the study's price", "money"),
}
_SENSITIVITY = {
    "rate": Column("Factor on rate", "exact"),
    "discount": Column("Discount", "percent"),
    "unit_cost": Column("Unit cost", "money"),
    "refurbishment_cost": Column("In refurbishment", "money"),
    "replacements": Column("Expected count"),
    "npv": Column("Present cost", "money"),
    "break_even": Column("Break-even unit cost", "money"),
    "break_even_year": Column("Break-even year", "exact", brief=False),
    "best_year": Column("Best year", "exact"),
    "best_npv": Column("Present cost if refurbished", "money", brief=False),
    "saving": Column("Saving by refurbishing", "money"),
}


def analyse(
    draft: Draft,
    keys: _plan_keys.Plan,
    sections: Mapping[str, _schema.Thinning],
    assessments: Mapping[str, Any],
) -> None:
    """``assessments`` has the result of each thinning analysis that did not fail."""
    groups = []
    for name, group in keys.groups.items():
        with about(f"groups.{name}"):
            groups.append(_group(draft, name, group, sections, assessments))
    fitted = [
        group.population.readings for group in groups if hasattr(group.population, "readings")
    ]
    if len(units := sorted({each.time_unit for each in fitted} - {None})) > 1:
        raise InputError(f"groups share one calendar, but have ages in {listing(units)}")
    calendar = fc.planning.Calendar(**keys.calendar.given())
    plan = fc.planning.replacements(
        groups, _outages(keys.outages), keys.until, calendar, threads=draft.threads
    )
    inherited = {str(doubt) for each in assessments.values() for doubt in each.warnings}
    draft.doubt(doubt for doubt in plan.warnings if str(doubt) not in inherited)
    draft.assumptions |= {
        "Calendar": f"Age {calendar.age:g} in {calendar.year:g}, and {calendar.capacity:g} more "
        f"each year. The last outage provides up to {plan.until:g}.",
        "Replacement": "A replaced component does not thin again.",
    }
    _replacements(draft, keys, plan)
    draft.progress(0.4)
    if keys.unit_cost is not None and keys.discount is not None:
        costs = plan.economics(keys.unit_cost, keys.discount, keys.end, base=keys.base)
        _costs(draft, keys, costs)
        if keys.penalty is not None:
            _inspections(draft, keys, costs, {each.unit for each in fitted} - {None})
    _draw(draft, keys, plan)


def _draw(draft: Draft, keys: _plan_keys.Plan, plan: Any) -> None:
    price = keys.refurbishment_cost if isinstance(keys.refurbishment_cost, float) else None
    costs, ranking = map(draft.details.get, ("economics", "inspections"))
    drawings = _figures.plan(plan, costs, price, ranking, draft.seed)
    if ranking is not None:
        del drawings["cost"]  # the decision gives its interval, and four figures fill two rows
    draft.drawings += drawings.values()


def _outages(keys: Any) -> list[Any]:
    if isinstance(keys, list):
        return keys
    first, last = year_of("outages.first", keys.first), year_of("outages.last", keys.last)
    return _laws.series("outages", first, last, keys.every)


def _group(
    draft: Draft,
    name: str,
    keys: _plan_keys.Group,
    sections: Mapping[str, _schema.Thinning],
    assessments: Mapping[str, Any],
) -> Any:
    limit, initial = keys.limit, _laws.random(keys.initial)
    population: Any
    if keys.thinning is None:
        population, initial = fc.thinning.Model(_laws.random(keys.rate), initial), None
        origin = _format.setting(keys.model_dump(include={"rate", "initial", "limit", "predicted"}))
    else:
        title = sections[keys.thinning].title or keys.thinning
        if (population := assessments.get(keys.thinning)) is None:
            raise InputError(f"it rests on {title}, which failed")
        if population.warnings:
            draft.doubt([FlawcastWarning(f"it rests on {title}, whose warnings apply here too")])
        limit = sections[keys.thinning].limit if limit is None else limit
        origin = f"the forecasts of {title}" + (f", with a limit of {limit:g}" if limit else "")
    more = keys.given("thinning", "rate", "limit", "initial")
    group = fc.planning.Group(name, population, limit=limit, initial=initial, **more)
    draft.assumptions[f"Group {name}"] = (
        f"{counted(group.count, 'component')}, {len(group.components):,} of them named, in service "
        f"from age {group.installed:g}: {origin}."
    )
    return group


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(component=labels(rows))


def _in_words(rows: pd.DataFrame) -> str:
    words = [
        f"{counted(count, 'uninspected component')} of {group}" if name is None else name
        for group, name, count in zip(rows["group"], rows["component"], rows["count"], strict=True)
    ]
    return listing(words, 5)


def _replacements(draft: Draft, keys: _plan_keys.Plan, plan: Any) -> None:
    schedule, spares = plan.schedule(keys.probability_limit), plan.spares(keys.confidence)
    expected, sure = plan.expected, percent(keys.confidence)
    frame = pd.DataFrame({"expected": expected.sum(axis=1), "spares": spares["total"]})
    frame["scheduled"] = schedule.counts.sum(axis=1)
    columns = {
        "outage": Column("Outage", "exact"),
        "expected": Column("Expected to be needed", "tenths"),
        "spares": Column(f"Spares, {sure} sure", "integer"),
        "scheduled": Column("Due on today's knowledge", "integer"),
    }
    for name in expected if len(plan.groups) > 1 else ():
        frame[f"expected: {name}"], frame[f"spares: {name}"] = expected[name], spares[name]
        columns[f"expected: {name}"] = Column(f"Expected, {name}", "tenths", len(plan.groups) < 5)
        columns[f"spares: {name}"] = Column(f"Spares, {name}", "integer", brief=False)
    note = (
        "A replacement is needed if the component would reach its limit before the next outage. "
        f"It is due once that chance passes {percent(keys.probability_limit)}. The two differ "
        "because it is not yet known which components thin fastest."
    )
    draft.tables["outages"] = Table.of(frame, "Replacements and spares", columns, note)
    due = schedule.table()
    draft.tables["schedule"] = Table.of(_named(due), "Components due", _SCHEDULE, ranked=True)
    draft.decisions.append(_replacing(keys, plan, due, frame))
    draft.headline |= {"replacements": frame["expected"].sum()}
    draft.details |= {"plan": plan, "schedule": schedule}


def _replacing(keys: _plan_keys.Plan, plan: Any, due: pd.DataFrame, frame: Any) -> Decision:
    limit, expected = percent(keys.probability_limit), frame["expected"]
    risk = (
        f"About {expected.sum():,.0f} of {counted(plan._sizes.sum(), 'component')} will reach the "
        f"wall limit by {plan.until:g} unless they are replaced."
    )
    if due.empty:
        when = f"No single one has a {limit} chance of it by {plan.until:g}."
        return Decision("accept", risk, when, "No replacement is due. Keep inspecting.")
    year = due["outage"].iloc[0]
    first = due[due["outage"] == year].sort_values("count", ascending=False, kind="stable")
    late = due["count"][due["probability_at_outage"] > keys.probability_limit].sum()
    when = f"The first are due at the {year:g} outage."
    if late:
        when = f"By the {year:g} outage, {late:,} will be over a {limit} chance of being past it."
    when += f" The need peaks in {expected.idxmax():g}, at about {expected.max():,.0f}."
    spares = frame["spares"][year]
    action = (
        f"By {year:g}, replace or clear by inspection {counted(first['count'].sum(), 'component')}"
        f": {_in_words(first)}. If only those that need it are replaced, "
        f"{counted(spares, 'spare')} will cover that outage with {percent(keys.confidence)} "
        "probability."
    )
    return Decision("act" if late else "plan", risk, when, action)


def _costs(draft: Draft, keys: _plan_keys.Plan, costs: Any) -> None:
    low, high = costs.cost(seed=draft.seed).interval(0.9)
    even = costs.break_even()
    risk = (
        f"Replacing components as they are needed has a present cost of {money(costs.npv)} "
        f"(90 % interval {money(low)} to {money(high)})."
    )
    when = f"Over the outages before {costs.end:g}, discounted to {costs.base:g}."
    action = (
        f"Replacing them all at once pays only below {money(even.max())} each, at best in "
        f"{even.idxmax():g}."
    )
    level, table = "inform", even.to_frame()
    draft.headline |= {"npv": costs.npv, "break_even": even.max()}
    draft.details["economics"] = costs
    if keys.refurbishment_cost is not None:
        best = draft.details["refurbishment"] = costs.refurbish(keys.refurbishment_cost)
        table["npv"] = best.costs
        draft.headline |= {"refurbishment_year": best.year, "refurbishment_saving": best.saving}
        level, action = "inform", f"Do not refurbish. {action}"
        if best.worthwhile:
            level = "plan"
            action = (
                f"Refurbish in {best.year:g}: replacing them all then, in place of the later "
                f"replacements, costs {money(best.npv)} in all and saves {money(best.saving)}."
            )
    draft.decisions.append(Decision(level, risk, when, action))
    draft.tables["refurbishment"] = Table.of(table, "Refurbishment", _REFURBISHMENT)
    if keys.sensitivity:
        asked = keys.sensitivity.given()
        if isinstance(keys.refurbishment_cost, float):
            asked.setdefault("refurbishment_cost", keys.refurbishment_cost)
        draft.tables["sensitivity"] = Table.of(costs.sweep(**asked), "Sensitivity", _SENSITIVITY)
    prices = keys.model_dump(include={"unit_cost", "refurbishment_cost", "penalty"})
    draft.assumptions["Costs"] = (
        f"For each component: {_format.setting(prices)}. They are discounted at "
        f"{percent(costs.discount)} a year."
    )


def _inspections(draft: Draft, keys: _plan_keys.Plan, costs: Any, units: set[str]) -> None:
    error = None
    if keys.error is not None:
        if len(units) > 1:
            raise InputError(f"error cannot serve walls in both {listing(sorted(units))}")
        unit = next(iter(units), None)
        error = draft.error_law(keys.error, unit, "Sizing error of a new reading")
    ranking = draft.details["inspections"] = costs.inspections(keys.penalty, error=error)
    year, best = costs.plan.outages[0], ranking.best(keys.inspections)
    best = best[best["saving"] > 1e-6 * best["cost"]]
    words = f" No reading in {year:g} is expected to change a decision."
    if len(best):
        words = (
            f" In {year:g}, inspect {_in_words(best)}, for an expected saving of "
            f"{money(best['saving'] @ best['count'])}."
        )
    draft.decisions[0] = replace(draft.decisions[0], action=draft.decisions[0].action + words)
    note = "Amounts are present values for one component."
    title = f"What to inspect in {year:g}"
    draft.tables["inspections"] = Table.of(_named(ranking.table()), title, _RANKING, note, True)
