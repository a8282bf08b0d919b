"""The terrain under many sights from one eye, read and cut block by block.

Only the blocks that lie about some sight are read, a region of them at a time, so memory does not
grow with the DEM. The grid is taken with a rim of voids round it, which stand for what is beyond.
"""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._engine.blockwise import in_threads
from frischauf_grid._engine.scattered_cells import READ_CELLS
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.geometry_tables import expanded
from frischauf_grid._kernels.station import CellGeometry
from frischauf_grid._kernels.visibility.edge_crossing import NEAR
from frischauf_grid._kernels.visibility.perspective import points_of, skew_of_normals
from frischauf_grid._kernels.visibility.sight_fan import (
    CROSSING,
    PASSAGE,
    Block,
    cut_block,
    make_fan,
)

_BLOCK_CELLS = 256
# A part of a grid lies within this many times the distance from its middle to its farthest sample.
_SAMPLES, _BULGE = 5, 1.1
# Height and the choice of a sphere change a cell's horizontal distance by less than this share.
_STRETCH = 0.03
# sin²(ω/2) of a quarter of the globe, beyond which there is no terrain.
FAR_SIDE = 0.5


class _Part(NamedTuple):
    """A window of the grid, the sights that may cross it, and whether it may reach the far side."""

    window: Window
    sights: Indices
    is_far: bool


class Cuts(NamedTuple):
    """What each of some sights meets: records of `CROSSING`, `CROSSING` and `PASSAGE`."""

    steepest: np.ndarray
    first_blocking: np.ndarray
    passage: np.ndarray

    @classmethod
    def none(cls, count: int) -> "Cuts":
        """Sights that have met nothing."""
        crossings, passage = np.zeros(count, CROSSING), np.zeros(count, PASSAGE)
        crossings["slope"], crossings["along"], passage["lowest"] = -np.inf, np.inf, np.inf
        return cls(crossings, crossings.copy(), passage)

    def add(self, sights: Indices, more: "Cuts") -> None:
        """Take in what some of the sights meet elsewhere."""
        steeper = more.steepest["slope"] > self.steepest["slope"][sights]
        self.steepest[sights[steeper]] = more.steepest[steeper]
        nearer = more.first_blocking["along"] < self.first_blocking["along"][sights]
        self.first_blocking[sights[nearer]] = more.first_blocking[nearer]
        np.minimum.at(self.passage["lowest"], sights, more.passage["lowest"])
        self.passage["void_edges"][sights] += more.passage["void_edges"]


class FanOfSights:
    """Sights from a viewpoint to some apparent points (east, north, up)."""

    def __init__(self, viewpoint: Viewpoint, mode: str, targets: Floats) -> None:
        self._dem, self._obstacles = viewpoint.dem, viewpoint.obstacles
        self._grid, self._frame = viewpoint.grid, viewpoint.frame
        self._mode, self._targets = mode, targets
        self._flat = targets[0] + 1j * targets[1]

    def cut(self, threads: bool, void_height: float = np.nan, rim: int = 1) -> tuple[Cuts, float]:
        """What the sights meet, and the highest ground that was read for them.

        Voids, and a rim of so many cells round the grid, stand at `void_height` if it is a number.
        """
        rows, cols = self._grid.shape
        period = self._grid.period
        # Neighbouring parts share a row or a column, so that every edge lies in one of them.
        whole = slice(-rim, rows + rim), slice(0, period + 1) if period else slice(-rim, cols + rim)
        slanting = np.flatnonzero(np.abs(self._flat) > 2 * NEAR)
        regions = self._parts_under(whole, READ_CELLS, slanting)
        found = in_threads(lambda region: self._cut_region(region, void_height), regions, threads)
        cuts, highest = Cuts.none(self._flat.size), -np.inf
        for sights, more, top in found:
            cuts.add(sights, more)
            highest = max(highest, top)
        return cuts, highest

    def _cut_region(self, region: _Part, void_height: float) -> tuple[Indices, Cuts, float]:
        sights = region.sights
        blocks = self._parts_under(region.window, _BLOCK_CELLS, sights)
        fan, order = make_fan(self._targets[:, sights])
        cuts = Cuts.none(sights.size)
        if not blocks:
            return sights, cuts, -np.inf
        rows, cols = (
            slice(min(part.start for part in parts), max(part.stop for part in parts))
            for parts in zip(*(block.window for block in blocks), strict=True)
        )
        ground = self._read(self._dem, rows, cols)
        obstacles = None if self._obstacles is None else self._read(self._obstacles, rows, cols)
        for block in blocks:
            down, across = block.window
            within = (
                slice(down.start - rows.start, down.stop - rows.start),
                slice(across.start - cols.start, across.stop - cols.start),
            )
            heights = np.array(ground[within], np.float64, order="C")
            if not np.isnan(void_height):
                heights[np.isnan(heights) & self._is_on_globe(down)] = void_height
            if obstacles is not None:
                heights += np.nan_to_num(obstacles[within])
            points = self._points(block, heights)
            cut_block(fan, Block(down.start, across.start, heights, points), *cuts)
        return sights[order], cuts, float(np.fmax.reduce(ground, axis=None, initial=-np.inf))

    def _parts_under(self, window: Window, size: int, sights: Indices) -> list[_Part]:
        """The parts of a window, so many cells wide, that some of the sights may cross."""
        parts = list(product(_split(window[0], size), _split(window[1], size)))
        ends = np.array([[(side.start, side.stop - 1) for side in part] for part in parts])
        rows, cols = np.linspace(ends[..., 0], ends[..., 1], _SAMPLES).T
        geometry = self._frame.geometry.at(rows[:, :, None], cols[:, None, :])
        feet = self._frame.direction(self._mode, geometry).reshape(len(parts), -1)
        middles = feet[:, _SAMPLES**2 // 2]
        radii = _BULGE * np.abs(feet - middles[:, None]).max(axis=1)
        radii += skew_of_normals(self._frame.station, 0) * np.abs(middles) + NEAR
        # Samples bound no part that leaves the globe or spans much of it.
        radii[~(radii < 0.1 * self._frame.station.a)] = np.inf
        haversine = np.max(CellGeometry(*geometry).haversine, axis=(1, 2))
        is_far = np.isinf(radii) | (haversine > FAR_SIDE / 2)
        reach = np.abs(self._flat[sights])
        turn = np.conj(self._flat[sights]) / reach
        crossed = []
        for k, middle in enumerate(np.nan_to_num(middles)):
            seen = middle * turn  # forward and sideways along each sight
            off = np.abs(seen - np.clip(seen.real, 0, (1 + _STRETCH) * reach))
            if (near := sights[off <= radii[k]]).size:
                crossed.append(_Part(parts[k], near, is_far[k]))
        return crossed

    def _read(self, source: Dem, rows: slice, cols: slice) -> np.ndarray:
        """A window that may reach past the grid: into voids, or by a column round the globe."""
        height, width = self._grid.shape[0], self._grid.period or self._grid.shape[1]
        top, bottom = np.clip([rows.start, rows.stop], 0, height).tolist()
        left, right = np.clip([cols.start, cols.stop], 0, width).tolist()
        shape = rows.stop - rows.start, cols.stop - cols.start
        if top == bottom or left == right:
            return np.full(shape, np.nan)
        values = source.read(slice(top, bottom), slice(left, right))
        if self._grid.period and cols.stop > width:
            values = np.hstack([values, source.read(slice(top, bottom), slice(0, 1))])
        values = values.astype(np.promote_types(values.dtype, np.float32), copy=False)
        if values.shape == shape:
            return values
        before = top - rows.start, left - cols.start
        after = np.subtract(shape, values.shape) - before
        return np.pad(values, list(zip(before, after, strict=True)), constant_values=np.nan)

    def _points(self, block: _Part, heights: Floats) -> Floats:
        """The apparent east, north and up of a block. Those on the far side are nowhere."""
        frame = self._frame
        rows, cols = (np.arange(side.start, side.stop) for side in block.window)
        table = frame.geometry.table(rows, cols)
        above = frame.above_ellipsoid(table, heights)
        points = points_of(frame.formula(self._mode), frame.station, table, above)
        if block.is_far:
            cells = CellGeometry(*expanded(table, *heights.shape))
            points[:, cells.haversine > FAR_SIDE] = np.nan
        return points

    def _is_on_globe(self, rows: slice) -> np.ndarray:
        """For each row, as a column: whether it is short of a pole, past which none is missing."""
        down = np.arange(rows.start, rows.stop)[:, None]
        if not self._frame.geometry.is_separable:
            return np.full(down.shape, True)
        return np.asarray(np.abs(self._grid.lat_lon(down, 0)[0]) <= 90 + 1e-9)


def _split(side: slice, size: int) -> list[slice]:
    """Runs that begin at multiples of a size, and each end in the first cell of the next."""
    inner = range((max(side.start, 0) // size + 1) * size, side.stop - 2, size)
    return [slice(start, last + 1) for start, last in pairwise([side.start, *inner, side.stop - 1])]
