"""A population whose parameters are taken as known."""

from collections.abc import Sized
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from flawcast import _checks, _scipy
from flawcast._distribution import Distribution
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast._result import plain
from flawcast.thinning import _families, _inputs
from flawcast.thinning._data import Data, ParameterQuadrature, prepare
from flawcast.thinning._forecast import ComponentPosterior

if TYPE_CHECKING:
    from flawcast.thinning._assessment import Assessment


@dataclass(frozen=True, repr=False, eq=False)
class Model:
    """A known distribution of thinning rates.

    Args:
        rate: A frozen ``scipy.stats`` ``lognorm``, ``gamma`` or ``weibull_min`` with no shift, or
            a ``norm``. With predicted rates it is the law of the factor on them.
        initial: The initial wall: a number, a value for each component by name, or a frozen
            ``norm``. Without it, readings and limits are losses.
        error: A normal sd or an ``fc.sizing`` law, for measured minus true thickness. Only
            `update` needs it.
    """

    rate: Any
    initial: Any = None
    error: Any = None

    def __post_init__(self) -> None:
        rate = _scipy.frozen(self.rate)
        _families.from_scipy(rate)
        vars(self).update(
            rate=rate,
            initial=_inputs.initial_wall(self.initial),
            error=None if self.error is None else _inputs.error_distribution(self.error),
        )

    def update(
        self,
        readings: Readings,
        *,
        predicted: _inputs.PerComponent | None = None,
        threads: int | None = None,
    ) -> "Assessment":
        """Each component's forecasts, given its readings.

        ``predicted`` is a rate from a physical model, for all components or for each by name.
        """
        from flawcast.thinning._assessment import assess

        if self.error is None:
            raise InputError("updating needs the sizing error: give error= to the Model, or fit it")
        return assess(self, readings, predicted, _checks.threads(threads))

    def life(self, *, limit: float, predicted: float | None = None) -> Distribution:
        """The age at which an uninspected component's wall reaches ``limit``."""
        return self._subject(predicted).life(np.array([_checks.number("limit", limit, at_least=0)]))

    def thickness(self, *, age: float, predicted: float | None = None) -> Distribution:
        """An uninspected component's wall at an age."""
        return self._subject(predicted).thickness(age)

    def to_dict(self) -> dict[str, Any]:
        """The model as plain data."""
        family, location, spread = _families.from_scipy(self.rate)
        initial = self.initial
        if _scipy.name(initial):
            initial = dict(
                zip(("mean", "sd"), _scipy.arguments("initial", initial)[1:], strict=True)
            )
        rate = {
            name: family.parameter(i, (location, np.log(spread))[i])
            for i, name in enumerate(family.names)
        }
        return plain({"family": family.name, "rate": rate, "initial": initial, "error": self.error})

    def __repr__(self) -> str:
        family, location, spread = _families.from_scipy(self.rate)
        mean, sd = family.moments(location, spread)
        return f"Model({family.name} rate, mean {mean:.4g}, sd {sd:.4g}; error {self.error})"

    def _known(self, data: Data) -> ParameterQuadrature:
        return ParameterQuadrature(
            data.theta(*_families.from_scipy(self.rate)[1:])[None], np.ones(1)
        )

    def _subject(self, predicted: float | None) -> ComponentPosterior:
        data = uninspected(_families.from_scipy(self.rate)[0], self.initial, predicted)
        return ComponentPosterior(data, self._known(data), 1)


def uninspected(family: _families.Family, initial: Any, predicted: Any) -> Data:
    """The data of one component that has no readings."""
    for name, value in (("initial", initial), ("predicted", predicted)):
        if isinstance(value, Sized):
            raise InputError(
                f"{name} differs between components, so an unnamed one needs its own: give "
                f"{name}= as a number, or list the component in Readings(uninspected=...)"
            )
    nothing = Readings([], [], loss=[], uninspected=["uninspected"])
    return prepare(nothing, family, initial, None, predicted)
