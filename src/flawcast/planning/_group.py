"""A group of components, and each one's probability of having reached its limit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import plain
from flawcast.thinning import (
    Assessment,
    Forecaster,
    Model,
    PerComponent,
    at_face_value,
    per_component,
)

TOTAL = "total"
_MOST_COMPONENTS = 10**6


@dataclass(frozen=True, eq=False)
class Batch:
    """The named components of a group, a row each, or its unnamed ones as a single row."""

    forecaster: Forecaster
    names: list[Any]
    counts: NDArray[np.int64]
    limits: Floats
    """As the thinning kernels see them: a limit on loss is a negative wall."""
    installed: Floats
    """The plant's age when each row entered service."""
    measured: NDArray[np.bool_]
    """Whether each row has a reading at or past its limit."""
    face_life: Floats
    """Its own age when the inspector's line reaches the limit, or NaN."""

    def __len__(self) -> int:
        return len(self.counts)

    def rows(self, which: slice) -> "Batch":
        rest: Any = (
            self.names,
            self.counts,
            self.limits,
            self.installed,
            self.measured,
            self.face_life,
        )
        return Batch(self.forecaster.subset(which), *(each[which] for each in rest))

    def own_ages(self, ages: Floats) -> Floats:
        """Each row's age at each of the plant's."""
        return np.maximum(ages - self.installed[:, None], 0)

    def probabilities(self, ages: Floats, threads: int) -> Floats:
        """The probability of having reached the limit, as (rows, the plant's ages)."""
        kind, limits = [("life", "cdf")], self.limits[:, None]
        return self.forecaster.query(kind, limits, self.own_ages(ages), threads)

    def conditional(self, ages: Floats, theta: Floats, threads: int) -> Floats:
        """The same given each draw of what the components share, as (draws, ages, rows)."""
        return self.forecaster.conditional(self.limits, self.own_ages(ages), theta, threads)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Group:
    """Components that thin alike and cost the same to replace.

    Args:
        name: The group's label.
        population: An ``fc.thinning.Model``, or the result of ``fc.thinning.fit`` (with
            either model) or of ``Model.update``. Components named in its readings use their own
            forecasts, and the rest the population's. Groups that are given the same fit share its
            uncertainty.
        count: All the components in service, named or not. By default there are only the named.
        limit: The least allowed wall, or with no initial wall the greatest allowed loss, in the
            unit of the readings: a number, or a value for each component by name. By default it
            comes from the readings.
        components: The named components that belong to this group. By default all do.
        initial: The unnamed components' initial wall, if the population has no single one.
        predicted: The unnamed components' predicted rate, likewise.
        installed: The plant's age when the group's oldest components entered service, in the time
            unit of the readings.
    """

    name: str
    population: Model | Assessment
    count: int
    components: tuple[Any, ...]
    """The named components that are in service."""
    installed: float
    _batches: tuple[Batch, ...]
    _inspected: float
    """The plant's age at the latest reading, or ``installed`` if there is none."""

    def __init__(
        self,
        name: str,
        population: Model | Assessment,
        count: int | None = None,
        limit: PerComponent | None = None,
        *,
        components: Iterable[Any] | None = None,
        initial: Any = None,
        predicted: float | None = None,
        installed: float = 0.0,
    ) -> None:
        if not isinstance(name, str) or name == TOTAL:
            raise InputError(f"a group's name must be text other than {TOTAL!r}, not {name!r}")
        installed = _checks.number("installed", installed, at_least=0)
        vars(self).update(name=name, population=population, installed=installed)
        try:
            batches, inspected = self._named(limit, components)
            named = tuple(batches[0].names) if batches else ()
            count = _count(count, len(named))
            if count > len(named):
                batches.append(self._unnamed(count - len(named), limit, initial, predicted))
            elif initial is not None or predicted is not None:
                raise InputError("initial= and predicted= are for unnamed components: give count=")
        except InputError as error:
            raise InputError(f"group {name!r}: {error}") from None
        vars(self).update(
            count=count, components=named, _batches=tuple(batches), _inspected=inspected
        )

    def to_dict(self) -> dict[str, Any]:
        """The group as plain data.

        Returns:
            Its name, counts, population and ``limit``, which is None if it differs by component.
        """
        limits = np.unique(np.abs(np.concatenate([batch.limits for batch in self._batches])))
        return plain(
            {
                "name": self.name,
                "count": self.count,
                "named": len(self.components),
                "limit": limits[0] if len(limits) == 1 else None,
                "installed": self.installed,
                "model": self._model,
            }
        )

    def __repr__(self) -> str:
        return f"Group({self.name!r}, {self.count:,} components, {len(self.components):,} named)"

    @property
    def _model(self) -> Model:
        population = self.population
        return population if isinstance(population, Model) else population._light_model

    def _named(self, limit: Any, components: Any) -> tuple[list[Batch], float]:
        population = self.population
        if isinstance(population, Model):
            if components is not None:
                raise InputError("components= needs readings: fit them, or update the model")
            return [], self.installed
        if not isinstance(population, Assessment):
            raise InputError(
                "population must be an fc.thinning.Model, a fit or an updated model, "
                f"not {type(population).__name__}"
            )
        readings = population.readings
        serving = np.flatnonzero(~readings._index.isin(readings.retired))
        which = serving
        if components is not None:
            chosen = [components] if isinstance(components, str) else components
            which = np.intersect1d(serving, [readings._position(n) for n in chosen]).astype(np.intp)
        latest, lag = float(readings.time.max(initial=0)), np.zeros(len(which))
        if readings.age:
            latest = max(latest, *readings.age.values())
            lag = latest - per_component("age", readings.age, readings, which, at_least=0)
        if not len(which):
            return [], self.installed + latest
        forecaster = population._forecaster(which)
        limits = forecaster.walls(population._limits(limit, which))
        names, ones = readings.components[which].tolist(), np.ones(len(which), dtype=np.int64)
        face = at_face_value(population, limits, which)
        batch = Batch(forecaster, names, ones, limits, self.installed + lag, *face)
        return [batch], self.installed + latest

    def _unnamed(self, count: int, limit: Any, initial: Any, predicted: float | None) -> Batch:
        population = self.population
        forecaster = population._uninspected(initial, predicted)
        if isinstance(population, Model):
            limits = np.array([_checks.number("limit", limit, at_least=0)])
        else:
            serving = ~population.readings._index.isin(population.readings.retired)
            limits = np.unique(population._limits(limit, serving))
            if len(limits) != 1:
                raise InputError(
                    "limit differs between components, so the unnamed ones need a group of their "
                    "own: give it the same population, components=[] and one limit"
                )
        walls, since = forecaster.walls(limits), np.array([self.installed])
        unread = np.array([False]), np.array([np.nan])
        return Batch(forecaster, [None], np.array([count]), walls, since, *unread)


def _count(count: int | None, named: int) -> int:
    if count is None and not named:
        raise InputError("give count=, the number of components")
    count = _checks.integer(
        "count", named if count is None else count, at_least=1, at_most=_MOST_COMPONENTS
    )
    if count < named:
        raise InputError(f"count is {count:,}, but must include the {named:,} named components")
    return count
