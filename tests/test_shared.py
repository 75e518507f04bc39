"""What every package shares: SciPy's distributions, number formats, and the thread count."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import flawcast as fc
from flawcast import _checks, _cores, _format, _optimize, _scipy
from flawcast._distribution import Discrete

new_scipy = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


@pytest.mark.parametrize(("family", "shape"), _scipy.LIGHT.items())
def test_a_light_copy_gives_scipys_numbers(family, shape):
    given = {"loc": 0.5, "scale": 2.0} | ({shape: 1.7} if shape else {})
    light = pickle.loads(pickle.dumps(_scipy.make(family, **given)))
    whole = getattr(stats, family)(**given)
    levels = [0, 1e-12, 0.3, 0.9, 1]
    assert light.ppf(levels) == pytest.approx(whole.ppf(levels), rel=1e-13)
    assert light.isf(levels) == pytest.approx(whole.isf(levels), rel=1e-13)
    points = [-1, 0.6, 2, 9]
    assert light.pdf(points) == pytest.approx(whole.pdf(points), rel=1e-13)
    assert (light.mean(), light.std()) == pytest.approx((whole.mean(), whole.std()), rel=1e-13)
    ours, theirs = (d.rvs(size=50, random_state=np.random.default_rng(3)) for d in (light, whole))
    assert ours.tolist() == theirs.tolist()
    assert repr(light) == _scipy.describe(whole)


def test_invalid_parameters_stay_invalid():
    assert math.isnan(_scipy.make("expon", scale=-1.0).ppf(0.5))


@new_scipy
def test_a_random_variable_of_a_known_family_is_recognised():
    weibull, gev = map(stats.make_distribution, (stats.weibull_min, stats.genextreme))
    cases = [
        (stats.Normal(), "norm", (1, 0, 1)),
        (1 - 2 * stats.Normal(mu=3, sigma=0.5), "norm", (1, -5, 1)),
        (3 * stats.exp(stats.Normal(mu=1, sigma=0.2)), "lognorm", (0.2, 0, 3 * math.e)),
        (0.1 * weibull(c=2), "weibull_min", (2, 0, 0.1)),
        (2 * gev(c=-0.1) + 1, "genextreme", (-0.1, 1, 2)),
    ]
    for variable, family, parameters in cases:
        frozen = _scipy.frozen(variable)
        assert _scipy.name(frozen) == family
        assert _scipy.arguments("x", frozen) == pytest.approx(parameters)


@new_scipy
def test_any_other_random_variable_keeps_its_own_distribution():
    half = _scipy.frozen(stats.truncate(stats.Normal(), lb=0))
    assert _scipy.name(half) is None
    assert half.ppf(0.5) == pytest.approx(stats.halfnorm.median())
    assert half.rvs(size=200, random_state=np.random.default_rng(0)).min() > 0


@pytest.mark.parametrize(
    ("function", "low", "high", "expected"),
    [
        (math.cos, 0, 3, math.pi / 2),
        (lambda x: math.exp(x) - 2, -50, 50, math.log(2)),
        (lambda x: math.inf if x > 2 else x - 1, 0, 9, 1),
        (lambda x: x**3 - 1e-3, 5, -5, 0.1),
    ],
)
def test_a_root_is_found(function, low, high, expected):
    assert _optimize.root(function, low, high) == pytest.approx(expected, abs=1e-10)


def test_quantiles_of_draws_are_the_order_statistics():
    draws = np.random.default_rng(0).permutation(1000)
    assert Discrete.of_draws(draws).ppf(np.arange(1, 1001) / 1000).tolist() == list(range(1000))
    assert Discrete.of_draws([2, 1, 2], [1, 2, 1]).pmf([1, 2, 3]).tolist() == [0.5, 0.5, 0]


@pytest.mark.parametrize(
    ("value", "plain", "percent"),
    [
        (0.0, "< 10⁻¹⁰", "< 0.1 %"),
        (0.004, "0.0040", "0.4 %"),
        (0.25, "0.25", "25 %"),
        (0.996, "> 0.99", "99.6 %"),
        (1.0, "> 0.99", "> 99.9 %"),
    ],
)
def test_a_probability_never_rounds_to_impossible_or_certain(value, plain, percent):
    assert (_format.probability(value), _format.chance_percent(value)) == (plain, percent)


@pytest.mark.parametrize(
    ("group", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "300000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "50", "cpu/cpu.cfs_period_us": "100"}, 0.5),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, math.inf),
    ],
)
def test_a_containers_quota_is_found(tmp_path, group, files, cores):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": group}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert _cores.quota(str(tmp_path)) == cores


def test_the_default_thread_count_keeps_within_the_quota(monkeypatch):
    monkeypatch.setattr(_cores, "quota", lambda: 0.5)
    assert (_checks.threads(None), _checks.threads(3)) == (1, 3)


def test_a_notebook_shows_a_table_and_users_text_as_text():
    fit = fc.pod.fit_hit_miss(range(1, 81), np.arange(80) % 3 * 9 + np.arange(80) > 50, unit="<b>")
    page = fit._repr_html_()
    assert "<table" in page
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
