"""One observer over one DEM: what every analysis starts from."""

from functools import cached_property
from math import isfinite

import numpy as np
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.settings import SETTINGS
from frischauf_grid._dem.dem import DECODED, Dem
from frischauf_grid._dem.grid.crs import with_crs
from frischauf_grid._dem.grid.grid import grid_of
from frischauf_grid._dem.grid.windows import Window, window_within
from frischauf_grid._dem.plausibility import warn_if_airless
from frischauf_grid._engine.grid_geometry import GridGeometry
from frischauf_grid._engine.ground_position import locate_on_dem
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.on_geoid import earth_for, on_geoid
from frischauf_grid._geodesy.earth import Earth, as_earth, ellipsoid_of
from frischauf_grid._geodesy.observer import Observer, as_observer
from frischauf_grid._kernels.station import make_station
from frischauf_grid._points.read_observers import as_observers

# How near the observer's normal rounding may put a cell that is on it.
_ON_NORMAL_GEOGRAPHIC, _ON_NORMAL_PROJECTED = 1e-8, 5e-6
# A reach that spans no more rows and columns than this was nearly always meant in kilometres.
_TINY_WINDOW = 5


class Viewpoint:
    """Checks the input, reads the ground under the observer, and finds the window in reach."""

    def __init__(
        self,
        dem: xr.DataArray | Dem,
        observer: Observer,
        earth: Earth | None = None,
        target_height: float | str | None = None,
        max_distance: float | str | None = None,
        obstacles: xr.DataArray | Dem | None = None,
    ) -> None:
        self.observer, self.earth = as_observer(observer), as_earth(earth)
        if observer.target_height is not None:
            target_height = observer.target_height
        max_distance = observer.max_distance or max_distance
        self.target_height: float = SETTINGS["target_height"].parse(target_height)
        self.max_distance: float | None = SETTINGS["max_distance"].parse(max_distance)
        self.dem = dem if isinstance(dem, Dem) else Dem(dem)
        self.earth = earth_for(self.dem, self.earth)
        self.grid = grid_of(self.dem.georeference)
        if self.earth.refraction and not self.grid.datum.is_earth:
            warn_if_airless(self.dem.georeference.crs, self.earth.refraction)
        self.ellipsoid = ellipsoid_of(self.earth, self.grid.datum.ellipsoid)
        self.position = locate_on_dem(self.dem, self.grid, self.ellipsoid, observer, "observer")
        self.obstacles = None if obstacles is None else obstacles_on(self.dem, obstacles)
        self._check_eye_is_clear()
        self.window = self.window_from(0)
        self.shape = tuple(part.stop - part.start for part in self.window)
        self._warn_if_reach_is_tiny()
        self.is_lazy = self.dem.array.chunks is not None
        if self.earth.geoid is not None:
            _ = self.frame  # a geoid that does not fit is bad input too

    def _check_eye_is_clear(self) -> None:
        position = self.position
        if self.obstacles is None or not isfinite(position.ground):
            return
        height, width = self.grid.shape
        row = min(max(round(position.row), 0), height - 1)
        col = round(position.col)
        col = col % self.grid.period if self.grid.period else min(max(col, 0), width - 1)
        obstacle = self.obstacles.read(slice(row, row + 1), slice(col, col + 1)).item()
        eye = position.altitude - position.ground
        if obstacle > max(eye, 0):
            who = f"observer {quote(self.observer.name)}" if self.observer.name else "the observer"
            raise FrischaufGridError(
                f"{who} is inside an obstacle {obstacle:.3g} m high, with the eye {eye:.3g} m "
                "above the ground. Give a greater height, move it into the open, or leave the "
                "obstacles out."
            )

    def _warn_if_reach_is_tiny(self) -> None:
        if self.max_distance is not None and max(self.shape) <= _TINY_WINDOW < min(self.grid.shape):
            warn(
                f"max_distance {self.max_distance:g} m reaches only the nearest cells of the DEM. "
                'A bare number is in metres; for kilometres, write "20 km".'
            )

    def window_from(self, first_col: int) -> Window:
        """The cells in reach; a grid round the globe may be cut open at another column."""
        grid, position = self.grid, self.position
        if self.max_distance is None:
            width = grid.period if first_col else grid.shape[1]
            return slice(0, grid.shape[0]), slice(first_col, first_col + width)
        at = position.lat, position.lon
        window = window_within(grid, self.ellipsoid, *at, self.max_distance, first_col)
        if window is None:
            raise FrischaufGridError(
                f"no cell of the DEM lies within max_distance {self.max_distance:g} m of the "
                'observer. Give a longer one; a bare number is in metres, so write "20 km".'
            )
        return window

    @cached_property
    def frame(self) -> LocalFrame:
        """The geometry, for tasks."""
        position, earth = self.position, self.earth
        geometry = GridGeometry(
            self.grid, self.ellipsoid, position.lat, position.lon, self.window, bool(earth.geoid)
        )
        station = make_station(
            self.ellipsoid,
            position.lat,
            float(position.altitude),
            earth.refraction,
            earth.refraction_uncertainty,
            _ON_NORMAL_GEOGRAPHIC if geometry.is_separable else _ON_NORMAL_PROJECTED,
        )
        station = station._replace(refraction=earth.refraction or None)
        frame = LocalFrame(geometry, station, earth.arc, self.target_height, None)
        return frame if earth.geoid is None else on_geoid(frame, self.window, str(earth.geoid))


def obstacles_on(dem: Dem, obstacles: xr.DataArray | Dem) -> Dem:
    """The `obstacles` argument of a public function, checked to lie on the DEM's own cells."""
    if isinstance(obstacles, Dem):
        return obstacles
    remedy = "Make them with fg.open_obstacles(source, dem)."
    if not isinstance(obstacles, xr.DataArray):
        raise FrischaufGridError(f"obstacles {quote(obstacles)} must be a grid. {remedy}")
    obstacles = obstacles.squeeze([d for d in obstacles.dims if d not in dem.array.dims])
    shared = [name for name in dem.array.dims if name in dem.array.indexes]
    if dict(obstacles.sizes) != dict(dem.array.sizes) or not all(
        name in obstacles.indexes and obstacles.indexes[name].equals(dem.array.indexes[name])
        for name in shared
    ):
        raise FrischaufGridError(f"obstacles must lie on the DEM's own cells. {remedy}")
    # Arithmetic drops a CRS or keeps the DEM's packing, so only the values are taken from them.
    values = obstacles.transpose(*dem.array.dims).data
    placed = dem.array.copy(
        data=values.astype(np.result_type(values.dtype, np.float32), copy=False)
    )
    placed.attrs = {"units": "m", "source": "given"}
    placed.attrs |= {k: obstacles.attrs[k] for k in ("source", "warnings") if k in obstacles.attrs}
    placed.encoding = {DECODED: True}
    return Dem(with_crs(placed, dem.georeference.crs))


def viewpoints_of(
    dem: xr.DataArray,
    observers: object,
    what: str,
    most: int,
    earth: Earth | None = None,
    target_height: float | str | None = None,
    max_distance: float | str | None = None,
    obstacles: xr.DataArray | None = None,
) -> list[Viewpoint]:
    """A viewpoint for each of a list of observers, with the further arguments of `Viewpoint`."""
    listed = as_observers(observers, what)
    if not 0 < len(listed) <= most:
        count = f"more than {most:,} entries" if listed else "no entries"
        raise FrischaufGridError(f"{what} has {count}. Give from 1 to {most:,} Observers.")
    understood = Dem(dem)
    blocking = None if obstacles is None else obstacles_on(understood, obstacles)
    return [
        Viewpoint(understood, observer, earth, target_height, max_distance, blocking)
        for observer in listed
    ]
