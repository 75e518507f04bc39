"""A figure that is drawn on demand, for the report or for a command's --plots."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import flawcast as fc
from flawcast import _format

_DRAWING = threading.Lock()  # Matplotlib's settings and its parser of mathematics are global
_SIZE = (4.9, 3.2)  # inches
_PNG_SIZE = (6.4, 4.0)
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
_MISSING_GLYPH = "Glyph .* missing from|Matplotlib currently does not support"
_CJK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "WenQuanYi Zen Hei",
    "Yu Gothic",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Hiragino Sans",
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Drawing:
    """A figure that is yet to be drawn. ``draw(ax)`` draws it on Matplotlib axes."""

    caption: str
    draw: Callable[[Any], Any]

    @classmethod
    def of(cls, caption: str, plot: str, *arguments: Any, **keywords: Any) -> "Drawing":
        """A call of a function such as ``"thinning.forecast"`` of ``fc.plot``.

        It is named, and not passed, so that Matplotlib loads only if the figure is drawn.
        """
        return cls(caption, lambda ax: attrgetter(plot)(fc.plot)(*arguments, ax=ax, **keywords))

    @classmethod
    def each(cls, module: str, captions: Mapping[str, str], result: Any) -> dict[str, "Drawing"]:
        """Several plots of one result. ``captions`` has the name of each one's function."""
        return {name: cls.of(text, f"{module}.{name}", result) for name, text in captions.items()}

    def svg(self) -> str:
        """The figure for the report, the same whatever the user's Matplotlib settings."""
        text = io.StringIO()
        with _DRAWING, warnings.catch_warnings():
            import matplotlib
            from matplotlib.figure import Figure

            warnings.filterwarnings("ignore", _MISSING_GLYPH)
            usual = {k: value for k, value in matplotlib.rcParamsDefault.items() if k != "backend"}
            with matplotlib.rc_context(usual | _SETTINGS):
                figure = Figure(figsize=_SIZE)
                self.draw(ax := figure.add_subplot())
                _lay_out(ax)
                figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
        return _NOT_XML.sub("\ufffd", text.getvalue())

    def save_png(self, file: Path) -> bool:
        """Saves the figure as an image, and says whether the fonts had all of its characters."""
        with _DRAWING, warnings.catch_warnings(record=True) as caught:
            import matplotlib
            from matplotlib.figure import Figure
            from matplotlib.font_manager import fontManager

            warnings.filterwarnings("always", _MISSING_GLYPH)
            spare = [name for name in _CJK_FONTS if name in fontManager.get_font_names()]
            with matplotlib.rc_context({"font.family": matplotlib.rcParams["font.family"] + spare}):
                figure = Figure(figsize=_PNG_SIZE, layout="constrained")
                self.draw(figure.add_subplot())
                figure.savefig(file, dpi=150)
        others = [each for each in caught if not re.match(_MISSING_GLYPH, str(each.message))]
        for each in others:
            warnings.warn(each.message, stacklevel=2)
        return len(others) == len(caught)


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
    words, half = label.replace(r"\$", "$"), _LONGEST_LABEL // 2
    if len(words) <= _LONGEST_LABEL:
        return label
    return f"{words[:half]}…{words[1 - half :]}".replace("$", r"\$")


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
