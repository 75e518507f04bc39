"""Inspection files, as engineers save them, to data that the models take.

Every reader takes the path of a text file or workbook, an open file, or a pandas or Polars frame.
What it cannot tell for sure, it asks: the error names the option that settles the question.
"""

from flawcast.io._options import ReadOptions
from flawcast.io._options import check_options as check_options
from flawcast.io._options import hint as hint
from flawcast.io._readers.components import ComponentTable as ComponentTable
from flawcast.io._readers.components import read_component_table as read_component_table
from flawcast.io._readers.paths.read import Paths, read_paths
from flawcast.io._readers.pits.read import Pits, read_pits
from flawcast.io._readers.pod import PodTrial, SizingTrial, read_pod, read_sizing
from flawcast.io._readers.thickness.read import read_readings
from flawcast.io._source import Source
from flawcast.io._table.opening import read_bytes as read_bytes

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
