"""Running a function over a window block by block: as dask tasks, or at once on threads."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from itertools import accumulate
from typing import TypeAlias, TypeVar
from uuid import uuid4

import dask
import dask.array as da
import numpy as np
from dask.system import CPU_COUNT
from numpy.typing import DTypeLike

from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._geodesy.arrays import Indices

# Values that are in memory if the DEM is, and lazy if it is.
Array: TypeAlias = np.ndarray | da.Array
# The sizes of a lazy array's chunks along each axis.
Chunks = tuple[tuple[int, ...], ...]

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# Fills `out` from (values, rows, cols, out). The first and last have one shape.
Filler = Callable[[np.ndarray, Indices, Indices, np.ndarray], None]
# Cells that a thread takes at a time.
_BLOCK_CELLS = 1 << 21


def map_window(
    fill: Filler, values: Array, window: Window, dtype: DTypeLike, name: str, threads: bool = True
) -> Array:
    """A new array like `values`, which are those of the window; lazy if they are."""
    if isinstance(values, da.Array):
        task = partial(_fill_chunk, fill, dtype, chunk_edges(window, values.chunks))
        return da.map_blocks(
            task, values, meta=np.empty((0, 0), dtype), name=f"{name}-{uuid4().hex}"
        )
    out = np.empty(values.shape, dtype)
    share_rows(lambda part, rows, cols: fill(values[part], rows, cols, out[part]), window, threads)
    return out


def share_rows(
    work: Callable[[slice, Indices, Indices], None], window: Window, threads: bool = True
) -> None:
    """Work on runs of a window's rows now. Each is given with its rows and columns in the grid."""
    rows, cols = (np.arange(part.start, part.stop, dtype=np.int64) for part in window)
    size, workers = rows.size * cols.size, worker_count()
    rounds = max(1, round(size / _BLOCK_CELLS / workers))
    cells = max(size // (rounds * workers), _BLOCK_CELLS // 16)  # no thread is left over
    parts = row_blocks((rows.size, cols.size), cells)
    in_threads(lambda part: work(part, rows[part], cols), parts, threads)


def row_blocks(shape: tuple[int, ...], cells: int) -> Iterator[slice]:
    """Slices of rows of about equal size that cover a block."""
    count = min(shape[0], max(1, round(shape[0] * shape[1] / cells)))
    for index in range(count):
        yield slice(shape[0] * index // count, shape[0] * (index + 1) // count)


def in_threads(
    function: Callable[[_Item], _Result], items: Iterable[_Item], threads: bool = True
) -> list[_Result]:
    """Map over as many threads as dask is set to use."""
    listed = list(items)
    workers = min(worker_count() if threads else 1, len(listed))
    if workers <= 1:
        return [function(item) for item in listed]
    with ThreadPoolExecutor(workers) as pool:
        futures = [pool.submit(copy_context().run, function, item) for item in listed]
        try:
            return [future.result() for future in futures]
        finally:
            pool.shutdown(cancel_futures=True)


def worker_count() -> int:
    """How many threads dask is set to use."""
    if dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded"):
        return 1
    return int(dask.config.get("num_workers", None) or CPU_COUNT)


def chunk_edges(window: Window, chunks: Chunks) -> list[list[int]]:
    """The grid's rows, and its columns, at which the chunks of a window begin and end."""
    return [
        list(accumulate(sizes, initial=part.start))
        for part, sizes in zip(window, chunks, strict=True)
    ]


def chunk_indices(edges: list[list[int]], block_id: tuple[int, ...]) -> tuple[Indices, Indices]:
    """The grid's rows and columns in one chunk."""
    rows, cols = (
        np.arange(*edges[k][block_id[k] : block_id[k] + 2], dtype=np.int64) for k in (0, 1)
    )
    return rows, cols


def _fill_chunk(
    fill: Filler,
    dtype: DTypeLike,
    edges: list[list[int]],
    values: np.ndarray,
    block_id: tuple[int, ...] = (0, 0),
) -> np.ndarray:
    out = np.empty(values.shape, dtype)
    if out.size:
        fill(values, *chunk_indices(edges, block_id), out)
    return out
