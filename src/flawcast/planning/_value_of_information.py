"""The expected value of sample information of one more reading of each component.

Each component has a required outage: the one at which it has to be replaced, or none. Booking it
for an outage has a cost that depends on the required one. The saving is the least expected cost
now, less the average over the possible readings of the least expected cost after each.
"""

from typing import Any

import numpy as np

from flawcast import sizing
from flawcast._checks import Floats, Progress
from flawcast._errors import InputError
from flawcast.planning._demand import Demand
from flawcast.planning._group import Batch, Group
from flawcast.planning._wall_paths import futures
from flawcast.thinning import Model, error_distribution

_BINS = 64
"""The true wall and the reading are each cut into this many ranges."""
_ROWS = 64


def reading_values(
    plan: Demand, prices: Floats, penalties: Floats, error: Any, progress: Progress
) -> Floats:
    """For each row of the plan: the saving, that of an exact life, the cost and the outage booked.

    ``prices`` and ``penalties`` are present values, as (groups, outages that count).
    """
    outages = prices.shape[1]
    errors = [_sizing_error(group, error) for group in plan.groups]
    ages, years = plan._ages[: outages + 1], np.append(plan.outages[:outages], np.nan)
    required = np.diff(plan._probabilities[:, 1 : outages + 1], prepend=0, append=1)
    columns, done = np.empty((len(required), 4)), 0
    for group, whole in plan._batches:
        costs = _booking_costs(prices[group], penalties[group])
        for first in range(0, len(whole), _ROWS):
            batch = whole.rows(slice(first, first + _ROWS))
            rows, done = slice(done, done + len(batch)), done + len(batch)
            joint, walls = _joint(batch, ages, required[rows], plan._threads)
            booked = required[rows] @ costs
            least = booked.min(axis=1)
            perfect = np.maximum(least - required[rows] @ costs.diagonal(), 0)
            saving = np.clip(_saving(joint @ costs, walls, errors[group]), 0, perfect)
            latest = outages - booked[:, ::-1].argmin(axis=1)
            columns[rows] = np.column_stack([saving, perfect, least, years[latest]])
            if progress is not None:
                progress(done / len(required))
    return columns


def _sizing_error(group: Group, error: Any) -> sizing.Normal | sizing.GEV:
    if error is None:
        population = group.population
        error = population.error if isinstance(population, Model) else population._reading_error
    if error is None:
        raise InputError(f"group {group.name!r} has no sizing error: give error=")
    found = error_distribution(error)
    return sizing.Normal(found.sd / found.slope) if isinstance(found, sizing.Calibration) else found


def _booking_costs(prices: Floats, penalties: Floats) -> Floats:
    """The present cost, as (required outage, booked outage). The last of each is never.

    One that is left too long is charged as if replaced at its required outage, plus the penalty.
    """
    in_time = np.append(prices, 0)
    too_late = np.append(prices + penalties, 0)
    return np.where(np.tri(len(in_time), dtype=bool), in_time, too_late[:, None])


def _joint(batch: Batch, ages: Floats, required: Floats, threads: int) -> tuple[Floats, Floats]:
    """The joint probabilities (rows, ranges of wall, required outages), and the ranges' walls.

    The wall is that at the first age. Each outage's total is scaled to its exact probability.
    """
    wall, outage, weights = futures(batch, ages, threads)
    rows, kinds = required.shape
    order = np.argsort(wall, axis=1, kind="stable")
    wall, outage = np.take_along_axis(wall, order, 1), np.take_along_axis(outage, order, 1)
    weights = weights[order].reshape(rows, _BINS, -1)
    walls = (wall.reshape(weights.shape) * weights).sum(axis=2) / weights.sum(axis=2)
    cells = np.arange(rows * _BINS).reshape(rows, _BINS, 1) * kinds + outage.reshape(weights.shape)
    joint = np.bincount(cells.ravel(), weights.ravel(), rows * _BINS * kinds)
    joint = joint.reshape(rows, _BINS, kinds)
    totals = joint.sum(axis=1)
    return joint * (required / np.where(totals > 0, totals, 1))[:, None], walls


def _saving(costs: Floats, walls: Floats, error: sizing.Normal | sizing.GEV) -> Floats:
    """``costs`` is each range of wall's share of each booking's expected cost."""
    from scipy.special import ndtr

    edges = (walls[:, 1:] + walls[:, :-1]) / 2 + error.ppf(ndtr(np.linspace(-4, 4, _BINS - 1)))
    below = error.cdf(edges[:, :, None] - walls[:, None, :]) @ costs
    before = costs.sum(axis=1, keepdims=True)
    after = np.diff(below, axis=1, prepend=0, append=before)
    return before[:, 0].min(axis=1) - after.min(axis=2).sum(axis=1)
