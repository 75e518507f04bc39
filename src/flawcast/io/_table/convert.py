"""Columns as numbers, lengths and names. A blank or marked cell is NaN; any other is an error."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flawcast import _units
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io._formats import parse
from flawcast.io._formats.number_formats import HUNDREDTHS
from flawcast.io._formats.parse import Number
from flawcast.io._options import hint
from flawcast.io._table.column import Column, Mask, Names
from flawcast.io._table.headers import UNIT
from flawcast.io._table.table import Table

_BOUND = re.compile(r"[<>≤≥]=? ?[\d.,]")
NO_VALUE = "blank or marked as missing"
_MOST_WALLS = 1.5
"""The greatest share of the wall that a reading can be."""
_NOTHING = Number(math.nan, math.nan)
_UNIT_NOTE = re.compile(
    r"\b(?:units?|readings|thickness(?:es)?|depths?|values|dimensions|measurements)"
    r"(?: are)?(?: in |:? ?[:=(\[] ?| (?=\S+$))([^\s\d,;()\[\]]+)[)\]]?(?:$|[,;]| unless)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Quantity:
    """A number for each row, all in one unit."""

    values: Floats
    unit: str | None
    in_cells: bool = False
    """Whether the unit was typed beside the numbers."""


def is_missing(table: Table, cell: Any) -> bool:
    """Whether a cell is blank, or says that there is no reading."""
    text = parse.text(cell)
    extra = (word.strip().casefold() for word in table.options.missing)
    return not text or parse.is_marker(text) or text.casefold() in extra


def quantity(table: Table, column: Column, unit: str | None = None) -> Quantity:
    """A column's numbers. Those with a unit of their own are converted to ``unit``, if given."""
    if column.is_plain:
        values = column.cells.astype(float, copy=False)
        table.refuse(column, np.isinf(values), "is not a finite number")
        return Quantity(_without_codes(table, values), unit)
    codes, cells = column.distinct
    in_play = np.bincount(codes[table.live], minlength=len(cells)) > 0
    numbers = [
        _number(table, cell) if live else _NOTHING
        for cell, live in zip(cells, in_play, strict=True)
    ]
    unread = np.array([number is None for number in numbers], dtype=bool)
    if unread.any():
        is_bound = unread & [bool(_BOUND.match(parse.text(cell))) for cell in cells]
        table.refuse(
            column,
            is_bound[codes],
            "is not a number but a bound. Enter the value to assume for it: leaving it out could "
            "hide the worst flaw",
        )
    table.refuse(
        column,
        unread[codes],
        f"is not a number. Correct it, or if it means no reading, list it in "
        f"{hint('missing', 'WORD')}",
    )
    read = [number or _NOTHING for number in numbers]
    values = _without_codes(table, _by_decimal_mark(table, column, read))
    typed = [number.unit for number in read]
    if not any(typed):
        return Quantity(values[codes], unit)
    if unit is None and len(set(typed) - {None}) > 1:
        bare = np.array([each is None for each in typed]) & ~np.isnan(values)
        table.refuse(column, bare[codes], "has no unit, and the column mixes units")
    target = unit or next(filter(None, typed))
    factors = np.array([_units.factor(each or target, target) for each in typed], dtype=float)
    table.refuse(column, np.isnan(factors)[codes], f"cannot be converted to {target}")
    if others := sorted({each for each in typed if each and each != target}):
        table.notes.append(f"Cells in {', '.join(others)} were converted to {target}.")
    return Quantity(scaled(values, factors)[codes], target, in_cells=True)


def scaled(values: Floats, factor: Any) -> Floats:
    """Values times a factor, which must leave them finite."""
    if isinstance(factor, float) and factor == 1:
        return values
    with np.errstate(over="ignore", invalid="ignore"):
        result = values * factor
    if np.isinf(result).any():
        raise InputError(f"{np.nanmax(np.abs(values)):g} is too large to be a measurement")
    return result


def _number(table: Table, cell: Any) -> Number | None:
    return parse.number(cell) or (_NOTHING if is_missing(table, cell) else None)


def _without_codes(table: Table, values: Floats) -> Floats:
    """NaN in place of the numbers that the user says mean no reading."""
    codes = [found.with_point for w in table.options.missing if (found := parse.number(w))]
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def _by_decimal_mark(table: Table, column: Column, numbers: list[Number]) -> Floats:
    """Reads 1,234 as the column's other cells show it must be read, or else the table's."""
    point = np.array([number.with_point for number in numbers], dtype=float)
    comma = np.array([number.with_comma for number in numbers], dtype=float)
    codes = column.distinct[0]
    only = {".": np.isnan(comma) & ~np.isnan(point), ",": np.isnan(point) & ~np.isnan(comma)}
    shown = sorted((m for m in only if only[m].any()), key=lambda m: -only[m][codes].sum())
    mark = table.options.decimal or (shown[0] if shown else table.decimal)
    if mark is None:
        is_ambiguous = (point < comma) if table.grid.delimiter == ";" else np.zeros_like(only["."])
        is_ambiguous |= np.abs(point) > np.abs(comma)
        table.refuse(
            column,
            is_ambiguous[codes],
            "is ambiguous: its mark may set off decimals or thousands. Say which is the decimal "
            f"mark, with {hint('decimal', ',')} or {hint('decimal', '.')}",
        )
    other = "." if mark == "," else ","
    problem = f"does not fit the decimal mark {mark or '.'!r} of the other numbers"
    table.refuse(column, only[other][codes], problem)
    if mark == "," and (point != comma)[~np.isnan(comma)].any():
        table.notes.append("Numbers have a decimal comma.")
    return comma if mark == "," else point


def unit_column(table: Table) -> Column | None:
    """Takes the column that states each row's unit, if there is one."""
    found = table.candidates(UNIT)
    if table.given(UNIT) is None:
        found = [c for c in found if c.sample and _units.length(parse.text(c.sample[0]))]
    return table.take(UNIT, found)


def lengths(table: Table, column: Column) -> Quantity:
    """A column of lengths, in the unit that its header, cells or rows state."""
    found = quantity(table, column, column.header.unit or column.group.unit)
    if found.unit is not None and not _units.length(found.unit):
        raise InputError(f"column {column.name!r} is in {found.unit}, which is not a length")
    found = _as_shown(table, column, found)
    if found.unit is None and UNIT.name in table.used:
        (units,) = table.used[UNIT.name]
        each = [_units.length(label) for label in units.names.labels]
        unknown = np.array([unit is None for unit in each], dtype=bool)[units.names.codes]
        table.refuse(units, unknown & ~np.isnan(found.values), "is not a unit of length")
        return by_row(table, found.values, Names.merged(units.names.codes, [u or "" for u in each]))
    return found


def _as_shown(table: Table, column: Column, found: Quantity) -> Quantity:
    """The numbers in the unit that a workbook's formats show, where that can matter."""
    if found.unit in _units.MILLIMETRES or _units.FRACTION in (found.unit, table.options.unit):
        return found
    read = table.live & ~np.isnan(found.values)
    is_small = found.values <= _MOST_WALLS
    if not (read if found.unit is None else read & is_small).any():
        return found
    if (shown := column.shown_units()) is None:
        return found
    units = np.array(shown)
    hundredths = read & (units == HUNDREDTHS)
    if 2 * (hundredths & is_small).sum() > hundredths.sum():  # else 35 was typed, to show 3500 %
        bare = read & ~hundredths & is_small & (found.values != 0)
        bare &= ~column.where(lambda cell: "%" in str(cell))
        problem = "is not formatted as a percentage, as other cells are. Format them all alike"
        table.refuse(column, bare, problem)
        table.notes.append(
            f"Column {column.name!r} is formatted as percentages, and read as shown."
        )
        values = np.where(hundredths, np.round(scaled(found.values, 100.0), 10), found.values)
        return Quantity(values, _units.PERCENT, in_cells=True)
    if len(stated := set(units[read].tolist())) == 1 and not stated & {"", HUNDREDTHS}:
        is_news = table.options.unit is None and found.unit in (None, *stated)
        return Quantity(found.values, stated.pop(), in_cells=True) if is_news else found
    return found


def by_row(table: Table, values: Floats, units: Names) -> Quantity:
    """Numbers whose unit is stated row by row, in the first of those units."""
    stated = units[table.live & ~units.blanks()]
    if not len(stated.codes):
        return Quantity(values, None)
    target = stated.labels[stated.codes[0]]
    factors = np.array([_units.factor(u, target) for u in units.labels], dtype=float)[units.codes]
    if (bad := np.isnan(factors) & ~np.isnan(values) & table.live).any():
        raise InputError(f"{table.places(bad)}: no unit, or one that does not convert to {target}")
    if (factors[table.live] != 1).any():
        table.notes.append(f"Rows in other units were converted to {target}.")
    return Quantity(scaled(values, factors), target)


def measured(table: Table, columns: Sequence[Column]) -> tuple[list[Floats], str | None]:
    """The table's main lengths in one unit: the one that it states, or else the user's."""
    found = [lengths(table, column) for column in columns]
    given = table.options.unit
    stated = next((each.unit for each in found if each.unit), None)
    stated = stated or (None if given else _unit_in_margins(table))
    for units in table.used.get(UNIT.name, ()) if columns[0].header.unit else ():
        differs = units.where(lambda cell: _units.length(parse.text(cell)) not in (None, stated))
        table.refuse(units, differs, f"contradicts the header {columns[0].name!r}")
    if stated == _units.PERCENT and not any(each.in_cells for each in found):
        if given == _units.FRACTION:
            return [each.values for each in found], given
        if given is None:
            _check_percent(table, columns[0], found)
    if stated and given and stated != given:
        convert = f", or to convert it set {hint('to_unit', given)}" * (given in _units.MILLIMETRES)
        raise InputError(f"unit is {given}, but the file says {stated}. Leave unit out{convert}")
    unit = stated or given
    return [
        convert_to(table, c.name, each, unit) for c, each in zip(columns, found, strict=True)
    ], unit


def _check_percent(table: Table, column: Column, found: list[Quantity]) -> None:
    largest = max(np.fmax.reduce(each.values[table.live], initial=0) for each in found)
    if not 0 < largest <= _MOST_WALLS:
        return
    read = np.concatenate([each.values[table.live] for each in found])
    if 4 * (read > 1).sum() <= (read > 0).sum():
        raise InputError(
            f"ambiguous: column {column.name!r} says percent, but its values reach only "
            f"{largest:g}, as when a spreadsheet shows 0.35 as 35 %. Set "
            f"{hint('unit', 'fraction')} if so, or else {hint('unit', 'percent')}"
        )


def _unit_in_margins(table: Table) -> str | None:
    """The unit that a title or note gives for the whole table, as in "All readings in mm"."""
    units = {_units.length(word) for word in table.search_margins(_UNIT_NOTE)} - {None}
    if len(units) != 1:
        return None
    table.notes.append("The unit is taken from the text around the table.")
    return units.pop()


def convert_to(table: Table, name: str, found: Quantity, unit: str | None) -> Floats:
    """A column's values in ``unit``. Without a unit of their own they are taken to be in it."""
    if found.unit is None or unit is None or found.unit == unit:
        return found.values
    if (factor := _units.factor(found.unit, unit)) is None:
        raise InputError(f"column {name!r} is in {found.unit}, but must be in {unit}")
    table.notes.append(f"Column {name!r} was converted from {found.unit} to {unit}.")
    return scaled(found.values, factor)


def final_unit(table: Table, unit: str | None) -> tuple[float, str | None]:
    """The factor from the file's unit to the one that the user wants, and that unit."""
    target = table.options.to_unit
    if target is None or target == unit:
        return 1.0, unit
    if unit is None:
        raise InputError(
            f"to convert to {target}, the file's unit must be known, and it states none. "
            f"Give it, such as {hint('unit', 'in')}"
        )
    if (factor := _units.factor(unit, target)) is None:
        raise InputError(f"values in {unit} of the wall cannot be converted to {target}")
    table.notes.append(f"Lengths were converted from {unit} to {target}.")
    return factor, target


def identifiers(table: Table, columns: Sequence[Column], needed: Mask) -> Names:
    """The names in one column or several. The ``needed`` rows must have one."""
    found = [_filled_down(table, column, needed & table.live) for column in columns]
    for other in found[1:]:
        found[0] = found[0].joined(other)
    return found[0]


def _filled_down(table: Table, column: Column, needed: Mask) -> Names:
    """Fills blanks from above, where a name is written only on the first of its rows."""
    names = column.names
    if not column.is_plain and "#" in column.digest:
        errors = np.array([bool(parse.FORMULA_ERROR.fullmatch(n)) for n in names.labels])
        table.refuse(column, errors[names.codes] & needed, "is a spreadsheet's error, not a name")
    blank = names.blanks()
    if not (blank & needed).any():
        return names
    named = ~blank & table.live
    above = np.maximum.accumulate(np.where(named, np.arange(len(blank)), -1))
    repeats = named[1:] & named[:-1] & (names.codes[1:] == names.codes[:-1])
    is_sparse = not repeats.any() and 10 * (blank & needed).sum() >= named.sum()
    table.refuse(column, blank & needed & ((above < 0) | (not is_sparse)), "is blank: give a name")
    table.warnings.append(
        f"column {column.name!r} is blank in {table.places(blank & needed)}; "
        "each was given the name above it"
    )
    return names[np.where(blank & needed, above, np.arange(len(blank)))]


def in_header(table: Table, text: Any) -> float:
    """The time that heads a column."""
    found = parse.number(text) or _NOTHING
    mark = table.options.decimal or found.mark or table.decimal
    if mark is None and found.with_point > found.with_comma:
        raise InputError(f"the header {text!r} is ambiguous: set {hint('decimal', ',')} or '.'")
    value = found.with_comma if mark == "," else found.with_point
    if not 0 <= value < math.inf:
        raise InputError(f"the header {text!r} is not an age")
    return value
