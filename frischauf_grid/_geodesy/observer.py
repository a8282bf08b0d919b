"""A point from which, or to which, one looks."""

from dataclasses import KW_ONLY, dataclass, field, fields
from functools import lru_cache
from math import isnan
from typing import NamedTuple

import pyproj

from frischauf_grid._base.coordinates import parse_latitude, parse_longitude
from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.quantities import parse_angle, parse_length, parse_number
from frischauf_grid._base.settings import SETTINGS
from frischauf_grid._geodesy.datum import Datum, datum_of

EYE_HEIGHT = 1.7
# The settings of an analysis that a point may have for itself.
OWN_SETTINGS = ("max_distance", "target_height", "azimuth_range")
_LOWEST, _HIGHEST = -1e5, 1e9
_LARGEST_DEFLECTION = 3600.0  # arcsec; the Earth's stay under about 100
_ALWAYS_SHOWN = ("lat", "lon", "height", "altitude", "name", "snap")
# Reading a CRS takes longer than placing a point, and a list names the same one in every row.
_datum_named = lru_cache(maxsize=16, typed=True)(datum_of)


class _NativePosition(NamedTuple):
    """Degrees on the datum of `from_xy`: a round trip through WGS 84 could move the point."""

    lat: float
    lon: float
    datum: Datum


@dataclass(frozen=True, repr=False)
class Observer:
    """A point from which, or to which, one looks: an eye, a mast, a turbine or a summit.

    A length is a number of metres, or text with a unit such as ``"100 ft"``.

    Parameters
    ----------
    lat, lon : float or str
        WGS 84 degrees, or text such as ``"47°04′28″N"``. An analysis shifts them to the
        DEM's datum.
    height : float or str, default 1.7
        Metres above the ground: of the eye, or of the top of a tall object.
    altitude : float or str, optional
        Metres in the DEM's height system. It replaces `height`.
    name : str, optional
        What the point is called in files, tables and maps.
    snap : float or str, optional
        Move to the highest cell within this many metres.
    hub_height : float or str, optional
        Metres from the ground to a turbine's hub. `height` is then that of its tip.
    max_distance : float or str, optional
        This point's own reach in metres, which comes before that of the analysis.
    target_height : float or str, optional
        Metres above the ground of what this point looks at. It comes before the analysis's.
    azimuth_range : (float, float), optional
        This point's own sector, in degrees clockwise from true north. It comes before the
        analysis's.
    xi, eta : float or str, optional
        The deflection of the vertical to the north and to the east, in arcseconds.

    See Also
    --------
    Observer.from_xy : The same from an easting and a northing.
    read_observers : Observers from a file or a table.

    Examples
    --------
    >>> fg.Observer("47°15′N", 9.34, height="100 ft", name="Säntis")
    Observer(lat=47.25, lon=9.34, height=30.48, altitude=None, name='Säntis', snap=None)
    >>> turbine = fg.Observer(47.18, 7.03, height=150, hub_height=95, max_distance="35 km")
    >>> turbine.max_distance
    35000.0
    """

    lat: float
    lon: float
    height: float = EYE_HEIGHT
    altitude: float | None = None
    name: str | None = None
    _: KW_ONLY
    snap: float | str | None = None
    hub_height: float | None = None
    max_distance: float | None = None
    target_height: float | None = None
    azimuth_range: tuple[float, float] | None = None
    xi: float | None = None
    eta: float | None = None
    _native: _NativePosition | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        height = EYE_HEIGHT if self.height is None else self.height
        checked = {
            "lat": parse_latitude(self.lat),
            "lon": parse_longitude(self.lon),
            "height": _length(height, "height", _LOWEST),
            "altitude": _length(self.altitude, "altitude", _LOWEST),
            "name": None if self.name is None else str(self.name),
            "snap": _length(self.snap, "snap", 0),
            "hub_height": _length(self.hub_height, "hub_height", 0),
            "xi": _deflection(self.xi, "xi"),
            "eta": _deflection(self.eta, "eta"),
        }
        for name in OWN_SETTINGS:
            if (own := getattr(self, name)) is not None:
                checked[name] = SETTINGS[name].parse(own)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.hub_height is not None and self.altitude is None and self.hub_height > self.height:
            raise FrischaufGridError(
                f"hub_height {self.hub_height:g} m is above height {self.height:g} m. "
                "Give the height of the blade's tip as height."
            )
        native = self._native
        if native and native.datum.to_wgs84(native.lat, native.lon) != (self.lat, self.lon):
            object.__setattr__(self, "_native", None)  # dataclasses.replace has moved the point

    def __repr__(self) -> str:
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        shown = (f"{k}={v!r}" for k, v in values.items() if k in _ALWAYS_SHOWN or v is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    @classmethod
    def from_xy(
        cls,
        x: float,
        y: float,
        crs: str | int | pyproj.CRS,
        height: float = EYE_HEIGHT,
        altitude: float | None = None,
        name: str | None = None,
        *,
        snap: float | str | None = None,
        hub_height: float | None = None,
        max_distance: float | None = None,
        target_height: float | None = None,
        azimuth_range: tuple[float, float] | None = None,
        xi: float | None = None,
        eta: float | None = None,
    ) -> "Observer":
        """Make an observer from coordinates in any CRS.

        On a DEM of the same datum the point is used as given, with no shift through WGS 84.

        Parameters
        ----------
        x, y : float
            Easting (or longitude) and northing (or latitude), in the unit of `crs`.
        crs : str, int or pyproj.CRS
            Anything that PROJ takes for a CRS, such as ``"EPSG:2056"``.
        height, altitude, snap, hub_height, max_distance, target_height : float or str, optional
            Metres, as for `Observer`.
        name : str, optional
            What the point is called.
        azimuth_range : (float, float), optional
            Degrees clockwise from true north, as for `Observer`.
        xi, eta : float or str, optional
            Arcseconds, as for `Observer`.

        Returns
        -------
        Observer
            Its `lat` and `lon` are WGS 84 degrees.

        Examples
        --------
        >>> bern = fg.Observer.from_xy(2_600_000, 1_200_000, "EPSG:2056", height=10)
        >>> print(f"{bern.lat:.4f} {bern.lon:.4f}")
        46.9511 7.4386
        """
        datum = _datum_named(crs) if isinstance(crs, str | int) else datum_of(crs)
        native_lat, native_lon = datum.to_degrees(parse_number(x, "x"), parse_number(y, "y"))
        lat, lon = datum.to_wgs84(native_lat, native_lon)
        if isnan(lat + lon) or abs(lat) > 90:
            raise FrischaufGridError(
                f"x {quote(x)}, y {quote(y)} is no place in {quote(datum.crs.name)}. "
                "Check the crs, and that x is the easting and y the northing."
            )
        return cls(
            lat,
            lon,
            height,
            altitude,
            name,
            snap=snap,
            hub_height=hub_height,
            max_distance=max_distance,
            target_height=target_height,
            azimuth_range=azimuth_range,
            xi=xi,
            eta=eta,
            _native=_NativePosition(native_lat, native_lon, datum),
        )


def position_on(observer: Observer, datum: Datum) -> tuple[float, float]:
    """The observer's latitude and longitude on a datum."""
    if (native := observer._native) is not None:
        if native.datum.shares_base_with(datum):
            datum.warn_if_outside_area(observer.lat, observer.lon)
            return native.lat, native.lon
        native.datum.warn_if_shift_is_rough(observer.lat, observer.lon)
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


def _deflection(value: object, what: str) -> float | None:
    """Arcseconds, from a number of them or from text with a unit."""
    if value is None:
        return None
    try:
        arcsec = parse_number(value, what)
    except FrischaufGridError:
        arcsec = parse_angle(value, what) * 3600
    if abs(arcsec) > _LARGEST_DEFLECTION:
        raise FrischaufGridError(
            f"{what} {quote(value)} is out of range. Give the deflection of the vertical in "
            f"arcseconds, within ±{_LARGEST_DEFLECTION:g}."
        )
    return arcsec
