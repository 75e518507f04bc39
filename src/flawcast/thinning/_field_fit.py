"""The fit of the field model: which terms it takes, how its clocks are pooled, and its result."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flawcast import _checks, sizing
from flawcast._checks import Floats
from flawcast._distribution import Distribution
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast._result import FrozenDict, plain
from flawcast._warnings import ConvergenceWarning, FlawcastWarning, IdentifiabilityWarning, emit
from flawcast.thinning import _field_findings, _outages
from flawcast.thinning._data import Data, ParameterQuadrature, prepare
from flawcast.thinning._families import Family
from flawcast.thinning._field_estimates import Estimates, estimates, fixed_parameters
from flawcast.thinning._field_forecast import FieldForecaster
from flawcast.thinning._field_likelihood import (
    ERROR,
    FACTORS,
    LOCATION,
    LOG_SD,
    OUTAGE,
    POWER,
    SPREAD,
    Likelihood,
)
from flawcast.thinning._field_plant import Plant, arrange
from flawcast.thinning._field_posterior import Posterior, sample
from flawcast.thinning._field_terms import Terms
from flawcast.thinning._fit import Fit, faint_thinning, few_components
from flawcast.thinning._inputs import ErrorDistribution, PerComponent

_SCENARIOS = 256
_MOST_SAMPLED = 4000
"""The shared parameters' posterior rests on about this many components at most."""
_TOO_FEW_DRAWS = 15
_FUTURE_SDS, _CLEARLY_SPEEDING = (0.2, 0.4), 0.1
_LEAST_CURVED, _MOST_CURVED = 0.2, 0.6


@dataclass(frozen=True, repr=False, eq=False)
class FieldFit(Fit):
    """A fit of the field model. Its ``_theta`` describes the present rates."""

    _estimates: Estimates
    _all: FieldForecaster
    _terms: Terms

    @property
    def kind(self) -> str:
        return "field"

    @property
    def converged(self) -> bool:
        return self._estimates.converged

    @cached_property
    def params(self) -> Mapping[str, float]:
        return FrozenDict(self._estimates.values)

    @cached_property
    def stderr(self) -> Mapping[str, float]:
        return FrozenDict(self._estimates.sds())

    def intervals(self, confidence: float = 0.95) -> pd.DataFrame:
        ends = self._estimates.intervals(_checks.number("confidence", confidence, above=0, below=1))
        rows = [[value, self.stderr[name], *ends[name]] for name, value in self.params.items()]
        index = pd.Index(list(self.params), name="parameter")
        return pd.DataFrame(rows, index, ["estimate", "stderr", "lower", "upper"])

    def reading(
        self, name: Any = None, *, age: float, initial: Any = None, predicted: float | None = None
    ) -> Distribution:
        needs_wall = self.readings.loss is None or isinstance(self._error, sizing.Calibration)
        return self._one(name, initial, predicted, needs_wall).component(self._threads).reading(age)

    def to_dict(self) -> dict[str, Any]:
        more = {"kind": self.kind, "future_sd": self._terms.future_sd, "findings": self.findings}
        return super().to_dict() | plain(more)

    def _verdict(self) -> str:
        verdict = "converged" if self.converged else "did NOT converge"
        return f"Fit of the field model {verdict} on {self.readings!r}."

    def _rate_line(self) -> str:
        return super()._rate_line().replace(":", " now:", 1)

    @property
    def _posterior(self) -> ParameterQuadrature:
        raise TypeError("a field fit has no constant-rate posterior: use its forecaster")

    @cached_property
    def _reading_error(self) -> ErrorDistribution:
        theta, weights = self._all.scenarios
        sd = _median(np.hypot(theta[:, ERROR], theta[:, OUTAGE]), weights)
        return sizing.Normal(sd * self._all.plant.loss_scale)

    def _reading_quantiles(self, positions: ArrayLike, ages: Floats, levels: Floats) -> Floats:
        kind, given = [("reading", "ppf")], np.asarray(ages)[:, None]
        return self._forecaster(np.asarray(positions)).query(kind, given, levels, self._threads)

    def _forecaster(self, which: Any = None) -> FieldForecaster:
        return self._all if which is None else self._all.subset(which)

    def _one(
        self, name: Any, initial: Any, predicted: float | None, needs_wall: bool = True
    ) -> FieldForecaster:
        found = super()._one(name, initial, predicted, needs_wall)
        assert isinstance(found, FieldForecaster)
        return found

    def _uninspected(
        self, initial: Any, predicted: float | None, needs_wall: bool = True
    ) -> FieldForecaster:
        data = self._uninspected_data(initial, predicted, needs_wall)
        return self._all.uninspected(data, own_wall=initial is not None, needs_wall=needs_wall)

    def _walls(self, limit: PerComponent | None) -> Floats:
        return self._all.known_walls(self._limits(limit))


def fit_field(
    readings: Readings,
    initial: Any,
    error: ErrorDistribution | None,
    family: Family,
    predicted: PerComponent | None,
    threads: int,
    inherited: tuple[FlawcastWarning, ...],
    options: Mapping[str, Any],
) -> Fit:
    """Fits the field model to checked arguments. The fit keeps ``inherited`` warnings."""
    if isinstance(error, sizing.GEV):
        raise InputError(
            "the field model cannot take GEV error: give a normal sd, an fc.sizing.Normal or a "
            'Calibration, or use model="constant"'
        )
    data = prepare(readings, family, initial, error, predicted, needs_initial=False)
    installed = _outages.installed(readings)
    terms = Terms.checked(readings, installed, options)
    plant = arrange(readings, data, terms, installed)
    clocks = _clocks(plant, data, terms, threads)
    future_sd = _usual_allowance(clocks[-1]) if terms.future_sd is None else terms.future_sd
    scenarios, terms = _pooled(clocks, future_sd), replace(terms, future_sd=future_sd)
    found = estimates(clocks[-1], plant, terms, data)
    diagnostics = _field_findings.diagnose(readings, data, plant, terms, clocks, threads)
    kept = emit([*_fit_warnings(data, clocks, found), *diagnostics.warnings])
    theta = _present_rates(clocks[-1], scenarios)
    forecaster = FieldForecaster.of(readings, data, plant, scenarios, error)
    error = error or sizing.Normal(math.exp(theta[2]))
    no_optimum: Any = None
    common = (readings, found.loglik, diagnostics, (*kept, *inherited), data, theta, initial, error)
    return FieldFit(*common, threads, no_optimum, found, forecaster, terms)


def _clocks(plant: Plant, data: Data, terms: Terms, threads: int) -> list[Posterior]:
    """The posterior under each clock of the pool. The most general comes last."""
    fixed, wander = fixed_parameters(plant, data, terms)
    some = plant.inspected(_MOST_SAMPLED)
    rows = [fixed]
    if terms.power is None:
        rows.insert(0, np.where(np.arange(len(fixed)) == POWER, 1, fixed))
    return [sample(Likelihood(some, row, wander, threads)) for row in rows]


def _usual_allowance(general: Posterior) -> float:
    """The default ``future_sd``. Loss that clearly speeds up often outruns its power law too."""
    mean, sd = general.log_power
    clear = mean - 2 * sd if POWER in general.likelihood.free else 0.0
    return round(float(np.interp(clear, [0, _CLEARLY_SPEEDING], _FUTURE_SDS)), 2)


def _pooled(clocks: list[Posterior], future_sd: float) -> ParameterQuadrature:
    parts = [clock.scenarios(_SCENARIOS // len(clocks), future_sd) for clock in clocks]
    curved = _power_share(clocks[-1]) if len(clocks) > 1 else 1.0
    shares = [1 - curved, curved][-len(clocks) :]
    return ParameterQuadrature(
        np.vstack([part.theta for part in parts]),
        np.concatenate([share * part.weights for share, part in zip(shares, parts, strict=True)]),
    )


def _power_share(curved: Posterior) -> float:
    """The power-law clock's weight in the pool: its posterior probability, within bounds.

    Real series often leave their past curve, so neither clock is ever dropped. The odds are the
    Savage-Dickey ratio.
    """
    mean, sd = curved.log_power
    odds_against = LOG_SD / sd * math.exp(-0.5 * (mean / sd) ** 2)
    return min(max(1 / (1 + odds_against), _LEAST_CURVED), _MOST_CURVED)


def _present_rates(clock: Posterior, scenarios: ParameterQuadrature) -> Floats:
    """The constant-rate model's theta for the typical scenario at the latest age."""
    plant, weights = clock.likelihood.plant, scenarios.weights
    rows = scenarios.theta[:, : FACTORS + len(plant.changes)]
    unit = plant.loss_scale / plant.time_scale / plant.predicted_scale
    pace, location, spread = clock.pace(rows) * unit, rows[:, LOCATION], rows[:, SPREAD]
    if plant.family.in_logs:
        location = location + np.log(pace)
    else:
        location, spread = location * pace, spread * pace
    columns = location, np.log(spread), np.log(rows[:, ERROR] * plant.loss_scale)
    return np.array([_median(column, weights) for column in columns])


def _median(values: Floats, weights: Floats) -> float:
    """The mean of the middle half, which unlike the median is steady between two pooled clocks."""
    order = np.argsort(values, kind="stable")
    return float(
        2 * np.diff(np.clip(np.cumsum(weights[order]), 0.25, 0.75), prepend=0.25) @ values[order]
    )


def _fit_warnings(
    data: Data, clocks: list[Posterior], found: Estimates
) -> Iterator[FlawcastWarning]:
    if not found.converged:
        yield ConvergenceWarning("the likelihood's maximum was not found; try another family")
    if (draws := min(clock.effective_draws for clock in clocks)) < _TOO_FEW_DRAWS:
        yield ConvergenceWarning(
            f"the posterior of the parameters rests on only {draws:.0f} effective draws, so the "
            "forecasts may be too narrow; give error=, or fix a term"
        )
    yield from few_components(data)
    low, high = clocks[0].quantiles(clocks[0].rows[:, LOCATION], [0.16, 0.84])
    if data.family.in_logs and high - low > 1.5:
        yield faint_thinning()
    if data.error_scale is None and "error" not in found.values:
        yield IdentifiabilityWarning(
            "no component was read twice, so sizing error cannot be told from the spread of rates, "
            "and the forecasts rest on the prior; give error="
        )
