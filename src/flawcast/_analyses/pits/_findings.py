"""The decision, tables and assumptions of an analysis of pits."""

from dataclasses import replace
from typing import Any

from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.pits._assessment import repair_depth_at
from flawcast._analyses.pits._assessment_findings import report_assessment
from flawcast._analyses.pits._figures import figures, of_inspection
from flawcast._analyses.pits._run import Outcome
from flawcast._analyses.pits._spec import Spec
from flawcast._format import counted, percent
from flawcast._report import Column, Decision, Table
from flawcast.pitting import wording

_DEPTHS = {
    "weibull": "Weibull depths",
    "lognormal": "lognormal depths",
    "two-weibull": "depths from a mixture of two Weibulls",
    "average": "Weibull, lognormal or two-Weibull depths, averaged by their evidence",
}
_BOUNDS = {
    "max_depth_inspected_95": Column("Deepest, this unit", "percent"),
    "max_depth_95": Column("Deepest, a like unit", "percent"),
}
_LEAKS = {
    "leak_probability_inspected": Column("Leak, this unit", "probability"),
    "leak_probability": Column("Leak, a like unit", "probability"),
}
_LEAK_RANGES = {  # the report shows these in place of the averages
    **{key: replace(column, brief=False) for key, column in _LEAKS.items()},
    "leak_probability_inspected_low": Column("Leak, this unit, from", "probability"),
    "leak_probability_inspected_high": Column("Leak, this unit, to", "probability"),
    "leak_probability_low": Column("Leak, a like unit, from", "probability"),
    "leak_probability_high": Column("Leak, a like unit, to", "probability"),
}
_OUTAGES = {
    "outage": Column("Outage", "text"),
    "listed": Column("Listed", "integer"),
    "count": Column("Estimated pits", "integer"),
    "count_lower": Column("95 % from", "integer"),
    "count_upper": Column("95 % to", "integer"),
    **_BOUNDS,
}
_FAMILIES = {
    "family": Column("Family", "text"),
    "weight": Column("Weight", "probability"),
    **_BOUNDS,
    **_LEAKS,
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
    spec, outages, latest = outcome.spec, outcome.outages, outcome.latest
    model = (
        f"A Poisson number of pits with {_DEPTHS[spec.family]}, as fractions of the wall. Each "
        "outage is analysed on its own"
    ) + ("." if outcome.assessment else ", and no growth after it is forecast.")
    sampling = (
        f"{spec.method.capitalize()}, {spec.chains} chains of {spec.draws:,} draws. The first "
        f"outage has seed {builder.seed}, and each later one the next."
    )
    builder.assumptions = {"Model": model, **builder.assumptions, "Sampling": sampling}
    builder.details["outages"] = outages
    if (present := outcome.present) is not outages[latest]:
        builder.warn(present.warnings, f"outage {latest}, old and new pits together")
        builder.details["latest"] = present
    _conclude(builder, outcome)
    _tabulate(builder, spec, outages, present)
    own = of_inspection(present)
    builder.drawings += [own["depths"], figures(outcome).get("counts", own["tail"])]
    if outcome.assessment:
        report_assessment(outcome.assessment, builder)


def headlines(outcome: Outcome) -> list[str]:
    """For a command, the sentences of the present decision that its limits give rise to."""
    lines = [_measured(outcome)]
    if limit := outcome.spec.leak_limit:
        leak, _ = _leak(outcome.present, limit)
        lines.append(f"At the latest inspection the probability of a leak is {leak}.")
    return [line for line in lines if line]


def _measured(outcome: Outcome) -> str:
    """A sentence on the latest readings that are at or past a limit, or nothing if none is."""
    deep, limit = _past_limit(outcome)
    if not len(deep):
        return ""
    reach = f"{percent(limit)} of the wall or deeper" if limit < 1 else "through the wall"
    return (
        f"{counted(len(deep), 'pit')} read{'s' * (len(deep) == 1)} {reach}; "
        f"the deepest is {deep.index[0]}, at {percent(deep.iloc[0])}."
    )


def _past_limit(outcome: Outcome) -> tuple[Any, float]:
    """The latest readings at or past the lowest limit on depth, deepest first, and that limit."""
    spec, readings = outcome.spec, outcome.latest_readings
    limit = min(
        repair_depth_at(spec, outcome.latest) or 1, (spec.forecast and spec.forecast.limit) or 1
    )
    return readings[readings >= limit - 1e-9].sort_values(ascending=False, kind="stable"), limit


def _leak(pits: Any, limit: float | None) -> tuple[str, bool]:
    """The probability of a leak in words, and whether any credible family exceeds the limit."""
    low, high = pits.leak_range(inspected=True)
    words, lowest = wording.chance(high), wording.chance(low)
    if lowest != words:
        words = f"from {lowest} to {words}, depending on the depth family"
    if limit is None:
        return words, False
    which = "; the higher figure is" if lowest != wording.chance(high) else ","
    words += f"{which} {'above' if high > limit else 'not above'} the limit of {limit:g}"
    return words + " if the assumed tail holds" * (high <= limit < wording.FLOOR), high > limit


def _conclude(builder: AnalysisBuilder, outcome: Outcome) -> None:
    spec, pits = outcome.spec, outcome.present
    deepest, count = pits.max_depth(inspected=True).ppf(0.95), pits.count().ppf(0.5)
    leak, leaky = _leak(pits, spec.leak_limit)
    risk = (
        f"{_measured(outcome)} The unit holds about {counted(count, 'pit')}, of which "
        f"{pits.depths.size:,} are listed. With 95 % probability the deepest is at most "
        f"{percent(deepest)} of the wall. The probability of a leak is {leak}."
    )
    actions, (deep, limit) = [], _past_limit(outcome)
    if len(deep):
        actions.append(
            f"Plug or repair the {counted(len(deep), 'pit')} reading {percent(limit)} "
            f"or deeper, unless that has been done: {_format.listing(deep.index, 4)}."
        )
    if leaky:
        actions.append("Size the deepest pits again, and inspect any tubes that were left out.")
    level = "act" if actions else "accept" if spec.leak_limit else "inform"
    when = f"At outage {outcome.latest}." if outcome.listed.outages else "At the inspection."
    all_clear = ""
    if outcome.assessment:  # whose own decision says what to repair
        actions = actions or ["The forecast of the next run decides the repairs."]
    else:
        when += " Later growth is not forecast."
        actions = actions or ["The study sets no repair depth."] * (not spec.repair_depth)
        all_clear = "" if actions else "No repair is called for."
    decision = Decision(level, risk.strip(), when, " ".join(actions), measured=bool(len(deep)))
    builder.decide(decision, all_clear=all_clear)
    builder.headline |= {
        "pits": count,
        "max_depth_95": deepest,
        "leak_probability": pits.leak_probability(inspected=True),
    }
    if spec.family == "average":
        builder.headline["leak_probability_high"] = pits.leak_range(inspected=True)[1]
    builder.tables["listed"] = _listed(outcome)


def _listed(outcome: Outcome) -> Table:
    pits, repair_depth = outcome.present, outcome.spec.repair_depth
    table = pits.listed().assign(pit=list(outcome.latest_readings.index))
    if repair_depth:
        table["beyond"] = (pits.true_depths() > repair_depth).mean(axis=0)
    return Table.of(
        table.sort_values("reading", ascending=False, kind="stable"),
        "Listed pits" + (f" at outage {outcome.latest}" if outcome.listed.outages else ""),
        _LISTED,
        "Depths are shares of the wall."
        + " The last column is the chance that the true depth is beyond." * bool(repair_depth),
        ranked=True,
    )


def _tabulate(builder: AnalysisBuilder, spec: Spec, outages: Any, present: Any) -> None:
    note = (
        "The deepest pit is a 95 % bound, as a share of the wall. This unit is the one inspected, "
        "given its readings; a like unit is another from the same population."
    )
    if outages.new_only:
        note += " Each pit counts only in the outage that first listed it."
    leaks = _LEAKS
    if spec.family == "average":
        leaks = _LEAK_RANGES
        note += " A leak probability is a range over the depth families that fit the list."
        builder.tables["families"] = Table.of(
            present.family_table(),
            "Depth families at the latest inspection",
            _FAMILIES,
            "Each family's own 95 % bounds and leak probabilities, and its weight by evidence.",
        )
    first = {"outages": Table.of(outages.table(), "Outages", _OUTAGES | leaks, note)}
    builder.tables = first | builder.tables
    if levels := sorted({*spec.above, spec.repair_depth or 0} - {0}):
        builder.tables["exceedance"] = Table.of(
            present.exceedance(levels), "Deep pits at the latest inspection", _EXCEEDANCE
        )
    # A forecast follows each pit, and takes none as plugged unless it is told.
    gone = " A pit that is not listed again is taken to have been plugged or repaired."
    gone *= not spec.forecast
    if "latest" in builder.details:
        builder.findings.append(
            f"The decision rests on all {present.depths.size:,} pits of the latest list, old and "
            f"new, where the table of outages counts only the new ones.{gone}"
        )
    elif len(outages.posteriors) > 1 and gone:
        builder.findings.append(f"The decision rests on the latest list.{gone}")
