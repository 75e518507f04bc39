"""The figure of an operational assessment, which ``fc.plot.pitting`` offers."""

import math

import numpy as np
from matplotlib.axes import Axes

from flawcast import _checks
from flawcast._errors import InputError
from flawcast.pitting import Forecast, Pipe, wording
from flawcast.plot import _style

_SOURCES = {"listed": _style.BLUE, "missed": _style.ORANGE, "new": _style.GREEN}


def risk(
    forecast: Forecast,
    ax: Axes | None = None,
    *,
    limit: float | Pipe = 1.0,
    probability: float = 0.05,
    run: float | None = None,
) -> Axes:
    """The probability of passing a limit against the length of the run, and where it comes from.

    Args:
        forecast: The result of ``fc.pitting.forecast``.
        ax: The axes to draw on. By default those of a new figure.
        limit: A depth as a fraction of the wall, or a pipe for a burst. By default a leak.
        probability: The highest acceptable probability, which sets the longest run.
        run: The planned run in years, to be marked.

    Returns:
        The axes.
    """
    if not isinstance(forecast, Forecast):
        raise InputError(
            f"risk needs the result of fc.pitting.forecast, not {type(forecast).__name__}"
        )
    planned = None if run is None else _checks.number("run", run, above=0, at_most=500)
    longest, usual = forecast.run_length(limit, probability), planned or forecast._usual_run
    end = min(max(1.5 * usual, 1.25 * longest), 4 * usual)
    table = forecast.risk(end * np.linspace(0, 1, 33) ** 1.3, limit)
    ax = _style.axes(ax)
    ax.plot(table.index, table["probability"], color="black", linewidth=2.4, label="All pits")
    for source, colour in _SOURCES.items():
        ax.plot(table.index, table[source], color=colour, linewidth=1.3, label=source.capitalize())
    ax.axhline(probability, color=_style.RED, linestyle="--", linewidth=1, label="Acceptable")
    if planned:
        ax.axvline(planned, color=_style.GREY, linestyle=":", linewidth=1.2, label="Planned run")
    if 0 < longest <= end:
        label = f"Longest run, {wording.years(longest)}"
        ax.plot(longest, probability, "o", color=_style.RED, label=label)
    lowest = min(wording.FLOOR, 10 ** math.floor(math.log10(probability) - 1))
    event = "reaches its critical depth" if isinstance(limit, Pipe) else wording.passes(limit)
    ax.set(xlim=(0, end), ylim=(lowest, 1.3), yscale="log", xlabel="Length of run (years)")
    ax.set_ylabel(f"Probability that a pit\n{event}")
    ax.legend(fontsize="small", framealpha=0.9, edgecolor="none")
    return ax
