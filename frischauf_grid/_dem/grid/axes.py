"""Which of an array's dimensions and coordinates run east and north, and where its cells lie."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyproj
import xarray as xr
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.quantities import METRES_PER_UNIT
from frischauf_grid._dem.grid.crs import (
    crs_label,
    full_turn,
    grid_mapping_name,
    grid_mapping_of,
    horizontal_part,
    parse_crs,
    stated_crs,
)
from frischauf_grid._dem.grid.georeference import Affine, Georeference

MAX_SIDE = 10_000_000  # cells
_ROLES = {
    "lon": r"(nav_|x|g)?(lon|long|lng|longitude)s?(_\w+|\d+)?|degrees?[_ ]?e(ast)?",
    "lat": r"(nav_|x|y|g)?(lat|latitude)s?(_\w+|\d+)?|degrees?[_ ]?n(orth)?",
    "x": r"xc?|x_?(coord\w*|dim)|e|east(ings?)?|rlon|grid_longitude|projection_x_coordinate",
    "y": r"yc?|y_?(coord\w*|dim)|n|north(ings?)?|rlat|grid_latitude|projection_y_coordinate",
}


class _Axes(NamedTuple):
    """The coordinates that place the cells; none where only a geotransform does."""

    dims: tuple[Any, Any]  # along y and along x
    x: xr.Variable | None = None
    y: xr.Variable | None = None
    in_degrees: bool = False


def role_of(name: Hashable, attrs: Mapping[Hashable, object]) -> str | None:
    """One of "lon", "lat", "x", "y" and None, by a coordinate's attributes or else by its name."""
    for word in (attrs.get("standard_name"), attrs.get("units"), name, attrs.get("long_name")):
        for role, pattern in _ROLES.items():
            if re.fullmatch(pattern, str(word).strip().casefold()):
                return role
    return {"X": "x", "Y": "y"}.get(str(attrs.get("axis")).upper())


def squeezed(array: xr.DataArray) -> xr.DataArray:
    """The array without its band or time axes of length 1."""
    if not isinstance(array, xr.DataArray):
        remedy = "Open a file with open_dem, or wrap an array with its coordinates."
        if isinstance(array, xr.Dataset):
            remedy = f"Pick one of its variables: {', '.join(map(str, array.data_vars))}."
        raise FrischaufGridError(
            f"the DEM is a {type(array).__name__}, but must be an xarray DataArray. {remedy}"
        )
    if array.ndim > 2:
        spatial = _find_axes(array, None).dims
        array = array.isel({d: 0 for d, n in array.sizes.items() if n == 1 and d not in spatial})
    if array.ndim != 2 or array.size == 0:
        sizes = ", ".join(f"{dim}: {size}" for dim, size in array.sizes.items())
        raise FrischaufGridError(
            f"the DEM has the dimensions ({sizes}), but must be one 2-D grid with cells in it. "
            "Select one band or time, and check the direction of any slice."
        )
    return array


def georeference_of(array: xr.DataArray) -> Georeference:
    """The CRS and the cell centres of a DEM, or of a gridded variable of a result."""
    array = squeezed(array)
    stated = stated_crs(array)
    axes = _find_axes(array, stated)
    crs = _crs_of(array, axes, stated)
    shape = (array.sizes[axes.dims[0]], array.sizes[axes.dims[1]])
    if max(shape) > MAX_SIDE:
        raise FrischaufGridError(
            f"the DEM has {max(shape):,} cells along one side, and the limit is {MAX_SIDE:,}. "
            "Split it into tiles."
        )
    affine = _stated_affine(array, axes.dims)
    if axes.x is not None and axes.y is not None and axes.x.ndim == 2:
        x, y = (_values(axis.transpose(*axes.dims), crs) for axis in (axes.x, axes.y))
        if not ((x == x[:1]).all() and (y == y[:, :1]).all()):
            return _curvilinear(crs, axes.dims, x.astype(float), y.astype(float))
        x, y, affine = x[0], y[:, 0], None
    elif affine is not None and (affine[1] or affine[3]):
        return Georeference(crs, axes.dims, shape, affine=affine)
    elif axes.x is not None and axes.y is not None:
        x, y = _values(axes.x, crs), _values(axes.y, crs)
    elif affine is not None:
        x = affine[2] + affine[0] * np.arange(shape[1])
        y = affine[5] + affine[4] * np.arange(shape[0])
    else:
        raise FrischaufGridError(
            f"the DEM has no coordinates along {axes.dims[0]} and {axes.dims[1]}, and no "
            "geotransform. Give it the x and y of its cell centres."
        )
    x, y = _monotonic(x, axes.dims[1], full_turn(crs)), _monotonic(y, axes.dims[0], None)
    _check_latitudes(y, crs)
    cell_size = None if affine is None or min(shape) > 1 else (abs(affine[0]), abs(affine[4]))
    return Georeference(crs, axes.dims, shape, x, y, cell_size=cell_size)


def step_of(values: NDArray[np.float64]) -> float | None:
    """The spacing of an even axis; None for an uneven one or a single cell."""
    if values.size < 2:
        return None
    line, step = np.linspace(values[0], values[-1], values.size, retstep=True)
    return float(step) if np.abs(values - line).max() <= 1e-4 * abs(step) else None


def _find_axes(array: xr.DataArray, crs: pyproj.CRS | None) -> _Axes:
    found: dict[tuple[str | None, int], xr.Variable] = {}
    coords = array.coords.variables
    for name in sorted(coords, key=lambda name: name not in array.dims):
        variable = coords[name]
        if variable.dtype.kind in "iuf":
            rank = sum(size > 1 for size in variable.shape) if variable.ndim > 2 else variable.ndim
            found.setdefault((role_of(name, variable.attrs), rank), variable)
    # Beside a projected CRS, latitudes are a courtesy; without one, x and y may be mere indices.
    plain_first = crs is not None and (crs.is_projected or crs.is_derived)
    pairs = [("x", "y"), ("lon", "lat")][:: 1 if plain_first else -1]
    for east, north in pairs:
        for rank in (2, 1) if east == "x" else (1, 2):
            x, y = found.get((east, rank)), found.get((north, rank))
            if x is None or y is None:
                continue
            if rank == 1 and x.dims != y.dims:
                return _Axes((y.dims[0], x.dims[0]), x, y, east == "lon")
            if rank == 2 and set(x.dims) == set(y.dims):
                plane = [dim for dim in x.dims if x.ndim == 2 or x.sizes[dim] > 1]
                return _Axes(_rows_first(*plane), x, y, east == "lon")
    wide = [dim for dim in array.dims if array.sizes[dim] > 1]
    dims = _rows_first(*(wide if len(wide) == 2 else array.dims[-2:]))
    if all(dim in coords and coords[dim].dtype.kind in "iuf" for dim in dims):
        if role_of(dims[0], coords[dims[0]].attrs) in ("x", "lon"):
            dims = dims[::-1]
        return _Axes(dims, coords[dims[1]], coords[dims[0]])
    return _Axes(dims)


def _rows_first(first: Hashable, second: Hashable) -> tuple[Any, Any]:
    swapped = role_of(first, {}) in ("x", "lon") or role_of(second, {}) in ("y", "lat")
    return (second, first) if swapped else (first, second)


def _crs_of(array: xr.DataArray, axes: _Axes, stated: pyproj.CRS | None) -> pyproj.CRS:
    if stated is not None:
        crs = horizontal_part(stated)
        if not axes.in_degrees or axes.y is None or np.abs(axes.y.values).max() > 91:
            return crs
        if axes.y.ndim == 2 and crs.geodetic_crs is not None:
            base = crs.geodetic_crs
            return base.source_crs if base.is_derived and base.source_crs else base
        if crs.is_geographic:
            return crs
        raise FrischaufGridError(
            f"the DEM's coordinates are latitude and longitude, but its CRS is {crs_label(crs)}. "
            'Give a geographic crs, such as "EPSG:4326".'
        )
    mapping = grid_mapping_name(array)
    lost = ""
    if mapping is not None and mapping not in array.coords:
        lost = (
            f"Its grid mapping {quote(mapping)} is missing: open the file with open_dem, or with "
            'xarray\'s decode_coords="all". '
        )
    if not axes.in_degrees:
        raise FrischaufGridError(
            "the DEM names no CRS, and its coordinates are not called latitude and longitude. "
            f'{lost}Give crs, such as "EPSG:4326" for degrees or "EPSG:32632" for UTM zone 32N '
            "(on an array: dem.rio.write_crs)."
        )
    if lost:
        warn(f"The DEM is taken to be on WGS 84. {lost}".strip())
    return parse_crs("EPSG:4326")


def _stated_affine(array: xr.DataArray, dims: tuple[Any, Any]) -> Affine | None:
    """The geotransform, moved to cell centres.

    Slicing leaves a GeoTransform stale, so open_dem numbers the rows and columns of a rotated
    grid and keeps on them the transform that belongs to those numbers.
    """
    coords = array.coords.variables
    numbered = "row" in coords and "column" in coords and "GeoTransform" in coords["column"].attrs
    text = (coords["column"].attrs if numbered else grid_mapping_of(array)).get("GeoTransform", "")
    try:
        c, a, b, f, d, e = map(float, text.split() if isinstance(text, str) else text)
    except (TypeError, ValueError):
        return None
    if (c, a, b, f, d, e) == (0, 1, 0, 0, 0, 1) or not abs(a * e - b * d) > 0:
        return None  # the identity is GDAL's way to say that there is none
    starts, strides = [0.5, 0.5], [1.0, 1.0]
    for axis, name in enumerate(("row", "column") if numbered else ()):
        numbers = coords[name].values.astype(float)
        stride = step_of(numbers) if numbers.size > 1 else 1.0
        if not stride:
            raise FrischaufGridError(
                f"the rotated DEM was cut unevenly along {dims[axis]}. Cut it with slices."
            )
        starts[axis], strides[axis] = numbers[0] + 0.5, stride
    (row, col), (down, across) = starts, strides
    return a * across, b * down, c + a * col + b * row, d * across, e * down, f + d * col + e * row


def _values(axis: xr.Variable, crs: pyproj.CRS) -> NDArray[np.number]:
    """A coordinate in the units of the CRS: CF lets projected ones be in kilometres."""
    values = axis.values
    if not np.isfinite(values).all():
        raise FrischaufGridError(
            f"the DEM's coordinates along {', '.join(map(str, axis.dims))} have gaps (NaN). "
            "Every cell needs a position: crop the DEM to those that have one."
        )
    if crs.is_projected and METRES_PER_UNIT.get(str(axis.attrs.get("units")).casefold()) == 1000:
        return values * (1000 / crs.axis_info[0].unit_conversion_factor)
    return values


def _monotonic(
    stored: NDArray[np.number], dim: Hashable, turn: float | None
) -> NDArray[np.float64]:
    """An axis with no jump at the date line, and without the rounding noise of float32."""
    values = stored.astype(np.float64)
    if turn is not None and not _is_monotonic(values):
        values = values - turn * np.append(0, np.cumsum(np.round(np.diff(values) / turn)))
    if stored.dtype == np.float32 and values.size > 2:
        index = np.arange(values.size)
        line = np.polyval(np.polyfit(index, values - values[0], 1), index) + values[0]
        noise = np.abs(values - line).max()
        if 1e-9 * np.ptp(values) < noise <= 1.5 * np.spacing(np.abs(stored).max()):
            values = line
    if not _is_monotonic(values):
        raise FrischaufGridError(
            f"the DEM's coordinate {dim} repeats or changes direction, but must rise or fall "
            f"throughout. Try dem.drop_duplicates({dim!r}).sortby({dim!r})."
        )
    return values


def _is_monotonic(values: NDArray[np.float64]) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def _check_latitudes(y: NDArray[np.float64], crs: pyproj.CRS) -> None:
    turn = full_turn(crs)
    if turn is not None and np.abs(y).max() > turn / 4 * (1 + 1e-5):
        raise FrischaufGridError(
            f"the DEM's y runs from {y.min():.10g} to {y.max():.10g}, which cannot be latitudes "
            f"in {crs_label(crs)}. Give the right crs, or check that x and y are not swapped."
        )


def _curvilinear(
    crs: pyproj.CRS, dims: tuple[Any, Any], x: NDArray[np.float64], y: NDArray[np.float64]
) -> Georeference:
    """2-D coordinates; those that rioxarray gives a rotated grid are an affine map."""
    _check_latitudes(y, crs)
    rows, cols = shape = x.shape
    if min(shape) > 1:
        terms: list[Any] = []
        for values in (x, y):
            origin = values[0, 0]
            across = (values[0, -1] - origin) / (cols - 1)
            down = (values[-1, 0] - origin) / (rows - 1)
            plane = origin + across * np.arange(cols) + down * np.arange(rows)[:, None]
            if np.abs(values - plane).max() <= 16 * np.spacing(np.abs(values).max()):
                terms += float(across), float(down), float(origin)
        if len(terms) == 6:
            return Georeference(crs, dims, shape, affine=tuple(terms))
    return Georeference(crs, dims, shape, x, y)
