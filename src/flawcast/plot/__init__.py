"""Figures, a module for each kind of result: ``fc.plot.thinning``, ``fc.plot.pitting`` and so on.

Every function takes a result and optional Matplotlib axes, and returns the axes.
"""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flawcast.plot import cracking as cracking
    from flawcast.plot import fac as fac
    from flawcast.plot import markov as markov
    from flawcast.plot import pitting as pitting
    from flawcast.plot import planning as planning
    from flawcast.plot import pod as pod
    from flawcast.plot import sizing as sizing
    from flawcast.plot import thinning as thinning


def __dir__() -> list[str]:
    return [found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_"]


def _load(name: str) -> Any:
    if name not in __dir__():
        raise AttributeError(f"flawcast.plot has no {name!r}; it has {', '.join(__dir__())}")
    return import_module(f"{__name__}.{name}")


if not TYPE_CHECKING:  # a type checker that saw it would accept every misspelt name
    __getattr__ = _load
