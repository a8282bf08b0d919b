"""The outward sweep: read each row of cells against the skyline, then merge its edges in.

Rows are in the order of their distance, and t grows along each. Row 0 of a strip is the last row
of the strip before: it is there for the edges that join it to row 1.
"""

from math import isnan, sqrt

import numpy as np

from frischauf_grid._geodesy.compiling import compiled, inlined, subroutine
from frischauf_grid._geodesy.loops import Indices
from frischauf_grid._geodesy.station import Floats
from frischauf_grid._visibility.cuts import NEAR, OVERLAP, cut
from frischauf_grid._visibility.projection import FORWARD, S, T, point_in
from frischauf_grid._visibility.skyline import NOTHING, Skyline, add_edge, add_segment, bin_of, read

# Cells whose edges are passed over together if all lie under the skyline.
_RUN = 16


@compiled
def sweep_strip(
    sky: Skyline,
    ground: Floats,
    targets: Floats,
    spans: Indices,
    numbering: tuple[float, float, float, float],
    lifted: bool,
    exact_blockers: bool,
) -> Floats:
    """The s of what blocks each target, for columns spans[0, i] to spans[1, i] of row i + 1.

    Without `exact_blockers`, a hidden target may get any s above its own. `numbering` is the
    number of the edge from cell (0, 0) along its row, of that to the row before, and the step
    from row to row and from column to column.
    """
    blockers = np.empty((ground.shape[1] - 1, ground.shape[2]))
    _sweep(sky, ground, targets, spans, numbering, lifted, exact_blockers, blockers)
    return blockers


@subroutine
def _sweep(
    sky: Skyline, ground: Floats, targets: Floats, spans: Indices,
    numbering: tuple[float, float, float, float], lifted: bool, exact_blockers: bool,
    blockers: Floats,
) -> None:  # fmt: skip
    previous_ahead = _all_ahead(ground[FORWARD, 0])
    for i in range(1, ground.shape[1]):
        ahead = _all_ahead(ground[FORWARD, i])
        plain = ahead and previous_ahead
        t, s, before, out = targets[T, i], targets[S, i], ground[T, i - 1], blockers[i - 1]
        last = np.uint64(t.size - 1)
        for j in range(np.uint64(spans[0, i - 1]), np.uint64(spans[1, i - 1])):
            blocker = sky.lowest[np.uint64(bin_of(sky, t[j]))]
            if exact_blockers or not plain or s[j] >= blocker:
                blocker = read(sky, t[j])[0]
                # Mostly the sight enters between the same neighbours as it ends, off its own edge.
                slack = OVERLAP * (1 + t[j] * t[j])
                left = before[j - np.uint64(1)] if j > 0 else -np.inf
                right = before[j + np.uint64(1)] if j < last else np.inf
                clear = (
                    (left + slack < t[j]) & (t[j] < right - slack) & (abs(before[j] - t[j]) > slack)
                )
                if lifted or not (plain and clear):
                    blocker = _with_last_edges(ground, targets, i, np.int64(j), lifted, blocker)
            out[j] = blocker
        if plain:
            _add_plain_row(sky, ground, i, numbering)
        else:
            _add_any_row(sky, ground, i, numbering)
        previous_ahead = ahead


@inlined
def _all_ahead(forward: Floats) -> bool:
    behind = 0
    for j in range(forward.size):
        behind += not forward[j] > 2 * NEAR
    return behind == 0


@subroutine
def _with_last_edges(
    ground: Floats, targets: Floats, i: int, j: int, lifted: bool, blocker: float
) -> float:
    """Also the edges that are not in the skyline yet: those that end in the target's own row."""
    side, forward, _ = point_in(targets, i, j)
    reach = sqrt(side * side + forward * forward)
    if not reach > 2 * NEAR:
        return NOTHING
    sine, cosine, steepest = side / reach, forward / reach, -np.inf
    own = point_in(ground, i, j)
    for step in (-1, 1):
        k = j if step < 0 else j + 1
        while 0 <= k < ground.shape[2]:
            inner = point_in(ground, i - 1, k)
            passed = step * (inner[0] * cosine - inner[1] * sine) > OVERLAP * abs(inner[1] / cosine)
            if passed and k != j:
                break
            steepest = max(steepest, cut(inner, point_in(ground, i, k), sine, cosine, reach)[0])
            k += step
        # A lifted target leans outward with its normal, so its own ground lies before it.
        if lifted and 0 <= j + step < ground.shape[2]:
            steepest = max(
                steepest, cut(own, point_in(ground, i, j + step), sine, cosine, reach)[0]
            )
    return max(blocker, steepest / cosine)


@subroutine
def _add_plain_row(
    sky: Skyline, ground: Floats, i: int, numbering: tuple[float, float, float, float]
) -> None:
    t, s, t_before, s_before = ground[T, i], ground[S, i], ground[T, i - 1], ground[S, i - 1]
    along, back = numbering[0] + i * numbering[2], numbering[1] + i * numbering[2]
    for start in range(0, t.size, _RUN):
        stop = min(start + _RUN, t.size)
        last = min(stop, t.size - 1)
        first_bin = bin_of(sky, min(t[start], t_before[start]))
        last_bin = bin_of(sky, max(t[last], t_before[last]))
        lowest = np.inf
        for index in range(
            np.uint64(max(first_bin - 1, 0)), np.uint64(min(last_bin + 2, sky.lowest.size))
        ):
            lowest = sky.lowest[index] if sky.lowest[index] < lowest else lowest
        above = 0
        for j in range(np.uint64(start), np.uint64(last + 1)):
            above += (s[j] > lowest) | (s_before[j] > lowest)
        if above == 0:
            continue
        for j in range(start, last):
            if (s[j] > lowest or s[j + 1] > lowest) and not isnan(s[j] + s[j + 1]):
                add_segment(sky, t[j], s[j], t[j + 1], s[j + 1], along + j * numbering[3])
        # These last: most of them lie under the rows that they join.
        for j in range(start, stop):
            if (s[j] > lowest or s_before[j] > lowest) and not isnan(s[j] + s_before[j]):
                add_segment(sky, t_before[j], s_before[j], t[j], s[j], back + j * numbering[3])


@subroutine
def _add_any_row(
    sky: Skyline, ground: Floats, i: int, numbering: tuple[float, float, float, float]
) -> None:
    for j in range(ground.shape[2]):
        cell, number = point_in(ground, i, j), i * numbering[2] + j * numbering[3]
        if isnan(cell[2]):
            continue
        if j + 1 < ground.shape[2] and not isnan(ground[S, i, j + 1]):
            add_edge(sky, cell, point_in(ground, i, j + 1), numbering[0] + number)
        if not isnan(ground[S, i - 1, j]):
            add_edge(sky, point_in(ground, i - 1, j), cell, numbering[1] + number)
