"""Forecasts for each component of a population, given its readings."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._distribution import Distribution
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning, emit
from flawcast.thinning import _families, _table
from flawcast.thinning._data import Data, Scenarios, prepare
from flawcast.thinning._diagnostics import Diagnostics, diagnose
from flawcast.thinning._forecast import Subject, wall_limit
from flawcast.thinning._inputs import PerComponent, initial_wall, per_component
from flawcast.thinning._model import Model, uninspected


@dataclass(frozen=True, repr=False, eq=False)
class Assessment(Result):
    """What the readings say of each component. `Model.update` gives one.

    A forecast for no ``name`` is for an uninspected component. It takes ``initial`` and
    ``predicted`` where those differ between components.
    """

    readings: Readings
    loglik: float
    """The log density of all the readings."""
    diagnostics: Diagnostics
    warnings: tuple[FlawcastWarning, ...] = field()  # hides the base's default
    _data: Data
    _theta: Floats
    _initial: Any
    _error: Any
    _threads: int

    @cached_property
    def model(self) -> Model:
        """The population, with its parameters taken as known."""
        rate = self._data.family.frozen(self._theta[0], math.exp(self._theta[1]))
        return Model(rate, self._initial, self._error)

    def rate(self, name: Any = None, *, predicted: float | None = None) -> Distribution:
        """The thinning rate."""
        return self._subject(name, predicted=predicted, needs_wall=False).rate()

    def factor(self, name: Any = None) -> Distribution:
        """The rate divided by the predicted rate."""
        return self._subject(
            name, predicted=None if name is not None else 1, needs_wall=False
        ).factor()

    def loss(self, name: Any = None, *, age: float, predicted: float | None = None) -> Distribution:
        """The wall lost by an age."""
        return self._subject(name, predicted=predicted, needs_wall=False).loss(age)

    def thickness(
        self, name: Any = None, *, age: float, initial: Any = None, predicted: float | None = None
    ) -> Distribution:
        """The true wall at an age."""
        return self._subject(name, initial, predicted).thickness(age)

    def life(
        self,
        name: Any = None,
        *,
        limit: PerComponent | None = None,
        initial: Any = None,
        predicted: float | None = None,
    ) -> Distribution:
        """The age at which the wall reaches ``limit``. With no initial wall, that is a loss."""
        subject = self._subject(name, initial, predicted)
        if name is not None:
            return subject.life(self._limits(limit, [self.readings._position(name)]))
        limits = np.unique(self._limits(limit))
        if len(limits) != 1:
            raise InputError("limit differs between components, so an unnamed one needs a number")
        return subject.life(limits)

    def failure_probability(
        self, ages: ArrayLike, *, limit: PerComponent | None = None
    ) -> pd.DataFrame:
        """The chance of having reached the limit: a row a component, a column an age."""
        ages = _checks.array("ages", np.atleast_1d(ages), at_least=0)
        limits = wall_limit(self._data, self._limits(limit))
        chances = self._ask([("life", "cdf")], limits[:, None], ages)
        return pd.DataFrame(chances, self.readings._index, pd.Index(ages, name="age"))

    def table(
        self,
        limit: PerComponent | None = None,
        *,
        age: PerComponent | None = None,
        horizon: float | None = None,
        cap: float | None = None,
    ) -> pd.DataFrame:
        """A row a component, the most urgent first: the least life left at the 5 % quantile.

        Args:
            limit: The least allowed wall, or with no initial wall the greatest allowed loss.
            age: The components' age now. By default it is their age at the latest inspection.
            horizon: A time from now. It adds the chance of reaching the limit within it.
            cap: The longest interval between inspections.
        """
        if age is None:
            age = self.readings.age or self.readings.time.max(initial=0)
        ages = per_component("age", age, self.readings, at_least=0)
        return _table.build(
            self.readings,
            self._data,
            self._ask,
            limit=self._limits(limit),
            age=np.broadcast_to(ages, len(self._data)),
            horizon=None if horizon is None else _checks.number("horizon", horizon, at_least=0),
            cap=math.inf if cap is None else _checks.number("cap", cap, above=0),
            outliers=self.diagnostics.outliers,
        )

    def to_dict(self) -> dict[str, Any]:
        """The population, the checks and the warnings as plain data. `table` has the components."""
        return plain(
            {
                "model": self.model,
                "loglik": self.loglik,
                "unit": self.readings.unit,
                "time_unit": self.readings.time_unit,
                "diagnostics": self.diagnostics,
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        return [
            f"Updated {self.readings!r}, with the population taken as known.",
            self._rate_line(),
            f"Log-likelihood {self.loglik:.6g}",
        ]

    def _rate_line(self) -> str:
        family, units = self._data.family, (self.readings.unit, self.readings.time_unit)
        mean, sd = family.moments(self._theta[0], math.exp(self._theta[1]))
        if len(self._data.predicted):
            return f"Factor on the predicted rate: {family.name}, mean {mean:.4g}, sd {sd:.3g}"
        unit = f" {units[0]}/{units[1]}" if all(units) else ""
        return f"Rate: {family.name}, mean {mean:.4g}{unit}, sd {sd:.3g}"

    @property
    def _posterior(self) -> Scenarios:
        return Scenarios(self._theta[None], np.ones(1))

    def _ask(self, kinds: list[tuple[str, str]], given: ArrayLike, at: ArrayLike) -> Floats:
        return self._data.ask(self._posterior, kinds, given, at, self._threads)

    def _rates(self) -> pd.DataFrame:
        """What can be tabled without a limit, the fastest component first."""
        moments = self._ask([("rate", "mean"), ("rate", "sd")], 0, 0)
        table = pd.DataFrame(moments, self.readings._index, ["rate_mean", "rate_sd"])
        return table.drop(list(self.readings.retired)).sort_values("rate_mean", ascending=False)

    def _limits(self, limit: PerComponent | None, which: Any = slice(None)) -> Floats:
        limit = self.readings.limit if limit is None else limit
        if limit is None:
            raise InputError("give limit=: the readings do not state one")
        return per_component("limit", limit, self.readings, which, at_least=0)

    def _subject(
        self,
        name: Any,
        initial: Any = None,
        predicted: float | None = None,
        needs_wall: bool = True,
    ) -> Subject:
        if name is not None:
            if initial is not None or predicted is not None:
                raise InputError("initial= and predicted= are only for a component with no name")
            data = self._data.subset([self.readings._position(name)]).alone()
            return Subject(data, self._posterior, self._threads)
        if predicted is not None and predicted != 1 and not len(self._data.predicted):
            raise InputError("predicted= needs an assessment that was made with predicted rates")
        if initial is None and needs_wall:
            initial = self._initial if self._data.initial_sd else _common(self._data.initial)
        predicted = _common(self._data.predicted) if predicted is None else predicted
        data = uninspected(self._data.family, initial_wall(initial), predicted)
        return Subject(data, self._posterior, self._threads)


def _common(values: Floats) -> Any:
    """None for no values, their value if they agree, and otherwise all of them."""
    if not len(values):
        return None
    return float(values[0]) if (values == values[0]).all() else values


def assess(model: Model, readings: Readings, predicted: Any, threads: int) -> Assessment:
    """Updates a model with readings."""
    family, location, spread = _families.from_scipy(model.rate)
    initial = getattr(readings, "initial", None) if model.initial is None else model.initial
    data = prepare(readings, family, initial, model.error, predicted)
    theta = data.theta(location, spread)
    found = data.evaluate(theta, details=["misfit"], threads=threads)
    diagnostics = diagnose(readings, data, theta, found.misfit, threads)
    loglik = float(found.value[0]) + data.log_jacobian
    doubts = emit(diagnostics.warnings)
    return Assessment(
        readings, loglik, diagnostics, doubts, data, theta, initial, model.error, threads
    )
