"""Where each cell of a grid is, and which cell a place is in."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyproj

from frischauf_grid._dem.grid.georeference import Affine, Georeference
from frischauf_grid._geodesy.arrays import Floats, Indices, Numbers
from frischauf_grid._geodesy.datum import datum_of

_SEARCH_NODES = 256
_NEWTON_STEPS = 16


class Grid:
    """A georeference on its datum. Rows and columns may be fractions, or lie outside the grid."""

    def __init__(self, georeference: Georeference) -> None:
        self.georeference = georeference
        self.shape = georeference.shape
        self.datum = datum_of(georeference.crs)
        self.is_curvilinear = georeference.x is not None and georeference.x.ndim == 2
        self.is_rectilinear = georeference.x is not None and georeference.x.ndim == 1

    def along(self, axis: int, index: Numbers) -> Any:
        """The coordinate that varies along one axis alone: y or x, else the index itself."""
        if not self.is_rectilinear:
            return np.asarray(index, np.float64)
        centres = self._centres(axis)
        below = np.fmin(np.fmax(index, 0), centres.size - 1).astype(np.int64)
        return centres[below] + (index - below) * self._steps[axis][below]

    def xy_along(self, down: Numbers, across: Numbers) -> tuple[Any, Any]:
        """x and y at two coordinates of `along`."""
        down, across = _of_one_shape(down, across)
        if self.georeference.affine is not None:
            a, b, c, d, e, f = self.georeference.affine
            return a * across + b * down + c, d * across + e * down + f
        return self._curvilinear_xy(down, across) if self.is_curvilinear else (across, down)

    def xy(self, rows: Numbers, cols: Numbers) -> tuple[Any, Any]:
        """x and y in the grid's CRS."""
        return self.xy_along(self.along(0, rows), self.along(1, cols))

    def lat_lon(self, rows: Numbers, cols: Numbers) -> tuple[Any, Any]:
        """Degrees on the grid's datum."""
        return self.datum.to_degrees(*self.xy(rows, cols))

    def normals(self, rows: Numbers, cols: Numbers) -> Floats:
        """The ellipsoid's unit normals at some cells, along a last axis."""
        return unit_vectors(*self.lat_lon(rows, cols))

    def locate(self, lat: Numbers, lon: Numbers) -> tuple[Any, Any]:
        """The row and column of a latitude and longitude on the grid's datum; NaN if none."""
        if self.is_curvilinear:
            return self._search(unit_vectors(lat, lon))
        return self.locate_xy(*self.datum.from_degrees(lat, lon))

    def locate_xy(self, x: Numbers, y: Numbers) -> tuple[Any, Any]:
        """The row and column of a point in the grid's CRS; NaN if none."""
        if self.is_curvilinear:
            return self.locate(*self.datum.to_degrees(x, y))
        if self.datum.crs.is_geographic:
            turn = 360 / self.datum.degrees_per_unit
            ends = self.xy(np.array([0, self.shape[0] - 1]), np.array([0, self.shape[1] - 1]))[0]
            x = x - turn * np.rint((x - ends.mean()) / turn)
        if self.georeference.affine is None:
            return self._index(0, y), self._index(1, x)
        a, b, c, d, e, f = self.georeference.affine
        determinant = a * e - b * d
        return (a * (y - f) - d * (x - c)) / determinant, (e * (x - c) - b * (y - f)) / determinant

    def contains(self, row: Numbers, col: Numbers) -> Any:
        """Whether a position lies in a cell."""
        in_rows, in_cols = (
            np.abs(at - (size - 1) / 2) <= size / 2 + 1e-9
            for at, size in zip((row, col), self.shape, strict=True)
        )
        return in_rows & (in_cols | bool(self.period))

    @cached_property
    def period(self) -> int:
        """The number of columns after which a grid round the globe repeats itself, else 0."""
        rows, columns = self.shape
        row = (rows - 1) * np.array([[0.25], [0.5], [0.75]])
        normals = self.normals(row, np.array([0, 1, *range(columns - 4, columns + 1)]))
        first, second, *ends = normals.swapaxes(0, 1)
        step = np.linalg.norm(second - first, axis=-1)
        for period, end in enumerate(ends, columns - 4):
            if period > 2 and (np.linalg.norm(end - first, axis=-1) < 0.25 * step).all():
                return period
        return 0

    @cached_property
    def cell_metres(self) -> tuple[float, float]:
        """Roughly, the largest height and width of a cell on the ground."""
        rows, cols = (np.linspace(0, n - 1, 5) for n in self.shape)
        sides = np.linalg.norm(self._sides(rows[:, None], cols), axis=-1).reshape(2, -1)
        height, width = np.nan_to_num(sides).max(axis=1) * self.datum.ellipsoid.a
        return max(float(height), 1e-6), max(float(width), 1e-6)

    def cell_areas(self, rows: Indices, cols: Indices, spacing: float = 3000.0) -> Floats:
        """Square metres of the cells in some rows and columns, from samples `spacing` m apart."""
        samples, nearest, shares = [], [], []
        for axis, index in enumerate((rows, cols)):
            stride = int(np.clip(spacing // self.cell_metres[axis], 1, 256))
            sampled = np.minimum(index // stride * stride + stride // 2, self.shape[axis] - 1)
            unique, inverse = np.unique(sampled, return_inverse=True)
            samples.append(unique)
            nearest.append(inverse)
            shares.append(self._width(axis, index) / self._width(axis, sampled))
        at = samples[0][:, None], samples[1]
        sin_lat, ellipsoid = self.normals(*at)[..., 2], self.datum.ellipsoid
        areas = np.linalg.norm(np.cross(*self._sides(*at)), axis=-1)
        areas *= ellipsoid.prime_vertical_radius(sin_lat) * ellipsoid.meridian_radius(sin_lat)
        areas = np.nan_to_num(areas)[:, nearest[1]] * shares[1]
        return np.asarray(areas[nearest[0]] * shares[0][:, None])

    def _sides(self, rows: Numbers, cols: Numbers) -> Floats:
        """How the normal changes across a cell: down, and along the row."""
        down = self.normals(rows + 0.5, cols) - self.normals(rows - 0.5, cols)
        return np.stack([down, self.normals(rows, cols + 0.5) - self.normals(rows, cols - 0.5)])

    def _width(self, axis: int, index: Numbers) -> Any:
        return self.along(axis, index + 0.5) - self.along(axis, index - 0.5)

    @cached_property
    def _steps(self) -> list[Floats]:
        """Along each axis, from every centre to the next; the last is as the one before."""
        steps = (np.diff(self._centres(axis)) for axis in (0, 1))
        return [np.append(each, each[-1]) for each in steps]

    def _centres(self, axis: int) -> Floats:
        """At least two, so that there is a step."""
        centres = (self.georeference.y, self.georeference.x)[axis]
        assert centres is not None
        if centres.size > 1:
            return np.asarray(centres)
        other = (self.georeference.x, self.georeference.y)[axis]
        assert other is not None
        guess = np.ptp(other) / (other.size - 1) if other.size > 1 else 1e-6
        step = self.georeference.cell_size[1 - axis] if self.georeference.cell_size else guess
        return np.array([centres[0], centres[0] + step])

    def _index(self, axis: int, value: Numbers) -> Any:
        centres = self._centres(axis)
        sign = np.sign(centres[1] - centres[0])
        left = np.clip(np.searchsorted(sign * centres, sign * value) - 1, 0, centres.size - 2)
        return left + (value - centres[left]) / (centres[left + 1] - centres[left])

    def _curvilinear_xy(self, rows: Numbers, cols: Numbers) -> tuple[Any, Any]:
        corners, weights = [], []
        for index, size in zip((rows, cols), self.shape, strict=True):
            left = np.clip(np.floor(np.nan_to_num(index)), 0, max(size - 2, 0)).astype(np.int64)
            corners.append((left, np.minimum(left + 1, size - 1)))
            weights.append((1 - (index - left), index - left))
        x, y, unit = self.georeference.x, self.georeference.y, self.datum.degrees_per_unit
        assert x is not None and y is not None
        on_globe = self.datum.crs.is_geographic  # where longitudes jump, and poles are near
        total: Any = 0.0
        for i, j in np.ndindex(2, 2):
            at = corners[0][i], corners[1][j]
            point = (
                unit_vectors(y[at] * unit, x[at] * unit)
                if on_globe
                else np.stack([x[at], y[at]], -1)
            )
            total = total + np.asarray(weights[0][i] * weights[1][j])[..., None] * point
        if not on_globe:
            return total[..., 0], total[..., 1]
        lat = np.arctan2(total[..., 2], np.hypot(total[..., 0], total[..., 1]))
        return np.degrees(np.arctan2(total[..., 1], total[..., 0])) / unit, np.degrees(lat) / unit

    def _search(self, target: Floats) -> tuple[Any, Any]:
        """Newton's method, from the nearest of a sample of cells."""
        from scipy.spatial import KDTree  # slow to import, and only curvilinear grids need it

        axes = [np.linspace(0, n - 1, min(n, _SEARCH_NODES)) for n in self.shape]
        nodes = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2)
        tree = KDTree(np.nan_to_num(self.normals(*nodes.T), nan=9.0))
        at = nodes[tree.query(np.nan_to_num(target))[1]]
        for _ in range(_NEWTON_STEPS):
            miss = target - self.normals(at[..., 0], at[..., 1])
            sides = np.moveaxis(self._sides(at[..., 0], at[..., 1]), 0, -1)
            step = (np.linalg.pinv(np.nan_to_num(sides), 1e-6) @ miss[..., None])[..., 0]
            at = at + step
        found = np.linalg.norm(miss, axis=-1) * self.datum.ellipsoid.a < min(self.cell_metres)
        return np.where(found, at[..., 0], np.nan)[()], np.where(found, at[..., 1], np.nan)[()]


def grid_of(georeference: Georeference) -> Grid:
    """The grid, and for the same cells the same one: a batch need not work it out for each job."""
    axes = [each for each in (georeference.x, georeference.y) if each is not None]
    if any(each.ndim == 2 for each in axes):
        return Grid(georeference)
    x, y = (each.astype(np.float64).tobytes() for each in axes) if axes else (None, None)
    rest = georeference.dims, georeference.shape, georeference.affine, georeference.cell_size
    return _kept_grid(georeference.crs.srs, x, y, *rest)


@lru_cache(maxsize=4)
def _kept_grid(
    srs: str, x: bytes | None, y: bytes | None, dims: tuple[str, str], shape: tuple[int, int],
    affine: Affine | None, cell_size: tuple[float, float] | None,
) -> Grid:  # fmt: skip
    xs, ys = (None if each is None else np.frombuffer(each).copy() for each in (x, y))
    return Grid(Georeference(pyproj.CRS(srs), dims, shape, xs, ys, affine, cell_size))


def unit_vectors(lat: Numbers, lon: Numbers) -> Floats:
    """The ellipsoid's normals, along a last axis."""
    lat, lon = np.radians(lat), np.radians(lon)
    cos_lat, normals = np.cos(lat), np.empty((*np.broadcast(lat, lon).shape, 3))
    normals[..., 0], normals[..., 1] = cos_lat * np.cos(lon), cos_lat * np.sin(lon)
    normals[..., 2] = np.sin(lat)
    return normals


def _of_one_shape(first: Numbers, second: Numbers) -> tuple[Floats, Floats]:
    """For the few points of a plan, `np.broadcast_arrays` takes five times as long."""
    first, second = np.asarray(first), np.asarray(second)
    if first.shape == second.shape:
        return first, second
    both = np.empty((2, *np.broadcast(first, second).shape))
    both[0], both[1] = first, second
    return both[0], both[1]
