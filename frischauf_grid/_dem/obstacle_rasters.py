"""Obstacles from a raster on any grid: the highest of its cells on each cell of the DEM."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.overlay import mesh_on, positions_on
from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._geodesy.arrays import Floats

MOST_CELLS_ON_ONE = 2048  # of the raster, along a side of one cell of the DEM
_BLOCK_SIDE, _RASTER_SIDE = 256, 1024  # cells of the DEM, and of the raster
# Cells that overlap by less than this share of the smaller one only touch.
_TOUCH = 0.01
_SAME_CELL = 1e-4  # of a cell


@dataclass(frozen=True)
class RasterObstacles:
    """A raster of heights above the ground or, if `is_surface`, of heights like the DEM's."""

    raster: Dem
    ground: Dem
    is_surface: bool

    @cached_property
    def grid(self) -> Grid:
        """The raster's."""
        return Grid(self.raster.georeference)

    @cached_property
    def dem_grid(self) -> Grid:
        """The DEM's."""
        return Grid(self.ground.georeference)

    @cached_property
    def fineness(self) -> float:
        """About how many of the raster's cells lie along a side of one of the DEM's."""
        ratio = max(self.dem_grid.cell_metres) / min(self.grid.cell_metres)
        if ratio > MOST_CELLS_ON_ONE:
            raise FrischaufGridError(
                f"the obstacles' cells are {ratio:,.0f} times as fine as the DEM's, and the limit "
                f"is {MOST_CELLS_ON_ONE:,}. Take a finer DEM, or coarsen them: gdalwarp -r max."
            )
        return ratio

    @property
    def block_side(self) -> int:
        """The side of a window of the DEM whose part of the raster is small enough to hold."""
        return int(np.clip(_RASTER_SIDE / self.fineness, 1, _BLOCK_SIDE))

    @cached_property
    def corner(self) -> tuple[int, int] | None:
        """The raster's row and column under the DEM's first cell, if the two share their cells."""
        grids = self.grid, self.dem_grid
        if self.grid.period or any(grid.is_curvilinear for grid in grids):
            return None
        # Along a diagonal every row and every column is met, so an uneven one is too.
        count = min(max(self.dem_grid.shape), 100_000)
        cells = np.array([np.linspace(0, size - 1, count).round() for size in self.dem_grid.shape])
        cells = np.column_stack([cells, (0, self.dem_grid.shape[1] - 1)])
        shift = positions_on(self.grid, self.dem_grid, *cells) - cells
        row, col = shift[:, 0].round()
        is_whole = np.abs(shift - [[row], [col]]).max() < _SAME_CELL and min(grids[1].shape) > 1
        return (int(row), int(col)) if is_whole else None

    def __call__(self, window: Window) -> NDArray[np.floating]:
        """Metres above the ground on a window of the DEM; NaN where the raster has none."""
        if self.corner is None:
            return self._highest(window)
        rows, cols = (
            slice(part.start + shift, part.stop + shift)
            for part, shift in zip(window, self.corner, strict=True)
        )
        values = _padded(self.raster, self.grid, (rows, cols))
        return values - self.ground.read(*window) if self.is_surface else values

    def above_ground(self, window: Window) -> NDArray[np.floating]:
        """Metres above the ground on a window of the raster, which may reach beyond it."""
        values = _padded(self.raster, self.grid, window)
        if not self.is_surface or np.isnan(values).all():
            return values
        return values - self.ground_under(window)

    def ground_under(self, window: Window) -> Floats:
        """The DEM, bilinear, at the centres of a window of the raster.

        Against the height of the DEM's own cell, the upper side of a bare slope would stand out.
        """
        from scipy.ndimage import map_coordinates  # slow to import

        rows, cols = (np.arange(part.start, part.stop, dtype=float) for part in window)
        at = mesh_on(self.dem_grid, self.grid, rows, cols)
        inside = self.dem_grid.contains(*at)
        ground = np.full(inside.shape, np.nan)
        if inside.any():
            at = at[:, inside]
            first = np.maximum(np.floor(at.min(axis=1)).astype(int) - 1, 0)
            end = np.minimum(np.ceil(at.max(axis=1)).astype(int) + 2, self.dem_grid.shape)
            heights = self.ground.read(*map(slice, first.tolist(), end.tolist()))
            # In the outer half of the DEM's last cells, the slope goes on.
            heights = np.pad(heights.astype(float), 1, "reflect", reflect_type="odd")
            at = at - first[:, None] + 1
            found = map_coordinates(heights, at, order=1, mode="nearest")
            if (beside_void := np.isnan(found)).any():
                found[beside_void] = heights[tuple(np.rint(at[:, beside_void]).astype(int))]
            ground[inside] = found
        return ground

    def _highest(self, window: Window) -> NDArray[np.floating]:
        """Each cell of the DEM is a quadrilateral on the raster, searched row by row."""
        y, x = self._corners(window)
        out = np.full(y.shape[1], np.nan)
        height, width = self.grid.shape
        touch = _TOUCH * min(self.fineness, 1)
        top, bottom = (
            np.maximum(y.min(axis=0) + touch, 0),
            np.minimum(y.max(axis=0) - touch, height),
        )
        left, right = x.min(axis=0) + touch, x.max(axis=0) - touch
        if not self.grid.period:
            left, right = np.maximum(left, 0), np.minimum(right, width)
        cells = np.flatnonzero((top < bottom) & (left < right))
        if cells.size:
            y, x, top, bottom = y[:, cells], x[:, cells], top[cells], bottom[cells]
            rows = slice(int(top.min()), int(np.ceil(bottom.max())))
            cols = slice(int(np.floor(left[cells].min())), int(np.ceil(right[cells].max())))
            # A last column of voids stands for all that lies to either side of the window.
            values = np.pad(
                self.above_ground((rows, cols)), [(0, 0), (0, 1)], constant_values=np.nan
            )
            first_row, last_row = np.floor(top), np.ceil(bottom) - 1
            highest = out[cells]
            for step in range(int((last_row - first_row).max()) + 1):
                row = np.minimum(first_row + step, last_row)
                low, high = _span(y, x, np.maximum(row, top), np.minimum(row + 1, bottom))
                first = np.clip(np.floor(low + touch) - cols.start, -1, cols.stop - cols.start)
                last = np.clip(
                    np.ceil(high - touch) - 1 - cols.start, first, cols.stop - cols.start
                )
                col = np.minimum(first + np.arange((last - first).max() + 1)[:, None], last)
                found = values[row.astype(int) - rows.start, col.astype(int)]
                highest = np.fmax(highest, np.fmax.reduce(found))
            out[cells] = highest
        return out.reshape([part.stop - part.start for part in window])

    def _corners(self, window: Window) -> Floats:
        """Shape (2, 4, cells): y and x round each cell, where the raster's cells are 1 by 1."""
        rows, cols = (np.arange(part.start, part.stop + 1) - 0.5 for part in window)
        mesh = mesh_on(self.grid, self.dem_grid, rows, cols) + 0.5
        ring = mesh[:, :-1, :-1], mesh[:, :-1, 1:], mesh[:, 1:, 1:], mesh[:, 1:, :-1]
        corners = np.stack(ring, axis=1).reshape(2, 4, -1)
        if period := self.grid.period:  # keep the block in one piece across the raster's seam
            x = corners[1]
            x -= period * np.rint((x - np.nan_to_num(x[0, 0])) / period)
        # Where a projection tears, as at the antipodes, one cell would seem to span the raster.
        corners[..., np.ptp(corners, axis=1).max(axis=0) > 8 * (self.fineness + 1)] = np.nan
        return corners


def _span(y: Floats, x: Floats, top: Floats, bottom: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest x of each quadrilateral between two values of y."""
    next_y, next_x = np.roll(y, 1, axis=0), np.roll(x, 1, axis=0)
    meets = (np.minimum(y, next_y) <= bottom) & (np.maximum(y, next_y) >= top)
    # A level side ends at two corners, which the sides beside it bring in.
    slope = (next_x - x) / np.where(next_y == y, np.inf, next_y - y)
    ends = [x + slope * (np.clip(end, top, bottom) - y) for end in (y, next_y)]
    return (
        np.where(meets, np.minimum(*ends), np.inf).min(axis=0),
        np.where(meets, np.maximum(*ends), -np.inf).max(axis=0),
    )


def _padded(raster: Dem, grid: Grid, window: Window) -> NDArray[np.floating]:
    """A window that may reach beyond the raster: NaN there, unless it goes round the globe."""
    rows, cols = window
    top, bottom = max(rows.start, 0), min(rows.stop, grid.shape[0])
    if (top, bottom) == (rows.start, rows.stop) and 0 <= cols.start < cols.stop <= grid.shape[1]:
        return raster.read(rows, cols)
    out = np.full((rows.stop - rows.start, cols.stop - cols.start), np.nan)
    period = grid.period
    for origin in range(cols.start // period * period, cols.stop, period) if period else [0]:
        left, right = max(cols.start, origin), min(cols.stop, origin + (period or grid.shape[1]))
        if top < bottom and left < right:
            part = np.s_[
                top - rows.start : bottom - rows.start, left - cols.start : right - cols.start
            ]
            out[part] = raster.read(slice(top, bottom), slice(left - origin, right - origin))
    return out
