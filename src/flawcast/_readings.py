"""Wall readings, grouped by component."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import FrozenDict, read_only

_EARLIER_LIFE = re.compile(r"(.*) \(life \d+, replaced\)", re.DOTALL)


def earlier_life(name: str, life: int) -> str:
    """The name of a part that has been replaced. Lives at a location count from 1."""
    return f"{name} (life {life}, replaced)"


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Readings:
    """Readings of wall ``thickness`` or of wall ``loss``, each with a component and an age.

    The rows are kept grouped by component, in order of first appearance, and by time within each.

    Args:
        component: The name of each reading's component.
        time: The component's age at each reading, in any unit of time.
        thickness: The wall that was measured, in any unit of length. Give this or ``loss``.
        loss: The wall loss that was measured.
        date: The calendar date of each reading as a decimal year, such as 2019.25. It shows which
            readings belong to one outage when components differ in age.
        age_known: False if ``time`` counts from the first survey, because the date of entry into
            service is not known. Such readings cannot be used with an initial wall.
        uninspected: Components that have no reading yet, but belong in the tables.
        initial: Each component's initial wall, by name, where the data state it.
        limit: Each component's limit, by name, where the data state it.
        age: Each component's age at the latest inspection of all, by name. It is needed only
            where components entered service at different times.
        retired: Components that have been taken out. They inform a fit, but get no row in a table.
        unit: The unit of length, for labels.
        time_unit: The unit of time, for labels.
        source: The reader's account of the file.

    Examples:
        >>> import flawcast as fc
        >>> fc.Readings(["A", "A", "B"], [10, 15, 15], [5.9, 5.6, 6.1], unit="mm")
        3 thickness readings in mm of 2 components
    """

    components: NDArray[Any]
    """The distinct names."""
    time: Floats
    thickness: Floats | None
    loss: Floats | None
    date: Floats | None
    age_known: bool
    initial: Mapping[Any, float] | None
    limit: Mapping[Any, float] | None
    age: Mapping[Any, float] | None
    retired: tuple[Any, ...]
    unit: str | None
    time_unit: str | None
    source: Any
    _starts: NDArray[np.int64]
    """Component ``i`` has the rows from ``_starts[i]`` up to ``_starts[i + 1]``."""

    def __init__(
        self,
        component: ArrayLike,
        time: ArrayLike,
        thickness: ArrayLike | None = None,
        *,
        loss: ArrayLike | None = None,
        date: ArrayLike | None = None,
        age_known: bool = True,
        uninspected: Iterable[Any] = (),
        initial: Mapping[Any, float] | None = None,
        limit: Mapping[Any, float] | None = None,
        age: Mapping[Any, float] | None = None,
        retired: Iterable[Any] = (),
        unit: str | None = None,
        time_unit: str | None = None,
        source: Any = None,
    ) -> None:
        if (thickness is None) == (loss is None):
            raise InputError("give the readings as either thickness= or loss=, and not both")
        kind = "thickness" if loss is None else "loss"
        values = (
            _checks.array(kind, thickness, at_least=0)
            if loss is None
            else _checks.array(kind, loss)
        )
        time = _checks.array("time", time, at_least=0)
        order, starts, names = _group(component, time)
        if not starts[-1] == len(time) == len(values):
            raise InputError(
                f"component, time and {kind} must have the same length, "
                f"but have lengths {starts[-1]}, {len(time)} and {len(values)}"
            )
        dates = None if date is None else _checks.array("date", date)
        if dates is not None and len(dates) != len(time):
            raise InputError(f"date has {len(dates)} values, but there are {len(time)} readings")
        if extra := [uninspected] if isinstance(uninspected, str) else list(uninspected):
            names = _factorize([*names.tolist(), *extra])[1]
            starts = np.pad(starts, (0, len(names) + 1 - len(starts)), mode="edge")
        vars(self).update(
            {"thickness": None, "loss": None, kind: read_only(values[order].copy())},
            components=read_only(names),
            time=read_only(time[order].copy()),
            date=None if dates is None else read_only(dates[order].copy()),
            age_known=bool(age_known),
            initial=None if initial is None else FrozenDict(dict(initial)),
            limit=None if limit is None else FrozenDict(dict(limit)),
            age=None if age is None else FrozenDict(dict(age)),
            retired=tuple(retired),
            unit=unit,
            time_unit=time_unit,
            source=source,
            _starts=read_only(starts),
        )
        for name in self.retired:
            self._position(name)

    @property
    def component(self) -> NDArray[Any]:
        """The name of each reading's component."""
        return np.repeat(self.components, self.counts)

    @property
    def counts(self) -> NDArray[np.int64]:
        """How many readings each of ``components`` has."""
        return self._starts[1:] - self._starts[:-1]

    def to_frame(self) -> pd.DataFrame:
        """The readings as a table.

        Returns:
            One row per reading, with its component, its time and its thickness or loss.
        """
        return pd.DataFrame(
            {"component": self.component, "time": self.time, self._kind: self._values}
        )

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        unit = f" in {self.unit}" if self.unit else ""
        return f"{len(self):,} {self._kind} readings{unit} of {len(self.components):,} components"

    @classmethod
    def _grouped(
        cls,
        components: NDArray[Any],
        counts: NDArray[np.intp],
        time: Floats,
        kind: str,
        values: Floats,
        retired: Iterable[Any],
        date: Floats | None = None,
        **rest: Any,
    ) -> "Readings":
        """Readings whose rows are in order already, and whose arrays nobody else holds."""
        rest[kind] = []
        readings = cls([], [], **rest)
        vars(readings).update(
            {kind: read_only(_checks.array(kind, values, at_least=None if kind == "loss" else 0))},
            components=read_only(components),
            time=read_only(_checks.array("time", time, at_least=0)),
            date=None if date is None else read_only(date),
            retired=tuple(retired),
            _starts=read_only(np.cumsum(np.r_[0, counts], dtype=np.int64)),
        )
        return readings

    def _require_ages(self, purpose: str = "this analysis") -> None:
        """Refuses readings whose times count from the first survey."""
        if not self.age_known:
            raise InputError(
                f"the readings are dated, but {purpose} needs ages, and so the date of entry into "
                "service. Set in_service=\"DATE\" (--in-service DATE), or add a column 'in service'"
            )

    @property
    def _kind(self) -> str:
        return "thickness" if self.loss is None else "loss"

    @property
    def _values(self) -> Floats:
        return getattr(self, self._kind)

    @cached_property
    def _locations(self) -> Mapping[Any, Any]:
        """The name of the present part at the location of each earlier life."""
        found = {name: _EARLIER_LIFE.fullmatch(str(name)) for name in self.retired}
        return {name: parts[1] for name, parts in found.items() if parts}

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self.components, name="component")

    def _position(self, name: Any) -> int:
        try:
            return int(self._index.get_loc(name))
        except (KeyError, TypeError, pd.errors.InvalidIndexError):
            hint = _checks.suggestion(name, map(str, self.components[:5000]))
            if not isinstance(name, str) and repr(str(name)) in hint:
                hint = f"; names are like {self.components[:1].tolist()[0]!r}"
            raise InputError(f"unknown component {name!r}{hint}") from None


def _group(component: Any, time: Floats) -> tuple[Any, NDArray[np.int64], NDArray[Any]]:
    """An index that groups the rows, where each component's rows then start, and the names."""
    is_numbered = isinstance(component, np.ndarray) and component.dtype.kind in "iu"
    if is_numbered and component.shape == time.shape and len(time):
        is_first = np.empty(len(time) + 1, dtype=bool)
        is_first[0] = is_first[-1] = True
        np.greater(component[1:], component[:-1], out=is_first[1:-1])
        is_back = component[1:] < component[:-1]
        is_back |= (time[1:] < time[:-1]) > is_first[1:-1]
        if not is_back.any():  # numbers that are in order need no hash table and no sort
            starts = is_first.nonzero()[0].astype(np.int64, copy=False)
            return slice(None), starts, component[starts[:-1]]
    codes, names = _factorize(component)
    starts = np.zeros(len(names) + 1, dtype=np.int64)
    np.bincount(codes, minlength=len(names)).cumsum(out=starts[1:])
    return grouping_order(codes, time) if len(codes) == len(time) else None, starts, names


def _factorize(component: Any) -> tuple[NDArray[np.intp], NDArray[Any]]:
    if isinstance(component, list | tuple):
        component = pd.Series(component, dtype=None if len(component) else object)
    elif not isinstance(component, pd.Series | pd.Categorical | pd.Index):
        component = np.asarray(component)
    if component.ndim != 1:
        raise InputError(f"component must list a name for each reading, not {component!r}")
    codes, names = pd.factorize(component)
    if len(codes) and codes.min() < 0:
        raise InputError(f"component[{codes.argmin()}] is missing (NaN), but must be a name")
    return codes, np.asarray(names)


def grouping_order(codes: NDArray[np.intp], time: Floats) -> Any:
    """An index that groups the rows. Rows that are already in order need no sort."""
    order: Any = slice(None)
    if (codes[1:] < codes[:-1]).any():
        order = np.argsort(codes, kind="stable")
    grouped, times = codes[order], time[order]
    if ((grouped[1:] == grouped[:-1]) & (times[1:] < times[:-1])).any():
        order = np.lexsort((time, codes))
    return order
