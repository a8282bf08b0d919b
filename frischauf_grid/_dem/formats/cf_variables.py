"""Finding the heights, and what places them, among the variables of a NetCDF file or Zarr store."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, choose
from frischauf_grid._dem.formats.stored import blank
from frischauf_grid._dem.grid.axes import role_of, squeezed
from frischauf_grid._dem.grid.crs import CRS_KEYS, GRID_MAPPING, grid_mapping_name
from frischauf_grid._dem.sources.files import File, NotADemError, naming
from frischauf_grid._dem.units import may_be_length

# Variables are taken as stored, for `decoding` to decode.
UNDECODED: dict[str, Any] = {"decode_cf": False, "chunks": None}


def pick_heights(variables: Mapping[str, xr.Variable], wanted: str | None, file: File) -> str:
    """The name of the one variable that can hold heights, or of the one the user asked for."""
    helpers = {
        word
        for variable in variables.values()
        for key in ("bounds", "coordinates", "ancillary_variables")
        for word in str(variable.attrs.get(key, "")).split()
    }
    grids = [
        name
        for name, variable in variables.items()
        if variable.ndim >= 2
        and variable.dtype.kind in "iuf"
        and role_of(_leaf(name), variable.attrs) is None
    ]
    if not grids:
        found = ", ".join(list(variables)[:20]) or "nothing"
        raise NotADemError(
            f"{file.label} holds no 2-D grid, only: {found}. Give a file with heights on a grid."
        )
    if wanted is not None:
        return wanted if wanted in grids else choose(wanted, grids, f"{file.label}: variable")
    grids = [name for name in grids if _leaf(name) not in helpers] or grids
    likely = [
        name
        for name in grids
        if may_be_length(variables[name].attrs.get("units"))
        and not {"flag_values", "flag_masks"} & variables[name].attrs.keys()
    ] or grids
    if len(likely) > 1:
        raise FrischaufGridError(
            f"{file.label} has {len(likely)} grids that may be heights. Say with variable which "
            f"one it is: {', '.join(likely[:20])}."
        )
    return likely[0]


def header_of(
    variables: Mapping[str, xr.Variable],
    name: str,
    file_attrs: Mapping[str, Any],
    file: File,
) -> xr.DataArray:
    """The variable squeezed to 2-D and unread, with its coordinates and its grid mapping."""
    heights = variables[name]
    group = name[: -len(_leaf(name))]
    # Variables of the enclosing groups are in scope; the innermost of a name wins.
    scope = {_leaf(n): v for n, v in variables.items() if group.startswith(n[: -len(_leaf(n))])}
    coords: dict[str, Any] = {
        key: _decoded(key, variable)
        for key, variable in scope.items()
        if variable is not heights
        and variable.ndim > 0
        and variable.dtype.kind in "iuf"
        and all(heights.sizes.get(dim) == size for dim, size in variable.sizes.items())
        and (variable.dims == (key,) or key in ("row", "column") or role_of(key, variable.attrs))
    }
    attrs = {key: value for key, value in file_attrs.items() if key in CRS_KEYS} | heights.attrs
    if isinstance(attrs.get("_CRS"), dict):  # GDAL's way in Zarr
        attrs["crs_wkt"] = attrs["_CRS"].get("wkt")
    header = xr.DataArray(blank(heights.shape, heights.dtype), coords, heights.dims, name, attrs)
    mappings = [key for key, v in scope.items() if v.ndim < 2 and CRS_KEYS & v.attrs.keys()]
    mapping = grid_mapping_name(header) or (mappings[0] if len(mappings) == 1 else None)
    if mapping in scope:
        header = header.assign_coords({GRID_MAPPING: ((), 0, scope[mapping].attrs)})
        header.encoding["grid_mapping"] = GRID_MAPPING
    with naming(file):
        return squeezed(header)


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _decoded(name: str, variable: xr.Variable) -> xr.Variable:
    """Coordinates can be packed too."""
    return xr.conventions.decode_cf_variable(
        name, variable.to_base_variable(), decode_times=False, decode_timedelta=False
    ).load()
