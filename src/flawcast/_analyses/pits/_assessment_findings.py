"""The decision, tables and assumptions of an operational assessment."""

from typing import Any

import numpy as np

from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.pits._assessment import Assessment
from flawcast._analyses.pits._figures import of_assessment
from flawcast._report import Column, Decision, Table
from flawcast.pitting import wording

_RUNS = np.array([0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2])  # of the run that is planned
_DEEPEST = Column("Deepest, 95 % bound", "percent")
_PAST = Column("Any past the limit", "probability")
_SOURCES = {
    "pits": Column("Pits", "text"),
    "max_depth_95": _DEEPEST,
    "probability": _PAST,
    "leak_probability": Column("Leak", "probability"),
}
_RISK = {
    "run": Column("Run (years)"),
    "probability": _PAST,
    "listed": Column("Listed pits", "probability"),
    "missed": Column("Missed pits", "probability"),
    "new": Column("New pits", "probability"),
}
_REPAIRS = {
    "pit": Column("Pit", "text"),
    "tube": Column("Tube", "text"),
    "reading": Column("Latest reading", "percent"),
    "limit": Column("Limit", "percent"),
    "chance": Column("Its chance of passing", "probability"),
    "probability_after": Column("Unit's risk once repaired", "probability"),
}
_HOLDOUT = {
    "reading": Column("Readings from", "percent"),
    "observed": Column("Observed", "integer"),
    "forecast": Column("Forecast", "integer"),
    "lower": Column("95 % from", "integer"),
    "upper": Column("95 % to", "integer"),
}
_SENSITIVITY = {
    "pod": Column("POD", "text"),
    "rate": Column("Growth per year", "percent"),
    "max_depth_95": _DEEPEST,
    "probability": _PAST,
    "run_length": Column("Longest run (years)"),
}
_BIAS = {
    "outage": Column("Outage", "text"),
    "matched": Column("Read again", "integer"),
    "change": Column("Mean change", "percent"),
    "shift": Column("Shift from expected", "percent"),
    "standard_error": Column("Standard error", "percent"),
}


def report_assessment(assessment: Assessment, builder: AnalysisBuilder) -> None:
    """Adds the next run to the findings of the outages."""
    action, risk = assessment.action(), assessment.risk()
    level = "accept" if not action else "act" if assessment.run_length == 0 else "plan"
    decision = Decision(level, risk, assessment.when(), action, bool(assessment.past_limit))
    builder.decide(
        decision, all_clear="" if action else "No further repair is needed for this run."
    )
    builder.headline |= {
        "run_length": assessment.run_length,
        "run_probability": assessment.repairs[0].before,
        "run_max_depth_95": assessment.sources.loc["all", "max_depth_95"],
        "run_leak_probability": assessment.sources.loc["all", "leak_probability"],
    }
    builder.details["assessment"] = assessment
    builder.findings += [assessment.forecast._growth_line(), *assessment.checks()]
    builder.assumptions["Growth"] = _assumption(assessment)
    builder.tables |= _tables(assessment)
    builder.drawings.insert(0, of_assessment(assessment)["risk"])


def _assumption(assessment: Assessment) -> str:
    keys = assessment.keys
    stated = {"Growth": keys.growth, "The initiation of new pits": keys.initiation}
    return " ".join(
        [
            "One marked Poisson process over all outages, which starts from Weibull depths. A "
            "pit's growth is lognormal, is drawn afresh each cycle, and may depend on its depth.",
            *(
                f"{name} is {'as stated' if given else 'learnt from the outages'}."
                for name, given in stated.items()
            ),
            "Known pits are always measured again."
            if keys.revisit
            else "A known pit that is not listed again, and was not repaired, is still in service.",
            "This model is not validated on plant data.",
        ]
    )


def _tables(assessment: Assessment) -> dict[str, Table]:
    ahead, run = assessment.forecast, assessment.keys.run
    event = f"The limit is that no pit {wording.passes(assessment.limit)}."
    tables = {
        "run": Table.of(
            _within_wall(assessment.sources),
            f"After a run of {wording.years(run)}",
            _SOURCES,
            f"{event} Missed pits have never been listed, and new ones start during the run. "
            "Repairs remove only listed pits. A bound of 100 % is through the wall.",
        ),
        "risk": Table.of(
            ahead.risk(run * _RUNS, assessment.limit), "Risk against length of run", _RISK, event
        ),
        "repairs": _repairs(assessment),
        "pod_sensitivity": Table.of(
            _within_wall(assessment.sensitivity),
            "The forecast under other POD curves",
            _SENSITIVITY,
            "The POD decides whether a first listing is read as fast growth or as an earlier "
            "miss, so a better probe can mean a worse forecast.",
        ),
    }
    if held := assessment.holdout:
        title = f"Outage {held.outage}, forecast from those before it"
        tables["holdout"] = Table.of(held.table(), title, _HOLDOUT)
    if len(ahead.outages) > 1:
        note = "A shift of several standard errors is a sizing bias, or a change in the rate."
        tables["bias"] = Table.of(ahead.bias(), "Pits that were read again", _BIAS, note)
    return tables


def _within_wall(frame: Any) -> Any:
    return frame.assign(max_depth_95=frame["max_depth_95"].clip(upper=1))


def _repairs(assessment: Assessment) -> Table:
    """The ranking for whichever limit needs the most repairs."""
    binding = max(assessment.repairs, key=lambda x: np.inf if x.pits is None else len(x.pits))
    frame: Any = binding.table(every=True)
    if "tube" in frame and (frame["tube"] == frame["pit"]).all():
        frame = frame.drop(columns="tube")
    note = f"The limit is that no pit {wording.passes(binding.limit)}."
    return Table.of(frame, "Pits in service, in the order to repair", _REPAIRS, note, ranked=True)
