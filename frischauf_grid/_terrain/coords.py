"""A layout as coordinates that CF, rioxarray and `layout_of` all understand."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from frischauf_grid._terrain.axes import step_of
from frischauf_grid._terrain.crs import GRID_MAPPING, full_turn
from frischauf_grid._terrain.layout import Layout


def coords_of(layout: Layout) -> dict[str, Any]:
    """The coordinates of an array with this layout, its grid mapping among them."""
    rows, cols = layout.dims
    mapping = dict(_grid_mapping(layout.crs.srs))
    mapping["spatial_ref"] = mapping["crs_wkt"]
    if (transform := _geotransform(layout)) is not None:
        mapping["GeoTransform"] = transform
    x_attrs, y_attrs = _axis_attrs(layout.crs)
    axes: dict[str, Any]
    if layout.x is None or layout.y is None:
        column = {"long_name": "column number", "GeoTransform": transform}
        axes = {
            "row": (rows, np.arange(layout.shape[0], dtype=np.int32), {"long_name": "row number"}),
            "column": (cols, np.arange(layout.shape[1], dtype=np.int32), column),
        }
    elif layout.x.ndim == 2:
        east, north = ("lon", "lat") if x_attrs["standard_name"] == "longitude" else ("xc", "yc")
        axes = {north: (layout.dims, layout.y, y_attrs), east: (layout.dims, layout.x, x_attrs)}
    else:
        axes = {
            rows: (rows, layout.y, y_attrs | {"axis": "Y"}),
            cols: (cols, layout.x, x_attrs | {"axis": "X"}),
        }
    return {**axes, GRID_MAPPING: ((), np.int32(0), mapping)}


@lru_cache(maxsize=16)
def _grid_mapping(srs: str) -> dict[str, Any]:
    """Kept, since it takes milliseconds and a batch asks several times for every job."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # parameters that CF has no name for are in the WKT
        return pyproj.CRS(srs).to_cf()


def _geotransform(layout: Layout) -> str | None:
    if layout.affine is not None:
        a, b, c, d, e, f = layout.affine
    elif layout.x is None or layout.y is None or layout.x.ndim == 2:
        return None
    else:
        width, height = layout.cell_size or (0.0, 0.0)
        a, e = step_of(layout.x) or width, step_of(layout.y) or -height
        b, c, d, f = 0.0, layout.x[0], 0.0, layout.y[0]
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
