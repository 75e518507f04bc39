"""Which of a weld's random inputs drive its probability of failure."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from flawcast._checks import Floats
from flawcast._result import FrozenDict, Result, plain
from flawcast._warnings import FlawcastWarning, IdentifiabilityWarning, emit
from flawcast.markov import _schedules
from flawcast.markov._results import Propagation

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_EFFECTIVE_RUNS = 30


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result):
    """How the cracks that fail differ from all cracks, in each random input.

    Args:
        estimate: The probability of failure that is explained.
        importance: Each input's share of the squared shifts, largest first. These are the
            importance factors of first-order reliability, and sum to one.
        shift: The mean normal score of each input among failures. Raising an input by a small
            number d of standard deviations multiplies failure by ``1 + d x shift``.
        median: Each input's median, in its own unit.
        at_failure: Its value at that mean score, which is typical of the cracks that fail.
        warnings: What the summary warns of.
    """

    estimate: Propagation
    importance: Mapping[str, float]
    shift: Mapping[str, float]
    median: Mapping[str, float]
    at_failure: Mapping[str, float]
    warnings: tuple[FlawcastWarning, ...] = ()

    def _rows(self) -> list[dict[str, Any]]:
        columns = ("importance", "shift", "median", "at_failure")
        return [
            {"input": name} | {column: getattr(self, column)[name] for column in columns}
            for name in self.importance
        ]

    def table(self) -> "pd.DataFrame":
        """The inputs as a table.

        Returns:
            One row per input, the most important first.
        """
        import pandas as pd

        return pd.DataFrame(self._rows()).set_index("input")

    def to_dict(self) -> dict[str, Any]:
        failed = self.estimate.failed_at_end
        return plain({"failed_at_end": failed, "inputs": self._rows(), "warnings": self.warnings})

    def _lines(self) -> list[str]:
        rows, estimate = self._rows(), self.estimate
        width = max(map(len, self.importance))
        return [
            f"Failure is driven most by {rows[0]['input']} (inspections: "
            f"{_schedules.describe(estimate.inspections, estimate.years)})",
            *(
                f"  {row['input']:<{width}}  {100 * row['importance']:3.0f} %  typically "
                f"{row['at_failure']:.3g} in a failure, against a median of {row['median']:.3g}"
                for row in rows
            ),
        ]


def sensitivity(
    estimate: Propagation,
    drawn: Mapping[str, Floats],
    known_scores: Mapping[str, Floats],
    mean_given_failure: Callable[[Floats], float],
    effective_runs: float,
) -> Sensitivity:
    """``mean_given_failure`` averages a value for each run over the failures. Plain runs have no
    ``known_scores``, and take theirs from their ranks."""
    shift, median, at_failure = {}, {}, {}
    for name, values in drawn.items():
        scores = known_scores[name] if known_scores else _normal_scores(values)
        shift[name] = mean_given_failure(scores)
        typical = np.interp([0, shift[name]], np.sort(scores), np.sort(values))
        median[name], at_failure[name] = typical.tolist()
    total = sum(value**2 for value in shift.values()) or 1.0
    ranked = sorted(shift, key=lambda name: -abs(shift[name]))
    importance = {name: shift[name] ** 2 / total for name in ranked}
    message = (
        f"the failures rest on about {effective_runs:.0f} runs, so the inputs' shares are rough; "
        "use more runs, with sampling='importance'"
    )
    rough = [IdentifiabilityWarning(message)] * (effective_runs < _FEWEST_EFFECTIVE_RUNS)
    return Sensitivity(
        estimate,
        FrozenDict(importance),
        FrozenDict(shift),
        FrozenDict(median),
        FrozenDict(at_failure),
        estimate.warnings + emit(rough),
    )


def _normal_scores(values: Floats) -> Floats:
    """From the values' ranks. Equal values share their middle rank."""
    from scipy.special import ndtri

    _, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    scores: Floats = ndtri((np.cumsum(counts) - counts / 2) / values.size)
    return scores[position]
