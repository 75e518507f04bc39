"""The decision, tables and assumptions of a thinning analysis."""

from typing import Any

import numpy as np

from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.thinning._figures import figures, forecast
from flawcast._analyses.thinning._run import Outcome
from flawcast._analyses.thinning._spec import Predicted, Spec
from flawcast._errors import InputError
from flawcast._format import counted, listing, number, percent, probability
from flawcast._report import Column, Decision, Table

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


def report(outcome: Outcome, builder: AnalysisBuilder) -> None:
    """The decision, and the forecast of each component that is due."""
    spec, result, table = outcome.spec, outcome.assessment, outcome.components
    if table.empty:
        raise InputError("every component has been replaced, so none is left to assess")
    _assume(builder, spec, result.readings)
    builder.headline["components"] = len(table)
    builder.findings += [result._lines()[0], f"{result._rate_line()}."]
    builder.details["assessment"] = result
    if outcome.has_limit:
        table = _by_due_age(table.copy(), result, spec)
        builder.decide(_decision(table, spec, result.readings.time_unit))
        builder.headline["past_limit"] = int((table["time_left"] <= 0).sum())
        builder.headline["least_time_left"] = table["time_left"].iloc[0]
        _forecasts(outcome, table, builder)
    else:
        risk = f"No life is forecast. The fastest components are {listing(table.index[:3])}."
        builder.decide(Decision("inform", risk, "Not known.", "Give the least allowed wall."))
    _tabulate(builder, result, table, spec)
    shown = "predicted" if isinstance(spec.predicted, Predicted) else "population"
    builder.drawings.append(figures(outcome)[shown])


def _forecasts(outcome: Outcome, table: Any, builder: AnalysisBuilder) -> None:
    """Draws the components that are due, up to ``forecasts`` of them, or else the most urgent."""
    spec = outcome.spec
    due = int((table["time_left"] <= (spec.horizon or 0)).sum())
    shown = table.index[: min(max(due, 1), spec.forecasts)]
    builder.drawings += [forecast(outcome, name) for name in shown]
    if due > len(shown):
        builder.findings.append(
            f"The figures show the first {len(shown):,} of the {due:,} components that are due; "
            "the study's key forecasts sets how many."
        )


def _by_due_age(table: Any, result: Any, spec: Spec) -> Any:
    """The table, in the order in which components reach the probability limit."""
    from flawcast.thinning import wall_limit

    walls = wall_limit(result._data, result._limits(spec.limit))
    due = result._ask([("life", "ppf")], walls[:, None], spec.probability_limit)[:, 0]
    table["due_age"] = due[result.readings._index.get_indexer(table.index)]
    table["time_left"] = table["due_age"] - table["age"]
    return table.sort_values("time_left", kind="stable")


def _decision(table: Any, spec: Spec, time_unit: str | None) -> Decision:
    unit, limit = f" {time_unit}" if time_unit else "", percent(spec.probability_limit)
    left, first, name = table["time_left"], table.iloc[0], table.index[0]
    past, soon = table.index[left <= 0], table.index[left <= (spec.horizon or 0)]
    within = f"within the next {spec.horizon:g}{unit}" if spec.horizon else ""

    def share(names: Any) -> str:
        verb = "has" if len(names) == 1 else "have"
        return f"{len(names):,} of {counted(len(table), 'component')} {verb} more than a {limit}"

    if len(past):
        later = listing(soon[len(past) :])
        worst = table["probability_now"].idxmax()
        return Decision(
            "act",
            f"{share(past)} chance of being past the wall limit: {listing(past)}.",
            f"Now. The probability is highest for {worst}, at "
            f"{probability(table['probability_now'].max())}."
            + f" Also due {within}: {later}."
            * bool(later),
            "Measure or replace each before further service.",
        )
    if not np.isfinite(first["due_age"]):
        risk = f"No component has a {limit} chance of ever reaching the wall limit."
        return Decision("accept", risk, "At no age, if rates stay the same.", "Keep monitoring.")
    when = (
        f"{name} is first, at age {number(first['due_age'])}{unit}, which is "
        f"{number(first['time_left'], 2)}{unit} from now."
    )
    if len(soon):
        unread = int((table.loc[soon, "readings"] == 0).sum())
        return Decision(
            "plan",
            f"{share(soon)} chance of reaching the wall limit {within}: {listing(soon)}.",
            when,
            "Replace each before its due age, or measure it again to narrow its forecast."
            + f" Of these, {unread:,} {'has' if unread == 1 else 'have'} never been measured."
            * bool(unread),
        )
    risk = f"None of {counted(len(table), 'component')} has a {limit} chance of "
    risk += f"reaching the wall limit {within}." if within else "being past the wall limit now."
    action = f"Measure {name} again before age {number(first['due_age'])}{unit}."
    return Decision("accept" if within else "inform", risk, when, action)


def _tabulate(builder: AnalysisBuilder, result: Any, table: Any, spec: Spec) -> None:
    length, time = result.readings.unit, result.readings.time_unit
    size, age = (f" ({unit})" if unit else "" for unit in (length, time))
    rate = f" ({length}/{time})" if length and time else ""
    columns = {
        "component": Column("Component", "text"),
        "readings": Column("Readings", "integer"),
        "last_thickness": Column(f"Last reading{size}"),
        "last_loss": Column(f"Last loss{size}"),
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
        "outliers": "Outlying readings",
        "last_age": f"Age at last reading{age}",
        "long_term_rate": f"Long-term rate, face value{rate}",
        "short_term_rate": f"Short-term rate, face value{rate}",
        "remaining_life": f"Remaining life, face value{age}",
        "next_inspection": f"Next inspection at age, face value{age}",
    }
    columns |= {key: Column(label, brief=False) for key, label in more.items()}
    note = (
        f"A component is due when its chance of being past the limit reaches "
        f"{percent(spec.probability_limit)}. Lives are ages."
    )
    builder.tables["components"] = Table.of(table, "Components", columns, note, ranked=True)
    if spec.rate is None:
        note = "The intervals are by profile likelihood."
        builder.tables["parameters"] = Table.of(result.intervals(), "Fit", _PARAMETERS, note)
    if len(outliers := result.diagnostics.outliers):
        builder.tables["outliers"] = Table.of(outliers, "Outlying readings", _OUTLIERS)


def _assume(builder: AnalysisBuilder, spec: Spec, readings: Any) -> None:
    unit, stated = f" {readings.unit}" if readings.unit else "", spec.model_dump()
    subject = "rate" if spec.predicted is None else "factor on the predicted rate"
    population = f"is {spec.family}, and is fitted. Forecasts carry the uncertainty of the fit"
    if spec.rate:
        population = f"is taken as known: {_format.setting(stated['rate'])}"
    from_file = f"Each component's own, from {readings.source.name}."
    limit = "None is given." if readings.limit is None else from_file
    initial = "None: readings and limits are losses." if readings.initial is None else from_file
    now = "The age at the latest inspection." if spec.age is None else f"Age {spec.age:g}."
    general = {
        "Model": "Each component thins at its own constant rate, from age 0.",
        "Population": f"The {subject} {population}.",
        "Initial wall": f"{_format.setting(stated['initial'])}{unit}." if spec.initial else initial,
        "Wall limit": limit if spec.limit is None else f"{spec.limit:g}{unit}.",
        "Now": now,
        "Scope": "Only the components that the files name. A plan can count the others.",
        "Sizing error": "Normal and unbiased, with its sd estimated from the readings.",
    }
    builder.assumptions = general | builder.assumptions
