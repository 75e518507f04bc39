"""How well the parameters are known: profile intervals, and a quadrature for their posterior.

The prior is flat in the spread itself, which keeps the posterior proper when the estimate is zero,
and flat in the log of an estimated error. It is flat in the location too, but fades out for rates
too small for the readings to show.
"""

import itertools
import math
from functools import cache

import numpy as np

from flawcast._checks import Floats
from flawcast.thinning._data import ParameterQuadrature
from flawcast.thinning._estimate import Optimum

_SPREADS = 16
_FALL = 11.0
"""The posterior is followed until its log has fallen this far."""
_WIDEST = 3.0
"""The prior's largest spread of log rate, unless the estimate is near or above it."""


def covariance(optimum: Optimum) -> Floats:
    """The inverse of the observed information in theta. What is not estimated has zeros."""
    free = [i for i in range(optimum.surface.size) if not (i == 1 and optimum.no_spread)]
    information = -optimum.hessian[np.ix_(free, free)]
    scale = np.abs(np.diag(information)) ** -0.5
    scaled = information * np.outer(scale, scale)
    result = np.zeros((3, 3))
    if np.linalg.eigvalsh(scaled)[0] > 0:
        result[np.ix_(free, free)] = np.linalg.inv(scaled) * np.outer(scale, scale)
    else:
        result[free, free] = np.inf
    return result


def profile_bound(
    optimum: Optimum, index: int, side: int, fall: float, *, rough: bool = False
) -> float:
    """Where, on one side, the profile log-likelihood of an element of theta has fallen by ``fall``.

    It is infinite if that does not happen within the surface.
    """
    from scipy.optimize import brentq

    surface, theta = optimum.surface, optimum.theta.copy()
    unit = surface.unit if index == 0 else 1
    edge = (surface.low if side < 0 else surface.high)[index]

    @cache  # each climb starts from the last, so a second one need not give the same bits
    def excess(value: float) -> float:
        if value == optimum.theta[index]:
            return -math.sqrt(fall)
        theta[index] = value
        if index != 1:  # a climb that starts at no spread could not leave it
            theta[1] = max(theta[1], surface.low[1] + 4)
        top = surface.maximise(theta, [index], last_step=1e-2 if rough else 1e-5)
        theta[:] = top.theta[0]
        return math.sqrt(max(optimum.value - top.value[0], 0)) - math.sqrt(fall)

    error = math.sqrt(covariance(optimum)[index, index]) or unit
    near, step = optimum.theta[index], min(math.sqrt(2 * fall) * error, unit)
    while near != edge:
        far = near + side * step if abs(edge - near) > step else edge
        if excess(far) >= 0:
            tolerance = (0.03 if rough else 1e-8) * min(error, unit)
            return float(brentq(excess, near, far, xtol=tolerance))
        near, step = far, 1.5 * step
    return side * math.inf


def posterior(optimum: Optimum) -> ParameterQuadrature:
    """Nodes and weights for the posterior of theta."""
    spread_error = math.sqrt(covariance(optimum)[1, 1])
    size = optimum.surface.size
    if not optimum.no_spread and spread_error < 0.02:
        return _sorted(*_gaussian(optimum.theta, covariance(optimum)[:size, :size]))

    spreads, widths = _spread_nodes(optimum)
    start = np.tile(optimum.theta, (_SPREADS, 1))
    start[:, 1] = np.log(spreads)
    tops = optimum.surface.maximise(start, [1], last_step=1e-2)
    nodes, log_volumes = [], []
    for theta, hessian, width in zip(tops.theta, tops.hessian, widths, strict=True):
        points, volumes = _slice_nodes(optimum, theta, hessian)
        nodes.append(points)
        log_volumes.append(np.log(volumes * width))
    surface, theta = optimum.surface, np.concatenate(nodes)
    theta[:, 0] = np.clip(theta[:, 0], surface.low[0], surface.high[0])
    log_weights = surface.data.evaluate(theta, threads=surface.threads).value
    log_weights = log_weights + np.concatenate(log_volumes)
    if surface.data.family.in_logs:
        log_weights -= np.logaddexp(0, math.log(surface.resolution) - theta[:, 0])
    return _sorted(theta, np.exp(log_weights - log_weights.max()))


def _gaussian(centre: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """The three-point Gauss-Hermite rule in each dimension, for a posterior that is Gaussian."""
    size = len(spread)
    grid = np.array(list(itertools.product((0, -1, 1), repeat=size)))
    theta = np.tile(centre, (len(grid), 1))
    theta[:, :size] += math.sqrt(3) * grid @ np.linalg.cholesky(spread).T
    return theta, np.prod(np.where(grid == 0, 4.0, 1.0), axis=1)


def _spread_nodes(optimum: Optimum) -> tuple[Floats, Floats]:
    """The midpoint rule in asinh(spread). It suits a density that is even in the spread."""
    surface, estimate = optimum.surface, math.exp(optimum.theta[1])
    widest = max(_WIDEST, 1.5 * estimate) if surface.data.family.in_logs else math.inf
    low = math.exp(profile_bound(optimum, 1, -1, _FALL, rough=True))
    high = math.exp(min(profile_bound(optimum, 1, 1, _FALL + 4, rough=True), surface.high[1]))
    knee = 0.6 * math.exp(min(profile_bound(optimum, 1, 1, 0.5, rough=True), math.log(high)))
    edges = np.linspace(math.asinh(low / knee), math.asinh(min(high, widest) / knee), _SPREADS + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    return knee * np.sinh(middles), np.cosh(middles)


def _slice_nodes(optimum: Optimum, top: Floats, hessian: Floats) -> tuple[Floats, Floats]:
    """Nodes in location and log error at one spread, and the volume that each stands for."""
    surface, spread = optimum.surface, math.exp(top[1])
    flattest = max(2 * surface.unit, spread) ** -2
    sd = max(-hessian[0, 0], flattest) ** -0.5
    if len(surface.data) >= 500 and sd < min(0.5 * spread, 0.05 * surface.unit):
        offsets, volumes = _hermite(3)
    else:
        # Nodes no further apart than the spread make the average over them smooth.
        step = min(1.3, max(1.3 * spread / sd, 0.2))
        reach = math.ceil(4.2 / step)
        offsets = np.linspace(-reach * step, reach * step, 2 * reach + 1)
        volumes = np.full(len(offsets), step)
    theta = np.tile(top, (len(offsets), 1))
    theta[:, 0] += sd * offsets
    if surface.size == 2:
        return theta, sd * volumes

    error_sd = max(-hessian[2, 2], 1.0) ** -0.5
    steps, weights = _hermite(3 if error_sd < 0.1 else 5)
    theta = np.repeat(theta, len(steps), axis=0)
    # The log of an sd is skewed to the right, and nodes bent that way follow it.
    skewed = np.tile(steps * (1 + error_sd * steps / 3), len(offsets))
    theta[:, 2] += error_sd * skewed
    stretch = np.maximum(1 + 2 * error_sd * steps / 3, 1e-9)
    return theta, sd * error_sd * np.outer(volumes, weights * stretch).ravel()


def _hermite(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights * np.exp(nodes**2 / 2)


def _sorted(theta: Floats, weights: Floats) -> ParameterQuadrature:
    """The heaviest node first, and then the others with equal errors together."""
    order = np.lexsort((-weights, theta[:, 2], theta[:, 2] != theta[weights.argmax(), 2]))
    order = order[weights[order] > 1e-7 * weights.max()]
    return ParameterQuadrature(theta[order], weights[order] / weights[order].sum())
