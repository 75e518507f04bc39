import json
import shutil
import warnings
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import openpyxl
import pytest
from study_reference import PITS, PLAN, THINNING, WELDS, written

import flawcast as fc

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
SWEEP = {"thinning.a.limit": [3.0, 3.5]}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return written(tmp_path_factory.mktemp("study"), THINNING, PITS, WELDS, PLAN)


@pytest.fixture(scope="module")
def serial(study):
    return fc.study.run(study, sweep=SWEEP, figures=False, threads=2)


def test_a_sweep_runs_each_value(serial):
    table = serial.table()
    assert serial.ok
    assert table["thinning.a.limit"].tolist() == [3.0, 3.5]
    assert table["thinning.a:least_time_left"].diff().iloc[1] < 0
    assert table["plan.d:replacements"].diff().iloc[1] > 0
    assert serial[0]["pits.b"].to_dict() == serial[1]["pits.b"].to_dict()


def test_threads_give_the_same(study, serial):
    filters, seen = list(warnings.filters), []
    with ThreadPoolExecutor(2) as pool:
        fleet = fc.study.run(study, sweep=SWEEP, executor=pool, figures=False, progress=seen.append)
    assert fleet.to_dict() == serial.to_dict()
    assert seen == [0.5, 1]
    assert warnings.filters == filters


@pytest.mark.slow
def test_processes_give_the_same_files(study, tmp_path):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = fc.study.run(study, executor=pool).write(tmp_path / "there")
    here = fc.study.run(study).write(tmp_path / "here")
    assert [file.read_bytes() for file in here] == [file.read_bytes() for file in there]


@pytest.mark.parametrize("processes", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_dask_gives_the_same(study, serial, cli, tmp_path, processes):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0}
    options |= {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, processes=processes, **options
    ) as cluster:
        with distributed.Client(cluster) as client:
            fleet = fc.study.run(study, sweep=SWEEP, executor=client, figures=False)
        done = cli(
            *("run", study, "--sweep", "thinning.a.limit=3.0,3.5", "--no-figures", "--json"),
            *("--scheduler", cluster.scheduler_address, "--out", tmp_path),
        )
    assert fleet.to_dict() == json.loads(done.out) == serial.to_dict()
    assert fc.study.load_results(tmp_path / "02-study").to_dict() == serial[1].to_dict()


def test_a_worker_needs_no_files_and_a_lost_one_costs_only_its_study(tmp_path):
    folder, tasks = tmp_path / "data", []

    class Remote:
        def submit(self, task, job):
            shutil.rmtree(folder, ignore_errors=True)
            tasks.append(future := Future())
            future.set_result(task(job)) if tasks[1:] else future.set_exception(OSError("lost"))
            return future

    fleet = fc.study.run(written(folder, THINNING), sweep=SWEEP, executor=Remote(), figures=False)
    assert [results.error for results in fleet] == ["OSError: lost", None]
    assert (fleet.ok, fleet[1].ok) == (False, True)
    assert "INCOMPLETE: 1 of 2" in fleet.write(tmp_path)[0].read_text("utf-8")


def test_a_failing_analysis_does_not_lose_the_others(cli, tmp_path):
    study = written(tmp_path, THINNING, WELDS, PLAN)
    (tmp_path / "walls.csv").unlink()
    done = cli("run", study, "--no-figures")
    assert done.code == 1
    assert "walls.csv" in done.err
    results = fc.study.load_results(tmp_path / "results")
    assert "cannot read" in results["thinning.a"].error
    assert "rests on a, which failed" in results["plan.d"].error
    assert results["welds.c"].headline["risk"] > 0
    assert "INCOMPLETE: 2 of 3" in (tmp_path / "results/report.html").read_text("utf-8")
    assert openpyxl.load_workbook(tmp_path / "results/tables.xlsx").active["B2"].value == "FAILED"


def test_a_bad_study_file_exits_2_and_spares_the_rest_of_a_fleet(cli, tmp_path):
    bad = written(tmp_path, THINNING.replace("limit", "limt"), name="bad.toml")
    good = written(tmp_path, "title = '=1+1'", THINNING, name="good.toml")
    assert cli("run", bad).code == 2
    assert not (tmp_path / "results").exists()
    done = cli("run", bad, good, "--no-figures")
    assert (done.code, "thinning.a.limt" in done.err) == (2, True)
    assert fc.study.load_results(tmp_path / "results/02-1-1").ok
    cell = openpyxl.load_workbook(tmp_path / "results/fleet.xlsx").active["B3"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sweep": {"thinning.a.limit": 3}}, "must be a list"),
        ({"sweep": {"thinning.a.limit": []}}, "at least 1"),
        ({"sweep": {"thinning.a.limit": range(10**12)}}, "at most 10,000"),
        ({"sweep": {"thinning.a.limit": [3, -1]}}, "thinning.a.limit is -1"),
        ({"executor": "pool"}, "Executor or a Dask client"),
    ],
)
def test_bad_arguments_stop_before_anything_runs(study, options, words):
    with pytest.raises(fc.InputError, match=words):
        fc.study.run(study, log=pytest.fail, **options)
