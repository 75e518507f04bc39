"""The families of depth distribution, and populations of them in the kernels' form."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from flawcast._checks import Floats
from flawcast._core import pitting as kernels

Family: TypeAlias = Literal["weibull", "lognormal", "two-weibull", "average"]
FAMILIES = ("weibull", "lognormal", "two-weibull", "average")  # in the order of pitting::Family
WEIBULL, LOGNORMAL, TWO_WEIBULL = range(3)
TITLES = ("Weibull", "lognormal", "two-Weibull")


class Draws(NamedTuple):
    """Equally weighted populations of one family, each with its mean count.

    ``parameters`` has a row for each parameter, as ``pitting::Populations`` describes them.
    """

    family: int
    parameters: Floats
    lambda_: Floats

    def take(self, which: slice) -> "Draws":
        return Draws(self.family, self.parameters[:, which], self.lambda_[which])

    def thinned(self, most: int) -> "Draws":
        """At most this many, evenly spaced."""
        return self.take(slice(None, None, -(-self.lambda_.size // most)))

    def share_above(self, depth: float) -> Floats:
        """The share of all pits that is deeper than ``depth``."""
        return kernels.shares_above(self, depth)


def named_parameters(family: int, rows: Floats) -> dict[str, Floats]:
    """The parameters as users see them. All are positive."""
    if family == WEIBULL:
        return {"gamma": np.exp(rows[0]), "beta": rows[1]}
    if family == LOGNORMAL:
        return {"median": np.exp(rows[0]), "sigma": rows[1]}
    return {
        "scale": np.exp(-rows[0] / rows[1]),
        "shape": rows[1],
        "deep_scale": np.exp(-rows[2] / rows[3]),
        "deep_shape": rows[3],
        "deep_share": rows[4],
    }
