import json
import subprocess
import sys

import cracks_reference as plain
import numpy as np
import pytest
from cracks_reference import EDGES, INITIATION, PAPER_SCHEDULES, PATHS, POD, REFERENCE
from matplotlib.collections import LineCollection

import flawcast as fc
from flawcast.verify import cracks
from flawcast.verify._check import DATA

WELD = fc.examples.path("weld.toml")
pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def test_every_verification_passes():
    assert [check for check in cracks.checks() if not check.passed] == []


def test_paths_from_a_file_get_both_answers_and_a_warning(cli):
    arguments = ("cracks", DATA / "crack_paths.csv", "--wall", 25, "--resamples", 20)
    data = json.loads(cli(*arguments, "--json").out)
    for method in ("chain", "pathwise"):
        expected = list(REFERENCE[f"failed_at_60_{method}"].values())
        assert [row[method] for row in data["schedules"]] == pytest.approx(expected, rel=1e-10)
    assert [doubt["category"] for doubt in data["warnings"]] == ["DataWarning", "ModelWarning"]
    assert cli(*arguments).out.startswith("The chain and the runs disagree")


def test_the_weld_file_is_the_bundled_example(cli):
    options = ("--runs", 300, "--resamples", 0, "--inspect", "20,40", "--best", 2, "--outages", 10)
    data = json.loads(cli("cracks", WELD, *options, "--json").out)
    case = fc.examples.weld()
    model = fc.cracking.Pathwise(fc.cracking.simulate(case.weld, 300, seed=0), 25, case.initiation)
    assert data["schedules"][1]["pathwise"] == model.propagate(60, [20, 40], case.pod).failed_at_end
    best = model.best_schedule(2, case.pod, outages=range(10, 61, 10))
    assert data["best"]["optima"][2]["inspections"] == list(best.inspections)
    assert case.calibrated == ("initial_depth_mm", "initial_length_mm")


def test_runs_that_never_fail_are_reported_as_such(cli, tmp_path):
    done = cli("cracks", DATA / "crack_paths.csv", "--wall", 30, "--every", 10, "--plots", tmp_path)
    assert done.out.count("unresolved, below") == 4
    assert sorted(file.stem for file in tmp_path.iterdir()) == ["cumulative", "paths", "yearly"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("wall_mm", "wal_mm", "did you mean 'wall_mm'"),
        ("exponent = 3", "", "corrosion.exponent is missing"),
        ('"expon"', '"exponential"', "must name one in scipy.stats"),
        ("scale", "mean", "The keys here are distribution, loc, scale"),
        ("= 25", "25", "line 4"),
    ],
)
def test_a_fault_in_a_weld_file_is_named(cli, tmp_path, old, new, words):
    file = tmp_path / "weld.toml"
    file.write_text(WELD.read_text("utf-8").replace(old, new), "utf-8")
    done = cli("cracks", file)
    assert done.code == 2
    assert words in done.err


def test_the_figures_draw_the_results():
    ax = fc.plot.cracking.paths(PATHS, count=7, edges=EDGES)
    (lines,) = (each for each in ax.collections if isinstance(each, LineCollection))
    assert len(lines.get_segments()) == 7
    np.testing.assert_array_equal(lines.get_segments()[0][:, 1], PATHS[0, :37])

    check = fc.markov.cross_check(PATHS, PAPER_SCHEDULES, POD, edges=EDGES, initiation=INITIATION)
    drawn = [line.get_ydata() for line in fc.plot.markov.failure(check, cumulative=True).lines]
    expected = check.table()[["pathwise", "chain"]].to_numpy().ravel()
    assert [values[-1] for values in drawn if len(values)] == list(expected)

    frontier = check.chain.frontier(3, POD, exhaustive=100)
    ax = fc.plot.markov.frontier(frontier, consequence=2)
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), 2 * frontier.table()["failed_at_end"])

    segments = [
        fc.markov.Segment(name, plain.both_models(paths)[0])
        for name, paths in (("$a$", PATHS), ("b", PATHS / 2))
    ]
    ax = fc.plot.markov.ranking(fc.markov.System(segments, 60).risk())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b (at most)", r"\$a\$"]


def test_paths_in_inches_need_a_pod_of_their_own(cli, tmp_path):
    file = tmp_path / "runs.csv"
    rows = ["x,0,0.1", "x,1,0.6", "x,2,1.2", "y,0,0.1", "y,1,0.2", "y,2,0.4", "y,3,0.7"]
    file.write_text("\n".join(["run,year,depth (in)", *rows]))
    done = cli("cracks", file, "--wall", 1, "--cracked")
    assert done.code == 2
    assert "the default POD is for depths in mm" in done.err
    done = cli("cracks", file, "--wall", 1, "--cracked", "--pod", "constant:0.8", "--json")
    data = json.loads(done.out)
    assert data["schedules"][0]["pathwise"] == 0.5
    assert not [each for each in data["warnings"] if each["category"] == "DataWarning"]


@pytest.mark.slow
def test_the_usual_weld_does_not_import_scipy_stats():
    script = (
        "import sys; from flawcast.cli import main\n"
        "for more in ([], ['--sampling', 'importance', '--solution', 'pipe']):\n"
        "    try: main(['cracks', sys.argv[1], '--runs', '200', '--resamples', '20', *more])\n"
        "    except SystemExit as stop: assert not stop.code\n"
        "assert 'scipy.stats' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, str(WELD)], check=True, capture_output=True)
