"""Where a gridded result lies, in WGS 84 degrees or in those of its own planet."""

from functools import cached_property

import numpy as np
import pyproj
import xarray as xr
from scipy.spatial import KDTree

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._dem.dem import georeference_of
from frischauf_grid._dem.grid.georeference import Georeference
from frischauf_grid._dem.grid.grid import Grid, unit_vectors
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.ellipsoid import WGS84, Ellipsoid

_SAMPLES_A_SIDE = 65
_MOST_RIMS = 600


def ellipsoid_of_result(result: xr.Dataset) -> Ellipsoid:
    """The ellipsoid on which a result was computed."""
    attrs = result.attrs
    return Ellipsoid(
        str(attrs["ellipsoid"]), float(attrs["semi_major_axis"]), float(attrs["inverse_flattening"])
    )


class PlacedGrid:
    """The way between a grid's fractional rows and columns, and degrees."""

    def __init__(self, georeference: Georeference) -> None:
        self.dims, self.shape, self.crs = georeference.dims, georeference.shape, georeference.crs
        self._grid = Grid(georeference)

    def lat_lon(self, rows: Floats, cols: Floats) -> tuple[Floats, Floats]:
        """The positions of fractional rows and columns."""
        lat, lon = self._grid.lat_lon(rows, cols)
        return self._grid.datum.to_wgs84(np.clip(lat, -90, 90), lon)

    def locate(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """The fractional rows and columns of positions."""
        return self._grid.locate(*self._grid.datum.from_wgs84(lat, lon))

    def holds(self, rows: Floats, cols: Floats, rim: float = 0.5) -> np.ndarray:
        """Whether rows and columns lie in a cell, or within `rim` of the outermost centres."""
        last_row, last_col = self.shape[0] - 1, self.shape[1] - 1
        return (rows >= -rim) & (rows <= last_row + rim) & (cols >= -rim) & (cols <= last_col + rim)


class Footprint(PlacedGrid):
    """A result's grid, observers and reach."""

    def __init__(self, result: xr.Dataset, name: str) -> None:
        if result[name].ndim != 2:
            raise FrischaufGridError(
                f"variable {quote(name)} is not one grid, so it has no map: it lies along "
                f"{quote(result[name].dims)}. From a stack of grids, pick one with isel."
            )
        super().__init__(georeference_of(result[name]))
        self.result, attrs = result, result.attrs
        self.ellipsoid = ellipsoid_of_result(result)
        self.is_earth = abs(self.ellipsoid.a / WGS84.a - 1) < 0.005
        self.geod: pyproj.Geod = self.ellipsoid.geod
        self.observer_lat = np.ravel(attrs["observer_lat"]).astype(float)
        self.observer_lon = np.ravel(attrs["observer_lon"]).astype(float)
        self.has_one_observer = self.observer_lat.size == 1
        self.max_distance: float | None = attrs.get("max_distance")
        reaches = attrs.get("observer_max_distance", self.max_distance or np.inf)
        self._reaches = np.broadcast_to(reaches, self.observer_lat.shape)

    def circle(
        self, lat: float, lon: float, radius: float, points: int = 361
    ) -> tuple[Floats, Floats]:
        """The positions at a distance from one, clockwise from north."""
        ones = np.ones(points)
        lons, lats, _ = self.geod.fwd(
            lon * ones, lat * ones, np.linspace(0, 360, points), radius * ones
        )
        return lats, lons

    def distances(self, lat: Floats, lon: Floats) -> Floats:
        """Metres along the ellipsoid from the nearest observer."""
        return self._nearest(lat, lon)[1]

    def in_reach(self, lat: Floats, lon: Floats, share: float = 1.0) -> np.ndarray:
        """Whether positions are within that share of the reach of the observer nearest to them."""
        nearest, metres = self._nearest(lat, lon)
        return metres <= share * self._reaches[nearest]

    def spans_reach(self) -> bool:
        """Whether the grid goes on to every observer's `max_distance`."""
        if self.max_distance is None:
            return False
        # A result is cropped to the cells whose centres are in reach.
        return bool(self.holds(*self.locate(*self._rims()), rim=1.5).all())

    def samples(self) -> tuple[Floats, Floats]:
        """Positions that span the grid, as far as it is in reach."""
        rows, cols = (np.linspace(-0.5, size - 0.5, _SAMPLES_A_SIDE) for size in self.shape)
        lat, lon = self.lat_lon(*(each.ravel() for each in np.meshgrid(rows, cols)))
        if self.max_distance is None:
            return lat, lon
        # The grid is cropped to the reach already, except for corners and across a seam.
        rim_lat, rim_lon = self._rims()
        near, on_grid = self.in_reach(lat, lon), self.holds(*self.locate(rim_lat, rim_lon), rim=1)
        if near.sum() + on_grid.sum() < 3:
            return lat, lon
        return np.append(lat[near], rim_lat[on_grid]), np.append(lon[near], rim_lon[on_grid])

    def _rims(self) -> tuple[Floats, Floats]:
        """Positions at the end of the observers' reach; of an even choice, if they are many."""
        some = np.unique(np.linspace(0, self.observer_lat.size - 1, _MOST_RIMS).astype(int))
        circles = zip(
            self.observer_lat[some], self.observer_lon[some], self._reaches[some], strict=True
        )
        lat, lon = np.hstack([self.circle(*each, 73) for each in circles])
        return lat, lon

    def _nearest(self, lat: Floats, lon: Floats) -> tuple[np.ndarray, Floats]:
        nearest = np.zeros(np.shape(lat), int)
        if not self.has_one_observer:
            known = np.isfinite(lat + lon)
            nearest[known] = self._tree.query(unit_vectors(lat[known], lon[known]))[1]
        start = self.observer_lat[nearest], self.observer_lon[nearest]
        return nearest, self.ellipsoid.distance(*start, lat, lon)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(unit_vectors(self.observer_lat, self.observer_lon))
