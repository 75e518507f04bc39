"""Sizing error: a fit to a trial as an analysis of its own, and the ``error`` key of others."""

from flawcast._analyses.sizing._findings import report
from flawcast._analyses.sizing._run import Outcome, error_model, figures, run
from flawcast._analyses.sizing._spec import DepthError, Error, Spec

__all__ = ["DepthError", "Error", "Outcome", "Spec", "error_model", "figures", "report", "run"]
