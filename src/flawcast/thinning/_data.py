"""Readings and assumptions in the form that the kernels take, and the calls into them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flawcast import _scipy, sizing
from flawcast._checks import Floats
from flawcast._core import thinning as kernels
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast.thinning._families import Family
from flawcast.thinning._inputs import ErrorDistribution, per_component

_QUANTITIES = ("rate", "thickness", "life", "initial")
_FUNCTIONS = ("pdf", "cdf", "sf", "ppf", "isf", "mean", "sd")
_NONE = np.empty(0)


class Evaluation(NamedTuple):
    """The log-likelihood for each row of theta, and details of each component for the first."""

    value: Floats
    gradient: Floats
    hessian: Floats
    loglik: Floats
    rate: Floats
    misfit: Floats


class ParameterQuadrature(NamedTuple):
    """A quadrature over theta = (location, log spread, log error scale), the heaviest first."""

    theta: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class Data:
    """Everything but theta. Component ``i`` has the rows from ``begin[i]`` up to ``end[i]``."""

    names: NDArray[Any]
    begin: NDArray[np.int64]
    end: NDArray[np.int64]
    time: Floats
    value: Floats
    is_loss: bool
    initial: Floats
    """Like ``predicted``, this holds no value, one for all, or one for each component."""
    initial_sd: float
    predicted: Floats
    family: Family
    bias: float
    shape: float | None
    """The GEV's shape, and None for normal error."""
    error_scale: float | None
    """None if it is to be estimated."""
    log_jacobian: float
    """What a calibration line adds to the log density of the readings as they were given."""

    def __len__(self) -> int:
        return len(self.begin)

    def subset(self, which: Any) -> "Data":
        """The chosen components. The rows are shared, not copied."""
        return replace(
            self,
            names=self.names[which],
            begin=np.ascontiguousarray(self.begin[which]),
            end=np.ascontiguousarray(self.end[which]),
            initial=self.initial[which] if len(self.initial) > 1 else self.initial,
            predicted=self.predicted[which] if len(self.predicted) > 1 else self.predicted,
        )

    def alone(self) -> "Data":
        """The same components with a copy of their own rows, and no others."""
        row, end = self.rows()[1], np.cumsum(self.end - self.begin)
        begin = end - (self.end - self.begin)
        return replace(self, begin=begin, end=end, time=self.time[row], value=self.value[row])

    def sample(self, size: int) -> "Data":
        """At most about ``size`` components, evenly spaced. An odd step avoids most patterns."""
        return self if len(self) <= size else self.subset(slice(None, None, len(self) // size | 1))

    def rows(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """For each reading of these components, its component and its row."""
        counts = self.end - self.begin
        owner = np.repeat(np.arange(len(self)), counts)
        return owner, np.arange(len(owner)) + (self.begin - np.cumsum(counts) + counts)[owner]

    def each(self, values: Floats, otherwise: float) -> Floats:
        """``initial`` or ``predicted`` with a value for each component."""
        return np.broadcast_to(values if len(values) else otherwise, len(self))

    def losses(self) -> tuple[NDArray[np.intp], Floats, Floats]:
        """For each reading its component, age times predicted rate, and loss less the bias."""
        owner, row = self.rows()
        value = self.value[row]
        loss = value if self.is_loss else self.each(self.initial, 0)[owner] - value
        return owner, self.time[row] * self.each(self.predicted, 1)[owner], loss + self.bias

    def evaluate(
        self, theta: ArrayLike, derivatives: int = 0, details: Sequence[str] = (), threads: int = 1
    ) -> Evaluation:
        """The log-likelihood, with derivatives in the first 0, 2 or 3 elements of theta."""
        loglik, rate, misfit = (name in details for name in ("loglik", "rate", "misfit"))
        with self.naming_components():
            totals, *rest = kernels.evaluate(
                self, theta, derivatives, loglik, rate, misfit, threads
            )
        return Evaluation(totals[:, 0], totals[:, 1:4], totals[:, 4:].reshape(-1, 3, 3), *rest)

    def query(
        self,
        quadrature: ParameterQuadrature,
        kinds: Sequence[tuple[str, str]],
        given: ArrayLike,
        at: ArrayLike,
        threads: int,
    ) -> Floats:
        """A row of answers for each component, to queries such as ``("life", "ppf")``.

        ``given`` is the age for a thickness, the limit for a life, and the rate for an initial
        wall. It and ``at`` broadcast to the answers' shape, and so does a single kind.
        """
        quantity = [_QUANTITIES.index(kind[0]) for kind in kinds]
        function = [_FUNCTIONS.index(kind[1]) for kind in kinds]
        if len(kinds) == 1:
            columns = np.broadcast_shapes((1,), np.shape(given)[-1:], np.shape(at)[-1:])[0]
            quantity, function = quantity * columns, function * columns
        with self.naming_components():
            return kernels.query(self, *quadrature, quantity, function, given, at, threads)

    def theta(self, location: float, spread: float) -> Floats:
        """Theta for this location and spread, with the error as given."""
        return np.array([location, math.log(spread), math.log(self.error_scale or 1)])

    @contextmanager
    def naming_components(self) -> Iterator[None]:
        """Puts the name of the component at fault into a kernel's error."""
        try:
            yield
        except (InputError, ArithmeticError) as error:
            if (index := getattr(error, "index", -1)) < 0:
                raise
            name = self.names[index : index + 1].tolist()[0]
            raise type(error)(f"component {name!r}: {error}") from None


def prepare(
    readings: Readings,
    family: Family,
    initial: Any,
    error: ErrorDistribution | None,
    predicted: Any,
    *,
    needs_initial: bool = True,
) -> Data:
    """Checks that the readings and the assumptions belong together.

    Unless ``needs_initial``, thickness readings may lack an initial wall, and then true ages too.
    """
    if not isinstance(readings, Readings):
        raise InputError(
            f"readings must be fc.Readings, not {type(readings).__name__}; "
            "fc.read_readings takes a file or a frame"
        )
    if needs_initial or initial is not None:
        readings._require_ages(
            "the constant-rate model" if needs_initial else "a stated initial wall"
        )
    walls, initial_sd = _NONE, 0.0
    if _scipy.name(initial):
        _, mean, initial_sd = _scipy.arguments("initial", initial)
        walls = np.array([mean])
    elif initial is not None:
        walls = per_component("initial", initial, readings, above=0)
    elif readings.loss is None and needs_initial:
        raise InputError("thickness readings need the initial wall: give initial=")
    if predicted is not None:
        predicted = per_component("predicted", predicted, readings, above=0)
    data = Data(
        names=readings.components,
        begin=readings._starts[:-1],
        end=readings._starts[1:],
        time=readings.time,
        value=readings._values,
        is_loss=readings.loss is not None,
        initial=walls,
        initial_sd=initial_sd,
        predicted=_NONE if predicted is None else predicted,
        family=family,
        bias=0.0,
        shape=None,
        error_scale=None,
        log_jacobian=0.0,
    )
    _refuse_other_units(data)
    if isinstance(error, sizing.Normal):
        return replace(data, bias=error.bias, error_scale=error.sd)
    if isinstance(error, sizing.GEV):
        return replace(data, bias=error.loc, shape=error.shape, error_scale=error.scale)
    return data if error is None else _calibrated(data, error)


def _calibrated(data: Data, line: sizing.Calibration) -> Data:
    if data.is_loss and (not len(data.initial) or data.initial_sd):
        raise InputError(
            "a calibration line relates thicknesses, so with loss readings it needs the initial "
            "wall as a number or a value for each component"
        )
    wall = data.each(data.initial, 0)[data.rows()[0]]
    true = ((wall - data.value if data.is_loss else data.value) - line.intercept) / line.slope
    return replace(
        data,
        value=true,
        is_loss=False,
        error_scale=line.sd / line.slope,
        log_jacobian=-len(true) * math.log(line.slope),
    )


def _refuse_other_units(data: Data) -> None:
    """Inches read against millimetres are 4 % of the wall, and the reverse 25 times it."""
    if not len(data.initial):
        return
    sample = slice(0, None, len(data) // 200 | 1)
    begin, end = data.begin[sample], data.end[sample]
    read = end > begin
    row = ((begin + end - 1) >> 1)[read]  # each one's middle reading
    if not len(row):
        return
    walls = data.initial[sample][read] if len(data.initial) > 1 else data.initial
    ratios = data.value[row] / walls
    ratios.sort()
    ratio = ratios[len(row) // 2]
    if ratio > 2 or (ratio < 0.06 and not data.is_loss):
        raise InputError(
            f"the readings are typically {np.median(data.value[row]):.4g} but the initial wall is "
            f"{np.median(walls):.4g}: are they in the same unit (mm, inches, mils)?"
            + (" If they are losses, give them as loss." if ratio < 1 else "")
        )
