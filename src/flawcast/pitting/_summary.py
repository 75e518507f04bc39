"""The wording of summaries."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from flawcast.pitting import _convergence
from flawcast.pitting._prior import Prior

if TYPE_CHECKING:
    from flawcast.pitting._posterior import Posterior


def percent(depth: float) -> str:
    return f"{100 * depth:.3g} %" if depth < 9.99 else "> 999 %"


def _chance(probability: float) -> str:
    return f"{probability:.2g}" if probability >= 1e-10 else "< 1e-10"


def whole(count: float) -> str:
    return f"{count:,.0f}" if count < 1e9 else f"{count:.2g}"


def _verdict(warnings: int) -> str:
    return f"Doubtful ({warnings} warning{'s' * (warnings > 1)})" if warnings else "Valid"


_ROWS: dict[str, tuple[str, Callable[[float], str]]] = {
    "count": ("Pits in this unit", whole),
    "depth": ("True depth of a pit", percent),
    "max_depth_inspected": ("Deepest pit, this unit", percent),
    "max_depth": ("Deepest pit, a like unit", percent),
    "leak_probability_inspected": ("Leak probability, this unit", _chance),
    "leak_probability": ("Leak probability, a like unit", _chance),
    "gamma": ("Weibull gamma", "{:.3g}".format),
    "beta": ("Weibull beta", "{:.3g}".format),
    "lambda": ("Mean count lambda", lambda x: whole(x) if x >= 100 else f"{x:.3g}"),
}


def one_inspection(pits: "Posterior") -> list[str]:
    estimates = pits._estimates(0.95)
    here, alike = (percent(pits.max_depth(inspected=x).ppf(0.95)) for x in (True, False))
    lines = [
        f"{_verdict(len(pits.warnings))}: {pits.depths.size:,} listed of about "
        f"{whole(estimates['count']['estimate'])} pits. With 95 % probability the deepest is "
        f"within {here} of the wall ({alike} in a like unit).",
        f"{'':<30}{'estimate':>10}   95 % interval",
    ]
    for key, (title, show) in _ROWS.items():
        estimate, lower, upper = map(show, estimates[key].values())
        interval = lower if lower == upper else f"{lower} to {upper}"
        lines.append(f"{title:<30}{estimate:>10}   {interval}")
    return [*lines, _sampling(pits)]


def _sampling(pits: "Posterior") -> str:
    named = {Prior(): "default", Prior.case_study(): "case study's"}.get(pits.prior, "user's")
    chains, draws = pits.draws["beta"].shape
    line = f"The {named} prior; {pits.method}, {chains} x {draws:,} draws, seed {pits.seed}"
    if not pits._mixing:
        return line + "."
    r_hat, ess = _convergence.worst_convergence(pits._mixing)
    return f"{line}; R-hat {r_hat:.3f}, effective sample size {ess:,.0f}."


def outages(rows: Mapping[str, Mapping[str, float]], new_only: bool, warnings: int) -> list[str]:
    worst = max(rows, key=lambda name: rows[name]["max_depth_inspected_95"])
    width = max(len("Outage"), *map(len, rows))
    lines = [
        f"{_verdict(warnings)}: {len(rows)} outage{'s' * (len(rows) > 1)}, counting "
        f"{'only the new pits of each' if new_only else 'every listed pit'}. The 95 % bound on the "
        f"deepest pit is highest at {worst}: {percent(rows[worst]['max_depth_inspected_95'])} of "
        "the wall.",
        f"{'Outage':<{width}}{'Listed':>8}{'Pits':>9}  {'95 % interval':<20}"
        f"{'95 % bound on deepest':>24}{'Leak probability':>24}",
        f"{'':<{width + 39}}" + f"{'this unit':>12}{'like unit':>12}" * 2,
    ]
    for name, row in rows.items():
        interval = f"{whole(row['count_lower'])} to {whole(row['count_upper'])}"
        figures = [percent(row[f"max_depth{unit}_95"]) for unit in ("_inspected", "")]
        figures += [_chance(row[f"leak_probability{unit}"]) for unit in ("_inspected", "")]
        lines.append(
            f"{name:<{width}}{whole(row['listed']):>8}{whole(row['count']):>9}  {interval:<20}"
            + "".join(f"{figure:>12}" for figure in figures)
        )
    if new_only:
        lines.append(
            "A pit that is listed again is left out, however deep it has grown. To judge a whole "
            "unit, set new_only=False (--all-pits)."
        )
    return lines
