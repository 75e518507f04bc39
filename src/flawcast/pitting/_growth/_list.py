"""The readings of all outages as checked columns, from whatever form they came in."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flawcast import _checks, _format
from flawcast._checks import Floats
from flawcast._errors import InputError

Indices: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Labels: TypeAlias = NDArray[Any]

_LABELS, _NUMBERS = ("pit", "tube", "joint"), ("length", "wall", "distance", "clock")
_COLUMNS = ("depth", "time", "outage", "repaired", *_LABELS, *_NUMBERS)
_BLANKS = ("", "None", "nan", "<NA>")
_MOST_OUTAGES = 60
_SAME_OUTAGE = 20 / 365.25


@dataclass(frozen=True, eq=False)
class PitList:
    """Each array has one element per reading. ``times`` is None if nothing gives them."""

    outages: tuple[str, ...]
    times: Floats | None
    outage: Indices
    depth: Floats
    repaired: Flags
    pit: Labels | None = None
    tube: Labels | None = None
    joint: Labels | None = None
    length: Floats | None = None
    wall: Floats | None = None
    distance: Floats | None = None
    clock: Floats | None = None
    remarks: tuple[str, ...] = ()  # what the reader had to say of the identifiers


def pit_list(data: Any, times: Any = None) -> PitList:
    """Takes the result of ``read_pits``, a frame or mapping of columns, or one outage's depths."""
    columns = _columns(data)
    depth = _checks.array("depth", columns["depth"]).copy()
    for name, column in columns.items():
        if np.shape(column) != depth.shape:
            raise InputError(f"{name} has shape {np.shape(column)}, but depth has {depth.shape}")
    if hasattr(data, "by_outage"):
        outages, own_times = tuple(data.outages) or ("all",), data.times
        outage = _places(columns["outage"], outages) if "outage" in columns else 0 * depth
    else:
        outages, own_times, outage = _outages(columns, times)
    if len(outages) > _MOST_OUTAGES:
        raise InputError(
            f"there are {len(outages):,} outages, but at most {_MOST_OUTAGES} can be assessed. "
            "Give all the readings of one outage the same time"
        )
    found_warnings = getattr(getattr(data, "source", None), "warnings", ())
    given = {name: np.array(columns[name], dtype=object) for name in _LABELS if name in columns}
    return PitList(
        outages,
        _times(own_times if times is None else times, outages),
        np.asarray(outage, dtype=np.int64),
        depth,
        _flags(columns.get("repaired", np.zeros(depth.size, dtype=bool))),
        remarks=tuple(str(warning) for warning in found_warnings if "identif" in str(warning)),
        **given,
        **{name: _numbers(name, columns[name]) for name in _NUMBERS if name in columns},
    )


def codes_of(labels: Labels) -> Indices:
    """A number for each distinct label, and -1 for a blank."""
    seen = dict.fromkeys(_BLANKS, -1)
    codes = [seen.setdefault(word, len(seen) - len(_BLANKS)) for word in map(str, labels.tolist())]
    return np.array(codes, dtype=np.int64)


def name_of(outage: Any) -> str:
    """An outage's name, in which 2018 and 2018.0 read the same."""
    return f"{outage:.10g}" if isinstance(outage, float) else str(outage)


def by_outage(key: str, value: Any, outages: tuple[str, ...]) -> list[Any]:
    """A setting for each outage, from one for all, a sequence in order, or a mapping by name."""
    if hasattr(value, "items") and hasattr(value, "keys"):
        named = {name_of(outage): each for outage, each in value.items()}
        for name in named:
            _checks.choice(f"an outage in {key}", name, outages)
        if absent := [name for name in outages if name not in named]:
            raise InputError(f"{key} has no value for outage {absent[0]!r}")
        return [named[name] for name in outages]
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1:
        if len(value) != len(outages):
            raise InputError(
                f"{key} has {_format.counted(len(value), 'value')}, but the outages are "
                f"{_format.listing(outages)}"
            )
        return list(value)
    return [value] * len(outages)


def _columns(data: Any) -> dict[str, Any]:
    if hasattr(data, "by_outage"):
        found = {name: getattr(data, name, None) for name in _COLUMNS} | {"depth": data.depths}
    elif isinstance(data, Mapping) or hasattr(data, "columns"):
        names = list(getattr(data, "columns", data))
        if "depth" not in names:
            raise InputError(
                f"pits has {_format.listing(map(repr, names)) or 'no columns'}, but needs 'depth', "
                "in fractions of the wall, with 'time' and 'pit' for several outages. "
                "fc.read_pits takes a file or a frame with other headers and units"
            )
        for name in set(names) - set(_COLUMNS):
            if hint := _checks.suggestion(str(name).lower(), set(_COLUMNS) - set(names)):
                raise InputError(f"pits has a column {name!r}, which would not be used{hint}")
        found = {name: data[name] for name in _COLUMNS if name in names}
    else:
        found = {"depth": data}
    return {name: column for name, column in found.items() if column is not None}


def _places(labels: Any, outages: Sequence[str]) -> Indices:
    place = {name: k for k, name in enumerate(outages)}
    return np.array([place[name_of(x)] for x in np.asarray(labels).tolist()], dtype=np.int64)


def _outages(columns: dict[str, Any], stated: Any) -> tuple[tuple[str, ...], Any, Any]:
    """The outages of plain columns, their times if the columns hold any, and each reading's."""
    labels = np.asarray(columns.get("outage", columns.get("time", ())))
    if "outage" not in columns and "time" not in columns:
        return ("all",), None, np.zeros(len(columns["depth"]))
    if labels.dtype.kind == "M":
        labels = np.datetime_as_string(labels, unit="D")
    if (blank := codes_of(labels) < 0).any():
        raise InputError(f"reading {np.argmax(blank)} has no outage")
    names = list(dict.fromkeys(map(name_of, labels.tolist())))
    when = np.asarray(columns.get("time", columns.get("outage")))
    times = None
    if "time" in columns or (when.dtype.kind in "iufM" and not hasattr(stated, "keys")):
        pairs = set(zip(_years("time", when).tolist(), map(name_of, labels.tolist()), strict=True))
        if len(pairs) > len(names):
            raise InputError("time differs within an outage; give each outage one time")
        times, names = [time for time, _ in sorted(pairs)], [name for _, name in sorted(pairs)]
    if hasattr(stated, "keys"):  # it may also name outages in which nothing was listed
        keys = list(dict.fromkeys([*map(name_of, stated.keys()), *names]))
        rising = (np.diff(_years("times", by_outage("times", stated, tuple(keys)))) > 0).all()
        names = keys if rising or len(keys) > len(names) else names
    return tuple(names) or ("all",), times or None, _places(labels, names)


def _years(name: str, values: Any) -> Floats:
    """Numbers as they are, and dates as decimal years."""
    given = np.asarray(values)
    if given.size and all(hasattr(value, "isoformat") for value in given.flat[:1]):
        given = np.array([str(value)[:10] for value in given], dtype="datetime64[D]")
    if given.dtype.kind == "M":
        year = given.astype("datetime64[Y]")
        start, end = year.astype("datetime64[D]"), (year + 1).astype("datetime64[D]")
        given = 1970 + year.astype(np.int64) + (given - start) / (end - start)
    return _checks.array(name, given)


def _times(given: Any, outages: tuple[str, ...]) -> Floats | None:
    if given is None:
        return np.zeros(1) if len(outages) == 1 else None
    times = _years("times", by_outage("times", given, outages))
    for k, gap in enumerate(np.diff(times), 1):
        pair = (
            f"outage {outages[k]} is at {times[k]:.6g}, and {outages[k - 1]} at {times[k - 1]:.6g}"
        )
        if gap <= 0:
            raise InputError(f"the times of the outages are out of order: {pair}. They must rise")
        if gap < _SAME_OUTAGE:
            raise InputError(f"{pair}, only days before. Give one outage's readings one time")
        if gap > 100:
            raise InputError(f"{pair}, {gap:,.0f} years before. Times must be in years")
    return times


def _flags(column: Any) -> Flags:
    values = np.asarray(column)
    if not all(isinstance(x, int | float) and x in (0, 1) for x in set(values.tolist())):
        raise InputError("repaired must hold True or False for every reading")
    return values.astype(bool)


def _numbers(name: str, column: Any) -> Floats:
    """Numbers, with NaN for a blank."""
    try:
        values = np.array(column, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    bounds = {"clock": {"at_least": 0.0, "at_most": 13.0}, "distance": {}}.get(name, {"above": 0.0})
    _checks.array(name, np.where(np.isnan(values), math.e, values), ndim=1, **bounds)
    return values
