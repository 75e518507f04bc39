"""Checks on the finished readings: their trend, and names that look alike."""

from typing import Any

import numpy as np
import pandas as pd

from flawcast._errors import InputError
from flawcast.io._formats import parse
from flawcast.io._options import hint
from flawcast.io._readers.thickness.entries import Entries
from flawcast.io._table.stack import Stack


def presumed_kind(stack: Stack, entries: Entries) -> str:
    """Unlabelled readings are thicknesses, unless they grow with age as a loss does."""
    time, value = entries.time, entries.value
    follows = (np.diff(entries.names.codes) == 0) & (np.diff(time) > 0)
    rises = np.sign(np.diff(value)[follows])
    grows = rises.sum() > np.sqrt(len(rises))
    if not follows.any():
        ranks = pd.DataFrame({"time": time, "value": value}).rank() - (len(time) + 1) / 2
        grows = (ranks["time"] * ranks["value"]).sum() > len(time) ** 2.5 / 4  # three errors
    if grows:
        raise InputError(
            "ambiguous: the headers do not say what was measured, and the readings grow with age. "
            f"Set {hint('quantity', 'loss')}, or {hint('quantity', 'thickness')}"
        )
    stack.notes.append("The headers do not say what was measured; it was taken to be thickness.")
    return "thickness"


def warn_of_regrowth(stack: Stack, entries: Entries) -> None:
    """Warns of a wall that grows back by more than the readings scatter."""
    value, codes, time = entries.value, entries.names.codes, entries.time
    follows = (codes[1:] == codes[:-1]) & (time[1:] > time[:-1])
    jumps = np.flatnonzero(follows & (value[1:] > value[:-1]))
    jumps = jumps[value[jumps + 1] > 1.25 * value[jumps]]
    if len(jumps) and follows.sum() > 10:
        rise = np.diff(value)
        jumps = jumps[rise[jumps] > 6 * np.median(np.abs(rise[follows][:10_000]))]
    if len(jumps):
        stack.warnings.append(
            f"the wall of {entries.names.labels[codes[jumps[0]]]!r} grows from "
            f"{value[jumps[0]]:g} to {value[jumps[0] + 1]:g} "
            f"({stack.places(entries.row[jumps + 1])}). If it was replaced, say when in a "
            "column 'replaced'"
        )


def warn_of_similar_names(stack: Stack, labels: Any) -> None:
    """Warns of names that differ only in case or spacing, which are probably one component."""
    joined = "".join(labels.tolist())
    if joined.isascii() and " " not in joined and joined in (joined.upper(), joined.lower()):
        return
    seen: dict[str, str] = {}
    for name in labels:
        first = seen.setdefault(parse.tidy(name).casefold().replace(" ", ""), name)
        if first is not name:
            stack.warnings.append(f"{first!r} and {name!r} were taken to be different components")
            return
