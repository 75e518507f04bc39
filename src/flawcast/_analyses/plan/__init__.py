"""A plan: which components to replace when, the spares, the cost, and what to inspect."""

from flawcast._analyses.plan._figures import figures
from flawcast._analyses.plan._findings import report
from flawcast._analyses.plan._run import Outcome, run
from flawcast._analyses.plan._spec import Spec

__all__ = ["Outcome", "Spec", "figures", "report", "run"]
