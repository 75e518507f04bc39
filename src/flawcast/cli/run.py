"""``flawcast run``: from a study file to a report."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import flawcast as fc
from flawcast.cli._output import AsJson, Threads, print_json, progress_bar

_CONNECT_SECONDS = 10
_ALLOCATIONS = 100_000  # between collections; at the usual 700 they take a tenth of a short run


def command(
    files: Annotated[list[Path], typer.Argument(help="One study file, or several.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where to write.", show_default="results, beside the first study"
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
        int | None, typer.Option(metavar="N", min=1, help="Run studies in this many processes.")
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
    gc.set_threshold(_ALLOCATIONS)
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
    written = result.write(folder)
    if as_json:
        print_json(result.to_dict())
    else:
        print(result.summary(), "", f"Report: {written[0]}", sep="\n")
    if not result.ok:
        studies = getattr(result, "studies", [result])
        for each in studies:
            for failed in [each] if each.error else each._failed:
                print(f"error: {failed.title}: {failed.error}", file=sys.stderr)
        raise typer.Exit(1 if all("settings" in each.study for each in studies) else 2)


def _swept(text: str) -> tuple[str, list[Any]]:
    """A path of keys and its values. They are read as TOML, or else as bare words."""
    import re
    import tomllib

    if not (found := re.fullmatch(r"""((?:"[^"]*"|'[^']*'|[^="'])+)=(.+)""", text)):
        raise fc.InputError(f"--sweep is {text!r}, but must be like thinning.feeders.limit=2.4,2.6")
    try:
        return found[1].strip(), tomllib.loads(f"values = [{found[2]}]")["values"]
    except tomllib.TOMLDecodeError:
        return found[1].strip(), [word.strip() for word in found[2].split(",")]


@contextmanager
def _executor(jobs: int | None, scheduler: str | None) -> Iterator[Any]:
    if scheduler is not None:
        with _client(scheduler) as client:
            yield client
    elif jobs is not None:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
            yield pool
    else:
        yield None


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise fc.InputError("--scheduler needs Dask: pip install 'flawcast[dask]'") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise fc.InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
