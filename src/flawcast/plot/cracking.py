"""Figures of crack growth."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from flawcast import _checks
from flawcast._checks import Floats
from flawcast.markov import origin as origin_of
from flawcast.markov import runs_of
from flawcast.plot import _style

__all__ = ["paths"]

_RARE_SHOWN = 5


def paths(growth: Any, ax: Axes | None = None, *, count: int = 100, edges: Any = ()) -> Axes:
    """Depth against age for some of the runs.

    Weighted runs are picked in proportion to their weights, so that they look like the weld's
    own cracks. Failures that are too rare to be among those are drawn as dotted lines.

    Args:
        growth: A simulation, or any paths.
        ax: The axes to draw on. By default a new figure is made.
        count: How many runs to draw.
        edges: A chain's edges, to mark its states. The last is failure.

    Returns:
        The axes.
    """
    origin, runs = origin_of(growth, None), runs_of(growth)
    depths, count = runs.depths, _checks.integer("count", count, at_least=1)
    shown = depths[:count] if runs.weights is None else _typical(depths, runs.weights, count)
    shown = _checks.array("growth", shown, ndim=2)
    edges = _checks.array("edges", edges)
    top = edges[-1] if edges.size else origin.wall
    ages = np.arange(shown.shape[1])
    colours = [_style.RED if run[-1] >= top else _style.BLUE for run in shown]

    ax = _style.axes(ax)
    ax.add_collection(LineCollection(_lines(shown, top), colors=colours, linewidths=0.7, alpha=0.6))
    chosen = f"{len(shown):,} of {len(depths):,} runs"
    if runs.weights is not None:
        chosen = f"{len(shown):,} typical cracks"
        if _style.RED not in colours and (failing := depths[:, -1] >= top).any():
            rare = _lines(_typical(depths[failing], runs.weights[failing], _RARE_SHOWN), top)
            label = f"failures, of probability {runs.weights[failing].sum():.2g}"
            ax.add_collection(LineCollection(rare, colors=_style.RED, linestyles=":", label=label))
            ax.legend(loc="upper left")
    if edges.size:
        ax.set_yticks(edges)
    ax.set(
        xlim=(0, ages[-1]),
        ylim=(edges[0] if edges.size else 0, top if top < np.inf else 1.03 * shown.max() or 1),
        xlabel=f"Age of the crack ({_style.text(origin.steps)})",
        ylabel=_style.label("Depth", origin.unit),
        title=chosen + (f"; {colours.count(_style.RED)} of them fail" if top < np.inf else ""),
    )
    return ax


def _typical(depths: Floats, weights: Floats, count: int) -> Floats:
    """A systematic sample by weight, in order of life and then of final depth."""
    order = np.lexsort((depths[:, -1], (depths == depths[:, -1:]).sum(axis=1)))
    count, cumulative = min(count, len(depths)), np.cumsum(weights[order])
    levels = (np.arange(count) + 0.5) / count * cumulative[-1]
    return depths[order[np.searchsorted(cumulative, levels)]]


def _lines(depths: Floats, top: float) -> list[Floats]:
    """Each path up to its failure."""
    ages = np.arange(depths.shape[1])
    return [np.column_stack([ages, run])[: np.count_nonzero(run < top) + 1] for run in depths]
