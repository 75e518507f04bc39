"""The results of a study, and the file that keeps them."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flawcast import _checks, _format
from flawcast._analyses import KINDS
from flawcast._analyses.builder import read_file
from flawcast._errors import InputError
from flawcast._report import LEVELS, Analysis, Decision, frozen
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning
from flawcast.study import _files

FORMAT = 1
"""Of ``results.json``. Keys may be added within a format, but none removed or given a new sense."""
_KIND = "flawcast results"
_PLAIN = ("title", "error", "software", "study", "inputs")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Results(Result):
    """All that a study found. ``results["thinning.feeders"]`` is one `Analysis`."""

    title: str
    error: str | None = None
    """Why the study as a whole could not run, if it could not."""
    software: Mapping[str, str]
    """The versions that computed it."""
    study: Mapping[str, Any]
    """The study file's name, hash and text, any ``changes`` to it, and the ``settings`` in full."""
    inputs: tuple[Mapping[str, Any], ...] = ()
    """The name, size and SHA-256 hash of each data file."""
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
            type(doubt)(f"{analysis.title}: {doubt}")
            for analysis in self.analyses.values()
            for doubt in analysis.warnings
        )

    def write(self, folder: str | os.PathLike[str]) -> tuple[Path, ...]:
        """Writes ``report.html``, ``results.json`` and ``tables.xlsx``, and gives their paths.

        The JSON holds no figures, so a report from loaded results has none.
        """
        return _files.write_files(_files.path_of("the folder", folder), self._outputs())

    def _outputs(self) -> dict[str, Callable[[], bytes]]:
        """What makes each file."""
        from flawcast._report import page, workbook

        return {
            "report.html": lambda: page.of_study(self, KINDS),
            "results.json": lambda: _files.as_json(self.to_dict()),
            "tables.xlsx": lambda: workbook.of_study(self),
        }

    def to_dict(self) -> dict[str, Any]:
        """What ``results.json`` holds. It has no clock time, so a repeated run gives the same."""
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
    """Opens a ``results.json`` of this or any earlier release, or the folder that holds one."""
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
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file} is damaged: {problem}") from None
