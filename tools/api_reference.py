"""The public API as Markdown, from each module's ``__all__``, signatures and docstrings."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from public_surface import attributes, made_by_users, modules, parameters

from flawcast._distribution import Distribution
from flawcast._result import Result


def markdown() -> str:
    lines, shown = [], set()
    for title, module in modules().items():
        lines += ["", f"## {title}", ""]
        for name in sorted(module.__all__):
            member = getattr(module, name)
            if id(member) not in shown:
                shown.add(id(member))
                lines += _entry(name, member)
    return "\n".join(lines) + "\n"


def _entry(name: str, member: Any) -> Iterator[str]:
    if not inspect.isclass(member):
        yield f"- {_call(name, member)}"
        return
    yield (
        f"- {_call(name, member)}" if made_by_users(member) else f"- `{name}` {_sentence(member)}"
    )
    if issubclass(member, dict | BaseException):
        return
    bases = [
        base for base in member.__mro__[1:] if base in (Result, Distribution) or _is_public(base)
    ]
    inherited = {key for base in bases for key in attributes(base)}
    own = [key for key in attributes(member) if key not in inherited]
    methods = [
        key
        for key in own
        if inspect.isfunction(f := getattr(member, key, None)) or inspect.ismethod(f)
    ]
    if parents := [base.__name__ for base in bases if _is_public(base)]:
        yield f"  - All that `{parents[0]}` has"
    if values := [f"`.{key}`" for key in own if key not in methods]:
        yield f"  - {', '.join(values)}"
    for key in methods:
        yield f"  - {_call(f'.{key}', getattr(member, key))}"


def _is_public(kind: type) -> bool:
    package = import_module(".".join(kind.__module__.split(".")[:2]))
    return kind.__module__.startswith("flawcast.") and kind.__name__ in getattr(
        package, "__all__", ()
    )


def _call(name: str, member: Any) -> str:
    if not callable(member):
        return f"`{name}`"
    bare = [each.replace(annotation=each.empty) for each in parameters(member)]
    signature = re.sub(r"=(\w+)\(.{60,}?\)\)$", r"=\1())", str(inspect.Signature(bare)))
    return f"`{name}{signature}` {_sentence(member)}".rstrip()


def _sentence(member: Any) -> str:
    text = inspect.getdoc(member)
    return " ".join((text or "").split("\n\n")[0].split()).replace("``", "`")
