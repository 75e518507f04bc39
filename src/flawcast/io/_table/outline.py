"""Where a table begins: its header among the titles, with the rows that belong to it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from flawcast import _units
from flawcast._errors import InputError
from flawcast.io import _limits
from flawcast.io._formats import parse
from flawcast.io._formats.grid import Grid, Row, count_values, filled, glance
from flawcast.io._formats.parse import Kind
from flawcast.io._options import Options, hint
from flawcast.io._table.headers import BRACKETS, NO_HEADER, Header, Role

_NO_UNIT = re.compile(r"(?i)-+|[dmy/.-]{6,}|units?:?|text|[(\[].*[)\]]")


@dataclass(frozen=True)
class Outline:
    """The top of a table."""

    headers: list[Header]
    groups: list[Header]
    """The name over each header, where a row above gathers the columns into groups."""
    above: list[Header]
    """The same, and also where that name is no role, unit or time."""
    header_row: int
    """The index of the row that names the columns; -1 if none does."""
    start: int
    """The index of the first row of data."""
    roles: int
    """How many roles the headers suggest."""


def outline(grid: Grid, roles: Sequence[Role], options: Options) -> Outline:
    """Finds the header, and joins the rows above and below that belong to it."""
    rows = grid.rows
    head = rows[: _limits.HEAD + (options.header_row or 0)]
    if not any(map(filled, head)):
        if any(map(filled, rows)):
            raise InputError(f"the first rows are empty: set {hint('header_row', len(head) + 1)}")
        raise InputError("it is empty")
    named = [Header.parse(name) for names in options.columns.values() for name in names]
    if options.header_row is None:
        place = _find_header(head, roles, named)
        is_bare = len(filled(rows[place])) == count_values(rows[place]) == 1
        if is_bare and place + grid.first_row > 0:  # a list of numbers
            return _headless(rows, place)
    elif options.header_row == 0:
        return _headless(rows, max(-grid.first_row, 0))
    elif (place := options.header_row - 1) >= len(rows):
        raise InputError(f"header_row is {options.header_row}, but there are {len(rows)} rows")
    above, names, start = _header_rows(rows, place, roles)
    spans = _spans(above, len(names))
    headers = _qualified(list(map(Header.parse, names)), spans, roles)
    groups = [span if _is_group(span, roles) else NO_HEADER for span in spans]
    return Outline(headers, groups, spans, place, start, _roles(names, roles, named))


def _header_rows(
    rows: Sequence[Row], place: int, roles: Sequence[Role]
) -> tuple[Row, list[Any], int]:
    """The row that groups the columns, their names, and the index of the first row of data."""

    def row(index: int) -> Row:
        return rows[index] if 0 <= index < len(rows) else []

    above, names, start = row(place - 1), list(rows[place]), place + 1
    if start < len(rows) and _is_lower_header(names, row(start)):
        above, names, start = names, _merged(names, row(start)), start + 1
    elif _is_wrapped(names, row(start), row(start + 1)):
        above, names, start = [], _joined(names, row(start)), start + 1
    elif len(filled(above)) > 1 and not _is_label(above):
        if _is_lower_header(above, names):
            names = _merged(above, names)
        elif _is_wrapped(above, names, row(start)) and _is_clearer(above, names, roles):
            above, names = [], _joined(above, names)
    if _is_units(row(start)):
        names = [_with_unit(*pair) for pair in zip_longest(names, row(start), fillvalue="")]
        start += 1
    if _is_dates(row(start)) and _has_numbers_under(row(start), row(start + 1)):
        above, start = row(start), start + 1
    is_details = _is_detail(above, [parse.kind(cell) for cell in glance(above)], 0)
    return [] if is_details and not _is_dates(above) else above, names, start


def _headless(rows: Sequence[Row], start: int) -> Outline:
    headers = [Header(str(n + 1), (), None, None) for n in range(max(map(len, rows)))]
    return Outline(headers, [NO_HEADER] * len(headers), [NO_HEADER] * len(headers), -1, start, 0)


def _find_header(rows: Sequence[Row], roles: Sequence[Role], named: list[Header]) -> int:
    """The row that names most roles, among those about as wide as the data."""
    kinds = [[parse.kind(cell) for cell in glance(row)] for row in rows]
    sizes = [len(row) for row in kinds]
    values = [row.count(Kind.VALUE) for row in kinds]
    widths = Counter([size for size, n in zip(sizes, values, strict=True) if n][-100:])
    usual = max(widths, key=lambda width: (widths[width] * width**2, width), default=1)
    best, chosen = (False, 0, False, 0), 0
    is_detail = [_is_detail(row, own, usual) for row, own in zip(rows, kinds, strict=True)]
    for place, (row, size) in enumerate(zip(rows, sizes, strict=True)):
        in_body = values[place] and place and values[place - 1] and sizes[place - 1] >= size
        in_body = in_body and not (is_detail[place - 1] and _is_label(rows[place - 1]))
        if Kind.TEXT not in kinds[place] or in_body or size < min(usual, 2):
            continue
        is_title = is_detail[place] or (size < usual - 1 and 0 in sizes[place + 1 : place + 2])
        is_title = is_title or _heads_details(rows, place, sizes, values, roles)
        # A row of data with a name such as "Pipe" must not displace a header that looks odd.
        is_data = best[1] > 0 and chosen == place - 1 and kinds[place].count(Kind.VALUE) > 0
        score = (
            not (is_title or is_data),
            _roles(row, roles, named),
            not values[place],
            min(size, usual),
        )
        follows_title = score == best and not any(values[chosen : place + 1])
        if score[1] and (score > best or follows_title):
            best, chosen = score, place
    wide = [place for place, size in enumerate(sizes) if size >= max(usual - 1, min(usual, 2))]
    data = [place for place in wide if values[place] and not _is_label(rows[place])]
    spans = chosen + 1 < len(rows) and _is_lower_header(rows[chosen], rows[chosen + 1])
    if best[1] > 1 or (best[1] and (best[2] or spans or best[3] >= usual - 1)):
        if sum(place < chosen and values[place] > 1 and not is_detail[place] for place in data) > 2:
            raise InputError(
                f"ambiguous: row {chosen + 1} looks like a header, but has rows of data above it. "
                f"Keep one table to a sheet, or choose with {hint('header_row', chosen + 1)}"
            )
        return chosen
    # No usual name: take the text right above the first values, or else those values.
    if not data:
        return wide[-1] if wide else next(place for place, size in enumerate(sizes) if size)
    texts = [p for p in wide if p < data[0] and not (_is_units(rows[p]) or _is_label(rows[p]))]
    return texts[-1] if texts and Kind.TEXT in kinds[texts[-1]] else data[0]


def _heads_details(
    rows: Sequence[Row], place: int, sizes: list[int], values: list[int], roles: Sequence[Role]
) -> bool:
    """Whether a row labels only the one row of a title block, above the table proper."""
    if sizes[place + 2 : place + 3] != [0] or not values[place + 1]:
        return False
    later = range(place + 3, min(place + 20, len(rows) - 1))
    return any(not values[p] and values[p + 1] and _roles(rows[p], roles, []) > 1 for p in later)


def _is_detail(row: Row, kinds: list[Kind], usual: int) -> bool:
    """Whether a row is of a title block, with labels and their values in turn."""
    if any(parse.text(cell).endswith(":") for cell in glance(row)):
        return Kind.VALUE in kinds or _is_label(row)
    in_turn = len(kinds) % 2 == 0 and set(kinds[::2]) == {Kind.TEXT} and Kind.VALUE in kinds
    return in_turn and (len(kinds) > 2 or usual > 2)


def _roles(row: Row, roles: Sequence[Role], named: list[Header]) -> int:
    """How many different roles a row's cells suggest, and how many the user named."""
    cells = glance(row)
    is_detail = _is_label(row) and count_values(row) > 0  # "Unit:, 2, Date:, 2020-06-01"
    if is_detail or (len(cells) > 1 and _is_units(row)):
        return 0
    headers = [Header.parse(cell) for cell in cells if parse.kind(cell) is Kind.TEXT]
    found = {next((r.name for r in roles if r.rank(h) is not None), None) for h in headers}
    return len(found - {None}) + sum(any(h.is_called(name) for h in headers) for name in named)


def _is_label(row: Row) -> bool:
    return any(parse.text(cell).endswith(":") for cell in glance(row)[:1])


def _unit(cell: Any) -> str | None:
    word = parse.tidy(parse.text(cell)).strip("()[] ")
    return word if _units.length(word) or _units.time(word) else None


def _is_units(row: Row) -> bool:
    """Whether a row holds units, and dashes for the columns that have none."""
    texts = [parse.text(cell) for cell in glance(row)]
    has_unit = any(_unit(text) or BRACKETS.fullmatch(text) for text in texts)
    is_dashes = len(texts) > 1 and set(texts) == {"-"}
    return is_dashes or (has_unit and all(_unit(t) or _NO_UNIT.fullmatch(t) for t in texts))


def _with_unit(name: Any, cell: Any) -> Any:
    return f"{parse.text(name)} ({unit})" if (unit := _unit(cell)) else name


def _is_lower_header(upper: Row, lower: Row) -> bool:
    """Whether ``lower`` names the columns that a cell of ``upper`` spans, and not the first."""
    pairs = [(parse.text(a), parse.text(b)) for a, b in zip_longest(upper, lower, fillvalue="")]
    pairs = [pair for pair in pairs if any(pair)]
    spans = any(not name for name, _ in pairs[1:])
    return spans and bool(pairs[0][0]) and pairs[0][1] in ("", pairs[0][0]) and not _is_units(lower)


def _merged(upper: Row, lower: Row) -> list[Any]:
    return [b if parse.text(b) else a for a, b in zip_longest(upper, lower, fillvalue="")]


def _is_wrapped(upper: Row, lower: Row, data: Row) -> bool:
    """Whether two rows of words are one header, as "Measured" over "thickness" is."""
    if count_values(upper) or count_values(lower) or _is_units(lower) or upper == lower:
        return False
    kinds = zip(*(map(parse.kind, row) for row in (upper, lower, data)), strict=False)
    return list(kinds).count((Kind.TEXT, Kind.TEXT, Kind.VALUE)) > 1


def _joined(upper: Row, lower: Row) -> list[Any]:
    pairs = zip_longest(map(parse.text, upper), map(parse.text, lower), fillvalue="")
    return [" ".join(dict.fromkeys(pair)).strip() for pair in pairs]


def _is_clearer(upper: Row, lower: Row, roles: Sequence[Role]) -> bool:
    return _roles(_joined(upper, lower), roles, []) > _roles(lower, roles, [])


def _is_dates(row: Row) -> bool:
    """Whether a row holds only the dates of the columns, and perhaps a label that says so."""
    cells = glance(row)
    if cells and {"date", "inspection"} & set(Header.parse(cells[0]).words):
        cells = cells[1:]
    is_date = [parse.kind(cell) is Kind.VALUE and not parse.number(cell) for cell in cells]
    return len(cells) > 1 and all(is_date)


def _has_numbers_under(dates: Row, data: Row) -> bool:
    pairs = zip(dates, data, strict=False)
    return any(parse.kind(date) is Kind.VALUE and parse.number(cell) for date, cell in pairs)


def _spans(above: Row, width: int) -> list[Header]:
    """The nearest cell at or before each column in the row above."""
    spans, current = [], NO_HEADER
    for cell in [*above, *[""] * width][:width]:
        current = Header.parse(cell) if parse.text(cell) else current
        spans.append(current)
    return spans


def _is_group(span: Header, roles: Sequence[Role]) -> bool:
    """Whether what spans a column is a role, a unit or a time. Anything else may be a title."""
    has_role = any(role.rank(span) is not None for role in roles)
    return has_role or bool(_unit(span.text)) or parse.kind(span.text) is Kind.VALUE


def _qualified(headers: list[Header], spans: list[Header], roles: Sequence[Role]) -> list[Header]:
    """Tells apart headers that repeat, such as "WT" under "Nominal" and under "Measured"."""
    uses = Counter(header.text for header in headers)
    found = []
    for header, span in zip(headers, spans, strict=True):
        is_repeated = uses[header.text] > 1 and header.words and span.words
        both = Header.parse(f"{span.text} {header.text}") if is_repeated else header
        is_telling = is_repeated and not {"last", "current"} & set(span.words)
        found.append(
            both if is_telling and any(r.rank(both) is not None for r in roles) else header
        )
    return found
