"""The GEV distribution of block maxima, by maximum likelihood."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._optimize import Derivatives, Peak, maximise
from flawcast._result import read_only
from flawcast._warnings import (
    ConvergenceWarning,
    DataWarning,
    FlawcastWarning,
    IdentifiabilityWarning,
    emit,
)
from flawcast.sizing import _goodness
from flawcast.sizing._distributions import GEV, SIGN, from_gumbel, to_gumbel
from flawcast.sizing._fit import Fit, paired

# The likelihood grows without bound below shape -1, and again at very large shapes.
_LEAST_SHAPE, _MOST_SHAPE = -0.95, 3.0
_STARTS = np.array([[shape, -0.2, -0.4] for shape in (-0.5, 0.0, 0.5)])
_FEWEST, _FEW = 5, 25


def block_maxima(measured: ArrayLike, true: ArrayLike = 0.0, *, block: Any) -> Floats:
    """The greatest error, measured minus true thickness, in each block of readings.

    Args:
        measured: The readings, or the errors themselves if ``true`` is left out.
        true: The true thickness at each reading, or one for all.
        block: A label for each reading, such as its position, or the number of consecutive
            readings in a block. Blocks come out in order of first appearance.

    Returns:
        One maximum per block, in the unit of the readings, for `fit_gev`.
    """
    import pandas as pd

    measured, true = paired(measured, true)
    count = len(measured)
    if isinstance(block, numbers.Real):
        size = _checks.integer("block", block, at_least=1)
        if count % size:
            raise InputError(f"block is {size}, but must divide the {count} readings evenly")
        return (measured - true).reshape(-1, size).max(axis=1)
    if np.shape(block) != (count,):
        raise InputError(f"block must be a size or {count} labels, but has shape {np.shape(block)}")
    codes = pd.factorize(np.asarray(block, dtype=object))[0]
    if (codes < 0).any():
        raise InputError(f"block[{codes.argmin()}] is missing, but must be a label")
    sizes = np.bincount(codes)
    if count and sizes.max() > 1.5 * sizes.min():
        uneven = f"blocks hold from {sizes.min()} to {sizes.max()} readings"
        emit([DataWarning(f"{uneven}, so their maxima do not share one distribution")])
    maxima = np.full(len(sizes), -np.inf)
    np.maximum.at(maxima, codes, measured - true)
    return maxima


def fit_gev(maxima: ArrayLike, *, resamples: int = 999, seed: int = 0) -> Fit:
    """Fits a generalised extreme value (GEV) distribution by maximum likelihood.

    A positive ``shape`` is a heavy upper tail; SciPy's ``c`` is ``-shape``.

    Args:
        maxima: The greatest error of each block, as ``block_maxima`` gives them.
        resamples: Simulated trials behind the p-value. Zero skips the test.
        seed: Of those trials.

    Returns:
        The fit, which the thinning models take as ``error``. It is in the unit of the maxima.

    Examples:
        >>> import flawcast as fc
        >>> trial = fc.read_sizing(fc.examples.path("sizing_trial.csv"))
        >>> maxima = fc.sizing.block_maxima(trial.measured, trial.true, block=trial.block)
        >>> round(fc.sizing.fit_gev(maxima, resamples=0).law.shape, 2)
        0.06
    """
    maxima = _checks.array("maxima", maxima).copy()
    centre, spread = _standard(maxima)
    values = (maxima - centre) / spread
    peak = _maximise(np.tile(values, (len(_STARTS), 1)), _STARTS)
    regular = _regular(peak)
    best = np.lexsort((peak.value, regular))[-1]
    point, converged = peak.point[best], bool(regular[best])
    law = GEV(point[0], centre + spread * point[1], spread * np.exp(point[2]))
    stretch = np.array([1, spread, law.scale])
    covariance = np.linalg.inv(-peak.hessian[best]) if converged else np.full((3, 3), np.nan)
    statistic, pvalue = _test(values, point, resamples if converged else 0, seed)
    found = _fit_warnings(law, len(maxima), converged) + _goodness.rejection(pvalue, "GEV")
    return Fit(
        law=law,
        covariance=read_only(covariance * np.outer(stretch, stretch)),
        loglik=float(peak.value[best] - len(maxima) * np.log(spread)),
        statistic=statistic,
        pvalue=pvalue,
        errors=read_only(maxima),
        converged=converged,
        warnings=emit(found),
    )


def _standard(maxima: Floats) -> tuple[float, float]:
    """A centre and a spread that a heavy tail does not sway."""
    if len(maxima) < _FEWEST:
        raise InputError(f"maxima has {len(maxima)} value(s), but a GEV needs at least {_FEWEST}")
    if (np.diff(np.sort(maxima)) > 1e-12 * np.abs(maxima).max()).sum() < 2:
        raise InputError("maxima has too little scatter: a GEV needs at least 3 different values")
    low, centre, high = np.quantile(maxima, [0.25, 0.5, 0.75])
    return centre, max(high - low, 1e-3 * np.abs(maxima - centre).mean())


def _maximise(samples: Floats, start: Floats) -> Peak:
    """Fits each row. A start (shape, loc, log scale) is widened until it holds its whole sample."""
    shape, offsets = start[:, :1], samples - start[:, 1:2]
    needed = np.maximum(-1.05 * shape * offsets, offsets / from_gumbel(shape, -3.0)).max(axis=1)
    start = np.column_stack([start[:, :2], np.log(np.maximum(np.exp(start[:, 2]), needed))])
    return maximise(
        lambda points, rows: _log_likelihood(points, samples[rows]),
        start,
        lower=(_LEAST_SHAPE, -np.inf, -30),
        upper=(_MOST_SHAPE, np.inf, np.inf),
    )


def _regular(peak: Peak) -> Any:
    """Which fits ended on a true peak, away from the bounds."""
    shape = peak.point[:, 0]
    regular = peak.converged & (shape > _LEAST_SHAPE) & (shape < _MOST_SHAPE)
    regular[regular] = np.linalg.eigvalsh(peak.hessian[regular])[:, -1] < 0
    return regular


def _log_likelihood(points: Floats, samples: Floats) -> Derivatives:
    """Each value adds ``-log(scale) - (1 + shape) y - exp(-y)``, with y its Gumbel variate."""
    shape, loc, log_scale = points.T[:, :, None]
    rate = np.exp(-log_scale)
    z = (samples - loc) * rate
    y, t = to_gumbel(shape, z), shape * z
    u = 1 / (1 + t)
    zu, near = z * u, np.abs(t) < 1e-3  # the series take over where the differences cancel
    y_s = np.where(near, z * z * (-1 / 2 + t * (2 / 3 + t * (-3 / 4 + t * 0.8))), (zu - y) / shape)
    y_ss = np.where(near, z * z * z * (2 / 3 + t * (-1.5 + t * 2.4)), -(zu * zu + 2 * y_s) / shape)
    tail = np.exp(-y)
    pull = tail - (1 + shape)  # the derivative by y
    first = np.stack([y_s, -rate * u, -zu], axis=1)
    second = {
        (0, 0): y_ss,
        (0, 1): rate * u * zu,
        (0, 2): zu * zu,
        (1, 1): -shape * (rate * u) ** 2,
        (1, 2): rate * u * u,
        (2, 2): u * zu,
    }
    hessian = -(first * tail[:, None]) @ first.transpose(0, 2, 1)
    for (i, j), term in second.items():
        hessian[:, i, j] = hessian[:, j, i] = hessian[:, i, j] + np.vecdot(pull, term)
    totals, count = first.sum(axis=2), samples.shape[1]
    hessian[:, 0] -= totals
    hessian[:, :, 0] -= totals
    gradient = np.vecdot(first, pull[:, None])
    gradient[:, 0] -= y.sum(axis=1)
    gradient[:, 2] -= count
    value = -count * points[:, 2] - (1 + points[:, 0]) * y.sum(axis=1) - tail.sum(axis=1)
    return value, gradient, hessian


def _test(values: Floats, point: Floats, resamples: int, seed: int) -> tuple[float, float | None]:
    """The statistic, and its p-value from trials drawn from the fitted distribution."""
    bootstrap = _goodness.Bootstrap.of(values)

    def fitted_cdf(samples: Floats, points: Floats) -> Floats:
        shape, loc, log_scale = points.T[:, :, None]
        z = (bootstrap.untied(samples) - loc) / np.exp(log_scale)
        return GEV(0, 0, 1).cdf(to_gumbel(shape, z))

    def simulate(generator: np.random.Generator, trials: int) -> Floats:
        standard = from_gumbel(point[0], generator.gumbel(size=(trials, bootstrap.size)))
        samples = bootstrap.rounded(point[1] + np.exp(point[2]) * standard)
        peak = _maximise(samples, np.tile(point, (trials, 1)))
        regular = _regular(peak)  # as the real trial had to be, to be tested at all
        return fitted_cdf(samples[regular], peak.point[regular])

    statistic = float(_goodness.anderson_darling(fitted_cdf(values[None], point[None]))[0])
    return statistic, bootstrap.pvalue(statistic, simulate, resamples, seed)


def _fit_warnings(law: GEV, count: int, converged: bool) -> list[FlawcastWarning]:
    shape = f"shape {law.shape:.3g} ({SIGN})"
    found: list[FlawcastWarning] = []
    if not converged:
        found.append(
            ConvergenceWarning(
                f"the likelihood has no peak: the search ended at {shape}, and there are no "
                "standard errors; the maxima may be too few, tied, or cut off at one end"
            )
        )
    elif law.shape < -0.5:
        found.append(
            IdentifiabilityWarning(f"standard errors do not hold below -0.5, and this is {shape}")
        )
    if count < _FEW:
        found.append(
            IdentifiabilityWarning(
                f"{count} maxima say little about a tail; with fewer than {_FEW} the shape is "
                "erratic and its standard error too small"
            )
        )
    return found
