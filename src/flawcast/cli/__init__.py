"""The ``flawcast`` command.

Each public module here is the subcommand of that name, and has a function ``command``. They import
the numerical packages only when they run, so that ``--help`` is quick.
"""

import atexit
import gc
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from flawcast import FlawcastWarning, InputError, __version__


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


def _application() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_"):
            app.command(found.name)(import_module(f"{__name__}.{found.name}").command)
    return app


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    """A notice, such as that a search will be long, as one line without our source code."""
    print(f"Note: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs the command and exits: 0 on success, 1 if an analysis failed, 2 on bad input."""
    atexit.register(gc.freeze)  # a last collection of SciPy's objects would take most of a second
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # a Windows pipe may lack a name's characters
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FlawcastWarning)  # summaries and JSON carry them
            warnings.showwarning = _show_warning
            _application()(args=arguments, prog_name="flawcast")
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except ArithmeticError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
