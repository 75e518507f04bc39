"""Runs studies elsewhere: in processes of our own, on an executor, or on a Dask cluster.

Whatever is lost there, each study comes back with its results or with the reason why it has none.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterator
from concurrent import futures
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any, TypeAlias

from flawcast._analyses.failures import reason
from flawcast.study._job import Job
from flawcast.study._results import Results

Finished: TypeAlias = Generator[tuple[int, Results], None, None]
"""Each study's place and results, as they come. Closing it stops the work that it can stop."""

_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Processes:
    """Worker processes that fail apart, and end with the run. Those of a pool do neither."""

    count: int
    start_method: str = "spawn"


def elsewhere(jobs: dict[int, Job], executor: Any) -> Finished:
    """Runs the jobs on whichever kind of executor this is."""
    if isinstance(executor, Processes):
        return _in_processes(jobs, executor)
    if hasattr(executor, "get_executor"):
        return _on_cluster(jobs, executor)
    return _on_executor(jobs, executor)


def _on_executor(jobs: dict[int, Job], executor: Any) -> Finished:
    """One death breaks a whole process pool, so the studies that it took along are run again."""
    is_pool, lost = isinstance(executor, futures.ProcessPoolExecutor), {}
    for place, outcome in _outcomes(jobs, executor):
        if isinstance(outcome, Results):
            yield place, outcome
        elif is_pool and isinstance(outcome, futures.BrokenExecutor):
            lost[place] = jobs[place]
        else:
            yield place, jobs[place].results({}, reason(outcome))
    if lost:
        context = getattr(executor, "_mp_context", None) or multiprocessing.get_context()
        count = getattr(executor, "_max_workers", 1)
        yield from _in_processes(lost, Processes(count, context.get_start_method()))


def _on_cluster(jobs: dict[int, Job], client: Any) -> Finished:
    address = getattr(client.scheduler, "address", "its scheduler")

    def connected() -> bool:
        return bool(client.status == "running")

    for place, outcome in _outcomes(jobs, client.get_executor(pure=False), connected):
        if not isinstance(outcome, Results):
            lost = not connected() or isinstance(outcome, futures.CancelledError | OSError)
            why = f"the connection to the Dask cluster at {address} was lost"
            outcome = jobs[place].results({}, why if lost else reason(outcome))
        yield place, outcome


def _outcomes(
    jobs: dict[int, Job], executor: Any, connected: Any = lambda: True
) -> Iterator[tuple[int, Results | Exception]]:
    pending: dict[futures.Future[Results], int] = {}
    try:
        for place, job in jobs.items():
            try:
                pending[executor.submit(Job.run, job)] = place
            except Exception as error:  # the executor has broken, or has been shut down
                yield place, error
        while pending:
            futures.wait(pending, _POLL_SECONDS, futures.FIRST_COMPLETED)
            for future in [each for each in pending if each.done() or not connected()]:
                try:
                    outcome: Results | Exception = future.result(timeout=0)
                except Exception as error:
                    outcome = error
                yield pending.pop(future), outcome
    finally:
        for future in pending:
            future.cancel()


def _in_processes(jobs: dict[int, Job], processes: Processes) -> Finished:
    context, waiting = multiprocessing.get_context(processes.start_method), list(jobs)[::-1]
    idle: list[_Worker] = []
    busy: dict[_Worker, int] = {}
    try:
        while waiting or busy:
            while len(idle) < min(processes.count - len(busy), len(waiting)):
                idle.append(_Worker(context))
            while idle and waiting:
                busy[worker := idle.pop()] = waiting.pop()
                worker.send(jobs[busy[worker]])
            ready = wait([each.connection for each in busy])
            for worker in [each for each in busy if each.connection in ready]:
                results, place = worker.receive(jobs[busy[worker]]), busy.pop(worker)
                if worker.process.is_alive():
                    idle.append(worker)
                yield place, results
    finally:
        for worker in (*idle, *busy):
            worker.stop()


class _Worker:
    def __init__(self, context: Any) -> None:
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()

    def send(self, job: Job) -> None:
        with suppress(OSError):  # it has died, which `receive` reports
            self.connection.send(job)

    def receive(self, job: Job) -> Results:
        try:
            results: Results = self.connection.recv()
        except (EOFError, OSError):
            self.process.join(1)
            self.stop()
            code = self.process.exitcode
            how = f"was killed by signal {-code}" if code < 0 else f"ended with code {code}"
            return job.results({}, f"its worker process {how}, perhaps for lack of memory")
        return results

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


def _serve(connection: Any) -> None:
    """A worker's life. Its parent answers Ctrl-C, and it does not outlive its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            connection.send(connection.recv().run())


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
