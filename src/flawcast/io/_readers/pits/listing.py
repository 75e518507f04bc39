"""The pits of one table, one row per reading."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flawcast.io import _limits
from flawcast.io._readers import dropped_rows
from flawcast.io._readers.pits import depths, identity, kinds, outages, roles, tally
from flawcast.io._readers.pits.outages import Labels
from flawcast.io._table import convert
from flawcast.io._table.calendar import join_date_parts
from flawcast.io._table.column import Codes, Column, Mask, Names
from flawcast.io._table.table import Table


@dataclass
class Listing:
    """What a table says of each reading, and of the outages."""

    fields: dict[str, Any]
    """The ``depth``, the ``row`` in the table and whatever else is there, as arrays or names."""
    labels: Labels | None
    plugs: list[tuple[str, str]]
    """The tube and the outage of each plug that has a row of its own."""


def read(table: Table, wall: float | None, day_first: bool | None, order: list[str]) -> Listing:
    """Reads one table."""
    convert.unit_column(table)
    join_date_parts(table)
    found = depths.read(table, wall)
    features = kinds.feature_columns(table)
    kinds.keep_pits(table, found, features, wall)
    has_depth = ~np.all(np.isnan(found.fractions), axis=1)
    labels = outages.read(table, found, day_first, order)
    counts = _counts(table, has_depth)
    dropped_rows.check(table, found.columns, 1)
    dropped_rows.check_remarks(table, has_depth)
    repairs = kinds.repairs(table)
    by_row = tally.read(table, has_depth, found.unit, wall)
    is_plug = ~(has_depth & table.live) & (False if repairs is None else repairs[0])
    table.skip(~has_depth, convert.NO_VALUE)
    by_row |= _names(table, features, labels)
    if repairs is not None:
        by_row |= {"repaired": repairs[0], "is_last_only": repairs[1] | (len(found.columns) > 1)}
    cells = np.flatnonzero(table.live[:, None] & ~np.isnan(found.fractions))
    width = len(found.columns)
    if counts is not None:
        cells = np.repeat(cells, counts[cells // width])
    rows = cells if width == 1 else cells // width
    is_whole = counts is None and width == 1 and len(rows) == len(has_depth)
    fields = by_row if is_whole else {name: values[rows] for name, values in by_row.items()}
    fields = fields | {"depth": found.fractions.ravel()[cells], "row": rows}
    if found.outages:
        fields["outage"] = Names.merged(cells % width, found.outages)
        if width > 1 and "pit" not in fields:
            fields["pit"] = Names.merged(
                rows, [f"row {table.row_number(r)}" for r in range(len(has_depth))]
            )
    return Listing(fields, labels, _plugs(by_row, is_plug))


def _names(table: Table, features: list[Column], labels: Labels | None) -> dict[str, Any]:
    """Each row's outage, tube and pit, and its place in the tube if that may tell pits apart."""
    tubes, pits = identity.tube_columns(table), identity.pit_columns(table, features)
    outage = labels.of_rows if labels else None
    found: dict[str, Any] = {"outage": outage, "tube": identity.names_in(tubes)}
    found["pit"] = identity.names_in(tubes + pits) if pits else found["tube"]
    if outage is not None:
        identity.check_neighbours(table, tubes, outage.codes)
    is_history = (
        labels is not None and len(labels.names) > 1 and outage is not None
    ) or table.label
    if tubes and not pits and is_history and (places := identity.locations(table)):
        found["support"], found["offset"] = places
    return {name: names for name, names in found.items() if names is not None}


def _plugs(by_row: dict[str, Any], is_plug: Mask) -> list[tuple[str, str]]:
    if "tube" not in by_row or not is_plug.any():
        return []
    tubes = by_row["tube"][is_plug].to_numpy()
    outage = by_row["outage"][is_plug].to_numpy() if "outage" in by_row else [""] * len(tubes)
    return list(zip(tubes, outage, strict=True))


def _counts(table: Table, found: Mask) -> Codes | None:
    """How many pits each row stands for."""
    column = table.take(roles.COUNT)
    if column is None:
        return None
    counts = np.where(found & table.live, convert.quantity(table, column).values, 0)
    table.refuse(column, ~(counts >= 0) | (counts != np.floor(counts)), "is not a count of pits")
    _limits.check(np.minimum(counts, 1e18).sum(), _limits.ROWS, "pits")
    return counts.astype(np.intp)
