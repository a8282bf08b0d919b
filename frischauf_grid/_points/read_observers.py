"""A file or a table of points becomes observers."""

from collections.abc import Iterable, Mapping
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyproj

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.quantities import parse_number
from frischauf_grid._base.text_files import refuse
from frischauf_grid._geodesy.datum import datum_of
from frischauf_grid._geodesy.observer import Observer, as_observer
from frischauf_grid._points.cells import keys_of
from frischauf_grid._points.csv_table import read_csv
from frischauf_grid._points.derived_keys import derive_keys
from frischauf_grid._points.doubts import ReadPoint, holds_numbers, warn_of_doubts
from frischauf_grid._points.feature_records import column_records, feature_records, geojson_records
from frischauf_grid._points.features import Features, Sheet
from frischauf_grid._points.geojson import is_json
from frischauf_grid._points.geonames import is_geonames, read_geonames
from frischauf_grid._points.gpx import read_gpx
from frischauf_grid._points.headings import (
    LENGTHS,
    Chosen,
    Column,
    assign_roles,
    has_position,
    is_stray_part,
    may_mean_otherwise,
    role_of,
)
from frischauf_grid._points.points import MOST_OBSERVERS, check_count, make_observer
from frischauf_grid._points.read_table import LARGEST_TABLE
from frischauf_grid._points.records import Records
from frischauf_grid._points.tables import TableKind, sheet_records
from frischauf_grid._points.vector_files import (
    features_of,
    fields_of,
    files_of,
    is_data_frame,
    is_geopandas,
    read_file,
    refuse_layer,
    split_layer,
)
from frischauf_grid._points.xml_files import is_xml

# What a public function takes for a list of points.
Points = Iterable[Observer] | pd.DataFrame | str | PathLike[str]

_IN_DEGREES, _IN_GRID = ({"lat", "lon"}, {"position"}), ({"x", "y"}, {"wkt"})
_PLACING = set().union(*_IN_DEGREES, *_IN_GRID)
_NAME_THE_COLUMNS = "name its columns with columns: {lat: HEADING, lon: HEADING}"


def read_observers(
    path: str | PathLike[str] | pd.DataFrame,
    *,
    crs: str | int | pyproj.CRS | None = None,
    height: float | str | None = None,
    snap: float | str | None = None,
    columns: Mapping[str, str | None] | None = None,
    encoding: str | None = None,
    layer: str | None = None,
) -> list[Observer]:
    """Read a list of points from a file or a table.

    Columns are known by their headings, such as ``lat``, ``Longitude W``, ``height (ft)``,
    ``hub_height``, QGIS's ``observ_hgt`` or ArcGIS's ``OFFSETA``.

    Parameters
    ----------
    path : str, path, pandas.DataFrame or geopandas.GeoDataFrame
        A CSV file, a workbook (XLSX, ODS), a GeoPackage, a Shapefile (also zipped), a GeoJSON,
        KML, KMZ or GPX file, or a GeoNames dump; or a table in memory.
    crs : str, int or pyproj.CRS, optional
        The CRS of x and y. It replaces one that a vector file names.
    height : float or str, optional
        Metres above the ground, for the points that have no height of their own.
    snap : float or str, optional
        Metres within which to move to the highest cell, for the points that have none.
    columns : dict, optional
        The heading that holds a key, such as ``{"altitude": "ele"}``. ``{"height": None}`` reads
        no column for that key.
    encoding : str, optional
        The code page of a file that is not Unicode. By default it is guessed.
    layer : str, optional
        The layer, sheet or KML folder, if the file has several. For a GeoNames dump, the feature
        classes or codes to keep, such as ``"PK, MT"``.

    Returns
    -------
    list of Observer
        In the order of the rows.

    Raises
    ------
    FrischaufGridError
        With a line for each row that cannot be read.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("masts.csv").write_text("Name;Lat;Lon;Height (ft)\\nNorth;36,66;-84,27;100")
    >>> fg.read_observers("masts.csv")
    [Observer(lat=36.66, lon=-84.27, height=30.48, altitude=None, name='North', snap=None)]
    >>> import pandas as pd
    >>> farm = pd.DataFrame({"lat": [47.18], "lon": [7.03], "hub": [95], "tip": [150]})
    >>> [(each.hub_height, each.height) for each in fg.read_observers(farm)]
    [(95.0, 150.0)]
    """
    if not isinstance(path, str | PathLike) and not _is_table(path):
        raise FrischaufGridError(
            f"path {quote(path)} must name a file of points, or be a DataFrame or a GeoDataFrame."
        )
    if not isinstance(columns, Mapping | None):
        raise FrischaufGridError(f'columns {quote(columns)} must be like {{"altitude": "ele"}}.')
    located = read_located(
        path, crs=crs, height=height, snap=snap, columns=columns, encoding=encoding, layer=layer
    )
    return [observer for observer, _ in located]


def as_observers(value: object, what: str, *, height: float | None = None) -> list[Observer]:
    """An argument that lists points: Observers, a DataFrame, a GeoDataFrame or a file's path.

    `height` is for the rows of a table or a file that have none. A list may be empty.
    """
    if isinstance(value, str | PathLike) or _is_table(value):
        are_targets = what in ("targets", "peaks")
        located = read_located(value, what=what, are_targets=are_targets, height=height)
        return [observer for observer, _ in located]
    if not isinstance(value, Iterable):
        raise FrischaufGridError(
            f"{what} {quote(value)} must be a list of Observers, a DataFrame, a GeoDataFrame or "
            "the path of a file of points."
        )
    observers = list(islice(value, MOST_OBSERVERS + 1))
    check_count(len(observers), what)
    return [as_observer(each, f"in {what},") for each in observers]


def read_located(
    source: object,
    *,
    columns: Chosen | None = None,
    encoding: str | None = None,
    layer: str | None = None,
    what: str = "the table",
    are_targets: bool = False,
    **defaults: Any,
) -> list[tuple[Observer, str]]:
    """Each observer with where it stands in its list. `defaults` are keys of an observer.

    If the points `are_targets`, a column target_height with no other height is their own.
    """
    crs = defaults.get("crs")
    if crs is not None:
        datum_of(crs)
    chosen = {str(role).strip().casefold(): name or None for role, name in (columns or {}).items()}
    if isinstance(source, str | PathLike):
        path, layer = split_layer(source, layer)
        origin, records = str(path), _read_file(path, layer, encoding, chosen, crs)
    else:
        origin, records = what, _read_table(source, what, layer, crs)
    check_count(len(records.rows), origin)
    if not records.rows:
        raise FrischaufGridError(
            f"{origin} holds no points. Add at least one, as a row, a Point or a waypoint."
        )
    roles = _roles(records, chosen, crs, origin)
    if are_targets and "target_height" in roles and "height" not in {*roles, *chosen}:
        roles["height"] = roles.pop("target_height")
    points, mistakes = [], []
    for record in records.rows:
        try:
            keys = derive_keys(keys_of(record, roles, records.decimal_mark), defaults)
            points.append(ReadPoint(_observer_of(keys, "crs" in roles), record.where, keys))
        except FrischaufGridError as error:
            mistakes.append(f"{record.where}: {error}")
    refuse(mistakes)
    warn_of_doubts(points, records, roles, chosen, origin)
    return [(point.observer, point.where) for point in points]


def _is_table(value: object) -> bool:
    return is_data_frame(value) or is_geopandas(value)


def _read_table(table: object, what: str, layer: str | None, crs: object) -> Records:
    refuse_layer(what, layer)
    if is_geopandas(table):
        return feature_records(features_of(table, what), crs)
    return column_records(fields_of(table), what)


def _read_file(
    path: Path, layer: str | None, encoding: str | None, chosen: Chosen, crs: object
) -> Records:
    origin, ending = str(path), path.suffix.casefold()
    content = read_file(path, layer, encoding, LARGEST_TABLE)
    if isinstance(content, Features):
        if ending == ".shp" and ".dbf" not in {part.suffix.casefold() for part in files_of(path)}:
            warn(f"{path} has no .dbf file beside it, so names and heights are lost. Copy it too.")
        return feature_records(content, crs)
    if isinstance(content, Sheet):
        return sheet_records(content, _table_of_points(chosen))
    if is_geonames(content):
        return read_geonames(content, origin, layer)
    refuse_layer(path, layer)
    if is_json(content) or ending in (".json", ".geojson"):
        return geojson_records(content, origin, crs)
    if is_xml(content) or ending in (".gpx", ".kml"):
        return read_gpx(content, origin)
    return read_csv(content, origin, _table_of_points(chosen))


def _table_of_points(chosen: Chosen) -> TableKind:
    own = {" ".join(str(name).split()).casefold(): role for role, name in chosen.items() if name}
    return TableKind(
        role_of=lambda heading: own.get(heading.casefold()) or role_of(heading),
        is_header=has_position,
        numeric=("x", "y", *LENGTHS),
        example=f"name,lat,lon or name,x,y, or {_NAME_THE_COLUMNS}",
        degrees=("lat", "lon"),
        essential=tuple(_PLACING),
    )


def _roles(records: Records, chosen: Chosen, crs: object, origin: str) -> dict[str, Column]:
    """The columns to read, with one way of placing a point among those that the list offers."""
    headings = [
        heading
        for heading in records.headings
        if heading in chosen.values()
        or not may_mean_otherwise(heading)
        or holds_numbers(records, heading)
    ]
    if records.has_geometry:
        headings = [each for each in headings if role_of(each) not in {*_PLACING, "crs"}]
        return assign_roles(headings, chosen, origin)
    roles = assign_roles(headings, chosen, origin)
    has_crs = crs is not None or "crs" in roles
    ways = (*_IN_GRID, *_IN_DEGREES) if has_crs else (*_IN_DEGREES, *_IN_GRID)
    way = next((each for each in ways if each <= set(roles)), None)
    if way is None:
        raise FrischaufGridError(
            f"{origin} has no columns of a position among {quote(', '.join(records.headings))}. "
            f"Head them lat and lon, or x and y, or {_NAME_THE_COLUMNS}."
        )
    used = {name for column in roles.values() for name in (column.heading, *column.sequels)}
    if stray := next((h for h in headings if h not in used and is_stray_part(h)), None):
        raise FrischaufGridError(
            f"{origin}: {quote(stray)} looks like a part of another column's values. "
            "Put it right after that column, or rename it."
        )
    roles = {role: each for role, each in roles.items() if role in way or role not in _PLACING}
    if not has_crs and way in _IN_GRID:
        _check_are_degrees(records, roles, origin)
    return roles


def _check_are_degrees(records: Records, roles: dict[str, Column], origin: str) -> None:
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
                'give the option crs with the code of the list, such as "EPSG:32632".'
            )
    warn(f"{origin} names no crs, so its x and y are taken as WGS 84 longitude and latitude.")


def _observer_of(keys: dict[str, Any], needs_crs: bool) -> Observer:
    keys = dict(keys)
    if not needs_crs and "crs" not in keys and {"x", "y"} <= set(keys):
        keys["lon"], keys["lat"] = keys.pop("x"), keys.pop("y")
    if "hub_height" in keys:
        keys.setdefault("height", keys["hub_height"])
    return make_observer(keys)
