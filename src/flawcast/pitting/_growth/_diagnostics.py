"""Whether the outages agree with each other, and with the fitted model."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flawcast import _format
from flawcast._checks import Floats
from flawcast._warnings import (
    DataWarning,
    FlawcastWarning,
    IdentifiabilityWarning,
    ModelWarning,
)
from flawcast.pitting._growth._fit import Fit
from flawcast.pitting._growth._list import Flags
from flawcast.pitting._growth._parameters import NAMES
from flawcast.pitting._growth._risk import Risk
from flawcast.pitting._sample import sample
from flawcast.sizing import Calibration

_BIAS_SDS, _LEAST_BIAS = 2.8, 0.01
_ABSENCE_SDS, _LEAST_ABSENT_SHARE = 4.0, 0.03
_SURE = 0.99
_FEWEST_MATCHED = 10
_TAIL_GAP = 0.025


@dataclass(frozen=True, eq=False)
class Residuals:
    """What became of each known pit at each outage, against what its past predicted."""

    fit: Fit

    @cached_property
    def bias(self) -> dict[str, dict[str, float]]:
        """For each later outage, how far its readings of known pits are from those expected.

        The expectation allows for growth, and for selection by the POD, the threshold and plugging.
        """
        history, (_, mean, variance) = self.fit.record.history, self._predicted
        known, rows = history.known, {}
        for k, name in enumerate(history.outages[1:], 1):
            again = known[:, k] & np.isfinite(history.readings[:, k])
            changes = history.readings[:, k] - history.readings[:, k - 1]
            count = int(again.sum())
            rows[name] = {
                "matched": count,
                "change": _mean(changes[np.isfinite(changes)]),
                "shift": _mean(history.readings[again, k] - mean[again, k]),
                "standard_error": math.sqrt(_mean(variance[again, k]) / max(count, 1)),
            }
        return rows

    def warnings(self) -> Iterator[FlawcastWarning]:
        yield from self.fit.unconverged()
        yield from _falls(self.fit)
        if len(self.fit.record.history.outages) == 1:
            yield from _deep_tail(self.fit)
        else:
            yield from self._shifts()
            yield from self._absences()
            yield from self._too_few()

    @cached_property
    def _predicted(self) -> Floats:
        """The chance of being listed, and the mean and variance of the reading."""
        record = self.fit.record
        each = record.model.predict_readings(self.fit.thinned(16))
        return np.moveaxis(each[record.row], 2, 0)

    def _shifts(self) -> Iterator[FlawcastWarning]:
        shifts = [
            f"{100 * abs(row['shift']):.1f} ± {100 * row['standard_error']:.1f} % of the wall "
            f"{'deeper' if row['shift'] > 0 else 'shallower'} at outage {name}"
            for name, row in self.bias.items()
            if abs(row["shift"]) > max(_BIAS_SDS * row["standard_error"], _LEAST_BIAS)
        ]
        if shifts:
            yield ModelWarning(
                "there may be a sizing bias between outages: against what growth and selection "
                f"explain, known pits read {_format.listing(shifts)}. A bias cannot be told from a "
                "change in the rate of growth. Check each outage's calibration, and give it as "
                "that outage's error"
            )

    def _absences(self) -> Iterator[FlawcastWarning]:
        record = self.fit.record
        history, chance = record.history, self._predicted[0]
        known = history.known
        absent = known & np.isnan(history.readings)
        if record.revisit:
            return
        sure = known & (chance > _SURE)
        if _excess(absent[sure], chance[sure]) > _ABSENCE_SDS and (absent & sure).sum() > 1:
            lost = np.flatnonzero((absent & sure).any(axis=1))
            lost = lost[np.argsort(-history.latest[lost], kind="stable")]
            yield DataWarning(
                f"{_format.counted(lost.size, 'deep pit')} that a later inspection would hardly "
                f"miss were not listed again: {_format.listing(history.pit[lost], 4)}. They are "
                "taken to be in service. If they were plugged, give the repair depth or mark them"
            )
        excess = _excess(absent[known], chance[known])
        share, expected = _mean(absent[known]), _mean(1 - chance[known])
        if abs(excess) > _ABSENCE_SDS and abs(share - expected) > _LEAST_ABSENT_SHARE:
            remedy = (
                "Check the POD and the coverage, that identifiers last, and that each list holds "
                "old pits as well as new"
                if excess > 0
                else "If known pits are always measured again, say so with revisit"
            )
            yield ModelWarning(
                f"known pits went unlisted {_format.percent(share)} of the time, where the POD and "
                f"the coverage predict {_format.percent(expected)}. {remedy}"
            )

    def _too_few(self) -> Iterator[FlawcastWarning]:
        matched = sum(row["matched"] for row in self.bias.values())
        if matched < _FEWEST_MATCHED and math.isnan(self.fit.settings.fixed[NAMES.index("rate")]):
            yield IdentifiabilityWarning(
                f"known pits were read again only {_format.counted(matched, 'time')}, so the "
                "growth rests largely on its prior. State the growth if it is known from elsewhere"
            )


def _mean(values: Floats | Flags) -> float:
    return float(values.mean()) if values.size else math.nan


def _excess(absent: Flags, chance_listed: Floats) -> float:
    """How many sds more pits went unlisted than expected."""
    variance = chance_listed @ (1 - chance_listed) + 0.1
    return float((absent.sum() - (1 - chance_listed).sum()) / math.sqrt(variance))


def _deep_tail(fit: Fit) -> Iterator[FlawcastWarning]:
    """With no second reading, a Weibull pulls a deep one in further than other families do."""
    (own,), history = fit.record.inspections, fit.record.history
    if not history.pit.size or not math.isnan(fit.settings.fixed[0]):
        return
    everything = Risk(fit, np.ones(history.pit.size, dtype=bool))
    bound = everything.max_depth(0.0).ppf(0.95)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlawcastWarning)
        averaged = (
            sample(
                history.latest,
                pod=own.pod,
                error=Calibration(own.intercept, own.slope, own.error),
                family="average",
                report_threshold=own.report_threshold if own.report_threshold >= 0 else None,
                resolution=own.resolution or None,
                coverage=own.coverage,
                seed=fit.settings.seed,
                threads=fit.settings.threads,
            )
            .max_depth(inspected=True)
            .ppf(0.95)
        )
    if bound < min(averaged - _TAIL_GAP, 1):
        yield ModelWarning(
            "the forecast may understate the deepest pit. It starts from Weibull depths, which put "
            f"the 95 % bound at the inspection at {_format.percent(bound)} of the wall, where the "
            f"average over depth families gives {_format.percent(averaged)}. Lower the limit by "
            "the difference"
        )


def _falls(fit: Fit) -> Iterator[FlawcastWarning]:
    history = fit.record.history
    pits, outages = np.nonzero(fit.record.set_aside)
    if pits.size:
        cases = [
            f"{history.pit[i]} from {_format.percent(np.nanmax(history.readings[i, :k]))} to "
            f"{_format.percent(history.readings[i, k])} at outage {history.outages[k]}"
            for i, k in zip(pits[:3], outages[:3], strict=True)
        ]
        yield DataWarning(
            f"{_format.counted(pits.size, 'reading')} fell by more than the sizing error can "
            f"explain, such as {_format.listing(cases)}. The deeper reading is believed, and the "
            "later one is set aside. Check the identifiers and the sizing error"
        )
