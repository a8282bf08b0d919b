"""Keeping the cells between two distances from the observer."""

from math import inf, nan, pi, sin
from typing import NamedTuple

import numpy as np

from frischauf_grid._kernels.formulas import ground_distance
from frischauf_grid._kernels.geometry_tables import GeometryTable, geometry_of, line_of
from frischauf_grid._kernels.intrinsics import select
from frischauf_grid._kernels.jit import compiled, subroutine
from frischauf_grid._kernels.station import CellGeometry, Station

_SLACK = 1e-3  # far more than the relative error of `ground_distance`
_NOISE = 1e-12  # ten times the error that a lattice may have in sin²(ω/2)


class _Bounds(NamedTuple):
    least: float
    most: float


def keep_ring(
    station: Station, table: GeometryTable, values: np.ndarray, least: float, most: float
) -> None:
    """Set a block's values to NaN where the distance along the ellipsoid is outside two limits."""
    inner, outer = _haversines(station, least), _haversines(station, most)
    _keep_ring(station, table, values, _Bounds(float(least), float(most)), inner, outer)


def _haversines(station: Station, distance: float) -> _Bounds:
    """The least and greatest sin²(ω/2) at a distance, by the extreme radii of curvature."""
    if distance in (0, inf):
        return _Bounds(-inf, -inf) if distance == 0 else _Bounds(inf, inf)
    shortest, longest = sorted(station.a * (1 - station.e2) ** power for power in (1, -0.5))
    low, high = distance / longest * (1 - _SLACK), distance / shortest * (1 + _SLACK)
    return _Bounds(sin(min(low, pi) / 2) ** 2 - _NOISE, sin(min(high, pi) / 2) ** 2 + _NOISE)


@compiled
def _keep_ring(
    station: Station,
    table: GeometryTable,
    values: np.ndarray,
    limits: _Bounds,
    inner: _Bounds,
    outer: _Bounds,
) -> None:
    """The arc decides for most cells, and the distance is worked out only near a limit."""
    lines, cells = values.shape
    is_near_limit = np.empty(cells, np.bool_)
    for i in range(lines):
        line = line_of(table, i)
        for j in range(np.uint64(cells)):
            haversine = geometry_of(table, line, j).haversine
            may_be_inside = (inner.least <= haversine) & (haversine <= outer.most)
            is_near_limit[j] = may_be_inside & (
                (haversine <= inner.most) | (outer.least <= haversine)
            )
            values[i, j] = select(may_be_inside, values[i, j], nan)
        for j in range(np.uint64(cells)):
            if is_near_limit[j] and not _is_within(station, geometry_of(table, line, j), limits):
                values[i, j] = nan


@subroutine
def _is_within(station: Station, cell: CellGeometry, limits: _Bounds) -> bool:
    return limits.least <= ground_distance(station, cell) <= limits.most
