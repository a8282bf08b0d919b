"""A sector's values on their way to a chunk, without the cells that other sectors own."""

from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Indices
from frischauf_grid._kernels.jit import compiled

_TILE = 16  # columns that are written together, so that they fill whole cache lines


class Packed(NamedTuple):
    """The values of the cells from spans[0, i] up to spans[1, i] of each line, with no gaps."""

    spans: Indices
    values: np.ndarray

    def write_to(self, lines: np.ndarray) -> None:
        """Into a block, whose other cells stay as they are."""
        _unpack(self.values, self.spans, lines)


def spans_of(lines: np.ndarray, spans: Indices) -> np.ndarray:
    """The values for a `Packed`. A wedge would leave half of a rectangle empty."""
    values = np.empty((spans[1] - spans[0]).sum(), lines.dtype)
    _pack(lines, spans, values)
    return values


@compiled
def _pack(lines: np.ndarray, spans: Indices, values: np.ndarray) -> None:
    origins = np.cumsum(spans[1] - spans[0]) - spans[1]
    for i in range(origins.size):
        for j in range(spans[0, i], spans[1, i]):
            values[np.uint64(origins[i] + j)] = lines[i, np.uint64(j)]


@compiled
def _unpack(values: np.ndarray, spans: Indices, lines: np.ndarray) -> None:
    origins = np.cumsum(spans[1] - spans[0]) - spans[1]
    rows = origins.size
    if abs(lines.strides[1]) <= abs(lines.strides[0]):
        for i in range(rows):
            for j in range(spans[0, i], spans[1, i]):
                lines[i, np.uint64(j)] = values[np.uint64(origins[i] + j)]
        return
    for top in range(0, rows, _TILE):
        bottom = min(top + _TILE, rows)
        for j in range(spans[0, top:bottom].min(), spans[1, top:bottom].max()):
            for i in range(np.uint64(top), np.uint64(bottom)):
                if spans[0, i] <= j < spans[1, i]:
                    lines[i, np.uint64(j)] = values[np.uint64(origins[i] + j)]
