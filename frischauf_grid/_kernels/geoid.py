"""The geoid's height above the ellipsoid, bilinear in a grid as PROJ has it."""

from math import floor, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.geometry_tables import GeometryTable, degrees_of, line_of
from frischauf_grid._kernels.jit import compiled, inlined, subroutine

# In cells: a point on the grid's last line is inside, whatever the rounding.
_SLACK = 1e-9
_RUN = 32  # points that are tried for lying between the same four nodes
_Corners = tuple[float, float, float, float]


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
        heights = np.zeros(lat.shape)
        _add_at_points(self, lat.reshape(-1), lon.reshape(-1), heights.reshape(-1))
        return heights


@compiled
def add_undulation(geoid: Geoid, table: GeometryTable, heights: Floats) -> None:
    """Add the geoid's height to a block whose table has degrees."""
    lines, cells = heights.shape
    y, x = np.empty(cells), np.empty(cells)
    for i in range(lines):
        line = line_of(table, i)
        for j in range(np.uint64(cells)):
            y[j], x[j] = _in_grid(geoid, *degrees_of(table, line, i, j))
        _add_bilinear(geoid.nodes, y, x, heights[i])


@compiled
def _add_at_points(geoid: Geoid, lat: Floats, lon: Floats, heights: Floats) -> None:
    """The degrees are overwritten."""
    for j in range(lat.size):
        lat[j], lon[j] = _in_grid(geoid, lat[j], lon[j])
    _add_bilinear(geoid.nodes, lat, lon, heights)


@inlined
def _in_grid(geoid: Geoid, lat: float, lon: float) -> tuple[float, float]:
    """The row and column among the nodes."""
    east = lon - geoid.first_lon
    east -= 360 * np.floor(east * (1 / 360) + 1e-13)
    return (lat - geoid.first_lat) * (1 / geoid.lat_step), east * (1 / geoid.lon_step)


@subroutine
def _add_bilinear(nodes: NDArray[np.float32], y: Floats, x: Floats, heights: Floats) -> None:
    """A run between the same nodes takes vector instructions, and gives the same bits."""
    rows, columns = nodes.shape
    for start in range(0, y.size, _RUN):
        first, end = np.uint64(start), np.uint64(min(start + _RUN, y.size))
        top, left = np.floor(y[first]), np.floor(x[first])
        is_together = (0 <= top <= rows - 2) and (0 <= left <= columns - 2)
        for k in range(first, end):
            is_together &= (np.floor(y[k]) == top) & (np.floor(x[k]) == left)
        if is_together:
            corners = _corners(nodes, int(top), int(left))
            for k in range(first, end):
                heights[k] += _between(corners, y[k] - top, x[k] - left)
            continue
        for k in range(first, end):
            if -_SLACK <= y[k] <= rows - 1 + _SLACK and x[k] <= columns - 1 + _SLACK:
                i, j = min(max(floor(y[k]), 0), rows - 2), min(max(floor(x[k]), 0), columns - 2)
                heights[k] += _between(_corners(nodes, i, j), y[k] - i, x[k] - j)
            else:
                heights[k] = nan


@inlined
def _corners(nodes: NDArray[np.float32], i: int, j: int) -> _Corners:
    return nodes[i, j], nodes[i, j + 1], nodes[i + 1, j], nodes[i + 1, j + 1]


@inlined
def _between(corners: _Corners, down: float, across: float) -> float:
    upper = corners[0] * (1 - across) + corners[1] * across
    lower = corners[2] * (1 - across) + corners[3] * across
    return upper + (lower - upper) * down
