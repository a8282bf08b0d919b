"""What can be measured for one target, in the units of the result variables.

Every measure takes (formula, station, geometry, value, parameter), so one loop serves them all.
The value is the target's height unless stated. A void gives NaN.
"""

from collections.abc import Callable
from math import inf, isnan, nan, pi, sqrt

from frischauf_grid._kernels import formulas
from frischauf_grid._kernels.elevation import level_and_up, refraction_angle, rise_to
from frischauf_grid._kernels.formulas import Formula
from frischauf_grid._kernels.jit import inlined
from frischauf_grid._kernels.station import CellGeometry, Station
from frischauf_grid._kernels.trigonometry import arctangent, tangent_legs

Measure = Callable[[Formula, Station, CellGeometry, float, float], float]
DEGREES = 180 / pi
ARCSECONDS = 3600 * DEGREES


@inlined
def elevation_angle(
    mode: Formula, station: Station, cell: CellGeometry, h: float, _: float
) -> float:
    """Degrees above the horizontal, refraction included."""
    level, up = level_and_up(mode, station, cell, h)
    return (arctangent(up, level) + refraction_angle(station.refraction, cell)) * DEGREES


@inlined
def azimuth(mode: Formula, station: Station, cell: CellGeometry, h: float, _: float) -> float:
    """Degrees from north, at least 0 and under 360."""
    east, north, level2, up = mode(station, cell, h)
    angle = arctangent(east, north) * DEGREES
    angle = angle + 360 if angle < 0 else angle
    undefined = (abs(level2) < station.on_normal**2) | isnan(up)
    return nan if undefined else (0.0 if angle >= 360 else angle)


@inlined
def back_azimuth(mode: Formula, station: Station, cell: CellGeometry, h: float, _: float) -> float:
    """Degrees from the target's own north to the observer, from −180 to 180."""
    east, north, level2, up = mode(station, cell, h)
    normal_up = 1 - 2 * cell.haversine
    # The Earth's axis crossed with the target's normal points east there.
    eastward = east * (station.cos_lat * normal_up - station.sin_lat * cell.normal_north)
    eastward += cell.normal_east * (north * station.sin_lat - up * station.cos_lat)
    along_normal = east * cell.normal_east + north * cell.normal_north + up * normal_up
    sin_lat = station.cos_lat * cell.normal_north + station.sin_lat * normal_up
    northward = north * station.cos_lat + up * station.sin_lat - along_normal * sin_lat
    angle = arctangent(-eastward, -northward) * DEGREES
    return nan if abs(level2) < station.on_normal**2 else angle


@inlined
def subtended_angle(
    mode: Formula, station: Station, cell: CellGeometry, h: float, length: float
) -> float:
    """The degrees that some metres straight down from the observer fill, seen from the target."""
    level, up = level_and_up(mode, station, cell, h)
    return arctangent(level * length, level * level + up * (up + length) + 1e-200) * DEGREES


@inlined
def slant_range(mode: Formula, station: Station, cell: CellGeometry, h: float, _: float) -> float:
    """The straight distance V, in metres."""
    _east, _north, level2, up = mode(station, cell, h)
    return sqrt(abs(level2 + up * up))


@inlined
def height_from_angle(
    mode: Formula, station: Station, cell: CellGeometry, angle: float, _: float
) -> float:
    """The height in metres at which the target has the value as its apparent angle in degrees."""
    true_angle = angle / DEGREES - refraction_angle(station.refraction, cell)
    rise, run = tangent_legs(true_angle)
    return rise_to(mode, station, cell, 0.0, run, rise) if abs(true_angle) < pi / 2 else nan


@inlined
def correction(mode: Formula, station: Station, cell: CellGeometry, h: float, _: float) -> float:
    """Exact angle minus the mode's, in arcseconds. Refraction is the same in both."""
    level, up = level_and_up(formulas.exact, station, cell, h)
    run, rise = level_and_up(mode, station, cell, h)
    return arctangent(up * run - rise * level, level * run + up * rise) * ARCSECONDS


@inlined
def height_error(mode: Formula, station: Station, cell: CellGeometry, h: float, _: float) -> float:
    """The height that the mode infers from the exact angle, minus the true one, in metres."""
    level, up = level_and_up(formulas.exact, station, cell, h)
    error = rise_to(mode, station, cell, h, level, up)
    # Straight up or down, the true height gives the angle as well as any other.
    return 0.0 if (level == 0) & (abs(up) > 0) else error


@inlined
def refraction_uncertainty(
    _m: Formula, station: Station, cell: CellGeometry, h: float, _: float
) -> float:
    """The arcseconds by which an error of k changes the angle: Δk·ω/2."""
    half_arc = formulas.arc_between_normals(cell) * (ARCSECONDS / 2)
    return nan if isnan(h) else station.refraction_uncertainty * half_arc


@inlined
def hidden_height(
    mode: Formula, station: Station, cell: CellGeometry, h: float, clearance: float
) -> float:
    """Metres that a target must rise to make up a clearance in degrees; inf if none are enough."""
    level, up = level_and_up(mode, station, cell, h)
    sine, cosine = tangent_legs(clearance * (1 / DEGREES))
    sine, cosine = (-sine, -cosine) if clearance < -90 else (sine, cosine)
    rise = rise_to(mode, station, cell, h, level * cosine + up * sine, up * cosine - level * sine)
    rise = inf if isnan(rise) else abs(rise)
    return 0.0 if clearance >= 0 else (rise if clearance < 0 else nan)


@inlined
def distance(_m: Formula, station: Station, cell: CellGeometry, h: float, _: float) -> float:
    """Metres along the ellipsoid."""
    return nan if isnan(h) else formulas.ground_distance(station, cell)


@inlined
def latitude(_m: Formula, station: Station, cell: CellGeometry, _h: float, _: float) -> float:
    """The target's latitude in degrees."""
    x, y, z = formulas.target_normal(station, cell)
    return arctangent(z, sqrt(x * x + y * y)) * DEGREES


@inlined
def longitude_step(_m: Formula, station: Station, cell: CellGeometry, _h: float, _: float) -> float:
    """Degrees east of the observer; 0 at a pole."""
    x, y, _z = formulas.target_normal(station, cell)
    return arctangent(y, x + 1e-200) * DEGREES
