"""Sampling the posterior of one inspection."""

from typing import Literal

from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Progress
from flawcast._core import pitting as kernels
from flawcast._errors import InputError
from flawcast._warnings import emit
from flawcast.pitting._families import FAMILIES, WEIBULL, Family
from flawcast.pitting._fit import METHODS, Fit, Sampling, run_chains
from flawcast.pitting._inspection import Inspection, inspection_of
from flawcast.pitting._posterior import Posterior, posterior_of
from flawcast.pitting._prior import DEFAULT, Prior
from flawcast.pitting._quadrature import TYPICAL, Quadrature
from flawcast.pod import Curve
from flawcast.sizing import Calibration, Normal

_WARMUP = {"collapsed": 50, "gibbs": 1000, "published": 5000}
_MOST_DRAWS = 20_000_000
_LONG_RUN = 1_000_000  # steps; so many are not left for later, when they could show no progress


def sample(
    depths: ArrayLike,
    *,
    pod: Curve,
    error: float | Normal | Calibration,
    family: Family = "weibull",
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
        family: The distribution of true depth: ``"weibull"``, ``"lognormal"``, ``"two-weibull"``,
            or ``"average"``, which weights the three by their evidence. Prefer the average for a
            decision, since a single family can hide a few deeper pits.
        prior: For the Weibull and the mean count. By default the weak ``Prior()``.
        report_threshold: Readings below this, after rounding, were left out of the list.
        resolution: Readings were rounded to multiples of this: 0.01 for whole percent.
            ``"auto"`` takes 0.01 if every reading is a whole percentage, and otherwise none.
        coverage: The share of the unit's tubes that was inspected. Answers are for the whole unit.
        method: ``"collapsed"``; ``"gibbs"``, which reaches the same posterior more slowly; or
            ``"published"``, the steps as Mao, Yuan and Pandey print them, which are biased. The
            last two are for the Weibull alone.
        draws: Draws kept from each chain. The collapsed method makes them when they are first
            needed, and takes the deepest pit and the leak probability from a quadrature.
        chains: Independent chains. Each runs on one thread.
        warmup: Steps dropped from the start of each chain: 50, 1000 or 5000, by method.
        seed: Gives the same draws for any ``threads``. The result records a fresh one.
        threads: By default, every core.
        progress: Called now and then with the fraction done.

    Returns:
        The posterior, which gives the number of pits, the deepest, and the probability of a leak.

    Raises:
        InputError: For bad input.
        ArithmeticError: If the count of hidden pits runs away under ``gibbs`` or ``published``.

    Examples:
        >>> import flawcast as fc
        >>> listed = fc.read_pits(fc.examples.path("pits.csv"))
        >>> pod = fc.pod.ThresholdLogistic(quality=20, location=0.10, threshold=0.05)
        >>> pits = fc.pitting.sample(
        ...     listed, pod=pod, error=0.05, report_threshold=0.10, resolution=0.01
        ... )
        >>> print(f"{pits.max_depth(inspected=True).ppf(0.95):.2f}")
        0.58
    """
    method = _checks.choice("method", method, METHODS)
    code = FAMILIES.index(_checks.choice("family", family, FAMILIES))
    if code != WEIBULL and method != "collapsed":
        raise InputError(f"method is {method!r}, but family={family!r} needs 'collapsed'")
    readings = _checks.array("depths", depths).copy()
    inspection = inspection_of(readings, pod, error, report_threshold, resolution, coverage)
    if not isinstance(prior := DEFAULT if prior is None else prior, Prior):
        raise InputError(f"prior must be an fc.pitting.Prior, not {prior!r}")
    chains = _checks.integer("chains", chains, at_least=1, at_most=1024)
    draws = _checks.integer("draws", draws, at_least=1, at_most=_MOST_DRAWS // chains)
    warmup = _WARMUP[method] if warmup is None else warmup
    warmup = _checks.integer("warmup", warmup, at_most=_MOST_DRAWS)
    sampling = Sampling(method, chains, draws, warmup, _checks.seed(seed), _checks.threads(threads))

    pits = posterior_of(readings, _fits(inspection, prior, code, sampling, progress))
    if pits._fit_warnings:
        emit(pits._fit_warnings)
    return pits


def _fits(
    inspection: Inspection, prior: Prior, family: int, sampling: Sampling, progress: Progress
) -> tuple[Fit, ...]:
    if sampling.method != "collapsed":
        drawn = run_chains(inspection, prior, family, sampling, progress)
        quadrature = Quadrature.of_draws(drawn.draws, drawn.refinement, drawn.error)
        return (Fit(inspection, prior, sampling, quadrature, drawn),)
    found = kernels.integrate(
        inspection, prior._values(), family, sampling.seed, TYPICAL, sampling.threads, progress
    )
    fits: list[Fit] = []

    def overall(fraction: float) -> None:
        if progress:
            progress((len(fits) + fraction) / len(found))

    long_run = sampling.chains * (sampling.draws + sampling.warmup) >= _LONG_RUN
    for each in map(Quadrature._make, found):
        chains = run_chains(inspection, prior, each.family, sampling, overall) if long_run else None
        fits.append(Fit(inspection, prior, sampling, each, chains))
    return tuple(fits)
