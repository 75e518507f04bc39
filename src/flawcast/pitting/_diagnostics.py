"""The checks that every sample gets: of the units, the prior and the count."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from flawcast._checks import Floats
from flawcast._warnings import DataWarning, FlawcastWarning, IdentifiabilityWarning, ModelWarning
from flawcast.pitting._fit import Fit
from flawcast.pitting._inspection import Inspection
from flawcast.pitting._prior import Prior
from flawcast.pitting._summary import percent, whole

_CONFLICT = 2.6  # standard deviations, or about 1 % on both sides together
_COUNT_SPREAD = 3.0  # the count is barely identified if its 95 % limits differ by this factor


def conflicts(fit: Fit, prior: Prior) -> Iterator[FlawcastWarning]:
    """Finds parameters that the readings moved further than their prior expects.

    In the prior's normal scores the posterior has a mean m and a variance v. Over the data sets
    that the prior predicts, m has variance 1 - v.
    """
    from scipy.special import ndtri

    if prior.lambda_rate == 0 and not fit.inspection.listed:
        return  # an improper prior on the count predicts nothing, and there are no depths
    marks = _quantiles(fit.draws.thinned(500), 0.16, 0.5, 0.84)
    scores = ndtri(prior._cdfs(*marks)).clip(-8, 8).tolist()
    # A gamma law of shape 1 or less peaks at zero, so no value is too low for it.
    any_low = {"gamma": prior.gamma_shape <= 1, "beta": False, "lambda": prior.lambda_shape <= 1}
    any_low["lambda"] |= prior.lambda_rate == 0
    for name, (low, middle, high), median in zip(any_low, scores, marks[:, 1], strict=True):
        score = middle / math.sqrt(max(1 - ((high - low) / 2) ** 2, 0.25))
        if score > _CONFLICT or (score < -_CONFLICT and not any_low[name]):
            yield ModelWarning(
                f"the prior conflicts with the data: they pull {name} "
                f"{'up' if score > 0 else 'down'} to about {median:.3g}, {abs(score):.1f} prior "
                "standard deviations out, and the answers are a compromise. Use a wider prior"
            )


def vagueness(fit: Fit) -> Iterator[FlawcastWarning]:
    """Says when the total count is barely identified, and above which depth the count still is."""
    draws, listed = fit.draws.thinned(1000), fit.inspection.listed
    if listed < 5:
        yield IdentifiabilityWarning(
            f"with {listed or 'no'} pit{'s' * (listed != 1)} listed, the total count is barely "
            "identified. It, the depths and every answer for uninspected tubes rest on the prior; "
            "the inspected tubes' count of detectable pits and chance of a leak still hold"
        )
        return
    # The second factor is what counting alone leaves open, however good the detection.
    allowed = _COUNT_SPREAD * math.exp(4 / math.sqrt(listed))
    low, high = _quantiles(draws.lambda_, 0.025, 0.975)
    if high <= allowed * low:
        return
    for depth in np.arange(1, 21) / 20:
        fewest, most = _quantiles(draws.lambda_ * draws.share_above(depth), 0.025, 0.975)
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


def oddities(inspection: Inspection) -> Iterator[FlawcastWarning]:
    """Signs of a wrong unit."""
    through = inspection.intercept + inspection.slope + 4 * inspection.error
    if inspection.listed and inspection.values[-1] > through + inspection.resolution:
        yield DataWarning(
            f"the deepest reading is {inspection.values[-1]:g} walls, which is well through the "
            "wall; check that depths are fractions of it"
        )
    at_wall, far = inspection.pod([1, 100])
    if at_wall < 0.5 * far:
        yield DataWarning(
            f"the POD of a pit right through the wall is only {at_wall:.2g}; check that the "
            "curve's sizes are fractions of the wall"
        )


def _quantiles(values: ArrayLike, *shares: float) -> Floats:
    """Order statistics along the last axis, at a tenth of the cost of ``np.quantile``."""
    ordered = np.sort(values)
    return ordered[..., [int(share * ordered.shape[-1]) for share in shares]]
