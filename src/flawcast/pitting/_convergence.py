"""Rank-normalised R-hat and effective sample size of draws shaped (chains, draws).

They follow the definitions that ArviZ uses, and are here so that a summary need not import it.
"""

import math
from collections.abc import Mapping

import numpy as np

from flawcast._checks import Floats


def convergence_of(draws: Mapping[str, Floats]) -> dict[str, dict[str, float]]:
    """Every measure of each parameter, or nothing if the chains are shorter than 8 draws."""
    return {
        name: {"r_hat": r_hat(values), "ess_bulk": ess_bulk(values), "ess_tail": ess_tail(values)}
        for name, values in draws.items()
        if values.shape[1] >= 8
    }


def worst_convergence(measures: Mapping[str, Mapping[str, float]]) -> tuple[float, float]:
    """The largest R-hat and the smallest effective sample size."""
    rows = measures.values()
    return max(row["r_hat"] for row in rows), min(min(x["ess_bulk"], x["ess_tail"]) for x in rows)


def r_hat(draws: Floats) -> float:
    """The larger of the split R-hats of the ranks, and of the ranks of distance from the median."""
    halves = _split(draws)
    folded = np.abs(halves - np.median(halves))
    return max(_plain_r_hat(_normal_scores(halves)), _plain_r_hat(_normal_scores(folded)))


def ess_bulk(draws: Floats) -> float:
    """The effective sample size of the ranks."""
    return _ess(_normal_scores(_split(draws)))


def ess_tail(draws: Floats) -> float:
    """The smaller effective sample size of the 5 % and the 95 % quantile."""
    return min(_ess(_split(1.0 * (draws <= cut))) for cut in np.quantile(draws, [0.05, 0.95]))


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    from scipy.special import ndtri

    _, which, ties = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[which].reshape(draws.shape)


def _plain_r_hat(draws: Floats) -> float:
    within = draws.var(axis=1, ddof=1).mean()
    if within < 1e-20:  # no chain moved
        return math.inf
    return math.sqrt(1 - 1 / draws.shape[1] + draws.mean(axis=1).var(ddof=1) / within)


def _ess(draws: Floats) -> float:
    """By Geyer's initial monotone sequence of the autocorrelations."""
    length = draws.shape[1]
    padded = 1 << (2 * length - 1).bit_length()
    power = np.abs(np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), padded)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0), padded)[:length] / length
    variance = covariance[0] + draws.mean(axis=1).var(ddof=1)
    if variance < 1e-20:  # every draw is the same
        return 1.0
    correlation = 1 - (covariance[0] * length / (length - 1) - covariance) / variance
    correlation[0] = 1
    pairs = correlation[: max((length - 1) // 2, 1) * 2].reshape(-1, 2).sum(axis=1)
    last = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + max(correlation[2 * last], 0)
    return float(draws.size / max(time, 1 / math.log10(draws.size)))
