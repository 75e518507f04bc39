"""From whatever the user has to a table."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from flawcast import _checks
from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import parse, text_files, workbooks
from flawcast.io._formats.grid import Frame, Grid, glance
from flawcast.io._options import Options, hint
from flawcast.io._source import some
from flawcast.io._table.headers import Role
from flawcast.io._table.outline import Outline, outline
from flawcast.io._table.table import Table


@contextmanager
def open_table(source: Any, roles: Sequence[Role], given: Mapping[str, Any]) -> Iterator[Table]:
    """The table in a file or frame. An InputError from the block gains the file's name."""
    options = Options.checked(given)
    for role in options.columns:
        _checks.choice("a role in columns", role, dict.fromkeys(role.name for role in roles))
    is_frame = isinstance(source, pd.DataFrame) or hasattr(source, "get_columns")
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    name = "the frame" if is_frame else "the data"
    if not is_frame and isinstance(path, str | os.PathLike):
        name = Path(os.fsdecode(path)).name or str(path)
    try:
        grids = {"": Frame(source)} if is_frame else _grids(read_bytes(source), options)
        yield Table(name, *_choose(grids, roles, options), roles, options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def read_bytes(source: Any) -> bytes:
    """The bytes of a path or an open file, within the limit on size."""
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(os.fsdecode(source)).expanduser()
            if path.is_dir():
                raise InputError("it is a folder, not a file")
            _limits.check(size := path.stat().st_size, _limits.BYTES, "bytes")
            with path.open("rb") as stream:
                return _read(stream, size)
        if hasattr(source, "read"):
            return _read(source)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {source}: {getattr(error, 'strerror', error)}") from None
    raise InputError(
        f"source must be a path, an open file or a data frame, not a {type(source).__name__}"
    )


_content = read_bytes


def _read(stream: Any, expected: int = 0) -> bytes:
    """All of a stream, which need not know its size."""
    blocks, size = [], 0
    while block := stream.read(max(expected - size, 1 << 20)):
        blocks.append(block.encode() if isinstance(block, str) else block)
        _limits.check(size := size + len(block), _limits.BYTES, "bytes or more")
    return b"".join(blocks)


def _grids(data: bytes, options: Options) -> Mapping[str, Grid]:
    if workbooks.is_workbook(data):
        return workbooks.sheets(data, options.sheet)
    if data[:200].lstrip().lower().startswith((b"<?xml", b"<html", b"<!doctype", b"<table")):
        raise InputError("it is a web page or XML, not a table: save it as xlsx or CSV")
    return {"": text_files.grid(data, options)}


def _choose(
    grids: Mapping[str, Grid], roles: Sequence[Role], options: Options
) -> tuple[Grid, Outline]:
    """The one sheet that holds a table of the kind wanted."""
    if not grids:
        raise InputError("it is empty")
    if len(grids) == 1:
        (grid,) = grids.values()
        return grid, outline(grid, roles, options)
    tops = {}
    for name, grid in grids.items():
        try:
            tops[name] = outline(grid, roles, options)
        except InputError:
            continue
    tables = [n for n, top in tops.items() if top.roles and _has_numbers(grids[n], top)]
    if len(tables) != 1:
        names = tables or list(grids)
        raise InputError(
            f"ambiguous: sheets {some(names, 12)} could each hold the data. "
            f"Choose one, such as {hint('sheet', names[0])}"
        )
    return grids[tables[0]], tops[tables[0]]


def _has_numbers(grid: Grid, top: Outline) -> bool:
    rows = grid.rows[top.start : top.start + _limits.HEAD]
    return any(parse.number(cell) for row in rows for cell in glance(row))
