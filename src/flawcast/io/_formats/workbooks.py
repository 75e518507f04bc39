"""Workbooks to grids."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.parsers import expat

from flawcast import _checks
from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats.grid import Grid, plain_cell
from flawcast.io._formats.workbook_size import check_size
from flawcast.io._source import some

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Goes by the content, since exports are often text with the name of a workbook."""
    return data.startswith((_ZIP, _COMPOUND))


def sheets(data: bytes, chosen: str | int | None) -> dict[str, Grid]:
    """The chosen sheet, or else every visible one that has cells, by name."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _refusing_damage():
        if data.startswith(_ZIP):
            check_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        ]
        if chosen is not None:
            names = [_named(book.sheet_names, chosen)]
        found = {name: _rows(book.get_sheet_by_name(name)) for name in names}
    return {name: Grid(rows, f"sheet {name!r}") for name, rows in found.items() if rows}


@contextmanager
def _refusing_damage() -> Iterator[None]:
    from python_calamine import CalamineError

    damage = (CalamineError, zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, OSError)
    try:
        yield
    except InputError:
        raise
    except BaseException as error:  # a panic in the workbook library derives from nothing else
        known = isinstance(error, (*damage, RuntimeError, ValueError, OverflowError, LookupError))
        if not known and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"not a readable xlsx, xls or ods workbook ({error}). It may be damaged or have a "
            "password: save it again, or as CSV"
        ) from None


def _named(names: list[str], chosen: str | int) -> str:
    for name in names:
        if isinstance(chosen, str) and name.strip().casefold() == chosen.strip().casefold():
            return name
    if re.fullmatch("[0-9]{1,6}", str(chosen)) and 1 <= int(chosen) <= len(names):
        return names[int(chosen) - 1]
    close = _checks.suggestion(chosen, names)
    raise InputError(f"there is no sheet {chosen!r} among {some(names, 12)}{close}")


def _rows(sheet: Any) -> list[list[Any]]:
    if sheet.end is None:
        return []
    _limits.check_shape(sheet.end[0] + 1, sheet.end[1] + 1, _limits.SHEET_CELLS)
    rows = [list(map(plain_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows
