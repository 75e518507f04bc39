"""The risk of a system of welds: its decision and its tables."""

from dataclasses import replace
from typing import Any

import numpy as np

import flawcast as fc
from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.welds import _correlation, _tables
from flawcast._analyses.welds._figures import figures
from flawcast._analyses.welds._run import Outcome, Part
from flawcast._analyses.welds._spec import Spec
from flawcast._errors import InputError
from flawcast._format import counted, listing, number, percent
from flawcast._report import Decision, Drawing
from flawcast._warnings import FlawcastWarning, IdentifiabilityWarning, RangeWarning
from flawcast.markov import origin


def report(outcome: Outcome, builder: AnalysisBuilder) -> None:
    """The risk under the present programme, and under the best one within any budget."""
    spec, outages, parts = outcome.spec, outcome.outages, outcome.parts
    builder.assumptions = {"Model": _model(outcome), **builder.assumptions}
    steps = _steps(parts)
    system = fc.markov.System([part.segment for part in parts.values()], outcome.years)
    programmes: dict[str, Any] = {"present": {k: part.inspections for k, part in parts.items()}}
    risk = system.risk(programmes["present"])
    best = None
    if spec.budget is not None:
        best = system.allocate(
            spec.budget, outages=outages, up_to=spec.best, threads=builder.threads
        )
        programmes["best"] = best.programme
    _warn(builder, outcome, best)
    illustrated = _correlation.risks(outcome, programmes) if _correlation.is_shown(outcome) else {}

    top = parts[risk.table().index[0]]
    decision, all_clear = _decision(spec, risk, best, steps)
    if illustrated:
        decision = _beside(decision, illustrated, spec.risk_limit)
    builder.decide(decision, all_clear)
    builder.headline |= {"risk": risk.lifetime, "cost": risk.cost}
    if best is not None:
        builder.headline |= {"best_risk": best.risk.lifetime, "best_cost": best.risk.cost}
    builder.details |= {
        "risk": risk,
        "allocation": best,
        "segments": {name: part.check for name, part in parts.items()},
    }
    _tables.tabulate(builder, parts, risk, best)
    if illustrated:
        first, *rest = builder.tables.items()
        builder.tables = dict([first, ("correlation", _tables.correlations(illustrated)), *rest])
    _explain(builder, outcome, list(risk.table().index))
    drawings = figures(top)
    builder.drawings += [
        replace(drawing, caption=f"{top.segment.name}. {drawing.caption}")
        for drawing in (drawings["cumulative"], drawings.get("best", drawings["paths"]))
    ]
    if len(parts) > 3:
        caption = "The segments with the highest risk under the present programme."
        builder.drawings.append(Drawing.of(caption, "markov.ranking", risk))


def _model(outcome: Outcome) -> str:
    spec, parts = outcome.spec, outcome.parts.values()
    words = "A weld cracks at a constant yearly chance, and fails when the crack is through"
    if any(getattr(part.paths, "broke", None) is not None for part in parts):
        words += ". Where strengths are given that is a leak, and net-section collapse is a break"
    words += (
        ". An inspection that finds a crack returns the weld to sound. Risk is expected failures "
        f"times their consequence, by the {spec.method} method."
    )
    stated = {part.segment.name: f"{part.check.pathwise.miss_correlation:g}" for part in parts}
    if len(values := set(stated.values())) > 1:
        each = listing(f"{value} in {name}" for name, value in stated.items())
        return f"{words} The correlation between one crack's misses is {each}."
    if values == {"0"}:
        return f"{words} A crack's misses at different inspections are independent."
    return f"{words} The correlation between one crack's misses is {values.pop()}."


def _explain(builder: AnalysisBuilder, outcome: Outcome, ranked: list[str]) -> None:
    """What the record says of initiation, and which inputs drive failure."""
    parts = {name: outcome.parts[name] for name in ranked}
    if table := _tables.initiation(parts, outcome.years):
        builder.tables["initiation"] = table
    each = {k: part.sensitivity(part.schedule_name(outcome.years)) for k, part in parts.items()}
    if drivers := {name: found for name, found in each.items() if found is not None}:
        builder.tables["drivers"] = _tables.drivers(drivers)
        builder.details["sensitivity"] = drivers
    for name, found in drivers.items():
        builder.warn(found.warnings[len(found.estimate.warnings) :], name, blocking=False)


def _beside(
    decision: Decision, risks: dict[float, dict[str, Any]], limit: float | None
) -> Decision:
    """Adds the risk at the illustrative correlations, and whether one would pass the limit."""
    present = {correlation: each["present"] for correlation, each in risks.items()}
    at_most = "" if all(risk.resolved for risk in present.values()) else "at most "
    words = (
        f" With a correlation between misses of {listing(f'{each:g}' for each in present)} it "
        f"would be {at_most}{listing(number(risk.lifetime, 2) for risk in present.values())}. "
        f"{_correlation.CAVEAT}"
    )
    over = [key for key, risk in present.items() if limit and _yearly(risk)[0].max() > limit]
    when = decision.when
    if over and decision.level == "accept":
        when += f" With a correlation of {over[0]:g} it would pass the limit."
    return replace(decision, risk=decision.risk + words, when=when)


def _steps(parts: dict[str, Part]) -> str:
    """What the segments' time is counted in. Risks add up only if they agree."""
    found = {origin(part.paths, None).steps: name for name, part in parts.items()}
    if len(found) > 1:
        counts = listing(f"{name} in {steps}" for steps, name in found.items())
        raise InputError(f"segments must share their unit of time, but have {counts}")
    return next(iter(found))


def _warn(builder: AnalysisBuilder, outcome: Outcome, best: Any) -> None:
    """Keeps each warning once, after the names of the segments that it concerns."""
    concerned: dict[str, tuple[FlawcastWarning, dict[str, None]]] = {}
    blocking = set()
    for name, part in outcome.parts.items():
        for warning in [*part.warnings, *(best.risk._shares[name].answer.warnings if best else ())]:
            concerned.setdefault(str(warning), (warning, {}))[1][name] = None
        blocking |= set(map(str, _bearing_on_risk(part, outcome)))
    for message, (warning, names) in concerned.items():
        builder.warn([warning], ", ".join(names), blocking=message in blocking)


def _bearing_on_risk(part: Part, outcome: Outcome) -> list[FlawcastWarning]:
    """The warnings that call the decision into question.

    A pathwise decision needs neither the chain nor the other schedules, and counts an unresolved
    risk at its upper bound. Every crack that fails leaves the range of the stress intensity
    solution on its way through, so that counts only if the pipe itself is outside the range.
    """
    found, name = part.warnings, part.schedule_name(outcome.years)
    if outcome.spec.method == "pathwise":
        answer = part.check.answers["pathwise"][name]
        own = part.check.intervals["pathwise"].get(name, answer).warnings
        found = [w for w in own if answer.resolved or not isinstance(w, IdentifiabilityWarning)]
        found += part.unstated_correlation()
    if part.is_pipe and not part.paths.weld._within_pipe_range:
        return found
    return [warning for warning in found if not isinstance(warning, RangeWarning)]


def _decision(spec: Spec, risk: Any, best: Any, steps: str) -> tuple[Decision, str]:
    table, limit = risk.table(), spec.risk_limit
    at_most = "" if risk.resolved else "at most "
    now = spec.clean_until or 0
    period = f"{steps} {now + 1} to {risk.years}" if now else f"{risk.years} {steps}"
    words = (
        f"Under the present programme the risk from {counted(table['welds'].sum(), 'weld')} is "
        f"{at_most}{number(risk.lifetime, 2)} over {period}."
    )
    if len(table) > 1 and risk.lifetime:
        share = "over 99 %" if table["share"].iloc[0] > 0.99 else percent(table["share"].iloc[0])
        words += f" Segment {table.index[0]} carries {share} of it."
    known, slack = _yearly(risk)
    peak = int(np.argmax(known))
    when = f"The yearly risk is highest in year {peak}, at {number(known[peak], 2)}"
    if slack:
        most = number(known[peak] + slack, 2)
        when = f"The runs do not resolve all of it, but in any year it is below {most}"
    level, action = "inform", "The study sets no limit on risk, and no budget to plan with."
    all_clear = ""
    if limit is not None:
        if (over := np.flatnonzero(known > limit)).size:
            level, action = "act" if over[0] <= now + 1 else "plan", "Inspect more, or mitigate."
            when += f". It first passes the limit of {number(limit, 2)} in year {over[0]}"
        elif known[peak] + slack > limit:
            action = "Use more runs, to tell whether the risk is within the limit."
        else:
            level, action, all_clear = "accept", "", "Keep the present programme."
            when += f", which is not above the limit of {number(limit, 2)}"
    if best is not None:
        action, all_clear = _advice(risk, best, limit), ""
    if steps != "years":
        when += f". Years here are {steps}"
    return Decision(level, words, f"{when}.", action), all_clear


def _yearly(risk: Any) -> tuple[Any, float]:
    """Each year's risk from the resolved segments, and the most that the rest could add to one."""
    known, slack = np.zeros(risk.years + 1), 0.0
    for share in risk._shares.values():
        if share.answer.resolved:
            known += share.yearly
        else:
            slack += share.lifetime
    return known, slack


def _advice(risk: Any, best: Any, limit: float | None) -> str:
    chosen = best.risk if best.risk.lifetime < _yearly(risk)[0].sum() * (1 - 1e-9) else risk
    words = "No programme within the budget is shown to have less risk than the present one."
    if chosen is not risk:
        alike: dict[tuple[int, ...], list[str]] = {}
        for name, years in best.programme.items():
            alike.setdefault(years, []).append(name)
        steps = [
            f"{listing(names)} in year{'s' * (len(years) > 1)} {listing(years, 8)}"
            for years, names in alike.items()
            if years
        ]
        shown = "; ".join(steps) if len(steps) <= 3 else "as the best programme's table shows"
        words = (
            f"For the least risk within the budget, inspect {shown}. That lowers it to "
            f"{'' if chosen.resolved else 'at most '}{number(chosen.lifetime, 2)}, at a cost of "
            f"{_format.money(chosen.cost)} against {_format.money(risk.cost)} now."
        )
    known, slack = _yearly(chosen)
    if limit is not None and known.max() + slack > limit:
        verb = "still passes" if known.max() > limit else "may still pass"
        words += f" The yearly risk {verb} the limit."
    return words
