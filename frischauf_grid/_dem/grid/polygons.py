"""A user's polygons among a grid's cells."""

import threading
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from rasterio.features import rasterize
from rasterio.transform import Affine

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.overlay import box_in_degrees, extent_in_degrees
from frischauf_grid._dem.grid.windows import Window, within
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._points.features import Features

# What `read_features` takes. A GeoDataFrame is a DataFrame, and a GeoSeries a Series.
PolygonSource = (
    str
    | PathLike[str]
    | shapely.Geometry
    | Sequence[shapely.Geometry]
    | Mapping[str, object]
    | pd.DataFrame
    | pd.Series
)

# In cells: a polygon that reaches no farther into a cell only touches it.
_TOUCH = 1e-3
_PIECES_OF_A_RING = 128
# rasterio hides a warning of its own by changing the filters, which threads would undo.
_RASTERIZING = threading.Lock()


class GridPolygons:
    """Polygons in units of cells: cell (i, j) spans x from j to j + 1, and y from i to i + 1."""

    def __init__(self, features: Features, grid: Grid) -> None:
        """Raise if none of them meets the grid."""
        self.grid = grid
        in_crs = features.on(grid.datum)
        self.shapes = shapely.transform(in_crs, self._to_cells)
        if grid.datum.crs.is_geographic:
            self._split_at_seam(in_crs)
        self.shapes[~np.isfinite(shapely.length(self.shapes))] = shapely.Polygon()  # off the map
        if not shapely.intersects(self.shapes, self._outline).any():
            lat, lon = grid.datum.to_degrees(*shapely.get_coordinates(in_crs).T)
            raise FrischaufGridError(
                f"the polygons of {features.origin} ({box_in_degrees(lat, lon)}) miss the DEM "
                f"({extent_in_degrees(grid)}). Check that they are the right ones, and their CRS."
            )

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_tree"}

    def near(self, window: Window) -> Indices:
        """The numbers of the polygons whose bounds meet a window, in rising order."""
        return np.sort(self._tree.query(_box(window)))

    def highest(self, window: Window, heights: Floats) -> Floats:
        """For each cell, the greatest of the heights of the polygons on it; NaN under none."""
        out = np.full([part.stop - part.start for part in window], np.nan)
        near = self.near(window)
        near = near[~np.isnan(heights[near])]
        near = near[np.argsort(heights[near])]  # the last that is drawn stays
        # GDAL would count a cell whose border a polygon only follows.
        inner = shapely.buffer(self.shapes[near], -_TOUCH, join_style="mitre")
        shapes = np.where(shapely.is_empty(inner), self.shapes[near], inner)
        if near.size:
            pairs = zip(shapes, heights[near].tolist(), strict=True)
            with _RASTERIZING:
                rasterize(pairs, out=out, transform=_placing(window), all_touched=True)
        return out

    def centres_in(self, number: int, window: Window) -> tuple[Window, NDArray[np.bool_]]:
        """The part of a window round one polygon, and which of its cells' centres are inside."""
        left, top, right, bottom = self.shapes[number].bounds
        rows, cols = (
            slice(min(max(int(low), part.start), part.stop - 1), min(int(high) + 1, part.stop))
            for part, low, high in zip(window, (top, left), (bottom, right), strict=True)
        )
        shape = rows.stop - rows.start, cols.stop - cols.start
        with _RASTERIZING:
            inside = rasterize([self.shapes[number]], shape, transform=_placing((rows, cols)))
        return within((rows, cols), window), inside.astype(bool)

    def areas_beyond(self) -> Floats:
        """Square metres on the ellipsoid of the part of each polygon that lies beyond the grid."""
        areas = np.zeros(len(self.shapes))
        for number in np.flatnonzero(~shapely.covers(self._outline.buffer(_TOUCH), self.shapes)):
            beyond = shapely.make_valid(self.shapes[number]) - self._outline
            for part in shapely.get_parts(beyond):
                if isinstance(part, shapely.Polygon) and not part.is_empty:
                    outer, *holes = map(self._ring_area, shapely.get_rings(part))
                    areas[number] += outer - sum(holes)
        return areas

    @property
    def _outline(self) -> shapely.Polygon:
        return shapely.box(0, 0, self.grid.shape[1], self.grid.shape[0])

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    def _to_cells(self, xy: Floats) -> Floats:
        row, col = self.grid.locate_xy(*xy.T)
        return np.column_stack([col, row]) + 0.5

    def _split_at_seam(self, in_crs: NDArray[np.object_]) -> None:
        """Mend the polygons across the meridian at which a grid's longitudes jump by a turn.

        Each is drawn once beyond either end of the grid, and not across all that lies between.
        """
        grid = self.grid
        if not grid.is_rectilinear:
            return
        turn = 360 / grid.datum.degrees_per_unit
        cut = float(grid.along(1, np.array([0, grid.shape[1] - 1])).mean()) + turn / 2
        west, _, east, _ = shapely.bounds(in_crs).T
        for number in np.flatnonzero((cut - west) % turn <= east - west):
            first_cut = west[number] + (cut - west[number]) % turn
            halves = [
                shapely.clip_by_rect(in_crs[number], low + 1e-9, -turn, low + turn - 1e-9, turn)
                for low in (first_cut - turn, first_cut)
            ]
            parts = shapely.get_parts(shapely.transform(np.array(halves), self._to_cells))
            self.shapes[number] = shapely.multipolygons(parts[~shapely.is_empty(parts)])

    def _ring_area(self, ring: shapely.LinearRing) -> float:
        col, row = shapely.get_coordinates(ring.segmentize(ring.length / _PIECES_OF_A_RING)).T
        lat, lon = self.grid.lat_lon(row - 0.5, col - 0.5)
        return abs(self.grid.datum.ellipsoid.geod.polygon_area_perimeter(lon, lat)[0])


def _box(window: Window) -> shapely.Polygon:
    rows, cols = window
    return shapely.box(cols.start, rows.start, cols.stop, rows.stop)


def _placing(window: Window) -> Affine:
    # GDAL takes the identity for no transform at all, and a hair's shift changes no cell.
    return Affine.translation(window[1].start + 1e-9, window[0].start + 1e-9)
