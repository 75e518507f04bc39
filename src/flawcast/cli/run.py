"""``flawcast run``: from a study file to a report."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import flawcast as fc
from flawcast.cli._output import AsJson, Threads, exit_if_failed, print_plain, progress_bar

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 1
_MOST_JOBS = 1024


def command(
    files: Annotated[list[Path], typer.Argument(help="One study file, or several.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The output folder.", show_default="results, beside the first study"
        ),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,...",
            help="Run with each of these values, as in thinning.feeders.limit=2.4,2.6. Repeatable.",
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Run studies in this many processes.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run studies on this Dask scheduler.")
    ] = None,
    figures: Annotated[bool, typer.Option(help="Draw the report's figures.")] = True,
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """Run a study, and write its report, its results as JSON and a workbook of its tables."""
    if jobs and scheduler:
        raise fc.InputError("give --jobs or --scheduler, and not both")
    if jobs is not None and not 1 <= jobs <= _MOST_JOBS:
        raise fc.InputError(f"--jobs is {jobs:,}, but must be from 1 to {_MOST_JOBS:,}")
    swept = dict(map(_swept, sweep)) if sweep else None
    study = files if files[1:] else fc.study.load(files[0])
    folder = files[0].parent / "results" if out is None else out
    fc.study.check_folder("--out", folder)
    with _executor(jobs, scheduler) as executor, progress_bar("Running") as progress:
        result = fc.study.run(
            study,
            sweep=swept,
            executor=executor,
            figures=figures,
            threads=threads,
            progress=progress,
            log=lambda line: print(line, file=sys.stderr),
        )
    try:
        written = result.write(folder)
    finally:  # the findings are printed even if a file cannot be written
        if as_json:
            print_plain(result.to_dict())
        else:
            print(result.summary())
    if not as_json:
        print(f"\nReport: {written[0]}")
    exit_if_failed(getattr(result, "studies", [result]))


def _swept(text: str) -> tuple[str, list[Any]]:
    """A path of keys and its values. They are read as TOML, or else as bare words."""
    from flawcast._analyses import toml

    if not (found := re.fullmatch(r"""((?:"[^"]*"|'[^']*'|[^="'])+)=(.+)""", text)):
        raise fc.InputError(
            f"--sweep is {text!r:.80}, but must be like thinning.feeders.limit=2.4,2.6"
        )
    try:
        values = toml.parsed("--sweep", f"values = [{found[2]}]".encode())["values"]
    except ValueError:
        values = [word.strip() for word in found[2].split(",")]
    return found[1].strip(), values


@contextmanager
def _executor(jobs: int | None, scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None if jobs is None else fc.study.Processes(jobs)
        return
    import logging

    client = _client(scheduler)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # the results name each failure
    try:
        yield client
    finally:
        with suppress(Exception):  # a cluster that is gone must not cost the finished studies
            client.close(timeout=_CLOSE_SECONDS)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise fc.InputError("--scheduler needs Dask: pip install 'flawcast[dask]'") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise fc.InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
