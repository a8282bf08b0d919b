"""The observer as the formulas take it, and a target's place relative to it.

A place is five numbers that do not depend on any height, in the paper's notation:

    sin ω sin α,   sin ω cos α,   S = sin²(ω/2),   N′ − N,   D = N′ sin φ′ − N sin φ

All five are smooth over poles and the date line, so they can be interpolated.
"""

from typing import Any, NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.ellipsoid import Ellipsoid
from frischauf_grid._kernels.intrinsics import multiply_add
from frischauf_grid._kernels.jit import inlined

GEOMETRY_TERMS = 5
CellGeometry = tuple[float, float, float, float, float]


class Station(NamedTuple):
    """An observer on an ellipsoid, under an atmosphere."""

    a: float
    e2: float
    sin_lat: float
    cos_lat: float
    prime_vertical: float  # N
    meridian: float  # R
    height: float
    # None compiles refraction out of a loop; a vectorised one would compute it even for 0.
    refraction: float | None
    refraction_uncertainty: float
    # A target within this many metres of the observer's normal is on it: rounding in its
    # coordinates must not give it an azimuth.
    on_normal: float


def make_station(
    ellipsoid: Ellipsoid,
    lat: Any,
    height: Any,
    refraction: float = 0.0,
    refraction_uncertainty: float = 0.0,
    on_normal: float = 1e-8,
) -> Station:
    """The station at a latitude in degrees and a height above the ellipsoid."""
    sin_lat, cos_lat = _sin_cos_latitude(lat)
    radii = ellipsoid.prime_vertical_radius(sin_lat), ellipsoid.meridian_radius(sin_lat)
    air = refraction, refraction_uncertainty
    return Station(ellipsoid.a, ellipsoid.e2, sin_lat, cos_lat, *radii, height, *air, on_normal)


def latitude_factors(ellipsoid: Ellipsoid, lat0: Any, lat: Any) -> Floats:
    """Shape (7, ...): all that a place needs of the target's latitude."""
    (sin0, cos0), (sin1, cos1) = _sin_cos_latitude(lat0), _sin_cos_latitude(lat)
    n0, n1 = ellipsoid.prime_vertical_radius(sin0), ellipsoid.prime_vertical_radius(sin1)
    difference = np.radians(lat - lat0)
    half_sine = np.sin(difference / 2)
    # Differences are written as products, which keeps their digits at one metre's distance.
    sine_step = 2 * _sin_cos_latitude((lat + lat0) / 2)[1] * half_sine
    n_step = ellipsoid.e2 * (n0 * n1 / ellipsoid.a) ** 2 / (n0 + n1) * sine_step * (sin0 + sin1)
    d = n1 * sine_step + n_step * sin0
    return np.array(
        [cos1, np.sin(difference), 2 * sin0 * cos1, half_sine**2, cos0 * cos1, n_step, d]
    )


def longitude_factors(lon0: Any, lon: Any) -> Floats:
    """Shape (2, ...): sin λ and sin²(λ/2)."""
    difference = np.radians(lon - 360 * np.rint((lon - lon0) / 360) - lon0)
    return np.array([np.sin(difference), np.sin(difference / 2) ** 2])


@inlined
def geometry_from(of_lat: Any, of_lon: Any) -> CellGeometry:
    """A place from its two sets of factors."""
    cos_lat, sin_step, twice_sin_cos, haversine, cos_cos, n_step, d = of_lat
    north = multiply_add(twice_sin_cos, of_lon[1], sin_step)
    return cos_lat * of_lon[0], north, multiply_add(cos_cos, of_lon[1], haversine), n_step, d


def geometry_at(ellipsoid: Ellipsoid, lat0: Any, lon0: Any, lat: Any, lon: Any) -> Floats:
    """Shape (5, ...): the places of targets, whose latitudes and longitudes have one shape."""
    return np.array(
        geometry_from(latitude_factors(ellipsoid, lat0, lat), longitude_factors(lon0, lon))
    )


def _sin_cos_latitude(lat: Any) -> tuple[Any, Any]:
    """The cosine is exactly zero at a pole."""
    return np.sin(np.radians(lat)), np.sin(np.radians(90 - np.abs(lat)))
