"""What the results that are worked out from a plan share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from flawcast._result import Result
from flawcast._warnings import FlawcastWarning

if TYPE_CHECKING:
    from flawcast.planning._plan import Plan


@dataclass(frozen=True, repr=False, eq=False)
class Derived(Result):
    """A result that rests on a plan, and so carries its warnings."""

    plan: "Plan"

    @property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """The plan's warnings."""
        return self.plan.warnings


def amount(value: float) -> str:
    """Money in any currency, to four figures: ``176.1 M``."""
    for size, suffix in ((1e9, " bn"), (1e6, " M"), (1e3, " k")):
        if abs(value) >= size:
            return f"{value / size:.4g}{suffix}"
    return f"{value:.4g}"


def labels(rows: pd.DataFrame) -> list[str]:
    """What to call each row of a table of components."""
    return [
        f"{group}: {count:,} uninspected" if name is None else str(name)
        for group, name, count in zip(rows["group"], rows["component"], rows["count"], strict=True)
    ]
