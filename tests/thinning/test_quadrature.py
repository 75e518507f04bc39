"""Each component's integral and forecasts against brute force, on ordinary and on hard cases."""

import math

import numpy as np
import pytest
from scipy import stats
from thinning_reference import FAMILIES, BruteForce, hard_case, joint_grid, plant, population

import flawcast as fc
from flawcast.verify import thinning as reference

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def update(rate, error, time, thickness, initial):
    readings = fc.Readings(["it"] * len(time), time, thickness)
    return fc.thinning.Model(rate, initial, error).update(readings)


def check_hard_cases(family, gev, seeds):
    for seed in seeds:
        case = hard_case(np.random.default_rng(seed), family, gev)
        known, exact = update(*case), BruteForce(*case)
        assert known.loglik == pytest.approx(exact.loglik, abs=1e-7, rel=1e-11), seed
        rate, mean = known.rate("it"), exact.expect(lambda r: r)
        sd = math.sqrt(exact.expect(lambda r, mean=mean: (r - mean) ** 2))
        assert rate.mean() == pytest.approx(mean, abs=1e-6 * sd), seed
        assert rate.std() == pytest.approx(sd, rel=1e-6), seed
        for chance in (1e-9, 0.05):
            assert exact.tail(rate.ppf(chance), False) == pytest.approx(chance, rel=1e-4), seed
            # Under a bounded error the far quantile can be within rounding of the bound.
            if exact.high != exact.edge or chance > 1e-9:
                assert exact.tail(rate.isf(chance), True) == pytest.approx(chance, rel=1e-4), seed


@pytest.mark.kernel
def test_reference_cases():
    assert [check for check in reference.checks() if not check.passed] == []


@pytest.mark.kernel
@pytest.mark.parametrize("gev", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_hard_cases(family, gev):
    check_hard_cases(family, gev, range(6))


@pytest.mark.slow
@pytest.mark.parametrize("gev", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_many_hard_cases(family, gev):
    check_hard_cases(family, gev, range(6, 80))


@pytest.mark.kernel
@pytest.mark.parametrize("shape", [0.2, 0.6])
@pytest.mark.parametrize(("family", "spread"), [("lognormal", 0.1), ("weibull", 0.4)])
def test_a_faint_cliff_beside_the_peak_is_resolved(family, spread, shape):
    """A reading moves the GEV's steep side through the prior's flank, and a Weibull has its own."""
    rate, error = population(family, 0.1, spread), stats.genextreme(-shape, 0, 0.02)
    time, measured = (grid.ravel() for grid in np.meshgrid([0.3, 1, 3], np.linspace(0, 0.15, 150)))
    readings = fc.Readings(np.arange(len(time)), time, loss=measured * time)
    known = fc.thinning.Model(rate, error=error).update(readings)
    x, step = np.linspace(-12, 0, 4001, retstep=True)
    with np.errstate(all="ignore"):
        likelihood = np.nan_to_num(error.pdf((np.exp(x) - measured[:, None]) * time[:, None]))
    exact = np.log(likelihood @ (rate.pdf(np.exp(x)) * np.exp(x)) * step)
    found = known._data.evaluate(known._theta, details=["loglik"]).loglik
    np.testing.assert_allclose(found, exact, atol=1e-7, rtol=0)


@pytest.mark.kernel
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "error", [0.25, None, fc.sizing.GEV(0.2, 0, 0.2), fc.sizing.GEV(-0.2, 0, 0.4)]
)
@pytest.mark.parametrize("initial", [6.5, stats.norm(6.5, 0.15)])
def test_derivatives_match_differences(family, error, initial):
    from flawcast.thinning import _data, _families, _inputs

    law = None if error is None else _inputs.error_distribution(error)
    data = _data.prepare(plant(1, 5, repeats=0.6)[0], _families.named(family), initial, law, None)
    theta = np.array([0.11, -3.5, 0] if family == "normal" else [-2.2, -1.4, 0])
    theta[2] = math.log(data.error_scale or 0.3)
    size, step = (
        3 if error is None else 2,
        np.array([1e-5 if family == "normal" else 1e-4, 1e-4, 1e-4]),
    )
    at = data.evaluate(theta, size)
    up, down = (data.evaluate(theta + sign * np.diag(step)[:size], size) for sign in (1, -1))
    np.testing.assert_allclose(
        at.gradient[0, :size], (up.value - down.value) / (2 * step[:size]), 1e-4, 1e-4
    )
    differences = (up.gradient - down.gradient)[:, :size] / (2 * step[:size, None])
    np.testing.assert_allclose(at.hessian[0, :size, :size], differences, 1e-4, 1e-3)


@pytest.mark.kernel
@pytest.mark.parametrize("error", [stats.norm(0, 0.25), stats.genextreme(-0.2, 0, 0.2)])
def test_a_component_does_not_depend_on_its_neighbours(error):
    random = np.random.default_rng(5)
    counts = random.choice([0, 1, 2, 5, 30], 70)
    owner = np.repeat(np.arange(70), counts)
    time = random.uniform(0, 15, len(owner))
    thickness = (
        9 - random.lognormal(-2.3, 0.5, 70)[owner] * time + error.rvs(len(owner), random_state=1)
    )
    model = fc.thinning.Model(stats.lognorm(0.5, scale=0.1), 9, error)
    whole = model.update(fc.Readings(owner, time, thickness, uninspected=range(70)))
    alone = [
        model.update(fc.Readings(owner[owner == i], time[owner == i], thickness[owner == i])).loglik
        for i in range(70)
    ]
    assert whole.loglik == pytest.approx(sum(alone), abs=1e-6)


@pytest.mark.kernel
@pytest.mark.parametrize("family", FAMILIES)
def test_an_uninspected_component_follows_the_population(family):
    law = population(family, 0.1, 0.3)
    life = fc.thinning.Model(law, 6.5).life(limit=2.5)
    chances = np.array([1e-15, 1e-9, 1e-4, 0.05, 0.5, 0.99])
    ages = 4 / law.isf(chances)
    np.testing.assert_allclose(life.cdf(ages), chances, rtol=1e-6)
    np.testing.assert_allclose(life.ppf(chances), ages, rtol=1e-6)
    np.testing.assert_allclose(life.pdf(ages), law.pdf(4 / ages) * 4 / ages**2, rtol=1e-6)


@pytest.mark.parametrize(
    "error",
    [
        pytest.param(stats.norm(0.05, 0.2), marks=pytest.mark.kernel),
        pytest.param(stats.genextreme(-0.2, 0.05, 0.12), marks=pytest.mark.kernel),
        stats.genextreme(0.15, 0, 0.2),
    ],
)
def test_uncertain_wall(error):
    rate, wall = stats.lognorm(0.3, scale=0.1), stats.norm(6.5, 0.2)
    case = (rate, error, wall, [5.0, 12.0], [6.1, 5.2])
    known, total = update(rate, error, *case[3:], wall), joint_grid(*case)
    assert known.loglik == pytest.approx(math.log(total), abs=1e-6)
    assert known.rate("it").mean() == pytest.approx(joint_grid(*case, lambda r, w: r) / total, 1e-6)
    life = known.life("it", limit=3)
    for chance in (1e-9, 0.05, 0.9):
        age = life.ppf(chance)
        exact = joint_grid(*case, wall_below=lambda r, age=age: 3 + r * age) / total
        assert exact == pytest.approx(chance, rel=1e-3)
    assert life.pdf(30) == pytest.approx((life.cdf(30.01) - life.cdf(29.99)) / 0.02, rel=1e-4)
    for age in (0, 8, 25):
        level = known.thickness("it", age=age).ppf(0.01)
        exact = joint_grid(*case, wall_below=lambda r, age=age, at=level: at + r * age) / total
        assert exact == pytest.approx(0.01, rel=1e-4)


@pytest.mark.kernel
def test_normal_rate_and_wall_give_a_normal_thickness():
    model = fc.thinning.Model(stats.norm(0.09, 0.02), stats.norm(5.34, 0.16))
    for age in (0, 0.01, 15, 40):
        exact, wall = (
            stats.norm(5.34 - 0.09 * age, math.hypot(0.16, 0.02 * age)),
            model.thickness(age=age),
        )
        levels = exact.ppf([1e-12, 1e-4, 0.3, 0.999])
        np.testing.assert_allclose(wall.cdf(levels), exact.cdf(levels), rtol=1e-6)
        np.testing.assert_allclose(wall.pdf(levels), exact.pdf(levels), rtol=1e-6)
        np.testing.assert_allclose(wall.isf([1e-9, 0.5]), exact.isf([1e-9, 0.5]), rtol=1e-7)
        assert (wall.mean(), wall.std()) == pytest.approx((exact.mean(), exact.std()), rel=1e-6)


@pytest.mark.parametrize("initial", [6.5, stats.norm(6.5, 0.1)])
def test_a_normal_rate_can_give_an_infinite_life(initial):
    life = fc.thinning.Model(stats.norm(0.05, 0.05), initial).life(limit=2.5)
    assert life.mean() == life.std() == life.ppf(0.85) == math.inf
    assert life.cdf(life.ppf(0.83)) == pytest.approx(0.83)


def test_moments_of_life():
    life, exact = (
        fc.thinning.Model(stats.lognorm(0.8, scale=0.1), 6.5).life(limit=2.5),
        stats.lognorm(0.8, scale=40),
    )
    assert (life.mean(), life.std()) == pytest.approx((exact.mean(), exact.std()), rel=1e-6)
    life = fc.thinning.Model(stats.gamma(1.8, scale=0.1), 6.5).life(limit=2.5)
    assert (life.mean(), life.std()) == pytest.approx((40 / 0.8, math.inf), rel=1e-5)


def test_gev_is_smooth_through_shape_zero():
    shapes = np.array([-1e-3, -1.01e-4, -0.99e-4, -1e-9, 0, 1e-13, 0.99e-4, 1.01e-4, 1e-3])
    values = [
        update(
            stats.lognorm(0.5, scale=0.1), fc.sizing.GEV(s, 0, 0.1), [3, 9], [6.3, 5.6], 6.5
        ).loglik
        for s in shapes
    ]
    np.testing.assert_allclose(np.polyval(np.polyfit(shapes, values, 2), shapes), values, atol=2e-8)


@pytest.mark.kernel
def test_gumbel_error_far_from_the_population():
    """Below its mode the log density falls so fast that it overflows."""
    case = (stats.lognorm(0.77, scale=0.078), stats.genextreme(0, 0, 0.002), [1.56], [6.85], 10)
    assert update(*case).loglik == pytest.approx(BruteForce(*case).loglik, abs=1e-7)


def test_gev_with_an_infinite_density_at_its_edge():
    case = (stats.lognorm(0.5, scale=0.1), stats.genextreme(1.2, 0, 0.1), [9.0], [5.6], 6.5)
    assert update(*case).loglik == pytest.approx(BruteForce(*case).loglik, abs=1e-6)


@pytest.mark.parametrize(("shape", "age", "reading"), [(-0.5, 3, 6.9), (0.5, 0, 6.0)])
def test_impossible_readings_name_the_component(shape, age, reading):
    model = fc.thinning.Model(stats.lognorm(0.5, scale=0.1), 6.5, fc.sizing.GEV(shape, 0, 0.1))
    with pytest.raises(fc.InputError, match="component 'odd'.*impossible"):
        model.update(fc.Readings(["fine", "odd", "also"], [3, age, 3], [6.2, reading, 6.1]))
