"""The edges of the terrain's net that lie about the vertical plane from an observer to a point."""

from typing import NamedTuple

import numpy as np

from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.station import geometry_at

_FIRST_STEPS, _MOST_PARTS = 16, 64
_SHORTEST_STEP = 1e-3  # metres; across a seam or a pole no step is short in the grid
_HIGHEST_TERRAIN = 12_000.0


class Corridor(NamedTuple):
    """Some cells of a grid, and the edges between them."""

    rows: Indices
    cols: Indices
    edges: Indices  # shape (2, n): pairs of indices into the cells


def corridor(frame: LocalFrame, mode: str, lat: float, lon: float, heading: complex) -> Corridor:
    """The cells that may bear on the sight to a latitude and longitude on the DEM's datum.

    `heading` is the unit vector east + i·north of the sight's azimuth.
    """
    geometry = frame.geometry
    grid, ellipsoid = geometry.grid, geometry.ellipsoid
    track, length = _track(frame, mode, lat, lon, heading)
    # Normals are skew, so a cell's height moves it a little out of the plane of its foot.
    skew = _HIGHEST_TERRAIN * ellipsoid.e2 * length / ellipsoid.a
    pad = 2 + int(skew / min(grid.cell_metres))
    height, width = grid.shape[0], grid.period or grid.shape[1]

    near = np.unique(np.rint(track[:, _beside(grid, track, pad)]).astype(np.int64), axis=1)
    around = np.arange(-pad, pad + 1)
    rows, cols = np.broadcast_arrays(
        near[0, :, None, None] + around[:, None], near[1, :, None, None] + around
    )
    cols = cols % width if grid.period else cols
    inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
    cells = np.unique(rows[inside] * width + cols[inside])
    rows, cols = np.divmod(cells, width)

    beside = np.where(cols + 1 < width, cells + 1, cells + 1 - width if grid.period else -1)
    neighbours = np.concatenate([beside, cells + width])
    ends = np.minimum(np.searchsorted(cells, neighbours), cells.size - 1)
    edges = np.stack([np.tile(np.arange(cells.size), 2), ends])
    return Corridor(rows, cols, edges[:, cells[ends] == neighbours])


def _track(
    frame: LocalFrame, mode: str, lat: float, lon: float, heading: complex
) -> tuple[Floats, float]:
    """Rows and columns (2, n) under the sight, at most a cell apart over the grid; its length."""
    geometry = frame.geometry
    geod, start = geometry.ellipsoid.geod, (geometry.lon, geometry.lat)
    azimuth, _, length = geod.inv(*start, lon, lat)

    def locate(distances: Floats) -> Floats:
        lon0, lat0, azimuths = (np.full(distances.size, each) for each in (*start, azimuth))
        lons, lats, back = geod.fwd(lon0, lat0, azimuths, distances)
        # The geodesic strays from the vertical plane; step back into it.
        feet = frame.direction(
            mode, geometry_at(geometry.ellipsoid, geometry.lat, geometry.lon, lats, lons)
        )
        lons, lats, _ = geod.fwd(lons, lats, back - 90, (feet / heading).imag)
        return np.stack(geometry.grid.locate(lats, lons))

    distances = np.linspace(0, length, _FIRST_STEPS + 1)
    track = locate(distances)
    while True:
        steps, cells = np.diff(distances), np.abs(np.diff(track)).max(axis=0)
        # Where the projection ends within a step, it is as long as its metres say.
        half_known = np.isnan(track[0, 1:]) != np.isnan(track[0, :-1])
        cells = np.where(half_known, steps / min(geometry.grid.cell_metres), cells)
        near = _beside(geometry.grid, track[:, 1:], 2 * cells) | _beside(
            geometry.grid, track[:, :-1], 2 * cells
        )
        long = np.flatnonzero((cells > 1) & near & (steps > _SHORTEST_STEP))
        if not long.size:
            return track, length
        parts = np.minimum(np.ceil(1.1 * cells[long]), _MOST_PARTS).astype(np.int64)
        step = np.repeat(long, parts - 1)
        rank = np.arange(step.size) - np.searchsorted(step, step) + 1
        added = distances[step] + steps[step] * rank / np.repeat(parts, parts - 1)
        distances, track = (
            np.insert(distances, step + 1, added),
            np.insert(track, step + 1, locate(added), axis=1),
        )


def _beside(grid: Grid, track: Floats, cells: float | Floats) -> np.ndarray:
    """Whether positions are in the grid, or within some cells of it."""
    size = np.array(grid.shape)[:, None]
    return np.all(np.abs(track - (size - 1) / 2) <= size / 2 + cells, axis=0)
