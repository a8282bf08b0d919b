"""The observer as the formulas take it, and the geometry of a target relative to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats, Numbers
from frischauf_grid._geodesy.ellipsoid import Ellipsoid
from frischauf_grid._kernels.intrinsics import multiply_add
from frischauf_grid._kernels.jit import inlined

_Factors = Sequence[float] | Floats


class CellGeometry(NamedTuple):
    """Where a target lies, in five numbers that depend on no height, in the paper's notation.

    All five are smooth over poles and the date line, so they can be interpolated. An array of
    geometries has them along its first axis.
    """

    normal_east: float  # sin ω sin α
    normal_north: float  # sin ω cos α
    haversine: float  # S = sin²(ω/2)
    n_step: float  # N′ − N
    d: float  # D = N′ sin φ′ − N sin φ


GEOMETRY_TERMS = len(CellGeometry._fields)
HAVERSINE = CellGeometry._fields.index("haversine")


class Station(NamedTuple):
    """An observer on an ellipsoid, under an atmosphere."""

    a: float
    e2: float
    sin_lat: float
    cos_lat: float
    prime_vertical: float  # N, the radius of curvature across the meridian
    meridian: float  # R, that along it
    height: float
    # None compiles refraction out of a loop; a vectorised one would compute it even for 0.
    refraction: float | None
    refraction_uncertainty: float
    # A target within this many metres of the observer's normal is on it: rounding in its
    # coordinates must not give it an azimuth.
    on_normal: float


def make_station(
    ellipsoid: Ellipsoid,
    lat: Numbers,
    height: Numbers,
    refraction: float = 0.0,
    refraction_uncertainty: float = 0.0,
    on_normal: float = 1e-8,
) -> Station:
    """The station at a latitude in degrees and a height above the ellipsoid."""
    sin_lat, cos_lat = _sin_cos_latitude(lat)
    radii = ellipsoid.prime_vertical_radius(sin_lat), ellipsoid.meridian_radius(sin_lat)
    air = refraction, refraction_uncertainty
    # For pairs of points the fields are arrays.
    fields = ellipsoid.a, ellipsoid.e2, sin_lat, cos_lat, *radii, height, *air, on_normal
    return Station._make(fields)


def latitude_factors(ellipsoid: Ellipsoid, lat0: Numbers, lat: Numbers) -> Floats:
    """Shape (7, ...): all that a CellGeometry needs of the target's latitude."""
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


def longitude_factors(lon0: Numbers, lon: Numbers) -> Floats:
    """Shape (2, ...): sin λ and sin²(λ/2)."""
    difference = np.radians(lon - 360 * np.rint((lon - lon0) / 360) - lon0)
    return np.array([np.sin(difference), np.sin(difference / 2) ** 2])


@inlined
def geometry_from(of_lat: _Factors, of_lon: _Factors) -> CellGeometry:
    """A target's geometry from its `latitude_factors` and `longitude_factors`."""
    cos_lat, sin_step, twice_sin_cos, haversine, cos_cos, n_step, d = of_lat
    sin_lon, lon_haversine = of_lon
    north = multiply_add(twice_sin_cos, lon_haversine, sin_step)
    haversine = multiply_add(cos_cos, lon_haversine, haversine)
    return CellGeometry(cos_lat * sin_lon, north, haversine, n_step, d)


def geometry_at(
    ellipsoid: Ellipsoid, lat0: Numbers, lon0: Numbers, lat: Numbers, lon: Numbers
) -> Floats:
    """Shape (5, ...): the geometries of targets, whose latitudes and longitudes have one shape."""
    return np.array(
        geometry_from(latitude_factors(ellipsoid, lat0, lat), longitude_factors(lon0, lon))
    )


def _sin_cos_latitude(lat: Numbers) -> tuple[Numbers, Numbers]:
    """The cosine is exactly zero at a pole."""
    return np.sin(np.radians(lat)), np.sin(np.radians(90 - np.abs(lat)))
