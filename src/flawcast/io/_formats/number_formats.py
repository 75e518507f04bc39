"""The units that a workbook's number formats show. A cell that holds 0.61 may show 61 %.

The library that reads the values cannot see formats, and those that can are far slower. So they
are read only on request, and only from a workbook that has such a format.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from html import unescape
from typing import Any, TypeAlias
from xml.parsers import expat

from flawcast import _units

ShownUnits: TypeAlias = dict[int, dict[int, str]]
"""The unit that each cell shows, by column and then by row. Both count from 0."""

HUNDREDTHS = "hundredths"
"""Stands for the percent format, which shows a hundred times the cell's value."""
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
_FORMAT_CODE = re.compile(r'formatCode="([^"]*)"')
_BUILT_IN_PERCENT = re.compile(r"""numFmtId=["'](9|10)["']""")


def shown_units(data: bytes, sheet: str) -> ShownUnits:
    """The cells of a sheet whose format shows a unit."""
    if not data.startswith(b"PK"):
        cells = _xls_formats(data, sheet)
    else:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "content.xml" in archive.namelist():
                return _OdsPercentages(archive.read("content.xml"), sheet).found
            if not _has_unit_format(archive):
                return {}
        cells = _xlsx_formats(data, sheet)
    found: ShownUnits = {}
    unit_of = cache(_unit_of)
    for row, column, code in cells:
        if unit := unit_of(code):
            found.setdefault(column, {})[row] = unit
    return found


@contextmanager
def streamed_sheet(data: bytes, name: str) -> Iterator[Any]:
    """An xlsx worksheet that is read row by row, whatever size it claims to have."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about features that it would drop
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        try:
            book[name].reset_dimensions()
            yield book[name]
        finally:
            book.close()


def _unit_of(code: str) -> str | None:
    """The unit in a format such as ``0.0%`` or ``0.00" mm"``."""
    positive = code.split(";")[0]
    if "%" in _LITERAL.sub("", positive):
        return HUNDREDTHS
    return _units.length("".join(map("".join, _LITERAL.findall(positive))))


def _has_unit_format(archive: zipfile.ZipFile) -> bool:
    names = [name for name in archive.namelist() if name.lower().endswith("styles.xml")]
    styles = "".join(archive.read(name).decode(errors="replace") for name in names)
    codes = map(unescape, _FORMAT_CODE.findall(styles))
    in_use = styles.partition("cellXfs")[2]
    return bool(_BUILT_IN_PERCENT.search(in_use)) or any(map(_unit_of, codes))


def _xlsx_formats(data: bytes, name: str) -> Iterator[tuple[int, int, str]]:
    with streamed_sheet(data, name) as sheet:
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            if isinstance(cell.value, int | float):
                yield cell.row - 1, cell.column - 1, cell.number_format


def _xls_formats(data: bytes, name: str) -> Iterator[tuple[int, int, str]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    for row, cells in enumerate(book.sheet_by_name(name).get_rows()):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_NUMBER:
                key = book.xf_list[cell.xf_index].format_key
                yield row, column, book.format_map[key].format_str or ""


class _OdsPercentages:
    """The cells of an OpenDocument sheet that are typed as percentages."""

    def __init__(self, content: bytes, sheet: str) -> None:
        self.found: ShownUnits = {}
        self._sheet, self._is_wanted = sheet, False
        self._rows, self._column = range(0), 0
        if b"percentage" in content:
            parser = expat.ParserCreate()
            parser.StartElementHandler = self._enter
            parser.Parse(content, True)

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._is_wanted, self._rows = attributes.get("table:name") == self._sheet, range(0)
        elif tag == "table:table-row":
            repeats = int(attributes.get("table:number-rows-repeated", 1))
            self._rows, self._column = range(self._rows.stop, self._rows.stop + repeats), 0
        elif tag.endswith("table-cell"):
            first = self._column
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            if self._is_wanted and attributes.get("office:value-type") == "percentage":
                for column in range(first, self._column):
                    self.found.setdefault(column, {}).update(dict.fromkeys(self._rows, HUNDREDTHS))
