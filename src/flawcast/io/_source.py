"""The reader's account of a file."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning


def counted(count: int, noun: str) -> str:
    """``"1 row"`` or ``"1,200 rows"``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(items: Any, most: int = 6) -> str:
    """The first few of ``items``, for a message."""
    shown = [repr(item[:60]) if isinstance(item, str) else str(item) for item in items[:most]]
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(shown) + more


@dataclass(frozen=True, repr=False, eq=False)
class Source(Result):
    """What was read from where, what was left out, and why."""

    name: str
    format: str
    layout: str
    columns: Mapping[str, tuple[str, ...]]
    """The headers of the columns that were used, by role."""
    unused_columns: tuple[str, ...]
    unit: str | None
    time_unit: str | None
    rows_used: int
    rows_skipped: Mapping[str, int]
    """How many rows below the header were left out, by reason."""
    cells_skipped: Mapping[str, int]
    """The same for single cells, where a row holds several values."""
    notes: tuple[str, ...]
    """Each conversion, rule and assumption that was applied."""
    warnings: tuple[FlawcastWarning, ...] = ()

    def _lines(self) -> list[str]:
        roles = "; ".join(f"{role} = {some(names, 4)}" for role, names in self.columns.items())
        units = [self.unit or "length not stated"]
        units += [f"time in {self.time_unit}"] if self.time_unit else []
        skipped = [f"{counted(n, 'row')} ({why})" for why, n in self.rows_skipped.items()]
        skipped += [f"{counted(n, 'cell')} ({why})" for why, n in self.cells_skipped.items()]
        return [
            f"Read {counted(self.rows_used, 'row')} of {self.name} ({self.format}), {self.layout}.",
            f"  Columns: {roles}",
            *([f"  Not used: {some(self.unused_columns)}"] if self.unused_columns else []),
            f"  Units: {', '.join(units)}",
            f"  Skipped: {', '.join(skipped) or 'nothing'}",
            *(f"  {note}" for note in self.notes),
        ]

    def to_dict(self) -> dict[str, Any]:
        """The account as plain data."""
        return {item.name: plain(getattr(self, item.name)) for item in fields(self)}
