"""Flow-accelerated corrosion: a predicted rate as the prior, and what inspections make of it.

A component's rate is a random factor E times its predicted rate. KWU-KR's form and coefficients are
UNVERIFIED here; rates predicted by any other code serve as well.
"""

from flawcast.fac._compare import Comparison, compare
from flawcast.fac._kwu_kr import GEOMETRY, Coefficients, Prediction, film_velocity, kwu_kr
from flawcast.fac._line import fit_line
from flawcast.fac._predicted import join_predicted as join_predicted

__all__ = [
    "GEOMETRY",
    "Coefficients",
    "Comparison",
    "Prediction",
    "compare",
    "film_velocity",
    "fit_line",
    "kwu_kr",
]
