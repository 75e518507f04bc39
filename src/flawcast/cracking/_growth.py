"""The result of a crack growth simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import chance_percent
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning, RangeWarning
from flawcast.cracking._weld import Weld

if TYPE_CHECKING:
    import pandas as pd

_RANGES = {
    "plate": (
        "the Newman-Raju solution: deeper than 0.8 of the wall, deeper than long, or longer than "
        "the bore's circumference"
    ),
    "pipe": (
        "the pipe solution's table: deeper than 0.8 of the wall or than half the length, or so "
        "slender (over 32 times as long as deep) that the growth in length is extrapolated"
    ),
}


@dataclass(frozen=True, repr=False, eq=False)
class Growth(Result):
    """Simulated cracks, as ``simulate`` returns them.

    Plain runs serve as the array ``paths`` wherever one is wanted. Weighted runs refuse to,
    because they hold far more fast cracks than the weld does: every array here must then be
    averaged with ``weights``. The models and the plots do that when given the whole result.

    Args:
        weld: The weld.
        paths: Depths in mm, with one row per run and one column per year from 0. A path is at the
            wall from failure on.
        life: The age in years at which each crack fails, or infinity if that is after the end.
        length: Each crack's full length in mm at failure, or else at the end.
        outside: The depth in mm that each crack gained outside the solution's valid range.
        outside_share: That as a fraction of all growth in depth.
        drawn: Each run's value of each random input.
        seed: The seed that repeats the simulation.
        warnings: What the summary warns of.
        weights: The probability of each run, summing to one, or None for plain runs.
        replicates: For weighted runs, the number of independent, consecutive sets among them.
        depth: Each crack's depth in mm at failure, or else at the end.
        broke: Whether each crack ends in a break, or None if the weld has no strengths.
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
    weights: Floats | None = None
    replicates: int | None = None
    depth: Floats | None = None
    broke: NDArray[np.bool_] | None = None
    _scores: Mapping[str, Floats] = field(default_factory=dict)  # of ``drawn``, if weighted
    unit: ClassVar[str] = "mm"

    @property
    def shape(self) -> tuple[int, ...]:
        """The runs, and the years plus one."""
        return self.paths.shape

    @property
    def sampling(self) -> str:
        """``"plain"`` or ``"importance"``."""
        return "plain" if self.weights is None else "importance"

    @property
    def failure_probability(self) -> float:
        """The probability that a crack fails within the years simulated, or NaN if no run does."""
        return float(np.average(np.isfinite(self.life), weights=self.weights)) or np.nan

    @property
    def break_share(self) -> float | None:
        """The share of those failures that are breaks, or None if the weld has no strengths."""
        if self.broke is None:
            return None
        return float(np.average(self.broke, weights=self.weights)) / self.failure_probability

    def _unweighted(self) -> Floats:
        if self.weights is not None:
            raise InputError(
                "these runs are weighted, so as a bare array they would overstate failure. Pass "
                "the simulation itself to a model or a plot, or use .paths together with .weights"
            )
        return self.paths

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self._unweighted(), dtype=dtype, copy=copy)

    def __getitem__(self, index: Any) -> Any:
        return self._unweighted()[index]

    def __len__(self) -> int:
        return len(self.paths)

    def table(self) -> "pd.DataFrame":
        """The runs as a table.

        Returns:
            One row per run: any weight, its random inputs, its final size in mm, its life in
            years, and whether it is a break.
        """
        import pandas as pd

        columns = {
            "weight": self.weights,
            **self.drawn,
            "final_depth_mm": self.paths[:, -1] if self.depth is None else self.depth,
            "final_length_mm": self.length,
            "life": self.life,
            "outside_mm": self.outside,
            "broke": self.broke,
        }
        return pd.DataFrame({k: v for k, v in columns.items() if v is not None}).rename_axis("run")

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "weld": self.weld,
                "runs": len(self),
                "years": self.shape[1] - 1,
                "seed": self.seed,
                "sampling": self.sampling,
                "failures": np.isfinite(self.life).sum(),
                "failure_probability": self.failure_probability,
                "break_share": self.break_share,
                "shortest_life": self.life.min(),
                "outside_share": self.outside_share,
                "warnings": self.warnings,
            }
        )

    def _median_depth(self, year: int) -> float:
        depths = np.asarray(self.paths)[:, year]
        if self.weights is None:
            return float(np.median(depths))
        return float(np.quantile(depths, 0.5, weights=self.weights, method="inverted_cdf"))

    def _lines(self) -> list[str]:
        failures, years = int(np.isfinite(self.life).sum()), self.shape[1] - 1
        fail = f"grow through the {self.weld.wall_mm:g} mm wall"
        fail = f"{fail if self.broke is None else 'leak or break'} in {years} years"
        medians = f"{self._median_depth(0):.3g} to {self._median_depth(-1):.3g} mm"
        verdict = f"{failures:,} of {len(self):,} simulated cracks {fail}"
        if self.weights is None:
            medians += f"; the first fails after {self.life.min():.3g} years" if failures else ""
        elif failures:
            verdict = (
                f"Cracks {fail} with probability {self.failure_probability:.3g} "
                f"({len(self):,} weighted runs)"
            )
        lines = [verdict, f"  the median depth goes from {medians}"]
        if failures and (share := self.break_share) is not None:
            breaks = f"{chance_percent(share)} of the failures are breaks, and the rest are leaks"
            lines.append(f"  {breaks if share else 'every run that fails is a leak'}")
        outside = f"{100 * self.outside_share:.3g} % of the growth lay outside the solution's range"
        return [*lines, f"  {outside}"]


def range_warnings(weld: Weld, share: float) -> list[FlawcastWarning]:
    """Says how much of the growth the stress intensity solution was not made for."""
    ratio = weld.inner_radius_mm / weld.wall_mm
    message = (
        f"{100 * share:.3g} % of the growth in depth lay outside the range of "
        f"{_RANGES[weld.solution]}"
    )
    if weld.solution == "pipe" and not weld._within_pipe_range:
        message = f"Ri/t is {ratio:.3g}, but the pipe solution is verified only from 2 to 80"
    return [RangeWarning(message)] if share > 0 else []
