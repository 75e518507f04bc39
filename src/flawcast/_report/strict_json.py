"""Strict JSON in ASCII, so that it opens in any encoding."""

import json
import re
import sys
from collections.abc import Mapping
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

from flawcast._result import plain, records


def of_plain(data: Any, indent: int) -> bytes:
    """Data that `plain` has made. With an indent, the standard encoder is twenty times slower."""
    try:
        return _ascii(to_json(data, indent=indent))
    except PydanticSerializationError:  # a name that is not valid Unicode
        return json.dumps(data, indent=indent, allow_nan=False).encode() + b"\n"


def of_results(results: Mapping[str, Any], indent: int) -> bytes:
    """Named results. A frame's rows are made one by one, since all at once take much memory."""
    frame = getattr(sys.modules.get("pandas"), "DataFrame", ())
    data = {key: records(x) if isinstance(x, frame) else plain(x) for key, x in results.items()}
    try:
        return _ascii(to_json(data, indent=indent))
    except PydanticSerializationError:
        return of_plain(plain(results), indent)


def _ascii(text: bytes) -> bytes:
    if not text.isascii():
        text = re.sub(rb"[\x80-\xff]+", lambda x: json.dumps(x[0].decode())[1:-1].encode(), text)
    return text + b"\n"
