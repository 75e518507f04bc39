"""The field model's parameters, between the user's units and the kernels' scaled ones."""

import math
from dataclasses import dataclass, replace

import numpy as np

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast.thinning._data import Data
from flawcast.thinning._field_likelihood import (
    ERROR,
    FACTORS,
    FLAT,
    INITIAL,
    LOCATION,
    OUTAGE,
    POWER,
    SPREAD,
    WANDER,
    maximum_likelihood,
)
from flawcast.thinning._field_plant import Plant
from flawcast.thinning._field_posterior import Posterior
from flawcast.thinning._field_terms import Term, Terms


@dataclass(frozen=True, eq=False)
class Estimates:
    """The maximum-likelihood estimates that the readings can identify, and their posterior."""

    values: dict[str, float]
    loglik: float
    converged: bool
    _draws: dict[str, Floats]
    _posterior: Posterior

    def sds(self) -> dict[str, float]:
        """Half the width of each 68 % credible interval."""
        return {name: (high - low) / 2 for name, (low, high) in self._central(0.6827).items()}

    def intervals(self, confidence: float) -> dict[str, tuple[float, float]]:
        """Central credible intervals, stretched to hold an estimate such as an sd of zero."""
        return {
            name: (min(low, self.values[name]), max(high, self.values[name]))
            for name, (low, high) in self._central(confidence).items()
        }

    def _central(self, confidence: float) -> dict[str, list[float]]:
        levels = [(1 - confidence) / 2, (1 + confidence) / 2]
        return {n: self._posterior.quantiles(self._draws[n], levels).tolist() for n in self.values}


def fixed_parameters(plant: Plant, data: Data, terms: Terms) -> tuple[Floats, float | None]:
    """A row of parameters with NaN for the free ones, and any given ``wander_sd``, scaled."""

    def scaled(term: Term, unit: float = plant.loss_scale) -> float:
        return term / unit if isinstance(term, float) else math.nan

    initial = scaled(terms.initial_sd)
    if plant.no_nominal or (data.initial_sd and not data.is_loss):
        if terms.initial_sd is not None:
            cause = (
                "needs initial=, the nominal wall" if plant.no_nominal else "is already in initial="
            )
            raise InputError(f"initial_sd {cause}")
        initial = FLAT * plant.latest if plant.no_nominal else scaled(data.initial_sd)
    wander = scaled(terms.wander_sd) if isinstance(terms.wander_sd, float) else None
    row = [
        *(math.nan, math.nan, (data.error_scale or math.nan) / plant.loss_scale, initial),
        math.nan if wander is None else 0.0,
        scaled(terms.outage_sd) if plant.outages else 0.0,
        scaled(terms.power, 1),
        *(scaled(change.factor, 1) for change in terms.changes),
    ]
    return np.array(row), wander


def in_user_units(rows: Floats, plant: Plant, terms: Terms) -> dict[str, Floats]:
    """Each column by its name. Rates are per unit of age to the power."""
    length, family = plant.loss_scale, plant.family
    clock = plant.clock_unit(rows[:, POWER]) * plant.time_scale ** rows[:, POWER]
    rate_unit = length / clock / plant.predicted_scale
    if family.in_logs:
        location = rows[:, LOCATION] + np.log(rate_unit)
        location = location if family.names[0] == "mu" else np.exp(location)
        spread = rows[:, SPREAD] ** family.spread_power
    else:
        location, spread = rows[:, LOCATION] * rate_unit, rows[:, SPREAD] * rate_unit
    return {
        family.names[0]: location,
        family.names[1]: spread,
        "error": rows[:, ERROR] * length,
        "initial_sd": rows[:, INITIAL] * length,
        "wander_sd": rows[:, WANDER] * length / np.sqrt(clock),
        "outage_sd": rows[:, OUTAGE] * length,
        "power": rows[:, POWER],
        **{f"change_{one.label}": rows[:, FACTORS + k] for k, one in enumerate(terms.changes)},
    }


def estimates(posterior: Posterior, plant: Plant, terms: Terms, data: Data) -> Estimates:
    """Maximises the likelihood of all the readings, from the mode of this posterior."""
    sampled, mode = posterior.likelihood, posterior.mode
    every = plant.inspected()
    typical = sampled.parameters(mode.point[None])[0]
    absent = np.r_[typical[:INITIAL], 0, 0, 0, np.ones(len(typical) - POWER)]
    held = np.isnan(sampled.fixed) & ~identifiable(every)
    likelihood = replace(sampled, fixed=np.where(held, absent, sampled.fixed))
    best = maximum_likelihood(likelihood, mode.point[~held[sampled.free]], mode.offsets)
    if len(every) > len(sampled.plant):
        likelihood = replace(likelihood, plant=every)
        best = maximum_likelihood(likelihood, mode.point[~held[sampled.free]], best.offsets)
    row = likelihood.parameters(best.point[None])
    is_sd = np.isin(np.arange(len(typical)), [ERROR, INITIAL, WANDER, OUTAGE])
    is_sd[SPREAD] = plant.family.spread_power > 0
    row[0, is_sd & (row[0] < 0.02 * typical)] = 0
    named = list(in_user_units(row, plant, terms).items())
    values = {named[column][0]: float(named[column][1][0]) for column in likelihood.free}
    loglik = best.value - len(data.time) * math.log(plant.loss_scale) + data.log_jacobian
    draws = in_user_units(np.where(held, absent, posterior.rows), plant, terms)
    return Estimates(values, float(loglik), best.converged, draws, posterior)


def identifiable(plant: Plant) -> np.ndarray:
    """For each column of parameters, whether the layout of the readings says anything about it."""
    counts = plant.end - plant.begin
    ages = np.unique(np.round(plant.time[(plant.time > 0) | plant.no_nominal] * 25))
    spare_ages = len(ages) - plant.no_nominal > 1
    repeated = counts.max() > 1 + plant.no_nominal
    plant_ages = plant.time + plant.installed.repeat(counts)
    before = plant_ages[(plant.time > 0) | plant.no_nominal].min()
    return np.array(
        [
            *(True, True, repeated or plant.repeats.max() > 1),
            *[repeated or (spare_ages and not plant.no_nominal)] * 2,
            *(plant.outages - plant.no_nominal > 1, spare_ages),
            *(
                spare_ages
                and change < plant_ages.max()
                and (change > before or not plant.no_nominal)
                for change in plant.changes
            ),
        ]
    )
