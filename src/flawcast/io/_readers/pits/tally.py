"""What a pipeline tally adds to a depth: the length, the wall, and the place on the joint.

None of it is needed to count pits, so a cell that cannot be read is left blank and noted.
"""

import datetime
import re
from typing import Any

import numpy as np

from flawcast import _units
from flawcast._checks import Floats
from flawcast.io._formats import parse
from flawcast.io._readers.pits import roles
from flawcast.io._table import content
from flawcast.io._table.column import Column, Mask, Names
from flawcast.io._table.headers import Role
from flawcast.io._table.table import Table

_FOOT = 304.8
_GIRTH_WELD = re.compile(r"(?i)(girth ?)?weld|gwd?")
_CLOCK = re.compile(r"(?i)(?:.* )?(\d{1,2})[:h](\d\d)(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?")


def read(table: Table, found: Mask, unit: str | None, wall: float | None) -> dict[str, Any]:
    """Each row's values, under the names of the fields of ``Pits``. ``unit`` is the depths'."""
    unit = unit if unit in _units.MILLIMETRES else None
    walls = table.used.get(roles.WALL.name) or table.candidates(roles.WALL)
    wall_unit = next((column.header.unit for column in walls), None)
    fields: dict[str, Any] = {
        "wall": _walls(table, walls, unit, wall),
        "length": _length(table, roles.LENGTH, "mm", unit or wall_unit),
        "clock": _clock(table),
        "distance": _distance(table, found),
        "joint": _joints(table, found),
    }
    if fields["joint"] is not None and fields["distance"] is None:
        fields["distance"] = _from_welds(table, fields["joint"])
    for name, values in fields.items():
        if name in table.used and isinstance(values, np.ndarray):
            is_bad = found & table.live & np.isnan(values) & ~table.used[name][0].blanks()
            if is_bad.any():
                table.notes.append(f"The {name} could not be read in {table.places(is_bad)}.")
    return {name: values for name, values in fields.items() if values is not None}


def _one(table: Table, role: Role) -> Column | None:
    found = [column for column in table.candidates(role) if column.sample]
    if len(found) > 1 and role is roles.LENGTH:
        found = [column for column in found if "axial" in column.header.words] or found
    if len(found) > 1:
        table.notes.append(f"Several columns could be the {role.name}, so none was used.")
    return found[0] if len(found) == 1 else None


def _in_unit(table: Table, column: Column, target: str, presumed: str | None) -> Floats | None:
    """A column of lengths in the unit ``target``, if its own is known."""
    typed = {number.unit for cell in column.sample if (number := parse.number(cell))} - {None}
    unit = column.header.unit or column.group.unit or (typed.pop() if len(typed) == 1 else presumed)
    is_feet = {"ft", "feet"} & set(column.header.words)
    millimetres = _FOOT if is_feet else _units.MILLIMETRES.get(unit or "")
    if millimetres is None:
        table.notes.append(f"Column {column.name!r} was not used: put its unit in its header.")
        return None
    values = content.numbers(table, column, slice(None))
    return np.where(np.abs(values) < 1e12, values, np.nan) * (
        millimetres / _units.MILLIMETRES[target]
    )


def _length(table: Table, role: Role, target: str, presumed: str | None) -> Floats | None:
    if (column := _one(table, role)) is None:
        return None
    if (values := _in_unit(table, column, target, presumed)) is not None:
        table.used[role.name] = [column]
    return values


def _walls(table: Table, columns: list[Column], unit: str | None, wall: float | None) -> Any:
    given = _units.MILLIMETRES.get(table.options.to_unit or unit or "", np.nan) * (wall or np.nan)
    values = _in_unit(table, columns[0], "mm", unit) if len(columns) == 1 else None
    if values is None:
        return None if np.isnan(given) else np.full(len(table.live), given)
    table.used[roles.WALL.name] = columns
    return np.where(values > 0, values, given)


def _distance(table: Table, found: Mask) -> Floats | None:
    """Some vendors give the distance to the upstream weld as negative."""
    columns = table.candidates(roles.DISTANCE)
    if table.given(roles.DISTANCE) is None:
        is_length = {"distance", "dist", "ft", "feet"}
        columns = [c for c in columns if c.header.unit or is_length & set(c.header.words)]
        columns = [c for c in columns if {"upstream", "us"} & set(c.header.words)] or columns
    if not columns and table.given(roles.DISTANCE) is None and table.candidates(roles.JOINT):
        plain = [c for c in table.candidates(roles.ODOMETER) if c.header.words[:1] == ("distance",)]
        columns = [c for c in plain if _restarts(table, c, found)]
    if len(columns) != 1 or (values := _in_unit(table, columns[0], "m", None)) is None:
        return None
    table.used[roles.DISTANCE.name] = columns
    return np.abs(values)


def _restarts(table: Table, column: Column, found: Mask) -> bool:
    """Whether a plain "Distance" is measured along each joint, and not along the line."""
    values = _in_unit(table, column, "m", None)
    return values is not None and not (np.abs(values[found & table.live]) > 30).any()


def _joints(table: Table, found: Mask) -> Names | None:
    """A tally may number a joint only on the row of its upstream weld."""
    if (column := _one(table, roles.JOINT)) is None:
        return None
    table.used[roles.JOINT.name] = [column]
    names = column.names
    is_named = ~names.blanks() & table.unfiltered
    above = np.maximum.accumulate(np.where(is_named, np.arange(len(found)), -1))
    return names[np.where(above < 0, np.arange(len(found)), above)]


def _from_welds(table: Table, joints: Names) -> Floats | None:
    """The distance from the weld above each row, where the tally lists its girth welds."""
    kinds = [c for c in table.columns if roles.FEATURE.rank(c.header) is not None]
    welds = [c.where(lambda cell: _GIRTH_WELD.fullmatch(parse.text(cell))) for c in kinds]
    is_weld = np.logical_or.reduce([np.zeros_like(table.live), *welds]) & table.unfiltered
    if not is_weld.any() or (along := _length(table, roles.ODOMETER, "m", None)) is None:
        return None
    above = np.maximum.accumulate(np.where(is_weld, np.arange(len(along)), -1))
    distance = np.round(along - along[above], 6)
    is_own = (above >= 0) & (distance >= 0) & (joints.codes == joints.codes[above])
    table.notes.append("Distances are counted from the girth weld above each row.")
    return np.where(is_own, distance, np.nan)


def _clock(table: Table) -> Floats | None:
    """Positions in hours, from "3:30", hours, degrees, or a workbook's fractions of a day."""
    column = _one(table, roles.CLOCK)
    if column is None:
        return None
    codes, cells = column.distinct
    hours = np.array([_hours(cell) for cell in cells])[codes]
    numbers = content.numbers(table, column, slice(None))
    largest = np.fmax.reduce(numbers[table.live], initial=0)
    says_degrees = {"deg", "degrees", "angle"} & set(column.header.words) or "°" in column.name
    if says_degrees or largest > 13:
        numbers = numbers / 30
    elif 0 < largest <= 13 / 24 and np.count_nonzero(numbers[table.live] > 0) > 2:
        numbers = numbers * 24
    hours = np.where(np.isnan(hours), numbers, hours)
    hours[~((hours >= 0) & (hours <= 24))] = np.nan
    if np.isnan(hours).all():  # such as "axial" and "circumferential"
        return None
    table.used[roles.CLOCK.name] = [column]
    return hours % 12


def _hours(cell: Any) -> float:
    text = cell.strftime("%H:%M") if isinstance(cell, datetime.datetime) else parse.text(cell)[:40]
    if found := _CLOCK.fullmatch(text):
        return int(found[1]) + int(found[2]) / 60
    number = parse.number(re.sub(r"(?i) ?(°|deg|o'? ?clock)$", "", text))
    if number is None or parse.number(text):
        return np.nan
    return number.smaller / (1 if "clock" in text.lower() else 30)
