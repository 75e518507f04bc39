"""TOML text: reading it, writing it, and the dotted paths of its keys."""

import codecs
import datetime
import json
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from flawcast._errors import InputError


def text_of(name: str, content: bytes) -> str:
    """A TOML file's text. It is UTF-8, or UTF-16 as Windows PowerShell and Notepad write it."""
    encoding = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"{name} must be saved as UTF-8 or UTF-16 text") from None


def parsed(name: str, content: bytes) -> dict[str, Any]:
    """The tables of a TOML file."""
    text = text_of(name, content)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}") from None


def joined(keys: Iterable[str | int]) -> str:
    """A path of keys as TOML writes it."""
    text = ""
    for key in keys:
        if isinstance(key, int):
            text += f"[{key}]"
        else:
            text += "." + (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key))
    return text.removeprefix(".")


def split(path: str) -> list[str]:
    """The keys of a dotted path."""
    try:
        table, keys = parsed(path, f"{path} = 0".encode()), []
        while isinstance(table, dict):
            ((key, table),) = table.items()
            keys.append(key)
    except ValueError:
        raise InputError(
            f"{path!r:.80} is not a path of keys, such as thinning.feeders.limit; "
            "put a name with spaces in double quotes"
        ) from None
    return keys


def lines(table: Mapping[str, Any], *path: str) -> Iterator[str]:
    """A table as TOML. Inner tables are inline, unless they hold tables themselves."""
    nested = {
        key: value
        for key, value in table.items()
        if isinstance(value, dict) and (len(path) < 2 or dict in map(type, value.values()))
    }
    pairs = [_pair(key, value) for key, value in table.items() if key not in nested]
    if path and pairs:
        yield from ("", f"[{joined(path)}]")
    yield from pairs
    for key, value in nested.items():
        yield from lines(value, *path, key)


def _pair(key: str, value: Any) -> str:
    return f"{joined([key])} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pair(key, item) for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, datetime.date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
