"""Who does which job: this process's threads, worker processes, or a dask cluster."""

import os
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import dask
import psutil
from dask.system import CPU_COUNT

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._batch.dem_cache import MANY_JOBS, SMALL_JOB_CELLS, DemCache
from frischauf_grid._batch.jobs import Job, directory_of
from frischauf_grid._batch.processes import in_processes
from frischauf_grid._batch.records import RECORDS
from frischauf_grid._batch.run_job import in_words, perform
from frischauf_grid._batch.study import Compute
from frischauf_grid._output.block_writer import active_client

# Rough seconds of Python, only to choose between threads and processes.
_TO_START, _A_JOB, _A_PICTURE, _A_CELL = 3.0, 0.08, 1.5, 5e-8
_BYTES_A_PROCESS = 600 * 2**20
_MOST_ON_WINDOWS = 61  # it cannot wait for more processes at once
_CONNECT_SECONDS, _WORKER_SECONDS = 15, 600
_DIED = "its worker process died twice, perhaps for lack of memory. Try fewer workers."
_ONE_JOB_A_PROCESS = threading.Lock()


@contextmanager
def connected(compute: Compute) -> Iterator[Any]:
    """A client of the scheduler that is named, or None. It is not yet the active one."""
    if compute.scheduler is None:
        yield None
        return
    from distributed import Client

    try:
        client = Client(compute.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise FrischaufGridError(
            f"scheduler {quote(compute.scheduler)} does not answer ({quote(error)}). "
            'Start it with "dask scheduler", and give its address as tcp://HOST:8786.'
        ) from None
    with closing(client):
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise FrischaufGridError(
                f"scheduler {quote(compute.scheduler)} has had no worker for {_WORKER_SECONDS} s. "
                f'Start one with "dask worker {compute.scheduler}".'
            ) from None
        yield client


def dispatch(
    jobs: dict[int, Job],
    dem_caches: Sequence[DemCache],
    workers: int | None,
    report: Callable[[int, float], None],
) -> Generator[tuple[int, Job], None, None]:
    """Do the jobs, and give each with its number as it finishes.

    Large jobs take turns and share out their blocks. Many small ones are shared out whole.
    """
    whole = {number: job for number, job in jobs.items() if not job.is_collective}
    work = partial(_in_one_thread, dem_caches)
    if (client := active_client()) is not None:
        whole = {number: job for number, job in whole.items() if job.cells <= SMALL_JOB_CELLS}
        if len(whole) >= MANY_JOBS and _share_the_folders(client, list(whole.values())):
            yield from _on_cluster(client, work, whole)
        else:
            whole = {}
    elif (count := _processes_for(list(whole.values()), workers)) > 1:
        with closing(in_processes(work, whole, count)) as results:
            for number, done in results:
                yield number, done or replace(jobs[number], failures=(_DIED,))
    else:
        whole = {}
    for number, job in jobs.items():
        if number not in whole:
            report(number, 0)
            dem_cache = dem_caches[job.study]
            # Under a client the workers read the DEM, and no copy of it travels.
            dem_cache = dem_cache if client is None else DemCache(dem_cache.lazy, jobs=1)
            yield number, perform(job, dem_cache, partial(report, number))


def _processes_for(jobs: list[Job], workers: int | None) -> int:
    """How many processes to start: 1 where threads would finish as soon."""
    cores = workers or CPU_COUNT
    count = min(cores, len(jobs), psutil.virtual_memory().available // _BYTES_A_PROCESS)
    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    if count < 2:
        return 1
    pictures = sum(file.entry is not None for job in jobs for file in job.due)
    python = _A_JOB * len(jobs) + _A_PICTURE * pictures
    cells = [_A_CELL * job.cells for job in jobs]
    apart = _TO_START + max((python + sum(cells)) / count, *cells)
    return count if apart < python + sum(cells) / cores else 1


def _in_one_thread(dem_caches: Sequence[DemCache], job: Job) -> Job:
    # netCDF and matplotlib are not thread-safe, and a dask worker may have several threads.
    with _ONE_JOB_A_PROCESS, dask.config.set(scheduler="sync"):
        for dem_cache in dem_caches:
            if dem_cache is not dem_caches[job.study]:
                dem_cache.release()
        return perform(job, dem_caches[job.study])


def _share_the_folders(client: Any, jobs: list[Job]) -> bool:
    """Whether every worker sees, under the same name, a file that is made here."""
    probe, token = Path(RECORDS, "probe"), os.urandom(8).hex()
    for folder in {directory_of(job.output) for job in jobs}:
        (folder / probe).write_text(token)
        answers = client.run(_system_and_text, str(folder / probe), on_error="return")
        (folder / probe).unlink()
        if any(answer != (os.name, token) for answer in answers.values()):
            return False
    return True


def _system_and_text(path: str) -> tuple[str, str]:
    """A job holds paths, which only a system of the same kind can unpickle."""
    return os.name, Path(path).read_text()


def _on_cluster(client: Any, work: Any, jobs: dict[int, Job]) -> Iterator[tuple[int, Job]]:
    from distributed import as_completed

    # As a task's result the DEMs reach each worker once, and are sent again if they are lost.
    shared = client.submit(partial(_itself, work), pure=False)
    futures = {
        client.submit(partial(_call, job), shared, pure=False): number
        for number, job in jobs.items()
    }
    try:
        for future in as_completed(futures, loop=client.loop):
            number = futures[future]
            try:
                done = future.result()
            except Exception as error:
                done = replace(jobs[number], failures=(in_words(error),))
            yield number, done
    except BaseException:
        client.cancel(list(futures))
        raise


def _itself(value: Any) -> Any:
    return value


def _call(job: Job, work: Callable[[Job], Job]) -> Job:
    return work(job)
