"""Cells as a mode shows them to the observer, in the perspective of an upper envelope."""

from collections.abc import Callable
from functools import lru_cache
from math import isnan, nan, sin, sqrt
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.elevation import refraction_angle
from frischauf_grid._kernels.formulas import Formula
from frischauf_grid._kernels.geometry_tables import GeometryTable, geometry_of, line_of, listed
from frischauf_grid._kernels.jit import callback, compiled, inlined, specialised, subroutine
from frischauf_grid._kernels.station import Station
from frischauf_grid._kernels.trigonometry import polynomial, sine_cosine
from frischauf_grid._kernels.visibility.edge_crossing import Point

# The first axis of a projected line: side/forward, up/forward (NaN for a void), and forward.
T, S, FORWARD = range(3)
_Metres = TypeVar("_Metres", float, Floats)
# See `line_projector`.
LineProjector = Callable[..., None]
LEAST_FORWARD = 1e-30
_MOST_HEIGHT = 1e5  # metres above or below the ellipsoid; no known terrain has a third of it


class Basis(NamedTuple):
    """The horizontal unit vectors "side" and "forward" of a wedge."""

    side_east: float
    side_north: float
    forward_east: float
    forward_north: float


_FACING_NORTH = Basis(1.0, 0.0, 0.0, 1.0)


@inlined
def sideways(basis: Basis, east: _Metres, north: _Metres) -> _Metres:
    """The part of a horizontal vector that points to the side."""
    return east * basis.side_east + north * basis.side_north


@inlined
def forwards(basis: Basis, east: _Metres, north: _Metres) -> _Metres:
    """The part of a horizontal vector that points forward."""
    return east * basis.forward_east + north * basis.forward_north


class _NearRefraction(NamedTuple):
    """Up to a limit of S = sin²(ω/2), the polynomial in S for tan(kω/2)/√S."""

    most_haversine: float
    coefficients: tuple[float, ...]


class Perspective(NamedTuple):
    """All that a projection needs besides the mode. See `make_perspective`."""

    station: Station
    near_refraction: _NearRefraction
    basis: Basis


def make_perspective(station: Station, basis: Basis) -> Perspective:
    """Looking from a station along a basis. No refraction is k = 0 here, so all have one type."""
    numbers = Station._make(float(number or 0) for number in station)
    return Perspective(numbers, _near_refraction(numbers.refraction), basis)


@inlined
def skew_of_normals(station: Station, target_height: float) -> float:
    """The most radians by which height turns an azimuth: on an ellipsoid, normals are skew."""
    return station.e2 / (1 - station.e2) * (_MOST_HEIGHT + target_height) / station.a


def stretch_of_distances(station: Station, target_height: float) -> float:
    """The greatest ratio of a cell's horizontal distance to that along the ellipsoid, in any mode.

    It bounds the inverse ratio too, as long as the arc is near its sine.
    """
    by_height = 1 + (_MOST_HEIGHT + abs(target_height)) / station.a
    return by_height * max(1 - station.e2, 1 / (1 - station.e2)) ** 1.5


def points_of(mode: Formula, station: Station, table: GeometryTable, heights: Floats) -> Floats:
    """Shape (3, lines, cells): the apparent east, north and up of a block."""
    perspective = make_perspective(station, _FACING_NORTH)
    return _points(line_projector(mode, type(table)), perspective, GeometryTable(*table), heights)


@compiled
def _points(
    project_line: LineProjector, perspective: Perspective, table: GeometryTable, heights: Floats
) -> Floats:
    lines, cells = heights.shape
    points, view, spare = np.empty((3, lines, cells)), np.empty((3, cells)), np.empty(cells)
    for i in range(lines):
        project_line(perspective, table, i, 0, heights[i], 0.0, view, spare)
        for j in range(cells):
            points[0, i, j], points[1, i, j], points[2, i, j] = point_in(view, j)
    return points


@inlined
def point_in(view: Floats, j: int) -> Point:
    """Side, forward and up of one cell of a projected line."""
    forward = view[FORWARD, j]
    return Point(view[T, j] * forward, forward, view[S, j] * forward)


@specialised
def line_projector(mode: Formula, form: type[GeometryTable]) -> LineProjector:
    """A `callback` that takes the arrays of a table of one form as a plain GeometryTable."""

    def project_line(
        perspective: Perspective,
        arrays: GeometryTable,
        i: int,
        left: int,
        heights: Floats,
        above: float,
        view: Floats,
        haversine: Floats,
    ) -> None:
        """Into `view` (3, cells): line i from cell `left` on, some metres above its heights."""
        station, basis, table = perspective.station, perspective.basis, form(*arrays)
        line, first = line_of(table, i), np.uint64(left)
        t, s, f = view[T], view[S], view[FORWARD]
        for j in range(np.uint64(heights.size)):
            # A void keeps its direction, which the sweep needs to find its neighbours.
            void = isnan(heights[j])
            cell = geometry_of(table, line, first + j)
            east, north, _, up = mode(station, cell, 0.0 if void else heights[j] + above)
            forward = forwards(basis, east, north)
            f[j] = forward = LEAST_FORWARD if abs(forward) < LEAST_FORWARD else forward
            inverse = 1 / forward
            t[j] = (sideways(basis, east, north)) * inverse
            s[j] = nan if void else up * inverse
            haversine[j] = abs(cell.haversine)
        if station.refraction and _refract_near_cells(perspective.near_refraction, view, haversine):
            for j in range(np.uint64(heights.size)):
                if haversine[j]:
                    angle = refraction_angle(
                        station.refraction, geometry_of(table, line, first + j)
                    )
                    s[j] = _refracted(t[j], s[j], f[j], angle)

    row = np.empty(1)
    perspective = make_perspective(Station(*[0.0] * len(Station._fields)), _FACING_NORTH)
    table = GeometryTable(*listed(np.empty((5, 1))))
    return callback(project_line, perspective, table, 0, 0, row, 0.0, row[None], row)


@subroutine
def _refract_near_cells(near: _NearRefraction, view: Floats, haversine: Floats) -> int:
    """Count the cells that it leaves, and zero the others' haversine.

    It is a loop of its own: one long one would wait on its own roots and quotients.
    """
    t, s, f, far = view[T], view[S], view[FORWARD], 0
    for j in range(np.uint64(t.size)):
        secant2 = 1 + t[j] * t[j]
        bend = sqrt(secant2 * haversine[j]) * polynomial(near.coefficients, haversine[j])
        run = secant2 - s[j] * bend
        plain = (haversine[j] <= near.most_haversine) & (f[j] > 0) & (not run < 1e-6 * secant2)
        s[j] = secant2 * (s[j] + bend) / run if plain else s[j]
        haversine[j] = 0.0 if plain else 1.0
        far += not plain
    return far


@lru_cache(maxsize=16)
def _near_refraction(k: float | None) -> _NearRefraction:
    if not k:
        return _NearRefraction(0.0, (0.0,) * 10)
    limit = sin(0.1 / max(abs(k), 1)) ** 2  # 11° of arc, within which the fit has rounding's error
    fit = Chebyshev.interpolate(lambda s: np.tan(k * np.arcsin(s**0.5)) / s**0.5, 9, [0, limit])
    coefficients = fit.convert(kind=Polynomial).coef
    highest_first = np.pad(coefficients, (0, 10 - coefficients.size))[::-1]
    return _NearRefraction(limit, tuple(highest_first.tolist()))


@inlined
def _refracted(t: float, s: float, forward: float, angle: float) -> float:
    """Refraction changes only `up`. Past the vertical that has no value, so any will do."""
    sine, cosine = sine_cosine(angle)
    secant = sqrt(1 + t * t) * (-1.0 if forward < 0 else 1.0)
    slope_run, slope_rise = secant * cosine - s * sine, s * cosine + secant * sine
    upright = slope_run * forward > 1e-12 * abs(slope_rise * forward)
    return slope_rise * secant / slope_run if upright else slope_rise
