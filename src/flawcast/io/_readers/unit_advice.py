"""Suggests the units that would explain lengths which are out of scale with the wall."""

import math

from flawcast import _units
from flawcast.io._options import hint


def advice(ratio: float, unit: str | None) -> str:
    """Which units would explain lengths that are ``ratio`` times what the wall leads to expect."""
    ratio = min(max(ratio, 1e-12), 1e12)
    usual = [each for each in _units.MILLIMETRES if each not in ("cm", "m")]
    pairs = [(a, b) for a in ([unit] if unit in _units.MILLIMETRES else usual) for b in usual]
    misses = {
        (a, b): abs(math.log(ratio * _units.MILLIMETRES[a] / _units.MILLIMETRES[b]))
        + 0.3 * (b != "mm")
        for a, b in pairs
        if a != b
    }
    (ours, theirs), miss = min(misses.items(), key=lambda item: item[1])
    if miss > 1:
        return "Check that both are in one unit"
    stating = "" if unit else f"{hint('unit', ours)} and "
    remedy = stating + hint("to_unit", theirs)
    return f"If the file's unit is {ours!r} and the wall's {theirs!r}, set {remedy}"
