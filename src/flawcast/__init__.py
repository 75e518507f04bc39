"""From imperfect inspections of pipes and tubes to remaining life and a plan.

Every name loads on first use, so importing the package costs almost nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flawcast._errors import InputError
from flawcast._warnings import (
    ConvergenceWarning,
    DataWarning,
    FlawcastWarning,
    IdentifiabilityWarning,
    ModelWarning,
    RangeWarning,
)

if TYPE_CHECKING:
    from flawcast import cracking as cracking
    from flawcast import examples as examples
    from flawcast import fac as fac
    from flawcast import io as io
    from flawcast import markov as markov
    from flawcast import pitting as pitting
    from flawcast import planning as planning
    from flawcast import plot as plot
    from flawcast import pod as pod
    from flawcast import sizing as sizing
    from flawcast import study as study
    from flawcast import thinning as thinning
    from flawcast._build import build_info, get_include
    from flawcast._readings import Readings
    from flawcast.io import read_paths as read_paths
    from flawcast.io import read_pits as read_pits
    from flawcast.io import read_pod as read_pod
    from flawcast.io import read_readings as read_readings
    from flawcast.io import read_sizing as read_sizing

__version__ = "0.2.0"

_MODULES = (
    "cracking",
    "examples",
    "fac",
    "io",
    "markov",
    "pitting",
    "planning",
    "plot",
    "pod",
    "sizing",
    "study",
    "thinning",
)
_NAMES = {
    "Readings": "_readings",
    "build_info": "_build",
    "get_include": "_build",
    "read_paths": "io",
    "read_pits": "io",
    "read_pod": "io",
    "read_readings": "io",
    "read_sizing": "io",
}

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "FlawcastWarning",
    "IdentifiabilityWarning",
    "InputError",
    "ModelWarning",
    "RangeWarning",
    "Readings",
    "build_info",
    "get_include",
]


def _load(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"flawcast.{name}")
    if name in _NAMES:
        return getattr(import_module(f"flawcast.{_NAMES[name]}"), name)
    raise AttributeError(f"module 'flawcast' has no attribute {name!r}")


if not TYPE_CHECKING:  # a type checker that saw it would accept every misspelt name
    __getattr__ = _load


def __dir__() -> list[str]:
    return sorted({*__all__, *_MODULES, *_NAMES})
