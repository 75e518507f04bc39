"""The wording of summaries."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from flawcast import _format
from flawcast._format import counted, percent
from flawcast._result import printable

Rows: TypeAlias = Mapping[str, Mapping[str, float]]


def _number(value: float, digits: int = 3) -> str:
    """As it will be printed, so that columns can be aligned."""
    return printable(_format.number(value, digits))


def _probability(value: float, floor: float = 1e-10) -> str:
    return printable(_format.probability(value, floor))


def whole(count: float) -> str:
    return f"{count:,.0f}" if count < 1e9 else _number(count, 2)


def _depth(depth: float) -> str:
    return percent(depth) if depth < 9.99 else "> 999 %"


def _span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def _range(low: float, high: float) -> str:
    """Of a probability over the families, whose far tails differ too much for finer figures."""
    return _span(_probability(low, floor=1e-6), _probability(high, floor=1e-6))


def _verdict(warnings: int) -> str:
    return f"Doubtful ({counted(warnings, 'warning')})" if warnings else "Valid"


_ROWS: dict[str, tuple[str, Callable[[float], str]]] = {
    "count": ("Pits in this unit", whole),
    "depth": ("True depth of a pit", _depth),
    "max_depth_inspected": ("Deepest pit, this unit", _depth),
    "max_depth": ("Deepest pit, a like unit", _depth),
    "leak_probability_inspected": ("Leak probability, this unit", _probability),
    "leak_probability": ("Leak probability, a like unit", _probability),
    "gamma": ("Weibull gamma", _number),
    "beta": ("Weibull beta", _number),
    "median": ("Lognormal median", _depth),
    "sigma": ("Lognormal sigma", _number),
    "scale": ("First Weibull, scale", _depth),
    "shape": ("First Weibull, shape", _number),
    "deep_scale": ("Second Weibull, scale", _depth),
    "deep_shape": ("Second Weibull, shape", _number),
    "deep_share": ("Second Weibull, share", percent),
    "lambda": ("Mean count lambda", lambda x: whole(x) if x >= 100 else _number(x)),
}
_UNITS = {"_inspected": "this unit", "": "a like unit"}


def through_wall(count: int, deepest: float, where: str = "") -> list[str]:
    """What was measured comes before what is modelled."""
    if not count:
        return []
    return [
        f"Measured through the wall{where}: {counted(count, 'reading')} at or past it, the deepest "
        f"at {percent(deepest)}."
    ]


def headline(warnings: int, listed: int, count: float, here: float, alike: float) -> str:
    return (
        f"{_verdict(warnings)}: {listed:,} listed of about {whole(count)} pits. With 95 % "
        f"probability the deepest is within {_depth(here)} of the wall ({_depth(alike)} in a like "
        "unit)."
    )


def estimates(rows: Rows, ranges: Mapping[str, tuple[float, float]]) -> list[str]:
    """The main table. ``ranges`` holds the leak probabilities that depend on the family."""
    lines, skewed = [f"{'':<30}{'estimate':>10}   95 % interval"], False
    for key, (title, show) in _ROWS.items():
        if key in ranges:
            span = _range(*ranges[key])
            lines.append(f"{title:<30}{span:>10}" + ", by depth family" * (" to " in span))
        elif key in rows:
            estimate, lower, upper = map(show, rows[key].values())
            lines.append(f"{title:<30}{estimate:>10}   {_span(lower, upper)}")
            skewed |= rows[key]["estimate"] > rows[key]["upper"] and estimate != upper
    if ranges and rows["count"]["upper"] > 5 * max(rows["count"]["lower"], 5):
        lines.append(
            "The total count allows for many pits that are too shallow to detect. Counts above a "
            "detectable depth are much better known."
        )
    if skewed:
        lines.append(
            "A leak probability is a mean over the parameters. It lies above its interval when "
            "nearly all of it comes from their least favourable 2.5 %."
        )
    return lines


def families(rows: Rows) -> list[str]:
    lines = [
        f"{'Depth family':<14}{'Weight':>10}{'95 % bound on deepest':>24}{'Leak probability':>24}",
        f"{'':<24}" + f"{'this unit':>12}{'like unit':>12}" * 2,
    ]
    for name, row in rows.items():
        figures = [_depth(row[f"max_depth{unit}_95"]) for unit in _UNITS]
        figures += [_probability(row[f"leak_probability{unit}"]) for unit in _UNITS]
        weight = _probability(row["weight"], floor=1e-3)
        lines.append(f"{name:<14}{weight:>10}" + "".join(f"{figure:>12}" for figure in figures))
    return lines


def outages(rows: Rows, new_only: bool, warnings: int) -> list[str]:
    worst = max(rows, key=lambda name: rows[name]["max_depth_inspected_95"])
    width = max(len("Outage"), *map(len, rows))
    leaks = {name: [_leak(row, unit) for unit in _UNITS] for name, row in rows.items()}
    wide = max(12, *(len(leak) + 2 for pair in leaks.values() for leak in pair))
    lines = [
        f"{_verdict(warnings)}: {counted(len(rows), 'outage')}, counting "
        f"{'only the new pits of each' if new_only else 'every listed pit'}. The 95 % bound on the "
        f"deepest pit is highest at {worst}: {_depth(rows[worst]['max_depth_inspected_95'])} of "
        "the wall.",
        f"{'Outage':<{width}}{'Listed':>8}{'Pits':>9}  {'95 % interval':<20}"
        f"{'95 % bound on deepest':>24}{'Leak probability':>{2 * wide}}",
        f"{'':<{width + 39}}{'this unit':>12}{'like unit':>12}"
        f"{'this unit':>{wide}}{'like unit':>{wide}}",
    ]
    for name, row in rows.items():
        interval = f"{whole(row['count_lower'])} to {whole(row['count_upper'])}"
        lines.append(
            f"{name:<{width}}{whole(row['listed']):>8}{whole(row['count']):>9}  {interval:<20}"
            + "".join(f"{_depth(row[f'max_depth{unit}_95']):>12}" for unit in _UNITS)
            + "".join(f"{leak:>{wide}}" for leak in leaks[name])
        )
    if any("leak_probability_high" in row for row in rows.values()):
        lines.append("Depth families are averaged. Leak probabilities show their range over them.")
    if new_only:
        lines.append(
            "A pit that is listed again is left out, however deep it has grown. To judge a whole "
            "unit, set new_only=False (--all-pits)."
        )
    return lines


def _leak(row: Mapping[str, float], unit: str) -> str:
    key = f"leak_probability{unit}"
    if f"{key}_high" in row:
        return _range(row[f"{key}_low"], row[f"{key}_high"])
    return _probability(row[key])
