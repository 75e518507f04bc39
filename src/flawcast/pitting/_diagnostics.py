"""The checks that every fit gets: of the method, the units, the prior and the count."""

import math
from collections.abc import Iterator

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
_WALL_AND_FAR = np.array([1.0, 100.0])


def diagnose(ensemble: Ensemble, check: Predictive) -> Iterator[FlawcastWarning]:
    """Every warning but those about the chains."""
    yield from _method_faults(ensemble)
    yield from _wrong_units(ensemble.inspection)
    for fit in ensemble.plausible():
        yield from _prior_conflicts(fit)
    yield from misfits(check, ensemble)
    yield from _unidentified_count(ensemble)
    if ensemble.inspection.listed >= _FEWEST_PITS:
        for fit in ensemble.fits:
            if fit.quadrature.share >= _LEADING_SHARE:
                yield from _shapes_at_floor(fit)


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
    at_wall, far = inspection.pod(_WALL_AND_FAR)
    if at_wall < 0.5 * far:
        yield DataWarning(
            f"the POD of a pit right through the wall is only {at_wall:.2g}; check that the "
            "curve's sizes are fractions of the wall"
        )


def _prior_conflicts(fit: Fit) -> Iterator[FlawcastWarning]:
    """Finds parameters of a ``Prior`` that the readings moved further than it expects.

    In the prior's normal scores the posterior has a mean m and a variance v. Over the data sets
    that the prior predicts, m has variance 1 - v.
    """
    from scipy.special import ndtri

    prior = fit.prior
    if prior.lambda_rate == 0 and not fit.inspection.listed:
        return  # an improper prior on the count predicts nothing, and there are no depths
    marks = _order_statistics(fit.quadrature.typical, 0.16, 0.5, 0.84)
    # A gamma distribution of shape 1 or less peaks at zero, so no value is too low for it.
    rows = [("lambda", marks[-1], prior.lambda_shape <= 1 or prior.lambda_rate == 0)]
    if fit.quadrature.family == WEIBULL:
        rows[:0] = [("gamma", np.exp(marks[0]), prior.gamma_shape <= 1), ("beta", marks[1], False)]
    scores = ndtri([prior._cdf(name, values) for name, values, _ in rows]).clip(-8, 8).tolist()
    for (name, values, any_low), (low, middle, high) in zip(rows, scores, strict=True):
        score = middle / math.sqrt(max(1 - ((high - low) / 2) ** 2, 0.25))
        if score > _CONFLICT or (score < -_CONFLICT and not any_low):
            yield ModelWarning(
                f"the prior conflicts with the data: they pull {name} "
                f"{'up' if score > 0 else 'down'} to about {values[1]:.3g}, {abs(score):.1f} prior "
                "standard deviations out, and the answers are a compromise. Use a wider prior"
            )


def _unidentified_count(ensemble: Ensemble) -> Iterator[FlawcastWarning]:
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
    typical = [draws for _, draws in ensemble.typical_draws(512)]
    low, high = _order_statistics(np.concatenate([x.lambda_ for x in typical]), 0.025, 0.975)
    if high <= 0.6 * allowed * low:  # too far from the limit to need the exact figures
        return
    # A mixture can always hide a shallow population, so one family that fixes the count is enough.
    for each in (*(Ensemble((fit,)) for fit in ensemble.plausible()[:-1]), ensemble):
        low, high = each.lambda_quantiles([0.025, 0.975])
        if high <= allowed * low:
            return
    for depth in np.arange(1, 21) / 20:
        deeper = np.concatenate([x.lambda_ * x.share_above(depth) for x in typical])
        fewest, most = _order_statistics(deeper, 0.025, 0.975)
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


def _shapes_at_floor(fit: Fit) -> Iterator[FlawcastWarning]:
    """Finds shapes whose posterior is cut off by the prior, with much of its mass there."""
    family, typical = fit.quadrature.family, fit.quadrature.typical
    if family == WEIBULL:
        limits = [("shape beta", 1, fit.prior._least_beta, fit.prior.beta_high)]
    elif family == LOGNORMAL:  # a wide sigma does what a low Weibull shape does
        limits = [("shape sigma", 1, 0.15, 1.5), ("shape sigma", 1, 1.5, 0.15)]
    else:
        limits = [("first shape", 1, 0.8, 5.0), ("second shape", 3, 1.0, 5.0)]
    for name, row, limit, other_end in limits:
        near = min(0.2 * limit, 0.1 * abs(other_end - limit))
        gaps = np.abs(typical[row] - limit)
        if np.count_nonzero(gaps < near) < 0.3 * gaps.size:
            continue
        closest, middle = _order_statistics(gaps, 0.05, 0.5)
        if closest < 0.2 * middle:
            yield IdentifiabilityWarning(
                f"the {TITLES[family]} {name} lies against its prior's "
                f"{'floor' if limit < other_end else 'ceiling'} of {limit:g}, so that limit and "
                "not the readings bounds the total count and the far tail. Their intervals may be "
                "too narrow"
            )


def _order_statistics(values: Floats, *shares: float) -> Floats:
    """Along the last axis, at a tenth of the cost of ``np.quantile``."""
    ordered = np.sort(values)
    return ordered[..., [int(share * ordered.shape[-1]) for share in shares]]
