"""What one inspection says of a unit's pits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._distribution import Discrete, Distribution
from flawcast._errors import InputError
from flawcast._result import FrozenDict, Result, plain, read_only
from flawcast._warnings import ConvergenceWarning, FlawcastWarning, distinct, emit
from flawcast.pitting import _summary
from flawcast.pitting._convergence import convergence_of, worst_convergence
from flawcast.pitting._defaults import unless_unit_is_named, worse_depth, worse_leak
from flawcast.pitting._diagnostics import diagnose
from flawcast.pitting._distributions import Quantity
from flawcast.pitting._ensemble import Ensemble
from flawcast.pitting._families import FAMILIES
from flawcast.pitting._fit import Fit
from flawcast.pitting._predictive import predictive
from flawcast.pitting._prior import DEFAULT, Prior

if TYPE_CHECKING:
    import pandas as pd

_LEAKS = {"leak_probability": False, "leak_probability_inspected": True}
_NAMED_PRIORS = {DEFAULT: "default", Prior.case_study(): "case study's"}
_SHORT_CHAINS = 4000  # draws in all; the collapsed sampler's longer chains are not in doubt


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Result):
    """The result of ``sample``. Each answer is worked out when it is asked for.

    ``inspected=True`` asks about the very unit that was inspected, given its readings, and
    ``inspected=False`` about a like unit: a fresh one from the same population.

    Attributes:
        depths: The readings, as given.
        family: The family of the depth distribution, or ``"average"``.
        quadrature_error: The largest error seen in the log posterior, against a finer rule.
        predictive: P-values for the ``"deep_tail"``, ``"shallow_end"`` and ``"shape"`` of the list.
    """

    depths: Floats
    prior: Prior
    method: str
    family: str
    seed: int
    quadrature_error: float
    predictive: Mapping[str, float]
    _ensemble: Ensemble
    _fit_warnings: tuple[FlawcastWarning, ...]

    def count(self, above: float = 0.0, *, inspected: bool = True) -> Distribution:
        """The number of pits, listed or not, whose true depth exceeds ``above``.

        Args:
            above: A fraction of the wall.
            inspected: Whether to count in the inspected unit, or in a like unit.

        Returns:
            A discrete distribution, which also has ``pmf``.
        """
        above = _depth("above", above)
        if inspected and not above:
            return self._ensemble.count
        counts = Fit.inspected_counts if inspected else Fit.like_unit_counts
        return Discrete.of_draws(self._ensemble.pooled(lambda fit: counts(fit, above)))

    def missed(self) -> Floats:
        """Draws, shaped (chains, draws), of how many of the unit's pits are not in the list."""
        return read_only(self._missed)

    def depth(self) -> Distribution:
        """The true depth of one pit of the population, detectable or not."""
        return self._ensemble.depth(Quantity.ONE_PIT)

    @unless_unit_is_named(worse_depth)
    def max_depth(self, *, inspected: bool = False) -> Distribution:
        """The true depth of the deepest pit. It is zero if there is no pit, and above 1 a leak.

        Args:
            inspected: True for the inspected unit. If it is left out, the answer is for a like
                unit, with a warning if the inspected unit is much worse.

        Returns:
            Its posterior predictive distribution, as a fraction of the wall.
        """
        quantity = Quantity.DEEPEST_INSPECTED if inspected else Quantity.DEEPEST_LIKE
        return self._ensemble.depth(quantity)

    @unless_unit_is_named(worse_leak)
    def leak_probability(self, *, inspected: bool = False) -> float:
        """The probability that some pit is through the wall.

        Args:
            inspected: As for ``max_depth``.

        Returns:
            The mean over the parameters and the families. See also ``leak_range``.
        """
        return self._ensemble.leak(bool(inspected)).probability

    @unless_unit_is_named(worse_leak)
    def leak_range(self, *, inspected: bool = False) -> tuple[float, float]:
        """How far the leak probability depends on the family. Judge a limit by the high end.

        Args:
            inspected: As for ``max_depth``.

        Returns:
            The lowest and the highest of the average and of the families that have at least 1 % of
            the weight. They are equal if there is only one family.
        """
        return self._ensemble.leak(bool(inspected))[1:]

    @unless_unit_is_named(worse_leak)
    def leak_interval(
        self, *, inspected: bool = False, confidence: float = 0.95
    ) -> tuple[float, float]:
        """The credible interval of the leak probability over the parameters' uncertainty.

        Args:
            inspected: As for ``max_depth``.
            confidence: The probability that the central interval holds.

        Returns:
            Its limits. The mean lies above them if it comes from the parameters' far tail.
        """
        low, high = self._ensemble.leak_quantiles(bool(inspected), _limits(confidence))
        return float(low), float(high)

    def true_depths(self) -> Floats:
        """Draws of each listed pit's true depth, shaped (samples, pits), in the list's order.

        There are up to 1000 samples, and fewer for more than 10,000 pits.
        """
        return read_only(self._true_depths)

    def listed(self, *, confidence: float = 0.95) -> "pd.DataFrame":
        """The true depth behind each reading.

        Args:
            confidence: The probability that each central interval holds.

        Returns:
            One row per listed pit: its reading, and the median and limits of its true depth.
        """
        import pandas as pd

        median, lower, upper = np.quantile(self.true_depths(), [0.5, *_limits(confidence)], axis=0)
        return pd.DataFrame(
            {"reading": self.depths, "median": median, "lower": lower, "upper": upper}
        )

    def exceedance(self, depths: ArrayLike, *, confidence: float = 0.95) -> "pd.DataFrame":
        """The number of deeper pits in this unit, and their share of all pits.

        Args:
            depths: True depths, as fractions of the wall.
            confidence: The probability that each central interval holds.

        Returns:
            One row per depth, with the median and the limits of the count and of the share.
        """
        import pandas as pd

        points = np.atleast_1d(_checks.array("depths", depths, ndim=None)).ravel()
        marks = [0.5, *_limits(confidence)]
        rows = [
            [*self.count(x).ppf(marks), *self._ensemble.share_quantiles(x, marks)]
            for x in (_depth("depths", point) for point in points)
        ]
        columns = [name + end for name in ("count", "share") for end in ("", "_lower", "_upper")]
        return pd.DataFrame(rows, index=pd.Index(points, name="depth"), columns=columns)

    def table(self, *, confidence: float = 0.95) -> "pd.DataFrame":
        """The summary's table.

        Args:
            confidence: The probability that each central interval holds.

        Returns:
            One row per quantity, with its estimate and limits. The estimate is the median, except
            that a leak probability is the posterior mean.
        """
        return _frame(self._estimates(confidence), "quantity")

    def family_table(self) -> "pd.DataFrame":
        """One row per family: its weight, 95 % bounds on the deepest, and leak probabilities."""
        return _frame(self._family_rows, "family")

    def diagnostics(self) -> "pd.DataFrame":
        """Each parameter's rank-normalised R-hat, and its bulk and tail effective sample sizes."""
        if not self._mixing:
            raise InputError("R-hat and effective sample size need at least 8 draws a chain")
        return _frame(self._mixing, "parameter")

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
    def draws(self) -> Mapping[str, Floats]:
        """The family's parameters and ``"lambda"``, each shaped (chains, draws).

        A Weibull has ``"gamma"`` and ``"beta"``, and a lognormal ``"median"`` and ``"sigma"``. Two
        Weibulls have ``"scale"``, ``"shape"``, ``"deep_scale"``, ``"deep_shape"`` and
        ``"deep_share"``. An average has only ``"lambda"``; see ``families`` for the rest.
        """
        fits = self._ensemble.fits
        if len(fits) == 1:
            return FrozenDict({name: read_only(x) for name, x in fits[0].chains.named.items()})
        counts = self._ensemble.pooled(lambda fit: fit.chains.draws.lambda_)
        return FrozenDict({"lambda": read_only(self._by_chain(counts))})

    @property
    def acceptance(self) -> float:
        """The share of Metropolis proposals for the parameters that was accepted."""
        fits = self._ensemble.plausible()
        shares = [fit.quadrature.share for fit in fits]
        return float(np.average([fit.chains.acceptance for fit in fits], weights=shares))

    @property
    def weights(self) -> Mapping[str, float]:
        """Each family's weight in the answers. In an average it follows the evidence."""
        return FrozenDict({FAMILIES[x.family]: x.share for x in self._ensemble.quadratures})

    @property
    def families(self) -> Mapping[str, "Posterior"]:
        """Each family's own result, as ``sample`` would give it for that family alone."""
        return self._members if self.family == "average" else FrozenDict({self.family: self})

    @property
    def through_wall(self) -> int:
        """How many readings are at or past the wall."""
        return past_wall(self.depths)

    @cached_property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """Every warning. Asking for them, as a summary does, also checks short chains."""
        sampling = self._ensemble.sampling
        if self.method == "collapsed" and sampling.chains * sampling.draws >= _SHORT_CHAINS:
            return self._fit_warnings
        if not self._mixing:
            problem = "there are too few draws to judge them"
        else:
            r_hat, ess = worst_convergence(self._mixing)
            if r_hat <= 1.01 and ess >= 400:
                return self._fit_warnings
            problem = f"R-hat is {r_hat:.3f} and the effective sample size {ess:,.0f}"
        advice = "" if self.method == "collapsed" else ", or use the collapsed method"
        message = f"the chains may not have converged: {problem}. Take more draws{advice}"
        return self._fit_warnings + emit([ConvergenceWarning(message)])

    def to_dict(self) -> dict[str, Any]:
        sampling, own = self._ensemble.sampling, self._bounds_and_leaks
        return plain(
            {
                "listed": self.depths.size,
                "through_wall": self.through_wall,
                **self._estimates(0.95),
                "max_depth_95": own["max_depth_95"],
                "max_depth_inspected_95": own["max_depth_inspected_95"],
                "confidence": 0.95,
                "family": self.family,
                "families": self._family_rows,
                "leak_range": self.leak_range(inspected=False),
                "leak_range_inspected": self.leak_range(inspected=True),
                "inspection": self._ensemble.inspection,
                "prior": self.prior,
                "sampling": {
                    "method": self.method,
                    "chains": sampling.chains,
                    "draws": sampling.draws,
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
        return replace(self, _fit_warnings=(*found, *self._fit_warnings))

    def _lines(self) -> list[str]:
        rows, averaged = self._estimates(0.95, bound=0.95), self.family == "average"
        bounds = (rows[key].pop("bound") for key in ("max_depth_inspected", "max_depth"))
        count = rows["count"]["estimate"]
        ranges = {key: self.leak_range(inspected=x) for key, x in _LEAKS.items() if averaged}
        return [
            *_summary.through_wall(self.through_wall, self.depths.max(initial=0)),
            _summary.headline(len(self.warnings), self.depths.size, count, *bounds),
            *_summary.estimates(rows, ranges),
            *(_summary.families(self._family_rows) if averaged else ()),
            self._method_line(),
        ]

    def _method_line(self) -> str:
        named = _NAMED_PRIORS.get(self.prior, "user's")
        sampling, line = self._ensemble.sampling, f"The {named} prior; {self.method}"
        if self.method == "collapsed":
            size = min(fit.quadrature.effective_size for fit in self._ensemble.plausible())
            how = f"importance sampling worth {size:,.0f} draws" if size < np.inf else "quadrature"
            return f"{line}, by {how}; seed {self.seed}."
        line += f", {sampling.chains} x {sampling.draws:,} draws, seed {self.seed}"
        if not self._mixing:
            return line + "."
        r_hat, ess = worst_convergence(self._mixing)
        return f"{line}; R-hat {r_hat:.3f}, effective sample size {ess:,.0f}."

    def _estimates(self, confidence: float, **more: float) -> dict[str, dict[str, float]]:
        """``more`` names further quantiles of the deepest pit, which cost little beside these."""
        marks, ensemble = [0.5, *_limits(confidence)], self._ensemble
        rows = {
            "count": self.count().ppf(marks),
            "depth": self.depth().ppf(marks),
            "max_depth": self.max_depth(inspected=False).ppf([*marks, *more.values()]),
            "max_depth_inspected": self.max_depth(inspected=True).ppf([*marks, *more.values()]),
        }
        for name, inspected in _LEAKS.items():
            limits = ensemble.leak_quantiles(inspected, marks[1:])
            rows[name] = np.array([ensemble.leak(inspected).probability, *limits])
        rows |= ensemble.parameter_quantiles(marks)
        names = ("estimate", "lower", "upper", *more)
        return {key: dict(zip(names, row.tolist(), strict=False)) for key, row in rows.items()}

    def _by_chain(self, flat: Floats) -> Floats:
        return flat.reshape(self._ensemble.sampling.chains, -1)

    @cached_property
    def _bounds_and_leaks(self) -> dict[str, float]:
        return self._ensemble.bounds_and_leaks()

    @cached_property
    def _members(self) -> Mapping[str, "Posterior"]:
        alone = (posterior_of(self.depths, (fit.alone(),)) for fit in self._ensemble.fits)
        return FrozenDict({each.family: each for each in alone})

    @cached_property
    def _family_rows(self) -> dict[str, dict[str, float]]:
        if self.family != "average":
            return {self.family: {"weight": 1.0, **self._bounds_and_leaks}}
        return {
            name: {"weight": weight, **Ensemble((fit.alone(),)).bounds_and_leaks()}
            for (name, weight), fit in zip(self.weights.items(), self._ensemble.fits, strict=True)
        }

    @cached_property
    def _mixing(self) -> dict[str, dict[str, float]]:
        return convergence_of(self.draws)

    @cached_property
    def _missed(self) -> Floats:
        return self._by_chain(self._ensemble.pooled(Fit.missed))

    @cached_property
    def _true_depths(self) -> Floats:
        ascending = self._ensemble.pooled(Fit.true_depths)
        depths = np.empty_like(ascending)
        depths[:, np.argsort(self.depths, kind="stable")] = ascending
        return depths


def posterior_of(readings: Floats, fits: tuple[Fit, ...]) -> Posterior:
    """Checks the fits. The result keeps its warnings, which are not yet emitted."""
    ensemble = Ensemble(fits)
    check = predictive(ensemble)
    return Posterior(
        depths=read_only(readings),
        prior=fits[0].prior,
        method=ensemble.sampling.method,
        family=FAMILIES[fits[0].quadrature.family] if len(fits) == 1 else "average",
        seed=ensemble.sampling.seed,
        quadrature_error=max(fit.quadrature.error for fit in ensemble.plausible()),
        predictive=FrozenDict(check._asdict()),
        _ensemble=ensemble,
        _fit_warnings=distinct(diagnose(ensemble, check)),
    )


def past_wall(readings: Floats) -> int:
    """How many readings are at or past the wall, allowing for rounding in their conversion."""
    return int(np.count_nonzero(readings >= 1 - 1e-9))


def _frame(rows: _summary.Rows, index: str) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame.from_dict(dict(rows), orient="index").rename_axis(index)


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
