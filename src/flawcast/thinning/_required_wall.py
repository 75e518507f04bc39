"""The least wall that holds the design pressure in a straight pipe."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._warnings import FlawcastWarning, RangeWarning, emit

_ByName: TypeAlias = float | Mapping[Any, float] | pd.Series

METHODS = {"barlow": "Barlow's formula", "b31.3": "the formula of ASME B31.3"}
_THICKEST = 1 / 6  # of the diameter; beyond it a pipe is not thin-walled
_THINNEST = 1e-3
_SAME_UNIT = "check that pressure and allowable_stress are in the same unit"


def required_wall(
    pressure: _ByName,
    diameter: _ByName,
    allowable_stress: _ByName,
    *,
    method: str = "barlow",
    joint_efficiency: _ByName = 1.0,
    weld_factor: _ByName = 1.0,
    y: float = 0.4,
    allowance: _ByName = 0.0,
    minimum: _ByName = 0.0,
) -> Any:
    """The wall limit (t-min) of a straight pipe under internal pressure.

    It is ``P D / (2 (S E W + P Y)) + allowance``, and at least ``minimum``. Barlow's formula has
    ``Y = 0``, and so gives the thicker wall. Bends, branches and loads other than pressure are not
    covered. Each argument but ``method`` and ``y`` may give a value for each component by name.

    Args:
        pressure: The design pressure P, in the same unit as ``allowable_stress``.
        diameter: The outside diameter D, in the unit of the wall readings.
        allowable_stress: The allowable stress S at the design temperature.
        method: ``"barlow"`` or ``"b31.3"``.
        joint_efficiency: The quality factor E of the longitudinal weld: 1 for seamless pipe.
        weld_factor: The weld strength reduction factor W, which is below 1 at creep temperatures.
        y: The coefficient Y of ``"b31.3"``. The default, recalled for steels below 482 C, is
            unverified.
        allowance: A thickness to add, such as the depth of a thread, in the unit of ``diameter``.
        minimum: A structural minimum wall, in the unit of ``diameter``.

    Returns:
        The wall in the unit of ``diameter``, as ``limit=`` takes it: a number, or a Series by
        component if any argument was given by name.

    Examples:
        >>> import flawcast as fc
        >>> round(fc.thinning.required_wall(10, 168.3, 138), 3)
        6.098
        >>> round(fc.thinning.required_wall(10, 168.3, 138, method="b31.3"), 3)
        5.926
    """
    method = _checks.choice(
        "method", method.lower() if isinstance(method, str) else method, METHODS
    )
    y = _checks.number("y", y, at_least=0, at_most=1) * (method == "b31.3")
    names, (p, d, s, e, w, extra, least) = _aligned(
        pressure=(pressure, {"above": 0}),
        diameter=(diameter, {"above": 0}),
        allowable_stress=(allowable_stress, {"above": 0}),
        joint_efficiency=(joint_efficiency, {"above": 0, "at_most": 1}),
        weld_factor=(weld_factor, {"above": 0, "at_most": 1}),
        allowance=(allowance, {"at_least": 0}),
        minimum=(minimum, {"at_least": 0}),
    )
    share = p / (2 * (s * e * w + p * y))
    if (share >= _THICKEST).any():
        raise InputError(
            f"the required wall{_whose(names, share.argmax())} is {share.max():.3g} of the "
            f"diameter, but the formula holds only below 1/6: {_SAME_UNIT}"
        )
    wall = np.maximum(share * d + extra, least)
    emit(_range_warnings(names, np.where(least > 0, np.inf, share)))
    return float(wall[0]) if names is None else pd.Series(wall, names, name="limit")


def _aligned(**given: tuple[Any, dict[str, Any]]) -> tuple[pd.Index | None, list[Floats]]:
    """The components that any argument names, and every argument's value for each of them."""
    named = {
        key: value if isinstance(value, pd.Series) else pd.Series(dict(value))
        for key, (value, _) in given.items()
        if isinstance(value, Mapping | pd.Series)
    }
    names = pd.Index([name for each in named.values() for name in each.index], name="component")
    names, columns = names.unique(), []
    for key, (value, bounds) in given.items():
        if key not in named:
            columns.append(np.array([_checks.number(key, value, **bounds)]))
            continue
        if named[key].empty or not named[key].index.is_unique:
            raise InputError(f"{key} must have one value for each component")
        if len(missing := names.difference(named[key].index, sort=False)):
            raise InputError(f"{key} has no value for component {missing.tolist()[0]!r}")
        columns.append(_checks.array(key, named[key].reindex(names), **bounds))
    return names if named else None, list(np.broadcast_arrays(*columns))


def _whose(names: pd.Index | None, position: Any) -> str:
    return "" if names is None else f" of component {names.tolist()[position]!r}"


def _range_warnings(names: pd.Index | None, share: Floats) -> Iterator[FlawcastWarning]:
    if share.min() < _THINNEST:
        yield RangeWarning(
            f"pressure requires a wall{_whose(names, share.argmin())} of only {share.min():.2g} of "
            f"the diameter: {_SAME_UNIT}. If they are, other loads will govern, so give a "
            "structural minimum"
        )
