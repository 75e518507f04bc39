"""Figures of pit populations. Depths are drawn as percent of the wall.

``readings``, ``chains``, ``counts`` and ``depths`` are figures 3 to 6 of Mao, Yuan and Pandey. A
figure of several panels divides the space of the axes that it is given, and returns its panels.
"""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import probability
from flawcast.pitting import Outages, Posterior
from flawcast.plot import _style
from flawcast.plot._pit_growth import risk

__all__ = ["chains", "counts", "depths", "readings", "risk", "tail"]

_DEPTH = "Depth (% of wall)"
_SYMBOLS = {"gamma": r"$\gamma$", "beta": r"$\beta$", "sigma": r"$\sigma$", "lambda": r"$\lambda$"}


def readings(result: Posterior | Outages, ax: Axes | None = None) -> Any:
    """A histogram of the readings under the counts that the model expects.

    Args:
        result: What ``fc.pitting.sample`` or ``fc.pitting.compare`` returns.
        ax: The axes to draw in. By default, those of a new figure.

    Returns:
        The axes, or an array with one panel for each outage.
    """
    named = _named(result)
    edges = _bin_edges(list(named.values()))
    columns = 1 if len(named) == 1 else 2 if len(named) <= 4 else 3
    panels = _panels(ax, math.ceil(len(named) / columns), columns).ravel()
    for panel, (name, pits) in zip(panels, named.items(), strict=False):
        seen = np.histogram(pits.depths, edges)[0]
        panel.stairs(seen, 100 * edges, fill=True, color=_style.SKY, label="Listed")
        expected = -np.diff(_listed_above(pits, edges).mean(axis=0))
        panel.stairs(expected, 100 * edges, color=_style.RED, linewidth=1.3, label="Model")
        title = f"{_style.text(name)}: " if name else ""
        panel.set_title(f"{title}{pits.depths.size:,} listed", fontsize="medium")
    for panel in panels[: len(named)][-columns:]:
        panel.set_xlabel("Reading (% of wall)")
    for panel in panels[::columns]:
        panel.set_ylabel("Pits")
    for panel in panels[len(named) :]:
        panel.set_visible(False)
    panels[0].legend(frameon=False, fontsize="small")
    return panels[0] if isinstance(result, Posterior) else panels[: len(named)]


def chains(pits: Posterior, ax: Axes | None = None) -> Any:
    """Each parameter's chains, and its marginal posterior beside them.

    An average has only lambda. For the rest, pass one of its ``families``.

    Args:
        pits: What ``fc.pitting.sample`` returns, or one outage's result.
        ax: The axes to draw in. By default, those of a new figure.

    Returns:
        The panels, shaped (parameters, 2).
    """
    panels = _panels(ax, len(_one(pits).draws), 2, width_ratios=(2, 1))
    for (trace, marginal), (name, draws) in zip(panels, pits.draws.items(), strict=True):
        low, high = np.quantile(draws, [0.0005, 0.9995])
        wide = low > 0 and high > 30 * low
        step = max(draws.shape[1] // 1000, 1)
        for chain, colour in zip(draws, _style.COLOURS, strict=False):
            trace.plot(range(0, chain.size, step), chain[::step], colour, linewidth=0.4, alpha=0.7)
        trace.set(
            ylabel=_SYMBOLS.get(name, name.replace("_", " ")), yscale="log" if wide else "linear"
        )
        marginal.set_yscale(trace.get_yscale())
        marginal.sharey(trace)
        edges = (np.geomspace if wide else np.linspace)(low, high, 41)
        share = np.histogram(draws, edges)[0] / draws.size
        marginal.stairs(share, edges, orientation="horizontal", fill=True, color=_style.SKY)
        marginal.tick_params(labelleft=False)
        marginal.set_xticks([])
    panels[-1, 0].set_xlabel("Draw after warm-up")
    panels[-1, 1].set_xlabel("Posterior")
    return panels


def counts(result: Outages | Posterior, ax: Axes | None = None) -> Axes:
    """Each outage's listed pits beside its estimated pits, with a 95 % interval.

    Args:
        result: What ``fc.pitting.sample`` or ``fc.pitting.compare`` returns.
        ax: The axes to draw in. By default, those of a new figure.

    Returns:
        The axes.
    """
    named = _named(result)
    ax = _style.axes(ax)
    at = np.arange(len(named))
    listed = [pits.depths.size for pits in named.values()]
    low, middle, high = np.transpose([x.count().ppf([0.025, 0.5, 0.975]) for x in named.values()])
    ax.bar(at - 0.2, listed, 0.38, color=_style.SKY, label="Listed")
    ax.bar(at + 0.2, middle, 0.38, color=_style.BLUE, label="Estimated, with 95 % interval")
    ax.errorbar(at + 0.2, middle, [middle - low, high - middle], fmt="none", color="k", capsize=3)
    if high.max() > 50 * max(*listed, 1):
        ax.set_yscale("symlog", linthresh=10)
    ax.set_xticks(at, [_style.text(name) for name in named], rotation=45 * (len(named) > 8))
    new = isinstance(result, Outages) and result.new_only
    ax.set(xlabel="Outage", ylabel="New pits" if new else "Pits", ylim=(0, None))
    ax.grid(False, axis="x")
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def depths(pits: Posterior, ax: Axes | None = None) -> Axes:
    """The densities of the readings, of the true depth, and of the deepest pit.

    Args:
        pits: What ``fc.pitting.sample`` returns, or one outage's result.
        ax: The axes to draw in. By default, those of a new figure.

    Returns:
        The axes.
    """
    curves = {
        "True depth, all pits": (_one(pits).depth(), _style.BLUE, "-"),
        "Deepest pit, this unit": (pits.max_depth(inspected=True), _style.RED, "-"),
        "Deepest pit, a like unit": (pits.max_depth(inspected=False), _style.ORANGE, "--"),
    }
    ax = _style.axes(ax)
    if pits.depths.size:
        edges = 100 * _bin_edges([pits])
        density = np.histogram(100 * pits.depths, edges, density=True)[0]
        ax.stairs(density, edges, fill=True, color=_style.SKY, alpha=0.6, label="Readings")
    here = pits.max_depth(inspected=True).ppf(0.998)
    end = np.clip(max(here, pits.max_depth(inspected=False).ppf(0.9)), 1.1, 1.6)
    x = np.linspace(0.005, end, 600)
    for label, (depth, colour, line) in curves.items():
        ax.plot(100 * x, depth.pdf(x) / 100, line, color=colour, label=label)
    ax.axvspan(100, 100 * end, color=_style.GREY, alpha=0.15, linewidth=0, label="Through the wall")
    ax.set(xlabel=_DEPTH, ylabel="Density (per % of wall)", xlim=(0, 100 * end), ylim=(0, None))
    ax.legend(frameon=False, fontsize="small")
    return ax


def tail(pits: Posterior, ax: Axes | None = None) -> Axes:
    """How many readings reach each depth, against the model's 95 % predictive band.

    For an average, each family's own expectation is drawn too.

    Args:
        pits: What ``fc.pitting.sample`` returns, or one outage's result.
        ax: The axes to draw in. By default, those of a new figure.

    Returns:
        The axes.
    """
    inspection = _one(pits)._ensemble.inspection
    ax = _style.axes(ax)
    ax.set(xlabel="Reading (% of wall)", ylabel="Readings this deep or deeper", yscale="log")
    if not inspection.listed:
        ax.set_title("No pit was listed", fontsize="medium")
        return ax
    values = inspection.values
    x = np.linspace(values[0], values[-1] + 0.1, 60)
    expected = _listed_above(pits, x - inspection.resolution / 2)
    low, high = (_count_quantile(expected[::4], inspection.listed, q) for q in (0.025, 0.975))
    ax.fill_between(100 * x, low, high, color=_style.SKY, alpha=0.4, linewidth=0, label="95 % band")
    ax.plot(100 * x, expected.mean(axis=0), color=_style.BLUE, label="Model")
    as_deep = np.cumsum(inspection.counts[::-1])[::-1]
    ax.plot(100 * values, as_deep, ".", color=_style.RED, markersize=4, label="Listed")
    if pits.family == "average":
        for (name, own), line in zip(pits.families.items(), ("--", ":", "-."), strict=True):
            alone = _listed_above(own, x - inspection.resolution / 2).mean(axis=0)
            label = f"{name}, weight {probability(pits.weights[name], floor=0.01)}"
            ax.plot(100 * x, alone, line, color=_style.GREY, linewidth=1, label=label)
    ax.set_ylim(0.3, 1.5 * inspection.listed + 1)
    ax.legend(frameon=False)
    return ax


def _one(pits: Any) -> Posterior:
    if not isinstance(pits, Posterior):
        raise InputError(
            f"pits must come from fc.pitting.sample, or be one outage's, not {type(pits).__name__}"
        )
    return pits


def _named(result: Any) -> dict[str, Posterior]:
    return dict(result.posteriors) if isinstance(result, Outages) else {"": _one(result)}


def _listed_above(pits: Posterior, cuts: Floats) -> Floats:
    """(draws, cuts): how many of the listed readings the model expects above each cut."""
    return pits.depths.size * pits._ensemble.readings_above(256, cuts)


def _count_quantile(expected: Floats, listed: int, level: float) -> Floats:
    """For each cut, a quantile of the binomial count above it, mixed over the draws."""
    from scipy.special import bdtr

    shares = (expected / listed).clip(0, 1)
    low, high = np.full(shares.shape[1], -1.0), np.full(shares.shape[1], float(listed))
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        enough = bdtr(middle, listed, shares).mean(axis=0) >= level
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def _bin_edges(results: list[Posterior]) -> Floats:
    """Bins of about 3 % of the wall, each holding the same number of rounded values."""
    step = max(pits._ensemble.inspection.resolution for pits in results) or 0.01
    width = step * max(round(0.03 / step), 1)
    every = np.concatenate([pits.depths for pits in results])
    low, high = (every.min(), every.max()) if every.size else (0.0, 0.5)
    start = (math.floor(low / step + 1e-6) - 0.5) * step
    return start + width * np.arange(math.ceil((high - start) / width) + 2)


def _panels(ax: Axes | None, rows: int, columns: int, **layout: Any) -> Any:
    """A grid of styled panels in the space of ``ax``."""
    whole = _style.axes(ax)
    if rows * columns == 1:
        return np.array([[whole]])
    figure: Any = whole.figure
    if ax is None:
        figure.set_size_inches(max(_style.SIZE[0], 2.6 * columns), max(_style.SIZE[1], 1.8 * rows))
    space = whole.get_subplotspec()
    if space is None:
        raise InputError("ax must be a subplot, so that it can be divided into panels")
    whole.set_visible(False)
    grid = space.subgridspec(rows, columns, **layout)
    return np.array(
        [[_style.axes(figure.add_subplot(grid[i, j])) for j in range(columns)] for i in range(rows)]
    )
