"""What an analysis of visibility says of ground that the DEM lacks, and of sea floor.

An answer is doubtful if it would change were the missing ground in reach (voids, gaps, and what
lies beyond the DEM) as high as the highest cell in reach. Grids, horizons, sights and panoramas
each find that in their own way, and share the limits and the wording here.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypedDict

import numpy as np
from dask.delayed import Delayed
from numpy.typing import ArrayLike

from frischauf_grid._dem.height_system import ELLIPSOIDAL
from frischauf_grid._engine.regions import tiles_of
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.depressions import LOWEST_POLDER, lowest_land
from frischauf_grid._kernels.ring import keep_ring

# Up to this share of the visible cells or of the azimuths may be doubtful without a warning.
MOST_DOUBTFUL_SHARE = 0.005
# Up to this share of the heights may be lower than any land, as pits and spikes of noise are.
_MOST_SEA_FLOOR_SHARE = 0.005
_TILE_SIDE = 2048  # cells that are read at once
_WITHIN_DEM = "Add more tiles, or give a shorter max_distance."
# Metres. The sea is nowhere farther below the ellipsoid.
_LOWEST_GEOID = -107.0
_COMPASS = (
    "north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west",
)  # fmt: skip


class DoubtReport(TypedDict):
    """How many cells of a gridded result are doubtful, and what its user must be told."""

    doubtful_cells: int
    warnings: list[str]


_REPORTS: ContextVar[list[DoubtReport | Delayed] | None] = ContextVar("reports", default=None)


@contextmanager
def exact_counts() -> Iterator[list[DoubtReport | Delayed]]:
    """A list with a report from each sweeping analysis that is called in this block.

    A lazy result then gives no warning of its own. Its report is a Delayed, to be computed in one
    call with the result, whose tasks it shares.
    """
    reports: list[DoubtReport | Delayed] = []
    token = _REPORTS.set(reports)
    try:
        yield reports
    finally:
        _REPORTS.reset(token)


def wanted_reports() -> list[DoubtReport | Delayed] | None:
    """The list of `exact_counts`, or None outside of it."""
    return _REPORTS.get()


def highest_in_reach(viewpoint: Viewpoint) -> float:
    """The height that missing ground is given; NaN if all is void. It reads the cells in reach."""
    highest = -np.inf
    for rows, cols in tiles_of(viewpoint.window, _TILE_SIDE):
        heights = viewpoint.dem.read(rows, cols)
        top = np.fmax.reduce(heights, axis=None)
        if top > highest and viewpoint.max_distance is not None:
            frame, heights = viewpoint.frame, np.array(heights, order="C")
            for strip, table in frame.strips(np.r_[rows], np.r_[cols]):
                keep_ring(frame.station, table, heights[strip], 0.0, viewpoint.max_distance)
            top = np.fmax.reduce(heights, axis=None)
        highest = np.fmax(highest, top)
    return float(highest) if highest > -np.inf else np.nan


def share_of(count: int, total: int, things: str) -> str:
    """The subject of `doubt_warning` for some of many, as in "12 % of the azimuths are"."""
    percent = 100 * count / total
    return f"{percent:.{int(percent < 10)}f} % of the {things} are"


def doubt_warning(
    viewpoint: Viewpoint, subject: str, row: float, col: float, remedy_outside: str = _WITHIN_DEM
) -> str:
    """The warning for a subject such as "the sight is", with a missing cell that is in the way."""
    return f"{subject} doubtful: {missing_ground(viewpoint, row, col, remedy_outside)}"


def missing_ground(
    viewpoint: Viewpoint, row: float, col: float, remedy_outside: str = _WITHIN_DEM
) -> str:
    """Where a void or a cell beyond the grid lies, and the remedy: the end of a warning."""
    grid, position = viewpoint.grid, viewpoint.position
    lat, lon = map(float, grid.lat_lon(row, col))
    azimuth, _, distance = viewpoint.ellipsoid.geod.inv(position.lon, position.lat, lon, lat)
    where = ""
    if np.isfinite(distance):
        lat, lon = grid.datum.to_wgs84(lat, lon)
        length = f"{distance:.0f} m" if distance < 995 else f"{distance / 1000:.1f} km"
        where = (
            f" {length} to the {_COMPASS[round(azimuth / 45) % 8]} "
            f"({abs(lat):.4f} {'NS'[int(lat < 0)]}, {abs(lon):.4f} {'EW'[int(lon < 0)]})"
        )
    if grid.contains(row, col):
        cause = f"the DEM has no ground{where}"
        remedy = "Add the missing tiles, close holes with fill_voids, or give a sea its sea_level."
    else:
        cause = f"the DEM does not cover the ground{where}"
        remedy = remedy_outside
    return f"{cause}, and terrain there could block the view. {remedy}"


def sea_floor_warning(
    viewpoint: Viewpoint,
    rows: ArrayLike,
    cols: ArrayLike,
    heights: ArrayLike,
    among: int | None = None,
    are_in_reach: bool = False,
) -> str | None:
    """The warning if some cells of the DEM, such as a profile or an even sample, are sea floor.

    Cells from `LOWEST_POLDER` up may be left out if `among` says how many there were in all.
    """
    grid, position = viewpoint.grid, viewpoint.position
    if not grid.datum.is_earth or "sea_level" in viewpoint.dem.array.attrs:
        return None
    rows, cols, heights = np.broadcast_arrays(rows, cols, heights)
    allowed = _MOST_SEA_FLOOR_SHARE * (heights.size if among is None else among)
    if viewpoint.dem.height_system == ELLIPSOIDAL:
        heights = heights - _LOWEST_GEOID
    low = heights < LOWEST_POLDER
    if np.count_nonzero(low) <= allowed:
        return None
    (lat, lon), heights = grid.lat_lon(rows[low], cols[low]), heights[low]
    is_floor = heights < lowest_land(lat, lon)
    if viewpoint.max_distance is not None and not are_in_reach:
        distance = viewpoint.ellipsoid.distance(position.lat, position.lon, lat, lon)
        is_floor &= distance <= viewpoint.max_distance
    if np.count_nonzero(is_floor) <= allowed:
        return None
    return (
        "the DEM has sea floor in reach, and sights pass through the water over it. Open the DEM "
        "with sea_level 0; if that ground is dry, with a sea_level below it."
    )
