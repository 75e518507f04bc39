"""Puts the readings, and each component's initial wall and limit, in the unit of the result."""

from dataclasses import replace

import numpy as np

from flawcast import _units
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io._options import hint
from flawcast.io._readers.thickness.entries import Entries
from flawcast.io._readers.thickness.history import History
from flawcast.io._table import convert
from flawcast.io._table.stack import Stack


def in_final_unit(
    history: History, entries: Entries, wall: float | None
) -> tuple[Entries, dict[str, Floats], str | None]:
    """The entries, each component's ``initial`` and ``limit`` where stated, and their unit."""
    stack, unit = history.stack, history.units["value"]
    stated = {role: history.units[role] for role in ("initial", "limit") if role in history.units}
    share = _units.SHARES.get(unit or "")
    if share or unit is None:
        theirs = (each for each in stated.values() if each in _units.MILLIMETRES)
        unit = next(theirs, None) or (stack.options.to_unit if share else None)
    factor, final = convert.final_unit(stack.tables[0], unit)
    walls: dict[str, Floats] = {}
    for role, own in stated.items():
        values = _per_component(stack, role, entries)
        if own in _units.SHARES and role == "limit" and (wall or walls):
            walls[role] = convert.scaled(values * _units.SHARES[own], walls.get("initial", wall))
        elif own in _units.SHARES and share and not wall:
            walls[role] = values
        else:
            found, name = convert.Quantity(values, own), stack.column_name(role)
            values = convert.convert_to(stack.tables[0], name, found, unit or "mm")
            walls[role] = convert.scaled(values, factor)
    if not share:
        return replace(entries, value=convert.scaled(entries.value, factor)), walls, final
    if "initial" not in walls and (wall is None or wall * share == 1):
        if final is not None:
            raise InputError(f"readings that are a share of the wall need the wall in {final}")
        return entries, walls, _units.PERCENT if share < 1 else _units.FRACTION
    whole = walls.get("initial", np.full(len(entries.names.labels), np.nan))[entries.names.codes]
    whole = np.where(np.isnan(whole), wall or np.nan, whole)
    stack.refuse("initial", entries.row[np.isnan(whole) & ~np.isnan(entries.value)], "is no wall")
    stack.notes.append("Shares of the wall were converted to lengths.")
    return replace(entries, value=convert.scaled(entries.value * share, whole)), walls, final


def _per_component(stack: Stack, role: str, entries: Entries) -> Floats:
    """Each component's one value of a column. It need be written on only one of its rows."""
    own, codes = entries.beside[role], entries.names.codes
    known = ~np.isnan(own)
    result = np.full(len(entries.names.labels), np.nan)
    result[codes[known][::-1]] = own[known][::-1]
    tolerance = 1e-9 if len(stack.tables) == 1 else 2e-3  # sheets may round in other units
    stack.refuse(
        role,
        entries.row[known & ~np.isclose(own, result[codes], rtol=tolerance, atol=0)],
        f"differs from the {role} on the component's earlier rows. If the part was replaced, "
        f"say when in a column 'replaced'; to ignore the column set {hint('columns', {role: ''})}",
    )
    return result
