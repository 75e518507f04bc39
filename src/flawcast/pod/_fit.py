"""The result of a POD trial: a curve, its confidence bound, and a50, a90 and a90/95."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._result import Result, plain
from flawcast._warnings import FlawcastWarning
from flawcast.pod import _repeats
from flawcast.pod._curves import Curve, Table, checked
from flawcast.pod._likelihood import Bound

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Trial:
    """The flaws of a trial, and the standardised axis ``x`` on which their sizes are fitted."""

    size: Floats
    hit: NDArray[np.bool_]
    log_size: bool
    unit: str | None
    flaw: NDArray[np.intp]
    """The number of each row's flaw."""
    correlation: float | None = None
    """Between inspections of one flaw, if there are repeats."""

    @property
    def flaws(self) -> int:
        return int(self.flaw.max()) + 1

    @property
    def weights(self) -> Floats:
        return _repeats.weights(self.flaw, self.correlation or 0.0)

    def rows(self, count: int) -> str:
        return f"{count:,} {'flaws' if self.flaws == len(self.size) else 'inspections'}"

    @cached_property
    def axis(self) -> tuple[float, float]:
        """The centre and the spread of the sizes, or of their logs."""
        values = np.log(self.size) if self.log_size else self.size
        return float(values.mean()), float(values.std())

    def x(self, size: Floats) -> Floats:
        return ((np.log(size) if self.log_size else size) - self.axis[0]) / self.axis[1]

    def size_at(self, x: Any) -> Any:
        values = self.axis[0] + self.axis[1] * x
        with np.errstate(over="ignore"):
            return np.exp(values) if self.log_size else np.maximum(values, 0)

    def text(self, size: float) -> str:
        return f"{size:.4g} {self.unit}" if self.unit else f"{size:.4g}"


@dataclass(frozen=True, eq=False)
class Signal:
    """The signals of a trial, held within its floor and saturation."""

    values: Floats
    decision: float
    floor: float | None
    saturation: float | None
    log: bool


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result, Curve):
    """A POD curve fitted to a trial. It serves wherever its ``curve`` does.

    What the trial cannot support is None, and ``warnings`` says why.
    """

    curve: Curve | None
    """The best estimate. Separated data, and detection that falls with size, have none."""
    params: Mapping[str, float]
    """The ``intercept`` and ``slope`` of the curve. For signals: of their line, with its ``sd``."""
    stderr: Mapping[str, float]
    loglik: float | None
    method: str
    """How the bound is found: ``"profile"`` likelihood, or the ``"delta"`` method."""
    sides: int
    """1 for a one-sided 95 % bound, 2 for the upper end of a two-sided 95 % interval."""
    _trial: Trial
    _bound: Bound | None = None
    _signal: Signal | None = None
    _no_curve: str = ""
    warnings: tuple[FlawcastWarning, ...] = ()

    __eq__, __hash__ = object.__eq__, object.__hash__  # a curve's would compare only the unit

    def __post_init__(self) -> None:
        vars(self)["unit"] = self._trial.unit

    def __call__(self, size: ArrayLike) -> Any:
        return checked("pod", self)(size)

    @property
    def a50(self) -> float | None:
        """The size that is found half of the time."""
        return self.size(0.5)

    @property
    def a90(self) -> float | None:
        """The size that is found 90 % of the time."""
        return self.size(0.9)

    @property
    def a90_95(self) -> float | None:
        """The upper confidence bound on ``a90``, if the trial shows that 90 % is reached."""
        return self._a90_95[0]

    def size(self, probability: float) -> float | None:
        """The least size at which the curve reaches this POD. It may lie beyond those tested.

        Args:
            probability: The POD, between 0 and 1.

        Returns:
            A size in the trial's unit, or None if there is no curve.
        """
        probability = _checks.number("probability", probability, above=0, below=1)
        if self._bound is None:
            return None
        intercept, slope = self._bound.likelihood.peak.point[0, :2]
        size = float(self._trial.size_at((self._score(probability) - intercept) / slope))
        return size if math.isfinite(size) else None

    def size_bound(self, probability: float) -> float | None:
        """The upper confidence bound on ``size``.

        Args:
            probability: The POD, between 0 and 1.

        Returns:
            A size in the trial's unit, or None if the trial does not show that POD.
        """
        return self._size_bound(probability)[0]

    @cached_property
    def bound(self) -> Table | None:
        """The lower confidence bound on the POD, as a curve that the models also take.

        It claims no detection below the smallest flaw tested, and no gain beyond the largest.
        """
        if self._bound is None:
            return None
        from scipy.special import expit, ndtr

        trial, (intercept, slope) = self._trial, self._bound.likelihood.peak.point[0, :2]
        ends = np.array([trial.size.min(), trial.size.max()])
        least, most = trial.x(ends)
        even = np.linspace(least, most, 100)
        steep = (np.linspace(-8, 8, 100) - intercept) / slope
        sizes = np.append(trial.size_at(np.append(even[1:-1], steep)), [*ends, self.a90_95 or 0])
        sizes = np.unique(sizes.clip(*ends))
        link = expit if self._bound.likelihood.link == "logit" else ndtr
        found = link(self._bound.score(trial.x(sizes)))
        return Table(sizes.tolist(), found.tolist(), unit=trial.unit)

    def table(self) -> "pd.DataFrame":
        """The curve and its lower bound across the sizes tested. It is empty without a curve."""
        import pandas as pd

        rows = np.empty((3, 0))
        if self.curve is not None and (bound := self.bound) is not None:
            rows = np.array([bound.sizes, self.curve(bound.sizes), bound.probabilities])
        return pd.DataFrame(rows.T, columns=["size", "pod", "lower"]).set_index("size")

    def to_dict(self) -> dict[str, Any]:
        names = ("a50", "a90", "a90_95", "unit", "curve", "params", "stderr", "loglik", "warnings")
        found = {name: getattr(self, name) for name in names}
        found["bound"] = {"method": self.method, "sides": self.sides, "meaning": self._meaning}
        found |= {"flaws": self._trial.flaws, "hits": self._trial.hit.sum()}
        found |= {"inspections": len(self._trial.size), "correlation": self._trial.correlation}
        return plain(found | {"table": self.table()})

    @property
    def _found(self) -> str:
        hits, rows, flaws = self._trial.hit.sum(), len(self._trial.size), self._trial.flaws
        if flaws == rows:
            return f"{hits:,} of {flaws:,} flaws found"
        return f"{hits:,} hits in {rows:,} inspections of {flaws:,} flaws"

    @property
    def _meaning(self) -> str:
        method = "profile likelihood" if self.method == "profile" else "the delta method"
        if self.sides == 1:
            return f"a nominal one-sided 95 % bound, by {method}"
        return f"the upper end of a nominal two-sided 95 % interval, by {method}"

    @cached_property
    def _a90_95(self) -> tuple[float | None, str]:
        return self._size_bound(0.9)

    def _score(self, probability: float) -> float:
        from scipy.special import logit, ndtri

        assert self._bound is not None
        return float((logit if self._bound.likelihood.link == "logit" else ndtri)(probability))

    def _size_bound(self, probability: float) -> tuple[float | None, str]:
        """The bound, or None and the reason."""
        estimate, trial = self.size(probability), self._trial
        if self._bound is None:
            return None, self._no_curve
        largest, level = trial.size.max(), f"{100 * probability:g} %"
        never = f"the data never reach {level} detection"
        if estimate is None or estimate > largest:
            return None, f"{never} up to the largest flaw, {trial.text(largest)}"
        x = self._bound.size(self._score(probability))
        if math.isinf(x):
            return None, "the data do not show that detection rises with size"
        bound = float(trial.size_at(x))
        for size in (estimate, bound):
            found, weights = (each[trial.size >= size] for each in (trial.hit, trial.weights))
            if weights @ found < probability * weights.sum() - 1e-9:
                count = f"{found.sum()} of the {trial.rows(len(found))}"
                return None, f"{never}: only {count} from {trial.text(size)} up were found"
        if bound > largest:
            return None, f"{never} with confidence up to the largest flaw, {trial.text(largest)}"
        if bound < trial.size.min():
            smallest = trial.text(trial.size.min())
            return None, f"the bound would lie below the smallest flaw tested, {smallest}"
        return bound, ""

    def _lines(self) -> list[str]:
        trial, bound = self._trial, self.a90_95
        least, most = trial.size.min(), trial.size.max()
        lines = [
            "This trial gives no a90/95." if bound is None else f"a90/95 is {trial.text(bound)}.",
            f"  {self._found}, sizes {least:.4g} to {trial.text(most)}",
        ]
        if trial.correlation is not None:
            lines.append(
                f"  Inspections of one flaw are correlated ({trial.correlation:.2f}), so they "
                f"count as {trial.weights.sum():,.0f} independent ones"
            )
        for name, size in (("a50", self.a50), ("a90", self.a90)):
            if size is not None:
                note = "" if least <= size <= most else " (extrapolated)"
                lines.append(f"  {name}     {trial.text(size)}{note}")
        if bound is not None:
            lines.append(f"  a90/95  {trial.text(bound)}: {self._meaning}")
        return lines if self.curve is None else [*lines, f"  {self._formula()}"]

    def _formula(self) -> str:
        assert self._bound is not None
        size = "ln(size)" if self._trial.log_size else "size"
        line = f"{self.params['intercept']:.5g} + {self.params['slope']:.5g} {size}"
        if self._signal is None:
            return f"{self._bound.likelihood.link}(POD) = {line}"
        signal = "ln(signal)" if self._signal.log else "signal"
        scatter = f"sd {self.params['sd']:.4g}"
        return f"{signal} = {line}, {scatter}; found above {self._signal.decision:g}"
