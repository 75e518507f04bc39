"""Finds and reads the columns that hold what the inspectors found."""

from typing import Any

import numpy as np
import pandas as pd

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.io._formats import parse
from flawcast.io._options import hint
from flawcast.io._source import some
from flawcast.io._table import content, convert
from flawcast.io._table.column import Column
from flawcast.io._table.headers import Header, Role, words
from flawcast.io._table.table import Table

HIT = Role(
    "hit",
    "hit detected found detection detect | miss missed flaw n y",
    "result outcome | inspection",
)
SIGNAL = Role("signal", "signal ahat amplitude response | peak measured v mv volts db fsh")
_OUTCOMES = {
    **dict.fromkeys(("1", "hit", "h", "yes", "y", "true", "detected", "found"), 1.0),
    **dict.fromkeys(("0", "miss", "missed", "m", "no", "n", "false"), 0.0),
    **dict.fromkeys(("not detected", "not found", "undetected", "nd", "ndd"), 0.0),
}
FLAW = Role(
    "flaw",
    "flaw crack defect notch target indication | id name",
    "id specimen sample site | name",
    is_text=True,
    unitless=True,
)
INSPECTOR_WORDS = words(
    "inspector inspection operator team examiner analyst technician lab run trial repeat pass"
)
_COUNTS = words("hits misses detections trials total count n pod")
_PROPERTIES = words(
    "surface breaking open painted coated coating embedded real artificial fatigue weld valid used "
    "include included exclude excluded verified confirmed sectioned present flawed blank type"
)
"""The words of yes-or-no columns that describe the flaw, and not what was found."""


def result_columns(table: Table, size: Floats) -> tuple[Role, list[Column]]:
    """The one column of hits or of signals, or one for each inspector."""
    given = [(role, columns) for role in (HIT, SIGNAL) if (columns := table.given(role))]
    if len(given) == 1:
        return given[0]
    rivals = [(role, column) for role in (HIT, SIGNAL) for column in table.candidates(role)]
    others = [column for column in table.unexplained() if FLAW.rank(column.header) is None]
    outcomes = [column for column in others if _holds_outcomes(table, column)]
    named = [column for column in outcomes if _is_inspector(column, HIT)]
    if len(named) > 1 and all(column in named for _, column in rivals):
        return HIT, named
    if len(rivals) > 1:
        raise table.ambiguity(rivals)
    signals = [
        c for c in others if c not in outcomes and c.holds_values and _is_inspector(c, SIGNAL)
    ]
    if (
        len(signals) > 1
        and not rivals
        and not outcomes
        and len({c.header.unit for c in signals}) == 1
    ):
        return SIGNAL, signals
    if rivals:
        role, column = rivals[0]
        if role is HIT:
            _check_no_more_hits(table, column, [c for c in outcomes if c is not column], size)
        return role, [column]
    if len(outcomes) > 1:
        _check_inspectors(table, outcomes, size)
        return HIT, outcomes
    numbers = [c for c in others if c.holds_values and not _COUNTS & set(c.header.words)]
    numbers = [column for column in numbers if _follows_size(table, column, size)]
    if outcomes or not numbers:
        raise table.lack(HIT, SIGNAL, likely=outcomes[0] if outcomes else None)
    raise table.lack(SIGNAL, HIT, likely=numbers[0] if len(numbers) == 1 else None)


def _is_inspector(column: Column, role: Role) -> bool:
    """Whether a header is like "Inspector 2", "Hit A" or "Signal (Ann)"."""
    own = column.header.words
    if INSPECTOR_WORDS & set(own) and len(own) > 1 and "id" not in own:
        return True
    is_result = any(role.rank(Header.parse(word)) == 0 for word in own)
    return is_result and (role is HIT or any(len(word) == 1 or word.isdigit() for word in own))


def _holds_outcomes(table: Table, column: Column) -> bool:
    """Whether the cells are mostly hits and misses, and the header names nothing else."""
    header = column.header
    if content.is_statistic(header) or content.is_coordinate(header):
        return False
    if _PROPERTIES & set(header.words) or header.unit:
        return False
    outcomes = _outcomes(table, column)[table.live]
    counts = (outcomes < 0) & ~np.isnan(content.numbers(table, column, table.live))
    return bool((outcomes >= 0).sum() >= max(9 * counts.sum(), (outcomes < 0).sum(), 1))


def _follows_size(table: Table, column: Column, size: Floats) -> bool:
    """Whether a column's numbers grow with the size of the flaw, and do not just count the rows."""
    pairs = pd.DataFrame({"size": size, "value": content.numbers(table, column, slice(None))})
    ranks = pairs[table.live].dropna().rank()
    is_rising = ((ranks["size"] - ranks["size"].mean()) * ranks["value"]).sum() > 0
    return bool(is_rising) and not content.is_counter(table, column)


def _finds_larger(table: Table, column: Column, size: Floats, share: float) -> bool:
    """Whether the hit is the larger flaw in over ``share`` of the pairs of a hit and a miss."""
    found = _outcomes(table, column)
    hit, missed = (np.sort(size[table.live & (found == v) & ~np.isnan(size)]) for v in (1, 0))
    larger = np.searchsorted(missed, hit) + np.searchsorted(missed, hit, "right")
    return bool(larger.sum() > 2 * share * len(hit) * len(missed))


def _check_inspectors(table: Table, columns: list[Column], size: Floats) -> None:
    """Asks about a column of yes and no in which larger flaws are not found more often."""
    for column in (column for column in columns if not _finds_larger(table, column, size, 0.7)):
        names = [table.choice(each) for each in columns]
        raise InputError(
            f"ambiguous: columns {some(names)} hold yes and no, but {column.name!r} does not "
            f"follow the size as an inspector's results do. Set "
            f"{hint('ignore', table.choice(column))}, or list the inspectors, as with "
            + hint("columns", {"hit": names})
        )


def _check_no_more_hits(table: Table, hits: Column, others: list[Column], size: Floats) -> None:
    """Asks about another column of yes and no that follows the size as results do."""
    for column in (column for column in others if _finds_larger(table, column, size, 0.8)):
        if not np.array_equal(_outcomes(table, column), _outcomes(table, hits), equal_nan=True):
            names = [table.choice(hits), table.choice(column)]
            raise InputError(
                f"ambiguous: column {column.name!r} may hold another inspector's results. If so, "
                f"set {hint('columns', {'hit': names})}, and otherwise {hint('ignore', names[1])}"
            )


def _outcomes(table: Table, column: Column) -> Floats:
    """1 for a hit, 0 for a miss, NaN for no result, and -1 for anything else."""

    def outcome(cell: Any) -> float:
        number = parse.number(cell)
        word = f"{number.smaller:g}" if number else parse.tidy(parse.text(cell)).lower()
        return _OUTCOMES.get(word, np.nan if convert.is_missing(table, cell) else -1.0)

    codes, cells = column.distinct
    return np.array([outcome(cell) for cell in cells], dtype=float)[codes]


def results_in(table: Table, role: Role, column: Column, size: Floats) -> Floats:
    """A column's hits as 1 and misses as 0, or its signals. NaN stands for no result."""
    if role is HIT:
        found = _outcomes(table, column)
        table.refuse(column, found < 0, "is neither a hit nor a miss: write 1 or 0, or yes or no")
    else:
        found = convert.quantity(table, column).values
    if (lost := np.isnan(found) & ~np.isnan(size) & table.live).any():
        table.warnings.append(
            f"skipped flaws with no {role.name} in column {column.name!r}, in "
            f"{table.places(lost)}. If they were missed, enter that, since leaving out misses "
            "flatters the method"
        )
    return found
