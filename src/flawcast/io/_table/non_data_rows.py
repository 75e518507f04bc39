"""Rows below the header that are not data. A row with a damaged number must not pass for one."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from flawcast.io import _limits
from flawcast.io._formats import parse
from flawcast.io._formats.grid import Row, count_values, filled, glance
from flawcast.io._formats.parse import Kind
from flawcast.io._table.column import Column, Mask
from flawcast.io._table.headers import shape

NOTES, TOTALS, EMPTY = "notes below the table", "totals", "empty"
OTHER_HEADER = "another header"
_TOTAL = re.compile(
    r"(?i)((grand |sub-? ?)?totals?( .{1,30})?|.{1,30} (sub-?)?total|summe|gesamt|合計"
    r"|(overall )?(sum|average|avg|mean|median|min|minimum|max|maximum|count|std|stdev"
    r"|(std|st|standard)\.? dev(iation)?)\.?( (thickness|depth|reading|value|wall))?):?"
)
_NOTE = re.compile(
    r"(?i)(#|\*+|†)(?! ?[\d.,]+$)|n ?=|//|`{3}|\(\d+ rows|[^\W\d][^:\d]{1,40}:(?!\S)"
    r"|(notes?|n\.?b|remarks?|comments?|legend|source|end of|page \d+|\w+ed (by|on))\b"
)
_RULE = re.compile(r"[-=_+:| ]+")


def find(
    columns: Sequence[Column], header: Row, row_at: Callable[[int], Row]
) -> tuple[dict[int, str], list[int]]:
    """The rows that are not data, each with its reason, and those of them that end the table."""
    if not columns:
        return {}, []
    numeric = [column for column in columns[: _limits.GLANCE] if column.holds_values]
    odd = _without_values(numeric, columns[0].size)
    reasons: dict[int, str] = {}
    for column in (column for column in columns[:2] if not column.is_plain):
        name = header[column.position] if column.position < len(header) else ""
        if name != "" and f"|{name}|" in column.digest:
            odd |= (again := column.cells == name)
            if count_values(header) > 1 and parse.kind(name) is Kind.TEXT and again.sum() < 50:
                rows = [row for row in np.flatnonzero(again).tolist() if column.position == 0]
                reasons |= dict.fromkeys(rows, OTHER_HEADER)
        if column.position == 0 and _mentions_total(column.digest):
            reasons |= dict.fromkeys(np.flatnonzero(column.where(is_total)).tolist(), TOTALS)
    reasons |= {r: why for r in odd.nonzero()[0].tolist() if (why := _inside(row_at(r), header))}
    end = columns[0].size
    while reasons.get(end - 1) == EMPTY:
        end -= 1
    tail = range(max(end - max(_limits.HEAD * 10 // max(len(columns), 10), 10), 0), end)
    found = _footer(list(map(row_at, tail)), [column.position for column in numeric])
    return reasons | {tail[place]: why for place, why in found.items()}, [tail[p] for p in found]


def _without_values(numeric: list[Column], size: int) -> Mask:
    """The rows with no number or date. Only these few need a close look."""
    odd = np.ones(size, dtype=bool)
    for column in sorted(numeric, key=lambda column: not column.is_plain):
        if odd.any() and column.is_plain:
            odd &= np.isnan(column.cells)
        elif odd.any():
            codes, cells = column.distinct
            kinds = {code: parse.kind(cells[code]) for code in np.unique(codes[odd]).tolist()}
            odd &= ~np.isin(codes, [code for code, kind in kinds.items() if kind is Kind.VALUE])
    return odd


def _inside(row: Row, header: Row) -> str | None:
    """Why a row anywhere in the table is no part of it, if it is not."""
    texts = [parse.text(cell) for cell in filled(row)]
    if not texts:
        return EMPTY
    if all(map(_RULE.fullmatch, texts)) and len("".join(texts)) > 2:
        return "ruled line"
    if texts == [parse.text(cell) for cell in filled(header)]:
        return "repeated header"
    words = [text for text in texts[: _limits.GLANCE] if parse.kind(text) is Kind.TEXT]
    if words[:1] == texts[:1] and _NOTE.match(texts[0]) and not count_values(row):
        return "notes"
    return None


def _mentions_total(text: str) -> bool:
    """A quick look at many cells: whether any may label a total between the rows of data."""
    text = text.lower()
    return any(word in text for word in ("total", "average", "mean"))


def is_total(cell: object) -> bool:
    """Whether a cell labels a row of totals or statistics."""
    return isinstance(cell, str) and _TOTAL.fullmatch(cell.strip()) is not None


def _footer(rows: Sequence[Row], numeric: Sequence[int]) -> dict[int, str]:
    """Which of a table's last rows are totals and notes, by index."""
    numeric = numeric[: _limits.GLANCE]
    counts = [count_values([row[place] for place in numeric]) for row in rows]
    labels = [_label(row) for row in rows]
    full = max(min(max(counts, default=0), 2), 1)
    # Names such as "#3 elbow" look like notes, but then the first rows have them too.
    odd_names = any(n and _NOTE.match(label) for n, label in zip(counts[:2], labels, strict=False))
    found, end = {}, len(rows)
    while end:
        label = labels[end - 1]
        if is_total(label) and label not in labels[: end - 1]:
            found[end - 1] = TOTALS
        elif counts[end - 1] >= full:
            is_note = label.endswith(":") or (full == 1 and _is_note(label))
            if odd_names or not is_note:
                break
        end -= 1
    names = [label for label, count in zip(labels[:end], counts, strict=False) if count]
    longest = max((len(name.split()) for name in names), default=1)
    in_notes = after_gap = False
    for place in range(end, len(rows)):
        row, label = rows[place], labels[place]
        if place in found or not filled(row):
            after_gap, in_notes = True, in_notes or place in found
            continue
        first = next(column for column, cell in enumerate(row) if parse.text(cell))
        if parse.kind(row[first]) is not Kind.TEXT:
            is_note = in_notes and not counts[place]
        elif _is_note(label) and not (odd_names and counts[place]):
            is_note = True
        elif counts[place]:
            is_apart = (in_notes and after_gap) or len(label.split()) > longest + 2
            is_note = is_apart and shape(label) not in map(shape, names)
        else:
            is_note = in_notes or _is_prose(label, longest, first in numeric, after_gap)
        if is_note:
            found[place] = NOTES
        in_notes = is_note
    return found


def _label(row: Row) -> str:
    """A row's first text."""
    cells = glance(row)
    return next((parse.text(cell) for cell in cells if parse.kind(cell) is Kind.TEXT), "")


def _is_note(label: str) -> bool:
    return _NOTE.match(label) is not None


def _is_prose(text: str, longest_name: int, among_numbers: bool, is_set_off: bool) -> bool:
    """Whether text is too wordy to be a name, or a number with a word beside it."""
    words = len(text.split())
    if not among_numbers:
        return words > longest_name + (not is_set_off)
    has_digit = any(character.isdigit() for character in text)
    return words > 3 if has_digit else words > 2 or is_set_off
