"""A study: one TOML file that describes a station, its run, and its report.

`run` takes one study, many, or a sweep of one. Its results write the report, the workbook and
``results.json``, which `load_results` opens again.
"""

from flawcast._report import Analysis, Decision
from flawcast.study._executors import Processes as Processes
from flawcast.study._files import check_folder as check_folder
from flawcast.study._files import write_files as write_files
from flawcast.study._fleet import Fleet
from flawcast.study._job import Job as Job
from flawcast.study._results import Results, load_results
from flawcast.study._run import run
from flawcast.study._study import Study, load
from flawcast.study._study import from_content as from_content

__all__ = ["Analysis", "Decision", "Fleet", "Results", "Study", "load", "load_results", "run"]
