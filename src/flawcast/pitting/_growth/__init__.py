"""The operational assessment: pits that grow, and whether a unit lasts to its next outage."""

from flawcast.pitting._growth._assess import forecast as forecast
from flawcast.pitting._growth._burst import Pipe as Pipe
from flawcast.pitting._growth._forecast import Forecast as Forecast
from flawcast.pitting._growth._holdout import Holdout as Holdout
from flawcast.pitting._growth._matching import Matches as Matches
from flawcast.pitting._growth._matching import match as match
from flawcast.pitting._growth._parameters import Growth as Growth
from flawcast.pitting._growth._parameters import Initiation as Initiation
from flawcast.pitting._growth._parameters import Population as Population
from flawcast.pitting._growth._repairs import Repairs as Repairs
