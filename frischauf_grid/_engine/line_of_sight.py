"""One line of sight, cut by the definition with every edge that it crosses."""

from functools import cached_property
from math import isfinite

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._engine.block_reading import read_cells
from frischauf_grid._engine.corridor import corridor
from frischauf_grid._engine.ground_position import GroundPosition
from frischauf_grid._engine.unordered_sweep import FAR_SIDE_CLEARANCE
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.geometry_tables import listed
from frischauf_grid._kernels.station import geometry_at
from frischauf_grid._kernels.visibility.edge_crossing import NEAR, cut_edges

SCALARS = (
    "visible", "clearance", "hidden_height", "azimuth", "elevation_angle",
    "obstacle_distance", "obstacle_lat", "obstacle_lon", "obstacle_elevation",
)  # fmt: skip
# A sight that passes within this share of an edge from its end passes through that cell.
_AT_END = 1e-6


class LineOfSight:
    """The geometry is found at once; the terrain is read by `heights`."""

    def __init__(self, viewpoint: Viewpoint, mode: str, target: GroundPosition) -> None:
        self.dem, self.frame, self.mode = viewpoint.dem, viewpoint.frame, mode
        self.start, self.target = viewpoint.position, target
        self.altitude = target.altitude + viewpoint.target_height
        ends = self.start.lat, self.start.lon, np.array([target.lat]), np.array([target.lon])
        self._target_geometry = geometry_at(viewpoint.ellipsoid, *ends)
        self.point = self.frame.points(mode, self._target_geometry, [self.altitude])[:, 0]
        if not isfinite(self.point[2]):
            raise FrischaufGridError(
                'the geoid does not cover the target. Give one that does, or "egm96".'
            )
        self.length = float(viewpoint.ellipsoid.distance(*ends)[0])
        self._heading = np.exp(1j * np.arctan2(self.point[1], self.point[0]))
        self._rows, self._cols, self._edges = corridor(
            self.frame, mode, target.lat, target.lon, self._heading
        )
        self._geometry = self.frame.geometry.at(self._rows, self._cols)

    def heights(self) -> Floats:
        """The DEM along the corridor."""
        if not self._rows.size:
            return np.empty(0)
        top, left = self._rows.min(), self._cols.min()
        window = slice(top, self._rows.max() + 1), slice(left, self._cols.max() + 1)
        return read_cells(self.dem.heights(*window), self._rows - top, self._cols - left)

    def scalars(self, heights: Floats) -> Floats:
        """The values of `SCALARS`."""
        frame, mode, table = self.frame, self.mode, listed(self._target_geometry)
        height = frame.above_ellipsoid(table, np.array([[self.altitude]]))
        azimuth, angle = (
            frame.measure(measure, mode, table, height.copy()).item()
            for measure in (measures.azimuth, measures.elevation_angle)
        )
        points = frame.points(mode, self._geometry, heights)
        points[2, self._geometry[2] > 0.5] = np.nan
        sights = np.repeat(self.point[:2, None], self._edges.shape[1], axis=1)
        starts, ends = (points.take(end, axis=1) for end in self._edges)
        slopes, shares = cut_edges(starts, ends, sights)
        own = np.arctan2(self.point[2], np.hypot(*self.point[:2]))
        clearance = np.degrees(own - np.arctan(slopes.max(initial=-np.inf)))
        if self._target_geometry[2, 0] > 0.5:
            clearance = FAR_SIDE_CLEARANCE

        obstacle = [np.nan] * 4
        if (blocking := np.flatnonzero(np.arctan(slopes) > own)).size:
            edges, shares = self._edges[:, blocking], shares[blocking]
            found = np.stack(
                [*self._distance_lat_lon(edges, shares), _between(heights, edges, shares)]
            )
            obstacle = found[:, found[0].argmin()].tolist()
        hidden = frame.measure(measures.hidden_height, mode, table, height, float(clearance)).item()
        return np.array([clearance >= 0, clearance, hidden, azimuth, angle, *obstacle])

    def track(self) -> Floats:
        """Shape (3, n): distance, latitude and longitude of both ends and each crossing between."""
        datum = self.frame.geometry.grid.datum
        first, last = (datum.to_wgs84(end.lat, end.lon) for end in (self.start, self.target))
        return np.column_stack(
            [(0, *first), self._distance_lat_lon(*self._crossings), (self.length, *last)]
        )

    def elevation(self, heights: Floats) -> Floats:
        """The terrain along the track."""
        between = _between(heights, *self._crossings)
        return np.concatenate([[self.start.ground], between, [self.target.ground]])

    def ray_height(self) -> Floats:
        """Along the track, the heights in the DEM's system that appear at the target's angle."""
        frame = self.frame
        table = listed(frame.geometry.at(*self._positions(*self._crossings)))
        angle = np.degrees(np.arctan2(self.point[2], np.hypot(*self.point[:2])))
        ray = np.full((1, self._crossings[1].size), angle)
        frame.measure(measures.height_from_angle, self.mode, table, ray)
        ray -= frame.above_ellipsoid(table, np.zeros_like(ray))
        return np.concatenate([[self.start.altitude], ray[0], [self.altitude]])

    @cached_property
    def _crossings(self) -> tuple[np.ndarray, Floats]:
        """The edges whose feet the plane crosses between the ends, nearest first, and where."""
        feet = (self.frame.direction(self.mode, self._geometry) / self._heading)[self._edges]
        off = feet.imag
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = np.where(np.abs(off[0]) < 1e-8, 0, off[0] / (off[0] - off[1]))
        shares = np.where(np.abs(off[1]) < 1e-8, 1, shares)
        crossed = np.abs(shares - 0.5) <= 0.5 + _AT_END
        edges, shares = self._edges[:, crossed], shares[crossed]
        # Through a cell, the profile has that cell's height even if a neighbour is void.
        edges = np.where(
            shares < _AT_END, edges[0], np.where(shares > 1 - _AT_END, edges[1], edges)
        )
        distance = self._distance_lat_lon(edges, shares)[0]
        ahead = (
            _between(
                self.frame.direction(self.mode, self._geometry) / self._heading, edges, shares
            ).real
            > 0
        )
        order = np.unique(distance, return_index=True)[1]
        order = order[
            ahead[order] & (distance[order] > NEAR) & (distance[order] < self.length - NEAR)
        ]
        return edges[:, order], shares[order]

    def _positions(self, edges: np.ndarray, shares: Floats) -> tuple[Floats, Floats]:
        # Not `_between`: an edge across the seam ends in column 0.
        moves = [index[edges[0]] != index[edges[1]] for index in (self._rows, self._cols)]
        return self._rows[edges[0]] + shares * moves[0], self._cols[edges[0]] + shares * moves[1]

    def _distance_lat_lon(self, edges: np.ndarray, shares: Floats) -> Floats:
        return np.array(self.frame.distance_lat_lon(*self._positions(edges, shares)))


def _between(values: np.ndarray, edges: np.ndarray, shares: Floats) -> np.ndarray:
    return np.asarray(values[edges[0]] + shares * (values[edges[1]] - values[edges[0]]))
