"""Bundled examples. All their data are simulated: none comes from a real plant."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flawcast.examples._files import path

if TYPE_CHECKING:
    from flawcast.examples._fac_pipe import fac_pipe
    from flawcast.examples._station_feeders import station_feeders
    from flawcast.examples._weld import weld

__all__ = ["fac_pipe", "path", "station_feeders", "weld"]

_CASES = {"fac_pipe": "_fac_pipe", "station_feeders": "_station_feeders", "weld": "_weld"}


def _load(name: str) -> Any:
    if name not in _CASES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_CASES[name]}"), name)


if not TYPE_CHECKING:  # a type checker that saw it would accept every misspelt name
    __getattr__ = _load
