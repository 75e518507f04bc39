"""Draws a weld's random inputs and grows its cracks."""

import zlib
from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats, Progress
from flawcast._errors import InputError
from flawcast._result import FrozenDict, read_only
from flawcast._warnings import emit
from flawcast.cracking._cracks import Cracks, Grown
from flawcast.cracking._growth import Growth, range_warnings
from flawcast.cracking._weld import Weld, is_random
from flawcast.markov import Chain, Origin, Runs, Tally, WeightedPaths, check_reachable, horizon

_MOST_DEPTHS = 5 * 10**8
_DEPTHS_IN_A_BATCH = 1 << 21


def simulate(
    weld: Weld,
    runs: int = 500,
    years: int = 60,
    *,
    seed: int | None = None,
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress = None,
    sampling: Literal["plain", "importance"] = "plain",
) -> Growth:
    """Grows cracks in depth and length, each with its own draw of the weld's random inputs.

    Args:
        weld: The weld, its loads and its growth laws.
        runs: The number of cracks.
        years: How long each one grows.
        seed: Fixes the draws. By default a fresh one is drawn, and the result records it.
        tolerance: The bound on each time step's relative error. The error in a depth is usually
            about that, and up to a hundred times more just before failure.
        threads: How many to use. By default, every core.
        progress: Called now and then with the fraction done.
        sampling: ``"plain"`` for Monte Carlo, or ``"importance"`` for weighted runs at scrambled
            Sobol points, which adapt to the weld and resolve rare failures far better.

    Returns:
        The cracks' paths and lives, for ``Pathwise`` or ``fc.markov.Chain``.

    Examples:
        >>> import flawcast as fc
        >>> weld = fc.examples.weld().weld
        >>> growth = fc.cracking.simulate(weld, runs=5000, sampling="importance", seed=1)
        >>> print(f"{growth.failure_probability:.2f}")
        0.38
    """
    simulation = _Simulation(weld, years, seed, tolerance, threads, sampling)
    runs = _checks.integer("runs", runs, at_least=1)
    if runs * (simulation.years + 1) > _MOST_DEPTHS:
        raise InputError(
            f"runs is {runs:,}, but the paths of at most "
            f"{_MOST_DEPTHS // (simulation.years + 1):,} can be kept; fc.cracking.simulate_chain "
            "keeps none"
        )
    ((cracks, weights, replicates),) = simulation.batches(runs, runs)
    grown = simulation.grow(cracks, weights, progress)
    paths = read_only(grown.paths)
    return Growth(
        weld=weld,
        paths=paths if weights is None else paths.view(WeightedPaths),
        life=read_only(grown.life),
        length=read_only(grown.length),
        outside=read_only(grown.outside),
        outside_share=simulation.outside_share,
        drawn=FrozenDict({name: read_only(values) for name, values in cracks.drawn.items()}),
        seed=simulation.seed,
        warnings=emit(range_warnings(weld, simulation.outside_share)),
        weights=None if weights is None else read_only(weights),
        replicates=replicates,
        depth=read_only(grown.depth),
        broke=None if weld.yield_mpa is None else read_only(grown.broke.view(np.bool_)),
        _scores=cracks.scores,
    )


def simulate_chain(
    weld: Weld,
    runs: int,
    years: int = 60,
    *,
    edges: ArrayLike,
    initiation: float = 0.0,
    breaks: ArrayLike | None = None,
    seed: int | None = None,
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress = None,
    sampling: Literal["plain", "importance"] = "plain",
) -> Chain:
    """The chain of ``simulate``'s runs for the same seed, without keeping their paths in memory.

    Args:
        weld: The weld, its loads and its growth laws.
        runs: The number of cracks.
        years: How long each one grows.
        edges: The depths in mm that bound the chain's states. The last is failure.
        initiation: The probability that a sound weld cracks in a year.
        breaks: The years after which a new period begins, with a matrix of its own.
        seed: Fixes the draws.
        tolerance: The bound on each time step's relative error.
        threads: How many to use. By default, every core.
        progress: Called now and then with the fraction done.
        sampling: ``"plain"`` or ``"importance"``, as for ``simulate``.

    Returns:
        The Markov chain.
    """
    simulation = _Simulation(weld, years, seed, tolerance, threads, sampling)
    runs = _checks.integer("runs", runs, at_least=1, at_most=10**9)
    initiation = _checks.number("initiation", initiation, at_least=0, at_most=1)
    tally = Tally(edges, breaks, simulation.years)
    check_reachable("the last edge", tally.edges[-1], weld.wall_mm)
    most = _DEPTHS_IN_A_BATCH // (simulation.years + 1)
    for cracks, weights, replicates in simulation.batches(runs, most):
        tally.add(Runs(simulation.grow(cracks, weights, None).paths, weights, replicates), threads)
        if progress:
            progress(tally.runs / runs)
    origin = Origin(Growth.unit, warnings=emit(range_warnings(weld, simulation.outside_share)))
    return Chain._from_tally(tally, initiation, origin)


class _Simulation:
    """The checked options of a simulation, and its growth so far."""

    def __init__(
        self,
        weld: Weld,
        years: int,
        seed: int | None,
        tolerance: float,
        threads: int | None,
        sampling: str,
    ) -> None:
        if not isinstance(weld, Weld):
            raise InputError(f"weld must be an fc.cracking.Weld, not a {type(weld).__name__}")
        self.weld, self.years = weld, horizon(years, 60)
        self.seed, self.threads = _checks.seed(seed), _checks.threads(threads)
        self.tolerance = _checks.number("tolerance", tolerance, at_least=1e-13, at_most=1e-2)
        self.sampling = _checks.choice("sampling", sampling, ("plain", "importance"))
        self._gained = self._outside = 0.0

    @property
    def outside_share(self) -> float:
        return min(self._outside / self._gained, 1.0) if self._gained else 0.0

    def batches(self, runs: int, most: int) -> Iterator[tuple[Cracks, Floats | None, int | None]]:
        """Cracks, about ``most`` at a time, with any weights and their number of replicates."""
        if self.sampling == "plain":
            return self._plain_batches(runs, most)
        from flawcast.cracking import _importance

        _checks.integer(
            "with importance sampling, runs",
            runs,
            at_least=_importance.FEWEST_RUNS,
            at_most=_importance.MOST_RUNS,
        )
        return _importance.batches(self.weld, runs, self.years, self.seed, self.threads, most)

    def _plain_batches(self, runs: int, most: int) -> Iterator[tuple[Cracks, None, None]]:
        """Each input has its own random stream, so that changing one leaves the others' draws."""
        streams = {
            name: (value, np.random.default_rng([self.seed, zlib.crc32(name.encode())]))
            for name, value in self.weld._inputs().items()
            if is_random(value)
        }
        for first in range(0, runs, most):
            size = min(most, runs - first)
            drawn = {
                name: _checks.array(f"the draws of {name}", value.rvs(size=size, random_state=rng))
                for name, (value, rng) in streams.items()
            }
            yield Cracks(self.weld, drawn, size), None, None

    def grow(self, cracks: Cracks, weights: Floats | None, progress: Progress) -> Grown:
        """Grows a batch, and adds up how much of the growth is outside the solution's range."""
        grown = cracks.grow(self.years, self.tolerance, self.threads, progress)
        gained = np.maximum(grown.depth - cracks.initial_depth, 0)
        self._gained += float(gained.sum() if weights is None else gained @ weights)
        self._outside += float(grown.outside.sum() if weights is None else grown.outside @ weights)
        return grown
