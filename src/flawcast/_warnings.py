"""The categories of warning about a result, and how they are emitted."""

import os
import sys
import warnings
from collections.abc import Iterable

_PACKAGE = os.path.dirname(__file__) + os.sep


class FlawcastWarning(UserWarning):
    """Base of every warning about a result. The result's summary repeats it."""


class ConvergenceWarning(FlawcastWarning):
    """An optimiser, sampler or quadrature did not reach its target."""


class IdentifiabilityWarning(FlawcastWarning):
    """The data say too little to pin a quantity down."""


class ModelWarning(FlawcastWarning):
    """The data contradict the model or its prior, or the method is known to be biased."""


class RangeWarning(FlawcastWarning):
    """A formula was used outside the range in which it holds."""


class DataWarning(FlawcastWarning):
    """Some of the data look wrong, or were skipped."""


def emit(found: Iterable[FlawcastWarning]) -> tuple[FlawcastWarning, ...]:
    """Emits each warning at the user's own line, and returns them for the result to keep."""
    kept = tuple(found)
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    for warning in kept:
        warnings.warn(warning, stacklevel=level)
    return kept


def distinct(found: Iterable[FlawcastWarning]) -> tuple[FlawcastWarning, ...]:
    """Each message once."""
    return tuple({str(warning): warning for warning in found}.values())
