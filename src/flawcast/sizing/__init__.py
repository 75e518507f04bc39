"""What an inspection gets wrong about a size: error distributions, and their fits to trial data.

A distribution always describes measured minus true thickness, also when readings are given as loss.
"""

from flawcast.sizing._distributions import GEV, Calibration, Normal
from flawcast.sizing._fit import Fit
from flawcast.sizing._fit_gev import block_maxima, fit_gev
from flawcast.sizing._fit_line import fit_calibration, fit_normal

__all__ = [
    "GEV",
    "Calibration",
    "Fit",
    "Normal",
    "block_maxima",
    "fit_calibration",
    "fit_gev",
    "fit_normal",
]
