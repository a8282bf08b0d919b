"""Cells as a mode shows them to the observer, projected for a skyline."""

from collections.abc import Callable
from functools import lru_cache, partial
from math import isnan, nan, sin, sqrt

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from frischauf_grid._geodesy.compiling import compiled, inlined, specialised
from frischauf_grid._geodesy.elementary import polynomial, sine_cosine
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
Projector = Callable[[PlaceTable, Floats, float, int, int], Floats]


def projector(mode: Formula, station: Station, basis: Basis) -> Projector:
    """From (table, heights, lift, top, left) to a projected block (3, lines, cells).

    The heights begin at line `top` and cell `left` of the table, and are raised by `lift`.
    """
    return partial(_projection_loop(mode), station, _near_refraction(station.refraction), basis)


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
def _projection_loop(mode: Formula) -> Callable[..., Floats]:
    def project_block(
        station: Station, near: tuple[float, ...] | None, basis: Basis,
        table: PlaceTable, heights: Floats, lift: float, top: int, left: int,
    ) -> Floats:  # fmt: skip
        view = np.empty((3, *heights.shape))
        first, cells = np.uint64(left), np.uint64(view.shape[2])
        haversine = np.empty(view.shape[2])
        for i in range(view.shape[1]):
            line, h = line_of(table, top + i), heights[i]
            t, s, f = view[T, i], view[S, i], view[FORWARD, i]
            for j in range(cells):
                # A void keeps its direction, which the sweep needs to find its neighbours.
                void = isnan(h[j])
                place = place_of(table, line, first + j)
                east, north, _, up = mode(station, place, 0.0 if void else h[j] + lift)
                forward = east * basis[2] + north * basis[3]
                f[j] = forward = LEAST_FORWARD if abs(forward) < LEAST_FORWARD else forward
                inverse = 1 / forward
                t[j] = (east * basis[0] + north * basis[1]) * inverse
                s[j] = nan if void else up * inverse
                if near is not None:
                    haversine[j] = abs(place[2])
            if near is None:
                continue
            # A loop of its own: one long one would wait on its own roots and quotients.
            far = 0
            for j in range(cells):
                secant2 = 1 + t[j] * t[j]
                lift_s = sqrt(secant2 * haversine[j]) * polynomial(near[1:], haversine[j])
                run = secant2 - s[j] * lift_s
                plain = (haversine[j] <= near[0]) & (f[j] > 0) & (not run < 1e-6 * secant2)
                s[j] = secant2 * (s[j] + lift_s) / run if plain else s[j]
                haversine[j] = 0.0 if plain else 1.0
                far += not plain
            for j in range(cells if far else np.uint64(0)):
                if haversine[j]:
                    angle = refraction_angle(station.refraction, place_of(table, line, first + j))
                    s[j] = _refracted(t[j], s[j], f[j], angle)
        return view

    return compiled(project_block)


@lru_cache(maxsize=16)
def _near_refraction(k: float | None) -> tuple[float, ...] | None:
    """A limit of S = sin²(ω/2), and up to it the polynomial in S for tan(kω/2)/√S."""
    if k is None:
        return None
    limit = sin(0.1 / max(abs(k), 1)) ** 2  # 11° of arc, within which the fit has rounding's error
    fit = Chebyshev.interpolate(lambda s: np.tan(k * np.arcsin(s**0.5)) / s**0.5, 9, [0, limit])
    coefficients = fit.convert(kind=Polynomial).coef
    return limit, *map(float, np.pad(coefficients, (0, 10 - coefficients.size))[::-1])


@inlined
def _refracted(t: float, s: float, forward: float, angle: float) -> float:
    """Refraction changes only `up`, and takes no sight past the vertical."""
    sine, cosine = sine_cosine(angle)
    secant = sqrt(1 + t * t) * (-1.0 if forward < 0 else 1.0)
    slope_run, slope_rise = secant * cosine - s * sine, s * cosine + secant * sine
    upright = slope_run * forward > 1e-12 * abs(slope_rise * forward)
    return slope_rise * secant / slope_run if upright else slope_rise
