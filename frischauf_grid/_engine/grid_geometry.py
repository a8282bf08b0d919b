"""The geometries of a grid's cells from one observer, at the least cost for the grid's kind.

On a latitude/longitude grid every sine and root belongs to a row or a column. On a projected one
PROJ transforms a lattice, and cubics interpolate it. The error is measured in the middle of every
square of the lattice, and a square that fails is transformed cell by cell. The lattice is fixed
on the grid, so that no value depends on the chunks.
"""

from copy import copy
from math import floor
from typing import NamedTuple

import numpy as np

from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._geodesy.arrays import Floats, Indices, Numbers
from frischauf_grid._geodesy.ellipsoid import Ellipsoid
from frischauf_grid._kernels.geometry_tables import (
    GeometryTable,
    Lattice,
    expanded,
    interpolate_along,
    listed,
    separable,
)
from frischauf_grid._kernels.station import (
    GEOMETRY_TERMS,
    HAVERSINE,
    CellGeometry,
    geometry_at,
    latitude_factors,
    longitude_factors,
)

# A tenth and less of what is promised: 1e-5 m, or 1e-3″ (5e-9 of the distance).
_ERROR_METRES, _ERROR_PER_METRE = 1e-6, 1e-10
_ERROR_DEGREES = 2e-8  # 2 mm, over which the steepest geoid rises by 1e-6 m
_WIDEST_STRIDE, _NARROWEST_STRIDE = 256, 3
_WIDEST_ARC = 1e-3  # radians; cubics on a wider lattice cannot pass
_MIDDLE_WEIGHTS = np.array([-1, 9, 9, -1]) / 16
_MOST_KEPT_NODES = 1 << 15


class _Patch(NamedTuple):
    """Part of the lattice: its first node on each axis, its geometries, and its good squares."""

    corner: tuple[int, int]
    nodes: Floats
    good: np.ndarray


class GridGeometry:
    """The geometries of a window's cells. On a grid round the globe, columns count on past it.

    `with_degrees` puts latitudes and longitudes into the tables too, which a geoid needs.
    """

    def __init__(
        self, grid: Grid, ellipsoid: Ellipsoid, lat: float, lon: float, window: Window,
        with_degrees: bool = False,
    ) -> None:  # fmt: skip
        self.grid, self.ellipsoid, self.lat, self.lon = grid, ellipsoid, lat, lon
        self._with_degrees = with_degrees
        self.is_separable = grid.is_rectilinear and grid.datum.is_geographic
        has_lattice = not self.is_separable and not grid.is_curvilinear
        self._spacing = self._choose_spacing(window) if has_lattice else None
        self._kept: _Patch | None = None
        # A table that lists every cell is large, and the others have a cost of their own to spread.
        self.cells_per_table = 1 << (21 if self.is_separable or self._spacing is not None else 16)

    def at(self, rows: Numbers, cols: Numbers) -> Floats:
        """Shape (5, ...): scattered positions, each transformed on its own."""
        return self._at_xy(*self.grid.xy(rows, self.wrapped(cols)))[:GEOMETRY_TERMS]

    def keeping(self, window: Window) -> "GridGeometry":
        """For many tables of one window: the same, with its lattice worked out once."""
        if self._spacing is None:
            return self
        rows, cols = (np.arange(part.start, part.stop) for part in window)
        positions = self.grid.along(0, rows), self.grid.along(1, self.wrapped(cols))
        down, across = map(_nodes_round, positions, self._spacing)
        if len(down) * len(across) > _MOST_KEPT_NODES:
            return self
        keeper = copy(self)
        keeper._kept = self._patch(down, across, self._spacing)
        if keeper._kept.good.all():  # so no table will list its cells
            keeper.cells_per_table *= 4
        return keeper

    def wrapped(self, cols: Numbers) -> np.ndarray:
        """Columns within the grid."""
        period, width = self.grid.period, self.grid.shape[1]
        if not period:
            return np.asarray(cols)
        return np.where((cols < 0) | (cols > width - 1), cols % period, cols)

    def table(self, rows: Indices, cols: Indices, transposed: bool = False) -> GeometryTable:
        """A block of whole rows and columns; transposed, the columns are the table's rows."""
        down, across = self.grid.along(0, rows), self.grid.along(1, self.wrapped(cols))
        if self.is_separable:
            lat, lon = self.grid.datum.to_degrees(across, down)
            by_row = latitude_factors(self.ellipsoid, self.lat, np.clip(lat, -90, 90))
            by_col = longitude_factors(self.lon, lon)
            if self._with_degrees:
                by_row, by_col = (
                    np.vstack([by_row, np.clip(lat, -90, 90)]),
                    np.vstack([by_col, lon]),
                )
            return separable(by_row, by_col, transposed)
        if self._spacing is None:
            geometry = self._at_xy(*self.grid.xy_along(down[:, None], across))
            return listed(geometry.transpose(0, 2, 1) if transposed else geometry)
        return self._interpolated(down, across, self._spacing, transposed)

    def _at_xy(self, x: Numbers, y: Numbers) -> Floats:
        lat, lon = self.grid.datum.to_degrees(x, y)
        geometry = geometry_at(self.ellipsoid, self.lat, self.lon, lat, lon)
        if not self._with_degrees:
            return geometry
        # Longitudes jump on the far side of the globe, and not where the observer may be.
        lon = lon - 360 * np.rint((lon - self.lon) / 360)
        return np.concatenate([geometry, [lat, lon]])

    def _interpolated(
        self, down: Floats, across: Floats, spacing: Floats, transposed: bool
    ) -> GeometryTable:
        axes = [_cubic(down, spacing[0]), _cubic(across, spacing[1])]
        _, nodes, good = self._patch(axes[0][0], axes[1][0], spacing)
        if transposed:
            axes, nodes, good = axes[::-1], nodes.transpose(0, 2, 1), good.T
        (_, first, weights), (_, first_col, col_weights) = axes
        along = interpolate_along(np.ascontiguousarray(nodes), first_col, col_weights)
        table = Lattice(first, weights.T.copy(), along)
        if good.all():
            return table
        every = expanded(table, first.size, first_col.size)
        if self._with_degrees:  # they are expanded as the last two of five terms
            last = table._replace(of_cells=along[:, -GEOMETRY_TERMS:].copy())
            every = np.concatenate([every, expanded(last, first.size, first_col.size)[-2:]])
        i, j = np.nonzero(~good[np.ix_(first, first_col)])
        at = (down[j], across[i]) if transposed else (down[i], across[j])
        every[:, i, j] = self._at_xy(*self.grid.xy_along(*at))
        return listed(every)

    def _patch(self, down: range, across: range, spacing: Floats) -> _Patch:
        corner, kept = (down.start, across.start), self._kept
        if kept is not None:
            i, j = corner[0] - kept.corner[0], corner[1] - kept.corner[1]
            nodes = kept.nodes[:, i : i + len(down), j : j + len(across)]
            if min(i, j) >= 0 and nodes.shape[1:] == (len(down), len(across)):
                return _Patch(
                    corner, nodes, kept.good[i : i + len(down) - 3, j : j + len(across) - 3]
                )
        axes = (
            np.arange(part.start, part.stop) * gap
            for part, gap in zip((down, across), spacing, strict=True)
        )
        return _Patch(corner, *self._lattice(*axes))

    def _lattice(self, down: Floats, across: Floats) -> tuple[Floats, np.ndarray]:
        """The geometries of the nodes, and for each inner square whether interpolation holds."""
        nodes = self._at_xy(*self.grid.xy_along(down[..., :, None], across[..., None, :]))
        middles = [(axis[..., 1:-2] + axis[..., 2:-1]) / 2 for axis in (down, across)]
        true = self._at_xy(*self.grid.xy_along(middles[0][..., :, None], middles[1][..., None, :]))
        guess = nodes
        for _ in range(2):
            count = guess.shape[-1] - 3
            terms = (w * guess[..., k : k + count] for k, w in enumerate(_MIDDLE_WEIGHTS))
            guess = np.swapaxes(sum(terms), -1, -2)
        a, errors = self.ellipsoid.a, np.abs(guess - true)
        error = CellGeometry(*errors[:GEOMETRY_TERMS])
        metres = a * (error.normal_east + error.normal_north + 2 * error.haversine)
        metres = metres + error.n_step + self.ellipsoid.e2 * error.d
        allowed = _ERROR_PER_METRE * 2 * a * true[HAVERSINE] ** 0.5
        good = metres <= np.maximum(_ERROR_METRES, allowed)
        if self._with_degrees:
            (lat, _), (lat_error, lon_error) = true[-2:], errors[-2:]
            good &= lat_error + lon_error * np.cos(np.radians(lat)) <= _ERROR_DEGREES
        return nodes, good

    def _choose_spacing(self, window: Window) -> Floats | None:
        """The widest lattice that holds at most of a few probes, or None if none saves work."""
        grid = self.grid
        step = np.array([np.ptp(grid.along(axis, np.array([0, n]))) / n
                         for axis, n in enumerate(grid.shape)])  # fmt: skip
        widest = _WIDEST_ARC * self.ellipsoid.a / np.array(grid.cell_metres)
        # In a small window a finer lattice costs nothing, and its error is that of rounding.
        longest = max(part.stop - part.start for part in window)
        stride = np.minimum(widest, np.clip(longest / 12, _NARROWEST_STRIDE, _WIDEST_STRIDE))
        rows, cols = np.meshgrid(*(np.linspace(part.start, part.stop - 1, 4) for part in window))
        probes = (
            grid.along(0, rows.reshape(-1, 1)),
            grid.along(1, self.wrapped(cols.reshape(-1, 1))),
        )
        while stride.min() >= _NARROWEST_STRIDE:
            spacing = stride * step
            patches = (
                at + gap * np.arange(-1.5, 2) for at, gap in zip(probes, spacing, strict=True)
            )
            # Wider than it will be used, so that the squares between the probes pass too.
            if self._lattice(*(_widened(patch) for patch in patches))[1].mean() >= 0.75:
                return np.asarray(spacing)
            stride = stride / 1.5
        return None


def _widened(patch: Floats) -> Floats:
    middle = patch.mean(axis=-1, keepdims=True)
    return np.asarray(middle + 1.25 * (patch - middle))


def _nodes_round(positions: Floats, spacing: float) -> range:
    return range(floor(positions.min() / spacing) - 1, floor(positions.max() / spacing) + 3)


def _cubic(positions: Floats, spacing: float) -> tuple[range, Indices, Floats]:
    """The nodes round some positions, and each one's first node and Lagrange weights (4, n)."""
    nodes, square = _nodes_round(positions, spacing), np.floor(positions / spacing)
    t = (positions - square * spacing) / spacing
    inner, outer = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    weights = np.array([inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)])
    return nodes, square.astype(np.int64) - (nodes.start + 1), weights
