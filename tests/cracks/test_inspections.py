"""Correlated misses, a clean record, an uncertain initiation, and leaks apart from breaks."""

import itertools
import json
import pickle
from dataclasses import replace

import cracks_reference as plain
import numpy as np
import pytest
from cracks_reference import EDGES, INITIATION, PAPER_SCHEDULES, PATHS, POD
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import flawcast as fc
from flawcast.cracking import Pathwise
from flawcast.markov import History, Segment, System
from flawcast.verify._check import DATA

REFERENCE = json.loads((DATA / "crack_inspections.json").read_text())
SPREAD = np.log(10) / 1.6448536
PRIOR = stats.lognorm(SPREAD, scale=INITIATION * np.exp(-(SPREAD**2) / 2))
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


@pytest.fixture(scope="module")
def breaking():
    weld = replace(fc.examples.weld().weld, solution="pipe", yield_mpa=128, ultimate_mpa=380)
    return fc.cracking.simulate(weld, 600, seed=1, sampling="importance")


@pytest.mark.kernel
@pytest.mark.parametrize(("rho", "right"), REFERENCE["failed_at_60_by_correlation"].items())
def test_correlated_misses_give_the_reference_values(rho, right):
    model = Pathwise(PATHS, 25, INITIATION, miss_correlation=float(rho))
    assert_allclose(model.compare(PAPER_SCHEDULES, POD).failed_at_end, [*right.values()], 1e-6)


@pytest.mark.parametrize("case", REFERENCE["after_clean_history"])
def test_a_clean_record_gives_the_reference_values(case):
    model = Pathwise(PATHS, 25, INITIATION, miss_correlation=case["rho"])
    found = model.propagate(60, case["past"] + case["future"], POD, clean_until=30)
    assert found.failed_at_end == pytest.approx(case["failed_at_60"], rel=1e-6)
    assert found.clean_probability == pytest.approx(case["evidence"], rel=1e-9)
    assert not found.failed[:31].any()
    assert_allclose(found.states.sum(axis=1), 1)
    assert found.mean_yearly() == pytest.approx(found.failed_at_end / 30)
    ahead = model.compare([case["future"]], POD, history=History(30, case["past"]))
    assert ahead.failed_at_end == pytest.approx(found.failed_at_end, rel=1e-12)


@pytest.mark.kernel
@pytest.mark.parametrize("rho", [1e-7, 0.02, 0.3, 0.9, 0.999])
@pytest.mark.parametrize("found", [0, 0.2, 0.999, 1])
def test_repeated_misses_have_the_probability_of_an_integral(rho, found):
    model = Pathwise([np.arange(1, 8)], 7, miss_correlation=rho)
    pod, z = fc.pod.Constant(found), np.linspace(-9, 9, 20_001)
    miss = special.ndtr((np.sqrt(rho) * z - special.ndtri(found)) / np.sqrt(1 - rho))
    right = [np.average(miss**times, weights=np.exp(-z * z / 2)) for times in (1, 2, 5)]
    failed = model.compare([[1], [1, 4], range(1, 6)], pod, start="cracked").failed_at_end
    assert_allclose(failed, right, rtol=2e-5)
    assert failed[0] == pytest.approx(1 - found, rel=1e-6)


def simulated_welds(random, initiation, rho, schedule):
    """Each weld's year of failure, and whether a crack was found in each year."""
    welds = len(initiation)
    run, age, z = np.zeros(welds, int), np.full(welds, -1), np.zeros(welds)
    failed, found = np.full(welds, 99), np.zeros((61, welds), bool)
    for year in range(1, 61):
        new = np.flatnonzero((age < 0) & (random.random(welds) < initiation))
        age[age >= 0] += 1
        run[new], age[new] = random.integers(len(PATHS), size=new.size), 0
        z[new] = random.standard_normal(new.size)
        failed[(age >= 0) & (PATHS[run, age] >= 25) & (failed > year)] = year
        if year in schedule:
            noise = np.sqrt(rho) * z + np.sqrt(1 - rho) * random.standard_normal(welds)
            found[year] = (
                (age >= 0) & (failed > year) & (special.ndtr(noise) < POD(PATHS[run, age]))
            )
            age[found[year]] = -1
    return failed, found


@pytest.mark.slow
def test_a_record_with_a_find_matches_simulated_pairs_of_welds():
    """Of two welds that share their initiation, one had a find in year 10 and the other none."""
    random, prior, pairs = np.random.default_rng(2), stats.uniform(0, 0.08), 60_000
    rate, schedule = prior.rvs(pairs, random_state=random), [10, 20, 45]
    (first, finds), (second, none) = (simulated_welds(random, rate, 0.6, schedule) for _ in "ab")
    kept = (first > 24) & finds[10] & ~finds[20] & (second > 24) & ~none[:25].any(axis=0)
    model = Pathwise(PATHS, 25, prior, miss_correlation=0.6)
    found = model.propagate(60, [45], POD, history=History(24, [10, 20], welds=2, found=[10]))
    for ours, draws in ((found.initiation, rate[kept]), (found.failed_at_end, second[kept] <= 60)):
        assert abs(ours - draws.mean()) < 3.5 * draws.std() / np.sqrt(kept.sum())
    assert_allclose(found.initiation_interval, np.quantile(rate[kept], [0.05, 0.95]), atol=0.003)
    unconditioned = model.propagate(60, schedule, POD).failed_at_end
    assert abs(unconditioned - np.mean(second <= 60)) < 3.5 * np.sqrt(unconditioned / pairs)


@pytest.mark.parametrize(
    ("welds", "right"), [(1, 1.08e-4), (10, 8.41e-5), (100, 3.97e-5), (1000, 1.08e-5)]
)
def test_clean_welds_lower_an_uncertain_initiation(welds, right):
    segment = Segment(
        "a", Pathwise(PATHS, 25, PRIOR), welds, 1, POD, history=History(30, [10, 20, 30])
    )
    assert System([segment], 60).risk([40, 50]).lifetime == pytest.approx(welds * right, rel=5e-3)


@pytest.mark.parametrize(("welds", "finds"), [(5, 0), (300, 3), (5000, 200)])
def test_with_perfect_inspection_a_beta_prior_is_conjugate(welds, finds):
    model = Pathwise([[1, 1, 1, 1, 2]], 2, stats.beta(2, 300))
    history = History(2, [1, 2], welds=welds, found=[1] * finds)
    found = model.propagate(4, [], fc.pod.Constant(1), history=history)
    right = stats.beta(2 + finds, 300 + 2 * welds - finds)
    assert found.initiation == pytest.approx(right.mean(), rel=1e-6)
    assert_allclose(found.initiation_interval, right.interval(0.9), rtol=5e-3)


def test_a_record_that_cannot_update_or_defies_its_prior_warns():
    history = History(30, [30], welds=50, found=[30] * 40)
    with pytest.warns(fc.ModelWarning, match="40 cracks, but .* is a fixed number"):
        Pathwise(PATHS, 25, INITIATION).propagate(60, [], POD, history=history)
    with pytest.warns(fc.ModelWarning, match="far into the tail of its prior"):
        Pathwise(PATHS, 25, PRIOR).propagate(60, [], POD, history=history)


@pytest.mark.parametrize("until", [0, 12, 20, 27])
def test_a_chain_is_conditioned_as_a_direct_product(until):
    chain = fc.markov.Chain.from_paths(PATHS, EDGES, 0.02, breaks=[20, 40])
    schedule, start = np.isin(np.arange(61), [0, 12, 25, 50]), np.eye(10)[3]
    state, missed = start, np.diag(1 - chain.detection(POD))
    for year in range(61):
        state = state @ chain.matrix[(year > 20) + (year > 40)] if year else state
        if schedule[year]:
            state = state @ (missed if year <= until else chain.inspection_matrix(POD))
        if year == until:
            state = np.append(state[:-1], 0) / state[:-1].sum()
    found = chain.propagate(60, schedule, POD, start=start, clean_until=until)
    assert_allclose(found.states[-1], state, rtol=1e-11)
    compared = chain.compare([schedule], POD, start=start, clean_until=until)
    assert compared.failed_at_end == pytest.approx(state[-1], rel=1e-11)


@pytest.mark.parametrize("rho", [0, 0.8])
@pytest.mark.parametrize("history", [None, History(28, [10, 28])])
def test_the_search_finds_the_exact_best_of_the_years_ahead(rho, history):
    model, outages = Pathwise(PATHS, 25, INITIATION, miss_correlation=rho), range(4, 60, 4)
    ahead = [year for year in outages if not history or year > 28]
    every = list(itertools.combinations(ahead, 2))
    failed = model.compare(every, POD, history=history).failed_at_end
    for exhaustive in (None, 0):
        best = model.best_schedule(2, POD, outages=outages, history=history, exhaustive=exhaustive)
        assert (best.inspections, best.proven) == (every[failed.argmin()], exhaustive is None)
        assert best.failed_at_end == pytest.approx(failed.min(), rel=1e-12)


@pytest.mark.parametrize("rho", [0, 0.5, 0.95])
def test_merged_runs_rank_schedules_within_the_screening_margin(rho):
    growth = fc.cracking.simulate(fc.examples.weld().weld, 3000, seed=1, sampling="importance")
    setup = Pathwise(growth, 25, INITIATION, miss_correlation=rho)._setup(POD, "sound")
    rows = np.zeros((4, 61), bool)
    for row, shifts in zip(rows, np.random.default_rng(1).integers(-1, 2, (4, 11)), strict=True):
        row[np.arange(5, 60, 5) + shifts] = True
    assert np.ptp(setup.screening().compare(rows, 1, None) / setup.compare(rows, 1)) < 1.5e-3


def test_a_long_search_says_so_before_it_starts():
    def stop(_):
        raise KeyboardInterrupt

    model = Pathwise(PATHS, 25, INITIATION)
    with (
        pytest.warns(RuntimeWarning, match=r"roughly \d+ minutes"),
        pytest.raises(KeyboardInterrupt),
    ):
        model.best_schedule(6, POD, exhaustive=10**9, threads=1, progress=stop)


@pytest.mark.kernel
def test_threads_change_no_bit_of_correlated_answers():
    model = Pathwise(PATHS[:23], 25, 0.1, miss_correlation=0.7)
    one, many = (model.compare(PAPER_SCHEDULES, POD, threads=n).failed_at_end for n in (1, 4))
    assert_array_equal(one, many)


def test_breaks_and_leaks_are_those_of_a_direct_sum(breaking):
    found = Pathwise(breaking, 25).propagate(60, [5, 20], POD, start="cracked")
    paths = np.asarray(breaking.paths)
    missed = np.where(paths >= 25, 1, 1 - POD(paths))[:, [5, 20]].prod(axis=1)
    fails = breaking.weights * missed * np.isfinite(breaking.life)
    assert found.break_at_end == pytest.approx(fails[breaking.broke].sum(), rel=1e-11)
    assert found.leak_at_end == pytest.approx(fails[~breaking.broke].sum(), rel=1e-11)
    assert f"break: {found.break_at_end:.3g}" in pickle.loads(pickle.dumps(found)).summary()
    assert Pathwise(breaking, 20, 0.1).propagate().break_at_end is None


def test_each_kind_of_failure_has_its_own_consequence(breaking):
    model, outages = Pathwise(breaking, 25, 0.01, miss_correlation=0.5), range(23, 60, 3)
    history = History(20, [20])
    system = System([Segment("a", model, 3, 1e-4, POD, break_consequence=1, history=history)], 60)
    risks = {}
    for year in outages:
        each = model.propagate(60, [year], POD, history=history)
        risks[year] = 3 * (1e-4 * each.leak_at_end + each.break_at_end)
    best = system.allocate(3, outages=range(2, 60, 3))
    year = min(risks, key=risks.get)
    assert (best.programme["a"], best.risk.cost) == ((year,), 3)
    assert best.risk.lifetime == pytest.approx(risks[year], rel=1e-10)
    assert best.risk.yearly.sum() == pytest.approx(risks[year], rel=1e-10)
    assert "years 21 to 60" in best.summary()


def test_a_break_that_no_run_shows_is_bounded_and_not_zero():
    weld = replace(fc.examples.weld().weld, initial_length_mm=60, yield_mpa=128, ultimate_mpa=380)
    model = Pathwise(fc.cracking.simulate(weld, 500, seed=1), 25, 0.01)
    found = model.propagate()
    assert np.isnan(found.break_at_end)
    assert found.leak_at_end == found.failed_at_end
    assert "break: unresolved, below" in found.summary()
    risk = System([Segment("a", model, 1, 0, break_consequence=1)], 60).risk()
    assert risk.lifetime == pytest.approx(found.failed_at_end * 3 / model.failures, rel=0.05)
    assert not risk.resolved


MODEL = plain.both_models()[1]
MISTAKES = {
    "miss_correlation is 1, but must be at most 0.999": lambda: Pathwise(
        PATHS, 25, miss_correlation=1
    ),
    "a distribution of probabilities": lambda: Pathwise(PATHS, 25, stats.norm(1e-3, 1e-4)),
    "clean_until is 60, but must be at most 59": lambda: MODEL.propagate(clean_until=60),
    "leaves nothing of a horizon": lambda: MODEL.propagate(history=History(60)),
    "not both": lambda: MODEL.propagate(clean_until=3, history=History(3)),
    "year 5, which is past, but not in": lambda: MODEL.propagate(60, [5], POD, history=History(9)),
    "must agree on the past": lambda: MODEL.compare([[5], [6]], POD, clean_until=9),
    "what the past inspections": lambda: MODEL.propagate(history=History(9, [5])),
    "found has year 6, in which": lambda: History(9, [5], found=[6]),
    "welds is 1, but must be at least 2": lambda: History(9, [5], welds=1, found=[5, 5]),
    "the record is impossible": lambda: MODEL.propagate(
        60, [1], fc.pod.Constant(1), start="cracked", clean_until=1
    ),
    "only 1 outages ahead": lambda: MODEL.best_schedule(2, POD, outages=[5, 40], clean_until=9),
    "needs a Pathwise model of a simulated weld": lambda: Segment("a", MODEL, break_consequence=1),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_named(words):
    with pytest.raises(fc.InputError, match=words):
        MISTAKES[words]()
