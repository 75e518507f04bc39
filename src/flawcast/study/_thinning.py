"""A study's analysis of wall thinning."""

from dataclasses import replace
from typing import Any

import numpy as np

import flawcast as fc
from flawcast import _format
from flawcast._errors import InputError
from flawcast._format import chance, counted, listing, number, percent
from flawcast._report import Column, Decision, Table
from flawcast.study import _figures, _laws, _predicted, _schema
from flawcast.study._draft import Draft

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


def analyse(draft: Draft, keys: _schema.Thinning) -> Any:
    """Fills in the draft, and gives the assessment for any plan to build on."""
    initial = _laws.random(keys.initial)
    nominal = initial.mean() if hasattr(initial, "mean") else initial
    readings = draft.read(fc.read_readings, keys.file, keys.read, wall=nominal)
    if readings.loss is None and initial is None and readings.initial is None:
        raise InputError("thickness readings need the initial wall: give initial")
    if keys.limit is None and readings.limit is None:
        raise InputError(f"give limit, since {keys.file} does not state one")
    _assume(draft, keys, readings)
    result = _assess(draft, keys, readings, initial)
    draft.doubt(result.warnings)
    draft.progress(0.5)

    table = _components(result, keys)
    draft.decisions.append(_decision(table, keys, readings.time_unit))
    draft.headline |= {
        "components": len(table),
        "past_limit": int((table["time_left"] <= 0).sum()),
        "least_time_left": table["time_left"].iloc[0],
    }
    draft.findings += [result._lines()[0], f"{result._rate_line()}."]
    draft.details["assessment"] = result
    _tabulate(draft, result, table, keys)
    drawings = _figures.thinning(result, initial, list(table.index[:3]), keys.limit)
    shown = (
        "forecast",
        "predicted" if isinstance(keys.predicted, _schema.Predicted) else "population",
    )
    draft.drawings += [drawings[name] for name in shown]
    return result


def _assess(draft: Draft, keys: _schema.Thinning, readings: Any, initial: Any) -> Any:
    from flawcast.fac._predicted import joined

    error = None if keys.error is None else draft.error_law(keys.error, readings.unit)
    predicted = (
        None if keys.predicted is None else _predicted.rates(draft, keys.predicted, readings)
    )
    if keys.rate is None:
        options = {"initial": initial, "error": error, "family": keys.family}
        fit = fc.thinning.fit if predicted is None else fc.fac.fit_line
        return fit(readings, predicted=predicted, threads=draft.threads, **options)
    caveats: tuple[Any, ...] = ()
    if predicted is not None:
        readings, predicted, caveats = joined(readings, predicted)
    model = fc.thinning.Model(_laws.random(keys.rate), initial, error)
    result = model.update(readings, predicted=predicted, threads=draft.threads)
    return replace(result, warnings=(*result.warnings, *caveats))


def _components(result: Any, keys: _schema.Thinning) -> Any:
    """The assessment's table, in the order in which components reach the probability limit."""
    from flawcast.thinning._forecast import wall_limit

    table = result.table(keys.limit, age=keys.age, horizon=keys.horizon, cap=keys.cap)
    if table.empty:
        raise InputError("every component has been replaced, so none is left to assess")
    walls = wall_limit(result._data, result._limits(keys.limit))
    due = result._ask([("life", "ppf")], walls[:, None], keys.probability_limit)[:, 0]
    table["due_age"] = due[result.readings._index.get_indexer(table.index)]
    table["time_left"] = table["due_age"] - table["age"]
    return table.sort_values("time_left", kind="stable")


def _decision(table: Any, keys: _schema.Thinning, time_unit: str | None) -> Decision:
    unit, limit = f" {time_unit}" if time_unit else "", percent(keys.probability_limit)
    left, first, name = table["time_left"], table.iloc[0], table.index[0]
    past, soon = table.index[left <= 0], table.index[left <= (keys.horizon or 0)]
    within = f"within the next {keys.horizon:g}{unit}" if keys.horizon else ""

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
            f"{chance(table['probability_now'].max())}."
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


def _tabulate(draft: Draft, result: Any, table: Any, keys: _schema.Thinning) -> None:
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
        f"{percent(keys.probability_limit)}. Lives are ages."
    )
    draft.tables["components"] = Table.of(table, "Components", columns, note, ranked=True)
    if keys.rate is None:
        note = "The intervals are by profile likelihood."
        draft.tables["parameters"] = Table.of(result.intervals(), "Fit", _PARAMETERS, note)
    if len(outliers := result.diagnostics.outliers):
        draft.tables["outliers"] = Table.of(outliers, "Outlying readings", _OUTLIERS)


def _assume(draft: Draft, keys: _schema.Thinning, readings: Any) -> None:
    unit, stated = f" {readings.unit}" if readings.unit else "", keys.model_dump()
    subject = "rate" if keys.predicted is None else "factor on the predicted rate"
    population = f"is {keys.family}, and is fitted. Forecasts carry the uncertainty of the fit"
    if keys.rate:
        population = f"is taken as known: {_format.setting(stated['rate'])}"
    from_file = f"Each component's own, from {keys.file}."
    initial = "None: readings and limits are losses." if readings.initial is None else from_file
    now = "The age at the latest inspection." if keys.age is None else f"Age {keys.age:g}."
    draft.assumptions |= {
        "Model": "Each component thins at its own constant rate, from age 0.",
        "Population": f"The {subject} {population}.",
        "Initial wall": f"{_format.setting(stated['initial'])}{unit}." if keys.initial else initial,
        "Wall limit": from_file if keys.limit is None else f"{keys.limit:g}{unit}.",
        "Now": now,
        "Scope": "Only the components that the files name. A plan can count the others.",
        "Sizing error": "Normal and unbiased, with its sd estimated from the readings.",
    }
