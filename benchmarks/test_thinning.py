import functools
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import thinning_peers
from scipy import stats
from thinning_reference import plant

import flawcast as fc

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


@functools.cache
def readings(count):
    return plant(1, count)[0]


def numpy_fit(count):
    data = readings(count)
    return functools.partial(
        thinning_peers.fit, data.component, data.time, data.thickness, 6.5, 0.25
    )


@pytest.mark.parametrize(
    ("count", "threads", "target"),
    [(107, 1, None), (100_000, 1, None), (1_000_000, 1, 12), (1_000_000, 2, 20)],
)
def test_fit(race, count, threads, target):
    data = readings(count)
    fit, (mu, sigma, loglik) = race(
        lambda: fc.thinning.fit(data, 6.5, 0.25, threads=threads), numpy_fit(count), target=target
    )
    assert (fit.params["mu"], fit.params["sigma"]) == pytest.approx((mu, sigma), abs=1e-6)
    assert fit.loglik == pytest.approx(loglik, rel=1e-8)


@pytest.mark.parametrize("count", [2000, 100_000])
def test_fit_beside_jax(race, count):
    """The peer's time leaves out its compilation."""
    pytest.importorskip("jax")
    data, peer = readings(count), functools.partial(numpy_fit(count), thinning_peers.jax_objective)
    peer()
    fit, (mu, sigma, _) = race(lambda: fc.thinning.fit(data, 6.5, 0.25, threads=1), peer)
    assert (fit.params["mu"], fit.params["sigma"]) == pytest.approx((mu, sigma), abs=1e-6)


@pytest.mark.parametrize("count", [107, 10_000])
def test_fit_beside_nlme(race, tmp_path, count):
    """nlme linearises the likelihood, so its estimates are only near the maximum."""
    if not thinning_peers.has_nlme():
        pytest.skip("needs R with nlme, such as Debian's r-cran-nlme")
    data = readings(count)
    with thinning_peers.nlme(data.to_frame(), 6.5, tmp_path) as peer:
        fit, theirs = race(lambda: fc.thinning.fit(data, 6.5, threads=1), peer)
    assert list(fit.params.values()) == pytest.approx(theirs, abs=0.02)


def test_fit_time_is_linear(race):
    """Ten times the components take at most twelve times as long."""
    large, small = readings(1_000_000), readings(100_000)
    fits = race(
        lambda: fc.thinning.fit(large, 6.5, 0.25, threads=1),
        lambda: fc.thinning.fit(small, 6.5, 0.25, threads=1),
        target=1 / 12,
        peer_rounds=5,
    )
    assert [fit.params["sigma"] for fit in fits] == pytest.approx([0.19, 0.19], abs=0.003)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_fit_memory():
    code = (
        "import flawcast as fc, thinning_reference as r;"
        "assert fc.thinning.fit(r.plant(1, 10**6)[0], 6.5, 0.25).converged;"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    folder = Path(__file__).parents[1] / "tests"
    megabytes = int(subprocess.check_output([sys.executable, "-c", code], cwd=folder)) / 1024
    print(f"peak {megabytes:.0f} MB")
    assert megabytes < 500


def numpy_lives(count):
    data = readings(count)
    columns = data.component, data.time, data.thickness
    return columns, functools.partial(thinning_peers.lives, *columns, 6.5, 0.25, 2.41)


def check_lives(table, theirs, count):
    """The peer takes the parameters as known, which matters in a small fit."""
    ours = table.sort_index()[["life_p05", "life_median"]].to_numpy().T
    np.testing.assert_allclose(ours, theirs, rtol=0.003 + 3 / count)
    short = np.mean(4.09 / plant(1, count)[1] < ours[0])
    assert short == pytest.approx(0.05, abs=0.9 / math.sqrt(count))


@pytest.mark.parametrize(("count", "target"), [(107, 1), (2000, 3), (100_000, 8)])
def test_whole_job(race, count, target):
    """From arrays to the table: the checks, the fit, its uncertainty, and every column."""
    columns, peer = numpy_lives(count)

    def job():
        return fc.thinning.fit(fc.Readings(*columns), 6.5, 0.25, threads=1).table(2.41)

    check_lives(*race(job, peer, target=target), count)


def test_table_beside_the_numpy_grid(race):
    """Both sides start from a finished fit."""
    count = 100_000
    fit, (columns, _) = fc.thinning.fit(readings(count), 6.5, 0.25, threads=1), numpy_lives(count)
    peer = functools.partial(thinning_peers.lives, *columns, 6.5, 0.25, 2.41, fit.params.values())
    check_lives(*race(lambda: fit.table(2.41), peer, target=1), count)


def test_update_under_gev_error(race):
    random, count, law = np.random.default_rng(1), 10_000, fc.sizing.GEV(0.2, 0.05, 0.12)
    time = np.sort(random.uniform(1, 10, (count, 2)), axis=1)
    rates = random.lognormal(-2.3, 0.5, (count, 1))
    thickness = 8.6 - rates * time + law.rvs(time.shape, random)
    data = fc.Readings(np.repeat(np.arange(count), 2), time.ravel(), thickness.ravel())
    model = fc.thinning.Model(stats.lognorm(0.5, scale=math.exp(-2.3)), 8.6, law)
    known, theirs = race(
        lambda: model.update(data, threads=1),
        lambda: thinning_peers.gev_loglik(time, thickness, 8.6, -2.3, 0.5, law),
        target=10,
        peer_rounds=5,
    )
    ours = known._data.evaluate(known._theta, details=["loglik"]).loglik
    np.testing.assert_allclose(ours, theirs, atol=1e-6, rtol=0)
