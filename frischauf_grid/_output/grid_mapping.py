"""Where a result lies, restated from its coordinates as CF and GDAL want to read it."""

import math
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
import pyproj
import xarray as xr
from affine import Affine

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.grid.axes import georeference_of, role_of
from frischauf_grid._dem.grid.coords import coords_of
from frischauf_grid._dem.grid.crs import GRID_MAPPING
from frischauf_grid._dem.grid.georeference import Georeference

# CF has no name for it, but Mercator on this sphere gives every cell the same place.
_WEB_MERCATOR = {
    "grid_mapping_name": "mercator",
    "earth_radius": 6378137.0,
    "longitude_of_projection_origin": 0.0,
    "standard_parallel": 0.0,
    "false_easting": 0.0,
    "false_northing": 0.0,
}


def grid_of(result: xr.Dataset) -> Georeference | None:
    """The georeference of a result's grids; None for a horizon, a sight line or a single row."""
    if GRID_MAPPING not in result.coords:
        return None
    for array in sorted(result.data_vars.values(), key=lambda array: array.ndim):
        if array.ndim >= 2:
            if array.ndim > 2:  # results that the user has stacked
                others = [dim for dim in array.dims if not role_of(dim, array[dim].attrs)]
                array = array.isel(dict.fromkeys(others[: array.ndim - 2], 0), drop=True)
            try:
                return georeference_of(array)
            except FrischaufGridError:
                continue  # a table that the user has added, or what is left of a grid
    return None


def transform_of(georeference: Georeference) -> Affine | None:
    """From column and row to the corners of cells, if the cells are evenly spaced."""
    text = coords_of(georeference)[GRID_MAPPING][2].get("GeoTransform")
    return None if text is None else Affine.from_gdal(*map(float, text.split()))


def georeferenced(result: xr.Dataset, georeference: Georeference) -> dict[str, xr.Variable]:
    """The grid mapping and the coordinates, fresh: slicing leaves a stale geotransform."""
    fresh = {name: xr.Variable(*each) for name, each in coords_of(georeference).items()}
    mapping = fresh[GRID_MAPPING].attrs
    _complete(mapping, georeference.crs)
    if georeference.x is not None and georeference.y is not None and georeference.x.ndim == 1:
        if georeference.y[0] < georeference.y[-1]:
            # GDAL turns rows that run northward over, but would not turn this with them.
            mapping.pop("GeoTransform", None)
        return fresh
    plane = georeference if georeference.affine is None else _with_centres(georeference)
    planes = {n: xr.Variable(*c) for n, c in coords_of(plane).items() if n != GRID_MAPPING}
    for name, variable in planes.items():
        fresh.pop(name, None)
        fresh[_name_in(result, variable) or name] = variable
    return fresh


def _complete(mapping: dict[str, Any], crs: pyproj.CRS) -> None:
    """Add what CF requires and pyproj leaves implied."""
    mapping["long_name"] = "coordinate reference system"
    if "grid_mapping_name" not in mapping and _is_web_mercator(crs):
        mapping |= _WEB_MERCATOR
    name = mapping.get("grid_mapping_name")
    if name == "oblique_mercator":  # the IOOS checker asks for it under this name
        mapping["azimuth"] = mapping["azimuth_of_central_line"]
    if name == "polar_stereographic" and "standard_parallel" in mapping:
        mapping["latitude_of_projection_origin"] = math.copysign(90, mapping["standard_parallel"])
    if name == "lambert_conformal_conic":
        mapping.setdefault("latitude_of_projection_origin", mapping["standard_parallel"])


def _is_web_mercator(crs: pyproj.CRS) -> bool:
    return crs.to_2d().equals("EPSG:3857", ignore_axis_order=True)


def _with_centres(georeference: Georeference) -> Georeference:
    """CF knows no rotated geotransform: it needs the place of every cell."""
    assert georeference.affine is not None
    a, b, c, d, e, f = georeference.affine
    rows = da.arange(georeference.shape[0], chunks=1024)[:, None]
    columns = da.arange(georeference.shape[1], chunks=1024)[None, :]
    return replace(
        georeference, x=a * columns + b * rows + c, y=d * columns + e * rows + f, affine=None
    )


def _name_in(result: xr.Dataset, plane: xr.Variable) -> str | None:
    """What the result calls a 2-D coordinate that it already has, known by its corners."""
    for name, coord in result.coords.items():
        if set(coord.dims) != set(plane.dims) or coord.dtype.kind not in "fiu":
            continue
        if np.allclose(_corners(coord.variable.transpose(*plane.dims)), _corners(plane), 0, 1e-7):
            return str(name)
    return None


def _corners(plane: xr.Variable) -> np.ndarray:
    return plane[tuple(slice(None, None, max(size - 1, 1)) for size in plane.shape)].values
