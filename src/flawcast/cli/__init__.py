"""The ``flawcast`` command.

Each public module here is the subcommand of that name, and has a function ``command``. They import
the numerical packages only when they run, so that ``--help`` is quick.
"""

import atexit
import gc
import pkgutil
import re
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from flawcast import FlawcastWarning, InputError, __version__
from flawcast._analyses.failures import out_of_memory, reason

_ALLOCATIONS = 100_000  # between collections; at the usual 700 they take a tenth of a short run


def _show_version(asked: bool) -> None:
    if asked:
        print(f"flawcast {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """From imperfect inspections of pipes and tubes to remaining life and a plan."""


def _application(wanted: str | None = None) -> typer.Typer:
    """The command. Building options is slow, so a ``wanted`` subcommand is the only one."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    names = [found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_"]
    for name in [wanted] if wanted in names else names:
        command = import_module(f"{__name__}.{name}").command
        app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)
    return app


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    """A notice, such as that a search will be long, as one line without our source code."""
    print(f"Note: {message}", file=sys.stderr)


def _terminated(number: int, frame: Any) -> None:
    sys.exit(128 + number)


@contextmanager
def _as_a_command() -> Iterator[None]:
    """The process-wide settings under which a command runs."""
    atexit.register(gc.freeze)  # a last collection of SciPy's objects would take most of a second
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # a Windows pipe may lack a name's characters
    with ExitStack() as stack:
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(_ALLOCATIONS)
        with suppress(ValueError):  # only the main thread may handle signals
            earlier = signal.signal(signal.SIGTERM, _terminated)  # so that workers and drafts go
            stack.callback(signal.signal, signal.SIGTERM, earlier or signal.SIG_DFL)
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", FlawcastWarning)  # summaries and JSON carry them
        warnings.showwarning = _show_warning
        yield


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs the command and exits: 0 on success, 1 if an analysis failed, 2 on bad input."""
    try:
        words = sys.argv[1:] if arguments is None else arguments
        if any(re.search(r"(?<![\d.])\d{301}", word) for word in words):
            raise InputError("an option has a whole number of more than 300 digits")
        with _as_a_command():
            _application(words[0] if words else None)(args=arguments, prog_name="flawcast")
    except Exception as error:
        if out_of_memory(error):
            _fail(reason(error), 2)
        if isinstance(error, InputError | OSError | ArithmeticError):
            _fail(str(error), 1 if isinstance(error, ArithmeticError) else 2)
        raise


def _fail(message: str, code: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(code)
