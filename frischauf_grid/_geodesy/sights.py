"""From a mode's sight to the two legs of its angle, and from an angle back to a height."""

from math import nan, sqrt

from frischauf_grid._geodesy.compiling import inlined
from frischauf_grid._geodesy.modes import Formula, arc_between_normals
from frischauf_grid._geodesy.station import Place, Station


@inlined
def level_and_up(
    formula: Formula, station: Station, place: Place, height: float
) -> tuple[float, float]:
    """Horizontal distance and rise, without refraction. Both are 0 at the observer's own eye."""
    _, _, level2, up = formula(station, place, height)
    on_normal = level2 < station.on_normal**2
    at_eye = on_normal & (abs(up) < station.on_normal)
    return sqrt(0.0 if on_normal else level2), 0.0 if at_eye else up


@inlined
def refraction_angle(k: float | None, place: Place) -> float:
    """kω/2, in radians."""
    if k is None:
        return 0.0
    return k * arc_between_normals(place) / 2


@inlined
def height_at(formula: Formula, station: Station, place: Place, run: float, rise: float) -> float:
    """The height at which a mode sees the place in the direction (run, rise), or NaN if at none.

    Three sights fix up(h) and level²(h), and run·up = rise·level is then a quadratic equation.
    """
    span = station.a
    _, _, l0, u0 = formula(station, place, 0.0)
    _, _, l_above, u_above = formula(station, place, span)
    _, _, l_below, u_below = formula(station, place, -span)
    u1, l1 = (u_above - u_below) * (0.5 / span), (l_above - l_below) * (0.25 / span)
    l2 = (l_above + l_below - 2 * l0) * (0.5 / span**2)

    run2, rise2 = run * run, rise * rise
    quadratic = run2 * u1 * u1 - rise2 * l2
    linear = rise2 * l1 - run2 * u0 * u1
    constant = run2 * u0 * u0 - rise2 * l0
    square = run2 * (u1 * u1 * l0 - 2 * u0 * u1 * l1 + u0 * u0 * l2) + rise2 * (l1 * l1 - l0 * l2)
    root = rise * sqrt(abs(square))
    same_sign = linear * root >= 0
    height = (linear + root if same_sign else constant) / (
        quadratic if same_sign else linear - root
    )
    # Squaring also admits the mirrored ray, and points beyond the Earth's axis.
    on_ray = (run > 0) & (square > 0) & ((u0 + u1 * height) * rise >= -1e-6 * abs(rise))
    return height if on_ray & (height > -span) & (l0 >= station.on_normal**2) else nan
