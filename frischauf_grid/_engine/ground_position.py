"""Standing points on a DEM: their positions on its datum, the ground below, and their altitudes."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from typing import NamedTuple

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.windows import window_within
from frischauf_grid._engine.scattered_cells import cells_around, heights_at
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._geodesy.ellipsoid import Ellipsoid
from frischauf_grid._geodesy.observer import Observer, position_on

# Cells in the window of `snap`, which is read at once.
_MOST_SNAP_CELLS = 25_000_000
# Points whose `snap` reaches no more cells than this are snapped together, so many cells at a time.
_SMALL_SNAP, _SNAP_BATCH_CELLS = 32, 2_000_000
# Metres by which rounding may put a point on the ground below it.
UNDERGROUND = 1e-6
_MOST_NAMED = 3


@dataclass(frozen=True)
class GroundPosition:
    """Degrees on the DEM's datum, and metres in its height system. Unknown values are NaN."""

    lat: float
    lon: float
    row: float
    col: float
    ground: float
    altitude: float


class GroundPositions(NamedTuple):
    """The fields of `GroundPosition`, each as an array along some points."""

    lat: Floats
    lon: Floats
    row: Floats
    col: Floats
    ground: Floats
    altitude: Floats

    @classmethod
    def of(cls, positions: Sequence[GroundPosition]) -> "GroundPositions":
        """Single positions, joined."""
        return cls(*(np.array([getattr(each, name) for each in positions]) for name in cls._fields))

    def take(self, points: np.ndarray) -> "GroundPositions":
        """The positions of some of the points, by their indices or a mask."""
        return GroundPositions(*(values[points] for values in self))


def locate_on_dem(
    dem: Dem, grid: Grid, ellipsoid: Ellipsoid, observer: Observer, role: str
) -> GroundPosition:
    """Place one point, or raise if it needs the ground and there is none."""
    located = locate_all(dem, grid, ellipsoid, [observer], role)
    position, who = GroundPosition(*(values.item() for values in located)), describe(observer, role)
    if not isfinite(position.lat + position.lon):
        raise FrischaufGridError(f"{who} has no place on the DEM's datum. Check its coordinates.")
    if observer.altitude is None and not grid.contains(position.row, position.col):
        raise FrischaufGridError(
            f"{who} lies outside the DEM ({extent_of(grid)}). {_remedy_outside(grid, observer)}"
        )
    if observer.altitude is None and not isfinite(position.ground):
        raise FrischaufGridError(
            f"{who} stands on a void of the DEM, so its height above the ground means nothing. "
            "Give its altitude instead, or move it. If the void is the sea, give sea_level; "
            "if it is a small hole, fill_voids."
        )
    if position.altitude < position.ground - UNDERGROUND:
        warn(
            f"{who} is {position.ground - position.altitude:.2f} m below the ground, which is at "
            f"{position.ground:.2f} m there. Raise it, or give a height above the ground."
        )
    return position


def locate_all(
    dem: Dem, grid: Grid, ellipsoid: Ellipsoid, points: Sequence[Observer], role: str
) -> GroundPositions:
    """Place many points at once. What a point lacks, outside the DEM or on a void, is NaN."""
    lat, lon = np.array([position_on(point, grid.datum) for point in points], np.float64).T.copy()
    _snap(dem, grid, ellipsoid, points, role, lat, lon)
    row, col = grid.locate(lat, lon)
    inside, ground = grid.contains(row, col), np.full(lat.size, np.nan)
    ground[inside] = _ground(dem, grid, row[inside], col[inside])
    altitude = [
        below + point.height if point.altitude is None else point.altitude
        for point, below in zip(points, ground, strict=True)
    ]
    return GroundPositions(lat, lon, row, col, ground, np.array(altitude, np.float64))


def describe(point: Observer, role: str) -> str:
    """A point as a message names it: `target 'Tödi' at 46.81 N, 8.91 E`."""
    name = f" {quote(point.name)}" if point.name else ""
    return f"{role}{name} at {format_position(point.lat, point.lon)}"


def name_some(points: Sequence[Observer]) -> str:
    """The first few of some points, by name or else by position."""
    names = [
        quote(point.name) if point.name else f"({format_position(point.lat, point.lon, 5)})"
        for point in points[:_MOST_NAMED]
    ]
    return ", ".join(names) + (" and others" if len(points) > _MOST_NAMED else "")


def unique_names(points: Sequence[Observer], noun: str) -> list[str]:
    """The points' names as labels. Their numbers in the list make them unique."""
    labels: dict[str, None] = {}
    for number, point in enumerate(points, 1):
        label = point.name or f"{noun} {number}"
        while label in labels:
            label += f" ({number})"
        labels[label] = None
    return list(labels)


def format_position(lat: float, lon: float, decimals: int = 7) -> str:
    """A latitude and a longitude as a message gives them."""
    return f"{_degrees(lat, 'NS', decimals)}, {_degrees(lon, 'EW', decimals)}"


def extent_of(grid: Grid) -> str:
    """The latitudes and longitudes that a grid spans, in WGS 84 as points are given."""
    rows, cols = (np.linspace(-0.5, n - 0.5, 33) for n in grid.shape)
    lat, lon = grid.lat_lon(rows[:, None], cols)
    lat, lon = grid.datum.to_wgs84(np.clip(lat, -90, 90), lon)
    middle = np.nan_to_num(lon[16, 16])
    east = (lon - middle + 180) % 360 - 180
    lats = [bound(lat) for bound in (np.nanmin, np.nanmax)]
    lons = [(middle + bound(east) + 180) % 360 - 180 for bound in (np.nanmin, np.nanmax)]
    # Rounding must not move an end by much of a small DEM's width.
    decimals = 3 if lats[1] - lats[0] > 0.005 else 5
    return ", ".join(
        " to ".join(_degrees(end, sides, decimals) for end in ends)
        for ends, sides in ((lats, "NS"), (lons, "EW"))
    )


def _ground(dem: Dem, grid: Grid, row: Floats, col: Floats) -> Floats:
    """Bilinear between cell centres; beside a void, between those that there are."""
    row = np.clip(row, 0, grid.shape[0] - 1)
    col = col % grid.period if grid.period else np.clip(col, 0, grid.shape[1] - 1)
    i, j = np.floor(row).astype(np.int64), np.floor(col).astype(np.int64)
    corners = heights_at(dem, grid, np.array([i, i, i + 1, i + 1]), np.array([j, j + 1, j, j + 1]))
    weights = np.array(
        [down * across for down in (i + 1 - row, row - i) for across in (j + 1 - col, col - j)]
    )
    in_void = np.isnan(corners[weights.argmax(axis=0), np.arange(row.size)])
    weights[np.isnan(corners)] = 0
    total = np.where(in_void, np.nan, weights.sum(axis=0))
    return np.asarray((np.nan_to_num(corners) * weights).sum(axis=0) / total)


def _snap(
    dem: Dem,
    grid: Grid,
    ellipsoid: Ellipsoid,
    points: Sequence[Observer],
    role: str,
    lat: Floats,
    lon: Floats,
) -> None:
    """In `lat` and `lon`, move each point that has a `snap` to the highest cell within it."""
    radius = np.array([point.snap or 0 for point in points], np.float64)
    moving = np.flatnonzero((radius > 0) & np.isfinite(lat + lon))
    if not moving.size:
        return

    def move(some: Indices, rows: Indices, cols: Indices) -> None:
        rows, cols = (each.reshape(some.size, -1) for each in np.broadcast_arrays(rows, cols))
        heights = heights_at(dem, grid, rows, cols)
        lats, lons = grid.lat_lon(rows, cols % grid.period if grid.period else cols)
        distance = ellipsoid.distance(lat[some, None], lon[some, None], lats, lons)
        heights[np.isnan(heights) | ~(distance <= radius[some, None])] = -np.inf
        highest = heights.max(axis=1, keepdims=True)
        nearest = np.where(heights == highest, distance, np.inf).argmin(axis=1)
        found = np.flatnonzero(highest > -np.inf)
        best = found, nearest[found]
        lat[some[found]], lon[some[found]] = lats[best], lons[best]

    row, col = grid.locate(lat[moving], lon[moving])
    cells = np.ceil(1.1 * radius[moving] / (_cell_width(grid, row, col) * ellipsoid.a) + 0.5)
    is_small = (cells <= _SMALL_SNAP) & grid.contains(row, col)
    for size in np.unique(cells[is_small]).astype(np.int64):
        alike = np.flatnonzero(is_small & (cells == size))
        batches = 1 + alike.size * (2 * size + 1) ** 2 // _SNAP_BATCH_CELLS
        for batch in np.array_split(alike, batches):
            move(moving[batch], *cells_around(row[batch], col[batch], size))
    for index in moving[~is_small]:
        window = window_within(grid, ellipsoid, lat[index], lon[index], radius[index])
        if window is None:
            continue
        rows, cols = (np.arange(part.start, part.stop) for part in window)
        if rows.size * cols.size > _MOST_SNAP_CELLS:
            raise FrischaufGridError(
                f"{describe(points[index], role)} would search {rows.size * cols.size:,} cells "
                f"with snap {radius[index]:g} m; the limit is {_MOST_SNAP_CELLS:,}. "
                "Give a smaller radius."
            )
        move(np.array([index]), rows[:, None], cols)


def _cell_width(grid: Grid, row: Floats, col: Floats) -> Floats:
    """Radians between rows or between columns, whichever is less; NaN where a cell has no area."""
    down = grid.normals(row + 0.5, col) - grid.normals(row - 0.5, col)
    across = grid.normals(row, col + 0.5) - grid.normals(row, col - 0.5)
    area = np.linalg.norm(np.cross(down, across), axis=-1)
    return np.asarray(
        np.where(area > 0, area, np.nan) / np.linalg.norm([down, across], axis=-1).max(axis=0)
    )


def _remedy_outside(grid: Grid, observer: Observer) -> str:
    lat, lon = observer.lat, observer.lon
    guesses = [(lon, lat, "Latitude and longitude look swapped")]
    guesses += [(*at, "A sign looks wrong") for at in ((lat, -lon), (-lat, lon), (-lat, -lon))]
    for other_lat, other_lon, reason in guesses:
        if abs(other_lat) <= 90 and grid.contains(
            *grid.locate(*grid.datum.from_wgs84(other_lat, other_lon))
        ):
            return (
                f"{reason}: try lat: {other_lat:.10g}, lon: {other_lon:.10g}. "
                "To look from outside, give an altitude."
            )
    return "Move it inside, or give its altitude instead of a height above the ground."


def _degrees(value: float, sides: str, decimals: int) -> str:
    value = round(float(value), decimals)
    return f"{abs(value):.10g} {sides[int(value < 0)]}"
