"""Obstacles from a raster on any grid: the highest of its cells on each cell of the DEM."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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
        """Each cell of the DEM is a quadrilateral on the raster, and takes the most under it."""
        y, x = self._corners(window)
        out = np.full(y.shape[1], np.nan)
        touch = _TOUCH * min(self.fineness, 1)
        rows = _Run.between(y.min(axis=0) + touch, y.max(axis=0) - touch)
        cols = _Run.between(x.min(axis=0) + touch, x.max(axis=0) - touch)
        height, width = self.grid.shape
        in_columns = bool(self.grid.period) | ((cols.last >= 0) & (cols.first < width))
        meets = (rows.last >= 0) & (rows.first < height) & in_columns
        if meets.any():
            top, left = (int(run.first[meets].min()) for run in (rows, cols))
            bottom, right = (int(run.last[meets].max()) + 1 for run in (rows, cols))
            values = self.above_ground((slice(top, bottom), slice(left, right)))
            # Where a box inside the quadrilateral meets the same cells, its bounds say it all.
            is_box = rows.is_also(y[:2], y[2:], touch) & cols.is_also(x[::3], x[1:3], touch)
            boxes, others = np.flatnonzero(meets & is_box), np.flatnonzero(meets & ~is_box)
            span = cols.of(boxes, left)
            for row in rows.of(boxes, top).steps():
                out[boxes] = np.fmax(out[boxes], span.highest(values, row))
            y, x = y[:, others] - top, x[:, others] - left
            for row in rows.of(others, top).steps():
                span = _span(y, x, row, touch, right - left)
                out[others] = np.fmax(out[others], span.highest(values, row))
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


class _Run(NamedTuple):
    """For each of many cells of the DEM, a first and a last row or column of the raster."""

    first: Floats
    last: Floats

    @classmethod
    def between(cls, low: Floats, high: Floats) -> "_Run":
        """Those that a stretch overlaps, and at least one."""
        first = np.floor(low)
        return cls(first, np.maximum(np.ceil(high) - 1, first))

    def is_also(self, side: Floats, opposite: Floats, touch: float) -> NDArray[np.bool_]:
        """Whether the clear stretch between two sides, each with two ends, has the same run."""
        low = np.minimum(np.maximum(*side), np.maximum(*opposite)) + touch
        high = np.maximum(np.minimum(*side), np.minimum(*opposite)) - touch
        return (low < high) & (low < self.first + 1) & (high > self.last)

    def of(self, cells: NDArray[np.intp], origin: int) -> "_Run":
        """For some of the cells, and counted from another row or column."""
        return _Run(self.first[cells] - origin, self.last[cells] - origin)

    def steps(self) -> NDArray[np.intp]:
        """Shape (steps, cells): each run from first to last, where a short one then stays."""
        count = int((self.last - self.first).max(initial=-1)) + 1
        return np.minimum(self.first + np.arange(count)[:, None], self.last).astype(np.intp)

    def highest(self, values: NDArray[np.floating], row: NDArray[np.intp]) -> NDArray[np.floating]:
        """The greatest of the values in each run of columns, each in its own row."""
        return np.fmax.reduce(values.take(row * values.shape[1] + self.steps()))


def _span(y: Floats, x: Floats, row: NDArray[np.intp], touch: float, width: int) -> _Run:
    """The columns that each quadrilateral overlaps in one row."""
    top, bottom = row, row + 1
    next_y, next_x = np.roll(y, 1, axis=0), np.roll(x, 1, axis=0)
    lowest, highest = np.minimum(y, next_y), np.maximum(y, next_y)
    meets = (lowest <= bottom) & (highest >= top)
    # A level side ends at two corners, which the sides beside it bring in.
    slope = (next_x - x) / np.where(next_y == y, np.inf, next_y - y)
    ends = [x + slope * (np.clip(level, lowest, highest) - y) for level in (top, bottom)]
    low = np.where(meets, np.minimum(*ends), np.inf).min(axis=0) + touch
    high = np.where(meets, np.maximum(*ends), -np.inf).max(axis=0) - touch
    return _Run.between(np.clip(low, 0, width - 1), np.clip(high, 0, width))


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
