"""The decision of a thinning analysis. What was measured outranks what is modelled."""

from typing import Any

import numpy as np
import pandas as pd

from flawcast._analyses.thinning._run import Outcome
from flawcast._format import counted, listing, number, percent, probability
from flawcast._report import Decision
from flawcast.thinning import at_face_value


def ranked(outcome: Outcome) -> pd.DataFrame:
    """The components in the order in which they need attention, with the columns that say why.

    First come those with a reading at or past the limit. Next come those whose readings reach it
    within the horizon at face value, unless the model finds them due too.
    """
    result, spec, table = outcome.assessment, outcome.spec, outcome.components.copy()
    walls, rows = result._walls(outcome.limit), result.readings._index.get_indexer(table.index)
    due = result._query([("life", "ppf")], walls[:, None], spec.probability_limit)[:, 0]
    horizon = spec.horizon or 0
    table["due_age"] = due[rows]
    table["time_left"] = table["due_age"] - table["age"]
    past, face_life = at_face_value(result, walls[rows], rows)
    table["measured_past"], table["face_time_left"] = past, face_life - table["age"]
    table["due"] = table["time_left"] <= horizon
    table["short"] = (table["face_time_left"] < horizon) & ~past & ~table["due"]
    table["measured"] = past | table["short"]
    left = table["time_left"].where(~table["short"], table["face_time_left"])
    return table.iloc[np.lexsort((left, ~table["short"], ~past))]


def decision(outcome: Outcome, table: pd.DataFrame) -> Decision:
    """From the table that `ranked` gives."""
    modelled = _modelled(
        outcome, table.dropna(subset="time_left").sort_values("time_left", kind="stable")
    )
    past, short = table.index[table["measured_past"]], table[table["short"]]
    if not len(past) and short.empty:
        return modelled
    risk, when, action = [], [], []
    if len(past):
        risk += outcome.assessment._measured_lines(outcome.limit, None)
        when.append("Now.")
        action.append(f"Measure {listing(past)} again, or replace, before further service.")
    if len(short):
        risk.append(_short_at_face_value(outcome, short))
        least = short["face_time_left"].iloc[0]
        soon = f"in {number(least, 2)}{outcome.time_unit}" if least > 0 else "by now"
        when.append(f"At face value, {short.index[0]} reaches its limit {soon}.")
        action.append(f"Measure {listing(short.index)} again, to settle which is right.")
    if (table["due"] & ~table["measured_past"]).any():
        risk.append(f"By the model, {modelled.risk}")
        when.append(modelled.when.removeprefix("Now. ") if len(past) else modelled.when)
        action.append(f"As for those that the model names: {_lowered(modelled.action)}")
    level = "act" if len(past) or modelled.level == "act" else "plan"
    return Decision(level, " ".join(risk), " ".join(when), " ".join(action), measured=True)


def _lowered(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def _short_at_face_value(outcome: Outcome, short: pd.DataFrame) -> str:
    span = _within(outcome) or "by now"
    return (
        f"Taken at face value, the readings of {listing(short.index)} reach the wall limit {span}, "
        f"although the model puts that under a {percent(outcome.spec.probability_limit)} chance."
    )


def _within(outcome: Outcome) -> str:
    horizon = outcome.spec.horizon
    return f"within the next {horizon:g}{outcome.time_unit}" if horizon else ""


def _modelled(outcome: Outcome, table: pd.DataFrame) -> Decision:
    """From the forecasts alone, in the order of their due ages."""
    limit, within = percent(outcome.spec.probability_limit), _within(outcome)
    first, name = table.iloc[0], table.index[0]
    past, soon = table.index[table["time_left"] <= 0], table.index[table["due"]]

    def share(names: Any) -> str:
        verb = "has" if len(names) == 1 else "have"
        return f"{len(names):,} of {counted(len(table), 'component')} {verb} more than a {limit}"

    if len(past):
        later, now = listing(soon[len(past) :]), table["probability_now"]
        return Decision(
            "act",
            f"{share(past)} chance of being past the wall limit: {listing(past)}.",
            f"Now. The probability is highest for {now.idxmax()}, at "
            f"{probability(now.max(), floor=1e-4)}."
            + f" Also due {within}: {later}."
            * bool(later),
            "Measure or replace each before further service.",
        )
    if not np.isfinite(first["due_age"]):
        risk = f"No component has a {limit} chance of ever reaching the wall limit."
        return Decision("accept", risk, "At no age, if rates stay the same.", "Keep monitoring.")
    due = outcome.age(number(first["due_age"]))
    when = f"{name} is first, at {due}, which is {number(first['time_left'], 2)}"
    when += f"{outcome.time_unit} from now."
    if len(soon):
        unread = int((table.loc[soon, "readings"] == 0).sum())
        return Decision(
            "plan",
            f"{share(soon)} chance of reaching the wall limit {within}: {listing(soon)}.",
            when,
            "Replace each before it is due, or measure it again to narrow its forecast."
            + f" Of these, {unread:,} {'has' if unread == 1 else 'have'} never been measured."
            * bool(unread),
        )
    risk = f"None of {counted(len(table), 'component')} has a {limit} chance of "
    risk += f"reaching the wall limit {within}." if within else "being past the wall limit now."
    return Decision(
        "accept" if within else "inform", risk, when, f"Measure {name} again before {due}."
    )
