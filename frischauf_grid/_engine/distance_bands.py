"""Bands of distance from the nearest of some points, on a grid's cells."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._dem.grid.grid import Grid, unit_vectors
from frischauf_grid._geodesy.arrays import Floats, Indices

# Cells along a side of the patches that are placed as a whole where no edge is near.
_PATCH = 8


@dataclass(frozen=True)
class DistanceBands:
    """Rings between `edges`, in metres, round points at degrees on the grid's datum."""

    grid: Grid
    lat: Floats
    lon: Floats
    edges: tuple[float, ...]

    @property
    def labels(self) -> list[str]:
        """Such as "0–5 km"."""
        size, unit = (1000, "km") if self.edges[-1] >= 1000 else (1, "m")
        return [f"{near / size:g}–{far / size:g} {unit}" for near, far in pairwise(self.edges)]

    def of_cells(self, rows: Indices, cols: Indices) -> NDArray[np.intp]:
        """The band of each cell of a block; the number of bands beyond the last one's limit."""
        outer = np.array(self.edges[1:])
        middles = (index[::_PATCH] + (_PATCH - 1) / 2 for index in (rows[:, None], cols))
        distance = self._distance(*middles)
        # A patch's cells lie within this of its middle, with room for larger cells than measured.
        spread = _PATCH * sum(self.grid.cell_metres)
        near, far = (np.searchsorted(outer, distance + side * spread) for side in (-1, 1))
        patch = np.ix_(np.arange(rows.size) // _PATCH, np.arange(cols.size) // _PATCH)
        bands = near[patch]
        i, j = np.nonzero(((near != far) | np.isinf(distance))[patch])
        bands[i, j] = np.searchsorted(outer, self._distance(rows[i], cols[j]))
        return bands

    def _distance(self, rows: NDArray[np.number], cols: NDArray[np.number]) -> Floats:
        """Metres to the nearest point, from the chord: good to 0.1 m at 200 km."""
        from scipy.spatial import KDTree  # slow to import

        cells = self._on_ellipsoid(*self.grid.lat_lon(rows, cols))
        known = ~np.isnan(cells).any(axis=-1)
        chord = np.full(known.shape, np.inf)
        chord[known] = KDTree(self._on_ellipsoid(self.lat, self.lon)).query(cells[known])[0]
        diameter = 2 * self.grid.datum.ellipsoid.a
        return np.where(known, diameter * np.arcsin(np.minimum(chord / diameter, 1)), np.inf)

    def _on_ellipsoid(self, lat: Floats, lon: Floats) -> Floats:
        ellipsoid, normals = self.grid.datum.ellipsoid, unit_vectors(lat, lon)
        return (
            ellipsoid.prime_vertical_radius(normals[..., 2:]) * normals * [1, 1, 1 - ellipsoid.e2]
        )
