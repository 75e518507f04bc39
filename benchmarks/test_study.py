"""Whole commands, from the start of the process to the written report, and large outputs.

Run them where only flawcast's own dependencies are installed: with PyArrow, pandas starts slowly.
"""

import contextlib
import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import flawcast as fc
from flawcast._report import Column, Table, strict_json
from flawcast._report.workbook import workbook
from flawcast.cli._output import print_json

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
FEEDERS = fc.examples.path("feeders.csv")
THINNING = ("thinning", FEEDERS, "--initial", 6.5, "--limit", 2.41, "--error", 0.25)
HEAVY = ("scipy.stats", "scipy.optimize", "scipy.interpolate")


def python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True)


def import_pandas():
    python("-c", "import pandas")


def command(*arguments):
    """What the command prints, and the modules that it loaded."""
    script = (
        "import atexit, sys, flawcast.cli; atexit.register(lambda: print(*sys.modules));"
        "flawcast.cli.main()"
    )
    printed, _, modules = python("-c", script, *arguments).stdout.rstrip().rpartition("\n")
    return printed, set(modules.split())


def test_thinning_command(race):
    """At most 1.8 times as long as importing pandas."""
    (printed, loaded), _ = race(
        lambda: command(*THINNING), import_pandas, target=1 / 1.8, rounds=8, peer_rounds=8
    )
    assert "F027" in printed
    assert not loaded & {*HEAVY, "matplotlib", "flawcast.study"}


def test_example_station(race, tmp_path):
    """The first release's example with its report: at most 7 times as long as importing pandas."""
    shutil.copytree(FEEDERS.parent, tmp_path, dirs_exist_ok=True)
    study = shutil.copy(Path(__file__).with_name("data") / "station_format_1.toml", tmp_path)
    (_, loaded), _ = race(
        lambda: command("run", study), import_pandas, target=1 / 7, rounds=5, peer_rounds=5
    )
    results = fc.study.load_results(tmp_path / "results")
    fit = fc.thinning.fit(fc.read_readings(FEEDERS), 6.5, 0.25)
    assert results.ok
    assert results["thinning.feeders"].table()["life_p05"].to_dict() == pytest.approx(
        fit.table(2.41)["life_p05"].to_dict()
    )
    assert not loaded & {*HEAVY}


@pytest.fixture
def components(benchmark):
    """A table of 200,000 components, or of a few where nothing is timed."""
    random, count = np.random.default_rng(0), 2000 if benchmark.disabled else 200_000
    wall = 6.5 - 18 * random.lognormal(-2.3, 0.2, count) + random.normal(0, 0.1, count)
    readings = fc.Readings([f"C{k}" for k in range(count)], np.full(count, 18.0), thickness=wall)
    return fc.thinning.fit(readings, 6.5, 0.1).table(2.41, horizon=9)


def as_table(frame):
    columns = {"component": Column("Component", "text")} | {key: Column(key) for key in frame}
    return Table.of(frame, "Components", columns)


def test_printing_json(race, components):
    """At most 1.5 times as long as pandas, which keeps 15 digits where we keep all."""

    def ours():
        with contextlib.redirect_stdout(text := io.StringIO()):
            print_json({"components": components})
        return text.getvalue()

    def peer():
        return components.reset_index().to_json(orient="records", indent=2, double_precision=15)

    text, theirs = race(ours, peer, target=1 / 1.5, rounds=3, peer_rounds=3)
    assert json.loads(text)["components"][-1] == pytest.approx(json.loads(theirs)[-1])


def test_saving_json(race, components):
    """A table of results.json: at most 1.5 times as long as pandas."""
    text, theirs = race(
        lambda: strict_json.of_plain(as_table(components).to_dict(), indent=1),
        lambda: components.to_json(orient="split", indent=1, double_precision=15),
        target=1 / 1.5,
        rounds=3,
        peer_rounds=3,
    )
    assert json.loads(text)["values"]["component"] == json.loads(theirs)["index"]


def test_saving_a_workbook(race, components):
    """At most 1.25 times as long as XlsxWriter takes for the bare cells."""

    def peer():
        with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
            sheet = book.add_worksheet()
            for place, (name, column) in enumerate(finite.reset_index().items()):
                sheet.write_column(0, place, [name, *column.tolist()])
        return content.getvalue()

    finite = components.replace(np.inf, 1e300).fillna(0)
    books = race(lambda: workbook([("", "All", as_table(finite))]), peer, target=1 / 1.25, rounds=1)
    ours, theirs = (pd.read_excel(io.BytesIO(x), nrows=99, engine="calamine") for x in books)
    assert ours.to_numpy().tolist() == theirs.to_numpy().tolist()


def test_large_station(race, tmp_path):
    """5,000 components with their plan and files. The peer is the same calls with no study."""
    random, count = np.random.default_rng(0), 5000
    rate, age = np.repeat(random.lognormal(-2.3, 0.2, count), 2), np.tile([12, 18], count)
    wall = 6.5 - rate * age + random.normal(0, 0.1, 2 * count)
    names = np.repeat([f"C{k}" for k in range(count)], 2)
    frame = pd.DataFrame({"component": names, "age": age, "thickness": wall.round(3)})
    frame.to_csv(tmp_path / "walls.csv", index=False)
    (tmp_path / "large.toml").write_text(
        """format = 1
        thinning.a = { file = "walls.csv", initial = 6.5, limit = 2.41, error = 0.1 }
        [plan.b]
        calendar = { year = 2026, age = 18 }
        outages = [2028, 2031, 2034, 2037]
        until = 2040
        groups.all.thinning = "a"
        """
    )

    def study():
        results = fc.study.run(tmp_path / "large.toml")
        results.write(tmp_path)
        return results["plan.b"].table()["spares"].tolist()

    def bare():
        fit = fc.thinning.fit(fc.read_readings(tmp_path / "walls.csv"), 6.5, 0.1)
        fit.table(2.41)
        group, clock = fc.planning.Group("all", fit, limit=2.41), fc.planning.Calendar(2026, 18)
        plan = fc.planning.replacements(group, [2028, 2031, 2034, 2037], 2040, clock)
        return plan.spares()["total"].tolist()

    ours, theirs = race(study, bare, rounds=2, peer_rounds=1)
    assert ours == theirs
