"""How large a zipped workbook would be once it is opened, found before it is.

The workbook library takes memory for the whole rectangle around a sheet's cells, and gives each
cell its own copy of a text that the file holds only once.
"""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator
from typing import IO, TypeAlias
from xml.parsers import expat

from flawcast._errors import InputError
from flawcast.io import _limits

_CELL = re.compile(rb'[<:]c\s(?:[^<>]{0,200}\s)?r=["\']([A-Za-z]+)(\d+)[^<>]{0,200}(?<!/)>')
_SHARED_TEXT = re.compile(rb"<(?:\w{1,20}:)?si[\s/>]")
_USE_OF_TEXT = re.compile(rb'\st=["\']s["\'][^<>]{0,200}>\s{0,200}<(?:\w{1,20}:)?v>(\d{1,9})')
_SHORTEST_CELL = len('<c t="s"><v>0</v></c>')
_MERGE = re.compile(rb'mergeCell ref=["\']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})')
_BLOCK = 1 << 22
_SPARSE = 500_000
"""Cells from which a rectangle that is nearly all blank costs more than streaming the sheet."""

Merge: TypeAlias = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of a merged range's first cell, and of its last."""


def check_size(data: bytes, sheets: Collection[str]) -> dict[str, list[Merge]]:
    """Refuses a workbook whose ``sheets`` unpack, spread or repeat their text beyond the limits.

    Returns the merged ranges of each sheet that is nearly all blank, and so must be streamed.
    """
    sparse = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = _sheet_names(archive)
        parts = [p for p in archive.infolist() if names.get(p.filename) in (None, *sheets)]
        _limits.check(sum(part.file_size for part in parts), _limits.BYTES, "bytes when unpacked")
        lengths = _shared_lengths(archive)
        longest, cells, text = max(lengths, default=0), 0, 0
        for part in parts:
            if part.filename == "xl/workbook.bin":
                raise InputError("xlsb workbooks are not read: save it as xlsx")
            with archive.open(part) as stream:  # reading to the end proves the stated size
                if part.filename == "content.xml":
                    ods = _OdsExtent(stream)
                    extent, text = ods.cells, text + ods.text
                else:
                    extent = _xlsx_extent(stream)
            name = names.get(part.filename)
            where = "" if name is None else f", up to the last cell of sheet {name!r}"
            what = f"cells, counting the blank ones among them{where}"
            _limits.check(cells := cells + extent, _limits.SHEET_CELLS, what)
            if name is not None and extent > max(_SPARSE, part.file_size):
                sparse[name] = _merges(archive.read(part))
            if longest * part.file_size / _SHORTEST_CELL > _limits.BYTES / len(parts):
                with archive.open(part) as stream:
                    text += _xlsx_text(stream, lengths)
            _limits.check(text, _limits.BYTES, "bytes of text in its cells")
    return sparse


def visible_sheets(data: bytes) -> dict[str, bool]:
    """Whether each sheet of an xlsx workbook is visible. It is empty for other formats."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = _elements(archive, "xl/workbook.xml", "sheet")
    return {sheet.get("name", ""): sheet.get("state", "visible") == "visible" for sheet in sheets}


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """The name of the sheet in each part that holds exactly one."""
    targets = {
        link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/")
        for link in _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
        if link.get("Type", "").endswith("/worksheet")
    }
    sheets = _elements(archive, "xl/workbook.xml", "sheet")
    parts = [targets.get(sheet.get("id"), "") for sheet in sheets]
    uses = Counter(parts)
    return {p: s.get("name", "") for p, s in zip(parts, sheets, strict=True) if uses[p] == 1}


def _elements(archive: zipfile.ZipFile, part: str, tag: str) -> list[dict[str, str]]:
    """The attributes of each element with this tag, all without their namespaces."""
    found = []

    def enter(name: str, attributes: dict[str, str]) -> None:
        if name.rpartition(":")[2] == tag:
            found.append({key.rpartition(":")[2]: value for key, value in attributes.items()})

    if part in archive.namelist():
        _limits.check(archive.getinfo(part).file_size, _limits.BYTES, "bytes when unpacked")
        parser = expat.ParserCreate()
        parser.StartElementHandler = enter
        parser.Parse(archive.read(part), True)
    return found


def _merges(sheet: bytes) -> list[Merge]:
    return [
        ((int(top) - 1, _column_number(left) - 1), (int(bottom) - 1, _column_number(right) - 1))
        for left, top, right, bottom in _MERGE.findall(sheet)
    ]


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(reversed(letters[:9].upper())))


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """They overlap, so that no tag is missed where two meet."""
    tail = b""
    while block := stream.read(_BLOCK):
        yield tail + block
        tail = block[-500:]


def _shared_lengths(archive: zipfile.ZipFile) -> list[int]:
    """The size of each text that cells can refer to, with its markup."""
    for name in archive.namelist():
        if name.lower().endswith("sharedstrings.xml"):
            return list(map(len, _SHARED_TEXT.split(archive.read(name))[1:]))
    return []


def _xlsx_text(stream: IO[bytes], lengths: list[int]) -> int:
    uses = (int(found) for block in _blocks(stream) for found in _USE_OF_TEXT.findall(block))
    return sum(lengths[use] for use in uses if use < len(lengths))


def _xlsx_extent(stream: IO[bytes]) -> int:
    rows, columns = 0, 0
    for found in map(_CELL.findall, _blocks(stream)):
        columns = max([columns, *map(_column_number, {letters for letters, _ in found})])
        rows = max([rows, *(int(row) for _, row in found)])
    return rows * columns


class _OdsExtent:
    """The cells and the text of an OpenDocument file, in which a row, cell or space may repeat."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.cells = self.text = self._rows = self._columns = self._row = self._column = 0
        self._row_repeats = self._repeats = 1
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._enter, self._read
        parser.ParseFile(stream)
        self.cells += self._rows * self._columns

    def _read(self, text: str) -> None:
        self.text += len(text) * self._repeats * (not text.isspace())

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.cells += self._rows * self._columns
            self._rows = self._columns = self._row = 0
        elif tag == "table:table-row":
            self._row_repeats = abs(int(attributes.get("table:number-rows-repeated", 1)))
            self._row, self._column = self._row + self._row_repeats, 0
        elif tag.endswith("table-cell"):
            repeats = abs(int(attributes.get("table:number-columns-repeated", 1)))
            self._column += repeats
            self._repeats = 1
            if any(name.startswith("office:") for name in attributes):
                self._rows, self._columns = self._row, max(self._columns, self._column)
                self._repeats = repeats * self._row_repeats
                self._read(attributes.get("office:string-value", ""))
        elif tag == "text:s":
            self.text += abs(int(attributes.get("text:c", 1))) * self._repeats
