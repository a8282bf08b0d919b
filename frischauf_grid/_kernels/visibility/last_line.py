"""A line of cells against the edges that are not in the skyline yet: from the last line to it."""

from math import inf, isnan, sqrt
from typing import Any

import numpy as np

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.intrinsics import select
from frischauf_grid._kernels.jit import inlined, subroutine
from frischauf_grid._kernels.visibility.edge_crossing import NEAR, OVERLAP, Point, cut
from frischauf_grid._kernels.visibility.envelope import NOTHING
from frischauf_grid._kernels.visibility.perspective import FORWARD, S, T, point_in
from frischauf_grid._kernels.visibility.scratch import (
    BEFORE,
    BEFORE_LIFTED,
    COVERS,
    EDGE_FLOOR,
    FLOOR,
    ONE,
)

_Corner = tuple[float, float, float]  # t, s and forward


@subroutine
def compare_lines(last: Floats, line: Floats, start: int, stop: int, values: Floats) -> None:
    """Mostly a sight crosses the last line on one of the two edges beside its own cell."""
    t, s, t_last, s_last = line[T], line[S], last[T], last[S]
    before, covers, floor = values[BEFORE], values[COVERS], values[FLOOR]
    edge_floor = values[EDGE_FLOOR]
    for j in range(np.uint64(max(start, 1)), np.uint64(min(stop, t.size - 1))):
        t0, t1, t2, s0, s1, s2 = t[j - ONE], t[j], t[j + ONE], s[j - ONE], s[j], s[j + ONE]
        u0, u1, u2 = t_last[j - ONE], t_last[j], t_last[j + ONE]
        v0, v1, v2 = s_last[j - ONE], s_last[j], s_last[j + ONE]
        floor_left, floor_right = edge_floor[j - ONE], edge_floor[j]
        shift, slack = t1 - u1, OVERLAP * (1 + t1 * t1)
        clear = (u0 + slack < t1) & (t1 < u2 - slack) & (abs(shift) > slack)
        left = shift < 0
        crossing = v1 + ((v0 if left else v2) - v1) * shift / ((u0 if left else u2) - u1)
        gap, rise = t2 - t1 if left else t1 - t0, (s2 if left else s0) - s1
        last_is_under = (abs(shift) < gap) & ((v1 - s1) * gap <= rise * abs(shift))
        covers[j] = clear & last_is_under & (s1 >= crossing)
        before[j] = select(clear, select(isnan(crossing), NOTHING, crossing), inf)
        floor[j] = select(clear, select(left, floor_left, floor_right), NOTHING)
    for end in (0, t.size - 1):
        before[end], covers[end], floor[end] = inf, 0.0, NOTHING


@subroutine
def compare_lifted(
    last: Floats, line: Floats, targets: Floats, start: int, stop: int, values: Floats
) -> None:
    """What `with_last_edges` would find, where a target stays beside the same edges as its cell."""
    for j in range(np.uint64(max(start, 1)), np.uint64(min(stop, line.shape[1] - 1))):
        own, behind = _corner(line, j), _corner(last, j)
        left, right = _corner(line, j - ONE), _corner(line, j + ONE)
        u0, u2, v0, v2 = last[T, j - ONE], last[T, j + ONE], last[S, j - ONE], last[S, j + ONE]
        t, secant2 = targets[T, j], 1 + targets[T, j] * targets[T, j]
        lean, slack = t - own[0], OVERLAP * secant2
        room = 2 * (abs(lean) + slack)
        clear = (abs(own[0] - behind[0]) > room) & (own[0] - u0 > room) & (u2 - own[0] > room)
        clear &= (own[0] - left[0] > room) & (right[0] - own[0] > room)
        u, v = select(t < behind[0], u0, u2), select(t < behind[0], v0, v2)
        blocker = behind[1] + (v - behind[1]) * (t - behind[0]) / (u - behind[0])
        blocker = select(isnan(blocker), NOTHING, blocker)
        limit = targets[FORWARD, j] - NEAR / sqrt(secant2)
        blocker = _with_own_edge(blocker, own, behind, lean, slack, limit)
        blocker = _with_own_edge(blocker, own, left, lean, slack, limit)
        blocker = _with_own_edge(blocker, own, right, lean, slack, limit)
        values[BEFORE_LIFTED, j] = select(clear, blocker, inf)
    values[BEFORE_LIFTED, 0] = values[BEFORE_LIFTED, line.shape[1] - 1] = inf


@inlined
def _corner(view: Floats, j: Any) -> _Corner:
    return view[T, j], view[S, j], view[FORWARD, j]


@inlined
def _with_own_edge(
    blocker: float, own: _Corner, other: _Corner, lean: float, slack: float, limit: float
) -> float:
    """An edge blocks if the sight, which leans in t, cuts it short of a limit of `forward`."""
    share = lean / (other[0] - own[0])
    is_cut, share = (share > 0) | (abs(lean) <= slack), select(share > 0, share, 0.0)
    s = own[1] + share * (other[1] - own[1])
    # Along an edge it is 1/forward that is linear in t.
    is_before = limit * (other[2] + share * (own[2] - other[2])) > own[2] * other[2]
    return select(is_cut & is_before & (s > blocker), s, blocker)


@subroutine
def with_last_edges(last: Floats, line: Floats, targets: Floats, j: int, blocker: float) -> float:
    """Raise one target's blocker by these edges, searching for those that its sight crosses."""
    side, forward, _ = point_in(targets, j)
    reach = sqrt(side * side + forward * forward)
    if not (reach > 2 * NEAR and forward > 0):  # the cell under the observer
        return NOTHING
    sine, cosine, steepest = side / reach, forward / reach, -inf
    for step in (-1, 1):
        k = j
        while 0 <= k < line.shape[1]:
            inner = point_in(last, k)
            if _is_past(inner, step, sine, cosine):
                break
            steepest = max(steepest, cut(inner, point_in(line, k), sine, cosine, reach)[0])
            if not 0 <= k + step < line.shape[1]:
                break
            k += step
            steepest = max(steepest, cut(inner, point_in(last, k), sine, cosine, reach)[0])
        # A lifted target leans outward with its normal, so its own ground lies before it.
        if targets[FORWARD, j] != line[FORWARD, j] and 0 <= j + step < line.shape[1]:
            own = point_in(line, j), point_in(line, j + step)
            steepest = max(steepest, cut(own[0], own[1], sine, cosine, reach)[0])
    return max(blocker, steepest / cosine)


@inlined
def _is_past(point: Point, step: int, sine: float, cosine: float) -> bool:
    """Whether a point lies clearly to one side of a sight."""
    along = point[0] * sine + point[1] * cosine
    return step * (point[0] * cosine - point[1] * sine) > OVERLAP * abs(along)
