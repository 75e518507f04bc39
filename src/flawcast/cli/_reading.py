"""The reading options, which every command that takes a file shares.

A command declares one parameter, ``reading``, and gets the options that the user set::

    @with_reading("pits")
    def command(file: Path, reading: Reading, seed: Seed = 0) -> None:
        keys = {"file": file, "read": reading or None, "seed": seed}
"""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import typer

from flawcast import InputError
from flawcast._analyses.reading import OPTIONS, OWN, PAIRS, ROLES, SHARED

Reading: TypeAlias = dict[str, Any]
"""The keys of ``read``."""
_Command: TypeAlias = Callable[..., None]


def _annotation(name: str, reader: str) -> Any:
    option = OPTIONS[name]
    text = option.help + f" Roles: {ROLES[reader]}." * (name == "columns")
    flag = typer.Option(option.flag, metavar=option.metavar, help=text)
    return Annotated[option.flag_type | None, flag]


def with_reading(reader: str) -> Callable[[_Command], _Command]:
    """Puts the options of ``read_<reader>`` in place of a command's ``reading`` parameter.

    An option whose name the command uses for a parameter of its own is left out.
    """
    offered = {name: _annotation(name, reader) for name in (*OWN.get(reader, ()), *SHARED)}

    def decorate(command: _Command) -> _Command:
        parameters = dict(inspect.signature(command, eval_str=True).parameters)
        del parameters["reading"]
        added = [name for name in offered if name not in parameters]
        for name in added:
            parameters[name] = inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=offered[name]
            )

        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            reading = {name: value for name in added if (value := arguments.pop(name)) is not None}
            for name in reading.keys() & PAIRS:
                reading[name] = _pairs(OPTIONS[name].flag, reading[name])
            command(**arguments, reading=reading)

        vars(run)["__signature__"] = inspect.Signature(list(parameters.values()))
        run.__annotations__ = {name: each.annotation for name, each in parameters.items()}
        return run

    return decorate


def _pairs(flag: str, words: list[str]) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"{flag} is {word!r}, but must be two words joined by '='")
        pairs.setdefault(key.strip(), []).append(value.strip())
    return pairs
