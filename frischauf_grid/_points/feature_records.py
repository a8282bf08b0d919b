"""The points among features, and the rows of a DataFrame, as records."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import shapely

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._points.features import Features
from frischauf_grid._points.geojson import crs_named_by, parse_json, shapes_of
from frischauf_grid._points.points import MOST_OBSERVERS, check_count
from frischauf_grid._points.records import Record, Records, records_of

# Numbers come as numbers from these sources, so a cell of text shows no decimal mark.
_NO_MARK = ""


def geojson_records(text: str, origin: str, crs: object) -> Records:
    """Every Point and MultiPoint. `crs` replaces the one that the file names."""
    rows, others = [], 0
    shapes = islice(shapes_of(parse_json(text, origin), origin), 2 * MOST_OBSERVERS + 1)
    for number, shape in enumerate(shapes, 1):
        is_several = shape.kind == "multipoint" and isinstance(shape.coordinates, list)
        if shape.kind != "point" and not is_several:
            others += 1
            continue
        own_crs = crs or crs_named_by(shape.crs_member, origin)
        for coordinates in shape.coordinates if is_several else [shape.coordinates]:
            where = f"{origin}, feature {number}"
            rows.append(_point(where, coordinates, shape.properties, own_crs))
    if len(rows) + others > 2 * MOST_OBSERVERS:
        check_count(len(rows) + others, origin)
    _warn_of_others(origin, len(rows), others)
    return records_of(rows)


def feature_records(features: Features, crs: object) -> Records:
    """The same for a layer. One that has no geometry is a table."""
    origin = features.origin
    if shapely.is_missing(features.geometries).all():
        return column_records(features.fields, origin)
    crs = crs or _crs_unless_wgs84(features)
    is_point = shapely.get_dimensions(features.geometries) == 0
    is_point &= ~shapely.is_empty(features.geometries)
    check_count(int(shapely.get_num_coordinates(features.geometries[is_point]).sum()), origin)
    rows = []
    for index in is_point.nonzero()[0]:
        geometry = features.geometries[index]
        cells = {name: values[index] for name, values in features.fields.items()}
        is_above_ground = cells.pop("altitudeMode", None) == "relativeToGround"  # KML
        for x, y, *z in shapely.get_coordinates(geometry, include_z=geometry.has_z).tolist():
            where = f"{origin}, feature {index + 1}"
            if is_above_ground and z and z[0] and cells.get("height") is None:
                rows.append(_point(where, [x, y], cells | {"height": z[0]}, crs))
            else:
                rows.append(_point(where, [x, y, *z], cells, crs))
    _warn_of_others(origin, len(rows), int((~is_point).sum()))
    return records_of(rows, _NO_MARK)


def column_records(fields: Mapping[str, Sequence[Any]], origin: str) -> Records:
    """Columns of equal length. Rows that are wholly empty are passed over."""
    check_count(max(map(len, fields.values()), default=0), origin)
    rows = [
        Record(f"{origin}, row {number}", dict(zip(fields, cells, strict=True)))
        for number, cells in enumerate(zip(*fields.values(), strict=True), 1)
        if any(cell is not None for cell in cells)
    ]
    return Records(list(fields), rows, _NO_MARK)


def _crs_unless_wgs84(features: Features) -> str | None:
    if features.crs is None:
        try:
            features.datum()
        except FrischaufGridError as error:
            raise FrischaufGridError(f'{error} Or give its crs, such as "EPSG:32632".') from None
        return None
    is_wgs84 = features.crs.to_2d().equals("EPSG:4326", ignore_axis_order=True)
    return None if is_wgs84 else features.crs.to_wkt()


def _point(where: str, coordinates: object, cells: Mapping[str, Any], crs: object) -> Record:
    if not isinstance(coordinates, list) or len(coordinates) < 2:
        problem = f"coordinates {quote(coordinates)} must be [longitude, latitude]."
        return Record(where, {}, problem=problem)
    x, y, *z = coordinates
    # Many programs write a third coordinate of 0 for none.
    third = {"z": z[0]} if z and z[0] not in ("0", 0) else {}
    position = {"x": x, "y": y, "crs": crs} if crs else {"lat": y, "lon": x}
    return Record(where, {**cells, **third}, position)


def _warn_of_others(origin: str, points: int, others: int) -> None:
    if points and others:
        warn(f"{origin}: {others} features are not points, and are left out.")
