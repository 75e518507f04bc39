from numpy.typing import ArrayLike

from flawcast._checks import Floats
from flawcast.thinning._data import Data

def evaluate(
    data: Data,
    theta: ArrayLike,
    derivatives: int,
    loglik: bool,
    rate: bool,
    misfit: bool,
    threads: int,
    /,
) -> tuple[Floats, Floats, Floats, Floats]: ...
def query(
    data: Data,
    theta: ArrayLike,
    weights: ArrayLike,
    quantity: ArrayLike,
    function: ArrayLike,
    given: ArrayLike,
    at: ArrayLike,
    threads: int,
    /,
) -> Floats: ...
def trend(data: Data, bias: float, error_variance: float, rate_variance: float, /) -> Floats: ...
def cells(data: Data, shift: float, slope: float, variance: float, threads: int, /) -> Floats: ...
def face_values(
    starts: ArrayLike,
    time: Floats,
    value: Floats,
    is_loss: bool,
    initial: Floats,
    limits: Floats,
    cap: float,
    from_first: bool,
    /,
) -> Floats: ...
