"""Evenly spread draws from the posterior of a constant-rate fit's parameters.

The fit's own quadrature suits averages, but is too coarse for the quantiles of a large count.
"""

import numpy as np

from flawcast._checks import Floats
from flawcast.thinning import ParameterQuadrature

_DRAWS = 233
_STEPS = (144 / 233, 97 / 233)
"""With a step of one draw, these make an even lattice in three dimensions."""
_WIDER = 1.3
"""Draws from a normal posterior are spread this much wider, and weighted to make up for it."""
_JITTER = 0.55
"""The share of a parameter's sd that fills the gaps between the quadrature's nodes."""


def resample(quadrature: ParameterQuadrature) -> ParameterQuadrature:
    """Evenly spread draws of the parameters, weighted so as to reach into their tails."""
    if len(quadrature.weights) == 1:
        return quadrature
    return _normal(*quadrature) if len(quadrature.weights) <= 3**3 else _sliced(*quadrature)


def _normal(theta: Floats, weights: Floats) -> ParameterQuadrature:
    """Three nodes for each parameter stand for a normal posterior."""
    from scipy.special import ndtri

    varied = np.flatnonzero(np.ptp(theta, axis=0))
    steps = np.arange(_DRAWS)[:, None] * np.array([1 / _DRAWS, *_STEPS])[: len(varied)]
    scores = _WIDER * ndtri((steps + 0.5 / _DRAWS) % 1)
    root = np.linalg.cholesky(np.cov(theta[:, varied].T, aweights=weights, ddof=0))
    drawn = np.tile(weights @ theta, (_DRAWS, 1))
    drawn[:, varied] += scores @ root.T
    chosen = np.exp(-0.5 * (1 - _WIDER**-2) * (scores**2).sum(axis=1))
    return ParameterQuadrature(drawn, chosen / chosen.sum())


def _sliced(theta: Floats, weights: Floats) -> ParameterQuadrature:
    """The nodes lie in slices of one spread, and each slice gets draws by its weight's root."""
    spreads, slices = np.unique(theta[:, 1], return_inverse=True)
    masses = np.bincount(slices, weights)
    sizes = np.ceil(_DRAWS * np.sqrt(masses) / np.sqrt(masses).sum()).astype(int)
    drawn = [
        _slice(theta[slices == k], weights[slices == k] / masses[k], sizes[k])
        for k in range(len(spreads))
    ]
    chosen = np.repeat(masses / sizes, sizes)
    return ParameterQuadrature(np.concatenate(drawn), chosen / chosen.sum())


def _slice(theta: Floats, weights: Floats, size: int) -> Floats:
    """Equally likely draws from one slice, blurred in a way that keeps its mean and variance."""
    from scipy.special import ndtr

    levels = (np.arange(size) + 0.5) / size
    mean = weights @ theta
    sd = np.sqrt(weights @ (theta - mean) ** 2)
    drawn = np.tile(mean, (size, 1))
    for column, order in ((0, slice(None)), (2, np.argsort(np.arange(size) * _STEPS[0] % 1))):
        if size == 1 or sd[column] < 1e-12 * abs(mean[column]) or not sd[column]:
            continue
        nodes = (theta[:, column] - mean[column]) / sd[column] * np.sqrt(1 - _JITTER**2)
        grid = np.linspace(nodes.min() - 2, nodes.max() + 2, 100)
        scores = np.interp(levels, ndtr((grid[:, None] - nodes) / _JITTER) @ weights, grid)
        drawn[order, column] += sd[column] * (scores - scores.mean()) / scores.std()
    drawn[:, 1] = theta[0, 1]
    return drawn
