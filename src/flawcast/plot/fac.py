"""Figures of forecasts that start from a predicted rate."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from flawcast._distribution import Distribution
from flawcast._errors import InputError
from flawcast.fac import Comparison
from flawcast.plot import _style
from flawcast.thinning import Assessment

__all__ = ["factor", "failure", "line", "thickness"]


def failure(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """The probability of failure against age, with its bounds: figure 3 of Song and Yusa.

    Args:
        comparison: The result of ``fc.fac.compare``.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    ax, order = _style.axes(ax), np.argsort(comparison.ages)
    ages = comparison.ages[order]
    for name, style in _styles(comparison):
        if name in comparison.bounds:
            low, high = comparison.bounds[name][:, order]
            ax.fill_between(ages, low, high, color=style["color"], alpha=0.2, linewidth=0)
            style["label"] += f", {100 * comparison.confidence:g} % bounds"
        ax.plot(ages, comparison.probability[name][order], **style)
    ax.set_xlabel(_style.label("Age", comparison.prior.readings.time_unit))
    ax.set_ylabel("Probability of failure")
    ax.margins(x=0, y=0.01)
    ax.legend(frameon=False)
    return ax


def factor(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """The density of E before the inspection, and after it under each error model.

    Args:
        comparison: The result of ``fc.fac.compare``.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    return _densities(comparison, comparison.factor, "E: real rate over predicted rate", ax)


def thickness(comparison: Comparison, ax: Axes | None = None, *, age: float) -> Axes:
    """The density of the true wall at an age, before the inspection and after it.

    Args:
        comparison: The result of ``fc.fac.compare``.
        ax: The axes to draw on. By default a new figure is made.
        age: The component's age, in the time unit of the readings.

    Returns:
        The axes.
    """
    label = _style.label(f"True wall at age {age:g}", comparison.prior.readings.unit)
    return _densities(comparison, lambda name: comparison.thickness(name, age=age), label, ax)


def line(fit: Assessment, ax: Axes | None = None) -> Axes:
    """Each component's rate, with its 90 % interval, against the rate that was predicted.

    Args:
        fit: The result of ``fc.fac.fit_line``, or any assessment made with predicted rates.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    if not len(fit._data.predicted):
        raise InputError("fit was made without predicted rates; fc.fac.fit_line takes them")
    ax, predicted, readings = _style.axes(ax), fit._data.each(fit._data.predicted, 1), fit.readings
    low, middle, high = fit._query([("rate", "ppf")], 0, [0.05, 0.5, 0.95]).T
    seen = readings.counts > 0
    kinds = ((~seen, "Not inspected", _style.ORANGE), (seen, "Inspected", _style.BLUE))
    for rows, label, colour in kinds:
        if rows.any():
            ax.vlines(predicted[rows], low[rows], high[rows], color=colour, linewidth=1, alpha=0.7)
            ax.plot(predicted[rows], middle[rows], "o", color=colour, markersize=3.5, label=label)
    ends = [predicted.min(), predicted.max()]
    ax.plot(ends, ends, ":", color=_style.GREY, label="As predicted")
    length, time = readings.unit, readings.time_unit
    unit = f"{length}/{time.removesuffix('s')}" if length and time else None
    ax.set_xlabel(_style.label("Predicted rate", unit))
    ax.set_ylabel(_style.label("Rate, with 90 % interval", unit))
    ax.legend(frameon=False, loc="upper left")
    return ax


def _styles(comparison: Comparison) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, colour in zip(comparison.posterior, cycle(_style.COLOURS)):
        yield name, {"color": colour, "label": f"{_style.text(name)} error"}
    yield "prior", {"color": _style.GREY, "linestyle": "--", "label": "No inspection"}


def _densities(
    comparison: Comparison, distribution: Callable[[str], Distribution], label: str, ax: Axes | None
) -> Axes:
    ax = _style.axes(ax)
    ends = np.array([distribution(name).interval(0.995) for name in comparison.probability])
    points = np.unique(np.linspace([*ends[:, 0], ends.min()], [*ends[:, 1], ends.max()], 150))
    for name, style in _styles(comparison):
        ax.plot(points, distribution(name).pdf(points), **style)
    ax.set(xlabel=label, ylabel="Probability density", ylim=(0, None))
    ax.legend(frameon=False)
    return ax
