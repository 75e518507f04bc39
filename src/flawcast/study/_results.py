"""The results of a study, and the file that keeps them."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flawcast import _checks, _format
from flawcast._analyses import KINDS
from flawcast._analyses.builder import read_file
from flawcast._errors import InputError
from flawcast._report import LEVELS, Analysis, Decision, Table, frozen, strict_json
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning
from flawcast.study import _files

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
"""Of ``results.json``. Keys may be added within a format, but none removed or given a new sense."""
_KIND = "flawcast results"
_PLAIN = ("title", "error", "software", "study", "inputs")
_DECISION_LABELS = ("Analysis", "Level", "At risk", "When", "What to do")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Results(Result):
    """All that a study found. ``results["thinning.feeders"]`` is one `Analysis`.

    Args:
        title: The study's title.
        error: Why the study as a whole could not run, if it could not.
        software: The versions that computed it.
        study: The study file's name, hash and text, any ``changes`` to it, and its ``settings``.
        inputs: The name, size in bytes and SHA-256 hash of each data file.
        analyses: Each analysis, by its kind and name.
    """

    title: str
    error: str | None = None
    software: Mapping[str, str]
    study: Mapping[str, Any]
    inputs: tuple[Mapping[str, Any], ...] = ()
    analyses: Mapping[str, Analysis]

    def __post_init__(self) -> None:
        vars(self).update({name: frozen(value) for name, value in vars(self).items()})

    def __getitem__(self, name: str) -> Analysis:
        return self.analyses[_checks.choice("the analysis", name, self.analyses)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.analyses)

    @property
    def ok(self) -> bool:
        """Whether every analysis ran. It says nothing of what they found."""
        return self.error is None and not self._failed

    @property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """Every analysis's warnings, each after its title."""
        return tuple(
            type(warning)(f"{analysis.title}: {warning}")
            for analysis in self.analyses.values()
            for warning in analysis.warnings
        )

    def write(self, folder: str | os.PathLike[str]) -> tuple[Path, ...]:
        """Writes ``report.html``, ``results.json`` and ``tables.xlsx``.

        Each is written even if another cannot be, and an ``OSError`` then names that one. The JSON
        holds no figures, so a report from loaded results has none.

        Args:
            folder: Where to write. It is made if need be.

        Returns:
            The paths of the three files.
        """
        return _files.write_files(_files.path_of("the folder", folder), self._outputs())

    def _outputs(self) -> dict[str, Callable[[], bytes]]:
        """What makes each file."""
        return {
            "report.html": self._page,
            "results.json": lambda: strict_json.of_plain(self.to_dict(), indent=1) + b"\n",
            "tables.xlsx": self._workbook,
        }

    def _page(self) -> bytes:
        from flawcast._report.page import page

        settings = self.study.get("settings", {})
        return page("report.html", results=self, settings=settings, kinds=KINDS)

    def _workbook(self) -> bytes:
        """The decisions and warnings, a sheet for each table, and then the record."""
        from flawcast._report.workbook import workbook

        analyses = self.analyses.values()
        failures: list[Any] = [(self.title, self.error)] if self.error else []
        failures += [(each.title, each.error) for each in self._failed]
        decisions = [(title, "FAILED", error, "", "") for title, error in failures] + [
            (each.title, LEVELS[one.level], one.risk, one.when, one.action)
            for each, one in self._decisions
        ]
        warnings = [(a.title, type(w).__name__, str(w)) for a in analyses for w in a.warnings]
        assumed = [(a.title, *pair) for a in analyses for pair in a.assumptions.items()]
        return workbook(
            [
                ("", "Decisions", Table.of_text(_DECISION_LABELS, decisions)),
                ("", "Warnings", Table.of_text(("Analysis", "Category", "Warning"), warnings)),
                *((a.title, name, table) for a in analyses for name, table in a._tables.items()),
                ("", "Assumptions", Table.of_text(("Analysis", "Subject", "Assumption"), assumed)),
                ("", "Record", Table.of_text(("Item", "Value"), self._record())),
            ]
        )

    def _record(self) -> Iterator[tuple[str, str]]:
        yield "Study", self.title
        if self.study.get("settings", {}).get("simulated"):
            yield "Data", "Simulated: they come from no real plant."
        yield from ((key, _format.setting(x)) for key, x in self.study.get("changes", {}).items())
        yield from self.software.items()
        yield from ((f"Seed of {name}", str(each.seed)) for name, each in self.analyses.items())
        for file in (self.study, *self.inputs):
            if "sha256" in file:
                yield f"SHA-256 of {file['file']}", file["sha256"]

    def _notebook_table(self) -> "pd.DataFrame":
        rows = [(a.title, LEVELS[d.level], d.risk, d.when, d.action) for a, d in self._decisions]
        return Table.of_text(_DECISION_LABELS, rows).to_frame()

    def to_dict(self) -> dict[str, Any]:
        """What ``results.json`` holds. It has no clock time, so a repeated run gives the same.

        Returns:
            Plain data that is valid strict JSON.
        """
        return {
            "kind": _KIND,
            "format": FORMAT,
            "ok": self.ok,
            **{name: plain(getattr(self, name)) for name in _PLAIN},
            "analyses": {name: analysis.to_dict() for name, analysis in self.analyses.items()},
        }

    @property
    def _label(self) -> str:
        """The title, with what tells this study from the others of a sweep."""
        changes = self.study.get("changes")
        return f"{self.title} ({_format.setting(changes)})" if changes else self.title

    @property
    def _failed(self) -> list[Analysis]:
        return [analysis for analysis in self.analyses.values() if analysis.error is not None]

    @property
    def _decisions(self) -> list[tuple[Analysis, Decision]]:
        """What was measured first, and then the most pressing."""
        pairs = [(each, one) for each in self.analyses.values() for one in each.decisions]
        order = list(LEVELS)
        return sorted(pairs, key=lambda pair: (not pair[1].measured, order.index(pair[1].level)))

    @property
    def _level(self) -> str | None:
        """The most pressing level of any decision."""
        levels = {decision.level for _, decision in self._decisions}
        return next((level for level in LEVELS if level in levels), None)

    @property
    def _verdict(self) -> str:
        if self.error is not None:
            return f"The study FAILED: {self.error}"
        levels = [decision.level for _, decision in self._decisions]
        phrases = ("to act on now", "to plan for", "for review", "within limits")
        found = [
            f"{levels.count(level)} {words}"
            for level, words in zip(LEVELS, phrases, strict=True)
            if level in levels
        ]
        parts = []
        if self._failed:
            parts.append(f"INCOMPLETE: {len(self._failed)} of {len(self.analyses)} analyses failed")
        if found:
            parts.append(f"{_format.counted(len(levels), 'finding')}: {_format.listing(found)}")
        parts.append(_format.counted(len(self.warnings), "warning"))
        return ". ".join(parts) + "."

    def _lines(self) -> list[str]:
        lines = [f"{self._label}. {self._verdict}"]
        for analysis in self._failed:
            lines += ["", *analysis._lines()]
        for analysis, decision in self._decisions:
            lines += ["", *analysis._stated(decision)]
        return lines + [""] * bool(self.warnings)


def load_results(path: str | os.PathLike[str]) -> Results:
    """Opens a ``results.json`` of this or any earlier release, or the folder that holds one.

    Args:
        path: The file or its folder.

    Returns:
        The results as they were written, without their figures.
    """
    file = _files.path_of("results", path)
    file = file / "results.json" if file.is_dir() else file
    content = read_file(file)
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid JSON: {error}") from None
    if not isinstance(data, dict) or data.get("kind") != _KIND:
        raise InputError(f"{file} does not hold the results of a flawcast study")
    _files.check_format(str(file), data.get("format"), FORMAT)
    try:
        analyses = {name: Analysis._from_dict(each) for name, each in data["analyses"].items()}
        return Results(**{name: data[name] for name in _PLAIN}, analyses=analyses)
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file} is damaged: {problem}") from None
