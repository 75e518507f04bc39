"""Workbooks to grids."""

import io
import re
import zipfile
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, cast
from xml.parsers import expat

from flawcast import _checks
from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import number_formats
from flawcast.io._formats.grid import Grid, Row, plain_cell
from flawcast.io._formats.workbook_size import Merge, check_size, visible_sheets
from flawcast.io._options import Options
from flawcast.io._source import some

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Goes by the content, since exports are often text with the name of a workbook."""
    return data.startswith((_ZIP, _COMPOUND))


class Sheet(Grid):
    """A worksheet. Long runs of blank rows and columns, as before a stray cell, are cut short."""

    def __init__(self, data: bytes, name: str, rows: Iterable[Row], header_row: int) -> None:
        self._data, self.sheet = data, name
        kept = dict(_without_long_gaps(rows, _limits.HEAD + header_row))
        self._row_indices = list(kept)
        self._column_indices = _columns_to_keep(kept.values())
        cells = [list(map(plain_cell, row)) for row in kept.values()]
        if self._column_indices:
            cells = [[row[c] for c in self._column_indices if c < len(row)] for row in cells]
        super().__init__(cells, f"sheet {name!r}")

    def row_number(self, index: int) -> int:
        return self._row_indices[index] + 1 if 0 <= index < len(self.rows) else index + 1

    def shown_units(self, start: int, position: int) -> list[str] | None:
        column = self._column_indices[position] if self._column_indices else position
        units = self._shown_units.get(column)
        return [units.get(row, "") for row in self._row_indices[start:]] if units else None

    def fill_merged(self, merges: Iterable[Merge]) -> None:
        """Repeats the value of each range that is merged down one column."""
        for (top, left), (bottom, right) in merges:
            first = bisect_left(self._row_indices, top)
            if left != right or self._row_indices[first : first + 1] != [top]:
                continue
            column = bisect_left(self._column_indices, left) if self._column_indices else left
            for value in self.rows[first][column : column + 1]:
                for row in self.rows[first + 1 : bisect_right(self._row_indices, bottom)]:
                    cast(list[Any], row).extend([""] * (column + 1 - len(row)))
                    cast(list[Any], row)[column] = value

    @cached_property
    def _shown_units(self) -> number_formats.ShownUnits:
        try:
            return number_formats.shown_units(self._data, self.sheet)
        except Exception:  # the values were read, and are then judged as those of a text file are
            return {}


def sheets(data: bytes, options: Options) -> list[Grid]:
    """The chosen sheets, or else every visible one that has cells."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    found: list[Grid] = []
    with _refusing_damage():
        sparse = {}
        if data.startswith(_ZIP):
            listed = visible_sheets(data)
            sparse = check_size(data, _chosen(listed, options) if listed else ())
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            and sheet.typ == SheetTypeEnum.WorkSheet
            for sheet in book.sheets_metadata
        }
        for name in _chosen(visible, options):
            if name in sparse:
                with number_formats.streamed_sheet(data, name) as stream:
                    rows, merges = stream.iter_rows(values_only=True), sparse[name]
                    sheet = Sheet(data, name, rows, options.header_row or 0)
            else:
                rows, merges = _rows_and_merges(book.get_sheet_by_name(name))
                sheet = Sheet(data, name, rows, options.header_row or 0)
            sheet.fill_merged(merges)
            found += [sheet] if sheet.rows else []
    return found


def _chosen(visible: dict[str, bool], options: Options) -> list[str]:
    if not options.sheet or (options.wants_all_sheets and "all" not in map(_key, visible)):
        return [name for name, is_visible in visible.items() if is_visible]
    return list(dict.fromkeys(_named(list(visible), each) for each in options.sheet))


@contextmanager
def _refusing_damage() -> Iterator[None]:
    from python_calamine import CalamineError

    damage = (CalamineError, zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, OSError)
    misread = (RuntimeError, ValueError, OverflowError, LookupError, SyntaxError, TypeError)
    try:
        yield
    except InputError:
        raise
    except BaseException as error:  # a panic in the workbook library derives from nothing else
        known = isinstance(error, (*damage, *misread))
        if not known and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"not a readable xlsx, xls or ods workbook ({error}). It may be damaged or have a "
            "password: save it again, or as CSV"
        ) from None


def _named(names: list[str], chosen: str | int) -> str:
    for name in names:
        if isinstance(chosen, str) and _key(name) == _key(chosen):
            return name
    if re.fullmatch("[0-9]{1,6}", str(chosen)) and 1 <= int(chosen) <= len(names):
        return names[int(chosen) - 1]
    close = _checks.suggestion(chosen, names)
    raise InputError(f"there is no sheet {chosen!r} among {some(names, 12)}{close}")


def _key(name: str) -> str:
    return name.strip().casefold()


def _rows_and_merges(sheet: Any) -> tuple[Iterable[Row], list[Merge]]:
    if sheet.end is None:
        return [], []
    _limits.check_shape(sheet.end[0] + 1, sheet.end[1] + 1, _limits.SHEET_CELLS)
    return sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges or []


def _without_long_gaps(rows: Iterable[Row], longest: int) -> Iterator[tuple[int, Row]]:
    """Each row with its index, but no more than ``longest`` blank ones in a run."""
    blank: list[tuple[int, Row]] = []
    for index, row in enumerate(rows):
        if row and row.count("") + row.count(None) < len(row):
            yield from (*blank, (index, row))
            blank = []
        elif len(blank) < longest:
            blank.append((index, ()))


def _columns_to_keep(rows: Collection[Row]) -> list[int]:
    """The columns that are not far into a run of blank ones. It is empty if all are kept."""
    width = max(map(len, rows), default=0)
    if width <= 2 * _limits.GLANCE:
        return []
    used = {place for row in rows for place, cell in enumerate(row) if cell not in ("", None)}
    near = {place + step for place in used | {0} for step in range(_limits.GLANCE)}
    kept = [place for place in range(width) if place in near]
    return kept if len(kept) < width else []
