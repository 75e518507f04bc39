"""A fitted population of rates, and the fit of the constant-rate model."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flawcast import _checks, sizing
from flawcast._checks import Floats
from flawcast._readings import Readings
from flawcast._result import FrozenDict, plain
from flawcast._warnings import (
    ConvergenceWarning,
    FlawcastWarning,
    IdentifiabilityWarning,
    emit,
)
from flawcast.thinning import _families, _inputs, _uncertainty
from flawcast.thinning._assessment import Assessment
from flawcast.thinning._data import Data, ParameterQuadrature, prepare
from flawcast.thinning._diagnostics import diagnose, nominal_rows
from flawcast.thinning._estimate import Optimum, estimate


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Assessment):
    """A fitted population, which `fit` gives.

    Its forecasts are averaged over the posterior distribution of its parameters.
    """

    _optimum: Optimum

    @property
    def family(self) -> str:
        """The name of the rates' family."""
        return self._data.family.name

    @property
    def converged(self) -> bool:
        """Whether the likelihood's maximum was found."""
        return self._optimum.converged

    @property
    def aic(self) -> float:
        """Akaike's criterion. On the same readings, lower is better."""
        return 2 * len(self.params) - 2 * self.loglik

    @cached_property
    def params(self) -> Mapping[str, float]:
        """The maximum-likelihood estimates, with ``"error"`` if the error's sd was estimated."""
        theta = self._theta + np.array([0, -math.inf if self._optimum.no_spread else 0, 0])
        return self._named(self._data.family.parameter(i, float(theta[i])) for i in range(3))

    @cached_property
    def stderr(self) -> Mapping[str, float]:
        """Standard errors from the observed information.

        For a spread estimated at zero it is the distance to the 68 % profile bound.
        """
        family, variance = self._data.family, np.diag(self._optimum.covariance)
        errors = [family.slope(i, self._theta[i]) * math.sqrt(variance[i]) for i in range(3)]
        if self._optimum.no_spread:
            bound = _uncertainty.profile_bound(self._optimum, 1, 1, 0.5)
            errors[1] = family.parameter(1, bound) if family.spread_power > 0 else math.inf
        return self._named(errors)

    def intervals(self, confidence: float = 0.95) -> pd.DataFrame:
        """Profile-likelihood confidence intervals, or under the field model credible intervals.

        Args:
            confidence: The two-sided confidence level, between 0 and 1.

        Returns:
            One row per parameter, with its estimate, its standard error and the interval's ends.
        """
        from scipy.special import chdtri

        fall = chdtri(1, 1 - _checks.number("confidence", confidence, above=0, below=1)) / 2
        rows = []
        for index, name in enumerate(self._names):
            ends = (
                _uncertainty.profile_bound(self._optimum, index, side, fall) for side in (-1, 1)
            )
            bounds = sorted(self._data.family.parameter(index, end) for end in ends)
            rows.append([self.params[name], self.stderr[name], *bounds])
        index = pd.Index(self._names, name="parameter")
        return pd.DataFrame(rows, index, ["estimate", "stderr", "lower", "upper"])

    def to_dict(self) -> dict[str, Any]:
        """The fit as plain data. `table` has the components.

        Returns:
            The estimates, the population, the checks and the warnings.
        """
        names = ("family", "params", "stderr", "converged", "aic")
        return plain({name: getattr(self, name) for name in names}) | super().to_dict()

    def _verdict(self) -> str:
        return f"Fit {'converged' if self.converged else 'did NOT converge'} on {self.readings!r}."

    def _model_lines(self) -> list[str]:
        width = max(6, *map(len, self.params))
        return [
            self._verdict(),
            self._rate_line(),
            *self.findings,
            *(
                f"  {n:<{width}}{v:>11.5g}  (standard error {self.stderr[n]:.2g})"
                for n, v in self.params.items()
            ),
            f"Log-likelihood {self.loglik:.6g}, AIC {self.aic:.6g}",
        ]

    @property
    def _names(self) -> tuple[str, ...]:
        return (*self._data.family.names, "error")[: self._optimum.surface.size]

    def _named(self, values: Iterable[float]) -> Mapping[str, float]:
        return FrozenDict(zip(self._names, map(float, values), strict=False))

    @cached_property
    def _posterior(self) -> ParameterQuadrature:
        return _uncertainty.posterior(self._optimum)

    @cached_property
    def _coarse_posterior(self) -> ParameterQuadrature | None:
        return _uncertainty.coarse_posterior(self._optimum) if self.kind == "constant" else None

    def _query(self, kinds: list[tuple[str, str]], given: ArrayLike, at: ArrayLike) -> Floats:
        if self._coarse_posterior is None:
            return super()._query(kinds, given, at)
        return self._data.query(self._coarse_posterior, kinds, given, at, self._threads)


def fit_constant(
    readings: Readings,
    initial: Any,
    error: _inputs.ErrorDistribution | None,
    family: _families.Family,
    predicted: _inputs.PerComponent | None,
    threads: int,
    inherited: tuple[FlawcastWarning, ...],
) -> Fit:
    """Fits the constant-rate model to checked arguments. The fit keeps ``inherited`` warnings."""
    data = prepare(readings, family, initial, error, predicted)
    optimum, misfit = estimate(data, threads)
    theta, loglik = optimum.theta, optimum.value + data.log_jacobian
    diagnostics = diagnose(
        readings, data, theta, misfit, optimum.rate, fitted=True, threads=threads
    )
    kept = (*emit([*_fit_warnings(data, optimum), *diagnostics.warnings]), *inherited)
    error = error or sizing.Normal(math.exp(theta[2]))
    return Fit(readings, loglik, diagnostics, kept, data, theta, initial, error, threads, optimum)


def _fit_warnings(data: Data, optimum: Optimum) -> Iterator[FlawcastWarning]:
    family = data.family
    if not optimum.converged:
        yield ConvergenceWarning("the likelihood's maximum was not found; try another family")
    if optimum.no_spread:
        bound = math.exp(
            min(_uncertainty.profile_bound(optimum, 1, 1, 1.92), optimum.surface.high[1])
        )
        yield IdentifiabilityWarning(
            "sizing error explains all the scatter, so the spread of rates is estimated as zero; "
            f"their sd could be up to {family.moments(optimum.theta[0], bound)[1]:.3g} (95 % upper "
            "bound). The fit's forecasts allow for that, but those of fit.model do not"
        )
    yield from few_components(data)
    if family.in_logs and optimum.covariance[0, 0] > 0.5**2:
        yield faint_thinning()
    yield from nominal_rows(data)


def faint_thinning() -> FlawcastWarning:
    """The warning for a positive family whose typical rate is hardly seen."""
    return IdentifiabilityWarning(
        "the typical rate is not known to within a factor of three, because thinning is small "
        "beside the sizing error; judge any location that does thin by its own readings"
    )


def few_components(data: Data) -> Iterator[FlawcastWarning]:
    """Warns if fewer than six components have a reading after age 0."""
    if len(data) > 1000:
        return
    if (count := np.count_nonzero(data.time[data.end[data.end > data.begin] - 1])) < 6:
        yield IdentifiabilityWarning(
            f"{count} components say little about the population, so forecasts are very wide"
        )
