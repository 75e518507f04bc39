"""Every command's --report, and the study file that repeats it."""

import shutil
import tomllib

import pytest
from study_reference import FROZEN, both_ways

import flawcast as fc
from flawcast._analyses import toml
from flawcast._report import Drawing

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
WALLS = "walls.csv --column component=Tag --initial 6.5 --error 0.08"
COMMANDS = [
    f"thinning {WALLS} --limit 3 --horizon 9 --initial-sd 0.05 --bias 0.01",
    f"thinning {WALLS}",
    f"plan {WALLS} --limit 3 --year 2026 --outages 2027-04-01,2031 --unit-cost 5 --discount 0.1",
    "pits pits.csv --draws 100 --outage 2023 --prior guess:0.2,0.1 --pod table:0=0.5,0.3=0.9",
    "cracks paths.csv --wall 6 --cracked --resamples 0 --unit mm",
    "cracks weld.toml --runs 200 --years 12 --resamples 0 --every 4 --best 1",
    "pod detection.csv --link probit",
    "sizing gauge.csv --law calibration",
]
OUTPUTS = ("report.html", "results.json", "study.toml", "tables.xlsx")


@pytest.fixture(params=[False, pytest.param(True, marks=pytest.mark.slow)])
def figures(request, monkeypatch):
    if not request.param:
        monkeypatch.setattr(Drawing, "svg", lambda drawing: "")


@pytest.mark.parametrize("command", COMMANDS)
def test_the_written_study_repeats_the_report(cli, tmp_path, figures, command):
    name, file, *flags = command.split()
    done = cli(name, FROZEN / file, *flags, "--report", tmp_path / "first")
    assert done.code == 0, done.err
    assert done.out
    moved = shutil.move(tmp_path / "first", tmp_path / "moved")
    assert cli("run", moved / "study.toml", "--out", tmp_path).code == 0
    for output in ("report.html", "results.json", "tables.xlsx"):
        assert (moved / output).read_bytes() == (tmp_path / output).read_bytes()
    assert sorted(each.name for each in moved.iterdir()) == ["inputs", *OUTPUTS]
    assert not any("be drawn" in str(each) for each in fc.study.load_results(moved).warnings)


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        (["pod", "detection.csv", "--log-size"], "log_size = true"),
        (["sizing", "gauge.csv", "--seed", 2], "seed = 2"),
    ],
)
def test_a_trials_command_and_its_study_agree(cli, tmp_path, command, keys):
    study = f"[{command[0]}.t]\nfile = '{command[1]}'\n{keys}"
    printed, results = both_ways(cli, tmp_path, command, study)
    assert printed.items() >= results[f"{command[0]}.t"].to_dict()["details"]["fit"].items()


def test_a_report_replaces_only_its_own_study_file(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(Drawing, "svg", lambda drawing: "")
    command = ("pod", FROZEN / "detection.csv", "--report", tmp_path)
    assert cli(*command).code == cli(*command).code == 0
    (tmp_path / "study.toml").write_text("mine")
    done = cli(*command)
    assert (done.code, done.out, (tmp_path / "study.toml").read_text()) == (2, "", "mine")


def test_any_name_survives_in_the_study_file():
    names = ['a "b"\\', "配管 \U0001f600", "tab\t\x7f\n", "a.b", ""]
    document = {"kind": {name: {"x": {name: [name, 1e-7, True], "y": {"z": 1}}} for name in names}}
    assert tomllib.loads("\n".join(toml.lines(document))) == document
