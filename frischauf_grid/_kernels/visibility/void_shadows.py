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
from frischauf_grid._kernels.jit import allocating, inlined, subroutine
from frischauf_grid._kernels.visibility.culling import TILE, TargetSettings
from frischauf_grid._kernels.visibility.envelope_update import Numbering
from frischauf_grid._kernels.visibility.perspective import FORWARD, S, T

# Entries of `VoidShadows.totals`.
VISIBLE, SHADOWS = range(2)


class VoidShadows(NamedTuple):
    """Bins of t across a wedge. `empty_shadows` makes them."""

    low: float
    bins_per_t: float
    skew: float  # the most radians by which a void's azimuth turns when it gets a height
    cast_by: Indices  # the first void in each bin, as a cell of the window, or -1
    behind: NDArray[np.uint32]  # the visible cells in each bin since then
    totals: Indices

    def copy(self) -> "VoidShadows":
        """One that can change on its own."""
        return self._replace(
            cast_by=self.cast_by.copy(), behind=self.behind.copy(), totals=self.totals.copy()
        )


def empty_shadows(half_width: float, count: int, skew: float) -> VoidShadows:
    """No void yet, in some bins from t = −`half_width` to `half_width`."""
    arrays = np.full(count, -1, np.int64), np.zeros(count, np.uint32), np.zeros(2, np.int64)
    return VoidShadows(-half_width, count / (2 * half_width), skew, *arrays)


@allocating
def squares_of_tiles(chosen: NDArray[np.bool_], cells: Indices, start: int, stop: int) -> Indices:
    """The spans (n, 2) that some tiles from cell `start` on have in a list of cells.

    A tile that the list does not hold whole is left out.
    """
    spans, count, at = np.empty((chosen.size, 2), np.int64), 0, 0
    for tile in range(chosen.size):
        if chosen[tile]:
            left = start + tile * TILE
            width = min(TILE, stop - 1 - left)
            while at < cells.size and cells[at] < left:
                at += 1
            if at + width < cells.size and cells[at + width] == left + width:
                spans[count, 0], spans[count, 1] = at, at + width
                count += 1
    return spans[:count]


@subroutine
def cast_shadows(
    shadows: VoidShadows, last: Floats, line: Floats, squares: Indices, cells: Indices,
    numbering: Numbering,
) -> None:  # fmt: skip
    """Mark the bins behind the voids in some spans of squares between two projected lines."""
    for span in range(len(squares)):
        first, end = squares[span, 0], squares[span, 1]
        for k in range(first, max(end, first + 1)):  # a grid may be one cell wide
            n = min(k + 1, end)
            near_k, near_n = isnan(last[S, k]), isnan(last[S, n])
            far_k, far_n = isnan(line[S, k]), isnan(line[S, n])
            if not 0 < near_k + near_n + far_k + far_n < 4:
                continue
            # An edge along the last line is numbered by twice its first cell.
            at_k = numbering.along + cells[k] * numbering.per_cell
            at_n = numbering.along + cells[n] * numbering.per_cell
            if near_k or near_n:
                _shade(shadows, last, k, last, n, at_k if near_k else at_n)
            if near_k or far_k:
                _shade(shadows, last, k, line, k, at_k if near_k else at_k + numbering.per_line)
            if near_n or far_n:
                _shade(shadows, last, n, line, n, at_n if near_n else at_n + numbering.per_line)


@subroutine
def _shade(shadows: VoidShadows, one: Floats, i: int, other: Floats, j: int, edge: float) -> None:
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
            if shadows.cast_by[index] < 0:
                shadows.cast_by[index] = int(edge) // 2


@inlined
def _bin(shadows: VoidShadows, t: float) -> int:
    x, last = (t - shadows.low) * shadows.bins_per_t, shadows.cast_by.size - 1.0
    x = x if x > 0 else 0.0
    return int(x if x < last else last)


@subroutine
def count_visible(
    shadows: VoidShadows, targets: Floats, verdicts: Floats, start: int, stop: int,
    settings: TargetSettings,
) -> None:  # fmt: skip
    """Count no more of a line's visible targets than are asked for, and no fewer in shadow."""
    t, forward, visible = targets[T], targets[FORWARD], 0
    span = range(np.uint64(start), np.uint64(stop))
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
                if shadows.cast_by[index] >= 0:
                    shadows.behind[index] += forward[j] ** 2 * (1 + t[j] * t[j]) <= limit2
