"""A table as results keep it: plain columns, each with a label and a style."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from flawcast import _format
from flawcast._result import FrozenDict, plain

if TYPE_CHECKING:
    import pandas as pd

_WORDY = ("text", "flag")
_INFINITIES = frozenset({math.inf, -math.inf})


@dataclass(frozen=True)
class Column:
    """How a column is shown. One that is not ``brief`` is in the workbook but not the report."""

    label: str
    style: str = "number"
    brief: bool = True

    @property
    def numeric(self) -> bool:
        return self.style not in _WORDY


@dataclass(frozen=True)
class Table:
    """The first column names the rows. None is a value that is not known."""

    title: str
    note: str
    columns: Mapping[str, Column]
    values: Mapping[str, tuple[Any, ...]]
    ranked: bool = False
    """Whether the rows that matter come first, so that the report may leave the rest out."""

    @classmethod
    def of(
        cls,
        frame: "pd.DataFrame",
        title: str,
        columns: Mapping[str, Column],
        note: str = "",
        ranked: bool = False,
    ) -> "Table":
        """Those of ``columns`` that the frame or its index has."""
        frame = frame.reset_index()
        present = {key: column for key, column in columns.items() if key in frame}
        values = {key: _cells(frame[key], column) for key, column in present.items()}
        return cls(title, note, FrozenDict(present), FrozenDict(values), ranked)

    @classmethod
    def of_text(cls, labels: Sequence[str], rows: Iterable[Sequence[Any]]) -> "Table":
        """Rows of text under these labels."""
        rows = list(rows)
        values = {label: tuple(row[k] for row in rows) for k, label in enumerate(labels)}
        return cls("", "", {label: Column(label, "text") for label in labels}, values)

    def __len__(self) -> int:
        return len(next(iter(self.values.values()), ()))

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(
            {
                key: pd.Series(cells, dtype=float if self._has_gaps(key) else None)
                for key, cells in self.values.items()
            }
        )
        return frame.set_index(frame.columns[0])

    def to_dict(self) -> dict[str, Any]:
        """JSON has no infinity, so an endless life is the text ``"inf"``."""
        return {
            "title": self.title,
            "note": self.note,
            "ranked": self.ranked,
            "columns": {key: asdict(column) for key, column in self.columns.items()},
            "values": {key: _without_infinities(cells) for key, cells in self.values.items()},
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Table":
        columns = {
            key: Column(each["label"], each["style"], each["brief"])
            for key, each in data["columns"].items()
        }
        values = {
            key: tuple(
                float(x) if column.numeric and isinstance(x, str) else x
                for x in data["values"][key]
            )
            for key, column in columns.items()
        }
        return cls(
            data["title"], data["note"], FrozenDict(columns), FrozenDict(values), data["ranked"]
        )

    def _has_gaps(self, key: str) -> bool:
        return self.columns[key].numeric and None in self.values[key]


def _cells(series: "pd.Series[Any]", column: Column) -> tuple[Any, ...]:
    cells = series.tolist()
    if column.style == "text":
        return tuple(x if type(x) is str else _text(x) for x in cells)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf" and not series.hasnans:
        return tuple(cells)
    return tuple((x if x == x else None) if type(x) is float else plain(x) for x in cells)


def _text(value: Any) -> str | None:
    return None if value is None or value != value else _format.setting(value)


def _without_infinities(cells: tuple[Any, ...]) -> list[Any]:
    if _INFINITIES.isdisjoint(cells):
        return list(cells)
    return [str(x) if x in _INFINITIES else x for x in cells]
