"""Lists, curves and outages, from the text of a flag to the keys of a specification."""

import re
from collections.abc import Callable
from typing import Any

import flawcast as fc

_NOT_NUMBERS = ("curve", "unit")


def numbers_in(flag: str, text: str) -> list[float]:
    """The numbers in a list such as ``0.1,20%``."""
    try:
        words = [word.strip() for word in re.split("[,=]", text)]
        return [float(word[:-1]) / 100 if word.endswith("%") else float(word) for word in words]
    except ValueError:
        raise fc.InputError(f"{flag} has {text!r} where it needs numbers and commas") from None


def whole(number: float) -> float:
    """An int if the number is whole. Any other is left for the specification to refuse."""
    return int(number) if number.is_integer() else number


def pod_keys(text: str) -> dict[str, Any]:
    """The curve that a text such as ``log-probit:0.12,0.37`` describes."""
    from flawcast._analyses.pod import CURVES
    from flawcast._checks import choice

    name, _, rest = text.partition(":")
    keys = [k for k in CURVES[choice("--pod", name, CURVES)].model_fields if k not in _NOT_NUMBERS]
    numbers = numbers_in("--pod", rest)
    values: list[Any] = [numbers[::2], numbers[1::2]] if name == "table" else numbers
    if len(values) != len(keys):
        raise fc.InputError(f"--pod {name} takes {len(keys)} number(s), but has {len(numbers)}")
    return {"curve": name, **dict(zip(keys, values, strict=True))}


def outage_years(text: str, year_of: Callable[[str], float]) -> list[float]:
    """A list of outages, in which ``FIRST:LAST:STEP`` stands for a series."""
    from flawcast._analyses.inputs import series

    years = []
    for part in text.split(","):
        ends = [year_of(word.strip()) for word in part.split(":")]
        if len(ends) == 3:
            years += series("--outages FIRST:LAST:STEP", *ends)
        elif len(ends) == 1:
            years += ends
        else:
            raise fc.InputError(
                f"--outages has {part!r}, but a series must be FIRST:LAST:STEP, such as 2012:2045:3"
            )
    return sorted(years)
