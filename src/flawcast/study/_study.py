"""A study file, read and checked."""

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flawcast import _checks
from flawcast._analyses import toml
from flawcast._analyses.builder import read_file
from flawcast._analyses.keys import checked
from flawcast._errors import InputError
from flawcast._result import FrozenDict
from flawcast.study import _files, _schema


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """A study whose keys have been checked; `load` gives one. Its data are read when it runs.

    Args:
        path: The study file. The data files are found from its folder.
        changes: What `replace` has set since the file was read, by path of keys.
    """

    path: Path
    changes: Mapping[str, Any]
    _content: bytes
    _document: dict[str, Any]
    _keys: _schema.StudyKeys

    @property
    def title(self) -> str:
        """The title, or else the file's name."""
        return self._keys.title or self.path.stem

    @property
    def files(self) -> tuple[str, ...]:
        """The data files, as the study names them."""
        return tuple(dict.fromkeys(self._keys.files()))

    def replace(self, changes: Mapping[str, Any]) -> "Study":
        """A copy with other values, which are checked like those of a file.

        Args:
            changes: Values by path of keys, such as ``{"thinning.feeders.limit": 2.6}``, in the
                units of the study. None takes a key out.

        Returns:
            The changed study.
        """
        toml.check_size("the changes", changes)
        document = copy.deepcopy(self._document)
        changes = {path: _as_toml(value) for path, value in changes.items()}
        for path, value in changes.items():
            _set(document, path, value)
        keys = _checked(self.path.name, document)
        merged = FrozenDict({**self.changes, **changes})
        return Study(self.path, merged, self._content, document, keys)

    def to_dict(self) -> dict[str, Any]:
        """The keys as plain data, with every default filled in.

        Returns:
            A dict for each table of the file.
        """
        return self._keys.model_dump(mode="json", exclude_none=True)

    def __repr__(self) -> str:
        names = (toml.joined([kind, name]) for kind, name, _ in self._keys.sections())
        return f"Study({self.title!r}: {', '.join(names)})"


def load(path: str | os.PathLike[str]) -> Study:
    """Reads a study file. A mistake raises an InputError that gives the path of its key.

    Args:
        path: The TOML file, in UTF-8 or UTF-16.

    Returns:
        The study, for `run`.
    """
    file = _files.path_of("a study", path)
    return from_content(file, read_file(file))


def from_content(file: Path, content: bytes) -> Study:
    """The study that a file holds, or will hold once it is written."""
    document = toml.parsed(file.name, content)
    return Study(file.absolute(), FrozenDict(), content, document, _checked(file.name, document))


def _checked(name: str, document: dict[str, Any]) -> _schema.StudyKeys:
    if "format" not in document:
        raise InputError(f"{name}: format is missing; begin with format = {_schema.FORMAT}")
    _files.check_format(name, document["format"], _schema.FORMAT)
    return checked(_schema.StudyKeys, name, document, document["format"])


def _as_toml(value: Any) -> Any:
    """NumPy's numbers and Python's other sequences, as TOML would have given them."""
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_toml(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _set(document: dict[str, Any], path: str, value: Any) -> None:
    *parents, last = toml.split(path)
    table: Any = document
    for depth, key in enumerate(parents):
        if key not in table and key != "read":
            place = toml.joined(parents[: depth + 1])
            raise InputError(f"the study has no table {place}{_checks.suggestion(key, table)}")
        table = table.setdefault(key, {})
        if not isinstance(table, dict):
            raise InputError(f"{toml.joined(parents[: depth + 1])} is not a table")
    if value is not None:
        table[last] = copy.deepcopy(value)
    elif table.pop(last, None) is None:
        raise InputError(f"the study has no key {path}{_checks.suggestion(last, table)}")
