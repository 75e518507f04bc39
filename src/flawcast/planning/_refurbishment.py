"""Replacing every component in one outage, against replacing each as it is needed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from flawcast._checks import Floats
from flawcast._format import money
from flawcast._result import plain
from flawcast.planning._calendar import year_index
from flawcast.planning._derived import Derived


@dataclass(frozen=True, repr=False, eq=False)
class Refurbishment(Derived):
    """Replacing every component at once, on the cheapest of the dates that were tried.

    `Economics.refurbish` gives one.
    """

    unit_cost: float | Mapping[str, float]
    baseline: float
    """The net present value of the costs with no refurbishment."""
    _years: Floats
    _costs: Floats
    _inspections_saved: Floats

    @property
    def year(self) -> float:
        """The cheapest date, even if no refurbishment is cheaper still: see `worthwhile`."""
        return year_index(self._years, "year").tolist()[self._costs.argmin()]

    @property
    def npv(self) -> float:
        """The present cost of the refurbishment, the replacements before it and any inspections."""
        return float(self._costs.min())

    @property
    def saving(self) -> float:
        """How much cheaper that is than no refurbishment. A loss is negative."""
        return self.baseline - self.npv

    @property
    def inspection_saving(self) -> float:
        """The present cost of the inspections that it avoids. `saving` includes this."""
        return float(self._inspections_saved[self._costs.argmin()])

    @property
    def worthwhile(self) -> bool:
        """Whether it saves anything."""
        return self.saving > 0

    @property
    def costs(self) -> pd.Series:
        """The present cost for each date."""
        return pd.Series(self._costs, year_index(self._years, "year"), name="npv", copy=True)

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data.

        Returns:
            The best date with its cost and saving, and the cost for every date.
        """
        names = ["worthwhile", "year", "npv", "baseline", "saving", "unit_cost", "warnings"]
        names += ["inspection_saving"] if self._inspections_saved.any() else []
        return plain({n: getattr(self, n) for n in names} | {"costs": self._notebook_table()})

    def _notebook_table(self) -> pd.DataFrame:
        return self.costs.to_frame()

    def _lines(self) -> list[str]:
        verdict = (
            f"Refurbish in {self.year:g}: a present cost of {money(self.npv)}, which saves "
            f"{money(self.saving)}."
            if self.worthwhile
            else f"Do not refurbish: even in {self.year:g}, the best date, the present cost is "
            f"{money(self.npv)} against {money(self.baseline)} without."
        )
        if not self.inspection_saving:
            return [verdict]
        return [f"{verdict} That counts {money(self.inspection_saving)} of inspections avoided."]
