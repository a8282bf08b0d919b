"""What a result file holds, whatever its format: CF metadata, and the type of each variable."""

import json
import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from frischauf_grid._base.errors import FrischaufGridError, choose, quote, with_warnings
from frischauf_grid._base.formats import DTYPES
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._base.version import __version__
from frischauf_grid._dem.grid.crs import GRID_MAPPING
from frischauf_grid._dem.grid.georeference import Georeference
from frischauf_grid._engine.provenance import with_own_attrs
from frischauf_grid._output.grid_mapping import georeferenced, grid_of

FORMAT_VERSION = 1
FORMAT_ATTR = "frischauf_grid_format"
NO_FLAG = -127
# Added to a variable of `flattening` when another product in the file gives its name other values.
SECOND = "_flattening"
# Added to a dimension's name for its labels: CF allows only numbers under the dimension's own.
LABELS = "_label"
# JSON has no NaN and no infinity. They are stored as text, and this lists the attributes that
# hold any, so that a point named "Infinity" stays one.
_NOT_FINITE = "frischauf_grid_not_finite"
# These describe a file that the values came from, not the values.
_STALE = {
    "_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "actual_range",
    "valid_range", "valid_min", "valid_max", "coordinates", "grid_mapping", "bounds",
}  # fmt: skip


@dataclass(frozen=True)
class Field:
    """One variable of a file. `values` may be lazy, and is cast to `dtype` block by block."""

    values: xr.Variable
    dtype: np.dtype
    fill: float | None
    attrs: dict[str, Any]
    is_coordinate: bool


@dataclass(frozen=True)
class Contents:
    """A file's variables, coordinates first, and its global attributes."""

    fields: dict[str, Field]
    attrs: dict[str, Any]
    georeference: Georeference | None

    def attrs_with(self, warnings: Iterable[str]) -> dict[str, Any]:
        """The global attributes, with the warnings of the pass that wrote the values."""
        merged = with_warnings(dict(self.attrs.items()), warnings)
        return {str(name): value for name, value in merged.items()}


def as_dataset(result: object) -> xr.Dataset:
    """The first argument of a writer, checked."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "values")
    if not isinstance(result, xr.Dataset):
        raise FrischaufGridError(
            f"result {quote(result)} must be an xarray Dataset, such as fg.angles returns. "
            "Give the result first and the path second."
        )
    if not result.data_vars or 0 in result.sizes.values():
        raise FrischaufGridError(
            f"the result is empty: {len(result.data_vars)} variables of {dict(result.sizes)}. "
            "Check the selection: a slice must run in the order of its coordinate."
        )
    return with_own_attrs(result)


def contents_of(result: object, dtype: object) -> Contents:
    """A result as it is stored. Nothing is computed, and the result is left unchanged."""
    dataset = as_dataset(result)
    floats = np.dtype(choose(_type_name(dtype), DTYPES, "dtype"))
    if stacked := [dim for dim, index in dataset.indexes.items() if index.nlevels > 1]:
        dataset = dataset.reset_index([dim for dim in stacked if dim in dataset.dims])
    if GRID_MAPPING in dataset.data_vars:
        dataset = dataset.set_coords(GRID_MAPPING)
    georeference = grid_of(dataset)
    coords = {str(name): dataset.variables[name] for name in dataset.coords}
    if georeference is not None:
        coords |= georeferenced(dataset, georeference)
    for name, variable in list(coords.items()):
        if variable.dims == (name,) and np.asarray(variable).dtype.kind in "OUST":
            coords[name + LABELS] = coords.pop(name)

    fields = {name: _field(name, variable, None, georeference) for name, variable in coords.items()}
    for key in dataset.data_vars:
        field = fields[str(key)] = _field(str(key), dataset.variables[key], floats, georeference)
        dims = set(field.values.dims)
        if georeference is not None and dims >= set(georeference.dims):
            field.attrs["grid_mapping"] = GRID_MAPPING
        attached = [n for n, c in coords.items() if c.dims != (n,) and set(c.dims) <= dims]
        if attached:
            field.attrs["coordinates"] = " ".join(attached)
    return Contents(fields, _global_attrs(dataset.attrs), georeference)


def stored_type(name: str, floats: np.dtype) -> np.dtype:
    """The type on disk of one of the product's own variables."""
    known = VARIABLES.get(name.removesuffix(SECOND))
    if known is not None and known.flags:
        return np.dtype("int8")
    # float32 would move a place by up to a metre.
    return np.dtype("float64") if known is not None and known.standard_name else floats


def cast(block: ArrayLike, name: str, dtype: np.dtype) -> np.ndarray:
    """A block of values in its type on disk."""
    block = np.asarray(block)
    if block.dtype.kind != "f" or dtype.kind != "i":
        return block.astype(dtype, copy=False)
    filled = np.where(np.isnan(block), NO_FLAG, block)
    with np.errstate(invalid="ignore"):
        flags = filled.astype(dtype)
    if not np.array_equal(flags, filled):
        raise FrischaufGridError(
            f"{quote(name)} is a flag, stored in one byte, but holds other values, as after an "
            "average. Rename the variable to keep them."
        )
    return flags


def _type_name(dtype: object) -> object:
    return np.dtype(dtype).name if isinstance(dtype, type | np.dtype) else dtype


def _field(
    name: str, values: xr.Variable, floats: np.dtype | None, georeference: Georeference | None
) -> Field:
    """`floats` is None for a coordinate, which keeps its precision."""
    values = _in_plain_types(name, values.to_base_variable())
    if georeference is not None and set(values.dims) >= set(georeference.dims):
        values = values.transpose(..., *georeference.dims)  # GDAL takes the last two for y and x
    dtype, fill = values.dtype, None
    if floats is not None and dtype.kind == "f":
        dtype = dtype if "since" in str(values.attrs.get("units")) else stored_type(name, floats)
        fill = NO_FLAG if dtype.kind == "i" else np.nan
    attrs = _plain_attrs({key: each for key, each in values.attrs.items() if key not in _STALE})
    attrs.setdefault("long_name", name.replace("_", " "))
    if "flag_values" in attrs:
        attrs["flag_values"] = np.asarray(attrs["flag_values"], dtype)
    if name == GRID_MAPPING and georeference is None:
        attrs.pop("GeoTransform", None)
    return Field(values, dtype, fill, attrs, floats is None)


def _in_plain_types(name: str, values: xr.Variable) -> xr.Variable:
    """Numbers or text, from whatever else a user may have added."""
    values.encoding = {}
    values = xr.coders.CFDatetimeCoder().encode(values, name)
    values = xr.coders.CFTimedeltaCoder().encode(values, name)
    kind = values.dtype.kind
    if kind == "b":
        return xr.Variable(
            values.dims, values.data.astype("int8"), values.attrs | {"dtype": "bool"}
        )
    if kind in "OUST":
        return xr.Variable(values.dims, np.array(values.values.tolist(), str), values.attrs)
    if kind not in "fiu":
        raise FrischaufGridError(
            f"variable {quote(name)} is of type {values.dtype}, which a result file cannot hold. "
            "Convert it to real numbers or text, or drop it."
        )
    return values


def _global_attrs(given: dict[Hashable, Any]) -> dict[str, Any]:
    attrs = _plain_attrs({key: each for key, each in given.items() if key not in _STALE})
    title = ", ".join(str(attrs.get("product", "result")).split()).replace("_", " ")
    if "observer_name" in attrs:
        title += f" from {attrs['observer_name']}"
    maker = f"frischauf-grid {__version__}"
    # No date: the same job gives the same file.
    defaults = {"title": title, "source": maker, "history": f"written by {maker}"}
    fixed = {
        "Conventions": "CF-1.11",
        "frischauf_grid_version": __version__,
        FORMAT_ATTR: np.int32(FORMAT_VERSION),
    }
    return fixed | defaults | attrs | fixed


def _plain_attrs(attrs: dict[Hashable, Any]) -> dict[str, Any]:
    return {str(key): _plain(value) for key, value in attrs.items() if value is not None}


def _plain(value: Any) -> Any:
    """Text, a number, or a flat array of numbers."""
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return json.dumps(value, default=str)
    try:
        array = np.asarray(value)
    except ValueError:  # a ragged list
        return str(value)
    if array.dtype.kind not in "fiub" or array.ndim > 1:
        return json.dumps(array.tolist(), default=str) if array.ndim else str(value)
    if array.dtype.kind == "b" or (array.dtype == np.int64 and np.all(np.abs(array) < 2**31)):
        array = array.astype("int32")
    return array[()]


def as_json(attrs: dict[str, Any]) -> dict[str, Any]:
    """Plain attributes as valid JSON holds them."""
    native = {key: np.asarray(value).tolist() for key, value in attrs.items()}
    spelt = {key: _spelt(value) for key, value in native.items() if _has_non_finite(value)}
    return native | spelt | ({_NOT_FINITE: list(spelt)} if spelt else {})


def from_json(attrs: dict[Hashable, Any]) -> dict[Hashable, Any]:
    """The attributes that `as_json` was given."""
    numbers = {
        key: np.asarray(attrs[key], float).tolist()
        for key in attrs.get(_NOT_FINITE, ())
        if key in attrs
    }
    return {key: value for key, value in attrs.items() if key != _NOT_FINITE} | numbers


def _has_non_finite(value: object) -> bool:
    items = value if isinstance(value, list) else [value]
    return any(isinstance(item, float) and not math.isfinite(item) for item in items)


def _spelt(value: float | list[float]) -> object:
    if isinstance(value, list):
        return [_spelt(item) for item in value]
    return value if math.isfinite(value) else json.dumps(value)
