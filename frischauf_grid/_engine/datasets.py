"""From arrays to a Dataset that says what it holds and how it was made."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from math import isfinite
from typing import Any, ParamSpec

import numpy as np
import rioxarray  # noqa: F401  (registers .rio)
import xarray as xr
from numpy.typing import ArrayLike

from frischauf_grid._base.errors import (
    FrischaufGridError,
    choose,
    recorded_warnings,
    warn,
)
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.quantities import Tolerance
from frischauf_grid._base.settings import SETTINGS, split_list
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.coords import coords_of
from frischauf_grid._dem.grid.crs import GRID_MAPPING
from frischauf_grid._dem.grid.georeference import Georeference
from frischauf_grid._dem.grid.grid import Grid, grid_of
from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._engine.blockwise import Array
from frischauf_grid._engine.ground_position import GroundPosition
from frischauf_grid._engine.provenance import with_provenance
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.earth import warnings_of
from frischauf_grid._geodesy.observer import Observer

_Arguments = ParamSpec("_Arguments")


def analysis(function: Callable[_Arguments, xr.Dataset]) -> Callable[_Arguments, xr.Dataset]:
    """Make a product's function raise each warning once, and keep how its result was made."""

    @wraps(function)
    def keeping_warnings(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> xr.Dataset:
        with recorded_warnings() as messages:
            for name in PRODUCTS[function.__name__].ignores:
                if SETTINGS[name].parse(keywords.pop(name, None)) != SETTINGS[name].default:
                    warn(f"{name} has no effect on a {function.__name__}. Leave it out.")
            result = function(*arguments, **keywords)
        return with_provenance(result, messages)

    return keeping_warnings


def select_variables(
    product: str, variables: Iterable[str] | None, settings: Mapping[str, object] | None = None
) -> list[str]:
    """The names in a `variables` argument, in the product's order; its usual ones for None."""
    names = PRODUCTS[product].variables_for(settings or {})
    if variables is None:
        return names
    names += PRODUCTS[product].on_request
    asked = {choose(name, names, "variable") for name in split_list(variables, "variables")}
    if not asked:
        raise FrischaufGridError(f"variables is empty. Name some of: {', '.join(names)}.")
    return [name for name in names if name in asked]


def make_variable(name: str, dims: tuple[str, ...], values: Array | ArrayLike) -> xr.Variable:
    """A variable with its entry of the table as attributes."""
    entry = VARIABLES[name]
    attrs: dict[str, Any] = {"long_name": entry.long_name, "units": entry.units}
    if entry.standard_name:
        attrs["standard_name"] = entry.standard_name
    if entry.flags:
        attrs["flag_values"] = np.array([value for value, _ in entry.flags], np.int8)
        attrs["flag_meanings"] = " ".join(meaning for _, meaning in entry.flags)
    return xr.Variable(dims, values, attrs)


def make_grid_dataset(
    dem: Dem, window: Window, arrays: Mapping[str, Array], attrs: Mapping[str, object]
) -> xr.Dataset:
    """Arrays of a window's rows and columns, on the DEM's own dimensions and coordinates."""
    dims = dem.georeference.dims
    # Variables are put together here, since each step on a DataArray takes as long as all of this.
    array, cuts = dem.array, dict(zip(dims, window, strict=True))
    own = {
        name: coord.isel(cuts, missing_dims="ignore")
        for name, coord in array.coords.variables.items()
        if coord.ndim
    }
    placing = coords_of(_cropped(dem.georeference, window))
    is_placed = {dim for coord in own.values() for dim in coord.dims} == set(dims)
    # Without coordinates along both axes, a slice would lose its place.
    coords: dict[Any, Any] = own | ({GRID_MAPPING: placing[GRID_MAPPING]} if is_placed else placing)
    for name, coord in own.items():
        if name in dims and name in placing:  # what tells rioxarray and CF the axes
            coords[name] = name, coord.values, placing[name][2] | coord.attrs
        elif coords[name] is coord:
            coords[name] = coord.copy()
    variables = {}
    for name, values in arrays.items():
        variable = make_variable(name, dims, values)
        variable.encoding["grid_mapping"] = GRID_MAPPING
        variables[name] = variable if array.dims == dims else variable.transpose(*array.dims)
    return xr.Dataset(variables, {k: v for k, v in coords.items() if k not in variables}, attrs)


def viewpoint_attrs(viewpoint: Viewpoint, product: str, **settings: object) -> dict[str, Any]:
    """Everything that a result was made from, in types that NetCDF can hold."""
    return {
        **_setting_attrs(viewpoint, product, **settings),
        **point_attrs("observer", viewpoint.grid, viewpoint.observer, viewpoint.position),
    }


def many_attrs(viewpoints: Sequence[Viewpoint], product: str, **settings: object) -> dict[str, Any]:
    """The same for several observers, with a list for each of their numbers."""
    points = [
        point_attrs("observer", each.grid, each.observer, each.position) for each in viewpoints
    ]
    names = (f"observer_{name}" for name in ("lat", "lon", "x", "y", "height", "altitude"))
    lists = {name: [point.get(name, np.nan) for point in points] for name in names}
    attrs = _setting_attrs(viewpoints[0], product, **settings) | lists
    # Where points have settings of their own, the result states the farthest, and lists them all.
    for name in ("max_distance", "target_height"):
        values = [np.inf if (own := getattr(each, name)) is None else own for each in viewpoints]
        if len(set(values)) > 1:
            attrs[f"observer_{name}"] = values
            attrs.pop(name, None)
            if name == "max_distance" and isfinite(max(values)):
                attrs[name] = max(values)
    if any(hubs := [each.observer.hub_height or 0.0 for each in viewpoints]):
        attrs["observer_hub_height"] = [hub or np.nan for hub in hubs]
    return attrs


def _setting_attrs(viewpoint: Viewpoint, product: str, **settings: object) -> dict[str, Any]:
    earth, of_dem = viewpoint.earth, viewpoint.dem.array.attrs
    of_obstacles = {} if viewpoint.obstacles is None else viewpoint.obstacles.array.attrs
    earlier = [each.get("warnings") for each in (of_dem, of_obstacles)] + [*warnings_of(earth)]
    attrs = {
        "product": product,
        "dem_source": of_dem.get("source"),
        "dem_terrain": of_dem.get("terrain"),
        "dem_credit": of_dem.get("credit"),
        "obstacles": of_obstacles.get("source"),
        "warnings": "\n".join(filter(None, earlier)) or None,
        "dem_height_system": viewpoint.dem.height_system,
        "dem_sea_level": of_dem.get("sea_level"),
        "dem_fill_voids": of_dem.get("fill_voids"),
        "ellipsoid": viewpoint.ellipsoid.name,
        "semi_major_axis": viewpoint.ellipsoid.a,
        "inverse_flattening": viewpoint.ellipsoid.inverse_flattening,
        "refraction": earth.refraction,
        "refraction_uncertainty": earth.refraction_uncertainty,
        "k_factor": earth.k_factor,
        "arc": earth.arc,
        "geoid": earth.geoid,
        "target_height": viewpoint.target_height,
        "max_distance": viewpoint.max_distance,
    }
    for name, value in settings.items():
        if isinstance(value, Tolerance):
            attrs |= {name: value.value, f"{name}_units": value.units}
            attrs[f"{name}_user_units"] = value.user_units or None
        elif isinstance(value, tuple):
            attrs[name] = " ".join(value) if isinstance(value[0], str) else list(value)
        else:
            attrs[name] = int(value) if isinstance(value, bool) else value
    return {name: value for name, value in attrs.items() if value is not None}


def point_attrs(role: str, grid: Grid, point: Observer, position: GroundPosition) -> dict[str, Any]:
    """Where an observer or a target stood."""
    moved = grid.datum.to_wgs84(position.lat, position.lon)
    lat, lon = moved if point.snap else (point.lat, point.lon)
    located = isfinite(position.row + position.col) and not grid.is_curvilinear
    x, y = (
        grid.xy(position.row, position.col)
        if located
        else grid.datum.from_degrees(position.lat, position.lon)
    )
    numbers = {
        "lat": lat,
        "lon": lon,
        "x": x,
        "y": y,
        "height": point.height if point.altitude is None else position.altitude - position.ground,
        "altitude": position.altitude,
        "snap": point.snap or np.nan,
    }
    attrs: dict[str, Any] = {f"{role}_name": point.name} if point.name else {}
    return attrs | {f"{role}_{k}": float(v) for k, v in numbers.items() if isfinite(float(v))}


def _cropped(georeference: Georeference, window: Window) -> Georeference:
    """The georeference of a window. An axis that shrinks to one cell keeps that cell's size."""
    rows, cols = window
    shape = rows.stop - rows.start, cols.stop - cols.start
    if georeference.affine is not None:
        a, b, c, d, e, f = georeference.affine
        moved = a, b, c + a * cols.start + b * rows.start, d, e, f + d * cols.start + e * rows.start
        return replace(georeference, shape=shape, affine=moved)
    assert georeference.x is not None and georeference.y is not None
    if georeference.x.ndim == 2:
        return replace(
            georeference, shape=shape, x=georeference.x[window], y=georeference.y[window]
        )
    grid = grid_of(georeference)
    height, width = (float(np.ptp(grid.along(k, np.arange(2) + window[k].start))) for k in (0, 1))
    return replace(
        georeference,
        shape=shape,
        x=georeference.x[cols],
        y=georeference.y[rows],
        cell_size=(width, height),
    )
