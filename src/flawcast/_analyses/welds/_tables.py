"""The tables of a system of welds."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.welds._correlation import CAVEAT
from flawcast._analyses.welds._run import Part
from flawcast._report import Column, Table
from flawcast.markov import describe

_SEGMENT = {"segment": Column("Segment", "text")}
_RISK = _SEGMENT | {
    "welds": Column("Welds", "integer"),
    "consequence": Column("Consequence"),
    "inspections": Column("Inspections in years", "text"),
    "cost": Column("Cost", "money"),
    "failed_at_end": Column("One weld fails", "probability"),
    "leak_at_end": Column("By a leak", "probability"),
    "break_at_end": Column("By a break", "probability"),
    "break_consequence": Column("Consequence of a break"),
    "lifetime_risk": Column("Lifetime risk"),
    "share": Column("Share", "share"),
    "yearly_risk": Column("Mean yearly risk", brief=False),
    "resolved": Column("Resolved by the runs", "flag", brief=False),
}
_SCHEDULES = _SEGMENT | {
    "schedule": Column("Inspections in years", "text"),
    "pathwise": Column("Pathwise", "probability"),
    "pathwise_low": Column("95 % from", "probability"),
    "pathwise_high": Column("95 % to", "probability"),
    "leak": Column("Leak", "probability"),
    "break": Column("Break", "probability"),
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
_CORRELATIONS = {
    "correlation": Column("Correlation", "exact"),
    "present": Column("Risk, present programme"),
    "peak_yearly": Column("Its highest yearly risk"),
    "best": Column("Risk, best programme"),
}
_DRIVERS = _SEGMENT | {
    "input": Column("Input", "text"),
    "importance": Column("Importance", "share"),
    "median": Column("Median"),
    "at_failure": Column("Typical of a failure"),
    "shift": Column("Mean normal score among failures", brief=False),
}
_INITIATION = _SEGMENT | {
    "found": Column("Cracks found", "integer"),
    "prior": Column("Prior mean", "probability"),
    "posterior": Column("Mean given the record", "probability"),
    "low": Column("90 % from", "probability"),
    "high": Column("90 % to", "probability"),
}
_UNRESOLVED = "A failure or a break that no run shows counts at its upper bound."


def tabulate(builder: AnalysisBuilder, parts: dict[str, Part], risk: Any, best: Any) -> None:
    """The programmes, the schedules that were compared, and the best years."""

    def worded(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(inspections=[describe(x, risk.years) for x in table["inspections"]])

    note = "" if risk.resolved else _UNRESOLVED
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
        "The pathwise answer follows each run. The chain forgets how fast a crack has grown, and "
        "takes misses as independent, so rely on the pathwise answer where they differ.",
        ranked=True,
    )
    if frontiers := {p.segment.name: p.frontier.table() for p in ranked if p.frontier}:
        table = worded(pd.concat(frontiers, names=["segment"]))
        builder.tables["best"] = Table.of(table, "Best years to inspect", _BEST, ranked=True)


def correlations(risks: Mapping[float, Mapping[str, Any]]) -> Table:
    """Each programme's risk at each illustrative correlation."""
    rows = [
        {"correlation": correlation, "peak_yearly": each["present"].yearly.max()}
        | {name: risk.lifetime for name, risk in each.items()}
        for correlation, each in risks.items()
    ]
    note = (
        "At 0 the misses of one crack are independent. The higher the correlation, the more a "
        f"crack that was missed once tends to be missed again. {CAVEAT}"
    )
    if not all(risk.resolved for each in risks.values() for risk in each.values()):
        note += f" {_UNRESOLVED}"
    frame = pd.DataFrame(rows).set_index("correlation")
    return Table.of(frame, "Risk at other correlations of misses", _CORRELATIONS, note)


def drivers(found: Mapping[str, Any]) -> Table:
    """Each segment's random inputs, by their importance."""
    frame = pd.concat({name: each.table() for name, each in found.items()}, names=["segment"])
    note = "Under the present programme. The importance factors of a segment sum to 100 %."
    return Table.of(frame, "What drives failure", _DRIVERS, note, ranked=True)


def initiation(parts: Mapping[str, Part], years: int) -> Table | None:
    """The uncertain probabilities of initiation, before and after the record."""
    rows = []
    for name, part in parts.items():
        answer = part.check.answers["pathwise"][part.schedule_name(years)]
        if (interval := answer.initiation_interval) and part.history:
            values = (
                len(list(part.history.found)),
                part.check.pathwise.initiation,
                answer.initiation,
            )
            rows.append(dict(zip(_INITIATION, (name, *values, *interval), strict=True)))
    if not rows:
        return None
    frame = pd.DataFrame(rows).set_index("segment")
    return Table.of(frame, "Yearly probability of initiation", _INITIATION)
