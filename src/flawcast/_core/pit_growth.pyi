from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats, Progress
from flawcast.pitting._inspection import Inspection

class Model:
    def __init__(
        self,
        inspections: Sequence[Inspection],
        times: Floats,
        readings: Floats,
        counts: Floats,
        step: float,
        revisit: bool,
        /,
    ) -> None: ...
    def sample(
        self,
        fixed: Floats,
        chains: int,
        draws: int,
        effort: int,
        seed: int,
        threads: int,
        progress: Progress,
        /,
    ) -> tuple[Floats, float]: ...
    def log_likelihood(self, draws: Floats, /) -> Floats: ...
    def exceedance(
        self,
        draws: Floats,
        history: NDArray[np.int64],
        limit: NDArray[np.int64],
        counts: Floats,
        runs: Floats,
        limits: Floats,
        shares: Floats,
        rate_factor: float,
        next_inspection: Inspection | None,
        each: bool,
        threads: int,
        /,
    ) -> tuple[Floats, Floats]: ...
    def predict_readings(self, draws: Floats, /) -> Floats: ...

def count_distribution(
    chances: Floats, counts: Floats, means: Floats, threads: int, /
) -> tuple[int, Floats]: ...
