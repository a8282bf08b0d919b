"""The pixels of a panorama, one wedge of columns at a time.

A wedge reads the tiles of the DEM that lie in its direction, the nearest first. The tiles are fixed
on the grid, so that no pixel depends on the chunks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.task_spec import DataNode, Task, TaskRef

from frischauf_grid._dem.grid.windows import Window, within
from frischauf_grid._engine.blockwise import in_threads
from frischauf_grid._engine.sweep_plan import SweepPlan, Terrain
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.geometry_tables import expanded
from frischauf_grid._kernels.station import HAVERSINE
from frischauf_grid._kernels.visibility import profiles as kernel
from frischauf_grid._kernels.visibility.perspective import points_of, skew_of_normals

_FIELDS = {
    "distance": kernel.DISTANCE,
    "elevation": kernel.ELEVATION,
    "gradient_east": kernel.GRADIENT_EAST,
    "gradient_north": kernel.GRADIENT_NORTH,
}
_POSITION = ("lat", "lon")
TILE = 128  # meshes along each side
_TILES_A_READ = 8  # along each side
_WIDEST_WEDGE, _MOST_WEDGE_PIXELS = 45.0, 1 << 19
_SAMPLES = 5  # along each side of a tile, to find its direction


@dataclass(frozen=True)
class _Axis:
    """The tiles along the rows or the columns of a window. One begins at the observer's cell."""

    edges: Indices
    origin: int
    size: int

    @classmethod
    def round(cls, at: float, size: int) -> "_Axis":
        last = max(size - 1, 1)
        start = int(np.clip(np.nan_to_num(at), 0, last - 1))
        edges = np.unique(np.arange(start % TILE - TILE, last + TILE, TILE).clip(0, last))
        return cls(edges, int(np.searchsorted(edges, start)), size)

    def cells(self, first: int, last: int) -> slice:
        """Those of a run of tiles, and one more on either side for the gradients."""
        return slice(max(self.edges[first] - 1, 0), min(self.edges[last + 1] + 2, self.size))

    def meshes(self, tile: int) -> Indices:
        """Outward from the observer, counted from the tile's first cell."""
        meshes = np.arange(*self.edges[tile : tile + 2]) - self.cells(tile, tile).start
        return meshes if tile >= self.origin else meshes[::-1].copy()

    def outward(self, tiles: Any, group: int = 1) -> Any:
        """A rank that grows away from the observer, and is the same for each group of tiles."""
        ahead = (tiles - self.origin) // group
        return np.where(ahead >= 0, 2 * ahead, -2 * ahead - 1)

    def samples(self) -> Floats:
        """Shape (tiles, samples)."""
        return np.linspace(self.edges[:-1], self.edges[1:], _SAMPLES, axis=1)


class Camera:
    """A plan with the azimuths and elevation angles of a picture, in even steps of degrees."""

    def __init__(
        self, plan: SweepPlan, observer: tuple[float, float], azimuths: Floats, angles: Floats,
        step: float,
    ) -> None:  # fmt: skip
        """`observer` is a row and a column of the grid."""
        self.plan, self.azimuths, self.angles, self.step = plan, azimuths, angles, step
        row, col = (at - part.start for at, part in zip(observer, plan.window, strict=True))
        period = plan.frame.geometry.grid.period
        self.down = _Axis.round(row, plan.shape[0])
        self.across = _Axis.round(col % period if period else col, plan.shape[1])
        self.bearings, self.half_spans = self._tile_directions()

    def pixels(self, names: Sequence[str]) -> dict[str, Any]:
        """Some variables along rows and columns; lazy if the plan's heights are."""
        if self.plan.chunks is not None:
            return self._lazily(names)
        out = _blank(names, self.azimuths.size, self.angles.size)
        in_threads(
            lambda wedge: self._paint(wedge, {name: out[name][wedge] for name in names}),
            self._wedges(),
        )
        return {name: values.T for name, values in out.items()}

    def _lazily(self, names: Sequence[str]) -> dict[str, da.Array]:
        token, wedges = uuid4().hex, self._wedges()
        camera = f"camera-{token}", 0
        shared: dict[Any, Any] = {camera: DataNode(camera, self)}
        for index, wedge in enumerate(wedges):
            key = f"wedge-{token}", index
            shared[key] = Task(key, Camera._painted, TaskRef(camera), wedge, tuple(names))
        chunks = (self.angles.size,), tuple(wedge.stop - wedge.start for wedge in wedges)
        arrays = {}
        for name in names:
            tasks = dict(shared)
            for index in range(len(wedges)):
                chunk = f"{name}-{token}", 0, index
                tasks[chunk] = Task(chunk, _picked, TaskRef((f"wedge-{token}", index)), name)
            arrays[name] = da.Array(tasks, f"{name}-{token}", chunks, _dtype(name))
        return arrays

    def _wedges(self) -> list[slice]:
        most = max(min(int(_WIDEST_WEDGE / self.step), _MOST_WEDGE_PIXELS // self.angles.size), 1)
        columns = self.azimuths.size
        count = ceil(columns / most)
        return [slice(columns * k // count, columns * (k + 1) // count) for k in range(count)]

    def _painted(self, wedge: slice, names: Sequence[str]) -> dict[str, np.ndarray]:
        out = _blank(names, wedge.stop - wedge.start, self.angles.size)
        self._paint(wedge, out)
        return out

    def _paint(self, wedge: slice, out: dict[str, np.ndarray]) -> None:
        azimuths, slopes = np.radians(self.azimuths[wedge]), np.tan(np.radians(self.angles))
        rays = kernel.Rays(np.sin(azimuths), np.cos(azimuths), np.radians(self.step), slopes)
        profiles = kernel.empty_profiles(azimuths.size, slopes.size)
        for tile in self._tiles_between(azimuths[0], azimuths[-1]):
            kernel.add_tile(profiles, rays, tile)
        for name in out.keys() & _FIELDS.keys():
            kernel.paint(profiles, slopes, _FIELDS[name], out[name])
        if out.keys() & _POSITION:
            rows, cols = np.empty((2, azimuths.size, slopes.size))
            kernel.paint(profiles, slopes, kernel.ROW, rows)
            kernel.paint(profiles, slopes, kernel.COL, cols)
            for name, values in zip(_POSITION, self._lat_lon(rows, cols), strict=True):
                if name in out:
                    out[name][...] = values

    def _lat_lon(self, rows: Floats, cols: Floats) -> Floats:
        geometry, (top, left) = self.plan.frame.geometry, (part.start for part in self.plan.window)
        known, position = ~np.isnan(rows), np.full((2, *rows.shape), np.nan)
        native = geometry.grid.lat_lon(rows[known] + top, geometry.wrapped(cols[known] + left))
        position[:, known] = geometry.grid.datum.to_wgs84(*native)
        return position

    def _tile_directions(self) -> tuple[Floats, Floats]:
        """The azimuth of each tile, and the radians to either side that hold all of it."""
        plan, cols = self.plan, self.across.samples()[:, None, :]
        shape = self.down.edges.size - 1, self.across.edges.size - 1
        bearings, half_spans = np.empty((2, *shape))
        for index, rows in enumerate(self.down.samples()):
            at = np.broadcast_arrays(
                rows[:, None] + plan.window[0].start, cols + plan.window[1].start
            )
            with np.errstate(invalid="ignore", divide="ignore"):
                points = plan.frame.direction(plan.mode, plan.frame.geometry.at(*at))
                middle = points.mean(axis=(1, 2))
                # Between two samples the tile's border bows out by less than half their distance.
                gaps = [np.abs(np.diff(points, axis=axis)).max(axis=(1, 2)) for axis in (1, 2)]
                radius = (
                    np.abs(points - middle[:, None, None]).max(axis=(1, 2)) + np.maximum(*gaps) / 2
                )
                half_spans[index] = np.nan_to_num(np.arcsin(radius / np.abs(middle)), nan=np.pi)
            bearings[index] = np.nan_to_num(np.arctan2(middle.real, middle.imag))
        return bearings, half_spans + skew_of_normals(plan.frame.station, 0.0)

    def _tiles_between(self, first: float, last: float) -> Iterator[kernel.Tile]:
        """The tiles that may lie between two azimuths, each after those that can hide it."""
        off = np.abs((self.bearings - (first + last) / 2 + np.pi) % (2 * np.pi) - np.pi)
        rows, cols = np.nonzero(off <= self.half_spans + (last - first) / 2)
        ranks = np.array(
            [
                axis.outward(tiles, group)
                for group in (_TILES_A_READ, 1)
                for axis, tiles in ((self.down, rows), (self.across, cols))
            ]
        )
        for _, together in groupby(np.lexsort(ranks[::-1]), lambda tile: tuple(ranks[:2, tile])):
            some = list(together)
            block = (
                self.down.cells(rows[some].min(), rows[some].max()),
                self.across.cells(cols[some].min(), cols[some].max()),
            )
            terrain = self.plan.read(block)
            for row, col in zip(rows[some], cols[some], strict=True):
                window = self.down.cells(row, row), self.across.cells(col, col)
                meshes = self.down.meshes(row), self.across.meshes(col)
                yield self._tile(window, terrain.part(within(window, block)), *meshes)

    def _tile(
        self, window: Window, terrain: Terrain, mesh_rows: Indices, mesh_cols: Indices
    ) -> kernel.Tile:
        plan, frame = self.plan, self.plan.frame
        table = plan.table(np.r_[window[0]], np.r_[window[1]])
        heights = np.array(terrain.ground, np.float64, order="C")
        if terrain.obstacles is not None:
            heights += np.fmax(terrain.obstacles, 0)
        ground = plan.ground(table, heights.copy())
        if plan.sectors is None:  # only then can cells lie more than 90° of arc away
            ground[expanded(table, *ground.shape)[HAVERSINE] > 0.5] = np.nan
        points = points_of(frame.formula(plan.mode), frame.station, table, ground)
        distances = frame.measure(measures.distance, "exact", table, ground)
        top, left = (int(part.start) for part in window)
        shape = self.down.size, self.across.size
        return kernel.Tile(points, distances, heights, mesh_rows, mesh_cols, top, left, shape)


def _dtype(name: str) -> type:
    return np.float64 if name in _POSITION else np.float32


def _blank(names: Sequence[str], columns: int, rows: int) -> dict[str, np.ndarray]:
    return {name: np.empty((columns, rows), _dtype(name)) for name in names}


def _picked(painted: dict[str, np.ndarray], name: str) -> np.ndarray:
    return painted[name].T
