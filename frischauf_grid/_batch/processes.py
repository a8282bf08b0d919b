"""Whole jobs in worker processes. Small jobs are mostly Python, which threads cannot share."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

from frischauf_grid._base.start_up import collect_as_usual, collect_seldom

_Item = TypeVar("_Item")
_TRIES = 2


def in_processes(
    work: Callable[[_Item], _Item], items: Mapping[int, _Item], count: int
) -> Generator[tuple[int, _Item | None], None, None]:
    """Each item's number and result, as they finish; None if its worker died of it twice.

    No worker outlives this process, or this iterator.
    """
    # Forking would copy the locks and the open files of GDAL and HDF5.
    context = multiprocessing.get_context("spawn")
    waiting = [(number, 1) for number in reversed(list(items))]
    workers: dict[Any, Any] = {}
    busy: dict[Any, tuple[int, int]] = {}

    def start() -> Any:
        near, far = context.Pipe()
        workers[near] = context.Process(target=_serve, args=(far,), daemon=True)
        with _interrupts_held():
            workers[near].start()
        far.close()
        return near

    def assign(pipe: Any, is_new: bool) -> None:
        busy[pipe] = waiting.pop()
        with suppress(OSError):  # a dead worker is found out by waiting for its answer
            if is_new:
                pipe.send(work)
            pipe.send(items[busy[pipe][0]])

    try:
        for new in [start() for _ in range(min(count, len(waiting)))]:
            assign(new, is_new=True)
        while busy:
            answered: list[Any] = wait(list(busy))
            for pipe in answered:
                number, tries = busy.pop(pipe)
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    result = None
                    if tries < _TRIES:
                        waiting.append((number, tries + 1))
                if waiting:
                    assign(start() if result is None else pipe, is_new=result is None)
                if result is not None or tries == _TRIES:
                    yield number, result
    finally:
        for pipe, process in workers.items():
            if process.pid is not None:
                process.kill()
                process.join()
            pipe.close()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker inherits the block, so Ctrl-C prints no traceback while it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, BrokenPipeError, ConnectionResetError):
        collect_seldom()
        work = pipe.recv()
        collect_as_usual()
        while True:
            pipe.send(work(pipe.recv()))


def _die_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
