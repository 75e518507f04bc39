from dataclasses import replace

import cracks_reference as plain
import numpy as np
import pytest
from cracks_reference import EDGES, PATHS, POD
from scipy import stats

import flawcast as fc
from flawcast.cracking import Pathwise, paths_from_tests, simulate, stress_intensity
from flawcast.markov import Chain, Segment, System

CHAIN, RUNS = plain.both_models()
WELD = fc.examples.weld().weld
SYSTEM = System([Segment("feed", CHAIN)], 60)
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


@pytest.mark.kernel
@pytest.mark.parametrize("columns", [2, 5, 9, 14])
@pytest.mark.parametrize(
    ("value", "words"),
    [(np.nan, "NaN"), (np.inf, "finite"), (-np.inf, "finite"), (-1, "shrink|negative")],
)
def test_a_bad_depth_is_found_in_every_column(columns, value, words):
    for column in range(columns):
        paths = PATHS[:40, :columns].copy()
        paths[33, column] = value
        for build in (lambda p: Chain.from_paths(p, EDGES), lambda p: Pathwise(p, 25)):
            with pytest.raises(fc.InputError, match=rf"paths\[33, {column}\].*({words})"):
                build(paths)


CASES = {
    "edges must be sorted": lambda: Chain.from_paths(PATHS, [0, 5, 3, 25]),
    "edges has 1 values": lambda: Chain.from_paths(PATHS, [25]),
    "at least the first edge": lambda: Chain.from_paths(PATHS, [1, 25]),
    r"paths has shape \(0, 61\)": lambda: Chain.from_paths(PATHS[:0], EDGES),
    "table of depths": lambda: Chain.from_paths([[1, 2], [1]], EDGES),
    "number of depths": lambda: Pathwise(np.broadcast_to(1.0, (10**12, 61)), 25),
    "initiation is 2": lambda: Chain.from_paths(PATHS, EDGES, 2),
    r"breaks\[0\] is 60": lambda: Chain.from_paths(PATHS, EDGES, breaks=[60]),
    "batches is empty": lambda: Chain.from_batches([], EDGES),
    "a batch has 9 columns": lambda: Chain.from_batches([PATHS, PATHS[:, :9]], EDGES),
    "beyond the weld's wall": lambda: Pathwise(simulate(WELD, 5), 30),
    "row 0 of matrix sums to 0.99, but must sum to one": lambda: Chain([[0.9, 0.09], [0, 1]]),
    "not negative": lambda: Chain([[1, -0.1], [0, 1]]),
    "must be square": lambda: Chain(np.ones((2, 3)) / 3),
    "last state of matrix is failure": lambda: Chain([[0.9, 0.1], [0.5, 0.5]]),
    "holds 2 period": lambda: Chain([CHAIN.matrix] * 2),
    "years is needed": lambda: Chain(CHAIN.matrix).propagate(),
    "needs edges": lambda: Chain(CHAIN.matrix).propagate(60, [3], POD),
    "year 63, outside the horizon": lambda: CHAIN.propagate(60, range(3, 64, 3), POD),
    "year -1, outside the horizon": lambda: RUNS.propagate(60, [5, -1], POD),
    r"schedules\[1\] has an inspection in year 61": lambda: CHAIN.compare([[], [61]], POD),
    "whole years": lambda: CHAIN.propagate(60, [2.5], POD),
    "year 3 more than once": lambda: CHAIN.propagate(60, [3, 3], POD),
    "must list years": lambda: CHAIN.propagate(60, 3, POD),
    "given as bool": lambda: CHAIN.compare(np.eye(61, dtype=int), POD),
    "needs 61": lambda: CHAIN.compare(np.ones((2, 60), bool), POD, years=60),
    "size of schedules": lambda: CHAIN.compare(np.broadcast_to(True, (10**12, 61)), POD),
    "years is 1,000,000,000,000": lambda: CHAIN.propagate(10**12),
    "pod is needed": lambda: CHAIN.propagate(60, [3]),
    r"pod\(depth\).* at most 1": lambda: RUNS.propagate(60, [3], lambda depth: depth),
    "unit 'in'": lambda: Pathwise(simulate(WELD, 5), 25).propagate(pod=replace(POD, unit="in")),
    "start sums to 10": lambda: CHAIN.propagate(start=np.ones(10)),
    "for a depth use chain.state": lambda: CHAIN.propagate(start=4.0),
    "whose later growth is unknown": lambda: RUNS.propagate(61),
    "bare matrix": lambda: Chain(CHAIN.matrix).bootstrap(60),
    "resamples is 1,000,000,000,000": lambda: CHAIN.bootstrap(resamples=10**12),
    "only 2 outages": lambda: CHAIN.best_schedule(3, POD, outages=[10, 20]),
    "did you mean 'feed'": lambda: SYSTEM.risk({"fed": [3]}),
    "segment 'feed': pod is needed": lambda: SYSTEM.risk([3]),
    "names must differ": lambda: System(SYSTEM.segments * 2, 60),
    "welds of 'a' is 0": lambda: Segment("a", CHAIN, welds=0),
    "runs is 1,000,000,000,000": lambda: simulate(WELD, 10**12),
    "must be at most 1,000,000,000": lambda: fc.cracking.simulate_chain(WELD, 10**12, edges=EDGES),
    "can be negative": lambda: replace(WELD, initial_depth_mm=stats.norm(2, 1)),
    "one frozen distribution": lambda: replace(WELD, initial_depth_mm=stats.expon),
    "not valid": lambda: replace(WELD, residual_mpa=stats.norm(0, -1)),
    "wall_mm is 200": lambda: replace(WELD, wall_mm=200),
    "needs a law of growth": lambda: replace(WELD, corrosion=None),
    "depth_mm is 30": lambda: stress_intensity(30, 100, wall_mm=25),
    "cannot be reached sooner": lambda: paths_from_tests([1, 2], [[5, 4]], step=1),
    "too small": lambda: paths_from_tests([1, 2], [[0, 1e12]], step=1),
}


@pytest.mark.parametrize("words", CASES)
def test_the_error_names_its_cause(words):
    with pytest.raises(fc.InputError, match=words):
        CASES[words]()


def test_empty_input_has_an_empty_answer():
    assert CHAIN.compare([], POD).failed_at_end.shape == (0,)
    assert RUNS.compare(np.zeros((0, 61), bool), POD).failed_at_end.shape == (0,)
    assert stress_intensity([], [], wall_mm=1).deepest.shape == (0,)


def test_rates_that_overflow_are_an_error():
    law = fc.cracking.StressCorrosion(constant_mm_per_year=1, exponent=100)
    with pytest.raises(ArithmeticError, match="could not be followed"):
        simulate(replace(WELD, corrosion=law, membrane_mpa=1e9), 3)
