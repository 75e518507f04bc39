"""The risk of a system of welds: its decision and its tables."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import flawcast as fc
from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.welds._figures import figures
from flawcast._analyses.welds._run import Outcome, Part
from flawcast._analyses.welds._spec import Spec
from flawcast._errors import InputError
from flawcast._format import counted, listing, number, percent
from flawcast._report import Column, Decision, Drawing, Table
from flawcast._warnings import IdentifiabilityWarning, RangeWarning
from flawcast.markov import describe, origin

_SEGMENT = {"segment": Column("Segment", "text")}
_RISK = _SEGMENT | {
    "welds": Column("Welds", "integer"),
    "consequence": Column("Consequence"),
    "inspections": Column("Inspections in years", "text"),
    "cost": Column("Cost", "money"),
    "failed_at_end": Column("One weld fails", "probability"),
    "lifetime_risk": Column("Lifetime risk"),
    "share": Column("Share", "percent"),
    "yearly_risk": Column("Mean yearly risk", brief=False),
    "resolved": Column("Resolved by the runs", "flag", brief=False),
}
_SCHEDULES = _SEGMENT | {
    "schedule": Column("Inspections in years", "text"),
    "pathwise": Column("Pathwise", "probability"),
    "pathwise_low": Column("95 % from", "probability"),
    "pathwise_high": Column("95 % to", "probability"),
    "chain": Column("Markov chain", "probability"),
    "ratio": Column("Chain over pathwise"),
    "upper_bound": Column("Bound if unresolved", "probability"),
    "chain_low": Column("Chain's 95 % interval from", "probability", brief=False),
    "chain_high": Column("Chain's 95 % interval to", "probability", brief=False),
    "pathwise_yearly": Column("Mean yearly, pathwise", "probability", brief=False),
    "chain_yearly": Column("Mean yearly, chain", "probability", brief=False),
}
_BEST = _SEGMENT | {
    "count": Column("Inspections", "integer"),
    "inspections": Column("Best years", "text"),
    "failed_at_end": Column("One weld fails", "probability"),
    "evenly_spaced": Column("If evenly spaced", "probability"),
    "proven": Column("Proven best", "flag"),
}


def report(outcome: Outcome, builder: AnalysisBuilder) -> None:
    """The risk under the present programme, and under the best one within any budget."""
    spec, outages, parts = outcome.spec, outcome.outages, outcome.parts
    model = (
        "A weld cracks at a constant yearly chance, and fails when the crack is through. An "
        "inspection that finds a crack returns the weld to sound. Risk is expected failures times "
        f"their consequence, by the {spec.method} method."
    )
    builder.assumptions = {"Model": model, **builder.assumptions}
    steps = _steps(parts)
    system = fc.markov.System([part.segment for part in parts.values()], outcome.years)
    risk = system.risk({name: part.inspections for name, part in parts.items()})
    best = None
    if spec.budget is not None:
        best = system.allocate(
            spec.budget, outages=outages, up_to=spec.best, threads=builder.threads
        )
    _warn(builder, spec, parts, best)

    top = parts[risk.table().index[0]]
    builder.decide(*_decision(spec, risk, best, steps))
    builder.headline |= {"risk": risk.lifetime, "cost": risk.cost}
    if best is not None:
        builder.headline |= {"best_risk": best.risk.lifetime, "best_cost": best.risk.cost}
    builder.details |= {
        "risk": risk,
        "allocation": best,
        "segments": {name: part.check for name, part in parts.items()},
    }
    _tabulate(builder, parts, risk, best)
    drawings = figures(top)
    builder.drawings += [
        replace(drawing, caption=f"{top.segment.name}. {drawing.caption}")
        for drawing in (drawings["cumulative"], drawings.get("best", drawings["paths"]))
    ]
    if len(parts) > 3:
        caption = "The segments with the highest risk under the present programme."
        builder.drawings.append(Drawing.of(caption, "markov.ranking", risk))


def _steps(parts: dict[str, Part]) -> str:
    """What the segments' time is counted in. Risks add up only if they agree."""
    found = {origin(part.paths, None).steps: name for name, part in parts.items()}
    if len(found) > 1:
        counts = listing(f"{name} in {steps}" for steps, name in found.items())
        raise InputError(f"segments must share their unit of time, but have {counts}")
    return next(iter(found))


def _warn(builder: AnalysisBuilder, spec: Spec, parts: dict[str, Part], best: Any) -> None:
    """Keeps each warning once, after the names of the segments that it concerns."""
    concerned: dict[str, tuple[Any, dict[str, None]]] = {}
    for name, part in parts.items():
        warnings = [*part.check.warnings, *(part.frontier.warnings if part.frontier else ())]
        warnings += best.risk._shares[name].answer.warnings if best else ()
        for warning in warnings:
            concerned.setdefault(str(warning), (warning, {}))[1][name] = None
    for warning, names in concerned.values():
        builder.warn([warning], ", ".join(names), blocking=_bears_on_risk(warning, spec))


def _bears_on_risk(warning: Warning, spec: Spec) -> bool:
    """Whether a warning calls the decision into question.

    The decision counts an unresolved risk at its upper bound, and a pathwise one needs no chain.
    Every crack that fails leaves the range of the stress intensity solution on its way through.
    """
    if isinstance(warning, RangeWarning):
        return False
    if isinstance(warning, IdentifiabilityWarning):
        return spec.method == "chain"
    return spec.method == "chain" or "rely on the pathwise answer" not in str(warning)


def _decision(spec: Spec, risk: Any, best: Any, steps: str) -> tuple[Decision, str]:
    table, limit = risk.table(), spec.risk_limit
    at_most = "" if risk.resolved else "at most "
    words = (
        f"Under the present programme the risk from {counted(table['welds'].sum(), 'weld')} is "
        f"{at_most}{number(risk.lifetime, 2)} over {risk.years} {steps}."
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
            level, action = "act" if over[0] <= 1 else "plan", "Inspect more, or mitigate."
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


def _tabulate(builder: AnalysisBuilder, parts: dict[str, Part], risk: Any, best: Any) -> None:
    def worded(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(inspections=[describe(x, risk.years) for x in table["inspections"]])

    note = "" if risk.resolved else "A segment in which no run fails counts at its upper bound."
    builder.tables["risk"] = Table.of(worded(risk.table()), "Present programme", _RISK, note, True)
    if best is not None:
        standing = "It is proven best." if best.proven else "It is the best found, not proven best."
        title = f"Best programme within a budget of {_format.money(best.budget)}"
        builder.tables["allocation"] = Table.of(worded(best.table()), title, _RISK, standing, True)
    ranked = [parts[name] for name in risk.table().index]
    checks = {part.segment.name: part.check.table() for part in ranked}
    builder.tables["schedules"] = Table.of(
        pd.concat(checks, names=["segment"]),
        "One weld's probability of failure",
        _SCHEDULES,
        "The pathwise answer follows each run. The chain forgets how fast a crack has grown, so "
        "rely on the pathwise answer where they differ.",
        ranked=True,
    )
    if frontiers := {p.segment.name: p.frontier.table() for p in ranked if p.frontier}:
        table = worded(pd.concat(frontiers, names=["segment"]))
        builder.tables["best"] = Table.of(table, "Best years to inspect", _BEST, ranked=True)
