"""Sampling the posterior of one inspection."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Progress
from flawcast._core import pitting as kernels
from flawcast._errors import InputError
from flawcast._result import FrozenDict, read_only
from flawcast._warnings import ConvergenceWarning, FlawcastWarning, ModelWarning, emit
from flawcast.pitting import _diagnostics, _predictive
from flawcast.pitting._fit import Draws, Fit, depth_samples
from flawcast.pitting._inspection import EMPTY, inspection_of
from flawcast.pitting._posterior import Posterior
from flawcast.pitting._prior import DEFAULT, Prior
from flawcast.pod import Curve
from flawcast.sizing import Calibration, Normal

_WARMUP = {"collapsed": 50, "gibbs": 1000, "published": 5000}  # in the order of pitting::Method
_MOST_DRAWS = 20_000_000


def sample(
    depths: ArrayLike,
    *,
    pod: Curve,
    error: float | Normal | Calibration,
    prior: Prior | None = None,
    report_threshold: float | None = None,
    resolution: float | Literal["auto"] | None = None,
    coverage: float = 1.0,
    method: str = "collapsed",
    draws: int = 5000,
    chains: int = 4,
    warmup: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Posterior:
    """The posterior of the pit population behind one inspection.

    Args:
        depths: The listed readings as fractions of the wall. There may be none.
        pod: The probability of detection against true depth, as a fraction of the wall.
        error: The sd of the normal sizing error, or a ``Calibration`` if readings are biased.
        prior: By default the weak ``Prior()``.
        report_threshold: Readings below this, after rounding, were left out of the list.
        resolution: Readings were rounded to multiples of this: 0.01 for whole percent.
            ``"auto"`` takes 0.01 if every reading is a whole percentage, and otherwise none.
        coverage: The share of the unit's tubes that was inspected. Answers are for the whole unit.
        method: ``"collapsed"``; ``"gibbs"``, which reaches the same posterior more slowly; or
            ``"published"``, the paper's steps as printed, which are biased.
        draws: Draws kept from each chain.
        chains: Independent chains. Each runs on one thread.
        warmup: Steps dropped from the start of each chain: 50, 1000 or 5000, by method.
        seed: Gives the same draws for any ``threads``. The result records a fresh one.
        threads: By default, every core.
        progress: Called now and then with the fraction done.

    Raises:
        InputError: For bad input.
        ArithmeticError: If the count of hidden pits runs away under ``gibbs`` or ``published``.
    """
    method = _checks.choice("method", method, _WARMUP)
    readings = _checks.array("depths", depths).copy()
    inspection = inspection_of(readings, pod, error, report_threshold, resolution, coverage)
    if not isinstance(prior := DEFAULT if prior is None else prior, Prior):
        raise InputError(f"prior must be an fc.pitting.Prior, not {prior!r}")
    chains = _checks.integer("chains", chains, at_least=1, at_most=1024)
    draws = _checks.integer("draws", draws, at_least=1, at_most=_MOST_DRAWS // chains)
    warmup = _WARMUP[method] if warmup is None else warmup
    warmup = _checks.integer("warmup", warmup, at_most=_MOST_DRAWS)
    seed, threads = _checks.seed(seed), _checks.threads(threads)

    gamma, beta, lambda_ = np.empty((3, chains, draws))
    missed, true_depths = EMPTY, EMPTY
    if method != "collapsed":
        kept = min(draws, depth_samples(readings.size) // chains)
        missed, true_depths = np.empty((chains, draws)), np.empty((chains * kept, readings.size))
    refinement, quadrature_error, acceptance = kernels.sample(
        inspection,
        np.array(list(vars(prior).values())),
        list(_WARMUP).index(method),
        warmup,
        seed,
        gamma,
        beta,
        lambda_,
        missed,
        true_depths,
        threads,
        progress,
    )

    named = {"gamma": read_only(gamma), "beta": read_only(beta), "lambda": read_only(lambda_)}
    fit = Fit(inspection, Draws(*(x.ravel() for x in named.values())), refinement, seed, threads)
    check = _predictive.predictive(fit)
    doubts = [
        *_method_doubts(method, quadrature_error),
        *_diagnostics.oddities(inspection),
        *_diagnostics.conflicts(fit, prior),
        *_predictive.misfits(check, inspection),
        *_diagnostics.vagueness(fit),
    ]
    return Posterior(
        depths=read_only(readings),
        prior=prior,
        method=method,
        draws=FrozenDict(named),
        seed=seed,
        acceptance=acceptance,
        quadrature_error=quadrature_error,
        predictive=FrozenDict(vars(check)),
        _fit=fit,
        _doubts=emit(doubts),
        _chain_missed=missed,
        _chain_depths=true_depths,
    )


def _method_doubts(method: str, quadrature_error: float) -> Iterator[FlawcastWarning]:
    if method == "published":
        yield ModelWarning(
            "the published sampler is biased: it adds sizing error where it should remove it, "
            "which overstates the count and the deepest pit. Use it only to reproduce earlier work"
        )
    if not quadrature_error <= kernels.TOLERANCE:
        yield ConvergenceWarning(
            f"the quadrature missed its tolerance of {kernels.TOLERANCE:g} in the log posterior: "
            f"its error is about {quadrature_error:.1g}"
        )
