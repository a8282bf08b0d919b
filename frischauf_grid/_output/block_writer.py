"""Computing a result block by block into a file, on threads or on a dask cluster."""

import itertools
import math
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import dask
import dask.threaded
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.typing import Key
from numpy.typing import ArrayLike

from frischauf_grid._base.errors import recorded_warnings
from frischauf_grid._base.private_names import scheduler_options
from frischauf_grid._engine.blockwise import worker_count
from frischauf_grid._output.cf_metadata import Field, cast

if TYPE_CHECKING:
    from distributed import Client

Window = tuple[slice, ...]
Sink = Callable[[str, Window, np.ndarray], None]
_CELLS_AT_ONCE = 2**20
# The side of a stored tile. It divides dask's blocks, and wastes little at a grid's edges.
TILE = 256


@dataclass
class ExtraOutputs:
    """What is computed in the pass that writes, so that nothing is computed twice.

    values: lazy scalars or Delayeds, which the pass replaces by their results. A dict among them
        may list "warnings" for the file.
    progress: told the share of the blocks that are written.
    """

    values: dict[str, Any] = field(default_factory=dict)
    progress: Callable[[float], None] | None = None


class _Targets(NamedTuple):
    """The keys of a graph that are computed: a task for each block, and the extra outputs."""

    writes: list[Key]
    extras: list[Key]


class _ContextPool(ThreadPoolExecutor):
    """Threads that inherit the caller's context, and with it its record of warnings."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        return super().submit(copy_context().run, function, *args, **keywords)


def active_client() -> "Client | None":
    """The dask.distributed client that computations go to, if there is one."""
    if "distributed" not in sys.modules:
        return None
    from distributed import Client, get_client

    scheduler = dask.config.get("scheduler", None)
    # The setting may be a client, or its method `get`.
    if isinstance(owner := getattr(scheduler, "__self__", scheduler), Client):
        return owner
    if scheduler and str(scheduler).casefold() not in ("dask.distributed", "distributed"):
        return None
    try:
        return get_client()
    except ValueError:
        return None


def without_cluster() -> AbstractContextManager[Any]:
    """A block in which dask computes in this process."""
    return dask.config.set(scheduler="threads") if active_client() else nullcontext()


def stream(
    fields: Mapping[str, Field],
    sink: Sink,
    extra_outputs: ExtraOutputs | None,
    *,
    sink_travels: bool = False,
) -> list[str]:
    """Hand every block to `sink`, in its type on disk. Returns the warnings of that pass.

    Threads call the sink at once, and no call outlasts this one. On a cluster the blocks come home
    to it one at a time, unless `sink_travels`: then each worker calls its own copy.
    """
    extra_outputs = extra_outputs or ExtraOutputs()
    with recorded_warnings() as messages:
        _stream(fields, sink, extra_outputs, sink_travels)
    reports = [each for each in extra_outputs.values.values() if isinstance(each, dict)]
    return [*messages, *(message for each in reports for message in each.get("warnings", ()))]


def _stream(
    fields: Mapping[str, Field], sink: Sink, extra_outputs: ExtraOutputs, sink_travels: bool
) -> None:
    for name, each in fields.items():
        if each.values.chunks is None:
            for window in _slabs(each.values.shape):
                sink(name, window, cast(each.values[window].values, name, each.dtype))
    lazy = {name: each for name, each in fields.items() if each.values.chunks is not None}
    extras = {
        name: each for name, each in extra_outputs.values.items() if dask.is_dask_collection(each)
    }
    if not lazy and not extras:
        return

    counter = itertools.count(1)

    def tick() -> None:
        if extra_outputs.progress is not None:
            extra_outputs.progress(next(counter) / len(writes))

    def write_and_tick(name: str, window: Window, block: np.ndarray) -> None:
        sink(name, window, block)
        tick()

    client = active_client()
    writes = _write_tasks(lazy, (sink if sink_travels else None) if client else write_and_tick)
    collections = [each.values.data for each in lazy.values()] + list(extras.values())
    # Left unoptimised: fusing each collection on its own would repeat the tasks that they share.
    graph = HighLevelGraph.from_collections(f"write-{uuid.uuid4().hex}", writes, collections)
    targets = _Targets(list(writes), [_only_key(each) for each in extras.values()])
    results = _on_cluster(client, graph, targets, sink, tick) if client else _here(graph, targets)
    extra_outputs.values.update(zip(extras, results, strict=True))


def one_at_a_time(sink: Sink) -> Sink:
    """A sink that threads may share."""
    lock = threading.Lock()

    def locked(name: str, window: Window, block: np.ndarray) -> None:
        with lock:
            sink(name, window, block)

    return locked


def _slabs(shape: tuple[int, ...]) -> list[Window]:
    """Runs of whole tiles along the first axis, so that casting copies little at a time."""
    if not shape:
        return [()]
    rows = max(1, _CELLS_AT_ONCE // math.prod(shape[1:]))
    rows = -(-rows // TILE) * TILE if len(shape) == 2 else rows
    rest = tuple(slice(0, size) for size in shape[1:])
    return [(slice(row, min(row + rows, shape[0])), *rest) for row in range(0, shape[0], rows)]


def _write_tasks(fields: Mapping[str, Field], sink: Sink | None) -> dict[Key, Any]:
    """A task for each block of each variable, so that none waits in memory for a slower one."""
    tasks: dict[Key, Any] = {}
    for name, each in fields.items():
        array, label = each.values.data, f"write-{uuid.uuid4().hex}"
        edges = [list(itertools.accumulate(sizes, initial=0)) for sizes in array.chunks]
        for index in np.ndindex(*array.numblocks):
            window = tuple(slice(*edge[i : i + 2]) for edge, i in zip(edges, index, strict=True))
            write = partial(_write, sink, name, window, each.dtype)
            tasks[(label, *index)] = (write, (array.name, *index))
    return tasks


def _write(
    sink: Sink | None, name: str, window: Window, dtype: np.dtype, block: ArrayLike
) -> tuple[str, Window, np.ndarray] | None:
    if sink is None:
        return name, window, cast(block, name, dtype)
    sink(name, window, cast(block, name, dtype))
    return None


def _only_key(scalar: Any) -> Key:
    """That of a Delayed, or of a lazy array of one block."""
    key = scalar.__dask_keys__()
    while isinstance(key, list):
        key = key[0]
    return key


def _here(graph: HighLevelGraph, targets: _Targets) -> list[Any]:
    """Compute in this process. Returns the extra outputs."""
    keys: list[Any] = list(targets)
    with scheduler_options() as options:
        if worker_count() == 1:
            _, extras = dask.get(graph, keys, **options)
            return extras
        # dask's own pool would go on writing after an error, into a file that is closed by then.
        with _ContextPool(worker_count()) as pool:
            _, extras = dask.threaded.get(graph, keys, pool=pool, **options)
            return extras


def _on_cluster(
    client: Any, graph: HighLevelGraph, targets: _Targets, sink: Sink, tick: Callable[[], None]
) -> list[Any]:
    """Compute on the workers. Returns the extra outputs."""
    from distributed import as_completed

    with _without_a_workers_thread():
        writes, extras = client.get(graph, list(targets), sync=False)
        try:
            for future in as_completed(writes, loop=client.loop):
                if (written := future.result()) is not None:
                    sink(*written)
                future.release()
                tick()
            return client.gather(extras)
        except BaseException:
            client.cancel([*writes, *extras])
            raise


@contextmanager
def _without_a_workers_thread() -> Iterator[None]:
    """A writer that is itself a task must give up its thread, or its blocks may never get one."""
    from distributed import get_worker, worker_client

    try:
        get_worker()
    except ValueError:
        is_task = False
    else:
        is_task = True
    with worker_client() if is_task else nullcontext():
        yield
