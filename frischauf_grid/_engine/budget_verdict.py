"""An error budget in plain words."""

from math import ceil, floor, log10

import numpy as np

from frischauf_grid._base.modes import MODES
from frischauf_grid._base.quantities import Tolerance, shown_unit
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels import bin_statistics as tally


def verdict(totals: dict[str, Floats], tolerance: Tolerance) -> str:
    """A sentence or three for each mode, worst first, from its tally over all bands."""
    if not any(total[tally.AREA] for total in totals.values()):
        return "No cell in reach has a height, so there is nothing to compare."
    ordered = sorted(totals, key=lambda mode: -totals[mode][tally.CORRECTION])
    return " ".join(_of_mode(mode, totals[mode], tolerance) for mode in ordered)


def _of_mode(mode: str, total: Floats, tolerance: Tolerance) -> str:
    label = MODES[mode].label.replace("the ", "The ", 1)
    angle, length = (shown_unit(units, tolerance.user_units) for units in ("arcsec", "m"))
    own = shown_unit(tolerance.units, tolerance.user_units)
    limit = f"{tolerance.value / own.size:.4g}{own.symbol}"
    if not total[tally.AREA_OVER]:
        return f"{label} stays within {limit} everywhere."
    share = total[tally.AREA_OVER] / total[tally.AREA]
    percent = "over 99" if 0.99 < share < 1 else _rounded(100 * share)
    errors = " and ".join(
        _rounded(total[field] / unit.size) + unit.symbol
        for field, unit in ((tally.CORRECTION, angle), (tally.HEIGHT, length))
    )
    beyond = total[tally.FARTHEST_OVER_UNCERTAINTY]
    if not beyond:
        refraction = "That is less than refraction's uncertainty everywhere."
    elif beyond < 0.95 * total[tally.FARTHEST]:
        refraction = f"Beyond {_distance(beyond)} that is less than refraction's uncertainty."
    else:
        refraction = "That exceeds refraction's uncertainty even at the far end."
    extent = f"by more than {limit} on {percent} % of the area"
    return f"{label} is off by up to {errors}, and {extent}. {refraction}"


def _rounded(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, unique=False, trim="-")


def _distance(metres: float) -> str:
    """Rounded up to two digits, so that "beyond" stays true."""
    step = 10.0 ** (floor(log10(metres)) - 1)
    metres = ceil(metres / step) * step
    return f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
