"""What one propagation, or one forecast, costs inside a compiled loop."""

import importlib

import cracks_numpy
import numpy as np
import pytest
import pyximport
from numpy.testing import assert_allclose
from scipy import stats
from thinning_reference import plant

import flawcast as fc

CALLS = 100  # to a timing, since one is too short for the clock


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("cython")
    hooks = pyximport.install(build_dir=tmp_path, setup_args={"include_dirs": [fc.get_include()]})
    yield importlib.import_module("compiled_loops")
    pyximport.uninstall(*hooks)


@pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
def test_one_propagation_from_cython(race, compiled):
    case = fc.examples.weld()
    paths = fc.cracking.simulate(case.weld, 20_000, seed=1)
    chain = fc.markov.Chain.from_paths(paths, case.edges, case.initiation)
    matrix, inspection = chain.matrix, chain.inspection_matrix(case.pod)
    schedule, out = np.zeros(61, np.uint8), np.empty((61, 10))
    schedule[3::3] = 1
    given = (matrix, chain.detection(case.pod), np.eye(10)[0], schedule, out)

    code, theirs = race(
        lambda: compiled.repeat(CALLS, *given),
        lambda: [cracks_numpy.propagate(matrix, inspection) for _ in range(CALLS)],
        target=50,
        rounds=200,
        peer_rounds=10,
    )
    assert code == 0
    assert_allclose(out[:, -1], theirs[0], rtol=1e-12)


@pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
def test_one_forecast_from_cython(benchmark, compiled):
    """Two lives and a failure probability of one component, in a few microseconds."""
    readings, out = plant(1, CALLS)[0], np.empty((CALLS, 3))
    code = benchmark(compiled.forecast, readings._starts, readings.time, readings.thickness, out)
    assert code == 0
    model = fc.thinning.Model(stats.lognorm(0.19, scale=np.exp(-2.3)), 6.5, 0.25)
    table = model.update(readings).table(2.41, age=30).sort_index()
    assert_allclose(out, table[["life_p05", "life_median", "probability_now"]], rtol=1e-5)
    assert benchmark.disabled or benchmark.stats.stats.min / CALLS < 5e-6
