"""Which rows of a list are pits, and which pits were plugged or repaired."""

import re

import numpy as np

from flawcast.io._formats import parse, parse_dates
from flawcast.io._readers import features
from flawcast.io._readers.pits import roles
from flawcast.io._readers.pits.depths import Depths, rough_fractions
from flawcast.io._table import content
from flawcast.io._table.calendar import parse_date
from flawcast.io._table.column import Column, Mask
from flawcast.io._table.table import Table

_UNKNOWN_CODE = re.compile(r"[A-Z]{2,4}|(?i:(avb |tsp )?wear|fretting)")
_YES = re.compile(r"(?i)y(es)?|true|1|x")
_NO = re.compile(r"(?i)no?|false|0")


def feature_columns(table: Table) -> list[Column]:
    """The columns that say what each row is, by their headers or by their cells."""
    named = table.candidates(roles.FEATURE)
    if table.given(roles.FEATURE) is not None:
        return named
    named = [column for column in named if not _holds_actions(column)]
    others = [c for c in table.unexplained() if c not in named and features.holds_codes(table, c)]
    return named + others


def _holds_actions(column: Column) -> bool:
    """Whether a column such as "Class" only says what is to be done, as "Plug" and "Monitor" do."""
    kinds = [cell for cell in column.distinct[1] if not _says(cell, features.PLUGGED)]
    return not any(features.is_metal_loss(k) or features.is_other_feature(k) for k in kinds)


def keep_pits(table: Table, depths: Depths, columns: list[Column], wall: float | None) -> None:
    """Skips codes with no depth, and stops at a dent, say, that has one."""
    deepest = np.fmax.reduce(depths.fractions, axis=1)
    found = ~np.isnan(deepest)
    is_zero = deepest == 0
    for column in dict.fromkeys([*columns, *table.unexplained()]) if is_zero.any() else ():
        if not column.holds_values:
            coded = table.live & is_zero & column.where(features.is_status_code)
            depths.fractions[coded], found[coded] = np.nan, False
    for column in (column for column in columns if column not in table.filtered):
        rows = column.where(features.is_other_feature)
        if column.where(features.is_metal_loss).any():
            is_unknown = content.rows_with(table, column, _UNKNOWN_CODE)
            rows |= is_unknown & ~column.where(features.is_metal_loss)
        features.refuse_rows(table, column, rows & found, "has a depth, but is not metal loss")
    for column in (column for column in table.unexplained() if column not in columns):
        plugged = content.rows_with(table, column, features.PLUGGED) & found
        if plugged.any() and (deepest[plugged] == 1).all():
            problem = "has a depth of 100 %, which may only be the code for a plug"
            features.refuse_rows(table, column, plugged, problem)
    features.check_not_rejected(table, found)
    if table.filtered and found[table.live].any():
        _warn_if_deepest_dropped(table, depths, np.nanmax(deepest[table.live]), wall)


def _warn_if_deepest_dropped(table: Table, depths: Depths, kept: float, wall: float | None) -> None:
    dropped = table.unfiltered & ~table.live
    for column in table.filtered:
        dropped &= ~column.where(features.is_no_flaw) & ~_of_earlier_outages(table, column)
    for column in depths.columns:
        own = rough_fractions(table, column, depths.unit, wall)
        shown = depths.fractions[:, depths.columns.index(column)]
        own = np.where(dropped, np.where(np.isnan(shown), own, shown), np.nan)
        if (own > kept).any():
            row = int(np.nanargmax(own))
            kinds = ", ".join(repr(parse.text(c.at([row]).item())) for c in table.filtered)
            table.warnings.append(
                f"the filter (where) drops the deepest row: row {table.row_number(row)}, {kinds}, "
                f"at {100 * own[row]:.3g} % of the wall. The deepest that it keeps is "
                f"{100 * kept:.3g} %. If that row belongs in the analysis, add it to the filter"
            )
            return


def _of_earlier_outages(table: Table, column: Column) -> Mask:
    """The rows that a filter on the outage drops, and that come before all that it keeps."""
    if roles.OUTAGE.rank(column.header) is None and column not in (table.given(roles.OUTAGE) or ()):
        return np.zeros_like(table.live)

    def position(label: str) -> list[float]:
        date = parse_date((parse_dates.find(label) or (label,))[0])
        return [np.nanmin(date)] if date else list(map(float, re.findall(r"\d+", label)))

    names = column.names
    first = min(map(position, names.labels[np.unique(names.codes[table.live])]))
    return np.array([position(label) < first for label in names.labels])[names.codes]


def repairs(table: Table) -> tuple[Mask, Mask] | None:
    """The rows that record a plug or a repair, and those of them that give a time for it."""
    none = np.zeros_like(table.live)
    for column in table.candidates(roles.REPAIRED)[:1]:
        table.take(roles.REPAIRED, [column])
        is_yes = column.where(lambda cell: _says(cell, _YES) or _says(cell, features.PLUGGED))
        is_no = column.where(lambda cell: _says(cell, _NO))
        is_timed = ~is_yes & ~is_no & column.where(lambda c: any(map(str.isdigit, parse.text(c))))
        return is_yes | is_timed, is_timed
    if table.given(roles.REPAIRED) is not None:
        return None
    columns = [c for c in table.free() if not c.holds_values] + table.used[roles.DEPTH.name][:1]
    columns = [c for c in columns if not c.is_plain and len(c.distinct[1]) <= 1000]
    found = [column.where(lambda cell: _says(cell, features.PLUGGED)) for column in columns]
    plugged = np.logical_or.reduce([none, *found]) & table.unfiltered
    return (plugged, none) if plugged.any() else None


def _says(cell: object, pattern: re.Pattern[str]) -> bool:
    return pattern.fullmatch(parse.text(cell)) is not None
