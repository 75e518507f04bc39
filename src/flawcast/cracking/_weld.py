"""A weld, its loads and its growth laws. An input may be a number or a SciPy distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

import numpy as np

from flawcast import _checks, _scipy
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import plain
from flawcast.markov import check_sorted

Random: TypeAlias = float | _scipy.DistributionLike
"""A number, or a SciPy distribution from which each run draws once."""

_MOST_TERMS, _MOST_POINTS = 12, 200


def is_random(value: object) -> bool:
    """Whether a checked input is a distribution."""
    return hasattr(value, "rvs")


def within_pipe_range(radius_over_wall: float) -> bool:
    """Whether the pipe solution is verified for this Ri / t, give or take rounding."""
    return 2 / 1.001 < radius_over_wall < 80 / 0.999


class _Inputs:
    def _fixed(self, name: str, **bounds: float) -> None:
        vars(self)[name] = _checks.number(name, getattr(self, name), **bounds)

    def _random(self, name: str, **bounds: float) -> None:
        value = vars(self)[name] = _scipy.frozen(getattr(self, name))
        if not is_random(value):
            self._fixed(name, **bounds)
            return
        if callable(value) or not hasattr(value, "ppf") or np.shape(least := value.ppf(0)):
            raise InputError(
                f"{name} must be a number or one frozen distribution, such as stats.expon(scale=2)"
            )
        if math.isnan(least):
            raise InputError(f"{name} is a distribution whose parameters are not valid")
        if hasattr(value, "pmf"):
            least += 1  # SciPy gives the whole number below a discrete distribution's least
        if bounds and least < 0:
            raise InputError(
                f"{name} is a distribution that can be negative; use one that cannot, such as "
                "stats.lognorm or stats.truncnorm"
            )

    def _values(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def to_dict(self) -> dict[str, Any]:
        """The inputs as plain data.

        Returns:
            Each input by name, with a distribution as the call that makes it.
        """
        values = {item.name: getattr(self, item.name) for item in fields(self)}  # type: ignore[arg-type]
        return plain({k: _scipy.describe(v) if is_random(v) else v for k, v in values.items()})

    def __repr__(self) -> str:
        shown = (
            f"{name}={getattr(self, name) if isinstance(value, dict) else value}"
            for name, value in self.to_dict().items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, kw_only=True, repr=False)
class StressCorrosion(_Inputs):
    """Stress corrosion cracking at ``constant x K^exponent`` under the steady loads.

    Args:
        constant_mm_per_year: The rate in mm a year at a K of 1 MPa sqrt(m). It may be random.
        exponent: The power of K.
        threshold_mpa_sqrt_m: There is no growth at or below this K.
    """

    constant_mm_per_year: Random
    exponent: float
    threshold_mpa_sqrt_m: float = 0.0

    def __post_init__(self) -> None:
        self._random("constant_mm_per_year", at_least=0)
        self._fixed("exponent", above=0, at_most=100)
        self._fixed("threshold_mpa_sqrt_m", at_least=0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Fatigue(_Inputs):
    """Fatigue by Paris's law, at ``constant x dK^exponent`` a cycle. Mean stress has no effect.

    All but the exponent and the threshold may be random.

    Args:
        constant_mm_per_cycle: The growth in mm a cycle at a range dK of 1 MPa sqrt(m).
        exponent: The power of dK.
        cycles_per_year: The number of load cycles in a year.
        membrane_range_mpa: The range of all the stress that is taken as uniform across the wall:
            axial stress, global bending, and pressure on the crack's faces.
        bending_range_mpa: The range at the bore of a stress that is linear through the wall, as
            from a thermal cycle. It is in phase with the membrane range.
        threshold_mpa_sqrt_m: There is no growth at or below this dK.
    """

    constant_mm_per_cycle: Random
    exponent: float
    cycles_per_year: Random
    membrane_range_mpa: Random = 0.0
    bending_range_mpa: Random = 0.0
    threshold_mpa_sqrt_m: float = 0.0

    def __post_init__(self) -> None:
        for name in _FATIGUE_INPUTS:
            self._random(name, at_least=0)
        self._fixed("exponent", above=0, at_most=100)
        self._fixed("threshold_mpa_sqrt_m", at_least=0)
        if self.membrane_range_mpa == 0 and self.bending_range_mpa == 0:
            raise InputError("fatigue needs a membrane_range_mpa or a bending_range_mpa above 0")


_FATIGUE_INPUTS = (
    "cycles_per_year",
    "constant_mm_per_cycle",
    "membrane_range_mpa",
    "bending_range_mpa",
)


@dataclass(frozen=True, kw_only=True, repr=False)
class ResidualStress(_Inputs):
    """An axial residual stress through the wall of a pipe: a polynomial, or a table of points.

    A position is the distance from the bore as a fraction of the wall. Tension is positive.

    Args:
        polynomial_mpa: The coefficients of the powers of the position, from the constant term up.
        points_mpa: In place of those, pairs of a position and the stress there, from position 0 to
            position 1. The stress is linear between them.
        scale: What the whole profile is multiplied by. It may be random.

    Examples:
        >>> import flawcast as fc
        >>> quartic = fc.cracking.ResidualStress(polynomial_mpa=[200, -1382, 1737, -96, -406])
        >>> table = fc.cracking.ResidualStress(points_mpa=[(0, 200), (0.4, -110), (1, 60)])
    """

    polynomial_mpa: Sequence[float] | None = None
    points_mpa: Sequence[Sequence[float]] | None = None
    scale: Random = 1.0

    def __post_init__(self) -> None:
        self._random("scale")
        if (self.polynomial_mpa is None) == (self.points_mpa is None):
            raise InputError("a residual stress needs either polynomial_mpa or points_mpa")
        if self.points_mpa is not None:
            vars(self)["points_mpa"] = tuple(map(tuple, _checked_points(self.points_mpa).tolist()))
            return
        terms = _checks.array("polynomial_mpa", self.polynomial_mpa)
        _checks.integer("the length of polynomial_mpa", terms.size, at_least=1, at_most=_MOST_TERMS)
        vars(self)["polynomial_mpa"] = tuple(terms.tolist())


def _checked_points(given: Any) -> Floats:
    points = _checks.array("points_mpa", given, ndim=2)
    if points.shape[1] != 2 or not 2 <= len(points) <= _MOST_POINTS:
        raise InputError(
            f"points_mpa has shape {points.shape}, but must be 2 to {_MOST_POINTS} pairs of a "
            "position and a stress"
        )
    check_sorted("the positions of points_mpa", points[:, 0])
    if points[0, 0] != 0 or points[-1, 0] != 1:
        raise InputError(
            f"points_mpa runs from position {points[0, 0]:g} to {points[-1, 0]:g}, but must run "
            "from 0 at the bore to 1 at the outer surface: positions are fractions of the wall"
        )
    return points


def profile(residual: ResidualStress | None) -> tuple[Any, Any, Any]:
    """A residual stress as the core takes it: the polynomial, the positions and the stresses."""
    if residual is None:
        return (), (), ()
    if not isinstance(residual, ResidualStress):
        raise InputError(f"residual must be an fc.cracking.ResidualStress, not {residual!r}")
    positions, stresses = np.reshape(residual.points_mpa or (), (-1, 2)).T
    return residual.polynomial_mpa or (), positions, stresses


@dataclass(frozen=True, kw_only=True, repr=False)
class Weld(_Inputs):
    """A girth weld with a circumferential crack at its inner surface.

    The initial sizes, the loads and the strengths may be random, and are independent of each other.

    Args:
        outer_diameter_mm: The pipe's outer diameter.
        wall_mm: Its thickness. A crack that reaches this depth is a failure.
        initial_depth_mm: The depth of a new crack.
        initial_length_mm: Its full length along the bore, 2c.
        pressure_mpa: The internal pressure, which also acts on the crack's faces.
        membrane_mpa: The whole axial membrane stress, the pressure's own included. By default it
            is just that, ``p Ri / 2t``.
        bending_mpa: The pipe's global bending stress at its outer surface, ``M Ro / I``, with the
            crack centred on the tension side. The plate solution takes it as a membrane stress.
        residual_mpa: The residual stress at the bore, which falls linearly to minus that outside.
        corrosion: The law of stress corrosion cracking, if there is any.
        fatigue: The law of fatigue, if there is any. The two rates add.
        solution: The stress intensity solution: ``"plate"`` for Newman and Raju's, or ``"pipe"``
            for fits to Chapuliot's table. The plate overstates K for long, deep cracks.
        residual: In place of ``residual_mpa``, any profile of residual stress. It needs the pipe
            solution.
        yield_mpa: The yield strength. With both strengths, a pipe whose net section collapses
            fails then, as a break, and a crack that reaches the wall without that is a leak.
        ultimate_mpa: The ultimate tensile strength.

    Examples:
        >>> import flawcast as fc
        >>> from scipy import stats
        >>> weld = fc.cracking.Weld(
        ...     outer_diameter_mm=323.85,
        ...     wall_mm=25,
        ...     initial_depth_mm=stats.expon(scale=1.5),
        ...     initial_length_mm=60,
        ...     pressure_mpa=7,
        ...     corrosion=fc.cracking.StressCorrosion(constant_mm_per_year=1.4e-4, exponent=3),
        ...     solution="pipe",
        ... )
        >>> weld.inner_radius_mm
        136.925
    """

    outer_diameter_mm: float
    wall_mm: float
    initial_depth_mm: Random
    initial_length_mm: Random
    pressure_mpa: Random = 0.0
    membrane_mpa: Random | None = None
    bending_mpa: Random = 0.0
    residual_mpa: Random = 0.0
    corrosion: StressCorrosion | None = None
    fatigue: Fatigue | None = None
    solution: Literal["plate", "pipe"] = "plate"
    residual: ResidualStress | None = None
    yield_mpa: Random | None = None
    ultimate_mpa: Random | None = None

    def __post_init__(self) -> None:
        self._fixed("outer_diameter_mm", above=0)
        self._fixed("wall_mm", above=0, below=self.outer_diameter_mm / 2)
        self._random("initial_depth_mm", above=0, below=self.wall_mm)
        self._random("initial_length_mm", above=0)
        self._random("pressure_mpa", at_least=0)
        self._random("bending_mpa")
        self._random("residual_mpa")
        if self.membrane_mpa is not None:
            self._random("membrane_mpa")
        parts = {"corrosion": StressCorrosion, "fatigue": Fatigue, "residual": ResidualStress}
        for name, kind in parts.items():
            if not isinstance(part := getattr(self, name), kind | None):
                raise InputError(f"{name} must be an fc.cracking.{kind.__name__}, not {part!r}")
        if self.corrosion is None and self.fatigue is None:
            raise InputError("a weld needs a law of growth: corrosion, fatigue, or both")
        _checks.choice("solution", self.solution, ("plate", "pipe"))
        self._check_residual()
        self._check_strengths()

    def _check_residual(self) -> None:
        if self.residual is None:
            return
        if self.solution != "pipe":
            raise InputError(
                "residual needs solution='pipe'; the plate solution takes only the linear "
                "residual_mpa"
            )
        if self.residual_mpa != 0:
            raise InputError("give the residual stress as residual or as residual_mpa, not both")

    def _check_strengths(self) -> None:
        strengths = self._values("yield_mpa", "ultimate_mpa")
        if len(strengths) == 1:
            raise InputError("telling a leak from a break needs both yield_mpa and ultimate_mpa")
        for name in strengths:
            self._random(name, above=0)
        typical = [v.ppf(0.5) if is_random(v) else v for v in self._values(*strengths).values()]
        if typical and typical[0] > typical[1]:
            raise InputError(
                f"yield_mpa is {typical[0]:g}, but must not be above ultimate_mpa, {typical[1]:g}"
            )

    @property
    def inner_radius_mm(self) -> float:
        """The radius of the bore."""
        return self.outer_diameter_mm / 2 - self.wall_mm

    @property
    def _within_pipe_range(self) -> bool:
        return within_pipe_range(self.inner_radius_mm / self.wall_mm)

    def _inputs(self) -> dict[str, Any]:
        """Each number or distribution that has an effect on this weld, by name."""
        inputs = self._values("initial_depth_mm", "initial_length_mm")
        if self.corrosion:
            inputs |= self._values("pressure_mpa", "membrane_mpa")
            inputs |= self.corrosion._values("constant_mm_per_year")
            inputs |= self._values("bending_mpa", "residual_mpa")
            inputs |= {"residual_scale": self.residual.scale} if self.residual else {}
        if self.fatigue:
            inputs |= self.fatigue._values(*_FATIGUE_INPUTS)
        if self.yield_mpa is not None:
            axial = "pressure_mpa" if self.membrane_mpa is None else "membrane_mpa"
            inputs |= self._values(axial, "bending_mpa", "yield_mpa", "ultimate_mpa")
        return inputs
