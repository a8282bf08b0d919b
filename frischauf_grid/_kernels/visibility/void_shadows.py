"""Counting the visible cells that lie behind a void, of which the doubtful ones are a part.

A sight that has passed a void leaves it through a square of four cells that has both voids and
ground. The edges by which it may enter such a square cast a shadow on narrow bins of t. A collar
round the DEM has next to no cells behind it, so it costs no second sweep.
"""

from math import inf, isnan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.geometry_tables import GeometryTable
from frischauf_grid._kernels.jit import inlined, subroutine
from frischauf_grid._kernels.visibility.culling import TILE, TargetSettings
from frischauf_grid._kernels.visibility.envelope_update import Numbering, lines_on
from frischauf_grid._kernels.visibility.perspective import FORWARD, LineProjector, Perspective, S, T
from frischauf_grid._kernels.visibility.sweep_line import TargetSpan

# Entries of `VoidShadows.totals`.
VISIBLE, SHADOWS = range(2)
_NEVER = np.iinfo(np.int32).max


class VoidShadows(NamedTuple):
    """Bins of t across a wedge. `empty_shadows` makes them."""

    low: float
    bins_per_t: float
    skew: float  # the most radians by which a void's azimuth turns when it gets a height
    since: NDArray[np.int32]  # the sector's first line that each bin's shadow falls on
    cast_by: Indices  # the void that casts it, as a cell of the window
    behind: NDArray[np.uint32]  # the visible cells in it
    totals: Indices

    def copy(self) -> "VoidShadows":
        """One that can change on its own."""
        arrays = self.since.copy(), self.cast_by.copy(), self.behind.copy(), self.totals.copy()
        return VoidShadows(self.low, self.bins_per_t, self.skew, *arrays)


class StripTile(NamedTuple):
    """A tile, and where its strip lies. The strip's line 0 is the one before its first."""

    heights: Floats  # of the whole strip
    left: int  # the tile's first cell in the strip
    first: int  # the strip's first line in its block
    start: int  # the strip's first cell in its block
    line_in_sector: int


def empty_shadows(half_width: float, count: int, skew: float) -> VoidShadows:
    """No void yet, in some bins from t = −`half_width` to `half_width`."""
    return VoidShadows(
        low=-half_width,
        bins_per_t=count / (2 * half_width),
        skew=skew,
        since=np.full(count, _NEVER, np.int32),
        cast_by=np.zeros(count, np.int64),
        behind=np.zeros(count, np.uint32),
        totals=np.zeros(2, np.int64),
    )


@subroutine
def cast_shadows(
    shadows: VoidShadows, project_line: LineProjector, perspective: Perspective,
    table: GeometryTable, numbering: Numbering, tile: StripTile, views: Floats,
) -> None:  # fmt: skip
    """Mark the bins behind a tile's voids. `views` is room for three of its projected lines."""
    right, left = min(tile.left + TILE + 1, tile.heights.shape[1]), tile.start + tile.left
    width, voids = right - tile.left, 0
    for i in range(len(tile.heights)):
        voids_before, voids = voids, 0
        for k in range(np.uint64(tile.left), np.uint64(right)):
            voids += isnan(tile.heights[i, k])
        number = tile.line_in_sector + i - 1
        if i == 0 or number == 0 or not 0 < voids_before + voids < 2 * width:
            continue
        for back in range(2):
            heights, line = tile.heights[i - back, tile.left : right], tile.first + i - back
            project_line(perspective, table, line, left, heights, 0.0, views[back], views[2, 0])
        edges = lines_on(numbering, tile.first + i - 1)
        _cast_between(shadows, views[1], views[0], width, left, edges, number)


@subroutine
def _cast_between(
    shadows: VoidShadows, last: Floats, line: Floats, width: int, left: int, numbering: Numbering,
    number: int,
) -> None:  # fmt: skip
    for k in range(max(width - 1, 1)):  # a grid may be one cell wide
        n = min(k + 1, width - 1)
        near_k, near_n = isnan(last[S, k]), isnan(last[S, n])
        far_k, far_n = isnan(line[S, k]), isnan(line[S, n])
        if not 0 < near_k + near_n + far_k + far_n < 4:
            continue
        # An edge along the last line is numbered by twice its first cell.
        at_k = numbering.along + (left + k) * numbering.per_cell
        at_n = numbering.along + (left + n) * numbering.per_cell
        if near_k or near_n:
            _shade(shadows, last, k, last, n, at_k if near_k else at_n, number)
        if near_k or far_k:
            _shade(shadows, last, k, line, k, at_k + far_k * numbering.per_line, number)
        if near_n or far_n:
            _shade(shadows, last, n, line, n, at_n + far_n * numbering.per_line, number)


@subroutine
def _shade(
    shadows: VoidShadows, one: Floats, i: int, other: Floats, j: int, void_edge: float, number: int
) -> None:
    t0, f0, t1, f1 = one[T, i], one[FORWARD, i], other[T, j], other[FORWARD, j]
    if not (f0 > 0 or f1 > 0):
        return
    low, high = min(t0, t1), max(t0, t1)
    if not (f0 > 0 and f1 > 0):  # the edge runs out of the view, to one side of the observer
        t, side = t0 if f0 > 0 else t1, (t1 - t0) * abs(f0 * f1) / (abs(f0) + abs(f1))
        side = -side if f0 > 0 else side
        low, high = -inf if side < 1e-3 else t, inf if side > -1e-3 else t
    low = low - shadows.skew * (1 + low * low) if low < 1e3 else 1e3
    high = high + shadows.skew * (1 + high * high) if high > -1e3 else -1e3
    if high >= shadows.low and low <= -shadows.low:
        shadows.totals[SHADOWS] += 1
        for index in range(_bin(shadows, low), _bin(shadows, high) + 1):
            if number < shadows.since[index]:
                shadows.since[index], shadows.cast_by[index] = number, int(void_edge) // 2


@inlined
def _bin(shadows: VoidShadows, t: float) -> int:
    x, last = (t - shadows.low) * shadows.bins_per_t, shadows.cast_by.size - 1.0
    x = x if x > 0 else 0.0
    return int(x if x < last else last)


@subroutine
def count_visible(
    shadows: VoidShadows, targets: Floats, verdicts: Floats, asked: TargetSpan,
    settings: TargetSettings, number: int,
) -> None:  # fmt: skip
    """Count no more of a line's visible targets than are asked for, and no fewer in shadow."""
    t, forward, visible = targets[T], targets[FORWARD], 0
    span = range(np.uint64(asked.start), np.uint64(asked.stop))
    if settings.all_asked == inf:
        for j in span:
            visible += verdicts[j] == 1
    else:
        limit2 = settings.all_asked**2
        for j in span:
            visible += (verdicts[j] == 1) & (forward[j] * forward[j] * (1 + t[j] * t[j]) <= limit2)
    shadows.totals[VISIBLE] += visible
    if shadows.totals[SHADOWS]:
        limit2 = settings.farthest**2
        for j in span:
            if verdicts[j] == 1:
                index = np.uint64(_bin(shadows, t[j]))
                if shadows.since[index] <= number:
                    shadows.behind[index] += forward[j] ** 2 * (1 + t[j] * t[j]) <= limit2
