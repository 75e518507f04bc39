"""Warnings appear when they should, and only then."""

import warnings

import numpy as np
import pytest
from pitting_reference import POD, simulate

import flawcast as fc
from flawcast.verify._check import DATA

CASE_STUDY = fc.pitting.Prior.case_study()
LISTING = {"resolution": 0.01, "report_threshold": 0.1}


def reference(case):
    return np.loadtxt(DATA / f"pits_{case}.csv", skiprows=1)


def sample(depths, **options):
    return fc.pitting.sample(depths, **{"pod": POD, "error": 0.05, "seed": 1} | options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("case", "prior"),
    [
        ("typical", None),
        ("typical", CASE_STUDY),
        ("typical", fc.pitting.Prior.from_guess(0.25, 0.1)),
        ("deep", None),
    ],
)
def test_sound_case_is_valid(case, prior):
    assert sample(reference(case), prior=prior).summary().startswith("Valid: ")


def test_case_study_prior_conflicts_with_deep_pits():
    with pytest.warns(fc.ModelWarning, match="prior conflicts with the data: they pull gamma down"):
        pits = sample(reference("deep"), prior=CASE_STUDY)
    assert pits.summary().startswith("Doubtful")
    assert "prior conflicts" in pits.summary()
    assert sample(reference("deep")).leak_probability() > 5 * pits.leak_probability()


def test_count_prior_conflicts_with_a_long_list():
    with pytest.warns(fc.ModelWarning, match="pull lambda up"):
        sample(reference("deep"), prior=fc.pitting.Prior(lambda_shape=10, lambda_rate=0.2))


def test_shallow_population_says_what_still_holds():
    readings = simulate(np.random.default_rng(1), 5000, 22, 1, **LISTING).readings
    with pytest.warns(fc.IdentifiabilityWarning, match=r"barely identified.*count above 1\d %"):
        pits = sample(readings, **LISTING)
    low, high = pits.count().interval()
    assert high > 4 * low
    low, high = pits.count(0.15).interval()
    assert high < 1.6 * low


def test_clean_inspection_finds_no_pit_and_says_what_rests_on_the_prior():
    with pytest.warns(fc.IdentifiabilityWarning, match="no pits listed"):
        pits = sample([], **LISTING)
    assert pits.count().median() == pits.count(0.3).ppf(0.99) == 0
    assert pits.leak_probability(inspected=True) < 1e-6
    assert len(pits.warnings) == 1


@pytest.mark.parametrize("extra", [[0.9], [0.66, 0.7, 0.72, 0.75]])
def test_deep_second_population_is_caught(extra):
    with pytest.warns(fc.ModelWarning, match="does not describe the deep tail"):
        sample(np.append(reference("typical"), extra))


@pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
def test_two_humps_are_caught():
    readings = np.random.default_rng(1).normal([[0.2], [0.5]], 0.05, (2, 100)).ravel()
    assert "does not fit the readings" in sample(readings).summary()


def test_undeclared_threshold_is_caught():
    readings = simulate(np.random.default_rng(1), 400, 20, 2, **LISTING).readings
    with pytest.warns(fc.ModelWarning, match="give its reporting threshold"):
        sample(readings, resolution=0.01)


def test_false_alarms_of_misfit_are_rare():
    random = np.random.default_rng(1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(100):
            readings = simulate(random, 400, 20, 2, **LISTING).readings
            sample(readings, draws=200, chains=1, **LISTING)
    assert sum(issubclass(each.category, fc.ModelWarning) for each in caught) <= 3


def test_short_chains_warn_when_summarised():
    pits = sample(reference("typical"), method="gibbs", draws=50)
    with pytest.warns(fc.ConvergenceWarning, match="R-hat is"):
        assert "may not have converged" in pits.summary()


@pytest.mark.filterwarnings("ignore::flawcast.ModelWarning")
def test_wrong_units_are_suspected():
    with pytest.warns(fc.DataWarning, match="well through the wall"):
        sample(2.5 * reference("deep"))
    with pytest.warns(fc.DataWarning, match="curve's sizes"):
        sample(reference("deep"), pod=fc.pod.Logistic(-3, 0.2))


def test_published_sampler_warns_and_overstates():
    with pytest.warns(fc.ModelWarning, match="published sampler is biased"):
        printed = sample(
            reference("typical"), prior=CASE_STUDY, method="published", draws=2000, warmup=1000
        )
    exact = sample(reference("typical"), prior=CASE_STUDY)
    assert printed.count().median() > 1.2 * exact.count().median()
    assert printed.max_depth().ppf(0.95) > exact.max_depth().ppf(0.95) + 0.1
    noise = (printed.true_depths() - printed.depths)[:, printed.depths > 0.25]
    assert (noise.mean(), noise.std()) == pytest.approx((0, 0.05), abs=1e-3)


@pytest.mark.slow
def test_published_sampler_stops_when_the_count_runs_away():
    prior = fc.pitting.Prior(**CASE_STUDY.to_dict() | {"beta_floor": 0})
    readings = simulate(np.random.default_rng(1), 40_000, 30, 0.8).readings
    with pytest.raises(ArithmeticError, match="ran away"):
        sample(readings, prior=prior, method="published", chains=1)


def test_gibbs_stops_rather_than_draw_a_billion_pits():
    prior = fc.pitting.Prior(lambda_rate=1e-12)
    with pytest.raises(ArithmeticError, match="collapsed method has no such limit"):
        sample(reference("typical"), coverage=1e-7, prior=prior, method="gibbs")


@pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
@pytest.mark.parametrize(("beta", "warns"), [(0.4, True), (0.6, False), (2, False)])
def test_shape_against_its_floor_is_named(beta, warns):
    depths = simulate(np.random.default_rng(1), 1500, 0.02**-beta, beta).depths
    pits = sample(depths[depths < 3], pod=fc.pod.Constant(1), error=0.005)
    assert ("shape beta lies against its prior's floor of 0.5" in pits.summary()) == warns


@pytest.mark.parametrize(
    ("family", "sigma", "words"),
    [
        ("lognormal", 0.1, "lognormal shape sigma lies against its prior's floor of 0.15"),
        ("lognormal", 2.0, "lognormal shape sigma lies against its prior's ceiling of 1.5"),
        ("two-weibull", 2.0, "two-Weibull first shape lies against its prior's floor of 0.8"),
    ],
)
def test_other_families_name_their_limits(family, sigma, words):
    depths = np.random.default_rng(1).lognormal(np.log(0.02), sigma, 100).clip(max=2)
    with pytest.warns(fc.FlawcastWarning) as caught:
        sample(depths, pod=fc.pod.Constant(1), error=0.001, family=family)
    assert any(words in str(each.message) for each in caught)


def test_default_unit_warns_only_when_the_inspected_one_is_much_worse():
    with pytest.warns(fc.ModelWarning, match="deep tail"):
        pits = sample(np.append(reference("typical"), 1.05))
    for method in (pits.leak_probability, pits.leak_interval, pits.leak_range, pits.max_depth):
        with pytest.warns(fc.ModelWarning, match="inspected unit is much worse") as caught:
            method()
        assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert pits.leak_probability(inspected=True) > 10 * pits.leak_probability(inspected=False)
        assert pits.to_dict()["through_wall"] == 1
        for case in ("typical", "deep"):
            ordinary = sample(reference(case))
            assert ordinary.max_depth().sf(1) == pytest.approx(ordinary.leak_probability())


@pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
def test_reading_through_the_wall_is_named_first(tmp_path):
    first = sample([0.2, 0.3, 1.0, 1.04]).summary().splitlines()[0]
    assert first == "Measured through the wall: 2 readings at or past it, the deepest at 104 %."
    assert "Measured" not in sample([0.2, 0.3, 0.99]).summary()
    (file := tmp_path / "pits.csv").write_text("outage,pit,depth (%)\n1,A,60\n2,A,100\n2,B,20\n")
    outages = fc.pitting.compare(fc.read_pits(file), pod=POD, error=0.05)
    assert outages[2].depths.tolist() == [0.2]
    assert outages.summary().startswith("Measured through the wall at 2: 1 reading")


def test_leak_probability_above_its_interval_is_steady_and_explained():
    depths = np.array([21, 23, 24, 22, 26, 25, 23, 27, 22, 24]) / 100
    settings = {"pod": fc.pod.Constant(0.9), "error": 0.03, "resolution": 0.01}
    pits, again = (sample(depths, seed=seed, **settings) for seed in (1, 2))
    assert pits.leak_probability() == again.leak_probability() > pits.leak_interval()[1]
    assert "It lies above its interval when" in pits.summary()
    assert "above its interval" not in sample(reference("deep")).summary()
