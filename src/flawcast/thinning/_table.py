"""The table of components: probabilistic forecasts beside the inspector's usual arithmetic."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._core import thinning as kernels
from flawcast._readings import Readings
from flawcast.thinning import _ranking
from flawcast.thinning._data import Data
from flawcast.thinning._forecast import as_walls

_LEVEL = 0.05
"""The probability of the life that ranks the components. Below it, a model sees no risk."""
FACE_VALUES = (
    "long_term_rate",
    "short_term_rate",
    "remaining_life",
    "next_inspection",
    "worst_reading",
)


def build(
    readings: Readings,
    data: Data,
    query: Callable[[list[tuple[str, str]], Any, Any], Floats],
    *,
    limit: Floats,
    age: Floats,
    horizon: float | None,
    cap: float,
    outliers: Mapping[str, Any],
) -> pd.DataFrame:
    """The table, with forecasts from ``query(kinds, given, at)``, which is like `Data.query`.

    ``limit`` and ``age`` hold one value, or one for each component.
    """
    walls = as_walls(data, limit)
    wanted: dict[str, Any] = {
        "life_p05": ("life", "ppf", _LEVEL),
        "life_median": ("life", "ppf", 0.5),
        "probability_now": ("life", "cdf", age),
        **({} if horizon is None else {"probability_at_horizon": ("life", "cdf", age + horizon)}),
        "rate_mean": ("rate", "mean", 0),
        "rate_sd": ("rate", "sd", 0),
    }
    at = np.empty((len(age), len(wanted)))
    for column, (*_, point) in enumerate(wanted.values()):
        at[:, column] = point
    answers = query([kind[:2] for kind in wanted.values()], walls[:, None], at)
    return assemble(
        readings,
        dict(zip(wanted, answers.T, strict=True)),
        initial=data.initial,
        limit=limit,
        walls=walls,
        age=age,
        horizon=horizon,
        cap=cap,
        outliers=outliers,
    )


def assemble(
    readings: Readings,
    forecasts: Mapping[str, Floats],
    *,
    initial: Floats,
    limit: Floats,
    walls: Floats,
    age: Floats,
    horizon: float | None,
    cap: float,
    outliers: Mapping[str, Any],
) -> pd.DataFrame:
    """Sets any model's forecasts beside the face values, and puts the most urgent component first.

    What was measured outranks what is modelled. The ``measured`` flag marks a component with a
    reading at or past its limit, and those come first. Next come those that it marks because their
    face-value life ends within the horizon although the model sees no risk.

    ``walls`` are the limits from `as_walls`. Like ``initial``, which may be empty, and ``limit``
    and ``age``, it holds one value or one for each component.
    """
    modelled = ["remaining_p05", *forecasts, "age", "limit"]
    face = ["last_age", f"last_{readings._kind}", *FACE_VALUES]
    floats = np.empty((len(modelled) + len(face), len(readings.components)))
    columns = dict(zip(modelled + face, floats, strict=True))
    for name, values in {**forecasts, "age": age, "limit": limit}.items():
        columns[name][:] = values
    np.subtract(columns["life_p05"], age, out=columns["remaining_p05"])
    face_values(readings, initial, walls, cap, out=floats[len(modelled) :])

    past_limit = measured = is_past_limit(readings, columns["worst_reading"], initial, walls)
    if horizon is not None:
        short = columns["last_age"] + columns["remaining_life"] < age + horizon
        measured = past_limit | (short & ~(columns["probability_at_horizon"] >= _LEVEL))
    order = _ranking.stable_order(columns["remaining_p05"])
    if np.count_nonzero(measured):
        tier = 2 - past_limit.view(np.int8) - measured
        order = order.take(np.argsort(tier.take(order), kind="stable"))
    if readings.retired:
        order = order[~readings._index.isin(readings.retired)[order]]

    outlying = outliers["component"]
    flagged = readings._index.get_indexer(outlying) if len(outlying) else np.empty(0, np.intp)
    counts = {
        "readings": readings._starts[1:] - readings._starts[:-1],
        "outliers": np.bincount(flagged, minlength=len(measured)),
    }
    names = [*modelled, *counts, *face, "measured"]
    return _ranking.frame(
        names, floats, counts | {"measured": measured}, readings.components, order
    )


def visits(readings: Readings) -> tuple[Any, Floats, Floats]:
    """The component, age and mean reading of each inspection of a component."""
    owner = np.repeat(np.arange(len(readings.components)), readings.counts)
    first = np.flatnonzero(
        (np.diff(owner, prepend=-1) != 0) | (np.diff(readings.time, prepend=-1) != 0)
    )
    totals = np.add.reduceat(readings._values, first) if len(first) else np.empty(0)
    return owner[first], readings.time[first], totals / np.diff(first, append=len(owner))


def face_values(
    readings: Readings, initial: Floats, walls: Floats, cap: float, *, out: Floats
) -> None:
    """Rates and remaining life from the readings at face value. They are NaN without a reading."""
    is_loss = readings.loss is not None
    from_first = not readings.age_known or not (is_loss or len(initial))
    rows = readings._starts, readings.time, readings._values, is_loss
    kernels.face_values(*rows, initial, walls, cap, from_first, out)


def is_past_limit(
    readings: Readings, worst: Floats, initial: Floats, walls: Floats
) -> NDArray[np.bool_]:
    """Whether each component's ``worst`` reading is at or past its limit."""
    if readings.loss is not None:
        worst = (initial if len(initial) else 0) - worst
    # A limit that was read exactly must not be lost to rounding in a change of units.
    return worst <= walls + 1e-12 * np.abs(walls)
