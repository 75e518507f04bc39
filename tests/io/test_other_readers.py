"""Pits, crack paths and trials, and the options that the commands share."""

import inspect
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer
from io_reference import read
from typer.testing import CliRunner

import flawcast as fc
from flawcast.cli._reading import Reading, with_reading
from flawcast.verify._check import DATA


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("depth\n0.12\n0.35", {}),
        ("depth\n0,12\n0,35", {}),
        ("0.12\n0.35", {}),
        ("Pit depths\n\ndepth\n12\n35\nNote: eddy current", {}),
        ("Pits, generator 2\nDepth\n12 %\n35%", {}),
        ("Depth, % of wall\n12\n35", {"delimiter": ";"}),
        ("Tube,%TW\nR1C2,12\nR1C3,NDD\nR1C4,35", {}),
        ("depth (%)\n0.12\n0.35", {"unit": "fraction"}),
        ("depth (mm)\n0.24\n0.7", {"wall": 2}),
        ("depth\n240\n700", {"unit": "um", "to_unit": "mm", "wall": 2}),
        ("depth (mil),wall thickness (in)\n12,0.1\n70,0.2", {}),
        ("Feature,WT (mm),Depth (%)\nWeld,7,\nMetal loss,7,12\nMetal loss at weld,7,35", {}),
        ("Type,Depth (%)\nDent,3\nPit,12\nPit,35", {"where": {"type": "pit"}}),
        ("depth (%),count\n12,1\n20,0\n35,1", {}),
    ],
)
def test_pit_depths(text, options):
    np.testing.assert_allclose(read(text, fc.read_pits, **options), [0.12, 0.35])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("depth\n0.5\n1.4\n2.2", {}, "ambiguous.*--unit percent"),
        ("depth\n1\n1", {}, "ambiguous"),
        ("depth\n0.3\n0.2\n25", {}, "ambiguous"),
        ("depth\n0.3\n0.2", {"wall": 1.2}, "ambiguous"),
        ("depth (%)\n0.3\n0.2", {}, "--unit fraction"),
        ("depth (mm)\n0.3", {}, "--wall"),
        ("depth (in)\n0.03", {"wall": 1.2}, "mixed up.*--to-unit mm"),
        ("depth\n12\n35", {"unit": "fraction"}, "row 2.*deeper than the wall"),
        ("depth\n0.3\nabout 0.4", {}, "row 3"),
        ("depth\n0.3\ndeep", {}, "row 3"),
        ("Type,Depth (%)\nDent,3\nPit,12", {}, "row 2.*--where"),
        ("depth (%),count\n12,1e12", {}, "too large"),
    ],
)
def test_pits_are_not_guessed(text, options, message):
    with pytest.raises(fc.InputError, match=message):
        read(text, fc.read_pits, **options)


def test_an_inspection_may_find_nothing():
    assert np.asarray(read("tube,depth (%)\n", fc.read_pits)).shape == (0,)
    assert "no pit was read" in read("tube,depth (%)\nA,\n", fc.read_pits).summary()


def test_outages_count_each_pit_where_first_seen():
    text = "outage,tube,pit,depth (%)\nR10,A,1,30\nR10,A,2,12\nR9,A,1,20\nR9,B,1,15\nR11,,,\n"
    pits = read(text, fc.read_pits)
    new = {name: depths.tolist() for name, depths in pits.by_outage().items()}
    assert list(new.items()) == [("R9", [0.2, 0.15]), ("R10", [0.12]), ("R11", [])]
    assert pits.by_outage(new_only=False)["R10"].tolist() == [0.3, 0.12]
    with pytest.raises(fc.InputError, match="by_outage"):
        np.asarray(pits)
    assert read(text.replace("A,2", "A,1"), fc.read_pits).pit is None


def test_an_outage_lasts_some_days():
    text = "date,depth (%)\n2018-05-02,30\n2015-04-30,10\n2015-05-03,20\n"
    found = {name: len(depths) for name, depths in read(text, fc.read_pits).by_outage().items()}
    assert list(found.items()) == [("2015-04-30", 2), ("2018-05-02", 1)]


PATHS = [[1, 1.5, 2.5], [0, 0, 0.5]]


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2\n1,1.5,2.5\n0,0,0.5",
        "1,1.5,2.5\n0,0,0.5",
        "1.0e0 1.5 2.5\n0 0 0.5",
        ",0,1,2\n0,1,1.5,2.5\n1,0,0,0.5",
        "run,year_0,year_1,year_2\n1,1,1.5,2.5\n2,0,0,0.5",
        "0,0.5,1,2\n1,1.1,1.5,2.5\n0,0,0,0.5",
        "year,a,b\n0,1,0\n1,1.5,0\n2,2.5,0.5",
        "Time (years);run 1;run 2;mean\n2;2,5;0,5;1,5\n0;1;0;0,5\n1;1,5;0;0,75",
        "run,year,depth\nx,0,1\ny,0,0\nx,2,2.5\nx,1,1.5\ny,1,0\ny,2,0.5",
    ],
)
def test_path_layouts(text):
    paths = read(text, fc.read_paths)
    assert (np.asarray(paths).tolist(), paths.times.tolist()) == (PATHS, [0, 1, 2])


def test_cycles_to_reach_each_length():
    text = "length (mm),cycles A,cycles B\n9,0,0\n10,100,200\n12,200,250\n"
    paths = read(text, fc.read_paths, step=100)
    assert paths.depths.tolist() == [[9, 10, 12, 12], [9, 9.5, 10, 12]]
    assert (paths.unit, paths.time_unit, paths.step, paths.warnings) == ("mm", "cycles", 100, ())


def test_suspect_paths():
    assert "end early" in read("0,1,2\n1,2,\n1,2,3\n", fc.read_paths).summary()
    for text, message in [
        ("0,1,2\n,2,3\n", "no depth at the start"),
        ("0,x?,2,3\n1,2,3,4\n", "not a time"),
        ("0,0.13,0.71\n1,2,3\n", "--header-row 0"),
        ("year,a,b\n0,1,1\n0,2,2\n", "comes twice"),
        ("0,1,2\n1,-2,3\n", "negative"),
    ]:
        with pytest.raises(fc.InputError, match=message):
            read(text, fc.read_paths)
    with pytest.raises(fc.InputError, match="too large"):
        read("0,1,2\n1,2,3\n", fc.read_paths, step=1e-12)


def test_trials():
    pod = read("Flaw size (in),Detected\n0.1,no\n0.2,HIT\n0.3,1\n0.4,\n", fc.read_pod, to_unit="mm")
    assert pod.size == pytest.approx([2.54, 5.08, 7.62])
    assert (pod.hit.tolist(), pod.signal) == ([False, True, True], None)
    assert "row 5" in str(pod.warnings[0])
    assert read("a,â\n1,250\n", fc.read_pod).signal == [250]
    with pytest.raises(fc.InputError, match="row 2.*neither a hit nor a miss"):
        read("size,hit\n1,2\n", fc.read_pod)
    pairs = read("UT depth (mm),Actual depth (in),block\n2.5,0.1,007\n", fc.read_sizing)
    assert (pairs.measured[0], pairs.true[0], pairs.block[0]) == (2.5, 2.54, "007")
    assert json.dumps(pickle.loads(pickle.dumps(pairs)).to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("text", "flaws"),
    [
        ("Crack,Size,Insp A,Insp B,Total\n1,0.4,0,0,0\n2,0.9,1,0,1\n3,0.9,1,1,2", 3),
        ("Specimen,Size,Hit\nA,0.4,0\nB,0.9,1\nC,0.9,1\nA,0.4,0\nB,0.9,0\nC,0.9,1", 3),
        ("Size,Hit,Operator\n0.4,0,A\n0.9,1,A\n0.9,1,A\n0.4,0,B\n0.9,0,B\n0.9,1,B", 3),
        ("Specimen,Size,Hit\nA,0.4,0\nA,0.9,1\nA,0.9,1\nB,0.4,0\nB,0.9,0\nB,0.9,1", None),
        ("Panel,Flaw,Size,Hit\nA,1,0.4,0\nA,2,0.9,1\nA,3,1,1\nB,1,0.5,0\nB,2,2,0\nB,3,3,1", None),
    ],
)
def test_repeated_flaws(text, flaws):
    trial = read(text, fc.read_pod)
    assert (len(trial.size), trial.hit.sum()) == (6, 3)
    assert (trial.flaw if trial.flaw is None else len(set(trial.flaw))) == flaws


def test_a_second_column_of_hits_is_asked_about():
    text = "Size,Hit,Kim\n0.4,0,0\n0.9,0,1\n2,1,1\n"
    with pytest.raises(fc.InputError, match=r"--column hit=Hit\+Kim"):
        read(text, fc.read_pod)
    assert len(read(text, fc.read_pod, columns={"hit": "Hit+Kim"}).size) == 6
    assert len(read(text, fc.read_pod, ignore="Kim").size) == 3


def test_conditions_are_not_runs():
    text = "year,run 1,run 2,Temperature\n0,1,0,300\n1,1.5,0,290\n2,2.5,0.5,310"
    assert np.asarray(read(text, fc.read_paths)).tolist() == PATHS


def test_reference_files():
    for name in ("pits_deep.csv", "pits_shallow.csv", "pits_typical.csv", "crack_paths.csv"):
        found = (fc.read_pits if "pits" in name else fc.read_paths)(DATA / name)
        np.testing.assert_array_equal(found, np.loadtxt(DATA / name, delimiter=",", skiprows=1))


def test_real_files(measured):
    cracks = fc.read_paths(measured("virkler_cracks.csv"))
    lives = cracks.times[(cracks.depths >= 49.8).argmax(axis=1)]
    assert (len(cracks), cracks.step, lives.min()) == (68, 1000, 223_000)  # the shortest is 222,792
    pod = fc.read_pod(measured("pod_hit_miss.csv"), columns={"size": "length"})
    assert (len(pod.size), pod.unit) == (134, "in")
    assert len(fc.read_pod(measured("pod_signal.csv"), columns={"signal": "Test B"}).signal) == 92
    pairs = fc.read_sizing(measured("alaska_sizing.csv"))
    assert np.polyfit(pairs.true, pairs.measured, 1) == pytest.approx([0.731111, 4.99368], rel=1e-5)


@pytest.mark.parametrize("reader", ["readings", "pits", "paths", "pod", "sizing"])
def test_a_command_offers_each_option_of_its_reader(reader):
    @with_reading(reader)
    def command(reading: Reading, wall: float = 1) -> None: ...

    own = set(inspect.signature(getattr(fc, f"read_{reader}")).parameters) - {"source", "options"}
    expected = own | set(fc.io.ReadOptions.__annotations__) | {"wall"}
    assert set(inspect.signature(command).parameters) == expected


def test_a_command_gets_the_options_that_were_set():
    app, calls = typer.Typer(), []

    @app.command()
    @with_reading("readings")
    def command(file: Path, reading: Reading, unit: int = 1) -> None:
        calls.append((reading, unit))

    words = "f.csv --column time=Age --where kind=a --where kind=b --month-first --unit 2"
    assert CliRunner().invoke(app, words.split()).exit_code == 0
    reading = {"columns": {"time": ["Age"]}, "where": {"kind": ["a", "b"]}, "day_first": False}
    assert calls == [(reading, 2)]


def test_the_options_import_nothing_numerical():
    code = "import sys, flawcast.cli._reading; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
