"""Reads lists of pit depths."""

import datetime
from collections.abc import Sequence
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from flawcast import _checks
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast._result import read_only
from flawcast.io._formats import parse
from flawcast.io._options import ReadOptions, hint, listed
from flawcast.io._readers.pits import identity, listing, outages, roles
from flawcast.io._readers.pits.data import Pits
from flawcast.io._readers.pits.listing import Listing
from flawcast.io._table import details
from flawcast.io._table.column import Codes, Mask, Names
from flawcast.io._table.opening import open_tables
from flawcast.io._table.stack import Stack

_Date: TypeAlias = str | float | datetime.date
_OPTIONAL = ("tube", "repaired", "length", "wall", "joint", "distance", "clock")


def read_pits(
    source: Any,
    *,
    wall: float | None = None,
    day_first: bool | None = None,
    survey_date: _Date | Sequence[_Date] | None = None,
    outage_order: str | Sequence[str] | None = None,
    **options: Unpack[ReadOptions],
) -> Pits:
    """Reads pit depths as fractions of the wall. A header without rows is a clean inspection.

    Args:
        source: The path of a text file or workbook, an open file, or a pandas or Polars frame. A
            list of them is read as one history.
        wall: The wall, for depths that are lengths and have no wall beside them. It is in their
            unit, or in ``to_unit``.
        day_first: Whether 01/06/2008 is in June, for putting dated outages in order.
        survey_date: The date of a table that has no column of outages. For several, a list in
            the order of the files and sheets.
        outage_order: The outages' labels from the earliest, where nothing else shows their order.
        options: See :class:`ReadOptions`. The roles for ``columns`` are depth, wall, outage, tube,
            pit, count, feature, unit, repaired, length, joint, distance, odometer and clock.

    Returns:
        The pits. Their ``source`` says what was read, and what was left out.

    Examples:
        >>> import flawcast as fc
        >>> len(fc.read_pits(fc.examples.path("pits.csv")))
        204
    """
    wall = None if wall is None else _checks.number("wall", wall, above=0)
    order = [] if outage_order is None else list(map(parse.text, listed(outage_order)))
    with open_tables(source, roles.ALL, options) as stack:
        parts = stack.each(lambda table: listing.read(table, wall, day_first, order))
        places = details.places(stack.tables) if len(parts) > 1 else None
        dates = [] if survey_date is None else listed(survey_date)
        _label_tables(stack, parts, dates, day_first, order, is_split=places is not None)
        return _pits(stack, parts, _joined(stack, parts, places), order)


def _label_tables(
    stack: Stack,
    parts: list[Listing],
    dates: list[Any],
    day_first: bool | None,
    order: list[str],
    is_split: bool,
) -> None:
    """Gives an outage to each table that lists none, unless all are parts of one inspection."""
    bare = {t: part for t, part in zip(stack.tables, parts, strict=True) if part.labels is None}
    if dates and len(dates) != len(bare):
        lacking = counted(len(bare), "table")
        raise InputError(
            f"survey_date has {counted(len(dates), 'value')} for {lacking} without outages"
        )
    for place, (table, part) in enumerate(bare.items()):
        if dates:
            part.labels = outages.of_dates(table, [dates[place]], day_first)
        elif table.label:
            part.labels = outages.of_table(table, day_first, order)
        if part.labels:
            part.fields["outage"] = Names.repeated(part.labels.names[0], len(part.fields["row"]))
            part.plugs = [(tube, part.labels.names[0]) for tube, _ in part.plugs]
    undated = [table for table, part in bare.items() if part.labels is None]
    if undated and len(parts) > 1 and not (is_split and len(undated) == len(parts)):
        raise InputError(
            undated[0].about("nothing gives its outage. Date each table in order with ")
            + hint("survey_date", ["DATE"] * min(len(bare), 3))
            + ". Parts of one outage share a date"
        )


def _joined(stack: Stack, parts: list[Listing], places: list[str] | None) -> dict[str, Any]:
    """The fields of all tables. Tubes of different units get the unit before their names."""
    if len(parts) == 1:
        return parts[0].fields
    for part, start, place in zip(parts, stack.starts, places or [""] * len(parts), strict=False):
        part.fields["row"] = part.fields["row"] + start
        part.plugs = [(f"{place}/{tube}" if place else tube, outage) for tube, outage in part.plugs]
    joined: dict[str, Any] = {}
    for name, like in {name: own for part in parts for name, own in part.fields.items()}.items():
        each = [p.fields.get(name, _blanks(like, len(p.fields["row"]))) for p in parts]
        if isinstance(like, Names):
            joined[name] = Names.stacked(each, None if name == "outage" else places)
        else:
            joined[name] = np.concatenate(each)
    return joined


def _blanks(like: Any, size: int) -> Any:
    if isinstance(like, Names):
        return Names.repeated("", size)
    return np.full(size, False if like.dtype == bool else np.nan)


def _pits(stack: Stack, parts: list[Listing], fields: dict[str, Any], order: list[str]) -> Pits:
    labels = [part.labels for part in parts if part.labels]
    belongs, names, times = outages.in_order(stack.tables[0], labels, order)
    places = {label: names.index(outage) for label, outage in belongs.items()}
    typed = fields.get("outage") or Names.repeated("", len(fields["row"]))
    ranks = np.array([places.get(label, 0) for label in typed.labels], np.intp)[typed.codes]
    outage = Names(ranks, np.array(names or [""], dtype=object))
    if "pit" in fields:
        if "offset" in fields and len(ranks):
            fields["pit"] = identity.located(stack, fields, outage)
        if "repaired" in fields:
            plugs = [(tube, places.get(label, 0)) for part in parts for tube, label in part.plugs]
            fields["repaired"] = _repaired(fields, ranks, plugs)
        if not identity.identifies(stack, fields, outage):
            del fields["pit"]
    wanted = {name: fields[name] for name in ("depth", "pit", *_OPTIONAL) if name in fields}
    arrays = _arrays(wanted | {"outage": outage} if labels else wanted)
    return Pits(
        arrays["depth"],
        arrays.get("outage"),
        arrays.get("pit"),
        names,
        stack.account("one row per pit", "fraction of wall"),
        times,
        **{name: arrays.get(name) for name in _OPTIONAL},
    )


def _arrays(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields as read-only arrays. Pits that go by their tubes' names share one."""
    distinct = {id(own): own for own in fields.values()}
    made = {
        key: read_only(own.to_numpy() if isinstance(own, Names) else own)
        for key, own in distinct.items()
    }
    return {name: made[id(own)] for name, own in fields.items()}


def _repaired(fields: dict[str, Any], ranks: Codes, plugs: list[tuple[str, int]]) -> Mask:
    """A plug takes all of its tube's pits out of service, after the outage that last lists them."""
    owner, order = fields.get("tube", fields["pit"]), pd.Series(ranks)
    is_last = order == order.groupby(owner.codes).transform("max")
    repaired = fields["repaired"] & (is_last | ~fields["is_last_only"])
    if plugs:
        first = pd.DataFrame(plugs).groupby(0)[1].min().reindex(owner.labels).to_numpy(float)
        before = order.where(order <= first[owner.codes])
        repaired |= before == before.groupby(owner.codes).transform("max")
    shared = repaired.groupby([owner.codes, ranks]).transform("any")
    return (repaired | (shared & ~owner.blanks())).to_numpy(bool)
