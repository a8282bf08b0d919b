"""The points of a GPX file.

GDAL is not asked: it reads lat="47,5" as 47, and drops a point that lacks a coordinate.
"""

from xml.etree.ElementTree import Element, ParseError, fromstring

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._points.points import MOST_OBSERVERS, OPTIONAL_KEYS
from frischauf_grid._points.records import Record, Records, records_of
from frischauf_grid._points.xml_files import checked_xml


def read_gpx(text: str, origin: str) -> Records:
    """The waypoints; if there are none, the points of the routes, or else of the tracks."""
    kind, data = checked_xml(text, origin)
    if kind != "gpx":
        raise FrischaufGridError(
            f"{origin} is {quote(kind)} and not GPX or KML. "
            "Export the points as CSV, GeoPackage or GeoJSON."
        )
    try:
        root = fromstring(data)
    except ParseError as error:  # a prefix that is not declared
        raise FrischaufGridError(f"{origin} is not valid XML: {error}.") from None
    for tag in ("wpt", "rtept", "trkpt"):
        if points := [element for element in root.iter() if _tag(element) == tag]:
            break
    return records_of(
        [
            Record(
                f"{origin}, point {number}",
                _cells(point),
                {key: point.get(key) for key in ("lat", "lon")},
            )
            for number, point in enumerate(points[: MOST_OBSERVERS + 1], 1)
        ]
    )


def _cells(point: Element) -> dict[str, str | None]:
    """A name is the point's own child. GIS programs put their fields among the extensions."""
    nested = {_tag(each): each.text for each in point.iter() if _tag(each) in OPTIONAL_KEYS}
    return nested | {_tag(child): child.text for child in point if _tag(child) in ("name", "ele")}


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2].casefold()
