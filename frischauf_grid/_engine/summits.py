"""Points that are meant to stand on a summit, but stand beside the DEM's and are hidden by it.

A summit's published position is seldom its highest cell. The top then fills part of the view from
that point, and hides the point from those on the other side.
"""

from collections.abc import Sequence
from math import ceil, hypot
from typing import NamedTuple

import numpy as np

from frischauf_grid._base.errors import warn
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._engine.ground_position import GroundPositions, describe, name_some
from frischauf_grid._engine.scattered_cells import cells_around, heights_at
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.observer import Observer

# A point's own summit is the highest cell within so many rows and columns of it.
SUMMIT_CELLS = 4
# All of the ring of cells this far from a summit is lower, and half of it by this gradient or more.
# That leaves out slopes, level ridges, and the noise on a plain.
_RING_CELLS, _LEAST_GRADIENT = 3, 0.05
# An eye is on a summit's top if it is above this share of the ground some cells away. The summit
# then matters if it rises from the eye by more than this gradient, which is 2°.
_SHARE_BELOW, _LEAST_RISE = 0.85, 0.035


class Summit(NamedTuple):
    """A summit that stands above a point."""

    point: Observer
    distance: float  # metres from the point
    rise: float  # metres above it
    # Whether the point is on the summit's top, and not just on its flank or in a hollow near it.
    is_on_top: bool

    @property
    def blocks_view(self) -> bool:
        """Whether an eye at the point loses much of a view that it was surely meant to have."""
        return self.is_on_top and self.rise > _LEAST_RISE * self.distance


def warn_if_summit_hides(*viewpoints: Viewpoint) -> None:
    """Warn once if the summit beside an observer, or beside any of several, blocks its view.

    It reads a few hundred cells for each observer that has neither `altitude` nor `snap`.
    """
    first, observers = viewpoints[0], [each.observer for each in viewpoints]
    positions = GroundPositions.of([each.position for each in viewpoints])
    summits = summits_above(first.dem, first.grid, observers, positions)
    warn_of_summits([summit for summit in summits if summit.blocks_view], "observer")


def summits_above(
    dem: Dem,
    grid: Grid,
    points: Sequence[Observer],
    positions: GroundPositions,
    least_heights: Floats | None = None,
) -> list[Summit]:
    """The summits that stand above those of some points that have neither `altitude` nor `snap`.

    With `least_heights`, a summit that is lower than its point's is left out.
    """
    is_loose = np.array([point.altitude is None and not point.snap for point in points], bool)
    loose = np.flatnonzero(is_loose & np.isfinite(positions.ground))
    if not loose.size:
        return []
    at = positions.take(loose)
    rows, cols = cells_around(at.row, at.col, SUMMIT_CELLS + _RING_CELLS)
    least_drop = _LEAST_GRADIENT * _RING_CELLS * min(grid.cell_metres)
    summits = []
    for k, heights in enumerate(heights_at(dem, grid, rows, cols)):
        top = _summit_in(heights, least_drop)
        least = -np.inf if least_heights is None else least_heights[loose[k]] - 1e-6
        if top is not None and heights[top] > max(at.altitude[k], least):
            down, across = rows[k, top[0], 0] - at.row[k], cols[k, 0, top[1]] - at.col[k]
            distance = hypot(down * grid.cell_metres[0], across * grid.cell_metres[1])
            is_on_top = bool(np.mean(_rim(heights) < at.altitude[k]) >= _SHARE_BELOW)
            rise = heights[top] - at.altitude[k]
            summits.append(Summit(points[loose[k]], distance, rise, is_on_top))
    return summits


def warn_of_summits(summits: Sequence[Summit], role: str, subject: str = "") -> None:
    """One warning for all the points that their own summits hide, if there are any."""
    if not summits:
        return
    snap = _round_up(1.05 * max(summit.distance for summit in summits))
    if len(summits) == 1:
        point, distance, rise, _ = summits[0]
        warn(
            f"{describe(point, role)} is hidden by a summit {distance:.0f} m from it and "
            f"{rise:.1f} m higher. If it is meant to stand on top, give snap: {snap}, "
            "or its altitude."
        )
    else:
        subject = subject or f"{len(summits):,} {role}s"
        warn(
            f"{subject} are hidden by summits within a few cells of them: "
            f"{name_some([summit.point for summit in summits])}. If they are meant to stand on "
            f"top, give snap: {snap}, or their altitudes."
        )


def _summit_in(heights: Floats, least_drop: float) -> tuple[int, int] | None:
    """The highest cell near the middle of a square, if the ground falls away all round it."""
    inner = slice(_RING_CELLS, -_RING_CELLS)
    near = heights[inner, inner]
    i, j = map(int, np.unravel_index(np.nanargmax(near), near.shape))
    around = heights[i : i + 2 * _RING_CELLS + 1, j : j + 2 * _RING_CELLS + 1]
    ring = _rim(around)
    # A summit on the DEM's border, or on a shore, is not known to be one.
    if near[i, j] < np.nanmax(around) or not (ring < near[i, j]).all():
        return None
    is_steep = near[i, j] - np.median(ring) >= least_drop
    return (i + _RING_CELLS, j + _RING_CELLS) if is_steep else None


def _rim(square: Floats) -> Floats:
    return np.concatenate([square[0], square[-1], square[1:-1, 0], square[1:-1, -1]])


def _round_up(metres: float) -> int:
    """To one digit."""
    step = 10 ** (len(str(ceil(metres))) - 1)
    return max(step * ceil(metres / step), 1)
