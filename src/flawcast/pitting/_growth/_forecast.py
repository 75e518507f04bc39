"""What several outages say of a unit's next run."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks, _format
from flawcast._checks import Floats
from flawcast._distribution import Distribution
from flawcast._errors import InputError
from flawcast._result import FrozenDict, Result, plain, read_only
from flawcast._warnings import FlawcastWarning, RangeWarning, emit
from flawcast.pitting._convergence import worst_convergence
from flawcast.pitting._growth import _sensitivity
from flawcast.pitting._growth._burst import Pipe
from flawcast.pitting._growth._history import History
from flawcast.pitting._growth._holdout import Holdout, hold_out
from flawcast.pitting._growth._matching import Matches
from flawcast.pitting._growth._parameters import NAMES
from flawcast.pitting._growth._repairs import Repairs, fewest_repairs
from flawcast.pitting._growth._risk import SOURCES, Limits, Risk, limits_of
from flawcast.pitting._growth.wording import chance, depth, years
from flawcast.pod import Curve

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_RUN = 2.0  # in past cycles, beyond which a run is an extrapolation
_OVER_TIME = {"rate", "initiation_rate"}  # which one outage cannot tell


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """The result of ``forecast``. Answers are for this unit, ``run`` years after its last outage.

    A ``source`` narrows an answer to the ``"listed"`` pits that are in service, to the ``"missed"``
    ones that no outage has listed, or to the ``"new"`` ones that start during the run. A ``limit``
    is a depth as a fraction of the wall, or a ``Pipe``, which gives each pit its critical depth.

    Args:
        matches: How pits were matched by position, or None if they had identifiers.
    """

    matches: Matches | None
    _risk: Risk
    _bias: Mapping[str, Mapping[str, float]]
    _warnings: tuple[FlawcastWarning, ...]

    @property
    def outages(self) -> Mapping[str, float]:
        """Each outage's time in years, by its name."""
        return FrozenDict(zip(self._history.outages, self._history.times.tolist(), strict=True))

    @property
    def draws(self) -> Mapping[str, Floats]:
        """Each parameter's draws, shaped (chains, draws). The manual defines the parameters."""
        each = np.moveaxis(self._risk.fit.draws, 2, 0)
        return FrozenDict(zip(NAMES, map(read_only, each), strict=True))

    @property
    def seed(self) -> int:
        """The seed that repeats these draws."""
        return self._risk.fit.settings.seed

    @property
    def rate_factor(self) -> float:
        """The factor on the rate of growth in the coming run."""
        return self._risk.rate_factor

    def max_depth(self, run: float, *, source: str | None = None) -> Distribution:
        """The true depth of the deepest pit in service at the end of a run.

        Args:
            run: Years after the last outage.
            source: ``"listed"``, ``"missed"`` or ``"new"``. By default all pits count.

        Returns:
            A distribution of fractions of the wall. Zero is no pit, and above 1 is a leak.
        """
        return self._risk.max_depth(self._run(run), _source(source))

    def count(
        self, above: float | Pipe = 0.0, *, run: float, source: str | None = None
    ) -> Distribution:
        """The number of pits in service, listed or not, that are beyond a depth after a run.

        Args:
            above: The true depth as a fraction of the wall, or a pipe for its critical depths.
            run: Years after the last outage.
            source: ``"listed"``, ``"missed"`` or ``"new"``. By default all pits count.

        Returns:
            A distribution of whole numbers.
        """
        limits = limits_of(above, self._history, "above")
        found = self._risk.beyond(self._run(run), limits, each=True)
        return self._risk.count(found, _source(source))

    def probability(self, limit: float | Pipe, run: float, *, source: str | None = None) -> float:
        """The probability that any pit passes a limit during a run.

        Args:
            limit: A depth as a fraction of the wall, or a pipe for a burst.
            run: Years after the last outage.
            source: ``"listed"``, ``"missed"`` or ``"new"``. By default all pits count.

        Returns:
            The posterior predictive probability.
        """
        found = self._risk.beyond(self._run(run), self._limits(limit))
        return float(found.probability(_source(source))[0])

    def leak_probability(self, run: float, *, source: str | None = None) -> float:
        """The probability that any pit grows through the wall during a run.

        Args:
            run: Years after the last outage.
            source: ``"listed"``, ``"missed"`` or ``"new"``. By default all pits count.

        Returns:
            The posterior predictive probability. It rests on the lognormal tail of growth.
        """
        return self.probability(1.0, run, source=source)

    def risk(self, runs: ArrayLike, limit: float | Pipe = 1.0) -> "pd.DataFrame":
        """The probability of passing a limit against the length of the run.

        Args:
            runs: Years after the last outage.
            limit: A depth as a fraction of the wall, or a pipe for a burst. By default a leak.

        Returns:
            One row per run: the ``probability`` from all pits, and that from the ``listed``,
            ``missed`` and ``new`` ones alone.
        """
        import pandas as pd

        spans = _checks.array("runs", np.atleast_1d(runs), at_least=0, at_most=1000)
        if not spans.size:
            raise InputError("runs is empty")
        found = self._risk.beyond(spans, self._limits(limit))
        columns = {"probability": found.probability()} | {x: found.probability(x) for x in SOURCES}
        return pd.DataFrame(columns, index=pd.Index(spans, name="run"))

    def run_length(self, limit: float | Pipe = 1.0, probability: float = 0.05) -> float:
        """The longest run in which no pit passes a limit, but for a given probability.

        Args:
            limit: A depth as a fraction of the wall, or a pipe for a burst. By default a leak.
            probability: The highest acceptable probability that some pit passes it.

        Returns:
            Years after the last outage. It is zero if the risk is too high already, or if a pit in
            service was read at its limit, and infinite if the risk never gets there.
        """
        longest = self._run_length(self._risk, self._limits(limit), _allowed(probability))
        emit(self._extrapolation(longest))
        return longest

    def repairs(self, run: float, limit: float | Pipe = 1.0, probability: float = 0.05) -> Repairs:
        """The fewest further repairs that make a run acceptable, or that none can.

        Args:
            run: Years after the last outage.
            limit: A depth as a fraction of the wall, or a pipe for a burst. By default a leak.
            probability: The highest acceptable probability that some pit passes it.

        Returns:
            The pits in order of urgency, with the risk before and after. A pit that was read at
            or past its limit is always among them.
        """
        run, limits = self._run(run), self._limits(limit)
        found = fewest_repairs(self._risk, run, limit, limits, _allowed(probability))
        return replace(found, warnings=(*self._warnings, *self._extrapolation(run)))

    def assuming(
        self, *, repaired: Iterable[Any] = (), rate_factor: float | None = None
    ) -> "Forecast":
        """The same forecast after further repairs, or with faster growth. Nothing is fitted again.

        Args:
            repaired: Pits that are taken out of service now, such as the result of ``repairs``.
            rate_factor: Multiplies the growth of old and new pits in the coming run.

        Returns:
            A new forecast.
        """
        history = self._history
        place = {str(pit): row for row, pit in enumerate(history.pit.tolist())}
        names = [repaired] if isinstance(repaired, str) else list(map(str, repaired))
        if unknown := [name for name in names if name not in place]:
            hint = _checks.suggestion(unknown[0], place)
            raise InputError(f"repaired names {unknown[0]!r}, which is not a listed pit{hint}")
        gone = np.isin(history.unit, history.unit[[place[name] for name in names]])
        factor = self.rate_factor if rate_factor is None else checked_factor(rate_factor)
        return replace(self, _risk=Risk(self._risk.fit, self._risk.in_service & ~gone, factor))

    def listed(self, run: float, limit: float | Pipe = 1.0) -> "pd.DataFrame":
        """Every pit that was ever listed, the likeliest to pass its limit first.

        Args:
            run: Years after the last outage.
            limit: A depth as a fraction of the wall, or a pipe for a burst. By default a leak.

        Returns:
            One row per ``pit``: its ``tube`` if known, its latest ``reading`` and the ``outage``
            of that, whether it is ``in_service``, its ``limit``, and its ``chance`` of passing it.
        """
        import pandas as pd

        history, limits = self._history, self._limits(limit)
        found = self._risk.beyond(self._run(run), limits, each=True)
        chances = np.zeros(history.pit.size)
        chances[self._risk.in_service] = found.chances.mean(axis=0)[found.group]
        columns = {
            "pit": history.pit,
            **({} if history.tube is None else {"tube": history.tube}),
            "reading": history.latest,
            "outage": np.array(history.outages)[history.last_read],
            "in_service": self._risk.in_service,
            "limit": limits.of_pits(),
            "chance": chances,
        }
        return pd.DataFrame(columns).iloc[np.argsort(-chances, kind="stable")].set_index("pit")

    def holdout(self) -> Holdout:
        """Forecasts the last outage's readings from the outages before it.

        Returns:
            The forecast beside what was read.

        Raises:
            InputError: With fewer than three outages, or two where growth and initiation are given.
        """
        if self._holdout is None:
            raise InputError("holding out the last outage needs at least three outages")
        return self._holdout

    def pod_sensitivity(
        self,
        run: float,
        limit: float | Pipe = 1.0,
        probability: float = 0.05,
        *,
        curves: Mapping[str, Curve | Mapping[Any, Curve]] | None = None,
    ) -> "pd.DataFrame":
        """Fits again under other POD curves, which change what a first listing says of growth.

        Args:
            run: Years after the last outage.
            limit: A depth as a fraction of the wall, or a pipe for a burst. By default a leak.
            probability: The highest acceptable probability, for the longest run.
            curves: Other curves by name, each one curve or one for each outage. By default a
                ``"better"`` and a ``"worse"`` one, which move the stated curve by a factor of 1.15
                in depth and of 1.5 in odds.

        Returns:
            One row per curve, after the ``"stated"`` one: the median growth ``rate``,
            ``max_depth_95``, the ``probability`` of passing the limit, and the ``run_length``.
        """
        import pandas as pd

        run, limits, allowed = self._run(run), self._limits(limit), _allowed(probability)
        if curves is not None and (not isinstance(curves, Mapping) or "stated" in curves):
            raise InputError("curves must map names, other than 'stated', to POD curves")
        others: dict[str, Any] = dict(curves or {})
        for name, direction in () if others else (("better", 1), ("worse", -1)):
            others[name] = _sensitivity.shifted_curves(self._risk, direction)
        risks = {name: _sensitivity.under_pod(self._risk, each) for name, each in others.items()}
        emit(x for name, risk in risks.items() for x in risk.fit.unconverged(f" for {name!r}"))
        rows = {
            name: {
                "rate": np.median(risk.fit.draws[..., NAMES.index("rate")]),
                "max_depth_95": risk.max_depth(run).ppf(0.95),
                "probability": risk.beyond(run, limits).probability()[0],
                "run_length": self._run_length(risk, limits, allowed),
            }
            for name, risk in ({"stated": self._risk} | risks).items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("pod")

    def bias(self) -> "pd.DataFrame":
        """Looks for a sizing bias between outages, in the pits that were read again.

        Returns:
            One row per outage after the first: the readings ``matched`` to a known pit, their mean
            ``change`` since the outage before, their mean ``shift`` from what growth and selection
            predict, and its ``standard_error``. Depths are fractions of the wall.
        """
        import pandas as pd

        return pd.DataFrame.from_dict(self._bias, orient="index").rename_axis("outage")

    def table(self) -> "pd.DataFrame":
        """The parameters of the model.

        Returns:
            One row per parameter: its median as ``estimate``, and its 95 % credible interval.
        """
        import pandas as pd

        return pd.DataFrame.from_dict(self._estimates(), orient="index").rename_axis("parameter")

    def diagnostics(self) -> "pd.DataFrame":
        """The convergence of the chains.

        Returns:
            Each learnt parameter's rank-normalised R-hat, and bulk and tail effective sample size.
        """
        import pandas as pd

        frame = pd.DataFrame.from_dict(self._risk.fit.convergence, orient="index")
        return frame.rename_axis("parameter")

    @cached_property
    def warnings(self) -> tuple[FlawcastWarning, ...]:  # type: ignore[override]
        """Every warning. Asking for them, as a summary does, also holds out the last outage."""
        return self._warnings + emit(self._holdout.warnings if self._holdout else ())

    def to_dict(self) -> dict[str, Any]:
        fit, settings = self._risk.fit, self._risk.fit.settings
        return plain(
            {
                "outages": self.outages,
                "listed": self._history.pit.size,
                "in_service": self._risk.in_service.sum(),
                "rate_factor": self.rate_factor,
                "run": self._usual_run,
                **self._answers["all"],
                "sources": {source: self._answers[source] for source in SOURCES},
                "parameters": self._estimates(),
                "stated": [name for name in NAMES if name not in self._learnt],
                "inspections": dict(zip(self.outages, fit.record.inspections, strict=True)),
                "revisit": settings.revisit,
                "matches": self.matches,
                "bias": self._bias,
                "holdout": self._holdout,
                "sampling": {
                    **{name: getattr(settings, name) for name in ("chains", "draws", "seed")},
                    "acceptance": fit.acceptance,
                    "step": fit.record.step,
                },
                "diagnostics": fit.convergence,
                "warnings": self.warnings,
            }
        )

    def _lines(self) -> list[str]:
        whole, history = self._answers["all"], self._history
        bound = whole["max_depth_95"]
        deepest = (
            f"the deepest pit is within {depth(bound)} of the wall with 95 % probability"
            if bound < 1
            else "the 95 % bound on the deepest pit is through the wall"
        )
        through = history.pit[self._risk.in_service & (history.latest >= 1)]
        first = f"In service and read as through the wall: {_format.listing(through)}. "
        faster = f" at {self.rate_factor:g} times the rate" if self.rate_factor != 1 else ""
        return [
            f"{first if through.size else ''}{'Doubtful' if self.warnings else 'Valid'}: after "
            f"{years(self._usual_run)} more{faster}, {deepest}, and the probability of a leak is "
            f"{chance(whole['leak_probability'])}.",
            f"{'':<14}{'deepest, median':>18}{'95 % bound':>18}{'leak':>10}",
            *(
                f"{source.capitalize() + ' pits':<14}{depth(row['max_depth_median']):>18}"
                f"{depth(row['max_depth_95']):>18}{chance(row['leak_probability']):>10}"
                for source, row in self._answers.items()
            ),
            *self._background(),
        ]

    def _growth_line(self) -> str:
        rate = {name: _format.percent(value) for name, value in self._estimates()["rate"].items()}
        spread = f"95 % interval {rate['lower']} to {rate['upper']}"
        return (
            f"{_format.counted(self._history.pit.size, 'pit')} listed in "
            f"{_format.counted(len(self.outages), 'outage')}, {self._risk.in_service.sum():,} "
            f"still in service. A pit at 20 % grows {rate['estimate']} of the wall a year "
            f"({spread if 'rate' in self._learnt else 'as stated'})."
        )

    def _background(self) -> Iterator[str]:
        fit, settings = self._risk.fit, self._risk.fit.settings
        yield self._growth_line()
        for part in (self.matches, self._holdout):
            yield from part._lines() if part else ()
        if fit.convergence:
            r_hat, ess = worst_convergence(fit.convergence)
            yield (
                f"{settings.chains} x {settings.draws:,} draws, seed {self.seed}; "
                f"R-hat {r_hat:.3f}, effective sample size {ess:,.0f}."
            )

    @property
    def _history(self) -> History:
        return self._risk.fit.record.history

    @property
    def _learnt(self) -> set[str]:
        return {NAMES[p] for p in np.flatnonzero(np.isnan(self._risk.fit.settings.fixed))}

    @property
    def _usual_run(self) -> float:
        """As long as the last cycle, or a year."""
        return float(np.append(1.0, np.diff(self._history.times))[-1])

    @cached_property
    def _answers(self) -> dict[str, dict[str, float]]:
        answers = {}
        leaks = self._risk.beyond(self._usual_run, self._limits(1.0))
        for source in (None, *SOURCES):
            median, bound = self.max_depth(self._usual_run, source=source).ppf([0.5, 0.95])
            answers[source or "all"] = {
                "max_depth_median": median,
                "max_depth_95": bound,
                "leak_probability": leaks.probability(source)[0],
            }
        return answers

    @cached_property
    def _holdout(self) -> Holdout | None:
        needed = 3 if self._learnt & _OVER_TIME else 2
        return hold_out(self._risk.fit) if len(self._history.outages) >= needed else None

    def _estimates(self) -> dict[str, dict[str, float]]:
        every = self._risk.fit.draws.reshape(-1, len(NAMES))
        marks = np.quantile(every, [0.5, 0.025, 0.975], axis=0).T.tolist()
        names = ("estimate", "lower", "upper")
        return {x: dict(zip(names, row, strict=True)) for x, row in zip(NAMES, marks, strict=True)}

    def _limits(self, limit: Any) -> Limits:
        return limits_of(limit, self._history)

    def _run_length(self, risk: Risk, limits: Limits, allowed: float) -> float:
        measured = risk.in_service & (self._history.latest >= limits.of_pits() - 1e-9)
        return 0.0 if measured.any() else risk.run_length(limits, allowed)

    def _run(self, run: float) -> float:
        run = _checks.number("run", run, at_least=0, at_most=1000)
        emit(self._extrapolation(run))
        return run

    def _extrapolation(self, run: float) -> Iterator[FlawcastWarning]:
        cycles = np.diff(self._history.times)
        if self._learnt & _OVER_TIME and run > _LONGEST_RUN * cycles.max():
            yield RangeWarning(
                f"the run is more than twice the longest past cycle of {years(cycles.max())}, so "
                "the forecast is an extrapolation"
            )


def checked_factor(rate_factor: float) -> float:
    return _checks.number("rate_factor", rate_factor, above=0, at_most=100)


def _source(source: str | None) -> str | None:
    return None if source is None else _checks.choice("source", source, SOURCES)


def _allowed(probability: float) -> float:
    return _checks.number("probability", probability, at_least=1e-10, below=1)
