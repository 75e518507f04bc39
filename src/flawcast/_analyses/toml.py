"""TOML text: reading it, writing it, and the dotted paths of its keys."""

import codecs
import datetime
import json
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from flawcast._errors import InputError

_DEEPEST = 40
_LONG_PATH = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){200}""")
_TOO_DEEP = f"has keys or lists that are nested more than {_DEEPEST} deep"
_TOO_LARGE = "has a whole number of more than 300 digits"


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
    if _LONG_PATH.search(text):  # the parser's time and memory grow with the square of its length
        raise InputError(f"{name} {_TOO_DEEP}")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{name} {_TOO_DEEP}") from None
    except ValueError:
        raise InputError(f"{name} {_TOO_LARGE}") from None
    check_size(name, document)
    return document


def check_size(name: str, value: Any, depth: int = 0) -> None:
    """Refuses nesting and whole numbers that are too large even to be shown in a message."""
    if depth > _DEEPEST:
        raise InputError(f"{name} {_TOO_DEEP}")
    if isinstance(value, int) and abs(value) > 1e300:
        raise InputError(f"{name} {_TOO_LARGE}")
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            check_size(name, item, depth + 1)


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
