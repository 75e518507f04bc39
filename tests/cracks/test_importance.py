"""Importance sampling, weighted runs, and the inputs that drive failure."""

import pickle
from dataclasses import replace

import calibrate_cracks as cases
import numpy as np
import pytest
from cracks_reference import EDGES, INITIATION, PAPER_SCHEDULES, PATHS, POD
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

import flawcast as fc
from flawcast.cracking import Pathwise, _sobol
from flawcast.markov import Chain

PLATE, PIPE, EVERY_3 = cases.PLATE, cases.PIPE, cases.EVERY_3
FIXED = replace(PIPE, initial_depth_mm=2, initial_length_mm=100)
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def weighted(weld, runs=4000, seed=1, **options):
    return fc.cracking.simulate(weld, runs, seed=seed, sampling="importance", **options)


def life(weld):
    return fc.cracking.simulate(weld, 1, 5000).life[0]


@pytest.fixture(scope="module")
def growth():
    return weighted(PLATE, 20_000)


def test_the_points_are_sobols():
    ours = _sobol.reverse_bits(_sobol.sequence(1024, 13)) / 2**32
    assert_array_equal(ours, stats.qmc.Sobol(13, scramble=False).random(1024))


def test_a_scramble_is_uniform_and_keeps_the_points_evenly_spread():
    points = _sobol.scrambled(np.full(400, 64), 13, np.random.default_rng(1)).reshape(400, 64, 13)
    assert (np.sort(np.floor(64 * points), axis=1) == np.arange(64)[:, None]).all()
    assert (np.sort(np.floor(8 * points[..., :2]) @ [8, 1]) == np.arange(64)).all()
    assert stats.kstest(points[:, 0].ravel(), "uniform").pvalue > 0.01


def test_the_published_weld_converges_as_a_plate_and_as_a_pipe(growth):
    failed = Pathwise(growth, 25, INITIATION).compare(PAPER_SCHEDULES, POD).failed_at_end
    assert_allclose(failed, [3.49e-3, 2.95e-4, 5.46e-5, 7.65e-6], rtol=0.025)
    # These are from Chapuliot's table with linear interpolation, which is high between its nodes.
    failed = Pathwise(weighted(PIPE), 25, INITIATION).compare(PAPER_SCHEDULES, POD).failed_at_end
    assert_allclose(failed, [1.78e-3, 5.33e-5, 3.89e-6, 1.59e-7], rtol=0.15)


def test_a_rare_crack_has_the_probability_of_its_critical_depth():
    weld = replace(PIPE, initial_length_mm=100)
    critical = optimize.brentq(lambda a: life(replace(weld, initial_depth_mm=a)) - 60, 0.5, 9)
    for rarity in (2, 14, 27):
        depth = stats.expon(scale=critical / rarity)
        found = weighted(replace(weld, initial_depth_mm=depth), 16_000).failure_probability
        assert found == pytest.approx(np.exp(-rarity), rel=0.03)


@pytest.mark.parametrize(("first", "second"), [((0.5, 4.7), (0.5, 4.7)), ((0.1, 5.2), (3, 4.5))])
def test_both_of_two_rare_ways_to_fail_are_found(first, second):
    """Under one stress the two rates add. In the second case one way hides behind the other."""
    weld = replace(FIXED, pressure_mpa=0, membrane_mpa=60, bending_mpa=0, residual_mpa=0)
    critical = 1e-4 * life(replace(weld, corrosion=cases.corrosion(1e-4))) / 60
    a, b = (stats.lognorm(s, scale=critical * np.exp(-s * z)) for s, z in (first, second))
    both = replace(weld, corrosion=cases.corrosion(a), fatigue=cases.fatigue(b, cycles=1))
    z = np.linspace(-7, 8, 30_001)
    right = integrate.trapezoid(stats.norm.pdf(z) * a.sf(critical - b.isf(stats.norm.sf(z))), z)
    found = [weighted(both, 8000, seed).failure_probability for seed in range(3)]
    assert_allclose(found, right, rtol=0.1)


def test_rare_breaks_are_found_among_common_leaks():
    weld = replace(PIPE, initial_depth_mm=24.99, yield_mpa=128, ultimate_mpa=380)
    found = weighted(replace(weld, initial_length_mm=stats.expon(scale=30)), 20_000)
    assert found.weights @ found.broke == pytest.approx(np.exp(-476 / 30), rel=0.06)


def test_a_weld_that_cannot_fail_is_unresolved_with_a_valid_bound():
    safe = replace(FIXED, initial_depth_mm=stats.uniform(0.01, 0.01))
    found = Pathwise(runs := weighted(safe), 25).propagate(start="cracked")
    assert np.isnan(runs.failure_probability)
    assert 3 / 4000 < found.upper_bound < 8 * 3 / 4000
    assert_allclose(weighted(FIXED, 128).weights, 1 / 128)


def test_a_seed_fixes_every_bit_whatever_the_threads():
    one, two = (weighted(PIPE, 3001, threads=n) for n in (1, 2))
    assert_array_equal(one.paths, two.paths)
    assert_array_equal(one.weights, pickle.loads(pickle.dumps(two)).weights)
    assert one.weights.sum() == pytest.approx(1, abs=1e-12)


def test_weighted_runs_never_pass_for_plain_ones(growth):
    for use in (np.asarray, np.mean, list, lambda runs: runs[:, -1]):
        with pytest.raises(fc.InputError, match="these runs are weighted"):
            use(growth)
    for paths in (growth.paths, growth.paths[:500], growth.paths / 25):
        with pytest.raises(fc.InputError, match="without their weights"):
            Pathwise(paths, 25)
        with pytest.raises(fc.InputError, match="without their weights"):
            Chain.from_paths(paths, EDGES)
    table = growth.table()
    assert table["weight"] @ table["initial_depth_mm"] == pytest.approx(1.5, rel=0.005)
    assert "the median depth goes from 1.0" in growth.summary()


@pytest.mark.parametrize("breaks", [None, [25]])
def test_a_weight_is_as_good_as_repeating_a_run(breaks):
    times = np.random.default_rng(1).integers(4, size=len(PATHS))
    repeated = np.repeat(PATHS, times, axis=0)
    ours = Chain.from_paths(PATHS, EDGES, 0.01, breaks=breaks, weights=times)
    right = Chain.from_paths(repeated, EDGES, 0.01, breaks=breaks)
    assert_allclose(ours.matrix, right.matrix, rtol=1e-12)
    ours, right = (
        Pathwise(paths, 25, 0.01, miss_correlation=0.4, weights=weights).propagate(60, [9, 30], POD)
        for paths, weights in ((PATHS, times), (repeated, None))
    )
    assert_allclose(ours.states, right.states, rtol=1e-11)


@pytest.mark.slow
def test_a_weighted_chain_is_the_chain_of_plain_runs(growth):
    options = {"edges": EDGES, "initiation": INITIATION}
    kept = Chain.from_paths(growth, **options)
    plain = fc.cracking.simulate_chain(PLATE, 100_000, seed=1, **options)
    ours, right = (
        each.bootstrap(60, [20, 40], POD, resamples=100, seed=1) for each in (kept, plain)
    )
    assert right.low < ours.low < ours.high < right.high
    streamed = fc.cracking.simulate_chain(PLATE, 40_000, seed=1, sampling="importance", **options)
    assert_allclose(streamed.counts, Chain.from_paths(weighted(PLATE, 40_000), **options).counts)


def test_the_plot_shows_typical_cracks_and_rare_failures(growth):
    (lines,) = fc.plot.cracking.paths(growth).collections
    assert sum(line[-1, 1] == 25 for line in lines.get_segments()) == 38
    ax = fc.plot.cracking.paths(weighted(cases.WELDS["rare crack"][0], 20_000))
    assert ax.get_title().endswith("0 of them fail")
    assert ax.collections[1].get_label() == "failures, of probability 1.1e-06"


def test_importance_factors_are_those_of_a_linear_limit_state():
    """Life is inversely proportional to C S^3, so a margin in their logarithms is linear."""
    stress, constant = stats.lognorm(0.1, scale=40), stats.lognorm(0.4, scale=1e-4)
    weld = replace(FIXED, pressure_mpa=0, membrane_mpa=40, bending_mpa=0, residual_mpa=0)
    index = np.log(life(replace(weld, corrosion=cases.corrosion(1e-4))) / 60) / 0.5
    weld = replace(weld, membrane_mpa=stress, corrosion=cases.corrosion(constant))
    runs = weighted(replace(weld, yield_mpa=stats.uniform(200, 50), ultimate_mpa=500), 20_000)
    found = Pathwise(runs, 25).sensitivity(start="cracked")
    right = {"constant_mm_per_year": 0.64, "membrane_mpa": 0.36, "yield_mpa": 0}
    assert list(found.importance) == list(right)
    assert dict(found.importance) == pytest.approx(right, abs=0.01)
    mean_score = stats.norm.pdf(index) / stats.norm.sf(index)
    assert found.at_failure["membrane_mpa"] == pytest.approx(40 * np.exp(0.06 * mean_score), 0.01)
    assert not [warning for warning in found.warnings if "rough" in str(warning)]


def test_importance_factors_from_a_few_plain_runs_are_called_rough():
    model = Pathwise(fc.cracking.simulate(PLATE, 500, seed=1), 25, INITIATION)
    with pytest.warns(fc.IdentifiabilityWarning, match="shares are rough"):
        model.sensitivity(60, EVERY_3, POD)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "right", "within"),
    [("plate, every 3", 7.65e-6, 0.05), ("pipe, every 3", 1.6e-7, 0.15)],
)
def test_twenty_thousand_runs_repeat_for_any_seed(name, right, within):
    assert_allclose(cases.intervals(*cases.WELDS[name], 8, 20_000)[:, 0], right, rtol=within)


@pytest.mark.slow
def test_the_rare_crack_repeats_for_any_seed():
    weld = cases.WELDS["rare crack"][0]
    assert_allclose(
        [weighted(weld, 20_000, s).failure_probability for s in range(8)], 1.13e-6, 0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plate, every 3", "rare crack"])
def test_intervals_cover_nine_times_in_ten(name):
    estimate, low, high = cases.intervals(*cases.WELDS[name], 150, 1000).T
    assert 0.9 <= np.mean((low <= estimate.mean()) & (estimate.mean() <= high)) < 1
