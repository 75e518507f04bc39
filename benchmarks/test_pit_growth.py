"""The operational assessment on one thread, from the columns to checked draws and answers."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from pit_growth_reference import Reference, matrix, outage

import flawcast as fc

histories = pytest.importorskip("pit_histories", reason="needs the repository's tools")
OPTIONS = {**histories.INSPECTION, "repair_depth": 0.4, "seed": 1, "threads": 1}
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def test_effective_draws(race, benchmark):
    """The peer is the same model in NumPy, by a Laplace approximation and importance sampling.

    Its luck varies tenfold between histories, so both sides do several. Ours counts the least
    bulk effective sample size of the nine parameters, and the peer Kish's size of its weights.
    """
    names = list(histories.TRUTHS)[: 1 if benchmark.disabled else 6]
    truths = [histories.TRUTHS[name] for name in names]
    cases = [(histories.simulate(np.random.default_rng(0), x)[0], x.coverage) for x in truths]

    def ours():
        fits = [fc.pitting.forecast(columns, coverage=c, **OPTIONS) for columns, c in cases]
        return [(x.diagnostics()["ess_bulk"].min(), np.log(x.draws["rate"]).mean()) for x in fits]

    def peer():
        found = []
        for columns, coverage in cases:
            times, _, readings = matrix(columns)
            outages = [outage(histories.POD, coverage=coverage)] * 3
            theta, weights = Reference(times, readings, outages, repair_depth=0.4).sample(seed=0)
            found.append((1 / (weights @ weights), weights @ np.log(theta[:, 3])))
        return found

    answers = race(ours, peer, target=30, rounds=2, work=lambda rows: np.array(rows)[:, 0].sum())
    assert np.array(answers[0])[:, 1] == pytest.approx(np.array(answers[1])[:, 1], abs=0.15)


def long_history():
    """Fits and answers for 50,000 pits over five outages. Prints seconds and peak memory."""
    import resource

    truth = histories.Truth(starts=7800, median_rate=0.018, log_sd=0.6, erratic=True)
    columns, later = histories.simulate(np.random.default_rng(0), truth, (6, 8, 10, 12, 14))
    start = time.process_time()
    ahead = fc.pitting.forecast(columns, **OPTIONS)
    fitted = time.process_time()
    bound, count = ahead.max_depth(2).ppf(0.95), ahead.count(0.4, run=2).mean()
    ahead.run_length(0.8), ahead.repairs(1, 0.8)
    answered = time.process_time()
    assert np.unique(columns["pit"]).size >= 50_000
    assert ahead.diagnostics()["r_hat"].max() <= 1.01
    assert count == pytest.approx((later > 0.4).sum(), rel=0.1)
    assert later.max() < bound
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(fitted - start, answered - fitted, peak / (2**20 if sys.platform == "darwin" else 2**10))


def test_50000_pits_over_five_outages(benchmark):
    """In a process of its own, so that the peak memory is this job's."""
    pytest.importorskip("resource")
    if benchmark.disabled:
        pytest.skip("takes several seconds, and is only timed")
    root = Path(__file__).resolve().parents[1]
    folders = [str(root / name) for name in ("benchmarks", "tests", "tools")]
    code = f"import sys; sys.path[:0] = {folders}; import test_pit_growth as t; t.long_history()"
    printed = benchmark.pedantic(subprocess.check_output, ([sys.executable, "-c", code],), rounds=1)
    fit, answers, megabytes = map(float, printed.split())
    benchmark.extra_info.update(fit_seconds=fit, answer_seconds=answers, megabytes=megabytes)
    assert fit + answers < 20
    assert megabytes < 1000
