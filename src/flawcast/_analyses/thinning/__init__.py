"""Wall thinning: the population of corrosion rates, and each component's remaining life."""

from flawcast._analyses.thinning._figures import figures
from flawcast._analyses.thinning._findings import report
from flawcast._analyses.thinning._run import Outcome, run
from flawcast._analyses.thinning._spec import Spec

__all__ = ["Outcome", "Spec", "figures", "report", "run"]
