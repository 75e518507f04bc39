"""Outputs that cannot be written, workers that die, and input that is absurd."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from study_reference import FROZEN, THINNING, WELDS, written

import flawcast as fc
from flawcast._report import Drawing, page, strict_json, workbook

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
OUTPUTS = ["report.html", "results.json", "tables.xlsx"]
POD = "[pod.a]\nfile = 'detection.csv'\n"


@pytest.fixture(scope="module")
def results():
    return fc.study.load_results(FROZEN)


def test_a_full_disk_leaves_the_earlier_files(tmp_path, monkeypatch, results):
    for name in ("report.html", "results.json"):
        (tmp_path / name).write_text("earlier")
    outcomes = iter([None, OSError("no space left")])

    def fsync(_):
        if error := next(outcomes):
            raise error

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="no space"):
        results.write(tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"] * 2


def test_a_file_that_cannot_be_replaced_does_not_keep_the_others_back(tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(OSError, match="cannot replace .*report.html"):
        fc.study.load_results(FROZEN).write(tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["report.html", "results.json", "tables.xlsx"]


def test_a_workbook_that_cannot_be_made_costs_only_itself(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "workbook", lambda sheets: 1 / 0)
    done = cli("run", written(tmp_path, POD), "--no-figures")
    assert (done.code, "cannot make" in done.err, "For review" in done.out) == (2, True, True)
    assert sorted(os.listdir(tmp_path / "results")) == OUTPUTS[:2]


def test_a_workbook_that_is_open_in_excel_gets_the_new_one_beside_it(
    tmp_path, monkeypatch, results
):
    (held := tmp_path / "tables.xlsx").write_text("earlier")
    move = os.replace

    def as_on_windows(source, target):
        if target == held:
            raise PermissionError(13, "Access is denied")
        move(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(OSError, match="close it; this run's is tables.new.xlsx"):
        results.write(tmp_path)
    assert sorted(os.listdir(tmp_path)) == sorted([*OUTPUTS, "tables.new.xlsx"])
    assert held.read_text() == "earlier"


def test_any_title_gives_a_workbook_and_the_same_bytes_each_time(tmp_path, results):
    title = "\U0001f525" * 40 + "\ud800"
    analyses = {name: replace(each, title=title) for name, each in results.analyses.items()}
    odd = replace(results, title=title, analyses=analyses)
    first, second = (odd.write(tmp_path / name) for name in "ab")
    assert [file.read_bytes() for file in first] == [file.read_bytes() for file in second]
    book = openpyxl.load_workbook(first[2])
    assert book.active["A2"].value.startswith(title[:40])
    assert book.properties.created.year == book.properties.modified.year == 2000
    assert fc.study.load_results(first[1]).title == title


@pytest.mark.parametrize("flag", ["--out", "--report"])
def test_a_folder_that_cannot_be_written_is_found_first(cli, tmp_path, monkeypatch, flag):
    monkeypatch.setattr(fc.pod, "fit_hit_miss", lambda *given, **more: pytest.fail("it ran"))
    study = written(tmp_path, POD)
    command = ("run", study) if flag == "--out" else ("pod", tmp_path / "detection.csv")
    done = cli(*command, flag, study / "below")
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)

    def refuse(*given, **more):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "touch", refuse)
    assert "cannot be written: Permission denied" in cli(*command, flag, tmp_path / "new").err


def test_an_index_links_only_to_its_own_runs_reports(tmp_path, monkeypatch):
    fleet = fc.study.run(written(tmp_path, POD), sweep={"seed": [1, 2]}, figures=False)
    index, render = fleet.write(tmp_path)[0], page.page

    def second_fails(name, **values):
        assert not index.exists()
        return 1 / 0 if values.get("results") is fleet[1] else render(name, **values)

    monkeypatch.setattr(page, "page", second_fails)
    with pytest.raises(OSError, match="02-study.report.html, so the one there is an earlier run's"):
        fleet.write(tmp_path)
    text = index.read_text("utf-8")
    assert ("01-study/report.html" in text, "02-study" in text) == (True, False)


def test_every_summary_prints_on_a_windows_pipe(results):
    assert (
        "×10⁻" in results["welds.line"].decisions[0].risk + results["welds.line"].decisions[0].when
    )
    assert "e-" in results.summary().encode("cp1252").decode("cp1252")


def test_names_that_no_font_has_give_at_most_one_note(cli, tmp_path, recwarn):
    drawing = Drawing("", lambda ax: ax.set_title("配管の肉厚 \U0010fffd"))
    assert not drawing.save_png(tmp_path / "a.png")
    assert "配管" in drawing.svg()
    assert not recwarn


@pytest.mark.parametrize(
    "line",
    [
        ".".join(["a"] * 20_000) + " = 1",
        "[" + " . ".join(["'a b'"] * 5000) + "]",
        "x = " + "{ a.a.a = " * 100 + "1" + " }" * 100,
        "x = " + "[" * 5000,
        "seed = " + "9" * 5000,
        "seed = 0x" + "f" * 5000,
        "\n".join(f"k{number}.x = 1" for number in range(3000)),
    ],
    ids=lambda line: line[:12],
)
def test_an_absurd_study_gets_one_line(cli, tmp_path, line):
    (tmp_path / "s.toml").write_text(f"format = 1\n{line}\n")
    done = cli("run", tmp_path / "s.toml")
    assert (done.code, done.err.count("\n"), len(done.err) < 400) == (2, 1, True)


@pytest.mark.parametrize(
    "option", ["--jobs=0", f"--jobs={10**30}", "--jobs=" + "9" * 5000], ids=lambda x: x[:12]
)
def test_an_absurd_option_gets_one_line(cli, option):
    done = cli("run", FROZEN / "study.toml", option)
    assert (done.code, done.err.count("\n"), len(done.err) < 200) == (2, 1, True)


def test_too_little_memory_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(fc.pod, "fit_hit_miss", lambda *given, **more: np.empty(2**58))
    done = cli("pod", FROZEN / "detection.csv")
    assert (done.code, done.err.count("\n"), "not enough memory" in done.err) == (2, 1, True)
    done = cli("run", written(tmp_path, POD, THINNING), "--no-figures")
    assert (done.code, "not enough memory" in done.err) == (2, True)
    assert fc.study.load_results(tmp_path / "results")["thinning.a"].decisions


def test_a_frame_is_written_as_the_standard_encoder_would(monkeypatch):
    frame = pd.DataFrame({"x": [0.1 + 0.2, np.nan, np.inf], "n %": [1, 2, 3], "ok": [True] * 3})
    frame.index = pd.Index(["é", "配\U0001f525", '"'], name="name")
    rows = [
        {"name": name, "x": x, "n %": n, "ok": True}
        for name, x, n in zip(frame.index, [0.1 + 0.2, None, None], [1, 2, 3], strict=True)
    ]
    expected = json.dumps({"rows": rows, "5 %": [{"a": None}], "none": []}, indent=2)
    monkeypatch.setattr(strict_json, "_ROWS_AT_ONCE", 2)
    found = strict_json.of_results({"rows": frame, "5 %": [{"a": np.nan}], "none": frame[:0]})
    assert b"".join(found).decode("ascii") == expected


def test_a_lost_cluster_is_named(tmp_path):
    class Client:
        status, scheduler = "running", None

        def get_executor(self, pure):
            return self

        def submit(self, task, job):
            future = Future()
            if self.status == "running":
                future.set_result(task(job))
            self.status = "closed"
            return future

    sweep = {"seed": [1, 2]}
    fleet = fc.study.run(written(tmp_path, POD), sweep=sweep, executor=Client(), figures=False)
    assert fleet[0].ok
    assert "Dask cluster" in fleet[1].error


class Fatal(bytes):
    """A data file that ends the worker that receives it."""

    def __reduce__(self):
        return os._exit, (9,)


@pytest.mark.slow
@pytest.mark.parametrize("own", [True, False], ids=["ours", "a pool"])
def test_a_killed_worker_fails_only_its_own_study(tmp_path, monkeypatch, own):
    def read(path):
        return Fatal() if path.name == "fatal.csv" else path.read_bytes()

    monkeypatch.setattr("flawcast.study._job.read_file", read)
    sweep = {"pod.a.file": ["detection.csv", "fatal.csv", "detection.csv"]}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        executor = fc.study.Processes(1) if own else pool
        fleet = fc.study.run(written(tmp_path, POD), sweep=sweep, executor=executor, figures=False)
    assert [each.ok for each in fleet] == [True, False, True]
    assert "worker process ended with code 9" in fleet[1].error


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_workers_end_with_the_command(tmp_path, name):
    quick = written(tmp_path, POD, name="quick.toml")
    long = written(tmp_path, WELDS.replace("resamples = 20", "resamples = 1_000_000"))
    command = [sys.executable, "-m", "flawcast", "run", quick, long, "--jobs=1", "--no-figures"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert "[1/2]" in process.stderr.readline()
        time.sleep(0.3)
        workers = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate(timeout=10)[1]
    assert process.returncode in (130, 143, -9)
    time.sleep(0.2)
    assert workers
    assert not any(map(alive, workers))
