"""Priors for the three parameters of the pit population."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._optimize import root

_MOST_BETA = 100


@dataclass(frozen=True, kw_only=True)
class Prior:
    """Independent priors on the Weibull's gamma and beta, and on the mean count lambda.

    ``Prior()`` is the default: proper, and weak enough for shallow and deep populations alike.

    The other depth families have fixed priors, and take only lambda's from here.

    Args:
        gamma_shape, gamma_rate: gamma is Gamma(shape, rate); A and B in Mao, Yuan and Pandey.
        beta_r, beta_t, beta_low, beta_high: beta is Beta(r, t), stretched from low to high.
        beta_floor: That distribution is cut off below this value, if it is above ``beta_low``.
        lambda_shape, lambda_rate: lambda is Gamma(shape, rate); their a and b.
    """

    gamma_shape: float = 0.1
    gamma_rate: float = 1e-5
    beta_r: float = 0.2
    beta_t: float = 5.0
    beta_low: float = 0.0
    beta_high: float = 15.0
    beta_floor: float = 0.5
    lambda_shape: float = 0.05
    lambda_rate: float = 1e-6

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            may_be_zero = name in ("beta_low", "beta_floor", "lambda_rate")
            bound = {"at_least" if may_be_zero else "above": 0}
            vars(self)[name] = _checks.number(name, value, **bound)
        _checks.number("beta_high", self.beta_high, above=self._least_beta, at_most=_MOST_BETA)

    @classmethod
    def case_study(cls) -> "Prior":
        """The priors of the case study of Mao, Yuan and Pandey, with beta cut off below 0.5.

        They are strong: they presume a mean depth near 20 % of the wall, and understate the chance
        of a leak where pits are deeper.
        """
        return cls(
            gamma_shape=20,
            gamma_rate=1,
            beta_r=2,
            beta_t=3,
            beta_low=0,
            beta_high=5,
            beta_floor=0.5,
            lambda_shape=0.5,
            lambda_rate=0,
        )

    @classmethod
    def from_guess(cls, mean: float, sd: float, *, strength: float = 2.0) -> "Prior":
        """A prior centred on the Weibull whose true depths have this mean and standard deviation.

        Beta may range from a quarter of its guess to 2.5 times it, and lambda keeps its default.

        Args:
            mean: The mean true depth of all pits, as a fraction of the wall.
            sd: Their standard deviation, as a fraction of the wall.
            strength: How many pits the guess is worth. It is gamma's shape, which is 20 in the
                case study.

        Returns:
            The prior, for ``sample``.
        """
        mean = _checks.number("mean", mean, at_least=1e-3, at_most=1)
        ratio = _checks.number("sd", sd, above=0) / mean
        if not 0.05 <= ratio <= 2:
            raise InputError(f"sd is {sd:g}, but must be from 0.05 to 2 times the mean, {mean:g}")
        strength = _checks.number("strength", strength, above=0)
        target = math.log1p(ratio**2)
        beta = root(lambda b: math.lgamma(1 + 2 / b) - 2 * math.lgamma(1 + 1 / b) - target, 0.5, 30)
        gamma = (math.gamma(1 + 1 / beta) / mean) ** beta
        return cls(
            gamma_shape=strength,
            gamma_rate=strength / gamma,
            beta_r=2,
            beta_t=3,
            beta_low=0,
            beta_high=2.5 * beta,
            beta_floor=beta / 4,
        )

    def to_dict(self) -> dict[str, Any]:
        """The hyperparameters as plain data."""
        return asdict(self)

    @property
    def _least_beta(self) -> float:
        return max(self.beta_low, self.beta_floor)

    def _values(self) -> Floats:
        """The fields of ``pitting::Prior``."""
        return np.array(list(vars(self).values()))

    def _cdf(self, name: str, values: list[float]) -> list[float]:
        """The distribution function of gamma, beta or lambda, at a few values."""
        from scipy.special import betainc, gammainc

        if name != "beta":
            shape, rate = vars(self)[f"{name}_shape"], vars(self)[f"{name}_rate"]
            return gammainc(shape, [rate * each for each in values]).tolist()
        width = self.beta_high - self.beta_low
        below_top = [(self.beta_high - each) / width for each in (self._least_beta, *values)]
        allowed, *above = betainc(self.beta_t, self.beta_r, below_top).tolist()
        return [1 - min(each / max(allowed, 1e-300), 1) for each in above]


DEFAULT = Prior()
