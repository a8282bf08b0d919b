"""Reading part of a lazy DEM from inside a task.

A sweep reads its own heights when it gets to them. Were the reads tasks of the outer graph, dask
would run them ahead of the sweep and hold the whole DEM in memory.
"""

import sys

import dask
import dask.array as da
import numpy as np

from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._dem.mosaic import Mosaic
from frischauf_grid._engine.blockwise import Array


def read_now(heights: Array, window: Window = (slice(None), slice(None))) -> np.ndarray:
    """The values of a numpy or dask array, or of a window of it, computed on this thread."""
    if not isinstance(heights, da.Array):
        return np.asarray(heights[window])
    if mosaic := Mosaic.behind(heights):  # one read, and no chunks to join
        return mosaic[window]
    lazy: da.Array = heights[window]
    if "distributed" in sys.modules:
        from distributed import futures_of, get_client, get_worker, worker_client

        if futures_of(lazy):  # persisted on a cluster, which alone can hand out its parts
            try:
                get_worker()
            except ValueError:
                return np.asarray(get_client().compute(lazy).result())
            with worker_client() as client:
                return np.asarray(client.compute(lazy).result())
    return np.asarray(lazy.compute(scheduler=dask.get))


def read_cells(heights: Array, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Scattered cells, one chunk at a time."""
    if not isinstance(heights, da.Array):
        return np.asarray(heights[rows, cols], np.float64)
    starts = [np.cumsum((0, *chunks)) for chunks in heights.chunks]
    i, j = (
        np.searchsorted(start, at, "right") - 1
        for start, at in zip(starts, (rows, cols), strict=True)
    )
    values = np.empty(rows.shape)
    for chunk in np.unique(i * heights.numblocks[1] + j):
        down, across = divmod(int(chunk), heights.numblocks[1])
        here = (i == down) & (j == across)
        block = read_now(heights.blocks[down, across])
        values[here] = block[rows[here] - starts[0][down], cols[here] - starts[1][across]]
    return values
