"""A point from which, or to which, one looks."""

from dataclasses import dataclass, field
from math import isnan
from typing import Any

from frischauf_grid._base.coordinates import parse_latitude, parse_longitude
from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.quantities import parse_length, parse_number
from frischauf_grid._geodesy.datum import Datum, datum_of

EYE_HEIGHT = 1.7
_LOWEST, _HIGHEST = -1e5, 1e9


@dataclass(frozen=True)
class Observer:
    """A place in WGS 84 degrees, which an analysis shifts to the DEM's datum.

    lat, lon: decimal degrees, or text such as "47°04′28″N".
    height: metres above the ground.
    altitude: metres in the DEM's height system; replaces `height`.
    snap: move to the highest cell within this radius, in metres or with a unit.
    """

    lat: float
    lon: float
    height: float = EYE_HEIGHT
    altitude: float | None = None
    name: str | None = None
    snap: float | str | None = field(default=None, kw_only=True)
    # Degrees on the datum of `from_xy`: a round trip through WGS 84 could move the point.
    _native: tuple[float, float, Datum] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )

    def __post_init__(self) -> None:
        height = EYE_HEIGHT if self.height is None else self.height
        checked = {
            "lat": parse_latitude(self.lat),
            "lon": parse_longitude(self.lon),
            "height": _length(height, "height", _LOWEST),
            "altitude": _length(self.altitude, "altitude", _LOWEST),
            "name": None if self.name is None else str(self.name),
            "snap": _length(self.snap, "snap", 0),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self._native and self._native[2].to_wgs84(*self._native[:2]) != (self.lat, self.lon):
            object.__setattr__(self, "_native", None)  # dataclasses.replace has moved the point

    @classmethod
    def from_xy(
        cls,
        x: float,
        y: float,
        crs: Any,
        height: float = EYE_HEIGHT,
        altitude: float | None = None,
        name: str | None = None,
        *,
        snap: float | str | None = None,
    ) -> "Observer":
        """An observer at an easting (or longitude) x and a northing (or latitude) y of a CRS."""
        datum = datum_of(crs)
        native = datum.to_degrees(parse_number(x, "x"), parse_number(y, "y"))
        lat, lon = datum.to_wgs84(*native)
        if isnan(lat + lon) or abs(lat) > 90:
            raise FrischaufGridError(
                f"x {quote(x)}, y {quote(y)} is no place in {quote(datum.crs.name)}. "
                "Check the crs, and that x is the easting and y the northing."
            )
        return cls(lat, lon, height, altitude, name, snap=snap, _native=(*native, datum))


def position_on(observer: Observer, datum: Datum) -> tuple[float, float]:
    """The observer's latitude and longitude on a datum."""
    if observer._native is not None:
        lat, lon, native = observer._native
        if native.shares_base_with(datum):
            return lat, lon
        native.warn_if_shift_is_rough(observer.lat, observer.lon)
    datum.warn_if_shift_is_rough(observer.lat, observer.lon)
    lat, lon = datum.from_wgs84(observer.lat, observer.lon)
    return float(lat), float(lon)


def as_observer(observer: object, what: str = "observer") -> Observer:
    """An argument of a public function, checked."""
    if not isinstance(observer, Observer):
        raise FrischaufGridError(
            f"{what} {quote(observer)} must be an Observer. Try fg.Observer(lat=47.07, lon=12.69)."
        )
    return observer


def _length(value: object, what: str, lowest: float) -> float | None:
    if value is None:
        return None
    metres = parse_length(value, what)
    if not lowest <= metres <= _HIGHEST:
        raise FrischaufGridError(
            f"{what} {quote(value)} is out of range. Give {lowest:g} to {_HIGHEST:g} m."
        )
    return metres
