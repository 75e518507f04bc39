"""A known population, and the forecasts for each of its components given their readings."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flawcast import _checks, _scipy, sizing
from flawcast._checks import Floats
from flawcast._distribution import Distribution
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning, emit
from flawcast.thinning import _families, _measured, _table
from flawcast.thinning._arguments import InitialWall, SizingError
from flawcast.thinning._data import Data, ParameterQuadrature, prepare
from flawcast.thinning._diagnostics import Diagnostics, diagnose
from flawcast.thinning._forecaster import Component, Forecaster, uninspected
from flawcast.thinning._future_reading import convolve
from flawcast.thinning._inputs import (
    ErrorDistribution,
    PerComponent,
    error_distribution,
    initial_wall,
    per_component,
)
from flawcast.thinning._reading_quantiles import reading_quantiles


@dataclass(frozen=True, repr=False, eq=False)
class Model:
    """A known distribution of constant thinning rates.

    Args:
        rate: A frozen ``scipy.stats`` ``lognorm``, ``gamma`` or ``weibull_min`` with no shift, or
            a ``norm``, in length per time. With predicted rates it describes the factor on them.
        initial: The initial wall: a number, a value for each component by name, or a frozen
            ``norm``. Without it, readings and limits are losses.
        error: The sizing error, measured minus true thickness: a normal sd or an ``fc.sizing``
            distribution or fit. Only `update` needs it.

    Examples:
        >>> import flawcast as fc
        >>> from scipy import stats
        >>> model = fc.thinning.Model(stats.lognorm(0.2, scale=0.1), initial=6.5, error=0.25)
        >>> round(model.life(limit=2.5).median(), 1)
        40.0
    """

    rate: _scipy.DistributionLike
    initial: InitialWall | None = None
    error: SizingError | None = None

    def __post_init__(self) -> None:
        rate = _scipy.frozen(self.rate)
        _families.from_scipy(rate)
        vars(self).update(
            rate=rate,
            initial=initial_wall(self.initial),
            error=None if self.error is None else error_distribution(self.error),
            _error_warnings=getattr(self.error, "warnings", ()),
        )

    def update(
        self,
        readings: Readings,
        *,
        predicted: PerComponent | None = None,
        threads: int | None = None,
    ) -> "Assessment":
        """Updates each component's forecasts with its readings, by Bayes' theorem.

        Args:
            readings: Readings of any number of components.
            predicted: A rate from a physical model, in length per time, for all components or for
                each by name.
            threads: All cores by default. The result does not depend on it.

        Returns:
            The forecasts, with the population taken as known.
        """
        if self.error is None:
            raise InputError("updating needs the sizing error: give error= to the Model, or fit it")
        threads, error = _checks.threads(threads), error_distribution(self.error)
        family, location, spread = _families.from_scipy(self.rate)
        initial = getattr(readings, "initial", None) if self.initial is None else self.initial
        data = prepare(readings, family, initial, error, predicted)
        theta = data.theta(location, spread)
        found = data.evaluate(theta, details=["misfit", "rate"], threads=threads)
        diagnostics = diagnose(
            readings, data, theta, found.misfit, found.rate, fitted=False, threads=threads
        )
        loglik = float(found.value[0]) + data.log_jacobian
        kept = (*emit(diagnostics.warnings), *vars(self).get("_error_warnings", ()))
        return Assessment(readings, loglik, diagnostics, kept, data, theta, initial, error, threads)

    def life(self, *, limit: float, predicted: float | None = None) -> Distribution:
        """The age at which an uninspected component's wall reaches a limit.

        Args:
            limit: The least allowed wall, or with no initial wall the greatest allowed loss.
            predicted: The component's predicted rate, in length per time.

        Returns:
            The distribution of that age.
        """
        limits = np.array([_checks.number("limit", limit, at_least=0)])
        return self._component(predicted).life(limits)

    def thickness(self, *, age: float, predicted: float | None = None) -> Distribution:
        """An uninspected component's true wall.

        Args:
            age: The component's age, in the rate's unit of time.
            predicted: The component's predicted rate, in length per time.

        Returns:
            The distribution of the wall at that age.
        """
        return self._component(predicted).thickness(age)

    def to_dict(self) -> dict[str, Any]:
        """The model as plain data.

        Returns:
            The family, the rate's parameters, the initial wall and the sizing error.
        """
        family, location, spread = _families.from_scipy(self.rate)
        initial = self.initial
        if _scipy.name(initial):
            initial = dict(
                zip(("mean", "sd"), _scipy.arguments("initial", initial)[1:], strict=True)
            )
        rate = {
            name: family.parameter(i, (location, np.log(spread))[i])
            for i, name in enumerate(family.names)
        }
        return plain({"family": family.name, "rate": rate, "initial": initial, "error": self.error})

    def __repr__(self) -> str:
        family, location, spread = _families.from_scipy(self.rate)
        mean, sd = family.moments(location, spread)
        return f"Model({family.name} rate, mean {mean:.4g}, sd {sd:.4g}; error {self.error})"

    def _uninspected(self, initial: Any, predicted: float | None) -> Forecaster:
        family, location, spread = _families.from_scipy(self.rate)
        wall = self.initial if initial is None else initial_wall(initial)
        data = uninspected(family, wall, predicted)
        return Forecaster(data, ParameterQuadrature(data.theta(location, spread)[None], np.ones(1)))

    def _component(self, predicted: float | None) -> Component:
        return self._uninspected(None, predicted).component(1)


@dataclass(frozen=True, repr=False, eq=False)
class Assessment(Result):
    """What the readings say of each component. `Model.update` gives one.

    A forecast for no ``name`` is for an uninspected component. It takes ``initial`` and
    ``predicted`` where those differ between components. Lengths and ages are in the readings'
    units.

    Attributes:
        readings: The readings that were used.
        loglik: The log density of all the readings.
        diagnostics: The checks of the model against the readings.
        warnings: Every warning about the data, the sizing error or the model.
    """

    readings: Readings
    loglik: float
    diagnostics: Diagnostics
    warnings: tuple[FlawcastWarning, ...] = field()  # hides the base's default
    _data: Data
    _theta: Floats
    _initial: Any
    _error: ErrorDistribution
    _threads: int

    @property
    def kind(self) -> str:
        """The model: ``"constant"`` or ``"field"``."""
        return "constant"

    @property
    def findings(self) -> tuple[str, ...]:
        """What the readings showed about the model, and what they cannot show, as sentences."""
        return self.diagnostics._findings

    @cached_property
    def model(self) -> Model:
        """The population as constant rates, with its parameters taken as known.

        A field fit gives the distribution of its present rates, without its other terms.
        """
        rate = self._data.family.frozen(self._theta[0], math.exp(self._theta[1]))
        return Model(rate, self._initial, self._error)

    def rate(self, name: Any = None, *, predicted: float | None = None) -> Distribution:
        """The thinning rate. Under the field model it is the rate at the latest inspection.

        Args:
            name: The component, or None for an uninspected one.
            predicted: An uninspected component's predicted rate, in length per time.

        Returns:
            The posterior distribution of the rate, in length per time.
        """
        return self._component(name, predicted=predicted, needs_wall=False).rate()

    def factor(self, name: Any = None) -> Distribution:
        """The rate divided by the predicted rate.

        Args:
            name: The component, or None for an uninspected one.

        Returns:
            The posterior distribution of that ratio.
        """
        predicted = None if name is not None else 1
        return self._component(name, predicted=predicted, needs_wall=False).factor()

    def loss(self, name: Any = None, *, age: float, predicted: float | None = None) -> Distribution:
        """The wall lost by an age.

        The field model counts it from the nominal wall, or without one from the first reading.

        Args:
            name: The component, or None for an uninspected one.
            age: The component's age.
            predicted: An uninspected component's predicted rate, in length per time.

        Returns:
            The posterior distribution of the true loss.
        """
        return self._component(name, predicted=predicted, needs_wall=False).loss(age)

    def thickness(
        self,
        name: Any = None,
        *,
        age: float,
        initial: InitialWall | None = None,
        predicted: float | None = None,
    ) -> Distribution:
        """The true wall at an age.

        Args:
            name: The component, or None for an uninspected one.
            age: The component's age.
            initial: An uninspected component's initial wall.
            predicted: An uninspected component's predicted rate, in length per time.

        Returns:
            The posterior distribution of the true wall.
        """
        return self._component(name, initial, predicted).thickness(age)

    def reading(
        self,
        name: Any = None,
        *,
        age: float,
        initial: InitialWall | None = None,
        predicted: float | None = None,
    ) -> Distribution:
        """A future reading: the true value, plus sizing error and any new outage's offset.

        Args:
            name: The component, or None for an uninspected one.
            age: The component's age at that reading.
            initial: An uninspected component's initial wall.
            predicted: An uninspected component's predicted rate, in length per time.

        Returns:
            The posterior predictive distribution, of thickness or of loss like the readings.
        """
        is_loss, error = self.readings.loss is not None, self._error
        intercept, slope = 0.0, 1.0
        if isinstance(error, sizing.Calibration):
            intercept, slope, error = error.intercept, error.slope, sizing.Normal(error.sd)
        if is_loss and slope != 1:
            wall = self._one(name, initial, predicted).data.initial[0]
            intercept += (slope - 1) * wall
        component = self._component(name, initial, predicted, needs_wall=not is_loss)
        sign = -1.0 if is_loss else 1.0
        return convolve(
            component.loss(age) if is_loss else component.thickness(age),
            error,
            intercept=intercept,
            slope=sign * slope,
            sign=sign,
            log_scale_sd=self._log_error_sd,
        )

    def life(
        self,
        name: Any = None,
        *,
        limit: PerComponent | None = None,
        initial: InitialWall | None = None,
        predicted: float | None = None,
    ) -> Distribution:
        """The age at which the wall reaches its limit.

        Args:
            name: The component, or None for an uninspected one.
            limit: The least allowed wall, or for loss readings with no initial wall the greatest
                allowed loss. By default it comes from the readings.
            initial: An uninspected component's initial wall.
            predicted: An uninspected component's predicted rate, in length per time.

        Returns:
            The posterior distribution of that age. It is not a time from now.
        """
        component = self._component(name, initial, predicted)
        if name is not None:
            return component.life(self._limits(limit, [self.readings._position(name)]))
        limits = np.unique(self._limits(limit))
        if len(limits) != 1:
            raise InputError("limit differs between components, so an unnamed one needs a number")
        return component.life(limits)

    def failure_probability(
        self, ages: ArrayLike, *, limit: PerComponent | None = None
    ) -> pd.DataFrame:
        """The probability that each component in service has reached its limit.

        Args:
            ages: The components' ages.
            limit: As for `life`.

        Returns:
            One row per component, and one column per age.
        """
        ages = _checks.array("ages", np.atleast_1d(ages), at_least=0)
        chances = self._query([("life", "cdf")], self._walls(limit)[:, None], ages)
        table = pd.DataFrame(chances, self.readings._index, pd.Index(ages, name="age"))
        return table.drop(list(self.readings.retired))

    def table(
        self,
        limit: PerComponent | None = None,
        *,
        age: PerComponent | None = None,
        horizon: float | None = None,
        cap: float | None = None,
    ) -> pd.DataFrame:
        """Each component's life and rate, beside the inspector's usual arithmetic.

        Args:
            limit: As for `life`.
            age: The components' age now. By default it is their age at the latest inspection.
            horizon: A time from now. It adds the probability of reaching the limit within it.
            cap: The longest interval between inspections.

        Returns:
            One row per component in service. Those whose readings call for attention come first,
            and then those with the least life left at the 5 % quantile.
        """
        if age is None:
            age = self.readings.age or self.readings.time.max(initial=0)
        ages = per_component("age", age, self.readings, at_least=0)
        return _table.build(
            self.readings,
            self._data,
            self._query,
            limit=self._limits(limit),
            age=ages,
            horizon=None if horizon is None else _checks.number("horizon", horizon, at_least=0),
            cap=math.inf if cap is None else _checks.number("cap", cap, above=0),
            outliers=self.diagnostics._outliers,
        )

    def summary(self, limit: PerComponent | None = None, *, horizon: float | None = None) -> str:
        """A verdict, the main figures, and every warning. What was measured comes first.

        Args:
            limit: As for `life`. A reading at or past it is named first.
            horizon: A time from now. A component whose life at face value ends within it, although
                the model sees little risk, is named next.

        Returns:
            The text.
        """
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([*self._measured_lines(limit, horizon), *self._model_lines(), *warnings])

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data. `table` has the components.

        Returns:
            The population, the log-likelihood, the units, the checks and the warnings.
        """
        return plain(
            {
                "model": self._light_model,
                "loglik": self.loglik,
                "unit": self.readings.unit,
                "time_unit": self.readings.time_unit,
                "diagnostics": self.diagnostics,
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        return [*self._measured_lines(None, None), *self._model_lines()]

    def _measured_lines(self, limit: PerComponent | None, horizon: float | None) -> list[str]:
        if limit is None and horizon is None and not _measured.has_limits(self.readings):
            return []
        lines = _measured.past_limit(self.readings, self._data, self._limits(limit))
        if horizon is not None:
            table = self.table(limit, horizon=horizon)
            lines += _measured.short_at_face_value(table, horizon, self.readings.time_unit)
        return lines

    def _model_lines(self) -> list[str]:
        loglik = f"Log-likelihood {self.loglik:.6g}"
        return [self._verdict(), self._rate_line(), *self.findings, loglik]

    def _verdict(self) -> str:
        return f"Updated {self.readings!r}, with the population taken as known."

    def _rate_line(self) -> str:
        family, units = self._data.family, (self.readings.unit, self.readings.time_unit)
        mean, sd = family.moments(self._theta[0], math.exp(self._theta[1]))
        if len(self._data.predicted):
            return f"Factor on the predicted rate: {family.name}, mean {mean:.4g}, sd {sd:.3g}"
        unit = f" {units[0]}/{units[1]}" if all(units) else ""
        return f"Rate: {family.name}, mean {mean:.4g}{unit}, sd {sd:.3g}"

    @cached_property
    def _light_model(self) -> Model:
        """`model` without the import of ``scipy.stats``."""
        rate = self._data.family.light(self._theta[0], math.exp(self._theta[1]))
        return Model(rate, self._initial, self._error)

    @property
    def _posterior(self) -> ParameterQuadrature:
        return ParameterQuadrature(self._theta[None], np.ones(1))

    @property
    def _reading_error(self) -> ErrorDistribution:
        """The error of one future reading."""
        return self._error

    @property
    def _log_error_sd(self) -> float:
        if self._data.error_scale is not None:
            return 0.0
        theta, weights = self._posterior
        return math.sqrt(weights @ (theta[:, 2] - self._theta[2]) ** 2)

    def _reading_quantiles(self, positions: ArrayLike, ages: Floats, levels: Floats) -> Floats:
        """One row of quantiles for each of some future readings."""
        return reading_quantiles(
            self._forecaster(positions),
            ages,
            levels,
            self._error,
            is_loss=self.readings.loss is not None,
            log_scale_sd=self._log_error_sd,
            threads=self._threads,
        )

    def _forecaster(self, which: Any = None) -> Forecaster:
        """The components at these positions, or all of them."""
        return Forecaster(
            self._data if which is None else self._data.subset(which), self._posterior
        )

    def _uninspected(
        self, initial: Any, predicted: float | None, needs_wall: bool = True
    ) -> Forecaster:
        return Forecaster(self._uninspected_data(initial, predicted, needs_wall), self._posterior)

    def _uninspected_data(self, initial: Any, predicted: float | None, needs_wall: bool) -> Data:
        if predicted is not None and predicted != 1 and not len(self._data.predicted):
            raise InputError("predicted= needs an assessment that was made with predicted rates")
        if initial is None and needs_wall:
            initial = self._initial if self._data.initial_sd else _common(self._data.initial)
        predicted = _common(self._data.predicted) if predicted is None else predicted
        return uninspected(self._data.family, initial_wall(initial), predicted)

    def _one(
        self, name: Any, initial: Any, predicted: float | None, needs_wall: bool = True
    ) -> Forecaster:
        if name is None:
            return self._uninspected(initial, predicted, needs_wall)
        if initial is not None or predicted is not None:
            raise InputError("initial= and predicted= are only for a component with no name")
        return self._forecaster([self.readings._position(name)])

    def _component(
        self,
        name: Any,
        initial: Any = None,
        predicted: float | None = None,
        needs_wall: bool = True,
    ) -> Component:
        return self._one(name, initial, predicted, needs_wall).component(self._threads)

    def _query(self, kinds: list[tuple[str, str]], given: ArrayLike, at: ArrayLike) -> Floats:
        return self._forecaster().query(kinds, given, at, self._threads)

    def _rates(self) -> pd.DataFrame:
        """What can be tabled without a limit, the fastest component first."""
        moments = self._query([("rate", "mean"), ("rate", "sd")], 0, 0)
        table = pd.DataFrame(moments, self.readings._index, ["rate_mean", "rate_sd"])
        return table.drop(list(self.readings.retired)).sort_values("rate_mean", ascending=False)

    def _walls(self, limit: PerComponent | None) -> Floats:
        return self._forecaster().walls(self._limits(limit))

    def _limits(self, limit: PerComponent | None, which: Any = slice(None)) -> Floats:
        limit = self.readings.limit if limit is None else limit
        if limit is None:
            raise InputError("give limit=: the readings do not state one")
        return per_component("limit", limit, self.readings, which, at_least=0)


def _common(values: Floats) -> Any:
    """None for no values, their value if they agree, and otherwise all of them."""
    if not len(values):
        return None
    return float(values[0]) if (values == values[0]).all() else values
