from numpy.typing import ArrayLike

from flawcast._checks import Floats
from flawcast.thinning._data import Data
from flawcast.thinning._estimate import Optimum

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
def estimate(
    data: Data, threads: int, /
) -> tuple[
    int,
    int,
    tuple[Floats, Floats, float, float],
    tuple[Floats, float, Floats, Floats, bool, bool, Floats],
    Floats,
]: ...
def profile_bound(optimum: Optimum, index: int, side: int, fall: float, /) -> float: ...
def quadrature(optimum: Optimum, coarse: bool, /) -> tuple[Floats, Floats]: ...
def face_values(
    starts: ArrayLike,
    time: Floats,
    value: Floats,
    is_loss: bool,
    initial: Floats,
    limits: Floats,
    cap: float,
    from_first: bool,
    out: Floats,
    /,
) -> None: ...
