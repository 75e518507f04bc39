"""The findings, figures and assumptions of a thinning analysis."""

import numpy as np
import pandas as pd

from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.thinning import _decision, _tables
from flawcast._analyses.thinning._figures import figures, forecast
from flawcast._analyses.thinning._run import Outcome
from flawcast._analyses.thinning._spec import Predicted
from flawcast._errors import InputError
from flawcast._report import Decision

_MODELS = {
    "constant": "Constant rate: each component thins at its own constant rate, from age 0.",
    "field": "Field model: each component has its own rate, which may wander and change with age. "
    "Initial walls may vary, and an outage's readings may share an offset.",
}


def report(outcome: Outcome, builder: AnalysisBuilder) -> None:
    """The decision, the forecast of each component that is due, and the backtest."""
    spec, result, table = outcome.spec, outcome.assessment, outcome.components
    if table.empty:
        raise InputError("every component has been replaced, so none is left to assess")
    builder.assumptions = _assumptions(outcome) | builder.assumptions
    builder.headline["components"] = len(table)
    builder.findings += [*outcome.notes, result._verdict(), f"{result._rate_line()}."]
    builder.findings += result.findings
    builder.details["assessment"] = result
    if outcome.has_limit:
        table = _decision.ranked(outcome)
        builder.decide(_decision.decision(outcome, table))
        left = table["time_left"].where(~table["measured_past"], table["time_left"].clip(upper=0))
        builder.headline |= {"past_limit": int((left <= 0).sum()), "least_time_left": left.min()}
    else:
        fastest = _format.listing(table.index[:3])
        risk = f"No life is forecast. The fastest components are {fastest}."
        builder.decide(Decision("inform", risk, "Not known.", "Give the least allowed wall."))
    builder.tables |= _tables.of_assessment(outcome, table)
    if spec.backtest:
        _backtest(outcome, builder)
    if outcome.has_limit:
        _forecasts(outcome, table, builder)
    drawings = figures(outcome, with_backtest=spec.backtest)
    shown = ("predicted" if isinstance(spec.predicted, Predicted) else "population", "backtest")
    builder.drawings += [drawings[name] for name in shown if name in drawings]


def _backtest(outcome: Outcome, builder: AnalysisBuilder) -> None:
    result, note = outcome.backtest
    if result is not None:
        builder.warn(result.warnings)
        builder.findings += result._lines()
        builder.details["backtest"] = {k: v for k, v in result.to_dict().items() if k != "readings"}
        builder.headline |= {"backtest_outside": result.outside, "backtest_unsafe": result.unsafe}
        builder.tables["backtest"] = _tables.of_backtest(result)
    builder.findings += filter(None, [note])


def _forecasts(outcome: Outcome, table: pd.DataFrame, builder: AnalysisBuilder) -> None:
    """Draws the components that are due, up to ``forecasts`` of them, or else the most urgent.

    After those measured past their limit, the model and the face values take turns.
    """
    named = table[table["due"] | table["measured"]]
    due, past = len(named), named["measured_past"]
    turn = named.groupby([past, named["short"]]).cumcount()
    names = named.index[np.lexsort((named["short"], turn, ~past))] if due else table.index[:1]
    shown = names[: outcome.spec.forecasts]
    builder.drawings += [forecast(outcome, name) for name in shown]
    if due > len(shown):
        builder.findings.append(
            f"The figures show {len(shown):,} of the {due:,} components that are due; "
            "the study's key forecasts sets how many."
        )


def _assumptions(outcome: Outcome) -> dict[str, str]:
    spec, result, readings = outcome.spec, outcome.assessment, outcome.assessment.readings
    unit, stated = f" {readings.unit}" if readings.unit else "", spec.model_dump()
    subject = "rate" if spec.predicted is None else "factor on the predicted rate"
    population = f"is {spec.family}, and is fitted. Forecasts carry the uncertainty of the fit"
    if spec.rate:
        population = f"is taken as known: {_format.setting(stated['rate'])}"
    from_file = f"Each component's own, from {readings.source.name}."
    initial, limit = from_file, "None is given." if readings.limit is None else from_file
    if spec.initial:
        initial = f"{_format.setting(stated['initial'])}{unit}."
    elif readings.initial is None and readings.loss is None:
        initial = "Not known: each component's wall is inferred from its own readings."
    elif readings.initial is None:
        initial = "None: readings and limits are losses."
    if spec.limit is not None:
        limit = outcome.limit_note or f"{outcome.limit:g}{unit}."
    now = "The age at the latest inspection." if spec.age is None else f"Age {spec.age:g}."
    options = {key: stated[key] for key in spec.field_options()}
    return {
        "Model": _MODELS[result.kind] + f" Stated: {_format.setting(options)}." * bool(options),
        "Population": f"The {subject} {population}.",
        "Initial wall": initial,
        "Wall limit": limit,
        "Now": now + " Ages count from the first survey." * (not readings.age_known),
        "Scope": "Only the components that the files name. A plan can count the others.",
        "Sizing error": "Normal and unbiased, with its sd estimated from the readings.",
    }
