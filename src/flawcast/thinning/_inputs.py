"""The ways in which users give a sizing error, an initial wall, a limit or a predicted rate."""

import numbers
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from flawcast import _checks, _scipy, sizing
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast._result import FrozenDict, read_only

ErrorDistribution: TypeAlias = sizing.Normal | sizing.GEV | sizing.Calibration
PerComponent: TypeAlias = float | Mapping[Any, float] | pd.Series | Floats
"""One value for all, values by name, or an array in the order of ``readings.components``."""


def error_distribution(error: Any) -> ErrorDistribution:
    """What is meant by a normal sd, an ``fc.sizing`` distribution or fit, or a SciPy one."""
    if not getattr(error, "converged", True):
        raise InputError(
            "error is a sizing fit that did not converge; to use it anyway, give its .law"
        )
    error = _scipy.frozen(getattr(error, "law", error))
    if isinstance(error, sizing.Normal | sizing.GEV | sizing.Calibration):
        return error
    if _scipy.name(error) == "norm":
        _, bias, sd = _scipy.arguments("error", error)
        return sizing.Normal(sd, bias)
    if _scipy.name(error) == "genextreme":
        return sizing.GEV.from_scipy(error)
    if isinstance(error, numbers.Real):
        return sizing.Normal(_checks.number("error", error, above=0))
    raise InputError(
        f"error must be a normal sd or an fc.sizing distribution, "
        f"not {_scipy.name(error) or repr(error)}"
    )


def initial_wall(initial: Any) -> Any:
    """The initial wall as a model keeps it: checked, and safe from later changes."""
    if initial is None:
        return None
    initial = _scipy.frozen(initial)
    if _scipy.name(initial) is not None:
        if _scipy.name(initial) != "norm":
            raise InputError(f"a random initial wall must be a norm, not {_scipy.name(initial)}")
        _checks.number("the mean of initial", _scipy.arguments("initial", initial)[1], above=0)
        return initial
    if isinstance(initial, Mapping | pd.Series):
        _checks.array("initial", _by_name("initial", initial), above=0)
        return FrozenDict(dict(initial.items()))
    if np.ndim(initial) == 0:
        return _checks.number("initial", initial, above=0)
    return read_only(_checks.array("initial", initial, above=0).copy())


def per_component(
    name: str, given: Any, readings: Readings, which: Any = slice(None), **bounds: Any
) -> Floats:
    """One value for all of the chosen components, or one for each."""
    if isinstance(given, Mapping | pd.Series):
        wanted = readings.components[which]
        values = _by_name(name, given)
        found = values.index.get_indexer(wanted)
        if readings._locations and (found < 0).any():  # an earlier life has its location's value
            locations = [readings._locations.get(part, part) for part in wanted[found < 0]]
            found[found < 0] = values.index.get_indexer(pd.Index(locations))
        if (found < 0).any():
            names = wanted[found < 0].tolist()
            missing = list(dict.fromkeys(readings._locations.get(part, part) for part in names))
            more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
            raise InputError(f"{name} has no value for component {missing[0]!r}{more}")
        return _checks.array(name, values.to_numpy()[found], **bounds)
    if np.ndim(given) == 0:
        return np.array([_checks.number(name, given, **bounds)])
    values = _checks.array(name, given, **bounds)
    if len(values) != len(readings.components):
        raise InputError(
            f"{name} has length {len(values)}, but there are {len(readings.components)} "
            "components; give one number, or a value for each component by name"
        )
    return values[which].copy()


def _by_name(name: str, given: Any) -> pd.Series:
    values = given if isinstance(given, pd.Series) else pd.Series(dict(given))
    if not values.index.is_unique:
        twice = values.index[values.index.duplicated()][0]
        raise InputError(f"{name} has more than one value for component {twice!r}")
    return values
