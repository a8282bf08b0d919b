"""The cartopy projection of a map: centred on the observer, unless the user names another."""

import inspect
import re

import cartopy.crs as ccrs
import pyproj

from frischauf_grid._base.errors import FrischaufGridError, quote, suggest
from frischauf_grid._base.private_names import handles_ellipsoids
from frischauf_grid._geodesy.ellipsoid import WGS84, Ellipsoid

_NAMED = {
    name: kind
    for name, kind in vars(ccrs).items()
    if inspect.isclass(kind) and issubclass(kind, ccrs.Projection) and kind is not ccrs.Projection
    if not name.startswith("_")
}


class _Unbounded(ccrs.Projection):
    """Any projected CRS. Cartopy's own wrapper ends at the area of use, which grids outgrow."""

    def __init__(self, crs: str) -> None:
        super().__init__(crs)
        self.bounds = (-1e8, 1e8, -1e8, 1e8)


def projection_for(
    given: str | pyproj.CRS | None, lat: float = 0.0, lon: float = 0.0, body: Ellipsoid = WGS84
) -> ccrs.Projection:
    """The projection that the option names, centred on a place if it leaves the centre open."""
    if isinstance(given, ccrs.Projection):
        return given
    if given is None:
        return _centred(ccrs.AzimuthalEquidistant, lat, lon, body)
    for name, kind in _NAMED.items():
        if isinstance(given, str) and name.casefold() == "".join(given.casefold().split()):
            return _centred(kind, lat, lon, body)
    try:
        # PROJ would take any word for a part of some CRS's name.
        if isinstance(given, str) and not any(c.isdigit() or c in "+[" for c in given):
            raise pyproj.exceptions.CRSError(given)
        crs = pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.CRSError:
        raise FrischaufGridError(
            f"projection {quote(given)} is neither one of cartopy's nor a code that PROJ knows, "
            f'such as "EPSG:2056". {suggest(given, _NAMED)}'
        ) from None
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    if crs.is_geographic:
        return _centred(ccrs.PlateCarree, lat, lon, body)
    if not crs.is_projected:
        raise FrischaufGridError(
            f'projection {quote(given)} is not a map projection. Try one such as "EPSG:2056".'
        )
    return _Unbounded(crs.to_wkt())


def utm_zone(lat: float, lon: float) -> str:
    """The code of the UTM zone on WGS 84 that holds a position."""
    return f"EPSG:{(32700 if lat < 0 else 32600) + int((lon + 180) % 360 // 6) + 1}"


def is_coded(projection: ccrs.Projection) -> bool:
    """Whether it is a projected CRS that was given as such, and not by a name of cartopy's."""
    return isinstance(projection, _Unbounded)


def is_in_degrees(projection: ccrs.Projection) -> bool:
    """Whether its coordinates are angles."""
    return isinstance(projection, ccrs.PlateCarree | ccrs.RotatedPole)


def projection_name(projection: ccrs.Projection) -> str:
    """What a caption calls it."""
    if projection.name != "unknown":
        return str(projection.name)
    if isinstance(projection, _Unbounded):
        return str(projection.coordinate_operation.method_name)
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(projection).__name__)


def unit_name(projection: ccrs.Projection) -> str:
    """The unit of its coordinates, in the plural."""
    unit = str(projection.axis_info[0].unit_name)
    return unit.replace("foot", "feet") if "foot" in unit else f"{unit}s"


def _centred(
    kind: type[ccrs.Projection], lat: float, lon: float, body: Ellipsoid
) -> ccrs.Projection:
    if not handles_ellipsoids(kind):
        globe = ccrs.Globe(semimajor_axis=body.a, semiminor_axis=body.a, ellipse=None)
    elif body == WGS84:
        globe = None
    else:
        globe = ccrs.Globe(
            semimajor_axis=body.a, semiminor_axis=body.a * (1 - body.f), ellipse=None
        )
    side = -1 if lat < 0 else 1
    cone = min(max(abs(lat), 10), 80)
    offered = {
        "central_longitude": lon,
        "central_latitude": lat,
        "standard_parallels": (side * (cone - 5), side * (cone + 5)),
        "cutoff": -30 * side,
        "zone": int((lon + 180) % 360 // 6) + 1,
        "southern_hemisphere": lat < 0,
        "globe": globe,
    }
    if kind is ccrs.Geostationary or kind is ccrs.Mercator:
        del offered["central_latitude"]
    taken = inspect.signature(kind).parameters
    return kind(**{name: value for name, value in offered.items() if name in taken})
