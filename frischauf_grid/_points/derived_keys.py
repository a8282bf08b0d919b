"""An observer's keys from columns that hold only parts of them, as other programs write them."""

from typing import Any

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.quantities import parse_angle, parse_length
from frischauf_grid._geodesy.observer import EYE_HEIGHT

_SHORTEST_REACH = 1.0  # m


def derive_keys(cells: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """The keys of a row, with the defaults where it has none."""
    keys = {key: value for key, value in cells.items() if value is not None}
    _sector(keys)
    _reach(keys)
    rotor = keys.pop("rotor_diameter", None)
    if "hub_height" in keys and "height" not in keys and rotor is not None:
        radius = parse_length(rotor, "rotor_diameter") / 2
        keys["height"] = parse_length(keys["hub_height"], "hub_height") + radius
    keys = {key: value for key, value in defaults.items() if value is not None} | keys
    if (ground := keys.pop("ground_altitude", None)) is not None and "altitude" not in keys:
        height = parse_length(keys.pop("height", EYE_HEIGHT), "height")
        keys["altitude"] = parse_length(ground, "ground_altitude") + height
    return keys


def _sector(keys: dict[str, Any]) -> None:
    if "azimuth_from" not in keys and "azimuth_to" not in keys:
        return
    first = parse_angle(keys.pop("azimuth_from", 0), "azimuth_from")
    last = parse_angle(keys.pop("azimuth_to", 360), "azimuth_to")
    if (first, last) != (0, 0):  # a Shapefile has zeros in fields that nobody filled in
        keys.setdefault("azimuth_range", (first, last))


def _reach(keys: dict[str, Any]) -> None:
    """ArcGIS marks a distance that is measured on the map by a minus sign."""
    if (given := keys.pop("max_distance", None)) is None:
        return
    metres = abs(parse_length(given, "max_distance"))
    if 0 < metres < _SHORTEST_REACH:
        raise FrischaufGridError(
            f"max_distance {quote(given)} is under a metre, as if it were in degrees. Give metres, "
            "or leave the column out with columns: {max_distance: null}."
        )
    if metres:
        keys["max_distance"] = metres
