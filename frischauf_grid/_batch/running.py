"""Running a plan: one run a folder, every job tried, then the summary and the report."""

import signal
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import dask
import filelock
import xarray as xr

from frischauf_grid._base.atomic import clear_partials, prepare
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._batch.dispatch import connected, dispatch
from frischauf_grid._batch.jobs import Job, stands_alone
from frischauf_grid._batch.names import REPORT, SUMMARY
from frischauf_grid._batch.outcome import Outcome
from frischauf_grid._batch.planning import Plan
from frischauf_grid._batch.records import RECORDS, write_record
from frischauf_grid._batch.run_job import draw_picture, in_words, open_step_result, outcome_of
from frischauf_grid._batch.study import Compute
from frischauf_grid._batch.summary import write_summary

# Told the share of the work that is done (0 to 1) and what is being worked on.
Progress = Callable[[float, str], None]


def run(plan: Plan, progress: Progress | None = None) -> list[Outcome]:
    """One outcome a job, in the plan's order, and one for a summary or report that failed.

    A FrischaufGridError means that no work was begun (no room, the folder in use, no scheduler).
    Any later failure is an outcome with the status "failed". KeyboardInterrupt passes through
    after the clean-up. Warnings met in jobs are in the outcomes, and are not raised.
    """
    if plan.shortage:
        raise FrischaufGridError(plan.shortage)
    jobs = list(plan.jobs)
    groups: dict[Compute, dict[int, Job]] = defaultdict(dict)
    for number, job in enumerate(jobs):
        if any(file.series is None for file in job.due):
            groups[plan.studies[job.study].compute][number] = job
    meter = _Meter(jobs, progress)
    with ExitStack() as stack:
        stack.enter_context(_terminate_as_interrupt())
        clients = {compute: stack.enter_context(connected(compute)) for compute in groups}
        for directory in plan.directories:
            stack.enter_context(_claimed(directory))
        for path in (path for job in jobs if stands_alone(job.output) for path in job.files):
            clear_partials(prepare(path).parent, only=prepare(path))
        for compute, group in groups.items():
            options = {"num_workers": compute.workers, "scheduler": clients[compute]}
            with (
                dask.config.set({name: each for name, each in options.items() if each is not None}),
                closing(dispatch(group, plan.dem_caches, compute.workers, meter.report)) as results,
            ):
                for number, job in results:
                    jobs[number] = job
                    meter.report(number, 1)
        _draw_series(jobs, plan)
        outcomes = [outcome_of(job) for job in jobs] + [each.write() for each in plan.reductions]
        return outcomes + [each for at in plan.directories for each in _sum_up(at, plan, outcomes)]


class _Meter:
    """Turns each job's share into the run's, by the bytes that the jobs write."""

    def __init__(self, jobs: list[Job], progress: Progress | None) -> None:
        self._names, self._sizes = [job.name for job in jobs], [job.size for job in jobs]
        self._shares = [0.0] * len(jobs)
        self._total, self._done = sum(self._sizes), 0.0
        self._progress, self._lock = progress, threading.Lock()

    def report(self, number: int, share: float) -> None:
        with self._lock:
            share = max(share, self._shares[number])
            self._done += (share - self._shares[number]) * self._sizes[number]
            self._shares[number] = share
            if self._progress is not None:
                self._progress(min(self._done / self._total, 1.0), self._names[number])


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """A polite kill cleans up as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _claimed(directory: Path) -> Iterator[None]:
    """Hold a folder against other runs. The system frees the lock however this process ends."""
    lock = filelock.FileLock(prepare(directory / RECORDS / "lock"))
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise FrischaufGridError(
            f"another run is writing into {directory}. Wait for it, or choose another folder."
        ) from None
    except NotImplementedError:  # a file system without locks; each file is still whole
        pass
    except OSError as error:
        raise FrischaufGridError(f"cannot write into {directory}: {in_words(error)}") from None

    def clear() -> None:
        for folder in (directory, directory / RECORDS):
            with suppress(OSError):
                clear_partials(folder)

    try:
        clear()
        yield
    finally:
        clear()
        lock.release()


def _draw_series(jobs: list[Job], plan: Plan) -> None:
    """Pictures that share a colour scale wait for all their results, and are redrawn together."""
    places = defaultdict(list)
    for number, job in enumerate(jobs):
        for at, step in enumerate(job.steps):
            if not job.problem and not any(file.is_due for file in step.files):
                for index, picture in enumerate(step.pictures):
                    if picture.series is not None:
                        places[picture.series].append((number, at, index))

    def results(members: list[tuple[int, int, int]]) -> Iterator[xr.Dataset]:
        for number, at, _ in members:
            job = jobs[number]
            with open_step_result(job, job.steps[at], plan.dem_caches[job.study]) as result:
                yield result

    for members in places.values():
        pictures = [jobs[number].steps[at].pictures[index] for number, at, index in members]
        if not any(picture.is_due for picture in pictures):
            continue
        from frischauf_grid._figures.draw import common_limits  # matplotlib is slow to import

        entry = pictures[0].entry or {}
        for (number, at, index), picture in zip(members, pictures, strict=True):
            job, started = jobs[number], time.perf_counter()
            step, dem_cache = job.steps[at], plan.dem_caches[job.study]
            try:
                if entry["limits"] == "shared":
                    entry = entry | {"limits": common_limits(results(members), entry)}
                own = (picture.entry or {}) | {"limits": entry["limits"]}
                picture = draw_picture(job, step, replace(picture, entry=own), dem_cache)
            except Exception as error:
                job = replace(
                    job, failures=(*job.failures, f"{picture.path.name}: {in_words(error)}")
                )
            step = replace(step, pictures=_with(step.pictures, index, picture))
            seconds = job.seconds + time.perf_counter() - started
            jobs[number] = replace(job, steps=_with(job.steps, at, step), seconds=seconds)


def _with(items: tuple[Any, ...], index: int, item: Any) -> tuple[Any, ...]:
    return (*items[:index], item, *items[index + 1 :])


def _sum_up(directory: Path, plan: Plan, outcomes: list[Outcome]) -> Iterator[Outcome]:
    """Write a folder's summary and report; gives an outcome for each that fails."""
    from frischauf_grid._batch.report import write_report

    own = [outcome for outcome in outcomes if outcome.directory == directory]
    writers: dict[str, Callable[[], object]] = {
        SUMMARY: partial(write_summary, directory / SUMMARY, own),
        REPORT: partial(
            write_report,
            directory,
            plan.studies,
            own,
            [cache.lazy.attrs for cache in plan.dem_caches],
        ),
    }
    for name, write in writers.items():
        try:
            write()
            write_record(directory / name, "", {})
        except Exception as error:
            yield Outcome(name, "failed", directory, reason=in_words(error))
