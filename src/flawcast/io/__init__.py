"""Inspection files, as engineers save them, to data that the models take.

Every reader takes the path of a text file or workbook, an open file, or a pandas or Polars frame.
What it cannot tell for sure, it asks: the error names the option that settles the question.
"""

from flawcast.io._formats.files import read_bytes as read_bytes
from flawcast.io._options import ReadOptions
from flawcast.io._options import check_options as check_options
from flawcast.io._options import hint as hint
from flawcast.io._readers.components import ComponentTable as ComponentTable
from flawcast.io._readers.components import read_component_table as read_component_table
from flawcast.io._readers.paths.read import Paths, read_paths
from flawcast.io._readers.pits.data import Pits
from flawcast.io._readers.pits.read import read_pits
from flawcast.io._readers.pod.read import PodTrial, read_pod
from flawcast.io._readers.sizing import SizingTrial, read_sizing
from flawcast.io._readers.thickness.read import read_readings
from flawcast.io._source import Source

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
