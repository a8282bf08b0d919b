"""Cells as a mode shows them to the observer, projected for a skyline."""

from collections.abc import Callable
from math import isnan, nan, sqrt

import numpy as np

from frischauf_grid._geodesy.compiling import compiled, inlined, specialised
from frischauf_grid._geodesy.elementary import sine_cosine
from frischauf_grid._geodesy.modes import Formula
from frischauf_grid._geodesy.sights import refraction_angle
from frischauf_grid._geodesy.station import Floats, Station
from frischauf_grid._geodesy.tables import PlaceTable, line_of, place_of
from frischauf_grid._visibility.cuts import Point

# The first axis of a projected block: side/forward, up/forward (NaN for a void), and forward.
T, S, FORWARD = range(3)
# East and north of the unit vectors "side" and "forward".
Basis = tuple[float, float, float, float]
FACING_NORTH: Basis = (1.0, 0.0, 0.0, 1.0)
LEAST_FORWARD = 1e-30


def project(
    mode: Formula,
    station: Station,
    table: PlaceTable,
    heights: Floats,
    basis: Basis,
    part: tuple[int, int, int, int] | None = None,
    lift: float = 0.0,
) -> Floats:
    """Shape (3, lines, cells), of a block or of a part: its first line and cell, and its shape."""
    top, left, *shape = part or (0, 0, *heights.shape)
    view = np.empty((3, *shape))
    _projection_loop(mode)(
        station, station.refraction, table, heights, lift, basis, top, left, view
    )
    return view


def unprojected(view: Floats) -> Floats:
    """Side, forward and up, in the place of a projected block."""
    view[T] *= view[FORWARD]
    view[S], view[FORWARD] = view[FORWARD].copy(), view[S] * view[FORWARD]
    return view


@inlined
def point_in(view: Floats, i: int, j: int) -> Point:
    """Side, forward and up of one cell of a projected block."""
    forward = view[FORWARD, i, j]
    return view[T, i, j] * forward, forward, view[S, i, j] * forward


@specialised
def _projection_loop(mode: Formula) -> Callable[..., None]:
    def project_block(
        station: Station, k: float | None, table: PlaceTable, heights: Floats, lift: float,
        basis: Basis, top: int, left: int, view: Floats,
    ) -> None:  # fmt: skip
        first, cells = np.uint64(left), np.uint64(view.shape[2])
        bend = np.empty(view.shape[2])
        for i in range(view.shape[1]):
            line, h = line_of(table, top + i), heights[top + i]
            t, s, f = view[T, i], view[S, i], view[FORWARD, i]
            for j in range(cells):
                # A void keeps its direction, which the sweep needs to find its neighbours.
                void = isnan(h[first + j])
                place = place_of(table, line, first + j)
                east, north, _, up = mode(station, place, 0.0 if void else h[first + j] + lift)
                forward = east * basis[2] + north * basis[3]
                f[j] = forward = LEAST_FORWARD if abs(forward) < LEAST_FORWARD else forward
                inverse = 1 / forward
                t[j] = (east * basis[0] + north * basis[1]) * inverse
                s[j] = nan if void else up * inverse
            # Short loops: one long one would wait on its own roots and quotients.
            if k is not None:
                for j in range(cells):
                    bend[j] = refraction_angle(k, place_of(table, line, first + j))
                for j in range(cells):
                    s[j] = _refracted(t[j], s[j], f[j], bend[j])

    return compiled(project_block)


@inlined
def _refracted(t: float, s: float, forward: float, angle: float) -> float:
    """Refraction changes only `up`, and takes no sight past the vertical."""
    sine, cosine = sine_cosine(angle)
    secant = sqrt(1 + t * t) * (-1.0 if forward < 0 else 1.0)
    slope_run, slope_rise = secant * cosine - s * sine, s * cosine + secant * sine
    upright = slope_run * forward > 1e-12 * abs(slope_rise * forward)
    return slope_rise * secant / slope_run if upright else slope_rise
