"""What a fit of the field model found, in an engineer's words, and its search for outliers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flawcast._checks import Floats
from flawcast._format import number
from flawcast._readings import Readings
from flawcast.thinning import _outliers
from flawcast.thinning._data import Data
from flawcast.thinning._diagnostics import Diagnostics, nominal_rows, overridden_walls
from flawcast.thinning._field_estimates import identifiable
from flawcast.thinning._field_likelihood import (
    ERROR,
    FACTORS,
    INITIAL,
    LOCATION,
    POWER,
    SPREAD,
    WANDER,
)
from flawcast.thinning._field_plant import Plant
from flawcast.thinning._field_posterior import Posterior, normal_numbers
from flawcast.thinning._field_terms import Terms

_CLEAR = 2.6
"""A finding is reported if it is this many posterior sds from nothing."""
_MATERIAL_POWER = 0.03
_MOST_OUTAGES = 3
_WANDER_AS_SCATTER = 0.6
"""A little above the largest sd of a unit Brownian motion about its least-squares line."""
_MIDDLE_AND_ENDS = [0.5, 0.05, 0.95]


def diagnose(
    readings: Readings,
    data: Data,
    plant: Plant,
    terms: Terms,
    clocks: list[Posterior],
    threads: int,
) -> Diagnostics:
    """The findings and the outliers. The last of ``clocks`` is the most general."""
    report = _Report(readings, plant, terms, clocks)
    straightened, theta = _straightened(data, plant, clocks[-1])
    found = straightened.evaluate(theta, 0, ["misfit", "rate"], threads)
    outliers = _outliers.find(
        readings, straightened, theta, found.misfit, found.rate, fitted=True, threads=threads
    )
    warnings = (*overridden_walls(readings, data), *nominal_rows(data), *outliers.warnings)
    test = (report.bend_score, math.inf)
    return Diagnostics(report.bend, test, outliers.columns, warnings, tuple(report.sentences()))


def _straightened(data: Data, plant: Plant, posterior: Posterior) -> tuple[Data, Floats]:
    """The readings less their offsets, against the clock, for the constant-rate model's searches.

    Wandering is counted both as scatter and as spread of rates, which errs towards few flags.
    """
    row = posterior.likelihood.parameters(posterior.mode.point[None])[0]
    owner, _, loss = data.losses()
    loss = (loss + (plant.reference - data.each(data.initial, 0))[owner]) / plant.loss_scale
    if plant.outages:
        loss -= posterior.mode.offsets[plant.outage].repeat(plant.repeats.astype(np.intp))
    ages = data.time / plant.time_scale
    clock = np.maximum(plant.clock(ages, plant.installed[owner], row[POWER], row[FACTORS:]), 0)
    error = math.hypot(row[ERROR], _WANDER_AS_SCATTER * row[WANDER])
    typical = max(math.exp(row[LOCATION]), row[WANDER]) if plant.family.in_logs else 1
    straightened = replace(
        data,
        time=clock,
        value=-loss,
        is_loss=False,
        initial=np.zeros(1),
        initial_sd=row[INITIAL],
        predicted=plant.predicted,
        bias=0.0,
        error_scale=error,
    )
    return straightened, straightened.theta(
        row[LOCATION], math.hypot(row[SPREAD], row[WANDER] / typical)
    )


@dataclass(frozen=True, eq=False)
class _Report:
    readings: Readings
    plant: Plant
    terms: Terms
    clocks: list[Posterior]

    @cached_property
    def seen(self) -> np.ndarray:
        """Whether each column was both free and open to the readings."""
        likelihood = self.clocks[-1].likelihood
        return np.isnan(likelihood.fixed) & identifiable(likelihood.plant)

    @cached_property
    def bend_score(self) -> float:
        mean, sd = self.clocks[-1].log_power
        return mean / sd

    @cached_property
    def bend(self) -> float | None:
        if not self.seen[POWER]:
            return None
        general = self.clocks[-1]
        rows = general.rows.copy()
        rows[:, FACTORS:] = 1
        return float(general.quantiles(general.pace(rows), [0.5])[0]) - 1

    @cached_property
    def curved(self) -> bool:
        return abs(self.bend or 0) > _MATERIAL_POWER and abs(self.bend_score) > _CLEAR

    @property
    def best(self) -> Posterior:
        """The simplest clock that the readings allow."""
        return self.clocks[-1 if self.curved else 0]

    def sentences(self) -> Iterator[str]:
        if self.plant.no_nominal:
            missing = "nominal wall" if self.readings.age_known else "in-service date"
            ages = "" if self.readings.age_known else " Ages count from the first survey."
            yield f"With no {missing}, rates come from the changes between inspections alone.{ages}"
        yield from self._clock()
        yield from self._changes()
        yield from self._outages()
        yield from self._scatter()
        if future := self.terms.future_sd:
            yield (
                "Forecasts allow for a future change of all rates by up to a factor of "
                f"{math.exp(1.645 * future):.2f} either way (90 %). That is an assumption."
            )
        else:
            yield "Forecasts make no allowance for future changes."

    def _length(self, scaled: float) -> str:
        unit = f" {self.readings.unit}" if self.readings.unit else ""
        return f"{number(scaled * self.plant.loss_scale, 2)}{unit}"

    def _clock(self) -> Iterator[str]:
        general = self.clocks[-1]
        if POWER not in general.likelihood.free:
            if (power := general.rows[0, POWER]) != 1:
                yield f"Loss is taken to grow as age to the power {power:g}."
        elif not self.seen[POWER]:
            surveys = "Two surveys" if self.plant.no_nominal else "One survey"
            yield (
                f"{surveys} cannot show whether loss is speeding up, whether rates wander, or "
                "whether the gauge read thick or thin. The forecasts are wider to allow for that."
            )
        elif not self.curved:
            yield "The readings show no clear speeding up or slowing of loss with age."
        else:
            power, low, high = general.quantiles(general.rows[:, POWER], _MIDDLE_AND_ENDS)
            how = f"it grows as age to the power {power:.2f} (90 %: {low:.2f} to {high:.2f})"
            if not self.readings.age_known:
                how = f"the rate is now {1 + (self.bend or 0):.2f} times its mean over the surveys"
            pooled = " Forecasts also allow for its long-term rate." * (len(self.clocks) > 1)
            yield (
                f"Loss is speeding up: {how}." if power > 1 else f"Loss has slowed: {how}.{pooled}"
            )

    def _changes(self) -> Iterator[str]:
        for column, change in enumerate(self.terms.changes, FACTORS):
            when = f"From {'' if change.is_date else 'age '}{change.label}"
            factor, low, high = self.best.quantiles(self.best.rows[:, column], _MIDDLE_AND_ENDS)
            if change.factor is not None:
                yield f"{when}, rates are taken to be {change.factor:g} times what they were."
            elif self.seen[column]:
                yield (
                    f"{when}, rates are {factor:.2f} times what they were "
                    f"(90 %: {low:.2f} to {high:.2f})."
                )
            else:
                yield (
                    f"{when}, rates may differ, but the readings cannot show how: forecasts allow "
                    f"for {low:.2f} to {high:.2f} times what they were (90 %)."
                )

    def _outages(self) -> Iterator[str]:
        plant, best = self.plant, self.best
        if not plant.outages:
            if self.terms.outage_sd is None:
                yield "The readings do not fall into a few outages, so no offsets were fitted."
            return
        if plant.outages - plant.no_nominal < 2:
            return
        rows = best.draws(np.arange(0.5, 32) / 32)
        noise = normal_numbers(len(rows), plant.outages, 0)
        drawn = best.likelihood.evaluate(rows, best.mode.offsets, noise=noise).offsets
        offsets = self._anchored(drawn.mean(axis=0))
        least = 0.2 * max(np.median(rows[:, ERROR]), np.abs(offsets).max())
        clear = np.abs(offsets) > np.maximum(_CLEAR * drawn.std(axis=0), least)
        largest = np.argsort(-np.abs(offsets) * clear)[: min(clear.sum(), _MOST_OUTAGES)]
        for outage in np.sort(largest):
            way = "thin" if offsets[outage] > 0 else "thick"
            size = self._length(abs(offsets[outage]))
            yield f"The {self._outage_name(outage)} read {size} {way}."

    def _anchored(self, offsets: Floats) -> Floats:
        """The offsets about the line that most outages agree on.

        The fit holds them orthogonal to the clock, which spreads one outage's offset over all.
        """
        plant = self.best.likelihood.plant
        row = self.best.likelihood.parameters(self.best.mode.point[None])[0]
        installed = plant.installed.repeat(plant.end - plant.begin)
        clock = plant.clock(plant.time, installed, row[POWER], row[FACTORS:])
        clock = np.bincount(plant.outage, clock) / np.bincount(plant.outage)
        points = list(zip(clock, offsets, strict=True))
        starts = points if plant.no_nominal else [(0.0, 0.0)]
        left = [
            offsets - b - (other - b) / (t - s) * (clock - s)
            for s, b in starts
            for t, other in points
            if t > s
        ]
        if plant.outages - plant.no_nominal < 3 or not left:
            return offsets
        return min(left, key=lambda rest: np.sqrt(np.abs(rest)).sum())

    def _outage_name(self, outage: int) -> str:
        stamps = self.plant.stamps
        if self.readings.date is None:
            return f"outage at age {stamps[outage]:.4g}"
        year = math.floor(stamps[outage])
        alone = np.count_nonzero(np.floor(stamps) == year) == 1
        return f"{year}{'' if alone else f'-{int(stamps[outage] % 1 * 12) + 1:02}'} outage"

    def _scatter(self) -> Iterator[str]:
        best = self.best
        for column in (INITIAL, WANDER):
            sd, low, _ = best.quantiles(best.rows[:, column], _MIDDLE_AND_ENDS)
            if not self.seen[column] or low < 0.6 * sd:
                continue
            if column == WANDER:
                yield (
                    "Rates wander: over the time that the readings cover, a component strays from "
                    f"its own trend by an sd of {self._length(sd)}."
                )
            elif self.readings.loss is None:
                yield f"Initial walls differ from nominal by an sd of {self._length(sd)}."
            else:
                yield f"Components start from different losses, with an sd of {self._length(sd)}."
