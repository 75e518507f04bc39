"""The failure pressure of line pipe with one corrosion defect."""

from dataclasses import KW_ONLY, asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._warnings import RangeWarning, emit

_TITLES = {"b31g": "B31G", "modified-b31g": "modified B31G", "dnv": "DNV-RP-F101"}
_DEEPEST = {"b31g": 0.8, "modified-b31g": 0.8, "dnv": 0.85}
_TEN_KSI = 68.94757  # MPa


@dataclass(frozen=True)
class Pipe:
    """Line pipe in which a pit may burst. As a forecast's ``limit``, each pit has its own depth.

    Pressures are those of failure, with no safety factor and no model error. The methods are not
    qualified for steam generator tubes.

    Args:
        diameter: The outside diameter in mm.
        wall: The wall in mm. In a forecast, a pit's own wall is used where the list gives one.
        pressure: The pressure to be withstood in MPa, including any safety factor.
        method: ``"b31g"``, ``"modified-b31g"``, or ``"dnv"`` for DNV-RP-F101's single defect.
        smys: The specified minimum yield strength in MPa, for either B31G method.
        uts: The tensile strength in MPa, for ``"dnv"``.
        flow_stress: In MPa. By default 1.1 SMYS for B31G, and SMYS + 68.95 MPa for modified B31G.
        length: The axial length in mm of any pit whose own is not known. By default such a pit is
            as long as a listed pit picked at random.

    Examples:
        >>> import flawcast as fc
        >>> pipe = fc.pitting.Pipe(610, 8.74, pressure=10, method="dnv", uts=520)
        >>> print(f"{pipe.failure_pressure(0.5, 50):.2f} MPa, {pipe.critical_depth(200):.3f}")
        14.19 MPa, 0.531
    """

    diameter: float
    wall: float
    _: KW_ONLY
    pressure: float | None = None
    method: str = "modified-b31g"
    smys: float | None = None
    uts: float | None = None
    flow_stress: float | None = None
    length: float | None = None

    def __post_init__(self) -> None:
        _checks.choice("method", self.method, _TITLES)
        for name, value in list(vars(self).items()):
            if name in ("diameter", "wall") or (name != "method" and value is not None):
                vars(self)[name] = _checks.number(name, value, above=0)
        if self.wall >= self.diameter / 2:
            raise InputError(
                f"wall is {self.wall:g}, but must be less than half the diameter of "
                f"{self.diameter:g}; both are in mm"
            )
        for name in ("smys", "uts", "flow_stress"):
            if (stress := getattr(self, name)) is not None and not 100 <= stress <= 3000:
                raise InputError(
                    f"{name} is {stress:g}, but must be 100 to 3000 MPa; 1 ksi is 6.895 MPa"
                )
        if self.method == "dnv" and (self.uts is None or self.flow_stress is not None):
            raise InputError("DNV-RP-F101 takes uts, the tensile strength, and no flow_stress")
        if self.method != "dnv" and self.smys is None and self.flow_stress is None:
            raise InputError(f"{_TITLES[self.method]} needs smys, or flow_stress")

    def failure_pressure(self, depth: ArrayLike, length: ArrayLike) -> Any:
        """The pressure at which a defect bursts. Beyond the method's range of depth it warns.

        Args:
            depth: As a fraction of the wall.
            length: The axial length in mm.

        Returns:
            Pressures in MPa, in the broadcast shape of the arguments.
        """
        depths = _checks.array("depth", depth, ndim=None, at_least=0, at_most=1)
        lengths = _checks.array("length", length, ndim=None, above=0)
        intact, area, slack = self._terms(lengths, self.wall)
        if (depths > _DEEPEST[self.method]).any():
            reach = f"{100 * _DEEPEST[self.method]:g} % of the wall"
            emit([RangeWarning(f"{_TITLES[self.method]} holds only to {reach}")])
        return (intact * (1 - area * depths) / (1 - area * depths * slack))[()]

    def critical_depth(self, length: ArrayLike, pressure: float | None = None) -> Any:
        """The depth at which a defect bursts, or at which the method ends if that is shallower.

        Args:
            length: The axial length in mm.
            pressure: In MPa. By default the pipe's own.

        Returns:
            Fractions of the wall, in the shape of ``length``. Zero if sound pipe would burst.
        """
        lengths = _checks.array("length", length, ndim=None, above=0)
        return self._critical_depths(lengths, self.wall, pressure)[()]

    def to_dict(self) -> dict[str, Any]:
        """The pipe as plain data.

        Returns:
            Each field by name, with the flow stress that is used.
        """
        return asdict(self) | {"flow_stress": None if self.method == "dnv" else self._stress}

    def __str__(self) -> str:
        stress = "a tensile strength" if self.method == "dnv" else "a flow stress"
        at = f" at {self.pressure:g} MPa" if self.pressure else ""
        return f"burst{at} by {_TITLES[self.method]}, with {stress} of {self._stress:.4g} MPa"

    @property
    def _stress(self) -> float:
        if self.method == "dnv":
            return self.uts or 0.0
        smys = self.smys or 0.0
        return self.flow_stress or (1.1 * smys if self.method == "b31g" else smys + _TEN_KSI)

    def _critical_depths(
        self, lengths: Floats, walls: Any, pressure: float | None = None
    ) -> Floats:
        pressure = self.pressure if pressure is None else pressure
        if pressure is None:
            raise InputError("a critical depth needs a pressure: give Pipe(..., pressure=)")
        intact, area, slack = self._terms(lengths, walls)
        load = np.minimum(_checks.number("pressure", pressure, above=0) / intact, 1)
        return np.minimum((1 - load) / (area * (1 - load * slack)), _DEEPEST[self.method])

    def _terms(self, lengths: Floats, walls: Any) -> tuple[Any, Any, Any]:
        """P0, A and 1 / M in P = P0 (1 - A x) / (1 - A x / M), where M is the Folias factor."""
        z = np.maximum(lengths**2 / (self.diameter * walls), 1e-12)
        if self.method == "dnv":
            return 2 * self._stress * walls / (self.diameter - walls), 1.0, (1 + 0.31 * z) ** -0.5
        intact = 2 * self._stress * walls / self.diameter
        if self.method == "b31g":
            short = z <= 20 * (1 + 1e-12)
            return intact, np.where(short, 2 / 3, 1.0), np.where(short, (1 + 0.8 * z) ** -0.5, 0.0)
        near = np.minimum(z, 50)
        folias = np.where(z <= 50, np.sqrt(1 + 0.6275 * near - 0.003375 * near**2), 0.032 * z + 3.3)
        return intact, 0.85, 1 / folias
