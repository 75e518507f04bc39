"""The tables as an Excel workbook. Text is always written as text, never as a formula or link."""

import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xlsxwriter

from flawcast import _format
from flawcast._report.findings import LEVELS
from flawcast._report.tables import Column, Table

if TYPE_CHECKING:
    from flawcast.study._fleet import Fleet
    from flawcast.study._results import Results

_MOST_ROWS = 1_048_575
_LONGEST_NAME = 31
_WIDEST = 70
_FORMATS = {
    "integer": "#,##0",
    "money": "#,##0",
    "probability": '[>=0.995]"> 0.99";[<0.0000000001]"< 1E-10";0.00E+00',
    "percent": "0.0%",
}


def of_study(results: "Results") -> bytes:
    """The decisions and warnings, a sheet for each table, and then the record."""
    analyses = results.analyses.values()
    failures: list[Any] = [(results.title, results.error)] if results.error else []
    failures += [(each.title, each.error) for each in results._failed]
    decisions = [(title, "FAILED", error, "", "") for title, error in failures] + [
        (each.title, LEVELS[one.level], one.risk, one.when, one.action)
        for each, one in results._decisions
    ]
    doubts = [(a.title, type(d).__name__, str(d)) for a in analyses for d in a.warnings]
    assumed = [(a.title, *pair) for a in analyses for pair in a.assumptions.items()]
    book = _Book()
    book.add("Decisions", _wordy(("Analysis", "Level", "At risk", "When", "What to do"), decisions))
    book.add("Warnings", _wordy(("Analysis", "Category", "Warning"), doubts))
    for analysis in analyses:
        for name, table in analysis._tables.items():
            book.add(f"{analysis.title[: _LONGEST_NAME - len(name) - 1].strip()} {name}", table)
    book.add("Assumptions", _wordy(("Analysis", "Subject", "Assumption"), assumed))
    book.add("Record", _wordy(("Item", "Value"), _record(results)))
    return book.close()


def of_fleet(fleet: "Fleet") -> bytes:
    """A row a study."""
    book = _Book()
    book.add("Studies", fleet._table)
    return book.close()


def _record(results: "Results") -> Iterable[tuple[str, str]]:
    yield "Study", results.title
    if results.study.get("settings", {}).get("simulated"):
        yield "Data", "Simulated: they come from no real plant."
    yield from ((key, _format.setting(x)) for key, x in results.study.get("changes", {}).items())
    yield from results.software.items()
    yield from ((f"Seed of {name}", str(each.seed)) for name, each in results.analyses.items())
    for file in (results.study, *results.inputs):
        if "sha256" in file:
            yield f"SHA-256 of {file['file']}", file["sha256"]


def _wordy(labels: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    rows = list(rows)
    values = {label: tuple(row[k] for row in rows) for k, label in enumerate(labels)}
    return Table("", "", {label: Column(label, "text") for label in labels}, values)


class _Book:
    def __init__(self) -> None:
        self._content = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._content, {"in_memory": True})
        self._names: set[str] = set()
        head = {"bold": True, "bg_color": "#E8EEF4", "bottom": 1}
        styles: Mapping[str, dict[str, Any]] = {
            # Without the quote, Excel would make a formula of "=1+1" once its cell was edited.
            "text": {"text_wrap": True, "quote_prefix": True},
            "head": {"text_wrap": True, "quote_prefix": True, **head},
            "general": {},
            **{style: {"num_format": code} for style, code in _FORMATS.items()},
        }
        self._styles = {
            name: self._book.add_format({"valign": "top", **style})
            for name, style in styles.items()
        }

    def add(self, name: str, table: Table) -> None:
        """A table that is too long for one sheet goes on in the next."""
        for start in range(0, max(len(table), 1), _MOST_ROWS):
            sheet = self._book.add_worksheet(self._unique(name))
            for place, (key, column) in enumerate(table.columns.items()):
                cells = table.values[key][start : start + _MOST_ROWS]
                self._text(sheet, 0, place, column.label, "head")
                for row, value in enumerate(cells, 1):
                    self._cell(sheet, row, place, value, column.style)
                longest = 0 if column.numeric else max(map(len, map(str, cells)), default=0)
                sheet.set_column(place, place, min(max(longest + 2, 15), _WIDEST))
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, min(len(table) - start, _MOST_ROWS), len(table.columns) - 1)

    def close(self) -> bytes:
        self._book.close()
        return self._content.getvalue()

    def _cell(self, sheet: Any, row: int, place: int, value: Any, style: str) -> None:
        if isinstance(value, bool):
            sheet.write_boolean(row, place, value)
        elif isinstance(value, int | float) and math.isfinite(value):
            sheet.write_number(
                row, place, value, self._styles[style if style in _FORMATS else "general"]
            )
        elif value is not None:
            self._text(sheet, row, place, str(value), "text")

    def _text(self, sheet: Any, row: int, place: int, text: str, style: str) -> None:
        if text.startswith("<r>"):  # XlsxWriter would take it for its own markup
            sheet.write_rich_string(row, place, *text[:2], text[2:], self._styles[style])
        else:
            sheet.write_string(row, place, text, self._styles[style])

    def _unique(self, name: str) -> str:
        base = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", name).strip()
        name, count = base[:_LONGEST_NAME], 1
        while name.lower() in self._names:
            count += 1
            name = f"{base[: _LONGEST_NAME - len(str(count)) - 1]} {count}"
        self._names.add(name.lower())
        return name
