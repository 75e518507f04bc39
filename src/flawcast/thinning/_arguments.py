"""The types of the arguments that the public functions share."""

from typing import Any, Protocol, TypeAlias

from flawcast._scipy import DistributionLike
from flawcast.thinning._inputs import ErrorDistribution, PerComponent


class SizingFit(Protocol):
    """The result of a fit in ``fc.sizing``."""

    @property
    def law(self) -> Any: ...


InitialWall: TypeAlias = PerComponent | DistributionLike
SizingError: TypeAlias = float | ErrorDistribution | SizingFit | DistributionLike
