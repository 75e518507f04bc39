"""The pit samplers beside their peers, on one thread, with warm-up and all Python overhead."""

import json

import numpy as np
import pitting_peers
import pytest
from pitting_reference import POD, simulate

import flawcast as fc
from flawcast.verify._check import DATA

READINGS = np.loadtxt(DATA / "pits_typical.csv", skiprows=1)
EXACT = json.loads((DATA / "pits.json").read_text())["pits_typical.csv"]
CASE_STUDY = fc.pitting.Prior.case_study()
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def fit(readings, **options):
    return fc.pitting.sample(readings, pod=POD, error=0.05, seed=1, threads=1, **options)


def sample(readings, **options):
    return fit(readings, **options).draws


def grid_answers():
    return pitting_peers.numpy_grid_answers(READINGS)


def effective_draws(draws):
    return min(fc.pitting.ess_bulk(draws[name]) for name in ("gamma", "beta"))


def assert_exact(draws):
    for name in ("gamma", "beta"):
        error = EXACT[name]["sd"] / np.sqrt(fc.pitting.ess_bulk(draws[name]))
        assert draws[name].mean() == pytest.approx(EXACT[name]["mean"], abs=4 * error)


@pytest.mark.parametrize("peer", ["numpyro", "nutpie"])
def test_collapsed_effective_draws(race, peer):
    for package in {"numpyro": ["numpyro"], "nutpie": ["pymc", "nutpie"]}[peer]:
        pytest.importorskip(package, reason=f"needs {package}: pip install 'flawcast[peers]'")
    theirs = getattr(pitting_peers, f"{peer}_sampler")(READINGS, draws=5000, chains=4)
    answers = race(
        lambda: sample(READINGS, prior=CASE_STUDY, draws=5000, chains=4),
        theirs,
        target=100,
        rounds=50,
        work=effective_draws,
    )
    for draws in answers:
        assert_exact(draws)


def test_collapsed_draws_beside_a_numpy_grid(race):
    """The grid's draws are independent, but of a histogram, and it makes none of our checks."""
    answers = race(
        lambda: sample(READINGS, prior=CASE_STUDY, draws=5000, chains=4),
        lambda: pitting_peers.numpy_grid_draws(READINGS, draws=5000, chains=4),
        rounds=50,
        work=effective_draws,
    )
    for draws in answers:
        assert_exact(draws)


def test_gibbs_sweep(race):
    answers = race(
        lambda: sample(
            READINGS, prior=CASE_STUDY, method="gibbs", draws=20_000, chains=1, warmup=0
        ),
        lambda: pitting_peers.numpy_gibbs(READINGS, 20_000),
        target=15,
        rounds=10,
    )
    for draws in answers:
        assert_exact(draws)


def test_100000_rounded_readings_beside_200(race):
    """The peer is the same call on a short list, so a ratio of 1 means the same cost."""
    listing = {"resolution": 0.01, "report_threshold": 0.1}
    many = simulate(np.random.default_rng(1), 210_000, 20, 2, **listing).readings[:100_000]
    draws, _ = race(
        lambda: sample(many, **listing),
        lambda: sample(many[:200], **listing),
        target=0.6,
        rounds=50,
        peer_rounds=50,
    )
    assert many.size == 100_000
    assert draws["beta"].mean() == pytest.approx(2, abs=4 * draws["beta"].std())


def test_deepest_pit_and_leak_probability(race):
    def answers():
        pits = fit(READINGS, prior=CASE_STUDY)
        return pits.max_depth().ppf(0.95), pits.leak_probability()

    for bound, leak in race(answers, grid_answers, target=3, rounds=100):
        assert bound == pytest.approx(EXACT["max_depth_95"], abs=1e-5)
        assert leak == pytest.approx(EXACT["leak_probability"], rel=1e-3)


def test_summary(race):
    """The peer gives only the two answers above."""
    summary, (bound, _) = race(
        lambda: fit(READINGS, prior=CASE_STUDY).summary(),
        grid_answers,
        target=0.5,
        rounds=50,
    )
    assert f"({100 * bound:.3g} % in a like unit)" in summary


def test_averaged_families_beside_one_weibull(race):
    """Both sides are ours, so a ratio of 0.05 means twenty times the cost."""
    averaged, weibull = race(
        lambda: fit(READINGS, family="average").summary(),
        lambda: fit(READINGS).summary(),
        target=1 / 20,
        rounds=10,
    )
    row = next(line for line in averaged.splitlines() if line.startswith("weibull"))
    assert f"within {row.split()[2]} % of the wall" in weibull
