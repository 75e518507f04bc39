"""Tables that are read as one: the sheets or files of a history. Their rows are counted on."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from flawcast._errors import InputError
from flawcast._result import FrozenDict
from flawcast.io._options import hint
from flawcast.io._source import Source, some
from flawcast.io._table.column import Mask
from flawcast.io._table.table import Table

_Found = TypeVar("_Found")


class Stack:
    """One table or several. What is noted here is of them all."""

    def __init__(self, tables: Sequence[Table], *, is_presumed: bool = False) -> None:
        self.tables = list(tables)
        self.is_presumed = is_presumed
        """Whether the sheets were taken together without the user's asking."""
        self.options, self.notes = tables[0].options, tables[0].notes
        self.warnings: list[str] = []
        self.starts = np.cumsum([0, *(len(table.live) for table in tables)])
        self.name = ", ".join(dict.fromkeys(table.name for table in tables))

    def each(self, read: Callable[..., _Found], *beside: Sequence[Any]) -> list[_Found]:
        """Applies a function to each table, and names the one in which an error lies."""
        found = []
        for table, *more in zip(self.tables, *beside, strict=True):
            try:
                found.append(read(table, *more))
            except InputError as error:
                raise InputError(table.about(str(error))) from None
        return found

    def places(self, rows: Any) -> str:
        """Some rows by number, for a message."""
        found = [
            f"{table.places(own)} of {table.label}" if table.label else table.places(own)
            for table, own in self._masks(rows)
        ]
        return "; ".join(found[:3])

    def refuse(self, role: str, rows: Any, problem: str) -> None:
        """Raises an error for the first of these rows, if there are any."""
        for table, own in self._masks(rows):
            if role in table.used:
                raise InputError(table.about(str(table.fault(table.used[role][0], own, problem))))
            raise InputError(table.about(f"{table.places(own)}: the {role} {problem}"))

    def skip(self, rows: Any, reason: str) -> None:
        """Takes rows out of play, and counts them."""
        for table, own in self._masks(rows):
            table.skip(own, reason)

    def column_name(self, role: str) -> str:
        """The header of the first column that has a role."""
        return next((t.used[role][0].name for t in self.tables if role in t.used), role)

    def unsure(self, reason: str) -> InputError:
        """The error for sheets that were presumed to be one history, and may not be."""
        return several_sheets([table.grid.sheet for table in self.tables], reason)

    def account(self, layout: str, unit: str | None, time_unit: str | None = None) -> Source:
        """What was read. It emits each warning."""
        self.tables[0].shared_warnings += [f"{self.name}: {text}" for text in self.warnings]
        parts = [table.account(layout, unit, time_unit) for table in self.tables]
        if len(parts) == 1:
            return parts[0]
        columns: dict[str, tuple[str, ...]] = {}
        for role, names in (item for part in parts for item in part.columns.items()):
            columns[role] = _once(columns.get(role, ()), names)
        return Source(
            name=self.name,
            format="; ".join(_once([part.format for part in parts])),
            layout=layout,
            columns=FrozenDict(columns),
            unused_columns=_once(*(part.unused_columns for part in parts)),
            unit=unit,
            time_unit=time_unit,
            rows_used=sum(part.rows_used for part in parts),
            rows_skipped=FrozenDict(sum((Counter(p.rows_skipped) for p in parts), Counter())),
            cells_skipped=FrozenDict(sum((Counter(p.cells_skipped) for p in parts), Counter())),
            notes=_once(*(part.notes for part in parts)),
            warnings=_once(*(part.warnings for part in parts)),
        )

    def _masks(self, rows: Any) -> Iterator[tuple[Table, Mask]]:
        """Each table that has some of these rows, and which."""
        chosen = np.zeros(self.starts[-1], dtype=bool)
        chosen[rows] = True
        for table, own in zip(self.tables, np.split(chosen, self.starts[1:-1]), strict=True):
            if own.any():
                yield table, own


def several_sheets(names: list[str], reason: str = "", *, can_join: bool = True) -> InputError:
    """The error for a workbook in which more than one sheet holds a table."""
    joined = f"Read them together with {hint('sheet', 'all')}, or choose" if can_join else "Choose"
    return InputError(
        f"ambiguous: sheets {some(names, 12)} could each hold the data{reason}. "
        f"{joined} one, such as {hint('sheet', names[0])}"
    )


def _once(*groups: Sequence[_Found]) -> tuple[_Found, ...]:
    return tuple(dict.fromkeys(item for group in groups for item in group))
