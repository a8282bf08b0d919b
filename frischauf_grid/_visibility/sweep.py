"""The outward sweep: read each row of cells against what lies before it, then extend the skyline.

Rows are in the order of their distance, and t grows along each. Row 0 of a strip is the last row
of the strip before.

What lies before a row is the skyline and the one row before, which is not merged in yet. On a slope
that faces the observer each row covers the last, so only the edges of ridges ever get merged.
"""

from math import inf, isnan, sqrt
from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.compiling import compiled, inlined, subroutine
from frischauf_grid._geodesy.station import Floats
from frischauf_grid._geodesy.tables import Indices
from frischauf_grid._visibility.cuts import NEAR, OVERLAP, cut
from frischauf_grid._visibility.projection import FORWARD, S, T, point_in
from frischauf_grid._visibility.skyline import NOTHING, Skyline, add_edge, add_segment, bin_of, read
from frischauf_grid._visibility.verdicts import judge_row

# Cells that are passed over together if they and their edges all lie under the skyline.
_RUN = 32
_SLACK = 1e-7  # in t: more than any OVERLAP
# Rows of scratch: the s of the row before at each cell's t, or inf where that takes a search;
# 1 where the cell's row covers the row before; and each run's lowest skyline, or inf to pass over.
_BEFORE, _COVERS, _LOWEST = range(3)


class Numbering(NamedTuple):
    """The numbers of cell (0, 0)'s edges along its row and to the row before, and their steps."""

    along: float
    back: float
    per_row: float
    per_cell: float


@compiled
def sweep_strip(
    sky: Skyline, ground: Floats, targets: Floats, spans: Indices, numbering: Numbering,
    lifted: bool, exact: bool, is_last: bool,
) -> Floats:  # fmt: skip
    """Clearances if `exact`, else verdicts, of cells spans[i, 0] to spans[i, 1] of row i + 1.

    For a verdict, a hidden target's blocker may be taken as any s above its own.
    """
    rows, cells = ground.shape[1:]
    results, scratch = np.empty((rows - 1, cells)), np.empty((3, cells))
    previous_ahead = _all_ahead(ground, 0)
    for i in range(1, rows):
        ahead = _all_ahead(ground, i)
        start, stop, out = spans[i - 1, 0], spans[i - 1, 1], results[i - 1]
        if ahead and previous_ahead:
            _find_open_runs(sky, ground, i, scratch[_LOWEST])
            _compare_open_runs(ground, i, scratch)
            _read_row(sky, ground, targets, i, start, stop, lifted, exact, scratch, out)
            _add_ridges(sky, ground, i, numbering, scratch)
        else:  # beside or behind the observer, where t and s do not order the cells
            for j in range(start, stop):
                out[j] = _with_last_edges(ground, targets, i, j, read(sky, targets[T, i, j])[0])
            _add_all(sky, ground, i - 1, i, numbering)
        judge_row(targets, i, start, stop, exact, out)
        previous_ahead = ahead
    if is_last:
        _add_all(sky, ground, rows - 1, rows - 1, numbering)
    return results


@subroutine
def _all_ahead(ground: Floats, i: int) -> bool:
    forward, behind = ground[FORWARD, i], 0
    for j in range(forward.size):
        behind += not forward[j] > 2 * NEAR
    return behind == 0


@subroutine
def _compare_open_runs(ground: Floats, i: int, scratch: Floats) -> None:
    cells, start = ground.shape[2], 0
    while start < cells:
        stop = start
        while stop < cells and scratch[_LOWEST, stop // _RUN] < inf:
            stop += _RUN
        if stop > start:
            _compare_rows(ground, i, max(start, 1), min(stop + 1, cells - 1), scratch)
        start = stop + _RUN
    scratch[_BEFORE, 0] = scratch[_BEFORE, -1] = inf
    scratch[_COVERS, 0] = scratch[_COVERS, -1] = 0.0


@inlined
def _compare_rows(ground: Floats, i: int, start: int, stop: int, scratch: Floats) -> None:
    """Mostly a sight crosses the row before on one of the two edges beside its own column."""
    t, s, t_last, s_last = ground[T, i], ground[S, i], ground[T, i - 1], ground[S, i - 1]
    before, covers, one = scratch[_BEFORE], scratch[_COVERS], np.uint64(1)
    for j in range(np.uint64(start), np.uint64(max(stop, 0))):
        t0, t1, t2, s0, s1, s2 = t[j - one], t[j], t[j + one], s[j - one], s[j], s[j + one]
        u0, u1, u2 = t_last[j - one], t_last[j], t_last[j + one]
        v0, v1, v2 = s_last[j - one], s_last[j], s_last[j + one]
        shift, slack = t1 - u1, OVERLAP * (1 + t1 * t1)
        clear = (u0 + slack < t1) & (t1 < u2 - slack) & (abs(shift) > slack)
        left = shift < 0
        crossing = v1 + ((v0 if left else v2) - v1) * shift / ((u0 if left else u2) - u1)
        before[j] = (NOTHING if isnan(crossing) else crossing) if clear else inf
        gap, rise = t2 - t1 if left else t1 - t0, (s2 if left else s0) - s1
        last_is_under = (abs(shift) < gap) & ((v1 - s1) * gap <= rise * abs(shift))
        covers[j] = 1.0 if clear & last_is_under & (s1 >= crossing) else 0.0


@subroutine
def _find_open_runs(sky: Skyline, ground: Floats, i: int, lowest_of_run: Floats) -> None:
    t, s, t_last, s_last = ground[T, i], ground[S, i], ground[T, i - 1], ground[S, i - 1]
    for start in range(0, t.size, _RUN):
        # With its neighbours, and with the whole of the row before that its sights cross.
        first, last = max(start - 1, 0), min(start + _RUN, t.size - 1)
        leftmost, rightmost = t[start] - _SLACK, t[min(start + _RUN, t.size) - 1] + _SLACK
        while first > 0 and t_last[first] > leftmost:
            first -= 1
        while last < t.size - 1 and t_last[last] < rightmost:
            last += 1
        low = np.uint64(max(bin_of(sky, min(t[first], t_last[first])) - 1, 0))
        high = np.uint64(min(bin_of(sky, max(t[last], t_last[last])) + 1, sky.lowest.size - 1))
        lowest = other = sky.lowest[high]
        for index in range(low, high, np.uint64(2)):
            a, b = sky.lowest[index], sky.lowest[index + np.uint64(1)]
            lowest, other = a if a < lowest else lowest, b if b < other else other
        lowest, above = min(lowest, other), 0
        for j in range(np.uint64(first), np.uint64(last + 1)):
            above += (s[j] >= lowest) | (s_last[j] >= lowest)
        lowest_of_run[start // _RUN] = lowest if above else inf


@subroutine
def _read_row(
    sky: Skyline, ground: Floats, targets: Floats, i: int, start: int, stop: int,
    lifted: bool, exact: bool, scratch: Floats, out: Floats,
) -> None:  # fmt: skip
    t, s, before = targets[T, i], targets[S, i], scratch[_BEFORE]
    for run in range(start // _RUN, (stop + _RUN - 1) // _RUN):
        first, end = np.uint64(max(run * _RUN, start)), np.uint64(min((run + 1) * _RUN, stop))
        if scratch[_LOWEST, run] == inf and not lifted:
            for j in range(first, end):
                out[j] = read(sky, t[j])[0] if exact else inf
            continue
        for j in range(first, end):
            blocker = NOTHING if exact else sky.lowest[np.uint64(bin_of(sky, t[j]))]
            if s[j] >= blocker:
                blocker = read(sky, t[j])[0]
                if lifted or before[j] == inf:
                    blocker = _with_last_edges(ground, targets, i, int(np.int64(j)), blocker)
                else:
                    blocker = before[j] if before[j] > blocker else blocker
            out[j] = blocker


@subroutine
def _with_last_edges(ground: Floats, targets: Floats, i: int, j: int, blocker: float) -> float:
    """Also the edges that are not in the skyline yet: from the row before to the target's own."""
    side, forward, _ = point_in(targets, i, j)
    reach = sqrt(side * side + forward * forward)
    if not reach > 2 * NEAR:
        return NOTHING
    sine, cosine, steepest = side / reach, forward / reach, -inf
    for step in (-1, 1):
        k = j
        while 0 <= k < ground.shape[2]:
            inner = point_in(ground, i - 1, k)
            if _is_past(inner, step, sine, cosine):
                break
            steepest = max(steepest, cut(inner, point_in(ground, i, k), sine, cosine, reach)[0])
            if not 0 <= k + step < ground.shape[2]:
                break
            k += step
            steepest = max(steepest, cut(inner, point_in(ground, i - 1, k), sine, cosine, reach)[0])
        # A lifted target leans outward with its normal, so its own ground lies before it.
        if targets[FORWARD, i, j] != ground[FORWARD, i, j] and 0 <= j + step < ground.shape[2]:
            own = point_in(ground, i, j), point_in(ground, i, j + step)
            steepest = max(steepest, cut(own[0], own[1], sine, cosine, reach)[0])
    return max(blocker, steepest / cosine)


@inlined
def _is_past(point: tuple[float, float, float], step: int, sine: float, cosine: float) -> bool:
    """Whether a point lies clearly to one side of a sight."""
    along = point[0] * sine + point[1] * cosine
    return step * (point[0] * cosine - point[1] * sine) > OVERLAP * abs(along)


@subroutine
def _add_ridges(
    sky: Skyline, ground: Floats, i: int, numbering: Numbering, scratch: Floats
) -> None:
    """Merge the edges in the row before, and from it to row i, that row i does not cover."""
    t, s, t_last, s_last = ground[T, i], ground[S, i], ground[T, i - 1], ground[S, i - 1]
    covers, per_cell = scratch[_COVERS], numbering.per_cell
    along = numbering.along + (i - 1) * numbering.per_row
    back = numbering.back + i * numbering.per_row
    for start in range(0, t.size, _RUN):
        lowest = scratch[_LOWEST, start // _RUN]
        if lowest == inf:
            continue
        for j in range(np.uint64(start), np.uint64(min(start + _RUN, t.size - 1))):
            k = j + np.uint64(1)
            is_open = (covers[j] + covers[k] < 2) & ((s_last[j] > lowest) | (s_last[k] > lowest))
            if is_open and not isnan(s_last[j] + s_last[k]):
                add_segment(sky, t_last[j], s_last[j], t_last[k], s_last[k], along + j * per_cell)
        for j in range(np.uint64(start), np.uint64(min(start + _RUN, t.size))):
            # An edge that falls behind the row before lies under the edge of that row.
            is_open = (covers[j] == 0) & ((s[j] > lowest) | (s_last[j] > lowest))
            is_open &= not s[j] <= scratch[_BEFORE, j] < inf
            if is_open and not isnan(s[j] + s_last[j]):
                add_segment(sky, t_last[j], s_last[j], t[j], s[j], back + j * per_cell)


@subroutine
def _add_all(sky: Skyline, ground: Floats, i: int, next_row: int, numbering: Numbering) -> None:
    """Merge the edges in row i, and those to the next row unless that is row i again."""
    for j in range(ground.shape[2]):
        cell, number = point_in(ground, i, j), i * numbering.per_row + j * numbering.per_cell
        if isnan(cell[2]):
            continue
        if j + 1 < ground.shape[2] and not isnan(ground[S, i, j + 1]):
            add_edge(sky, cell, point_in(ground, i, j + 1), numbering.along + number)
        if next_row > i and not isnan(ground[S, next_row, j]):
            back = numbering.back + numbering.per_row + number
            add_edge(sky, cell, point_in(ground, next_row, j), back)
