"""Warnings about a list of points that may have been meant otherwise than it was read."""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.quantities import METRES_PER_UNIT, parse_number
from frischauf_grid._geodesy.datum import datum_of
from frischauf_grid._geodesy.observer import EYE_HEIGHT, Observer
from frischauf_grid._points.headings import Column, is_tool_field, role_of, words_of
from frischauf_grid._points.records import Records

_TALLEST_BUILDING = 850.0
# Few masts are taller than this, and most hills are.
_TALL_MAST = 350.0
_LOW_MAST = 10.0
_MOST_NAMED = 6
# These may mean the ground's height, the eye's or a mast's, so they are never used unasked.
_ANY_HEIGHT = re.compile(r"^(z|h|ele|elev.*|masl|hoe?he.*|hauteur|altura|quota)$|height|^altitu")
_IDENTIFIERS = {
    "id", "fid", "gid", "oid", "uid", "objectid", "cat", "no", "nr", "num", "number", "nummer",
    "ref", "index", "code", "unnamed", "year", "jahr",
}  # fmt: skip
# Limits that QGIS and ArcGIS keep for each point and we for the analysis, with their idle values.
_ANALYSIS_LIMITS = {
    "radiusin": ("min_distance", 0),
    "radius1": ("min_distance", 0),
    "angleup": ("elevation_range", 90),
    "angledown": ("elevation_range", -90),
    "vert1": ("elevation_range", 90),
    "vert2": ("elevation_range", -90),
}


class ReadPoint(NamedTuple):
    """An observer, where it stands in its list, and the keys that its row and the defaults gave."""

    observer: Observer
    where: str
    keys: dict[str, Any]


def warn_of_doubts(
    points: Sequence[ReadPoint],
    records: Records,
    roles: Mapping[str, Column],
    chosen: Mapping[str, str | None],
    origin: str,
) -> None:
    """At most one warning for each kind of doubt. `chosen` holds the user's own `columns`."""
    without_height = [each for each in points if not {"height", "altitude"} & set(each.keys)]
    if without_height and "height" not in chosen:
        if "hub_height" in roles or "height" in roles:
            _warn_of_gaps(points, without_height)
        elif "altitude" not in roles:
            _warn_of_unread_columns(records, roles, origin)
    if "height" in roles and "height" not in chosen:
        _check_great_height(points, roles["height"])
    if {"height", "altitude"} <= set(roles):
        _warn_of_both(points)
    _warn_of_analysis_limits(records, origin)
    _warn_of_map_units(points[0].keys.get("crs"), roles, chosen, origin)


def holds_numbers(records: Records, heading: str) -> bool:
    """Whether any cell of a column begins as a number does."""
    cells = (row.cells.get(heading) for row in records.rows)
    return any(re.match(r"\s*[-+−(\[]?[.,]?\d", str(cell)) for cell in cells)


def _warn_of_gaps(points: Sequence[ReadPoint], without_height: Sequence[ReadPoint]) -> None:
    """A gap among masts is no person: it may be a merged cell, or a formula never computed."""
    if hubs := [each for each in without_height if each.observer.hub_height is not None]:
        warn(
            f"{hubs[0].where}: the point has a hub but no height, so its top is taken at the hub. "
            "Add a column tip_height or rotor_diameter, or give a height."
        )
    gaps = [each for each in without_height if each.observer.hub_height is None]
    given = [each.observer.height for each in points if "height" in each.keys]
    if gaps and min(given, default=_LOW_MAST) >= _LOW_MAST:
        others = f", as do {len(gaps) - 1} more" if len(gaps) > 1 else ""
        warn(
            f"{gaps[0].where}: the height is empty, so the point stands {EYE_HEIGHT} m above the "
            f"ground{others}. Fill it in, or give a height for the points that have none."
        )


def _warn_of_unread_columns(records: Records, roles: Mapping[str, Column], origin: str) -> None:
    used = {name for column in roles.values() for name in (column.heading, *column.sequels)}
    unread = [
        heading
        for heading in records.headings
        if heading and heading not in used and heading not in records.known_unused
        if role_of(heading) not in ("name", "lat", "lon", "x", "y", "crs", "altitude")
    ]
    numeric = [heading for heading in unread if _is_measure(records, heading)]
    if heading := next(filter(_looks_like_height, unread), None):
        others = [each for each in numeric if each != heading]
        warn(
            f"{origin}: {quote(heading)} is not used, since it may be the height of the ground or "
            f"of the eye{f' (nor is {_listed(others)})' if others else ''}. To use it give "
            f"columns: {{altitude: {heading}}} or {{height: {heading}}}; to stand on the DEM's "
            "ground give a height."
        )
    elif numeric:
        warn(
            f"{origin}: no column gives a height, so every point stands {EYE_HEIGHT} m above the "
            f"ground, and the numbers in {_listed(numeric)} are not used. Name the right one with "
            "columns: {height: HEADING}, or give a height."
        )
    elif "target_height" in roles:
        warn(
            f"{origin}: {quote(roles['target_height'].heading)} is taken for the height of what "
            f"each point looks at. If it is the point's own, give columns: "
            f"{{height: {roles['target_height'].heading}}}; otherwise give a height."
        )


def _check_great_height(points: Sequence[ReadPoint], column: Column) -> None:
    """A list of hills heads their altitude "height"."""
    is_bare = [word for word in words_of(column.heading) if word not in METRES_PER_UNIT] == [
        "height"
    ]
    limit = _TALL_MAST if is_bare else _TALLEST_BUILDING
    for observer, where, _ in points:
        if observer.altitude is None and observer.height > limit:
            message = (
                f"{where}: {quote(column.heading)} puts the observer {observer.height:g} m above "
                "the ground. If it is the height above sea level, give columns: {height: null} to "
                f"stand on the DEM's ground, or {{altitude: {column.heading}}} for an eye at that "
                f"level. Only for a mast or an aircraft give {{height: {column.heading}}}."
            )
            if column.twin is not None:  # metres beside feet: surely a list of summits
                raise FrischaufGridError(message)
            warn(message)
            return


def _warn_of_both(points: Sequence[ReadPoint]) -> None:
    """A list of masts often gives the altitude of the ground beside each mast's height."""
    for observer, where, _ in points:
        if observer.altitude is not None and observer.height != EYE_HEIGHT:
            warn(
                f"{where}: altitude replaces height, and is not added to it. If it is the "
                "altitude of the ground, leave it out with columns: {altitude: null}."
            )
            return


def _warn_of_analysis_limits(records: Records, origin: str) -> None:
    unused = {}
    for heading in records.headings:
        setting, idle = _ANALYSIS_LIMITS.get("".join(words_of(heading)), ("", 0))
        if setting and any(
            _number(row.cells.get(heading)) not in (None, idle) for row in records.rows
        ):
            unused[heading] = setting
    if unused:
        warn(
            f"{origin}: the limits in {_listed(list(unused))} are not used, since they cannot "
            f"differ from point to point. Give {' and '.join(dict.fromkeys(unused.values()))} "
            "to the analysis, and remove those columns."
        )


def _warn_of_map_units(
    crs: object, roles: Mapping[str, Column], chosen: Mapping[str, str | None], origin: str
) -> None:
    """QGIS and ArcGIS take their fields in the units of the map and of its DEM."""
    bare = {
        role: column.heading
        for role, column in roles.items()
        if role in ("height", "target_height", "max_distance") and role not in chosen
        if is_tool_field(column.heading) and not column.suffix
    }
    if not bare or crs is None or (datum := datum_of(crs)).is_geographic:
        return
    if (axis := datum.crs.axis_info[0]).unit_conversion_factor != 1:
        role, heading = next(iter(bare.items()))
        warn(
            f"{origin}: the values in {_listed(list(bare.values()))} are taken as metres, though "
            f"the CRS is in {axis.unit_name}. For feet, rename each as in {heading}_ft; for "
            f"metres, name each as in columns: {{{role}: {heading}}}."
        )


def _is_measure(records: Records, heading: str) -> bool:
    """Whether a column holds numbers that are no identifiers."""
    words = words_of(heading)
    if not words or _IDENTIFIERS & {words[0], words[-1]}:
        return False
    cells = [cell for row in records.rows if (cell := row.cells.get(heading)) not in (None, "")]
    numbers = sum(_number(cell) is not None for cell in cells[:100])
    return numbers > len(cells[:100]) / 2


def _looks_like_height(heading: str) -> bool:
    word = "".join(word for word in words_of(heading) if word not in METRES_PER_UNIT)
    close = difflib.get_close_matches(word, ("height", "altitude"), 1, 0.8)
    return bool(_ANY_HEIGHT.search(word) or close)


def _number(cell: object) -> float | None:
    try:
        return parse_number(cell, "cell")
    except FrischaufGridError:
        return None


def _listed(headings: Sequence[str]) -> str:
    more = f" and {len(headings) - _MOST_NAMED} more" if len(headings) > _MOST_NAMED else ""
    return ", ".join(map(quote, headings[:_MOST_NAMED])) + more
