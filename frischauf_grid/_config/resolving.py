"""Turns parsed keys, of a config or of flags, into what they name."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.map_options import POINT_OPTIONS
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._config.keys import FILE_DEFAULTS, FILE_KEYS
from frischauf_grid._geodesy.earth import BOTH_REFRACTIONS, Earth
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._points.points import make_observer
from frischauf_grid._points.read_observers import read_observers

# A URL or a sample; one letter before the colon is a drive.
_NOT_A_PATH = re.compile(r"[A-Za-z][\w+.-]+:")


def path_in(folder: Path, text: str) -> Path:
    """A path that a config in `folder` gives, also one that was written on Windows."""
    portable = text if os.path.lexists(folder / text) else text.replace("\\", "/")
    return folder / os.path.expanduser(portable)  # noqa: PTH111, as it never raises


def dem_arguments(keys: Mapping[str, Any], folder: Path | None = None) -> dict[str, Any]:
    """The arguments of `open_dem`, with paths relative to `folder` if one is given."""
    if keys.get("source") is None:
        raise FrischaufGridError("dem needs a source: a path, URL, glob or sample:alps.")
    sources = [each if folder is None else _source_in(folder, each) for each in keys["source"]]
    options = {key: value for key, value in keys.items() if value is not None}
    return options | {"source": sources[0] if len(sources) == 1 else sources}


def obstacle_arguments(keys: Mapping[str, Any], folder: Path | None = None) -> dict[str, Any]:
    """The arguments of `open_obstacles` but the DEM, with paths relative to `folder`."""
    if keys.get("source") is None:
        raise FrischaufGridError("obstacles need a source: a raster, or a file of polygons.")
    return dem_arguments(keys, folder)


def earth_of(keys: Mapping[str, Any]) -> Earth:
    """The Earth of some parsed keys, in which even a refraction of 0 excludes a k_factor."""
    if keys.get("refraction") is not None and keys.get("k_factor") is not None:
        raise FrischaufGridError(BOTH_REFRACTIONS)
    return Earth(**keys)


def sets_refraction(keys: Mapping[str, object]) -> bool:
    """Whether the user has decided on refraction, even against it."""
    return "refraction" in keys or keys.get("k_factor") is not None


def product_settings(product: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Each setting of a product: the given value, or else its default."""
    if missing := [name for name in PRODUCTS[product].required if given.get(name) is None]:
        about = PRODUCTS[product].setting(missing[0]).help.removeprefix("Required. ")
        raise FrischaufGridError(f"{product} needs {missing[0]}. {about}")
    row = PRODUCTS[product]
    return {name: row.setting(name).parse(given.get(name)) for name in row.settings}


def file_options(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that come with a file of points, which must be ones that fit all its rows."""
    options = {key: value for key, value in keys.items() if value is not None and key != "path"}
    allowed = [key for key in (*FILE_DEFAULTS, *FILE_KEYS) if key != "path"]
    if misfits := [key for key in options if key not in allowed]:
        raise FrischaufGridError(
            f"{' and '.join(misfits)} cannot be given for a whole file of points. "
            f"It takes {', '.join(allowed)}."
        )
    return options


def single_point(keys: Mapping[str, Any]) -> Observer:
    """The observer of an entry that names no file."""
    if misfits := [key for key in FILE_KEYS if keys.get(key) is not None]:
        raise FrischaufGridError(f"{misfits[0]} applies to a file of points. Give its path.")
    return make_observer(keys)


def with_peaks(entry: Mapping[str, Any]) -> dict[str, Any]:
    """A map's options with the points in place of their file's name."""
    files = {name: entry[name] for name in POINT_OPTIONS if isinstance(entry.get(name), str | Path)}
    return {**entry} | {name: tuple(read_observers(path, height=0)) for name, path in files.items()}


def _source_in(folder: Path, source: str) -> str:
    return source if _NOT_A_PATH.match(source) else str(path_in(folder, source))
