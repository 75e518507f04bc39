"""Distributions, error laws, POD curves and welds from plain options, for studies and commands.

Where a message names an option, ``dashes`` spells it as the command line does.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import flawcast as fc
from flawcast import _checks
from flawcast._errors import InputError
from flawcast.study import _keys, _law_keys

CURVES = {
    "threshold-logistic": "ThresholdLogistic",
    "log-probit": "LogProbit",
    "log-logistic": "LogLogistic",
    "probit": "Probit",
    "logistic": "Logistic",
    "constant": "Constant",
    "table": "Table",
}
ERRORS = {"normal": "Normal", "gev": "GEV", "calibration": "Calibration"}
_HITS_ONLY = ("link",)
_SIGNALS_ONLY = ("decision", "floor", "saturation", "log_signal", "method")
_BY_MOMENTS = ("norm", "lognorm", "gamma", "weibull_min")
_MOST_OUTAGES = 2000
_PAPER_EDGES = (0, 1, 2, 3, 5, 7, 10, 20, 25)


def _option(name: str, dashes: bool) -> str:
    return f"--{name.replace('_', '-')}" if dashes else name


def check_distribution(table: Mapping[str, Any]) -> None:
    """Refuses a table that does not describe a distribution."""
    from scipy import stats

    name = table.get("distribution")
    family = getattr(stats, str(name), None)
    if not isinstance(family, stats.rv_continuous):
        raise _keys.mistake(
            f"is {'missing' if name is None else repr(name)}, but must name one in scipy.stats, "
            f"such as {_keys.nearest(str(name), [*_BY_MOMENTS, 'expon', 'uniform'])!r}",
            "distribution",
        )
    shapes = family.shapes.split(", ") if family.shapes else []
    moments = ["mean", "sd"] if name in _BY_MOMENTS else []
    _keys.only(table, ["distribution", *shapes, "loc", "scale", *moments])
    if by_moments := bool(table.keys() & moments):
        _keys.only(table, ["distribution", *moments])
    for key in moments if by_moments else shapes:
        if key not in table:
            raise _keys.mistake("is missing", key)
    if math.isnan(_frozen(**table).support()[0]):
        raise _keys.mistake(f"has parameters that {name} does not allow")


def _frozen(distribution: str, **given: Any) -> Any:
    from scipy import stats

    from flawcast.thinning._families import named

    given = {key: _checks.number(key, value) for key, value in given.items()}
    if "mean" in given:
        return named(distribution).with_moments(given["mean"], given["sd"])
    return getattr(stats, distribution)(**given)


def random(value: Any) -> Any:
    """A distribution's keys as a frozen SciPy law. Anything else is left as it is."""
    return _frozen(**value.given()) if isinstance(value, _law_keys.Distribution) else value


def weld(keys: _law_keys.Weld) -> Any:
    """The ``fc.cracking.Weld`` with these keys."""

    def built(kind: Any, table: Any) -> Any:
        return table and kind(**{key: random(value) for key, value in table})

    return fc.cracking.Weld(
        **{key: random(value) for key, value in keys.given("corrosion", "fatigue").items()},
        corrosion=built(fc.cracking.StressCorrosion, keys.corrosion),
        fatigue=built(fc.cracking.Fatigue, keys.fatigue),
    )


def weld_in_file(name: str, content: bytes) -> Any:
    """The weld that a TOML file of its own describes."""
    keys = _keys.checked(_law_keys.Weld, name, _keys.parsed(name, content))
    try:
        return weld(keys)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def edges(given: list[float] | None, wall: float | None, paths: Any, dashes: bool = False) -> Any:
    """The depths that part a chain's states: by default the paper's, scaled to the wall."""
    wall_key, edges_key = _option("wall", dashes), _option("edges", dashes)
    if given is not None:
        if wall not in (None, given[-1]):
            raise InputError(
                f"{wall_key} is {wall:g}, but the last of {edges_key} is {given[-1]:g}"
            )
        return given
    if wall is None and not hasattr(paths, "weld"):
        raise InputError(f"give {wall_key} or {edges_key}, to say what depth is a failure")
    wall = paths.weld.wall_mm if wall is None else _checks.number(wall_key, wall, above=0)
    return [*(edge * wall / _PAPER_EDGES[-1] for edge in _PAPER_EDGES[:-1]), wall]


def series(name: str, first: float, last: float, step: float) -> list[float]:
    """Evenly spaced outages. One that misses ``last`` by a few days is still among them."""
    if not (step > 0 and 0 <= (steps := (last - first) / step) < _MOST_OUTAGES):
        raise InputError(
            f"{name} runs from {first:g} to {last:g} in steps of {step:g}, but must rise, and have "
            f"at most {_MOST_OUTAGES:,} outages"
        )
    return [first + count * step for count in range(math.floor(steps + 0.01) + 1)]


def resolution(given: float | None, depths: Any) -> float | None:
    """The step to which pit depths were rounded: by default 1 % if all are whole percents."""
    if given is not None:
        return given or None
    whole_percent = len(depths) and abs(depths.round(2) - depths).max() < 1e-9
    return 0.01 if whole_percent else None


def fit_pod(trial: Any, options: Mapping[str, Any], dashes: bool = False) -> Any:
    """Fits a POD curve to hits and misses or to signals, whichever the trial has."""
    kind, foreign = ("signals", _HITS_ONLY) if trial.hit is None else ("hits", _SIGNALS_ONLY)
    for name in foreign:
        if name in options:
            raise InputError(f"{_option(name, dashes)} does not apply to a file of {kind}")
    if trial.hit is not None:
        return fc.pod.fit_hit_miss(trial.size, trial.hit, unit=trial.unit, **options)
    if "decision" not in options:
        raise InputError(
            f"the file holds signals: give {_option('decision', dashes)}, the level that finds a "
            "flaw"
        )
    return fc.pod.fit_signal(trial.size, trial.signal, unit=trial.unit, **options)


def fit_error(trial: Any, law: str, block: int | None, seed: int, dashes: bool = False) -> Any:
    """Fits a law of sizing error to a trial."""
    law_key, block_key = _option("law", dashes), _option("block", dashes)
    if _checks.choice(law_key, law, ERRORS) != "gev":
        if block is not None:
            raise InputError(f"{block_key} applies only to {law_key} gev")
        fit = fc.sizing.fit_normal if law == "normal" else fc.sizing.fit_calibration
        return fit(trial.measured, trial.true, seed=seed)
    blocks = trial.block if block is None else block
    if blocks is None:
        from flawcast.io._options import hint

        column = hint("columns", {"block": "NAME"})
        raise InputError(f"a GEV is fitted to blocks: give {block_key} N, or {column}")
    maxima = fc.sizing.block_maxima(trial.measured, trial.true, block=blocks)
    return fc.sizing.fit_gev(maxima, seed=seed)


def in_unit(trial: Any, unit: str | None, *lengths: str) -> Any:
    """A trial with its ``lengths`` in the unit of the model that it serves."""
    from flawcast._units import factor

    if unit is None or trial.unit in (None, unit):
        return trial
    if (scale := factor(trial.unit, unit)) is None:
        raise InputError(f"{trial.source.name} is in {trial.unit}, which cannot be made {unit}")
    return replace(trial, unit=unit, **{name: getattr(trial, name) * scale for name in lengths})
