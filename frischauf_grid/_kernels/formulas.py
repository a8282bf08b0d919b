"""The paper's formulas: where each mode sees a target.

A formula takes a station, a target's geometry and its height, and gives its topocentric position.
In every mode `up` is linear in the height and `level2` quadratic; `elevation.rise_to` needs that.
"""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

from frischauf_grid._kernels.jit import inlined
from frischauf_grid._kernels.station import CellGeometry, Station
from frischauf_grid._kernels.trigonometry import arctangent, sine_cosine


class Topocentric(NamedTuple):
    """Metres from the observer's eye, at a mode's azimuth and horizontal distance."""

    east: float
    north: float
    level2: float  # the square of the horizontal distance, V² − U²
    up: float  # U


Formula = Callable[[Station, CellGeometry, float], Topocentric]


@inlined
def exact(station: Station, cell: CellGeometry, height: float) -> Topocentric:
    """On the ellipsoid. V² − U² is taken as east² + north², which loses no digits."""
    normal_east, normal_north, haversine, n_step, d = cell
    radius = station.prime_vertical + n_step + height
    east = radius * normal_east
    north = radius * normal_north - station.e2 * station.cos_lat * d
    flattening = n_step - station.e2 * station.sin_lat * d
    up = height - station.height - 2 * radius * haversine + flattening
    return Topocentric(east, north, east * east + north * north, up)


@inlined
def series5(station: Station, cell: CellGeometry, height: float) -> Topocentric:
    """The series in e and ω, through the fifth order."""
    return _series(station, cell, height, 1.0, 1.0)


@inlined
def series6(station: Station, cell: CellGeometry, height: float) -> Topocentric:
    """Through the sixth order. The paper prints 1 + sin²φ₀ for 1 − 5 sin²φ₀, and gains no order."""
    x, y, sin_lat = target_normal(station, cell)
    mid_sine2 = (1 + station.sin_lat * sin_lat - station.cos_lat * sqrt(x * x + y * y)) / 2
    in_u = 1 + 1.5 * station.e2 * mid_sine2
    in_v2 = 1 + (station.height + height) / (2 * station.a) - station.e2 * (1 - 5 * mid_sine2) / 2
    return _series(station, cell, height, in_u, in_v2)


@inlined
def _series(
    station: Station, cell: CellGeometry, height: float, in_u: float, in_v2: float
) -> Topocentric:
    haversine = cell.haversine
    b = station.a * station.e2 * _sine_step(station, cell) ** 2 / 2
    radius = station.prime_vertical + cell.n_step + height
    rise, drop = height - station.height, 2 * radius * haversine - b * in_u
    across = 4 * ((station.prime_vertical + station.height) * radius * haversine
                  - station.a * b * in_v2)  # fmt: skip
    east, north, exact_level2, _ = exact(station, cell, height)
    level2 = across + drop * (2 * rise - drop)
    scale = sqrt(abs(level2) / (exact_level2 + 1e-200))
    return Topocentric(east * scale, north * scale, level2, rise - drop)


@inlined
def rho_by_normals(station: Station, cell: CellGeometry, height: float) -> Topocentric:
    """Euler's sphere, keeping latitude and longitude."""
    return _by_normals(station, cell, height, _euler_radius(station, cell))


@inlined
def rho_by_distance(station: Station, cell: CellGeometry, height: float) -> Topocentric:
    """Euler's sphere, keeping the distance."""
    return _by_distance(station, cell, height, _euler_radius(station, cell))


@inlined
def mean_by_normals(station: Station, cell: CellGeometry, height: float) -> Topocentric:
    """ρ = √(NR), keeping latitude and longitude."""
    return _by_normals(station, cell, height, _mean_radius(station))


@inlined
def mean_by_distance(station: Station, cell: CellGeometry, height: float) -> Topocentric:
    """ρ = √(NR), keeping the distance."""
    return _by_distance(station, cell, height, _mean_radius(station))


@inlined
def a_by_normals(station: Station, cell: CellGeometry, height: float) -> Topocentric:
    """ρ = a, keeping latitude and longitude."""
    return _by_normals(station, cell, height, station.a)


@inlined
def a_by_distance(station: Station, cell: CellGeometry, height: float) -> Topocentric:
    """ρ = a, keeping the distance."""
    return _by_distance(station, cell, height, station.a)


FORMULAS: dict[str, dict[str, Formula]] = {
    "exact": {"normals": exact, "distance": exact},
    "rho": {"normals": rho_by_normals, "distance": rho_by_distance},
    "mean": {"normals": mean_by_normals, "distance": mean_by_distance},
    "a": {"normals": a_by_normals, "distance": a_by_distance},
    "series5": {"normals": series5, "distance": series5},
    "series6": {"normals": series6, "distance": series6},
}


@inlined
def _mean_radius(station: Station) -> float:
    return sqrt(station.prime_vertical * station.meridian)


@inlined
def _euler_radius(station: Station, cell: CellGeometry) -> float:
    n, r = station.prime_vertical, station.meridian
    # On the observer's own normal any radius will do; the tiny term picks R.
    east2 = cell.normal_east * cell.normal_east
    north2 = cell.normal_north * cell.normal_north + 1e-200
    return n * r * (east2 + north2) / (n * north2 + r * east2)


@inlined
def _by_normals(station: Station, cell: CellGeometry, height: float, radius: float) -> Topocentric:
    return _sphere(station, height, radius, cell.normal_east, cell.normal_north, cell.haversine)


@inlined
def _by_distance(station: Station, cell: CellGeometry, height: float, radius: float) -> Topocentric:
    sine, cosine = sine_cosine(ground_distance(station, cell) / (2 * radius))
    scale = abs(2 * sine * cosine) / sqrt(cell.normal_east**2 + cell.normal_north**2 + 1e-200)
    east, north = cell.normal_east * scale, cell.normal_north * scale
    return _sphere(station, height, radius, east, north, sine * sine)


@inlined
def _sphere(
    station: Station, height: float, radius: float, east: float, north: float, haversine: float
) -> Topocentric:
    """From sin ω sin α, sin ω cos α and sin²(ω/2) on the sphere."""
    outer = radius + height
    up = height - station.height - 2 * outer * haversine
    level2 = outer * outer * (east * east + north * north)
    return Topocentric(outer * east, outer * north, level2, up)


@inlined
def _sine_step(station: Station, cell: CellGeometry) -> float:
    """sin φ′ − sin φ."""
    return cell.normal_north * station.cos_lat - 2 * cell.haversine * station.sin_lat


@inlined
def target_normal(station: Station, cell: CellGeometry) -> tuple[float, float, float]:
    """cos φ′ cos λ, cos φ′ sin λ and sin φ′."""
    x = (1 - 2 * cell.haversine) * station.cos_lat - cell.normal_north * station.sin_lat
    return x, cell.normal_east, station.sin_lat + _sine_step(station, cell)


@inlined
def arc_between_normals(cell: CellGeometry) -> float:
    """The angle ω between the observer's normal and the target's, in radians."""
    return arctangent(sqrt(cell.normal_east**2 + cell.normal_north**2), 1 - 2 * cell.haversine)


@inlined
def ground_distance(station: Station, cell: CellGeometry) -> float:
    """Metres along the ellipsoid, without iteration.

    Stretching the polar axis makes the ellipsoid a sphere, and the great ellipse through both
    points a great circle. Its arc is shrunk back by the mean square of its polar slope.
    """
    a, e2, d = station.a, station.e2, cell.d
    _, _, level2, up = exact(station, cell, 0.0)
    chord2 = level2 + (up + station.height) ** 2 + e2 * (1 - e2) * d * d
    sine2 = chord2 * (0.25 / (a * a)) + 1e-200  # of half the arc
    cosine2 = abs(1 - sine2) + 1e-100
    sine_times_cosine = sqrt(sine2 * cosine2)
    half_arc = arctangent(sine2, sine_times_cosine)
    both = d + 2 * station.prime_vertical * station.sin_lat
    along, across = d * d * cosine2, both * both * sine2
    mean = (along + across) * half_arc + (along - across) * sine_times_cosine
    slope2 = mean * ((1 - e2) / (8 * a * a)) / (sine2 * cosine2 * half_arc)
    return 2 * a * half_arc * sqrt(1 - e2 * (1.0 if slope2 > 1 else slope2))
