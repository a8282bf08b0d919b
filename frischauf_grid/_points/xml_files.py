"""The checks that XML passes before any reader sees it."""

import re
from xml.parsers import expat

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._points.geojson import DEEPEST_NESTING

_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*>")
_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_KML_POSITION = re.compile(rf"{_NUMBER},{_NUMBER}(?:,(?:{_NUMBER})?)?")
_KML_POINT_ENDS = re.compile(r"/(\w+:)?coordinates>\s*</(\w+:)?Point>")
_KML_COORDINATES = re.compile(r"<(?:\w+:)?coordinates>([^<]*)<")


def is_xml(text: str) -> bool:
    """Whether a text begins as GPX, KML or other XML does."""
    return re.match(r"\s*<(\?xml|(\w+:)?(gpx|kml)|!)", text) is not None


def checked_xml(text: str, origin: str) -> tuple[str, bytes]:
    """The name of the root element in lower case, and the document from there on in UTF-8."""
    data = _DECLARATION.sub(r"\1", text).encode(errors="replace")
    root, start = check_xml(data, origin)
    return root, data[start:]


def check_xml(data: bytes, origin: str) -> tuple[str, int]:
    """Refuse bad XML, entities and deep nesting. Returns the root's name and its first byte."""
    parser = expat.ParserCreate()
    root, depth = ("", 0), 0

    def enter(name: str, _attributes: object) -> None:
        nonlocal root, depth
        if depth == 0:
            root = name.rpartition(":")[2].casefold(), parser.CurrentByteIndex
        depth += 1
        if depth > DEEPEST_NESTING:
            raise FrischaufGridError(
                f"{origin} is nested more deeply than the limit of {DEEPEST_NESTING} levels. "
                "Check that it is the right file."
            )

    def leave(_name: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_entity(*_declaration: object) -> None:
        raise FrischaufGridError(
            f"{origin} declares entities, which can hide other files or endless text. "
            "Save it again without them."
        )

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise FrischaufGridError(
            f"{origin}:{error.lineno}: this is not valid XML: {expat.ErrorString(error.code)}."
        ) from None
    except FrischaufGridError:
        raise
    except (LookupError, ValueError) as error:  # an encoding that expat lacks
        raise FrischaufGridError(f"{origin} is not valid XML: {quote(error)}.") from None
    return root


def check_kml_coordinates(text: str, origin: str) -> None:
    """GDAL reads what is no number as 0, and "8,5,47,2" as 8° E, 5° N."""
    for match in _KML_COORDINATES.finditer(text):
        tidy = re.sub(r" ?, ?", ",", " ".join(match[1].split()))
        is_point = _KML_POINT_ENDS.match(text, match.end())
        for position in [tidy] if is_point and tidy else tidy.split():
            if not _KML_POSITION.fullmatch(position):
                line = text.count("\n", 0, match.start()) + 1
                raise FrischaufGridError(
                    f"{origin}:{line}: coordinates {quote(position)} must be longitude,latitude "
                    "with decimal points, such as 9.3433,47.2494."
                )
