"""Where a gridded result lies, in WGS 84 degrees or in those of its own planet."""

from typing import Any

import numpy as np
import pyproj
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._dem.dem import georeference_of
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._geodesy.ellipsoid import WGS84, Ellipsoid

_SAMPLES_A_SIDE = 65


def ellipsoid_of_result(result: xr.Dataset) -> Ellipsoid:
    """The ellipsoid on which a result was computed."""
    attrs = result.attrs
    return Ellipsoid(
        str(attrs["ellipsoid"]), float(attrs["semi_major_axis"]), float(attrs["inverse_flattening"])
    )


class Footprint:
    """A result's grid, observers and reach."""

    def __init__(self, result: xr.Dataset, name: str) -> None:
        if result[name].ndim != 2 or "observer" in result[name].dims:
            raise FrischaufGridError(
                f"variable {quote(name)} is not a grid, so it has no map. "
                "A horizon has a panorama, and a sight line a profile."
            )
        self.result = result
        georeference = georeference_of(result[name])
        self.dims, self.shape = georeference.dims, georeference.shape
        self._grid = Grid(georeference)
        self.ellipsoid = ellipsoid_of_result(result)
        self.is_earth = abs(self.ellipsoid.a / WGS84.a - 1) < 0.005
        self.geod: pyproj.Geod = self.ellipsoid.geod
        self.observer_lat = np.ravel(result.attrs["observer_lat"]).astype(float)
        self.observer_lon = np.ravel(result.attrs["observer_lon"]).astype(float)
        self.has_one_observer = self.observer_lat.size == 1
        self.reach: float | None = result.attrs.get("max_distance")

    def lat_lon(self, rows: Any, cols: Any) -> tuple[Any, Any]:
        """The places of fractional rows and columns."""
        lat, lon = self._grid.lat_lon(rows, cols)
        return self._grid.datum.to_wgs84(np.clip(lat, -90, 90), lon)

    def locate(self, lat: Any, lon: Any) -> tuple[Any, Any]:
        """The fractional rows and columns of places."""
        return self._grid.locate(*self._grid.datum.from_wgs84(lat, lon))

    def holds(self, rows: Any, cols: Any) -> Any:
        """Whether fractional rows and columns lie in a cell."""
        height, width = self.shape
        return (rows >= -0.5) & (rows <= height - 0.5) & (cols >= -0.5) & (cols <= width - 0.5)

    def circle(self, lat: float, lon: float, radius: float, points: int = 361) -> tuple[Any, Any]:
        """The places at a distance from one, clockwise from north."""
        ones = np.ones(points)
        lons, lats, _ = self.geod.fwd(
            lon * ones, lat * ones, np.linspace(0, 360, points), radius * ones
        )
        return lats, lons

    def distances(self, lat: Any, lon: Any, observer: int = 0) -> Any:
        """Metres along the ellipsoid from an observer."""
        start = self.observer_lat[observer], self.observer_lon[observer]
        return self.ellipsoid.distance(*start, lat, lon)

    def footprint(self) -> tuple[Any, Any]:
        """Places that span the grid, as far as it is in reach."""
        rows, cols = (np.linspace(-0.5, size - 0.5, _SAMPLES_A_SIDE) for size in self.shape)
        lat, lon = self.lat_lon(*(each.ravel() for each in np.meshgrid(rows, cols)))
        if self.reach is None:
            return lat, lon
        # The grid is cropped to the reach already, except for corners and across a seam.
        some = np.unique(
            np.linspace(0, self.observer_lat.size - 1, 2 if self.has_one_observer else 600).astype(
                int
            )
        )
        rims = [
            self.circle(self.observer_lat[i], self.observer_lon[i], self.reach, 73) for i in some
        ]
        rim_lat, rim_lon = np.concatenate(rims, axis=1)
        on_grid = self.holds(*self.locate(rim_lat, rim_lon))
        near = np.zeros(lat.shape, bool)
        for observer in some[:: -(-some.size // 20)] if not on_grid.all() else some[:1]:
            near |= self.distances(lat, lon, observer) <= self.reach
        if near.sum() + on_grid.sum() < 3:
            return lat, lon
        return np.append(lat[near], rim_lat[on_grid]), np.append(lon[near], rim_lon[on_grid])
