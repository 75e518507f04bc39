"""The KWU-KR correlation for the rate of flow-accelerated corrosion of carbon steel."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from flawcast import _checks
from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._result import FrozenDict, Result, plain, read_only
from flawcast._warnings import FlawcastWarning, RangeWarning, emit

GEOMETRY: Mapping[str, float] = FrozenDict(
    {
        "straight": 0.04,
        "elbow R/D 2.5": 0.23,
        "elbow R/D 1.5": 0.30,
        "elbow R/D 0.5": 0.52,
        "branch, mild": 0.60,
        "branch, severe": 0.75,
        "stagnation": 1.0,
    }
)
"""Keller's geometry factors. Like the coefficients, they are recalled and unverified."""

_HOURS_A_YEAR = 8760
_LOW_ALLOY_PERCENT = 0.5
_SETTLED_HOURS = 96_000
_CRITICAL_KELVIN = 647.1
_RANGES = (
    ("temperature_k", 0, 513, "the rate is extrapolated"),
    ("velocity_m_s", 0, 40, "the rate grows exponentially, and wet steam needs its film velocity"),
    ("ph", 7, np.inf, "the formula's rate falls there, while real corrosion quickens"),
    ("ph", 0, 9.39, "only the formula's least rate is left, which may be far too low"),
    ("oxygen_ppb", 0, 30, "the rate is extrapolated, and may be too low"),
    ("cr_mo_percent", 0, 5, "the rate is extrapolated"),
    ("geometry", 0, 1, "no fitting in Keller's list is as severe"),
)


@dataclass(frozen=True, kw_only=True)
class Coefficients:
    """KWU-KR's numbers. The defaults are recalled from the literature, and are UNVERIFIED.

    With w the velocity, g the oxygen, h the alloy content and T the temperature, the rate in
    micrograms a square centimetre an hour is::

        lead kc (B exp(N w) (1 - ph (pH - 7)^2) oxygen_factor exp(oxygen_exponent g) + 1) f(t)
        B = b_alloy sqrt(h) + b_temperature(T)
        N = n_alloy h + n_temperature(T)                              up to h = 0.5
        N = n_high_temperature(T) n_high_factor exp(n_high_exponent h)    above it
        f = ageing(t) up to 96,000 hours, and then ageing_settled

    Polynomials list their constant first. Neither B nor the pH bracket goes below zero.

    Args:
        lead: The leading constant, in micrograms per square centimetre and hour.
        ph: The coefficient of ``(pH - 7)^2``.
        oxygen_factor: The factor on the oxygen term.
        oxygen_exponent: The oxygen term's exponent, per ppb.
        b_alloy: The coefficient in B of the root of the alloy content in percent.
        b_temperature: The polynomial in B, in kelvin.
        n_alloy: The coefficient in N of the alloy content, in s/m per percent.
        n_temperature: The polynomial in N for low alloy, in kelvin, giving s/m.
        n_high_temperature: The same for an alloy content above 0.5 %.
        n_high_factor: The factor on that polynomial.
        n_high_exponent: The exponent of the alloy content there, per percent.
        ageing: The polynomial of the time factor f, in operating hours.
        ageing_settled: The time factor beyond 96,000 hours.
    """

    lead: float = 6.35
    ph: float = 0.175
    oxygen_factor: float = 1.8
    oxygen_exponent: float = -0.12
    b_alloy: float = -10.5
    b_temperature: Sequence[float] = (-132.5, 0.79, -9.375e-4)
    n_alloy: float = -0.0875
    n_temperature: Sequence[float] = (-2.15, 1.078e-2, -1.275e-5)
    n_high_temperature: Sequence[float] = (-22.07, 0.109, -1.29e-4)
    n_high_factor: float = 0.154
    n_high_exponent: float = -1.2
    ageing: Sequence[float] = (0.9999934, -3.356901e-7, -5.624812e-11, 3.849972e-16)
    ageing_settled: float = 0.79

    def __post_init__(self) -> None:
        for item in fields(self):
            name, value = item.name, getattr(self, item.name)
            if not isinstance(item.default, tuple):
                vars(self)[name] = _checks.number(name, value)
            elif terms := tuple(_checks.array(name, value).tolist()):
                vars(self)[name] = terms
            else:
                raise InputError(f"{name} is empty, but must list a polynomial's coefficients")


_RECALLED = Coefficients()


@dataclass(frozen=True, repr=False, eq=False)
class Prediction(Result):
    """Rates predicted by KWU-KR: numbers, or arrays in the shape of the conditions."""

    mm_per_year: Any
    """Of wall, in a year of 8,760 operating hours."""
    ug_per_cm2_h: Any
    conditions: Mapping[str, Floats]
    coefficients: Coefficients
    time_factor: float
    components: tuple[Any, ...] | None = None
    warnings: tuple[FlawcastWarning, ...] = ()

    @property
    def caveat(self) -> str:
        """What is unverified about these rates."""
        if self.coefficients == _RECALLED:
            what = "form and coefficients are"
        else:
            what = "coefficients were changed by the user; its form and the others are"
        return f"KWU-KR's {what} unverified: recalled, and not checked against NUREG/CR-5632."

    def by_component(self) -> dict[Any, float]:
        """The rates by name, as ``predicted=`` takes them.

        Returns:
            Each component's rate in mm a year.
        """
        if self.components is None:
            raise InputError("the predicted rates have no names; give kwu_kr component=")
        return dict(zip(self.components, self.mm_per_year.tolist(), strict=True))

    def table(self) -> pd.DataFrame:
        """The conditions and their rates.

        Returns:
            One row per set of conditions, with ``ug_per_cm2_h`` and ``mm_per_year``.
        """
        rates = {"ug_per_cm2_h": self.ug_per_cm2_h, "mm_per_year": self.mm_per_year}
        columns = {name: np.ravel(values) for name, values in {**self.conditions, **rates}.items()}
        names = None if self.components is None else pd.Index(self.components, name="component")
        return pd.DataFrame(columns, index=names)

    def to_dict(self) -> dict[str, Any]:
        """The prediction as plain data.

        Returns:
            The rows of `table`, the coefficients, and the caveat that they are unverified.
        """
        found = {"verified": False, "caveat": self.caveat, "rates": self.table()}
        used = {"coefficients": asdict(self.coefficients), "time_factor": self.time_factor}
        return plain({**found, **used, "warnings": self.warnings})

    def _lines(self) -> list[str]:
        rates = np.ravel(self.mm_per_year)
        if rates.size == 1:
            figure = f"{rates[0]:.3g} mm a year ({np.ravel(self.ug_per_cm2_h)[0]:.4g} ug/cm2/h)"
        else:
            figure = f"{rates.min():.3g} to {rates.max():.3g} mm a year in {rates.size:,} cases"
        return [f"Unverified prediction: {figure}.", self.caveat]


def kwu_kr(
    *,
    temperature_k: ArrayLike,
    velocity_m_s: ArrayLike,
    ph: ArrayLike,
    oxygen_ppb: ArrayLike,
    cr_mo_percent: ArrayLike,
    geometry: ArrayLike,
    component: Iterable[Any] | None = None,
    period_h: float | None = None,
    density_g_cm3: float = 7.87,
    coefficients: Coefficients = _RECALLED,
) -> Prediction:
    """The rate of wall loss that KWU-KR predicts. Its form and coefficients are UNVERIFIED.

    The conditions are numbers or arrays, which broadcast together.

    Args:
        temperature_k: The water's temperature in kelvin, up to about 513.
        velocity_m_s: The water's velocity in m/s. For wet steam give its ``film_velocity``.
        ph: The water's pH, from 7 to 9.39.
        oxygen_ppb: The dissolved oxygen in ppb, up to 30.
        cr_mo_percent: Chromium plus molybdenum in the steel, in percent up to 5.
        geometry: Keller's geometry factor, or a name from ``GEOMETRY``.
        component: A name for each set of conditions, to carry the rates to ``fit_line``.
        period_h: Average the correlation's slow decline over this many hours from new. By default
            there is no decline, which gives the greatest rate.
        density_g_cm3: The steel's density in g/cm3.
        coefficients: Coefficients to use in place of the recalled ones.

    Returns:
        The corrosion rates, in the shape of the conditions.

    Examples:
        >>> import flawcast as fc
        >>> predicted = fc.fac.kwu_kr(
        ...     temperature_k=448,
        ...     velocity_m_s=3,
        ...     ph=9.3,
        ...     oxygen_ppb=7,
        ...     cr_mo_percent=0.05,
        ...     geometry="elbow R/D 1.5",
        ... )
        >>> print(f"{predicted.mm_per_year:.3g}")
        0.0748
    """
    if not isinstance(coefficients, Coefficients):
        raise InputError(f"coefficients must be fc.fac.Coefficients(...), not {coefficients!r}")
    density = _checks.number("density_g_cm3", density_g_cm3, above=0)
    names = None if component is None else _names(component)
    given = {
        "temperature_k": _kelvin(temperature_k),
        "velocity_m_s": _checks.array("velocity_m_s", velocity_m_s, ndim=None, at_least=0),
        "ph": _checks.array("ph", ph, ndim=None, at_least=0, at_most=14),
        "oxygen_ppb": _checks.array("oxygen_ppb", oxygen_ppb, ndim=None, at_least=0),
        "cr_mo_percent": _checks.array("cr_mo_percent", cr_mo_percent, ndim=None, at_least=0),
        "geometry": _geometry(geometry),
    }
    conditions = _broadcast(given, names)
    time_factor = _time_factor(coefficients, period_h)
    with np.errstate(over="ignore", invalid="ignore"):
        mass = _mass_rate(coefficients, **conditions) * time_factor
    mass = _checks.array("the predicted rate", mass, ndim=None, above=0)
    return Prediction(
        mm_per_year=read_only(mass * (_HOURS_A_YEAR * 1e-5 / density))[()],
        ug_per_cm2_h=read_only(mass)[()],
        conditions=FrozenDict(conditions),
        coefficients=coefficients,
        time_factor=time_factor,
        components=names,
        warnings=emit(_out_of_range(conditions, names)),
    )


def film_velocity(
    *,
    mass_flux_kg_m2_s: ArrayLike,
    water_density_kg_m3: ArrayLike,
    quality: ArrayLike,
    void_fraction: ArrayLike,
) -> Any:
    """The velocity of the water film in wet steam, which ``kwu_kr`` takes as its velocity.

    Args:
        mass_flux_kg_m2_s: The mass flux of steam and water together, in kg/m2/s.
        water_density_kg_m3: The water's density in kg/m3.
        quality: The steam's share of the mass flow, from 0 to 1.
        void_fraction: The steam's share of the cross-section, from 0 to 1.

    Returns:
        The velocity in m/s: a number, or an array in the shape of the arguments.
    """
    given = {
        name: _checks.array(name, values, ndim=None, **bounds)
        for name, values, bounds in (
            ("mass_flux_kg_m2_s", mass_flux_kg_m2_s, {"at_least": 0}),
            ("water_density_kg_m3", water_density_kg_m3, {"at_least": 300}),  # not g/cm3, or steam
            ("quality", quality, {"at_least": 0, "below": 1}),
            ("void_fraction", void_fraction, {"at_least": 0, "below": 1}),
        )
    }
    flux, density, steam, void = _broadcast(given, None).values()
    return flux / density * (1 - steam) / (1 - void)


def _mass_rate(
    c: Coefficients,
    temperature_k: Floats,
    velocity_m_s: Floats,
    ph: Floats,
    oxygen_ppb: Floats,
    cr_mo_percent: Floats,
    geometry: Floats,
) -> Floats:
    alloy, kelvin = cr_mo_percent, temperature_k
    b = np.maximum(c.b_alloy * np.sqrt(alloy) + polyval(kelvin, c.b_temperature), 0)
    n = np.where(
        alloy <= _LOW_ALLOY_PERCENT,
        c.n_alloy * alloy + polyval(kelvin, c.n_temperature),
        polyval(kelvin, c.n_high_temperature) * c.n_high_factor * np.exp(c.n_high_exponent * alloy),
    )
    chemistry = np.maximum(1 - c.ph * (ph - 7) ** 2, 0) * c.oxygen_factor
    growth = np.exp(n * velocity_m_s + c.oxygen_exponent * oxygen_ppb)
    return c.lead * geometry * (b * growth * chemistry + 1)


def _time_factor(coefficients: Coefficients, period_h: float | None) -> float:
    if period_h is None:
        return 1.0
    period = _checks.number("period_h", period_h, above=0)
    early = min(period, _SETTLED_HOURS)
    total = Polynomial(coefficients.ageing).integ()(early)
    return float(total + coefficients.ageing_settled * (period - early)) / period


def _kelvin(temperature: ArrayLike) -> Floats:
    bounds = {"at_least": 273.15, "at_most": _CRITICAL_KELVIN}
    try:
        return _checks.array("temperature_k", temperature, ndim=None, **bounds)
    except InputError as error:
        raise InputError(f"{error}: it is that of liquid water, in kelvin") from None


def _geometry(geometry: ArrayLike) -> Floats:
    def factor(entry: Any) -> Any:
        if isinstance(entry, str):
            return GEOMETRY[_checks.choice("geometry", entry, GEOMETRY)]
        return entry

    if np.asarray(geometry).dtype.kind in "OU":
        geometry = np.frompyfunc(factor, 1, 1)(np.asarray(geometry, dtype=object))
    return _checks.array("geometry", geometry, ndim=None, above=0)


def _names(component: Iterable[Any]) -> tuple[Any, ...]:
    single = isinstance(component, str) or not np.iterable(component)
    names = pd.Index([component] if single else list(component))
    if names.has_duplicates:
        raise InputError(f"component names {names[names.duplicated()].tolist()[0]!r} twice")
    return tuple(names.tolist())


def _broadcast(given: Mapping[str, Floats], names: Sequence[Any] | None) -> dict[str, Floats]:
    shapes = {name: values.shape for name, values in given.items() if values.ndim}
    if names is not None:
        shapes["component"] = (len(names),)
    listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        shape = None
    if shape is None or shape != shapes.get("component", shape):
        raise InputError(f"the conditions must have matching shapes, but have {listed}")
    _checks.integer("the number of cases", np.prod(shape, dtype=float), at_least=1, at_most=10**8)
    return {name: np.broadcast_to(values.copy(), shape) for name, values in given.items()}


def _out_of_range(
    conditions: Mapping[str, Floats], names: Sequence[Any] | None
) -> Iterable[RangeWarning]:
    for name, least, most, effect in _RANGES:
        values = conditions[name].ravel()
        outside = np.flatnonzero((values < least) | (values > most))
        if outside.size:
            first = outside[0]
            place = f"[{first if names is None else repr(names[first])}]" if values.size > 1 else ""
            side = f"below {least:g}" if values[first] < least else f"above {most:g}"
            more = f" (as are {outside.size - 1:,} more)" if outside.size > 1 else ""
            yield RangeWarning(f"{name}{place} is {values[first]:g}, {side}{more}: {effect}")
