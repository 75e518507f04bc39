"""Options and output that the subcommands share."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from flawcast._report import Drawing
    from flawcast.study import Results

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of the summary.")]
Plots = Annotated[
    Path | None, typer.Option("--plots", metavar="DIR", help="Save the figures in this folder.")
]
Report = Annotated[
    Path | None,
    typer.Option(
        "--report",
        metavar="DIR",
        help="Write report.html, tables.xlsx and results.json in this folder, with the study file "
        "and the data that repeat the run.",
    ),
]
Threads = Annotated[
    int | None, typer.Option(help="The number of threads.", show_default="all cores")
]
Seed = Annotated[int, typer.Option(help="The seed of the random numbers.")]


def print_json(results: Mapping[str, Any]) -> None:
    """Prints named results, frames and arrays as strict JSON."""
    from flawcast._report import strict_json

    _print_ascii(strict_json.of_results(results))


def print_plain(data: Mapping[str, Any]) -> None:
    """Prints the ``to_dict()`` of a result as strict JSON."""
    from flawcast._report import strict_json

    _print_ascii([strict_json.of_plain(data, indent=2)])


def _print_ascii(pieces: Iterable[bytes]) -> None:
    sys.stdout.writelines(map(bytes.decode, pieces))
    print()


def save_plots(folder: Path, figures: Mapping[str, "Drawing"]) -> None:
    """Saves each figure as ``folder/<name>.png``."""
    folder.mkdir(parents=True, exist_ok=True)
    legible = [drawing.save_png(folder / f"{name}.png") for name, drawing in figures.items()]
    print(f"Saved {len(figures)} figures in {folder}", file=sys.stderr)
    if not all(legible):
        note = "no installed font has every character of the names; those of a --report do show"
        print(f"Note: {note}", file=sys.stderr)


def exit_if_failed(studies: Sequence["Results"]) -> None:
    """Names each failure, and exits with 1, or with 2 for a bad study file or too little memory."""
    from flawcast._analyses.failures import OUT_OF_MEMORY

    code = 0
    for study in studies:
        for failed in [study] if study.error else study._failed:
            print(f"error: {failed.title}: {failed.error}", file=sys.stderr)
            unusable = "settings" not in study.study or OUT_OF_MEMORY in str(failed.error)
            code = max(code, 2 if unusable else 1)
    if code:
        raise typer.Exit(code)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A callback for ``progress=`` that draws a bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(title), total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
