import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from trials_reference import FACTOR

import flawcast as fc
from flawcast.verify import inputs
from flawcast.verify._check import DATA

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")

PIPE = {"predicted": 0.1, "factor": stats.lognorm(0.8), "initial": 8.6, "limit": 5.16}
READING = fc.Readings(["pipe"], [1], [8.4])


@pytest.fixture(scope="module")
def case():
    return fc.examples.fac_pipe()


@pytest.fixture(scope="module")
def comparison(case):
    return case.compare(draws=64)


@pytest.fixture(scope="module")
def line():
    conditions = pd.read_csv(fc.examples.path("fac_line.csv"), comment="#")
    predicted = fc.fac.kwu_kr(**conditions, ph=9.3, oxygen_ppb=10)
    readings = fc.read_readings(fc.examples.path("fac_line_readings.csv"))
    return (
        predicted,
        readings,
        fc.fac.fit_line(readings, predicted=predicted, initial=12.7, error=0.1),
    )


def failure_by_sum(law, age):
    """The example pipe's probability of failure, from equally likely values of E."""
    rate = 0.1 * stats.lognorm(0.8).ppf((np.arange(20_000) + 0.5) / 20_000)
    weight = law.pdf(8.4 - (8.6 - rate))
    return weight[8.6 - rate * age < 5.16].sum() / weight.sum()


def test_every_verification_check_passes():
    assert [check for check in inputs.checks() if not check.passed] == []


def test_the_reference_pipe_under_both_errors():
    heavy, normal = json.loads((DATA / "thinning_components.json").read_text())[-2:]
    errors = {"GEV": fc.sizing.GEV(**heavy["error"]), "normal": normal["error"]}
    predicted, ages = np.exp(heavy["mu"]), [10, 20, 40]
    found = fc.fac.compare(READING, **PIPE | {"predicted": predicted}, errors=errors, ages=ages)
    for label, expected in (("GEV", heavy), ("normal", normal)):
        rate = expected["rate_mean"]
        chances = list(expected["failure_probability"].values())
        assert found.probability[label] == pytest.approx(chances, rel=2e-3)
        assert found.factor(label).mean() == pytest.approx(rate / predicted, rel=1e-6)
        assert found.thickness(label, age=5).mean() == pytest.approx(8.6 - 5 * rate, rel=1e-6)
        assert found.life(label).ppf(0.05) == pytest.approx(expected["life_p05"], rel=1e-4)
    prior = stats.lognorm(0.8, scale=predicted).sf(3.44 / np.array(ages))
    assert found.probability["prior"] == pytest.approx(prior)
    assert not found.bounds


def test_the_example_has_the_papers_scenario_and_conclusion(case, comparison):
    assert case.limit == pytest.approx(0.6 * case.initial)
    assert set(case.assumed) == {"initial", "predicted", "factor", "errors"}
    table = comparison.table()
    assert table.index[-1] == 40
    assert (table.diff().iloc[1:] >= 0).all(axis=None)
    assert (table.loc[10:, "GEV lower"] > table.loc[10:, "normal upper"]).all()
    assert (table["GEV lower"] <= table["GEV"]).all()
    assert (table["GEV"] <= table["GEV upper"]).all()
    assert "unverified" in comparison.summary()
    assert comparison.summary().count("under normal error, the errors do not follow") == 1
    data = pickle.loads(pickle.dumps(comparison)).to_dict()
    assert json.loads(json.dumps(data, allow_nan=False)) == comparison.to_dict()


def test_the_bounds_are_quantiles_over_plausible_laws(case):
    fit, done = case.errors["GEV"], []
    found = fc.fac.compare(
        READING, **PIPE, errors={"GEV": fit}, ages=[15], draws=32, progress=done.append
    )
    chances = [failure_by_sum(law.to_scipy(), 15) for law in fit.plausible_laws(32)]
    assert found.bounds["GEV"][:, 0] == pytest.approx(
        np.quantile(chances, [0.025, 0.975]), abs=5e-4
    )
    assert done[-1] == 1


@pytest.mark.slow
def test_the_bounds_cover_the_probability_under_the_true_law():
    law, random, count = fc.sizing.GEV(0.15, 0.136, 0.087), np.random.default_rng(1), 60
    truth, covered = failure_by_sum(law.to_scipy(), 15), 0
    for seed in range(count):
        errors = {"GEV": fc.sizing.fit_gev(law.rvs(126, random), resamples=0)}
        options = {"ages": [15], "draws": 32, "confidence": 0.7, "seed": seed}
        low, high = fc.fac.compare(READING, **PIPE, errors=errors, **options).bounds["GEV"][:, 0]
        covered += low < truth < high
    assert covered / count == pytest.approx(0.7, abs=3 * np.sqrt(0.7 * 0.3 / count))


def test_one_component_of_many_and_loss_readings_give_the_same_forecast():
    many = fc.Readings(["other", "pipe"], [3, 1], loss=[1.0, 0.2])
    options = {"errors": {"GEV": fc.sizing.GEV(0.2, 0.05, 0.12)}, "ages": [20]}
    named = PIPE | {"predicted": {"other": 0.5, "pipe": 0.1}, "limit": {"pipe": 5.16}}
    found = fc.fac.compare(many, component="pipe", **named, **options)
    pd.testing.assert_frame_equal(found.table(), fc.fac.compare(READING, **PIPE, **options).table())


def test_laws_that_make_the_readings_impossible_are_counted():
    fit = fc.sizing.fit_gev(fc.sizing.GEV(-0.3, 0, 0.1).rvs(60, 1), resamples=0)
    thick = fc.Readings(["pipe"], [1], [8.6 + fit.law.support()[1] - 0.01])
    with pytest.warns(
        fc.ModelWarning, match="of 32 plausible error distributions make the readings impossible"
    ):
        fc.fac.compare(thick, **PIPE, errors={"GEV": fit}, ages=[20], draws=32)


def test_the_line_fit_finds_e_and_lists_the_uninspected(line):
    predicted, readings, fit = line
    truth = {"mu": np.log(FACTOR.median()), "sigma": FACTOR.args[0]}
    assert all(abs(fit.params[name] - truth[name]) < 2 * fit.stderr[name] for name in truth)
    assert len(fit.table(limit=8)) == 60
    rates = predicted.by_component()
    name = next(name for name in rates if name not in readings.components)
    assert fit.rate(name).median() == pytest.approx(rates[name] * fit.factor().median())
    assert [str(doubt) for doubt in fit.warnings] == [predicted.caveat]


def test_a_common_scale_of_the_predictions_changes_no_forecast(line):
    predicted, readings, fit = line
    tenfold = 10 * predicted.table()["mm_per_year"]
    other = fc.fac.fit_line(readings, predicted=tenfold, initial=12.7, error=0.1)
    assert other.params["mu"] == pytest.approx(fit.params["mu"] - np.log(10), abs=1e-6)
    assert other.rate("C02").mean() == pytest.approx(fit.rate("C02").mean(), rel=1e-4)


@pytest.mark.parametrize(("power", "way"), [(2, "less"), (0.5, "more")])
def test_predictions_with_the_wrong_sensitivity_warn(line, power, way):
    predicted, readings, _ = line
    distorted = predicted.table()["mm_per_year"] ** power
    with pytest.warns(fc.ModelWarning, match=f"differ {way} between components"):
        fc.fac.fit_line(readings, predicted=distorted, initial=12.7, error=0.1)


@pytest.mark.slow
def test_intervals_for_uninspected_components_hold_their_rates():
    random, error, inside = np.random.default_rng(2), fc.sizing.GEV(0.15, -0.045, 0.06), []
    for _ in range(40):
        predicted = random.uniform(0.03, 0.2, 25)
        wall = 12.7 - 10 * predicted * FACTOR.rvs(25, random) + error.rvs(25, random)
        readings = fc.Readings(range(25), [10] * 25, wall)
        rates = dict(enumerate([*predicted, 0.1]))
        fit = fc.fac.fit_line(readings, predicted=rates, initial=12.7, error=error)
        inside.append(np.diff(FACTOR.cdf(np.array(fit.rate(25).interval(0.9)) / 0.1)))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.025)


def test_plots_show_the_forecasts(comparison, line):
    drawn = fc.plot.fac.failure(comparison).lines[0].get_ydata()
    assert drawn == pytest.approx(comparison.probability["GEV"])
    for ax in (fc.plot.fac.factor(comparison), fc.plot.fac.thickness(comparison, age=1)):
        areas = [np.trapezoid(curve.get_ydata(), curve.get_xdata()) for curve in ax.lines]
        assert all(0.994 < area < 1.001 for area in areas)
    assert [len(each.get_xdata()) for each in fc.plot.fac.line(line[2]).lines] == [30, 30, 2]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"readings": fc.Readings(["a"], [1], [0.33], unit="in")}, "mm a year"),
        ({"readings": fc.Readings(["a"], [8760], [8.4], time_unit="hours")}, "mm a year"),
        ({"readings": fc.Readings(["a", "b"], [1, 1], [8.4, 8.3])}, "component="),
        ({"component": "pope"}, "did you mean 'pipe'"),
        ({"errors": 0.1}, "by label"),
        ({"errors": {"prior": 0.1}}, "label 'prior'"),
        ({"factor": 1.0}, "factor must be"),
        ({"ages": []}, "number of ages"),
        ({"draws": 10**12}, "draws"),
        ({"limit": None}, "limit"),
        ({"predicted": None}, "predicted is None"),
    ],
)
def test_bad_input_is_named(case, change, words):
    with pytest.raises(fc.InputError, match=words):
        case.compare(**change)


def test_a_line_under_the_field_model_finds_the_same_factor(line):
    predicted, readings, constant = line
    fit = fc.fac.fit_line(readings, predicted=predicted, initial=12.7, error=0.1, model="field")
    assert fit.kind == "field"
    assert fit.factor().median() == pytest.approx(FACTOR.median(), rel=0.1)
    assert [str(warning) for warning in fit.warnings] == [predicted.caveat]
    medians = [each.get_ydata() for each in fc.plot.fac.line(fit).lines[:2]]
    for found, plain in zip(medians, fc.plot.fac.line(constant).lines, strict=False):
        assert found == pytest.approx(plain.get_ydata(), rel=0.15)
