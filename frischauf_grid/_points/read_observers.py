"""A file of points becomes observers."""

import re
from collections.abc import Iterable, Mapping
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.quantities import parse_number
from frischauf_grid._base.text_files import read_text, refuse
from frischauf_grid._geodesy.datum import datum_of
from frischauf_grid._geodesy.observer import EYE_HEIGHT, Observer, as_observer
from frischauf_grid._points.cells import keys_of
from frischauf_grid._points.csv_table import read_table
from frischauf_grid._points.features import read_geojson, read_gpx
from frischauf_grid._points.headings import (
    Column,
    assign_roles,
    is_stray_part,
    looks_like_height,
    role_of,
)
from frischauf_grid._points.points import MOST_OBSERVERS, check_count, make_observer
from frischauf_grid._points.records import Records

_LARGEST_FILE = 50_000_000
_TALLEST_MAST = 850.0
_IN_DEGREES, _IN_GRID = ({"lat", "lon"}, {"position"}), ({"x", "y"}, {"wkt"})
_PLACING = set().union(*_IN_DEGREES, *_IN_GRID)


def read_observers(
    path: str | PathLike[str],
    *,
    crs: Any = None,
    height: float | str | None = None,
    snap: float | str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> list[Observer]:
    """The points of a CSV, GeoJSON or GPX file.

    crs: that of the file's x and y.
    height, snap: for the points that have none of their own.
    columns: the heading that holds a key, such as {"altitude": "ele"}.
    encoding: the code page of a file that is not Unicode; by default it is guessed.
    """
    if not isinstance(path, str | PathLike) or "\0" in str(path):
        raise FrischaufGridError(f"path {quote(path)} must name a CSV, GeoJSON or GPX file.")
    if not isinstance(columns, Mapping | None):
        raise FrischaufGridError(f'columns {quote(columns)} must be like {{"altitude": "ele"}}.')
    located = read_located(
        Path(path), crs=crs, height=height, snap=snap, columns=columns, encoding=encoding
    )
    return [observer for observer, _ in located]


def as_observers(value: object, what: str, *, height: float | None = None) -> list[Observer]:
    """An argument that lists points: Observers, a DataFrame, a GeoDataFrame or a file's path.

    `height` is for the rows of a table or a file that have none. The list may be empty.
    """
    if isinstance(value, str | PathLike):
        return read_observers(value, height=height)
    if not isinstance(value, Iterable):
        raise FrischaufGridError(
            f"{what} {quote(value)} must be a list of Observers, a DataFrame, a GeoDataFrame or "
            "the path of a file of points."
        )
    observers = list(islice(value, MOST_OBSERVERS + 1))
    check_count(len(observers), what)
    return [as_observer(each, f"in {what},") for each in observers]


def read_located(
    path: Path,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    **defaults: Any,
) -> list[tuple[Observer, str]]:
    """Each observer with where it stands in the file. `defaults` are keys of an observer."""
    if defaults.get("crs") is not None:
        datum_of(defaults["crs"])
    chosen = {str(role): heading for role, heading in (columns or {}).items()}
    records = _read_records(path.expanduser(), encoding, chosen, defaults.get("crs"))
    roles = _roles(records, chosen, defaults.get("crs"), path)
    located, mistakes = [], []
    for record in records.rows:
        try:
            keys = keys_of(record, roles, records.decimal_mark)
            keys = _with_defaults(keys, defaults, "crs" in roles)
            located.append((make_observer(keys), record.where))
        except FrischaufGridError as error:
            mistakes.append(f"{record.where}: {error}")
    refuse(mistakes)
    if defaults.get("height") is None and not {"height", "altitude"} & set(roles):
        _warn_of_unused_height(records.headings, path)
    if "height" in roles and "height" not in chosen:
        _warn_of_great_height(located, roles["height"].heading)
    if {"height", "altitude"} <= set(roles):
        _warn_of_both(located)
    return located


def _read_records(path: Path, encoding: str | None, chosen: dict[str, str], crs: Any) -> Records:
    text = read_text(path, _LARGEST_FILE, encoding)
    if re.match(r"\s*(\{|\[\s*[{\[\]])", text) or path.suffix.casefold() in (".json", ".geojson"):
        records = read_geojson(text, path, crs)
    elif re.match(r"\s*<(\?xml|gpx|kml|!)", text) or path.suffix.casefold() == ".gpx":
        records = read_gpx(text, path)
    else:
        records = read_table(text, path, chosen)
    check_count(len(records.rows), str(path))
    if not records.rows:
        raise FrischaufGridError(
            f"{path} holds no points. Add at least one, as a row, a Point or a waypoint."
        )
    return records


def _roles(records: Records, chosen: dict[str, str], crs: Any, path: Path) -> dict[str, Column]:
    """The columns to read, with one way of placing a point among those that the file offers."""
    if any(row.position for row in records.rows):
        headings = [each for each in records.headings if role_of(each) not in {*_PLACING, "crs"}]
        return assign_roles(headings, chosen, str(path))
    roles = assign_roles(records.headings, chosen, str(path))
    has_crs = crs is not None or "crs" in roles
    ways = (*_IN_GRID, *_IN_DEGREES) if has_crs else (*_IN_DEGREES, *_IN_GRID)
    way = next((each for each in ways if each <= set(roles)), set())
    used = {name for column in roles.values() for name in (column.heading, *column.sequels)}
    if stray := next((h for h in records.headings if h not in used and is_stray_part(h)), None):
        raise FrischaufGridError(
            f"{path}: {quote(stray)} looks like a part of another column's values. "
            "Put it right after that column, or rename it."
        )
    roles = {role: each for role, each in roles.items() if role in way or role not in _PLACING}
    if not has_crs and way in _IN_GRID:
        _check_are_degrees(records, roles, path)
    return roles


def _check_are_degrees(records: Records, roles: dict[str, Column], path: Path) -> None:
    """GIS programs head longitude and latitude X and Y too."""
    for record in records.rows:
        try:
            keys = keys_of(record, roles, records.decimal_mark)
            x, y = (parse_number(keys.get(axis), axis) for axis in "xy")
        except FrischaufGridError:
            continue  # reported with the row's other mistakes
        if abs(x) > 360 or abs(y) > 90:
            raise FrischaufGridError(
                f"{record.where}: x {x:.10g}, y {y:.10g} need their CRS. Add a column crs, or "
                f'give the file as {{path: {path.name}, crs: "EPSG:32632"}} with its own code.'
            )
    warn(f"{path} names no crs, so its x and y are taken as WGS 84 longitude and latitude.")


def _with_defaults(
    keys: dict[str, Any], defaults: dict[str, Any], needs_crs: bool
) -> dict[str, Any]:
    keys = defaults | {key: value for key, value in keys.items() if value is not None}
    if not needs_crs and keys.get("crs") is None and {"x", "y"} <= set(keys):
        keys["lon"], keys["lat"] = keys.pop("x"), keys.pop("y")
    return keys


def _warn_of_unused_height(headings: list[str], path: Path) -> None:
    if heading := next(filter(looks_like_height, headings), None):
        warn(
            f"{path}: {quote(heading)} is not used, since it may be the height of the ground or "
            f"of the eye. To use it give columns: {{altitude: {heading}}} or "
            f"{{height: {heading}}}; to stand on the DEM's ground give a height."
        )


def _warn_of_both(located: list[tuple[Observer, str]]) -> None:
    """A list of masts often gives the altitude of the ground beside each mast's height."""
    for observer, where in located:
        if observer.altitude is not None and observer.height != EYE_HEIGHT:
            warn(
                f"{where}: altitude replaces height, and is not added to it. If it is the "
                "altitude of the ground, head that column elevation."
            )
            return


def _warn_of_great_height(located: list[tuple[Observer, str]], heading: str) -> None:
    for observer, where in located:
        if observer.altitude is None and observer.height > _TALLEST_MAST:
            warn(
                f"{where}: {quote(heading)} puts the observer {observer.height:g} m above the "
                "ground. If it is the height above sea level, head the column altitude."
            )
            return
