"""Draws a weld's random inputs and grows its cracks."""

import math
import zlib

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats, Progress
from flawcast._core import cracking as kernels
from flawcast._errors import InputError
from flawcast._result import FrozenDict, read_only
from flawcast._warnings import emit
from flawcast.cracking._growth import Growth, range_warnings
from flawcast.cracking._weld import Weld, is_random
from flawcast.markov import Chain, Origin, Tally, check_reachable, horizon

_MOST_DEPTHS = 5 * 10**8
_DEPTHS_IN_A_BATCH = 1 << 21
_SMALLEST_MM = 1e-30  # a law that starts at zero can draw it


def simulate(
    weld: Weld,
    runs: int = 500,
    years: int = 60,
    *,
    seed: int | None = None,
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress = None,
) -> Growth:
    """Grows ``runs`` cracks in depth and length, each with its own draw of the random inputs.

    ``tolerance`` bounds the relative error of each time step. The error in a depth is usually
    about that, and up to a hundred times more just before failure.
    """
    grower = _Grower(weld, years, seed, tolerance, threads)
    runs = _checks.integer("runs", runs, at_least=1)
    if runs * (grower.years + 1) > _MOST_DEPTHS:
        raise InputError(
            f"runs is {runs:,}, but the paths of at most {_MOST_DEPTHS // (grower.years + 1):,} "
            "can be kept; fc.cracking.simulate_chain keeps none"
        )
    paths, life, length, outside = map(read_only, grower.grow(runs, progress))
    drawn = FrozenDict({name: read_only(values) for name, values in grower.drawn.items()})
    doubts = emit(range_warnings(grower.outside_share))
    return Growth(
        weld, paths, life, length, outside, grower.outside_share, drawn, grower.seed, doubts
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
) -> Chain:
    """The chain of ``simulate``'s runs for the same seed, without keeping their paths in memory."""
    grower = _Grower(weld, years, seed, tolerance, threads)
    runs = _checks.integer("runs", runs, at_least=1, at_most=10**9)
    initiation = _checks.number("initiation", initiation, at_least=0, at_most=1)
    tally = Tally(edges, breaks, grower.years)
    check_reachable("the last edge", tally.edges[-1], weld.wall_mm)
    while tally.runs < runs:
        batch = min(runs - tally.runs, _DEPTHS_IN_A_BATCH // (grower.years + 1))
        tally.add(grower.grow(batch, None)[0], threads)
        if progress:
            progress(tally.runs / runs)
    origin = Origin(Growth.unit, doubts=emit(range_warnings(grower.outside_share)))
    return Chain._from_tally(tally, initiation, origin)


class _Grower:
    """Each input has a random stream of its own, so that changing one leaves the others' draws."""

    def __init__(
        self, weld: Weld, years: int, seed: int | None, tolerance: float, threads: int | None
    ) -> None:
        if not isinstance(weld, Weld):
            raise InputError(f"weld must be an fc.cracking.Weld, not a {type(weld).__name__}")
        self.weld, self.years = weld, horizon(years, 60)
        self.seed, self.threads = _checks.seed(seed), _checks.threads(threads)
        self.tolerance = _checks.number("tolerance", tolerance, at_least=1e-13, at_most=1e-2)
        self.drawn: dict[str, Floats] = {}
        self._streams: dict[str, np.random.Generator] = {}
        self._gained = self._outside = 0.0

    @property
    def outside_share(self) -> float:
        return min(self._outside / self._gained, 1.0) if self._gained else 0.0

    def grow(self, runs: int, progress: Progress) -> tuple[Floats, Floats, Floats, Floats]:
        """The next runs' paths, lives, lengths and growth outside the valid range."""
        weld = self.weld
        depth, length = (
            np.maximum(self._draw(weld, name, runs), _SMALLEST_MM)
            for name in ("initial_depth_mm", "initial_length_mm")
        )
        paths, life, length, outside = kernels.grow(
            depth,
            length,
            self._laws(runs),
            weld.wall_mm,
            2 * math.pi * weld.inner_radius_mm,
            runs,
            self.years,
            self.tolerance,
            self.threads,
            progress,
        )
        self._gained += float((paths[:, -1] - np.minimum(depth, weld.wall_mm)).sum())
        self._outside += float(outside.sum())
        return paths, life, length, outside

    def _laws(self, runs: int) -> list[tuple[Floats, float, float, Floats, Floats]]:
        weld, laws = self.weld, []
        if corrosion := weld.corrosion:
            pressure = self._draw(weld, "pressure_mpa", runs)
            axial = pressure * weld.inner_radius_mm / (2 * weld.wall_mm)
            if weld.membrane_mpa is not None:
                axial = self._draw(weld, "membrane_mpa", runs)
            laws.append(
                (
                    self._draw(corrosion, "constant_mm_per_year", runs),
                    corrosion.exponent,
                    corrosion.threshold_mpa_sqrt_m,
                    axial + pressure + self._draw(weld, "bending_mpa", runs),
                    self._draw(weld, "residual_mpa", runs),
                )
            )
        if fatigue := weld.fatigue:
            cycles = self._draw(fatigue, "cycles_per_year", runs)
            laws.append(
                (
                    self._draw(fatigue, "constant_mm_per_cycle", runs) * cycles,
                    fatigue.exponent,
                    fatigue.threshold_mpa_sqrt_m,
                    self._draw(fatigue, "membrane_range_mpa", runs),
                    self._draw(fatigue, "bending_range_mpa", runs),
                )
            )
        return laws

    def _draw(self, inputs: object, name: str, runs: int) -> Floats:
        """A value for each run, or one for them all."""
        value = getattr(inputs, name)
        if not is_random(value):
            return np.array([value])
        if name not in self._streams:
            self._streams[name] = np.random.default_rng([self.seed, zlib.crc32(name.encode())])
        draws = value.rvs(size=runs, random_state=self._streams[name])
        self.drawn[name] = _checks.array(f"the draws of {name}", draws)
        return self.drawn[name]
