"""Latitude and longitude on a CRS's own datum, and the shift between that and WGS 84."""

import warnings
from collections.abc import Callable
from functools import cached_property, lru_cache
from math import cos, degrees, isfinite, radians
from typing import Any

import numpy as np
import pyproj
from pyproj.aoi import AreaOfUse
from pyproj.transformer import AreaOfInterest, TransformerGroup

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._geodesy.arrays import Numbers
from frischauf_grid._geodesy.ellipsoid import WGS84, Ellipsoid

_ROUGH_SHIFT_METRES = 10.0
_FAR_OUTSIDE_DEGREES = 3.0
_TO_RADIANS = "+proj=unitconvert +xy_in=deg +xy_out=rad"
_TO_DEGREES = "+proj=unitconvert +xy_in=rad +xy_out=deg"


class Datum:
    """Converts among a CRS's x and y, degrees on its datum east of Greenwich, and WGS 84."""

    def __init__(self, wkt: str) -> None:
        self._wkt = wkt
        self.crs = pyproj.CRS.from_wkt(wkt)
        base = self.crs.geodetic_crs
        while base is not None and base.is_derived:  # a rotated pole
            base = base.source_crs
        if base is None or not base.is_geographic or base.prime_meridian is None:
            raise FrischaufGridError(
                f"the CRS {quote(self.crs.name)} is not a geographic or projected one. "
                'Give a crs such as "EPSG:32632".'
            )
        self._base = base
        assert base.ellipsoid is not None
        self.ellipsoid = Ellipsoid.from_proj(base.ellipsoid)
        self.is_earth = abs(self.ellipsoid.a / WGS84.a - 1) < 0.005
        self._unbound = (self.crs.is_bound and self.crs.source_crs) or self.crs
        self.is_geographic = self._unbound.is_geographic and not self._unbound.is_derived
        unit = degrees(base.axis_info[0].unit_conversion_factor)
        self.degrees_per_unit = 1.0 if abs(unit - 1) < 1e-9 else unit
        meridian: Any = base.prime_meridian
        self._meridian = degrees(meridian.longitude * meridian.unit_conversion_factor)

    def __reduce__(self) -> tuple[Callable[[str], "Datum"], tuple[str]]:
        return _datum_from_wkt, (self._wkt,)

    def to_degrees(self, x: Numbers, y: Numbers) -> tuple[Any, Any]:
        """Latitude and longitude of x and y; NaN off the globe."""
        if not self.is_geographic:
            x, y = map(_finite, self._projection.transform(x, y))
        return self._base_to_degrees(x, y)

    def from_degrees(self, lat: Numbers, lon: Numbers) -> tuple[Any, Any]:
        """x and y of a latitude and longitude; NaN where the projection has none."""
        x, y = self._degrees_to_base(lat, lon)
        if not self.is_geographic:
            x, y = map(_finite, self._projection.transform(x, y, direction="INVERSE"))
        return x, y

    def to_wgs84(self, lat: Numbers, lon: Numbers) -> tuple[Any, Any]:
        """Degrees on this datum as WGS 84. Those of another body stay as they are."""
        if self._shift is not None:
            base = self._degrees_to_base(lat, lon)
            lon, lat = map(_finite, self._shift.transform(*base, direction="INVERSE"))
        return lat, np.where(np.abs(lon) <= 180, lon, (lon + 180) % 360 - 180)[()]

    def from_wgs84(self, lat: Numbers, lon: Numbers) -> tuple[Any, Any]:
        """WGS 84 degrees on this datum."""
        if self._shift is None:
            return lat, lon
        return self._base_to_degrees(*map(_finite, self._shift.transform(lon, lat)))

    def warn_if_shift_is_rough(self, lat: float, lon: float) -> None:
        """Say so if PROJ cannot place this WGS 84 point well on the datum."""
        if self.warn_if_outside_area(lat, lon) or self._shift is None or self.crs.is_bound:
            return
        self._shift.transform(lon, lat)
        try:
            used = self._shift.get_last_used_operation()
        except pyproj.exceptions.ProjError:  # there was only one to choose from
            used = self._shift
        if "ballpark" in used.description.casefold() or used.accuracy is None:
            quality = "no shift"
        elif used.accuracy >= _ROUGH_SHIFT_METRES:
            quality = f"only a shift good to {used.accuracy:g} m"
        else:
            return
        warn(
            f"PROJ has {quality} between WGS 84 and {quote(self._base.name)} here, so the "
            "observer may be misplaced. Give it as x and y in the DEM's CRS to avoid the shift."
        )

    def warn_if_outside_area(self, lat: float, lon: float) -> bool:
        """Say so, and return True, if a WGS 84 point is far from where the datum is used."""
        area = self._area_of_use
        if area is None or _degrees_outside(area, lat, lon) <= _FAR_OUTSIDE_DEGREES:
            return False
        warn(
            f"A point lies far outside the area of use of {quote(self._base.name)}, which is "
            f"latitude {area.south:g}° to {area.north:g}°, longitude {area.west:g}° to "
            f"{area.east:g}°. It may be misplaced by hundreds of metres or more. Check its "
            "coordinates, and the crs of the point and of the DEM."
        )
        return True

    def spatial_shift(self, lat: float, lon: float) -> str | None:
        """A PROJ pipeline from WGS 84 longitude, latitude and height to those on this datum.

        It is the best shift near a point that also changes heights: a grid of shifts does not.
        None if the two agree, or, with a warning, if PROJ knows no such shift.
        """
        if self._shift is None:
            return None
        for text in _shifts_near(self, round(lat, 1), round((lon + 180) % 360 - 180, 1)):
            if text == "+proj=noop":
                return None
            # PROJ wraps its steps through space in others that put the old height back.
            steps = [step for step in text.split(" +step ") if not step.endswith("+v_3")]
            ends = [index for index, step in enumerate(steps) if "+proj=cart " in step]
            if ends and "grid" not in text:
                middle = steps[ends[0] : ends[-1] + 1]
                return " +step ".join(["+proj=pipeline", _TO_RADIANS, *middle, _TO_DEGREES])
        warn(
            f"PROJ knows no shift of heights between WGS 84 and {quote(self._base.name)} here, so "
            "the geoid may be tilted by arcseconds against the DEM's ellipsoid. Give a geoid "
            "grid on that datum, or a crs with +towgs84."
        )
        return None

    def shares_base_with(self, other: "Datum") -> bool:
        """Whether a latitude and longitude mean the same place on both."""
        return self is other or self._base.equals(other._base, ignore_axis_order=True)

    @cached_property
    def _area_of_use(self) -> AreaOfUse | None:
        """The datum's, not the projection's: a DEM may well reach beyond its UTM zone."""
        code = self._base.to_authority() if self.is_earth else None  # a file's WKT has no area
        area = pyproj.CRS.from_authority(*code).area_of_use if code else None
        return AreaOfUse(*area.bounds) if area else None

    @cached_property
    def _projection(self) -> pyproj.Transformer:
        try:
            return pyproj.Transformer.from_crs(self._unbound, self._base, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise FrischaufGridError(
                f"PROJ cannot invert the projection of {quote(self.crs.name)}. "
                "Check the crs, or reproject the DEM."
            ) from None

    @cached_property
    def _shift(self) -> pyproj.Transformer | None:
        named = self._base.datum is not None and self._base.datum.to_json_dict().get("id")
        like_wgs84 = abs(self.ellipsoid.a - WGS84.a) < 1e-3 and self._meridian == 0
        if not self.is_earth or self._base.name == "WGS 84":
            return None
        if self.crs.is_bound and not named:
            bound = pyproj.crs.BoundCRS(
                self._base, self.crs.target_crs, self.crs.coordinate_operation
            )
            return pyproj.Transformer.from_crs(4326, bound, always_xy=True)
        shift = pyproj.Transformer.from_crs(4326, self._base, always_xy=True)
        # An unnamed datum on WGS 84's ellipsoid, as GMT and CF files have it, is WGS 84.
        return None if like_wgs84 and "ballpark" in shift.description.casefold() else shift

    def _base_to_degrees(self, x: Numbers, y: Numbers) -> tuple[Any, Any]:
        return y * self.degrees_per_unit, x * self.degrees_per_unit + self._meridian

    def _degrees_to_base(self, lat: Numbers, lon: Numbers) -> tuple[Any, Any]:
        return (lon - self._meridian) / self.degrees_per_unit, lat / self.degrees_per_unit


def datum_of(crs: object) -> Datum:
    """The datum of anything that pyproj takes for a CRS."""
    try:
        known = pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        raise FrischaufGridError(
            f'crs {quote(crs)} is not one that PROJ knows. Try a code such as "EPSG:32632".'
        ) from None
    return _datum_from_wkt((known.sub_crs_list[0] if known.is_compound else known).to_wkt())


@lru_cache(maxsize=32)
def _datum_from_wkt(wkt: str) -> Datum:
    return Datum(wkt)


@lru_cache(maxsize=256)
def _shifts_near(datum: Datum, lat: float, lon: float) -> list[str]:
    """The PROJ strings of the shifts from WGS 84 that can be used at a point, best first."""
    assert datum._shift is not None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that a better one needs a grid
        here = AreaOfInterest(lon, lat, lon, lat)
        group = TransformerGroup(
            4326, datum._base, always_xy=True, area_of_interest=here, allow_ballpark=False
        )
    shifts = [*group.transformers, datum._shift]  # the last may be the CRS's own +towgs84
    known = (each for each in shifts if "ballpark" not in each.description.casefold())
    return [each.to_proj4() for each in known if each.definition.startswith("proj=")]


def _degrees_outside(area: AreaOfUse, lat: float, lon: float) -> float:
    """Roughly, the arc from a point to a box that may cross 180°."""
    width = (area.east - area.west) % 360 or 360
    beyond = (lon - area.west) % 360 - width
    along_parallel = min(beyond, 360 - width - beyond) * cos(radians(lat))
    return max(area.south - lat, lat - area.north, along_parallel)


def _finite(values: Numbers) -> Any:
    """PROJ marks a failure with infinity."""
    if isinstance(values, float):
        return values if isfinite(values) else np.nan
    return np.where(np.isfinite(values), values, np.nan)
