"""One family's fit to an inspection: its quadrature, its chains, and the answers from draws."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flawcast._checks import Floats, Progress
from flawcast._core import pitting as kernels
from flawcast.pitting._families import TWO_WEIBULL, WEIBULL, Draws, named_parameters
from flawcast.pitting._inspection import EMPTY, Inspection
from flawcast.pitting._prior import Prior
from flawcast.pitting._quadrature import Quadrature

METHODS = ("collapsed", "gibbs", "published")  # in the order of pitting::Method
_MOST_VALUES = 10_000_000
"""The most pairs of a draw and a reading that are held at once."""


class Sampling(NamedTuple):
    method: str
    chains: int
    draws: int
    warmup: int
    seed: int
    threads: int

    def random(self, purpose: int) -> np.random.Generator:
        """A generator that gives one answer the same numbers each time it is asked for."""
        return np.random.default_rng([self.seed, purpose])


class Chains(NamedTuple):
    """A sampler's output. ``missed`` and ``depths`` are empty unless it drew single pits."""

    named: dict[str, Floats]
    draws: Draws
    acceptance: float
    refinement: int = 0
    error: float = 0.0
    missed: Floats = EMPTY
    depths: Floats = EMPTY


def run_chains(
    inspection: Inspection, prior: Prior, family: int, sampling: Sampling, progress: Progress
) -> Chains:
    method, chains, draws, warmup, seed, threads = sampling
    out = np.empty((6 if family == TWO_WEIBULL else 3, chains, draws))
    flat = out.reshape(len(out), -1)
    if family != WEIBULL:
        acceptance = kernels.sample_family(
            inspection, prior._values(), family, warmup, seed, out, threads, progress
        )
        named = named_parameters(family, out) | {"lambda": out[-1]}
        return Chains(named, Draws(family, flat[:-1], flat[-1]), acceptance)
    missed, depths = EMPTY, EMPTY
    if method != "collapsed":
        kept = min(draws, depth_samples(inspection.listed) // chains)
        missed, depths = np.empty((chains, draws)), np.empty((chains * kept, inspection.listed))
    gamma, beta, lambda_ = out
    refinement, error, acceptance = kernels.sample(
        inspection,
        prior._values(),
        METHODS.index(method),
        warmup,
        seed,
        gamma,
        beta,
        lambda_,
        missed,
        depths,
        threads,
        progress,
    )
    parameters = flat[:2].copy()
    np.log(flat[0], out=parameters[0])
    named = {"gamma": gamma, "beta": beta, "lambda": lambda_}
    found = Draws(family, parameters, flat[2])
    return Chains(named, found, acceptance, refinement, error, missed, depths)


def depth_samples(pits: int) -> int:
    """How many draws of each listed pit's true depth to keep."""
    return min(1000, max(_MOST_VALUES // max(pits, 1), 8))


@dataclass(frozen=True, eq=False)
class Fit:
    """Unless they are ``drawn`` already, the chains are run when they are first needed."""

    inspection: Inspection
    prior: Prior
    sampling: Sampling
    quadrature: Quadrature
    drawn: Chains | None = None

    @cached_property
    def chains(self) -> Chains:
        family = self.quadrature.family
        return self.drawn or run_chains(self.inspection, self.prior, family, self.sampling, None)

    def alone(self) -> "Fit":
        """The same fit outside an average."""
        return replace(self, quadrature=self.quadrature._replace(share=1.0))

    def listed_shares(self, draws: Draws, cuts: Floats) -> Floats:
        refinement, threads = self.quadrature.refinement, self.sampling.threads
        return kernels.listed_shares(self.inspection, refinement, draws, cuts, threads)

    def beyond(
        self, populations: Draws | Quadrature, depth: float, each: bool
    ) -> tuple[Floats, Floats, Floats]:
        """The fields of ``pitting::Beyond``."""
        refinement, threads = self.quadrature.refinement, self.sampling.threads
        return kernels.beyond(self.inspection, refinement, populations, depth, each, threads)

    def missed(self) -> Floats:
        """For each draw, a draw of the number of pits that are not in the list."""
        if self.chains.missed.size:
            return self.chains.missed.ravel()
        draws = self.chains.draws
        listed = self.listed_shares(draws, np.array([-np.inf]))[:, 0]
        return _poisson(self.sampling.random(0), draws.lambda_ * (1 - listed).clip(0))

    def like_unit_counts(self, depth: float) -> Floats:
        """Draws of the number of pits in a like unit that are deeper than ``depth``."""
        draws = self.chains.draws
        return _poisson(self.sampling.random(2), draws.lambda_ * draws.share_above(depth))

    def inspected_counts(self, depth: float) -> Floats:
        """Draws of the number of pits in the inspected unit that are deeper than ``depth``."""
        ties, random = self.inspection.counts.astype(np.int64), self.sampling.random(1)
        draws = self.chains.draws.thinned(4000 if ties.size < 2000 else 500)
        step, counts = max(_MOST_VALUES // max(ties.size, 1), 1), []
        for first in range(0, draws.lambda_.size, step):
            part = draws.take(slice(first, first + step))
            unlisted, _, chances = self.beyond(part, depth, True)
            listed = random.binomial(ties, chances).sum(axis=1)
            counts.append(listed + _poisson(random, part.lambda_ * unlisted))
        return np.concatenate(counts)

    def true_depths(self) -> Floats:
        """(samples, pits by ascending reading)."""
        if self.chains.depths.size:
            return self.chains.depths
        draws = self.chains.draws.thinned(depth_samples(self.inspection.listed))
        depths = np.empty((draws.lambda_.size, self.inspection.listed))
        refinement, seed = self.quadrature.refinement, self.sampling.seed
        kernels.true_depths(self.inspection, refinement, draws, seed, depths, self.sampling.threads)
        return depths


def _poisson(random: np.random.Generator, means: Floats) -> Floats:
    """Poisson draws as floats. Where NumPy's would overflow, the scatter is below rounding."""
    return np.where(means < 1e18, random.poisson(np.minimum(means, 1e18)), means.round())
