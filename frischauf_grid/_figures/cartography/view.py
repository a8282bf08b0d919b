"""The part of a projection that a map shows, and the way between degrees and mm on paper."""

from typing import Any

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._figures.cartography.footprint import Footprint
from frischauf_grid._figures.cartography.projections import projection_for
from frischauf_grid._geodesy.datum import datum_of
from frischauf_grid._geodesy.ellipsoid import WGS84

_PADDING = 0.015
_ASPECTS = (0.33, 1.15)  # height over width, of a frame whose size is free
# How many times the frame may grow to take in an observer outside the grid.
_MOST_GROWTH = 3.0


class View:
    """A projection and its bounds. After `fit`, paper is in mm from the frame's lower left."""

    def __init__(self, ground: Footprint, projection: Any, extent: Any) -> None:
        self.ground = ground
        lat, lon = _places_to_show(ground, extent)
        if ground.has_one_observer:
            centre = ground.observer_lat[0], ground.observer_lon[0]
        else:
            centre = _middle(ground.observer_lat, ground.observer_lon)
        body = WGS84 if ground.is_earth else ground.ellipsoid
        self.projection = projection_for(projection, float(centre[0]), float(centre[1]), body)
        self._datum = datum_of(self.projection.to_wkt())
        if self._datum.is_earth and not ground.is_earth:
            raise FrischaufGridError(
                f"projection {quote(projection)} is one of the Earth, and this result is not. "
                'Give a name, such as "Robinson", or leave it out.'
            )
        points = np.stack(self._project(lat, lon))
        points = points[:, np.isfinite(points).all(axis=0)]
        if not points.size or not np.ptp(points, axis=1).any():
            raise FrischaufGridError(
                f"projection {quote(projection)} cannot show this region. Choose another, or leave "
                "it out for one that is centred on the observer."
            )
        low, high = points.min(axis=1), points.max(axis=1)
        if extent is None:
            low, high = self._with_observers(low, high)
        # Mercator and the cones reach to infinity; cartopy knows where to cut them.
        limits = np.array([self.projection.x_limits, self.projection.y_limits])
        inner = np.maximum(low, limits[:, 0]), np.minimum(high, limits[:, 1])
        low, high = inner if (inner[0] < inner[1]).all() else (low, high)
        if (high - low > 0.9 * np.ptp(limits, axis=1)).all():  # the whole globe, and its outline
            low, high = limits.T
        self._centre = (low + high) / 2
        self._span = high - low + (2 * _PADDING * max(high - low) if extent is None else 0)

    @property
    def aspect(self) -> float:
        """The height over the width that suits the region."""
        return float(np.clip(self._span[1] / max(self._span[0], 1e-30), *_ASPECTS))

    def fit(self, width: float, height: float) -> None:
        """Widen the bounds to fill a frame of so many mm."""
        self.width, self.height = width, height
        self.units_per_mm = float(max(self._span / (width, height)))
        self.origin = self._centre - self.units_per_mm * np.array([width, height]) / 2
        x, y = np.meshgrid(np.linspace(0, width, 25), np.linspace(0, height, 25))
        lat, lon = self.from_paper(x, y)
        self.has_limb = bool(np.isnan(lat).any())
        # Samples of what is in view, with any pole among them.
        poles = [p for p in (-90.0, 90.0) if self.shows(*self.to_paper(np.array([p]), np.zeros(1)))]
        self.has_pole = bool(poles)
        seen = np.isfinite(lat)
        self.lat, self.lon = np.append(lat[seen], poles), np.append(lon[seen], np.zeros(len(poles)))
        self.middle_lon = float(_middle(lat[seen], lon[seen])[1])
        # Metres on the ground for a mm on paper, across and up.
        inv = self.ground.geod.inv
        across = inv(lon[:, :-1], lat[:, :-1], lon[:, 1:], lat[:, 1:])[2] / (width / 24)
        up = inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2] / (height / 24)
        scales = np.append(across, up)
        self.metres_per_mm = float(np.nanmedian(scales))
        self.has_one_scale = bool(np.abs(scales / self.metres_per_mm - 1).max() < 0.12)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top in the projection's units."""
        (x, y), step = self.origin, self.units_per_mm
        return x, x + step * self.width, y, y + step * self.height

    def window(self) -> tuple[float, float, float, float]:
        """West, east, south and north of what is in view. Longitudes rise through 180°."""
        if self.has_limb:
            return -180, 180, -90, 90
        lon = self.middle_lon + (self.lon - self.middle_lon + 180) % 360 - 180
        south, north = self.lat.min(), self.lat.max()
        if self.has_pole or np.ptp(lon) > 300:
            return -180, 180, south, north
        return lon.min(), lon.max(), south, north

    def shows(self, x: Any, y: Any, inset: float = 0.0) -> Any:
        """Whether points on paper are so many mm inside the frame."""
        return (x >= inset) & (x <= self.width - inset) & (y >= inset) & (y <= self.height - inset)

    def to_paper(self, lat: Any, lon: Any) -> tuple[Any, Any]:
        """Places in mm; NaN where the projection has none."""
        x, y = self._project(lat, lon)
        return (x - self.origin[0]) / self.units_per_mm, (y - self.origin[1]) / self.units_per_mm

    def from_paper(self, x: Any, y: Any) -> tuple[Any, Any]:
        """The places of points in mm; NaN off the globe."""
        units = self.origin[0] + x * self.units_per_mm, self.origin[1] + y * self.units_per_mm
        lat, lon = self._datum.to_wgs84(*self._datum.to_degrees(*units))
        # Beyond their edge many projections go round the globe a second time.
        back_x, back_y = self.to_paper(lat, lon)
        true = (np.hypot(back_x - x, back_y - y) < 1) & (np.abs(lat) <= 90)
        return np.where(true, lat, np.nan), np.where(true, lon, np.nan)

    def line(self, lat: Any, lon: Any) -> np.ndarray:
        """Points on paper; NaN between lines, outside the frame and at the projection's cuts."""
        points = np.column_stack(self.to_paper(lat, lon))
        steps = np.hypot(*np.diff(points, axis=0).T)
        long = np.flatnonzero(steps > 2)
        halfway_lon = lon[long] + ((lon[long + 1] - lon[long] + 180) % 360 - 180) / 2
        halfway = np.column_stack(self.to_paper((lat[long] + lat[long + 1]) / 2, halfway_lon))
        astray = np.hypot(*(halfway - (points[long] + points[long + 1]) / 2).T)
        points = np.insert(points, long[~(astray < 0.1 * steps[long])] + 1, np.nan, axis=0)
        low, high = np.minimum(points[:-1], points[1:]), np.maximum(points[:-1], points[1:])
        drawn = ((high >= 0) & (low <= (self.width, self.height))).all(axis=1)
        kept = np.append(drawn, False) | np.append(False, drawn)
        points[~kept] = np.nan
        return points[kept | np.append(False, kept[:-1])]

    def _project(self, lat: Any, lon: Any) -> tuple[Any, Any]:
        x, y = self._datum.from_degrees(*self._datum.from_wgs84(lat, lon))
        return ((x + 180) % 360 - 180 if self._datum.is_geographic else x), y

    def _with_observers(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = np.column_stack(self._project(self.ground.observer_lat, self.ground.observer_lon))
        room = 0.02 * max(high - low)
        wider = (
            np.fmin(low, np.fmin.reduce(points) - room),
            np.fmax(high, np.fmax.reduce(points) + room),
        )
        return wider if max(wider[1] - wider[0]) <= _MOST_GROWTH * max(high - low) else (low, high)


def _places_to_show(ground: Footprint, extent: Any) -> tuple[Any, Any]:
    if extent is None:
        return ground.footprint()
    if isinstance(extent, float):
        radii = min(extent, np.pi * ground.ellipsoid.a * 0.99) * np.array([0.25, 0.5, 0.75, 1])
        observers = zip(ground.observer_lat, ground.observer_lon, strict=True)
        lat, lon = np.hstack([ground.circle(*at, r, 73) for at in observers for r in radii])
        return lat, lon
    west, south, east, north = extent
    east = west + ((east - west) % 360 or 360)
    lon, lat = np.meshgrid(np.linspace(west, east, 65), np.linspace(south, north, 65))
    return lat.ravel(), lon.ravel()


def _middle(lat: np.ndarray, lon: np.ndarray) -> tuple[float, float]:
    """The mean of places as directions in space, which knows no date line."""
    level = (np.cos(np.radians(lat)) * np.exp(1j * np.radians(lon))).mean()
    up = np.sin(np.radians(lat)).mean()
    return np.degrees(np.arctan2(up, abs(level))), np.degrees(np.angle(level))
