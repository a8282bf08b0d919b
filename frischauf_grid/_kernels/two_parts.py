"""A loop so large that a command compiles it in two processes, as numba uses only one core."""

import multiprocessing
import os
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

import numba
from numba.core import event

from frischauf_grid._base import compile_notice
from frischauf_grid._kernels.jit import callback

_Examples = Callable[[], tuple[object, ...]]


class TwoPartLoop:
    """A `compiled` loop that is given a procedure as a `callback`, before its other arguments."""

    def __init__(self, loop: Any, procedure: Callable[..., None], examples: _Examples) -> None:
        self._loop, self._procedure, self._examples = loop, procedure, examples
        self._callback: Callable[..., None] | None = None
        self._lock = threading.Lock()

    def __call__(self, *arguments: object) -> None:
        """Run the loop."""
        with self._lock:
            if self._callback is None:
                self._compile_loop(arguments)
                self._callback = callback(self._procedure, *self._examples())
        self._loop(self._callback, *arguments)

    def _compile_loop(self, arguments: tuple[object, ...]) -> None:
        """Meanwhile another process puts the procedure in the cache, or else this one will."""
        procedure = numba.types.FunctionType(numba.void(*map(numba.typeof, self._examples())))
        helper = _Helper(self._loop, self._procedure, self._examples)
        with helper.exits, event.install_listener("numba:compile", helper):
            self._loop.compile((procedure, *map(numba.typeof, arguments)))
            if helper.process is not None:
                helper.process.wait()


class _Helper(event.Listener):
    """Starts the second process if the loop turns out not to be in the cache."""

    def __init__(self, loop: Any, *functions: Callable[..., object]) -> None:
        self._loop = loop
        self._names = [f"{each.__module__}:{each.__name__}" for each in functions]
        self.process: subprocess.Popen[bytes] | None = None
        self.exits = ExitStack()

    def on_start(self, begun: event.Event) -> None:
        if begun.data["dispatcher"] is not self._loop or not self._is_of_use():
            return
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *self._names],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            self.process = self.exits.enter_context(process)
            self.exits.callback(process.kill)

    def on_end(self, ended: event.Event) -> None:
        pass

    def _is_of_use(self) -> bool:
        """Only a command starts a process: in another program, `sys.executable` may be anything."""
        import dask.config
        from dask.system import CPU_COUNT

        cores = dask.config.get("num_workers", None) or CPU_COUNT
        has_spare_core = cores > 1 and multiprocessing.parent_process() is None
        return compile_notice.is_wanted() and has_spare_core and bool(self._loop.stats.cache_path)


if __name__ == "__main__":
    _procedure, _examples = map(pkgutil.resolve_name, sys.argv[1:])
    with compile_notice.wanted(False):
        callback(_procedure, *_examples())
    os._exit(0)  # the command is waiting, and freeing numba's objects takes long
