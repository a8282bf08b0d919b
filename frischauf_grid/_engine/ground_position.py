"""Standing an observer on a DEM: its place on the datum, the ground below, and the eye."""

from dataclasses import dataclass
from math import floor, isfinite
from typing import Any

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.windows import window_within
from frischauf_grid._geodesy.ellipsoid import Ellipsoid
from frischauf_grid._geodesy.observer import Observer, position_on

# Cells in the window of `snap`, which is read at once.
_MOST_SNAP_CELLS = 25_000_000


@dataclass(frozen=True)
class GroundPosition:
    """Degrees on the DEM's datum, and metres in its height system. Unknown values are NaN."""

    lat: float
    lon: float
    row: float
    col: float
    ground: float
    altitude: float


def locate_on_dem(
    dem: Dem, grid: Grid, ellipsoid: Ellipsoid, observer: Observer, role: str
) -> GroundPosition:
    """Place an observer, or raise if it needs the ground and there is none."""
    lat, lon = position_on(observer, grid.datum)
    who = f"{role} {quote(observer.name)}" if observer.name else role
    who += f" at {_degrees(observer.lat, 'NS')}, {_degrees(observer.lon, 'EW')}"
    if not isfinite(lat + lon):
        raise FrischaufGridError(f"{who} has no place on the DEM's datum. Check its coordinates.")
    if observer.snap:
        lat, lon = _highest_cell(dem, grid, ellipsoid, lat, lon, float(observer.snap), who)
    row, col = map(float, grid.locate(lat, lon))
    inside = bool(grid.contains(row, col))
    ground = _ground(dem, grid, row, col) if inside else np.nan
    if observer.altitude is None and not inside:
        raise FrischaufGridError(
            f"{who} lies outside the DEM ({_extent(grid)}). {_remedy_outside(grid, observer)}"
        )
    if observer.altitude is None and not isfinite(ground):
        raise FrischaufGridError(
            f"{who} stands on a void of the DEM, so its height above the ground means nothing. "
            "Give its altitude instead, or move it."
        )
    altitude = ground + observer.height if observer.altitude is None else observer.altitude
    if altitude < ground - 1e-6:
        warn(
            f"{who} is {ground - altitude:.2f} m below the ground, which is at {ground:.2f} m "
            "there. Raise it, or give a height above the ground."
        )
    return GroundPosition(lat, lon, row, col, ground, altitude)


def _ground(dem: Dem, grid: Grid, row: float, col: float) -> float:
    """Bilinear between cell centres; beside a void, between those that there are."""
    rows, cols = grid.shape
    row = min(max(row, 0), rows - 1)
    col = col % grid.period if grid.period else min(max(col, 0), cols - 1)
    i, j = floor(row), floor(col)
    down = slice(i, min(i + 2, rows))
    if grid.period and j + 1 == cols:
        corners = np.hstack([_read(dem, down, slice(at, at + 1)) for at in (j, 0)])
    else:
        corners = _read(dem, down, slice(j, min(j + 2, cols)))
    weights = np.outer([i + 1 - row, row - i], [j + 1 - col, col - j])
    weights, known = weights[: corners.shape[0], : corners.shape[1]], ~np.isnan(corners)
    if not known.flat[weights.argmax()]:
        return np.nan
    return float(np.average(corners[known], weights=weights[known]))


def _highest_cell(
    dem: Dem, grid: Grid, ellipsoid: Ellipsoid, lat: float, lon: float, radius: float, who: str
) -> tuple[float, float]:
    """The nearest of the highest cells within a radius; the point itself if there is none."""
    window = window_within(grid, ellipsoid, lat, lon, radius)
    if window is None:
        return lat, lon
    cells = (window[0].stop - window[0].start) * (window[1].stop - window[1].start)
    if cells > _MOST_SNAP_CELLS:
        raise FrischaufGridError(
            f"{who} would search {cells:,} cells with snap {radius:g} m; the limit is "
            f"{_MOST_SNAP_CELLS:,}. Give a smaller radius."
        )
    heights = _read(dem, *window)
    i, j = np.nonzero(~np.isnan(heights))
    lats, lons = grid.lat_lon(i + window[0].start, j + window[1].start)
    distance = ellipsoid.distance(lat, lon, lats, lons)
    near = np.flatnonzero(distance <= radius)
    if not near.size:
        return lat, lon
    best = near[np.lexsort((distance[near], -heights[i, j][near]))[0]]
    return float(lats[best]), float(lons[best])


def _read(dem: Dem, rows: slice, cols: slice) -> Any:
    return np.asarray(dem.heights(rows, cols), np.float64)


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


def _extent(grid: Grid) -> str:
    rows, cols = (np.linspace(-0.5, n - 0.5, 33) for n in grid.shape)
    lat, lon = grid.lat_lon(rows[:, None], cols)
    middle = np.nan_to_num(lon[16, 16])
    east = (lon - middle + 180) % 360 - 180
    lats = [np.clip(bound(lat), -90, 90) for bound in (np.nanmin, np.nanmax)]
    lons = [(middle + bound(east) + 180) % 360 - 180 for bound in (np.nanmin, np.nanmax)]
    spans = (
        " to ".join(_degrees(round(end, 3), sides) for end in ends)
        for ends, sides in ((lats, "NS"), (lons, "EW"))
    )
    return ", ".join(spans)


def _degrees(value: float, sides: str) -> str:
    return f"{round(abs(value), 7):.10g} {sides[int(value < 0)]}"
