"""Several outages side by side."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from flawcast import _checks
from flawcast._checks import Floats, Progress
from flawcast._errors import InputError
from flawcast._result import FrozenDict, Result, plain
from flawcast._warnings import FlawcastWarning, emit
from flawcast.pitting import _summary
from flawcast.pitting._inspection import resolution_of
from flawcast.pitting._posterior import Posterior, past_wall
from flawcast.pitting._sample import sample

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Outages(Result):
    """The result of ``compare``. ``outages[name]`` is that outage's own ``Posterior``.

    Attributes:
        new_only: Whether a pit was counted only in the outage that first listed it.
    """

    posteriors: Mapping[str, Posterior]
    new_only: bool
    warnings: tuple[FlawcastWarning, ...] = ()
    _through_wall: Mapping[str, Floats] = field(default_factory=FrozenDict)  # old pits included

    def __getitem__(self, name: Any) -> Posterior:
        return self.posteriors[_checks.choice("outage", str(name), self.posteriors)]

    def table(self) -> "pd.DataFrame":
        """One row per outage: its pits, listed and in all, 95 % bounds on the deepest, and leaks.

        ``count`` is a median, with a 95 % interval. Columns with ``inspected`` in their name are
        for the inspected unit, and their twins for a like unit. Where depth families are
        averaged, columns that end in ``_low`` and ``_high`` give each leak probability's range.
        """
        import pandas as pd

        return pd.DataFrame.from_dict(self._rows(), orient="index").rename_axis("outage")

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {"outages": self.posteriors, "new_only": self.new_only, "warnings": self.warnings}
        )

    def _lines(self) -> list[str]:
        measured = [
            line
            for name, depths in self._through_wall.items()
            for line in _summary.through_wall(past_wall(depths), depths.max(), f" at {name}")
        ]
        return measured + _summary.outages(self._rows(), self.new_only, len(self.warnings))

    def _rows(self) -> dict[str, dict[str, float]]:
        return {name: _row(pits) for name, pits in self.posteriors.items()}


def _row(pits: Posterior) -> dict[str, float]:
    count, lower, upper = pits.count().ppf([0.5, 0.025, 0.975])
    row = {"listed": pits.depths.size, "count": count, "count_lower": lower, "count_upper": upper}
    row |= pits._bounds_and_leaks
    if pits.family == "average":
        for name, inspected in (("leak_probability_inspected", True), ("leak_probability", False)):
            row[f"{name}_low"], row[f"{name}_high"] = pits.leak_range(inspected=inspected)
    return row


def compare(
    outages: Any,
    *,
    new_only: bool = True,
    seed: int | None = None,
    progress: Progress = None,
    **settings: Any,
) -> Outages:
    """Samples each outage's posterior on its own.

    Args:
        outages: What ``fc.read_pits`` returns, or a mapping from each outage's name to its depths.
        new_only: Where the list identifies pits, count each only in the outage that first lists it.
        seed: The first outage's seed. Each later outage takes the next.
        progress: Called now and then with the fraction done.
        settings: The keywords of ``sample``. Any may be a mapping from outage to value, such as
            ``coverage={"2019": 0.4, "2022": 1.0}``.

    Returns:
        The outages side by side. Index it by an outage's name for that outage's ``Posterior``.

    Examples:
        >>> import flawcast as fc
        >>> lists = {"2019": [0.12, 0.2, 0.15, 0.31, 0.18], "2022": [0.14, 0.22, 0.35, 0.2, 0.4]}
        >>> outages = fc.pitting.compare(lists, pod=fc.pod.Constant(0.9), error=0.03, seed=1)
        >>> outages.table()["listed"].tolist()
        [5, 5]
    """
    identified = new_only and all(getattr(outages, x, None) is not None for x in ("pit", "outage"))
    lists, every = _lists(outages, new_only), _lists(outages, False)
    seed, posteriors = _checks.seed(seed), dict[str, Posterior]()

    def overall(fraction: float) -> None:
        if progress:
            progress((len(posteriors) + fraction) / len(lists))

    found: list[FlawcastWarning] = []
    through: dict[str, Floats] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlawcastWarning)  # emitted below, under the outage's name
        for place, (name, depths) in enumerate(lists.items()):
            own = {key: _for_outage(key, value, name) for key, value in settings.items()}
            try:
                whole_list = _checks.array("depths", every[name])
                if "resolution" in own:  # judged on the whole list, old pits included
                    own["resolution"] = resolution_of(own["resolution"], whole_list)
                pits = sample(depths, seed=(seed + place) % 2**64, progress=overall, **own)
            except (InputError, ArithmeticError) as error:
                raise type(error)(f"outage {name}: {error}") from None
            found += [type(each)(f"outage {name}: {each}") for each in pits.warnings]
            posteriors[name] = pits
            if past_wall(whole_list):
                through[name] = whole_list.copy()
            overall(0)
    return Outages(FrozenDict(posteriors), identified, emit(found), FrozenDict(through))


def _lists(outages: Any, new_only: bool) -> dict[str, Any]:
    if hasattr(outages, "by_outage"):
        outages = outages.by_outage(new_only=new_only)
    if not isinstance(outages, Mapping) or not outages:
        raise InputError(
            "outages must come from fc.read_pits, or map at least one outage's name to its depths"
        )
    lists = {str(name): depths for name, depths in outages.items()}
    if len(lists) < len(outages):
        raise InputError(f"outages has names that read the same: {list(outages)}")
    return lists


def _for_outage(key: str, value: Any, name: str) -> Any:
    if not isinstance(value, Mapping):
        return value
    by_name = {str(outage): each for outage, each in value.items()}
    if name not in by_name:
        raise InputError(f"{key} has no value for outage {name!r}")
    return by_name[name]
