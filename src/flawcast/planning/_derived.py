"""What the results that are worked out from a plan share."""

from dataclasses import dataclass

import pandas as pd

from flawcast._result import Result
from flawcast._warnings import FlawcastWarning
from flawcast.planning._demand import Demand


@dataclass(frozen=True, repr=False, eq=False)
class Derived(Result):
    """A result that rests on a plan, and so carries its warnings."""

    plan: Demand

    @property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """The plan's warnings."""
        return self.plan.warnings


def labels(rows: pd.DataFrame) -> list[str]:
    """What to call each row of a table of components."""
    return [
        f"{group}: {count:,} uninspected" if name is None else str(name)
        for group, name, count in zip(rows["group"], rows["component"], rows["count"], strict=True)
    ]
