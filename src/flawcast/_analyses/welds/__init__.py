"""Weld cracks: the probability of failure and the risk under programmes of inspection."""

from flawcast._analyses.welds import _correlation as correlation
from flawcast._analyses.welds._figures import figures
from flawcast._analyses.welds._findings import report
from flawcast._analyses.welds._run import Outcome, Part, PodUnitError, run
from flawcast._analyses.welds._spec import Spec

__all__ = ["Outcome", "Part", "PodUnitError", "Spec", "correlation", "figures", "report", "run"]
