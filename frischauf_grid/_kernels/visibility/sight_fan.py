"""Many sights from one eye, cut with the edges of a block of cells.

The sights are sorted by azimuth. Each cell finds its rank among them, and an edge is cut only with
those that rank between its two ends. Nothing depends on an order of the cells or of the blocks.
"""

from math import isnan
from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.jit import compiled, inlined, subroutine
from frischauf_grid._kernels.visibility.edge_crossing import OVERLAP, Point, cut

# Where a sight crosses an edge, which runs from a cell to the next row's or the next column's.
CROSSING = np.dtype(
    [
        ("slope", "f8"),  # up over the horizontal distance from the eye
        ("along", "f8"),  # that distance
        ("row", "i8"),
        ("col", "i8"),
        ("down", "i8"),  # 1 if the edge ends in the next row, else 0
        ("share", "f8"),  # of the way along the edge
        ("start_height", "f8"),
        ("end_height", "f8"),
    ]
)
# What a sight passes over: the lowest height, and how many edges that touch a void.
PASSAGE = np.dtype([("lowest", "f8"), ("void_edges", "i8")])
# `pseudo_azimuth` of a full turn.
TURN = 4.0


class Fan(NamedTuple):
    """Sights in the order of their azimuths."""

    # Each sight's `pseudo_azimuth` less a turn, then as it is, then plus a turn; and infinity.
    keys: Floats
    sine: Floats
    cosine: Floats
    reach: Floats  # the target's horizontal distance
    slope: Floats  # of the target


class Block(NamedTuple):
    """Cells of the grid, from a row and a column on."""

    top: int
    left: int
    heights: Floats
    points: Floats  # shape (3, rows, columns): east, north and up, which is NaN for a void


@inlined
def pseudo_azimuth(east: float, north: float) -> float:
    """From 0 to `TURN`. It grows with the azimuth, never faster, and costs one division."""
    share = north / (abs(east) + abs(north) + 1e-300)
    return 2 - (1 + share) * (1 - 2 * (east < 0))


@compiled
def cut_block(
    fan: Fan, block: Block, steepest: np.ndarray, first: np.ndarray, passage: np.ndarray
) -> None:
    """Update each sight's steepest `CROSSING`, its nearest one that blocks, and its `PASSAGE`."""
    (rows, cols), points, sights = block.heights.shape, block.points, fan.sine.size
    # For this row and the one before: each cell's key, and the sights that it lies between.
    keys, before, after = (
        np.empty((2, cols)),
        np.empty((2, cols), np.int64),
        np.empty((2, cols), np.int64),
    )
    rank = 1
    for i in range(rows):
        now = i & 1
        for j in range(cols):
            keys[now, j] = pseudo_azimuth(points[0, i, j], points[1, i, j])
        for j in range(cols):
            rank = stop = _rank(fan.keys, keys[now, j] - 2 * OVERLAP, rank)
            while fan.keys[stop] <= keys[now, j] + 2 * OVERLAP:
                stop += 1
            before[now, j], after[now, j] = rank, stop
        for down in range(min(i, 1) + 1):
            then, across = now ^ down, 1 - down
            for j in range(cols - across):
                start = min(before[then, j], before[now, j + across])
                stop = max(after[then, j], after[now, j + across])
                span = abs(keys[then, j] - keys[now, j + across])
                if start == stop and span <= TURN / 2:
                    continue
                if span > TURN / 2:  # the edge passes north of the eye
                    start = max(before[then, j], before[now, j + across])
                    stop = min(after[then, j], after[now, j + across]) + sights
                elif isnan(span):  # off the globe
                    continue
                for index in range(start, stop):
                    sight = index - sights * ((index >= sights) + (index >= 2 * sights))
                    _cut_edge(fan, sight, block, i - down, j, down, steepest, first, passage)


@subroutine
def _rank(keys: Floats, key: float, guess: int) -> int:
    """How many keys are less. Neighbouring cells have nearly the same rank, so a guess helps."""
    low, high = max(guess - 1, 0), min(guess + 1, keys.size - 1)
    if low > 0 and not keys[low - 1] < key:
        low = 0
    if keys[high] < key:
        high = keys.size - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low


@inlined
def _cut_edge(
    fan: Fan,
    sight: int,
    block: Block,
    i: int,
    j: int,
    down: int,
    steepest: np.ndarray,
    first: np.ndarray,
    passage: np.ndarray,
) -> None:
    points, k, m = block.points, i + down, j + 1 - down
    is_void = isnan(points[2, i, j] + points[2, k, m])
    p = Point(points[0, i, j], points[1, i, j], 0.0 if is_void else points[2, i, j])
    q = Point(points[0, k, m], points[1, k, m], 0.0 if is_void else points[2, k, m])
    sine, cosine = fan.sine[sight], fan.cosine[sight]
    slope, share = cut(p, q, sine, cosine, fan.reach[sight])
    if slope == -np.inf:
        return
    along = (p[0] + share * (q[0] - p[0])) * sine + (p[1] + share * (q[1] - p[1])) * cosine
    passed = passage[sight]
    if is_void:
        passed.void_edges += 1
        return
    heights = block.heights[i, j], block.heights[k, m]
    passed.lowest = min(passed.lowest, heights[0] + share * (heights[1] - heights[0]))
    crossing = slope, along, block.top + i, block.left + j, down, share, heights[0], heights[1]
    if slope > steepest[sight].slope:
        _store(steepest[sight], crossing)
    if slope > fan.slope[sight] and along < first[sight].along:
        _store(first[sight], crossing)


@inlined
def _store(record: np.record, crossing: tuple[float, ...]) -> None:
    record.slope, record.along, record.row, record.col = crossing[:4]
    record.down, record.share, record.start_height, record.end_height = crossing[4:]


def make_fan(targets: Floats) -> tuple[Fan, Indices]:
    """The fan to some points (east, north, up), and the index of each of its sights among them."""
    keys = np.asarray(pseudo_azimuth(*targets[:2]))  # its arithmetic serves arrays too
    order = np.argsort(keys, kind="stable")
    (east, north, up), keys = targets[:, order], keys[order]
    reach = np.sqrt(east**2 + north**2)
    turns = np.concatenate([keys - TURN, keys, keys + TURN, [np.inf]])
    return Fan(turns, east / reach, north / reach, reach, up / reach), order
