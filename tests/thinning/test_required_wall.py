"""The limit from pressure, against worked values and the hoop stress that it leaves."""

import pandas as pd
import pytest

import flawcast as fc
from flawcast.thinning import required_wall


@pytest.mark.parametrize(
    ("pipe", "efficiency", "barlow", "b31_3"),
    [
        ((90, 0.84, 20_000), 0.8, 0.0023625, 0.0023572),
        ((10, 168.3, 138), 1, 6.09783, 5.92606),
        ((7, 323.85, 115), 0.85, 11.59565, 11.27275),
        ((11.3, 60.3, 118), 1, 2.88725, 2.78073),
    ],
)
def test_worked_values(pipe, efficiency, barlow, b31_3):
    for method, wall in (("barlow", barlow), ("B31.3", b31_3)):
        found = required_wall(*pipe, method=method, joint_efficiency=efficiency)
        assert found == pytest.approx(wall, rel=2e-5)


def test_the_wall_less_its_allowance_carries_the_allowable_stress():
    wall = required_wall(8, 219.1, 120, method="b31.3", weld_factor=0.9, y=0.5, allowance=1.2) - 1.2
    assert 8 * (219.1 - wall) / (2 * wall) == pytest.approx(0.9 * 120)


def test_values_by_name_are_matched_by_name_and_serve_as_limits():
    limits = required_wall({"a": 10, "b": 2}, pd.Series({"b": 60.0, "a": 138}), 138, minimum=1.5)
    assert limits.to_dict() == pytest.approx({"a": 5, "b": 1.5})
    readings = fc.Readings(["b", "a"], [10, 10], [6.0, 6.2])
    known = fc.thinning.Model(fc.examples.station_feeders().groups[0].population.rate, 7, 0.1)
    assert known.update(readings).table(limits)["limit"].to_dict() == limits.to_dict()


def test_megapascals_against_psi_warn():
    with pytest.warns(fc.RangeWarning, match="same unit"):
        required_wall(10, 168.3, 20_000)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pressure": 1450}, "below 1/6: check that pressure and allowable_stress"),
        ({"pressure": {"a": 10, "b": 1450}}, "wall of component 'b'"),
        ({"pressure": -1}, "pressure is -1"),
        ({"pressure": {}}, "one value for each component"),
        ({"pressure": {"a": 1}, "diameter": {"a": 50, "b": 60}}, "no value for component 'b'"),
        ({"joint_efficiency": 85}, "joint_efficiency is 85"),
        ({"method": "lame"}, "'barlow', 'b31.3'"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(fc.InputError, match=words):
        required_wall(**{"pressure": 10, "diameter": 168.3, "allowable_stress": 138} | change)
