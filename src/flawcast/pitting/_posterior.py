"""What one inspection says of a unit's pits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._distribution import Distribution
from flawcast._errors import InputError
from flawcast._result import Result, plain, read_only
from flawcast._warnings import ConvergenceWarning, FlawcastWarning, emit
from flawcast.pitting import _convergence, _summary
from flawcast.pitting._distributions import Count, Depth
from flawcast.pitting._fit import Fit, poisson
from flawcast.pitting._prior import Prior

if TYPE_CHECKING:
    import pandas as pd

_WALL = np.array([1.0])


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Result):
    """The result of ``sample``. Each answer is worked out when it is first asked for.

    ``inspected=True`` asks about the very unit that was inspected, given its readings, and
    ``inspected=False`` about a like unit: a fresh one from the same population.

    Attributes:
        depths: The readings, as given.
        draws: ``"gamma"``, ``"beta"`` and ``"lambda"``, each shaped (chains, draws).
        acceptance: The share of Metropolis proposals for the parameters that was accepted.
        quadrature_error: The largest error seen in the log posterior, against a finer rule.
        predictive: P-values for the ``"deep_tail"``, ``"shallow_end"`` and ``"shape"`` of the list.
    """

    depths: Floats
    prior: Prior
    method: str
    draws: Mapping[str, Floats]
    seed: int
    acceptance: float
    quadrature_error: float
    predictive: Mapping[str, float]
    _fit: Fit
    _doubts: tuple[FlawcastWarning, ...]
    _chain_missed: Floats  # these two are empty unless the sampler drew them
    _chain_depths: Floats

    def count(self, above: float = 0.0, *, inspected: bool = True) -> Distribution:
        """The number of pits, listed or not, whose true depth exceeds ``above``."""
        above = _depth("above", above)
        fit = self._fit
        if not inspected:
            return Count(poisson(fit.random(2), fit.draws.lambda_ * fit.draws.share_above(above)))
        return Count(fit.inspected_counts(above) if above else self.depths.size + self.missed())

    def missed(self) -> Floats:
        """Draws, shaped (chains, draws), of how many of the unit's pits are not in the list."""
        return read_only(self._missed)

    def depth(self) -> Distribution:
        """The true depth of one pit of the population, detectable or not."""
        return self._one_pit

    def max_depth(self, *, inspected: bool = False) -> Distribution:
        """The true depth of the deepest pit. It is zero if there is no pit, and above 1 a leak."""
        return self._deepest_inspected if inspected else self._deepest_like

    def leak_probability(self, *, inspected: bool = False) -> float:
        """The probability that some pit is through the wall."""
        tails = self._fit.inspected_tails if inspected else self._fit.like_unit_tails
        return float(tails(_WALL)[1][0])

    def leak_interval(
        self, *, inspected: bool = False, confidence: float = 0.95
    ) -> tuple[float, float]:
        """The central interval of the leak probability over the parameters' uncertainty."""
        draws = self._fit.draws
        hazards = self._fit.hazards(_WALL) if inspected else draws.lambda_ * draws.share_above(1)
        low, high = np.quantile(-np.expm1(-hazards), _limits(confidence))
        return float(low), float(high)

    def true_depths(self) -> Floats:
        """Draws of each listed pit's true depth, shaped (samples, pits), in the list's order.

        There are up to 1000 samples, and fewer for more than 10,000 pits.
        """
        return read_only(self._true_depths)

    def listed(self, *, confidence: float = 0.95) -> "pd.DataFrame":
        """A row a listed pit: its reading, and the median and limits of its true depth."""
        import pandas as pd

        median, lower, upper = np.quantile(self.true_depths(), [0.5, *_limits(confidence)], axis=0)
        return pd.DataFrame(
            {"reading": self.depths, "median": median, "lower": lower, "upper": upper}
        )

    def exceedance(self, depths: ArrayLike, *, confidence: float = 0.95) -> "pd.DataFrame":
        """A row a depth: the share of all pits that is deeper, and their number in this unit.

        Each has its median, and the limits of its central interval.
        """
        import pandas as pd

        points = np.atleast_1d(_checks.array("depths", depths, ndim=None)).ravel()
        marks = [0.5, *_limits(confidence)]
        rows = [
            [*self.count(x).ppf(marks), *np.quantile(self._fit.draws.share_above(x), marks)]
            for x in (_depth("depths", point) for point in points)
        ]
        columns = [name + end for name in ("count", "share") for end in ("", "_lower", "_upper")]
        return pd.DataFrame(rows, index=pd.Index(points, name="depth"), columns=columns)

    def table(self, *, confidence: float = 0.95) -> "pd.DataFrame":
        """A row a quantity: its estimate, and the limits of its central interval.

        The estimate is the median, except that a leak probability is the posterior mean.
        """
        import pandas as pd

        frame = pd.DataFrame.from_dict(self._estimates(confidence), orient="index")
        return frame.rename_axis("quantity")

    def diagnostics(self) -> "pd.DataFrame":
        """Each parameter's rank-normalised R-hat, and its bulk and tail effective sample sizes."""
        import pandas as pd

        if not self._mixing:
            raise InputError("R-hat and effective sample size need at least 8 draws a chain")
        return pd.DataFrame.from_dict(self._mixing, orient="index").rename_axis("parameter")

    def to_arviz(self) -> Any:
        """The draws, the number missed and the readings, in the installed ArviZ's own container."""
        try:
            import arviz
        except ImportError as error:
            raise ImportError("to_arviz needs ArviZ: pip install 'flawcast[arviz]'") from error
        posterior = {
            name: np.array(x) for name, x in {**self.draws, "missed": self._missed}.items()
        }
        groups = {"posterior": posterior, "observed_data": {"depth": np.array(self.depths)}}
        dims = {"depth": ["pit"]}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups, dims=dims)
        return arviz.from_dict(groups, dims=dims)

    @cached_property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """Every doubt. Asking for them, as a summary does, also checks that the chains mixed."""
        if not self._mixing:
            problem = "there are too few draws to judge them"
        else:
            r_hat, ess = _convergence.worst_convergence(self._mixing)
            if r_hat <= 1.01 and ess >= 400:
                return self._doubts
            problem = f"R-hat is {r_hat:.3f} and the effective sample size {ess:,.0f}"
        advice = "" if self.method == "collapsed" else ", or use the collapsed method"
        message = f"the chains may not have converged: {problem}. Take more draws{advice}"
        return self._doubts + emit([ConvergenceWarning(message)])

    def to_dict(self) -> dict[str, Any]:
        chains, draws = self.draws["beta"].shape
        return plain(
            {
                "listed": self.depths.size,
                **self._estimates(0.95),
                "max_depth_95": self.max_depth().ppf(0.95),
                "max_depth_inspected_95": self.max_depth(inspected=True).ppf(0.95),
                "confidence": 0.95,
                "inspection": self._fit.inspection,
                "prior": self.prior,
                "sampling": {
                    "method": self.method,
                    "chains": chains,
                    "draws": draws,
                    "seed": self.seed,
                    "acceptance": self.acceptance,
                    "quadrature_error": self.quadrature_error,
                },
                "diagnostics": self._mixing,
                "predictive": self.predictive,
                "warnings": self.warnings,
            }
        )

    def _with_warnings(self, *found: FlawcastWarning) -> "Posterior":
        """A copy whose verdict also counts a caller's own warnings."""
        return replace(self, _doubts=(*found, *self._doubts))

    def _lines(self) -> list[str]:
        return _summary.one_inspection(self)

    def _estimates(self, confidence: float) -> dict[str, dict[str, float]]:
        marks = [0.5, *_limits(confidence)]
        rows = {
            "count": self.count().ppf(marks),
            "depth": self.depth().ppf(marks),
            "max_depth": self.max_depth().ppf(marks),
            "max_depth_inspected": self.max_depth(inspected=True).ppf(marks),
        }
        for name, inspected in (("leak_probability", False), ("leak_probability_inspected", True)):
            limits = self.leak_interval(inspected=inspected, confidence=confidence)
            rows[name] = (self.leak_probability(inspected=inspected), *limits)
        rows |= {name: np.quantile(values, marks) for name, values in self.draws.items()}
        names = ("estimate", "lower", "upper")
        return {key: dict(zip(names, map(float, row), strict=True)) for key, row in rows.items()}

    @cached_property
    def _mixing(self) -> dict[str, dict[str, float]]:
        return _convergence.convergence_of(self.draws)

    @cached_property
    def _missed(self) -> Floats:
        if self._chain_missed.size:
            return self._chain_missed
        return self._fit.missed().reshape(self.draws["beta"].shape)

    @cached_property
    def _true_depths(self) -> Floats:
        ascending = self._chain_depths
        if not ascending.size:
            ascending = self._fit.true_depths()
        depths = np.empty_like(ascending)
        depths[:, np.argsort(self.depths, kind="stable")] = ascending
        return depths

    @cached_property
    def _one_pit(self) -> Depth:
        return Depth(self._fit.one_pit_tails, 1e-5)

    @cached_property
    def _deepest_like(self) -> Depth:
        return Depth(self._fit.like_unit_tails, 1e-5)

    @cached_property
    def _deepest_inspected(self) -> Depth:
        return Depth(self._fit.inspected_tails, 2e-3)


def _limits(confidence: float) -> list[float]:
    tail = (1 - _checks.number("confidence", confidence, above=0, below=1)) / 2
    return [tail, 1 - tail]


def _depth(name: str, value: float) -> float:
    depth = _checks.number(name, value, at_least=0)
    if depth > 3:
        raise InputError(
            f"{name} is {depth:g}, but must be a fraction of the wall, not a percentage"
        )
    return depth
