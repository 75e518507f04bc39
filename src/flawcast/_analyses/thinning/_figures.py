"""The figures of a thinning analysis."""

from contextlib import suppress
from typing import Any

import flawcast as fc
from flawcast._analyses.thinning._run import Outcome
from flawcast._report import Drawing


def figures(outcome: Outcome, *, with_backtest: bool = False) -> dict[str, Drawing]:
    """Every figure, by the name of its file."""
    result, names, drawings = outcome.assessment, list(outcome.components.index[:3]), {}
    if outcome.has_limit:
        drawings["forecast"] = forecast(outcome, names[0])
        caption = "The age at which the most urgent components reach the limit."
        drawings["lives"] = Drawing.of(
            caption, "thinning.lives", result, names, limit=outcome.limit
        )
    others = []
    if predicted := outcome.spec.predicted is not None:
        caption = "Each component's rate against the rate that was predicted for it."
        drawings["predicted"] = Drawing.of(caption, "fac.line", result)
    elif result.kind == "constant":
        with suppress(fc.InputError):  # too few measured rates are positive
            others.append(fc.thinning.naive(result.readings, outcome.initial))
    if with_backtest and (test := outcome.backtest.result):
        caption = "Backtest: the latest readings against forecasts that were made without them."
        drawings["backtest"] = Drawing.of(caption, "thinning.backtest", test)
    return drawings | {
        "population": Drawing.of(
            f"How the {'factor' if predicted else 'rate'} varies between components."
            + " The naive estimate mistakes sizing error for spread." * len(others),
            "thinning.population",
            result,
            others,
        ),
        "readings": Drawing.of(
            "The latest reading of each component.", "thinning.histogram", result.readings
        ),
        "rates": Drawing.of(
            "The rates of the most urgent components. Circles take readings at face value.",
            "thinning.rates",
            result,
            names,
        ),
    }


def forecast(outcome: Outcome, name: Any) -> Drawing:
    """One component's forecast."""
    caption = f"{name}: its readings, and the forecast of its true wall."
    return Drawing.of(caption, "thinning.forecast", outcome.assessment, name, limit=outcome.limit)
