"""The outward sweep: read a line of cells against what lies before it, then extend the skyline.

Lines come in the order of their distance, and t grows along each.

What lies before a line is the skyline and the last line, which is not merged in yet. On a slope
that faces the observer each line covers the last, so only the edges of ridges ever get merged.
Cells are marked in loops without branches, and only the marked ones are then looked at one by one.
"""

from math import inf, isnan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._geodesy.compiling import allocating, inlined, subroutine
from frischauf_grid._geodesy.machine import choose
from frischauf_grid._geodesy.station import Floats
from frischauf_grid._geodesy.tables import Indices
from frischauf_grid._visibility.cuts import NEAR, OVERLAP, Point, cut
from frischauf_grid._visibility.projection import FORWARD, S, T, point_in
from frischauf_grid._visibility.skyline import (
    NOTHING,
    Skyline,
    add_edge,
    add_segment,
    bin_of,
    read_many,
)
from frischauf_grid._visibility.verdicts import judge_line

_SLACK = 1e-7  # in t: more than any OVERLAP
# Rows of Scratch.values. For each cell: the s of the last line at its t, or inf where that takes
# a search; 1 where its line covers the last; and the skyline's lowest s between it and the last
# line. For each edge along the last line: the skyline's lowest s over it.
_SCRATCH_ROWS = 6
_BEFORE, _COVERS, _FLOOR, _EDGE_FLOOR, _LISTED_T, _LISTED_S = range(_SCRATCH_ROWS)
_ONE = np.uint64(1)


class Numbering(NamedTuple):
    """The numbers of cell (0, 0)'s edges along its line and to the line before, and their steps."""

    along: float
    back: float
    per_line: float
    per_cell: float


class Asked(NamedTuple):
    """Clearances if `exact`, else verdicts, of a span of targets."""

    start: int
    stop: int
    lifted: bool
    exact: bool
    is_last_line: bool


class Scratch(NamedTuple):
    """Rows to work in. See `make_scratch`."""

    values: Floats
    indices: NDArray[np.uint32]
    marks: NDArray[np.uint8]


@allocating
def make_scratch(cells: int) -> Scratch:
    """For lines of up to some cells."""
    indices, marks = np.empty((2, 2 * cells), np.uint32), np.empty((2, cells), np.uint8)
    return Scratch(np.empty((_SCRATCH_ROWS, cells)), indices, marks)


@subroutine
def sweep_line(
    sky: Skyline, last: Floats, line: Floats, targets: Floats, runs: Indices, asked: Asked,
    numbering: Numbering, number: int, cells: Indices, scratch: Scratch, out: Floats,
) -> None:  # fmt: skip
    """Judge line `number`, whose `cells` are projected, and merge what the next one needs.

    All edges outside the `runs` (n, 2) lie under the skyline. For verdicts, one run has all.
    """
    along = numbering.along + (number - 1) * numbering.per_line
    back = numbering.back + number * numbering.per_line
    is_ahead = _all_ahead(last, line, runs)
    if asked.exact or not is_ahead:
        span = slice(asked.start, asked.stop)
        read_many(sky, targets[T, span], scratch.indices[0], out[span])
    if is_ahead:
        for run in range(len(runs)):
            start, stop = _widened(last, line, targets[T], runs[run, 0], runs[run, 1])
            _find_floors(sky, last[T], start, stop, scratch)
            _compare_lines(last, line, start, stop, scratch.values)
            start, stop = max(start, asked.start), max(min(stop, asked.stop), start, asked.start)
            if not asked.exact:
                _read_undecided(sky, line, targets, start, stop, asked.lifted, scratch, out)
            _raise_by_last_line(last, line, targets, start, stop, asked, scratch.values, out)
        for run in range(len(runs)):
            start, stop = runs[run, 0], runs[run, 1]
            _add_ridges(
                sky, last, line, start, stop, along, back, numbering.per_cell, cells, scratch
            )
    else:  # beside or behind the observer, where t and s do not order the cells
        for j in range(asked.start, asked.stop):
            out[j] = _with_last_edges(last, line, targets, j, out[j])
        _add_all(sky, last, line, along, back, numbering.per_cell, cells, True)
    if asked.is_last_line:
        _add_all(
            sky, line, line, along + numbering.per_line, back, numbering.per_cell, cells, False
        )
    judge_line(targets, asked.start, asked.stop, asked.exact, out)


@subroutine
def _all_ahead(last: Floats, line: Floats, runs: Indices) -> bool:
    behind = 0
    for run in range(len(runs)):
        for j in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            behind += not ((last[FORWARD, j] > 2 * NEAR) & (line[FORWARD, j] > 2 * NEAR))
    return behind == 0


@inlined
def _widened(last: Floats, line: Floats, t: Floats, start: int, stop: int) -> tuple[int, int]:
    """A run with all the targets whose sights may cross its edges."""
    leftmost = min(last[T, start], line[T, start]) - _SLACK
    rightmost = max(last[T, stop - 1], line[T, stop - 1]) + _SLACK
    while start > 0 and t[start - 1] >= leftmost:
        start -= 1
    while stop < t.size and t[stop] <= rightmost:
        stop += 1
    return start, stop


@subroutine
def _find_floors(sky: Skyline, t: Floats, start: int, stop: int, scratch: Scratch) -> None:
    """For the edges on both sides of some cells."""
    firsts, lasts, floors = scratch.indices[0], scratch.indices[1], scratch.values[_EDGE_FLOOR]
    edges = range(np.uint64(max(start - 1, 0)), np.uint64(min(stop, t.size - 1)))
    for j in edges:
        firsts[j], lasts[j] = bin_of(sky, t[j] - _SLACK), bin_of(sky, t[j + _ONE] + _SLACK)
    for j in edges:
        first, last = np.uint64(firsts[j]), np.uint64(lasts[j])
        a, b, c = sky.lowest[first], sky.lowest[(first + last) >> _ONE], sky.lowest[last]
        floor = a if a < b else b
        floor = floor if floor < c else c
        if last > first + np.uint64(2):  # rare, as a bin is about as wide as a cell
            for index in range(first, last):
                floor = min(floor, sky.lowest[index])
        floors[j] = floor


@subroutine
def _compare_lines(last: Floats, line: Floats, start: int, stop: int, values: Floats) -> None:
    """Mostly a sight crosses the last line on one of the two edges beside its own cell."""
    t, s, t_last, s_last = line[T], line[S], last[T], last[S]
    before, covers, floor = values[_BEFORE], values[_COVERS], values[_FLOOR]
    edge_floor = values[_EDGE_FLOOR]
    for j in range(np.uint64(max(start, 1)), np.uint64(min(stop, t.size - 1))):
        t0, t1, t2, s0, s1, s2 = t[j - _ONE], t[j], t[j + _ONE], s[j - _ONE], s[j], s[j + _ONE]
        u0, u1, u2 = t_last[j - _ONE], t_last[j], t_last[j + _ONE]
        v0, v1, v2 = s_last[j - _ONE], s_last[j], s_last[j + _ONE]
        floor_left, floor_right = edge_floor[j - _ONE], edge_floor[j]
        shift, slack = t1 - u1, OVERLAP * (1 + t1 * t1)
        clear = (u0 + slack < t1) & (t1 < u2 - slack) & (abs(shift) > slack)
        left = shift < 0
        crossing = v1 + ((v0 if left else v2) - v1) * shift / ((u0 if left else u2) - u1)
        gap, rise = t2 - t1 if left else t1 - t0, (s2 if left else s0) - s1
        last_is_under = (abs(shift) < gap) & ((v1 - s1) * gap <= rise * abs(shift))
        covers[j] = clear & last_is_under & (s1 >= crossing)
        before[j] = choose(clear, choose(isnan(crossing), NOTHING, crossing), inf)
        floor[j] = choose(clear, choose(left, floor_left, floor_right), NOTHING)
    for end in (0, t.size - 1):
        before[end], covers[end], floor[end] = inf, 0.0, NOTHING


@inlined
def _list_marked(marks: NDArray[np.uint8], start: int, stop: int, found: NDArray[np.uint32]) -> int:
    """Write the places of the ones among some zeros into `found`, and count them."""
    count = np.uint64(0)
    for j in range(np.uint64(start), np.uint64(stop)):
        found[count] = j
        count += np.uint64(marks[j])
    return int(np.int64(count))


@subroutine
def _read_undecided(
    sky: Skyline, line: Floats, targets: Floats, start: int, stop: int, lifted: bool,
    scratch: Scratch, out: Floats,
) -> None:  # fmt: skip
    """For a verdict, a hidden target's blocker may be taken as any s above its own."""
    t, s, marks, found = targets[T], targets[S], scratch.marks[0], scratch.indices[0]
    before, floor = scratch.values[_BEFORE], scratch.values[_FLOOR]
    for j in range(np.uint64(start), np.uint64(stop)):
        is_under = (s[j] < floor[j]) & (abs(t[j] - line[T, j]) < _SLACK)
        faces_away = (s[j] < before[j]) & (before[j] < inf) & (not lifted)
        marks[j], out[j] = not (is_under | faces_away | isnan(s[j])), inf
    count = _list_marked(marks, start, stop, found)
    listed_t, blockers = scratch.values[_LISTED_T, :count], scratch.values[_LISTED_S, :count]
    for k in range(count):
        listed_t[k] = t[found[k]]
    read_many(sky, listed_t, scratch.indices[1], blockers)
    for k in range(count):
        out[found[k]] = blockers[k]


@subroutine
def _raise_by_last_line(
    last: Floats, line: Floats, targets: Floats, start: int, stop: int, asked: Asked,
    values: Floats, out: Floats,
) -> None:  # fmt: skip
    before, s, searches = values[_BEFORE], targets[S], 0
    for j in range(np.uint64(start), np.uint64(stop)):
        is_known = (before[j] < inf) & (not asked.lifted)
        out[j] = before[j] if is_known & (before[j] > out[j]) else out[j]
        searches += (not is_known) & (asked.exact | (s[j] >= out[j]))
    for j in range(np.uint64(start), np.uint64(stop if searches else start)):
        if (asked.lifted | (before[j] == inf)) & (asked.exact | (s[j] >= out[j])):
            out[j] = _with_last_edges(last, line, targets, int(np.int64(j)), out[j])


@subroutine
def _with_last_edges(last: Floats, line: Floats, targets: Floats, j: int, blocker: float) -> float:
    """Also the edges that are not in the skyline yet: from the last line to the target's own."""
    side, forward, _ = point_in(targets, j)
    reach = sqrt(side * side + forward * forward)
    if not reach > 2 * NEAR:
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


@subroutine
def _add_ridges(
    sky: Skyline, last: Floats, line: Floats, start: int, stop: int,
    along: float, back: float, per_cell: float, cells: Indices, scratch: Scratch,
) -> None:  # fmt: skip
    """Merge the edges in the last line, and from it to this one, that this one does not cover."""
    t, s, t_last, s_last = line[T], line[S], last[T], last[S]
    values, is_along, is_back = scratch.values, scratch.marks[0], scratch.marks[1]
    before, covers, found = values[_BEFORE], values[_COVERS], scratch.indices[0]
    for j in range(np.uint64(start), np.uint64(stop - 1)):
        s0, s1, floor = s_last[j], s_last[j + _ONE], values[_EDGE_FLOOR, j]
        is_bare = (covers[j] + covers[j + _ONE] < 2) & (not isnan(s0 + s1))
        is_along[j] = is_bare & ((s0 > floor) | (s1 > floor))
    for j in range(np.uint64(start), np.uint64(stop)):
        s0, s1, floor = s_last[j], s[j], values[_FLOOR, j]
        # An edge that falls behind the last line lies under the edge of that line.
        falls_behind = (s1 <= before[j]) & (before[j] < inf)
        is_bare = (covers[j] == 0) & (not falls_behind) & (not isnan(s0 + s1))
        is_back[j] = is_bare & ((s0 > floor) | (s1 > floor))
    in_last = _list_marked(is_along, start, stop - 1, found)
    for k in range(in_last + _list_marked(is_back, start, stop, found[in_last:])):
        at = np.uint64(found[k])
        end = (t_last[at + _ONE], s_last[at + _ONE], along) if k < in_last else (t[at], s[at], back)
        add_segment(sky, t_last[at], s_last[at], end[0], end[1], end[2] + cells[at] * per_cell)


@subroutine
def _add_all(
    sky: Skyline, last: Floats, line: Floats, along: float, back: float, per_cell: float,
    cells: Indices, with_back: bool,
) -> None:  # fmt: skip
    """Merge the edges in the last line, and perhaps those from it to this one."""
    for j in range(cells.size):
        cell, offset = point_in(last, j), cells[j] * per_cell
        if isnan(cell[2]):
            continue
        if j + 1 < cells.size and not isnan(last[S, j + 1]):
            add_edge(sky, cell, point_in(last, j + 1), along + offset)
        if with_back and not isnan(line[S, j]):
            add_edge(sky, cell, point_in(line, j), back + offset)
