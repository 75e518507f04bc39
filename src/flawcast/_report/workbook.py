"""Tables as an Excel workbook. Text is always written as text, never as a formula or link."""

import datetime
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import xlsxwriter

from flawcast._report.tables import Column, Table

_MOST_ROWS = 1_048_575
_LONGEST_NAME = 31
_WIDEST = 70
_CREATED = datetime.datetime(2000, 1, 1)  # in place of the clock, so equal runs give equal bytes
_NOT_IN_NAMES = re.compile("[\\[\\]:*?/\\\\'\x00-\x1f\ud800-\udfff\ufffe-\U0010ffff]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_STYLES: dict[str, dict[str, Any]] = {
    # Without the quote, Excel would make a formula of "=1+1" once its cell was edited.
    "text": {"text_wrap": True, "quote_prefix": True},
    "head": {
        "text_wrap": True,
        "quote_prefix": True,
        "bold": True,
        "bg_color": "#E8EEF4",
        "bottom": 1,
    },
    "integer": {"num_format": "#,##0"},
    "money": {"num_format": "#,##0"},
    "probability": {"num_format": '[>=0.995]"> 0.99";[<0.0000000001]"< 1E-10";0.00E+00'},
    "share": {"num_format": '[>0.999]"> 99.9%";[<0.001]"< 0.1%";0.0%'},
    "percent": {"num_format": "0.0%"},
}


def workbook(sheets: Iterable[tuple[str, str, Table]]) -> bytes:
    """A sheet for each table. Its name joins a title, which may be cut short, and a suffix."""
    book = _Book()
    for title, suffix, table in sheets:
        book.add(f"{title[: _LONGEST_NAME - len(suffix) - 1].strip()} {suffix}", table)
    return book.close()


class _Book:
    def __init__(self) -> None:
        self._content = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._content, {"in_memory": True})
        self._book.set_properties({"created": _CREATED})
        self._names: set[str] = set()
        self._styles = {
            name: self._book.add_format({"valign": "top", **style})
            for name, style in _STYLES.items()
        }

    def add(self, name: str, table: Table) -> None:
        """A table that is too long for one sheet goes on in the next."""
        for start in range(0, max(len(table), 1), _MOST_ROWS):
            sheet = self._book.add_worksheet(self._unique(name))
            for place, (key, column) in enumerate(table.columns.items()):
                self._column(sheet, place, column, table.values[key][start : start + _MOST_ROWS])
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, min(len(table) - start, _MOST_ROWS), len(table.columns) - 1)

    def close(self) -> bytes:
        self._book.close()
        return self._content.getvalue()

    def _column(self, sheet: Any, place: int, column: Column, cells: Sequence[Any]) -> None:
        self._text(sheet, 0, place, column.label, "head")
        style = self._styles.get(column.style) if column.numeric else None
        write_number = sheet.write_number
        for row, value in enumerate(cells, 1):
            if (kind := type(value)) is int or (kind is float and -math.inf < value < math.inf):
                write_number(row, place, value, style)
            elif kind is bool:
                sheet.write_boolean(row, place, value)
            elif value is not None:
                self._text(sheet, row, place, str(value), "text")
        longest = 0 if column.numeric else max(map(len, map(str, cells)), default=0)
        sheet.set_column(place, place, min(max(longest + 2, 15), _WIDEST))

    def _text(self, sheet: Any, row: int, place: int, text: str, style: str) -> None:
        text = text if text.isascii() else _SURROGATE.sub("\ufffd", text)
        if text.startswith("<r>"):  # XlsxWriter would take it for its own markup
            sheet.write_rich_string(row, place, *text[:2], text[2:], self._styles[style])
        else:
            sheet.write_string(row, place, text, self._styles[style])

    def _unique(self, name: str) -> str:
        """A name that Excel accepts. It counts an emoji as two letters, so those are left out."""
        base = _NOT_IN_NAMES.sub(" ", name).strip()
        name, count = base[:_LONGEST_NAME], 1
        while name.lower() in self._names:
            count += 1
            name = f"{base[: _LONGEST_NAME - len(str(count)) - 1]} {count}"
        self._names.add(name.lower())
        return name
