"""The terrain that can block an observer's view, and the way in which it is gone through."""

from dataclasses import dataclass, replace
from math import ceil, inf, isnan, nan
from typing import NamedTuple

import dask.array as da
import numpy as np

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.windows import Window, intersection, within
from frischauf_grid._engine.block_reading import read_now
from frischauf_grid._engine.blockwise import Array, Chunks
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.regions import shape_of
from frischauf_grid._engine.sectors import Planar, Sector, plan_sectors
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats, Numbers
from frischauf_grid._kernels.geometry_tables import GeometryTable
from frischauf_grid._kernels.ring import keep_ring
from frischauf_grid._kernels.station import HAVERSINE
from frischauf_grid._kernels.visibility.perspective import skew_of_normals

# An edge between two cells that are out of reach can still cross a sight within it.
RIM = 2
# The unordered way holds about 80 bytes a cell.
MOST_UNORDERED_CELLS = 50_000_000
# S = sin²(ω/2) at 78° of arc. Toward 90° the horizontal distance stops growing.
_FARTHEST_SWEPT = 0.4
# Cells by which a margin stretches toward an observer outside the grid, unless the grid is longer.
_LONG_MARGIN, _LONGEST_MARGIN = 256, 2048
_BORDER_SAMPLES = 17


class Terrain(NamedTuple):
    """The DEM's heights on some cells, and the metres of the obstacles if there are any."""

    ground: np.ndarray
    obstacles: np.ndarray | None

    def part(self, index: int | tuple[slice, ...]) -> "Terrain":
        """A view of some cells."""
        obstacles = None if self.obstacles is None else self.obstacles[index]
        return Terrain(self.ground[index], obstacles)

    def filled(self, height: float) -> "Terrain":
        """With the voids at a height."""
        return self._replace(ground=np.where(np.isnan(self.ground), height, self.ground))


@dataclass(frozen=True)
class SweepPlan:
    """A window of heights and its sectors, which are None if it must be taken unordered.

    On a grid round the globe the window is centred on the observer, so its columns may run past
    either end of the grid. Its rows and columns are counted from its own corner.

    stored: the part of the window that `heights` and `obstacles` hold. The rest is a void margin.
    max_distance: terrain beyond it counts as void.
    farthest_target: cells beyond it get no true result.
    missing_height: what voids are raised to in the second of the two sweeps that find doubt.
    is_watched: whether the sweep keeps `Findings`.
    """

    frame: LocalFrame
    mode: str
    window: Window
    heights: Array
    obstacles: Array | None
    stored: Window
    sectors: list[Sector] | None
    is_even: bool
    max_distance: float | None
    farthest_target: float
    missing_height: float = nan
    is_watched: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """That of the window."""
        return shape_of(self.window)

    @property
    def chunks(self) -> Chunks | None:
        """Those of the heights, and one for each margin; None if the heights are in memory."""
        if not isinstance(self.heights, da.Array):
            return None
        return tuple(
            tuple(size for size in (part.start, *sizes, whole - part.stop) if size)
            for part, sizes, whole in zip(self.stored, self.heights.chunks, self.shape, strict=True)
        )

    @property
    def is_as_stored(self) -> bool:
        """Whether `ground` would change nothing."""
        return self.frame.geoid is None and self.max_distance is None

    def read(self, window: Window | None = None) -> Terrain:
        """The terrain in a part of the window, or in all of it, read on this thread."""
        window = window or (slice(0, self.shape[0]), slice(0, self.shape[1]))
        obstacles = None if self.obstacles is None else self._read(self.obstacles, window)
        terrain = Terrain(self._read(self.heights, window), obstacles)
        return terrain if isnan(self.missing_height) else terrain.filled(self.missing_height)

    def _read(self, values: Array, window: Window) -> np.ndarray:
        part = intersection(window, self.stored)
        if part == window:
            return np.require(read_now(values, within(window, self.stored)), None, "A")
        block = np.full(shape_of(window), nan, values.dtype)
        if part is not None:
            block[within(part, window)] = read_now(values, within(part, self.stored))
        return block

    def table(self, rows: np.ndarray, cols: np.ndarray, transposed: bool = False) -> GeometryTable:
        """The geometries of some rows and columns."""
        top, left = (part.start for part in self.window)
        return self.frame.geometry.table(rows + top, cols + left, transposed)

    def ground(self, table: GeometryTable, block: Floats) -> Floats:
        """Replace a block's heights by those above the ellipsoid, and return it."""
        self.frame.above_ellipsoid(table, block, block)
        if self.max_distance is not None:
            keep_ring(self.frame.station, table, block, 0.0, self.max_distance)
        return block

    def in_viewpoint_window(self, values: Array, window: Window) -> Array:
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

    def parts_in(self, block: Window, region: Window) -> list[tuple[Window, Window]]:
        """Where a block of the window meets a region of the grid: in the block, and in the grid."""
        (rows, cols), (top, left) = block, (part.start for part in self.window)
        period, parts = self.frame.geometry.grid.period, []
        rows, width = slice(rows.start + top, rows.stop + top), min(cols.stop, period or cols.stop)
        for start in (left + turns * period for turns in (range(-1, 3) if period else [0])):
            on_grid = rows, slice(cols.start + start, width + start)
            if part := intersection(on_grid, region):
                parts.append((within(part, on_grid), part))
        return parts

    def cell_on_grid(self, cell: int) -> tuple[int, int]:
        """The grid's row and column of a cell of the window, which are numbered row by row."""
        row, col = divmod(cell, self.shape[1])
        return row + self.window[0].start, col + self.window[1].start


def plan_sweep(viewpoint: Viewpoint, mode: str, max_distance: float | None = None) -> SweepPlan:
    """Plan the work, or raise if the grid needs the unordered way and is too large for it."""
    stored, is_closed = _window(viewpoint)
    return _plan(viewpoint, mode, max_distance, stored, stored, is_closed)


def with_margin(viewpoint: Viewpoint, plan: SweepPlan) -> SweepPlan:
    """A plan that also has the cells just beyond the grid's border, as voids.

    Raised, they block all that the ground behind them would, unless a target stands higher than
    they do. For such targets the margin stretches toward an observer outside the grid.
    """
    grid, position, spans = viewpoint.grid, viewpoint.position, []
    longest = min(max(*plan.shape, _LONG_MARGIN), _LONGEST_MARGIN) * bool(viewpoint.target_height)
    for axis, (part, at) in enumerate(zip(plan.window, (position.row, position.col), strict=True)):
        outside = np.nan_to_num([-at, at - (grid.shape[axis] - 1)])
        before, after = (
            _margin_on_globe(grid, axis, side, 1 + ceil(np.clip(cells, 0, longest)))
            for side, cells in enumerate(outside)
        )
        ends = _ends_at_border(grid, plan.window, axis)
        spans.append(slice(part.start - before * ends[0], part.stop + after * ends[1]))
    window, is_closed = (spans[0], spans[1]), _window(viewpoint)[1]
    if window == plan.window:
        return plan
    try:
        return _plan(viewpoint, plan.mode, plan.max_distance, window, plan.window, is_closed)
    except FrischaufGridError:  # only the margin is out of order, as it comes too near a pole
        return plan


def margins_alone(viewpoint: Viewpoint, plan: SweepPlan) -> list[SweepPlan]:
    """A plan for each side of a plan's margin, with the line of the grid that it adjoins."""
    stored = [
        slice(part.start + outer.start, part.stop + outer.start)
        for part, outer in zip(plan.stored, plan.window, strict=True)
    ]
    plans = []
    for axis, (inner, outer) in enumerate(zip(stored, plan.window, strict=True)):
        for side in (slice(outer.start, inner.start + 1), slice(inner.stop - 1, outer.stop)):
            window = (plan.window[0], side) if axis else (side, plan.window[1])
            held = intersection(window, (stored[0], stored[1]))
            if held is not None and side.stop - side.start > 1:
                plans.append(_plan(viewpoint, plan.mode, plan.max_distance, window, held, False))
    return plans


def sights_enter_grid(plan: SweepPlan) -> bool:
    """Whether some sights come into the grid across its border: from outside, or as they bow."""
    grid, top_left = plan.frame.geometry.grid, [part.start for part in plan.window]
    along = [np.linspace(0, n - 1, _BORDER_SAMPLES) for n in plan.shape]
    probes = []
    for axis in (0, 1):
        for side in np.flatnonzero(_ends_at_border(grid, plan.window, axis)):
            # Points on the border, a little along it, and a little inward.
            at = np.empty((2, 3, _BORDER_SAMPLES))
            at[axis] = side * (plan.shape[axis] - 1) + np.c_[[0, 0, 0.01 - 0.02 * side]]
            at[1 - axis] = along[1 - axis] + np.c_[[0, 0.01, 0]]
            probes.append(at)
    if not probes:
        return False
    rows, cols = np.concatenate(probes, axis=-1) + np.reshape(top_left, (2, 1, 1))
    border, onward, inward = plan.frame.direction(plan.mode, plan.frame.geometry.at(rows, cols))
    across = (onward - border).conj()
    return bool(((border * across).imag * ((inward - border) * across).imag > 0).any())


def _ends_at_border(grid: Grid, window: Window, axis: int) -> tuple[bool, bool]:
    """Whether a window begins, and whether it ends, where the grid does."""
    has_ends = not (axis and grid.period)
    return has_ends and window[axis].start <= 0, has_ends and window[axis].stop >= grid.shape[axis]


def _margin_on_globe(grid: Grid, axis: int, side: int, cells: int) -> int:
    """As many of some rows or columns beyond the grid as do not lie past a pole."""
    steps = np.arange(1, cells + 1)
    beyond = grid.shape[axis] - 1 + steps if side else -steps
    middle = np.full(cells, grid.shape[1 - axis] // 2)
    lat = grid.lat_lon(*((middle, beyond) if axis else (beyond, middle)))[0]
    return int(np.count_nonzero(np.abs(lat) <= 90))


def _plan(
    viewpoint: Viewpoint, mode: str, max_distance: float | None, window: Window, stored: Window,
    is_closed: bool,
) -> SweepPlan:  # fmt: skip
    grid, frame, position = viewpoint.grid, viewpoint.frame, viewpoint.position
    (top, left), shape = (part.start for part in window), shape_of(window)

    def direction(rows: Numbers, cols: Numbers) -> Planar:
        geometry = frame.geometry.at(rows + top, cols + left)
        is_near = geometry[HAVERSINE] < _FARTHEST_SWEPT
        return np.where(is_near, frame.direction(mode, geometry), np.nan)

    sectors, is_even = None, _is_even(grid)
    if not is_closed and not grid.is_curvilinear:
        with np.errstate(invalid="ignore", divide="ignore"):
            observer = position.row - top, position.col - left
            skew = skew_of_normals(frame.station, frame.target_height)
            sectors = plan_sectors(direction, shape, observer, is_even, max(grid.cell_metres), skew)
    if sectors is None and shape[0] * shape[1] > MOST_UNORDERED_CELLS:
        raise FrischaufGridError(
            f"this view spans {shape[0] * shape[1]:,} cells, and its sight lines do not cross the "
            "grid's rows in order, as round a pole, over a continent or on a curvilinear grid. "
            f"That is limited to {MOST_UNORDERED_CELLS:,} cells. Give a shorter max_distance, or "
            "reproject the DEM, for instance to an azimuthal projection."
        )
    runs = _runs(frame.geometry.wrapped(np.arange(stored[1].start, stored[1].stop)))

    def values_of(dem: Dem) -> Array:
        parts = [dem.heights(stored[0], slice(run[0], run[-1] + 1)) for run in runs]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    return SweepPlan(
        frame=replace(frame, geometry=frame.geometry.keeping(window)),
        mode=mode,
        window=window,
        heights=values_of(viewpoint.dem),
        obstacles=None if viewpoint.obstacles is None else values_of(viewpoint.obstacles),
        stored=within(stored, window),
        sectors=sectors,
        is_even=is_even,
        max_distance=max_distance,
        farthest_target=viewpoint.max_distance or inf,
    )


def _window(viewpoint: Viewpoint) -> tuple[Window, bool]:
    """The cells in reach and a rim; and whether they close round the globe."""
    (rows, cols), grid = viewpoint.window, viewpoint.grid
    (height, width), period = grid.shape, grid.period
    rows = slice(max(rows.start - RIM, 0), min(rows.stop + RIM, height))
    if not period:
        return (rows, slice(max(cols.start - RIM, 0), min(cols.stop + RIM, width))), False
    if np.isfinite(viewpoint.position.col):
        cols = viewpoint.window_from(round(viewpoint.position.col) - period // 2)[1]
        if cols.stop - cols.start + 2 * RIM < period:
            return (rows, slice(cols.start - RIM, cols.stop + RIM)), False
    return (rows, slice(0, period + 1)), True


def _runs(indices: np.ndarray) -> list[np.ndarray]:
    """Split into runs that count up by one, and runs of -1."""
    missing = indices < 0
    joined = np.where(missing[1:], missing[:-1], ~missing[:-1] & (np.diff(indices) == 1))
    return np.split(indices, np.flatnonzero(~joined) + 1)


def _is_even(grid: Grid) -> bool:
    steps = (np.diff(grid.along(axis, np.arange(n + 1))) for axis, n in enumerate(grid.shape))
    return all(np.ptp(step) <= 0.01 * abs(step[0]) for step in steps)
