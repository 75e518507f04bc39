"""The margins, ticks, grid and labels of a report's figure.

Matplotlib takes longer to lay these out and measure their text than to draw the data. So for an
ordinary figure it only chooses the ticks, and they are written here as SVG that the browser aligns.
"""

import re
from functools import cache
from html import escape
from typing import Any

from flawcast import _format

FONT_SIZE = 9.5  # points, as are all lengths here
_LETTER = 5.8
_TICK = 3.5
_MOST_LETTERS = 22  # of a tick's label, for margins that are set by rule
_LONGEST_LABEL = 32
_NEEDS_LAYOUT = re.compile(r"(?<!\\)\$|\n")  # mathematics, or several lines


def lay_out(ax: Any) -> bool:
    """Sets the margins. True if Matplotlib is then to leave the axes to `axes_svg`."""
    from matplotlib.offsetbox import OffsetBox

    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            _plain_powers(axis)
    letters = _letters(ax)
    if letters > _LONGEST_LABEL:
        ax.set_yticks(ax.get_yticks(), [_shortened(x.get_text()) for x in ax.get_yticklabels()])
    if letters > _MOST_LETTERS or not _is_ordinary(ax):
        ax.figure.set_layout_engine("constrained")
        return False
    width, height = ax.figure.bbox.size
    left, bottom = 10 + _LETTER * letters + (18 if ax.get_ylabel() else 7), 35
    ax.set_position((left / width, bottom / height, 1 - (left + 14) / width, 1 - 58 / height))
    for artist in (ax.xaxis, ax.yaxis, ax.patch, ax.figure.patch):
        artist.set_visible(False)
    if legend := ax.get_legend():  # each of its nested boxes would measure the text within anew
        for box in legend.findobj(OffsetBox):
            box.get_bbox = cache(box.get_bbox)
    return True


def axes_svg(ax: Any) -> str:
    """The grid, ticks and labels of axes that have been drawn, to lie beneath their data."""
    height = ax.figure.bbox.height
    left, right, top, bottom = ax.bbox.x0, ax.bbox.x1, height - ax.bbox.y1, height - ax.bbox.y0
    grid, marks, texts = [], [], []
    for value, label in _ticks(ax.xaxis):
        x = ax.get_xaxis_transform().transform((value, 0))[0]
        grid += [f"M{x:.2f} {bottom:.2f}V{top:.2f}"] * _has_grid(ax.xaxis)
        marks.append(f"M{x:.2f} {bottom:.2f}v{_TICK}")
        texts.append(_text(label, x, bottom + 14, "middle"))
    for value, label in _ticks(ax.yaxis):
        y = height - ax.get_yaxis_transform().transform((0, value))[1]
        grid += [f"M{left:.2f} {y:.2f}H{right:.2f}"] * _has_grid(ax.yaxis)
        marks.append(f"M{left:.2f} {y:.2f}h-{_TICK}")
        texts.append(_text(label, left - 7, y + 3.4, "end"))
    texts += [
        _text(ax.get_xlabel(), (left + right) / 2, bottom + 29, "middle"),
        _text(ax.get_ylabel(), 13, (top + bottom) / 2, "middle", turn=-90),
        _text(ax.xaxis.get_major_formatter().get_offset(), right, bottom + 27, "end"),
        _text(ax.yaxis.get_major_formatter().get_offset(), left, top - 4, "start"),
    ]
    return (
        f'<rect width="100%" height="100%" fill="#fff"/>'
        f'<path d="{"".join(grid)}" stroke="#ebebeb" stroke-width="0.6"/>'
        f'<path d="{"".join(marks)}" stroke="#000" stroke-width="0.8"/>'
        f'<g font-size="{FONT_SIZE}" font-family="DejaVu Sans, Verdana, sans-serif">'
        f"{''.join(texts)}</g>"
    )


def _ticks(axis: Any) -> list[tuple[float, str]]:
    """The value and the label of each tick that is in view."""
    values = axis.get_majorticklocs()
    labels = axis.get_major_formatter().format_ticks(values)
    low, high = sorted(axis.get_view_interval())
    slack = 0 if axis.get_scale() == "log" else 1e-9 * (high - low)
    return [x for x in zip(values, labels, strict=True) if low - slack <= x[0] <= high + slack]


def _letters(ax: Any) -> int:
    return max((len(label) for _, label in _ticks(ax.yaxis)), default=0)


def _has_grid(axis: Any) -> bool:
    return bool(axis.get_tick_params().get("gridOn"))


def _is_ordinary(ax: Any) -> bool:
    """One pair of axes, whose text is upright and plain."""
    axes = (ax.xaxis, ax.yaxis)
    texts = [ax.get_xlabel(), ax.get_ylabel(), *(text for x in axes for _, text in _ticks(x))]
    return (
        ax.figure.axes == [ax]
        and not ax.child_axes
        and ax.axison
        and all(axis.get_visible() for axis in axes)
        and not any(tick.label1.get_rotation() for tick in ax.xaxis.majorTicks)
        and not any(map(_NEEDS_LAYOUT.search, texts))
    )


def _text(text: str, x: float, y: float, anchor: str, turn: int = 0) -> str:
    place = f'transform="translate({x:.2f} {y:.2f}) rotate({turn})" text-anchor="{anchor}"'
    words = escape(text.replace(r"\$", "$"))
    return f"<text {place}>{words}</text>" if words else ""


def _shortened(label: str) -> str:
    words, half = label.replace(r"\$", "$"), _LONGEST_LABEL // 2
    if len(words) <= _LONGEST_LABEL:
        return label
    return f"{words[:half]}…{words[1 - half :]}".replace("$", r"\$")


def _plain_powers(axis: Any) -> None:
    """Labels a logarithmic axis without the parser of mathematics, which is slow to start."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    axis.set_minor_locator(ticker.NullLocator())
    if high > 100 * low:
        axis.set_major_formatter(lambda value, _: _format.power_of_ten(value))
    else:
        coarse = ticker.LogLocator(subs=(1, 2, 5))
        axis.set_major_locator(coarse if high > 5 * low else ticker.AutoLocator())
        axis.set_major_formatter(lambda value, _: f"{value:.3g}")
