"""Wall thinning: from noisy readings to each component's rate, wall and life.

`fit` estimates the population of rates, under a constant rate for each component or under the
field model, which allows for what real readings show. `Model` takes the population as known, and
`backtest` shows how well a model foretold the latest inspection.
"""

from flawcast.thinning._assessment import Assessment, Model
from flawcast.thinning._backtest import Backtest, backtest
from flawcast.thinning._classical import Estimate, naive, regression, two_stage
from flawcast.thinning._data import Data as Data
from flawcast.thinning._data import ParameterQuadrature as ParameterQuadrature
from flawcast.thinning._diagnostics import Diagnostics
from flawcast.thinning._face_value import at_face_value as at_face_value
from flawcast.thinning._families import named as named
from flawcast.thinning._fit import Fit
from flawcast.thinning._fitting import compare_families, fit
from flawcast.thinning._forecast import wall_limit as wall_limit
from flawcast.thinning._forecaster import Forecaster as Forecaster
from flawcast.thinning._inputs import PerComponent as PerComponent
from flawcast.thinning._inputs import error_distribution as error_distribution
from flawcast.thinning._inputs import per_component as per_component
from flawcast.thinning._required_wall import required_wall
from flawcast.thinning._table import visits as visits

__all__ = [
    "Assessment",
    "Backtest",
    "Diagnostics",
    "Estimate",
    "Fit",
    "Model",
    "backtest",
    "compare_families",
    "fit",
    "naive",
    "regression",
    "required_wall",
    "two_stage",
]
