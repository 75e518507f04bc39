"""What tables, plots and plans ask of either model: some components and their shared scenarios."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from flawcast._checks import Floats
from flawcast._distribution import Distribution
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast.thinning._data import Data, ParameterQuadrature, prepare
from flawcast.thinning._families import Family
from flawcast.thinning._forecast import ComponentPosterior, wall_limit


class Component(Protocol):
    """The posterior distributions of one component."""

    def rate(self) -> Distribution: ...
    def factor(self) -> Distribution: ...
    def loss(self, age: float) -> Distribution: ...
    def thickness(self, age: float) -> Distribution: ...
    def life(self, limit: Floats) -> Distribution: ...


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Components that are independent given a scenario, which is a row of ``scenarios.theta``.

    This class is the constant-rate model's. The field model's derives from it.
    """

    data: Data
    scenarios: ParameterQuadrature
    sampled: ClassVar[bool] = False
    """Whether the scenarios are evenly spread draws, and not a quadrature that suits only means."""

    def __len__(self) -> int:
        return len(self.data)

    def subset(self, which: Any) -> Self:
        """The chosen components."""
        return replace(self, data=self.data.subset(which))

    def walls(self, limits: Floats) -> Floats:
        """Each component's limit as a wall. A limit on loss is a negative wall."""
        return wall_limit(self.data, limits)

    def query(
        self, kinds: Sequence[tuple[str, str]], given: ArrayLike, at: ArrayLike, threads: int
    ) -> Floats:
        """As `Data.query`: one row of answers per component, averaged over the scenarios."""
        return self.data.query(self.scenarios, kinds, given, at, threads)

    def conditional(self, walls: Floats, ages: Floats, theta: Floats, threads: int) -> Floats:
        """The probability of being at the limit, given each row of theta: (theta, ages, rows)."""
        kind, limits = [("life", "cdf")], walls[:, None]
        alone = (ParameterQuadrature(row[None], np.ones(1)) for row in theta)
        return np.stack([self.data.query(one, kind, limits, ages, threads).T for one in alone])

    def paths(self, ages: Floats, threads: int) -> tuple[Floats, Floats]:
        """Joint draws of the true wall (rows, draws, ages), and their weights, if `sampled`."""
        raise TypeError("under a constant rate a path is a line: query its rate and initial wall")

    def component(self, threads: int) -> Component:
        """The distributions of the only component."""
        return ComponentPosterior(self.data.alone(), self.scenarios, threads)


def uninspected(family: Family, initial: Any, predicted: Any) -> Data:
    """The data of one component that has no readings."""
    for name, value in (("initial", initial), ("predicted", predicted)):
        if isinstance(value, Sized):
            raise InputError(
                f"{name} differs between components, so an unnamed one needs its own: give "
                f"{name}= as a number, or list the component in Readings(uninspected=...)"
            )
    nothing = Readings([], [], loss=[], uninspected=["uninspected"])
    return prepare(nothing, family, initial, None, predicted)
