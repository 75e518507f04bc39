"""The layouts in which crack paths are saved."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import parse
from flawcast.io._options import hint
from flawcast.io._source import some
from flawcast.io._table import content, convert
from flawcast.io._table.column import Column
from flawcast.io._table.headers import BRACKETS, TIME_WORDS, UNIT, Role, shape
from flawcast.io._table.table import Table

LAYOUTS = {
    "rows": "one row per run",
    "columns": "one column per run",
    "long": "one row per depth",
    "lengths": "one row per length, with the times to reach it",
}
_RUN = Role(
    "run",
    "run path specimen sample simulation sim realization realisation trial test | id name",
    "id name crack weld component unit index",
    is_text=True,
)
_TIME = Role(
    "time", f"time age {TIME_WORDS} | count id operating elapsed load n", "t n step", unitless=True
)
_DEPTH = Role("depth", "depth length size | crack flaw half a", "a crack mm in mil µm")
ROLES = (_RUN, _TIME, _DEPTH, UNIT)
_TIME_LABEL = re.compile(
    r"(?i)(?:(?:depth|a|at|t|x|age|time|years?|yr?|efpy|cycles?)[ _=@-]*)*(.*)"
)


@dataclass(frozen=True)
class Tracks:
    """Each run's points in order of time, with NaN for those that it lacks."""

    layout: str
    runs: tuple[str, ...]
    times: Floats
    """One row for all runs, or one row per run."""
    depths: Floats
    unit: str | None
    time_unit: str | None


def read(table: Table, layout: str | None) -> Tracks:
    """The paths in a table."""
    convert.unit_column(table)
    readers = {"rows": _rows, "columns": _columns, "long": _long, "lengths": _lengths}
    tracks = readers[layout or _layout(table)](table)
    if np.isnan(tracks.depths).all():
        raise InputError("there are no paths: every depth is blank or marked as missing")
    if np.nanmin(tracks.depths) < 0:
        run = tracks.runs[int((tracks.depths < 0).any(axis=1).argmax())]
        raise InputError(f"run {run!r} has a negative depth, {np.nanmin(tracks.depths):g}")
    return tracks


def _layout(table: Table) -> str:
    run, time, depth = (
        [c for c in table.candidates(role) if role is _RUN or c.holds_values or not c.sample]
        for role in (_RUN, _TIME, _DEPTH)
    )
    numeric = [column for column in table.free() if column.holds_values and column not in run]
    if time:  # runs may be called a, b, c
        is_one = len(depth) == 1 and (depth[0].name.lower() != "a" or len(numeric) < 3)
        return "long" if depth and (run or is_one) else "columns"
    timed = [column for column in numeric if _header_time(column) is not None]
    if depth and not run and (len(timed) < 2 or table.columns[0] in depth):
        return "lengths"
    if len(timed) > 1 or not numeric:
        return "rows"
    raise InputError(
        f"the headers {some([column.name for column in table.columns])} do not show how the paths "
        f"lie. Name the times, as with {hint('columns', {'time': 'NAME'})}, or set "
        f"{hint('layout', 'rows')}"
    )


def _header_time(column: Column) -> str | None:
    """The number in a header such as "12", "year_12" or "t=12 (mm)"."""
    found = _TIME_LABEL.match(BRACKETS.sub("", parse.tidy(column.header.text[:200])).strip())
    return found[1] if found and parse.number(found[1]) else None


def _matrix(table: Table, values: list[Floats]) -> Floats:
    """Columns side by side, without the rows that are skipped or have nothing in them."""
    cells = np.stack(values, axis=1)
    table.skip(np.all(np.isnan(cells), axis=1), convert.NO_VALUE)
    cells = cells[table.live]
    table.cells_skipped[convert.NO_VALUE] += int(np.isnan(cells).sum())
    return cells


def _others(table: Table, role: Role) -> list[Column]:
    """Takes the remaining columns of numbers, one per run."""
    found = table.given(role) or [c for c in table.free() if c.holds_values and c.header.text]
    statistics = {"mean", "median", "average", "min", "max", "sd", "std", "total"}
    found = [column for column in found if not statistics & set(column.header.words)]
    if not table.given(role):
        found = _without_conditions(table, found)
    if not found:
        raise table.lack(role)
    table.used[role.name] = found
    return found


def _without_conditions(table: Table, columns: list[Column]) -> list[Column]:
    """Leaves out columns such as "Temperature" and "X", unless the runs themselves are named so."""
    runs = [column for column in columns if not content.is_incidental(column.header)]
    shapes = {shape(column.name) for column in runs}
    others = [c for c in columns if c not in runs and shape(c.name) not in shapes - {"a"}]
    for column in others if runs else ():
        values = content.numbers(table, column)
        if (np.diff(values[~np.isnan(values)]) >= 0).all() and not content.is_constant(
            table, column
        ):
            raise InputError(
                f"ambiguous: column {column.name!r} grows as a crack does, but is not named as a "
                f"run. Set {hint('ignore', table.choice(column))}, or give it a name like theirs"
            )
    return [column for column in columns if column not in others] if runs else columns


def _times(table: Table, column: Column) -> convert.Quantity:
    found = convert.quantity(table, column, column.header.time_unit)
    table.refuse(column, found.values < 0, "is negative, but must be a time")
    return found


def _rows(table: Table) -> Tracks:
    run = table.take(_RUN)
    columns = [column for column in table.free() if _header_time(column) is not None]
    first = table.columns[0]
    if run is None and first not in columns and _holds_names(table, first):
        run = table.take(_RUN, [first])
    is_timed = len(columns) > 1 and table.top.header_row >= 0
    columns = columns if is_timed else _others(table, _DEPTH)
    table.used[_DEPTH.name] = columns
    for column in table.free():
        name, is_inside = column.header.text, column.position < columns[-1].position
        is_odd = not column.header.words or re.search(r"\d|^inf", name) or parse.is_marker(name)
        if column.holds_values and (
            is_odd or (is_inside and column.position > columns[0].position)
        ):
            raise InputError(f"the header {name!r} of column {column.position + 1} is not a time")
    values, unit = convert.measured(table, columns)
    depths = _matrix(table, values)
    top = [convert.in_header(table, _header_time(c) or "") for c in columns] if is_timed else []
    times = np.array(top)
    if is_timed and not _are_times(table, times, columns):
        if run or (np.diff(times) < 0).any() or times[0] == 0 < np.diff(times).min():
            raise InputError(
                f"ambiguous: {some([column.name for column in columns])} may be times or depths. "
                f"Set {hint('header_row', 0)} if there is no header, or else to the header's row"
            )
        table.notes.append("The first row is a run, not a header.")
        depths, is_timed = np.vstack([times, depths]), False
    if not is_timed:
        times = np.arange(len(columns), dtype=float)
        table.notes.append("The columns were taken to be at times 0, 1, 2, ...")
    elif len(np.unique(times)) < len(times):
        raise InputError(f"a time comes twice in the headers {some([c.name for c in columns])}")
    runs = run.names[table.live].to_numpy() if run else map(str, range(1, len(depths) + 1))
    units = (c.header.time_unit or c.group.time_unit for c in (*columns, first))
    order = np.argsort(times)
    return Tracks(
        "rows", tuple(runs), times[order], depths[:, order], unit, next(filter(None, units), None)
    )


def _holds_names(table: Table, column: Column) -> bool:
    """Whether a column has text, or a different whole number on each row."""
    names = column.names[table.live].to_numpy()
    return not column.holds_values or (
        all(map(str.isdigit, names)) and len(set(names)) == len(names)
    )


def _are_times(table: Table, times: Floats, columns: list[Column]) -> bool:
    """Whether the top row is a header: labelled, in equal steps, or in round numbers from 0."""
    if table.options.header_row or table.grid.first_row < 0 or not parse.number(columns[0].name):
        return True
    gaps = np.diff(np.sort(times))
    if not gaps.all():
        return False
    is_round = times.min() == 0 and (times % 0.25 == 0).all()
    is_even = np.allclose(gaps, gaps[0], rtol=1e-3) and (times.min() == 0 or not (times % 1).any())
    return bool(is_round or is_even or table.columns[0] not in columns)


def _columns(table: Table) -> Tracks:
    column = table.take(_TIME) or table.take(_TIME, table.columns[:1])
    assert column is not None
    time = _times(table, column)
    runs = _others(table, _DEPTH)
    values, unit = convert.measured(table, runs)
    table.skip(np.isnan(time.values), "no time")
    depths = _matrix(table, values)
    table.refuse(
        column,
        pd.Series(np.where(table.live, time.values, np.nan)).duplicated().to_numpy(),
        f"comes twice. If the runs follow one another, set {hint('layout', 'long')}",
    )
    times = time.values[table.live]
    order = np.argsort(times)
    names = tuple(column.name for column in runs)
    return Tracks("columns", names, times[order], depths[order].T, unit, time.unit)


def _lengths(table: Table) -> Tracks:
    column = table.take(_DEPTH) or table.take(_DEPTH, table.columns[:1])
    assert column is not None
    (lengths,), unit = convert.measured(table, [column])
    runs = _others(table, _TIME)
    found = [_times(table, run) for run in runs]
    time_unit = next((each.unit for each in found if each.unit), None)
    table.skip(np.isnan(lengths), "no length")
    values = [
        convert.convert_to(table, run.name, each, time_unit)
        for run, each in zip(runs, found, strict=True)
    ]
    times = _matrix(table, values)
    order = np.argsort(lengths[table.live])
    times = times[order].T
    depths = np.where(np.isnan(times), np.nan, lengths[table.live][order])
    return Tracks("lengths", tuple(run.name for run in runs), times, depths, unit, time_unit)


def _long(table: Table) -> Tracks:
    column, depth, run = table.need(_TIME), table.need(_DEPTH), table.take(_RUN)
    time = _times(table, column)
    (depths,), unit = convert.measured(table, [depth])
    known = ~np.isnan(depths) & ~np.isnan(time.values)
    names = convert.identifiers(table, [run], known) if run else None
    table.skip(~known, convert.NO_VALUE)
    rows = np.flatnonzero(table.live)
    if not len(rows):
        raise InputError("there are no paths: every depth is blank or marked as missing")
    codes, firsts = pd.factorize(names.codes[rows] if names else np.zeros_like(rows))
    order = np.lexsort((time.values[rows], codes))
    rows, codes = rows[order], codes[order]
    again = np.zeros_like(known)
    again[rows[1:]] = (codes[1:] == codes[:-1]) & (np.diff(time.values[rows]) == 0)
    table.refuse(column, again, f"comes twice in one run: see {hint('columns', {'run': 'NAME'})}")
    place = np.arange(len(rows)) - np.searchsorted(codes, codes)
    _limits.check(len(firsts) * (int(place.max()) + 1), _limits.CELLS, "points on the paths")
    times, cells = np.full((2, len(firsts), place.max() + 1), np.nan)
    times[codes, place], cells[codes, place] = time.values[rows], depths[rows]
    runs = tuple(names.labels[firsts]) if names else ("1",)
    shared = times[0] if (times == times[0]).all() else times
    return Tracks("long", runs, shared, cells, unit, time.unit)
