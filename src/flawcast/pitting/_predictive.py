"""Whether the fitted population, seen through the POD and the sizing error, describes the list."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flawcast._checks import Floats
from flawcast._format import number, percent
from flawcast._warnings import FlawcastWarning, ModelWarning
from flawcast.pitting._ensemble import Ensemble
from flawcast.pitting._families import TITLES, WEIBULL

_TAIL_RANKS = np.array([1, 3, 10, 25])
_MOST_COMPARED = 200  # the deepest readings are judged against at most this many next to them
_TAIL_LEVEL, _SHAPE_LEVEL, _SHALLOW_LEVEL = 0.05, 0.002, 0.001


class Predictive(NamedTuple):
    """P-values, given the number of readings. Small values are misfits."""

    deep_tail: float = 1.0
    shallow_end: float = 1.0
    shape: float = 1.0


def predictive(ensemble: Ensemble) -> Predictive:
    """Compares the deepest readings, the shallowest, and up to ten bins of all, with the model."""
    inspection = ensemble.inspection
    total, values, half = inspection.listed, inspection.values, inspection.resolution / 2
    if total < 5:
        return Predictive()
    up_to = np.cumsum(inspection.counts)
    bins = min(total // 10, 10)
    ends = np.unique(np.searchsorted(up_to, np.arange(1, bins) * total / max(bins, 1)))
    ends = ends[ends < values.size - 1]
    # For the deepest readings in turn: which distinct value each is, and its place among its ties.
    after = total - 0.5 - np.arange(min(total, _MOST_COMPARED))
    deep = np.searchsorted(up_to, after)
    place = (up_to[deep] - after) / inspection.counts[deep]
    grid = np.linspace(values[deep[-1]] - half, values[-1] + half, 20)

    cuts = np.concatenate([values[:1] - half, grid, (values[ends] + values[ends + 1]) / 2])
    above = ensemble.readings_above(64, cuts).clip(1e-300)
    shallowest, on_grid, at_ends = above[:, 0], above[:, 1:21], above[:, 21:]
    logs = np.log(on_grid).mean(axis=0)
    top, bottom = np.exp(np.interp(values[deep] + [[half], [-half]], grid, logs))
    return Predictive(
        _tail_p(top + place * (bottom - top)),
        float(np.mean(shallowest**total)),
        _shape_p(up_to[ends], at_ends.mean(axis=0), total),
    )


def _tail_p(chances: Floats) -> float:
    """Tests the deepest readings, given the model's chance of exceeding each, deepest first.

    Under the model, rank x the gap between successive log chances is a standard exponential. A few
    deep pits drag the fit towards themselves and so shrink every gap, which hides them from a
    direct comparison. The top gaps' ratio to the rest does not shrink, and is F-distributed.
    """
    from scipy.special import fdtrc

    gaps = np.cumsum(np.arange(1, chances.size) * np.diff(np.log(chances)).clip(0))
    top = _TAIL_RANKS[gaps.size / 4 >= _TAIL_RANKS]
    rest = gaps.size - top
    ratios = gaps[top - 1] / top / ((gaps[-1] - gaps[top - 1]) / rest).clip(1e-300)
    return float(min(top.size * fdtrc(2 * top, 2 * rest, ratios).min(), 1))


def _shape_p(below: Floats, share_above: Floats, total: int) -> float:
    """Pearson's test of the counts below some cuts, after two parameters were fitted."""
    from scipy.special import chdtrc

    if below.size < 3:
        return 1.0
    seen = np.diff(np.concatenate([[0], below, [total]]))
    expected = (-total * np.diff(np.concatenate([[1], share_above, [0]]))).clip(1e-12)
    return float(chdtrc(below.size - 2, np.sum((seen - expected) ** 2 / expected)))


def misfits(check: Predictive, ensemble: Ensemble) -> Iterator[FlawcastWarning]:
    inspection, family = ensemble.inspection, ensemble.fits[0].quadrature.family
    alone = len(ensemble.fits) == 1
    model = f"a {TITLES[family]}" if alone else "the average of the depth families"
    model += " distribution" * (family != WEIBULL)
    if check.deep_tail < _TAIL_LEVEL:
        yield ModelWarning(
            f"{model} does not describe the deep tail: the deepest readings, up to "
            f"{percent(inspection.values[-1])} of the wall, are deeper than it predicts "
            f"({_p(check.deep_tail)}), so a like unit's deepest pit and leak probability may be "
            "understated. Look for a second population of pits"
            + ", and average the depth families"
            * alone
        )
    if check.shape < _SHAPE_LEVEL:
        yield ModelWarning(
            f"{model} with this POD and error does not fit the readings ({_p(check.shape)})"
        )
    # A list that starts at a round figure was probably cut there, so less evidence is enough.
    lowest = inspection.values[0] if inspection.listed else 0.0
    looks_cut = lowest > max(inspection.report_threshold, 0) and round(20 * lowest, 6) % 1 == 0
    if check.shallow_end < _SHALLOW_LEVEL * (30 if looks_cut else 1):
        yield ModelWarning(
            f"no reading is below {percent(lowest)} of the wall, where the model "
            f"expects some ({_p(check.shallow_end)}). If the list leaves shallow readings out, "
            "give its reporting threshold"
        )


def _p(value: float) -> str:
    return f"p = {number(value, 1)}" if value >= 1e-3 else "p < 0.001"
