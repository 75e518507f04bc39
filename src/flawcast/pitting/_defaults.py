"""Warnings for an answer that is about a like unit only because no unit was named."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, Protocol, TypeVar

from flawcast._format import percent, probability
from flawcast._warnings import ModelWarning, emit
from flawcast.pitting._distributions import Quantity
from flawcast.pitting._ensemble import Ensemble

_LEAK_FACTOR, _LEAST_LEAK = 3.0, 1e-4
_DEPTH_MARGIN = 0.1


class _Fitted(Protocol):
    @property
    def _ensemble(self) -> Ensemble: ...


_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")
_Self = TypeVar("_Self", bound=_Fitted)
_Method = Callable[Concatenate[_Self, _Arguments], _Answer]


def unless_unit_is_named(
    compare: Callable[[Ensemble], str | None],
) -> Callable[[_Method[_Self, _Arguments, _Answer]], _Method[_Self, _Arguments, _Answer]]:
    """Makes a method warn with what ``compare`` finds, if it is called without ``inspected``."""

    def decorate(
        method: _Method[_Self, _Arguments, _Answer],
    ) -> _Method[_Self, _Arguments, _Answer]:
        @wraps(method)
        def checked(self: _Self, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Answer:
            if "inspected" not in kwargs and (worse := compare(self._ensemble)):
                message = (
                    f"{method.__name__}() answers for a like unit, but the inspected unit is much "
                    f"worse: {worse}. Give inspected=True for it, or False for a like unit"
                )
                emit([ModelWarning(message)])
            return method(self, *args, **kwargs)

        return checked

    return decorate


def worse_leak(ensemble: Ensemble) -> str | None:
    # Unlisted pits are fewer than a like unit's, so only a reading near the wall can be worse.
    if ensemble.inspection.deepest_plausible(6) < 1:
        return None
    here, alike = (ensemble.leak(inspected).probability for inspected in (True, False))
    if here < max(_LEAK_FACTOR * alike, _LEAST_LEAK) and here < alike + 0.1:
        return None
    return f"its leak probability is {probability(here)}, against {probability(alike)}"


def worse_depth(ensemble: Ensemble) -> str | None:
    # If a like unit may be nearly as deep as the deepest reading can be, this one is no worse.
    screen = ensemble.inspection.deepest_plausible(2) - _DEPTH_MARGIN
    if screen <= 0 or ensemble.beyond(screen, False).probability > 0.05:
        return None
    alike = ensemble.depth(Quantity.DEEPEST_LIKE).ppf(0.95)
    if ensemble.beyond(min(alike, 1e8) + _DEPTH_MARGIN, True).probability < 0.05:
        return None
    here = ensemble.depth(Quantity.DEEPEST_INSPECTED).ppf(0.95)
    return f"its deepest pit has a 95 % bound of {percent(here)}, against {percent(alike)}"
