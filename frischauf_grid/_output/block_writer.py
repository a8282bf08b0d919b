"""Computing a result block by block into a file, on threads or on a dask cluster."""

import itertools
import math
import threading
import uuid
from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import dask
import dask.local
import dask.threaded
import numpy as np
from dask.callbacks import Callback
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.sizeof import sizeof
from dask.system import CPU_COUNT

from frischauf_grid._output.cf_metadata import Field, cast

Window = tuple[slice, ...]
Sink = Callable[[str, Window, np.ndarray], None]
_CELLS_AT_ONCE = 2**20
_HEAVY_BYTES = 2**16
# The side of a stored tile. It divides dask's blocks, and wastes little at a grid's edges.
TILE = 256


@dataclass
class ExtraOutputs:
    """What rides along on the pass that writes, so that nothing is computed twice.

    values: lazy scalars or Delayeds, which the pass replaces by their results.
    progress: told the share of the blocks that are written.
    """

    values: dict[str, Any] = field(default_factory=dict)
    progress: Callable[[float], None] | None = None


def active_client() -> Any:
    """The dask.distributed client that computations go to, if there is one."""
    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "scheduler_info") else None


def without_cluster() -> AbstractContextManager[Any]:
    """A block in which dask computes in this process."""
    return dask.config.set(scheduler="threads") if active_client() else nullcontext()


def stream(
    fields: Mapping[str, Field],
    sink: Sink,
    extra_outputs: ExtraOutputs | None,
    *,
    sink_travels: bool = False,
) -> None:
    """Hand every block to `sink`, in its type on disk. No call outlasts this one.

    Threads call the sink at once. On a cluster the blocks come home to it one at a time, unless
    `sink_travels`: then each worker calls its own copy.
    """
    extra_outputs = extra_outputs or ExtraOutputs()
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
    keys = [list(writes), [next(flatten(each.__dask_keys__())) for each in extras.values()]]
    results = _on_cluster(client, graph, keys, sink, tick) if client else _here(graph, keys)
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


def _write_tasks(fields: Mapping[str, Field], sink: Sink | None) -> dict[Any, Any]:
    """A task for each block of each variable, so that none waits in memory for a slower one."""
    tasks = {}
    for name, each in fields.items():
        array, label = each.values.data, f"write-{uuid.uuid4().hex}"
        edges = [list(itertools.accumulate(sizes, initial=0)) for sizes in array.chunks]
        for index in np.ndindex(*array.numblocks):
            window = tuple(slice(*edge[i : i + 2]) for edge, i in zip(edges, index, strict=True))
            write = partial(_write, sink, name, window, each.dtype)
            tasks[(label, *index)] = (write, (array.name, *index))
    return tasks


def _write(
    sink: Sink | None, name: str, window: Window, dtype: np.dtype, block: Any
) -> tuple[str, Window, np.ndarray] | None:
    if sink is None:
        return name, window, cast(block, name, dtype)
    sink(name, window, cast(block, name, dtype))
    return None


def _here(graph: HighLevelGraph, keys: list[Any]) -> Any:
    callbacks = [*Callback.active, (None, None, None, _heaviest_first(), None)]
    if dask.base.get_scheduler() is dask.local.get_sync:
        return dask.local.get_sync(graph, keys, callbacks=callbacks)[1]
    # dask's own pool would go on writing after an error, into a file that is closed by then.
    with ThreadPoolExecutor(dask.config.get("num_workers", None) or CPU_COUNT) as pool:
        return dask.threaded.get(graph, keys, pool=pool, callbacks=callbacks)[1]


def _heaviest_first() -> Callable[..., None]:
    """A callback that has dask run next whatever a large result in memory is waiting for.

    dask orders tasks without knowing their sizes. It would sweep on before a band is written, or
    hold every block of a grid for want of a few row numbers.
    """
    weights: dict[Any, int] = defaultdict(int)

    def after_task(key: Any, result: Any, _graph: Any, state: dict[str, Any], _id: Any) -> None:
        if (size := sizeof(result)) >= _HEAVY_BYTES:
            for user in state["dependents"][key]:
                for task in (user, *state["waiting"].get(user, ())):
                    weights[task] = max(weights[task], size)
        state["ready"].sort(key=weights.__getitem__)  # dask takes the last

    return after_task


def _on_cluster(
    client: Any, graph: HighLevelGraph, keys: list[Any], sink: Sink, tick: Callable[[], None]
) -> Any:
    from distributed import as_completed

    writes, extras = client.get(graph, keys, sync=False)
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
