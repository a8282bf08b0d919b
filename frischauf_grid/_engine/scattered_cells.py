"""Reading cells that lie anywhere on a DEM, or off it, with few reads and little memory."""

import numpy as np

from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._engine.blockwise import in_threads
from frischauf_grid._geodesy.arrays import Floats, Indices

# The side of the squares of the grid whose cells are read together.
READ_CELLS = 2048


def heights_at(dem: Dem, grid: Grid, rows: Indices, cols: Indices) -> Floats:
    """The heights of cells, in the shape that rows and columns broadcast to; NaN off the grid."""
    rows, cols = np.broadcast_arrays(rows, cols % grid.period if grid.period else cols)
    inside = (rows >= 0) & (rows < grid.shape[0]) & (cols >= 0) & (cols < grid.shape[1])
    rows, cols = rows[inside], cols[inside]
    squares = rows // READ_CELLS * grid.shape[1] + cols // READ_CELLS
    order = np.argsort(squares, kind="stable")
    found = np.empty(rows.size)

    def read(cells: Indices) -> None:
        i, j = rows[cells], cols[cells]
        top, left = int(i.min()), int(j.min())
        window = dem.read(slice(top, int(i.max()) + 1), slice(left, int(j.max()) + 1))
        found[cells] = window[i - top, j - left]

    if order.size:
        in_threads(read, np.split(order, np.flatnonzero(np.diff(squares[order])) + 1))
    heights = np.full(inside.shape, np.nan)
    heights[inside] = found
    return heights


def cells_around(rows: Floats, cols: Floats, radius: int) -> tuple[Indices, Indices]:
    """Rows (n, side, 1) and columns (n, 1, side) of a square round the cell of each position."""
    steps = np.arange(-radius, radius + 1)
    i, j = (np.rint(at).astype(np.int64)[:, None, None] for at in (rows, cols))
    return i + steps[:, None], j + steps
