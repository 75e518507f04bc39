"""One column of a table, and its cells as names, numbers or dates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flawcast.io._formats import parse
from flawcast.io._formats.grid import Cells, Split
from flawcast.io._formats.parse import Kind
from flawcast.io._table.headers import Header

Codes: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(eq=False)
class Column:
    """The cells under one header. Each distinct cell is interpreted once."""

    position: int
    header: Header
    group: Header
    """The role, unit or time that spans the column in the row above its header."""
    above: Header
    """Whatever spans it there."""
    split: Split
    as_typed: Callable[[], Split]
    """The cells as text, if they were converted to numbers while the file was split."""
    shown_units: Callable[[], list[str] | None]
    """The unit that a workbook's number format shows in each cell, if any does."""

    @cached_property
    def cells(self) -> Cells:
        """Every cell. For a few, `at` spares making them all."""
        return self.at(slice(None))

    def at(self, rows: Any) -> Cells:
        """The cells in some rows."""
        if isinstance(self.split, tuple):
            return self._labels[self.split[0][rows]]
        return self.split[rows]

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.split[0] if isinstance(self.split, tuple) else self.split)

    @property
    def name(self) -> str:
        """What the user calls it."""
        return self.header.text or str(self.position + 1)

    @property
    def is_plain(self) -> bool:
        """Whether the cells are numbers already."""
        return not isinstance(self.split, tuple) and self.split.dtype != object

    @cached_property
    def distinct(self) -> tuple[Codes, list[Any]]:
        """Each row's index into the distinct cells, and those."""
        if isinstance(self.split, tuple):
            return self.split
        codes, found = pd.factorize(self.cells)
        cells = found.tolist()
        if len(codes) and codes.min() < 0:
            codes[codes < 0] = len(cells)
            cells.append("")
        return codes, cells

    @cached_property
    def _labels(self) -> NDArray[np.object_]:
        return np.fromiter(self.distinct[1], dtype=object, count=len(self.distinct[1]))

    @cached_property
    def sample(self) -> list[Any]:
        """Some of the cells that hold more than a blank or a marker."""
        for cells in (self.at(slice(30)).tolist(), None):
            some = self.distinct[1][:200] if cells is None else cells
            if found := [c for c in some if parse.kind(c) in (Kind.VALUE, Kind.TEXT)]:
                return found
        return []

    @cached_property
    def holds_values(self) -> bool:
        """Whether most of what is there are numbers or dates."""
        values = sum(parse.kind(cell) is Kind.VALUE for cell in self.sample)
        return values > 0 and 2 * values >= len(self.sample)

    def where(self, test: Callable[[Any], Any]) -> Mask:
        """The rows whose cell passes a test."""
        codes, cells = self.distinct
        passes = np.array([bool(test(cell)) for cell in cells], dtype=bool)
        return passes[codes] if passes.any() else np.zeros(len(codes), dtype=bool)

    def blanks(self) -> Mask:
        """The rows in which nothing is written."""
        return np.isnan(self.cells) if self.is_plain else self.names.blanks()

    @cached_property
    def digest(self) -> str:
        """Every distinct cell between bars: a quick way to see that none holds some text."""
        try:
            return f"|{'|'.join(self.distinct[1])}|"
        except TypeError:
            return f" |{'|'.join(map(str, self.distinct[1]))}|"  # the space marks cells to convert

    @cached_property
    def names(self) -> "Names":
        """The cells as text, exactly as typed but for spaces at the ends."""
        typed = replace(self, split=self.as_typed()) if self.is_plain else self
        codes, cells = typed.distinct
        digest = typed.digest
        if digest.isascii() and np.frombuffer(digest.encode(), np.uint8).min() > ord(" "):
            return Names(codes, typed._labels, "||" not in digest)  # nothing to trim or normalise
        return Names.merged(codes, [parse.text(cell) for cell in cells])


@dataclass(frozen=True)
class Names:
    """A name for each row, as an index into the distinct names."""

    codes: Codes
    labels: NDArray[np.object_]
    is_filled: bool = False
    """Whether it is known already that no label is blank."""

    @classmethod
    def merged(cls, codes: Codes, labels: Sequence[str]) -> "Names":
        """Names from labels of which some may be equal."""
        new, distinct = pd.factorize(np.array(labels, dtype=object))
        return cls(new[codes], distinct)

    @classmethod
    def repeated(cls, label: str, size: int) -> "Names":
        """One name for every row."""
        return cls(np.zeros(size, dtype=np.intp), np.array([label], dtype=object))

    @classmethod
    def stacked(cls, parts: Sequence["Names"], places: Sequence[str] | None = None) -> "Names":
        """The names of several tables in turn, perhaps with each table's place before them."""
        labels: list[str] = []
        codes = []
        for part, place in zip(parts, places or [""] * len(parts), strict=True):
            codes.append(part.codes + len(labels))
            labels += [f"{place}/{label}" if place and label else label for label in part.labels]
        return cls.merged(np.concatenate(codes), labels)

    def joined(self, other: "Names") -> "Names":
        """Each row's two names as one."""
        size = len(other.labels)
        codes, pairs = _renumbered(self.codes * size + other.codes, len(self.labels) * size)
        first, second = pairs // size, other.labels[pairs % size]
        if not (self._has_blank or other._has_blank or "/" in "".join(other.labels)):
            return Names(codes, (self.labels + "/")[first] + second, True)  # all distinct
        both = zip(self.labels[first], second, strict=True)
        return Names.merged(codes, [f"{a}/{b}" if a and b else (b and a + b) or a for a, b in both])

    def __getitem__(self, rows: Any) -> "Names":
        return Names(self.codes[rows], self.labels, self.is_filled)

    def blanks(self) -> Mask:
        """The rows without a name."""
        if self._has_blank:
            return (self.labels == "")[self.codes]
        return np.zeros(len(self.codes), dtype=bool)

    @cached_property
    def _has_blank(self) -> bool:
        return not (self.is_filled or all(self.labels))

    def to_numpy(self) -> NDArray[np.object_]:
        """The name of each row."""
        return self.labels.take(self.codes)


def _renumbered(keys: Codes, count: int) -> tuple[Codes, Codes]:
    """Keys below ``count`` as indices into the distinct ones, in order of first appearance."""
    if count > 4 * len(keys):
        return pd.factorize(keys)
    first = np.full(count, len(keys))
    first[keys[::-1]] = np.arange(len(keys) - 1, -1, -1)
    distinct = keys[np.sort(first[first < len(keys)])]
    first[distinct] = np.arange(len(distinct))
    return first[keys], distinct
