"""The keys that several kinds share: data files, how to read them, and distributions."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeAlias

from pydantic import ConfigDict, Field, create_model, model_validator

from flawcast import _checks, _scipy
from flawcast._analyses import reading
from flawcast._analyses.keys import Keys, Positive, Text, mistake, nearest, only, or_table
from flawcast._errors import InputError

_BY_MOMENTS = ("norm", "lognorm", "gamma", "weibull_min")
_MOST_OUTAGES = 2000

Files = Text | Annotated[list[Text], Field(min_length=1)]
"""One data file, or several that are read as one history."""


class _Read(Keys):
    @model_validator(mode="after")
    def _usable(self) -> Self:
        if shared := {key: value for key, value in self.given().items() if key in reading.SHARED}:
            from flawcast.io import check_options

            check_options(shared)
        return self


def _read_keys(reader: str) -> type[Keys]:
    names = [*reading.SHARED, *reading.OWN.get(reader, ())]
    fields: Any = {name: (reading.OPTIONS[name].key_type | None, None) for name in names}
    return create_model(f"Read{reader.capitalize()}", __base__=_Read, __module__=__name__, **fields)


if TYPE_CHECKING:
    Read: TypeAlias = Keys
    ReadReadings: TypeAlias = Keys
    ReadPits: TypeAlias = Keys
    ReadPaths: TypeAlias = Keys
else:
    Read, ReadReadings, ReadPits, ReadPaths = map(_read_keys, ("", "readings", "pits", "paths"))


class Distribution(Keys):
    """Its other keys are SciPy's parameters, or ``mean`` and ``sd``."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float]

    distribution: Text

    @classmethod
    def _check_keys(cls, table: Mapping[str, Any]) -> None:
        name = table.get("distribution")
        shapes = _shapes(name)
        moments = ["mean", "sd"] if name in _BY_MOMENTS else []
        only(table, ["distribution", *shapes, "loc", "scale", *moments])
        if by_moments := bool(table.keys() & moments):
            only(table, ["distribution", *moments])
        for key in moments if by_moments else shapes:
            if key not in table:
                raise mistake("is missing", key)
        if math.isnan(_frozen(**table).support()[0]):
            raise mistake(f"has parameters that {name} does not allow")


Random = Annotated[float | Distribution, or_table(Distribution)]
RandomSize = Annotated[Positive | Distribution, or_table(Distribution)]


def random(value: Any) -> Any:
    """A distribution's keys as a frozen distribution. Anything else is left as it is."""
    return _frozen(**value.given()) if isinstance(value, Distribution) else value


def _shapes(name: Any) -> list[str]:
    """The names of a SciPy distribution's shape parameters."""
    if isinstance(name, str) and name in _scipy.LIGHT:
        shapes = _scipy.LIGHT[name]
    else:
        from scipy import stats

        if not isinstance(family := getattr(stats, str(name), None), stats.rv_continuous):
            raise mistake(
                f"is {'missing' if name is None else repr(name)}, but must name one in "
                f"scipy.stats, such as {nearest(str(name), _scipy.LIGHT)!r}",
                "distribution",
            )
        shapes = family.shapes
    return shapes.split(", ") if shapes else []


def _frozen(distribution: str, **given: Any) -> Any:
    given = {key: _checks.number(key, value) for key, value in given.items()}
    if "mean" in given:
        from flawcast.thinning import named

        return named(distribution).with_moments(given["mean"], given["sd"])
    return _scipy.make(distribution, **given)


def series(name: str, first: float, last: float, step: float) -> list[float]:
    """Evenly spaced outages. One that misses ``last`` by a few days is still among them."""
    if not (step > 0 and 0 <= (steps := (last - first) / step) < _MOST_OUTAGES):
        raise InputError(
            f"{name} runs from {first:g} to {last:g} in steps of {step:g}, but must rise, and have "
            f"at most {_MOST_OUTAGES:,} outages"
        )
    return [first + count * step for count in range(math.floor(steps + 0.01) + 1)]
