"""The points of GeoJSON and GPX files."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._points.points import MOST_OBSERVERS
from frischauf_grid._points.records import Record, Records

# All but the first two are extensions, as GIS programs export them.
_GPX_FIELDS = ("name", "ele", "height", "altitude", "snap")
_WGS84 = re.compile(r"CRS:?84|EPSG:+4326", re.IGNORECASE)


def read_geojson(text: str, path: Path, crs: object) -> Records:
    """Every Point and MultiPoint. `crs` replaces the one that the file names."""
    try:
        document = json.loads(text, strict=False, parse_int=str)
        member = _member(_member(_member(document, "crs"), "properties"), "name")
        crs = crs or (None if _WGS84.search(str(member)) else member)
        shapes = list(islice(_shapes(document, {}), 2 * MOST_OBSERVERS))
    except json.JSONDecodeError as error:
        raise FrischaufGridError(
            f"{path}:{error.lineno}: this is not valid JSON at column {error.colno}: {error.msg}."
        ) from None
    except RecursionError:
        raise FrischaufGridError(f"{path} is nested too deeply to be GeoJSON.") from None
    rows = [
        _point(f"{path}, feature {number}", coordinates, properties, crs)
        for number, (kind, coordinates, properties) in enumerate(shapes, 1)
        if kind == "point"
    ]
    if rows and len(rows) < len(shapes):
        warn(f"{path}: {len(shapes) - len(rows)} features are not points, and are left out.")
    return _records(rows)


def read_gpx(text: str, path: Path) -> Records:
    """The waypoints; if there are none, the points of the routes, or else of the tracks."""
    try:
        root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except ParseError as error:
        reason = str(error).partition(":")[0]
        raise FrischaufGridError(
            f"{path}:{error.position[0]}: this is not valid XML: {reason}."
        ) from None
    except DefusedXmlException:
        raise FrischaufGridError(f"{path} declares entities, which GPX has none of.") from None
    if _tag(root) != "gpx":
        raise FrischaufGridError(
            f"{path} is {quote(_tag(root))} and not GPX. Export the points as CSV, GeoJSON or GPX."
        )
    for kind in ("wpt", "rtept", "trkpt"):
        if points := [element for element in root.iter() if _tag(element) == kind]:
            break
    return _records(
        [
            Record(
                f"{path}, point {number}",
                {_tag(child): child.text for child in point.iter() if _tag(child) in _GPX_FIELDS},
                {key: point.get(key) for key in ("lat", "lon")},
            )
            for number, point in enumerate(points[: MOST_OBSERVERS + 1], 1)
        ]
    )


def _shapes(node: Any, properties: dict[str, Any]) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Each geometry's kind and coordinates, with the properties of its feature."""
    kind = str(_member(node, "type")).strip().casefold()
    if isinstance(node, list):
        for item in node:
            yield from _shapes(item, properties)
    elif kind in ("featurecollection", "geometrycollection"):
        yield from _shapes(node.get("features", node.get("geometries")), properties)
    elif kind == "feature":
        own = node.get("properties")
        yield from _shapes(node.get("geometry"), own if isinstance(own, dict) else {})
    elif kind == "multipoint" and isinstance(node.get("coordinates"), list):
        yield from (("point", each, properties) for each in node["coordinates"])
    else:
        yield kind, _member(node, "coordinates"), properties


def _point(where: str, coordinates: Any, properties: dict[str, Any], crs: object) -> Record:
    if not isinstance(coordinates, list) or len(coordinates) < 2:
        problem = f"coordinates {quote(coordinates)} must be [longitude, latitude]."
        return Record(where, {}, problem=problem)
    x, y, *z = coordinates
    # Many programs write a third coordinate of 0 for none.
    cells = properties | ({"z": z[0]} if z and z[0] not in ("0", 0) else {})
    return Record(where, cells, {"x": x, "y": y, "crs": crs} if crs else {"lat": y, "lon": x})


def _records(rows: list[Record]) -> Records:
    return Records(list(dict.fromkeys(heading for row in rows for heading in row.cells)), rows)


def _member(node: Any, name: str) -> Any:
    return node.get(name) if isinstance(node, dict) else None


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2].casefold()
