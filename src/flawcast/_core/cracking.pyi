from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flawcast._checks import Floats, Progress

# Each holds the fields of its namesake in flawcast/cracking.hpp, in order.
_Geometry: TypeAlias = tuple[bool, float, float]
_Profile: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]
_Stress: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike]
_Collapse: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]

def stress_intensity(
    geometry: _Geometry,
    width: float,
    depth: Floats,
    length: Floats,
    stress: _Stress,
    profile: _Profile,
    /,
) -> tuple[Floats, Floats]: ...
def collapse_stress(
    through: ArrayLike, half_angle: ArrayLike, membrane: ArrayLike, flow_stress: ArrayLike, /
) -> Floats: ...
def grow(
    geometry: _Geometry,
    depth: Floats,
    length: Floats,
    mechanisms: list[tuple[Floats, float, float, _Stress]],
    profile: _Profile,
    collapse: _Collapse,
    runs: int,
    years: int,
    tolerance: float,
    threads: int,
    progress: Progress,
    /,
) -> tuple[Floats, Floats, Floats, Floats, Floats, NDArray[np.uint8]]: ...
