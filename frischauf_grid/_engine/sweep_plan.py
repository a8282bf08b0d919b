"""The terrain that can block an observer's view, and the way in which it is gone through."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.sectors import Sector, plan_sectors
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.geometry_tables import GeometryTable
from frischauf_grid._kernels.ring import keep_ring
from frischauf_grid._kernels.visibility.perspective import skew_of_normals

# An edge between two cells that are out of reach can still cross a sight within it.
_RIM = 2
# The unordered way holds about 80 bytes a cell.
MOST_UNORDERED_CELLS = 50_000_000
# S = sin²(ω/2) at 78° of arc. Toward 90° the horizontal distance stops growing.
_FARTHEST_SWEPT = 0.4


@dataclass(frozen=True)
class SweepPlan:
    """A window of heights and its sectors, which are None if it must be taken unordered.

    On a grid round the globe the window is centred on the observer, so its columns may run past
    either end of the grid. Terrain beyond `reach` counts as void.
    """

    frame: LocalFrame
    mode: str
    window: Window
    heights: Any
    sectors: list[Sector] | None
    reach: float | None
    is_even: bool

    @property
    def is_as_stored(self) -> bool:
        """Whether `ground` would change nothing."""
        return self.frame.geoid is None and self.reach is None

    def table(self, rows: np.ndarray, cols: np.ndarray, transposed: bool = False) -> GeometryTable:
        """The places of some rows and columns, which are counted from the window's corner."""
        top, left = (part.start for part in self.window)
        return self.frame.geometry.table(rows + top, cols + left, transposed)

    def ground(self, table: GeometryTable, block: Floats) -> Floats:
        """Replace a block's heights by those above the ellipsoid, and return it."""
        self.frame.above_ellipsoid(table, block, block)
        if self.reach is not None:
            keep_ring(self.frame.station, table, block, 0.0, self.reach)
        return block

    def in_viewpoint_window(self, values: Any, window: Window) -> Any:
        """An array over the plan's window as one over the viewpoint's, NaN where it has none."""
        rows = slice(*(end - self.window[0].start for end in (window[0].start, window[0].stop)))
        source = np.arange(window[1].start, window[1].stop) - self.window[1].start
        if period := self.frame.geometry.grid.period:
            source %= period
        source[source >= values.shape[1]] = -1
        parts = [
            values[rows, run[0] : run[-1] + 1]
            if run[0] >= 0
            else np.broadcast_to(values[rows, :1] * np.nan, (rows.stop - rows.start, run.size))
            for run in _runs(source)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def plan_sweep(viewpoint: Viewpoint, mode: str, reach: float | None = None) -> SweepPlan:
    """Plan the work, or raise if the grid needs the unordered way and is too large for it."""
    grid, frame, position = viewpoint.grid, viewpoint.frame, viewpoint.position
    window, is_closed = _window(viewpoint)
    top, left = (part.start for part in window)
    shape = window[0].stop - top, window[1].stop - left

    def direction(rows: Any, cols: Any) -> Any:
        geometry = frame.geometry.at(rows + top, cols + left)
        return np.where(geometry[2] < _FARTHEST_SWEPT, frame.direction(mode, geometry), np.nan)

    sectors, is_even = None, _is_even(grid)
    if not is_closed and not grid.is_curvilinear:
        with np.errstate(invalid="ignore", divide="ignore"):
            observer = position.row - top, position.col - left
            lean = skew_of_normals(frame.station, frame.target_height)
            sectors = plan_sectors(direction, shape, observer, is_even, max(grid.cell_metres), lean)
    if sectors is None and shape[0] * shape[1] > MOST_UNORDERED_CELLS:
        raise FrischaufGridError(
            f"this view spans {shape[0] * shape[1]:,} cells, and its sight lines do not cross the "
            "grid's rows in order, as round a pole, over a continent or on a curvilinear grid. "
            f"That is limited to {MOST_UNORDERED_CELLS:,} cells. Give a shorter max_distance, or "
            "reproject the DEM, for instance to an azimuthal projection."
        )
    cols = frame.geometry.wrapped(np.arange(left, window[1].stop))
    parts = [viewpoint.dem.heights(window[0], slice(run[0], run[-1] + 1)) for run in _runs(cols)]
    heights = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
    frame = replace(frame, geometry=frame.geometry.keeping(window))
    return SweepPlan(frame, mode, window, heights, sectors, reach, is_even)


def _window(viewpoint: Viewpoint) -> tuple[Window, bool]:
    """The cells in reach and a rim; and whether they close round the globe."""
    (rows, cols), (height, width), period = (
        viewpoint.window,
        viewpoint.grid.shape,
        viewpoint.grid.period,
    )
    rows = slice(max(rows.start - _RIM, 0), min(rows.stop + _RIM, height))
    if not period:
        return (rows, slice(max(cols.start - _RIM, 0), min(cols.stop + _RIM, width))), False
    if np.isfinite(viewpoint.position.col):
        cols = viewpoint.window_from(round(viewpoint.position.col) - period // 2)[1]
        if cols.stop - cols.start + 2 * _RIM < period:
            return (rows, slice(cols.start - _RIM, cols.stop + _RIM)), False
    return (rows, slice(0, period + 1)), True


def _runs(indices: np.ndarray) -> list[np.ndarray]:
    """Split into runs that count up by one, and runs of -1."""
    missing = indices < 0
    joined = np.where(missing[1:], missing[:-1], ~missing[:-1] & (np.diff(indices) == 1))
    return np.split(indices, np.flatnonzero(~joined) + 1)


def _is_even(grid: Grid) -> bool:
    steps = (np.diff(grid.along(axis, np.arange(n + 1))) for axis, n in enumerate(grid.shape))
    return all(np.ptp(step) <= 0.01 * abs(step[0]) for step in steps)
