"""A georeference as coordinates that CF, rioxarray and `georeference_of` all understand."""

import json
import math
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from frischauf_grid._dem.grid.axes import step_of
from frischauf_grid._dem.grid.crs import GRID_MAPPING, full_turn
from frischauf_grid._dem.grid.georeference import Georeference


def coords_of(georeference: Georeference) -> dict[str, Any]:
    """The coordinates of an array with this georeference, its grid mapping among them."""
    rows, cols = georeference.dims
    mapping = dict(_grid_mapping(georeference.crs.srs))
    mapping["spatial_ref"] = mapping["crs_wkt"]
    if (transform := _geotransform(georeference)) is not None:
        mapping["GeoTransform"] = transform
    x_attrs, y_attrs = _axis_attrs(georeference.crs)
    axes: dict[str, Any]
    if georeference.x is None or georeference.y is None:
        column = {"long_name": "column number", "GeoTransform": transform}
        axes = {
            "row": (
                rows,
                np.arange(georeference.shape[0], dtype=np.int32),
                {"long_name": "row number"},
            ),
            "column": (cols, np.arange(georeference.shape[1], dtype=np.int32), column),
        }
    elif georeference.x.ndim == 2:
        east, north = ("lon", "lat") if x_attrs["standard_name"] == "longitude" else ("xc", "yc")
        axes = {
            north: (georeference.dims, georeference.y, y_attrs),
            east: (georeference.dims, georeference.x, x_attrs),
        }
    else:
        axes = {
            rows: (rows, georeference.y, y_attrs | {"axis": "Y"}),
            cols: (cols, georeference.x, x_attrs | {"axis": "X"}),
        }
    return {**axes, GRID_MAPPING: ((), np.int32(0), mapping)}


@lru_cache(maxsize=16)
def _grid_mapping(srs: str) -> dict[str, Any]:
    """Kept, since it takes milliseconds and a batch asks several times for every job."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # parameters that CF has no name for are in the WKT
        crs = pyproj.CRS(srs)
        try:
            return _in_degrees(crs).to_cf() | {"crs_wkt": crs.to_wkt()}
        except KeyError:  # pyproj looks for a parameter that the CRS leaves out, as nsper's may
            return {"crs_wkt": crs.to_wkt()}


def _in_degrees(crs: pyproj.CRS) -> pyproj.CRS:
    """The CRS with its parameters in degrees. CF has no other unit, and pyproj converts none."""

    def converted(node: dict[str, Any]) -> dict[str, Any]:
        unit = node.get("unit")
        if "value" not in node or not isinstance(unit, dict) or unit["type"] != "AngularUnit":
            return node
        degrees = math.degrees(node["value"] * unit["conversion_factor"])
        return node | {"value": round(degrees, 12), "unit": "degree"}

    text = crs.to_json()
    if "AngularUnit" not in text:  # PROJ names the degree by a word alone
        return crs
    return pyproj.CRS.from_json_dict(json.loads(text, object_hook=converted))


def _geotransform(georeference: Georeference) -> str | None:
    if georeference.affine is not None:
        a, b, c, d, e, f = georeference.affine
    elif georeference.x is None or georeference.y is None or georeference.x.ndim == 2:
        return None
    else:
        width, height = georeference.cell_size or (0.0, 0.0)
        a, e = step_of(georeference.x) or width, step_of(georeference.y) or -height
        b, c, d, f = 0.0, georeference.x[0], 0.0, georeference.y[0]
    terms = (c - (a + b) / 2, a, b, f - (d + e) / 2, d, e)
    return " ".join(repr(float(term)) for term in terms) if a * e != b * d else None


def _axis_attrs(crs: pyproj.CRS) -> list[dict[str, str]]:
    axis = crs.axis_info[0]
    if crs.is_projected:
        factor = axis.unit_conversion_factor
        names = "projection_x_coordinate", "projection_y_coordinate"
        units = ("m" if factor == 1 else f"{factor!r} m",) * 2
    elif crs.is_derived or full_turn(crs) != 360:
        names, units = ("grid_longitude", "grid_latitude"), (axis.unit_name,) * 2
    else:
        names, units = ("longitude", "latitude"), ("degrees_east", "degrees_north")
    return [
        {"standard_name": name, "long_name": name.replace("_", " "), "units": unit}
        for name, unit in zip(names, units, strict=True)
    ]
