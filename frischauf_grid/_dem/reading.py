"""Reading a window of an array at once, also from inside a task."""

import sys

import dask
import dask.array as da
import numpy as np

from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._dem.mosaic import Mosaic


def read_now(
    heights: np.ndarray | da.Array, window: Window = (slice(None), slice(None))
) -> np.ndarray:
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
