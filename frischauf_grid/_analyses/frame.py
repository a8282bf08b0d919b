"""The geometry that a task needs to measure a block of cells: small, and free of the DEM."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from frischauf_grid._analyses.blocks import bands
from frischauf_grid._base.modes import MODES
from frischauf_grid._geodesy import measures, modes
from frischauf_grid._geodesy.loops import block_loop
from frischauf_grid._geodesy.measures import Measure
from frischauf_grid._geodesy.station import Floats, Station
from frischauf_grid._geodesy.tables import Indices, PlaceTable, listed, some_lines
from frischauf_grid._terrain.geoid_files import load_geoid
from frischauf_grid._terrain.places import Places
from frischauf_grid._visibility.projection import points_of

STRIP_CELLS = 1 << 16


@dataclass(frozen=True)
class Frame:
    """An observer over a grid. Its station's height is above the ellipsoid."""

    places: Places
    station: Station
    arc: str
    target_height: float
    # The geoid's name or path, and the southern and northern latitude that are needed of it.
    geoid: tuple[str, float, float] | None

    def strips(self, rows: Indices, cols: Indices) -> Iterator[tuple[slice, PlaceTable]]:
        """A block as runs of rows that fit in the cache, each with its table."""
        most = self.places.cells_per_table
        for band in bands((rows.size, cols.size), most):
            table = self.places.table(rows[band], cols)
            for strip in bands((band.stop - band.start, cols.size), STRIP_CELLS):
                yield (
                    slice(band.start + strip.start, band.start + strip.stop),
                    some_lines(table, strip),
                )

    def targets(self, table: PlaceTable, heights: np.ndarray, out: Floats | None = None) -> Floats:
        """The heights of a block's targets above the ellipsoid."""
        targets = self.above_ellipsoid(table, heights, out)
        if self.target_height:
            targets += self.target_height
        return targets

    def formula(self, mode: str) -> modes.Formula:
        """A mode's formula for this frame's arc."""
        return modes.FORMULAS[mode][self.arc]

    def measure(
        self,
        measure: Measure,
        mode: str,
        table: PlaceTable,
        values: Floats,
        given: float | Floats = 0.0,
    ) -> Floats:
        """Replace each value of a block by its measure, and return the block."""
        block_loop(measure, self.formula(mode))(self.station, table, values, given)
        return values

    def above_ellipsoid(
        self, table: PlaceTable, heights: np.ndarray, out: Floats | None = None
    ) -> Floats:
        """The DEM's heights in `out` or a new block, with the geoid added if there is one."""
        ground = np.empty(heights.shape) if out is None else out
        ground[...] = heights
        if self.geoid is not None:
            ground += self.undulation(table, ground.shape)
        return ground

    def undulation(self, table: PlaceTable, shape: tuple[int, ...]) -> Floats:
        """The geoid's height under each cell of a block."""
        assert self.geoid is not None
        locate = partial(self.measure, mode="exact", table=table)
        lat = locate(measures.latitude, values=np.empty(shape))
        lon = locate(measures.longitude_step, values=np.empty(shape))
        lon += self.places.lon
        return load_geoid(*self.geoid).undulation(lat, lon)

    def direction(self, mode: str, places: Floats) -> Any:
        """East + i·north in about metres, along the mode's azimuth of some places at height 0."""
        if MODES[mode].is_sphere:
            return self.station.a * (places[0] + 1j * places[1])
        east, north, _, _ = modes.exact(self.station, cast(Any, places), 0.0)
        return east + 1j * north

    def points(self, mode: str, places: Floats, heights: Any) -> Floats:
        """Shape (3, ...): apparent east, north and up of scattered places at the DEM's heights."""
        table = listed(places.reshape(len(places), -1))
        ground = self.above_ellipsoid(table, np.reshape(heights, (1, -1)))
        points = points_of(self.formula(mode), self.station, table, ground)
        return points.reshape(3, *places.shape[1:])

    def whereabouts(self, rows: Any, cols: Any) -> tuple[Any, Any, Any]:
        """The distance along the ellipsoid, and the WGS 84 latitude and longitude."""
        places = self.places
        lat, lon = places.grid.lat_lon(rows, places.wrapped(cols))
        distance = places.ellipsoid.distance(places.lat, places.lon, lat, lon)
        return distance, *places.grid.datum.to_wgs84(lat, lon)
