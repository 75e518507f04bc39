"""Readings and components that stand out from the rest. They are flagged, and never dropped."""

import math
from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import listing
from flawcast._readings import Readings
from flawcast._warnings import DataWarning, FlawcastWarning, ModelWarning
from flawcast.thinning._data import Data
from flawcast.thinning._estimate import estimate
from flawcast.thinning._families import FAMILIES

_FALSE_ALARM = 0.01
"""The probability that a search finds something in readings that follow the model."""
_FAST_SCREEN = 0.1
"""The same for the cheap screen that comes before the search for fast components."""
_MAX_OUTLIERS_EACH = 10
_REFITTED = 1000
"""Among more components than this, a few fast ones hardly widen the fitted population."""


class Outliers(NamedTuple):
    """The table of outlying readings, and the warnings about them and about fast components."""

    columns: dict[str, NDArray[Any]]
    owners: NDArray[np.intp]
    warnings: list[FlawcastWarning]


def normal_score(tail: float) -> float:
    """The standard normal value that has this probability above it."""
    return -NormalDist().inv_cdf(tail)


def find(
    readings: Readings,
    data: Data,
    theta: Floats,
    misfit: Floats,
    rate: Floats,
    *,
    fitted: bool,
    threads: int,
) -> Outliers:
    """Searches at theta, where the components have this misfit and their rates peak at ``rate``."""
    row, owner, score = _search(data, theta, misfit, threads)
    names, times = readings.components[owner], readings.time[row]
    warnings: list[FlawcastWarning] = []
    found = readings.components[_fast_components(data, theta, misfit, rate, fitted, threads)]
    if fast := [name for name in found.tolist() if name not in readings.retired]:
        warnings.append(
            ModelWarning(
                f"consistently faster than the population allows: {listing(fast)}. Such a forecast "
                "is pulled towards the other components, so go by the life at face value, and "
                "look for a local cause"
            )
        )
    if len(row):
        listed = ", ".join(f"{n} at {t:g}" for n, t in zip(names[:5], times, strict=False))
        warnings.append(
            DataWarning(
                f"{len(row):,} outlying reading(s), kept in the analysis: {listed}"
                f"{', ...' if len(row) > 5 else ''}. If one is real, its forecast is pulled "
                "towards the population and cannot be trusted"
            )
        )
    values = readings._values[row]
    columns = {"component": names, "time": times, readings._kind: values, "score": score}
    return Outliers(columns, owner, warnings)


def _fast_components(
    data: Data, theta: Floats, misfit: Floats, rate: Floats, fitted: bool, threads: int
) -> NDArray[np.intp]:
    """Those whose readings agree on a rate that the other components make very unlikely.

    A fast component widens a population that is fitted to it, so that is fitted again without it.
    """
    count, in_logs = max(len(data), 10), data.family.in_logs
    screen = normal_score(_FAST_SCREEN / count) ** 2
    # A lone active location can make a skewed population wide enough to hold it.
    wide = fitted and in_logs and theta[1] > -0.5
    apart = 4 * float(np.quantile(rate, 0.9, method="lower")) if wide else math.inf
    suspects = np.flatnonzero((misfit > screen) | (rate > apart) if wide else misfit > screen)
    if len(suspects):
        faster = rate[suspects] > (math.exp(theta[0]) if in_logs else theta[0])
        repeated = data.time[data.end[suspects] - 1] > data.time[data.begin[suspects]]
        suspects = suspects[faster & repeated]
    if not len(suspects):
        return suspects
    some, own = data.subset(suspects), float(rate[suspects].max())
    loose = [math.log(own), 1.0] if in_logs else [own, math.log(10 * (own - theta[0]))]
    scatter = some.evaluate([*loose, theta[2]], 0, ["misfit"], threads).misfit
    distance = misfit[suspects] - scatter
    chosen = (distance > screen) | (rate[suspects] > apart)
    if fitted and chosen.any() and (wide or len(data) <= _REFITTED):
        distance = _distance_from_rest(data, suspects, chosen, scatter, threads)
    freedom = some.end - some.begin - 1
    consistent = scatter < freedom + 5 * np.sqrt(2 * freedom) + 0.05 * distance
    found = chosen & consistent & (distance > normal_score(_FALSE_ALARM / count) ** 2)
    return suspects[found][np.argsort(-distance[found], kind="stable")]


def _distance_from_rest(
    data: Data, suspects: NDArray[np.intp], chosen: NDArray[np.bool_], scatter: Floats, threads: int
) -> Floats:
    """Each suspect's squared normal score in the population of the components not chosen."""
    rest = data.subset(np.delete(np.arange(len(data)), suspects[chosen])).sample(_REFITTED)
    for family in (data.family, FAMILIES["normal"]):  # the second, if the rest do not thin
        try:
            theta = estimate(replace(rest, family=family), threads)[0].theta
            some = replace(data.subset(suspects), family=family)
            misfit = some.evaluate(theta, 0, ["misfit"], threads).misfit
        except (InputError, ArithmeticError):
            continue
        # The population is only estimated, so the distance is Student's t.
        freedom = max(int((rest.end > rest.begin).sum()) - 1, 1)
        return (freedom - 0.5) * np.log1p(np.maximum(misfit - scatter, 0) / (freedom + 2))
    return np.zeros(len(suspects))


def _search(
    data: Data, theta: Floats, misfit: Floats, threads: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The row, component and score of each outlier, the worst first.

    A score is the root of the misfit that a component sheds without the reading. Only a component's
    highest and lowest reading are tried, and after a find the search goes on without it.
    """
    least = normal_score(_FALSE_ALARM / 2 / max(len(data.time), 10)) ** 2
    suspects = np.flatnonzero(misfit > least)
    found = [(suspects[:0], suspects[:0], misfit[:0])]
    if not len(suspects):
        return found[0]
    rest = data.subset(suspects)
    source = rest.rows()[1]
    rest = rest.alone()
    for _ in range(_MAX_OUTLIERS_EACH):
        if not len(rest):
            break
        whole = rest.evaluate(theta, details=["rate", "misfit"], threads=threads)
        owner, exposure, loss = rest.losses()
        order = np.lexsort((loss - whole.rate[owner] * exposure, owner))
        tried = np.array([order[rest.begin], order[rest.end - 1]])
        shed = whole.misfit - np.array(
            [_without(rest, rows).evaluate(theta, 0, ["misfit"], threads).misfit for rows in tried]
        )
        pick, each = shed.argmax(axis=0), np.arange(len(rest))
        worst, shed = tried[pick, each], shed[pick, each]
        flagged = shed > least
        sign = np.sign(loss - whole.rate[owner] * exposure)[worst]
        found.append(
            (source[worst[flagged]], suspects[flagged], (sign * np.sqrt(abs(shed)))[flagged])
        )
        again = flagged & (whole.misfit - shed > least) & (rest.end - rest.begin > 1)
        rest = _without(rest, worst).subset(again)
        source, suspects = np.delete(source, worst)[rest.rows()[1]], suspects[again]
        rest = rest.alone()
    row, owner, score = (np.concatenate(part) for part in zip(*found, strict=True))
    order = np.argsort(-np.abs(score), kind="stable")
    return row[order], owner[order], score[order]


def _without(data: Data, rows: NDArray[np.intp]) -> Data:
    """Data that stands alone, less one row of each component."""
    removed = np.arange(len(data))
    return replace(
        data,
        begin=data.begin - removed,
        end=data.end - removed - 1,
        time=np.delete(data.time, rows),
        value=np.delete(data.value, rows),
    )
