"""The look that all figures share. Matplotlib's global settings are left alone."""

from typing import Any

from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#666666"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
SIZE = (6.4, 4.0)


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(True, alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def text(value: Any) -> str:
    """A user's text as a label: never read as mathematics, nor hidden from a legend."""
    escaped = str(value).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def label(quantity: str, unit: str | None) -> str:
    """An axis label, with its unit if that is known."""
    return f"{quantity} ({text(unit)})" if unit else quantity
