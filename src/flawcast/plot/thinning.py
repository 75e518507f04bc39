"""Figures of wall thinning."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from flawcast import _checks, _scipy
from flawcast._checks import Floats
from flawcast._readings import Readings
from flawcast.plot import _style
from flawcast.thinning import Assessment, Backtest, Estimate, PerComponent, at_face_value, visits

__all__ = ["backtest", "forecast", "histogram", "lives", "population", "rates"]

_MOST_POINTS = 500


def histogram(readings: Readings, ax: Axes | None = None) -> Axes:
    """A histogram of each component's latest reading.

    Args:
        readings: The readings.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    ax = _style.axes(ax)
    owner, _, value = visits(readings)
    latest = value[np.diff(owner, append=-1) != 0]
    bins = int(np.clip(np.sqrt(len(latest)) * 1.3, 5, 60))
    ax.hist(latest, bins, color=_style.BLUE, edgecolor="white")
    ax.set(
        xlabel=_style.label(f"Latest measured {readings._kind}", readings.unit), ylabel="Components"
    )
    return ax


def population(result: Assessment, others: Iterable[Estimate] = (), ax: Axes | None = None) -> Axes:
    """The population's density of rates, beside those of simpler estimators.

    Args:
        result: A fit, or a model updated with readings.
        others: Results of ``fc.thinning.naive``, ``regression`` or ``two_stage``.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    densities: dict[str, Any] = {"Marginal likelihood": result._light_model.rate}
    if result.kind == "field":
        densities = {"Field model, at the latest inspection": result.factor()}
    for other in others:
        rate = _scipy.make("lognorm", other.params["sigma"], scale=math.exp(other.params["mu"]))
        densities[f"{other.method.capitalize()} estimate"] = rate
    ax = _densities(densities, ax, dashed=list(densities)[1:])
    factor = len(result._data.predicted) > 0
    ax.set_xlabel("Factor on the predicted rate" if factor else _rate_label(result.readings))
    return ax


def rates(result: Assessment, names: Sequence[Any], ax: Axes | None = None) -> Axes:
    """Some components' posterior densities of corrosion rate, beside an uninspected one's.

    Circles are the long-term rates that their readings show at face value.

    Args:
        result: A fit, or a model updated with readings.
        names: The components to show.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    names = _listed(names)
    densities = {name: result.rate(name) for name in names}
    if len(np.unique(result._data.predicted)) <= 1:
        densities["Uninspected"] = result.rate()
    ax = _densities(densities, ax, dashed=["Uninspected"])
    for name, line in zip(names, ax.get_lines()[-len(densities) :], strict=False):
        measured = _measured_rates(result, name)
        ax.plot(
            measured,
            0 * measured,
            "o",
            color=line.get_color(),
            mfc="white",
            clip_on=False,
            zorder=5,
        )
    ax.set_xlabel(_rate_label(result.readings))
    return ax


def lives(
    result: Assessment,
    names: Sequence[Any],
    ax: Axes | None = None,
    *,
    limit: PerComponent | None = None,
) -> Axes:
    """Some components' densities of life, beside an uninspected one's if all are alike.

    Args:
        result: A fit, or a model updated with readings.
        names: The components to show.
        ax: The axes to draw on. By default a new figure is made.
        limit: The wall limit, in the unit of the readings. By default it is the readings' own.

    Returns:
        The axes.
    """
    densities = {name: result.life(name, limit=limit) for name in _listed(names)}
    data = result._data
    alike = (len(np.unique(x)) <= 1 for x in (data.initial, data.predicted, result._limits(limit)))
    if all(alike) and (data.is_loss or len(data.initial)):
        densities["Uninspected"] = result.life(limit=limit)
    ax = _densities(densities, ax, dashed=["Uninspected"])
    ax.set_xlabel(_style.label(f"{_age(result.readings)} at the limit", result.readings.time_unit))
    return ax


def forecast(
    result: Assessment,
    name: Any,
    ax: Axes | None = None,
    *,
    limit: PerComponent | None = None,
    until: float | None = None,
) -> Axes:
    """One component's readings, the median and 90 % credible band of its true wall, and its limit.

    Args:
        result: A fit, or a model updated with readings.
        name: The component's name.
        ax: The axes to draw on. By default a new figure is made.
        limit: The wall limit, in the unit of the readings. By default it is the readings' own.
        until: The last age to show, in the time unit of the readings.

    Returns:
        The axes.
    """
    ax, readings = _style.axes(ax), result.readings
    position = np.array([readings._position(name)])
    forecaster, level = result._forecaster(position), result._limits(limit, position)
    rows = slice(*readings._starts[position[0] : position[0] + 2])
    initial, seen, measured = forecaster.data.initial, readings.time[rows], readings._values[rows]
    as_loss = readings.loss is not None and not len(initial)
    if readings.loss is not None and not as_loss:
        measured = initial[0] - measured
    early, late = result.life(name, limit=limit).ppf([0.05, 0.8])
    until = _span(early, late, seen.max(initial=0)) if until is None else until
    ages = np.linspace(0, _checks.number("until", until, above=0), 19)
    ages = np.union1d(ages, np.minimum([*seen[-4:], max(early, 0)], until))
    levels = np.repeat([0.05, 0.5, 0.95], len(ages))
    wall = forecaster.query([("thickness", "ppf")], np.tile(ages, 3), levels, result._threads)
    low, median, high = wall.reshape(3, -1) * (-1 if as_loss else 1)

    ax.fill_between(ages, low, high, color=_style.BLUE, alpha=0.2, linewidth=0, label="90 % band")
    ax.plot(ages, median, color=_style.BLUE, label="Median")
    ax.plot(seen, measured, "o", color="black", markersize=5, label="Readings")
    ax.axhline(level[0], color=_style.RED, linestyle="--", label="Limit")
    if 0 <= early <= until:
        ax.plot(early, level, "v", color=_style.RED, label=f"5 % chance by {early:.3g}")
    face = at_face_value(result, forecaster.walls(level), position).life[0]
    if np.isfinite(face) and face > seen[-1]:
        ends = [seen[-1], face], [measured[seen == seen[-1]].mean(), level[0]]
        ax.plot(*ends, ":", color="black", linewidth=1, label="At face value")
    ax.set(
        title=_style.text(name),
        xlim=(0, until),
        xlabel=_style.label(_age(readings), readings.time_unit),
        ylabel=_style.label("Wall loss" if as_loss else "Wall thickness", readings.unit),
    )
    bottom, top = ax.get_ylim()
    bottom = min(bottom, bottom if as_loss else level[0] - 0.4 * (top - level[0]))  # for the legend
    ax.set_ylim(max(bottom, min(measured.min(initial=0), 0)), None)
    ax.legend(
        loc="upper left" if as_loss else "lower left", ncols=2, frameon=False, fontsize="small"
    )
    return ax


def backtest(test: Backtest, ax: Axes | None = None) -> Axes:
    """Each held-out reading against its forecast, with the errors of the inspector's lines.

    Above zero, a reading shows more loss than was forecast.

    Args:
        test: The result of ``fc.thinning.backtest``.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    ax, readings, table = _style.axes(ax), test.fit.readings, test.table()
    step = len(table) // _MOST_POINTS + 1
    table, sign = table.iloc[::step], -1 if readings.loss is None else 1
    x, outside, unsafe = table["forecast"], table["outside"], table["unsafe"]
    bounds = (sign * (table[end] - x) for end in ("lower", "upper"))
    label = f"{100 * test.confidence:g} % interval"
    ax.vlines(x, *bounds, color=_style.SKY, alpha=0.35, linewidth=3, label=label)
    ax.axhline(0, color="black", linewidth=0.6)
    for line, marker in (("long_term", "x"), ("short_term", "+")):
        if table[line].notna().any():
            label = f"Against the {line.replace('_', '-')} line"
            excess = sign * (table["measured"] - table[line])
            ax.plot(x, excess, marker, color=_style.GREY, markersize=4, alpha=0.7, label=label)
    excess = sign * (table["measured"] - x)
    for rows, marker, colour, label in (
        (~outside, "o", _style.BLUE, "Inside"),
        (outside & ~unsafe, "v", _style.GREEN, "Outside, safe"),
        (unsafe, "^", _style.RED, "Outside, unsafe"),
    ):
        if rows.any():
            ax.plot(x[rows], excess[rows], marker, color=colour, markersize=5, label=label)
    sampled = f", one reading in {step}" if step > 1 else ""
    ax.set(
        xlabel=_style.label(f"Forecast {readings._kind}{sampled}", readings.unit),
        ylabel=_style.label("Loss beyond the forecast", readings.unit),
    )
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.35 * (high - low), high)  # room for the legend
    ax.legend(ncols=2, loc="lower center", framealpha=1)
    return ax


def _span(early: float, late: float, last: float) -> float:
    """An age that shows the last reading and, within reason, the likely lives."""
    if np.isfinite(early) and max(early, last) > 0:
        return 1.1 * max(min(late, 3 * early), last)
    return 3 * last or 1.0


def _measured_rates(result: Assessment, name: Any) -> Floats:
    """The long-term rate at each reading: from new, or with no initial wall from the first."""
    data = result._data.subset([result.readings._position(name)])
    age, loss = data.time[data.rows()[1]], data.losses()[2]
    if len(age) and not (result.readings.age_known and (data.is_loss or len(data.initial))):
        age, loss = age - age[0], loss - loss[age == age[0]].mean()
    return loss[age > 0] / age[age > 0]


def _age(readings: Readings) -> str:
    return "Age" if readings.age_known else "Time from the first survey"


def _listed(names: Any) -> list[Any]:
    return [names] if np.ndim(names) == 0 else list(names)


def _rate_label(readings: Readings) -> str:
    known = readings.unit and readings.time_unit
    return _style.label(
        "Corrosion rate", f"{readings.unit}/{readings.time_unit}" if known else None
    )


def _densities(densities: Mapping[Any, Any], ax: Axes | None, dashed: Sequence[str]) -> Axes:
    """Draws each density over the range that holds most of them all, with a long tail cut off."""
    ax = _style.axes(ax)
    marks = np.array([density.ppf([0.0005, 0.05, 0.5, 0.9995]) for density in densities.values()])
    finite = marks[np.isfinite(marks)]
    fallback = 3 * finite.max() if finite.size else 1.0
    low, early, median, high = np.where(np.isfinite(marks), marks, fallback).T
    high = np.minimum(high, median + 6 * (median - early))
    for index, (name, density) in enumerate(densities.items()):
        x = np.union1d(
            np.linspace(low.min(), high.max(), 80), np.linspace(low[index], high[index], 120)
        )
        colour = (
            _style.GREY if name == "Uninspected" else _style.COLOURS[index % len(_style.COLOURS)]
        )
        ax.plot(
            x,
            density.pdf(x),
            "--" if name in dashed else "-",
            color=colour,
            label=_style.text(name),
        )
    ax.set(ylabel="Probability density", ylim=(0, None))
    ax.legend(frameon=False, loc="upper right")
    return ax
