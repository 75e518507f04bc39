"""A weld to simulate: its keys, in a study or in a TOML file of its own."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

import flawcast as fc
from flawcast._analyses.inputs import Random, RandomSize, random
from flawcast._analyses.keys import Keys, NotNegative, Positive, about, checked
from flawcast._analyses.toml import parsed


class Corrosion(Keys):
    constant_mm_per_year: Random
    exponent: Positive
    threshold_mpa_sqrt_m: NotNegative = 0.0


class Fatigue(Keys):
    constant_mm_per_cycle: Random
    exponent: Positive
    cycles_per_year: Random
    membrane_range_mpa: Random = 0.0
    bending_range_mpa: Random = 0.0
    threshold_mpa_sqrt_m: NotNegative = 0.0


class Residual(Keys):
    polynomial_mpa: list[float] | None = None
    points_mpa: list[Annotated[list[float], Field(min_length=2, max_length=2)]] | None = None
    scale: Random = 1.0


Solution = Literal["plate", "pipe"]


class Weld(Keys):
    outer_diameter_mm: Positive
    wall_mm: Positive
    initial_depth_mm: RandomSize
    initial_length_mm: RandomSize
    pressure_mpa: Random = 0.0
    membrane_mpa: Random | None = None
    bending_mpa: Random = 0.0
    residual_mpa: Random = 0.0
    corrosion: Corrosion | None = None
    fatigue: Fatigue | None = None
    solution: Solution = "plate"
    residual: Residual | None = None
    yield_mpa: RandomSize | None = None
    ultimate_mpa: RandomSize | None = None

    @classmethod
    def format_2(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        return {"solution": "pipe"}


def weld(keys: Weld, solution: Solution | None = None) -> "fc.cracking.Weld":
    """The weld with these keys, and with this solution in place of its own."""

    def built(kind: Any, table: Any) -> Any:
        return table and kind(**{key: random(value) for key, value in table})

    simple = keys.given("corrosion", "fatigue", "residual", "solution")
    return fc.cracking.Weld(
        **{key: random(value) for key, value in simple.items()},
        corrosion=built(fc.cracking.StressCorrosion, keys.corrosion),
        fatigue=built(fc.cracking.Fatigue, keys.fatigue),
        residual=built(fc.cracking.ResidualStress, keys.residual),
        solution=solution or keys.solution,
    )


def weld_in_file(
    name: str, content: bytes, study_format: int = 1, solution: Solution | None = None
) -> "fc.cracking.Weld":
    """The weld that a TOML file of its own describes. It has its study's defaults."""
    keys = checked(Weld, name, parsed(name, content), study_format)
    with about(name):
        return weld(keys, solution)
