"""Tiles of a strip that lie under the envelope as a whole, and need no work for each cell.

Tile k spans the strip's lines and the line before, from its cell k·TILE to (k + 1)·TILE. Tiles
share their borders, so each edge of the terrain lies in one. A tile is open unless its ceiling,
a level surface at its greatest height, is hidden. What is passed over could never have changed the
envelope where a target reads it.
"""

from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.geometry_tables import GeometryTable, some_cells
from frischauf_grid._kernels.jit import allocating, inlined, subroutine
from frischauf_grid._kernels.visibility.edge_crossing import NEAR
from frischauf_grid._kernels.visibility.envelope import UpperEnvelope, bin_of
from frischauf_grid._kernels.visibility.perspective import (
    FORWARD,
    LineProjector,
    Perspective,
    S,
    T,
    skew_of_normals,
)

TILE = 16
_PROBES = 3  # on each side of a ceiling: both ends and the middle
_ROUNDING = 1e-9


class TargetSettings(NamedTuple):
    """The targets' metres above the ground, and the horizontal distances between which they end."""

    height: float
    all_asked: float  # every nearer target is within max_distance
    farthest: float  # no farther one is


@allocating
def measure_tiles(heights: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Each tile's greatest height, or NaN if it has none; and whether it has a void."""
    cells = heights.shape[1]
    highest, total = np.empty(cells), np.empty(cells)
    for j in range(cells):
        highest[j], total[j] = -inf, 0.0
    for i in range(len(heights)):
        for j in range(cells):
            highest[j] = heights[i, j] if heights[i, j] > highest[j] else highest[j]
            total[j] += heights[i, j]
    count = max((cells + TILE - 2) // TILE, 1)
    tops, has_voids = np.empty(count), np.empty(count, np.bool_)
    for tile in range(count):
        top, any_void = -inf, False
        for k in range(np.uint64(tile * TILE), np.uint64(min((tile + 1) * TILE + 1, cells))):
            top, any_void = highest[k] if highest[k] > top else top, any_void | isnan(total[k])
        tops[tile], has_voids[tile] = top if top > -inf else nan, any_void
    return tops, has_voids


@allocating
def project_ceilings(
    project_line: LineProjector, perspective: Perspective, table: GeometryTable, first: int,
    count: int, start: int, stop: int, heights: Floats,
) -> Floats:  # fmt: skip
    """Probes (lines, 3, cells) of the tiles from line `first` to `first + count` of a table."""
    cells = np.empty(_PROBES * heights.size, np.int64)
    rows, ceilings = np.empty((2, cells.size)), np.empty((_PROBES, 3, cells.size))
    for tile in range(heights.size):
        left = start + tile * TILE
        for probe in range(_PROBES):
            cell = left + min(TILE, stop - 1 - left) * probe // (_PROBES - 1)
            cells[_PROBES * tile + probe], rows[0, _PROBES * tile + probe] = cell, heights[tile]
    probed = some_cells(table, first, count + 1, cells)
    for probe in range(_PROBES):
        line = count * probe // (_PROBES - 1)
        project_line(perspective, probed, line, 0, rows[0], 0.0, ceilings[probe], rows[1])
    return ceilings


@subroutine
def find_open_runs(
    envelope: UpperEnvelope,
    perspective: Perspective,
    ceilings: Floats,
    targets: TargetSettings,
    cells: int,
    least_gap: int,
    runs: Indices,
) -> int:
    """Write the spans of the open tiles into `runs`, joined across short gaps, and count them."""
    # Height turns the azimuth of a cell, and that of its ceiling.
    skew = 2 * skew_of_normals(perspective.station, targets.height) + _ROUNDING
    count = 0
    for tile in range(ceilings.shape[2] // _PROBES):
        if _is_open(envelope, ceilings, _PROBES * tile, skew, targets.farthest):
            if not count or tile * TILE - runs[count - 1, 1] >= least_gap:
                runs[count, 0] = tile * TILE
                count += 1
            runs[count - 1, 1] = min((tile + 1) * TILE + 1, cells)
    return count


@inlined
def _is_open(
    envelope: UpperEnvelope, ceilings: Floats, at: int, skew: float, farthest_target: float
) -> bool:
    nearest, farthest = _bounds(ceilings, FORWARD, at)
    # Beside the observer, t and s bend too sharply for the probes. Infinite ones fail here too.
    if not nearest > max(farthest / 2, 2 * NEAR):
        return True
    if isnan(ceilings[0, S, at]):  # all void
        return False
    left, right = _bounds(ceilings, T, at)
    least_t = max(left, -right, 0.0)
    if nearest * nearest * (1 + least_t * least_t) > farthest_target * farthest_target:
        return False
    _, top = _bounds(ceilings, S, at)
    top += _ROUNDING * (1 + abs(top))
    slack, is_under = skew * (1 + max(left * left, right * right)), True
    for index in range(bin_of(envelope, left - slack), bin_of(envelope, right + slack) + 1):
        is_under &= top < envelope.lowest[np.uint64(index)]
    return not (is_under & (left <= right))


@inlined
def _bounds(ceilings: Floats, term: int, at: int) -> tuple[float, float]:
    """Between three even probes, a parabola passes them by at most 1/8 of its second difference.

    The mean second differences count in full. That leaves room for higher terms, and for a middle
    probe that is half a cell off.
    """
    low, high, bend, first = inf, -inf, 0.0, np.uint64(at)
    for k in range(_PROBES):
        a, b = ceilings[k, term, first], ceilings[k, term, first + np.uint64(1)]
        c, j = ceilings[k, term, first + np.uint64(2)], first + np.uint64(k)
        for value in (a, b, c):
            low, high = value if value < low else low, value if value > high else high
        bend += abs(a - 2 * b + c) + abs(
            ceilings[0, term, j] - 2 * ceilings[1, term, j] + ceilings[2, term, j]
        )
    return low - bend / _PROBES, high + bend / _PROBES


@allocating
def join_runs(runs: Indices, start: int, stop: int) -> tuple[Indices, Indices]:
    """The cells of some runs from `start` on, with their neighbours; and the gaps in that list.

    A gap is one more cell after a run. It is to count as a void, so that no edge joins two runs.
    """
    cells, gaps = np.empty(stop - start, np.int64), np.empty(max(len(runs) - 1, 0), np.int64)
    count = 0
    for run in range(len(runs)):
        has_gap = run < gaps.size
        for k in range(max(runs[run, 0] - 1, 0), min(runs[run, 1] + 1 + has_gap, cells.size)):
            cells[count] = start + k
            count += 1
        if has_gap:
            gaps[run] = count - 1
    return cells[:count], gaps
