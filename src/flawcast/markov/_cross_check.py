"""The chain and the pathwise answer side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Progress
from flawcast._errors import InputError
from flawcast._result import FrozenDict, Result, plain
from flawcast._warnings import FlawcastWarning, distinct, emit
from flawcast.markov import _paths, _schedules
from flawcast.markov._bootstrap import Interval
from flawcast.markov._chain import Chain
from flawcast.markov._pathwise import Pathwise
from flawcast.markov._results import Propagation
from flawcast.markov._schedules import Years
from flawcast.markov._setup import Pod
from flawcast.markov._support import about_memory

if TYPE_CHECKING:
    import pandas as pd

_METHODS = ("chain", "pathwise")


@dataclass(frozen=True, repr=False, eq=False)
class CrossCheck(Result):
    """Both models of one set of runs, and their answers as ``answers[method][schedule]``.

    The methods are ``"chain"`` and ``"pathwise"``. ``intervals`` is laid out likewise, and has no
    schedules unless resamples were asked for.
    """

    chain: Chain
    pathwise: Pathwise
    answers: Mapping[str, Mapping[str, Propagation]]
    intervals: Mapping[str, Mapping[str, Interval]]
    warnings: tuple[FlawcastWarning, ...] = ()

    @property
    def agree(self) -> bool:
        """Whether both methods resolve every schedule, and are within a factor of two on it."""
        resolved = all(
            each.resolved for method in _METHODS for each in self.answers[method].values()
        )
        return resolved and not _disagreements(self.answers)

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for name, first in self.answers["chain"].items():
            row: dict[str, Any] = {"schedule": name, "inspections": first.inspections}
            row |= {method: self.answers[method][name].failed_at_end for method in _METHODS}
            row["ratio"] = row["chain"] / row["pathwise"] if row["pathwise"] else 1.0
            for method in _METHODS:
                answer = self.answers[method][name]
                row[f"{method}_yearly"] = answer.mean_yearly()
                row[f"{method}_yearly_last_10"] = answer.mean_yearly(10)
                if interval := self.intervals[method].get(name):
                    row |= {f"{method}_low": interval.low, f"{method}_high": interval.high}
                if not answer.resolved:
                    row["upper_bound"] = answer.upper_bound
            rows.append(row)
        return rows

    def table(self) -> "pd.DataFrame":
        """A row a schedule: failure by the horizon by each method, their ratio, yearly averages
        and any 95 % intervals. What the runs do not resolve is NaN, with an ``upper_bound``."""
        import pandas as pd

        return pd.DataFrame(self._rows()).set_index("schedule")

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "years": self._first.years,
                "agree": self.agree,
                "schedules": self._rows(),
                "chain": self.chain,
                "warnings": self.warnings,
            }
        )

    @property
    def _first(self) -> Propagation:
        return next(iter(self.answers["chain"].values()))

    def _cell(self, method: str, name: str) -> str:
        answer, interval = self.answers[method][name], self.intervals[method].get(name)
        if not answer.resolved:
            return answer._support.show(answer.failed_at_end, answer.years)
        span = f" ({interval.low:.1e} to {interval.high:.1e})" if interval else ""
        return f"{answer.failed_at_end:.2e}{span}"

    def _lines(self) -> list[str]:
        if self.agree:
            verdict = "The chain and the runs agree within a factor of two"
        elif _disagreements(self.answers):
            verdict = "The chain and the runs disagree: rely on the pathwise answer"
        else:
            verdict = "The runs are too few or too short to resolve every probability of failure"
        rows: list[tuple[str, ...]] = [("inspections", *_METHODS)]
        rows += [(name, *(self._cell(m, name) for m in _METHODS)) for name in self.answers["chain"]]
        first, second = (max(len(row[k]) for row in rows) for k in range(2))
        return [
            verdict,
            f"Probability of failure in {self._first._support.origin.span(self._first.years)}"
            f"{', with 95 % intervals' if self.intervals['chain'] else ''}; "
            f"{self.chain.failures:,} of {self.chain.runs:,} runs fail",
            *(f"  {name:<{first}}  {chain:<{second}}  {runs}" for name, chain, runs in rows),
        ]


def cross_check(
    paths: Any,
    schedules: Mapping[str, Years] | Iterable[Years],
    pod: Pod = None,
    *,
    edges: ArrayLike,
    initiation: float = 0.0,
    years: int | None = None,
    start: str = "sound",
    breaks: ArrayLike | None = None,
    unit: str | None = None,
    resamples: int = 0,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> CrossCheck:
    """Answers a few schedules by both methods, and warns if they differ by over a factor of two.

    ``schedules`` is lists of years, by name if you like. With ``resamples`` each answer gets a
    bootstrap interval. The rest is as for ``Chain.from_paths`` and ``propagate``.
    """
    chain = Chain.from_batches(
        [paths], edges, initiation, breaks=breaks, unit=unit, threads=threads
    )
    pathwise = chain._pathwise_of(_paths.depths(paths))
    years = pathwise._horizon(years)
    named, seed = _named(schedules, years), _checks.seed(seed)
    answers: dict[str, dict[str, Propagation]] = {method: {} for method in _METHODS}
    intervals: dict[str, dict[str, Interval]] = {method: {} for method in _METHODS}
    doubts = list(chain.warnings)
    for done, (name, schedule) in enumerate(named.items(), start=1):
        for method, model in zip(_METHODS, (chain, pathwise), strict=True):
            answer: Result
            answer = answers[method][name] = model.propagate(years, schedule, pod, start=start)
            if resamples:
                answer = intervals[method][name] = model.bootstrap(
                    years,
                    schedule,
                    pod,
                    start=start,
                    resamples=resamples,
                    seed=seed,
                    threads=threads,
                )
            doubts += answer.warnings
        if progress:
            progress(done / len(named))
    doubts += emit(_disagreements(answers))
    return CrossCheck(chain, pathwise, _frozen(answers), _frozen(intervals), distinct(doubts))


def _named(schedules: Any, years: int) -> dict[str, tuple[int, ...]]:
    given = isinstance(schedules, Mapping)
    rows = _schedules.table(list(schedules.values()) if given else schedules, years, None)
    listed = [_schedules.listed(row) for row in rows]
    if not listed:
        raise InputError("schedules is empty; give [[]] for no inspections")
    names = map(str, schedules) if given else (_schedules.describe(each, years) for each in listed)
    return dict(zip(names, listed, strict=True))


def _disagreements(answers: Mapping[str, Mapping[str, Propagation]]) -> list[FlawcastWarning]:
    return about_memory(
        (name, answer.failed_at_end, answers["pathwise"][name].failed_at_end)
        for name, answer in answers["chain"].items()
    )


def _frozen(nested: dict[str, dict[str, Any]]) -> Mapping[str, Mapping[str, Any]]:
    return FrozenDict({key: FrozenDict(inner) for key, inner in nested.items()})
