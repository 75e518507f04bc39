"""A table being read: its columns, the rows still in play, and the account of what was done."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from flawcast import _checks
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast._result import FrozenDict
from flawcast._warnings import DataWarning, emit
from flawcast.io import _limits
from flawcast.io._formats import parse
from flawcast.io._formats.grid import Grid, Row, line_of
from flawcast.io._formats.parse import Kind
from flawcast.io._options import Options, hint
from flawcast.io._source import Source, some
from flawcast.io._table import non_data_rows
from flawcast.io._table.column import Codes, Column, Mask
from flawcast.io._table.headers import NO_HEADER, Header, Role
from flawcast.io._table.outline import Outline


class Table:
    """The body of a grid under its headers, without empty rows, totals and notes."""

    def __init__(
        self,
        name: str,
        grid: Grid,
        top: Outline,
        roles: Sequence[Role],
        options: Options,
        label: str = "",
    ) -> None:
        self.name, self.grid, self.top, self.options = name, grid, top, options
        self.label, self.is_named_by_sheet = label, bool(label)
        """The sheet or file, where several tables are read together."""
        self.used: dict[str, list[Column]] = {}
        self.notes: list[str] = []
        self.warnings = list(grid.warnings)
        self.shared_warnings: list[str] = []
        """Those that are about all the tables that are read together, and say so."""
        self.cells_skipped: Counter[str] = Counter()
        self.margins = list(grid.rows[: top.start if top.header_row < 0 else top.header_row])
        """The titles above the table and the notes below it."""
        self._rows_skipped: Counter[str] = Counter()
        self._roles = roles
        self.columns = self._split()
        self.live: Mask = np.ones(self.columns[0].size if self.columns else 0, dtype=bool)
        """The rows that have not been skipped."""
        self.non_data = self._skip_non_data()
        """The totals, notes and headings that were skipped, by row."""
        self._check_overflow()
        self.columns = [c for c in self.columns if c.header.text or self._has_cells(c)]
        self.unfiltered = self.live
        """The rows that were in play before ``where``."""
        self.filtered = [self.named(name) for name in options.where]
        for column, values in zip(self.filtered, options.where.values(), strict=True):
            self._filter(column, values)
        self.ignored = {name: found for name in options.ignore if (found := self._called(name))}
        self.columns = [c for c in self.columns if not any(c in o for o in self.ignored.values())]

    def named(self, name: str) -> Column:
        """The column that the user means by a name, or by a position from 1."""
        found = self._called(name)
        if len(found) > 1:
            places = some([column.position + 1 for column in found])
            raise InputError(f"columns {places} are all called {name!r}: give the position")
        if found:
            return found[0]
        names = [column.name for column in self.columns]
        close = _checks.suggestion(name, names[:1000])
        raise InputError(f"there is no column {name!r} among {some(names, 12)}{close}")

    def _called(self, name: str) -> list[Column]:
        wanted = Header.parse(name)
        tests: tuple[Callable[[Column], bool], ...] = (
            lambda column: column.header.text == wanted.text,
            lambda column: column.header.text.casefold() == wanted.text.casefold(),
            lambda column: column.header.is_called(wanted),
            lambda column: str(column.position + 1) == wanted.text,
        )
        return next(filter(None, (list(filter(fits, self.columns)) for fits in tests)), [])

    def given(self, role: Role) -> list[Column] | None:
        """The columns that the user named for a role, if they did. ``a+b`` names two."""
        if role.name not in self.options.columns:
            return None
        headers = {column.header.text.casefold() for column in self.columns}
        return [
            self.named(part)
            for name in self.options.columns[role.name]
            for part in ([name] if name.casefold() in headers else name.split("+"))
        ]

    def free(self) -> list[Column]:
        """The columns that have no role yet, and that the user named for none."""
        taken = {column for columns in self.used.values() for column in columns} | self._reserved
        return [column for column in self.columns if column not in taken]

    def unexplained(self) -> list[Column]:
        """The free columns that have cells, and on which the user has said nothing."""
        dropped = [role for role in self._roles if self.given(role) == []]
        return [
            column
            for column in self.free()
            if column not in self.filtered
            and column.sample
            and all(role.rank(column.header) is None for role in dropped)
        ]

    @property
    def sample_rows(self) -> Codes:
        """Rows in play from all over the table: enough to judge a column by."""
        if len(self.live) <= _limits.SAMPLE:
            return np.flatnonzero(self.live)
        rows = np.linspace(0, len(self.live) - 1, _limits.SAMPLE).astype(np.intp)
        return rows[self.live[rows]] if self.live[rows].sum() > 100 else np.flatnonzero(self.live)

    def candidates(self, role: Role) -> list[Column]:
        """The columns that the user named for a role, or else those that suit it best."""
        if (given := self.given(role)) is not None:
            return given
        ranks = {c: rank for c in self.free() if (rank := role.rank(c.header)) is not None}
        ranks = {c: rank for c, rank in ranks.items() if self._has_cells(c)} or ranks
        if any(column.header.is_axis for column in ranks):
            is_grid = sum(column.header.is_axis for column in self.columns) > 1
            others = {column: rank for column, rank in ranks.items() if not column.header.is_axis}
            ranks = others if others or is_grid else ranks
        best = min(ranks.values(), default=0)
        return [column for column, rank in ranks.items() if rank == best]

    def take(self, role: Role, among: Sequence[Column] | None = None) -> Column | None:
        """Gives a role to its one candidate, if it has any. Two are an ambiguity."""
        found = self.candidates(role) if among is None else among
        if len(found) > 1:
            raise self.ambiguity([(role, column) for column in found])
        if found:
            self.used[role.name] = [found[0]]
        return found[0] if found else None

    def need(self, role: Role) -> Column:
        """Gives a role to its one candidate."""
        if (column := self.take(role)) is None:
            raise self.lack(role)
        return column

    def ambiguity(self, rivals: Sequence[tuple[Role, Column]]) -> InputError:
        """The error for several columns of which only one can be used."""
        names = [column.name for _, column in rivals]
        role, column = rivals[0]
        what = " or ".join(dict.fromkeys(role.name for role, _ in rivals))
        return InputError(
            f"ambiguous: columns {some(names)} could each be the {what}. "
            f"Choose one, such as {hint('columns', {role.name: self.choice(column)})}"
        )

    def choice(self, column: Column) -> str | int:
        """How an option names a column: by its header, unless another has the same."""
        is_unique = sum(other.header.text == column.header.text for other in self.columns) == 1
        return column.name if is_unique and column.header.text else column.position + 1

    def lack(self, role: Role, *others: Role, likely: Column | None = None) -> InputError:
        """The error for a role that no column has, though the cells of one make it ``likely``."""
        what = " or ".join(each.name for each in (role, *others))
        naming = [hint("columns", {role.name: self.choice(likely) if likely else "NAME"})]
        naming += [hint("columns", {other.name: "NAME"}) for other in others]
        return InputError(
            f"found no column for the {what} among {some([c.name for c in self.columns], 12)} "
            f"(row {self.grid.row_number(self.top.header_row)}). Name it with "
            f"{' or '.join(naming)}. If these are not the headers, give their row with "
            f"{hint('header_row', 'N')}"
        )

    def search_margins(self, pattern: re.Pattern[str]) -> list[str]:
        """What a pattern finds in the titles and notes."""
        return [found for line in self.margin_lines for found in pattern.findall(line)]

    @cached_property
    def margin_lines(self) -> list[str]:
        """Each title and note as one line of text."""
        return [line_of(row) for row in self.margins]

    def about(self, message: str) -> str:
        """A message that names this table, if it is one of several."""
        return f"{self.label}: {message}" if self.label else message

    def row_number(self, row: Any) -> int:
        """The number by which the user knows a row of the body."""
        return self.grid.row_number(int(row) + self.top.start)

    def fault(self, column: Column, rows: Mask, problem: str) -> InputError:
        """The error for the first of some bad cells in a column."""
        row, count = int(rows.argmax()), int(rows.sum())
        more = f" (and {counted(count - 1, 'more row')})" if count > 1 else ""
        cell = parse.text(column.at([row]).item())[:60]
        return InputError(
            f"row {self.row_number(row)}{more}, column {column.name!r}: {cell!r} {problem}"
        )

    def refuse(self, column: Column, rows: Mask, problem: str) -> None:
        """Raises an error if any of these rows is still in play."""
        if (rows := rows & self.live).any():
            raise self.fault(column, rows, problem)

    def skip(self, rows: Mask, reason: str) -> None:
        """Takes rows out of play, and counts them."""
        if count := int(np.count_nonzero(rows & self.live)):
            self._rows_skipped[reason] += count
            self.live = self.live & ~rows

    def places(self, rows: Mask) -> str:
        """Some rows by number, for a message."""
        numbers = np.flatnonzero(rows)
        numbers[:6] = [self.row_number(row) for row in numbers[:6]]
        return f"row{'s' if len(numbers) > 1 else ''} {some(numbers)}"

    def account(self, layout: str, unit: str | None, time_unit: str | None = None) -> Source:
        """What was read. It emits each warning."""
        in_order = sorted(self.used.items(), key=lambda item: item[1][0].position)
        used = {role: tuple(column.name for column in columns) for role, columns in in_order}
        ignored = [column for columns in self.ignored.values() for column in columns]
        name = self.label if self.name in self.label else f"{self.name}, {self.label}".strip(", ")
        messages = [*(f"{name}: {text}" for text in self.warnings), *self.shared_warnings]
        return Source(
            name=self.name,
            format=self.grid.description,
            layout=layout,
            columns=FrozenDict(used),
            unused_columns=tuple(column.name for column in (*self.free(), *ignored)),
            unit=unit,
            time_unit=time_unit,
            rows_used=int(np.count_nonzero(self.live)),
            rows_skipped=FrozenDict(self._rows_skipped),
            cells_skipped=FrozenDict(+self.cells_skipped),
            notes=tuple(dict.fromkeys(self.notes)),
            warnings=emit(map(DataWarning, dict.fromkeys(messages))),
        )

    @cached_property
    def _reserved(self) -> set[Column]:
        return {column for role in self._roles for column in self.given(role) or ()}

    def _split(self) -> list[Column]:
        """Reads the body. The first rows show which columns hold numbers, and the decimal mark."""
        top, grid = self.top, self.grid
        names = [*self.options.where]
        names += [n for r in self._roles if r.is_text for n in self.options.columns.get(r.name, ())]
        named = [Header.parse(name) for name in names]
        head = grid.rows[
            top.start : top.start + max(_limits.HEAD * 10 // max(len(top.headers), 1), 5)
        ]
        numeric, marks = set(), set()
        for place, header in enumerate(top.headers):
            is_text = any(role.is_text and role.rank(header) is not None for role in self._roles)
            if not is_text and not any(header.is_called(name) for name in named):
                cells = [row[place] for row in head if place < len(row)]
                numbers = [number for cell in cells if (number := parse.number(cell))]
                if 2 * len(numbers) > sum(parse.kind(cell) is Kind.TEXT for cell in cells):
                    numeric.add(place)
                    marks |= {number.mark for number in numbers} - {None}
        self.decimal = self.options.decimal or (marks.pop() if len(marks) == 1 else None)
        """The decimal mark that the table as a whole shows, if it shows one."""
        mark = self.decimal or (None if marks or grid.delimiter == ";" else ".")
        return [
            Column(
                place,
                top.headers[place] if place < len(top.headers) else NO_HEADER,
                top.groups[place] if place < len(top.groups) else NO_HEADER,
                top.above[place] if place < len(top.above) else NO_HEADER,
                cells,
                partial(grid.as_typed, top.start, place, cells),
                partial(grid.shown_units, top.start, place),
            )
            for place, cells in enumerate(grid.columns(top.start, numeric, mark))
        ]

    def row(self, row: int) -> Row:
        """The cells of one row of the body."""
        return [column.at(slice(row, row + 1)).item() for column in self.columns]

    def _has_cells(self, column: Column) -> bool:
        first = self.live[:20].nonzero()[0]
        if any(parse.text(cell) for cell in column.at(first).tolist()):
            return True
        return bool((self.live & ~column.blanks()).any())

    def _skip_non_data(self) -> dict[int, str]:
        """Skips empty rows, repeated headers, totals and notes."""
        header = self.grid.rows[self.top.header_row] if self.top.header_row >= 0 else []
        reasons, footer = non_data_rows.find(self.columns, header, self.row)
        self.margins += [self.row(row) for row in footer]
        end = len(self.live)
        while reasons.get(end - 1) == non_data_rows.EMPTY:
            end -= 1
        self.live[list(reasons)] = False
        self._rows_skipped.update(reason for row, reason in reasons.items() if row < end)
        for row in (row for row, reason in reasons.items() if reason == non_data_rows.OTHER_HEADER):
            raise InputError(
                f"row {self.row_number(row)} starts another table, with other headers. "
                "Put each table on a sheet of its own, or side by side under one header"
            )
        return {row: reason for row, reason in reasons.items() if reason != non_data_rows.EMPTY}

    def _check_overflow(self) -> None:
        """Refuses numbers beyond the last header, since the cells before them may have moved."""
        if self.grid.delimiter in (None, " ") or self.top.header_row < 0:
            return
        if len(self.columns) > max(map(len, self.grid.rows[self.top.header_row : self.top.start])):
            last = max((c.position for c in self.columns if c.header.text), default=-1)
            for column in self.columns[last + 1 :]:
                self.refuse(
                    column,
                    column.where(parse.number),
                    "lies beyond the last header. If a decimal comma or a comma in a name has "
                    "split a cell, put it in quotes or save the file with semicolons",
                )

    def _filter(self, column: Column, values: list[Any]) -> None:
        def key(cell: Any) -> str:
            return parse.tidy(parse.text(cell)).casefold()

        names = column.names
        keys = [key(label) for label in names.labels]
        for value in values:
            if key(value) not in keys and self.live.any():
                self.warnings.append(f"no row has {value!r} in column {column.name!r}")
        wanted = set(map(key, values))
        kept = np.array([found in wanted for found in keys], dtype=bool)[names.codes]
        if self.live.any() and not (kept & self.live).any():
            present = names.labels[np.unique(names.codes[self.live])]
            raise InputError(
                f"no row has {some(values)} in column {column.name!r}, which holds {some(present)}"
            )
        self.skip(~kept, f"{column.name} is not {some(values)}")
