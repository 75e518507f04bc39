"""The checks that every fit gets: of the method, the units, the prior and the count."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flawcast._checks import Floats
from flawcast._core import pitting as kernels
from flawcast._format import percent
from flawcast._warnings import (
    ConvergenceWarning,
    DataWarning,
    FlawcastWarning,
    IdentifiabilityWarning,
    ModelWarning,
)
from flawcast.pitting._ensemble import Ensemble
from flawcast.pitting._families import LOGNORMAL, TITLES, WEIBULL
from flawcast.pitting._fit import Fit
from flawcast.pitting._inspection import Inspection
from flawcast.pitting._predictive import Predictive, misfits
from flawcast.pitting._summary import whole

_CONFLICT = 2.6  # standard deviations, or about 1 % on both sides together
_COUNT_SPREAD = 3.0  # the count is barely identified if its 95 % limits differ by this factor
_FEWEST_PITS = 5
_LEADING_SHARE = 0.25  # a family with less weight does not govern the count's interval


class _Marks(NamedTuple):
    """Rough quantiles of one parameter, from a quadrature's typical draws."""

    p2_5: float
    p5: float
    p16: float
    p30: float
    p50: float
    p70: float
    p84: float
    p95: float
    p97_5: float


_LEVELS = np.array([0.025, 0.05, 0.16, 0.3, 0.5, 0.7, 0.84, 0.95, 0.975])


def diagnose(ensemble: Ensemble, check: Predictive) -> Iterator[FlawcastWarning]:
    """Every warning but those about the chains."""
    plausible = {
        fit: list(map(_Marks._make, _order_statistics(fit.quadrature.typical, _LEVELS).tolist()))
        for fit in ensemble.plausible()
    }
    yield from _method_faults(ensemble)
    yield from _wrong_units(ensemble.inspection)
    for fit, marks in plausible.items():
        yield from _prior_conflicts(fit, marks)
    yield from misfits(check, ensemble)
    yield from _unidentified_count(ensemble, [marks[-1] for marks in plausible.values()])
    for fit, marks in plausible.items():
        if fit.quadrature.share >= _LEADING_SHARE and fit.inspection.listed >= _FEWEST_PITS:
            yield from _shapes_at_floor(fit, marks)


def _method_faults(ensemble: Ensemble) -> Iterator[FlawcastWarning]:
    if ensemble.sampling.method == "published":
        yield ModelWarning(
            "the published sampler is biased: it adds sizing error where it should remove it, "
            "which overstates the count and the deepest pit. Use it only to reproduce earlier work"
        )
    for each in (fit.quadrature for fit in ensemble.plausible()):
        if not each.error <= kernels.TOLERANCE:
            yield ConvergenceWarning(
                f"the quadrature missed its tolerance of {kernels.TOLERANCE:g} in the log "
                f"posterior: its error is about {each.error:.1g}"
            )
        if each.effective_size < kernels.LEAST_EFFECTIVE_SIZE:
            yield ConvergenceWarning(
                f"the importance sample of the {TITLES[each.family]} family is worth only "
                f"{each.effective_size:.0f} independent draws, so its answers and its weight are "
                "rough. Compare the results of a few seeds"
            )


def _wrong_units(inspection: Inspection) -> Iterator[FlawcastWarning]:
    through = inspection.intercept + inspection.slope + 4 * inspection.error
    if inspection.listed and inspection.values[-1] > through + inspection.resolution:
        yield DataWarning(
            f"the deepest reading is {inspection.values[-1]:g} walls, which is well through the "
            "wall; check that depths are fractions of it"
        )
    at_wall, far = kernels.detection_at_wall(inspection)
    if at_wall < 0.5 * far:
        yield DataWarning(
            f"the POD of a pit right through the wall is only {at_wall:.2g}; check that the "
            "curve's sizes are fractions of the wall"
        )


def _prior_conflicts(fit: Fit, marks: list[_Marks]) -> Iterator[FlawcastWarning]:
    """Finds parameters of a ``Prior`` that the readings moved further than it expects.

    In the prior's normal scores the posterior has a mean m and a variance v. Over the data sets
    that the prior predicts, m has variance 1 - v.
    """
    from scipy.special import ndtri

    prior = fit.prior
    if prior.lambda_rate == 0 and not fit.inspection.listed:
        return  # an improper prior on the count predicts nothing, and there are no depths
    central = [[each.p16, each.p50, each.p84] for each in marks]
    # A gamma distribution of shape 1 or less peaks at zero, so no value is too low for it.
    rows = [("lambda", central[-1], prior.lambda_shape <= 1 or prior.lambda_rate == 0)]
    if fit.quadrature.family == WEIBULL:
        gammas = list(map(math.exp, central[0]))
        rows[:0] = [("gamma", gammas, prior.gamma_shape <= 1), ("beta", central[1], False)]
    scores = ndtri([prior._cdf(name, values) for name, values, _ in rows]).tolist()
    for (name, values, any_low), found in zip(rows, scores, strict=True):
        low, middle, high = (min(max(each, -8), 8) for each in found)
        score = middle / math.sqrt(max(1 - ((high - low) / 2) ** 2, 0.25))
        if score > _CONFLICT or (score < -_CONFLICT and not any_low):
            yield ModelWarning(
                f"the prior conflicts with the data: they pull {name} "
                f"{'up' if score > 0 else 'down'} to about {values[1]:.3g}, {abs(score):.1f} prior "
                "standard deviations out, and the answers are a compromise. Use a wider prior"
            )


def _unidentified_count(ensemble: Ensemble, lambdas: list[_Marks]) -> Iterator[FlawcastWarning]:
    """Says when the total count is barely identified, and above which depth the count still is."""
    listed = ensemble.inspection.listed
    if listed < _FEWEST_PITS:
        yield IdentifiabilityWarning(
            f"with {listed or 'no'} pit{'s' * (listed != 1)} listed, the total count is barely "
            "identified. It, the depths and every answer for uninspected tubes rest on the prior; "
            "the inspected tubes' count of detectable pits and chance of a leak still hold"
        )
        return
    # The second factor is what counting alone leaves open, however good the detection.
    allowed = _COUNT_SPREAD * math.exp(4 / math.sqrt(listed))
    # A mixture can always hide a shallow population, so one family that fixes the count is enough.
    if any(each.p97_5 <= 0.7 * allowed * each.p2_5 for each in lambdas):
        return  # too far from the limit to need the exact figures
    for each in (*(Ensemble((fit,)) for fit in ensemble.plausible()[:-1]), ensemble):
        low, high = each.lambda_quantiles([0.025, 0.975])
        if high <= allowed * low:
            return
    typical = [draws for _, draws in ensemble.typical_draws(256)]
    for depth in np.arange(1, 21) / 20:
        deeper = np.concatenate([x.lambda_ * x.share_above(depth) for x in typical])
        fewest, most = _order_statistics(deeper, _LEVELS[[0, -1]])
        if most <= allowed / 2 * fewest:
            holds = f"The count above {percent(depth)} of the wall, the"
            break
    else:
        holds = "The"
    yield IdentifiabilityWarning(
        f"the total count is barely identified (95 % from {whole(low)} to {whole(high)}), and "
        "so is the depth of a typical pit: the readings say little of pits too shallow to detect. "
        f"{holds} deepest pit and the leak probability still hold"
    )


def _shapes_at_floor(fit: Fit, marks: list[_Marks]) -> Iterator[FlawcastWarning]:
    """Finds shapes whose posterior is cut off by the prior, with much of its mass there."""
    family = fit.quadrature.family
    if family == WEIBULL:
        limits = [("shape beta", 1, fit.prior._least_beta, fit.prior.beta_high)]
    elif family == LOGNORMAL:  # a wide sigma does what a low Weibull shape does
        limits = [("shape sigma", 1, 0.15, 1.5), ("shape sigma", 1, 1.5, 0.15)]
    else:
        limits = [("first shape", 1, 0.8, 5.0), ("second shape", 3, 1.0, 5.0)]
    for name, row, limit, other_end in limits:
        shape = marks[row]
        inwards = (shape.p5, shape.p30) if limit < other_end else (shape.p95, shape.p70)
        closest, close, middle = (abs(each - limit) for each in (*inwards, shape.p50))
        if close < min(0.2 * limit, 0.1 * abs(other_end - limit)) and closest < 0.2 * middle:
            yield IdentifiabilityWarning(
                f"the {TITLES[family]} {name} lies against its prior's "
                f"{'floor' if limit < other_end else 'ceiling'} of {limit:g}, so that limit and "
                "not the readings bounds the total count and the far tail. Their intervals may be "
                "too narrow"
            )


def _order_statistics(values: Floats, levels: Floats) -> Floats:
    """Along the last axis, at a tenth of the cost of ``np.quantile``."""
    ordered = np.sort(values)
    return ordered.take((levels * ordered.shape[-1]).astype(np.intp), axis=-1)
