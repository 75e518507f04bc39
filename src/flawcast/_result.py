"""What all results share: a summary that leads with a verdict, warnings, and plain-data form."""

import math
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from itertools import repeat
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from flawcast._errors import InputError
from flawcast._warnings import FlawcastWarning

if TYPE_CHECKING:
    import pandas as pd

_Value = TypeVar("_Value")
_PLAIN = frozenset({str, int, bool, type(None)})
_POWER = re.compile("(×)?10([⁻⁰¹²³⁴-⁹]+)")
_POWER_DIGITS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_SYMBOLS = {"∞": "inf", "−": "-", "≥": ">=", "≤": "<=", "≈": "~", "√": "sqrt "}


class Result(ABC):
    """Base of results. Subclasses are frozen dataclasses with ``repr=False, eq=False``."""

    warnings: tuple[FlawcastWarning, ...] = ()

    @abstractmethod
    def _lines(self) -> list[str]:
        """The summary without its warnings. The first line is the verdict."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The result as plain data that is valid strict JSON."""

    def summary(self) -> str:
        """A verdict, the main figures, and every warning."""
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return printable("\n".join([*self._lines(), *warnings]))

    def __repr__(self) -> str:
        return self.summary()

    def _notebook_table(self) -> "pd.DataFrame | None":
        """The table that a notebook shows. By default it is ``table()``, if that needs nothing."""
        table = getattr(self, "table", None)
        if table is None or _needs_arguments(table):
            return None
        try:
            return table()
        except InputError:  # such as a limit that was never given
            return None

    def _repr_html_(self) -> str:
        """For notebooks: the summary, and the main table."""
        from html import escape

        frame = self._notebook_table()
        table = "" if frame is None else frame.to_html(max_rows=20, float_format="{:.4g}".format)
        return f'<pre style="white-space: pre-wrap">{escape(self.summary())}</pre>\n{table}'


def _needs_arguments(method: Callable[..., Any]) -> bool:
    from inspect import signature

    try:
        signature(method).bind()
    except TypeError:
        return True
    return False


class FrozenDict(dict[str, _Value]):
    """A dict that refuses changes and, unlike a mapping proxy, pickles."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("results are read-only; change a copy made with dict()")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def printable(text: str) -> str:
    """Text with its powers of ten and symbols in ASCII, which a Windows pipe (cp1252) can carry."""
    if text.isascii():
        return text
    text = _POWER.sub(lambda x: f"{'e' if x[1] else '1e'}{x[2].translate(_POWER_DIGITS)}", text)
    return text.translate(str.maketrans(_SYMBOLS))


def read_only(values: Any) -> NDArray[Any]:
    """A view that cannot be written to. Copy first if the caller still holds ``values``."""
    view = np.asarray(values).view()
    view.flags.writeable = False
    return view


def plain(value: Any) -> Any:
    """Strict-JSON data. Frames become lists of rows, and numbers that are not finite None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.generic):
        return plain(value.item())
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): x if type(x) in _PLAIN else plain(x) for key, x in value.items()}
    if isinstance(value, list | tuple | range):
        return [x if type(x) in _PLAIN else plain(x) for x in value]
    if isinstance(value, FlawcastWarning):
        return {"category": type(value).__name__, "message": str(value)}
    if isinstance(value, np.ndarray):
        is_plain = value.dtype.kind in "biu" or (value.dtype == float and np.isfinite(value).all())
        return value.tolist() if is_plain else plain(value.tolist())
    if (pandas := sys.modules.get("pandas")) is not None:
        if value is pandas.NA or value is pandas.NaT:
            return None
        if isinstance(value, pandas.DataFrame):
            return _records(with_index(value))
    return plain(value.to_dict())


def with_index(frame: "pd.DataFrame") -> "pd.DataFrame":
    """A frame whose index, if that has a name, is among its columns."""
    return frame.reset_index() if any(name is not None for name in frame.index.names) else frame


def _records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    keys = list(map(str, frame.columns))
    columns = [plain(x.to_numpy() if x.dtype == float else x.tolist()) for _, x in frame.items()]
    return list(map(dict, map(zip, repeat(keys), zip(*columns, strict=True))))
