"""From a path, an open file or a frame to grids of cells."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import text_files, workbooks
from flawcast.io._formats.grid import Frame, Grid
from flawcast.io._options import Options


def name_of(source: Any) -> str:
    """What messages call a source."""
    if _is_frame(source):
        return "the frame"
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if isinstance(path, str | os.PathLike):
        return Path(os.fsdecode(path)).name or str(path)
    return "the data"


def grids(source: Any, options: Options) -> list[Grid]:
    """The one grid of a frame or text file, or one for each sheet of a workbook."""
    if _is_frame(source):
        return [Frame(source)]
    data = read_bytes(source)
    if workbooks.is_workbook(data):
        return workbooks.sheets(data, options)
    if data[:200].lstrip().lower().startswith((b"<?xml", b"<html", b"<!doctype", b"<table")):
        raise InputError("it is a web page or XML, not a table: save it as xlsx or CSV")
    return [text_files.grid(data, options)]


def _is_frame(source: Any) -> bool:
    return isinstance(source, pd.DataFrame) or hasattr(source, "get_columns")


def read_bytes(source: Any) -> bytes:
    """Reads a whole file, within the limit on size.

    Args:
        source: A path or an open file.

    Returns:
        Its content.
    """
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


def _read(stream: Any, expected: int = 0) -> bytes:
    """All of a stream, which need not know its size."""
    blocks, size = [], 0
    while block := stream.read(max(expected - size, 1 << 20)):
        blocks.append(block.encode() if isinstance(block, str) else block)
        _limits.check(size := size + len(block), _limits.BYTES, "bytes or more")
    return b"".join(blocks)
