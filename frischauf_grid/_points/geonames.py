"""The places of a GeoNames dump, which is a table with no header."""

import re

from frischauf_grid._base.errors import FrischaufGridError, quote, suggest
from frischauf_grid._points.records import Record, Records

_COLUMNS = 19
_GROUND = ("elevation", "dem")  # as published, and as read from a DEM
_ROW = re.compile(r"\s*[0-9]+(\t[^\t\n]*){3}(\t-?[0-9.]+){2}\t[A-Z]?(\t[^\t\n]*){12}(\n|\Z)")


def is_geonames(text: str) -> bool:
    """Whether the first line is a row of a dump."""
    return _ROW.match(text) is not None


def read_geonames(text: str, origin: str, layer: str | None) -> Records:
    """All places, or those of the feature classes or codes in `layer`, such as "PK, MT"."""
    wanted = {code.strip().upper() for code in (layer or "").split(",")} - {""}
    rows, found = [], set()
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        where, cells = f"{origin}:{number}", line.split("\t")
        if len(cells) != _COLUMNS:
            problem = f"a row of GeoNames has {_COLUMNS} cells, not {len(cells)}. Fetch it again."
            rows.append(Record(where, {}, problem=problem))
            continue
        _, name, _, _, lat, lon, feature_class, feature_code, *_, elevation, dem, _, _ = cells
        found |= {feature_class, feature_code}
        if not wanted or wanted & {feature_class, feature_code}:
            values = {"name": name, "elevation": elevation, "dem": dem}
            rows.append(Record(where, values, {"lat": lat, "lon": lon}))
    if unknown := sorted(wanted - found):
        raise FrischaufGridError(
            f"{origin} has no feature class or code {quote(unknown[0])}. "
            + suggest(unknown[0], sorted(found - {""}))
        )
    return Records(["name", *_GROUND], rows, has_geometry=True, known_unused=_GROUND)
