"""The operational assessment that a specification asks for: the next run, against its limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import flawcast as fc
from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.keys import OptionError
from flawcast._analyses.pits._spec import Forecast, Spec
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning, distinct
from flawcast.pitting import wording

if TYPE_CHECKING:
    import pandas as pd

INSPECTION_KEYS = ("pod", "error", "report_threshold", "resolution", "coverage")


@dataclass(frozen=True, repr=False, eq=False)
class Assessment(Result):
    """``repairs`` has one entry for the structural limit, and one for any limit on leaks."""

    keys: Forecast
    forecast: "fc.pitting.Forecast"
    repairs: "tuple[fc.pitting.Repairs, ...]"
    warnings: tuple[FlawcastWarning, ...] = ()

    @property
    def limit(self) -> "float | fc.pitting.Pipe":
        return self.repairs[0].limit

    @cached_property
    def run_length(self) -> float:
        """The longest run within every limit, with no further repair."""
        return min(self.forecast.run_length(each.limit, each.allowed) for each in self.repairs)

    @cached_property
    def to_repair(self) -> tuple[Any, ...] | None:
        """The pits whose repair meets every limit, or None if no repairs do."""
        if not all(each.possible for each in self.repairs):
            return None
        return tuple(dict.fromkeys(pit for each in self.repairs for pit in each))

    @cached_property
    def sources(self) -> "pd.DataFrame":
        """The state at the end of the run, for all pits and for each kind."""
        import pandas as pd

        ahead, run = self.forecast, self.keys.run
        rows = {
            source or "all": {
                "max_depth_95": ahead.max_depth(run, source=source).ppf(0.95),
                "probability": ahead.probability(self.limit, run, source=source),
                "leak_probability": ahead.leak_probability(run, source=source),
            }
            for source in (None, "listed", "missed", "new")
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("pits")

    @cached_property
    def holdout(self) -> "fc.pitting.Holdout | None":
        try:
            return self.forecast.holdout()
        except fc.InputError:  # too few outages
            return None

    @cached_property
    def sensitivity(self) -> "pd.DataFrame":
        return self.forecast.pod_sensitivity(self.keys.run, self.limit, self.repairs[0].allowed)

    @cached_property
    def past_limit(self) -> list[Any]:
        """The pits in service whose latest reading is at or past their limit."""
        listed = self.forecast.listed(0.0, self.limit)
        past = listed["in_service"] & (listed["reading"] >= listed["limit"] - 1e-9)
        return list(listed.index[past])

    def risk(self) -> str:
        """The sentences on what the run risks, led by any reading that is at its limit already."""
        past = self.past_limit
        first = f"In service and read at or past the limit: {_format.listing(past, 4)}. "
        chances = "; that one ".join(
            f"{wording.passes(each.limit)} is {wording.chance(each.before)}, "
            f"{'above' if each.before > each.allowed else 'not above'} "
            f"the limit of {each.allowed:g}"
            for each in self.repairs
        )
        faster = f" at {self.keys.rate_factor:g} times the rate" * (self.keys.rate_factor != 1)
        return (
            f"{first * bool(past)}In a run of {wording.years(self.keys.run)}{faster}, the "
            f"probability that a pit {chances}. The 95 % bound on the deepest pit at its end is "
            f"{wording.depth(self.sources.loc['all', 'max_depth_95'])}."
        )

    def action(self) -> str:
        """What makes the run acceptable. It is empty if nothing is needed."""
        if self.to_repair is None:
            blocked = [each for each in self.repairs if not each.possible]
            return min(blocked, key=lambda each: each.longest_run or 0)._lines()[0]
        if not self.to_repair:
            return ""
        shorter = f" Or shorten the run to {wording.years(self.run_length)}." * (
            self.run_length > 0
        )
        return (
            f"Plug or repair {_format.counted(len(self.to_repair), 'further pit')}: "
            f"{_format.listing(self.to_repair, 4)}.{shorter}"
        )

    def when(self) -> str:
        last = list(self.forecast.outages)[-1]
        start = "the inspection" if last == "all" else f"outage {last}"
        if not self.run_length:
            return f"After {start}, no run is acceptable with the pits now in service."
        longest = wording.years(self.run_length)
        return f"After {start}, the longest run with the pits now in service is {longest}."

    def checks(self) -> list[str]:
        """The sentences on matching, the held-out outage and the POD."""
        better, worse = (self.sensitivity.loc[name] for name in ("better", "worse"))
        parts = (self.forecast.matches, self.holdout)
        return [
            *(line for part in parts if part for line in part._lines()),
            f"Under a better POD the probability that a pit {wording.passes(self.limit)} would be "
            f"{wording.chance(better['probability'])} and the longest run "
            f"{wording.years(better['run_length'])}; under a worse one, "
            f"{wording.chance(worse['probability'])} and {wording.years(worse['run_length'])}.",
        ]

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "run": self.keys.run,
                "limit": self.limit,
                "probability": self.repairs[0].before,
                "run_length": self.run_length,
                "to_repair": self.to_repair,
                "repairs": self.repairs,
                "sources": self.sources,
                "pod_sensitivity": self.sensitivity,
                "forecast": self.forecast,
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        clear = "For review: see the warnings." if self.warnings else "No further repair is needed."
        table = [
            f"{name.capitalize() + ' pits':<14}{wording.depth(row['max_depth_95']):>20}"
            f"{wording.chance(row['probability']):>16}{wording.chance(row['leak_probability']):>10}"
            for name, row in self.sources.iterrows()
        ]
        return [
            self.risk(),
            f"{self.when()} {self.action() or clear}",
            f"{'':<14}{'deepest, 95 % bound':>20}{'past the limit':>16}{'leak':>10}",
            *table,
            self.forecast._growth_line(),
            *self.checks(),
        ]


def repair_depth_at(spec: Spec, outage: str) -> float | None:
    """The reading from which pits are plugged at one outage."""
    own = spec.outages.get(outage)
    return (own and own.repair_depth) or spec.repair_depth


def assess(
    spec: Spec,
    keys: Forecast,
    listed: "fc.io.Pits",
    settings: Mapping[str, Mapping[str, Any]],
    builder: AnalysisBuilder,
) -> Assessment:
    """Learns the growth from every outage, and judges the run."""
    if len(settings) == 1 and not (keys.growth and keys.initiation):
        raise OptionError(
            "one outage says nothing of growth or of new pits, so a forecast needs "
            "`forecast.growth` and `forecast.initiation`"
        )
    limit = fc.pitting.Pipe(**keys.pipe.given()) if keys.pipe else keys.limit or 1.0
    shared = ("revisit", "rate_factor", "distance_tolerance", "clock_tolerance", "draws")
    options: dict[str, Any] = keys.model_dump(include=set(shared))
    options |= {key: [each[key] for each in settings.values()] for key in INSPECTION_KEYS}
    ahead = fc.pitting.forecast(
        listed,
        repair_depth=_repair_depths(spec, listed, list(settings)),
        times=_times(spec, listed, list(settings)),
        growth=fc.pitting.Growth(**keys.growth.given()) if keys.growth else None,
        initiation=fc.pitting.Initiation(**keys.initiation.given()) if keys.initiation else None,
        chains=spec.chains,
        seed=builder.seed,
        threads=builder.threads,
        **options,
    )
    limits = [(limit, keys.probability)]
    if spec.leak_limit and limit == 1.0:
        limits = [(limit, min(keys.probability, spec.leak_limit))]
    elif spec.leak_limit:
        limits.append((1.0, spec.leak_limit))
    repairs = tuple(ahead.repairs(keys.run, *each) for each in limits)
    own = distinct([*ahead.warnings, *repairs[0].warnings])
    builder.warn(own, "growth")
    return Assessment(keys, ahead, repairs, (*builder.caveats, *listed.source.warnings, *own))


def _repair_depths(spec: Spec, listed: "fc.io.Pits", outages: list[str]) -> list[float | None]:
    """Where the file records past repairs, the usual depth applies to the last outage alone."""
    depths = [repair_depth_at(spec, name) for name in outages]
    if listed.repaired is not None:
        depths[:-1] = [
            spec.outages[x].repair_depth if x in spec.outages else None for x in outages[:-1]
        ]
    return [None if depth == 1 else depth for depth in depths]


def _times(spec: Spec, listed: "fc.io.Pits", outages: list[str]) -> list[float] | None:
    stated = {name: own.time for name, own in spec.outages.items() if own.time is not None}
    if not stated and (listed.times or len(outages) == 1):
        return None
    if absent := [name for name in outages if name not in stated]:
        raise OptionError(
            f"outage {absent[0]} has no time. Name the outages by date or year, or give each its "
            "time in years with `outages`"
        )
    return [stated[name] for name in outages]
