"""One observer from its keys, the same for a config, a flag and a row of a file."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from frischauf_grid._base.coordinates import parse_latitude, parse_longitude
from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._geodesy.datum import datum_of
from frischauf_grid._geodesy.observer import OWN_SETTINGS, Observer

MOST_OBSERVERS = 100_000
_LONGEST_NAME = 1000
OPTIONAL_KEYS = ("height", "altitude", "snap", "hub_height", *OWN_SETTINGS, "xi", "eta")
_PARTNERS = {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff]")


def make_observer(keys: Mapping[str, Any]) -> Observer:
    """From `lat` and `lon`, or `x`, `y` and `crs`, with a name and any of `OPTIONAL_KEYS`."""
    given = {key: value for key, value in keys.items() if value is not None}
    others: dict[str, Any] = {key: given[key] for key in OPTIONAL_KEYS if key in given}
    others["name"] = _clean_name(given.get("name", ""))
    position = [key for key in ("lat", "lon", "x", "y") if key in given]
    if position == ["x", "y"] and "crs" in given:
        return Observer.from_xy(given["x"], given["y"], given["crs"], **others)
    if position == ["x", "y"]:
        raise FrischaufGridError('x and y need their crs. Give one, such as crs: "EPSG:32632".')
    if position != ["lat", "lon"]:
        if len(position) == 1:
            problem = f"{_PARTNERS[position[0]]} is missing"
        else:
            problem = f"the position has {' and '.join(position) or 'no coordinates'}"
        raise FrischaufGridError(f"{problem}. Give lat and lon, or x, y and crs.")
    if "crs" not in given:
        return Observer(given["lat"], given["lon"], **others)
    datum = datum_of(given["crs"])
    if not datum.is_geographic or datum.degrees_per_unit != 1:
        raise FrischaufGridError(
            f"crs {quote(given['crs'])} is not in degrees. Give x and y in it, or leave it out."
        )
    lat, lon = parse_latitude(given["lat"]), parse_longitude(given["lon"])
    return Observer.from_xy(lon, lat, given["crs"], **others)


def check_count(count: int, where: str) -> None:
    """Refuse more observers than the limit."""
    if count > MOST_OBSERVERS:
        raise FrischaufGridError(
            f"{where}: there are more observers than the limit of {MOST_OBSERVERS:,}. "
            "Split them among several runs."
        )


def _clean_name(value: object) -> str | None:
    if isinstance(value, float) and value.is_integer():  # a column of numbers with a gap
        value = int(value)
    text = _CONTROL.sub(" ", _COLOUR_CODE.sub("", str(value)))
    if len(text) > _LONGEST_NAME:
        raise FrischaufGridError(
            f"name {quote(text)} is longer than the limit of {_LONGEST_NAME} characters."
        )
    return " ".join(unicodedata.normalize("NFC", text).split()) or None
