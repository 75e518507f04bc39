"""The simpler estimators that the marginal fit is compared with. Each fits a lognormal to rates
taken at face value, so sizing error inflates its spread."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast._result import FrozenDict, Result, plain, read_only
from flawcast.thinning import _inputs
from flawcast.thinning._arguments import InitialWall, SizingError
from flawcast.thinning._data import Data, prepare
from flawcast.thinning._families import FAMILIES
from flawcast.thinning._table import visits

_LOGNORMAL = FAMILIES["lognormal"]


@dataclass(frozen=True, repr=False, eq=False)
class Estimate(Result):
    """A lognormal distribution fitted to measured rates.

    Attributes:
        method: The estimator's name.
        params: ``mu`` and ``sigma`` of the log rate.
        rates: Every measured rate, the dropped ones too, in length per time.
        dropped: How many rates were not positive, and so could not be used.
    """

    method: str
    params: Mapping[str, float]
    rates: Floats
    dropped: int

    @property
    def rate(self) -> Any:
        """The distribution as a frozen ``scipy.stats.lognorm``."""
        return _LOGNORMAL.frozen(self.params["mu"], self.params["sigma"])

    def to_dict(self) -> dict[str, Any]:
        """The estimate as plain data.

        Returns:
            The method, the parameters and the number of dropped rates.
        """
        return plain({"method": self.method, "params": self.params, "dropped": self.dropped})

    def _lines(self) -> list[str]:
        return [
            f"For comparison only: the {self.method} estimate takes sizing error for spread.",
            f"mu {self.params['mu']:.4g}, sigma {self.params['sigma']:.4g}, from "
            f"{len(self.rates):,} rates, of which {self.dropped:,} not positive were dropped",
        ]


def naive(readings: Readings, initial: InitialWall | None = None) -> Estimate:
    """Estimates from the rates between successive inspections. The initial wall is the first.

    Args:
        readings: The readings.
        initial: The initial wall, as for `fit`.

    Returns:
        A lognormal distribution of rates, for comparison with a fit.
    """
    data = _prepare(readings, initial, None)
    owner, time, value = visits(readings)
    loss = value if data.is_loss else data.each(data.initial, 0)[owner] - value
    follows = np.diff(owner, prepend=-1) == 0
    elapsed = time - np.where(follows, np.roll(time, 1), 0)
    lost = loss - np.where(follows, np.roll(loss, 1), 0)
    return _lognormal("naive", lost[elapsed > 0] / elapsed[elapsed > 0])


def regression(readings: Readings, initial: InitialWall | None = None) -> Estimate:
    """Estimates from each component's least-squares line, with the initial wall as a point.

    Args:
        readings: The readings.
        initial: The initial wall, as for `fit`.

    Returns:
        A lognormal distribution of rates, for comparison with a fit.
    """
    return _lognormal("regression", _slopes(_prepare(readings, initial, None), intercept=True))


def two_stage(
    readings: Readings, initial: InitialWall | None = None, error: SizingError | None = None
) -> Estimate:
    """Estimates from each component's own maximum-likelihood rate.

    Args:
        readings: The readings.
        initial: The initial wall, as for `fit`.
        error: A normal sizing error, as for `fit`. Only its bias enters.

    Returns:
        A lognormal distribution of rates, for comparison with a fit.
    """
    data = _prepare(readings, initial, error)
    if data.shape is not None:
        raise InputError("error is a GEV, but the two-stage estimator needs a normal error")
    return _lognormal("two-stage", _slopes(data, intercept=False))


def _prepare(readings: Readings, initial: Any, error: Any) -> Data:
    initial = _inputs.initial_wall(
        getattr(readings, "initial", None) if initial is None else initial
    )
    given = None if error is None else _inputs.error_distribution(error)
    return prepare(readings, _LOGNORMAL, initial, given, None)


def _slopes(data: Data, *, intercept: bool) -> Floats:
    owner, time, loss = data.losses()
    t, tt, y, ty = (np.bincount(owner, x, len(data)) for x in (time, time**2, loss, time * loss))
    share = intercept / (data.end - data.begin + 1)
    return (ty - share * t * y)[tt > 0] / (tt - share * t * t)[tt > 0]


def _lognormal(method: str, rates: Floats) -> Estimate:
    logs = np.log(rates[rates > 0])
    if len(logs) < 2:
        raise InputError(f"too little data: the {method} estimate needs two positive rates")
    params = FrozenDict(mu=float(logs.mean()), sigma=float(logs.std()))
    return Estimate(method, params, read_only(rates), len(rates) - len(logs))
