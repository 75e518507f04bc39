"""The options that the readers share, and how messages name them."""

import codecs
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

from flawcast import _checks, _units
from flawcast._errors import InputError


class ReadOptions(TypedDict, total=False):
    """Options of every reader. All are plain data, and an ordinary file needs none."""

    sheet: str | int | Sequence[str | int] | None
    """A worksheet's name or position from 1. Readings and pits also take several, or ``"all"``."""
    encoding: str | None
    """The encoding of a text file without a byte-order mark, such as ``"shift-jis"``."""
    delimiter: str | None
    """One character, ``"tab"``, or ``"space"`` for columns set apart by spaces."""
    decimal: str | None
    """The decimal mark, ``"."`` or ``","``."""
    header_row: int | None
    """The row that names the columns, from 1. With 0 there is none, and they are 1, 2, ..."""
    columns: Mapping[str, str | int | Sequence[str | int]] | None
    """The column for a role, by name or position from 1. An empty name leaves the role out."""
    ignore: str | int | Sequence[str | int] | None
    """Columns that have no bearing on the result, so that the reader does not ask about them."""
    where: Mapping[str, Any] | None
    """Keeps only the rows in which a column has this value, or one of a list of values."""
    missing: str | Sequence[str] | None
    """More words or numbers that mean "no reading", such as ``"-999"``."""
    unit: str | None
    """The unit of lengths that the file leaves unlabelled: mm, in, mil, um, percent, fraction."""
    to_unit: str | None
    """The unit of length to convert to. By default the file's own is kept."""


def hint(name: str, value: Any) -> str:
    """Words an option for a message.

    Args:
        name: The option's name in Python.
        value: Its value, or a placeholder in capitals.

    Returns:
        The option as Python and a study file set it, then as the command line does.
    """
    flag = "--" + name.replace("_", "-")
    if isinstance(value, dict):
        ((key, item),) = value.items()
        items = ["+".join(map(str, listed(item)))] if name == "columns" else listed(item)
        flag = " ".join(f"{flag.removesuffix('s')} {_shell(f'{key}={each}')}" for each in items)
    elif not isinstance(value, bool):
        flag = " ".join(f"{flag} {_shell(str(each))}" for each in listed(value))
    elif not value:
        flag = "--month-first"
    shown = value if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)
    return f"{name}={shown} ({flag})"


def _shell(word: str) -> str:
    return word if all(c.isalnum() or c in "=+-_.," for c in word) else f'"{word}"'


def listed(value: Any) -> list[Any]:
    """One value or several, as a list."""
    return list(value) if isinstance(value, list | tuple | set | frozenset | range) else [value]


@dataclass(frozen=True)
class Options:
    """``ReadOptions``, checked."""

    sheet: tuple[str | int, ...] = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    columns: dict[str, list[str]] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    where: dict[str, list[Any]] = field(default_factory=dict)
    missing: tuple[str, ...] = ()
    unit: str | None = None
    to_unit: str | None = None

    @property
    def wants_all_sheets(self) -> bool:
        """Whether the user asked for every sheet that holds a table."""
        return [str(name).casefold() for name in self.sheet] == ["all"]

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Options":
        """Options from the user's keywords. None stands for the default."""
        for name in given:
            if name not in _CHECKS:
                raise InputError(f"unknown option {name!r}{_checks.suggestion(name, _CHECKS)}")
        return cls(**{k: _CHECKS[k](k, value) for k, value in given.items() if value is not None})


def check_options(given: Mapping[str, Any]) -> None:
    """Raises an InputError for an option that is unknown or invalid.

    Args:
        given: Some of the ``ReadOptions``, by name.
    """
    Options.checked(given)


def _names(name: str, value: Any) -> tuple[str | int, ...]:
    return tuple(
        each if isinstance(each, str) else _checks.integer(name, each, at_least=1)
        for each in listed(value)
    )


def _encoding(name: str, value: Any) -> str:
    try:
        "a".encode(value)
        codec = codecs.lookup(value).name
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{name} is {value!r}, but must be one such as 'utf-8', 'cp1252' or 'shift-jis'"
        ) from None
    return "cp932" if codec == "shift_jis" else codec  # what Windows writes under that name


def _delimiter(name: str, value: Any) -> str:
    words = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
    mark = words.get(value, value) if isinstance(value, str) else ""
    if len(mark) != 1 or mark in '"\r\n\0' or mark.isalnum() or not mark.isascii():
        raise InputError(f"{name} is {value!r}, but must be a punctuation mark, 'tab' or 'space'")
    return mark


def _decimal(name: str, value: Any) -> str:
    marks = {".": ".", ",": ",", "point": ".", "comma": ","}
    return marks[_checks.choice(name, value, marks)]


def _mapping(name: str, value: Any) -> dict[str, list[Any]]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a mapping such as {{'name': 'value'}}, not {value!r}")
    return {str(key): listed(item) for key, item in value.items()}


def _columns(name: str, value: Any) -> dict[str, list[str]]:
    return {
        role: [str(item) for item in items if item is not None and item != ""]
        for role, items in _mapping(name, value).items()
    }


def _unit(name: str, value: Any) -> str:
    shares = list(_units.SHARES) if name == "unit" else []
    unit = _units.length(value) if isinstance(value, str) else None
    return _checks.choice(name, unit or value, [*_units.MILLIMETRES, *shares])


def checked_time_unit(value: Any) -> str | None:
    """A unit of time in its usual spelling. An unknown one is only a label."""
    if value is not None and not isinstance(value, str):
        raise InputError(f"time_unit must be a word such as 'years' or 'EFPY', not {value!r}")
    return (_units.time(value) or value) if value else None


_CHECKS: dict[str, Any] = {
    "sheet": _names,
    "ignore": lambda name, value: tuple(map(str, _names(name, value))),
    "encoding": _encoding,
    "delimiter": _delimiter,
    "decimal": _decimal,
    "header_row": lambda name, value: _checks.integer(name, value, at_most=1_000_000),
    "columns": _columns,
    "where": _mapping,
    "missing": lambda name, value: tuple(str(word) for word in listed(value)),
    "unit": _unit,
    "to_unit": _unit,
}
