"""Measures between pairs of points that are given by latitude, longitude and height."""

import numpy as np
from numpy.typing import ArrayLike

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.ellipsoid import Ellipsoid
from frischauf_grid._kernels.formulas import FORMULAS
from frischauf_grid._kernels.loops import pair_loop
from frischauf_grid._kernels.measures import Measure
from frischauf_grid._kernels.station import Station, geometry_at, make_station

# Pairs at a time, so that the temporary arrays stay in the cache.
_BATCH = 8192


def measure_pairs(
    measure: Measure, mode: str, earth: Earth, ellipsoid: Ellipsoid, *arguments: ArrayLike
) -> Floats:
    """Broadcast over lat1, lon1, h1, lat2, lon2 and the measure's value."""
    loop = pair_loop(measure, FORMULAS[mode][earth.arc])
    arrays = np.broadcast_arrays(*(np.asarray(argument, np.float64) for argument in arguments))
    result = np.array(arrays[-1], order="C")
    values = result.reshape(-1)
    for start in range(0, values.size, _BATCH):
        batch = slice(start, start + _BATCH)
        lat1, lon1, h1, lat2, lon2 = (array.flat[batch] for array in arrays[:-1])
        station = make_station(ellipsoid, lat1, h1, earth.refraction)
        stations = np.empty((len(Station._fields), lat1.size))
        for row, field in zip(stations, station, strict=True):
            row[:] = field
        loop(stations, geometry_at(ellipsoid, lat1, lon1, lat2, lon2), values[batch])
    return result
