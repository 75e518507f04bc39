"""The tables of a thinning analysis."""

import numpy as np
import pandas as pd

from flawcast._analyses.thinning._run import Outcome
from flawcast._format import percent
from flawcast._report import Column, Table
from flawcast.thinning import Assessment, Backtest, Fit

_OUTLIERS = {
    "component": Column("Component", "text"),
    "time": Column("Age"),
    "thickness": Column("Reading"),
    "loss": Column("Reading"),
    "score": Column("Too much loss by (sds)"),
}
_PARAMETERS = {
    "parameter": Column("Parameter", "text"),
    "estimate": Column("Estimate"),
    "stderr": Column("Standard error"),
    "lower": Column("95 % from"),
    "upper": Column("95 % to"),
}


def of_assessment(outcome: Outcome, table: pd.DataFrame) -> dict[str, Table]:
    """The components, the fitted parameters, and any outlying readings."""
    result = outcome.assessment
    note = (
        "A component is due when its probability of being past the limit reaches "
        f"{percent(outcome.spec.probability_limit)}. "
        + ("Lives are ages." if result.readings.age_known else "Ages count from the first survey.")
    )
    tables = {"components": Table.of(table, "Components", _columns(result, table), note, True)}
    if isinstance(result, Fit):
        method = "profile-likelihood" if result.kind == "constant" else "credible"
        note = f"These are {method} intervals."
        tables["parameters"] = Table.of(result.intervals(), "Fit", _PARAMETERS, note)
    if len(outliers := result.diagnostics.outliers):
        tables["outliers"] = Table.of(outliers, "Outlying readings", _OUTLIERS)
    return tables


def of_backtest(test: Backtest) -> Table:
    """The held-out readings."""
    size = f" ({unit})" if (unit := test.fit.readings.unit) else ""
    columns = {
        "component": Column("Component", "text"),
        "age": Column("Age"),
        "measured": Column(f"Reading{size}"),
        "forecast": Column(f"Forecast{size}"),
        "lower": Column(f"{percent(test.confidence)} from"),
        "upper": Column(f"{percent(test.confidence)} to"),
        "long_term": Column("Long-term line"),
        "short_term": Column("Short-term line"),
        "outside": Column("Outside", "flag", brief=False),
        "unsafe": Column("Unsafe", "flag"),
    }
    note = "Each is forecast from earlier readings alone. The most under-predicted loss is first."
    return Table.of(test.table(), "Backtest", columns, note, ranked=True)


def _columns(result: Assessment, table: pd.DataFrame) -> dict[str, Column]:
    length, time = result.readings.unit, result.readings.time_unit
    size, age = (f" ({unit})" if unit else "" for unit in (length, time))
    rate = f" ({length}/{time})" if length and time else ""
    columns = {
        "component": Column("Component", "text"),
        "readings": Column("Readings", "integer"),
        "last_thickness": Column(f"Last reading{size}"),
        "last_loss": Column(f"Last loss{size}"),
        "measured": Column("Flagged by its readings", "flag", bool(np.any(table.get("measured")))),
        "rate_mean": Column(f"Rate{rate}"),
        "due_age": Column(f"Due at age{age}"),
        "time_left": Column(f"Time left{age}"),
        "life_median": Column(f"Median life{age}"),
        "probability_now": Column("Past limit now", "probability"),
        "probability_at_horizon": Column("Past limit at horizon", "probability"),
    }
    more = {
        "life_p05": f"Life, 5 % quantile{age}",
        "rate_sd": f"Rate sd{rate}",
        "age": f"Age now{age}",
        "limit": f"Limit{size}",
        "worst_reading": f"Worst reading{size}",
        "outliers": "Outlying readings",
        "last_age": f"Age at last reading{age}",
        "long_term_rate": f"Long-term rate, face value{rate}",
        "short_term_rate": f"Short-term rate, face value{rate}",
        "remaining_life": f"Remaining life, face value{age}",
        "next_inspection": f"Next inspection at age, face value{age}",
    }
    return columns | {key: Column(label, brief=False) for key, label in more.items()}
