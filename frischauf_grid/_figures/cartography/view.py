"""The part of a projection that a map shows, and the way between degrees and mm on paper."""

import numpy as np
import pyproj

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._figures.cartography.footprint import Footprint
from frischauf_grid._figures.cartography.projections import projection_for
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.datum import datum_of
from frischauf_grid._geodesy.ellipsoid import WGS84

_PADDING = 0.015
_ASPECTS = (0.33, 1.15)  # height over width, of a frame whose size is free
# How many times the frame may grow to take in an observer outside the grid.
_MOST_GROWTH = 3.0
# A frame within which the scale varies by more than this share has no scale bar and no ratio.
_MOST_SCALE_ERROR = 0.12
# Metres round the observers, or west, south, east and north in degrees.
Extent = float | tuple[float, float, float, float] | None


class View:
    """A projection and its bounds. After `fit`, paper is in mm from the frame's lower left."""

    def __init__(
        self, ground: Footprint, projection: str | pyproj.CRS | None, extent: Extent
    ) -> None:
        self.ground = ground
        lat, lon = _positions_to_show(ground, extent)
        centre = middle_of(ground.observer_lat, ground.observer_lon)
        body = WGS84 if ground.is_earth else ground.ellipsoid
        self.projection = projection_for(projection, *centre, body)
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
        self._bare_span = high - low
        self._span = high - low + (2 * _PADDING * max(high - low) if extent is None else 0)

    @property
    def aspect(self) -> float:
        """The height over the width that suits the region."""
        return float(np.clip(self._span[1] / max(self._span[0], 1e-30), *_ASPECTS))

    def size_at(self, scale_ratio: float) -> tuple[float, float]:
        """The mm that the region is wide and high at a scale of 1 to so many."""
        width, height = self._bare_span * self._metres_per_unit() * 1000 / scale_ratio
        return float(width), float(height)

    def fit(self, width: float, height: float, scale_ratio: float | None = None) -> None:
        """Fill a frame of so many mm: with the whole region, or at a scale true in the middle."""
        self.width, self.height, self.scale_ratio = width, height, scale_ratio
        self.units_per_mm = float(max(self._span / (width, height)))
        if scale_ratio is not None:
            self.units_per_mm = scale_ratio / 1000 / self._metres_per_unit()
        self.origin = self._centre - self.units_per_mm * np.array([width, height]) / 2
        x, y = np.meshgrid(np.linspace(0, width, 25), np.linspace(0, height, 25))
        lat, lon = self.from_paper(x, y)
        self.has_limb = bool(np.isnan(lat).any())
        # Samples of what is in view, with any pole among them.
        poles = [p for p in (-90.0, 90.0) if self.shows(*self.to_paper(np.array([p]), np.zeros(1)))]
        self.has_pole = bool(poles)
        seen = np.isfinite(lat)
        self.lat, self.lon = np.append(lat[seen], poles), np.append(lon[seen], np.zeros(len(poles)))
        self.middle_lon = middle_of(lat[seen], lon[seen])[1]
        # Metres on the ground for a mm on paper, across and up.
        inv = self.ground.geod.inv
        across = inv(lon[:, :-1], lat[:, :-1], lon[:, 1:], lat[:, 1:])[2] / (width / 24)
        up = inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2] / (height / 24)
        scales = np.append(across, up)
        self.metres_per_mm = scale_ratio / 1000 if scale_ratio else float(np.nanmedian(scales))
        self.scale_error = float(np.abs(scales / self.metres_per_mm - 1).max())
        self.has_one_scale = self.scale_error < _MOST_SCALE_ERROR
        if scale_ratio is not None and not self.has_one_scale:
            raise FrischaufGridError(
                f"scale_ratio 1:{scale_ratio:,.0f} cannot be true: within the frame, the scale of "
                f"this projection varies by over {_MOST_SCALE_ERROR:.0%}. Zoom in with a lower "
                'number, or give the projection "AzimuthalEquidistant".'
            )

    @property
    def is_cut(self) -> bool:
        """Whether the scale leaves part of the region outside the frame."""
        frame = np.array([self.width, self.height]) + 1
        return bool((self._bare_span / self.units_per_mm > frame).any())

    def _metres_per_unit(self) -> float:
        """On the ground in the middle of the region, as the mean of across and up."""
        step = 1e-4 * max(self._bare_span)
        x, y = (self._centre + step * np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])).T
        lat, lon = self._datum.to_wgs84(*self._datum.to_degrees(x, y))
        metres = self.ground.ellipsoid.distance(lat[::2], lon[::2], lat[1::2], lon[1::2])
        return float(metres.mean() / (2 * step))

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

    def shows(self, x: Floats | float, y: Floats | float, inset: float = 0.0) -> np.ndarray:
        """Whether points on paper are so many mm inside the frame."""
        is_across = np.logical_and(x >= inset, x <= self.width - inset)
        return is_across & (y >= inset) & (y <= self.height - inset)

    def to_paper(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Positions in mm; NaN where the projection has none."""
        x, y = self._project(lat, lon)
        return (x - self.origin[0]) / self.units_per_mm, (y - self.origin[1]) / self.units_per_mm

    def from_paper(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The degrees of points in mm; NaN off the globe."""
        units = self.origin[0] + x * self.units_per_mm, self.origin[1] + y * self.units_per_mm
        lat, lon = self._datum.to_wgs84(*self._datum.to_degrees(*units))
        # Beyond their edge many projections go round the globe a second time.
        back_x, back_y = self.to_paper(lat, lon)
        true = (np.hypot(back_x - x, back_y - y) < 1) & (np.abs(lat) <= 90)
        return np.where(true, lat, np.nan), np.where(true, lon, np.nan)

    def line(self, lat: Floats, lon: Floats) -> Floats:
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

    def _project(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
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


def _positions_to_show(ground: Footprint, extent: Extent) -> tuple[Floats, Floats]:
    if extent is None:
        return ground.samples()
    if isinstance(extent, float):
        radii = min(extent, np.pi * ground.ellipsoid.a * 0.99) * np.array([0.25, 0.5, 0.75, 1])
        observers = zip(ground.observer_lat, ground.observer_lon, strict=True)
        lat, lon = np.hstack([ground.circle(*at, r, 73) for at in observers for r in radii])
        return lat, lon
    west, south, east, north = extent
    east = west + ((east - west) % 360 or 360)
    lon, lat = np.meshgrid(np.linspace(west, east, 65), np.linspace(south, north, 65))
    return lat.ravel(), lon.ravel()


def middle_of(lat: np.ndarray, lon: np.ndarray) -> tuple[float, float]:
    """The mean of positions as directions in space, which knows no date line."""
    if lat.size == 1:
        return lat.item(), lon.item()
    level = (np.cos(np.radians(lat)) * np.exp(1j * np.radians(lon))).mean()
    up = np.sin(np.radians(lat)).mean()
    return float(np.degrees(np.arctan2(up, abs(level)))), float(np.degrees(np.angle(level)))
