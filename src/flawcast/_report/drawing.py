"""A figure that is drawn on demand, for the report or for a command's --plots."""

import io
import pickle
import re
import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

import flawcast as fc
from flawcast._report.axes import FONT_SIZE, axes_svg, lay_out

_DRAWING = threading.Lock()  # Matplotlib's settings and its parser of mathematics are global
_SIZE = (4.9, 3.2)  # inches
_PNG_SIZE = (6.4, 4.0)
_SETTINGS: Any = {
    "svg.fonttype": "none",  # the browser sets the text, so that names in any script show
    "svg.hashsalt": "flawcast",
    "font.size": FONT_SIZE,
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

            warnings.filterwarnings("ignore", _MISSING_GLYPH)
            with matplotlib.rc_context(_undone(matplotlib) | _SETTINGS):
                figure = pickle.loads(_blank_figure())
                self.draw(ax := figure.axes[0])
                by_rule = lay_out(ax)
                figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
                beneath = axes_svg(ax) if by_rule else ""
        head, body, rest = text.getvalue().partition('<g id="figure_1">')
        return _NOT_XML.sub("\ufffd", head + body + beneath + rest)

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


@cache
def _blank_figure() -> bytes:
    """A figure with empty axes, pickled: a copy takes a quarter of the time of a new one."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=_SIZE, dpi=72)
    figure.add_subplot()
    return pickle.dumps(figure)


def _undone(matplotlib: Any) -> Any:
    """The defaults of the settings that the user has changed. Restoring them all is slow."""
    usual, now = matplotlib.rcParamsDefault, matplotlib.rcParams
    changed = [key for key in dict.keys(usual) if now._get(key) != usual._get(key)]
    return {key: usual[key] for key in changed if key != "backend"}
