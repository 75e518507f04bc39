"""The wording that the results of the operational assessment share."""

import math

from flawcast import _format
from flawcast.pitting._growth._burst import Pipe

FLOOR = 1e-4
"""A smaller probability rests on the assumed tails alone, so it is shown only as less than this."""


def chance(probability: float) -> str:
    return _format.probability(probability, floor=FLOOR)


def years(span: float) -> str:
    if math.isinf(span):
        return "unlimited"
    return f"{span:.3g} year{'' if f'{span:.3g}' == '1' else 's'}"


def depth(fraction: float) -> str:
    return _format.percent(fraction) if fraction < 1 else "through the wall"


def passes(limit: float | Pipe) -> str:
    """What a pit does at its limit."""
    if isinstance(limit, Pipe):
        return f"reaches its critical depth ({limit})"
    return "leaks" if limit >= 1 else f"passes {_format.percent(limit)} of the wall"
