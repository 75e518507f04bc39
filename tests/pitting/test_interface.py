"""Arguments, results as values, diagnostics, and several outages."""

import json
import pickle

import numpy as np
import pytest
from pitting_reference import POD, simulate
from scipy import signal, stats

import flawcast as fc
from flawcast.pitting import _convergence

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")

LISTING = {"resolution": 0.01, "report_threshold": 0.1}
READINGS = simulate(np.random.default_rng(1), 120, 15, 2, **LISTING).readings


def sample(depths=READINGS, **options):
    return fc.pitting.sample(
        depths, **{"pod": POD, "error": 0.05, "seed": 1, "draws": 200} | options
    )


@pytest.mark.kernel
@pytest.mark.parametrize("method", ["collapsed", "gibbs", "published"])
def test_threads_and_row_order_change_no_bit(method):
    order = np.argsort(READINGS, kind="stable")
    options = {"method": method, "warmup": 20, "chains": 3, "draws": 101}
    one, many = sample(threads=1, **options), sample(READINGS[order], threads=3, **options)
    assert one.draws["beta"].shape == one.missed().shape == (3, 101)
    assert one.to_dict() == many.to_dict()
    np.testing.assert_array_equal(one.true_depths()[:, order], many.true_depths())
    assert not np.array_equal(*one.draws["beta"][:2])
    assert not np.array_equal(one.draws["beta"], sample(seed=2, **options).draws["beta"])


def test_any_array_layout_gives_the_same_draws():
    strided = np.repeat(READINGS, 2)[::2]
    strided.flags.writeable = False
    expected = sample(**LISTING).draws["gamma"]
    for given in (strided, READINGS.astype(np.float32), READINGS.tolist()):
        np.testing.assert_array_equal(sample(given, **LISTING).draws["gamma"], expected)


def test_result_is_an_immutable_value():
    mine = READINGS.copy()
    pits = sample(mine, seed=None, **LISTING)
    mine[:] = 0
    np.testing.assert_array_equal(pits.depths, READINGS)
    data = json.loads(json.dumps(pits.to_dict(), allow_nan=False))
    assert data == sample(seed=pits.seed, **LISTING).to_dict()
    assert pickle.loads(pickle.dumps(pits)).summary() == repr(pits)
    for array in (pits.draws["gamma"], pits.depths, pits.missed(), pits.true_depths()):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


@pytest.mark.parametrize("method", ["collapsed", "gibbs"])
def test_tables_agree_with_the_distributions(method):
    pits = sample(coverage=0.5, method=method, **LISTING)
    table = pits.table(confidence=0.9)
    assert (table["lower"] <= table["upper"]).all()
    assert tuple(table.loc["count", ["lower", "upper"]]) == pits.count().interval(0.9)
    assert table.loc["max_depth", "upper"] == pytest.approx(pits.max_depth().ppf(0.95))
    leak = pits.leak_probability(inspected=True)
    assert pits.max_depth(inspected=True).sf(1) == pytest.approx(leak)
    hidden = 0.5 * pits.draws["lambda"] * np.exp(-pits.draws["gamma"])
    by_draw = -np.expm1(-hidden)
    scatter = 4 * by_draw.std() / np.sqrt(by_draw.size) if method == "collapsed" else 0
    assert leak == pytest.approx(by_draw.mean(), rel=1e-4, abs=scatter)
    deeper = pits.exceedance([0, 0.2, 0.4, 2])
    assert deeper["share"].iloc[0] == 1
    assert (deeper.diff().iloc[1:] < 0).all(axis=None)
    listed = pits.listed()
    assert ((listed["lower"] < listed["median"]) & (listed["median"] < listed["upper"])).all()
    assert pits.count(inspected=False).mean() == pytest.approx(
        pits.draws["lambda"].mean(), rel=0.02
    )
    assert pits.count().pmf(np.arange(pits.count().ppf(1) + 1)).sum() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(12))
def test_odd_inspections_give_sound_answers(seed):
    random = np.random.default_rng(seed)
    pods = [
        fc.pod.ThresholdLogistic(10 ** random.uniform(0.5, 5), 0.1, 0.05),
        fc.pod.LogProbit(*np.array([2, 1]) * 10 ** random.uniform(-0.5, 3)),
        fc.pod.Constant(10 ** random.uniform(-2, 0)),
        fc.pod.Table([0.15, 0.15, 0.3], [0, 0.5, 1]),
    ]
    listing = {
        "pod": pods[seed % 4],
        "error": 10 ** random.uniform(-6, -0.7),
        "resolution": random.choice([None, 0.01, 0.1]),
        "report_threshold": random.choice([None, 0.1, 0.4]),
        "coverage": random.choice([1, 0.1]),
    }
    beta, scale = random.uniform(0.9, 6), random.uniform(0.05, 0.3)
    readings = simulate(random, 10 ** random.uniform(0, 3), scale**-beta, beta, **listing).readings
    pits = sample(readings, draws=50, **listing)
    assert pits.quadrature_error < 1e-4
    assert pits.acceptance > 0.5
    assert np.isfinite(pits.table().loc["count"]).all()
    for distribution in (pits.depth(), pits.max_depth(), pits.max_depth(inspected=True)):
        cdf = distribution.cdf(np.linspace(-0.1, 2, 400))
        assert cdf[0] == 0 <= np.diff(cdf).min() + 1e-15
        assert cdf[-1] <= 1
        assert distribution.std() >= 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depths": [0.2, 35]}, r"depths\[1\] is 35, but must be a fraction"),
        ({"depths": [0.2, np.nan]}, r"depths\[1\] is nan"),
        ({"depths": [[0.2]]}, "1 dimension"),
        ({"depths": [0.2, 0.123], "resolution": 0.01}, "multiple of resolution=0.01"),
        ({"depths": [0.09], "report_threshold": 0.1}, "below report_threshold=0.1"),
        ({"depths": [0.01], "error": 1e-4}, "sizing error cannot explain"),
        ({"error": 5}, "for 5 % give 0.05"),
        ({"error": -0.1}, "error is -0.1"),
        ({"error": fc.sizing.Normal(0.05, bias=0.1)}, "describes wall thickness"),
        ({"report_threshold": 10}, "report_threshold is 10"),
        ({"coverage": 0}, "coverage is 0"),
        ({"pod": fc.pod.LogProbit(0.1, 0.4, unit="mm")}, "unit 'mm'"),
        ({"pod": fc.pod.ThresholdLogistic(0.2, 10, 5)}, "detects no pit"),
        ({"prior": "flat"}, "prior must be"),
        ({"prior": fc.pitting.Prior(lambda_rate=0)}, "improper"),
        ({"method": "nuts"}, "method is 'nuts'"),
        ({"method": "published", "coverage": 0.5}, "published steps allow for no"),
        ({"draws": 10**12}, "draws is 1,000,000,000,000"),
        ({"chains": 10**12}, "chains is"),
        ({"warmup": 10**12}, "warmup is"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(fc.InputError, match=message):
        sample(**options)


def test_guess_is_the_centre_of_its_prior():
    distribution = stats.weibull_min(2, scale=20**-0.5)
    prior = fc.pitting.Prior.from_guess(distribution.mean(), distribution.std(), strength=20)
    paper = fc.pitting.Prior.case_study().to_dict()
    lambda_prior = {"lambda_shape": prior.lambda_shape, "lambda_rate": prior.lambda_rate}
    assert prior.to_dict() == pytest.approx(paper | lambda_prior)
    with pytest.raises(fc.InputError, match="mean is 20"):
        fc.pitting.Prior.from_guess(20, 10)
    with pytest.raises(fc.InputError, match="beta_high is 0.4"):
        fc.pitting.Prior(beta_high=0.4)


@pytest.mark.parametrize("method", ["collapsed", "gibbs"])
def test_progress_can_stop_a_long_run(method):
    def stop(fraction):
        assert 0 <= fraction < 1
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sample(method=method, warmup=20_000_000, progress=stop)


@pytest.mark.parametrize("correlation", [-0.5, 0.0, 0.9])
def test_effective_size_of_an_autoregression(correlation):
    noise = np.random.default_rng(1).normal(size=(4, 20_000))
    draws = signal.lfilter([1], [1, -correlation], noise)
    expected = draws.size * (1 - correlation) / (1 + correlation)
    assert _convergence.ess_bulk(np.exp(draws)) == pytest.approx(expected, rel=0.1)
    assert _convergence.r_hat(draws) < 1.005
    assert _convergence.r_hat(draws * [[1], [1], [1], [3]]) > 1.05


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("method", "draws"), [("collapsed", 1000), ("gibbs", 501), ("gibbs", 21)])
def test_diagnostics_agree_with_arviz(method, draws):
    arviz = pytest.importorskip("arviz")
    pits = sample(method=method, draws=draws)
    trace, ours = pits.to_arviz(), pits.diagnostics()
    np.testing.assert_array_equal(trace.observed_data["depth"], READINGS)
    for name in pits.draws:
        theirs = [arviz.rhat(trace), *(arviz.ess(trace, method=x) for x in ("bulk", "tail"))]
        np.testing.assert_allclose(ours.loc[name], [float(x[name]) for x in theirs], rtol=1e-9)


def test_outages_count_each_pit_once(tmp_path):
    path = tmp_path / "pits.csv"
    rows = [f"2019,P{i},{100 * y:.0f}" for i, y in enumerate(READINGS[:30])]
    rows += [f"2022,P{i},{100 * y:.0f}" for i, y in enumerate(READINGS[20:], 20)]
    path.write_text("\n".join(["outage,pit,depth (%)", *rows]))
    listed = fc.read_pits(path)
    settings = {"pod": POD, "error": 0.05, "draws": 200, "seed": 5, **LISTING}
    outages = fc.pitting.compare(listed, coverage={2019: 0.5, 2022: 1}, **settings)
    assert outages.table()["listed"].to_dict() == {"2019": 30, "2022": READINGS.size - 30}
    assert outages[2019].to_dict() == sample(READINGS[:30], coverage=0.5, **settings).to_dict()
    assert "only the new pits" in pickle.loads(pickle.dumps(outages)).summary()
    every = fc.pitting.compare(listed, new_only=False, **settings)
    assert every.to_dict()["outages"]["2022"]["listed"] == READINGS.size - 20


def test_outages_are_named_in_warnings_and_errors():
    with pytest.warns(fc.IdentifiabilityWarning, match="outage B: with no pits"):
        fc.pitting.compare({"A": READINGS, "B": []}, pod=POD, error=0.05, draws=200, seed=1)
    with pytest.raises(fc.InputError, match=r"outage B: depths\[0\] is 20"):
        fc.pitting.compare({"B": [20]}, pod=POD, error=0.05)
    with pytest.raises(fc.InputError, match="error has no value for outage 'B'"):
        fc.pitting.compare({"B": [0.2]}, pod=POD, error={"A": 0.05})


def test_rounding_is_judged_for_each_outage():
    lists = {"2015": READINGS, "2018": READINGS + 0.0013}
    outages = fc.pitting.compare(lists, pod=POD, error=0.05, resolution="auto", draws=200, seed=1)
    assert outages["2015"].to_dict() == sample(resolution=0.01).to_dict()
    assert outages["2018"].to_dict() == sample(lists["2018"], seed=2).to_dict()
