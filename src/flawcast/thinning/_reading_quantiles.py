"""Quantiles of many future readings at once, under the constant-rate model.

`convolve` gives one reading's whole distribution. This gives the body of many, to about
0.001 in probability, and far sooner: each one's distribution function is summed on a grid, and
inverted in normal scores.
"""

import math

import numpy as np

from flawcast import sizing
from flawcast._checks import Floats
from flawcast.thinning._forecaster import Forecaster
from flawcast.thinning._inputs import ErrorDistribution

_KNOTS = np.linspace(-4, 4, 17)
"""The normal scores at which the true value's quantiles are computed."""
_GRID = np.linspace(-4, 4, 41)
_FINEST = 64
_CHUNK = 2**21


def reading_quantiles(
    forecaster: Forecaster,
    ages: Floats,
    levels: Floats,
    error: ErrorDistribution,
    *,
    is_loss: bool,
    log_scale_sd: float,
    threads: int,
) -> Floats:
    """One row of quantiles for each component, of its reading at its own age."""
    from scipy.special import ndtr, ndtri

    if is_loss:
        walls = -ages[:, None] * forecaster.query([("rate", "ppf")], 0, ndtr(-_KNOTS), threads)
    else:
        walls = forecaster.query([("thickness", "ppf")], ages[:, None], ndtr(_KNOTS), threads)
    if isinstance(error, sizing.Calibration):
        new = forecaster.data.each(forecaster.data.initial, 0)[:, None] if is_loss else 0
        walls, error = error.intercept + error.slope * (walls + new) - new, sizing.Normal(error.sd)
    sign = -1 if is_loss else 1
    return sign * _with_error(walls, error, log_scale_sd, sign * ndtri(levels))


def _with_error(
    walls: Floats, error: sizing.Normal | sizing.GEV, log_scale_sd: float, scores: Floats
) -> Floats:
    """The quantiles of wall plus error at some normal scores, from the walls' at the knots."""
    from scipy.special import ndtr, ndtri

    centre = len(_KNOTS) // 2
    middle, median = walls[:, centre, None], error.median()
    width = np.maximum(walls[:, centre + 2, None] - walls[:, centre - 2, None], 1e-300)
    tamed = np.arcsinh((walls - middle) / width)  # a heavy tail would upset the interpolation
    finer = math.ceil(3 * width.max() / (error.ppf(0.75) - error.ppf(0.25)))
    nodes = np.linspace(-4, 4, 8 * int(np.clip(finer, 3, _FINEST)) + 1)
    steps, masses = np.polynomial.hermite_e.hermegauss(3 if log_scale_sd else 1)
    weights = np.outer(np.exp(-0.5 * nodes**2), masses).ravel()
    shrink, blend = np.exp(-log_scale_sd * steps), _cubic(nodes)
    spread = np.hypot(width * np.sinh(tamed @ _cubic(_GRID)), error.ppf(ndtr(_GRID)) - median)
    grid = median + np.sign(_GRID) * spread
    found, step = [], max(1, _CHUNK // (len(_GRID) * len(weights)))
    for rows in (slice(first, first + step) for first in range(0, len(walls), step)):
        errors = (grid[rows, :, None] - (width[rows] * np.sinh(tamed[rows] @ blend))[:, None])[
            ..., None
        ] * shrink
        below = error.cdf(errors).reshape(*grid[rows].shape, -1) @ (weights / weights.sum())
        reached = ndtri(np.clip(below, 1e-15, 1 - 1e-15))
        found += [np.interp(scores, *row) for row in zip(reached, grid[rows], strict=True)]
    return middle + found


def _cubic(points: Floats) -> Floats:
    """The weights (knots, points) of interpolation through the four nearest knots."""
    first = np.clip(np.searchsorted(_KNOTS, points) - 2, 0, len(_KNOTS) - 4)
    powers = np.vander((points - _KNOTS[first]) / (_KNOTS[1] - _KNOTS[0]), 4) @ np.linalg.inv(
        np.vander(np.arange(4.0))
    )
    weights = np.zeros((len(_KNOTS), len(points)))
    weights[first + np.arange(4)[:, None], np.arange(len(points))] = powers.T
    return weights
