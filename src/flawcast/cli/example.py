"""``flawcast example``: a complete study to start from."""

from pathlib import Path
from typing import Annotated

import typer

import flawcast as fc


def command(
    folder: Annotated[
        Path, typer.Argument(help="The output folder. It is created if it does not exist.")
    ],
    force: Annotated[
        bool, typer.Option("--force", help="Replace files that have been changed.")
    ] = False,
) -> None:
    """Write an example station: a commented study file and its simulated data."""
    from flawcast.study import write_files

    study = fc.study.load(fc.examples.path("station.toml"))
    names = (study.path.name, *study.files)
    contents = {name: fc.examples.path(name).read_bytes() for name in names}
    for name, content in contents.items():
        if not force and (folder / name).exists() and (folder / name).read_bytes() != content:
            raise fc.InputError(
                f"{folder / name} exists and is not the example's; choose another folder, or "
                "replace it with --force"
            )
    file = str(write_files(folder, contents)[0])
    print(f"Wrote {file} and {len(study.files)} files of simulated data. Run it with:")
    print(f'  flawcast run "{file}"' if " " in file else f"  flawcast run {file}")
