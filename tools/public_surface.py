"""The public surface of the installed flawcast: names, arguments, flags and declarations.

python tools/public_surface.py > tests/released_surface.json      # at each release, in its checkout
"""

import dataclasses
import inspect
import json
import re
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import flawcast as fc
from flawcast._result import Result

ROOT = Path(__file__).resolve().parents[1]


def modules() -> dict[str, Any]:
    """The public modules, by the names that a user writes."""
    names = [name for name in dir(fc) if inspect.ismodule(getattr(fc, name))]
    found = {"fc": fc} | {f"fc.{name}": getattr(fc, name) for name in names if name != "plot"}
    return found | {f"fc.plot.{n}": import_module(f"flawcast.plot.{n}") for n in dir(fc.plot)}


def made_by_users(kind: type) -> bool:
    """Results are made by the library. Their constructors are generated, and are not public."""
    if issubclass(kind, dict | BaseException):
        return False
    if issubclass(kind, Result):
        return inspect.getfile(kind) == kind.__init__.__code__.co_filename
    return not any(name[0] == "_" for name in inspect.signature(kind).parameters)


def attributes(kind: type) -> list[str]:
    """The public fields, properties and methods of a class, or the keys of a typed dict."""
    if issubclass(kind, dict | BaseException):
        return sorted(getattr(kind, "__annotations__", ()))
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return sorted(name for name in {*dir(kind), *(f.name for f in fields)} if name[0] != "_")


def members() -> Iterator[tuple[str, Any]]:
    """Every public name, with what a user calls by it, or None if nothing is called."""
    for prefix, module in modules().items():
        readers = [name for name in dir(module) if name.startswith("read_")]
        for name in sorted({*module.__all__, *readers}):
            member = getattr(module, name)
            if not inspect.isclass(member):
                yield f"{prefix}.{name}", member if callable(member) else None
                continue
            yield f"{prefix}.{name}", member if made_by_users(member) else None
            for key in attributes(member):
                method = getattr(member, key, None)
                is_method = inspect.isfunction(method) or inspect.ismethod(method)
                yield f"{prefix}.{name}.{key}", method if is_method else None


def parameters(function: Any) -> list[inspect.Parameter]:
    return [p for p in inspect.signature(function).parameters.values() if p.name != "self"]


def _parameter(parameter: inspect.Parameter) -> str:
    """Such as ``size``, or ``*link='logit'`` for one that is passed only by keyword."""
    mark = {parameter.KEYWORD_ONLY: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
    if parameter.default is parameter.empty:
        return f"{mark}{parameter.name}"
    simple = isinstance(parameter.default, str | float | int | tuple | None)
    return f"{mark}{parameter.name}={repr(parameter.default) if simple else '...'}"


def flags() -> dict[str, list[str]]:
    """Each command's flags. One that takes a value ends in ``=``, and a required one in ``!``."""
    import typer.main

    from flawcast.cli import _application

    found = {}
    for name, command in sorted(typer.main.get_command(_application()).commands.items()):
        found[name] = [
            flag + "=" * (not getattr(each, "is_flag", False)) + "!" * each.required
            for each in command.params
            for flag in [*each.opts, *each.secondary_opts]
            if flag.startswith("-")
        ]
    return found


def declarations(header: Path) -> list[str]:
    """A header's functions, structures and constants, without comments or layout."""
    text = re.sub(r"(?s)/\*.*?\*/|//[^\n]*", "", header.read_text("utf-8"))
    found = re.findall(r"#define FLAWCAST_ABI_VERSION \d+", text)
    text = " ".join(re.sub(r"(?m)^#.*", "", text).split())
    found += re.findall(r"FLAWCAST_API [^;]*;|inline constexpr [^;]*;", text)
    found += re.findall(r"struct \w+ \{(?:[^{}]|\{[^{}]*\})*\}", text)
    for name, body in re.findall(r"enum (?:class (\w+))?[^{;]*\{([^}]*)\}", text):
        entries = [entry.strip() for entry in body.split(",") if entry.strip()]
        found += [
            f"{name} {e if '=' in e else f'{e} = {n}'}".strip() for n, e in enumerate(entries)
        ]
    return [re.sub(r"\( ", "(", each) for each in found]


def surface(root: Path = ROOT) -> dict[str, Any]:
    cython = Path(fc.__file__).with_name("cython_kernels.pxd").read_text("utf-8")
    headers = sorted((root / "cpp/include/flawcast").iterdir())
    return {
        "python": {
            name: None if called is None else [_parameter(p) for p in parameters(called)]
            for name, called in members()
        },
        "flags": flags(),
        "headers": {header.name: declarations(header) for header in headers},
        "cython": sorted(set(re.findall(r'\w+ "\w+"', cython))),
    }


def _text(found: dict[str, Any]) -> str:
    """JSON with a line for each name, so that a release's additions read well in a diff."""
    parts = []
    for key, part in found.items():
        if key in ("python", "flags"):
            rows = ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
            parts.append(f'"{key}": {{\n{rows}\n}}')
        else:
            parts.append(f'"{key}": {json.dumps(part, indent=1)}')
    return "{\n" + ",\n".join(parts) + "\n}"


if __name__ == "__main__":
    print(_text(surface(Path(sys.argv[1]) if sys.argv[1:] else ROOT)))
