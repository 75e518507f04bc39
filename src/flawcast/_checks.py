"""Argument checks. Each returns the clean value, or raises an InputError that names the cause."""

import difflib
import math
import numbers
import operator
import secrets
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flawcast import _cores
from flawcast._errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Progress: TypeAlias = Callable[[float], None] | None
"""Called now and then during a long run with the fraction done."""

_BOUNDS = (
    ("above", operator.gt),
    ("at least", operator.ge),
    ("below", operator.lt),
    ("at most", operator.le),
)
_MAX_THREADS = 1024


def array(
    name: str,
    values: Any,
    *,
    ndim: int | None = 1,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> Floats:
    """Finite, contiguous float64 values within bounds. It may share memory with ``values``."""
    try:
        if np.ma.is_masked(values):
            raise ValueError("it has masked entries")
        given = np.asarray(values)
        if given.dtype.kind in "cmM":
            raise TypeError(f"it holds {given.dtype}")
        result = np.asarray(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    if ndim is not None and result.ndim != ndim:
        raise InputError(f"{name} must have {ndim} dimension(s), but has shape {result.shape}")
    if result.size:
        extremes = np.array([result.min(), result.max()])
        if not np.isfinite(extremes).all():
            _refuse(name, result, np.isfinite(result), "finite (not NaN or infinite)")
        for (words, holds), bound in zip(_BOUNDS, (above, at_least, below, at_most), strict=True):
            if bound is not None and not holds(extremes, bound).all():
                negative = " (not negative)" if words == "at least" and bound == 0 else ""
                _refuse(name, result, holds(result, bound), f"{words} {bound:g}{negative}")
    return result


def _refuse(name: str, values: Floats, good: Any, allowed: str) -> None:
    where = np.unravel_index(np.argmin(good), values.shape)
    place = f"{name}[{', '.join(map(str, where))}]" if where else name
    raise InputError(f"{place} is {values[where]:g}, but must be {allowed}")


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """One finite number within bounds."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    limits = zip(_BOUNDS, (above, at_least, below, at_most), strict=True)
    if (
        isinstance(value, float | int)
        and abs(value) < 1e308
        and all(at is None or holds(value, at) for (_, holds), at in limits)
    ):
        return float(value)
    bounds = {"above": above, "at_least": at_least, "below": below, "at_most": at_most}
    return float(array(name, value, ndim=0, **bounds))


def integer(name: str, value: Any, *, at_least: int = 0, at_most: int | None = None) -> int:
    """One whole number within bounds. A float such as ``1e6`` counts if it is whole."""
    whole = isinstance(value, numbers.Integral) or (
        isinstance(value, numbers.Real) and math.isfinite(value) and float(value).is_integer()
    )
    if isinstance(value, bool) or not whole:
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if value < at_least:
        raise InputError(f"{name} is {value}, but must be at least {at_least:,}")
    if at_most is not None and value > at_most:
        raise InputError(f"{name} is {int(value):,}, but must be at most {at_most:,}")
    return int(value)


def choice(name: str, value: Any, allowed: Iterable[str]) -> str:
    """One of a few words."""
    allowed = list(allowed)
    if not isinstance(value, str) or value not in allowed:
        listed = ", ".join(map(repr, allowed))
        raise InputError(f"{name} is {value!r}, but must be one of {listed}")
    return value


def suggestion(word: Any, known: Iterable[str]) -> str:
    """The words ``"; did you mean 'x'?"`` if a known word is close, else nothing."""
    close = difflib.get_close_matches(str(word), known, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def threads(value: int | None) -> int:
    """A thread count. None means every core that this process may use, within any CPU quota."""
    if value is not None:
        return min(integer("threads", value, at_least=1), _MAX_THREADS)
    return _cores.usable()


def seed(value: int | None) -> int:
    """A seed. None draws a fresh one, which the result should record."""
    return secrets.randbits(32) if value is None else integer("seed", value, at_most=2**64 - 1)
