"""Figures of failure under inspection, and of risk."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from flawcast import _checks
from flawcast.markov import Allocation, CrossCheck, Frontier, Propagation, Risk, describe
from flawcast.plot import _style

__all__ = ["failure", "frontier", "ranking"]

_DECADES = 3  # shown below the lowest curve's peak, since every curve starts from nothing


def failure(
    result: CrossCheck | Propagation | Mapping[str, Propagation],
    ax: Axes | None = None,
    *,
    cumulative: bool = False,
) -> Axes:
    """The yearly probability of failure under each schedule.

    For a cross-check the pathwise answers are solid and the chain's are dashed.

    Args:
        result: A cross-check, one propagation, or several by name.
        ax: The axes to draw on. By default a new figure is made.
        cumulative: Whether to draw failure by each year, in place of failure during it.

    Returns:
        The axes.
    """
    dashed: Mapping[str, Propagation] = {}
    if isinstance(result, CrossCheck):
        dashed = result.answers["chain"]
        result = result.answers["pathwise"]
    elif isinstance(result, Propagation):
        result = {describe(result.inspections, result.years): result}
    ax, peaks = _style.axes(ax), []
    for (name, answer), colour in zip(result.items(), cycle(_style.COLOURS), strict=False):
        note = "" if answer.resolved else " (not resolved)"
        ax.plot([], [], color=colour, label=_style.text(name) + note)
        for each, line in ((answer, "-"), (dashed.get(name), "--")):
            if each is not None and each.failed_at_end > 0:
                values = each.failed if cumulative else each.yearly
                ax.plot(np.where(values > 0, values, np.nan), line, color=colour, linewidth=1.3)
                peaks.append(values.max())
        support = answer._support
        ax.set(
            xlim=(support.now, answer.years), xlabel=f"Time ({_style.text(support.origin.steps)})"
        )
    if dashed:
        ax.plot([], [], "-", color=_style.GREY, label="pathwise")
        ax.plot([], [], "--", color=_style.GREY, label="chain")
    if peaks:
        ax.set(yscale="log", ylim=(min(peaks) / 10**_DECADES, 2 * max(peaks)))
    else:
        ax.set_yticks([])
    ax.set_ylabel(f"{'Cumulative' if cumulative else 'Yearly'} probability of failure")
    ax.legend(title="Inspections", loc="lower right", ncols=2 + bool(dashed), fontsize="small")
    return ax


def frontier(result: Frontier, ax: Axes | None = None, *, consequence: float | None = None) -> Axes:
    """The least probability of failure against the number of inspections.

    Args:
        result: The best schedules.
        ax: The axes to draw on. By default a new figure is made.
        consequence: What one failure leads to. With it, the figure shows risk.

    Returns:
        The axes.
    """
    scale = 1 if consequence is None else _checks.number("consequence", consequence, above=0)
    table, ax = result.table(), _style.axes(ax)
    best = scale * table["failed_at_end"]
    ax.plot(scale * table["evenly_spaced"], "--", color=_style.GREY, label="evenly spaced")
    ax.plot(best, color=_style.BLUE)
    for proven, face, name in ((True, _style.BLUE, "proven best"), (False, "white", "best found")):
        if (which := table["proven"] == proven).any():
            ax.plot(best[which], "o", color=_style.BLUE, markerfacecolor=face, label=name)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    first = result.optima[0]
    quantity = "Probability of failure" if consequence is None else "Risk"
    ax.set(
        xlabel="Number of inspections",
        ylabel=f"{quantity} in {_style.text(first._support.period(first.years))}",
        yscale="log" if (best > 0).any() else "linear",
    )
    ax.legend()
    return ax


def ranking(result: Risk | Allocation, ax: Axes | None = None, *, count: int = 15) -> Axes:
    """The lifetime risk of the highest segments. One that is only bounded is hatched.

    Args:
        result: A risk, or an allocation.
        ax: The axes to draw on. By default a new figure is made.
        count: How many segments to draw.

    Returns:
        The axes.
    """
    table = result.table().head(_checks.integer("count", count, at_least=1))[::-1]
    ax, places = _style.axes(ax), np.arange(len(table))
    bars = ax.barh(places, table["lifetime_risk"], color=_style.BLUE, edgecolor=_style.BLUE)
    for bar, resolved in zip(bars, table["resolved"], strict=True):
        if not resolved:
            bar.set(facecolor="white", hatch="///")
    notes = np.where(table["resolved"], "", " (at most)")
    ax.set_yticks(
        places, [_style.text(n) + note for n, note in zip(table.index, notes, strict=True)]
    )
    ax.set_xlabel("Lifetime risk")
    return ax
