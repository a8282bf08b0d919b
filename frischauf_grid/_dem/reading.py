"""Reading a window of an array at once, also from inside a task."""

import sys
from collections.abc import Iterator
from itertools import accumulate, pairwise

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
    if (held := _from_held_chunks(heights, window)) is not None:
        return held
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


def _from_held_chunks(heights: da.Array, window: Window) -> np.ndarray | None:
    """A window of a grid that is persisted in this process, for which dask takes milliseconds."""
    layers = heights.dask.layers
    spans = [range(size)[part] for size, part in zip(heights.shape, window, strict=False)]
    if heights.ndim != 2 or len(layers) != 1 or not all(span and span.step == 1 for span in spans):
        return None
    (layer,) = layers.values()
    blocks: list[list[np.ndarray]] = []
    for i, rows in _chunks_under(spans[0], heights.chunks[0]):
        blocks.append([])
        for j, cols in _chunks_under(spans[1], heights.chunks[1]):
            chunk = layer.get((heights.name, i, j))
            if type(chunk) is not np.ndarray:
                return None
            blocks[-1].append(chunk[rows, cols])
    return np.block(blocks)


def _chunks_under(span: range, sizes: tuple[int, ...]) -> Iterator[tuple[int, slice]]:
    """Each chunk along an axis that holds some of a span, and that part of it."""
    for index, (start, stop) in enumerate(pairwise(accumulate(sizes, initial=0))):
        if max(start, span.start) < min(stop, span.stop):
            yield index, slice(max(span.start - start, 0), span.stop - start)
