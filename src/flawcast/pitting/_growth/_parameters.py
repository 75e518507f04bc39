"""The parts of the growth model that a user may state, where the outages cannot tell them."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError

NAMES = (  # in the order of pit_growth::Parameter
    "count",
    "scale",
    "shape",
    "rate",
    "variation",
    "exponent",
    "initiation_rate",
    "initiation_scale",
    "initiation_shape",
)


class _Stated:
    def to_dict(self) -> dict[str, float]:
        """The values as plain data.

        Returns:
            Each field by name.
        """
        return asdict(self)  # type: ignore[call-overload]

    def _clean(self, name: str, **bounds: float) -> None:
        label = f"{type(self).__name__}.{name}"
        vars(self)[name] = _checks.number(label, getattr(self, name), **bounds)

    def _clean_walls(self, name: str, **bounds: float) -> None:
        self._clean(name, **bounds)
        if (value := getattr(self, name)) >= 1:
            raise InputError(
                f"{type(self).__name__}.{name} is {value:g}, but must be a fraction of the wall "
                f"below 1; for {value:g} % give {value / 100:g}"
            )


@dataclass(frozen=True)
class Growth(_Stated):
    """How pits grow. Each cycle's growth is lognormal, and is drawn afresh.

    Args:
        rate: The mean growth of a pit at 20 % of the wall, in fractions of the wall per year.
        variation: The coefficient of variation of one cycle's growth.
        exponent: The mean at depth h is ``rate * ((h + 0.05) / 0.25) ** exponent``, so a positive
            one makes deep pits the fast ones.
    """

    rate: float
    variation: float = 0.7
    exponent: float = 0.3

    def __post_init__(self) -> None:
        self._clean_walls("rate", at_least=0)
        self._clean("variation", at_least=0, at_most=10)
        self._clean("exponent", at_least=-3, at_most=3)


@dataclass(frozen=True)
class Initiation(_Stated):
    """How new pits start. At the end of a cycle their depths are Weibull.

    Args:
        rate: New pits per year in the whole unit, detectable or not.
        scale: The Weibull scale per year of the cycle, in fractions of the wall.
        shape: The Weibull shape.
    """

    rate: float
    scale: float = 0.03
    shape: float = 1.3

    def __post_init__(self) -> None:
        self._clean("rate", at_least=0, at_most=1e7)
        self._clean_walls("scale", above=0)
        self._clean("shape", at_least=0.2, at_most=20)


@dataclass(frozen=True)
class Population(_Stated):
    """The pits at the first outage: a Poisson number with Weibull depths.

    Args:
        count: The mean number in the whole unit, detectable or not.
        scale: The Weibull scale, in fractions of the wall. It is ``gamma ** (-1 / beta)``.
        shape: The Weibull shape, ``beta``.
    """

    count: float
    scale: float
    shape: float

    def __post_init__(self) -> None:
        self._clean("count", above=0, at_most=1e7)
        self._clean_walls("scale", above=0)
        self._clean("shape", at_least=0.2, at_most=20)


def fixed_values(population: Any, growth: Any, initiation: Any) -> Floats:
    """The nine parameters, with NaN for each that is to be learnt."""
    values: list[float] = []
    for given, kind in ((population, Population), (growth, Growth), (initiation, Initiation)):
        if given is not None and not isinstance(given, kind):
            name = kind.__name__
            raise InputError(f"{name.lower()} must be an fc.pitting.{name}, not {given!r}")
        values += [np.nan] * 3 if given is None else given.to_dict().values()
    return np.array(values)
