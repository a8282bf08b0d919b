"""A sector's values on their way to a chunk, without the cells that other sectors own."""

from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Indices
from frischauf_grid._kernels.jit import compiled
from frischauf_grid._kernels.visibility.strided import lines_of

_TILE = 16  # columns that are written together, so that they fill whole cache lines


class Packed(NamedTuple):
    """The values of the cells from spans[0, i] up to spans[1, i] of each line, with no gaps."""

    spans: Indices
    values: np.ndarray

    def write_to(self, lines: np.ndarray) -> None:
        """Into a block of float32 or float64, whose other cells stay as they are."""
        singles, doubles, *steps = lines_of(lines, writeable=True)
        memory = singles if lines.dtype == np.float32 else doubles
        _unpack(self.values, self.spans, _origins(self.spans), memory, *steps)


def spans_of(lines: np.ndarray, spans: Indices) -> np.ndarray:
    """The values for a `Packed`. A wedge would leave half of a rectangle empty."""
    values = np.empty((spans[1] - spans[0]).sum(), lines.dtype)
    _pack(lines, spans, _origins(spans), values)
    return values


def _origins(spans: Indices) -> Indices:
    """Where cell 0 of each line would lie among the values."""
    return np.cumsum(spans[1] - spans[0]) - spans[1]


@compiled
def _pack(lines: np.ndarray, spans: Indices, origins: Indices, values: np.ndarray) -> None:
    for i in range(origins.size):
        for j in range(spans[0, i], spans[1, i]):
            values[np.uint64(origins[i] + j)] = lines[i, np.uint64(j)]


@compiled
def _unpack(
    values: np.ndarray, spans: Indices, origins: Indices,
    memory: np.ndarray, origin: int, line_step: int, cell_step: int,
) -> None:  # fmt: skip
    """Into a block as `Lines` has it, so that one loop serves every memory layout."""
    rows = origins.size
    if cell_step == 1:
        for i in range(rows):
            for j in range(spans[0, i], spans[1, i]):
                memory[np.uint64(origin + i * line_step + j)] = values[np.uint64(origins[i] + j)]
        return
    for top in range(0, rows, _TILE):
        bottom, left, right = min(top + _TILE, rows), spans[0, top], spans[1, top]
        all_from, all_to = left, right
        for i in range(top, bottom):
            left, right = min(left, spans[0, i]), max(right, spans[1, i])
            all_from, all_to = max(all_from, spans[0, i]), min(all_to, spans[1, i])
        for j in range(left, right):
            is_in_all, at = all_from <= j < all_to, origin + top * line_step + j * cell_step
            for i in range(np.uint64(top), np.uint64(bottom)):
                if is_in_all or spans[0, i] <= j < spans[1, i]:
                    memory[np.uint64(at)] = values[np.uint64(origins[i] + j)]
                at += line_step
