"""What a vector file or a workbook is read into."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, quote, suggest, warn
from frischauf_grid._geodesy.datum import Datum, datum_of

# A straight edge bends in another CRS, so none is left longer than this share of the extent.
_LONGEST_EDGE = 1 / 200


class Sheet(NamedTuple):
    """A workbook's sheet as text: each row that is not empty, with its number."""

    origin: str
    rows: list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Features:
    """One layer of geometries with their fields.

    origin: what messages call it.
    geometries: shapely's, and None for a feature that has none.
    fields: a value for each feature under each name, None where it is missing.
    crs: None if the source names none.
    """

    origin: str
    geometries: NDArray[np.object_]
    fields: dict[str, list[Any]]
    crs: pyproj.CRS | None

    def field(self, name: str) -> list[Any]:
        """The values of a field, named in any letter case."""
        alike = [each for each in self.fields if each.casefold() == name.strip().casefold()]
        if name in self.fields or alike:
            return self.fields[name if name in self.fields else alike[0]]
        remedy = suggest(name, self.fields) if self.fields else "It has no fields at all."
        raise FrischaufGridError(f"{self.origin} has no field {quote(name)}. {remedy}")

    def polygons(self) -> "Features":
        """The features that have an area, made valid. The others are left out with a warning."""
        areas = as_geometries([_area_of(each) for each in self.geometries])
        kept = np.flatnonzero(~shapely.is_missing(areas))
        if not kept.size:
            raise FrischaufGridError(
                f"{self.origin} holds no polygons. Give areas, not points or lines."
            )
        if others := len(areas) - kept.size:
            warn(f"{self.origin}: {others} features are not polygons, and are left out.")
        fields = {name: [values[i] for i in kept] for name, values in self.fields.items()}
        return replace(self, geometries=areas[kept], fields=fields)

    def datum(self) -> Datum:
        """The datum of the coordinates. Without a CRS they must be WGS 84 degrees."""
        if self.crs is not None:
            return datum_of(self.crs)
        if (np.abs(shapely.get_coordinates(self.geometries)) > (540, 90)).any():
            raise FrischaufGridError(
                f"{self.origin} names no CRS, and its coordinates are not longitude and latitude. "
                "Save it with its CRS, or in WGS 84."
            )
        return datum_of(4326)

    def on(self, datum: Datum) -> NDArray[np.object_]:
        """The geometries in the x and y of another CRS; None for one that has no place in it."""
        own = self.datum()
        if own.crs.equals(datum.crs, ignore_axis_order=True):
            return shapely.force_2d(self.geometries)
        west, south, east, north = shapely.total_bounds(self.geometries)
        extent = max(east - west, north - south)
        longest = extent * _LONGEST_EDGE if extent > 0 else 1.0
        dense = shapely.force_2d(shapely.segmentize(self.geometries, longest))
        xy, owners = shapely.get_coordinates(dense, return_index=True)
        lat, lon = own.to_degrees(xy[:, 0], xy[:, 1])
        if not own.shares_base_with(datum):
            lat, lon = datum.from_wgs84(*own.to_wgs84(lat, lon))
        moved = np.column_stack(datum.from_degrees(lat, lon))
        is_lost = np.isin(owners, owners[np.isnan(moved).any(axis=1)])
        dense[owners[is_lost]] = None
        return shapely.set_coordinates(dense, moved[~is_lost])


def as_geometries(items: Sequence[shapely.Geometry | None]) -> NDArray[np.object_]:
    """An array of one dimension, whatever the geometries."""
    geometries = np.empty(len(items), object)
    geometries[:] = items
    return geometries


def _area_of(geometry: shapely.Geometry | None) -> shapely.Geometry | None:
    if geometry is None or geometry.is_empty or shapely.get_dimensions(geometry) < 2:
        return None
    if geometry.geom_type != "GeometryCollection" and geometry.is_valid:
        return geometry
    if geometry.geom_type == "Polygon":
        geometry = shapely.make_valid(geometry)
        if geometry.geom_type != "GeometryCollection":
            return _area_of(geometry)
    # Parts that overlap are united: mended as one, their overlap would become a hole.
    parts = [area for part in shapely.get_parts(geometry) if (area := _area_of(part))]
    return shapely.union_all(parts) if parts else None
