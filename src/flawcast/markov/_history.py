"""A weld's service so far, on which the years ahead are conditioned."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from flawcast import _checks
from flawcast._errors import InputError
from flawcast._format import counted, listing
from flawcast._result import plain
from flawcast.markov import _schedules
from flawcast.markov._schedules import Flags


@dataclass(frozen=True)
class History:
    """The record of a weld in mid-life: it has not failed, and its inspections found nothing.

    Probabilities are then those of failure after ``until``, given the record. If the probability
    of initiation is uncertain, the record of all the welds that share it also updates it.

    Args:
        until: The present year, counted from new. The record includes any inspection in it.
        inspections: The years of the past inspections.
        welds: How many welds share this record and one probability of initiation. By default it
            is a segment's own number, or else one.
        found: For each of those welds in which a crack was found and repaired, the year of that
            inspection. The repaired welds are then assessed like the clean ones, which errs on
            the safe side.

    Examples:
        >>> import flawcast as fc
        >>> fc.markov.History(30, [10, 20, 30], welds=40, found=[20])
        History(until=30, inspections=(10, 20, 30), welds=40, found=(20,))
    """

    until: int
    inspections: Iterable[int] = ()
    _: KW_ONLY
    welds: int | None = None
    found: Iterable[int] = ()

    def __post_init__(self) -> None:
        until = _checks.integer("until", self.until, at_most=_schedules.LONGEST)
        past = _schedules.listed(_schedules.flags("the history", self.inspections, until))
        if not isinstance(self.found, Iterable):
            raise InputError(f"found is {self.found!r}, but must list the year of each find")
        found = sorted(_checks.integer("a year in found", year) for year in self.found)
        if stray := [year for year in found if year not in past]:
            raise InputError(f"found has year {stray[0]}, in which the history has no inspection")
        vars(self).update(until=until, inspections=past, found=tuple(found))
        if self.welds is not None:
            least = max(len(found), 1)
            vars(self)["welds"] = _checks.integer("welds", self.welds, at_least=least)

    @property
    def _flags(self) -> Flags:
        return _schedules.flags("the history", self.inspections, self.until)

    def _describe(self) -> str:
        words, past = f"no failure up to year {self.until}", list(self.inspections)
        if not past:
            return words
        found = counted(len(list(self.found)), "crack") if self.found else "nothing"
        among = f" in {counted(self.welds, 'weld')}" if self.welds and self.welds > 1 else ""
        years = f"year{'s' * (len(past) > 1)} {listing(past)}"
        return f"{words}, and {found} found{among} in {years}"

    def to_dict(self) -> dict[str, Any]:
        """The record as plain data.

        Returns:
            Each of the arguments by name.
        """
        return plain(vars(self))


def checked(
    history: History | None, clean_until: int | None, years: int, schedules: Flags | None = None
) -> History | None:
    """The history that a method was given in either form. ``schedules`` has a row for each."""
    if clean_until is not None:
        if history is not None:
            raise InputError("give clean_until or history, not both")
        until = _checks.integer("clean_until", clean_until, at_most=years - 1)
        past = np.zeros((1, until + 1), np.bool_)
        if schedules is not None and len(schedules):
            past = schedules[:, : until + 1]
        if (past != past[0]).any():
            raise InputError(f"the schedules must agree on the past, up to year {until}")
        return History(until, _schedules.listed(past[0]))
    if not isinstance(history, History | None):
        raise InputError(f"history must be an fc.markov.History, not {history!r}")
    if history is not None and history.until >= years:
        raise InputError(
            f"the history runs to year {history.until}, which leaves nothing of a horizon of "
            f"{years} years; both count from new"
        )
    return history


def completed(schedules: Flags, history: History | None) -> Flags:
    """One schedule or many, with the past inspections added. They may already list those."""
    if history is None:
        return schedules
    past = history._flags
    if (stray := np.nonzero(schedules[..., : past.size] & ~past)[-1]).size:
        raise InputError(
            f"a schedule has an inspection in year {stray[0]}, which is past, but not in the "
            f"history up to year {history.until}"
        )
    result = schedules.copy()
    result[..., : past.size] = past
    return result
