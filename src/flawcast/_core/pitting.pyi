from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats, Progress
from flawcast.pitting._inspection import Inspection

TOLERANCE: float
LEAST_EFFECTIVE_SIZE: float
PLAUSIBLE_SHARE: float

class _Populations(Protocol):
    @property
    def family(self) -> int: ...
    @property
    def parameters(self) -> Floats: ...

def tally(inspection: Inspection, /) -> tuple[Floats, Floats]: ...
def detection_at_wall(inspection: Inspection, /) -> tuple[float, float]: ...
def sample(
    inspection: Inspection,
    hyperparameters: Floats,
    method: int,
    warmup: int,
    seed: int,
    gamma: Floats,
    beta: Floats,
    lambda_: Floats,
    missed: Floats,
    depths: Floats,
    threads: int,
    progress: Progress,
    /,
) -> tuple[int, float, float]: ...
def sample_family(
    inspection: Inspection,
    hyperparameters: Floats,
    family: int,
    warmup: int,
    seed: int,
    draws: Floats,
    threads: int,
    progress: Progress,
    /,
) -> float: ...
def integrate(
    inspection: Inspection,
    hyperparameters: Floats,
    family: int,
    seed: int,
    typical: int,
    threads: int,
    progress: Progress,
    /,
) -> list[
    tuple[int, Floats, Floats, Floats, float, int, float, NDArray[np.int32], Floats, float, float]
]: ...
def shares_above(populations: _Populations, depth: float, /) -> Floats: ...
def listed_shares(
    inspection: Inspection,
    refinement: int,
    populations: _Populations,
    cuts: Floats,
    threads: int,
    /,
) -> Floats: ...
def beyond(
    inspection: Inspection,
    refinement: int,
    populations: _Populations,
    depth: float,
    each: bool,
    threads: int,
    /,
) -> tuple[Floats, Floats, Floats]: ...
def true_depths(
    inspection: Inspection,
    refinement: int,
    populations: _Populations,
    seed: int,
    depths: Floats,
    threads: int,
    /,
) -> None: ...
def leak(
    inspection: Inspection,
    quadratures: Sequence[_Populations],
    inspected: bool,
    depth: float,
    threads: int,
    /,
) -> tuple[float, float, float]: ...
def predictive(
    inspection: Inspection, quadratures: Sequence[_Populations], /
) -> tuple[float, float, float]: ...
def depth_values(source: tuple[Any, ...], depths: Floats, /) -> Floats: ...
def depth_quantiles(source: tuple[Any, ...], probabilities: Floats, upper: bool, /) -> Floats: ...
def depth_moments(source: tuple[Any, ...], /) -> tuple[float, float]: ...
def marginal(
    parts: Sequence[tuple[Floats, Floats, Floats, NDArray[np.int32]]],
    points: Floats,
    quantiles: bool,
    /,
) -> Floats: ...
