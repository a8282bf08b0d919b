"""From a topocentric position to the legs of its angle, and from an angle back to a height."""

from math import nan, sqrt

from frischauf_grid._kernels.formulas import Formula, arc_between_normals
from frischauf_grid._kernels.jit import inlined
from frischauf_grid._kernels.station import CellGeometry, Station


@inlined
def level_and_up(
    formula: Formula, station: Station, cell: CellGeometry, height: float
) -> tuple[float, float]:
    """Horizontal distance and rise, without refraction. Both are 0 at the observer's own eye."""
    _, _, level2, up = formula(station, cell, height)
    on_normal = level2 < station.on_normal**2
    at_eye = on_normal & (abs(up) < station.on_normal)
    return sqrt(0.0 if on_normal else level2), 0.0 if at_eye else up


@inlined
def refraction_angle(k: float | None, cell: CellGeometry) -> float:
    """The radians by which refraction raises a target: kω/2."""
    if k is None:
        return 0.0
    return k * arc_between_normals(cell) / 2


@inlined
def rise_to(
    formula: Formula, station: Station, cell: CellGeometry, height: float, run: float, rise: float
) -> float:
    """Metres up from a height to where a mode sees the target in the direction (run, rise), or NaN.

    Three positions fix up(h) and level²(h), and run·up = rise·level is then a quadratic equation.
    """
    span = station.a
    _, _, l0, u0 = formula(station, cell, height)
    _, _, l_above, u_above = formula(station, cell, height + span)
    _, _, l_below, u_below = formula(station, cell, height - span)
    u1, l1 = (u_above - u_below) * (0.5 / span), (l_above - l_below) * (0.25 / span)
    l2 = (l_above + l_below - (l0 + l0)) * (0.5 / span**2)

    # (a·step + b)² = rise²·(l0 + 2·l1·step + l2·step²)
    a, b, rise2 = run * u1, run * u0, rise * rise
    quadratic, linear, constant = a * a - rise2 * l2, rise2 * l1 - a * b, b * b - rise2 * l0
    square = a * (a * l0 - (b + b) * l1) + b * b * l2 + rise2 * (l1 * l1 - l0 * l2)
    root = rise * sqrt(abs(square))
    same_sign = linear * root >= 0
    step = (linear + root if same_sign else constant) / (quadratic if same_sign else linear - root)
    # Squaring also admits the mirrored ray, and points beyond the Earth's axis.
    on_ray = (run > 0) & (square > 0) & ((u0 + u1 * step) * rise >= -1e-6 * abs(rise))
    return step if on_ray & (height + step > -span) & (l0 >= station.on_normal**2) else nan
