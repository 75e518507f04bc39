"""Weighted futures of each component's true wall, for valuing a reading.

The field model draws its own. Under a constant rate a future is a line, and the lines' initial
walls and rates form a lattice in normal scores, so they reach far into the tails. The model gives
the quantiles at a few scores, and the rest are interpolated.
"""

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast.planning._group import Batch
from flawcast.thinning import Forecaster

_REACH = 4.5
_LINE, _PLANE = (1024, 1), (4096, 1731)
"""The lattices' sizes and steps, for a known initial wall and for an uncertain one."""
_RATE_KNOTS = np.linspace(-3, 3, 19)
_WALL_KNOTS = np.array([-2.0, 0.0, 2.0])
_GIVEN = slice(None, None, 3)
"""The knots of rate at which the initial wall's quantiles are found."""


def futures(batch: Batch, ages: Floats, threads: int) -> tuple[Floats, NDArray[np.int16], Floats]:
    """The wall at the first age and the required outage, as (rows, futures), and the weights.

    The required outage is the number of the later ages that the wall reaches above its limit.
    """
    own, limits = batch.own_ages(ages), batch.limits[:, None]
    if batch.forecaster.sampled:
        walls, weights = batch.forecaster.paths(own, threads)
        lasting = np.logical_and.accumulate(walls[:, :, 1:] > limits[:, :, None], axis=2)
        return walls[:, :, 0], lasting.sum(axis=2, dtype=np.int16), weights
    initial, rate, weights = _lines(batch.forecaster, threads)
    outage = np.zeros(rate.shape, dtype=np.int16)
    room, pace = initial - limits, np.maximum(rate, 0)
    for age in own.T[1:]:
        outage += pace * age[:, None] < room
    seen = 0 if batch.forecaster.data.is_loss else initial  # a loss hides the initial wall
    return seen - rate * own[:, :1], outage, weights


def _lines(forecaster: Forecaster, threads: int) -> tuple[Floats, Floats, Floats]:
    """The initial walls and the rates, which broadcast to (rows, points), and their weights."""
    from scipy.special import ndtr

    data = forecaster.data
    size, step = _PLANE if data.initial_sd else _LINE
    rate_scores, wall_scores = _REACH * (
        (2 * (np.outer([1, step], np.arange(size)) % size) + 1) / size - 1
    )
    knots = forecaster.query([("rate", "ppf")], 0, ndtr(_RATE_KNOTS), threads)
    blend = _linear(_RATE_KNOTS, rate_scores)
    if data.family.in_logs:
        rate = np.exp(np.log(np.maximum(knots, 1e-300)) @ blend)
    else:
        rate = knots @ blend
    weights = np.exp(-0.5 * rate_scores**2)
    if not data.initial_sd:
        return data.each(data.initial, 0)[:, None], rate, weights

    given = knots[:, _GIVEN].repeat(len(_WALL_KNOTS), axis=1)
    levels = np.resize(ndtr(_WALL_KNOTS), given.shape[1])
    initial = forecaster.query([("initial", "ppf")], given, levels, threads)
    blend = _linear(_RATE_KNOTS[_GIVEN], rate_scores)[:, None] * _linear(_WALL_KNOTS, wall_scores)
    return initial @ blend.reshape(-1, size), rate, weights * np.exp(-0.5 * wall_scores**2)


def _linear(knots: Floats, points: Floats) -> Floats:
    """The weights (knots, points) of straight lines between the knots and on beyond them."""
    left = np.clip(np.searchsorted(knots, points) - 1, 0, len(knots) - 2)
    part = (points - knots[left]) / (knots[left + 1] - knots[left])
    weights, columns = np.zeros((len(knots), len(points))), np.arange(len(points))
    weights[left, columns], weights[left + 1, columns] = 1 - part, part
    return weights
