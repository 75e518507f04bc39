"""The results of several studies, or of a sweep of one."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flawcast import _format
from flawcast._report import LEVELS, Column, Table
from flawcast._result import Result
from flawcast._warnings import FlawcastWarning
from flawcast.study import _files
from flawcast.study._results import Results

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Fleet(Result):
    """Each study's `Results`, in the order in which they were given. It can be indexed.

    Args:
        studies: The results of each study.
    """

    studies: tuple[Results, ...]

    def __getitem__(self, place: int) -> Results:
        return self.studies[place]

    def __iter__(self) -> Iterator[Results]:
        return iter(self.studies)

    def __len__(self) -> int:
        return len(self.studies)

    @property
    def ok(self) -> bool:
        """Whether every analysis of every study ran."""
        return all(results.ok for results in self)

    @property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """Each distinct warning once, after the numbers of the studies that gave it."""
        found: dict[tuple[type[FlawcastWarning], str], list[int]] = {}
        for place, results in enumerate(self, 1):
            for warning in results.warnings:
                found.setdefault((type(warning), str(warning)), []).append(place)
        return tuple(
            kind(f"stud{'ies' if places[1:] else 'y'} {_format.listing(places)}: {words}")
            for (kind, words), places in found.items()
        )

    def table(self) -> "pd.DataFrame":
        """The studies side by side.

        Returns:
            One row per study: whether it ran, what the sweep set, and each analysis's headline.
        """
        import pandas as pd

        rows = [
            {"study": folder, "title": results.title, "ok": results.ok}
            | {"level": results._level}
            | {"warnings": len(results.warnings), **results.study.get("changes", {})}
            | {
                f"{name}:{key}": value
                for name, analysis in results.analyses.items()
                for key, value in analysis.headline.items()
            }
            for folder, results in zip(self._folders, self, strict=True)
        ]
        return pd.DataFrame(rows).set_index("study")

    def write(self, folder: str | os.PathLike[str]) -> tuple[Path, ...]:
        """Writes each study in a numbered folder, and ``index.html`` and ``fleet.xlsx`` beside.

        Each file is written even if another cannot be, and an ``OSError`` then names that one. The
        index links only to reports that this call wrote.

        Args:
            folder: Where to write. It is made if need be.

        Returns:
            The paths of the index, the fleet's workbook and each study's files.
        """
        top, problems = _files.path_of("the folder", folder), []
        written: list[Path] = []
        with suppress(OSError):  # an earlier index must not outlive the reports that it describes
            (top / "index.html").unlink()

        def attempt(into: Path, contents: Mapping[str, Callable[[], bytes]]) -> tuple[Path, ...]:
            try:
                return _files.write_files(into, contents)
            except OSError as error:
                problems.append(str(error))
                return getattr(error, "written", ())

        reports = []
        for name, results in zip(self._folders, self, strict=True):
            written += (own := attempt(top / name, results._outputs()))
            reports.append(f"{name}/report.html" if top / name / "report.html" in own else None)
        contents = {"index.html": lambda: self._index(reports), "fleet.xlsx": self._workbook}
        written[:0] = attempt(top, contents)
        if problems:
            raise OSError("; ".join(problems))
        return tuple(written)

    def _index(self, reports: list[str | None]) -> bytes:
        from flawcast._report.page import page

        return page("fleet.html", fleet=self, reports=reports)

    def _workbook(self) -> bytes:
        from flawcast._report.workbook import workbook

        return workbook([("", "Studies", self._table)])

    def to_dict(self) -> dict[str, Any]:
        """The results of every study.

        Returns:
            Plain data that is valid strict JSON.
        """
        return {"ok": self.ok, "studies": [results.to_dict() for results in self]}

    @property
    def _folders(self) -> list[str]:
        width = max(len(str(len(self))), 2)
        words = (re.sub(r"\W+", "-", results.title[:40].lower()) for results in self)
        return [f"{n:0{width}}-{word.strip('-')}".rstrip("-") for n, word in enumerate(words, 1)]

    @property
    def _table(self) -> Table:
        frame = self.table()
        frame["level"] = frame["level"].map(LEVELS)
        columns = {
            "study": Column("Study", "text"),
            "title": Column("Title", "text"),
            "ok": Column("Complete", "flag"),
            "level": Column("Most pressing", "text"),
            "warnings": Column("Warnings", "integer"),
        }
        for key in frame.columns.difference(list(columns), sort=False):
            columns[key] = Column(key, "exact" if frame[key].dtype.kind in "if" else "text")
        return Table.of(frame, "Studies", columns)

    @property
    def _verdict(self) -> str:
        failed = sum(not results.ok for results in self)
        if failed:
            return f"INCOMPLETE: {failed:,} of {len(self):,} studies failed in whole or in part."
        return f"{len(self):,} of {len(self):,} studies ran."

    def _lines(self) -> list[str]:
        lines = [self._verdict]
        for place, results in enumerate(self, 1):
            lines.append(f"{place:>3}  {results._label}. {results._verdict}")
            lines += [f"     {analysis._lines()[0]}" for analysis in results._failed]
        return lines
