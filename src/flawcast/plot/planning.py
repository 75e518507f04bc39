"""Figures of replacements and their cost."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from flawcast import _checks, _format
from flawcast.planning import Demand, Economics, Ranking, labels
from flawcast.plot import _style

__all__ = ["cost", "inspections", "refurbishment", "replacements", "substandard"]


def substandard(plan: Demand, ax: Axes | None = None) -> Axes:
    """The expected number of components below their limit, if none were replaced.

    Args:
        plan: The result of ``fc.planning.replacements``.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    ax, table = _style.axes(ax), plan.substandard()
    if len(plan.groups) > 1:
        ax.plot(table.index, table.sum(axis=1), color="black", label="All")
    for name, colour in zip(table, itertools.cycle(_style.COLOURS)):
        ax.plot(table.index, table[name], color=colour, label=_style.text(name))
    ax.set(ylabel="Expected number below the limit", ylim=(0, None))
    return _by_year(ax, "Year")


def replacements(plan: Demand, ax: Axes | None = None, *, confidence: float = 0.9) -> Axes:
    """Each outage's expected replacements, and the central interval of their total.

    Args:
        plan: The result of ``fc.planning.replacements``.
        ax: The axes to draw on. By default a new figure is made.
        confidence: The probability that the interval holds.

    Returns:
        The axes.
    """
    ax, table = _style.axes(ax), plan.expected
    years, stacked = np.array(plan.outages), np.zeros(len(table))
    width = 0.7 * np.diff([*years, plan.until]).min()
    for name, colour in zip(table, itertools.cycle(_style.COLOURS)):
        ax.bar(years, table[name], width, stacked, color=colour, label=_style.text(name))
        stacked = stacked + table[name].to_numpy()
    low, high = np.transpose([plan.count(year).interval(confidence) for year in plan.outages])
    label = f"{100 * confidence:g} % interval"
    ax.errorbar(years, low, [0 * low, high - low], fmt="none", color="k", capsize=3, label=label)
    ax.set(ylabel="Replacements", ylim=(0, None))
    early_peak = 2 * np.argmax(high) < len(years) - 1
    _by_year(ax, "Outage", "upper right" if early_peak else "upper left")
    if len(years) <= 12:
        ax.set_xticks(years, [f"{round(year, 1):g}" for year in years])
    return ax


def refurbishment(
    money: Economics, unit_costs: float | Iterable[float] | None = None, ax: Axes | None = None
) -> Axes:
    """The present cost against the date of refurbishment. Large dots mark the best dates.

    Args:
        money: The result of ``Plan.economics``.
        unit_costs: Costs of one component in a refurbishment, with a curve for each. By default
            they lie on both sides of the highest that breaks even.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    ax = _style.axes(ax)
    if unit_costs is None:
        highest = float(money.break_even().max())
        unit_costs = MaxNLocator(4, steps=[1, 2, 5]).tick_values(0, 1.2 * highest or 1)[1:]
    listed = list(unit_costs) if isinstance(unit_costs, Iterable) else [unit_costs]
    for unit_cost, colour in zip(listed, itertools.cycle(_style.COLOURS)):
        best = money.refurbish(_checks.number("unit_costs", unit_cost))
        ax.plot(best.costs, ".-", color=colour, label=f"{_format.money(unit_cost)} each")
        ax.plot(best.year, best.npv, "o", color=colour, markersize=8)
    ax.axhline(money.npv, color="black", linestyle="--", label="No refurbishment")
    ax.set(ylabel=f"Expected present cost in {money.base:g}", ylim=(0, None))
    ax.yaxis.set_major_formatter(_amount)
    return _by_year(ax, "Year of refurbishment", "lower right")


def cost(money: Economics, ax: Axes | None = None, *, seed: int = 0) -> Axes:
    """The probability that the present cost exceeds each amount.

    Args:
        money: The result of ``Plan.economics``.
        ax: The axes to draw on. By default a new figure is made.
        seed: The seed of the simulation of costs.

    Returns:
        The axes.
    """
    ax, spread = _style.axes(ax), money.cost(seed=seed)
    amounts = np.unique(spread.ppf(np.linspace(0.0005, 0.9995, 400)))
    ax.step(amounts, spread.sf(amounts), where="post", color=_style.BLUE)
    ax.axvline(
        money.npv, color="black", linestyle="--", label=f"Expected: {_format.money(money.npv)}"
    )
    high = spread.ppf(0.95)
    ax.axvline(high, color=_style.RED, linestyle=":", label=f"95 % quantile: {_format.money(high)}")
    ax.set(
        xlabel=f"Present cost in {money.base:g}", ylabel="Probability of costing more", ylim=(0, 1)
    )
    ax.xaxis.set_major_formatter(_amount)
    ax.legend(frameon=False, loc="upper right")
    return ax


def inspections(ranking: Ranking, ax: Axes | None = None, *, top: int = 15) -> Axes:
    """The most valuable readings, beside what knowing the life exactly would save.

    Args:
        ranking: The result of ``Economics.inspections``.
        ax: The axes to draw on. By default a new figure is made.
        top: How many components to show.

    Returns:
        The axes.
    """
    ax, table = _style.axes(ax), ranking.table().head(_checks.integer("top", top, at_least=1))
    places = np.arange(len(table))
    ax.barh(places, table["perfect_saving"], color=_style.SKY, alpha=0.4, label="Exact life")
    ax.barh(places, table["saving"], color=_style.BLUE, label="One reading")
    ax.set_yticks(places, [_style.text(name) for name in labels(table)])
    ax.set(
        xlabel=f"Expected saving from inspecting one in {math.floor(ranking.plan.outages[0])}",
        ylim=(len(table) - 0.4, -0.6),
    )
    ax.xaxis.set_major_formatter(_amount)
    ax.yaxis.grid(False)
    ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    return ax


def _amount(value: float, _: Any) -> str:
    """A tick of money: ``200 k``, but never ``200 m`` for a fifth."""
    return EngFormatter().format_eng(value) if abs(value) >= 1000 else f"{value:g}"


def _by_year(ax: Axes, label: str, legend: Any = "upper left") -> Axes:
    ax.set_xlabel(label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.legend(frameon=False, loc=legend)
    return ax
