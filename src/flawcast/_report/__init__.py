"""An analysis's findings as plain data, and their text, page and workbook."""

from flawcast._report.drawing import Drawing
from flawcast._report.findings import LEVELS, Analysis, Decision, Figure, frozen
from flawcast._report.tables import Column, Table

__all__ = ["LEVELS", "Analysis", "Column", "Decision", "Drawing", "Figure", "Table", "frozen"]
