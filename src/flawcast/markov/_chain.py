"""The Markov chain of crack depth."""

import numbers
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flawcast import _checks
from flawcast._checks import Floats, Progress
from flawcast._core import markov as kernels
from flawcast._errors import InputError
from flawcast._result import Result, plain, read_only
from flawcast._warnings import ModelWarning, emit
from flawcast.markov import _initiation, _matrices, _paths, _schedules
from flawcast.markov._history import History
from flawcast.markov._model import Model
from flawcast.markov._pathwise import Pathwise
from flawcast.markov._resumed import ResumedChain
from flawcast.markov._schedules import Flags
from flawcast.markov._setup import Kernel, Pod, Setup, Start, detection
from flawcast.markov._support import Support, few_failures
from flawcast.markov._tally import Tally

if TYPE_CHECKING:
    import pandas as pd

_WORTH_COPYING = 1 << 18  # depths; a larger copy would cost more than the counting


class Chain(Model):
    """A Markov chain over sound, bands of depth, and failed.

    State 0 is sound, state k holds depths from ``edges[k - 1]`` up to but not including
    ``edges[k]``, and the last state, from the last edge on, is failure. ``from_paths`` counts a
    chain from runs. ``runs``, ``failures`` and ``years`` describe those, and are otherwise None.
    A chain takes misses as independent, and does not tell a leak from a break.

    Args:
        matrix: The yearly transition probabilities, or a stack with a matrix for each period.
        edges: The depths that bound the states. Without them a POD must be a value for each state.
        breaks: The years after which the second and later matrices apply.
        unit: The unit of depth, against which a POD curve's is checked.
    """

    initiation: float
    breaks: tuple[int, ...]
    runs: int | None
    failures: int | None
    _matrices: Floats
    _edges: Floats | None
    _origin: _paths.Origin
    _tally: Tally | None = None
    _kept: _paths.Runs | None = None  # for the pathwise answer

    def __init__(
        self,
        matrix: ArrayLike,
        edges: ArrayLike | None = None,
        *,
        breaks: ArrayLike | None = None,
        unit: str | None = None,
    ) -> None:
        later = _paths.checked_breaks(breaks, _schedules.LONGEST)
        matrices = _matrices.checked(matrix, later.size + 1)
        bounds = None if edges is None else _paths.checked_edges(edges)
        if bounds is not None and bounds.size != matrices.shape[-1] - 1:
            raise InputError(
                f"edges has {bounds.size} values, but {matrices.shape[-1]} states need one fewer"
            )
        vars(self).update(_matrices=matrices, _edges=bounds, _origin=_paths.origin(None, unit))
        vars(self).update(breaks=tuple(later.tolist()), runs=None, failures=None, years=None)
        vars(self).update(initiation=float(matrices[0, 0, 1:].sum()))
        if (dead := _matrices.dead_ends(matrices)).size:
            message = (
                f"the matrix never leads from {_matrices.naming(dead, self.labels)} to failure"
            )
            vars(self)["warnings"] = emit([ModelWarning(message)])

    @classmethod
    def from_paths(
        cls,
        paths: Any,
        edges: ArrayLike,
        initiation: float = 0.0,
        *,
        breaks: ArrayLike | None = None,
        unit: str | None = None,
        threads: int | None = None,
        progress: Progress = None,
        weights: ArrayLike | None = None,
    ) -> "Chain":
        """Counts a chain from runs.

        The chain keeps paths that are few, simulated or read from a file, and its summaries then
        give their pathwise answer too.

        Args:
            paths: A simulation, a file's paths, or depths with one row per run and one column for
                each year from 0.
            edges: The depths that bound the states, in the paths' unit. The last is failure.
            initiation: The probability that a sound weld cracks in a year. The crack enters with
                the depths that the runs start from.
            breaks: The years after which a new period begins, each with a matrix counted from
                those years of the runs.
            unit: The unit of depth, against which a POD curve's is checked.
            threads: How many to use. By default, every core.
            progress: Called now and then with the fraction done.
            weights: For a bare array of paths, the relative probability of each run.

        Returns:
            The chain.

        Examples:
            >>> import flawcast as fc
            >>> fc.markov.Chain.from_paths([[1, 1, 2, 3], [1, 2, 3, 3]], edges=[0, 2, 3]).matrix[1]
            array([0.        , 0.33333333, 0.66666667, 0.        ])
        """
        initiation = _initiation.known(initiation)
        origin, runs = _paths.origin(paths, unit), _paths.runs_of(paths, weights)
        tally = Tally(edges, breaks, runs.depths.shape[1] - 1)
        _paths.check_reachable("the last edge", tally.edges[-1], origin.wall)
        tally.add(runs, threads, progress)
        chain = cls._from_tally(tally, initiation, origin)
        if isinstance(paths, Result):
            vars(chain)["_kept"] = runs
        elif runs.depths.size <= _WORTH_COPYING:
            vars(chain)["_kept"] = replace(runs, depths=runs.depths.copy())
        return chain

    @classmethod
    def from_batches(
        cls,
        batches: Iterable[Any],
        edges: ArrayLike,
        initiation: float = 0.0,
        *,
        breaks: ArrayLike | None = None,
        unit: str | None = None,
        threads: int | None = None,
    ) -> "Chain":
        """As ``from_paths``, for paths that come in batches. Only one is in memory at a time.

        Args:
            batches: Simulations or tables of paths, all with the same years.
            edges: The depths that bound the states, in the paths' unit. The last is failure.
            initiation: The probability that a sound weld cracks in a year.
            breaks: The years after which a new period begins.
            unit: The unit of depth, against which a POD curve's is checked.
            threads: How many to use. By default, every core.

        Returns:
            The chain.
        """
        initiation = _initiation.known(initiation)
        tally = None
        for batch in batches:
            origin, runs = _paths.origin(batch, unit), _paths.runs_of(batch)
            tally = tally or Tally(edges, breaks, runs.depths.shape[1] - 1)
            _paths.check_reachable("the last edge", tally.edges[-1], origin.wall)
            tally.add(runs, threads)
        if tally is None:
            raise InputError("batches is empty, but must give at least one table of paths")
        return cls._from_tally(tally, initiation, origin)

    @classmethod
    def _from_tally(cls, tally: Tally, initiation: float, origin: _paths.Origin) -> "Chain":
        chain, counts = cls.__new__(cls), tally.total()
        failures = tally.failures
        vars(chain).update(
            breaks=tuple(tally.breaks.tolist()),
            initiation=initiation,
            runs=tally.runs,
            failures=failures,
            years=tally.years,
            _matrices=_matrices.from_counts(counts, initiation),
            _edges=tally.edges,
            _origin=origin,
            _tally=tally,
        )
        warnings = few_failures(failures, tally.runs) + _matrices.gaps(counts, chain.labels)
        vars(chain)["warnings"] = origin.warnings + emit(warnings)
        return chain

    @property
    def matrix(self) -> Floats:
        """The degradation matrix, or with ``breaks`` a stack of one for each period."""
        return read_only(self._matrices if self.breaks else self._matrices[0])

    @property
    def counts(self) -> NDArray[Any] | None:
        """The transitions behind ``matrix``. Row 0 counts the states in which runs start. A
        weighted run counts for its weight times the number of runs."""
        if self._tally is None:
            return None
        return self._tally.total() if self.breaks else self._tally.total()[0]

    @property
    def edges(self) -> Floats | None:
        """The depths that bound the states."""
        return None if self._edges is None else read_only(self._edges)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The states' names."""
        return _matrices.labels(self._matrices.shape[-1], self._edges)

    def state(self, depth: float) -> int:
        """The state that holds a crack of this depth, as for ``start=``.

        Args:
            depth: The depth, in the unit of the edges.

        Returns:
            The state's number.
        """
        if self._edges is None:
            raise InputError("a chain without edges has no depths")
        depth = _checks.number("depth", depth, at_least=self._edges[0])
        return int(np.searchsorted(self._edges, depth, side="right"))

    def detection(self, pod: Pod) -> Floats:
        """The POD in each state, taken at its lower edge. It is zero for sound and failed.

        Args:
            pod: A curve from ``fc.pod``, a function of depth, or one value per state.

        Returns:
            The probability of detection in each state.
        """
        states = len(self.labels)
        if not callable(pod):
            found = _checks.array("pod", pod, ndim=None, at_least=0, at_most=1)
            if found.shape not in ((states,), (states - 2,)):
                raise InputError(
                    f"pod must be a curve such as fc.pod.Constant(0.9), or a value for each of the "
                    f"{states - 2} cracked states, but has shape {found.shape}"
                )
            return np.pad(found[1:-1] if found.size == states else found, 1)
        if self._edges is None:
            raise InputError("a chain needs edges to use a POD curve; or give one value per state")
        return np.concatenate([[0], detection(pod, self._edges[:-1], self._origin.unit), [0]])

    def inspection_matrix(self, pod: Pod) -> Floats:
        """The matrix of one inspection, which returns what it finds to sound.

        Args:
            pod: A curve from ``fc.pod``, a function of depth, or one value per state.

        Returns:
            The transition probabilities, with one row per state.
        """
        found = self.detection(pod)
        matrix = np.diag(1 - found)
        matrix[:, 0] += found
        return matrix

    def table(self) -> "pd.DataFrame":
        """The matrix with its states named, and with periods numbered from 0 if there are any."""
        import pandas as pd

        periods = range(len(self._matrices))
        index = pd.MultiIndex.from_product([periods, self.labels], names=["period", "from"])
        frame = pd.DataFrame(np.concatenate(self._matrices), index, self.labels)
        return frame if self.breaks else frame.droplevel("period")

    def _start(self, start: Start, counts: Any) -> Floats:
        states = len(self.labels)
        if isinstance(start, str):
            if _checks.choice("start", start, ("sound", "cracked")) == "sound":
                return np.eye(1, states)[0]
            entry = (self._matrices if counts is None else counts)[0, 0] * (np.arange(states) > 0)
            if not entry.any():
                raise InputError(
                    "start is 'cracked', but the matrix has no new cracks; name a state"
                )
            return entry / entry.sum()
        if isinstance(start, float):
            raise InputError(f"start is {start}, but must be a state; for a depth use chain.state")
        if isinstance(start, numbers.Real):
            number = _checks.integer("start", start, at_most=states - 1)
            return np.eye(1, states, number)[0]
        given = _matrices.distributions("start", start)
        if given.shape != (states,):
            raise InputError(f"start has shape {given.shape}, but there are {states} states")
        return given

    def _kernel(
        self, matrices: Floats, found: Floats, initial: Floats, history: History | None
    ) -> Kernel:
        breaks = np.array(self.breaks, np.int64)
        if history is None:
            return kernels.Chain(matrices, breaks, found, initial)
        return ResumedChain(matrices, breaks, found, initial, history)

    def _new_setup(self, pod: Pod, start: Start, history: History | None) -> Setup:
        tally, states = self._tally, len(self.labels)
        found = np.zeros(states) if pod is None else self.detection(pod)
        initial = self._start(start, tally and tally.total())
        kernel = self._kernel(self._matrices, found, initial, history)

        def answers(samples: Iterable[Floats], schedule: Flags) -> Iterator[float]:
            for counts in samples:
                matrices = _matrices.from_counts(counts, self.initiation)
                own = self._kernel(matrices, found, self._start(start, counts), history)
                yield own.propagate(schedule)[-1, -1]

        def resample(
            random: np.random.Generator, count: int, schedule: Flags, _: int
        ) -> Iterator[float]:
            assert tally is not None
            return answers(tally.resamples(random, count), schedule)

        def replicates(schedule: Flags, _: int) -> Floats:
            """Jackknife pseudo-values, since one replicate alone may miss a state."""
            assert tally is not None
            without = np.fromiter(answers(tally.jackknife(), schedule), float)
            whole: float = kernel.propagate(schedule)[-1, -1]
            return without.size * whole - (without.size - 1) * without

        sampled = isinstance(start, str)
        checkable = self._kept is not None and sampled and (pod is None or callable(pod))
        return Setup(
            kernel,
            self._support(initial, sampled, history, getattr(kernel, "clean", 1.0)),
            has_pod=pod is not None,
            affordable=6 * 10**8 // max(states, 10) ** 2,
            resample=resample,
            pathwise_answer=partial(self._pathwise_answer, pod, start, history)
            if checkable
            else None,
            replicates=replicates if tally and tally.replicated else None,
        )

    def _support(
        self, initial: Floats, sampled: bool, history: History | None, clean: float
    ) -> Support:
        cracked, initiation = float(initial[1:].sum()), float(self._matrices[:, 0, 1:].sum(1).max())
        tally, known = self._tally, _initiation.fixed(initiation, history, clean)
        can_crack = cracked or initiation
        return Support(
            method="chain",
            labels=self.labels,
            origin=self._origin,
            warnings=self.warnings + emit(known.warnings),
            runs=self.runs,
            steps=self.years,
            initiation=known,
            cracked=cracked,
            sampled=sampled or not cracked,
            unresolved=self._why_unresolved(initial, sampled) if tally and can_crack else None,
            history=history,
            largest_weight=tally.largest_count / tally.runs if tally and tally.weighted else None,
        )

    def _why_unresolved(self, initial: Floats, sampled: bool) -> str | None:
        """Why the runs can say nothing of failure from this start, if they cannot."""
        if not self.failures:
            return "no run fails"
        dead = [state for state in _matrices.dead_ends(self._matrices) if initial[state]]
        if dead and not sampled:
            return f"no run goes on from {_matrices.naming(dead, self.labels)} to fail"
        return None

    @cached_property
    def _pathwise(self) -> Pathwise:
        """The other model of the paths that this chain has counted, and so checked."""
        assert self._kept is not None
        assert self._edges is not None
        wall = float(self._edges[-1])
        return Pathwise.__new__(Pathwise)._fill(self._kept, wall, self.initiation, self._origin)

    def _pathwise_answer(
        self, pod: Pod, start: Start, history: History | None, schedule: Flags
    ) -> float | None:
        if not self._pathwise._reaches(schedule.size - 1):
            return None
        setup = self._pathwise._setup(pod, start, history)
        return float(setup.support.masked(setup.compare(schedule[np.newaxis], 1))[0])

    def to_dict(self) -> dict[str, Any]:
        names = "labels edges breaks initiation matrix counts runs failures years warnings"
        return plain(
            {name: getattr(self, name) for name in names.split()} | {"unit": self._origin.unit}
        )

    def _lines(self) -> list[str]:
        source = "given as a matrix"
        if self.years:
            span = self._origin.span(self.years)
            runs = "weighted runs" if self._tally and self._tally.weighted else "runs"
            source = f"from {self.runs:,} {runs}, of which {self.failures:,} fail in {span}"
        periods = f" and {len(self._matrices)} periods" if self.breaks else ""
        return [
            f"Markov chain of {len(self.labels)} states{periods} {source}",
            f"  states: {', '.join(self.labels)}",
            f"  initiation {self.initiation:.3g}",
        ]
