"""Text whose columns are set apart by spaces. A blank cell shows only by where the others stand."""

import re
from bisect import bisect_right
from collections import Counter
from itertools import takewhile
from typing import TypeAlias

from flawcast import _units
from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import parse

Spans: TypeAlias = list[tuple[int, int]]
_WORD = re.compile(r'"[^"]{1,200}"|\S+(?: [(\[][^()\[\]]{1,40}[)\]])?')


def split(lines: list[str]) -> list[list[str]]:
    """The cells of each line: one to a word if all rows agree, and otherwise by position."""
    lines = [line.expandtabs().rstrip() for line in lines]
    if lines and re.match(r"# ?\w", lines[0]):  # the header as NumPy writes it
        lines[0] = " " + lines[0][1:]
    _limits.check(sum(line.count(" ") for line in lines) / 10, _limits.CELLS, "cells")
    spans = [_words(line) for line in lines]
    rows = [[line[a:b].strip('"') for a, b in s] for line, s in zip(lines, spans, strict=True)]
    data = [place for place, row in enumerate(rows) if _is_data(row)]
    if not data:
        return [re.split(r" {2,}", line.strip()) for line in lines]
    usual = Counter(len(rows[place]) for place in data).most_common(1)[0][0]
    first = next(place for place in data if len(rows[place]) == usual)
    while first - 1 in data[: _limits.HEAD]:
        first -= 1
    data = [place for place in data if place >= first]
    above = [place for place in range(first) if re.search(r"\w", lines[place])][-1:]
    if above and not lines[above[0] + 1] and len(rows[above[0]]) > usual:  # it is a title
        above = []
    table = above + data
    joined = list(map(_with_whole_name, rows))
    by_gaps = [re.split(r" {2,}", line.strip()) for line in lines]
    for tried in (rows, by_gaps, joined) if above else (joined, by_gaps, rows):
        if len({len(tried[place]) for place in table}) == 1 < (width := len(tried[data[0]])):
            titles = [r if len(r) == width else [" ".join(r)] for r in tried[: table[0]]]
            return titles + tried[table[0] :]
    for place in above:
        spans[place] = _phrases(lines[place]) or spans[place]
    bands = _bands([span for place in table for span in spans[place]])
    if above:  # a band without a header is the rest of a name or remark
        bands = _join_unnamed(bands, spans[above[0]])
    placed = [_place(line, words, bands) for line, words in zip(lines, spans, strict=True)]
    if len(bands) > 1 and not any(_is_crowded(cell) for place in data for cell in placed[place]):
        return placed
    odd = next((place for place in (*data, *above) if len(rows[place]) != usual), None)
    if odd is None or lines[odd].lstrip().startswith("#"):
        return rows
    raise InputError(
        f"line {odd + 1} has {len(rows[odd])} cells where most have {usual}, and the columns do "
        "not line up, so it is unclear which is which. Put N/A in blank cells, or save as CSV"
    )


def _with_whole_name(row: list[str]) -> list[str]:
    """A row whose first words, as in "Pipe A", are one cell."""
    words = list(takewhile(lambda cell: parse.kind(cell) is parse.Kind.TEXT, row))
    return [" ".join(words), *row[len(words) :]] if 1 < len(words) < len(row) else row


def _words(line: str) -> Spans:
    """Where the words are. A unit belongs to the word before it."""
    spans: Spans = []
    for found in _WORD.finditer(line):
        is_unit = found[0] in _units.MILLIMETRES or found[0] == _units.PERCENT
        if is_unit and spans and found.start() == spans[-1][1] + 1:
            spans[-1] = (spans[-1][0], found.end())
        else:
            spans.append(found.span())
    return spans


def _phrases(line: str) -> Spans:
    """Where the headers are, if wider gaps than one space separate them."""
    found = [phrase.span() for phrase in re.finditer(r"\S+(?: \S+)*", line)]
    return found if len(found) > 1 else []


def _is_data(row: list[str]) -> bool:
    """Whether a line has enough values not to be a title or a note."""
    if not row or row[0].endswith(":") or row[0] in ("#", "*"):
        return False
    values = sum(parse.kind(cell) is parse.Kind.VALUE for cell in row[:12])
    return values > 1 or (values == 1 and len(row) <= 4)


def _is_crowded(cell: str) -> bool:
    words = cell.split()
    if len(words) < 2 or parse.kind(cell) is parse.Kind.VALUE:
        return False
    return all(parse.kind(word) is not parse.Kind.TEXT for word in words[-2:])


def _bands(spans: Spans) -> Spans:
    """The stretches of a line that some word covers."""
    bands: Spans = []
    for start, end in sorted(set(spans)):
        if bands and start <= bands[-1][1]:
            bands[-1] = (bands[-1][0], max(end, bands[-1][1]))
        else:
            bands.append((start, end))
    return bands


def _place(line: str, words: Spans, bands: Spans) -> list[str]:
    cells = [""] * len(bands)
    for start, end in words:
        band = _band(bands, end)
        cells[band] = f"{cells[band]} {line[start:end]}".strip(' "')
    return cells


def _join_unnamed(bands: Spans, names: Spans) -> Spans:
    named = {_band(bands, end) for _, end in names}
    joined = bands[:1]
    for place, (start, end) in enumerate(bands[1:], start=1):
        if place in named:
            joined.append((start, end))
        else:
            joined[-1] = (joined[-1][0], end)
    return joined


def _band(bands: Spans, end: int) -> int:
    """The band in which a word ends."""
    return max(bisect_right(bands, end - 1, key=lambda span: span[0]) - 1, 0)
