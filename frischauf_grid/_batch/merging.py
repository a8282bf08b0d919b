"""Several gridded products of one observer, side by side in one Dataset."""

import math
from collections.abc import Callable
from typing import Any

import xarray as xr

from frischauf_grid._base.errors import with_warnings
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.settings import SETTINGS
from frischauf_grid._base.variables import VARIABLES


def side_by_side(
    results: dict[str, xr.Dataset], window_of: Callable[[str], dict[str, slice]]
) -> xr.Dataset:
    """All variables on the widest grid, each with the settings that it was made with.

    window_of: where a product's grid lies in the DEM, by dimension.
    """
    if len(results) == 1:
        return next(iter(results.values()))
    widest = max(results, key=lambda name: results[name].attrs.get("max_distance", math.inf))
    attrs = _global_attrs(results)
    merged: dict[str, xr.Variable] = {}
    # `flattening` comes last, so that its twin of a variable is the one that is renamed.
    for product in sorted(results, key=lambda name: name == "flattening"):
        result = results[product]
        own = {"product": product, **_own_settings(product, result.attrs)}
        if "max_distance" in attrs:
            own.setdefault("max_distance", math.inf)
        margins = {}
        if result.sizes != results[widest].sizes:
            inner, outer = window_of(product), window_of(widest)
            margins = {
                dim: (inner[dim].start - outer[dim].start, outer[dim].stop - inner[dim].stop)
                for dim in inner
            }
        for name in map(str, result.data_vars):
            variable = result.variables[name].copy(deep=False)
            variable.attrs |= own
            if name == "elevation" and product != widest and name in results[widest]:
                continue
            if name in merged:
                if _settings(merged[name], name) == _settings(variable, name):
                    continue
                name += f"_{product}"
            merged[name] = _padded(variable, margins)
    return xr.Dataset(merged, results[widest].coords, attrs)


def _global_attrs(results: dict[str, xr.Dataset]) -> dict[Any, Any]:
    """Where products differ, those of `flattening` hold: the error budget is made from them."""
    attrs: dict[Any, Any] = {}
    for product in sorted(results, key=lambda name: name == "flattening"):
        attrs = {key: each for key, each in attrs.items() if key not in PRODUCTS[product].settings}
        attrs |= results[product].attrs
    for result in results.values():
        attrs = with_warnings(attrs, str(result.attrs.get("warnings", "")).splitlines())
    return attrs | {"product": " ".join(results)}


def _own_settings(product: str, attrs: dict[str, Any]) -> dict[str, Any]:
    names = (*PRODUCTS[product].settings, "tolerance_units", "tolerance_user_units")
    return {name: attrs[name] for name in names if name in attrs}


def _settings(variable: xr.Variable, name: str) -> list[object]:
    return [variable.attrs.get(key, SETTINGS[key].default) for key in VARIABLES[name].depends_on]


def _padded(variable: xr.Variable, margins: dict[str, tuple[int, int]]) -> xr.Variable:
    if not margins:
        return variable
    padded = variable.pad(margins, constant_values=math.nan, keep_attrs=True)
    padded.encoding = variable.encoding
    return padded
