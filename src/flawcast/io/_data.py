"""What the readers' results share."""

from typing import Any

from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning
from flawcast.io._source import Source


class Data(Result):
    """Base of the dataclasses that hold what a file said. The summary is the reader's account."""

    source: Source

    @property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """What looked wrong in the file."""
        return self.source.warnings

    def to_dict(self) -> dict[str, Any]:
        """The data and the account of them, as plain data.

        Returns:
            Each field by name.
        """
        return plain(vars(self))
