"""POD curves from hit/miss trials and from signal-against-size trials, by maximum likelihood."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import FrozenDict, read_only
from flawcast._warnings import (
    DataWarning,
    FlawcastWarning,
    IdentifiabilityWarning,
    ModelWarning,
    emit,
)
from flawcast.pod import _repeats
from flawcast.pod._curves import Constant, Logistic, LogLogistic, LogProbit, Probit
from flawcast.pod._fit import Fit, Signal, Trial
from flawcast.pod._likelihood import DeltaBound, Likelihood, ProfileBound

_CURVES = {"logit": (Logistic, LogLogistic), "probit": (Probit, LogProbit)}
_BOUNDS = {"profile": ProfileBound, "delta": DeltaBound}
_BEND_LEVEL = 0.01
_ALIKE = 0.5
_FEW_HIT_MISS, _FEW_SIGNALS = 60, 40


def fit_hit_miss(
    size: ArrayLike,
    hit: ArrayLike,
    *,
    link: str = "logit",
    log_size: bool = False,
    sides: int = 2,
    unit: str | None = None,
    flaw: ArrayLike | None = None,
) -> Fit:
    """Fits a POD curve to flaws that were each found or missed.

    The defaults are those that give the figures of MIL-HDBK-1823A's hit/miss example.

    Args:
        size: The true size of each flaw.
        hit: Whether it was found: true or 1, false or 0.
        link: ``"logit"`` or ``"probit"``.
        log_size: Whether the link is a straight line in the log of the size.
        sides: 2 makes a90/95 the upper end of a two-sided 95 % profile-likelihood interval, which
            is a one-sided 97.5 % bound. 1 makes it a one-sided 95 % bound, which is smaller.
        unit: The unit of size. A model that works in another unit refuses the curve.
        flaw: The identifier of each row's flaw, if flaws were inspected more than once. The bound
            then allows for that.

    Returns:
        The fit, with ``a50``, ``a90`` and ``a90_95`` in the unit of size.

    Examples:
        >>> import flawcast as fc
        >>> trial = fc.read_pod(fc.examples.path("hit_miss_trial.csv"))
        >>> round(fc.pod.fit_hit_miss(trial.size, trial.hit, flaw=trial.flaw).a90_95, 2)
        4.3
    """
    link, sides = _checks.choice("link", link, _CURVES), _sides(sides)
    outcome = _checks.array("hit", hit)
    if (wrong := np.flatnonzero((outcome != 0) & (outcome != 1))).size:
        raise InputError(f"hit[{wrong[0]}] is {outcome[wrong[0]]:g}, but must be 0 or 1")
    trial = _trial(size, "hit", outcome == 1, log_size, unit, flaw)
    if reason := _separation(trial):
        return _judged(_without_curve(trial, "profile", sides, reason), [])
    design = _line(trial) * (2 * outcome - 1)[:, None]
    likelihood = Likelihood(link, design, np.empty((0, 2)), np.ones(len(design)))
    trial, likelihood, found = _with_repeats(trial, likelihood, np.arange(len(design)), flaw)
    fit = _fitted(trial, likelihood, "profile", sides)
    return _judged(fit, found + _few(trial, _FEW_HIT_MISS))


def fit_signal(
    size: ArrayLike,
    signal: ArrayLike,
    *,
    decision: float,
    floor: float | None = None,
    saturation: float | None = None,
    log_size: bool = True,
    log_signal: bool = False,
    method: str = "delta",
    sides: int = 1,
    unit: str | None = None,
    flaw: ArrayLike | None = None,
) -> Fit:
    """Fits a straight line with normal scatter to signals, and from it a POD curve.

    The defaults are those that give the figures of MIL-HDBK-1823A's signal example.

    Args:
        size: The true size of each flaw.
        signal: The response to it.
        decision: A flaw counts as found if its signal is above this level.
        floor: A signal at or below this is known only to be no higher (it is censored).
        saturation: A signal at or above this is known only to be no lower.
        log_size: Whether the line is in the log of the size.
        log_signal: Whether the line is for the log of the signal.
        method: ``"delta"`` or ``"profile"`` likelihood, for the bound.
        sides: 1 makes a90/95 a one-sided 95 % bound, 2 the upper end of a two-sided 95 % interval.
        unit: The unit of size. A model that works in another unit refuses the curve.
        flaw: The identifier of each row's flaw, if flaws were inspected more than once. The bound
            then allows for that.

    Returns:
        The fit, with ``a50``, ``a90`` and ``a90_95`` in the unit of size.

    Examples:
        >>> import flawcast as fc
        >>> trial = fc.read_pod(fc.examples.path("signal_trial.csv"))
        >>> fit = fc.pod.fit_signal(trial.size, trial.signal, decision=40, floor=10, saturation=100)
        >>> round(fit.a90, 2)
        2.2
    """
    method, sides = _checks.choice("method", method, _BOUNDS), _sides(sides)
    signals = _signals(signal, decision, floor, saturation, _flag("log_signal", log_signal))
    low = signals.values <= (-np.inf if floor is None else floor)
    high = signals.values >= (np.inf if saturation is None else saturation)
    trial = _trial(size, "signal", (signals.values > decision) | high, log_size, unit, flaw)
    values = np.log(signals.values) if log_signal else signals.values
    level = math.log(decision) if log_signal else decision
    exact = ~(low | high)
    spread = _scatter(_line(trial)[exact], values[exact])
    design = np.column_stack([_line(trial), (level - values) / spread])
    censored = np.vstack([design[high], -design[low]])
    likelihood = Likelihood("probit", censored, design[exact], np.ones(len(design)))
    rows = np.concatenate([np.flatnonzero(kind) for kind in (high, low, exact)])
    trial, likelihood, found = _with_repeats(trial, likelihood, rows, flaw)
    fit = _fitted(trial, likelihood, method, sides)
    if fit.loglik is not None:
        loglik = fit.loglik - trial.weights[exact].sum() * math.log(spread)
        fit = replace(fit, loglik=float(loglik), **_signal_line(trial, likelihood, level, spread))
    found += _few(trial, _FEW_SIGNALS) + _piled_up(signals)
    return _judged(replace(fit, _signal=signals), found)


def _sides(sides: int) -> int:
    return _checks.integer("sides", sides, at_least=1, at_most=2)


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _trial(
    size: ArrayLike, name: str, hit: Any, log_size: bool, unit: str | None, flaw: ArrayLike | None
) -> Trial:
    sizes = _checks.array("size", size, at_least=0)
    if len(sizes) != len(hit):
        raise InputError(
            f"size and {name} must pair up, but have {len(sizes)} and {len(hit)} values"
        )
    numbers = _repeats.flaw_numbers(flaw, sizes)
    if numbers.max(initial=0) < 2 or np.ptp(sizes) <= 1e-9 * sizes.max():
        raise InputError("size must hold at least 3 flaws, and of different sizes")
    if _flag("log_size", log_size) and sizes.min() == 0:
        raise InputError(f"size[{sizes.argmin()}] is 0, but must be above 0 to take its log")
    unit = Constant(1, unit=unit).unit  # refused here if no curve could carry it
    return Trial(read_only(sizes.copy()), read_only(hit), bool(log_size), unit, numbers)


def _with_repeats(
    trial: Trial, likelihood: Likelihood, rows: NDArray[np.intp], flaw: ArrayLike | None
) -> tuple[Trial, Likelihood, list[FlawcastWarning]]:
    """Weights the terms, which belong to these ``rows``, for any repeated inspections."""
    if not likelihood.peak.converged[0]:
        return trial, likelihood, []
    residuals = likelihood.residuals()[np.argsort(rows)]
    if trial.flaws == len(rows):
        return trial, likelihood, _unstated_repeats(trial, residuals) if flaw is None else []
    trial = replace(trial, correlation=_repeats.intraclass_correlation(trial.flaw, residuals))
    return trial, replace(likelihood, weights=trial.weights[rows]), []


def _unstated_repeats(trial: Trial, residuals: Floats) -> list[FlawcastWarning]:
    """The warning for rows of equal size that agree far better than different flaws would."""
    _, group, counts = np.unique(trial.size, return_inverse=True, return_counts=True)
    if counts.min() < 2 or _repeats.intraclass_correlation(group, residuals) < _ALIKE:
        return []
    return [
        DataWarning(
            "every size is listed more than once, and rows of one size mostly agree. If they are "
            "the same flaw, the bound is too low: identify the flaws with flaw="
        )
    ]


def _line(trial: Trial) -> Floats:
    return np.column_stack([np.ones_like(trial.size), trial.x(trial.size)])


def _separation(trial: Trial) -> str:
    """Why no curve has a greatest likelihood, if hits and misses do not overlap."""
    found, missed = trial.size[trial.hit], trial.size[~trial.hit]
    if not missed.size:
        return "the data are separated, as every flaw was found; test smaller flaws"
    if not found.size:
        return "the data never reach 90 % detection, as no flaw was found; test larger flaws"
    if missed.max() <= found.min():
        return (
            f"the data are separated: no flaw below {trial.text(found.min())} was found and none "
            f"above {trial.text(missed.max())} missed, so the curve's slope is unknown; "
            "test more flaws near these sizes"
        )
    if found.max() <= missed.min():
        return "the data are separated the wrong way: only the smallest flaws were found"
    return ""


def _signals(signal: ArrayLike, decision: float, floor: Any, saturation: Any, log: bool) -> Signal:
    least = 0 if log else None
    if floor is not None:
        floor = _checks.number("floor", floor, above=least)
    if saturation is not None:
        saturation = _checks.number(
            "saturation", saturation, above=least if floor is None else floor
        )
    decision = _checks.number("decision", decision, above=least, at_least=floor, at_most=saturation)
    values = _checks.array("signal", signal, above=least if floor is None else None)
    values = values.clip(-np.inf if floor is None else floor, saturation)
    return Signal(read_only(values), decision, floor, saturation, log)


def _scatter(line: Floats, values: Floats) -> float:
    """The scatter of the measured signals about their line. With some, a best fit exists."""
    if len(values) < 3 or np.ptp(line[:, 1]) == 0:
        raise InputError(
            f"signal has {len(values)} value(s) between floor and saturation, "
            "but needs at least 3, from flaws of different sizes"
        )
    scatter = float(np.std(values - line @ np.linalg.lstsq(line, values)[0]))
    if scatter <= 1e-6 * values.std() + 1e-12 * np.abs(values).max():
        raise InputError("signal has no scatter about its line, so it gives no POD curve")
    return scatter


def _unstandardise(trial: Trial) -> Floats:
    """Turns an intercept and a slope on x into those on the size, or on its log."""
    centre, spread = trial.axis
    return np.array([[1, -centre / spread], [0, 1 / spread]])


def _estimates(names: list[str], values: Floats, jacobian: Floats, covariance: Floats) -> Any:
    stderr = np.sqrt(np.diag(jacobian @ covariance @ jacobian.T))
    columns = {"params": values, "stderr": stderr}
    return {key: FrozenDict(zip(names, v.tolist(), strict=True)) for key, v in columns.items()}


def _without_curve(trial: Trial, method: str, sides: int, reason: str) -> Fit:
    return Fit(None, FrozenDict(), FrozenDict(), None, method, sides, trial, _no_curve=reason)


def _fitted(trial: Trial, likelihood: Likelihood, method: str, sides: int) -> Fit:
    from scipy.special import ndtri

    peak, change = likelihood.peak, _unstandardise(trial)
    if not peak.converged[0]:
        return _without_curve(trial, method, sides, "the likelihood's peak could not be found")
    if peak.point[0, 1] <= 1e-9:
        return _without_curve(trial, method, sides, "detection does not rise with size")
    line = change @ peak.point[0, :2]
    return Fit(
        curve=_CURVES[likelihood.link][trial.log_size](*line, unit=trial.unit),
        loglik=float(peak.value[0]),
        method=method,
        sides=sides,
        _trial=trial,
        _bound=_BOUNDS[method](likelihood, float(ndtri(1 - 0.05 / sides))),
        **_estimates(["intercept", "slope"], line, change, likelihood.covariance[:2, :2]),
    )


def _signal_line(trial: Trial, likelihood: Likelihood, level: float, spread: float) -> Any:
    """The signal's own line: ``level + sd * score``."""
    point, change = likelihood.peak.point[0], _unstandardise(trial)
    sd = spread / point[2]
    values = sd * np.append(change @ point[:2], 1)
    jacobian = np.column_stack([sd * np.vstack([change, [0, 0]]), -values / point[2]])
    values[0] += level
    return _estimates(["intercept", "slope", "sd"], values, jacobian, likelihood.covariance)


def _few(trial: Trial, enough: int) -> list[FlawcastWarning]:
    if trial.flaws >= enough:
        return []
    few = f"only {trial.flaws} flaws were tested"
    return [IdentifiabilityWarning(f"{few}; with fewer than {enough} the bound may be too low")]


def _piled_up(signals: Signal) -> list[FlawcastWarning]:
    """The warning for equal signals at either end, where no censoring was stated."""
    values, counts = np.unique(signals.values, return_counts=True)
    usual = np.quantile(counts[1:-1], 0.9) if len(counts) > 2 else 1
    return [
        DataWarning(f"{counts[end]} signals are exactly {values[end]:g}; is that the {name}?")
        for name, end in (("floor", 0), ("saturation", -1))
        if getattr(signals, name) is None and counts[end] > max(2, usual)
    ]


def _judged(fit: Fit, found: list[FlawcastWarning]) -> Fit:
    """The fit with its warnings, which are also emitted."""
    if fit._bound is not None and (pvalue := fit._bound.likelihood.bend_pvalue()) < _BEND_LEVEL:
        bends = f"the data bend away from the fitted form (p = {pvalue:.2g})"
        found.append(ModelWarning(f"{bends}; look at the plot, and try the other scale of size"))
    if fit.curve is not None and fit.curve(0) > 0.05:
        blind = f"the curve finds {100 * fit.curve(0):.0f} % of flaws of size zero"
        found.append(ModelWarning(f"{blind}; a curve on log size finds none"))
    bound, reason = fit._a90_95
    if bound is None:
        found.insert(0, IdentifiabilityWarning(f"no a90/95: {reason}"))
    vars(fit)["warnings"] = emit(found)  # in place, to keep the bound that was just found
    return fit
