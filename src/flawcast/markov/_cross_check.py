"""The chain and the pathwise answer side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Progress
from flawcast._errors import InputError
from flawcast._result import FrozenDict, Result, plain
from flawcast._warnings import FlawcastWarning, distinct, emit
from flawcast.markov import _history, _paths, _schedules
from flawcast.markov._bootstrap import Interval
from flawcast.markov._chain import Chain
from flawcast.markov._history import History
from flawcast.markov._initiation import Initiation
from flawcast.markov._pathwise import Pathwise
from flawcast.markov._results import Propagation
from flawcast.markov._schedules import Years
from flawcast.markov._setup import Pod
from flawcast.markov._support import disagreement_warnings
from flawcast.markov._tally import Tally

if TYPE_CHECKING:
    import pandas as pd

_METHODS = ("chain", "pathwise")


@dataclass(frozen=True, repr=False, eq=False)
class CrossCheck(Result):
    """Both models of one set of runs, and their answers.

    Args:
        chain: The Markov chain.
        pathwise: The pathwise model.
        answers: The answers by method, ``"chain"`` or ``"pathwise"``, and then by schedule.
        intervals: Their intervals, likewise. There are none unless resamples were asked for.
        warnings: What the summary warns of.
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
                if answer.break_at_end is not None:
                    row |= {"leak": answer.leak_at_end, "break": answer.break_at_end}
                if not answer.resolved:
                    row["upper_bound"] = answer.upper_bound
            rows.append(row)
        return rows

    def table(self) -> "pd.DataFrame":
        """One row per schedule: failure by the horizon by each method, their ratio, yearly averages
        and any 95 % intervals. What the runs do not resolve is NaN, with an ``upper_bound``."""
        import pandas as pd

        return pd.DataFrame(self._rows()).set_index("schedule")

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "years": self._first.years,
                "agree": self.agree,
                "miss_correlation": self.pathwise.miss_correlation,
                "history": next(iter(self.answers["pathwise"].values())).history,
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
        digits = 2 if answer._support.largest_weight else 1
        span = f" ({interval.low:.{digits}e} to {interval.high:.{digits}e})" if interval else ""
        return f"{answer.failed_at_end:.2e}{span}"

    def _lines(self) -> list[str]:
        if self.pathwise.miss_correlation:
            verdict = "The chain takes misses as independent: rely on the pathwise answer"
        elif self.agree:
            verdict = "The chain and the runs agree within a factor of two"
        elif _disagreements(self.answers):
            verdict = "The chain and the runs disagree: rely on the pathwise answer"
        else:
            verdict = "The runs are too few or too short to resolve every probability of failure"
        rows: list[tuple[str, ...]] = [("inspections", *_METHODS)]
        rows += [(name, *(self._cell(m, name) for m in _METHODS)) for name in self.answers["chain"]]
        first, second = (max(len(row[k]) for row in rows) for k in range(2))
        support = next(iter(self.answers["pathwise"].values()))._support
        weighted = "weighted " if support.largest_weight else ""
        return [
            verdict,
            f"Probability of failure in {support.period(self._first.years)}"
            f"{', with 95 % intervals' if self.intervals['chain'] else ''}; "
            f"{self.chain.failures:,} of {self.chain.runs:,} {weighted}runs fail",
            *(f"  {name:<{first}}  {chain:<{second}}  {runs}" for name, chain, runs in rows),
            *(
                f"  {name:<{first}}  {answer._kinds(answer._broken[-1])}"
                for name, answer in self.answers["pathwise"].items()
                if answer._broken is not None and answer.resolved
            ),
            *support.conditions(),
        ]


def cross_check(
    paths: Any,
    schedules: Mapping[str, Years] | Iterable[Years],
    pod: Pod = None,
    *,
    edges: ArrayLike,
    initiation: Initiation = 0.0,
    years: int | None = None,
    start: str = "sound",
    breaks: ArrayLike | None = None,
    unit: str | None = None,
    resamples: int = 0,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
    miss_correlation: float = 0.0,
    clean_until: int | None = None,
    history: History | None = None,
) -> CrossCheck:
    """Answers a few schedules by both methods, and warns if they differ by over a factor of two.

    Args:
        paths: A simulation, a file's paths, or depths with one row per run and one column for each
            year from 0.
        schedules: Lists of years, by name if you like.
        pod: The probability of detection against depth.
        edges: The depths that bound the chain's states, in the paths' unit. The last is failure.
        initiation: The probability that a sound weld cracks in a year. For a distribution, the
            chain takes its mean given any record.
        years: The horizon, counted from new. By default it is the length of the paths.
        start: ``"sound"``, or ``"cracked"`` for a new crack in year 0.
        breaks: The years after which the chain has a new matrix.
        unit: The unit of depth, against which a POD curve's is checked.
        resamples: The number of bootstrap samples for each answer's interval, or 0 for none.
        seed: Fixes the resamples.
        threads: How many to use. By default, every core.
        progress: Called now and then with the fraction done.
        miss_correlation: How alike one crack's misses are, in the pathwise model. The chain cannot
            follow that, so it is then expected to be lower, and no warning says so.
        clean_until: Nothing was found and nothing failed up to this year.
        history: In place of that, the whole record so far.

    Returns:
        Both models and their answers.
    """
    origin, runs = _paths.origin(paths, unit), _paths.runs_of(paths)
    tally = Tally(edges, breaks, runs.depths.shape[1] - 1)
    _paths.check_reachable("the last edge", tally.edges[-1], origin.wall)
    tally.add(runs, threads)
    wall = float(tally.edges[-1])
    pathwise = Pathwise.__new__(Pathwise)._fill(runs, wall, initiation, origin, miss_correlation)
    years, seed = pathwise._horizon(years), _checks.seed(seed)
    named, history = _named(schedules, years, clean_until, history)
    mean = pathwise._setup(pod, start, history).support.initiation.mean
    chain = Chain._from_tally(tally, mean, origin)
    # The chain has the finds in its mean initiation already.
    histories = {"pathwise": history, "chain": history and replace(history, found=())}
    answers: dict[str, dict[str, Propagation]] = {method: {} for method in _METHODS}
    intervals: dict[str, dict[str, Interval]] = {method: {} for method in _METHODS}
    warnings = list(chain.warnings)
    for done, (name, schedule) in enumerate(named.items(), start=1):
        for method, model in zip(_METHODS, (chain, pathwise), strict=True):
            asked: dict[str, Any] = {"start": start, "history": histories[method]}
            if resamples:
                interval = intervals[method][name] = model.bootstrap(
                    years, schedule, pod, resamples=resamples, seed=seed, threads=threads, **asked
                )
                answers[method][name] = interval.estimate
            else:
                answers[method][name] = model.propagate(years, schedule, pod, **asked)
            warnings += (intervals if resamples else answers)[method][name].warnings
        if progress:
            progress(done / len(named))
    if not pathwise.miss_correlation:
        warnings += emit(_disagreements(answers))
    return CrossCheck(chain, pathwise, _frozen(answers), _frozen(intervals), distinct(warnings))


def _named(
    schedules: Any, years: int, clean_until: int | None, history: History | None
) -> tuple[dict[str, tuple[int, ...]], History | None]:
    given = isinstance(schedules, Mapping)
    rows = _schedules.table(list(schedules.values()) if given else schedules, years, None)
    history = _history.checked(history, clean_until, years, rows)
    listed = [_schedules.listed(row) for row in rows]
    if not listed:
        raise InputError("schedules is empty; give [[]] for no inspections")
    names = map(str, schedules) if given else (_schedules.describe(each, years) for each in listed)
    return dict(zip(names, listed, strict=True)), history


def _disagreements(answers: Mapping[str, Mapping[str, Propagation]]) -> list[FlawcastWarning]:
    return disagreement_warnings(
        (name, answer.failed_at_end, answers["pathwise"][name].failed_at_end)
        for name, answer in answers["chain"].items()
    )


def _frozen(nested: dict[str, dict[str, Any]]) -> Mapping[str, Mapping[str, Any]]:
    return FrozenDict({key: FrozenDict(inner) for key, inner in nested.items()})
