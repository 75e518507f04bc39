"""An out-of-sample test: forecasts of the latest readings, made without them."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import counted, number, percent
from flawcast._readings import Readings
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning, ModelWarning, emit
from flawcast.thinning import _fitting, _holdout
from flawcast.thinning._assessment import Assessment, Model

_LEVELS = (np.arange(20) + 0.5) / 20
_MOST_SCORED = 300
_FEW = 20
_EXCESS, _SIGNIFICANCE = 2, 0.01
"""A backtest fails with this many times the due share unsafe, if chance cannot explain it."""


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Result):
    """How forecasts from the earlier readings fared against the latest. `backtest` gives one."""

    fit: Assessment
    """The fit to the earlier readings alone."""
    holdout: str
    """``"outage"`` for the latest outage, or ``"component"`` for each one's latest inspection."""
    confidence: float
    score: float
    """The continuous ranked probability score (CRPS) over `long_term_error`. Lower is better, and
    below 1 beats the inspector's line. It is NaN if there is no such line."""
    warnings: tuple[FlawcastWarning, ...] = field()  # hides the base's default
    _table: pd.DataFrame

    @property
    def count(self) -> int:
        """The number of readings that were forecast."""
        return len(self._table)

    @property
    def outside(self) -> float:
        """The share of them outside their intervals. It should be about ``1 - confidence``."""
        return float(self._table["outside"].mean())

    @property
    def unsafe(self) -> float:
        """The share that show more loss than their intervals allow. It should be half of that."""
        return float(self._table["unsafe"].mean())

    @property
    def forecast_error(self) -> float:
        """The mean absolute error of the median forecast, in the unit of the readings."""
        return self._mean_error("forecast")

    @property
    def long_term_error(self) -> float:
        """The same for the inspector's line from the initial wall, or from the first reading."""
        return self._mean_error("long_term")

    @property
    def short_term_error(self) -> float:
        """The same for the inspector's line through the last two inspections."""
        return self._mean_error("short_term")

    @property
    def passed(self) -> bool:
        """False if clearly too many readings were on the unsafe side."""
        return not self._too_many(self._table["unsafe"])

    def table(self) -> pd.DataFrame:
        """The held-out readings beside their forecasts, the most under-predicted loss first.

        Returns:
            One row per reading: its ``component``, ``age`` and ``measured`` value, the median
            ``forecast`` with its ``lower`` and ``upper`` bound, what the ``long_term`` and
            ``short_term`` lines predict, and the flags ``outside`` and ``unsafe``. Values are
            thicknesses or losses, like the readings.
        """
        return self._table.copy()

    def to_dict(self) -> dict[str, Any]:
        """The backtest as plain data.

        Returns:
            The shares, errors and score, and the rows of `table` under ``"readings"``.
        """
        names = ("passed", "holdout", "confidence", "count", "outside", "unsafe", "score")
        errors = ("forecast_error", "long_term_error", "short_term_error")
        found = {name: getattr(self, name) for name in (*names, *errors, "warnings")}
        return plain({"model": self.fit.kind} | found | {"readings": self._table})

    def _mean_error(self, column: str) -> float:
        """Over the readings for which the inspector has a line, so that the three compare."""
        lined = self._table.dropna(subset="long_term")
        rows = lined if len(lined) else self._table
        return float((rows[column] - rows["measured"]).abs().mean())

    def _lines(self) -> list[str]:
        due, unit = 1 - self.confidence, f" {u}" if (u := self.fit.readings.unit) else ""
        outside, unsafe = (int(self._table[name].sum()) for name in ("outside", "unsafe"))
        held = "the latest outage" if self.holdout == "outage" else "their latest inspection"
        errors = f"The mean absolute error is {number(self.forecast_error, 2)}{unit}"
        if not math.isnan(self.long_term_error):
            errors += (
                f", against {number(self.long_term_error, 2)} for the inspector's long-term line "
                f"and {number(self.short_term_error, 2)} for the short-term line"
            )
        verdict = "passed for safety only" if self._pessimistic else "passed"
        verdict = verdict if self.passed else "FAILED"
        return [
            f"Backtest {verdict}: {outside:,} of "
            f"{counted(self.count, 'held-out reading')} ({100 * self.outside:.0f} %) fell outside "
            f"the {percent(self.confidence)} interval, {unsafe:,} ({100 * self.unsafe:.0f} %) on "
            f"the unsafe side. About {percent(due)} and {percent(due / 2)} are expected.",
            f"The {self.fit.kind} model forecast "
            f"{counted(self._table['component'].nunique(), 'component')} without {held}. {errors}.",
            *self._remarks(),
        ]

    @property
    def _pessimistic(self) -> bool:
        return self._too_many(self._table["outside"] & ~self._table["unsafe"])

    def _remarks(self) -> Iterator[str]:
        if self._pessimistic:
            yield "Many readings showed less loss than was forecast, so lives may be too short."
        if self.count < _FEW:
            yield "So few readings can show only a gross fault."

    def _too_many(self, on_one_side: pd.Series) -> bool:
        from scipy.special import bdtrc

        due, found = (1 - self.confidence) / 2, int(on_one_side.sum())
        excess = found / self.count > min(_EXCESS * due, (1 + due) / 2)
        return bool(excess and bdtrc(found - 1, self.count, due) < _SIGNIFICANCE)


def backtest(
    readings: Readings,
    initial: Any = None,
    error: Any = None,
    *,
    model: str | Model = "constant",
    holdout: str = "auto",
    confidence: float = 0.9,
    at_most: int = 2000,
    **options: Any,
) -> Backtest:
    """Holds out the latest inspection, fits the rest, and compares the forecasts with it.

    Only components with an earlier reading are forecast. A warning is emitted if clearly too many
    readings show more loss than their posterior predictive intervals allow.

    Args:
        readings: Readings in which some components were inspected at least twice.
        initial: The initial wall, as for `fit`.
        error: The sizing error, as for `fit`. To estimate it, the earlier readings must repeat.
        model: ``"constant"`` or ``"field"``; or a `Model`, which is updated and not fitted, and
            has its own initial wall and error.
        holdout: ``"outage"`` holds out all of the latest outage, and ``"component"`` each
            component's own latest inspection. ``"auto"`` takes the outage if it read at least a
            quarter of the components that were ever read twice.
        confidence: The probability of the central intervals.
        at_most: The most readings to forecast. Of more, an evenly spaced sample is taken.
        **options: Any other argument of `fit`, such as ``family`` or ``future_sd``.

    Returns:
        The shares of readings outside their intervals and on the unsafe side, and the error of the
        forecasts beside those of the inspector's long-term and short-term lines.

    Examples:
        >>> import flawcast as fc
        >>> readings = fc.read_readings(fc.examples.path("feeders.csv"))
        >>> test = fc.thinning.backtest(readings, initial=6.5, error=0.25)
        >>> test.passed, test.forecast_error < test.short_term_error
        (True, True)
    """
    if not isinstance(readings, Readings):
        raise InputError(f"readings must be fc.Readings, not {type(readings).__name__}")
    confidence = _checks.number("confidence", confidence, above=0, below=1)
    holdout = _checks.choice("holdout", holdout, ("auto", "outage", "component"))
    split = _holdout.split(readings, holdout)
    split = split.sample(_checks.integer("at_most", at_most, at_least=1))
    fit = _assessed(split.earlier, initial, error, model, options)
    table = _compared(readings, split, fit, confidence)
    score = _score(fit, split, table)
    excess = (table["measured"] - table["forecast"]) / (table["upper"] - table["lower"])
    order = np.argsort(excess.to_numpy() * (1 if readings.loss is None else -1), kind="stable")
    result = Backtest(
        fit, split.holdout, confidence, score, (), table.take(order).reset_index(drop=True)
    )
    return replace(result, warnings=emit(_warnings(result)))


def _assessed(
    earlier: Readings, initial: Any, error: Any, model: str | Model, options: dict[str, Any]
) -> Assessment:
    if isinstance(model, Model) and not (initial is None and error is None):
        raise InputError("model is a known population, so give initial= and error= to it")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FlawcastWarning)  # they stay on the result's fit
            if isinstance(model, Model):
                return model.update(earlier, **options)
            return _fitting.fit(earlier, initial, error, model=model, **options)
    except InputError as problem:
        raise InputError(f"the backtest cannot fit the earlier readings: {problem}") from None


def _compared(
    readings: Readings, split: _holdout.Split, fit: Assessment, confidence: float
) -> pd.DataFrame:
    ages, measured = readings.time[split.rows], readings._values[split.rows]
    levels = np.array([(1 - confidence) / 2, 0.5, (1 + confidence) / 2])
    lower, median, upper = fit._reading_quantiles(split.owners, ages, levels).T
    lines = _holdout.inspector_lines(split.earlier, _when_new(fit), split.owners, ages)
    return pd.DataFrame(
        {
            "component": readings.components[split.owners],
            "age": ages,
            "measured": measured,
            "forecast": median,
            "lower": lower,
            "upper": upper,
            "long_term": lines[0],
            "short_term": lines[1],
            "outside": (measured < lower) | (measured > upper),
            "unsafe": measured < lower if readings.loss is None else measured > upper,
        }
    )


def _when_new(fit: Assessment) -> Floats | None:
    """What each component would have read at age 0, if that is known."""
    readings, data = fit.readings, fit._data
    if readings.loss is not None:
        return np.zeros(len(data)) if readings.age_known else None
    return data.each(data.initial, 0) if len(data.initial) else None


def _score(fit: Assessment, split: _holdout.Split, table: pd.DataFrame) -> float:
    """The CRPS is twice the mean pinball loss of the quantiles. A large test scores a sample."""
    rows = np.flatnonzero(table["long_term"].notna())
    rows = rows[:: len(rows) // _MOST_SCORED + 1]
    ages, measured, line = table[["age", "measured", "long_term"]].to_numpy()[rows].T
    if not (line_error := np.abs(line - measured).sum()):
        return math.nan
    misses = measured[:, None] - fit._reading_quantiles(split.owners[rows], ages, _LEVELS)
    return float(2 * (misses * (_LEVELS - (misses < 0))).mean(axis=1).sum() / line_error)


def _warnings(result: Backtest) -> Iterator[FlawcastWarning]:
    if result.passed:
        return
    remedy = (
        'try the field model (model="field", or --model field)'
        if result.fit.kind == "constant"
        else "look for a change in service or in the gauge, and state it with changes or a larger "
        "future_sd"
    )
    yield ModelWarning(
        f"in a backtest, {result._table['unsafe'].sum():,} of the latest {result.count:,} readings "
        "showed more loss than the earlier ones allowed for, where about "
        f"{percent((1 - result.confidence) / 2)} should, so lives may be too long; {remedy}"
    )
