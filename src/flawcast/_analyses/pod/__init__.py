"""Probability of detection: a fit to a trial as an analysis, and the ``pod`` key of others."""

from flawcast._analyses.pod._findings import report
from flawcast._analyses.pod._run import Outcome, figures, pod_curve, run
from flawcast._analyses.pod._spec import CURVES, Pod, Spec

__all__ = ["CURVES", "Outcome", "Pod", "Spec", "figures", "pod_curve", "report", "run"]
