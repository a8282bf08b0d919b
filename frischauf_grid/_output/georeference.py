"""Where a result lies, restated from its coordinates as CF and GDAL want to read it."""

import math
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import xarray as xr
from affine import Affine

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._terrain.dem import layout_of
from frischauf_grid._terrain.layout import Layout

GRID_MAPPING = "spatial_ref"
# Coordinates that stray less than this share of a cell from even steps are even.
_EVEN = 1e-3


def grid_of(result: xr.Dataset) -> Layout | None:
    """The layout of a result's grids; None for a horizon, a sight line or a single row."""
    if GRID_MAPPING not in result.coords:
        return None
    for array in sorted(result.data_vars.values(), key=lambda array: array.ndim):
        if array.ndim >= 2:
            if array.ndim > 2:  # results that the user has stacked
                plane = [dim for dim in array.dims if not _is_horizontal(array, dim)]
                array = array.isel(dict.fromkeys(plane[: array.ndim - 2], 0), drop=True)
            try:
                return layout_of(array)
            except FrischaufGridError:
                continue  # a table that the user has added, or what is left of a grid
    return None


def _is_horizontal(array: xr.DataArray, dim: Any) -> bool:
    named = str(dim).casefold().startswith(("x", "y", "lat", "lon", "east", "north"))
    return named or (dim in array.coords and array[dim].attrs.get("axis") in ("X", "Y"))


def transform_of(layout: Layout) -> Affine | None:
    """From column and row to the corners of cells, if the cells are evenly spaced."""
    if layout.affine is not None:
        return Affine(*layout.affine) * Affine.translation(-0.5, -0.5)
    if layout.x is None or layout.y is None or layout.x.ndim != 1:
        return None
    width, height = layout.cell_size or (math.nan, math.nan)
    dx, dy = _step(layout.x, abs(width)), _step(layout.y, -abs(height))
    if math.isnan(dx + dy):
        return None
    return Affine(dx, 0, layout.x[0] - dx / 2, 0, dy, layout.y[0] - dy / 2)


def _step(centres: np.ndarray, of_one_cell: float) -> float:
    if len(centres) == 1:
        return of_one_cell
    step = float(centres[-1] - centres[0]) / (len(centres) - 1)
    stray = np.abs(centres - centres[0] - step * np.arange(len(centres))).max()
    return step if stray <= _EVEN * abs(step) else math.nan


def georeferenced(result: xr.Dataset, layout: Layout) -> dict[str, xr.Variable]:
    """The grid mapping and the coordinates, fresh: slicing leaves a stale geotransform."""
    mapping, x_attrs, y_attrs = (dict(each) for each in _cf_attrs(layout.crs.to_wkt()))
    if (transform := transform_of(layout)) is not None:
        mapping["GeoTransform"] = " ".join(repr(float(each)) for each in transform.to_gdal())
    fresh = {GRID_MAPPING: xr.Variable((), np.int32(0), mapping)}
    if layout.x is not None and layout.y is not None and layout.x.ndim == 1:
        fresh[layout.dims[0]] = xr.Variable(layout.dims[0], layout.y, y_attrs | {"axis": "Y"})
        fresh[layout.dims[1]] = xr.Variable(layout.dims[1], layout.x, x_attrs | {"axis": "X"})
        return fresh
    x, y = (layout.x, layout.y) if layout.affine is None else _centres(layout)
    x_name, y_name = _plane_names(result, layout, x, y)
    fresh[x_name] = xr.Variable(layout.dims, x, x_attrs)
    fresh[y_name] = xr.Variable(layout.dims, y, y_attrs)
    return fresh


def _centres(layout: Layout) -> tuple[Any, Any]:
    """CF knows no rotated geotransform: it needs the place of every cell."""
    import dask.array as da

    assert layout.affine is not None
    a, b, c, d, e, f = layout.affine
    rows = da.arange(layout.shape[0], chunks=1024)[:, None]
    columns = da.arange(layout.shape[1], chunks=1024)[None, :]
    return a * columns + b * rows + c, d * columns + e * rows + f


def _plane_names(result: xr.Dataset, layout: Layout, x: Any, y: Any) -> tuple[str, str]:
    """What the result calls its 2-D coordinates, found by their corners, or else new names."""
    planes = {
        str(name): _corners(coord.transpose(*layout.dims).data)
        for name, coord in result.coords.items()
        if set(coord.dims) == set(layout.dims) and coord.dtype.kind in "fiu"
    }
    turn = 360 if layout.crs.is_geographic else np.inf

    def find(values: Any, default: str) -> str:
        for name, corners in planes.items():
            apart = np.abs(corners - _corners(values))
            if np.all(np.minimum(apart, np.abs(apart - turn)) < 1e-5):
                del planes[name]
                return name
        return default

    return find(x, "xc"), find(y, "yc")


def _corners(values: Any) -> np.ndarray:
    last = [max(size - 1, 1) for size in values.shape]
    return np.asarray(values[:: last[0], :: last[1]], dtype=float)


@lru_cache(maxsize=16)
def _cf_attrs(wkt: str) -> tuple[dict[str, Any], dict[str, str], dict[str, str]]:
    """The attributes of the grid mapping, of x and of y."""
    crs = pyproj.CRS.from_wkt(wkt)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what CF's attributes cannot say, crs_wkt does
        mapping = crs.to_cf()
    mapping |= {"spatial_ref": mapping["crs_wkt"], "long_name": "coordinate reference system"}
    name = mapping.get("grid_mapping_name")
    if name == "oblique_mercator":  # the IOOS checker asks for it under this name
        mapping["azimuth"] = mapping["azimuth_of_central_line"]
    # CF requires an origin where pyproj leaves it implied.
    if name == "polar_stereographic" and "standard_parallel" in mapping:
        mapping["latitude_of_projection_origin"] = math.copysign(90, mapping["standard_parallel"])
    if name == "lambert_conformal_conic":
        mapping.setdefault("latitude_of_projection_origin", mapping["standard_parallel"])

    factor = crs.axis_info[0].unit_conversion_factor
    if name == "rotated_latitude_longitude":
        names, units = ("grid_longitude", "grid_latitude"), ("degrees", "degrees")
    elif not crs.is_geographic:
        length = {1: "m", 1000: "km"}.get(factor, f"{factor!r} m")  # type: ignore[call-overload]
        names, units = ("projection_x_coordinate", "projection_y_coordinate"), (length, length)
    elif math.isclose(factor, math.pi / 180):
        names, units = ("longitude", "latitude"), ("degrees_east", "degrees_north")
    else:
        names, units = ("longitude", "latitude"), (f"{factor!r} rad",) * 2
    x_attrs, y_attrs = (
        {"standard_name": name, "long_name": name.replace("_", " "), "units": unit}
        for name, unit in zip(names, units, strict=True)
    )
    return mapping, x_attrs, y_attrs
