"""Figures of a POD trial."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from flawcast._errors import InputError
from flawcast.plot import _style
from flawcast.pod import Fit

__all__ = ["curve", "signal"]


def curve(fit: Fit, ax: Axes | None = None) -> Axes:
    """The POD curve and its lower bound, with the hits, the misses and their rate by size.

    Args:
        fit: A fit from `fc.pod`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    ax, trial, table = _style.axes(ax), fit._trial, fit.table()
    ax.plot(trial.size, trial.hit, "|", color=_style.GREY, alpha=0.6, label="Hits and misses")
    groups = np.array_split(np.unique(trial.size), min(8, len(np.unique(trial.size))))
    members = [np.isin(trial.size, group) for group in groups]
    rates = np.array([(trial.size[rows].mean(), trial.hit[rows].mean()) for rows in members])
    ax.plot(*rates.T, "o", color=_style.GREY, markersize=4, label="Share found, by size")
    if fit.curve is not None:
        sides = "one-sided 95 %" if fit.sides == 1 else "two-sided 95 %"
        ax.plot(table["pod"], color=_style.BLUE, label="Fitted POD")
        ax.plot(table["lower"], "--", color=_style.BLUE, label=f"Lower bound ({sides})")
    if fit.a90_95 is None:
        ax.set_title("This trial gives no a90/95", loc="left", color=_style.RED)
    else:
        ax.plot(fit.a90_95, 0.9, "D", color=_style.RED, label=f"a90/95 = {fit.a90_95:.4g}")
    ax.axhline(0.9, color=_style.GREY, linewidth=0.6)
    ax.set(ylabel="Probability of detection", ylim=(-0.04, 1.04))
    _size_axis(ax, fit)
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 0.07))
    return ax


def signal(fit: Fit, ax: Axes | None = None) -> Axes:
    """The signals against size, with the fitted line, its scatter and the decision level.

    Args:
        fit: A fit from `fc.pod`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    signals, trial = fit._signal, fit._trial
    if signals is None:
        raise InputError("fit is of hits and misses, but must come from fit_signal")
    ax, values = _style.axes(ax), signals.values
    low, high = values == signals.floor, values == signals.saturation
    marks = ((~(low | high), "o", None), (low, "v", "At the floor"), (high, "^", "Saturated"))
    for rows, marker, label in marks:
        if rows.any():
            colour = _style.ORANGE if label else _style.BLUE
            ax.plot(trial.size[rows], values[rows], marker, color=colour, ms=4, label=label)
    if fit.curve is not None:
        sizes = fit.table().index.to_numpy()
        intercept, slope, sd = fit.params.values()
        line = intercept + slope * (np.log(sizes) if trial.log_size else sizes)
        lines = line + sd * np.array([[-2], [0], [2]])
        below, middle, above = np.exp(lines) if signals.log else lines
        ax.plot(sizes, middle, color=_style.BLUE, label="Fitted line, with two sd")
        ax.fill_between(sizes, below, above, color=_style.BLUE, alpha=0.12, linewidth=0)
    ax.axhline(signals.decision, color=_style.RED, linestyle="--", label="Decision level")
    ax.set(ylabel="Signal", yscale="log" if signals.log else "linear")
    _size_axis(ax, fit)
    ax.legend(frameon=False, loc="upper left")
    return ax


def _size_axis(ax: Axes, fit: Fit) -> None:
    ax.set_xlabel(_style.label("Flaw size", fit.unit))
    if fit._trial.log_size:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
