"""Figures of a fitted sizing distribution."""

import numpy as np
from matplotlib.axes import Axes

from flawcast._errors import InputError
from flawcast.plot import _style
from flawcast.sizing import GEV, Calibration, Fit

__all__ = ["calibration", "density", "quantiles"]


def density(fit: Fit, ax: Axes | None = None, *, unit: str | None = None) -> Axes:
    """A histogram of the errors under the fitted density: figure 2 of Song and Yusa.

    Args:
        fit: A fit from `fc.sizing`.
        ax: The axes to draw on. By default a new figure is made.
        unit: The unit of the readings, for labels.

    Returns:
        The axes.
    """
    ax = _style.axes(ax)
    margin = 0.1 * np.ptp(fit.errors)
    points = np.linspace(fit.errors.min() - margin, fit.errors.max() + margin, 400)
    label = f"{len(fit.errors):,} values"
    ax.hist(fit.errors, _bins(fit), density=True, color=_style.SKY, edgecolor="white", label=label)
    ax.plot(points, fit._scatter.pdf(points), color=_style.RED, label=_label(fit))
    ax.set(xlabel=_style.label(_quantity(fit), unit), ylabel="Probability density")
    ax.legend(frameon=False)
    return ax


def quantiles(fit: Fit, ax: Axes | None = None, *, unit: str | None = None) -> Axes:
    """The sorted errors against the fitted quantiles. Points above the line are under-predicted.

    Args:
        fit: A fit from `fc.sizing`.
        ax: The axes to draw on. By default a new figure is made.
        unit: The unit of the readings, for labels.

    Returns:
        The axes.
    """
    from scipy.special import betaincinv

    ax, law, count = _style.axes(ax), fit._scatter, len(fit.errors)
    rank = np.arange(1, count + 1)
    low, middle, high = law.ppf(betaincinv(rank, rank[::-1], [[0.025], [0.5], [0.975]]))
    band = "95 % range of each point under the distribution"
    ax.fill_between(middle, low, high, color=_style.RED, alpha=0.12, linewidth=0, label=band)
    ax.plot(middle, middle, color=_style.RED, label=_label(fit))
    ax.plot(middle, np.sort(fit.errors), "o", color=_style.BLUE, markersize=3)
    ax.set_xlabel(_style.label("Quantile of the fitted distribution", unit))
    ax.set_ylabel(_style.label(_quantity(fit), unit))
    ax.legend(frameon=False, loc="upper left")
    return ax


def calibration(fit: Fit, ax: Axes | None = None, *, unit: str | None = None) -> Axes:
    """The readings against the true values, with the calibration line.

    Args:
        fit: A fit from `fc.sizing`.
        ax: The axes to draw on. By default a new figure is made.
        unit: The unit of the readings, for labels.

    Returns:
        The axes.
    """
    law = fit.law
    if not isinstance(law, Calibration) or fit.true is None:
        raise InputError(f"fit is of a {fit.name} distribution, but must come from fit_calibration")
    ax, ends = _style.axes(ax), np.array([fit.true.min(), fit.true.max()])
    line, measured = law.intercept + law.slope * ends, law.intercept + law.slope * fit.true
    ax.plot(fit.true, measured + fit.errors, "o", color=_style.BLUE, markersize=3, alpha=0.6)
    ax.plot(ends, ends, ":", color=_style.GREY, label="A perfect gauge")
    ax.plot(ends, line, color=_style.RED, label=f"{law.intercept:.3g} + {law.slope:.3g} true")
    reach = 2 * law.sd
    band = f"Within two sd of {law.sd:.3g}"
    ax.fill_between(ends, line - reach, line + reach, color=_style.RED, alpha=0.12, label=band)
    ax.set(xlabel=_style.label("True", unit), ylabel=_style.label("Measured", unit))
    ax.legend(frameon=False, loc="upper left")
    return ax


def _bins(fit: Fit) -> list[float]:
    """Edges between the steps of a rounded gauge, so that each bin holds as many steps."""
    span, gaps = np.ptp(fit.errors), np.diff(np.sort(fit.errors))
    step = gaps[gaps > 1e-6 * span].min()
    width = step * np.ceil(span / min(1.5 * np.sqrt(len(fit.errors)), 50) / step)
    return np.arange(fit.errors.min() - step / 2, fit.errors.max() + width, width).tolist()


def _quantity(fit: Fit) -> str:
    if isinstance(fit.law, Calibration):
        return "Reading minus calibration line"
    return "Block maximum of error" if isinstance(fit.law, GEV) else "Measured minus true"


def _label(fit: Fit) -> str:
    law = fit._scatter
    if isinstance(law, GEV):
        return f"GEV, shape {law.shape:.2f} (> 0: heavy upper tail)"
    return f"Normal, mean {law.bias:.2g}, sd {law.sd:.2g}"
