"""The pipe's stress intensity, growth with it, and net-section collapse."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cracks_reference import newman_raju
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import flawcast as fc
from flawcast.cracking import ResidualStress, collapse_stress, pipe_stress_intensity, simulate

WELD = replace(fc.examples.weld().weld, solution="pipe")
PIPE = {"outer_diameter_mm": 323.85, "wall_mm": 25}
STRENGTHS = {"yield_mpa": 128, "ultimate_mpa": 380}
RADIUS = WELD.inner_radius_mm
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.RangeWarning")


def factors(term, depth, length, **pipe):
    """The influence coefficients of a power of the depth, or for the term "g" of global bending."""
    if term == "g":
        k = pipe_stress_intensity(depth, length, bending_mpa=1, **pipe)
    else:
        residual = ResidualStress(polynomial_mpa=[0] * term + [1])
        k = np.array(pipe_stress_intensity(depth, length, residual=residual, **pipe))
        k /= (depth / pipe["wall_mm"]) ** term
    return k / np.sqrt(np.pi * depth / 1000)


@pytest.mark.parametrize("term", [0, 1, 2, 3, "g"])
def test_the_fit_is_near_chapuliots_table(measured, term):
    import pandas as pd

    table = pd.read_csv(measured("pipe_stress_intensity.csv")).query("0.0125 <= t_over_ri <= 0.5")
    for thickness, rows in table.groupby("t_over_ri"):
        depth = np.maximum(rows.a_over_t.to_numpy(), 1e-6)
        length = 2 * depth / np.maximum(rows.a_over_c.to_numpy(), 1e-12)
        found = factors(term, depth, length, outer_diameter_mm=2 / thickness + 2, wall_mm=1)
        deepest, right = (rows.point == "deepest").to_numpy(), rows[f"F{term}"].to_numpy()
        assert_allclose(found[0, deepest], right[deepest], rtol=0.025)
        assert (abs(found[1] - right) / rows.F0)[~deepest].max() < 0.035


@pytest.mark.kernel
def test_a_shallow_crack_has_the_factors_of_a_half_space():
    assert_allclose(factors(0, 1e-3, 1e4, **PIPE)[0], 1.1215, rtol=0.01)
    assert_allclose(factors(1, 1e-3, 1e4, **PIPE)[0], 0.6829, rtol=0.01)
    assert_allclose(factors(0, 1e-3, 2e-3, **PIPE), [0.659, 0.742], rtol=0.02)
    ratio = factors("g", 1e-3, 2e-3, **PIPE) / factors(0, 1e-3, 2e-3, **PIPE)
    assert_allclose(ratio, RADIUS / (RADIUS + 25), rtol=1e-4)


@pytest.mark.kernel
def test_higher_terms_follow_from_the_weight_function():
    depth, length = np.meshgrid([2, 9, 19], [40, 60])
    f0, f1, f4 = (factors(term, depth, length, **PIPE) for term in (0, 1, 4))
    assert_allclose(f4[0], 0.0574747 - 0.2 * f0[0] + 0.8 * f1[0], atol=1e-7)
    assert_allclose(f4[1], 0.0102888 - 3 * f0[1] / 55 + 4 * f1[1] / 11, atol=1e-7)


@pytest.mark.kernel
def test_a_table_of_points_tends_to_its_polynomial():
    terms, at = [200, -1382, 1737, -96, -406], np.linspace(0, 1, 200)
    points = np.column_stack([at, np.polynomial.Polynomial(terms)(at)])
    depth = np.linspace(0.05, 25, 13)
    exact, tabulated, linear, line = (
        pipe_stress_intensity(depth, 70, **PIPE, **stress)
        for stress in (
            {"residual": ResidualStress(polynomial_mpa=terms, scale=0.5)},
            {"residual": ResidualStress(points_mpa=points, scale=0.5)},
            {"residual_mpa": 50},
            {"residual": ResidualStress(points_mpa=[(0, 50), (0.3, 20), (1, -50)])},
        )
    )
    assert_allclose(tabulated, exact, atol=2e-3)
    assert_allclose(line, linear, atol=1e-12)


@pytest.mark.kernel
def test_beyond_the_table_the_stated_rules_hold():
    depth = np.array([15, 20, 24])
    f0 = factors(0, depth, 6 * depth, **PIPE)
    assert_allclose(f0[:, 2], f0[:, 1] + 0.8 * (f0[:, 1] - f0[:, 0]), rtol=1e-3)

    ratio = factors(0, 10, 8, **PIPE) / factors(0, 10, 20, **PIPE)
    plate = [
        [newman_raju(10, c, 25, 1, 0, angle) for c in (4, 10 - 1e-9)] for angle in (np.pi / 2, 0)
    ]
    assert_allclose(ratio, np.divide(*np.transpose(plate)), rtol=1e-6)

    round_the_bore = 2 * np.pi * RADIUS * np.array([1 - 1e-9, 1, 50])
    assert np.ptp(factors("g", 18, round_the_bore, **PIPE)[0]) < 1e-7
    assert_allclose(*factors(0, 2, np.array([64, 640]), **PIPE)[1] * [1, 10**0.5], rtol=0.08)


@pytest.mark.kernel
@pytest.mark.parametrize("ratio", [0.3, 1, 2, 5, 20, 80, 300, 1e5])
def test_k_is_positive_and_rises_with_depth_in_any_pipe(ratio):
    depth, shape = np.meshgrid(np.linspace(0.01, 1, 25), np.geomspace(1e-4, 1, 15))
    pipe = {"outer_diameter_mm": 2 * ratio + 2, "wall_mm": 1}
    k = pipe_stress_intensity(depth, 2 * depth / shape, membrane_mpa=1, **pipe)
    assert (np.diff(k.deepest) > 0).all()
    assert (k.surface > 0).all()


@pytest.mark.kernel
@pytest.mark.parametrize(("depth", "length"), [(3, 60), (1.5, 800), (6, 5)])
def test_growth_matches_scipys_solver(depth, length):
    residual = ResidualStress(points_mpa=[(0, 90), (0.4, 10), (0.7, -20), (1, 0)])
    sizes = {"initial_depth_mm": depth, "initial_length_mm": length}
    growth = simulate(replace(WELD, residual_mpa=0, residual=residual, **sizes), 1, 200)
    loads = {"membrane_mpa": 26.2, "bending_mpa": 18.6, "residual": residual}

    def per_depth(a, state):
        k = np.maximum(pipe_stress_intensity(min(a, 25), state[1], **PIPE, **loads), 0)
        return 1 / (1.419e-4 * k[0] ** 3), 2 * (k[1] / k[0]) ** 3

    life, final = integrate.solve_ivp(per_depth, (depth, 25), [0, length], rtol=1e-6).y[:, -1]
    assert_allclose([*growth.life, *growth.length], [life, min(final, 2 * np.pi * RADIUS)], 2e-4)


@pytest.mark.kernel
def test_neither_threads_nor_neighbours_change_a_bit():
    residual = ResidualStress(points_mpa=[(0, 90), (0.4, 10), (1, 0)], scale=stats.norm(1, 0.3))
    weld = replace(WELD, residual_mpa=0, residual=residual, **STRENGTHS)
    one = simulate(weld, 1100, seed=4, threads=1)
    assert_array_equal(one.paths, simulate(weld, 1100, seed=4, threads=2).paths)
    assert_array_equal(one[:21], simulate(weld, 21, seed=4).paths)


def test_growth_under_a_rule_counts_as_outside_the_range():
    def grown(depth, length, **more):
        weld = replace(WELD, initial_depth_mm=depth, initial_length_mm=length, **more)
        return simulate(weld, 1, 3)

    assert not grown(3, 40).warnings
    assert grown(3, 5).outside_share == grown(3, 200).outside_share == pytest.approx(1)
    assert "Ri/t is 99, but" in grown(3, 40, outer_diameter_mm=5000).summary()


def plastic_moment(through, angle, membrane, flow):
    """By a direct sum round the section, in which a closed crack carries compression."""
    around = (np.arange(200_000) + 0.5) * np.pi / 200_000
    tension = flow * np.where(around < angle, 1 - through, 1)
    axial = (np.cumsum(tension + flow) - flow * around.size) / around.size
    stress = np.where(axial < membrane, tension, -flow)
    return 2 * np.mean(stress * np.cos(around))


@pytest.mark.parametrize(
    ("through", "degrees", "right"),
    [
        (0, 0, 321.126),
        (0.5, 30, 272.953),
        (0.8, 90, 107.917),
        (1, 45, 167.681),
        (0.5, 150, 188.309),
        (0.8, 180, 62.089),
    ],
)
def test_collapse_is_that_of_a_direct_sum(through, degrees, right):
    angle = math.radians(degrees)
    found = collapse_stress(
        25 * through, 2 * RADIUS * angle, membrane_mpa=19.2, **PIPE, **STRENGTHS
    )
    assert found == pytest.approx(right, abs=1e-3)
    assert found == pytest.approx(plastic_moment(through, angle, 19.2, 254), abs=0.02)


def test_the_axial_load_alone_can_collapse_a_pipe():
    found = collapse_stress([24, 25, 0], 900, membrane_mpa=[19.2, 1, 260], **PIPE, **STRENGTHS)
    assert_array_equal(found, 0)


@pytest.mark.kernel
def test_a_long_crack_breaks_before_it_is_through():
    def grown(depth, length, **more):
        sizes = {"initial_depth_mm": depth, "initial_length_mm": length}
        return simulate(replace(WELD, **sizes, **more), 1, 100)

    broken, unchecked = grown(5, 900, **STRENGTHS), grown(5, 900)
    assert broken.broke[0]
    assert broken.depth[0] / 25 == pytest.approx(0.888, abs=5e-4)
    year = math.floor(broken.life[0])
    assert broken.life[0] < unchecked.life[0]
    assert_array_equal(broken[0], np.where(np.arange(101) <= year, unchecked[0], 25))
    assert grown(23, 900, **STRENGTHS).life[0] == 0
    assert [grown(24.9, length, **STRENGTHS).broke[0] for length in (474, 478)] == [False, True]
    assert grown(5, 100, **STRENGTHS).life == grown(5, 100).life


def test_a_weld_in_fatigue_collapses_under_its_steady_loads():
    fatigue = fc.cracking.Fatigue(
        constant_mm_per_cycle=1e-8, exponent=3, cycles_per_year=1e4, membrane_range_mpa=80
    )
    weld = replace(WELD, corrosion=None, fatigue=fatigue, bending_mpa=stats.uniform(20, 250))
    growth = simulate(replace(weld, **STRENGTHS), 500, seed=1)
    limit = collapse_stress(growth.depth, growth.length, membrane_mpa=19.2, **PIPE, **STRENGTHS)
    grew = growth.broke & (growth.life > 0)
    assert 20 < grew.sum() < 400
    assert_allclose(limit[grew], growth.drawn["bending_mpa"][grew], rtol=1e-5)
    assert (limit > growth.drawn["bending_mpa"])[~growth.broke].all()


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_scipys_random_variables_are_inputs(sampling):
    new = replace(
        WELD, residual_mpa=stats.Normal(mu=50, sigma=9), bending_mpa=stats.Uniform(a=9, b=29)
    )
    drawn = (growth := simulate(new, 2000, 20, seed=1, sampling=sampling)).drawn
    assert np.average(drawn["residual_mpa"], weights=growth.weights) == pytest.approx(50, abs=0.7)
    assert np.average(drawn["bending_mpa"], weights=growth.weights) == pytest.approx(19, abs=0.5)
