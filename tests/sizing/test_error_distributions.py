import math
import pickle

import numpy as np
import pytest
from scipy import stats

import flawcast as fc
from flawcast.sizing import GEV, Calibration, Normal

PAIRS = [
    (Normal(0.2, bias=0.05), stats.norm(0.05, 0.2)),
    (GEV(0, 0.05, 0.12), stats.gumbel_r(0.05, 0.12)),
    *(
        (GEV(shape, 0.05, 0.12), stats.genextreme(-shape, 0.05, 0.12))
        for shape in (-0.7, -0.2, -0.04, 0.04, 0.2, 0.45)
    ),
]


@pytest.mark.parametrize(("law", "frozen"), PAIRS)
def test_a_law_answers_like_scipy(law, frozen):
    x, q = np.linspace(-0.7, 2, 40).reshape(4, 10), [0, 1e-12, 0.1, 0.5, 0.99, 1]
    for method, at in [("pdf", x), ("logpdf", x), ("cdf", x), ("sf", x), ("ppf", q), ("isf", q)]:
        assert getattr(law, method)(at) == pytest.approx(getattr(frozen, method)(at), rel=1e-9)
    assert (law.mean(), law.std()) == pytest.approx((frozen.mean(), frozen.std()), rel=1e-9)
    assert law.support() == pytest.approx(frozen.support())
    assert law.to_scipy().cdf(0.1) == pytest.approx(frozen.cdf(0.1), rel=1e-14)
    assert pickle.loads(pickle.dumps(law)) == law


@pytest.mark.parametrize("shape", [1e-9, -1e-9, 1e-17, -1e-200, 5e-324])
def test_gev_is_smooth_through_shape_zero(shape):
    law, gumbel, x = GEV(shape, 0, 1), stats.gumbel_r(), np.linspace(-2, 6, 17)
    assert law.logpdf(x) == pytest.approx(gumbel.logpdf(x), abs=1e-7)
    assert law.ppf(0.9) == pytest.approx(gumbel.ppf(0.9), rel=1e-8)
    assert (law.mean(), law.std()) == pytest.approx((gumbel.mean(), gumbel.std()), rel=1e-8)


def test_gev_at_and_beyond_the_edge_of_its_support():
    heavy, light = GEV(0.5, 0, 1), GEV(-0.5, 0, 1)
    assert heavy.pdf([-np.inf, -3, -2, np.inf]).tolist() == [0, 0, 0, 0]
    assert heavy.cdf([-np.inf, -3, -2, np.inf]).tolist() == [0, 0, 0, 1]
    assert light.pdf([-np.inf, 2, 3, np.inf]).tolist() == [0, 0, 0, 0]
    assert light.sf([-np.inf, 2, 3, np.inf]).tolist() == [1, 0, 0, 0]
    assert heavy.std() == GEV(1, 0, 1).mean() == math.inf


def test_the_shape_sign_is_stated_and_turned_for_scipy():
    law = GEV(shape=0.2, loc=0.05, scale=0.12)
    assert GEV.from_scipy(stats.genextreme(-0.2, 0.05, scale=0.12)) == law
    assert GEV.from_scipy(stats.genextreme(c=0.1)) == GEV(-0.1, 0, 1)
    assert "heavy upper tail" in repr(law)
    assert "heavy upper tail" in law.to_dict()["sign"]


def test_calibration_gives_the_error_at_a_size_and_undoes_its_line():
    line = Calibration(intercept=0.5, slope=0.9, sd=0.1)
    assert (line.at(10).bias, line.at(10).sd) == pytest.approx((-0.5, 0.1))
    assert line.correct([9.5, 5]) == pytest.approx([10, 5])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Normal(0), "sd is 0"),
        (lambda: Normal(1, bias=np.nan), "bias is nan"),
        (lambda: GEV(0.1, 0, -1), "scale is -1"),
        (lambda: GEV("a", 0, 1), "shape must be a number"),
        (lambda: GEV.from_scipy(stats.norm()), "genextreme"),
        (lambda: Calibration(0, 0, 1), "slope is 0"),
    ],
)
def test_bad_parameters_are_named(make, words):
    with pytest.raises(fc.InputError, match=words):
        make()
