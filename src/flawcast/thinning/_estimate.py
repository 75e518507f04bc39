"""The maximum-likelihood estimate, and the reasons for which there may be none."""

from dataclasses import dataclass

from flawcast._checks import Floats
from flawcast._core import thinning as kernels
from flawcast._errors import InputError
from flawcast.thinning._data import Data

_REFUSALS = (  # in the order of the core's Refusal
    None,
    "too little data to identify the rates' distribution: {seen} component(s) have a reading after "
    "age 0, and a fit needs at least 3; with a known distribution, use Model.update (--rate and "
    "--rate-sd)",
    "too little data to identify the sizing error: no component has two readings, so error cannot "
    "be told from the spread of rates; give error=",
    "too little data to identify the sizing error: the readings do not scatter about straight "
    "lines; give error=",
    "the readings show no thinning beyond their error, so they cannot identify a {family} rate; "
    "use the normal family, or a known rate in a Model (--rate and --rate-sd)",
)


@dataclass(frozen=True, eq=False)
class Surface:
    """The log-likelihood over a box of theta = (location, log spread, log error scale)."""

    data: Data
    low: Floats
    high: Floats
    unit: float
    """A change in location that is neither small nor large."""
    resolution: float
    """The smallest common rate that all the readings together can tell from none."""
    threads: int

    @property
    def size(self) -> int:
        """How many elements of theta are estimated."""
        return 3 if self.data.error_scale is None else 2


@dataclass(frozen=True, eq=False)
class Optimum:
    """The top of a surface. If ``no_spread``, theta has the least spread and stands for none."""

    surface: Surface
    theta: Floats
    value: float
    hessian: Floats
    covariance: Floats
    """The inverse of the observed information in theta. What is not estimated has zeros."""
    converged: bool
    no_spread: bool
    rate: Floats
    """Where each component's posterior peaks. With predicted rates it is the factor on them."""
    seen: int
    """How many components have a reading after age 0. The count is exact below 100."""


def estimate(data: Data, threads: int) -> tuple[Optimum, Floats]:
    """The optimum, and each component's misfit there."""
    with data.naming_components():
        refusal, seen, box, top, misfit = kernels.estimate(data, threads)
    if reason := _REFUSALS[refusal]:
        raise InputError(reason.format(seen=seen, family=data.family.name))
    return Optimum(Surface(data, *box, threads), *top, seen), misfit
