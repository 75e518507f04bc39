"""Inspection files, as engineers save them, to data that the models take.

Every reader takes the path of a text file or workbook, an open file, or a pandas or Polars frame.
What it cannot tell for sure, it asks: the error names the option that settles the question.
"""

from flawcast.io._components import ComponentTable as ComponentTable
from flawcast.io._components import read_component_table as read_component_table
from flawcast.io._open import read_bytes as read_bytes
from flawcast.io._options import ReadOptions
from flawcast.io._options import check_options as check_options
from flawcast.io._options import hint as hint
from flawcast.io._paths import Paths, read_paths
from flawcast.io._pits import Pits, read_pits
from flawcast.io._source import Source
from flawcast.io._thickness import read_readings
from flawcast.io._trials import PodTrial, SizingTrial, read_pod, read_sizing

__all__ = [
    "Paths",
    "Pits",
    "PodTrial",
    "ReadOptions",
    "SizingTrial",
    "Source",
    "read_paths",
    "read_pits",
    "read_pod",
    "read_readings",
    "read_sizing",
]
