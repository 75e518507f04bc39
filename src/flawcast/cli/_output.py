"""Options and output that the subcommands share."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from flawcast._report import Drawing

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
Threads = Annotated[int | None, typer.Option(help="Threads to use.", show_default="all cores")]
Seed = Annotated[int, typer.Option(help="Seed of the random numbers.")]


def print_json(data: Mapping[str, Any]) -> None:
    """Prints strict JSON."""
    from flawcast._result import plain

    print(json.dumps(plain(data), indent=2, allow_nan=False))


def save_plots(folder: Path, figures: Mapping[str, "Drawing"]) -> None:
    """Draws each figure on fresh axes and saves it as ``folder/<name>.png``."""
    from flawcast.plot import _style

    folder.mkdir(parents=True, exist_ok=True)
    for name, drawing in figures.items():
        ax: Any = _style.detached()
        drawing.draw(ax)
        ax.figure.savefig(folder / f"{name}.png", dpi=150)
    print(f"Saved {len(figures)} figures in {folder}", file=sys.stderr)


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
