"""The figures that go with each kind of result, for the report and for the commands' --plots."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import flawcast as fc
from flawcast import _format

_DRAWING = threading.Lock()  # Matplotlib's settings and its parser of mathematics are global
_SIZE = (4.9, 3.2)  # inches
_MOST_LETTERS = 22  # of a tick's label, for margins that are set by rule
_LONGEST_LABEL = 32
_SETTINGS: Any = {
    "svg.fonttype": "none",  # the browser sets the text, so that names in any script show
    "svg.hashsalt": "flawcast",
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],  # alike in width
    "axes.titlesize": "medium",
    "legend.fontsize": "small",
    "axes.titley": 1.0,
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Drawing:
    """A figure that is yet to be drawn. It is called with the axes to draw on."""

    caption: str
    draw: Callable[..., Any]

    def __call__(self, ax: Any) -> Any:
        return self.draw(ax=ax)


def svg(drawing: Drawing) -> str:
    """Draws a figure for the report, the same whatever the user's Matplotlib settings."""
    import matplotlib
    from matplotlib.figure import Figure

    usual = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    text = io.StringIO()
    with _DRAWING, matplotlib.rc_context(usual | _SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=_SIZE)
        drawing(ax := figure.add_subplot())
        _lay_out(ax)
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return _NOT_XML.sub("\ufffd", text.getvalue())


def _lay_out(ax: Any) -> None:
    """Margins from the lengths of the labels: Matplotlib's layout takes longer than its drawing."""
    low, high = sorted(ax.get_ylim())
    if ax.get_yscale() == "log":
        _plain_powers(ax.yaxis, high / low)
    ticks = ax.get_yticks()
    labels = zip(ticks, ax.yaxis.get_major_formatter().format_ticks(ticks), strict=True)
    letters = max((len(label) for tick, label in labels if low <= tick <= high), default=0)
    if letters > _LONGEST_LABEL:
        ax.set_yticks(ticks, [_shortened(label.get_text()) for label in ax.get_yticklabels()])
    slanted = any(tick.label1.get_rotation() for tick in ax.xaxis.majorTicks)
    if letters > _MOST_LETTERS or slanted:
        ax.figure.set_layout_engine("constrained")
        return
    width, height = _SIZE
    numbers = 0.13 + 0.08 * letters
    left = numbers + (0.25 if ax.get_ylabel() else 0.1)
    inner = (width - left - 0.2, height - 0.8)
    ax.set_position((left / width, 0.48 / height, inner[0] / width, inner[1] / height))
    ax.xaxis.set_label_coords(0.5, -0.29 / inner[1])
    ax.yaxis.set_label_coords(-numbers / inner[0], 0.5)


def _shortened(label: str) -> str:
    from flawcast.plot._style import text

    words, half = label.replace(r"\$", "$"), _LONGEST_LABEL // 2
    return text(f"{words[:half]}…{words[1 - half :]}") if len(words) > _LONGEST_LABEL else label


def _plain_powers(axis: Any, span: float) -> None:
    """Labels a logarithmic axis without the parser of mathematics, which is slow to start."""
    from matplotlib import ticker

    axis.set_minor_locator(ticker.NullLocator())
    if span > 100:
        axis.set_major_formatter(lambda value, _: _format.power_of_ten(value))
    else:
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5)) if span > 5 else ticker.AutoLocator()
        )
        axis.set_major_formatter(lambda value, _: f"{value:.3g}")


def thinning(
    result: Any, initial: Any, names: Sequence[Any], limit: float | None
) -> dict[str, Drawing]:
    """``names`` are the few components to single out, the most urgent first."""
    plot, drawings = fc.plot.thinning, {}
    if limit is not None or result.readings.limit is not None:
        drawings["forecast"] = Drawing(
            "The most urgent component: its readings and its true wall.",
            partial(plot.forecast, result, names[0], limit=limit),
        )
        drawings["lives"] = Drawing(
            "The age at which the most urgent components reach the limit.",
            partial(plot.lives, result, names, limit=limit),
        )
    others = []
    if predicted := len(result._data.predicted):
        drawings["predicted"] = Drawing(
            "Each component's rate against the rate that was predicted for it.",
            partial(fc.plot.fac.line, result),
        )
    else:
        with suppress(fc.InputError):  # too few measured rates are positive
            others.append(fc.thinning.naive(result.readings, initial))
    return drawings | {
        "population": Drawing(
            f"How the {'factor' if predicted else 'rate'} varies between components."
            + " The naive estimate mistakes sizing error for spread." * len(others),
            partial(plot.population, result, others),
        ),
        "readings": Drawing(
            "The latest reading of each component.", partial(plot.histogram, result.readings)
        ),
        "rates": Drawing(
            "The rates of the most urgent components. Circles take readings at face value.",
            partial(plot.rates, result, names),
        ),
    }


def pits(posterior: Any) -> dict[str, Drawing]:
    """Of one inspection."""
    captions = {
        "depths": "The readings, the true depth of a pit, and the deepest pit.",
        "tail": "How many readings reach each depth, against what the model expects.",
        "chains": "The sampler's chains.",
    }
    return _each(fc.plot.pitting, posterior, captions)


def outages(result: Any) -> dict[str, Drawing]:
    """Of the lists of one inspection or several."""
    captions = {"readings": "The listed readings, under the counts that the model expects."}
    if hasattr(result, "posteriors"):
        captions["counts"] = "The pits listed at each outage, and how many there really were."
    return _each(fc.plot.pitting, result, captions)


def cracks(paths: Any, check: Any, frontier: Any) -> dict[str, Drawing]:
    """Of one weld."""
    plot = fc.plot.markov
    drawings = {
        "paths": Drawing(
            "Crack depth against age.",
            partial(fc.plot.cracking.paths, paths, edges=check.chain.edges),
        ),
        "yearly": Drawing(
            "One weld's yearly probability of failure.", partial(plot.failure, check)
        ),
        "cumulative": Drawing(
            "One weld's probability of failure, by both methods.",
            partial(plot.failure, check, cumulative=True),
        ),
    }
    if frontier is not None:
        caption = "What each further inspection buys, in its best year."
        drawings["best"] = Drawing(caption, partial(plot.frontier, frontier))
    return drawings


def plan(
    result: Any,
    money: Any = None,
    refurbishment_cost: Any = None,
    ranking: Any = None,
    seed: int = 0,
) -> dict[str, Drawing]:
    """Of a plan, and of its economics and its ranking of inspections if it has them."""
    plot = fc.plot.planning
    captions = {
        "replacements": "The replacements that each outage will need.",
        "substandard": "Components past the limit if none were replaced.",
    }
    drawings = _each(plot, result, captions)
    if money is not None:
        drawings["refurbishment"] = Drawing(
            "The present cost against the date of refurbishment.",
            partial(plot.refurbishment, money, refurbishment_cost),
        )
        drawings["cost"] = Drawing(
            "The chance that the present cost exceeds each amount.",
            partial(plot.cost, money, seed=seed),
        )
    if ranking is not None:
        drawings |= _each(plot, ranking, {"inspections": "The readings that should save the most."})
    return drawings


def _each(module: Any, result: Any, captions: dict[str, str]) -> dict[str, Drawing]:
    return {
        name: Drawing(caption, partial(getattr(module, name), result))
        for name, caption in captions.items()
    }
