"""The fits of one or more depth families, and the answers averaged over them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flawcast._checks import Floats
from flawcast._core import pitting as kernels
from flawcast._distribution import Discrete
from flawcast.pitting._distributions import Depth, PosteriorDepth, Quantity
from flawcast.pitting._families import Draws, named_parameters
from flawcast.pitting._fit import Fit, Sampling
from flawcast.pitting._inspection import Inspection
from flawcast.pitting._quadrature import Quadrature, log_quantiles, quantiles, total_count

_ALL_READINGS = np.array([-np.inf])


class Leak(NamedTuple):
    """A leak probability, and its range over the plausible families."""

    probability: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Each fit's quadrature holds its family's share of the average."""

    fits: tuple[Fit, ...]
    _leaks: dict[bool, Leak] = field(default_factory=dict)

    @property
    def inspection(self) -> Inspection:
        return self.fits[0].inspection

    @property
    def sampling(self) -> Sampling:
        return self.fits[0].sampling

    @property
    def quadratures(self) -> list[Quadrature]:
        return [fit.quadrature for fit in self.fits]

    def plausible(self) -> list[Fit]:
        """The fits that have at least 1 % of the weight."""
        return [fit for fit in self.fits if fit.quadrature.share >= kernels.PLAUSIBLE_SHARE]

    def depth(self, quantity: Quantity) -> Depth:
        threads = self.sampling.threads
        return Depth(PosteriorDepth(self.inspection, self.quadratures, quantity, threads))

    def beyond(self, depth: float, inspected: bool) -> Leak:
        """The probability that some pit is deeper."""
        threads = self.sampling.threads
        return Leak(*kernels.leak(self.inspection, self.quadratures, inspected, depth, threads))

    def leak(self, inspected: bool) -> Leak:
        if inspected not in self._leaks:
            self._leaks[inspected] = self.beyond(1.0, inspected)
        return self._leaks[inspected]

    def bounds_and_leaks(self) -> dict[str, float]:
        """The 95 % bounds on the deepest pit, and the leak probabilities."""
        return {
            "max_depth_inspected_95": float(self.depth(Quantity.DEEPEST_INSPECTED).ppf(0.95)),
            "max_depth_95": float(self.depth(Quantity.DEEPEST_LIKE).ppf(0.95)),
            "leak_probability_inspected": self.leak(True).probability,
            "leak_probability": self.leak(False).probability,
        }

    def leak_quantiles(self, inspected: bool, probabilities: Sequence[float]) -> Floats:
        """Of the leak probability given the parameters."""
        parts = []
        for fit, (lambdas, layers) in zip(self.fits, self._lambdas, strict=True):
            if inspected:
                unlisted, log_none, _ = fit.beyond(fit.quadrature, 1.0, False)
                hazards = lambdas * unlisted - log_none
            else:
                hazards = lambdas * kernels.shares_above(fit.quadrature, 1.0)
            # This is nearly linear in the logs of the parameters, at both ends.
            scores = -np.log(np.log1p(1 / hazards.clip(1e-300, 1e300)))
            parts.append(fit.quadrature.of(scores, layers))
        return -np.expm1(-1 / np.expm1(np.exp(-quantiles(parts, probabilities))))

    def share_quantiles(self, depth: float, probabilities: Sequence[float]) -> Floats:
        """Of the share of all pits that is deeper than ``depth``."""
        if depth == 0:
            return np.ones(len(probabilities))
        hazards = [
            each.of(-np.log(kernels.shares_above(each, depth).clip(1e-300)))
            for each in self.quadratures
        ]
        return np.exp(-log_quantiles(hazards, [1 - each for each in probabilities]))

    def lambda_quantiles(self, probabilities: Sequence[float]) -> Floats:
        pairs = zip(self.quadratures, self._lambdas, strict=True)
        return log_quantiles([each.of(*values) for each, values in pairs], probabilities)

    def parameter_quantiles(self, probabilities: Sequence[float]) -> dict[str, Floats]:
        """Of lambda, after the parameters of depth if there is only one family."""
        only = self.fits[0].quadrature
        named = named_parameters(only.family, only.parameters) if len(self.fits) == 1 else {}
        found = {name: log_quantiles([only.of(x)], probabilities) for name, x in named.items()}
        return found | {"lambda": self.lambda_quantiles(probabilities)}

    @cached_property
    def count(self) -> Discrete:
        """The number of pits in the inspected unit."""
        listed, first = self.inspection.listed, self.fits[0]
        if self.sampling.method != "collapsed":
            return Discrete.of_draws(listed + first.missed())
        return total_count(self.quadratures, listed, first.prior.lambda_rate)

    def typical_draws(self, most: int) -> list[tuple[Fit, Draws]]:
        """About this many evenly weighted draws in all, for checks and plots."""
        wanted = [(fit, round(most * fit.quadrature.share)) for fit in self.fits]
        return [(fit, fit.quadrature.typical_draws(count)) for fit, count in wanted if count]

    def readings_above(self, most: int, cuts: Floats) -> Floats:
        """(draws, cuts): the chance that a listed pit's reading, before rounding, exceeds a cut."""
        cuts = np.concatenate([_ALL_READINGS, cuts])
        shares = np.concatenate([fit.listed_shares(x, cuts) for fit, x in self.typical_draws(most)])
        return np.minimum(shares[:, 1:] / np.maximum(shares[:, :1], 1e-300), 1)

    def pooled(self, draws_of: Callable[[Fit], Floats]) -> Floats:
        """Draws along the first axis, each from a family that is chosen by its weight."""
        if len(self.fits) == 1:
            return draws_of(self.fits[0])
        shares = np.array([each.share for each in self.quadratures])
        pooled = draws_of(self.fits[shares.argmax()]).copy()
        chosen = self.sampling.random(3).choice(shares.size, len(pooled), p=shares)
        for place in set(chosen.tolist()) - {shares.argmax()}:
            pooled[chosen == place] = draws_of(self.fits[place])[chosen == place]
        return pooled

    @cached_property
    def _lambdas(self) -> list[tuple[Floats, Floats]]:
        return [each.lambdas() for each in self.quadratures]
