"""Checking the arguments of an operational assessment, and running it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from flawcast import _checks
from flawcast._checks import Progress
from flawcast._errors import InputError
from flawcast._result import FrozenDict
from flawcast._warnings import emit
from flawcast.pitting._growth import _matching
from flawcast.pitting._growth._diagnostics import Residuals
from flawcast.pitting._growth._fit import Settings, fit_growth
from flawcast.pitting._growth._forecast import Forecast, checked_factor
from flawcast.pitting._growth._history import History, history_of
from flawcast.pitting._growth._list import PitList, by_outage, pit_list
from flawcast.pitting._growth._parameters import Growth, Initiation, Population, fixed_values
from flawcast.pitting._growth._risk import Risk
from flawcast.pitting._inspection import Inspection, inspection_of
from flawcast.pod import Curve
from flawcast.sizing import Calibration, Normal

_T = TypeVar("_T")
ByOutage: TypeAlias = _T | Sequence[_T] | Mapping[Any, _T]


def forecast(
    pits: Any,
    *,
    pod: ByOutage[Curve],
    error: ByOutage[float | Normal | Calibration],
    report_threshold: ByOutage[float | None] = None,
    resolution: ByOutage[float | str | None] = None,
    coverage: ByOutage[float] = 1.0,
    repair_depth: ByOutage[float | None] = None,
    revisit: bool = False,
    times: Sequence[Any] | Mapping[Any, Any] | None = None,
    growth: Growth | None = None,
    initiation: Initiation | None = None,
    population: Population | None = None,
    rate_factor: float = 1.0,
    distance_tolerance: float | None = None,
    clock_tolerance: float | None = None,
    step: float | None = None,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Forecast:
    """Learns how a unit's pits grow and start, for an operational assessment of its next run.

    Each setting from ``pod`` to ``repair_depth`` is one value for all outages, a sequence in their
    order, or a mapping from outage to value. None of this is validated on plant data.

    Args:
        pits: What ``fc.read_pits`` returns; or a frame or mapping of arrays with ``depth``
            (fractions of the wall), ``time`` (years or dates) or ``outage``, ``pit``, and any of
            ``tube``, ``repaired``, ``length`` (mm), ``wall`` (mm), ``joint``, ``distance`` (m) and
            ``clock`` (hours); or the depths of one outage. Each outage lists old pits and new.
        pod: The probability of detection against true depth, as a fraction of the wall.
        error: The sd of the normal sizing error, or a ``Calibration`` if readings are biased.
        report_threshold: Readings below this, after rounding, were left out of the list.
        resolution: Readings were rounded to multiples of this: 0.01 for whole percent.
        coverage: The share of the unit that was inspected, as a fresh random sample each time.
        repair_depth: Pits that read this or more were plugged or repaired, at the last outage too.
            So were any that the list marks as ``repaired``.
        revisit: Whether known pits are always measured again, whatever the POD and the coverage.
        times: The outages' times in years, or their dates, where ``pits`` does not give them.
        growth: The growth, if it is not to be learnt. One outage needs it.
        initiation: The new pits, if they are not to be learnt. One outage needs it.
        population: The pits at the first outage, if they are not to be learnt.
        rate_factor: Multiplies the growth in the coming run, as an allowance for an upset.
        distance_tolerance: For matching pits by position, in m: by default 0.1. Giving either
            tolerance matches by position even if the pits have identifiers.
        clock_tolerance: The same around the pipe, in hours: by default 0.5.
        step: Of the grid of depths. By default half the sizing sd, and at most 0.025.
        draws: Draws kept from each chain.
        chains: Independent chains. Each runs on one thread.
        seed: Gives the same draws for any ``threads``. The result records a fresh one.
        threads: By default, every core.
        progress: Called now and then with the fraction done.

    Returns:
        The forecast, which answers for any length of run.

    Raises:
        InputError: For bad input, such as times out of order, a pit listed twice in one outage, or
            a plugged pit that is listed again.

    Examples:
        >>> import flawcast as fc
        >>> ahead = fc.pitting.forecast(
        ...     fc.read_pits(fc.examples.path("pits_growing.csv")),
        ...     pod=fc.pod.ThresholdLogistic(20, 0.10, 0.05), error=0.05, report_threshold=0.10,
        ...     resolution=0.01, repair_depth=0.40, seed=1,
        ... )
        >>> ahead.leak_probability(run=2.0) < 0.05
        True
    """
    listed = pit_list(pits, times)
    if len(listed.outages) == 1 and (growth is None or initiation is None):
        raise InputError(
            "one outage says nothing of growth or of new pits. Give both, as with "
            "growth=fc.pitting.Growth(rate=0.02) and initiation=fc.pitting.Initiation(rate=10)"
        )
    if not isinstance(revisit, bool | np.bool_):
        raise InputError(f"revisit must be True or False, not {revisit!r}")
    chains = _checks.integer("chains", chains, at_least=1, at_most=1024)
    settings = Settings(
        fixed=fixed_values(population, growth, initiation),
        revisit=bool(revisit),
        step=None if step is None else _checks.number("step", step, at_least=0.002, at_most=0.05),
        chains=chains,
        draws=_checks.integer("draws", draws, at_least=1, at_most=4_000_000 // chains),
        seed=_checks.seed(seed),
        threads=_checks.threads(threads),
    )
    rate_factor = checked_factor(rate_factor)
    matches = _matches(listed, distance_tolerance, clock_tolerance)
    if (percent := listed.depth > 1.5).any():
        raise InputError(
            f"depth[{percent.argmax()}] is {listed.depth[percent.argmax()]:g}, but must be a "
            "fraction of the wall; divide percentages by 100"
        )
    history = history_of(listed, repair_depth, matches.pit if matches else None)
    given = {
        "pod": pod,
        "error": error,
        "report_threshold": report_threshold,
        "resolution": resolution,
        "coverage": coverage,
    }
    fit = fit_growth(history, tuple(_inspections(history, given, revisit)), settings, progress)
    residuals = Residuals(fit)
    found_warnings = [
        *(matches.warnings if matches else ()),
        *history.warnings,
        *residuals.warnings(),
    ]
    risk = Risk(fit, history.in_service, rate_factor)
    return Forecast(matches, risk, FrozenDict(residuals.bias), emit(found_warnings))


def _matches(
    listed: PitList, along: float | None, around: float | None
) -> _matching.Matches | None:
    """Matches by position if that is asked for, or if nothing else identifies the pits."""
    placed = listed.joint is not None and listed.distance is not None
    needed = placed and listed.pit is None and len(listed.outages) > 1
    if along is None and around is None and not needed:
        return None
    return _matching.matches_of(
        listed,
        _matching.DISTANCE_TOLERANCE if along is None else along,
        _matching.CLOCK_TOLERANCE if around is None else around,
    )


def _inspections(history: History, given: dict[str, Any], revisit: bool) -> Iterator[Inspection]:
    """Each outage's settings, checked against its readings."""
    each = {key: by_outage(key, value, history.outages) for key, value in given.items()}
    # A known pit that is measured again may read below the threshold.
    bound = np.isfinite(history.readings) & ~(history.known & revisit)
    for k, name in enumerate(history.outages):
        rows = np.flatnonzero(bound[:, k])
        try:
            yield inspection_of(history.readings[rows, k], **{key: each[key][k] for key in each})
        except InputError as fault:
            message = str(fault)
            if message.startswith("depths["):
                at, _, rest = message.removeprefix("depths[").partition("]")
                message = f"the reading of pit {history.pit[rows[int(at)]]}{rest}"
            raise InputError(
                f"outage {name}: {message}" if k or len(each["pod"]) > 1 else message
            ) from None
