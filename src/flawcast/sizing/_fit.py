"""The result that every fit of a sizing distribution gives."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import FrozenDict, Result, plain
from flawcast._warnings import FlawcastWarning
from flawcast.sizing._distributions import GEV, SIGN, Calibration, Normal
from flawcast.sizing._goodness import LEVEL

if TYPE_CHECKING:
    import pandas as pd

_POSITIVE = ("sd", "scale", "slope")


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """An error distribution fitted to a trial. The thinning models take it as ``error``."""

    law: Normal | GEV | Calibration
    covariance: Floats
    """Of the estimates, in the order of ``params``. It is NaN if the fit did not converge."""
    loglik: float
    statistic: float
    """Anderson and Darling's measure of the distance between the errors and the distribution."""
    pvalue: float | None
    """The share of simulated trials, each refitted, that lay as far from their own distribution."""
    errors: Floats
    """What was fitted: the errors, their block maxima, or the residuals about a line."""
    true: Floats | None = None
    """The true values, for a calibration line."""
    converged: bool = True
    warnings: tuple[FlawcastWarning, ...] = ()

    @property
    def params(self) -> Mapping[str, float]:
        """The estimates, by name."""
        return FrozenDict(asdict(self.law))

    @property
    def stderr(self) -> Mapping[str, float]:
        """The standard errors, by name."""
        return FrozenDict(zip(self.params, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def name(self) -> str:
        """The kind of distribution, for labels."""
        return type(self.law).__name__

    def table(self) -> "pd.DataFrame":
        """One row per parameter, with its estimate and standard error."""
        import pandas as pd

        columns = {"estimate": dict(self.params), "stderr": dict(self.stderr)}
        return pd.DataFrame(columns).rename_axis("parameter")

    def plausible_laws(self, count: int, *, seed: int = 0) -> list[Any]:
        """Distributions drawn from the estimates' uncertainty, to carry it through a forecast.

        The draws are jointly normal, on the log scale for parameters that must be positive. They
        come from a scrambled Sobol sequence, so a few hundred settle a 95 % interval.

        Args:
            count: How many to draw.
            seed: Of the draws.

        Returns:
            Distributions of the same kind as ``law``.
        """
        from scipy.special import ndtri
        from scipy.stats import qmc

        count = _checks.integer("count", count, at_least=1, at_most=10**6)
        if not self.converged:
            raise InputError(f"the {self.name} fit did not converge, so its uncertainty is unknown")
        estimate = np.array(list(self.params.values()))
        sobol = qmc.Sobol(len(estimate), seed=_checks.seed(seed))
        uniform = sobol.random_base2((count - 1).bit_length())[:count] + 2.0**-31
        shifts = ndtri(uniform) @ np.linalg.cholesky(self.covariance).T
        positive = np.isin(list(self.params), _POSITIVE)
        draws = estimate + shifts
        draws[:, positive] = estimate[positive] * np.exp(shifts[:, positive] / estimate[positive])
        return [type(self.law)(*draw) for draw in draws]

    def to_dict(self) -> dict[str, Any]:
        names = ("law", "params", "stderr", "loglik", "statistic", "pvalue", "converged")
        found = {name: getattr(self, name) for name in (*names, "warnings")}
        return plain({**found, "count": len(self.errors)})

    @property
    def _scatter(self) -> Normal | GEV:
        """The distribution of ``errors``."""
        return Normal(self.law.sd) if isinstance(self.law, Calibration) else self.law

    def _lines(self) -> list[str]:
        data = f"{len(self.errors):,} {'maxima' if isinstance(self.law, GEV) else 'readings'}"
        kind = f"{self.name} distribution"
        if not self.converged:
            verdict = f"No valid fit: the {kind} has no regular best fit to {data}."
        elif self.pvalue is None:
            verdict = f"{kind} fitted to {data}; its goodness of fit was not tested."
        else:
            judged = "is rejected by" if self.pvalue <= LEVEL else "is consistent with"
            verdict = f"The {kind} {judged} {data} (Anderson-Darling p = {self.pvalue:.3g})."
        lines = [verdict]
        for name, value in self.params.items():
            spread = f" +/- {self.stderr[name]:.3g}" if self.converged else ""
            sign = f"  ({SIGN})" if name == "shape" else ""
            lines.append(f"  {name:<10}{value:.5g}{spread}{sign}")
        return [*lines, f"  log-likelihood {self.loglik:.6g}"]


def paired(measured: ArrayLike, true: ArrayLike) -> tuple[Floats, Floats]:
    """Readings, and a true value for each. One true value serves for all."""
    readings = _checks.array("measured", measured)
    truth = _checks.array("true", true, ndim=None)
    if truth.shape not in ((), readings.shape):
        raise InputError(
            f"measured and true must pair up, but have shapes {readings.shape} and {truth.shape}"
        )
    return readings, np.broadcast_to(truth, readings.shape)
