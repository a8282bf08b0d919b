"""Taking a measure between points that are scalars or numpy, dask or xarray arrays."""

from functools import partial
from typing import TypeAlias

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.settings import SETTINGS
from frischauf_grid._dem.geoid_grids import load_geoid
from frischauf_grid._engine.pairs import measure_pairs
from frischauf_grid._geodesy.arrays import Floats, Numbers
from frischauf_grid._geodesy.earth import Earth, as_earth, ellipsoid_of
from frischauf_grid._geodesy.ellipsoid import WGS84
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.measures import Measure

# What a ufunc takes, and what it gives: the most capable kind among its arguments.
Values: TypeAlias = ArrayLike | da.Array | xr.DataArray
Result: TypeAlias = np.float64 | Floats | da.Array | xr.DataArray

_UNITS: dict[Measure, str] = {measures.slant_range: "m", measures.height_from_angle: "m"}


def broadcast_measure(
    measure: Measure, mode: str, earth: Earth | None, *arguments: Values
) -> Result:
    """A result of the most capable kind among lat1, lon1, h1, lat2, lon2 and the value."""
    on_numpy = partial(_on_numpy, measure, SETTINGS["mode"].parse(mode), as_earth(earth))

    def on_arrays(*given: Values) -> Result:
        arrays = tuple(each if isinstance(each, da.Array) else _floats(each) for each in given)
        _check_shapes(arrays)
        if any(isinstance(array, da.Array) for array in arrays):
            return da.core.elemwise(on_numpy, *arrays, dtype=np.float64, name=measure.__name__)
        return on_numpy(*arrays)[()]

    if not any(isinstance(argument, xr.DataArray) for argument in arguments):
        return on_arrays(*arguments)
    result = xr.apply_ufunc(on_arrays, *arguments, dask="allowed", keep_attrs=True)
    result.attrs = {"units": _UNITS.get(measure, "degree")}
    return result.rename(measure.__name__)


def _on_numpy(measure: Measure, mode: str, earth: Earth, *arguments: Values) -> Floats:
    lat1, lon1, h1, lat2, lon2, value = map(_floats, arguments)
    for name, lat in (("lat1", lat1), ("lat2", lat2)):
        if (beyond := lat[np.abs(lat) > 90]).size:
            raise FrischaufGridError(
                f"{name} {beyond[0]:g} must lie from -90 to 90. Are latitude and longitude swapped?"
            )
    below_target: Numbers = 0.0
    if earth.geoid is not None:
        h1 = h1 + _undulation(str(earth.geoid), lat1, lon1)
        below_target = _undulation(str(earth.geoid), lat2, lon2)
    solve = partial(measure_pairs, measure, mode, earth, ellipsoid_of(earth, WGS84))
    if measure is measures.height_from_angle:
        return np.asarray(solve(lat1, lon1, h1, lat2, lon2, value) - below_target)
    return solve(lat1, lon1, h1, lat2, lon2, value + below_target)


def _undulation(source: str, lat: Floats, lon: Floats) -> Floats:
    known = lat[~np.isnan(lat)]
    span = (known.min(), known.max()) if known.size else (0, 0)
    return load_geoid(source, *span).undulation(lat, lon)


def _floats(argument: Values) -> Floats:
    try:
        return np.asarray(np.ma.filled(np.ma.asarray(argument, np.float64), np.nan))
    except (TypeError, ValueError):
        raise FrischaufGridError(
            f"{quote(argument)} is not a number or an array of numbers. Give degrees and metres."
        ) from None


def _check_shapes(arrays: tuple[Floats | da.Array, ...]) -> None:
    shapes = [array.shape for array in arrays]
    try:
        da.core.broadcast_shapes(*shapes)
    except ValueError:
        raise FrischaufGridError(
            f"the shapes {', '.join(map(str, shapes))} do not broadcast. "
            "Give arrays of one shape, or scalars."
        ) from None
