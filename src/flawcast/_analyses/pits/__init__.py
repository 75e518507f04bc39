"""Pits: how many there really are, how deep the deepest is, and the chance of a leak."""

from flawcast._analyses.pits._figures import figures
from flawcast._analyses.pits._findings import headlines, report
from flawcast._analyses.pits._run import Outcome, run
from flawcast._analyses.pits._spec import Spec

__all__ = ["Outcome", "Spec", "figures", "headlines", "report", "run"]
