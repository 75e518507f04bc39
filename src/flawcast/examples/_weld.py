"""The boiling water reactor weld of Männistö, Cronvall and Simola."""

from dataclasses import dataclass

from scipy import stats

from flawcast import cracking
from flawcast.pod import Curve, LogProbit


@dataclass(frozen=True)
class Case:
    """A weld with all else that an assessment needs.

    Args:
        weld: The weld.
        edges: The depths in mm that bound the chain's states.
        initiation: The probability that a sound weld cracks in a year.
        pod: The probability of detection against depth in mm.
        years: The horizon.
        calibrated: The names of the weld's inputs that are tuned, and not published.
        note: A sentence that says so.
    """

    weld: cracking.Weld
    edges: tuple[float, ...]
    initiation: float
    pod: Curve
    years: int
    calibrated: tuple[str, ...]
    note: str


def weld() -> Case:
    """The example of "A Quantitative Method for RI-ISI Assessment": its Tables 1 and 2.

    Two inputs are calibrated, not published: the means of the initial depth and length. They were
    chosen to bring the chain near its Table 3 with the plate solution, so agreement with that
    table is no reproduction.

    Returns:
        The weld, its POD, and the rest of the case.
    """
    return Case(
        weld=cracking.Weld(
            outer_diameter_mm=323.85,
            wall_mm=25,
            initial_depth_mm=stats.expon(scale=1.5),
            initial_length_mm=stats.expon(scale=200),
            pressure_mpa=7.0,
            membrane_mpa=19.2,
            bending_mpa=18.6,
            residual_mpa=50,
            corrosion=cracking.StressCorrosion(constant_mm_per_year=1.419e-4, exponent=3),
        ),
        edges=(0, 1, 2, 3, 5, 7, 10, 20, 25),
        initiation=4.08e-4,
        pod=LogProbit(intercept=0.1218, slope=0.372, unit="mm"),
        years=60,
        calibrated=("initial_depth_mm", "initial_length_mm"),
        note=(
            "The mean initial depth (1.5 mm) and length (200 mm) are calibrated to the published "
            "results, which do not give them."
        ),
    )
