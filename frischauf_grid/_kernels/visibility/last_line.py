"""A line of cells against the edges that are not merged yet: those from the last line to it."""

from math import inf, isnan, sqrt
from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats, Index
from frischauf_grid._kernels.intrinsics import select
from frischauf_grid._kernels.jit import inlined, subroutine
from frischauf_grid._kernels.visibility.edge_crossing import NEAR, OVERLAP, Point, cut
from frischauf_grid._kernels.visibility.envelope import NOTHING
from frischauf_grid._kernels.visibility.perspective import FORWARD, S, T, point_in
from frischauf_grid._kernels.visibility.scratch import (
    BEFORE,
    BEFORE_TARGET,
    COVERS,
    EDGE_FLOOR,
    FLOOR,
    ONE,
)


class _Corner(NamedTuple):
    t: float
    s: float
    forward: float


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
def compare_targets(
    last: Floats, line: Floats, targets: Floats, start: int, stop: int, values: Floats
) -> None:
    """What `with_last_edges` would find, where a target stays beside the same edges as its cell."""
    for j in range(np.uint64(max(start, 1)), np.uint64(min(stop, line.shape[1] - 1))):
        own, behind = _corner(line, j), _corner(last, j)
        left, right = _corner(line, j - ONE), _corner(line, j + ONE)
        u0, u2, v0, v2 = last[T, j - ONE], last[T, j + ONE], last[S, j - ONE], last[S, j + ONE]
        t, secant2 = targets[T, j], 1 + targets[T, j] * targets[T, j]
        shift, slack = t - own.t, OVERLAP * secant2
        room = 2 * (abs(shift) + slack)
        clear = (abs(own.t - behind.t) > room) & (own.t - u0 > room) & (u2 - own.t > room)
        clear &= (own.t - left.t > room) & (right.t - own.t > room)
        u, v = select(t < behind.t, u0, u2), select(t < behind.t, v0, v2)
        blocker = behind.s + (v - behind.s) * (t - behind.t) / (u - behind.t)
        blocker = select(isnan(blocker), NOTHING, blocker)
        limit = targets[FORWARD, j] - NEAR / sqrt(secant2)
        blocker = _with_own_edge(blocker, own, behind, shift, slack, limit)
        blocker = _with_own_edge(blocker, own, left, shift, slack, limit)
        blocker = _with_own_edge(blocker, own, right, shift, slack, limit)
        values[BEFORE_TARGET, j] = select(clear, blocker, inf)
    values[BEFORE_TARGET, 0] = values[BEFORE_TARGET, line.shape[1] - 1] = inf


@inlined
def _corner(view: Floats, j: Index) -> _Corner:
    return _Corner(view[T, j], view[S, j], view[FORWARD, j])


@inlined
def _with_own_edge(
    blocker: float, own: _Corner, other: _Corner, shift: float, slack: float, limit: float
) -> float:
    """An edge blocks if the sight, shifted in t from its cell, cuts it before a `forward`."""
    share = shift / (other.t - own.t)
    is_cut, share = (share > 0) | (abs(shift) <= slack), select(share > 0, share, 0.0)
    s = own.s + share * (other.s - own.s)
    # Along an edge it is 1/forward that is linear in t.
    is_before = (
        limit * (other.forward + share * (own.forward - other.forward))
        > own.forward * other.forward
    )
    return select(is_cut & is_before & (s > blocker), s, blocker)


@subroutine
def with_last_edges(last: Floats, line: Floats, targets: Floats, j: int, blocker: float) -> float:
    """Raise one target's blocker by these edges, searching for those that its sight crosses."""
    side, forward, _ = point_in(targets, j)
    distance = sqrt(side * side + forward * forward)
    if not (distance > 2 * NEAR and forward > 0):  # the cell under the observer
        return NOTHING
    sine, cosine, steepest = side / distance, forward / distance, -inf
    for step in (-1, 1):
        k = j
        while 0 <= k < line.shape[1]:
            inner = point_in(last, k)
            if _is_past(inner, step, sine, cosine):
                break
            steepest = max(steepest, cut(inner, point_in(line, k), sine, cosine, distance).slope)
            if not 0 <= k + step < line.shape[1]:
                break
            k += step
            steepest = max(steepest, cut(inner, point_in(last, k), sine, cosine, distance).slope)
        # A normal tilts away from the observer, so the ground under a target lies before it.
        if targets[FORWARD, j] != line[FORWARD, j] and 0 <= j + step < line.shape[1]:
            own, beside = point_in(line, j), point_in(line, j + step)
            steepest = max(steepest, cut(own, beside, sine, cosine, distance).slope)
    return max(blocker, steepest / cosine)


@inlined
def _is_past(point: Point, step: int, sine: float, cosine: float) -> bool:
    """Whether a point lies clearly to one side of a sight."""
    along = point.side * sine + point.forward * cosine
    return step * (point.side * cosine - point.forward * sine) > OVERLAP * abs(along)
