"""SciPy's distributions as inputs: classic frozen ones, new ones, and light copies of the usual.

Importing ``scipy.stats`` takes longer than most analyses, so nothing here does it unless the
caller already has, or asks for a distribution that has no light copy.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks


class Frozen(Protocol):
    """A frozen ``scipy.stats`` distribution, such as ``stats.norm(6.5, 0.1)``."""

    def cdf(self, x: Any, /) -> Any: ...
    def sf(self, x: Any, /) -> Any: ...
    def pdf(self, x: Any, /) -> Any: ...
    def ppf(self, q: Any, /) -> Any: ...
    def isf(self, q: Any, /) -> Any: ...
    def mean(self) -> Any: ...
    def median(self) -> Any: ...
    def std(self) -> Any: ...
    def interval(self, confidence: float, /) -> Any: ...
    def rvs(self, size: Any = ..., random_state: Any = ...) -> Any: ...


class RandomVariable(Protocol):
    """One of SciPy's newer distribution objects, such as ``stats.Normal(mu=6.5, sigma=0.1)``."""

    def icdf(self, p: Any, /) -> Any: ...
    def iccdf(self, p: Any, /) -> Any: ...
    def sample(self) -> Any: ...


DistributionLike: TypeAlias = Frozen | RandomVariable


class _Standard(NamedTuple):
    """A family at loc 0 and scale 1. Its functions take the shape last, 1 if it has none."""

    shape: str | None
    ppf: Callable[[Any, float], Any]
    isf: Callable[[Any, float], Any]
    pdf: Callable[[Any, float], Any]
    """Inside the support."""
    mean: Callable[[float], float]
    draw: Callable[[Any, Any, float], Any]
    """Takes from the generator exactly what SciPy takes, so a seed gives SciPy's numbers."""


def _special() -> Any:
    from scipy import special

    return special


_ROOT_TAU = math.sqrt(math.tau)
_STANDARD = {
    "norm": _Standard(
        None,
        lambda q, _: _special().ndtri(q),
        lambda q, _: -_special().ndtri(q),
        lambda z, _: np.exp(-z * z / 2) / _ROOT_TAU,
        lambda _: 0.0,
        lambda random, size, _: random.standard_normal(size),
    ),
    "lognorm": _Standard(
        "s",
        lambda q, s: np.exp(s * _special().ndtri(q)),
        lambda q, s: np.exp(-s * _special().ndtri(q)),
        lambda z, s: np.exp(-((np.log(z) / s) ** 2) / 2) / (z * s * _ROOT_TAU),
        lambda s: float(np.exp(s * s / 2)),
        lambda random, size, s: np.exp(s * random.standard_normal(size)),
    ),
    "expon": _Standard(
        None,
        lambda q, _: -np.log1p(-q),
        lambda q, _: -np.log(q),
        lambda z, _: np.exp(-z),
        lambda _: 1.0,
        lambda random, size, _: random.standard_exponential(size),
    ),
    "uniform": _Standard(
        None,
        lambda q, _: q,
        lambda q, _: 1 - q,
        lambda z, _: 1.0 * (z <= 1),
        lambda _: 0.5,
        lambda random, size, _: random.uniform(0.0, 1.0, size),
    ),
    "gamma": _Standard(
        "a",
        lambda q, a: _special().gammaincinv(a, q),
        lambda q, a: _special().gammainccinv(a, q),
        lambda z, a: np.exp((a - 1) * np.log(z) - z - math.lgamma(a)),
        lambda a: a,
        lambda random, size, a: random.standard_gamma(a, size),
    ),
    "weibull_min": _Standard(
        "c",
        lambda q, c: (-np.log1p(-q)) ** (1 / c),
        lambda q, c: (-np.log(q)) ** (1 / c),
        lambda z, c: c * np.exp((c - 1) * np.log(z) - z**c),
        lambda c: float(_special().gamma(1 + 1 / c)),
        lambda random, size, c: (-_special().log1p(-random.uniform(size=size))) ** (1 / c),
    ),
}
LIGHT = {family: standard.shape for family, standard in _STANDARD.items()}
"""The families that have a light copy, and the name of each one's shape parameter."""


class _Light:
    """Gives quantiles, the density, the mean and draws, and leaves the rest to ``scipy.stats``."""

    def __init__(self, family: str, args: tuple[float, ...], kwds: dict[str, float]) -> None:
        self.dist = SimpleNamespace(name=family, shapes=LIGHT[family])
        self.args, self.kwds = args, kwds
        self._shape, self._loc, self._scale = _parameters(self)

    def ppf(self, q: ArrayLike) -> Any:
        return self._quantile(_STANDARD[self.dist.name].ppf, q)

    def isf(self, q: ArrayLike) -> Any:
        return self._quantile(_STANDARD[self.dist.name].isf, q)

    def _quantile(self, standard: Callable[[Any, float], Any], q: ArrayLike) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            return standard(np.asarray(q, dtype=float), self._shape) * self._scale + self._loc

    def pdf(self, x: ArrayLike) -> Any:
        z = (np.asarray(x, dtype=float) - self._loc) / self._scale
        with np.errstate(all="ignore"):
            density = _STANDARD[self.dist.name].pdf(z, self._shape) / self._scale
        return np.where((z > 0) | (self.dist.name == "norm"), density, 0.0)[()]

    def support(self) -> tuple[float, float]:
        return self.ppf(0), self.isf(0)

    def median(self) -> float:
        return self.ppf(0.5)

    def mean(self) -> float:
        return _STANDARD[self.dist.name].mean(self._shape) * self._scale + self._loc

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        if not isinstance(random_state, np.random.Generator):
            return self._whole().rvs(size=size, random_state=random_state)
        drawn = _STANDARD[self.dist.name].draw(random_state, size, self._shape)
        return drawn * self._scale + self._loc

    def _whole(self) -> Any:
        return _classic(self.dist.name, *self.args, **self.kwds)

    def __getattr__(self, attribute: str) -> Any:
        if attribute not in _LEFT_TO_SCIPY:
            raise AttributeError(attribute)
        return getattr(self._whole(), attribute)

    def __repr__(self) -> str:
        return describe(self)


_LEFT_TO_SCIPY = ("logpdf", "cdf", "logcdf", "sf", "logsf", "std", "var", "interval")


def make(family: str, *args: float, **kwds: float) -> Frozen:
    """``scipy.stats.<family>(*args, **kwds)``, or a light copy of it if there is one."""
    if family in LIGHT:
        light: Any = _Light(family, args, kwds)
        if 0 < light._shape < math.inf and 0 < light._scale < math.inf:
            return light
    return _classic(family, *args, **kwds)


def _classic(family: str, *args: float, **kwds: float) -> Any:
    from scipy import stats

    return getattr(stats, family)(*args, **kwds)


class _Adapter:
    """A random variable under the method names of a frozen distribution."""

    def __init__(self, variable: Any) -> None:
        self._variable = variable
        self.pdf, self.cdf, self.sf = variable.pdf, variable.cdf, variable.ccdf
        self.ppf, self.isf, self.support = variable.icdf, variable.iccdf, variable.support
        self.mean, self.median = variable.mean, variable.median
        self.std, self.var = variable.standard_deviation, variable.variance

    def interval(self, confidence: float) -> tuple[float, float]:
        return self.ppf((1 - confidence) / 2), self.isf((1 - confidence) / 2)

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self._variable.sample(() if size is None else size, rng=random_state)

    def __repr__(self) -> str:
        return " ".join(str(self._variable).split())


def frozen(value: Any) -> Any:
    """A random variable as a frozen distribution. Anything else is returned as it is.

    One that belongs to a family that the models know by name becomes that family's.
    """
    if not hasattr(value, "iccdf") or isinstance(value, type):
        return value
    if np.shape(value.median()) == ():
        levels = np.array([1e-6, 0.01, 0.3, 0.7, 0.99, 1 - 1e-6])
        quantiles = value.icdf(levels)
        for candidate in _candidates(value):
            if np.abs(candidate.ppf(levels) - quantiles).max() <= 1e-9 * np.ptp(quantiles):
                return candidate
    return _Adapter(value)


def _candidates(variable: Any) -> list[Frozen]:
    """The classic distributions that its parameters' names suggest."""
    given = {}
    for key in ("loc", "scale", "mu", "sigma", "s", "a", "c"):
        with suppress(AttributeError, KeyError):  # SciPy raises either for one that it lacks
            given[key] = float(getattr(variable, key))
    loc, scale = given.get("loc", 0.0), given.get("scale", 1.0)
    mu, sigma = given.get("mu", 0.0), given.get("sigma", 1.0)
    found = [
        _classic("norm", loc + scale * mu, abs(scale) * sigma),
        _classic("lognorm", given.get("s", sigma), loc=loc, scale=scale * math.exp(min(mu, 700))),
        _classic("expon", loc=loc, scale=scale),
    ]
    shapes = (("gamma", "a"), ("weibull_min", "c"), ("genextreme", "c"))
    return found + [_classic(f, given[s], loc=loc, scale=scale) for f, s in shapes if s in given]


def name(value: Any) -> str | None:
    """SciPy's name for the family of a frozen distribution, and None for anything else."""
    return getattr(getattr(value, "dist", None), "name", None)


def _parameters(value: Any) -> tuple[Any, Any, Any]:
    shape = value.dist.shapes
    keys = [*([shape] if shape else []), "loc", "scale"]
    given = dict(zip(keys, value.args, strict=False)) | value.kwds
    return given.get(shape, 1), given.get("loc", 0), given.get("scale", 1)


def arguments(label: str, value: Any) -> tuple[float, float, float]:
    """The checked shape (1 if there is none), loc and scale of the argument called ``label``."""
    shape, loc, scale = _parameters(value)
    least = None if name(value) == "genextreme" else 0
    return (
        _checks.number(f"the shape of {label}", shape, above=least),
        _checks.number(f"the loc of {label}", loc),
        _checks.number(f"the scale of {label}", scale, above=0),
    )


def describe(value: Any) -> str:
    """A frozen distribution as the call that made it, such as ``expon(scale=1.5)``."""
    if name(value) is None:
        return repr(value)
    given = [*map(str, value.args), *(f"{key}={item}" for key, item in value.kwds.items())]
    return f"{name(value)}({', '.join(given)})"
