"""How well the parameters are known: profile intervals, and a quadrature for their posterior."""

from flawcast._core import thinning as kernels
from flawcast.thinning._data import ParameterQuadrature
from flawcast.thinning._estimate import Optimum


def profile_bound(optimum: Optimum, index: int, side: int, fall: float) -> float:
    """Where, on one side, the profile log-likelihood of an element of theta has fallen by ``fall``.

    It is infinite if that does not happen within the surface.
    """
    with optimum.surface.data.naming_components():
        return kernels.profile_bound(optimum, index, side, fall)


def posterior(optimum: Optimum) -> ParameterQuadrature:
    """Nodes and weights for the posterior of theta. The manual gives the prior."""
    with optimum.surface.data.naming_components():
        return ParameterQuadrature(*kernels.quadrature(optimum, False))


def coarse_posterior(optimum: Optimum) -> ParameterQuadrature | None:
    """Fewer nodes that give the same averages, if the parameters are known well enough.

    They are too far apart to draw parameters from.
    """
    with optimum.surface.data.naming_components():
        theta, weights = kernels.quadrature(optimum, True)
    return ParameterQuadrature(theta, weights) if len(weights) else None
