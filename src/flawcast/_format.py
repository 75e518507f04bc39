"""Numbers and lists as sentences and tables show them."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NEGLIGIBLE = 1e-10  # a leak probability is not resolved below this


def number(value: float, digits: int = 3) -> str:
    """Significant digits, but never fewer than the whole number has."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if not value:
        return "0"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    if -4 < int(power) < 12:
        return f"{value:,.{max(digits - 1 - int(power), 0)}f}"
    return f"{mantissa}×{power_of_ten(10.0 ** int(power))}"


def power_of_ten(value: float) -> str:
    """The nearest one, as ``10⁻³``."""
    return f"10{str(round(math.log10(value or 1e-323))).translate(_SUPERSCRIPT)}"


def probability(value: float, floor: float = _NEGLIGIBLE) -> str:
    """A probability. It is never rounded to impossible or to certain.

    Below ``floor``, a power of ten, it is shown only as being less than that.
    """
    if value < floor:
        return f"< {power_of_ten(floor) if floor < 1e-3 else f'{floor:g}'}"
    return "> 0.99" if value >= 0.995 else number(value, 2)


def chance_percent(value: float) -> str:
    """A probability in percent, which is never rounded to 0 or 100."""
    if value < 0.001:
        return "< 0.1 %"
    if value > 0.999:
        return "> 99.9 %"
    return f"{100 * value:.{1 if value < 0.0995 or value > 0.99 else 0}f} %"


def percent(value: float) -> str:
    """A fraction in percent."""
    return f"{100 * value:,.3g} %" if abs(value) < 9.99 else f"{number(100 * value)} %"


def money(value: float) -> str:
    """An amount to three digits, in whatever currency the study uses."""
    value = float(f"{value:.3g}")
    return f"{value / 1e6:,g} million" if 1e6 <= abs(value) < 1e12 else f"{value:,g}"


def counted(count: float, noun: str) -> str:
    """``"1 weld"`` or ``"1,200 welds"``."""
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def listing(items: Iterable[Any], most: int = 6) -> str:
    """``"A, B and C"``, or the first few and how many more."""
    words = list(map(str, items))
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def sentence(text: str) -> str:
    """A message, closed with a full stop."""
    return text if text.endswith((".", "?")) else f"{text}."


def setting(value: Any) -> str:
    """A key's value, or a table of them, on one line."""
    if isinstance(value, Mapping):
        if "distribution" in value:
            rest = {key: item for key, item in value.items() if key != "distribution"}
            return f"{value['distribution']} with {setting(rest) or 'its defaults'}"
        pairs = (
            f"{key} ({setting(item)})" if isinstance(item, Mapping) else f"{key} {setting(item)}"
            for key, item in value.items()
            if item is not None
        )
        return ", ".join(pairs)
    if isinstance(value, list | tuple):
        return ", ".join(map(setting, value))
    return f"{value:.7g}" if isinstance(value, float) else str(value)


STYLES: Mapping[str, Callable[[Any], str]] = {
    "text": str,
    "flag": lambda value: "yes" if value else "no",
    "integer": "{:,.0f}".format,
    "tenths": "{:,.1f}".format,
    "exact": "{:.6g}".format,
    "number": number,
    "probability": probability,
    "percent": percent,
    "share": chance_percent,
    "money": money,
}


def cell(value: Any, style: str) -> str:
    """A table's cell. What is not known is a dash."""
    return "–" if value is None or value != value else STYLES.get(style, str)(value)
