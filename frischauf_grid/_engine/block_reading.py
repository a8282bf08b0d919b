"""Reading part of a lazy DEM from inside a task.

A sweep reads its own heights when it gets to them. Were the reads tasks of the outer graph, dask
would run them ahead of the sweep and hold the whole DEM in memory.
"""

import dask.array as da
import numpy as np

from frischauf_grid._dem.reading import read_now
from frischauf_grid._engine.blockwise import Array

__all__ = ["read_cells", "read_now"]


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
