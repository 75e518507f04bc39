"""The distributions of sizing error."""

import math
from abc import abstractmethod
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks, _scipy
from flawcast._checks import Floats
from flawcast._distribution import Distribution, _points, _shaped
from flawcast._errors import InputError

SIGN = "shape > 0 is a heavy upper tail; SciPy's c is -shape"
"""Goes wherever a GEV's shape is shown, because both signs are in common use."""


class _Error(Distribution):
    """A distribution of error that does not depend on the true size."""

    @abstractmethod
    def _logpdf(self, x: Floats) -> Floats: ...

    def _pdf(self, x: Floats) -> Floats:
        return np.exp(self._logpdf(x))

    def logpdf(self, x: ArrayLike) -> Any:
        """The log of the density at ``x``.

        Args:
            x: One error or an array, in the unit of the readings.

        Returns:
            Log densities, in the shape of ``x``.
        """
        return _shaped(self._logpdf, _points(x))


@dataclass(frozen=True)
class Normal(_Error):
    """Normal error. A positive ``bias`` means that the gauge reads the wall too thick.

    Args:
        sd: The standard deviation, in the unit of the readings.
        bias: The mean of measured minus true thickness, in that unit.
    """

    sd: float
    bias: float = 0.0

    def __post_init__(self) -> None:
        vars(self).update(
            sd=_checks.number("sd", self.sd, above=0), bias=_checks.number("bias", self.bias)
        )

    def _logpdf(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            z = (x - self.bias) / self.sd
            return -0.5 * z * z - math.log(self.sd * math.sqrt(math.tau))

    def _cdf(self, x: Floats) -> Floats:
        from scipy.special import ndtr

        return ndtr((x - self.bias) / self.sd)

    def _sf(self, x: Floats) -> Floats:
        from scipy.special import ndtr

        return ndtr((self.bias - x) / self.sd)

    def _ppf(self, q: Floats) -> Floats:
        from scipy.special import ndtri

        return self.bias + self.sd * ndtri(q)

    def _isf(self, q: Floats) -> Floats:
        from scipy.special import ndtri

        return self.bias - self.sd * ndtri(q)

    def mean(self) -> float:
        """The expected error."""
        return self.bias

    def std(self) -> float:
        """The standard deviation."""
        return self.sd

    def support(self) -> tuple[float, float]:
        """The least and the greatest possible error."""
        return -math.inf, math.inf

    def to_scipy(self) -> _scipy.Frozen:
        """The same distribution as a frozen ``scipy.stats.norm``."""
        from scipy import stats

        return stats.norm(self.bias, self.sd)

    def to_dict(self) -> dict[str, Any]:
        """The distribution as plain data."""
        return {"law": "normal", **asdict(self)}


@dataclass(frozen=True, repr=False)
class GEV(_Error):
    """Generalised extreme value error: ``cdf = exp(-(1 + shape z) ** (-1 / shape))``.

    Here ``z = (x - loc) / scale``. A positive ``shape`` gives a heavy upper tail and a least error,
    a negative one a greatest error, and zero Gumbel's distribution. SciPy's ``c`` is ``-shape``.

    Args:
        shape: The extreme value index, which has no unit.
        loc: The location, in the unit of the readings.
        scale: The scale, in that unit.
    """

    shape: float
    loc: float
    scale: float

    def __post_init__(self) -> None:
        vars(self).update(
            shape=_checks.number("shape", self.shape),
            loc=_checks.number("loc", self.loc),
            scale=_checks.number("scale", self.scale, above=0),
        )

    @classmethod
    def from_scipy(cls, frozen: _scipy.DistributionLike) -> "GEV":
        """The distribution of a frozen ``scipy.stats.genextreme``, with the shape's sign turned.

        Args:
            frozen: The SciPy distribution, frozen or one of the newer objects.

        Returns:
            The same distribution as a `GEV`.
        """
        given = _scipy.frozen(frozen)
        if _scipy.name(given) != "genextreme":
            raise InputError(f"frozen must be a frozen scipy.stats.genextreme, not {frozen!r}")
        c, loc, scale = _scipy.arguments("frozen", given)
        return cls(0.0 - c, loc, scale)

    def to_scipy(self) -> _scipy.Frozen:
        """The same as a frozen ``scipy.stats.genextreme``, whose ``c`` is ``-shape``."""
        from scipy import stats

        return stats.genextreme(-self.shape, self.loc, self.scale)

    def _logpdf(self, x: Floats) -> Floats:
        y = to_gumbel(self.shape, (x - self.loc) / self.scale)
        with np.errstate(over="ignore", invalid="ignore"):
            inside = -(1 + self.shape) * y - np.exp(-y) - math.log(self.scale)
        return np.where(np.isfinite(y), inside, -np.inf)

    def _minus_log_cdf(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(-to_gumbel(self.shape, (x - self.loc) / self.scale))

    def _cdf(self, x: Floats) -> Floats:
        return np.exp(-self._minus_log_cdf(x))

    def _sf(self, x: Floats) -> Floats:
        return -np.expm1(-self._minus_log_cdf(x))

    def _ppf(self, q: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.loc + self.scale * from_gumbel(self.shape, -np.log(-np.log(q)))

    def _isf(self, q: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.loc + self.scale * from_gumbel(self.shape, -np.log(-np.log1p(-q)))

    def mean(self) -> float:
        """The expected error, which is infinite from shape 1 on."""
        if self.shape >= 1:
            return math.inf
        slope = np.euler_gamma + self.shape * _log_gamma_curvature(self.shape)
        return self.loc + self.scale * _from_gumbel_scalar(self.shape, slope)

    def std(self) -> float:
        """The standard deviation, which is infinite from shape 0.5 on."""
        if self.shape >= 0.5:
            return math.inf
        excess = 4 * _log_gamma_curvature(2 * self.shape) - 2 * _log_gamma_curvature(self.shape)
        spread = math.sqrt(_from_gumbel_scalar(self.shape**2, excess))
        return self.scale * math.gamma(1 - self.shape) * spread

    def support(self) -> tuple[float, float]:
        """The least and the greatest possible error."""
        return self.interval(1)

    def to_dict(self) -> dict[str, Any]:
        """The distribution as plain data."""
        return {"law": "gev", **asdict(self), "sign": SIGN}

    def __repr__(self) -> str:
        return f"GEV(shape={self.shape:.6g}, loc={self.loc:.6g}, scale={self.scale:.6g}) [{SIGN}]"


@dataclass(frozen=True)
class Calibration:
    """A gauge for which ``measured = intercept + slope * true``, plus normal error.

    Args:
        intercept: What the gauge reads for a true size of zero, in the unit of the readings.
        slope: What it reads for each unit of true size.
        sd: The standard deviation of the readings about the line, in their unit.
    """

    intercept: float
    slope: float
    sd: float

    def __post_init__(self) -> None:
        vars(self).update(
            intercept=_checks.number("intercept", self.intercept),
            slope=_checks.number("slope", self.slope, above=0),
            sd=_checks.number("sd", self.sd, above=0),
        )

    def at(self, true: float) -> Normal:
        """The distribution of measured minus true, at one true size.

        Args:
            true: That size, in the unit of the readings.

        Returns:
            Normal error with the bias at that size.
        """
        return Normal(self.sd, self.intercept + (self.slope - 1) * _checks.number("true", true))

    def correct(self, measured: ArrayLike) -> Any:
        """Readings with the line undone. Their error is unbiased, with sd ``sd / slope``.

        Args:
            measured: One reading or an array.

        Returns:
            Estimates of the true sizes, in the same shape and unit.
        """
        return (_checks.array("measured", measured, ndim=None) - self.intercept) / self.slope

    def to_dict(self) -> dict[str, Any]:
        """The distribution as plain data."""
        return {"law": "calibration", **asdict(self)}


_GUMBEL = 1e-100
"""A shape this small changes no digit, and dividing by a smaller one could overflow."""


def to_gumbel(shape: Any, z: Any) -> Floats:
    """The Gumbel variate ``log(1 + shape z) / shape``. It is infinite outside the support."""
    with np.errstate(all="ignore"):
        return np.where(np.abs(shape) < _GUMBEL, z, np.log1p(np.maximum(shape * z, -1)) / shape)


def from_gumbel(shape: Any, y: Any) -> Floats:
    """The inverse of ``to_gumbel``: ``(exp(shape y) - 1) / shape``."""
    with np.errstate(all="ignore"):
        return np.where(np.abs(shape) < _GUMBEL, y, np.expm1(shape * y) / shape)


def _from_gumbel_scalar(shape: float, y: float) -> float:
    """`from_gumbel` of one number."""
    return y if abs(shape) < _GUMBEL else math.expm1(min(shape * y, 709)) / shape


def _log_gamma_curvature(s: float) -> float:
    """``(log Gamma(1 - s) - euler_gamma s) / s**2``, without cancellation near zero."""
    if abs(s) > 0.1:
        return (math.lgamma(1 - s) - np.euler_gamma * s) / s**2
    from scipy.special import zeta

    k = np.arange(2, 20)
    return float(np.sum(zeta(k) / k * s ** (k - 2)))
