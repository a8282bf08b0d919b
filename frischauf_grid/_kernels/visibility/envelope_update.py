"""Extending the envelope by the edges that the next line of cells will no longer have in hand.

On a slope that faces the observer each line covers the last, so only ridges ever get merged.
"""

from math import inf, isnan
from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.jit import inlined, subroutine
from frischauf_grid._kernels.visibility.envelope import UpperEnvelope, add_edge, add_segment, bin_of
from frischauf_grid._kernels.visibility.perspective import S, T, point_in
from frischauf_grid._kernels.visibility.scratch import (
    BEFORE,
    COVERS,
    EDGE_FLOOR,
    FLOOR,
    ONE,
    Scratch,
    list_marked,
)

SLACK = 1e-7  # in t: more than any OVERLAP


class Numbering(NamedTuple):
    """The numbers of cell 0's edges along the last line and back to it, and their steps."""

    along: float
    back: float
    per_line: float
    per_cell: float


@inlined
def lines_on(numbering: Numbering, lines: int) -> Numbering:
    """The numbering some lines farther out."""
    along, back, per_line, per_cell = numbering
    return Numbering(along + lines * per_line, back + lines * per_line, per_line, per_cell)


@subroutine
def find_floors(
    envelope: UpperEnvelope, t: Floats, start: int, stop: int, scratch: Scratch
) -> None:
    """The envelope's lowest s over the last line's edges on both sides of some cells."""
    firsts, lasts, floors = scratch.indices[0], scratch.indices[1], scratch.values[EDGE_FLOOR]
    edges = range(np.uint64(max(start - 1, 0)), np.uint64(min(stop, t.size - 1)))
    for j in edges:
        firsts[j], lasts[j] = bin_of(envelope, t[j] - SLACK), bin_of(envelope, t[j + ONE] + SLACK)
    for j in edges:
        first, last = np.uint64(firsts[j]), np.uint64(lasts[j])
        a, b, c = (
            envelope.lowest[first],
            envelope.lowest[(first + last) >> ONE],
            envelope.lowest[last],
        )
        floor = a if a < b else b
        floor = floor if floor < c else c
        if last > first + np.uint64(2):  # rare, as a bin is about as wide as a cell
            for index in range(first, last):
                floor = min(floor, envelope.lowest[index])
        floors[j] = floor


@subroutine
def add_ridges(
    envelope: UpperEnvelope, last: Floats, line: Floats, start: int, stop: int,
    numbering: Numbering, cells: Indices, scratch: Scratch,
) -> None:  # fmt: skip
    """Merge the edges in the last line, and from it to this one, that this one does not cover."""
    along, back, _, per_cell = numbering
    t, s, t_last, s_last = line[T], line[S], last[T], last[S]
    values, is_along, is_back = scratch.values, scratch.marks[0], scratch.marks[1]
    before, covers, found = values[BEFORE], values[COVERS], scratch.indices[0]
    for j in range(np.uint64(start), np.uint64(stop - 1)):
        s0, s1, floor = s_last[j], s_last[j + ONE], values[EDGE_FLOOR, j]
        is_bare = (covers[j] + covers[j + ONE] < 2) & (not isnan(s0 + s1))
        is_along[j] = is_bare & ((s0 > floor) | (s1 > floor))
    for j in range(np.uint64(start), np.uint64(stop)):
        s0, s1, floor = s_last[j], s[j], values[FLOOR, j]
        # An edge that falls behind the last line lies under the edge of that line.
        falls_behind = (s1 <= before[j]) & (before[j] < inf)
        is_bare = (covers[j] == 0) & (not falls_behind) & (not isnan(s0 + s1))
        is_back[j] = is_bare & ((s0 > floor) | (s1 > floor))
    in_last = list_marked(is_along, start, stop - 1, found)
    for k in range(in_last + list_marked(is_back, start, stop, found[in_last:])):
        at = np.uint64(found[k])
        t_end, s_end, edge = (
            (t_last[at + ONE], s_last[at + ONE], along) if k < in_last else (t[at], s[at], back)
        )
        add_segment(envelope, t_last[at], s_last[at], t_end, s_end, edge + cells[at] * per_cell)


@subroutine
def add_all(
    envelope: UpperEnvelope, last: Floats, line: Floats, numbering: Numbering,
    cells: Indices, with_back: bool,
) -> None:  # fmt: skip
    """Merge the edges in the last line, and perhaps those from it to this one."""
    along, back, _, per_cell = numbering
    for j in range(cells.size):
        cell, offset = point_in(last, j), cells[j] * per_cell
        if isnan(cell.up):
            continue
        if j + 1 < cells.size and not isnan(last[S, j + 1]):
            add_edge(envelope, cell, point_in(last, j + 1), along + offset)
        if with_back and not isnan(line[S, j]):
            add_edge(envelope, cell, point_in(line, j), back + offset)
