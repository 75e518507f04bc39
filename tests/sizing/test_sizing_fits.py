import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from trials_reference import FILES, READING_ERROR

import flawcast as fc
from flawcast.sizing import GEV, block_maxima, fit_calibration, fit_gev, fit_normal

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def sample(shape, count=126, seed=1):
    return stats.genextreme(-shape, 0.05, 0.12).rvs(count, random_state=seed)


def test_port_pirie(measured):
    """Sea levels from Coles (2001), and the fit that the R package ismev prints."""
    fit = fit_gev(pd.read_csv(measured("port_pirie.csv"))["SeaLevel"])
    expected = {"loc": 3.87475, "scale": 0.19804, "shape": -0.05009}
    assert fit.params == pytest.approx(expected, abs=3e-5)
    expected = {"loc": 0.02793, "scale": 0.02025, "shape": 0.09826}
    assert fit.stderr == pytest.approx(expected, abs=1e-5)
    assert fit.loglik == pytest.approx(4.339058, abs=1e-6)
    assert fit.pvalue > 0.5
    assert not fit.warnings


def test_alaska_calibration(measured):
    """H. Berger's (NIST) pipeline defects, whose scatter is known to grow with depth."""
    data = pd.read_csv(measured("alaska_sizing.csv"))
    with pytest.warns(fc.ModelWarning, match="scatter rises"):
        law = fit_calibration(data["field"], data["lab"]).law
    assert (law.intercept, law.slope) == pytest.approx((4.99368, 0.731111), rel=1e-6)


@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.3, 1.0])
def test_gev_fit_is_the_peak_of_scipys_likelihood(shape):
    maxima = sample(shape)
    fit = fit_gev(maxima, resamples=0)
    best = np.array(list(fit.params.values()))

    def loglik(shift):
        shape, loc, scale = best + shift
        return stats.genextreme.logpdf(maxima, -shape, loc, scale).sum()

    steps = np.diag(1e-3 * fit.table()["stderr"])
    hessian = [
        [loglik(a + b) - loglik(a - b) - loglik(b - a) + loglik(-a - b) for a in steps]
        for b in steps
    ] / (4 * np.outer(steps.diagonal(), steps.diagonal()))
    assert fit.loglik == pytest.approx(loglik(0), abs=1e-9)
    assert [loglik(a) - loglik(-a) for a in steps] == pytest.approx([0, 0, 0], abs=1e-7)
    assert fit.covariance == pytest.approx(np.linalg.inv(-hessian), rel=1e-3)
    assert fit.pvalue is None


def test_normal_and_calibration_fits_agree_with_scipy():
    random = np.random.default_rng(1)
    true = random.uniform(3, 9, 80)
    readings = 0.4 + 0.95 * true + random.normal(0, 0.1, 80)
    line, theirs = fit_calibration(readings, true), stats.linregress(true, readings)
    assert (line.law.intercept, line.law.slope) == pytest.approx((theirs.intercept, theirs.slope))
    assert line.stderr["slope"] == pytest.approx(theirs.stderr)
    assert line.stderr["intercept"] == pytest.approx(theirs.intercept_stderr)
    with pytest.warns(fc.ModelWarning, match="error falls with the true value"):
        normal = fit_normal(readings, true)
    errors = readings - true
    assert normal.params == pytest.approx({"bias": errors.mean(), "sd": errors.std(ddof=1)})
    assert normal.stderr["bias"] == pytest.approx(stats.sem(errors))


def test_the_normal_p_value_agrees_with_scipys_simulation():
    errors = np.random.default_rng(3).standard_t(8, 60)
    fit = fit_normal(errors, resamples=4999)
    theirs = stats.goodness_of_fit(stats.norm, errors, n_mc_samples=4999)
    assert fit.statistic == pytest.approx(theirs.statistic)
    assert fit.pvalue == pytest.approx(theirs.pvalue, abs=0.05)


def test_wrong_laws_are_rejected():
    with pytest.warns(fc.ModelWarning, match="normal distribution"):
        assert fit_normal(sample(0.2)).pvalue < 0.01
    two_humps = np.concatenate([sample(0, 60), 1 + sample(0, 60, seed=2)])
    with pytest.warns(fc.ModelWarning, match="GEV distribution"):
        assert "rejected" in fit_gev(two_humps, resamples=99).summary().splitlines()[0]


TRIALS = {
    "gev": lambda r, **k: fit_gev(GEV(0.2, 0, 1).rvs(40, r), **k),
    "rounded gev": lambda r, **k: fit_gev(GEV(0.1, 0, 2).rvs(100, r).round(), **k),
    "normal": lambda r, **k: fit_normal(r.normal(size=30), **k),
    "long normal": lambda r, **k: fit_normal(r.normal(size=3000), **k),
    "rounded normal": lambda r, **k: fit_normal(r.normal(0.3, 2, 1000).round(), **k),
    "step blocks": lambda r, **k: fit_calibration(
        r.normal(true := np.repeat([3.0, 5, 8], 40), 0.2).round(1), true, **k
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", TRIALS)
def test_the_p_value_is_uniform_when_the_law_is_right(kind):
    random, count = np.random.default_rng(7), 250
    fits = [TRIALS[kind](random, resamples=19, seed=seed) for seed in range(count)]
    pvalues = np.array([fit.pvalue for fit in fits if fit.converged])
    for level in (0.05, 0.5):
        allowed = 3 * np.sqrt(level * (1 - level) / count)
        assert np.mean(pvalues <= level) == pytest.approx(level, abs=allowed)


@pytest.mark.parametrize("fit", [fit_gev, fit_normal])
def test_units_and_row_order_change_nothing(fit):
    errors = sample(0.05, 50)
    first, second = (fit(values, resamples=49) for values in (errors, 1e-6 * errors[::-1]))
    assert second.law.ppf([0.1, 0.9]) == pytest.approx(1e-6 * first.law.ppf([0.1, 0.9]), rel=1e-7)
    assert second.statistic == pytest.approx(first.statistic)
    assert second.pvalue == first.pvalue


def test_block_maxima_by_label_and_by_size():
    readings, true = [5.1, 4.8, 7.4, 6.9], [5, 5, 7, 7]
    assert block_maxima(readings, true, block=2) == pytest.approx([0.1, 0.4])
    assert block_maxima(readings, true, block=["b", "a", "b", "a"]) == pytest.approx([0.4, -0.1])
    with pytest.warns(fc.DataWarning, match="from 1 to 3"):
        block_maxima(readings, true, block=[1, 1, 1, 2])


@pytest.mark.parametrize("name", FILES)
def test_bundled_data_are_the_stated_simulation(name):
    bundled = pd.read_csv(fc.examples.path(name), comment="#")
    pd.testing.assert_frame_equal(bundled, FILES[name](), check_dtype=False)


def test_the_bundled_trial_recovers_the_law_of_the_worst_of_twelve():
    trial = pd.read_csv(fc.examples.path("sizing_trial.csv"), comment="#")
    fit = fit_gev(block_maxima(trial["measured_mm"], trial["true_mm"], block=trial["block"]))
    shape, loc, scale = READING_ERROR.values()
    truth = [shape, loc + scale * (12**shape - 1) / shape, scale * 12**shape]
    assert (abs(fit.table()["estimate"] - truth) < 2.5 * fit.table()["stderr"]).all()


def test_plausible_laws_have_the_fits_uncertainty():
    fit = fit_gev(sample(0.2), resamples=0)
    draws = np.array([[law.shape, law.loc, law.scale] for law in fit.plausible_laws(1000)])
    assert np.cov(draws.T) == pytest.approx(fit.covariance, rel=0.05, abs=2e-6)
    assert np.median(draws, axis=0) == pytest.approx(list(fit.params.values()), rel=0.01)


def test_maxima_cut_off_at_the_top_have_no_valid_fit():
    with pytest.warns(fc.ConvergenceWarning, match="no peak"):
        fit = fit_gev(np.minimum(sample(0, 40), 0.1))
    assert fit.summary().startswith("No valid fit")
    assert fit.to_dict()["stderr"]["shape"] is fit.pvalue is None
    with pytest.raises(fc.InputError, match="did not converge"):
        fit.plausible_laws(10)


def test_a_fit_is_plain_picklable_and_its_own():
    maxima = sample(0.2, 20)
    with pytest.warns(fc.IdentifiabilityWarning, match="20 maxima"):
        fit = fit_gev(maxima, resamples=19)
    maxima[0] = 9
    assert fit.errors[0] != 9
    assert "heavy upper tail" in repr(fit)
    assert json.loads(json.dumps(fit.to_dict())) == pickle.loads(pickle.dumps(fit)).to_dict()


def test_plots_show_the_fitted_law():
    fit = fit_gev(sample(0.2), resamples=0)
    ax = fc.plot.sizing.density(fit, unit="mm")
    x, y = ax.lines[0].get_data()
    assert y == pytest.approx(fit.law.to_scipy().pdf(x))
    assert sum(bar.get_height() * bar.get_width() for bar in ax.patches) == pytest.approx(1)
    assert fc.plot.sizing.quantiles(fit).lines[1].get_ydata() == pytest.approx(np.sort(fit.errors))
    line = fit_calibration(readings := [1.1, 2, 3.2, 3.9], [1, 2, 3, 4])
    assert fc.plot.sizing.calibration(line).lines[0].get_ydata() == pytest.approx(readings)
    with pytest.raises(fc.InputError, match="fit_calibration"):
        fc.plot.sizing.calibration(fit)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fit_gev([]), "at least 5"),
        (lambda: fit_gev([1, 1, 1, 2, 2]), "too little scatter"),
        (lambda: fit_gev([1, 2, 3, 4, np.nan]), r"maxima\[4\] is nan"),
        (lambda: fit_gev(sample(0), resamples=10**12), "resamples"),
        (lambda: fit_normal([1, 2, 3], [1, 2]), "pair up"),
        (lambda: fit_normal([1.1, 2.1, 3.1], [1, 2, 3]), "no scatter"),
        (lambda: fit_calibration([1, 2, 3, 5], 0.1), "different true values"),
        (lambda: fit_calibration([5, 3, 2, 1], [1, 2, 3, 4]), "must rise"),
        (lambda: block_maxima([1, 2, 3], block=2), "divide"),
        (lambda: block_maxima([1, 2], block=["a", None]), r"block\[1\] is missing"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(fc.InputError, match=words):
        call()
