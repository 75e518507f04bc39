"""The reader's account of a file."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from flawcast._format import counted
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning


def some(items: Any, most: int = 6) -> str:
    """The first few of ``items``, for a message."""
    shown = [repr(item[:60]) if isinstance(item, str) else str(item) for item in items[:most]]
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(shown) + more


@dataclass(frozen=True, repr=False, eq=False)
class Source(Result):
    """What was read from where, what was left out, and why. The readers make it.

    Args:
        name: The name of the file, or of each file.
        format: Its format, such as the encoding and delimiter, or the sheet.
        layout: How the table is laid out.
        columns: The headers of the columns that were used, by role.
        unused_columns: The headers of the others.
        unit: The unit of length of the result.
        time_unit: Its unit of time.
        rows_used: How many rows were read.
        rows_skipped: How many rows below the header were left out, by reason.
        cells_skipped: The same for single cells, where a row holds several values.
        notes: Each conversion, rule and assumption that was applied.
        warnings: What looked wrong.
    """

    name: str
    format: str
    layout: str
    columns: Mapping[str, tuple[str, ...]]
    unused_columns: tuple[str, ...]
    unit: str | None
    time_unit: str | None
    rows_used: int
    rows_skipped: Mapping[str, int]
    cells_skipped: Mapping[str, int]
    notes: tuple[str, ...]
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
        """The account as plain data.

        Returns:
            Each field by name.
        """
        return {item.name: plain(getattr(self, item.name)) for item in fields(self)}
