"""The terrain and the ray along one sight, with a point wherever it crosses a row or a column."""

from typing import NamedTuple

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.dem import Dem
from frischauf_grid._engine.corridor import corridor
from frischauf_grid._engine.ground_position import GroundPosition
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.scattered_cells import heights_at
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.geometry_tables import listed
from frischauf_grid._kernels.station import CellGeometry, geometry_at
from frischauf_grid._kernels.visibility.edge_crossing import NEAR

# A sight that passes within this share of an edge from its end passes through that cell.
_AT_END = 1e-6
# Metres from the sight's plane within which a cell lies in it.
_IN_PLANE = 1e-8


class _Crossings(NamedTuple):
    """Points between the ends, nearest first. Degrees are on the DEM's datum."""

    edges: Indices  # shape (2, n): the two cells of the corridor that each lies between
    shares: Floats  # of the way from the first to the second; NaN beyond the DEM
    lat: Floats
    lon: Floats
    distance: Floats


class SightProfile:
    """The track of a sight is found at once. Heights are read by `read`."""

    def __init__(self, viewpoint: Viewpoint, mode: str, target: GroundPosition) -> None:
        self.frame, self.mode = viewpoint.frame, mode
        self.start, self.target = viewpoint.position, target
        self.target_altitude = target.altitude + viewpoint.target_height
        ends = self.start.lat, self.start.lon, np.array([target.lat]), np.array([target.lon])
        self.target_geometry = geometry_at(viewpoint.ellipsoid, *ends)
        self.haversine = CellGeometry(*self.target_geometry[:, 0]).haversine
        self.length = float(viewpoint.ellipsoid.distance(*ends)[0])
        east, north, up = self.target_point(self.frame, self.target_altitude)
        if not np.isfinite(up):
            raise FrischaufGridError(
                'the geoid does not cover the target. Give one that does, or "egm96".'
            )
        heading = np.exp(1j * np.arctan2(north, east))
        self.corridor = corridor(self.frame, mode, target.lat, target.lon, heading)
        self.geometry = self.frame.geometry.at(self.corridor.rows, self.corridor.cols)
        self._between = between = self._find_crossings(heading)
        self.distance = np.concatenate([[0], between.distance, [self.length]])
        self.lat, self.lon = viewpoint.grid.datum.to_wgs84(
            np.concatenate([[self.start.lat], between.lat, [target.lat]]),
            np.concatenate([[self.start.lon], between.lon, [target.lon]]),
        )

    def read(self, source: Dem) -> Floats:
        """A grid's values in the cells of the corridor."""
        return heights_at(source, self.frame.geometry.grid, self.corridor.rows, self.corridor.cols)

    def elevation(self, heights: Floats) -> Floats:
        """The ground along the track, from the heights of the corridor."""
        return np.concatenate(
            [[self.start.ground], self.interpolate(heights), [self.target.ground]]
        )

    def interpolate(self, values: Floats) -> Floats:
        """Values of the corridor's cells, at the points between the ends."""
        return _along_edges(values, self._between.edges, self._between.shares)

    def target_point(self, frame: LocalFrame, altitude: float) -> Floats:
        """The apparent east, north and up of the target at an altitude."""
        return frame.points(self.mode, self.target_geometry, [altitude])[:, 0]

    def ray_height(self) -> Floats:
        """Along the track, the heights in the DEM's system that appear at the target's angle."""
        between = self.ray_between(self.frame, self.target_altitude)
        return np.concatenate([[self.start.altitude], between, [self.target_altitude]])

    def ray_between(self, frame: LocalFrame, target_altitude: float) -> Floats:
        """The same between the ends, for any eye and any altitude of the target."""
        east, north, up = self.target_point(frame, target_altitude)
        angle = np.degrees(np.arctan2(up, np.hypot(east, north)))
        return ray_heights(frame, self.mode, self._between.lat, self._between.lon, angle)

    def _find_crossings(self, heading: complex) -> _Crossings:
        """Where the sight's plane crosses the feet of the corridor's edges."""
        geometry, (rows, cols, edges) = self.frame.geometry, self.corridor
        feet = self.frame.direction(self.mode, self.geometry) / heading
        first_off, second_off = feet.imag[edges]
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = np.where(
                np.abs(first_off) < _IN_PLANE, 0, first_off / (first_off - second_off)
            )
        shares = np.where(np.abs(second_off) < _IN_PLANE, 1, shares)
        crossed = np.abs(shares - 0.5) <= 0.5 + _AT_END
        edges, shares = edges[:, crossed], shares[crossed]
        # Through a cell, the profile has that cell's height even if a neighbour is void.
        edges = np.where(
            shares < _AT_END, edges[0], np.where(shares > 1 - _AT_END, edges[1], edges)
        )
        # An edge across the seam of a grid round the globe ends in column 0, so steps are counted.
        row, col = (at[edges[0]] + shares * (at[edges[0]] != at[edges[1]]) for at in (rows, cols))
        lat, lon = geometry.grid.lat_lon(row, geometry.wrapped(col))
        distance = geometry.ellipsoid.distance(geometry.lat, geometry.lon, lat, lon)
        is_between = (distance > NEAR) & (distance < self.length - NEAR)
        is_between &= _along_edges(feet.real, edges, shares) > 0
        order = np.unique(distance, return_index=True)[1]
        order = order[is_between[order]]
        found = _Crossings(edges[:, order], shares[order], lat[order], lon[order], distance[order])
        return self._with_gaps(found, row[order], col[order])

    def _with_gaps(self, found: _Crossings, row: Floats, col: Floats) -> _Crossings:
        """With a point that has no ground wherever the sight leaves the grid and comes back."""
        geometry = self.frame.geometry
        leaps = np.flatnonzero(np.maximum(np.abs(np.diff(row)), np.abs(np.diff(col))) > 2)
        distance = (found.distance[leaps] + found.distance[leaps + 1]) / 2
        lat, lon = geodesic_points(self.frame, self.target.lat, self.target.lon, distance)
        row, col = geometry.grid.locate(lat, lon)
        # Rows and columns also leap at a seam and at a pole, where no ground is missing.
        last_row, last_col = np.subtract(geometry.grid.shape, 1)
        inside = (row >= 0) & (row <= last_row) & (col >= 0) & (col <= last_col)
        gaps = ~(geometry.grid.contains(row, col) if geometry.grid.period else inside)
        added = 0, np.nan, lat[gaps], lon[gaps], distance[gaps]
        at = leaps[gaps] + 1
        return _Crossings(
            *(np.insert(old, at, new, axis=-1) for old, new in zip(found, added, strict=True))
        )


def ray_heights(
    frame: LocalFrame, mode: str, lat: Floats, lon: Floats, angle: float | Floats
) -> Floats:
    """The heights in the DEM's system at which places appear at elevation angles in degrees."""
    eye = frame.geometry
    table = listed(geometry_at(eye.ellipsoid, eye.lat, eye.lon, lat, lon))
    ray = np.full((1, lat.size), angle)
    frame.measure(measures.height_from_angle, mode, table, ray)
    return np.asarray((ray - frame.above_ellipsoid(table, np.zeros_like(ray)))[0])


def geodesic_points(
    frame: LocalFrame, to_lat: float, to_lon: float, distance: Floats
) -> tuple[Floats, Floats]:
    """Latitudes and longitudes so many metres from a frame's observer towards another point."""
    eye, geod = frame.geometry, frame.geometry.ellipsoid.geod
    azimuth = geod.inv(eye.lon, eye.lat, to_lon, to_lat)[0]
    lon, lat, azimuths = (np.full(distance.size, each) for each in (eye.lon, eye.lat, azimuth))
    lon, lat, _ = geod.fwd(lon, lat, azimuths, distance)
    return np.asarray(lat), np.asarray(lon)


def _along_edges(values: Floats, edges: Indices, shares: Floats) -> Floats:
    return np.asarray(values[edges[0]] + shares * (values[edges[1]] - values[edges[0]]))
