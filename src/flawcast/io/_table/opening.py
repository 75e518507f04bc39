"""From whatever the user has to the tables in it: which files, and which of their sheets."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from flawcast import _checks
from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import files, parse, parse_dates
from flawcast.io._formats.grid import Grid, glance
from flawcast.io._options import Options
from flawcast.io._source import some
from flawcast.io._table import details
from flawcast.io._table.headers import Role
from flawcast.io._table.outline import Outline, outline
from flawcast.io._table.stack import Stack, several_sheets
from flawcast.io._table.table import Table

_NOT_A_SURVEY = re.compile(
    r"(?i)\b(summary|overview|cover|index|contents|notes?|legend|key|read ?me|info(rmation)?"
    r"|instructions|charts?|graphs?|plots?|trends?|statistics|stats|calibration|dashboard)\b"
)
_NUMBERED_SURVEY = re.compile(r"(?i)(survey|insp(ection)?|outage|campaign|rfo|run)[ _#.-]*\d+")


@contextmanager
def open_table(source: Any, roles: Sequence[Role], given: Mapping[str, Any]) -> Iterator[Table]:
    """The one table in a file or frame. An InputError from the block gains the file's name."""
    options = _checked(roles, given)
    with _naming(files.name_of(source)):
        found = _outlined(files.grids(source, options), roles, options)
        if len(found) > 1:
            raise several_sheets([grid.sheet for grid, _ in found], can_join=False)
        table = Table(files.name_of(source), *found[0], roles, options)
        _check_ignored([table], options)
        yield table


@contextmanager
def open_tables(source: Any, roles: Sequence[Role], given: Mapping[str, Any]) -> Iterator[Stack]:
    """The tables of a history: in one file or a list of them, on one sheet or several."""
    options = _checked(roles, given)
    sources = list(source) if isinstance(source, list | tuple) and source else [source]
    tables, is_presumed = [], False
    for each in sources:
        with _naming(files.name_of(each)):
            own = _tables(each, roles, options)
        is_presumed |= len(own) > 1 and not options.sheet
        tables += own
    if len(sources) > 1:
        _label_files(tables)
    stack = Stack(tables, is_presumed=is_presumed)
    with _naming(stack.name, *(table.name for table in tables)):
        _check_ignored(tables, options)
        yield stack


def _checked(roles: Sequence[Role], given: Mapping[str, Any]) -> Options:
    options = Options.checked(given)
    for role in options.columns:
        _checks.choice("a role in columns", role, dict.fromkeys(role.name for role in roles))
    return options


@contextmanager
def _naming(name: str, *others: str) -> Iterator[None]:
    """Puts a name before any InputError that does not begin with one of the others."""
    try:
        yield
    except InputError as error:
        if len(others) > 1 and str(error).startswith(others):
            raise
        raise InputError(f"{name}: {error}") from None


def _check_ignored(tables: list[Table], options: Options) -> None:
    for name in options.ignore:
        if not any(name in table.ignored for table in tables):
            tables[0].named(name)  # it raises the error that lists the columns


def _label_files(tables: list[Table]) -> None:
    names = [table.name for table in tables]
    for place, table in enumerate(tables):
        if table.label:
            table.label = f"{table.name}, {table.label}"
        else:
            is_unique = names.count(table.name) == 1
            table.label = table.name if is_unique else f"{table.name} ({place + 1})"


def _tables(source: Any, roles: Sequence[Role], options: Options) -> list[Table]:
    """The one table of a file, or the sheets that are its surveys."""
    name, grids = files.name_of(source), files.grids(source, options)
    found = _outlined(grids, roles, options)
    if not options.sheet or options.wants_all_sheets:
        found = _without_summaries(found)
    if len(found) == 1:
        return [_noting_others(Table(name, *found[0], roles, options), grids, found)]
    tables = []
    for grid, top in found:
        try:
            tables.append(Table(name, grid, top, roles, options, label=f"sheet {grid.sheet!r}"))
        except InputError as error:
            raise InputError(f"sheet {grid.sheet!r}: {error}") from None
    if not options.sheet and not _are_surveys(tables):
        raise several_sheets([table.grid.sheet for table in tables])
    tables[0].notes.append(f"Sheets {some([t.grid.sheet for t in tables], 12)} were read together.")
    _noting_others(tables[0], grids, found)
    return tables


def _without_summaries(found: list[tuple[Grid, Outline]]) -> list[tuple[Grid, Outline]]:
    """Leaves out sheets such as "Summary", unless the one other sheet is smaller than they are."""
    surveys = [each for each in found if not _NOT_A_SURVEY.search(each[0].sheet)]
    longest = max(len(grid.rows) for grid, _ in found)
    return surveys if len(surveys) > 1 or any(len(g.rows) == longest for g, _ in surveys) else found


def _noting_others(table: Table, grids: list[Grid], found: list[tuple[Grid, Outline]]) -> Table:
    read = [grid for grid, _ in found]
    if others := [grid.sheet for grid in grids if grid not in read]:
        table.notes.append(f"Sheets that were not read: {some(others, 12)}.")
    return table


def _are_surveys(tables: list[Table]) -> bool:
    """Whether each sheet says that it is of another survey of the same plant."""
    times = set()
    for table in tables:
        time = details.survey_date(table) or details.survey_age(table)
        if time is None and not _NUMBERED_SURVEY.fullmatch(table.grid.sheet.strip()):
            return False
        times.add(parse.text(time.cell) if time else table.grid.sheet)
    return len(times) == len(tables) and details.places(tables) is None


def _outlined(
    grids: list[Grid], roles: Sequence[Role], options: Options
) -> list[tuple[Grid, Outline]]:
    """The grids that were asked for, or else those that hold a table of the kind wanted."""
    if not grids:
        raise InputError("it is empty")
    if len(grids) == 1 or (options.sheet and not options.wants_all_sheets):
        return [(grid, outline(grid, roles, options)) for grid in grids]
    found = []
    for grid in grids:
        is_dated = bool(parse_dates.find(grid.sheet)) and not _NOT_A_SURVEY.search(grid.sheet)
        try:
            top = outline(grid, roles, options)
        except InputError as error:
            if is_dated:
                raise InputError(f"sheet {grid.sheet!r}: {error}") from None
            continue
        signs = (top.roles > 0, _has_numbers(grid, top), is_dated)
        if sum(signs) > 1:
            found.append((grid, top))
    if not found:
        raise several_sheets([grid.sheet for grid in grids], can_join=False)
    return found


def _has_numbers(grid: Grid, top: Outline) -> bool:
    rows = grid.rows[top.start : top.start + _limits.HEAD]
    return any(parse.number(cell) for row in rows for cell in glance(row))
