"""The results of several studies, or of a sweep of one."""

import os
import re
from collections.abc import Iterator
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
    """Each study's `Results`, in the order in which they were given. It can be indexed."""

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
            for doubt in results.warnings:
                found.setdefault((type(doubt), str(doubt)), []).append(place)
        return tuple(
            kind(f"stud{'ies' if places[1:] else 'y'} {_format.listing(places)}: {words}")
            for (kind, words), places in found.items()
        )

    def table(self) -> "pd.DataFrame":
        """A row a study: whether it ran, what the sweep set, and each analysis's headline."""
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
        """Writes each study in a numbered folder, and ``index.html`` and ``fleet.xlsx`` beside."""
        from flawcast._report import page as _report
        from flawcast._report import workbook as _workbook

        top = _files.path_of("the folder", folder)
        written = [
            path
            for name, results in zip(self._folders, self, strict=True)
            for path in results.write(top / name)
        ]
        contents = {"index.html": _report.of_fleet(self), "fleet.xlsx": _workbook.of_fleet(self)}
        return (*_files.write_files(top, contents), *written)

    def to_dict(self) -> dict[str, Any]:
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
