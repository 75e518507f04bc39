"""The findings of a detection trial."""

from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.pod._run import Outcome, figures
from flawcast._report import Column, Decision, Table

_LEVELS = (0.5, 0.8, 0.9, 0.95)


def report(outcome: Outcome, builder: AnalysisBuilder) -> None:
    """A trial has no limit to judge by, so its decision is for review."""
    import pandas as pd

    fit, unit = outcome.fit, f" ({outcome.trial.unit})" if outcome.trial.unit else ""
    builder.warn(fit.warnings)
    action = "Compare a90/95 with the smallest flaw that the inspection must find."
    if fit.a90_95 is None:
        action = "Test more flaws, over a wider range of sizes, before relying on this inspection."
    when = "For the instrument, the procedure and the kind of flaw of this trial."
    builder.decide(Decision("inform", fit._lines()[0], when, action))
    builder.headline |= {"a50": fit.a50, "a90": fit.a90, "a90_95": fit.a90_95}
    builder.details["fit"] = fit
    sizes = pd.DataFrame(
        [(level, fit.size(level), fit.size_bound(level)) for level in _LEVELS],
        columns=["pod", "size", "bound"],
    )
    columns = {
        "pod": Column("Probability of detection", "share"),
        "size": Column(f"Flaw size{unit}"),
        "bound": Column(f"Upper confidence bound{unit}"),
    }
    builder.tables["sizes"] = Table.of(sizes, "Detectable flaw sizes", columns)
    columns = {
        "size": Column(f"Flaw size{unit}", brief=False),
        "pod": Column("Probability of detection", "probability", brief=False),
        "lower": Column("Lower confidence bound", "probability", brief=False),
    }
    builder.tables["curve"] = Table.of(fit.table(), "The fitted curve", columns)
    builder.assumptions["Bound"] = f"It is {fit.to_dict()['bound']['meaning']}."
    builder.drawings += figures(outcome).values()
