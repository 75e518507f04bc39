"""The crack kernels against NumPy, on one thread unless the name says otherwise."""

import os
from dataclasses import replace

import cracks_numpy
import cracks_reference as plain
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import flawcast as fc

CASE = fc.examples.weld()
PIPE = replace(CASE.weld, solution="pipe")
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def simulate(runs, threads=1, **options):
    return fc.cracking.simulate(CASE.weld, runs, seed=1, threads=threads, **options)


def random_schedules(count):
    return np.random.default_rng(1).random((count, 61)) < 0.25


@pytest.fixture(scope="module")
def chain():
    return fc.markov.Chain.from_paths(simulate(20_000), CASE.edges, CASE.initiation)


@pytest.mark.parametrize(("runs", "target"), [(500, None), (100_000, 8)])
def test_counting(race, runs, target):
    paths, edges = simulate(runs).paths, np.array(CASE.edges, float)
    ours, counts = race(
        lambda: fc.markov.Chain.from_paths(paths, edges, CASE.initiation, threads=1),
        lambda: plain.count(paths, edges),
        target=target,
        rounds=20,
        peer_rounds=5,
    )
    assert_array_equal(ours.counts[1:], counts[1:])


def test_one_propagation(race, chain):
    """A hundred calls to a timing, since one is too short for the clock."""
    matrix, inspection = chain.matrix, chain.inspection_matrix(CASE.pod)

    def facade():
        return chain.propagate(years=60, inspections=range(3, 61, 3), pod=CASE.pod).failed

    ours, theirs = race(
        lambda: [facade() for _ in range(100)],
        lambda: [cracks_numpy.propagate(matrix, inspection) for _ in range(100)],
        target=5,
        rounds=50,
        peer_rounds=10,
    )
    assert_allclose(ours, theirs, rtol=1e-12)


@pytest.mark.parametrize(("count", "target"), [(10_000, 15), (200_000, 15)])
def test_schedules_on_a_chain(race, chain, count, target):
    schedules, matrix = random_schedules(count), chain.matrix
    inspected = matrix @ chain.inspection_matrix(CASE.pod)

    def products():
        states = np.tile(np.eye(10)[0], (count, 1))
        for flags in np.ascontiguousarray(schedules.T[1:]):
            states = np.where(flags[:, np.newaxis], states @ inspected, states @ matrix)
        return states[:, -1]

    ours, theirs = race(
        lambda: chain.compare(schedules, pod=CASE.pod, threads=1).failed_at_end,
        products,
        target=target,
        rounds=30,
        peer_rounds=3,
    )
    assert_allclose(ours, theirs, rtol=1e-12)


@pytest.mark.parametrize(("runs", "count"), [(500, 100), (20_000, 4)])
def test_schedules_pathwise(race, runs, count):
    paths, schedules = simulate(runs).paths, random_schedules(count)
    model = fc.cracking.Pathwise(paths, 25, CASE.initiation)
    found = CASE.pod(paths)
    ours, theirs = race(
        lambda: model.compare(schedules, CASE.pod, threads=1).failed_at_end,
        lambda: [
            plain.pathwise(paths, 25, CASE.initiation, lambda _: found, row)[-1, 2]
            for row in schedules
        ],
        peer_rounds=1,
    )
    assert_allclose(ours, theirs, rtol=1e-10)


@pytest.mark.parametrize(("runs", "target"), [(500, 10), (20_000, 10), (100_000, 10)])
def test_growth(race, runs, target):
    exact = simulate(runs, tolerance=1e-11)
    loads = {"wall": 25, "constant": 1.419e-4, "membrane": 44.8, "bending": 50}
    answers = race(
        lambda: simulate(runs).paths,
        lambda: cracks_numpy.grow(*exact.drawn.values(), 60, 1e-6, **loads),
        target=target,
        rounds=10,
    )
    ours, theirs = (np.quantile(abs(x / exact.paths - 1).max(axis=1), [0.5, 0.99]) for x in answers)
    assert (ours < 1.1 * theirs).all()
    assert ours[1] < 2e-5


@pytest.mark.parametrize("runs", [500, 20_000])
def test_growth_in_a_pipe(race, runs):
    exact = fc.cracking.simulate(PIPE, runs, seed=1, tolerance=1e-11)
    rates = cracks_numpy.pipe_rates(25, PIPE.inner_radius_mm, 1.419e-4, 26.2, 50, 18.6)
    answers = race(
        lambda: fc.cracking.simulate(PIPE, runs, seed=1, threads=1).paths,
        lambda: cracks_numpy.grow(*exact.drawn.values(), 60, 1e-6, 25, rates),
        target=10,
        rounds=10,
    )
    ours, theirs = (np.quantile(abs(x / exact.paths - 1).max(axis=1), [0.5, 0.99]) for x in answers)
    assert (ours < 1.1 * theirs).all()
    assert ours[1] < 2e-4


def test_five_percent_by_importance_sampling_against_plain(race):
    """From the weld to its probability of failure with inspections every 3 years. Each side has
    the runs that give a root-mean-square error of 5 %, and the pilot runs are timed too."""

    def failed(growth):
        model = fc.cracking.Pathwise(growth, 25, CASE.initiation)
        return model.propagate(60, range(3, 61, 3), CASE.pod).failed_at_end

    def weighted(seed=0):
        return fc.cracking.simulate(CASE.weld, 640, seed=seed, threads=1, sampling="importance")

    errors = np.array([failed(weighted(seed)) for seed in range(100)]) / 7.65e-6 - 1
    assert np.sqrt(np.mean(errors**2)) <= 0.05

    # The variance of one plain run's contribution, which weighted runs estimate well.
    many = simulate(20_000, sampling="importance")
    paths = np.asarray(many.paths)
    miss, life = np.where(paths < 25, 1 - CASE.pod(paths), 1), (paths < 25).sum(axis=1)
    each = sum(
        miss[:, -birth % 3 :: 3].prod(axis=1) * ((60 - life - birth) // 3 + 1).clip(0)
        for birth in (1, 2, 3)
    )
    needed = round((many.weights @ each**2 / (many.weights @ each) ** 2 - 1) / 0.05**2)
    assert 150_000 < needed < 300_000
    answers = race(lambda: failed(weighted()), lambda: failed(simulate(needed)), target=30)
    assert_allclose(answers, 7.65e-6, rtol=0.2)


@pytest.mark.parametrize("correlation", [0.5, 0.8])
def test_searching_with_correlated_misses(benchmark, correlation):
    """The best years for up to five inspections, on 20,000 runs. It may take five seconds."""
    growth = fc.cracking.simulate(PIPE, 20_000, seed=1, sampling="importance")

    def search():
        model = fc.cracking.Pathwise(growth, 25, CASE.initiation, miss_correlation=correlation)
        return model.frontier(5, CASE.pod, outages=range(3, 61, 3), threads=1)

    assert all(best.proven for best in benchmark.pedantic(search, rounds=2).optima)
    assert benchmark.disabled or benchmark.stats.stats.min < 5


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")
def test_growth_on_two_threads_against_one(race):
    two, one = race(
        lambda: simulate(200_000, 2), lambda: simulate(200_000), target=1.7, peer_rounds=5
    )
    assert_array_equal(two.paths, one.paths)


def test_a_chain_from_a_million_runs(benchmark, chain):
    options = {"edges": CASE.edges, "initiation": CASE.initiation, "seed": 2, "threads": 1}
    large = benchmark.pedantic(fc.cracking.simulate_chain, (CASE.weld, 10**6), options, rounds=2)
    assert large.propagate().failed_at_end == pytest.approx(
        chain.propagate().failed_at_end, rel=0.05
    )


def test_proving_the_best_five_of_sixty_years(benchmark, chain):
    best = benchmark.pedantic(chain.best_schedule, (5, CASE.pod), {"threads": 1}, rounds=2)
    assert best.proven
    assert best.inspections == chain.best_schedule(5, CASE.pod, exhaustive=0).inspections
