"""Components in order of the value of one more reading."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._format import money
from flawcast._result import plain
from flawcast.planning._derived import Derived, labels

_SHOWN = 10


@dataclass(frozen=True, repr=False, eq=False)
class Ranking(Derived):
    """Components by the value of information of one more reading.

    `Economics.inspections` gives one.
    """

    penalty: float | Mapping[str, float]
    _columns: Floats

    def table(self) -> pd.DataFrame:
        """The ranking of every component, the largest saving first.

        Returns:
            One row per component, with amounts as present values. ``saving`` is what a reading is
            expected to save, and ``perfect_saving`` what knowing the life exactly would. Without a
            reading, the cheapest plan costs ``cost`` and replaces the component at ``outage``,
            which is NaN for never. A group's unnamed components share one row, whose ``component``
            is None and whose amounts are for one of them.
        """
        names = ("saving", "perfect_saving", "cost", "outage")
        table = self.plan._rows(**dict(zip(names, self._columns.T, strict=True)))
        return table.sort_values("saving", ascending=False, kind="stable", ignore_index=True)

    def best(self, count: int) -> pd.DataFrame:
        """The most valuable readings.

        Args:
            count: How many readings can be taken.

        Returns:
            The leading rows of `table`, whose ``count`` column adds up to at most that many.
        """
        table, count = self.table(), _checks.integer("count", count, at_least=1)
        room = min(count, table["count"].sum()) - (table["count"].cumsum() - table["count"])
        return table.assign(count=np.minimum(table["count"], room))[room > 0]

    def to_dict(self) -> dict[str, Any]:
        """The ranking as plain data.

        Returns:
            The outage of the reading, the penalty, and the rows of `table`.
        """
        return plain(
            {
                "outage": self.plan.outages[0],
                "penalty": self.penalty,
                "components": self.table(),
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        table, year = self.table().head(_SHOWN), self.plan.outages[0]
        table = table[table["saving"] > 1e-6 * table["cost"]].reset_index()
        if table.empty:
            return [f"No reading in {year:g} is expected to change a decision."]
        names = labels(table)
        first = names[0] if table["component"][0] is not None else "an uninspected one"
        width = max(map(len, names))
        return [
            f"In {year:g}, inspect first {first}. The expected saving from one reading:",
            *(
                f"  {name:<{width}}{money(saving):>14}"
                for name, saving in zip(names, table["saving"], strict=True)
            ),
        ]
