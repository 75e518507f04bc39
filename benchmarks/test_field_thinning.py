"""The field model's whole job, from readings to the table, on one thread."""

import functools
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from thinning_plants import ERROR, LIMIT, WALL, Kind, simulate

import flawcast as fc

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")

ROOT = Path(__file__).resolve().parents[1]
MEASUREMENTS = Path(os.environ.get("FLAWCAST_MEASUREMENTS", ROOT.parent / "shared" / "data"))
PROTOTYPE = MEASUREMENTS.parent / "methods" / "field_thinning.py"
PEAK_MEMORY = """
import resource, sys
sys.path.insert(0, sys.argv[1])
import flawcast as fc, numpy as np
with np.load(sys.argv[2]) as saved:
    readings = fc.Readings(*saved.values())
fc.thinning.fit(readings, 8.0, 0.2, model="field").table(3.5)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


@functools.cache
def plant(count):
    """Copies of at most 2,000 simulated components, each copy with a little noise of its own."""
    first = simulate(Kind(), 1, min(count, 2000))[0]
    copies = max(count // 2000, 1)
    names = (first.component + 2000 * np.arange(copies)[:, None]).ravel()
    noise = np.random.default_rng(1).normal(0, 0.02 * (copies > 1), len(names))
    return fc.Readings(names, np.tile(first.time, copies), np.tile(first.thickness, copies) + noise)


def job(count):
    readings = plant(count)
    return lambda: fc.thinning.fit(readings, WALL, ERROR, model="field", threads=1).table(LIMIT)


def test_fit_and_table_beside_the_prototype(race, benchmark):
    """The prototype is the same model in NumPy and SciPy, with an equal pool of the clocks."""
    if not PROTOTYPE.exists():
        pytest.skip("the NumPy prototype is not distributed with flawcast")
    spec = importlib.util.spec_from_file_location("field_prototype", PROTOTYPE)
    prototype = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(prototype)
    readings = plant(100)

    def peer():
        rng, loss = np.random.default_rng(0), WALL - readings.thickness
        pool = prototype.recommended(readings.component, readings.time, loss, rng, error=ERROR)
        lives = np.hstack([one.life(WALL - LIMIT, rng, drift=0.2) for one in pool])
        return np.quantile(lives, [0.05, 0.5], axis=1).T

    table, theirs = race(job(100), peer, target=30, peer_rounds=1)
    assert table[["life_p05", "life_median"]].sort_index().to_numpy() == pytest.approx(
        theirs, rel=0.06
    )
    assert benchmark.disabled or benchmark.stats.stats.min < 0.3


def test_time_is_linear(race, benchmark):
    """Ten times the components take at most twelve times as long."""
    count = 1000 if benchmark.disabled else 100_000
    large, small = race(job(count), job(count // 10), target=1 / 12, rounds=1, peer_rounds=1)
    assert large["life_median"].median() == pytest.approx(small["life_median"].median(), rel=0.1)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux reports it")
def test_memory_is_under_a_gigabyte(benchmark, tmp_path):
    readings, file = plant(500 if benchmark.disabled else 100_000), tmp_path / "plant.npz"
    np.savez(file, readings.component, readings.time, readings.thickness)
    command = [sys.executable, "-c", PEAK_MEMORY, str(Path(fc.__file__).parents[1]), str(file)]
    printed = benchmark.pedantic(subprocess.check_output, (command,), rounds=1)
    benchmark.extra_info["peak_megabytes"] = int(printed) / 1024
    assert int(printed) < 1e9 / 1024
