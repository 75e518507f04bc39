"""Reads a table with one row per component, such as predicted rates or operating conditions."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from flawcast._errors import InputError
from flawcast.io._formats import parse
from flawcast.io._options import ReadOptions
from flawcast.io._readers.thickness.roles import COMPONENT
from flawcast.io._source import Source
from flawcast.io._table import convert
from flawcast.io._table.column import Column
from flawcast.io._table.headers import Role
from flawcast.io._table.opening import open_table
from flawcast.io._table.table import Table


@dataclass(frozen=True)
class ComponentTable:
    """Each component's value in each of the wanted columns."""

    components: list[str]
    columns: dict[str, Any]
    units: dict[str, tuple[str | None, str | None]]
    """The units of length and of time that each column's header states."""
    source: Source


def read_component_table(
    source: Any,
    *,
    wanted: Mapping[str, str],
    text: Collection[str] = (),
    **options: Unpack[ReadOptions],
) -> ComponentTable:
    """Reads a value for each component from each wanted column.

    Args:
        source: The path of a text file or workbook, an open file, or a data frame.
        wanted: The words of each column's header, as ``"needed words | other words allowed"``.
        text: The columns that may hold words in place of numbers.
        options: See :class:`ReadOptions`.

    Returns:
        The components in the file's order, and the values by column.
    """
    roles = [Role(name, words, is_text=name in text) for name, words in wanted.items()]
    with open_table(source, [COMPONENT, *roles], options) as table:
        if not table.live.any():
            raise InputError("there are no components below the header")
        found = {role: table.need(role) for role in roles}
        names = convert.identifiers(table, [table.need(COMPONENT)], table.live)
        components = pd.Index(names[table.live].to_numpy())
        if components.has_duplicates:
            twice = components[components.duplicated()][0]
            raise InputError(f"component {twice!r} has more than one row")
        return ComponentTable(
            components.tolist(),
            {role.name: _column_values(table, role, column) for role, column in found.items()},
            {role.name: _stated_units(column) for role, column in found.items()},
            table.account("one row per component", None),
        )


def _column_values(table: Table, role: Role, column: Column) -> Any:
    if role.is_text:
        words = column.names[table.live].to_numpy().tolist()
        if not all(map(parse.number, words)):
            return words
    values = convert.quantity(table, column).values
    table.refuse(column, np.isnan(values), "must be a number")
    return values[table.live]


def _stated_units(column: Column) -> tuple[str | None, str | None]:
    header = column.header
    return "mil" if "mpy" in header.text.lower() else header.unit, header.time_unit
