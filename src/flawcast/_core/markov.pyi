import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats, Progress

def count(
    paths: Floats,
    edges: Floats,
    breaks: NDArray[np.int64],
    groups: int,
    threads: int,
    progress: Progress,
    /,
) -> NDArray[np.int64]: ...
def weigh(
    paths: Floats,
    weights: Floats,
    edges: Floats,
    breaks: NDArray[np.int64],
    groups: int,
    threads: int,
    progress: Progress,
    /,
) -> Floats: ...

class Chain:
    def __init__(
        self, matrices: Floats, breaks: NDArray[np.int64], detection: Floats, start: Floats, /
    ) -> None: ...
    def propagate(self, schedule: NDArray[np.bool_], /) -> Floats: ...
    def compare(
        self, schedules: NDArray[np.bool_], threads: int, progress: Progress, /
    ) -> Floats: ...

class Runs:
    def __init__(
        self,
        life: NDArray[np.int64],
        miss: Floats,
        weight: Floats,
        loss: Floats,
        initiation: Floats,
        initiation_weight: Floats,
        cracked: bool,
        miss_correlation: float,
        coarse: bool,
        clean_until: int,
        /,
    ) -> None: ...
    def record(self, schedule: NDArray[np.bool_], /) -> Floats: ...
    def propagate(self, schedule: NDArray[np.bool_], /) -> Floats: ...
    def compare(
        self, schedules: NDArray[np.bool_], threads: int, progress: Progress, /
    ) -> Floats: ...
    def reweigh(self, schedule: NDArray[np.bool_], weights: Floats, threads: int, /) -> Floats: ...
