"""How large a zipped workbook would be once it is opened, found before it is.

The workbook library takes memory for the whole rectangle around a sheet's cells, and gives each
cell its own copy of a text that the file holds only once.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.parsers import expat

from flawcast._errors import InputError
from flawcast.io import _limits

_CELL = re.compile(rb'[<:]c\s(?:[^<>]{0,200}\s)?r=["\']([A-Za-z]+)(\d+)[^<>]{0,200}(?<!/)>')
_SHARED_TEXT = re.compile(rb"<(?:\w{1,20}:)?si[\s/>]")
_USE_OF_TEXT = re.compile(rb'\st=["\']s["\'][^<>]{0,200}>\s{0,200}<(?:\w{1,20}:)?v>(\d{1,9})')
_SHORTEST_CELL = len('<c t="s"><v>0</v></c>')
_BLOCK = 1 << 22


def check_size(data: bytes) -> None:
    """Refuses a workbook that unpacks, spreads its cells or repeats its text beyond the limits."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        _limits.check(sum(part.file_size for part in parts), _limits.BYTES, "bytes when unpacked")
        lengths = _shared_lengths(archive)
        longest, cells, text = max(lengths, default=0), 0, 0
        for part in parts:
            if part.filename == "xl/workbook.bin":
                raise InputError("xlsb workbooks are not read: save it as xlsx")
            with archive.open(part) as stream:  # reading to the end proves the stated size
                if part.filename == "content.xml":
                    extent = _OdsExtent(stream)
                    cells, text = cells + extent.cells, text + extent.text
                else:
                    cells += _xlsx_extent(stream)
            _limits.check(cells, _limits.SHEET_CELLS, "cells, counting the blank ones among them")
            if longest * part.file_size / _SHORTEST_CELL > _limits.BYTES / len(parts):
                with archive.open(part) as stream:
                    text += _xlsx_text(stream, lengths)
            _limits.check(text, _limits.BYTES, "bytes of text in its cells")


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
        for letters in {letters for letters, _ in found}:
            digits = enumerate(reversed(letters[:9].upper()))
            columns = max(columns, sum((code - 64) * 26**power for power, code in digits))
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
