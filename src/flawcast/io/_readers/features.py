"""What a row is of: metal loss, another kind of feature, or a reading that was rejected."""

import re
from typing import Any

import numpy as np

from flawcast._errors import InputError
from flawcast.io._options import hint
from flawcast.io._source import some
from flawcast.io._table import content
from flawcast.io._table.column import Column, Mask
from flawcast.io._table.table import Table

PLUGGED = re.compile(r"(?i)plg|plug(ged)?|sleeved?|slv|repair(ed)?|cut[ -]?out")
NO_DEFECT = re.compile(
    r"(?i)ndd|ndf|nri|nsd|(?-i:INF)|no (detectable |recordable )?"
    r"(defects?|degradation|indications?)( detected| found)?"
)
NOT_TESTED = re.compile(r"(?i)obs|obstruct(ed|ion)|blocked|restricted|res|rbd|rnt|bda|not tested")
_NOT_A_FLAW = re.compile(
    r"(?i)\b(weld|dent|dnt|valve|bend|tee|ovality|flange)s?\b|^(ding|dng|bulge|blg|wrinkle|buckle"
    r"|marker|agm|tap|offtake|casing|clamp|anode|deposit|dep|permeability|pvn|mbm|inr|gwd?)s?$"
)
_OTHER_FLAW = re.compile(r"(?i)\b(crack(ing)?|lamination|[oi]dscc|pwscc|scc|[sm][ac]i)s?\b")
_METAL_LOSS = re.compile(
    r"(?i)loss|corro|pit|cluster|pinhole|wast|thinning|erosion|groov|slotting"
    r"|\b(ml|melo|corr|vol|svi|clst?|gene?|pinh|(ax|ci)(gr|sl)|int|ext)\b"
)
_CODE = re.compile(r"(?i)dents?|dnt|dng|ding|blg|bulge|mbm|pvn|[sm][ac]i|crack")
"""Words that can only be a kind of feature, whatever column they stand in."""
_REJECTED = re.compile(
    r"(?i)invalid|void(ed)?|superseded|discard(ed)?|(bad|false|rejected) (reading|data|call)"
    r"|do not use|exclude[d]?|cal(ibration)?( check| block)?"
)


def is_other_feature(cell: Any) -> bool:
    """Whether a cell names a dent, a weld, a crack or the like, and not metal loss."""
    if not isinstance(cell, str) or _METAL_LOSS.search(cell):
        return False
    return bool(_OTHER_FLAW.search(cell)) or is_no_flaw(cell)


def is_no_flaw(cell: Any) -> bool:
    """Whether a cell names something whose depth, if it has one, is not of the wall."""
    if not isinstance(cell, str) or _METAL_LOSS.search(cell) or _OTHER_FLAW.search(cell):
        return False
    return bool(_NOT_A_FLAW.search(cell)) or is_status_code(cell)


def is_status_code(cell: Any) -> bool:
    """Whether a cell says that a tube is plugged, has no defect, or could not be tested."""
    codes = (PLUGGED, NO_DEFECT, NOT_TESTED)
    return isinstance(cell, str) and any(code.fullmatch(cell.strip()) for code in codes)


def is_metal_loss(cell: Any) -> bool:
    """Whether a cell names a pit, a cluster or corrosion."""
    return isinstance(cell, str) and _METAL_LOSS.search(cell) is not None


def holds_codes(table: Table, column: Column) -> bool:
    """Whether a column's cells are kinds of feature, whatever its header says."""
    if column.holds_values or len(column.distinct[1]) > 1000:
        return False
    if any(content.rows_with(table, column, code).any() for code in (_CODE, NO_DEFECT)):
        return True
    short = [cell for cell in column.distinct[1] if len(str(cell).split()) <= 2]
    is_remark = content.is_context(column.header)
    return not is_remark and any(map(is_metal_loss, short)) and any(map(is_no_flaw, short))


def refuse_rows(table: Table, column: Column, rows: Mask, problem: str) -> None:
    """Stops at some rows, with the filter that keeps every other kind."""
    if not (rows := rows & table.live).any():
        return
    names = column.names
    unwanted = set(names.labels[np.unique(names.codes[rows])])
    kept = [
        name for name in names.labels[np.unique(names.codes[table.live])] if name not in unwanted
    ]
    remedy = f"Choose the rows with {hint('where', {column.name: kept})}, or if" if kept else "If"
    error = table.fault(column, rows, problem)
    others = f" Such rows have {some(sorted(unwanted))}." if len(unwanted) > 1 else ""
    raise InputError(
        f"{error}.{others} {remedy} they all count, set {hint('ignore', table.choice(column))}"
    )


def check_not_rejected(table: Table, has_value: Mask) -> None:
    """Stops at a value that another column calls invalid, or a calibration."""
    for column in table.unexplained():
        rows = content.rows_with(table, column, _REJECTED) & has_value
        refuse_rows(table, column, rows, "marks a value that may not be meant for use")
