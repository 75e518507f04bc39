"""The decisions and tables of a plan."""

from dataclasses import replace
from typing import Any

import pandas as pd

from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.plan._figures import figures
from flawcast._analyses.plan._run import Outcome
from flawcast._analyses.plan._spec import Spec
from flawcast._format import counted, listing, money, percent
from flawcast._report import Column, Decision, Table
from flawcast._warnings import FlawcastWarning
from flawcast.planning import labels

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


def report(outcome: Outcome, builder: AnalysisBuilder) -> None:
    """One decision on replacements and inspections, and one on costs if there are prices."""
    for name in dict.fromkeys(group.thinning for group in outcome.spec.groups.values()):
        if name is not None and (source := builder.earlier["thinning", name]).needs_review:
            message = f"it rests on {source.title}, whose warnings apply here too"
            builder.warn([FlawcastWarning(message)])
    decision, drawings = _measured_first(outcome, _replacements(builder, outcome)), figures(outcome)
    if outcome.inspections is not None:
        decision = replace(decision, action=decision.action + _what_to_inspect(outcome))
        del drawings["cost"]  # the decision gives its interval, and four figures fill two rows
    builder.decide(decision, all_clear="No replacement is due." * (decision.level == "accept"))
    if outcome.economics is not None:
        _costs(builder, outcome)
    if (ranking := outcome.inspections) is not None:
        builder.details["inspections"] = ranking
        title = f"What to inspect in {outcome.plan.outages[0]:g}"
        note = "Amounts are present values for one component."
        table = _named(ranking.table())
        builder.tables["inspections"] = Table.of(table, title, _RANKING, note, ranked=True)
    builder.drawings += drawings.values()


def _measured_first(outcome: Outcome, modelled: Decision) -> Decision:
    if not (lines := outcome.schedule._measured_lines()):
        return modelled
    level, when, first = "act" if modelled.level == "act" else "plan", modelled.when, []
    if outcome.plan._measured.any():
        level, when = "act", f"Now, for what was measured. {when}"
        first.append("Measure again or replace what is past its limit, before further service.")
    if short := outcome.schedule._short_at_face_value():
        first.append(f"Measure {listing(short)} again, to settle whether the readings are right.")
    risk, action = " ".join([*lines, modelled.risk]), " ".join([*first, modelled.action])
    return Decision(level, risk, when, action, measured=True)


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(component=labels(rows))


def _in_words(rows: pd.DataFrame) -> str:
    words = [
        f"{counted(count, 'uninspected component')} of {group}" if name is None else name
        for group, name, count in zip(rows["group"], rows["component"], rows["count"], strict=True)
    ]
    return listing(words, 5)


def _replacements(builder: AnalysisBuilder, outcome: Outcome) -> Decision:
    spec, plan, schedule = outcome.spec, outcome.plan, outcome.schedule
    spares = plan.spares(spec.confidence)
    expected, sure = plan.expected, percent(spec.confidence)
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
        f"It is due once that probability passes {percent(spec.probability_limit)}. The two differ "
        "because it is not yet known which components thin fastest."
    )
    builder.tables["outages"] = Table.of(frame, "Replacements and spares", columns, note)
    due = schedule.table()
    builder.tables["schedule"] = Table.of(_named(due), "Components due", _SCHEDULE, ranked=True)
    builder.headline |= {"replacements": frame["expected"].sum()}
    builder.details |= {"plan": plan, "schedule": schedule}
    return _replacing(spec, plan, due, frame)


def _replacing(spec: Spec, plan: Any, due: pd.DataFrame, frame: Any) -> Decision:
    limit, expected = percent(spec.probability_limit), frame["expected"]
    risk = (
        f"About {expected.sum():,.0f} of {counted(plan._sizes.sum(), 'component')} will reach the "
        f"wall limit by {plan.until:g} unless they are replaced."
    )
    if due.empty:
        when = f"No single one has a {limit} chance of it by {plan.until:g}."
        return Decision("accept", risk, when, "Keep inspecting.")
    year = due["outage"].iloc[0]
    first = due[due["outage"] == year].sort_values("count", ascending=False, kind="stable")
    late = due["count"][due["probability_at_outage"] > spec.probability_limit].sum()
    when = f"The first are due at the {year:g} outage."
    if late:
        when = f"By the {year:g} outage, {late:,} will be over a {limit} chance of being past it."
    when += f" The need peaks in {expected.idxmax():g}, at about {expected.max():,.0f}."
    spares = frame["spares"][year]
    action = (
        f"By {year:g}, replace or clear by inspection {counted(first['count'].sum(), 'component')}"
        f": {_in_words(first)}. If only those that need it are replaced, "
        f"{counted(spares, 'spare')} will cover that outage with {percent(spec.confidence)} "
        "probability."
    )
    return Decision("act" if late else "plan", risk, when, action)


def _costs(builder: AnalysisBuilder, outcome: Outcome) -> None:
    spec, costs = outcome.spec, outcome.economics
    low, high = outcome.cost.interval(0.9)
    even = costs.break_even()
    risk = (
        f"Replacing components as they are needed has a present cost of {money(costs.npv)} "
        f"(90 % interval {money(low)} to {money(high)})."
    )
    if costs.inspection_cost:
        risk += f" That includes {money(costs._inspection_npv)} for inspections."
    when = f"Over the outages before {costs.end:g}, discounted to {costs.base:g}."
    action = (
        f"Replacing them all at once pays only below {money(even.max())} each, at best in "
        f"{even.idxmax():g}."
    )
    level, table = "inform", even.to_frame()
    builder.headline |= {"npv": costs.npv, "break_even": even.max()}
    builder.details["economics"] = costs
    if spec.refurbishment_cost is not None:
        best = builder.details["refurbishment"] = outcome.refurbishment
        table["npv"] = best.costs
        builder.headline |= {"refurbishment_year": best.year, "refurbishment_saving": best.saving}
        level, action = "inform", f"Do not refurbish. {action}"
        if best.worthwhile:
            level = "plan"
            action = (
                f"Refurbish in {best.year:g}: replacing them all then, in place of the later "
                f"replacements, costs {money(best.npv)} in all and saves {money(best.saving)}."
            )
        if best.inspection_saving:
            action += f" That counts {money(best.inspection_saving)} of inspections avoided."
    builder.decide(Decision(level, risk, when, action))
    builder.tables["refurbishment"] = Table.of(table, "Refurbishment", _REFURBISHMENT)
    if spec.sensitivity:
        asked = spec.sensitivity.given()
        if isinstance(spec.refurbishment_cost, float):
            asked.setdefault("refurbishment_cost", spec.refurbishment_cost)
        builder.tables["sensitivity"] = Table.of(costs.sweep(**asked), "Sensitivity", _SENSITIVITY)
    prices = spec.model_dump(include={"unit_cost", "refurbishment_cost", "penalty"})
    builder.assumptions["Costs"] = (
        f"For each component: {_format.setting(prices)}. They are discounted at "
        f"{percent(costs.discount)} a year."
    )
    builder.assumptions["Inspections"] = (
        f"They cost {money(costs.inspection_cost)} at each outage, and "
        f"{money(costs.inspection_cost_after)} from a refurbishment on."
        if costs.inspection_cost
        else "Their cost is not counted, so a refurbishment saves more than is shown."
    )


def _what_to_inspect(outcome: Outcome) -> str:
    year, best = outcome.plan.outages[0], outcome.inspections.best(outcome.spec.inspections)
    best = best[best["saving"] > 1e-6 * best["cost"]]
    if best.empty:
        return f" No reading in {year:g} is expected to change a decision."
    saving = money(best["saving"] @ best["count"])
    return f" In {year:g}, inspect {_in_words(best)}, for an expected saving of {saving}."
