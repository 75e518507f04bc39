"""The field model's forecasts, in the readings' units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks, sizing
from flawcast._checks import Floats
from flawcast._core import field as kernels
from flawcast._distribution import Distribution
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast.thinning._data import Data, ParameterQuadrature
from flawcast.thinning._field_likelihood import FACTORS, INITIAL
from flawcast.thinning._field_plant import Plant
from flawcast.thinning._field_posterior import lattice_order, normal_numbers
from flawcast.thinning._forecaster import Component, Forecaster
from flawcast.thinning._inputs import ErrorDistribution
from flawcast.thinning._outages import ages_now

_QUANTITIES = {"rate": 0, "factor": 0, "loss": 1, "thickness": 2, "reading": 3, "life": 4}
_FUNCTIONS = ("pdf", "cdf", "sf", "ppf", "isf", "mean", "sd")
_MIRRORED = {"cdf": "sf", "sf": "cdf", "ppf": "isf", "isf": "ppf"}
_AVERAGED, _CONDITIONAL, _PATHS = range(3)
_PATHS_EACH = 4
_PIVOT = 2
"""Its place in ``field::Shared``."""
_NONE = np.empty(0)


@dataclass(frozen=True, eq=False)
class FieldForecaster(Forecaster):
    """A row of ``scenarios.theta`` is a draw of everything that the components share."""

    plant: Plant
    rate_ages: Floats
    """The scaled age at which each component's rate is reported."""
    reading_line: tuple[float, float]
    """A measured thickness is this intercept, plus this slope times the true one, plus noise."""
    reads_loss: bool
    sampled: ClassVar[bool] = True

    @classmethod
    def of(
        cls,
        readings: Readings,
        data: Data,
        plant: Plant,
        scenarios: ParameterQuadrature,
        error: ErrorDistribution | None,
    ) -> Self:
        """For all the components of a fit."""
        now = ages_now(readings) / plant.time_scale
        line = (data.bias, 1.0)
        if isinstance(error, sizing.Calibration):
            line = (error.intercept, error.slope)
        rate_ages = np.where(now > 0, now, plant.latest)
        return cls(data, scenarios, plant, rate_ages, line, readings.loss is not None)

    def uninspected(self, data: Data, *, own_wall: bool, needs_wall: bool) -> Self:
        """For one of the oldest components that has no readings. ``data`` is its own."""
        plant, (theta, weights) = self.plant, self.scenarios
        theta, reference = theta.copy(), data.each(data.initial, 0).astype(float)
        hidden = (data.initial_sd / plant.loss_scale) ** 2 if self.reads_loss else 0.0
        if plant.no_nominal:
            if needs_wall and (plant.origin or not len(data.initial)):
                lacking = "in_service and initial=" if plant.origin else "initial="
                raise InputError(f"the wall of an uninspected component needs {lacking}")
            theta[:, [INITIAL, FACTORS + len(plant.changes) + _PIVOT]] = 0
        if own_wall and data.initial_sd and not self.reads_loss:
            theta[:, INITIAL] = data.initial_sd / plant.loss_scale
        none, now = np.zeros(1, np.int64), np.array([self.rate_ages.max()])
        alone = replace(
            plant,
            begin=none,
            end=none,
            predicted=data.each(data.predicted, 1) / plant.predicted_scale,
            installed=np.zeros(1),
            present=now,
            reference=reference,
            wall_variance=hidden,
        )
        scenarios = ParameterQuadrature(theta, weights)
        return replace(self, data=data, scenarios=scenarios, plant=alone, rate_ages=now)

    def subset(self, which: Any) -> Self:
        """The chosen components."""
        data, plant = self.data.subset(which), self.plant.subset(which)
        return replace(self, data=data, plant=plant, rate_ages=self.rate_ages[which])

    def walls(self, limits: Floats) -> Floats:
        """Each component's limit as a wall. A limit on loss is a negative wall."""
        self.require_walls()
        return self.known_walls(limits)

    def known_walls(self, limits: Floats) -> Floats:
        """The same, but a component whose wall is unknown is left to answer NaN."""
        return super().walls(limits)

    def require_walls(self) -> None:
        """Refuses a component that has neither a reading nor an initial wall."""
        if (unknown := np.flatnonzero(np.isnan(self.plant.reference))).size:
            raise InputError(
                f"component {self.data.names[unknown[:1]].tolist()[0]!r} has neither a reading nor "
                "an initial wall, so its wall cannot be forecast; give initial="
            )

    def query(
        self, kinds: Sequence[tuple[str, str]], given: ArrayLike, at: ArrayLike, threads: int
    ) -> Floats:
        """As `Data.query`. The kinds also include a factor, and a loss or reading given an age."""
        shape = np.broadcast_shapes((len(self), len(kinds)), np.shape(given), np.shape(at))
        given, at = (np.array(np.broadcast_to(x, shape), float, order="C") for x in (given, at))
        quantities, functions = np.empty((2, shape[1]), np.intc)
        conversions = []
        for index, (quantity, function) in enumerate(kinds):
            columns = slice(None) if len(kinds) == 1 else slice(index, index + 1)
            zero, unit, mirrored = self._line(quantity)
            quantities[columns] = _QUANTITIES[quantity]
            asked = _MIRRORED.get(function, function) if mirrored else function
            functions[columns] = _FUNCTIONS.index(asked)
            given[:, columns] = self._scaled_given(quantity, given[:, columns])
            if function in ("pdf", "cdf", "sf"):
                at[:, columns] = (at[:, columns] - zero) / unit
            conversions.append((columns, function, zero, unit))
        unknown = np.isnan(given) | np.isnan(at)
        given[unknown], at[unknown] = 1, 0.5
        answers = kernels.forecast(
            self.plant,
            *self.scenarios,
            _AVERAGED,
            quantities,
            functions,
            given,
            at,
            _NONE,
            1,
            threads,
        )[:, :, 0]
        answers[unknown] = np.nan
        for columns, function, zero, unit in conversions:
            if function in ("ppf", "isf", "mean"):
                answers[:, columns] = zero + unit * answers[:, columns]
            elif function in ("pdf", "sd"):
                answers[:, columns] *= np.abs(unit) ** (1 if function == "sd" else -1)
        return answers

    def conditional(self, walls: Floats, ages: Floats, theta: Floats, threads: int) -> Floats:
        """The probability of being at the limit, given each row of theta: (theta, ages, rows)."""
        at = ages / self.plant.time_scale
        given = self._scaled_given("life", np.broadcast_to(walls[:, None], at.shape))
        weights = np.full(len(theta), 1 / len(theta))
        return kernels.forecast(
            self.plant, theta, weights, _CONDITIONAL, [], [], given, at, _NONE, len(theta), threads
        ).T

    def paths(self, ages: Floats, threads: int) -> tuple[Floats, Floats]:
        """Joint draws of the true wall (rows, draws, ages), and their weights."""
        plant, (theta, weights) = self.plant, self.scenarios
        draws, at = _PATHS_EACH * len(weights), ages / plant.time_scale
        noise = normal_numbers(draws, at.shape[1] + 2, 99).reshape(_PATHS_EACH, len(weights), -1)
        noise = noise.transpose(0, 2, 1).copy()
        within = (lattice_order(len(weights))[lattice_order(len(weights))] + 0.5) / len(weights)
        noise[:, 0] = (np.arange(_PATHS_EACH)[:, None] + within) / _PATHS_EACH
        found = kernels.forecast(
            plant, theta, weights, _PATHS, [], [], at, at, noise, draws, threads
        )
        walls = plant.reference[:, None, None] - plant.loss_scale * found.transpose(0, 2, 1)
        return walls, np.tile(weights, _PATHS_EACH) / _PATHS_EACH

    def component(self, threads: int) -> "FieldComponent":
        """The distributions of the only component."""
        return FieldComponent(self, threads)

    def _scaled_given(self, quantity: str, given: Floats) -> Floats:
        if quantity == "life":
            return (self.plant.reference[:, None] - given) / self.plant.loss_scale
        if quantity in ("rate", "factor"):
            return self.rate_ages[:, None]
        return given / self.plant.time_scale

    def _line(self, quantity: str) -> tuple[Any, Any, bool]:
        """A quantity is zero + unit times the kernels' own. The flag says if unit is negative."""
        plant, (intercept, slope) = self.plant, self.reading_line
        reference, length = plant.reference[:, None], plant.loss_scale
        if quantity == "life":
            return 0.0, plant.time_scale, False
        if quantity == "thickness":
            return reference, -length, True
        if quantity == "reading":
            thickness = intercept + slope * reference
            if not self.reads_loss:
                return thickness, -slope * length, True
            return self.data.each(self.data.initial, 0)[:, None] - thickness, slope * length, False
        if quantity == "loss":  # loss readings state it from nominal, even where the age is unknown
            return -reference if self.reads_loss and plant.no_nominal else 0.0, length, False
        predicted = self.data.each(self.data.predicted, 1)[:, None] if quantity == "factor" else 1
        return 0.0, length / plant.time_scale / predicted, False


@dataclass(frozen=True, eq=False)
class FieldComponent(Component):
    """The posterior distributions of one component."""

    forecaster: FieldForecaster
    threads: int

    def rate(self) -> Distribution:
        return self._forecast("rate", 0)

    def factor(self) -> Distribution:
        return self._forecast("factor", 0)

    def loss(self, age: float) -> Distribution:
        self.forecaster.require_walls()
        return self._forecast("loss", _checks.number("age", age, above=0))

    def thickness(self, age: float) -> Distribution:
        data = self.forecaster.data
        if data.is_loss and not len(data.initial):
            raise InputError("a thickness needs the initial wall: give initial=, or ask for loss()")
        self.forecaster.require_walls()
        return self._forecast("thickness", _checks.number("age", age, at_least=0))

    def reading(self, age: float) -> Distribution:
        self.forecaster.require_walls()
        return self._forecast("reading", _checks.number("age", age, at_least=0))

    def life(self, limit: Floats) -> Distribution:
        return self._forecast("life", float(self.forecaster.walls(limit)[0]))

    def _forecast(self, quantity: str, given: float) -> Distribution:
        return FieldForecast(self.forecaster, quantity, given, self.threads)


@dataclass(frozen=True, repr=False, eq=False)
class FieldForecast(Distribution):
    """A mixture over the scenarios."""

    _forecaster: FieldForecaster
    _quantity: str
    _given: float
    _threads: int

    def _query(self, function: str, at: ArrayLike) -> Floats:
        kinds = [(self._quantity, function)]
        return self._forecaster.query(kinds, self._given, at, self._threads)[0]

    def _pdf(self, x: Floats) -> Floats:
        return self._query("pdf", x)

    def _cdf(self, x: Floats) -> Floats:
        return self._query("cdf", x)

    def _sf(self, x: Floats) -> Floats:
        return self._query("sf", x)

    def _ppf(self, q: Floats) -> Floats:
        return self._bounded(self._query("ppf", q))

    def _isf(self, q: Floats) -> Floats:
        return self._bounded(self._query("isf", q))

    def mean(self) -> float:
        """The expected value. A life's is infinite if the rate can be zero."""
        return self._moments[0]

    def std(self) -> float:
        """The standard deviation."""
        return self._moments[1]

    def _bounded(self, values: Floats) -> Floats:
        positive = self._quantity in ("rate", "factor") and self._forecaster.plant.family.in_logs
        return np.maximum(values, 0) if positive else values

    @cached_property
    def _moments(self) -> tuple[float, float]:
        if self._quantity != "life":
            return float(self._query("mean", 0)[0]), float(self._query("sd", 0)[0])
        from scipy.special import ndtr

        scores = np.linspace(-4.5, 4.5, 73)
        lives, weights = self._ppf(ndtr(scores)), np.exp(-0.5 * scores**2)
        if not (np.isfinite(lives).all() and self._forecaster.plant.family.in_logs):
            return math.inf, math.inf
        mean = float(np.average(lives, weights=weights))
        return mean, math.sqrt(np.average((lives - mean) ** 2, weights=weights))
