"""The four families of rate, between the kernels' (location, spread) and what users see."""

import math
from dataclasses import dataclass
from typing import Any

from flawcast import _checks, _optimize, _scipy
from flawcast._errors import InputError


@dataclass(frozen=True)
class Family:
    """A family of rates. ``names`` are its parameters, one for location and one for spread."""

    name: str
    code: int
    scipy_name: str
    names: tuple[str, str]
    spread_power: int
    """The second parameter is the spread to this power."""

    @property
    def in_logs(self) -> bool:
        return self.name != "normal"

    def parameter(self, index: int, value: float) -> float:
        """What an element of theta = (location, log spread, log error) means to a user."""
        if index == 0 and self.names[0] == "mu":
            return value
        return math.exp(value * (self.spread_power if index == 1 else 1))

    def slope(self, index: int, value: float) -> float:
        """The size of `parameter`'s derivative."""
        if index == 0 and self.names[0] == "mu":
            return 1.0
        return self.parameter(index, value) * (abs(self.spread_power) if index == 1 else 1)

    def moments(self, location: float, spread: float) -> tuple[float, float]:
        """The rate's mean and sd."""
        if not self.in_logs:
            return location, spread
        log_mean, relative_variance = location, spread**2
        if self.name == "lognormal":
            log_mean, relative_variance = location + spread**2 / 2, math.expm1(min(spread**2, 700))
        elif self.name == "weibull":
            first = math.lgamma(1 + spread)
            log_mean += first
            relative_variance = max(math.expm1(math.lgamma(1 + 2 * spread) - 2 * first), 0)
        mean = math.exp(min(log_mean, 700))
        return mean, mean * math.sqrt(relative_variance)

    def near(self, mean: float, sd: float) -> tuple[float, float]:
        """A location and spread with roughly this mean and sd."""
        if not self.in_logs:
            return mean, sd
        spread = math.sqrt(math.log1p((sd / mean) ** 2)) * (0.85 if self.name == "weibull" else 1)
        return math.log(mean / self.moments(0, spread)[0]), spread

    def with_moments(self, mean: float, sd: float) -> _scipy.Frozen:
        """The `light` distribution that has exactly this mean and sd."""
        _checks.number("the sd", sd, above=0)
        if not self.in_logs:
            return self.light(mean, sd)
        ratio = sd / _checks.number("the mean", mean, above=0)
        _checks.number("the sd over the mean", ratio, at_least=1e-6, at_most=1e6)
        spread, target = ratio, math.log1p(ratio**2)
        if self.name == "lognormal":
            spread = math.sqrt(target)
        elif self.name == "weibull":
            spread = _optimize.root(
                lambda p: math.lgamma(1 + 2 * p) - 2 * math.lgamma(1 + p) - target, 0, 50
            )
        return self.light(math.log(mean / self.moments(0, spread)[0]), spread)

    def frozen(self, location: float, spread: float) -> Any:
        """The distribution as a frozen ``scipy.stats`` one."""
        from scipy import stats

        args, kwds = self._arguments(location, spread)
        return getattr(stats, self.scipy_name)(*args, **kwds)

    def light(self, location: float, spread: float) -> _scipy.Frozen:
        """The same as `frozen` for internal use, without the import of ``scipy.stats``."""
        args, kwds = self._arguments(location, spread)
        return _scipy.make(self.scipy_name, *args, **kwds)

    def _arguments(
        self, location: float, spread: float
    ) -> tuple[tuple[float, ...], dict[str, float]]:
        if not self.in_logs:
            return (location, spread), {}
        shape = spread**self.spread_power
        return (shape,), {"scale": math.exp(location) / (shape if self.name == "gamma" else 1)}


FAMILIES = {
    family.name: family
    for family in (
        Family("lognormal", 0, "lognorm", ("mu", "sigma"), 1),
        Family("gamma", 1, "gamma", ("mean", "shape"), -2),
        Family("weibull", 2, "weibull_min", ("scale", "shape"), -1),
        Family("normal", 3, "norm", ("mu", "sigma"), 1),
    )
}


def named(name: str) -> Family:
    """The family with this name, or with this name in SciPy."""
    for family in FAMILIES.values():
        if isinstance(name, str) and name.lower() in (family.name, family.scipy_name):
            return family
    return FAMILIES[_checks.choice("family", name, FAMILIES)]


def from_scipy(rate: Any) -> tuple[Family, float, float]:
    """The family, location and spread of a frozen ``scipy.stats`` distribution."""
    family = next((f for f in FAMILIES.values() if f.scipy_name == _scipy.name(rate)), None)
    if family is None:
        raise InputError(
            "rate must be a frozen scipy.stats lognorm, gamma, weibull_min or norm, "
            f"not {_scipy.name(rate) or repr(rate)}"
        )
    shape, loc, scale = _scipy.arguments("rate", rate)
    if not family.in_logs:
        return family, loc, scale
    if loc != 0:
        raise InputError(
            f"rate is a {family.scipy_name} with the shift loc={loc:g}, but must have no shift; "
            "give its scale by keyword, as scale=..."
        )
    location = math.log(scale * (shape if family.name == "gamma" else 1))
    return family, location, shape ** (1 / family.spread_power)
