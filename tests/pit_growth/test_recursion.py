"""The recursion and the sampler against check values, plain NumPy, and simulation."""

import pickle

import numpy as np
import pytest
from pit_growth_reference import Reference, matrix, outage
from scipy import stats

import flawcast as fc
from flawcast.verify import pit_growth as verify

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
POD = fc.pod.ThresholdLogistic(20, 0.10, 0.05)
THETA = np.array(
    [[150, 0.2, 1.8, 0.02, 0.7, 0.4, 12, 0.04, 1.4], [90, 0.3, 2.5, 0.04, 0.3, -0.5, 40, 0.02, 0.9]]
)


def stated(theta):
    kinds = fc.pitting.Population, fc.pitting.Growth, fc.pitting.Initiation
    groups = zip(kinds, theta.reshape(3, 3), strict=True)
    return {kind.__name__.lower(): kind(*values) for kind, values in groups}


def history(times, pits=150, width=0.01, seed=0):
    """Pits that grow steadily, are missed at random, and are plugged from 60 %."""
    random = np.random.default_rng(seed)
    true = random.uniform(-0.1, 0.5, (pits, 1)) + 0.02 * np.array(times)
    readings = np.round((true + random.normal(0, 0.03, true.shape)) / width) * width
    readings[(readings < 0.1) | (random.random(true.shape) < 0.25)] = np.nan
    readings[np.cumsum(readings > 0.595, axis=1) > (readings > 0.595)] = np.nan
    pit, column = np.nonzero(np.isfinite(readings))
    return {"time": np.array(times)[column], "pit": pit, "depth": readings[pit, column]}


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (0.02, [127.86, 0.4326, 0.0038, 0.0165, 0.1189, 0.4936, 0.9512, 0.9949]),
        (0.005, [127.88, 0.4296, 0.0037, 0.0161, 0.1169, 0.4974, 0.9521, 0.9950]),
    ],
)
def test_check_values(step, expected):
    ahead = verify.worked_example(step)
    assert ahead.count(run=0, source="missed").mean() == pytest.approx(expected[0], abs=0.005)
    found = [
        *ahead.listed(2, 0.4)["chance"][["A", "C", "D"]],
        ahead.count(0.4, run=2, source="missed").mean(),
        *ahead.max_depth(2).cdf([0.4, 0.5, 0.6]),
    ]
    assert found == pytest.approx(expected[1:], abs=5e-5)


def test_direct_simulation():
    assert [check for check in verify.simulation_checks(300_000) if not check.passed] == []


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("times", "pits", "width", "revisit"),
    [
        ([0, 2], 40, 0.01, False),
        ([0, 1.5, 4], 60, 0.01, True),
        ([0, 2, 3, 5, 7], 400, 0.05, False),  # many chunks, and shared endings
        (range(9), 30, 0.01, False),
    ],
)
def test_the_shared_recursion_equals_one_pit_at_a_time(times, pits, width, revisit):
    columns, count = history(list(times), pits, width), len(times)
    own = [
        outage(
            fc.pod.Logistic(-3 + k % 2, 18), 0.05 + 0.01 * (k % 3), 0.1, width, 1 - 0.1 * (k % 2)
        )
        | {"intercept": 0.01 * (k % 2), "slope": 1 - 0.05 * (k % 3)}
        for k in range(count)
    ]
    ahead = fc.pitting.forecast(
        columns,
        pod=[each["pod"] for each in own],
        error=[fc.sizing.Calibration(x["intercept"], x["slope"], x["error"]) for x in own],
        coverage=dict(zip(times, (each["coverage"] for each in own), strict=True)),
        report_threshold=0.1,
        resolution=width,
        repair_depth=0.595,
        revisit=revisit,
        **stated(THETA[0]),
    )
    _, names, readings = matrix(columns)
    reference = Reference(list(times), readings, own, repair_depth=0.595, revisit=revisit)
    thetas = THETA[np.arange(11) % 2] * np.linspace(1, 1.2, 11)[:, None]
    ours = ahead._risk.fit.record.model.log_likelihood(thetas)
    assert np.diff(ours) == pytest.approx(np.diff(reference.recursion(thetas)[0]), abs=1e-4)
    listed, missed, new = reference.beyond(THETA[:1], 3.0, 0.7)
    chances = ahead.listed(3.0, 0.7)["chance"][names]
    assert chances.to_numpy() == pytest.approx(listed[0], rel=1e-4, abs=1e-9)
    none = np.prod(1 - listed) * np.exp(-missed[0] - new[0])
    assert 1 - ahead.probability(0.7, 3.0) == pytest.approx(none, rel=1e-5)
    assert ahead.count(0.7, run=3, source="new").mean() == pytest.approx(new[0], rel=1e-6)


@pytest.mark.kernel
def test_counts_are_the_convolution_of_the_pits():
    columns = history([0, 2], 90)
    ahead = fc.pitting.forecast(columns, pod=POD, error=0.05, **stated(THETA[0]))
    exact = stats.poisson.pmf(
        np.arange(200), sum(ahead.count(0.3, run=2, source=x).mean() for x in ("missed", "new"))
    )
    for chance in ahead.listed(2, 0.3)["chance"]:
        exact = np.convolve(exact, [1 - chance, chance])[:200]
    assert ahead.count(0.3, run=2).pmf(np.arange(200)) == pytest.approx(exact, abs=1e-9)
    assert ahead.count(0.7, run=2).pmf(0) == pytest.approx(ahead.max_depth(2).cdf(0.7), abs=1e-8)


@pytest.mark.kernel
def test_threads_and_pickling_change_no_bit():
    options = {"pod": POD, "error": 0.08, "draws": 16, "chains": 3, "seed": 5, "step": 0.05}
    one, three = (fc.pitting.forecast(history([0, 2], 25), threads=n, **options) for n in (1, 3))
    copy = pickle.loads(pickle.dumps(three))
    assert all(np.array_equal(one.draws[name], copy.draws[name]) for name in one.draws)
    assert one.leak_probability(2) == copy.leak_probability(2)
    assert one.count(0.3, run=2).mean() == copy.count(0.3, run=2).mean()


@pytest.mark.parametrize("case", ["typical", "deep"])
def test_one_outage_with_no_growth_gives_the_answer_of_one_inspection(case):
    depths = np.loadtxt(verify.DATA / f"pits_{case}.csv", skiprows=1)
    options = {"pod": POD, "error": 0.05, "coverage": 0.7, "seed": 1}
    still = {"growth": fc.pitting.Growth(0), "initiation": fc.pitting.Initiation(0)}
    now, ahead = (
        fc.pitting.sample(depths, **options),
        fc.pitting.forecast(depths, **options, **still),
    )
    expected = now.max_depth(inspected=True).ppf([0.5, 0.95])
    assert ahead.max_depth(5).ppf([0.5, 0.95]) == pytest.approx(expected, rel=0.01)
    assert ahead.count(0.4, run=5).mean() == pytest.approx(now.count(0.4).mean(), rel=0.03)


def test_with_no_information_the_sampler_returns_the_prior():
    """A wrong Jacobian of the sampler's coordinates would show here."""
    empty = {"time": [], "pit": [], "depth": []}
    options = {"pod": fc.pod.Constant(0.0), "error": 0.1, "step": 0.05, "seed": 1, "draws": 3000}
    draws = fc.pitting.forecast(empty, times={"a": 0, "b": 2}, **options).draws
    priors = {
        "scale": (0.15, 1),
        "shape": (1.6, 0.5),
        "rate": (0.02, 1.5),
        "variation": (0.65, 0.35),
        "initiation_rate": (2.7 / 0.01, 3),
        "initiation_scale": (0.03, 0.8),
        "initiation_shape": (1.4, 0.35),
    }
    for name, (median, sd) in priors.items():
        scores = np.log(draws[name] / median) / sd
        assert np.quantile(scores, [0.16, 0.5, 0.84]) == pytest.approx([-1, 0, 1], abs=0.15), name


@pytest.mark.slow
def test_the_chains_agree_with_a_plain_random_walk():
    """The walk is in the prior's own coordinates, and starts at the mode."""
    columns, random = history([0, 2, 4], 60), np.random.default_rng(0)
    options = {"pod": POD, "error": 0.05, "report_threshold": 0.1, "resolution": 0.01}
    ahead = fc.pitting.forecast(columns, **options, repair_depth=0.595, draws=3000, seed=1)
    times, _, readings = matrix(columns)
    reference = Reference(times, readings, [outage(POD)] * 3, repair_depth=0.595)
    model, (mode, scale) = ahead._risk.fit.record.model, reference.laplace()
    points, logs, kept = np.tile(mode, (64, 1)), np.full(64, -np.inf), []
    for _ in range(1600):
        trials = points + 0.7 * random.normal(size=points.shape) @ np.linalg.cholesky(scale).T
        found = model.log_likelihood(reference.parameters(trials)) - (trials**2).sum(axis=1) / 2
        moved = found > logs - random.exponential(size=64)
        points[moved], logs[moved] = trials[moved], found[moved]
        kept.append(points.copy())
    theta = reference.parameters(np.concatenate(kept[400::10]))
    for column, (name, draws) in enumerate(ahead.draws.items()):
        below = (theta[:, column, None] < np.quantile(draws, [0.2, 0.5, 0.8])).mean(axis=0)
        assert below == pytest.approx([0.2, 0.5, 0.8], abs=0.06), name
