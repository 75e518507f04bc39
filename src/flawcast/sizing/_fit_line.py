"""Normal error about the true value, or about a calibration line, by least squares."""

import math

import numpy as np
from numpy.typing import ArrayLike

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import read_only
from flawcast._warnings import FlawcastWarning, ModelWarning, emit
from flawcast.sizing import _goodness
from flawcast.sizing._distributions import Calibration, Normal
from flawcast.sizing._fit import Fit, paired

_TREND_LEVEL = 0.01
_DIGITS = 1e-12  # scatter below this share of the values is rounding error


def fit_normal(
    measured: ArrayLike, true: ArrayLike = 0.0, *, resamples: int = 999, seed: int = 0
) -> Fit:
    """Fits a normal distribution to measured minus true thickness. Its ``sd`` divides by n - 1.

    Args:
        measured: The readings, or the errors themselves if ``true`` is left out.
        true: The true thickness at each reading, or one for all.
        resamples: Simulated trials behind the p-value. Zero skips the test.
        seed: Of those trials.

    Returns:
        The fit, which the thinning models take as ``error``. It is in the unit of the readings.

    Examples:
        >>> import flawcast as fc
        >>> fit = fc.sizing.fit_normal([6.1, 5.9, 6.3, 6.1], true=6.0, resamples=0)
        >>> round(fit.law.bias, 3), round(fit.law.sd, 3)
        (0.1, 0.163)
    """
    measured, true = paired(measured, true)
    errors, count = measured - true, len(measured)
    _require("a normal distribution", count, 3)
    basis = np.full((count, 1), count**-0.5)
    law = Normal(_scatter(_residuals(errors, basis), 1, measured), errors.mean())
    statistic, pvalue = _test(errors, basis, law.sd, resamples, seed)
    found = _goodness.rejection(pvalue, "normal")
    found += _trend(true, errors, "the error", "fit_calibration allows for that")
    return Fit(
        law=law,
        covariance=read_only(law.sd**2 * np.diag([0.5 / (count - 1), 1 / count])),
        loglik=float(law.logpdf(errors).sum()),
        statistic=statistic,
        pvalue=pvalue,
        errors=read_only(errors),
        warnings=emit(found),
    )


def fit_calibration(
    measured: ArrayLike, true: ArrayLike, *, resamples: int = 999, seed: int = 0
) -> Fit:
    """Fits ``measured = intercept + slope * true`` with normal scatter. ``sd`` divides by n - 2.

    Args:
        measured: The readings.
        true: The true size at each reading, in the same unit.
        resamples: Simulated trials behind the p-value. Zero skips the test.
        seed: Of those trials.

    Returns:
        The fit, whose ``law`` is a `Calibration`.
    """
    measured, true = paired(measured, true)
    count = len(measured)
    _require("a calibration line", count, 4)
    centre = true.mean()
    spread = math.sqrt(np.square(true - centre).sum())
    if true.std() <= _DIGITS * abs(centre):
        raise InputError(f"true is {centre:g} throughout, but a line needs different true values")
    basis = np.column_stack([np.full(count, count**-0.5), (true - centre) / spread])
    slope = (measured - measured.mean()) @ basis[:, 1] / spread
    residuals = _residuals(measured, basis)
    sd = _scatter(residuals, 2, measured)
    if slope <= 0:
        raise InputError(f"measured must rise with true, but the fitted slope is {slope:.3g}")
    statistic, pvalue = _test(measured, basis, sd, resamples, seed)
    found = _goodness.rejection(pvalue, "normal")
    found += _trend(true, np.abs(residuals), "the scatter", "fit the range that matters")
    lever = np.array([-centre, 1, 0]) / spread
    covariance = np.diag([1 / count, 0, 0.5 / (count - 2)]) + np.outer(lever, lever)
    return Fit(
        law=Calibration(measured.mean() - slope * centre, slope, sd),
        covariance=read_only(sd**2 * covariance),
        loglik=float(Normal(sd).logpdf(residuals).sum()),
        statistic=statistic,
        pvalue=pvalue,
        errors=read_only(residuals),
        true=read_only(true.copy()),
        warnings=emit(found),
    )


def _require(kind: str, count: int, least: int) -> None:
    if count < least:
        raise InputError(f"measured has {count} reading(s), but {kind} needs at least {least}")


def _residuals(values: Floats, basis: Floats) -> Floats:
    """What is left of each row beside the orthonormal columns of ``basis``."""
    return values - values @ basis @ basis.T


def _scatter(residuals: Floats, fitted: int, measured: Floats) -> float:
    sd = math.sqrt(residuals @ residuals / (len(residuals) - fitted))
    if sd <= _DIGITS * np.abs(measured).max():
        raise InputError("the errors have no scatter, so no distribution can be fitted to them")
    return sd


def _test(
    values: Floats, basis: Floats, sd: float, resamples: int, seed: int
) -> tuple[float, float | None]:
    """The statistic of the residuals, and its p-value from trials with the same true values."""
    from scipy.special import ndtr

    line, bootstrap = values - _residuals(values, basis), _goodness.Bootstrap.of(values)

    def fitted_cdf(trials: Floats, basis: Floats) -> Floats:
        residuals = _residuals(trials, basis)
        spread = residuals.std(axis=1, ddof=basis.shape[1], keepdims=True)
        varied = spread[:, 0] > 1e-6 * sd
        return ndtr(bootstrap.untied(residuals[varied]) / spread[varied])

    rows = np.argsort(basis[:, -1])[
        np.linspace(0, len(values) - 1, bootstrap.size).round().astype(int)
    ]
    line, reduced = line[rows], np.linalg.qr(basis[rows])[0]

    def simulate(generator: np.random.Generator, trials: int) -> Floats:
        return fitted_cdf(
            bootstrap.rounded(generator.normal(line, sd, (trials, bootstrap.size))), reduced
        )

    statistic = float(_goodness.anderson_darling(fitted_cdf(values[None], basis))[0])
    return statistic, bootstrap.pvalue(statistic, simulate, resamples, seed)


def _trend(true: Floats, values: Floats, what: str, advice: str) -> list[FlawcastWarning]:
    """The warning for values that are correlated with the true size."""
    from scipy.special import betainc

    if np.ptp(true) == 0 or np.ptp(values) == 0:
        return []
    correlation = np.corrcoef(true, values)[0, 1]
    pvalue = betainc(len(true) / 2 - 1, 0.5, 1 - correlation**2)
    if pvalue > _TREND_LEVEL:
        return []
    way = "rises" if correlation > 0 else "falls"
    return [ModelWarning(f"{what} {way} with the true value (p = {pvalue:.2g}); {advice}")]
