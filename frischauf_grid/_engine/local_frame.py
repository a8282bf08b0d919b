"""The geometry that a task needs to measure a block of cells: small, and free of the DEM."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from frischauf_grid._base.modes import MODES
from frischauf_grid._dem.geoid_grids import GeoidBand
from frischauf_grid._engine.blockwise import row_blocks
from frischauf_grid._engine.grid_geometry import GridGeometry
from frischauf_grid._geodesy.arrays import Floats, Indices, Numbers
from frischauf_grid._kernels import formulas, measures
from frischauf_grid._kernels.geoid import add_undulation
from frischauf_grid._kernels.geometry_tables import GeometryTable, has_degrees, listed, some_lines
from frischauf_grid._kernels.loops import block_loop
from frischauf_grid._kernels.measures import Measure
from frischauf_grid._kernels.station import Station
from frischauf_grid._kernels.visibility.perspective import points_of

STRIP_CELLS = 1 << 16


@dataclass(frozen=True)
class LocalFrame:
    """An observer over a grid. Its station's height is above the ellipsoid."""

    geometry: GridGeometry
    station: Station
    arc: str
    target_height: float
    geoid: GeoidBand | None

    def strips(self, rows: Indices, cols: Indices) -> Iterator[tuple[slice, GeometryTable]]:
        """A block as runs of rows that fit in the cache, each with its table."""
        most = self.geometry.cells_per_table
        for band in row_blocks((rows.size, cols.size), most):
            table = self.geometry.table(rows[band], cols)
            for strip in row_blocks((band.stop - band.start, cols.size), STRIP_CELLS):
                yield (
                    slice(band.start + strip.start, band.start + strip.stop),
                    some_lines(table, strip),
                )

    def targets(
        self, table: GeometryTable, heights: np.ndarray, out: Floats | None = None
    ) -> Floats:
        """The heights of a block's targets above the ellipsoid."""
        targets = self.above_ellipsoid(table, heights, out)
        if self.target_height:
            targets += self.target_height
        return targets

    def formula(self, mode: str) -> formulas.Formula:
        """A mode's formula for this frame's arc."""
        return formulas.FORMULAS[mode][self.arc]

    def measure(
        self,
        measure: Measure,
        mode: str,
        table: GeometryTable,
        values: Floats,
        given: float | Floats = 0.0,
    ) -> Floats:
        """Replace each value of a block by its measure, and return the block."""
        block_loop(measure, self.formula(mode))(self.station, table, values, given)
        return values

    def above_ellipsoid(
        self, table: GeometryTable, heights: np.ndarray, out: Floats | None = None
    ) -> Floats:
        """The DEM's heights in `out` or a new block, with the geoid added if there is one."""
        ground = np.empty(heights.shape) if out is None else out
        ground[...] = heights
        if self.geoid is None:
            return ground
        if has_degrees(table):
            add_undulation(self.geoid.load(), table, ground)
        else:
            lat = self.measure(measures.latitude, "exact", table, np.empty(ground.shape))
            lon = self.measure(measures.longitude_step, "exact", table, np.empty(ground.shape))
            ground += self.geoid.load().undulation(lat, lon + self.geometry.lon)
        return ground

    def direction(self, mode: str, geometry: Floats) -> Any:
        """East + i·north in about metres, along the mode's azimuth of some cells at height 0."""
        if MODES[mode].is_sphere:
            normal_east, normal_north = geometry[:2]
            return self.station.a * (normal_east + 1j * normal_north)
        east, north, _, _ = formulas.exact(self.station, cast(Any, geometry), 0.0)
        return east + 1j * north

    def points(self, mode: str, geometry: Floats, heights: Numbers) -> Floats:
        """Shape (3, ...): apparent east, north and up of scattered cells at the DEM's heights."""
        table = listed(geometry.reshape(len(geometry), -1))
        ground = self.above_ellipsoid(table, np.reshape(heights, (1, -1)))
        points = points_of(self.formula(mode), self.station, table, ground)
        return points.reshape(3, *geometry.shape[1:])

    def distance_lat_lon(self, rows: Numbers, cols: Numbers) -> tuple[Any, Any, Any]:
        """The distance along the ellipsoid, and the WGS 84 latitude and longitude."""
        geometry = self.geometry
        lat, lon = geometry.grid.lat_lon(rows, geometry.wrapped(cols))
        distance = geometry.ellipsoid.distance(geometry.lat, geometry.lon, lat, lon)
        return distance, *geometry.grid.datum.to_wgs84(lat, lon)
