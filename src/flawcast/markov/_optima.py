"""What a search for the best years returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning
from flawcast.markov._support import Support

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Optimum(Result):
    """The best schedule for a number of inspections.

    Args:
        inspections: The planned years. Those of a history are not among them.
        failed_at_end: The probability of failure by the horizon with them.
        pathwise_at_end: The runs' own answer, for a chain that has kept them.
        proven: Whether every schedule was tried. If not, this is only the best found.
        tried: How many schedules were tried.
        evenly_spaced: The probability of failure with as many evenly spaced inspections.
        uninspected: That with no more inspections.
        years: The horizon.
        warnings: What the summary warns of.
    """

    inspections: tuple[int, ...]
    failed_at_end: float
    pathwise_at_end: float | None
    proven: bool
    tried: int
    evenly_spaced: float
    uninspected: float
    years: int
    _support: Support
    warnings: tuple[FlawcastWarning, ...] = ()

    def _row(self) -> dict[str, Any]:
        names = (
            "inspections",
            "failed_at_end",
            "pathwise_at_end",
            "evenly_spaced",
            "proven",
            "tried",
        )
        return {"count": len(self.inspections)} | {name: getattr(self, name) for name in names}

    def _beside(self) -> str:
        other = self.pathwise_at_end
        return "" if other is None else f"  (pathwise {self._support.show(other, self.years)})"

    def to_dict(self) -> dict[str, Any]:
        rest = {"uninspected": self.uninspected, "years": self.years, "warnings": self.warnings}
        return plain({"method": self._support.method} | self._row() | rest)

    def _lines(self) -> list[str]:
        support, years = self._support, self.years
        standing = "Proven best" if self.proven else "Best found, not proven best"
        return [
            f"{standing}: inspections in {', '.join(map(str, self.inspections)) or 'no year'} "
            f"({self.tried:,} schedules tried, {support.method})",
            f"  probability of failure in {support.period(years)}: "
            f"{support.show(self.failed_at_end, years)}{self._beside()}",
            f"  evenly spaced: {support.show(self.evenly_spaced, years)}; "
            f"uninspected: {support.show(self.uninspected, years)}",
            *support.conditions(),
        ]


@dataclass(frozen=True, repr=False, eq=False)
class Frontier(Result):
    """What each further inspection buys.

    Args:
        optima: At k, the best schedule with k inspections.
        warnings: What the summary warns of.
    """

    optima: tuple[Optimum, ...]
    warnings: tuple[FlawcastWarning, ...] = ()

    def table(self) -> "pd.DataFrame":
        """A row for each number of inspections."""
        import pandas as pd

        return pd.DataFrame([best._row() for best in self.optima]).set_index("count")

    def to_dict(self) -> dict[str, Any]:
        first = self.optima[0]
        rows = [best._row() for best in self.optima]
        return plain(
            {
                "method": first._support.method,
                "years": first.years,
                "optima": rows,
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        support, years = self.optima[0]._support, self.optima[0].years
        lines = [
            f"The least probability of failure in {support.period(years)} with up to "
            f"{len(self.optima) - 1} inspections ({support.method})"
        ]
        for count, best in enumerate(self.optima):
            lines.append(
                f"  {count:>3}  {support.show(best.failed_at_end, years):<9}  "
                f"{'proven best' if best.proven else 'best found':<11}  "
                f"{', '.join(map(str, best.inspections)) or 'none'}{best._beside()}"
            )
        return lines + support.conditions()
