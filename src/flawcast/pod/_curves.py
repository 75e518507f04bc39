"""The POD curves that the pit and crack models take."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks, _units
from flawcast._checks import Floats
from flawcast._core import pod as kernels
from flawcast._errors import InputError
from flawcast._result import plain

_WALLS = ("wall", "walls", "wall fraction")
"""Spellings of a fraction of the wall, which in a file's header would mean something else."""


@dataclass(frozen=True, repr=False)
class Curve:
    """Base of the curves. ``curve(size)`` is the POD, which is zero at a negative size.

    Args:
        unit: The unit of size, such as ``"mm"`` or ``"fraction"`` (of the wall). A model that
            works in another unit then refuses the curve.
    """

    unit: str | None = field(default=None, kw_only=True)
    _KIND: ClassVar[int]  # flawcast::pod::Kind

    def __post_init__(self) -> None:
        if not hasattr(self, "_KIND"):
            raise InputError("fc.pod.Curve is only a base; fc.pod.Table takes any curve's points")
        if self.unit is not None and not (isinstance(self.unit, str) and self.unit.strip()):
            raise InputError(f"unit must be a name such as 'mm', or None, not {self.unit!r}")

    def __call__(self, size: ArrayLike) -> Any:
        sizes = _checks.array("size", size, ndim=None)
        return kernels.probabilities(self, sizes).reshape(sizes.shape)[()]

    def to_dict(self) -> dict[str, Any]:
        """The curve's name, parameters and unit as plain data."""
        return plain({"curve": type(self).__name__, **self._named(), "unit": self.unit})

    def __repr__(self) -> str:
        shown = self._named() | ({"unit": self.unit} if self.unit else {})
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in shown.items())})"

    def _named(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self) if not item.kw_only}

    def _parameters(self) -> Floats:
        if "_packed" not in vars(self):  # kept, since every call of a kernel asks for them
            vars(self)["_packed"] = np.array(list(self._named().values()), dtype=float).ravel()
        return vars(self)["_packed"]

    def _clean(self, name: str, **bounds: float) -> None:
        object.__setattr__(self, name, _checks.number(name, getattr(self, name), **bounds))


@dataclass(frozen=True, repr=False)
class Constant(Curve):
    """The same POD at every size.

    Args:
        probability: The POD, from 0 to 1.
        unit: The unit of size, if a model should check it.
    """

    probability: float
    _KIND = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._clean("probability", at_least=0, at_most=1)


@dataclass(frozen=True, repr=False)
class ThresholdLogistic(Curve):
    """Mao, Yuan and Pandey's curve: zero up to ``threshold``, and then a logistic rise.

    With quality q, location m and threshold s, the POD at a size h above s is
    ``1 - (1 + exp(-q m)) / (1 + exp(q (h - s - m)))``, which is near one half at ``s + m``.

    Args:
        quality: The steepness q, per unit of size.
        location: The offset m of the rise, in the unit of size.
        threshold: The size s up to which nothing is found.
        unit: The unit of size, if a model should check it.
    """

    quality: float
    location: float
    threshold: float = 0.0
    _KIND = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._clean("quality", above=0)
        self._clean("location")
        self._clean("threshold", at_least=0)


@dataclass(frozen=True, repr=False)
class _Linked(Curve):
    intercept: float
    slope: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._clean("intercept")
        self._clean("slope", above=0)


class Logistic(_Linked):
    """``1 / (1 + exp(-(intercept + slope * size)))``.

    Args:
        intercept: Of the straight line inside the link.
        slope: Of that line, per unit of size. It must be positive.
        unit: The unit of size, if a model should check it.
    """

    _KIND = 2


class Probit(_Linked):
    """``Phi(intercept + slope * size)``, with Phi the normal distribution function.

    Args:
        intercept: Of the straight line inside the link.
        slope: Of that line, per unit of size. It must be positive.
        unit: The unit of size, if a model should check it.
    """

    _KIND = 3


class LogLogistic(_Linked):
    """``1 / (1 + exp(-(intercept + slope * ln(size))))``, and zero at size 0.

    Args:
        intercept: Of the straight line inside the link.
        slope: Of that line, per unit of ln(size). It must be positive.
        unit: The unit of size, if a model should check it.
    """

    _KIND = 4


class LogProbit(_Linked):
    """``Phi(intercept + slope * ln(size))``, and zero at size 0.

    Args:
        intercept: Of the straight line inside the link.
        slope: Of that line, per unit of ln(size). It must be positive.
        unit: The unit of size, if a model should check it.
    """

    _KIND = 5


@dataclass(frozen=True, repr=False)
class Table(Curve):
    """Straight lines through points. A size given twice makes a step up to its second value.

    No detection is claimed below the first size, and the last probability holds beyond the last.

    Args:
        sizes: Flaw sizes, in rising order.
        probabilities: The POD at each, from 0 to 1.
        unit: The unit of size, if a model should check it.
    """

    sizes: Sequence[float]
    probabilities: Sequence[float]
    _KIND = 6

    def __post_init__(self) -> None:
        super().__post_init__()
        sizes = _checks.array("sizes", self.sizes, at_least=0)
        found = _checks.array("probabilities", self.probabilities, at_least=0, at_most=1)
        if sizes.size != found.size or not sizes.size:
            raise InputError(
                f"sizes and probabilities have {sizes.size} and {found.size} entries, "
                "but must have the same number, and at least one"
            )
        if (falls := np.flatnonzero(np.diff(sizes) < 0)).size:
            at = falls[0] + 1
            raise InputError(
                f"sizes[{at}] is {sizes[at]:g} after {sizes[at - 1]:g}, but sizes must not fall"
            )
        object.__setattr__(self, "sizes", tuple(sizes.tolist()))
        object.__setattr__(self, "probabilities", tuple(found.tolist()))


def checked(name: str, curve: Any, unit: str | None = None) -> Curve:
    """A POD curve, or a fit's, whose unit is the model's ``unit`` where both are known."""
    if reason := getattr(curve, "_no_curve", ""):
        raise InputError(f"{name} is a fit that gave no POD curve: {reason}")
    curve = getattr(curve, "curve", curve)
    if not isinstance(curve, Curve):
        raise InputError(
            f"{name} must be a curve from fc.pod, such as fc.pod.Constant(0.9), not {curve!r}"
        )
    if curve.unit and unit and _spelling(curve.unit) != _spelling(unit):
        raise InputError(f"{name} has sizes in the unit {curve.unit!r}, but must use {unit!r}")
    return curve


def _spelling(unit: str) -> str:
    word = " ".join(unit.lower().split())
    return _units.FRACTION if word in _WALLS else _units.length(word) or word
