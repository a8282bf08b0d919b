"""The outward sweep: read a line of cells against what lies before it, then extend the envelope.

Lines come in the order of their distance, and t grows along each. What lies before a line is the
envelope and the last line, which is not merged in yet. Cells are marked in loops without branches,
and only the marked ones are then looked at one by one.
"""

from math import inf, isnan
from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.intrinsics import select
from frischauf_grid._kernels.jit import inlined, subroutine
from frischauf_grid._kernels.visibility.clearance import judge_line
from frischauf_grid._kernels.visibility.edge_crossing import NEAR
from frischauf_grid._kernels.visibility.envelope import UpperEnvelope, empty_envelope, read_many
from frischauf_grid._kernels.visibility.envelope_update import (
    SLACK,
    Numbering,
    add_all,
    add_ridges,
    find_floors,
    lines_on,
)
from frischauf_grid._kernels.visibility.last_line import (
    compare_lines,
    compare_targets,
    with_last_edges,
)
from frischauf_grid._kernels.visibility.perspective import FORWARD, S, T
from frischauf_grid._kernels.visibility.scratch import (
    BEFORE,
    BEFORE_TARGET,
    FLOOR,
    SECOND_SPARE,
    SPARE,
    Scratch,
    list_marked,
    make_scratch,
)


class TargetSpan(NamedTuple):
    """Which targets of a line are judged, and how."""

    start: int
    stop: int
    above_ground: bool
    in_degrees: bool  # their clearances, or else only their verdicts
    is_last_line: bool


def example_line() -> tuple[object, ...]:
    """Arguments of the types that `sweep_line` is compiled for. It is a `callback`."""
    view, cells = np.empty((3, 1)), np.empty(1, np.int64)
    asked, numbering = TargetSpan(0, 0, False, False, False), Numbering(0.0, 0.0, 0.0, 0.0)
    envelope, scratch = empty_envelope(0, 1, 1), make_scratch(1)
    return envelope, view, view, view, cells[None], asked, numbering, cells, scratch, view[0]


def sweep_line(
    envelope: UpperEnvelope,
    last: Floats,
    line: Floats,
    targets: Floats,
    runs: Indices,
    asked: TargetSpan,
    numbering: Numbering,
    cells: Indices,
    scratch: Scratch,
    out: Floats,
) -> None:
    """Judge the targets on a line of projected `cells`, and merge what the next line needs.

    All edges outside the `runs` (n, 2) lie under the envelope. Verdicts are given only within the
    runs, so for those the cells are closed up into a single run.
    """
    is_ahead = _all_ahead(last, line, runs)
    if asked.in_degrees or not is_ahead:
        span = slice(asked.start, asked.stop)
        read_many(envelope, targets[T, span], scratch.indices[0], out[span])
    if is_ahead:
        before = scratch.values[BEFORE_TARGET if asked.above_ground else BEFORE]
        for run in range(len(runs)):
            start, stop = _widened(last, line, targets[T], runs[run, 0], runs[run, 1])
            find_floors(envelope, last[T], start, stop, scratch)
            compare_lines(last, line, start, stop, scratch.values)
            start, stop = max(start, asked.start), max(min(stop, asked.stop), start, asked.start)
            if asked.above_ground:
                compare_targets(last, line, targets, start, stop, scratch.values)
            if not asked.in_degrees:
                _read_undecided(envelope, line, targets, start, stop, before, scratch, out)
            _raise_by_last_line(last, line, targets, start, stop, asked.in_degrees, before, out)
        for run in range(len(runs)):
            add_ridges(envelope, last, line, runs[run, 0], runs[run, 1], numbering, cells, scratch)
    else:  # beside or behind the observer, where t and s do not order the cells
        for j in range(asked.start, asked.stop):
            out[j] = with_last_edges(last, line, targets, j, out[j])
        add_all(envelope, last, line, numbering, cells, True)
    if asked.is_last_line:
        add_all(envelope, line, line, lines_on(numbering, 1), cells, False)
    judge_line(targets, asked.start, asked.stop, asked.in_degrees, scratch.values[SPARE], out)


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
    leftmost = min(last[T, start], line[T, start]) - SLACK
    rightmost = max(last[T, stop - 1], line[T, stop - 1]) + SLACK
    while start > 0 and t[start - 1] >= leftmost:
        start -= 1
    while stop < t.size and t[stop] <= rightmost:
        stop += 1
    return start, stop


@subroutine
def _read_undecided(
    envelope: UpperEnvelope,
    line: Floats,
    targets: Floats,
    start: int,
    stop: int,
    before: Floats,
    scratch: Scratch,
    out: Floats,
) -> None:
    """For a verdict, a hidden target's blocker may be taken as any s above its own."""
    t, s, marks, found = targets[T], targets[S], scratch.marks[0], scratch.indices[0]
    floor = scratch.values[FLOOR]
    for j in range(np.uint64(start), np.uint64(stop)):
        is_under = (s[j] < floor[j]) & (abs(t[j] - line[T, j]) < SLACK)
        faces_away = (s[j] < before[j]) & (before[j] < inf)
        marks[j], out[j] = not (is_under | faces_away | isnan(s[j])), inf
    count = list_marked(marks, start, stop, found)
    listed_t, blockers = scratch.values[SPARE, :count], scratch.values[SECOND_SPARE, :count]
    for k in range(count):
        listed_t[k] = t[found[k]]
    read_many(envelope, listed_t, scratch.indices[1], blockers)
    for k in range(count):
        out[found[k]] = blockers[k]


@subroutine
def _raise_by_last_line(
    last: Floats,
    line: Floats,
    targets: Floats,
    start: int,
    stop: int,
    in_degrees: bool,
    before: Floats,
    out: Floats,
) -> None:
    s, searches = targets[S], 0
    for j in range(np.uint64(start), np.uint64(stop)):
        out[j] = select((before[j] < inf) & (before[j] > out[j]), before[j], out[j])
        searches += (before[j] == inf) & (in_degrees | (s[j] >= out[j]))
    for j in range(np.uint64(start), np.uint64(stop if searches else start)):
        if (before[j] == inf) & (in_degrees | (s[j] >= out[j])):
            out[j] = with_last_edges(last, line, targets, int(np.int64(j)), out[j])
