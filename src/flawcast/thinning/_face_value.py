"""What the readings say of each component's limit when no model stands between."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast.thinning import _table
from flawcast.thinning._assessment import Assessment


class FaceValue(NamedTuple):
    """One entry for each of the chosen components."""

    past_limit: NDArray[np.bool_]
    """Whether a reading is at or past the limit."""
    life: Floats
    """The age at which the inspector's line reaches it. It is NaN without a rate."""


def at_face_value(assessment: Assessment, walls: Floats, which: NDArray[np.intp]) -> FaceValue:
    """For the components at these positions, whose limits `Forecaster.walls` gave as ``walls``."""
    readings, initial = assessment.readings, assessment._data.initial
    every = np.zeros(len(readings.components))
    every[which] = walls
    names = ["last_age", "last_reading", *_table.FACE_VALUES]
    rows = np.empty((len(names), len(every)))
    _table.face_values(readings, initial, every, np.inf, out=rows)
    face = dict(zip(names, rows, strict=True))
    past = _table.is_past_limit(readings, face["worst_reading"], initial, every)
    return FaceValue(past[which], (face["last_age"] + face["remaining_life"])[which])
