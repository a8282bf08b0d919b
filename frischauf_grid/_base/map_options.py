"""Every option of a figure, declared once for `fg.plot`, the config and the command line."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from frischauf_grid._base.classes import parse_classes
from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.figures import FIGURE_NAMES
from frischauf_grid._base.paper import parse_paper, parse_scale_ratio
from frischauf_grid._base.quantities import METRES_PER_UNIT, parse_angle, parse_length, parse_number
from frischauf_grid._base.settings import Setting, parse_switch, split_list
from frischauf_grid._base.sun_settings import parse_day, parse_timezone
from frischauf_grid._base.variables import FAMILIES, VARIABLES

FORMATS = ("png", "pdf", "svg", "html")
SCALES = ("auto", "linear", "log")
TICKS = ("auto", "degrees", "grid")

_SIZES_MM = (80, 1200)
_DPIS = (50, 1200)
_MOST_RINGS = 50
_MOST_STRIPS = 24
_MOST_DAYS = 12
_LONGEST_TITLE = 500


def _items(value: object, what: str) -> list[Any]:
    """The items of a list, or a lone value as its only one."""
    return split_list(value, what) if isinstance(value, Iterable) else [value]


def _title(value: object, what: str) -> str:
    text = quote(value) if isinstance(value, int | float) else value  # a year, say
    if not isinstance(text, str) or len(text) > _LONGEST_TITLE:
        raise FrischaufGridError(
            f"{what} {quote(value)} must be text of at most {_LONGEST_TITLE} characters."
        )
    return text


def _variable(value: object, what: str) -> str:
    """One of ours in any letter case, or the name of the user's own."""
    if not isinstance(value, str) or not 0 < len(value.strip()) <= _LONGEST_TITLE:
        raise FrischaufGridError(f'{what} {quote(value)} must be a name. Try "visible".')
    folded = value.strip().casefold()
    return folded if folded in VARIABLES or folded in FAMILIES else value


def _size(value: object, what: str) -> tuple[float, ...]:
    items = _items(re.sub(r"[xX×]", ",", value) if isinstance(value, str) else value, what)
    sides = tuple(_millimetres(item, what) for item in items)
    if len(sides) not in (1, 2) or not all(_SIZES_MM[0] / 2 <= s <= _SIZES_MM[1] for s in sides):
        sides = (0,)
    if sides[0] < _SIZES_MM[0]:
        raise FrischaufGridError(
            f"{what} {quote(value)} must be a width of {_SIZES_MM[0]} to {_SIZES_MM[1]} mm, or "
            f"that and a height from {_SIZES_MM[0] // 2} mm. Try 180 or [180, 120]."
        )
    return sides


def _millimetres(value: object, what: str) -> float:
    has_unit = isinstance(value, str) and value.strip().casefold().endswith(tuple(METRES_PER_UNIT))
    return round(parse_length(value, what) * 1000, 6) if has_unit else parse_number(value, what)


def _dpi(value: object, what: str) -> float:
    dpi = parse_number(value, what)
    if not _DPIS[0] <= dpi <= _DPIS[1]:
        raise FrischaufGridError(
            f"{what} {quote(value)} is out of range. Give a value from {_DPIS[0]} to {_DPIS[1]}."
        )
    return dpi


def _distance(value: object, what: str) -> float:
    metres = parse_length(value, what)
    if not 0.01 <= metres <= 1e9:
        raise FrischaufGridError(
            f'{what} {quote(value)} must be from 1 cm to a million km. Try "20 km".'
        )
    return metres


def _extent(value: object, what: str) -> float | tuple[float, ...]:
    items = _items(value, what)
    if len(items) == 1:
        return _distance(items[0], what)
    if len(items) == 4:
        west, south, east, north = (parse_angle(item, what) for item in items)
        if -90 <= south < north <= 90 and west != east and max(abs(west), abs(east)) <= 540:
            return west, south, east, north
    raise FrischaufGridError(
        f"{what} {quote(value)} must be a distance round the observer, or west, south, east and "
        'north in degrees. Try "20 km" or [9, 46.5, 10, 47.5].'
    )


def _projection(value: object, what: str) -> Any:
    """A name or code, which is looked up when cartopy is loaded, or a CRS object."""
    if isinstance(value, str | int) and not isinstance(value, bool):
        return value.strip() if isinstance(value, str) else quote(value)
    if hasattr(value, "to_wkt"):
        return value
    raise FrischaufGridError(
        f'{what} {quote(value)} must be a name or a code. Try "Robinson" or "EPSG:2056".'
    )


def _colours(value: object, what: str) -> Any:
    """A colour map or its name, or a list of colours; they are looked up when drawing."""
    if callable(value):
        return value
    items = _items(value, what)
    if len(items) == 1 and isinstance(items[0], str):
        items = split_list(items[0], what)
        if len(items) == 1:
            return items[0]
    if not 2 <= len(items) <= 256:
        raise FrischaufGridError(
            f'{what} {quote(value)} must be a colour map, such as "batlow", or 2 to 256 colours.'
        )
    return tuple(items)


def _limits(value: object, what: str) -> str | tuple[float, float]:
    if isinstance(value, str) and value.strip().casefold() == "shared":
        return "shared"
    items = _items(value, what)
    if len(items) == 2:
        low, high = (parse_number(item, what) for item in items)
        if -1e30 < low < high < 1e30:
            return low, high
    raise FrischaufGridError(
        f'{what} {quote(value)} must be a low and a higher value, or "shared". Try [-10, 10].'
    )


def _opacity(value: object, what: str) -> float:
    opacity = parse_number(value, what)
    if not 0.05 <= opacity <= 1:
        raise FrischaufGridError(f"{what} {quote(value)} must be from 0.05 to 1. Try 0.6.")
    return opacity


def _base_map(value: object, what: str) -> object:
    """A path as text, or an array of heights as it is."""
    if (isinstance(value, str) and value.strip()) or hasattr(value, "__fspath__"):
        return str(value)
    if hasattr(value, "dims") and hasattr(value, "dtype"):
        return value
    raise FrischaufGridError(
        f"{what} {quote(value)} must be the path of a georeferenced picture or of a DEM."
    )


def _rings(value: object, what: str) -> str | tuple[float, ...]:
    word = str(value).strip().casefold() if isinstance(value, str | bool) else None
    if word in ("auto", "true", "yes", "on"):
        return "auto"
    items = [] if word in ("none", "false", "no", "off") else _items(value, what)
    if len(items) > _MOST_RINGS:
        raise FrischaufGridError(f"{what} has {len(items)} distances. Give {_MOST_RINGS} at most.")
    return tuple(sorted({_distance(item, what) for item in items}))


def _sun(value: object, what: str) -> bool | tuple[date, ...]:
    """Whether to draw the paths of the seasons, or the days whose paths to draw."""
    with suppress(FrischaufGridError):
        return parse_switch(value, what)
    days = _items(value, what)
    if not 0 < len(days) <= _MOST_DAYS:
        raise FrischaufGridError(f"{what} must be true, false, or 1 to {_MOST_DAYS} dates.")
    return tuple(dict.fromkeys(parse_day(day, what) for day in days))


def _layers(value: Any, what: str) -> tuple[Any, ...]:
    """Paths as text, and objects with a `__geo_interface__` as they are."""
    layers = []
    for item in value if isinstance(value, list | tuple) else [value]:
        if isinstance(item, str) or hasattr(item, "__fspath__"):
            layers.append(str(item))
        elif hasattr(item, "__geo_interface__"):
            layers.append(item)
        else:
            raise FrischaufGridError(
                f"{what} {quote(item)} must be the path of a vector file, such as a GeoPackage."
            )
    return tuple(layers)


def _peaks(value: Any, what: str) -> str | tuple[Any, ...]:
    """A path, which is later replaced by the observers in that file, or observers."""
    if isinstance(value, str) or hasattr(value, "__fspath__"):
        return str(value)
    items = _items(value, what)
    if not all(hasattr(item, "lat") and hasattr(item, "altitude") for item in items):
        raise FrischaufGridError(
            f"{what} {quote(value)} must be a file of named points, or in Python a list of "
            "Observers."
        )
    return tuple(items)


def _exaggeration(value: object, what: str) -> float:
    times = parse_number(value, what)
    if not 0.1 <= times <= 100:
        raise FrischaufGridError(f"{what} {quote(value)} is out of range. Give 0.1 to 100.")
    return times


def _strips(value: object, what: str) -> int | tuple[float, ...]:
    """A lone number counts the strips; a list, even of one, holds azimuths."""
    items = _items(value, what)
    if isinstance(value, Iterable) and (not isinstance(value, str) or "," in value):
        azimuths = tuple(dict.fromkeys(parse_angle(item, what) % 360 for item in items))
        if 0 < len(azimuths) <= _MOST_STRIPS:
            return azimuths
    elif (count := parse_number(value, what)) in range(1, _MOST_STRIPS + 1):
        return int(count)
    raise FrischaufGridError(
        f"{what} {quote(value)} must be a number from 1 to {_MOST_STRIPS}, or a list of as many "
        "azimuths. Try 4 or [45, 135, 225, 315]."
    )


_ALL = (
    Setting("figure", None, lambda value, what: choose(value, FIGURE_NAMES, what), "word",
            "The kind of figure. By default the one that suits the result.", FIGURE_NAMES),
    Setting("variable", None, _variable, "text",
            "The variable to map. Without its mode, as in correction, all modes side by side."),
    Setting("format", "png", lambda value, what: choose(value, FORMATS, what), "word",
            "The picture's file format.", FORMATS),
    Setting("title", None, _title, "text",
            "The heading. {observer} stands for the observer's name; empty text for none."),
    Setting("size", None, _size, "text", "Width, or width and height, in mm."),
    Setting("paper", None, parse_paper, "text",
            "A sheet with a title block, on A0 to A4, Letter, Legal or Tabloid; add portrait to "
            "turn it."),
    Setting("scale_ratio", None, parse_scale_ratio, "quantity",
            "A true scale, such as 1:250,000. On paper, by default a round one that shows all."),
    Setting("dpi", 200, _dpi, "quantity", "Pixels an inch, also of the relief in a PDF or SVG."),
    Setting("extent", None, _extent, "text",
            "A distance round the observer, or west, south, east, north in degrees."),
    Setting("projection", None, _projection, "text",
            "A cartopy projection's name or an EPSG code. By default centred on the observer."),
    Setting("colours", None, _colours, "text",
            "A colour map of cmcrameri or matplotlib, or a list of colours."),
    Setting("limits", None, _limits, "text",
            "The low and high end of the colour scale, or shared for one scale in a whole run."),
    Setting("scale", "auto", lambda value, what: choose(value, SCALES, what), "word",
            "How values become colours.", SCALES),
    Setting("classes", None, parse_classes, "text",
            "Ranges of values that get one colour each, such as 1-3, 4-6, 7+."),
    Setting("base_map", None, _base_map, "text",
            "A georeferenced picture to draw on, or a DEM whose relief fills the frame."),
    Setting("opacity", None, _opacity, "quantity",
            "Of the colours, up to 1. By default 0.6 over a picture, and otherwise 1."),
    Setting("ticks", "auto", lambda value, what: choose(value, TICKS, what), "word",
            "Label the frame in degrees, or in the coordinates of a projected grid.", TICKS),
    Setting("north_arrow", None, parse_switch, "switch",
            "Draw an arrow to true north. By default on paper only."),
    Setting("rings", "auto", _rings, "text", "The distances of the rings, or auto, or none."),
    Setting("relief", True, parse_switch, "switch", "Shade the terrain."),
    Setting("coasts", None, parse_switch, "switch",
            "Draw coasts, lakes and borders. By default where the scale is small enough for them."),
    Setting("layers", None, _layers, "text", "Vector files to draw on top."),
    Setting("peaks", None, _peaks, "text", "A file of named points to label."),
    Setting("objects", None, _peaks, "text",
            "A file of masts and turbines, to draw in a panorama at their true size."),
    Setting("wireline", False, parse_switch, "switch", "Draw a panorama in lines alone."),
    Setting("exaggeration", 1, _exaggeration, "quantity",
            "How many times a panorama's heights are stretched."),
    Setting("strips", None, _strips, "text",
            "The number of a panorama's strips, or the azimuths at which to cut it."),
    Setting("sun", False, _sun, "text",
            "Draw the sun's paths: true for the solstices and an equinox, or these dates."),
    Setting("timezone", None, parse_timezone, "text",
            "The clock of the hours on the sun's paths. By default solar time."),
)  # fmt: skip
MAP_SETTINGS = {setting.name: setting for setting in _ALL}
# These name a file of points, which is read before the figure is drawn.
POINT_OPTIONS = ("peaks", "objects")


def parse_map_options(options: Mapping[str, object]) -> dict[str, Any]:
    """Every option in its canonical form, with defaults for those that are not given."""
    given = {choose(name, MAP_SETTINGS, "map option"): value for name, value in options.items()}
    return {name: setting.parse(given.get(name)) for name, setting in MAP_SETTINGS.items()}
