"""The keys that belong to no analysis, declared once for the config and the command line."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from frischauf_grid._base.coordinates import parse_latitude, parse_longitude
from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.formats import COMPRESSIONS, DTYPES, FORMATS
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.quantities import parse_length, parse_number
from frischauf_grid._base.settings import SETTINGS, Setting, parse_switch, parse_text, split_list
from frischauf_grid._base.tables import TABLES
from frischauf_grid._base.terrain_services import parse_download
from frischauf_grid._base.variables import FAMILIES, VARIABLES

_MOST_WORKERS = 1024


def _sources(value: object, what: str) -> tuple[str, ...]:
    return tuple(parse_text(item, what) for item in _items(value, what) or [value])


def _items(value: object, what: str) -> list[object]:
    return split_list(value, what) if isinstance(value, list | tuple) else [value]


def _nodata(value: object, what: str) -> tuple[float, ...]:
    items = [item for item in _items(value, what) if quote(item).strip("'.").casefold() != "nan"]
    return tuple(parse_number(item, what) for item in items)


def _chunks(value: object, what: str) -> tuple[int, int]:
    sides = split_list(value, what) if isinstance(value, str) else _items(value, what)
    if len(sides) not in (1, 2):
        raise FrischaufGridError(f"{what} {quote(value)} must be one number or two. Try 1024.")
    return _whole(sides[0], what, 10**9), _whole(sides[-1], what, 10**9)


def _whole(value: object, what: str, most: int, least: int = 1) -> int:
    number = parse_number(value, what)
    if not (number.is_integer() and least <= number <= most):
        raise FrischaufGridError(
            f"{what} {quote(value)} must be a whole number from {least} to {most}."
        )
    return int(number)


def _columns(value: object, what: str) -> dict[str, str | None]:
    """A key with no heading is left unread."""
    if isinstance(value, str) and "=" in value:
        value = dict(item.partition("=")[::2] for item in split_list(value, what))
    if not isinstance(value, Mapping):
        raise FrischaufGridError(
            f"{what} {quote(value)} must give the heading of each key. Try altitude=ele."
        )
    return {role: parse_text(heading, what) if heading else None for role, heading in value.items()}


def _names(value: object, what: str, choices: Collection[str]) -> tuple[str, ...]:
    names, mistakes = [], []
    for item in split_list(value, what):
        try:
            name = re.sub(r"(?<=\w)[ -](?=\w)", "_", item) if isinstance(item, str) else item
            names.append(choose(name, choices, what.removesuffix("s")))
        except FrischaufGridError as error:
            mistakes.append(str(error))
    if mistakes or not names:
        raise FrischaufGridError("\n".join(mistakes) or f"{what} is empty. Name at least one.")
    return tuple(dict.fromkeys(names))


def _choice(name: str, choices: tuple[str, ...], help: str) -> Setting:
    """A word whose default is the first of its choices."""
    return Setting(
        name, choices[0], lambda value, what: choose(value, choices, what), "word", help, choices
    )


def _table(*settings: Setting) -> dict[str, Setting]:
    return {setting.name: setting for setting in settings}


_LISTED = (*PRODUCTS, *TABLES)
PRODUCTS_KEY = Setting("products", ("angles", "flattening"),
                       lambda value, what: _names(value, what, _LISTED), "words",
                       "What to compute.", _LISTED)  # fmt: skip
DEM_KEYS = _table(
    Setting("source", None, _sources, "text",
            "A path, URL, glob or folder, or a list of them; copernicus:30 or copernicus:90, which "
            "are fetched; or sample:alps or sample:jacksboro."),
    Setting("variable", None, parse_text, "text", "The variable or band that holds the heights."),
    Setting("crs", None, parse_text, "text", "The DEM's CRS, if it names none or a wrong one."),
    Setting("units", None, parse_text, "text", "The unit of the DEM's heights, such as m or ft."),
    Setting("nodata", None, _nodata, "text", "A stored value that marks the DEM's voids."),
    Setting("bounds", None, split_list, "text",
            "Read only this part: west, south, east, north in the DEM's CRS."),
    Setting("sea_level", None, parse_length, "quantity",
            "The height of the water. Voids, gaps between tiles and lower ground get it."),
    Setting("fill_voids", None, lambda value, what: _whole(value, what, 100, least=0), "quantity",
            "Interpolate holes and seams up to this many cells wide."),
    Setting("max_download", None, parse_download, "quantity",
            "The most terrain that may be fetched, in GB or with a unit. By default 5 GB."),
    Setting("chunks", None, _chunks, "text",
            "The side in cells, or rows and columns, of the pieces worked on at once."),
)  # fmt: skip
OBSTACLE_KEYS = _table(
    Setting("source", None, _sources, "text",
            "Woods and buildings: a raster of their heights, a surface model, or polygons."),
    _choice("kind", ("height", "surface"),
            "Whether its values are heights above the ground, or those of the tops."),
    Setting("height", None, parse_text, "text",
            "The height of polygons: a length, or the name of the field that holds it."),
    Setting("min_height", 1.0, parse_length, "quantity", "Lower obstacles are left out."),
    Setting("layer", None, parse_text, "text", "The layer of a file that has several."),
    Setting("crs", None, parse_text, "text", "A raster's CRS, if it names none or a wrong one."),
    Setting("units", None, parse_text, "text", "The unit of a raster's heights, such as m or ft."),
    Setting("nodata", None, _nodata, "text", "A stored value of a raster that is no height."),
)  # fmt: skip

POINT_KEYS = _table(
    Setting("name", None, parse_text, "text",
            "What the point is called in files, tables and maps."),
    Setting("lat", None, lambda value, _: parse_latitude(value), "quantity",
            "WGS 84 latitude: decimal degrees, or text such as 47°04′28″N."),
    Setting("lon", None, lambda value, _: parse_longitude(value), "quantity",
            "WGS 84 longitude: decimal degrees, or text such as 12°41′38″E."),
    Setting("x", None, parse_number, "quantity", "Easting in crs."),
    Setting("y", None, parse_number, "quantity", "Northing in crs."),
    Setting("crs", None, parse_text, "text", "The CRS of x and y, such as EPSG:2056."),
    Setting("height", None, parse_length, "quantity",
            "Height above the ground, in metres or with a unit. By default 1.7 m."),
    Setting("altitude", None, parse_length, "quantity",
            "Height in the DEM's height system. It replaces height."),
    Setting("snap", None, parse_length, "quantity", "Move to the highest cell within this radius."),
    Setting("hub_height", None, parse_length, "quantity",
            "A turbine's hub above the ground. height is then that of its tip."),
    *(replace(SETTINGS[name], default=None, help=f"This point's own {name}.")
      for name in ("max_distance", "target_height", "azimuth_range")),
)  # fmt: skip
# A file of points also takes these keys of a point, for the rows that lack them.
FILE_DEFAULTS = (
    "crs", "height", "snap", "hub_height", "max_distance", "target_height", "azimuth_range",
)  # fmt: skip
FILE_KEYS = _table(
    Setting("path", None, parse_text, "text", "A table, workbook or vector file of points."),
    Setting("layer", None, parse_text, "text", "The layer or sheet of a file that has several."),
    Setting("columns", None, _columns, "text",
            "The heading in the file that holds a key, such as altitude=ele."),
    Setting("encoding", None, parse_text, "text",
            "The code page of a file that is not Unicode. By default it is guessed."),
)  # fmt: skip
ZENITH_KEYS = _table(
    Setting("observations", None, parse_text, "text",
            "A table with from, to, zenith, instrument_height and target_height."),
    SETTINGS["modes"],
)  # fmt: skip
OUTPUT_KEYS = _table(
    Setting("directory", "out", parse_text, "text", "The folder for the results."),
    _choice("format", tuple(FORMATS), "The file format of the grids."),
    _choice("dtype", DTYPES, "The precision in which values are stored."),
    _choice("compression", COMPRESSIONS, "How values are packed."),
    Setting("variables", None, lambda value, what: _names(value, what, [*VARIABLES, *FAMILIES]),
            "words", "Keep only these variables of the grids, with or without their mode."),
    Setting("csv", False, parse_switch, "switch", "Also save horizons and sight lines as CSV."),
)  # fmt: skip
COMPUTE_KEYS = _table(
    Setting("workers", None, lambda value, what: _whole(value, what, _MOST_WORKERS), "quantity",
            "How many cores to use. By default all."),
    Setting("scheduler", None, parse_text, "text",
            "The address of a dask scheduler that does the work, such as tcp://host:8786."),
)  # fmt: skip
