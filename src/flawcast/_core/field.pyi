from numpy.typing import ArrayLike

from flawcast._checks import Floats
from flawcast.thinning._data import Data
from flawcast.thinning._field_plant import Plant

def likelihood(
    plant: Plant,
    parameters: Floats,
    start: Floats,
    passes: int,
    tolerance: float,
    noise: Floats,
    threads: int,
    /,
) -> Floats: ...
def forecast(
    plant: Plant,
    scenarios: Floats,
    weights: Floats,
    kind: int,
    quantity: ArrayLike,
    function: ArrayLike,
    given: Floats,
    at: Floats,
    noise: Floats,
    depth: int,
    threads: int,
    /,
) -> Floats: ...
def missing_terms(
    data: Data,
    bias: float,
    error_variance: float,
    rate_variance: float,
    stamp: Floats,
    window: float,
    /,
) -> tuple[float, float, float, float]: ...
