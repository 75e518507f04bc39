"""The decision, tables and assumptions of an analysis of pits."""

from typing import Any

import numpy as np

from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.pits._figures import figures, of_inspection
from flawcast._analyses.pits._run import Outcome
from flawcast._analyses.pits._spec import Spec
from flawcast._format import counted, percent, probability
from flawcast._report import Column, Decision, Table

_OUTAGES = {
    "outage": Column("Outage", "text"),
    "listed": Column("Listed", "integer"),
    "count": Column("Estimated pits", "integer"),
    "count_lower": Column("95 % from", "integer"),
    "count_upper": Column("95 % to", "integer"),
    "max_depth_inspected_95": Column("Deepest, this unit", "percent"),
    "max_depth_95": Column("Deepest, a like unit", "percent"),
    "leak_probability_inspected": Column("Leak, this unit", "probability"),
    "leak_probability": Column("Leak, a like unit", "probability"),
}
_EXCEEDANCE = {
    "depth": Column("True depth beyond", "percent"),
    "count": Column("Pits, listed or not", "integer"),
    "count_lower": Column("95 % from", "integer"),
    "count_upper": Column("95 % to", "integer"),
    "share": Column("Share of all pits", "probability"),
}
_LISTED = {
    "pit": Column("Pit", "text"),
    "reading": Column("Reading", "percent"),
    "median": Column("True depth", "percent"),
    "lower": Column("95 % from", "percent"),
    "upper": Column("95 % to", "percent"),
    "beyond": Column("Beyond the repair depth", "probability"),
}


def report(outcome: Outcome, builder: AnalysisBuilder) -> None:
    """The latest outage decides."""
    spec, listed, outages, latest = outcome.spec, outcome.listed, outcome.outages, outcome.latest
    model = (
        "A Poisson number of pits with Weibull depths, as fractions of the wall. Each outage is "
        "analysed on its own, and no growth after it is forecast."
    )
    sampling = (
        f"{spec.method.capitalize()}, {spec.chains} chains of {spec.draws:,} draws. The first "
        f"outage has seed {builder.seed}, and each later one the next."
    )
    builder.assumptions = {"Model": model, **builder.assumptions, "Sampling": sampling}
    builder.details["outages"] = outages
    if (present := outcome.present) is not outages[latest]:
        builder.warn(present.warnings, f"outage {latest}, old and new pits together")
        builder.details["latest"] = present
    _conclude(builder, spec, present, _names(listed, latest), latest if listed.outages else None)
    _tabulate(builder, spec, outages, present)
    own = of_inspection(present)
    builder.drawings += [own["depths"], figures(outcome).get("counts", own["tail"])]


def _names(listed: Any, latest: str) -> list[str]:
    """What to call each pit of the latest outage: its own name, or its place in the list."""
    rows = np.arange(len(listed))
    rows = rows if listed.outage is None else rows[listed.outage == latest]
    own = [""] * len(rows) if listed.pit is None else listed.pit[rows]
    return [name or f"no. {row + 1}" for name, row in zip(own, rows, strict=True)]


def _conclude(
    builder: AnalysisBuilder, spec: Spec, pits: Any, names: list[str], outage: str | None
) -> None:
    leak, deepest = pits.leak_probability(inspected=True), pits.max_depth(inspected=True).ppf(0.95)
    count = pits.count().ppf(0.5)
    table = pits.listed().assign(pit=names)
    if spec.repair_depth:
        table["beyond"] = (pits.true_depths() > spec.repair_depth).mean(axis=0)
    table = table.sort_values("reading", ascending=False, kind="stable")
    deep = table["pit"][table["reading"] >= (spec.repair_depth or np.inf) - 1e-9]

    risk = (
        f"The unit holds about {counted(count, 'pit')}, of which {len(table):,} are listed. With "
        f"95 % probability the deepest is at most {percent(deepest)} of the wall. The probability "
        f"of a leak is {probability(leak)}"
    )
    leaky = spec.leak_limit is not None and leak > spec.leak_limit
    if spec.leak_limit:
        risk += f", {'above' if leaky else 'not above'} the limit of {spec.leak_limit:g}"
    actions = []
    if len(deep):
        depth = percent(spec.repair_depth or 0)
        actions.append(
            f"Plug or repair the {counted(len(deep), 'pit')} reading {depth} "
            f"or deeper, unless that has been done: {_format.listing(deep, 4)}."
        )
    if leaky:
        actions.append("Size the deepest pits again, and inspect any tubes that were left out.")
    level = "act" if actions else "accept" if spec.leak_limit else "inform"
    if not actions and not spec.repair_depth:
        actions.append("The study sets no repair depth.")
    when = f"At {f'outage {outage}' if outage else 'the inspection'}. Later growth is not forecast."
    decision = Decision(level, f"{risk}.", when, " ".join(actions), measured=bool(len(deep)))
    builder.decide(decision, all_clear="" if actions else "No repair is called for.")
    builder.headline |= {"pits": count, "max_depth_95": deepest, "leak_probability": leak}
    builder.tables["listed"] = Table.of(
        table,
        "Listed pits" + (f" at outage {outage}" if outage else ""),
        _LISTED,
        "Depths are shares of the wall."
        + " The last column is the chance that the true depth is beyond." * bool(spec.repair_depth),
        ranked=True,
    )


def _tabulate(builder: AnalysisBuilder, spec: Spec, outages: Any, present: Any) -> None:
    note = (
        "The deepest pit is a 95 % bound, as a share of the wall. This unit is the one inspected, "
        "given its readings; a like unit is another from the same population."
    )
    if outages.new_only:
        note += " Each pit counts only in the outage that first listed it."
    first = {"outages": Table.of(outages.table(), "Outages", _OUTAGES, note)}
    builder.tables = first | builder.tables
    if levels := sorted({*spec.above, spec.repair_depth or 0} - {0}):
        builder.tables["exceedance"] = Table.of(
            present.exceedance(levels), "Deep pits at the latest inspection", _EXCEEDANCE
        )
    if "latest" in builder.details:
        builder.findings.append(
            f"The decision rests on all {present.depths.size:,} pits of the latest list, old and "
            "new. A pit that is not listed again is taken to have been plugged or repaired."
        )
    elif len(outages.posteriors) > 1:
        builder.findings.append(
            "The decision rests on the latest list. A pit of an earlier outage that is not listed "
            "again is taken to have been plugged or repaired."
        )
