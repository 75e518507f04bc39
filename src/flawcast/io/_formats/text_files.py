"""Text files to grids."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np

from flawcast._core import text as kernels
from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import aligned, parse
from flawcast.io._formats.encoding import to_utf8
from flawcast.io._formats.grid import Grid, Split
from flawcast.io._options import Options, hint

LARGE = 200_000
"""Bytes from which the core splits the body of a file, and converts its plain numbers."""
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NONE = "\x1f"
"""Stands for the delimiter of a single column, since no text has it."""
_SAMPLE = 200_000
_SKIP, _TEXT, _NUMBER = range(3)  # flawcast::text::Kind


def grid(data: bytes, options: Options) -> Grid:
    """The cells of a text file, whatever its encoding, line ends and delimiter."""
    data, encoding, warnings = to_utf8(data, options.encoding)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))) + 1
    _limits.check(lines, _limits.ROWS, "rows")
    declared = re.match(rb'"?sep=([\t;|,])', data, re.IGNORECASE)
    delimiter = options.delimiter or (declared[1].decode() if declared else _sniff(data, options))
    data = _with_header_over_row_names(data, delimiter)
    apart = f"delimited by {_NAMES.get(delimiter, repr(delimiter))}" if delimiter else "one column"
    description = f"{encoding} text, {apart}"
    if delimiter == " ":
        found = Grid(aligned.split(data.decode().split("\n")), description)
    else:
        found = _Delimited(data, delimiter or _NONE, lines, description, options)
    found.delimiter, found.warnings = delimiter, warnings
    return found


def _sniff(data: bytes, options: Options) -> str:
    """The delimiter that sets values apart on most lines. It is empty for a single column."""
    above = max((options.header_row or 0) - 1, 0)
    body = data.split(b"\n", above)[-1].strip() if above else b""
    sample = (body or data)[:_SAMPLE].decode(errors="ignore").split("\n")[: _limits.HEAD]
    lines = [line[:2000] for line in sample if line.strip()]
    lines = lines[:20] + lines[20:][-20:]
    return max(("\t", ";", "|", ",", "", " "), key=lambda mark: _score(lines, mark))


def _with_header_over_row_names(data: bytes, mark: str) -> bytes:
    """Adds the header that R's ``write.table`` leaves out over its column of row names."""
    lines = data[:20_000].decode(errors="ignore").split("\n")[:21]
    lines = lines if len(data) <= 20_000 else lines[:-1]
    if not mark or len(lines) < 2 or not lines[0]:
        return data
    is_quoted = all(line.startswith('"') for line in lines if line)
    header, *rows = (next(csv.reader([line], delimiter=mark)) for line in lines)
    rows = [row for row in rows if row]
    if not (rows and all(header) and all(len(r) == len(header) + 1 and r[-1] for r in rows)):
        return data
    names = [row[0] for row in rows]
    is_counter = names == [str(n + 1) for n in range(len(rows))] != ["1"]
    # Where commas are the delimiter, a decimal comma also gives one cell too many.
    is_written_by_r = is_quoted and lines[0].count('"') == 2 * len(header) > 2
    if (is_counter and (is_written_by_r or mark == "\t")) or (is_written_by_r and mark != ","):
        return b'" "' + mark.encode() + data
    return data


def _score(lines: list[str], mark: str) -> float:
    """The number of lines on which the delimiter sets a value apart, less if it is in doubt."""
    if mark == " ":
        rows = [line.split() for line in lines if ", " not in line]
    else:
        rows = [next(csv.reader([line], delimiter=mark or _NONE)) for line in lines]
    valued = [any(parse.kind(cell) is parse.Kind.VALUE for cell in row[:12]) for row in rows]
    if not mark:
        return sum(valued) or 0.01
    widths = [len(row) for row, is_data in zip(rows, valued, strict=True) if is_data and row[1:]]
    if not widths:  # perhaps a header alone
        return 0.02 * (mark != " " and any(row[1:] for row in rows[-1:]))
    if mark == " ":  # the last resort, since any other delimiter may have spaces around it
        return 0.4 * len(widths)
    if mark == ",":  # 1,25 is two cells only under a header of two names
        usual = Counter(widths).most_common(1)[0][0]
        first = next(n for n, row in enumerate(rows) if valued[n] and len(row) == usual)
        if not any(row[1:] for row in rows[max(first - 1, 0) : first]) and not any(
            parse.kind(cell) is parse.Kind.TEXT and " " not in cell for cell in rows[first]
        ):
            return 0.3 * len(widths)
    return len(widths)


class _Delimited(Grid):
    """A file whose head is split at once, and its body when the columns' kinds are known."""

    def __init__(self, data: bytes, mark: str, lines: int, name: str, options: Options) -> None:
        self._data, self._mark, self._lines = data, mark, lines
        if len(data) > min(_limits.CELLS, lines * _limits.COLUMNS):
            marks = data.count(mark.encode())
            _limits.check(marks, _limits.CELLS, "cells")
            _limits.check(marks / lines, _limits.COLUMNS, "columns")
        self._offsets = [0]
        stream, head = io.BytesIO(data), []
        for row in islice(self._records(stream), _limits.HEAD + (options.header_row or 0)):
            head.append(row)
            self._offsets.append(stream.tell())
        self._width = max(map(len, head), default=0)
        _limits.check_shape(lines, self._width)
        super().__init__(head, name)

    def columns(self, start: int, numeric: Collection[int], mark: str | None) -> list[Split]:
        if len(self._data) >= LARGE and self._width:
            plain = numeric if mark and mark != self._mark else ()
            kinds = [_NUMBER if place in plain else _TEXT for place in range(self._width)]
            if (columns := self._split(start, kinds, mark)) is not None:
                return columns
        rows = list(self._records(io.BytesIO(self._data)))
        return Grid(rows, self.description).columns(start, numeric, mark)

    def as_typed(self, start: int, position: int, cells: Split) -> Split:
        kinds = [_TEXT if place == position else _SKIP for place in range(self._width)]
        columns = self._split(start, kinds, None)
        return columns[0] if columns else cells

    def _split(self, start: int, kinds: list[int], mark: str | None) -> list[Split] | None:
        """The body's columns, unless its rows or quotation marks need a closer look."""
        first = self._offsets[min(start, len(self.rows))]
        return kernels.split(self._data, first, self._lines, self._mark, mark or ".", kinds)

    def _records(self, stream: io.BytesIO) -> Iterator[list[str]]:
        reader = csv.reader(map(bytes.decode, stream), delimiter=self._mark, skipinitialspace=True)
        line = 1
        try:
            for row in reader:
                if reader.line_num > line and _swallows_rows(row, self._mark):
                    raise csv.Error
                line = reader.line_num + 1
                yield row
        except csv.Error:
            raise InputError(
                f"line {line} has a quotation mark that is not closed, or a cell that never ends. "
                f"Mend it, or set the delimiter, such as {hint('delimiter', ';')}"
            ) from None


def _swallows_rows(row: list[str], mark: str) -> bool:
    """Whether a cell of several lines holds what look like rows of the table."""
    inner = (line.split(mark) for cell in row for line in cell.split("\n")[1:])
    return any(len(cells) >= len(row) and any(map(parse.number, cells)) for cells in inner)
