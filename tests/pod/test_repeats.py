"""Repeated inspections of the same flaws."""

import numpy as np
import pod_coverage
import pytest
from scipy import optimize, stats

import flawcast as fc
from flawcast.pod import fit_hit_miss, fit_signal

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")

SIZE, SIGNAL, FLAW = pod_coverage.simulate(np.random.default_rng(1), 70, 1, 0.5)
CENSORED = {"decision": 0, "floor": -1, "saturation": 3}


def hits(size, signal, **options):
    return fit_hit_miss(size, signal > 0, log_size=True, **options)


def signals(size, signal, **options):
    return fit_signal(size, signal, **CENSORED, **options)


@pytest.mark.parametrize("fit", [hits, signals])
def test_copies_of_a_row_add_nothing(fit):
    rows = np.random.default_rng(0).permutation(FLAW.repeat(1 + FLAW % 4))
    once, copied = fit(SIZE, SIGNAL), fit(SIZE[rows], SIGNAL[rows], flaw=rows.astype(str))
    for name in ("a50", "a90_95", "loglik", "stderr"):
        assert getattr(copied, name) == pytest.approx(getattr(once, name), rel=1e-6)
    assert (copied.to_dict()["flaws"], copied.to_dict()["inspections"]) == (70, len(rows))
    assert "inspections of 70 flaws" in copied.summary()


def test_the_correlation_is_the_flaws_share_of_the_scatter():
    size, signal, flaw = pod_coverage.simulate(np.random.default_rng(0), 2000, 3, 0.6)
    fit = fit_signal(size, signal, decision=0, flaw=flaw)
    assert fit._trial.correlation == pytest.approx(0.6, abs=0.03)


def test_the_bound_is_that_of_the_weighted_likelihood():
    size, signal, flaw = pod_coverage.simulate(np.random.default_rng(0), 60, 4, 0.6)
    fit = hits(size, signal, flaw=flaw)
    weight, sign = 1 / (1 + 3 * fit.to_dict()["correlation"]), np.sign(signal)

    def loss(slope):
        score = np.log(9) + slope * np.log(size / fit.a90_95)
        return -weight * stats.logistic.logcdf(sign * score).sum()

    deviance = 2 * (optimize.minimize_scalar(loss).fun + fit.loglik)
    assert deviance == pytest.approx(stats.chi2(1).ppf(0.95))
    assert fit.a90 == pytest.approx(hits(size, signal).a90)
    assert fit.a90_95 > hits(size, signal).a90_95


def test_repeats_that_were_not_identified_draw_a_warning():
    with pytest.warns(fc.DataWarning, match="flaw="):
        hits(np.tile(SIZE, 2), np.tile(SIGNAL, 2))
    size, signal, _ = pod_coverage.simulate(np.random.default_rng(0), 20, 6, 0)
    assert "flaw=" not in hits(size, signal).summary()


@pytest.mark.parametrize(
    ("flaw", "message"),
    [([1, 2], "must hold 4"), ([1, 2, None, 4], r"flaw\[2\]"), ([1, 1, 2, 3], "one true size")],
)
def test_bad_identifiers_are_refused(flaw, message):
    with pytest.raises(fc.InputError, match=message):
        fit_hit_miss([1, 2, 3, 4], [0, 1, 0, 1], flaw=flaw)


@pytest.mark.slow
def test_the_bound_holds_where_flaws_differ_in_how_easy_they_are_to_find():
    held, width = pod_coverage.coverage(300, 60, 5, 0.9, signals=False)
    assert held > 0.92
    assert width < 1.5
