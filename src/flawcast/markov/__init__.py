"""The probability that a cracked weld fails under inspection, and what to inspect when.

``Chain`` is the Markov model of Männistö, Cronvall and Simola, "A Quantitative Method for RI-ISI
Assessment". ``cross_check`` sets it beside ``fc.cracking.Pathwise``, which has no loss of memory.
``System`` turns either into the risk of a piping system.
"""

from flawcast.markov._bootstrap import Interval
from flawcast.markov._chain import Chain
from flawcast.markov._cross_check import CrossCheck, cross_check
from flawcast.markov._history import History
from flawcast.markov._optima import Frontier, Optimum
from flawcast.markov._paths import Origin as Origin
from flawcast.markov._paths import Runs as Runs
from flawcast.markov._paths import WeightedPaths as WeightedPaths
from flawcast.markov._paths import check_reachable as check_reachable
from flawcast.markov._paths import check_sorted as check_sorted
from flawcast.markov._paths import origin as origin
from flawcast.markov._paths import runs_of as runs_of
from flawcast.markov._pathwise import Pathwise as Pathwise
from flawcast.markov._results import Comparison, Propagation
from flawcast.markov._risk import Allocation, Risk, RiskChange
from flawcast.markov._schedules import describe as describe
from flawcast.markov._schedules import horizon as horizon
from flawcast.markov._sensitivity import Sensitivity
from flawcast.markov._system import Segment, System
from flawcast.markov._tally import Tally as Tally

__all__ = [
    "Allocation",
    "Chain",
    "Comparison",
    "CrossCheck",
    "Frontier",
    "History",
    "Interval",
    "Optimum",
    "Propagation",
    "Risk",
    "RiskChange",
    "Segment",
    "Sensitivity",
    "System",
    "cross_check",
]
