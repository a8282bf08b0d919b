"""The geoid's height above the ellipsoid, bilinear in a grid as PROJ has it."""

from math import floor, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.jit import compiled

# In cells: a point on the grid's last line is inside, whatever the rounding.
_SLACK = 1e-9


class Geoid(NamedTuple):
    """Undulations in metres at even steps from the first node. Columns run eastward."""

    first_lat: float
    lat_step: float
    first_lon: float
    lon_step: float
    nodes: NDArray[np.float32]

    def undulation(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """The geoid's height in metres at some degrees; NaN outside the grid."""
        lat, lon = (np.array(each, np.float64, order="C") for each in np.broadcast_arrays(lat, lon))
        _interpolate(self, lat.reshape(-1), lon.reshape(-1))
        return np.asarray(lat)


@compiled
def _interpolate(geoid: Geoid, lat: Floats, lon: Floats) -> None:
    """Replace each latitude by the undulation."""
    nodes, (rows, columns) = geoid.nodes, geoid.nodes.shape
    per_lat, per_lon = 1 / geoid.lat_step, 1 / geoid.lon_step
    for index in range(lat.size):
        y, east = (lat[index] - geoid.first_lat) * per_lat, lon[index] - geoid.first_lon
        x = (east - 360 * np.floor(east * (1 / 360) + 1e-13)) * per_lon
        if not (-_SLACK <= y <= rows - 1 + _SLACK and x <= columns - 1 + _SLACK):
            lat[index] = nan
            continue
        i, j = min(max(floor(y), 0), rows - 2), min(max(floor(x), 0), columns - 2)
        upper = nodes[i, j] * (j + 1 - x) + nodes[i, j + 1] * (x - j)
        lower = nodes[i + 1, j] * (j + 1 - x) + nodes[i + 1, j + 1] * (x - j)
        lat[index] = upper + (lower - upper) * (y - i)
