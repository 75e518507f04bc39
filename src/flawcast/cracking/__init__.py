"""Growth of a surface crack in a pipe weld, by stress corrosion and fatigue.

``simulate`` grows many cracks of a ``Weld``. ``Pathwise`` turns those paths, or any others, into a
probability of failure under inspection, and ``fc.markov.Chain`` does so by a Markov chain.
"""

from flawcast.cracking._growth import Growth
from flawcast.cracking._intensity import (
    Intensity,
    collapse_stress,
    pipe_stress_intensity,
    stress_intensity,
)
from flawcast.cracking._simulate import simulate, simulate_chain
from flawcast.cracking._specimens import paths_from_tests
from flawcast.cracking._weld import Fatigue, ResidualStress, StressCorrosion, Weld
from flawcast.markov import Pathwise

__all__ = [
    "Fatigue",
    "Growth",
    "Intensity",
    "Pathwise",
    "ResidualStress",
    "StressCorrosion",
    "Weld",
    "collapse_stress",
    "paths_from_tests",
    "pipe_stress_intensity",
    "simulate",
    "simulate_chain",
    "stress_intensity",
]
