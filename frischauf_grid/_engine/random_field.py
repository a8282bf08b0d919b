"""A Gaussian random field of variance 1 and correlation exp(−d²/L²) on a grid's cells.

White noise on a lattice is spread by the kernel exp(−2d²/L²), whose convolution with itself is that
correlation. The lattice follows L and not the cells, so a long correlation costs no more than a
short one. The noise is drawn in fixed tiles, so a cell's value does not depend on the window.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.random import SFC64, SeedSequence
from numpy.typing import NDArray

from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._geodesy.arrays import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# In units of L. With this spacing and this many nodes, the correlation is right to 0.005.
_SPACING, _NODES = 0.6, 6
# Cells that are this many L apart are independent: their correlation is below 0.002.
_INDEPENDENT = 2.5
_TILE = 128  # nodes along a side
_STRIP_ROWS = 128


class _Kernel(NamedTuple):
    """Along one axis: each cell's first node, and its weights of the nodes from there on."""

    first: NDArray[np.int64]
    weights: NDArray[np.float32]

    def matrix(self, cells: slice = slice(None)) -> tuple[range, "csr_array"]:
        """The nodes that some cells need, and the weights as a matrix of cells by nodes."""
        from scipy.sparse import csr_array  # slow to import

        first, weights = self.first[cells], self.weights[cells]
        count = weights.shape[1]
        nodes = range(int(first.min()), int(first.max()) + count)
        columns = (first[:, None] - nodes.start + np.arange(count)).ravel()
        starts = np.arange(0, weights.size + 1, count)
        return nodes, csr_array((weights.ravel(), columns, starts), (first.size, len(nodes)))


@dataclass(frozen=True)
class RandomField:
    """The field on a window. Each `sample` of a `seed` is independent of all others."""

    down: _Kernel
    across: _Kernel
    seed: int

    @classmethod
    def on(
        cls, grid: Grid, window: Window, origin: tuple[int, int], length: float, seed: int
    ) -> "RandomField":
        """With L in metres, which are measured along the row and the column of a cell `origin`."""
        down, across = (
            _kernel(np.arange(part.start, part.stop) - at, metres / length)
            for part, at, metres in zip(window, origin, _metres(grid, window, origin), strict=True)
        )
        return cls(down, across, seed)

    def strips(self, sample: int) -> Iterator[tuple[slice, NDArray[np.float32]]]:
        """One sample's field, as runs of the window's rows with their values."""
        cols, across = self.across.matrix()
        count, last = self.down.weights.shape[1], self.down.first + self.down.weights.shape[1] - 1
        # A row of tiles spread along the rows, after the last nodes of the one before it.
        spread = np.zeros((count + _TILE, self.across.first.size), np.float32)
        for tile in range(self.down.first[0] // _TILE, last[-1] // _TILE + 1):
            spread[:count] = spread[_TILE:]
            spread[count:] = (across @ self._noise(sample, tile, cols)).T
            rows = slice(*np.searchsorted(last, [tile * _TILE, (tile + 1) * _TILE]).tolist())
            for top in range(rows.start, rows.stop, _STRIP_ROWS):
                strip = slice(top, min(top + _STRIP_ROWS, rows.stop))
                nodes, down = self.down.matrix(strip)
                yield strip, down @ spread[nodes.start - tile * _TILE + count :][: len(nodes)]

    def _noise(self, sample: int, tile_row: int, cols: range) -> NDArray[np.float32]:
        """White noise at some columns of a row of tiles, with the columns along the first axis."""
        tiles = range(cols.start // _TILE, (cols.stop - 1) // _TILE + 1)
        noise = np.empty((len(tiles), _TILE**2), np.float32)
        for tile_col, out in zip(tiles, noise, strict=True):
            key = sample, tile_row % 2**32, tile_col % 2**32
            bits = SFC64(SeedSequence(self.seed, spawn_key=key)).random_raw(out.size // 4)
            _quantiles().take(bits.view(np.uint16), out=out, mode="wrap")
        return noise.reshape(-1, _TILE)[cols.start % _TILE :][: len(cols)]


@cache
def _quantiles() -> NDArray[np.float32]:
    """A normal deviate for each number of 16 bits. Looking them up is far quicker than drawing."""
    from scipy.special import ndtri  # slow to import

    deviates = ndtri((np.arange(2**16) + 0.5) / 2**16)
    return (deviates / deviates.std()).astype(np.float32)


def cell_sides(grid: Grid, cell: tuple[int, int]) -> tuple[float, float]:
    """The height and the width of a cell in metres, on the ellipsoid."""
    row, col = cell
    lat, lon = grid.lat_lon(row + np.array([-0.5, 0.5, 0, 0]), col + np.array([0, 0, -0.5, 0.5]))
    sides = grid.datum.ellipsoid.distance(lat[::2], lon[::2], lat[1::2], lon[1::2])
    # At a pole, or off the globe, a cell has no size of its own.
    height, width = np.where(sides > 1e-3 * min(grid.cell_metres), sides, grid.cell_metres)
    return float(height), float(width)


def _metres(grid: Grid, window: Window, origin: tuple[int, int]) -> list[Floats]:
    """How far the window's rows, and its columns, lie from a cell."""
    positions = []
    for axis, (part, at, side) in enumerate(
        zip(window, origin, cell_sides(grid, origin), strict=True)
    ):
        before, middle, after = grid.along(axis, at + np.array([-0.5, 0, 0.5]))
        along = grid.along(axis, np.arange(part.start, part.stop))
        positions.append((along - middle) * (side / (after - before)))
    return positions


def _kernel(index: NDArray[np.int64], positions: Floats) -> _Kernel:
    """For cells that are numbered by `index`, at positions in units of L."""
    if positions.size > 1 and np.diff(positions).min() > _INDEPENDENT:
        return _Kernel(index, np.ones((index.size, 1), np.float32))
    first = np.floor(positions / _SPACING).astype(np.int64) + 1 - _NODES // 2
    distances = (first[:, None] + np.arange(_NODES)) * _SPACING - positions[:, None]
    weights = np.exp(-2 * distances**2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return _Kernel(first, weights.astype(np.float32))
