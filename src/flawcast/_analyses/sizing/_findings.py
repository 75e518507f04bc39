"""The findings of a sizing trial."""

from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.sizing._run import Outcome, figures
from flawcast._errors import InputError
from flawcast._report import Column, Decision, Table

_PARAMETERS = {
    "parameter": Column("Parameter", "text"),
    "estimate": Column("Estimate"),
    "stderr": Column("Standard error"),
}


def report(outcome: Outcome, builder: AnalysisBuilder) -> None:
    """A trial has no limit to judge by, so its decision is for review."""
    fit, unit = outcome.fit, outcome.trial.unit
    builder.warn(fit.warnings)
    verdict = fit._lines()[0]
    if not fit.converged:
        raise InputError(verdict)
    values = ", ".join(f"{name} = {value:.4g}" for name, value in fit.params.items())
    action = f'In another analysis, give error = {{ law = "{outcome.spec.law}", {values} }}.'
    if builder.needs_review:
        action = "Review the warnings before you use this fit."
    when = "For the instrument, the procedure and the range of thickness of this trial."
    builder.decide(Decision("inform", verdict, when, action))
    builder.headline |= {**fit.params, "pvalue": fit.pvalue}
    builder.details["fit"] = fit
    note = f"Lengths are in {unit}." if unit else ""
    builder.tables["parameters"] = Table.of(fit.table(), "Fit", _PARAMETERS, note)
    builder.assumptions["Model"] = (
        f"{fit.name}, fitted to {_format.counted(len(fit.errors), 'independent error')}. The error "
        "is the measured minus the true value."
    )
    builder.drawings += figures(outcome).values()
