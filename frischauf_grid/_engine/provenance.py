"""How a result remembers its own attributes when it is stacked with others.

`xr.concat` keeps only the first result's attributes, so the second would be mapped under the first
one's name. Coordinates are stacked, and so each result also holds its attributes as one, in JSON.
A plain coordinate would make results of two observers refuse to merge; its index prevents that.
"""

import json
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from frischauf_grid._base.errors import with_warnings

_NAME = "provenance"
# Degrees and metres within which two results are of the same points.
_TOLERANCES = {"lat": 1e-7, "lon": 1e-7, "altitude": 1e-3}


class _Provenance(str):
    """Equal for results of the same points, so that `equals` goes by values as it always does."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Provenance):
            return str(self) == other
        ours, theirs = json.loads(self), json.loads(other)
        for role, (name, tolerance) in product(("observer", "target"), _TOLERANCES.items()):
            one, two = (np.ravel(each.get(f"{role}_{name}", ())) for each in (ours, theirs))
            if one.shape != two.shape or (np.abs(one - two) > tolerance).any():
                return False
        return True

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


class _ProvenanceIndex(xr.Index):
    """Never stands in the way of aligning or merging, and stays off a single result's arrays."""

    def __init__(self, variable: xr.Variable, is_stacked: bool = False) -> None:
        self.variable, self.is_stacked = variable, is_stacked

    @classmethod
    def concat(cls, indexes: Sequence[Self], dim: Hashable, positions: Any = None) -> Self:
        if any(index.variable.dims != indexes[0].variable.dims for index in indexes):
            variables = [index.variable.set_dims({dim: 1} | dict(index.variable.sizes))
                         for index in indexes]  # fmt: skip
        else:
            variables = [index.variable for index in indexes]
        return cls(xr.Variable.concat(variables, dim, positions), is_stacked=True)

    def create_variables(self, variables: Any = None) -> dict[Hashable, xr.Variable]:
        return {_NAME: self.variable.copy(deep=False)}

    def isel(self, indexers: Mapping[Any, Any]) -> Self:
        return type(self)(self.variable.isel(indexers), self.is_stacked)

    def rename(self, name_dict: Mapping[Any, Hashable], dims_dict: Mapping[Any, Hashable]) -> Self:
        dims = [dims_dict.get(dim, dim) for dim in self.variable.dims]
        return type(self)(xr.Variable(dims, self.variable.data), self.is_stacked)

    def equals(self, other: xr.Index, *, exclude: Iterable[Hashable] | None = None) -> bool:
        return True

    def should_add_coord_to_array(self, name: Hashable, var: xr.Variable, dims: Any) -> bool:
        return bool(var.dims) and set(var.dims) <= set(dims)

    def to_pandas_index(self) -> pd.Index:
        return pd.Index(np.ravel(self.variable), name=_NAME)


def with_provenance(result: xr.Dataset, warnings: Sequence[str] = ()) -> xr.Dataset:
    """The result with its attributes as a coordinate too, unless it has been given one.

    The analysis's warnings wait in the encoding. A lazy result finds some only when it is computed,
    and must yet have the same attributes as one in memory.
    """
    if _NAME in result.variables:
        return result
    if warnings:
        result.encoding["warnings"] = tuple(warnings)
    attrs = with_warnings(result.attrs, warnings)
    text = json.dumps(attrs, default=lambda value: np.asarray(value).tolist())
    variable = xr.Variable((), np.array(_Provenance(text), object))
    return result.assign_coords(
        xr.Coordinates({_NAME: variable}, {_NAME: _ProvenanceIndex(variable)})
    )


def with_own_attrs(result: xr.Dataset) -> xr.Dataset:
    """The result as a file or a figure takes it: all that it knows of itself is in its attributes.

    Only a whole stack keeps the coordinate.
    """
    own = result.copy()
    own.attrs = with_warnings(own.attrs, own.encoding.pop("warnings", ()))
    if _NAME not in own.coords:
        return own
    index, variable = own.xindexes.get(_NAME), own.variables[_NAME]
    if variable.ndim:
        return own.drop_indexes(_NAME, errors="ignore")
    if getattr(index, "is_stacked", True):
        own.attrs = json.loads(variable.values.item())
    return own.drop_vars(_NAME)
