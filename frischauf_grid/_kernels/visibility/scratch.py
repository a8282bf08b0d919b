"""The rows in which the steps of a sweep leave what they found out about a line's cells."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.jit import allocating, inlined

# Rows of `Scratch.values`.
BEFORE = 0  # the s of the last line at the cell's t, or inf where that takes a search
BEFORE_TARGET = 1  # the same for a target above it, whose own ground may lie before it too
COVERS = 2  # 1 where the cell's line covers the last
FLOOR = 3  # the envelope's lowest s between the cell and the last line
EDGE_FLOOR = 4  # the same over the last line's edge from this cell to the next
SPARE, SECOND_SPARE = 5, 6
# An unsigned index spares a loop the check for negative ones, but only an unsigned 1 keeps it so.
ONE = np.uint64(1)


class Scratch(NamedTuple):
    """`indices` and `marks` have two rows each, which mean nothing between the steps."""

    values: Floats
    indices: NDArray[np.uint32]
    marks: NDArray[np.uint8]


@allocating
def make_scratch(cells: int) -> Scratch:
    """For lines of up to some cells."""
    indices, marks = np.empty((2, 2 * cells), np.uint32), np.empty((2, cells), np.uint8)
    return Scratch(np.empty((SECOND_SPARE + 1, cells)), indices, marks)


@inlined
def list_marked(marks: NDArray[np.uint8], start: int, stop: int, found: NDArray[np.uint32]) -> int:
    """Write the positions of the ones among some zeros into `found`, and count them."""
    count = np.uint64(0)
    for j in range(np.uint64(start), np.uint64(stop)):
        found[count] = j
        count += np.uint64(marks[j])
    return int(np.int64(count))
