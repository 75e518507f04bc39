"""Whether the fitted population, seen through the POD and the sizing error, describes the list."""

from collections.abc import Iterator
from typing import NamedTuple

from flawcast._core import pitting as kernels
from flawcast._format import number, percent
from flawcast._warnings import FlawcastWarning, ModelWarning
from flawcast.pitting._ensemble import Ensemble
from flawcast.pitting._families import TITLES, WEIBULL

_TAIL_LEVEL, _SHAPE_LEVEL, _SHALLOW_LEVEL = 0.05, 0.002, 0.001


class Predictive(NamedTuple):
    """P-values, given the number of readings. Small values are misfits."""

    deep_tail: float = 1.0
    shallow_end: float = 1.0
    shape: float = 1.0


def predictive(ensemble: Ensemble) -> Predictive:
    """Compares the deepest readings, the shallowest, and up to ten bins of all, with the model."""
    return Predictive(*kernels.predictive(ensemble.inspection, ensemble.quadratures))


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
