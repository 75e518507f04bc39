"""Strict JSON in ASCII, so that it opens in any encoding.

Pydantic's encoder writes it: with an indent, the standard one is many times slower.
"""

import json
import re
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic_core import PydanticSerializationError, to_json

from flawcast._result import plain, with_index

_ROWS_AT_ONCE = 5_000


def of_plain(data: Any, indent: int | None) -> bytes:
    """Data that `plain` has made."""
    try:
        text = to_json(data, indent=indent, inf_nan_mode="null")
    except PydanticSerializationError:  # a name that is not valid Unicode
        return json.dumps(data, indent=indent, allow_nan=False).encode()
    if text.isascii():
        return text
    return re.sub(rb"[\x80-\xff]+", lambda x: json.dumps(x[0].decode())[1:-1].encode(), text)


def of_results(results: Mapping[str, Any]) -> Iterator[bytes]:
    """Named results with an indent of 2, in pieces, so that a large frame takes little memory."""
    frame = getattr(sys.modules.get("pandas"), "DataFrame", ())
    for place, (key, value) in enumerate(results.items()):
        yield b"%s\n  %s: " % (b"," if place else b"{", of_plain(key, None))
        if isinstance(value, frame) and value.size:
            yield from _rows(with_index(value))
        else:
            yield of_plain(plain(value), 2).replace(b"\n", b"\n  ")
    yield b"\n}" if results else b"{}"


def _rows(frame: Any) -> Iterator[bytes]:
    """A list of the rows. They are encoded column by column, which needs no dict for each."""
    keys = (of_plain(str(key), None).replace(b"%", b"%%") for key in frame.columns)
    row = b"\n    {" + b",".join(b"\n      " + key + b": %s" for key in keys) + b"\n    }"
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        cells = [_cells(column) for _, column in frame.iloc[start : start + _ROWS_AT_ONCE].items()]
        yield (b"," if start else b"[") + b",".join(map(row.__mod__, zip(*cells, strict=True)))
    yield b"\n  ]"


def _cells(column: Any) -> list[bytes]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return of_plain(column.tolist(), None)[1:-1].split(b",")
    return [of_plain(cell, None) for cell in plain(column.tolist())]
