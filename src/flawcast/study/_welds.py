"""A study's analysis of a system of cracking welds."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import flawcast as fc
from flawcast import _checks, _format
from flawcast._errors import InputError
from flawcast._format import counted, listing, number, percent
from flawcast._report import Column, Decision, Table
from flawcast.markov._paths import origin
from flawcast.markov._schedules import describe
from flawcast.study import _figures, _keys, _laws, _schema
from flawcast.study._draft import Draft, about
from flawcast.study._figures import Drawing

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


@dataclass(frozen=True)
class _Part:
    segment: Any
    inspections: tuple[int, ...]
    paths: Any
    check: Any
    frontier: Any


def analyse(draft: Draft, keys: _schema.Welds) -> None:
    """The risk under the present programme, and under the best one within any budget."""
    draft.assumptions["Model"] = (
        "A weld cracks at a constant yearly chance, and fails when the crack is through. An "
        "inspection that finds a crack returns the weld to sound. Risk is expected failures times "
        f"their consequence, by the {keys.method} method."
    )
    outages = None if keys.outages is None else _years(keys.outages, keys.years)
    parts: dict[str, _Part] = {}
    curves: dict[str | None, Any] = {}
    for name, segment in keys.segments.items():
        with about(f"segment {name}"):
            parts[name] = _part(draft, keys, name, segment, outages, curves)
        draft.progress(0.7 * len(parts) / len(keys.segments))
    steps = _steps(parts)
    system = fc.markov.System([part.segment for part in parts.values()], keys.years)
    risk = system.risk({name: part.inspections for name, part in parts.items()})
    best = None
    if keys.budget is not None:
        best = system.allocate(keys.budget, outages=outages, up_to=keys.best, threads=draft.threads)
    _doubt(draft, parts, best)

    top = parts[risk.table().index[0]]
    draft.decisions.append(_decision(keys, risk, best, steps))
    draft.headline |= {"risk": risk.lifetime, "cost": risk.cost}
    if best is not None:
        draft.headline |= {"best_risk": best.risk.lifetime, "best_cost": best.risk.cost}
    draft.details |= {
        "risk": risk,
        "allocation": best,
        "segments": {name: part.check for name, part in parts.items()},
    }
    _tabulate(draft, parts, risk, best)
    drawings = _figures.cracks(top.paths, top.check, top.frontier)
    draft.drawings += [
        replace(drawing, caption=f"{top.segment.name}. {drawing.caption}")
        for drawing in (drawings["cumulative"], drawings.get("best", drawings["paths"]))
    ]
    if len(parts) > 3:
        caption = "The segments with the highest risk under the present programme."
        draft.drawings.append(Drawing(caption, partial(fc.plot.markov.ranking, risk)))


def _steps(parts: dict[str, _Part]) -> str:
    """What the segments' time is counted in. Risks add up only if they agree."""
    found = {origin(part.paths, None).steps: name for name, part in parts.items()}
    if len(found) > 1:
        counts = listing(f"{name} in {steps}" for steps, name in found.items())
        raise InputError(f"segments must share their unit of time, but have {counts}")
    return next(iter(found))


def _years(schedule: Any, years: int) -> tuple[int, ...]:
    if isinstance(schedule, list):
        return tuple(sorted(schedule))
    first = schedule.every if schedule.first is None else schedule.first
    last = years if schedule.last is None else min(schedule.last, years)
    _checks.integer("the first year of a schedule", first, at_most=last)
    return tuple(range(first, _checks.integer("years", last, at_most=10**6) + 1, schedule.every))


def _part(
    draft: Draft,
    system: _schema.Welds,
    name: str,
    keys: _schema.Segment,
    outages: tuple[int, ...] | None,
    curves: dict[str | None, Any],
) -> _Part:
    paths, source = _paths(draft, system, keys)
    if keys.pod is None and paths.unit not in curves:
        if curves and getattr(system.pod, "unit", "fitted") is None:
            raise InputError("the segments' units of depth differ, so the shared pod needs a unit")
        curves[paths.unit] = draft.pod(system.pod, paths.unit)
    own = keys.pod and draft.pod(keys.pod, paths.unit, f"Probability of detection in {name}")
    pod = own or curves[paths.unit]
    inspections = _years(keys.inspections, system.years)
    compared = [(), inspections, *(_years(each, system.years) for each in system.compare)]
    shared = {"years": system.years, "start": keys.start, "threads": draft.threads}
    edges = _laws.edges(keys.edges, keys.wall, paths)
    check = fc.markov.cross_check(
        paths,
        list(dict.fromkeys(compared)),
        pod,
        edges=edges,
        initiation=keys.initiation or 0.0,
        breaks=keys.breaks,
        resamples=system.resamples,
        seed=draft.seed,
        **shared,
    )
    model, frontier = getattr(check, system.method), None
    if system.best and check.answers[system.method]["none"].resolved:
        frontier = model.frontier(system.best, pod, outages=outages, **shared)
    draft.assumptions[f"Segment {name}"] = (
        f"{source} It starts {keys.start}, and cracks with a yearly chance of "
        f"{keys.initiation or 0:g}. The chain's states part at {_format.setting(edges)}."
    )
    segment = fc.markov.Segment(
        name, model, keys.count, keys.consequence, pod, cost=keys.cost, start=keys.start
    )
    return _Part(segment, inspections, paths, check, frontier)


def _paths(draft: Draft, system: _schema.Welds, keys: _schema.Segment) -> tuple[Any, str]:
    """The crack paths, and words for where they come from."""
    if keys.weld is None:
        paths = draft.read(fc.read_paths, str(keys.paths), keys.read)
        return paths, f"{counted(len(paths), 'crack path')} from {keys.paths}."
    if isinstance(keys.weld, str):
        weld = _laws.weld_in_file(keys.weld, content := draft.content(keys.weld))
        stated = _keys.parsed(keys.weld, content)
    else:
        weld, stated = _laws.weld(keys.weld), keys.weld.model_dump(exclude_unset=True)
    paths = fc.cracking.simulate(
        weld, system.runs, system.years, seed=draft.seed, threads=draft.threads
    )
    return paths, f"{counted(system.runs, 'simulated crack')}: {_format.setting(stated)}."


def _doubt(draft: Draft, parts: dict[str, _Part], best: Any) -> None:
    """Keeps each warning once, after the names of the segments that it concerns."""
    concerned: dict[str, tuple[Any, dict[str, None]]] = {}
    for name, part in parts.items():
        doubts = [*part.check.warnings, *(part.frontier.warnings if part.frontier else ())]
        doubts += best.risk._shares[name].answer.warnings if best else ()
        for doubt in doubts:
            concerned.setdefault(str(doubt), (doubt, {}))[1][name] = None
    for doubt, names in concerned.values():
        draft.doubt([doubt], ", ".join(names))


def _decision(keys: _schema.Welds, risk: Any, best: Any, steps: str) -> Decision:
    table, limit = risk.table(), keys.risk_limit
    at_most = "" if risk.resolved else "at most "
    words = (
        f"Under the present programme the risk from {counted(table['welds'].sum(), 'weld')} is "
        f"{at_most}{number(risk.lifetime, 2)} over {keys.years} {steps}."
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
    if limit is not None:
        if (over := np.flatnonzero(known > limit)).size:
            level, action = "act" if over[0] <= 1 else "plan", "Inspect more, or mitigate."
            when += f". It first passes the limit of {number(limit, 2)} in year {over[0]}"
        elif known[peak] + slack > limit:
            action = "Use more runs, to tell whether the risk is within the limit."
        else:
            level, action = "accept", "Keep the present programme."
            when += f", within the limit of {number(limit, 2)}"
    if best is not None:
        action = _advice(risk, best, limit)
    if steps != "years":
        when += f". Years here are {steps}"
    return Decision(level, words, f"{when}.", action)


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


def _tabulate(draft: Draft, parts: dict[str, _Part], risk: Any, best: Any) -> None:
    def worded(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(inspections=[describe(x, risk.years) for x in table["inspections"]])

    note = "" if risk.resolved else "A segment in which no run fails counts at its upper bound."
    draft.tables["risk"] = Table.of(worded(risk.table()), "Present programme", _RISK, note, True)
    if best is not None:
        standing = "It is proven best." if best.proven else "It is the best found, not proven best."
        title = f"Best programme within a budget of {_format.money(best.budget)}"
        draft.tables["allocation"] = Table.of(worded(best.table()), title, _RISK, standing, True)
    ranked = [parts[name] for name in risk.table().index]
    checks = {part.segment.name: part.check.table() for part in ranked}
    draft.tables["schedules"] = Table.of(
        pd.concat(checks, names=["segment"]),
        "One weld's probability of failure",
        _SCHEDULES,
        "The pathwise answer follows each run. The chain forgets how fast a crack has grown, so "
        "rely on the pathwise answer where they differ.",
        ranked=True,
    )
    if frontiers := {p.segment.name: p.frontier.table() for p in ranked if p.frontier}:
        table = worded(pd.concat(frontiers, names=["segment"]))
        draft.tables["best"] = Table.of(table, "Best years to inspect", _BEST, ranked=True)
