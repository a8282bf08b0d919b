"""The shapes of a GeoJSON document.

GDAL is not asked: it would fetch a `crs` that is a link, and it drops a bad feature in silence.
"""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from frischauf_grid._base.errors import FrischaufGridError, quote

DEEPEST_NESTING = 100
_WGS84 = re.compile(r"CRS:?84|EPSG:+4326", re.IGNORECASE)
_EPSG_LINK = re.compile(r"epsg(?:\.io)?(?:/0)?/([0-9]{4,6})\b", re.IGNORECASE)


class Shape(NamedTuple):
    """One geometry, with the properties of its feature and the `crs` member that holds for it."""

    kind: str  # in lower case
    coordinates: Any
    properties: Mapping[str, Any]
    crs_member: object


def is_json(text: str) -> bool:
    """Whether a text begins as a JSON document does."""
    return re.match(r"\s*(\{|\[\s*[{\[\]])", text) is not None


def parse_json(text: str, origin: str) -> object:
    """The document. `origin` names it in messages."""
    try:
        return json.loads(text, strict=False, parse_int=_integer)
    except json.JSONDecodeError as error:
        raise FrischaufGridError(
            f"{origin}:{error.lineno}: this is not valid JSON at column {error.colno}: {error.msg}."
        ) from None
    except RecursionError:
        raise _too_deep(origin) from None


def shapes_of(document: object, origin: str) -> Iterator[Shape]:
    """Every geometry, those of collections too."""

    def walk(node: Any, properties: Mapping[str, Any], crs: object, depth: int) -> Iterator[Shape]:
        if depth > DEEPEST_NESTING:
            raise _too_deep(origin)
        kind = str(_member(node, "type")).strip().casefold()
        crs = _member(node, "crs") or crs
        if isinstance(node, list | tuple):
            for item in node:
                yield from walk(item, properties, crs, depth + 1)
        elif kind in ("featurecollection", "geometrycollection"):
            parts = node.get("features", node.get("geometries"))
            yield from walk(parts, properties, crs, depth + 1)
        elif kind == "feature":
            own = node.get("properties")
            own = own if isinstance(own, Mapping) else {}
            yield from walk(node.get("geometry"), own, crs, depth + 1)
        else:
            yield Shape(kind, _member(node, "coordinates"), properties, crs)

    return walk(document, {}, None, 0)


def crs_named_by(member: object, origin: str) -> str | None:
    """The CRS of a `crs` member of any of its types; None for WGS 84. No link is followed."""
    if member is None:
        return None
    properties = _member(member, "properties")
    name = member if isinstance(member, str | int) else None
    name = name or _member(properties, "name") or _member(properties, "urn")
    if name is None and (code := _member(properties, "code")) is not None:
        name = f"EPSG:{code}"
    if name is None and (link := _EPSG_LINK.search(str(_member(properties, "href")))):
        name = f"EPSG:{link[1]}"
    if not name and str(_member(member, "type")).casefold() == "name":
        return None
    if name is None:
        raise FrischaufGridError(
            f"{origin}: its crs {quote(properties or member)} names no code, and links are not "
            'followed. Give the crs, such as "EPSG:32632", or save the file in WGS 84.'
        )
    return None if _WGS84.search(str(name)) else str(name)


def _integer(digits: str) -> int | str:
    """Python refuses to convert thousands of digits."""
    return int(digits) if len(digits) < 100 else digits


def _member(node: object, name: str) -> Any:
    return node.get(name) if isinstance(node, Mapping) else None


def _too_deep(origin: str) -> FrischaufGridError:
    return FrischaufGridError(
        f"{origin} is nested too deeply to be GeoJSON: the limit is {DEEPEST_NESTING} levels."
    )
