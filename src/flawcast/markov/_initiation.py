"""The yearly probability of initiation: a number, or a distribution that a record updates."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from flawcast import _checks, _scipy
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast._warnings import FlawcastWarning, ModelWarning
from flawcast.markov._history import History
from flawcast.markov._schedules import Flags

Initiation: TypeAlias = float | _scipy.DistributionLike
Record: TypeAlias = Callable[[Floats, Flags, bool], Floats]
"""The kernel's ``record``, for some values of initiation and a schedule. The flag is set for a weld
that has just been repaired."""

_SCORES = np.linspace(-8, 8, 801)  # fine enough for a record of several hundred cracks
_NODES = 8
_SURPRISING_SCORE = 3.0


@dataclass(frozen=True)
class Posterior:
    """A quadrature rule over the probability of initiation, given any record."""

    values: Floats
    weights: Floats
    mean: float
    interval: tuple[float, float] | None = None  # 90 %, if it is uncertain
    clean: float = 1.0  # the probability of one weld's clean record
    warnings: tuple[FlawcastWarning, ...] = ()


def checked(initiation: Initiation) -> tuple[float, _scipy.Frozen | None]:
    """The mean, and the distribution if there is one."""
    prior = _scipy.frozen(initiation)
    if not hasattr(prior, "ppf"):
        return _checks.number("initiation", prior, at_least=0, at_most=1), None
    if callable(prior) or np.shape(least := prior.ppf(0)):
        raise InputError("initiation must be a number or one frozen distribution")
    if not (least >= 0 and prior.ppf(0.99) <= 1):
        raise InputError(
            f"initiation is {_scipy.describe(prior)}, but must be a distribution of probabilities, "
            "from 0 to 1, such as stats.lognorm or stats.beta"
        )
    values, weights = _grid(prior)
    return float(values @ weights), prior


def known(initiation: float) -> float:
    """A probability for a chain, which cannot take a distribution."""
    mean, prior = checked(initiation)
    if prior is not None:
        raise InputError(
            "a chain's initiation must be a number; fc.cracking.Pathwise takes a distribution"
        )
    return mean


def _grid(prior: _scipy.Frozen) -> tuple[Floats, Floats]:
    """The prior at equal steps of its normal score, and the trapezoidal rule's weights."""
    tails = np.array([0.5 * math.erfc(abs(score) / math.sqrt(2)) for score in _SCORES])
    values = np.concatenate([prior.ppf(tails[_SCORES <= 0]), prior.isf(tails[_SCORES > 0])])
    weights = np.exp(-0.5 * _SCORES**2)
    return np.clip(values, 0, 1), weights / weights.sum()


def fixed(value: float, history: History | None, clean: float) -> Posterior:
    """A known probability, which no record changes."""
    if not clean > 0:
        raise _impossible()
    found = len(list(history.found)) if history else 0
    message = (
        f"the record has {counted(found, 'crack')}, but the probability of initiation is a fixed "
        "number, which finds do not change; give it as a distribution"
    )
    warnings = (ModelWarning(message),) if found else ()
    return Posterior(np.array([value]), np.ones(1), value, None, clean, warnings)


def updated(prior: _scipy.Frozen, history: History | None, record: Record, years: int) -> Posterior:
    """Bayes's rule: the prior times the probability of each weld's record."""
    values, weights = _grid(prior)
    clean = 1.0
    if history is not None:
        first = record(values, history._flags, False)
        clean = float(first[:, -1, 0] @ weights)
        logs = np.log(weights) + _log_likelihood(values, history, first, record)
        if not np.isfinite(logs.max()):
            raise _impossible()
        weights = np.exp(logs - logs.max())
        weights = np.where(first[:, -1, 0] > 0, weights, 0) / weights.sum()
    low, high = np.interp([0.05, 0.95], np.cumsum(weights) - weights / 2, values).tolist()
    mean = float(values @ weights)
    message = (
        f"the record puts the probability of initiation near {mean:.2g}, far into the tail of its "
        "prior distribution, so one of the two is likely to be wrong"
    )
    warnings = (ModelWarning(message),) if abs(_SCORES @ weights) > _SURPRISING_SCORE else ()
    return Posterior(*_gauss_rule(values, weights, years), mean, (low, high), clean, warnings)


def _log_likelihood(values: Floats, history: History, first: Floats, record: Record) -> Floats:
    """A weld with a find was clean until then, and has been clean since its repair."""
    finds = Counter(history.found)
    clean_welds = (history.welds or 1) - finds.total()
    _checks.integer("the welds of the history", history.welds or 1, at_least=finds.total())
    with np.errstate(divide="ignore"):
        total: Floats = clean_welds * np.log(first[:, -1, 0]) if clean_welds else 0 * values
        for year, count in finds.items():
            since = record(values, history._flags[year:], True)[:, -1, 0]
            total += count * np.log(first[:, year, 1] * since)
    return total


def _gauss_rule(values: Floats, weights: Floats, years: int) -> tuple[Floats, Floats]:
    """A few nodes that stand for the grid, by the Stieltjes procedure.

    The rule is made for ``L / (L + 1 / years)``, in which the probability of failure is nearly a
    straight line, both where cracks are rare and where they are not.
    """
    x = values / (values + 1 / years)
    previous, current = np.zeros_like(x), np.sqrt(weights)
    diagonal, beside = list[float](), [0.0]
    for _ in range(_NODES):
        diagonal.append(x @ current**2)
        following: Any = (x - diagonal[-1]) * current - beside[-1] * previous
        if (norm := np.linalg.norm(following)) <= 1e-9 * diagonal[0]:
            break
        beside.append(float(norm))
        previous, current = current, following / norm
    off = np.diag(beside[1 : len(diagonal)], -1)
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + off + off.T)
    nodes = np.clip(nodes, x[weights > 0].min(), x[weights > 0].max())
    return np.minimum(nodes / (1 - nodes) / years, 1), vectors[0] ** 2


def _impossible() -> InputError:
    return InputError(
        "the record is impossible in this model: a crack in it could not have been found, or was "
        "sure to be found or to fail"
    )
