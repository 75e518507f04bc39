"""The table's face values, its order, and the rule that what was measured outranks the model."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from thinning_reference import plant

import flawcast as fc

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")

TIGHT = stats.lognorm(0.05, scale=0.03)


def survey(**histories):
    """Readings at ages 15 and 20, with ten ordinary components ahead of the named ones."""
    histories = {f"P{i}": (5.55, 5.4) for i in range(10)} | histories
    names = np.repeat(list(histories), 2)
    return names, np.tile([15, 20], len(histories)), np.ravel(list(histories.values()))


@pytest.mark.parametrize("as_loss", [False, True])
@pytest.mark.parametrize("history", [(5.6, 3.9), (5.6, 4.0), (3.9, 5.6)])
def test_a_reading_at_or_past_the_limit_comes_first(history, as_loss):
    names, ages, walls = survey(thin=history)
    limits = dict.fromkeys(names, 5.2) | {"thin": 4.0}
    if as_loss:
        readings, initial = fc.Readings(names, ages, loss=6 - walls), None
        limits = {name: 6 - limit for name, limit in limits.items()}
    else:
        readings, initial = fc.Readings(names, ages, walls), 6
    table = fc.thinning.Model(TIGHT, initial, 0.3).update(readings).table(limits)
    assert table["remaining_p05"].idxmax() == table.index[0] == "thin"
    assert table["measured"].tolist() == [True] + [False] * 10
    worst = 6 - min(history) if as_loss else min(history)
    assert table.loc["thin", "worst_reading"] == pytest.approx(worst)


def test_one_reading_past_the_limit_is_not_averaged_away():
    readings = fc.Readings(list("aabb"), [20] * 4, [5.0, 5.0, 3.9, 6.1])
    table = fc.thinning.Model(TIGHT, 6.5, 0.3).update(readings).table(4)
    assert table["measured"].to_dict() == {"b": True, "a": False}


def test_a_short_face_value_life_is_flagged_where_the_model_sees_no_risk():
    names, ages, walls = survey(fast=(5.6, 4.6), past=(5.6, 3.9), due=(5.55, 5.4))
    limits = dict.fromkeys(names, 4.0) | {"due": 5.35}
    known = fc.thinning.Model(TIGHT, 6, 0.3).update(fc.Readings(names, ages, walls))
    table = known.table(limits, horizon=4)  # "fast" has 0.6 mm left, and loses 0.2 mm a year
    assert table.index[:3].tolist() == ["past", "fast", "due"]
    assert table.index[table["measured"]].tolist() == ["past", "fast"]
    assert table.loc["fast", "probability_at_horizon"] < 1e-6
    assert not known.table(limits, horizon=2).loc["fast", "measured"]
    assert known.table(limits, horizon=2, age=22).loc["fast", "measured"]


def test_face_values_against_pandas():
    random = np.random.default_rng(0)
    names, ages = random.integers(0, 60, 300), random.choice([0, 5, 9, 14.0], 300)
    readings = fc.Readings(names, ages, 6.5 - 0.1 * ages + random.normal(0, 0.25, 300))
    table = fc.thinning.Model(stats.lognorm(0.2, scale=0.1), 6.5, 0.25).update(readings).table(3)
    for name, rows in readings.to_frame().groupby("component"):
        walls, row = rows.groupby("time")["thickness"].mean(), table.loc[name]
        assert row["worst_reading"] == rows["thickness"].min()
        if not walls.index[-1]:
            assert np.isnan(row["remaining_life"])
            continue
        long_term = (6.5 - walls.iloc[-1]) / walls.index[-1]
        short_term = -np.diff(walls)[-1] / np.diff(walls.index)[-1] if len(walls) > 1 else long_term
        rate = max(long_term, short_term)
        life = (walls.iloc[-1] - 3) / rate if rate > 0 else np.inf
        found = row[["long_term_rate", "short_term_rate", "remaining_life"]].tolist()
        assert found == pytest.approx([long_term, short_term, life])


@pytest.mark.parametrize("count", [107, 1500])
def test_components_with_equal_readings_keep_their_order(count):
    source = plant(3, count, repeats=0)[0]
    readings = fc.Readings(source.component, source.time, source.thickness.round(1))
    table = fc.thinning.fit(readings, 6.5, 0.25).table(2.41)
    assert table["remaining_p05"].is_monotonic_increasing
    for _, alike in table.groupby(["last_age", "last_thickness"]):
        assert alike["life_p05"].nunique() == 1
        assert alike.index.is_monotonic_increasing


def test_an_earlier_life_takes_the_values_of_its_location():
    readings = fc.read_readings(
        io.StringIO(
            "CML,date,in service,replaced,thickness (mm)\n"
            "N,2004-01-01,1994-01-01,,6.9\nN,2016-01-01,1994-01-01,2010-01-01,7.4\n"
            "S,2004-01-01,1994-01-01,,5.6\nS,2016-01-01,1994-01-01,,4.3\n"
        )
    )
    (earlier,) = readings.retired

    def table(initial, predicted, limit):
        model = fc.thinning.Model(stats.lognorm(0.2), initial, 0.25)
        known = model.update(readings, predicted=predicted)
        return known.loglik, known.table(limit)

    by_location = [{"N": 8, "S": 6.5}, {"N": 0.12, "S": 0.1}, {"N": 4, "S": 3}]
    loglik, found = table(*by_location)
    expected = table(*(values | {earlier: values["N"]} for values in by_location))
    assert loglik == expected[0]
    pd.testing.assert_frame_equal(found, expected[1])
    assert sorted(found.index) == ["N", "S"]
    with pytest.raises(fc.InputError, match=r"initial has no value for component 'N'$"):
        table({"S": 6.5}, 0.1, 3)
