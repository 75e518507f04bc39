"""Pit depths as they were read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flawcast._checks import Floats
from flawcast._errors import InputError
from flawcast._format import counted
from flawcast._result import read_only
from flawcast.io._data import Data
from flawcast.io._source import Source, some


@dataclass(frozen=True, repr=False, eq=False)
class Pits(Data):
    """Measured pit depths. The list of one outage converts to an array of them.

    The arrays have one value per reading, and are None where the file does not give them. A blank
    cell is NaN, or an empty name.

    Args:
        depths: The depths, as fractions of the wall.
        outage: The outage of each reading.
        pit: The name of each reading's pit, if the file identifies pits.
        outages: Every outage in order of time, including any in which no pit was found.
        source: The reader's account of the file.
        times: The time of each of ``outages`` in years: a decimal calendar year, EFPY or an age.
        tube: The name of each reading's tube.
        repaired: Whether the pit was plugged or repaired after that outage.
        length: The pit's axial length in mm.
        wall: The wall at the pit in mm.
        joint: The name of the pipe joint.
        distance: The distance from the upstream girth weld in m.
        clock: The clock position in hours, from 0 up to 12.
    """

    depths: Floats
    outage: NDArray[Any] | None
    pit: NDArray[Any] | None
    outages: tuple[str, ...]
    source: Source
    times: tuple[float, ...] | None = None
    tube: NDArray[Any] | None = None
    repaired: NDArray[np.bool_] | None = None
    length: Floats | None = None
    wall: Floats | None = None
    joint: NDArray[Any] | None = None
    distance: Floats | None = None
    clock: Floats | None = None

    def by_outage(self, *, new_only: bool = True) -> dict[str, Floats]:
        """Each outage's depths.

        Args:
            new_only: Whether an identified pit counts only in the outage that first lists it.

        Returns:
            The depths as fractions of the wall, by outage in order of time.
        """
        if self.outage is None:
            return {"all": self.depths}
        order = pd.Index(self.outages).get_indexer(self.outage)
        frame = pd.DataFrame({"order": order, "depth": self.depths, "pit": self.pit})
        if new_only and self.pit is not None:
            first = frame.groupby("pit")["order"].transform("min")
            frame = frame[(frame["order"] == first) | (frame["pit"] == "")]
        found = {place: group.to_numpy() for place, group in frame.groupby("order")["depth"]}
        return {name: read_only(found.get(n, np.empty(0))) for n, name in enumerate(self.outages)}

    def __len__(self) -> int:
        return len(self.depths)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        if len(self.outages) > 1:
            raise InputError(
                f"{self.source.name} lists outages {some(self.outages)}. Take one from "
                "by_outage(), or pool them with .depths"
            )
        return np.array(self.depths, dtype=dtype, copy=copy)

    def _lines(self) -> list[str]:
        deepest = f", the deepest {100 * self.depths.max():.3g} % of the wall" if len(self) else ""
        outages = f" in {counted(len(self.outages), 'outage')}" if self.outages else ""
        return [f"{counted(len(self), 'pit')}{outages}{deepest}.", *self.source._lines()]
