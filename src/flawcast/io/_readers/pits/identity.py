"""What names a tube, and what tells one pit from another across outages."""

import re
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io._formats import parse
from flawcast.io._options import hint
from flawcast.io._readers import features
from flawcast.io._readers.pits import roles
from flawcast.io._source import some
from flawcast.io._table import content
from flawcast.io._table.column import Codes, Column, Mask, Names
from flawcast.io._table.stack import Stack
from flawcast.io._table.table import Table

_OFFSET = re.compile(r"(.*?)\s*([-+]\s*[\d.,]+)")
"""A support and the distance from it, as in "TSH +2.5"."""
_SAME_PLACE = 0.02
"""Two readings are of one pit if they lie within this share of the range of all the places."""


def tube_columns(table: Table) -> list[Column]:
    """Takes the columns that name a tube: its own, or its row and column, and its bundle's."""
    if (found := table.given(roles.TUBE)) is None:
        found = table.candidates(roles.TUBE)[:1]
        rows, columns = (table.candidates(role)[:1] for role in (roles.ROW, roles.COLUMN))
        rows = [
            row for row in rows if not (found and row.size > 5 and content.is_counter(table, row))
        ]
        if not found and rows and columns:
            found = rows + columns
        parents = [c for c in table.unexplained() if roles.PARENT.rank(c.header) is not None]
        for parent in (*columns, *rows, *parents) if found else ():
            if parent not in found and _divides(table, parent, found):
                found = [parent, *found]
    if found:
        table.used[roles.TUBE.name] = found
    return found


def _divides(table: Table, parent: Column, children: list[Column]) -> bool:
    if table.label and parent.holds_values and children[-1].holds_values:
        return True  # another table may use the same numbers in other rows
    return content.varies_within(table, parent, content.keys(table, children))


def pit_columns(table: Table, kinds: list[Column]) -> list[Column]:
    """Takes the column that numbers the pits. "Indication" may hold their kinds instead."""
    if (found := table.given(roles.PIT)) is None:
        found = [c for c in table.candidates(roles.PIT) if not _holds_kinds(c, kinds)]
        table.take(roles.PIT, found)
    elif found:
        table.used[roles.PIT.name] = found
    return found


def _holds_kinds(column: Column, kinds: list[Column]) -> bool:
    is_named = any(any(map(str.isdigit, parse.text(cell))) for cell in column.sample)
    return not is_named and (column in kinds or any(map(features.is_metal_loss, column.sample)))


def names_in(columns: list[Column]) -> Names | None:
    """The name that some columns give each row."""
    return reduce(Names.joined, (column.names for column in columns)) if columns else None


def check_neighbours(table: Table, tubes: list[Column], outage: Codes) -> None:
    """Asks about a column of labels beside the tube's, if a tube has two of them."""
    if table.given(roles.TUBE) or table.given(roles.PIT) or not tubes:
        return
    places = {column.position + step for column in tubes for step in (-1, 1)}
    for column in (column for column in table.unexplained() if column.position in places):
        header = column.header
        is_known = content.is_incidental(header) or header.words in ((), ("id",), ("item",))
        is_known |= any(role.rank(header) is not None for role in (*roles.ALL, roles.LOCATION))
        if is_known or not content.is_label(table, column) or content.is_counter(table, column):
            continue
        if any(map(features.is_status_code, column.sample)) or column.blanks()[table.live].any():
            continue
        groups = (content.keys(table, tubes), outage[table.live])
        if all(content.varies_within(table, column, each) for each in groups):
            names = [table.choice(each) for each in (column, *tubes)]
            raise InputError(
                f"ambiguous: column {column.name!r} differs between the rows of one tube. If it is "
                f"part of the tube's name, set {hint('columns', {'tube': names})}, and otherwise "
                + hint("ignore", names[0])
            )


def locations(table: Table) -> tuple[Names, Floats] | None:
    """Each row's place along its tube: the name of a support, if any, and a distance."""
    columns = [c for c in table.unexplained() if roles.LOCATION.rank(c.header) is not None]
    if not columns:
        return None
    table.used[roles.LOCATION.name] = columns
    size = len(table.live)
    names, distance = Names.repeated("", size), np.zeros(size)
    for column in columns:
        if column.holds_values:
            distance += np.nan_to_num(content.numbers(table, column, slice(None)))
            continue
        parts = [_support_and_offset(label) for label in column.names.labels]
        names = names.joined(Names.merged(column.names.codes, [name for name, _ in parts]))
        distance += np.array([offset for _, offset in parts])[column.names.codes]
    return names, distance


def _support_and_offset(label: str) -> tuple[str, float]:
    found = _OFFSET.fullmatch(label[:200])
    number = parse.number(found[2].replace(" ", "")) if found else None
    return (found[1], number.smaller) if found and number else (label, 0.0)


def located(stack: Stack, fields: dict[str, Any], outage: Names) -> Names:
    """The pits' names with their places, if one tube has pits at different places."""
    tubes, offset = fields["pit"], np.nan_to_num(fields["offset"])
    order = np.lexsort((offset, fields["support"].codes, tubes.codes))
    is_same_tube = (np.diff(tubes.codes[order]) == 0) & ~tubes.blanks()[order][1:]
    is_near = is_same_tube & (np.diff(fields["support"].codes[order]) == 0)
    is_near &= np.diff(offset[order]) <= _SAME_PLACE * np.ptp(offset)
    if not (is_same_tube & ~is_near).any():
        return tubes
    if not _listed_twice(tubes, outage).any() and 2 * is_near.sum() < is_same_tube.sum():
        name = stack.column_name(roles.LOCATION.name)
        raise InputError(
            f"ambiguous: column {name!r} differs between outages in most tubes that are listed "
            f"again. If those are new pits, set {hint('columns', {'pit': name})}; if they are "
            f"the same ones, {hint('ignore', name)}"
        )
    stack.notes.append("Pits in one tube are told apart by their places along it.")
    is_first = np.r_[True, ~is_near]
    codes, firsts = np.empty_like(order), order[is_first]
    codes[order] = np.cumsum(is_first) - 1
    parts = zip(
        tubes[firsts].to_numpy(), fields["support"][firsts].to_numpy(), offset[firsts], strict=True
    )
    return Names.merged(codes, [tube and f"{tube}/{name}{at:+g}" for tube, name, at in parts])


def _listed_twice(pits: Names, outage: Names) -> Mask:
    """The readings whose pit has an earlier one in the same outage."""
    keys = pits.codes * len(outage.labels) + outage.codes
    if len(pits.labels) * len(outage.labels) < 10 * len(keys) and np.bincount(keys).max() == 1:
        return np.zeros(len(keys), dtype=bool)
    return pd.Series(keys).duplicated().to_numpy() & ~pits.blanks()


def identifies(stack: Stack, fields: dict[str, Any], outage: Names) -> bool:
    """Whether the names tell the pits of an outage apart, and keep to one pit across outages."""
    pits, used = fields["pit"], stack.tables[0].used
    twice = np.flatnonzero(_listed_twice(pits, outage))[:1]
    label = "".join(outage[twice].to_numpy())
    if len(twice) and (label or roles.PIT.name in used):
        columns = [column.name for role in ("tube", "pit") for column in used.get(role, ())]
        stack.warnings.append(
            f"{pits[twice].to_numpy()[0]!r} is listed twice{label and f' in outage {label}'} "
            f"({stack.places(fields['row'][twice])}). So {some(columns)} repeats within an outage "
            "and does not identify pits, and every row counts as a new pit. Correct it, or name "
            f"the columns that do, as with {hint('columns', {'pit': ['NAME', 'NAME']})}"
        )
    is_free = (
        "tube" not in fields and len(outage.labels) > 1 and not stack.options.columns.get("pit")
    )
    if not len(twice) and not (is_free and _starts_again(stack, fields, outage)):
        return True
    for table in stack.tables:
        table.used.pop(roles.PIT.name, None)
    return False


def _starts_again(stack: Stack, fields: dict[str, Any], outage: Names) -> bool:
    """Whether the pits are numbered afresh in each outage, so that one number is several pits."""
    frame = pd.DataFrame({"pit": fields["pit"].codes, "depth": fields["depth"]})
    frame["joint"] = fields["joint"].codes if "joint" in fields else 0
    order = np.argsort(outage.codes, kind="stable")
    changes = frame.iloc[order[~fields["pit"].blanks()[order]]].groupby("pit").diff().dropna()
    if changes["joint"].any():
        stack.notes.append("The numbers of the features start again in each run, and are not used.")
        return True
    if 5 * (changes["depth"] < -0.2).sum() > len(changes) > 4:
        stack.warnings.append(
            "many pits are far shallower than before, so their numbers seem to start again in "
            "each outage. They do not identify pits, and every row counts as a new pit"
        )
        return True
    return False
