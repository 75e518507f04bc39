"""Grows a weld's cracks in the core, given each run's inputs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats, Progress
from flawcast._core import cracking as kernels
from flawcast.cracking._weld import Weld, is_random, profile

_SMALLEST = 1e-30  # a distribution that starts at zero can draw it


class Grown(NamedTuple):
    """The fields of ``Growth`` in flawcast/cracking.hpp."""

    paths: Floats
    life: Floats
    length: Floats
    outside: Floats
    depth: Floats
    broke: NDArray[np.uint8]


class Cracks:
    """Some runs of a weld. ``drawn`` has their values of every random input, and ``scores`` the
    normal scores of those, if they were drawn that way."""

    def __init__(
        self,
        weld: Weld,
        drawn: Mapping[str, Floats],
        runs: int,
        scores: Mapping[str, Floats] | None = None,
    ) -> None:
        self.scores = scores or {}
        self.weld, self.drawn, self.runs = weld, drawn, runs
        self._values = {
            name: drawn[name] if is_random(value) else np.array([value])
            for name, value in weld._inputs().items()
        }
        self.initial_depth = np.maximum(self._values["initial_depth_mm"], _SMALLEST)

    def grow(
        self,
        years: int,
        tolerance: float,
        threads: int,
        progress: Progress = None,
        *,
        time_step: float = 1.0,
    ) -> Grown:
        """Grows them for ``years`` steps of ``time_step`` years. Lives are counted in steps."""
        weld = self.weld
        return Grown(
            *kernels.grow(
                (weld.solution == "pipe", weld.wall_mm, weld.inner_radius_mm),
                self.initial_depth,
                np.maximum(self._values["initial_length_mm"], _SMALLEST),
                self._mechanisms(time_step),
                profile(weld.residual),
                self._collapse(),
                self.runs,
                years,
                tolerance,
                threads,
                progress,
            )
        )

    def collapse_margin(self, length: Floats) -> Floats:
        """What more bending a pipe could bear with through-wall cracks, over its flow stress."""
        flow, membrane, bending = self._collapse()
        angle = length / (2 * self.weld.inner_radius_mm)
        margin: Floats = (kernels.collapse_stress(1, angle, membrane, flow) - abs(bending)) / flow
        return margin

    def _membrane(self) -> Floats:
        if self.weld.membrane_mpa is not None:
            return self._values["membrane_mpa"]
        return self._values["pressure_mpa"] * self.weld.inner_radius_mm / (2 * self.weld.wall_mm)

    def _mechanisms(self, time_step: float) -> list[Any]:
        values, found = self._values, list[Any]()
        if corrosion := self.weld.corrosion:
            stress = (
                self._membrane() + values["pressure_mpa"],
                values["residual_mpa"],
                values["bending_mpa"],
                values.get("residual_scale", ()),
            )
            constant = values["constant_mm_per_year"] * time_step
            found.append((constant, corrosion.exponent, corrosion.threshold_mpa_sqrt_m, stress))
        if fatigue := self.weld.fatigue:
            ranges = (values["membrane_range_mpa"], values["bending_range_mpa"], (), ())
            constant = values["constant_mm_per_cycle"] * values["cycles_per_year"] * time_step
            found.append((constant, fatigue.exponent, fatigue.threshold_mpa_sqrt_m, ranges))
        return found

    def _collapse(self) -> tuple[Any, Any, Any]:
        values = self._values
        if self.weld.yield_mpa is None:
            return (), (), ()
        flow = np.maximum((values["yield_mpa"] + values["ultimate_mpa"]) / 2, _SMALLEST)
        return flow, self._membrane(), values["bending_mpa"]
