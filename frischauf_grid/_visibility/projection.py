"""Cells as a mode shows them to the observer, projected for a skyline."""

from collections.abc import Callable
from math import isnan, nan

import numpy as np

from frischauf_grid._geodesy.compiling import compiled, inlined, specialised
from frischauf_grid._geodesy.loops import RUN, PlaceTable, expand, place_in
from frischauf_grid._geodesy.modes import Formula
from frischauf_grid._geodesy.sights import apparent_point
from frischauf_grid._geodesy.station import PLACE_TERMS, Floats, Station
from frischauf_grid._visibility.cuts import Point

# The first axis of a projected block: side/forward, up/forward (NaN for a void), and forward.
T, S, FORWARD = range(3)
# East and north of the unit vectors "side" and "forward".
Basis = tuple[float, float, float, float]
FACING_NORTH: Basis = (1.0, 0.0, 0.0, 1.0)
_LEAST_FORWARD = 1e-30


def project(
    mode: Formula,
    station: Station,
    places: PlaceTable,
    heights: Floats,
    basis: Basis,
    origin: tuple[int, int] = (0, 0),
) -> Floats:
    """Shape (3, rows, columns), for heights whose first cell is at `origin` in the table."""
    view = np.empty((3, *heights.shape))
    _projection_loop(mode)(station, places, heights, basis, origin, view)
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
        station: Station,
        places: PlaceTable,
        heights: Floats,
        basis: Basis,
        origin: tuple[int, int],
        view: Floats,
    ) -> None:
        run = np.empty((PLACE_TERMS, RUN))
        for start in range(0, heights.shape[1], RUN):
            stop = min(start + RUN, heights.shape[1])
            for i in range(heights.shape[0]):
                expand(places, origin[0] + i, origin[1] + start, origin[1] + stop, run)
                h = heights[i, start:stop]
                t, s, f = (
                    view[T, i, start:stop],
                    view[S, i, start:stop],
                    view[FORWARD, i, start:stop],
                )
                for j in range(stop - start):
                    # A void keeps its direction, which the sweep needs to find its neighbours.
                    void = isnan(h[j])
                    height = 0.0 if void else h[j]
                    east, north, up = apparent_point(mode, station, place_in(run, j), height)
                    forward = east * basis[2] + north * basis[3]
                    forward = _LEAST_FORWARD if abs(forward) < _LEAST_FORWARD else forward
                    inverse = 1 / forward
                    t[j] = (east * basis[0] + north * basis[1]) * inverse
                    s[j] = nan if void else up * inverse
                    f[j] = forward

    return compiled(project_block)
