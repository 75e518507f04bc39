"""Importance sampling that adapts itself to a weld, by the cross-entropy method.

Which cracks matter depends on the inspections, which are not yet known: with none it is any crack
that fails within the horizon, and with many it is the fastest. So the sampling density is a
mixture, with a component for each of several levels of life. It also holds the inputs' own
distribution, which bounds the weights, and a widened one, in case the pilot runs missed a way to
fail. The pilot runs only choose the density, and are no part of the answer.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from flawcast import _checks, _scipy
from flawcast._checks import Floats
from flawcast.cracking import _mixture
from flawcast.cracking._cracks import Cracks
from flawcast.cracking._mixture import Component
from flawcast.cracking._weld import Weld, is_random

FEWEST_RUNS, MOST_RUNS = 128, 1 << 24
_LARGEST_REPLICATE = 1 << 15
_PLAIN_SHARE, _WIDE_SHARE, _BREAK_SHARE = 0.15, 0.05, 0.15
_WIDE_SD = 2.0
_MOST_LEVELS, _LEVEL_DECAY = 5, 0.8
_ELITE = 0.1  # the share of a stage's runs that sets the next level
_MOST_STAGES = 12
_RAREST = 1e-14  # no level is less likely than this,
_RAREST_AMONG_FAILURES = 1e-6  # or than this share of all failures
_PILOT_HORIZONS = 100  # pilot runs grow on past the horizon, so that their lives can be ranked
_PILOT_TOLERANCE = 1e-3
_LARGEST_SCORE = 8.0


def batches(
    weld: Weld, runs: int, years: int, seed: int, threads: int, most: int
) -> Iterator[tuple[Cracks, Floats, int]]:
    """Cracks, their weights, and how many whole replicates they are: ``most`` runs or one
    replicate at a time. The weights of all the batches sum to one."""
    inputs = {name: _quick(value) for name, value in weld._inputs().items() if is_random(value)}
    replicates = max(16 if runs >= 4096 else 8, math.ceil(runs / _LARGEST_REPLICATE))
    counts = np.diff(np.arange(replicates + 1) * runs // replicates)
    random = np.random.default_rng(seed)
    components, shares = _Pilot(weld, inputs, years, random, threads).mixture()
    sizes = np.tile(np.maximum(shares * counts.min(), 1).astype(np.intp), (replicates, 1))
    sizes[:, 0] += counts - sizes.sum(axis=1)
    at_once = replicates if runs <= most else max(most // counts.max(), 1)
    for first in range(0, replicates, at_once):
        part = sizes[first : first + at_once]
        points = _mixture.draw(components, part, random)
        weights = _mixture.weights(components, part, points) / replicates
        yield _cracks(weld, inputs, points), weights, len(part)


def _quick(distribution: Any) -> Any:
    """The same distribution without SciPy's checks, which would take longer than a pilot stage."""
    if (family := _scipy.name(distribution)) in _scipy.LIGHT:
        return _scipy.make(str(family), *distribution.args, **distribution.kwds)
    return distribution


def _cracks(weld: Weld, inputs: Mapping[str, Any], points: Floats) -> Cracks:
    """The cracks whose inputs have these normal scores."""
    drawn = {}
    for (name, distribution), scores in zip(inputs.items(), points.T, strict=False):
        tail, upper = ndtr(-np.minimum(abs(scores), _LARGEST_SCORE)), scores > 0
        values = np.empty(len(scores))
        values[~upper] = distribution.ppf(tail[~upper])
        if hasattr(distribution, "isf"):
            values[upper] = distribution.isf(tail[upper])
        else:
            values[upper] = distribution.ppf(1 - tail[upper])
        drawn[name] = _checks.array(f"the draws of {name}", values)
    return Cracks(weld, drawn, len(points), dict(zip(inputs, points.T, strict=False)))


class _Pilot:
    """Stages of runs that climb towards ever shorter lives. Every stage is kept and reweighted.

    A run has two scores. Its speed is minus the log of its life, so a life of a year or less is at
    least zero. Its nearness to a break is zero for a break within the horizon, and otherwise less.
    """

    def __init__(
        self,
        weld: Weld,
        inputs: Mapping[str, Any],
        years: int,
        random: np.random.Generator,
        threads: int,
    ) -> None:
        self._weld, self._inputs, self._years = weld, inputs, years
        self._random, self._threads = random, threads
        self._dimensions = dimensions = max(len(inputs), 1)
        self._stage_size = 128 << max(math.ceil(math.log2(dimensions)), 1)
        self._defensive = [Component.centred(dimensions, sd) for sd in (1, _WIDE_SD)]
        self._stages: list[Component] = []
        self._points, self._density = np.empty((0, dimensions)), np.empty(0)
        self._scores = {"speed": np.empty(0), "break": np.empty(0)}

    def mixture(self) -> tuple[list[Component], Floats]:
        """The sampling density's components, from the inputs' own, and their shares of the runs."""
        if not self._inputs:
            return self._defensive[:1], np.ones(1)
        for component in self._defensive:
            self._add_stage(component)
        rarest = self._climb("speed")
        levels = [self._fit(self._scores["speed"] >= level) for level in self._levels(rarest)]
        breaks = self._towards_breaks(levels[0]) if self._weld.yield_mpa is not None else []
        fixed = [_PLAIN_SHARE, _WIDE_SHARE, *[_BREAK_SHARE] * len(breaks)]
        rest = _LEVEL_DECAY ** np.arange(len(levels))
        shares = np.concatenate([fixed, (1 - sum(fixed)) * rest / rest.sum()])
        return [*self._defensive, *breaks, *levels], shares

    def _add_stage(self, component: Component) -> None:
        points = _mixture.draw([component], np.array([[self._stage_size]]), self._random)
        earlier = sum(
            (stage.density_ratio(points) for stage in self._stages), np.zeros(len(points))
        )
        self._stages.append(component)
        self._points = np.concatenate([self._points, points])
        self._density = np.append(self._density, earlier) + component.density_ratio(self._points)
        for name, scores in self._score(_cracks(self._weld, self._inputs, points)).items():
            self._scores[name] = np.append(self._scores[name], scores)

    def _score(self, cracks: Cracks) -> dict[str, Floats]:
        longest = _PILOT_HORIZONS * self._years
        grown = cracks.grow(1, _PILOT_TOLERANCE, self._threads, time_step=longest)
        life = np.clip(grown.life * longest, 0.5, longest)
        left = np.where(np.isfinite(grown.life), 0, 1 - grown.depth / self._weld.wall_mm)
        scores = {"speed": -np.log(life) - left}
        if self._weld.yield_mpa is not None:
            margin = np.maximum(cracks.collapse_margin(grown.length), 0)
            scores["break"] = np.minimum(scores["speed"] + math.log(self._years), 0) - margin
        return scores

    def _probability(self, chosen: NDArray[np.bool_]) -> float:
        return float((1 / self._density[chosen]).sum()) / self._stage_size

    def _fit(self, chosen: NDArray[np.bool_]) -> Component:
        return Component.fitted(self._points[chosen], 1 / self._density[chosen])

    def _failure_probability(self) -> float:
        return self._probability(self._scores["speed"] >= -math.log(self._years))

    def _climb(self, name: str) -> float:
        """Adds stages until a score reaches zero or is too rare, and returns the last level."""
        for _ in range(_MOST_STAGES):
            latest = np.sort(self._scores[name][-self._stage_size :])
            level = min(float(latest[round((1 - _ELITE) * len(latest))]), 0)
            higher = self._scores[name][self._scores[name] > level]
            if level < 0 and level == latest[len(latest) // 2] and higher.size:
                level = min(float(higher.min()), 0)  # most runs tie, as when few cracks grow at all
            elite = self._scores[name] >= level
            rarest = max(_RAREST, _RAREST_AMONG_FAILURES * self._failure_probability())
            rare = self._probability(elite) < rarest
            self._add_stage(self._fit(elite))
            if level == 0 or rare:
                break
        return level

    def _levels(self, rarest: float) -> Floats:
        """Speeds from that of any failure up, about one standard deviation apart."""
        order = np.argsort(-self._scores["speed"], kind="stable")
        speeds = self._scores["speed"][order]
        beyond = np.cumsum(1 / self._density[order]) / self._stage_size
        top = self._probability(self._scores["speed"] >= min(-math.log(self._years), rarest))
        bottom = self._probability(self._scores["speed"] >= rarest)
        ends = np.minimum([top, max(bottom, _RAREST_AMONG_FAILURES * top)], 0.5)
        first, last = ndtri(ends)
        scores = np.linspace(first, last, min(round(first - last) + 1, _MOST_LEVELS))
        places = np.searchsorted(beyond, ndtr(scores) * (1 - 1e-9))
        levels: Floats = speeds[np.minimum(places, len(speeds) - 1)]
        return levels

    def _towards_breaks(self, failures: Component) -> list[Component]:
        """A component for breaks, which come from long cracks and not only from fast ones."""
        self._add_stage(failures)
        level = self._climb("break")
        return [self._fit(self._scores["break"] >= level)]
