"""The unit and the sign of a DEM's heights."""

import re
from typing import Any

import pyproj
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, quote, suggest, warn
from frischauf_grid._base.quantities import METRES_PER_UNIT
from frischauf_grid._dem.grid.crs import stated_crs

_SURVEY_FOOT = 1200 / 3937
_UNITS = {
    **METRES_PER_UNIT,
    **{
        f"{prefix}{metre}": size
        for prefix, size in (("deci", 0.1), ("centi", 0.01), ("milli", 0.001))
        for metre in ("metre", "metres", "meter", "meters")
    },
    **dict.fromkeys(("us ft", "ftus", "ft us", "foot us", "us foot", "us feet"), _SURVEY_FOOT),
    **dict.fromkeys(("us survey foot", "us survey feet", "survey foot"), _SURVEY_FOOT),
    **dict.fromkeys(("international foot", "international feet"), 0.3048),
    **dict.fromkeys(("fathom", "fathoms"), 1.8288),
    **dict.fromkeys(("gpm", "masl", "mamsl", "müm"), 1.0),
}
_SHOWN_UNITS = ("m", "km", "dm", "cm", "mm", "ft", "us-ft", "fathom")
_NO_UNIT = ("", "none", "unknown", "unspecified", "1", "user z unit", "z", "elevation", "height")
_DATUM_AFTER_UNIT = re.compile(r" (above|relative|from|over|a ?m? ?s ?l|msl|ü|s ?l ?m|n ?h?n).*")


def parse_unit(value: object) -> float:
    """Metres in one unit of height, however it is spelt: "ft", "Meters", "m a.s.l."."""
    metres = _UNITS.get(_DATUM_AFTER_UNIT.sub("", _folded(value)))
    if metres is None:
        raise FrischaufGridError(
            f"the height unit {quote(value)} is not a known length. Give units. "
            f"{suggest(value, _SHOWN_UNITS)}"
        )
    return metres


def may_be_length(tag: object) -> bool:
    """Whether a unit tag is a length, or says nothing."""
    return _folded(tag) in _NO_UNIT or _DATUM_AFTER_UNIT.sub("", _folded(tag)) in _UNITS


def vertical_axis(crs: pyproj.CRS | None) -> Any:
    """The axis of heights or depths in a compound or 3-D CRS, or None."""
    axes = [] if crs is None else crs.axis_info
    return next((axis for axis in axes if axis.direction in ("up", "down")), None)


def height_unit(array: xr.DataArray) -> tuple[float, str | None]:
    """Metres upward in one unit of the array, and that unit's name; None if metres are assumed."""
    crs = stated_crs(array)
    axes, vertical = [] if crs is None else crs.axis_info, vertical_axis(crs)
    direction = _folded(array.attrs.get("positive") or getattr(vertical, "direction", "up"))
    sign = -1.0 if direction == "down" else 1.0
    if direction == "down" and "positive" not in array.attrs:
        warn(
            "The DEM's vertical CRS is one of depths, so its values are negated. If they are "
            'heights already, give a crs with heights, such as "EPSG:32618+5703".'
        )
    tag = array.attrs.get("units", array.attrs.get("unit"))
    if _folded(tag) not in _NO_UNIT:
        return sign * parse_unit(tag), str(tag)
    if vertical is not None:
        return sign * vertical.unit_conversion_factor, vertical.unit_name
    if crs is not None and crs.is_projected and abs(axes[0].unit_conversion_factor - 1) > 1e-3:
        raise FrischaufGridError(
            f"the DEM's CRS is in {axes[0].unit_name}, and its heights have no unit, so they may "
            'be in that or in metres. Give units: "us-ft", "ft" or "m" (on an array: '
            'dem.attrs["units"]).'
        )
    return sign, None


def _folded(value: object) -> str:
    return " ".join(re.sub(r"[-_.,()\[\]]", " ", str(value)).casefold().split())
