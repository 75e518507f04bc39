"""Burst, and matching by position."""

import numpy as np
import pytest

import flawcast as fc
from flawcast.verify.pit_growth import burst_checks

INCH, PSI = 25.4, 0.006894757293168361
KNOWN = {
    "pod": fc.pod.Constant(0.9),
    "error": 0.05,
    "population": fc.pitting.Population(10, 0.3, 2),
    "growth": fc.pitting.Growth(0.03),
    "initiation": fc.pitting.Initiation(2, 0.1),
}
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def test_published_pressures():
    assert [check for check in burst_checks() if not check.passed] == []


@pytest.mark.parametrize(
    ("diameter", "wall", "depth", "length", "smys", "expected"),
    [
        (30, 0.438, 0.1, 7.5, 52_000, 1624.68),
        (20, 0.25, 0.18, 10, 35_000, 529.23),
        (24, 0.281, 0.08, 15, 52_000, 1166.72),
        (24, 0.432, 0.3, 30, 52_000, 1012.87),
    ],
)
def test_modified_b31g_adds_10_ksi_by_default(diameter, wall, depth, length, smys, expected):
    pipe = fc.pitting.Pipe(diameter * INCH, wall * INCH, smys=smys * PSI)
    found = pipe.failure_pressure(depth / wall, length * INCH) / PSI
    assert found == pytest.approx(expected, abs=0.005)
    assert f"flow stress of {(smys + 10_000) * PSI:.4g} MPa" in str(pipe)


def test_b31g_jumps_at_a_long_defect_and_dnv_is_capped():
    pipe = fc.pitting.Pipe(20 * INCH, 0.25 * INCH, method="b31g", smys=35_000 * PSI)
    found = pipe.failure_pressure(0.72, np.array([10, 10.001]) * INCH) / PSI
    assert found == pytest.approx([566.4437, 269.5], abs=1e-3)
    dnv = fc.pitting.Pipe(610, 8.74, method="dnv", uts=520)
    assert dnv.failure_pressure(0.5, 50) == pytest.approx(14.18679, abs=1e-5)
    with pytest.warns(fc.RangeWarning, match="only to 85 %"):
        assert dnv.failure_pressure(0.88636, 50) == pytest.approx(10, abs=1e-3)
    assert (dnv.critical_depth(50, 10), dnv.critical_depth(50, 16)) == (0.85, 0)
    long = fc.pitting.Pipe(323.9, 9.5, method="dnv", uts=415)
    assert long.failure_pressure(0.3, 1000) == pytest.approx(18.09380, abs=1e-5)


@pytest.mark.parametrize("method", ["b31g", "modified-b31g", "dnv"])
def test_the_critical_depth_bursts_at_the_pressure(method):
    pipe = fc.pitting.Pipe(610, 8.74, pressure=9.5, method=method, smys=415, uts=520)
    lengths = np.geomspace(200, 5000, 30)
    assert pipe.failure_pressure(pipe.critical_depth(lengths), lengths) == pytest.approx(9.5)
    assert pipe.critical_depth(5) == (0.85 if method == "dnv" else 0.8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"smys": 52_000}, "1 ksi is 6.895 MPa"),
        ({"method": "dnv", "smys": 415}, "takes uts"),
        ({"uts": 520}, "needs smys"),
        ({"smys": 415, "method": "rstreng"}, "must be one of"),
        ({"smys": 415, "length": 50}, "needs a pressure"),
        ({"smys": 415, "pressure": 9}, "a burst needs lengths"),
        ({"smys": 415, "pressure": 900, "length": 50}, "even with no pit"),
    ],
)
def test_a_bad_pipe(options, message):
    with pytest.raises(fc.InputError, match=message):
        fc.pitting.forecast([0.3], **KNOWN).run_length(fc.pitting.Pipe(610, 8.74, **options))


def test_each_pit_bursts_at_its_own_depth_and_unknown_lengths_are_like_the_listed():
    columns = {"pit": list("abc"), "depth": [0.4, 0.4, 0.4], "length": [150, 600, np.nan]}
    ahead = fc.pitting.forecast(columns | {"wall": [np.nan, 8.0, np.nan]}, **KNOWN)
    keys = {"pressure": 9.5, "smys": 415}
    pipe = fc.pitting.Pipe(610, 8.74, **keys)
    limits = pipe.critical_depth(150), fc.pitting.Pipe(610, 8.0, **keys).critical_depth(600)
    each = [ahead.listed(3, limit)["chance"]["a"] for limit in limits]
    table = ahead.listed(3, pipe).sort_index()
    assert list(table["chance"]) == pytest.approx([*each, np.mean(each)])
    for source in ("missed", "new"):
        means = [ahead.count(limit, run=3, source=source).mean() for limit in (*limits, pipe)]
        assert means[2] == pytest.approx(np.mean(means[:2]))
    short = fc.pitting.Pipe(610, 8.74, length=150, **keys)
    expected = ahead.probability(limits[0], 3, source="missed")
    assert ahead.probability(short, 3, source="missed") == pytest.approx(expected)


def test_many_lengths_are_rounded_to_the_safe_side():
    lengths = np.linspace(100, 900, 60)
    ahead = fc.pitting.forecast({"depth": np.full(60, 0.2), "length": lengths}, **KNOWN)
    pipe = fc.pitting.Pipe(610, 8.74, pressure=9.5, smys=415)
    used = ahead.listed(1, pipe).loc[[f"no. {i + 1}" for i in range(60)], "limit"]
    assert (pipe.critical_depth(lengths) - used).between(-1e-9, 0.005).all()


def tally(pits, joints, seed=0, related=True):
    """Two inspections of pits that crowd the bottom of the pipe, the second in another order."""
    random = np.random.default_rng(seed)

    def places():
        return (
            random.integers(joints, size=pits),
            random.uniform(0, 12, pits),
            random.normal(6, 1, pits),
        )

    first, order = places(), random.permutation(pits)
    second = [x[order] for x in first] if related else list(places())
    second[1:] = second[1] + random.normal(0, 0.02, pits), second[2] + random.normal(0, 0.1, pits)
    joint, distance, clock = map(np.append, first, second)
    depth = random.uniform(0.2, 0.3, 2 * pits)
    time = np.repeat([2015, 2020], pits)
    return {
        "time": time,
        "joint": joint,
        "distance": distance,
        "clock": clock % 12,
        "depth": depth,
    }, order


def test_matching_finds_the_true_pairs_and_ignores_depth():
    columns, order = tally(1000, 100)
    found = fc.pitting.match(columns)
    assert np.mean(found.pit[1000:] == found.pit[order]) > 0.99
    assert (found.matched, found.warnings) == (1000, ())
    other = fc.pitting.match(columns | {"depth": columns["depth"][::-1]})
    assert list(other.pit) == list(found.pit)


def test_unrelated_lists_match_as_often_as_chance_says():
    with pytest.warns(fc.DataWarning, match="chance alone"):
        found = fc.pitting.match(tally(4000, 100, related=False)[0])
    assert found.matched > 400
    assert found.by_chance == pytest.approx(found.matched, rel=0.12)


def test_matching_wraps_the_clock_skips_an_outage_and_pairs_as_many_as_it_can():
    rows = [
        (0, "7", 1.00, 11.9),
        (0, "7", 5.00, 6),
        (0, "7", 5.09, 6),
        (3, "7", 5.08, 6),  # nearest to the third, which the next one needs
        (3, "7", 5.17, 6),
        (3, "8", 1.00, 11.9),
        (6, "7", 1.05, 0.2),
        (6, "7", np.nan, 6),
    ]
    columns = dict(
        zip(("time", "joint", "distance", "clock"), zip(*rows, strict=True), strict=True)
    )
    found = fc.pitting.match(columns | {"depth": [0.2] * 8})
    assert [list(found.pit).index(name) for name in found.pit] == [0, 1, 2, 1, 2, 5, 0, 7]
    assert "1 reading without a joint" in str(found.warnings[0])


def test_a_forecast_matches_a_tally_and_refuses_identifiers_that_do_not_last():
    columns, order = tally(60, 20)
    named = fc.pitting.forecast(columns | {"pit": np.append(np.arange(60), order)}, **KNOWN)
    matched = fc.pitting.forecast(columns, **KNOWN)
    assert (named.matches, matched.matches.matched) == (None, 60)
    assert matched.probability(0.6, 5) == named.probability(0.6, 5)
    numbered = columns | {"pit": np.tile(np.arange(60), 2)}
    with pytest.raises(fc.InputError, match="more than one joint"):
        fc.pitting.forecast(numbered, **KNOWN)
    assert fc.pitting.forecast(numbered, **KNOWN, distance_tolerance=0.1).matches.matched == 60
    with pytest.warns(fc.DataWarning, match="listed again where one had been repaired"):
        repaired = fc.pitting.forecast(columns | {"repaired": np.arange(120) == 0}, **KNOWN)
    assert repaired.listed(1)["in_service"].sum() == 60
