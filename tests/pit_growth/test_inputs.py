"""What a forecast takes, and how it refuses the rest."""

import io

import numpy as np
import pandas as pd
import pytest

import flawcast as fc

KNOWN = {
    "pod": fc.pod.Constant(0.8),
    "error": 0.05,
    "population": fc.pitting.Population(10, 0.3, 2),
    "growth": fc.pitting.Growth(0.03),
    "initiation": fc.pitting.Initiation(2),
}
LIST = {"time": [2018, 2018, 2020, 2020], "pit": list("abac"), "depth": [0.3, 0.2, 0.35, 0.15]}
NAMED = {"outage": ["R1", "R1", "R2", "R2"], "pit": LIST["pit"], "depth": LIST["depth"]}
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def risk(pits, **options):
    return fc.pitting.forecast(pits, **KNOWN | options).probability(0.5, 2)


def test_every_form_of_one_history_gives_one_answer():
    frame = pd.DataFrame(LIST)
    dates = pd.to_datetime(["2018-01-01"] * 2 + ["2020-01-01"] * 2)
    text = "outage,pit,depth (%)\n2020,a,35\n2018,a,30\n2018,b,20\n2020,c,15\n"
    found = [
        risk(frame[::-1]),
        risk(frame.assign(time=dates)),
        risk(frame.assign(time=dates.date)),
        risk(frame.rename(columns={"time": "outage", "pit": "tube"})),
        risk(frame.astype({"time": float}), error={2018: 0.05, "2020": 0.05}),
        risk(NAMED, times=[10, 12]),
        risk(NAMED, times={"R2": 12, "R1": 10}),
        risk(fc.read_pits(io.StringIO(text))),
    ]
    assert found == pytest.approx([risk(LIST)] * len(found), rel=1e-12)


def test_an_outage_that_listed_nothing_counts():
    ahead = fc.pitting.forecast(LIST, times={2018: 0, 2020: 2, 2022: 4}, **KNOWN)
    assert list(ahead.outages) == ["2018", "2020", "2022"]
    assert ahead.holdout().deepest == 0
    assert fc.pitting.forecast([], **KNOWN).repairs(1, 1.0).pits == ()


def test_repairs_come_from_a_column_or_from_each_outages_depth():
    marked = risk(LIST | {"repaired": [False, True, True, False]})
    assert marked < risk(LIST, repair_depth={2018: None, 2020: 0.35}) < risk(LIST)


def test_exact_readings_are_allowed():
    ahead = fc.pitting.forecast(LIST, **KNOWN | {"error": 0})
    assert ahead.max_depth(0, source="listed").median() == pytest.approx(0.35, abs=0.01)


def test_a_reading_that_falls_too_far_is_set_aside_and_the_deeper_one_believed():
    fallen = LIST | {"depth": [0.7, 0.2, 0.15, 0.15]}
    with pytest.warns(fc.DataWarning, match="a from 70 % to 15 % at outage 2020"):
        ahead = fc.pitting.forecast(fallen, **KNOWN)
    assert ahead.max_depth(0).median() > 0.7
    assert ahead.run_length(0.7) == 0


@pytest.mark.parametrize(
    ("pits", "options", "message"),
    [
        (NAMED, {"times": [12, 10]}, "out of order: outage R2 is at 10, and R1 at 12"),
        (NAMED, {"times": {"R1": 12, "R2": 10}}, "out of order"),
        (NAMED, {"times": [10, 10]}, "out of order"),
        (NAMED, {"times": [10, 10.01]}, "only days before"),
        (NAMED, {"times": [0, 730]}, "must be in years"),
        (NAMED, {"times": [1, 2, 3]}, "times has 3 values, but the outages are R1 and R2"),
        (NAMED, {}, "have no times"),
        (NAMED | {"time": [1, 2, 3, 3]}, {}, "time differs within an outage"),
        (LIST | {"pit": list("abaa")}, {}, "pit a is listed twice in outage 2020"),
        (LIST, {"repair_depth": 0.3}, "pit a was plugged .* 2018.* listed again in outage 2020"),
        (LIST | {"repaired": [1, 0, 0, 0]}, {}, "pit a was plugged"),
        (LIST | {"repaired": ["no"] * 4}, {}, "True or False"),
        (LIST | {"Repaired": [True] * 4}, {}, "did you mean 'repaired'"),
        (LIST | {"pit": None}, {}, "needs its pit's identifier"),
        (LIST | {"pit": ["a"]}, {}, "pit has shape"),
        (LIST | {"depth": [30, 20, 35, 15]}, {}, "divide percentages by 100"),
        (LIST | {"depth": [0.3, np.nan, 0.3, 0.3]}, {}, r"depth\[1\] is nan"),
        (LIST | {"time": [2018, np.nan, 2020, 2020]}, {}, "reading 1 has no outage"),
        ({"depth (%)": [30]}, {}, "fc.read_pits takes"),
        (LIST, {"report_threshold": 0.2}, "outage 2020: the reading of pit c is 0.15"),
        (LIST, {"coverage": {2018: 0.5}}, "coverage has no value for outage '2020'"),
        (LIST, {"coverage": {2018: 1, 2019: 1, 2020: 1}}, "an outage in coverage is '2019'"),
        (LIST, {"repair_depth": 40}, "for 40 % give 0.4"),
        (LIST, {"pod": fc.pod.Table([0.9], [1])}, "the POD is zero"),
        (LIST, {"step": 0.05, "error": 0.02}, "must not exceed the sizing sd"),
        (LIST, {"growth": 0.02}, "must be an fc.pitting.Growth"),
        ([0.3], {"growth": None}, "one outage says nothing of growth"),
    ],
)
def test_bad_input(pits, options, message):
    with pytest.raises(fc.InputError, match=message):
        risk(pits, **options)


def test_a_file_that_lists_a_pit_twice():
    text = "outage,pit,depth (%)\n2018,a,30\n2020,a,35\n2020,a,20\n2020,c,15\n"
    with pytest.raises(fc.InputError, match=r"\ba\b.*2020"):
        risk(fc.read_pits(io.StringIO(text)))


def test_bad_questions():
    ahead = fc.pitting.forecast(LIST, **KNOWN)
    for ask, message in [
        (lambda: ahead.run_length(60), "for 60 % give 0.6"),
        (lambda: ahead.run_length(0.6, 5), "probability is 5"),
        (lambda: ahead.max_depth(-1), "run is -1"),
        (lambda: ahead.count(run=1, source="old"), "source is 'old'"),
        (lambda: ahead.assuming(repaired=["d"]), "'d', which is not a listed pit"),
        (lambda: fc.pitting.Growth(2), "for 2 % give 0.02"),
    ]:
        with pytest.raises(fc.InputError, match=message):
            ask()
