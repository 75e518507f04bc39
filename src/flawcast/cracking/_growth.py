"""The result of a crack growth simulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from flawcast._checks import Floats
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning, RangeWarning
from flawcast.cracking._weld import Weld

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Growth(Result):
    """Simulated cracks. It serves as the array ``paths`` wherever one is wanted.

    Attributes:
        paths: Depths in mm with a row a run and a column a year from 0, held at the wall.
        life: The age at which each crack reaches the wall, or infinity if that is after the end.
        length: Each crack's full length in mm at failure, or else at the end.
        outside: The depth in mm that each crack gained outside the solution's valid range.
        outside_share: That as a fraction of all growth in depth.
        drawn: Each run's value of each random input.
    """

    weld: Weld
    paths: Floats
    life: Floats
    length: Floats
    outside: Floats
    outside_share: float
    drawn: Mapping[str, Floats]
    seed: int
    warnings: tuple[FlawcastWarning, ...] = ()
    unit: ClassVar[str] = "mm"

    @property
    def shape(self) -> tuple[int, ...]:
        """The runs, and the years plus one."""
        return self.paths.shape

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.paths, dtype=dtype, copy=copy)

    def __getitem__(self, index: Any) -> Any:
        return self.paths[index]

    def __len__(self) -> int:
        return len(self.paths)

    def table(self) -> "pd.DataFrame":
        """A row a run: its random inputs, its final size and its life."""
        import pandas as pd

        ends = {
            "final_depth_mm": self.paths[:, -1],
            "final_length_mm": self.length,
            "life": self.life,
            "outside_mm": self.outside,
        }
        return pd.DataFrame({**self.drawn, **ends}).rename_axis("run")

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "weld": self.weld,
                "runs": len(self),
                "years": self.shape[1] - 1,
                "seed": self.seed,
                "failures": np.isfinite(self.life).sum(),
                "shortest_life": self.life.min(),
                "outside_share": self.outside_share,
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        failures, wall = int(np.isfinite(self.life).sum()), self.weld.wall_mm
        first = f"; the first fails after {self.life.min():.3g} years" if failures else ""
        return [
            f"{failures:,} of {len(self):,} simulated cracks grow through the {wall:g} mm wall in "
            f"{self.shape[1] - 1} years",
            f"  the median depth goes from {np.median(self.paths[:, 0]):.3g} to "
            f"{np.median(self.paths[:, -1]):.3g} mm{first}",
            f"  {100 * self.outside_share:.3g} % of the growth lay outside the solution's range",
        ]


def range_warnings(share: float) -> list[FlawcastWarning]:
    """Says how much of the growth the stress intensity solution was not made for."""
    message = (
        f"{100 * share:.3g} % of the growth in depth lay outside the range of the Newman-Raju "
        "solution: deeper than 0.8 of the wall, deeper than long, or longer than the bore's "
        "circumference"
    )
    return [RangeWarning(message)] if share > 0 else []
