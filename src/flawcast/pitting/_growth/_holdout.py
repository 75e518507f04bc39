"""The last outage's readings, forecast from the outages before it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from flawcast import _format
from flawcast._checks import Floats
from flawcast._result import FrozenDict, Result, plain
from flawcast._warnings import FlawcastWarning, ModelWarning
from flawcast.pitting._growth._fit import Fit, fit_growth
from flawcast.pitting._growth._risk import Risk
from flawcast.pitting._growth.wording import depth
from flawcast.pitting._inspection import Inspection

if TYPE_CHECKING:
    import pandas as pd

_READINGS = np.arange(102) / 100
_DEEPEST_LEVEL, _COUNT_LEVEL = 0.01, 0.002
_LEAST_EXCESS = 1.2  # a long list makes even a harmless excess significant


@dataclass(frozen=True, repr=False, eq=False)
class Holdout(Result):
    """The result of ``Forecast.holdout``. It compares readings, which include sizing error.

    Args:
        outage: The outage that was held out.
        deepest: Its deepest reading, as a fraction of the wall, or zero if it listed none.
        deepest_median: The median of the forecast of that reading.
        deepest_95: The forecast's 95 % bound on it.
        p_value: The forecast's probability of a reading at least as deep as the deepest.
        counts: For each of several readings, how many at least that deep were ``observed``, the
            ``forecast`` median, its ``lower`` and ``upper`` 95 % limits, and the ``p_value`` of as
            many or more.
        warnings: Where the forecast was too low.
    """

    outage: str
    deepest: float
    deepest_median: float
    deepest_95: float
    p_value: float
    counts: tuple[Mapping[str, float], ...]
    warnings: tuple[FlawcastWarning, ...] = ()

    @property
    def held(self) -> bool:
        """Whether the deepest reading was within its 95 % bound."""
        return self.p_value >= 0.05

    def table(self) -> "pd.DataFrame":
        """The forecast and the observed numbers of readings.

        Returns:
            One row per depth, indexed by ``reading``, with the entries of ``counts``.
        """
        import pandas as pd

        return pd.DataFrame(list(self.counts)).set_index("reading")

    def to_dict(self) -> dict[str, Any]:
        return plain({"held": self.held, **vars(self)})

    def _lines(self) -> list[str]:
        every = self.counts[0]
        return [
            f"Outage {self.outage}, forecast from those before it: the deepest reading was "
            f"{depth(self.deepest)}, {'within' if self.held else 'beyond'} the 95 % bound "
            f"({depth(self.deepest_95)}; median {depth(self.deepest_median)}). It listed "
            f"{_format.counted(every['observed'], 'pit')}, against a forecast of "
            f"{every['lower']:,.0f} to {every['upper']:,.0f}."
        ]


def hold_out(fit: Fit) -> Holdout:
    """Fits all outages but the last, and forecasts what the last one's inspection would read."""
    history, inspections = fit.record.history, fit.record.inspections
    earlier = history.without_last_outage()
    risk = Risk(fit_growth(earlier, inspections[:-1], fit.settings), earlier.in_service)
    run, last = float(history.times[-1] - history.times[-2]), inspections[-1]
    seen = history.readings[:, -1][np.isfinite(history.readings[:, -1])]
    deepest = float(seen.max(initial=0))
    chances = risk.beyond_depths(run, np.append(_READINGS, deepest), read_by=last).probability()
    # A rounded reading stays below one level if it is at most the level before.
    levels = (_READINGS - (0.01 if last.resolution else 0)).clip(0, 1)
    median, bound = (levels[min((chances[:-1] > p).sum(), levels.size - 1)] for p in (0.5, 0.05))
    cuts = [x / 10 for x in range(2, 9) if last.report_threshold < x / 10 <= deepest + 0.1]
    counts = tuple(_counted(risk, run, last, seen, cut) for cut in [-1.0, *cuts])
    p_value = float(chances[-1]) if seen.size else 1.0
    found = Holdout(history.outages[-1], deepest, float(median), float(bound), p_value, counts)
    return replace(
        found, warnings=(*_understatements(found), *risk.fit.unconverged(" of the hold-out"))
    )


def _counted(
    risk: Risk, run: float, last: Inspection, seen: Floats, cut: float
) -> Mapping[str, float]:
    count = risk.count(risk.beyond_depths(run, np.array([cut]), read_by=last, each=True))
    observed = int((seen >= cut - 1e-9).sum())
    median, lower, upper = count.ppf([0.5, 0.025, 0.975]).tolist()
    return FrozenDict(
        reading=max(cut, last.report_threshold, 0),
        observed=observed,
        forecast=median,
        lower=lower,
        upper=upper,
        p_value=float(count.sf(observed - 1)),
    )


def _understatements(found: Holdout) -> Iterator[FlawcastWarning]:
    misses = [
        f"{row['observed']:,.0f} readings from {_format.percent(row['reading'])} up, where at most "
        f"{row['upper']:,.0f} were expected"
        for row in found.counts[1:]
        if row["p_value"] < _COUNT_LEVEL and row["observed"] > _LEAST_EXCESS * row["forecast"]
    ][-1:]
    if found.p_value < _DEEPEST_LEVEL:
        misses.append(
            f"a reading of {_format.percent(found.deepest)}, where the 95 % bound was "
            f"{depth(found.deepest_95)}"
        )
    if misses:
        yield ModelWarning(
            f"outage {found.outage} was worse than the outages before it forecast: it had "
            f"{', and '.join(misses)}. Pitting may be speeding up, and this forecast averages over "
            "all cycles. Allow for that with a factor on the rate"
        )
