"""Finding an array's CRS, wherever its maker wrote it."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import pyproj
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, quote

# What users give as a CRS: a code, WKT or a PROJ string, or pyproj's or rasterio's object.
CrsLike = str | int | pyproj.CRS | Mapping[str, Any]
GRID_MAPPING = "spatial_ref"
_WKT_KEYS = ("crs_wkt", "spatial_ref")
_OTHER_KEYS = ("crs", "esri_pe_string", "epsg_code", "epsg", "proj4", "proj4text", "proj4_params")
CRS_KEYS = frozenset((*_WKT_KEYS, *_OTHER_KEYS, "grid_mapping_name"))


def parse_crs(value: object) -> pyproj.CRS:
    """The geographic or projected CRS that a user's code, text or object names."""
    crs = _known(value)
    if crs is None or not _is_on_a_globe(crs):
        raise FrischaufGridError(
            f"crs {quote(value)} is not a geographic or projected CRS that PROJ knows. "
            'Try a code such as "EPSG:32632".'
        )
    return crs


def stated_crs(array: xr.DataArray) -> pyproj.CRS | None:
    """The CRS written on an array, with its vertical part. A local one counts as none."""
    for attrs in (grid_mapping_of(array), array.attrs):
        crs = _from_attrs(attrs)
        if crs is not None and _is_on_a_globe(crs):
            return crs
    return None


def grid_mapping_name(array: xr.DataArray) -> str | None:
    """The variable that the array says holds its CRS."""
    name = array.encoding.get("grid_mapping") or array.attrs.get("grid_mapping")
    return str(name).split(":")[0].strip() if name else None  # CF also allows "crs: x y"


def grid_mapping_of(array: xr.DataArray) -> Mapping[str, Any]:
    """The attributes of the array's grid mapping, which arithmetic leaves unnamed."""
    for name in (grid_mapping_name(array), GRID_MAPPING, *array.coords):
        if name in array.coords:
            variable = array.coords.variables[name]
            if variable.ndim == 0 and {*CRS_KEYS, "GeoTransform"} & variable.attrs.keys():
                return variable.attrs
    return {}


def with_crs(array: xr.DataArray, crs: pyproj.CRS) -> xr.DataArray:
    """The array with another CRS, and the same coordinates."""
    kept = {key: value for key, value in grid_mapping_of(array).items() if key == "GeoTransform"}
    array = array.assign_coords({GRID_MAPPING: ((), 0, {**kept, "crs_wkt": crs.srs})})
    array.encoding = {**array.encoding, "grid_mapping": GRID_MAPPING}
    return array


def horizontal_part(crs: pyproj.CRS) -> pyproj.CRS:
    """The CRS without its heights."""
    crs = crs.to_2d() if len(crs.axis_info) > 2 else crs
    wgs84 = _from_text("EPSG:4326")  # a .prj spells it with the axes swapped, and with no code
    return wgs84 if crs.is_geographic and crs.equals(wgs84, ignore_axis_order=True) else crs


def full_turn(crs: pyproj.CRS) -> float | None:
    """360° in the units of a geographic CRS; None for a projected one."""
    if not crs.is_geographic:
        return None
    return round(6.283185307179586 / crs.axis_info[0].unit_conversion_factor, 9)


def crs_label(crs: pyproj.CRS) -> str:
    """A CRS as messages name it."""
    code = crs.to_authority()
    operation = crs.coordinate_operation
    name = crs.name
    if name.casefold() in ("unknown", "unnamed", "undefined") and operation is not None:
        name = operation.method_name if operation.name == "unknown" else operation.name
    return f"{name} ({':'.join(code)})" if code else name


def _from_attrs(attrs: Mapping[str, Any]) -> pyproj.CRS | None:
    for key in _WKT_KEYS:
        if key in attrs and (crs := _known(attrs[key])) is not None:
            return crs
    if "grid_mapping_name" in attrs:
        try:
            return pyproj.CRS.from_cf({k: v for k, v in attrs.items() if k not in _WKT_KEYS})
        except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
            pass  # an incomplete CF description often has a PROJ string beside it
    for key in _OTHER_KEYS:
        if key in attrs and (crs := _known(attrs[key])) is not None:
            return crs
    return None


def _known(value: object) -> pyproj.CRS | None:
    try:
        return _from_text(value) if isinstance(value, str) else pyproj.CRS.from_user_input(value)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        return None


@lru_cache(maxsize=64)
def _from_text(text: str) -> pyproj.CRS:
    # PROJ would swap the axes of the old "+init=" form, with a warning.
    return pyproj.CRS.from_user_input(text.strip().removeprefix("+init="))


def _is_on_a_globe(crs: pyproj.CRS) -> bool:
    return crs.is_geographic or crs.is_projected
