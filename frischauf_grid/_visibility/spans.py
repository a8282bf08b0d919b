"""Moving the cells of a sector, which has a different span of cells on each line.

A sector's lines may be a grid's columns. Such a view is read and written in tiles, which fill
whole cache lines.
"""

from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.compiling import compiled
from frischauf_grid._geodesy.station import Floats
from frischauf_grid._geodesy.tables import Indices

_TILE = 16


class Packed(NamedTuple):
    """The values of the cells from spans[0, i] up to spans[1, i] of each line, with no gaps."""

    spans: Indices
    values: np.ndarray

    def write_to(self, lines: np.ndarray) -> None:
        """Into a block, whose other cells stay as they are."""
        _unpack(self.values, self.spans, lines)


def spans_of(lines: np.ndarray, spans: Indices) -> np.ndarray:
    """The values for a `Packed`. A wedge would leave half of a rectangle empty."""
    parts = [line[start:stop] for line, start, stop in zip(lines, *spans.tolist(), strict=True)]
    return np.concatenate(parts)


@compiled
def load_strip(
    lines: np.ndarray, line_before: Floats, first: int, count: int, left: int, cells: int
) -> Floats:
    """Some lines of a block from one cell on, as float64, after the line that precedes them."""
    strip = np.empty((count + 1, cells))
    if first == 0:
        strip[0] = line_before[left : left + cells]
    tile = _TILE if abs(lines.strides[1]) > abs(lines.strides[0]) else cells
    for start in range(0, cells, tile):
        for i in range(int(first == 0), count + 1):
            source = np.uint64(first + i - 1)
            for j in range(np.uint64(start), np.uint64(min(start + tile, cells))):
                strip[i, j] = lines[source, j + np.uint64(left)]
    return strip


@compiled
def store_strip(strip: Floats, spans: Indices, lines: np.ndarray, first: int, left: int) -> None:
    """The spans (lines, 2) of a strip, into a block from one of its lines and cells on."""
    is_transposed, low, high = abs(lines.strides[1]) > abs(lines.strides[0]), 0, 0
    if is_transposed and spans[:, 0].max() < spans[:, 1].min():
        low, high = spans[:, 0].max(), spans[:, 1].min()
    for j in range(np.uint64(low), np.uint64(high)):
        for i in range(np.uint64(strip.shape[0])):
            lines[i + np.uint64(first), j + np.uint64(left)] = strip[i, j]
    for i in range(strip.shape[0]):
        line = lines[first + i, left:]
        for start, stop in ((spans[i, 0], low), (max(high, spans[i, 0]), spans[i, 1])):
            for j in range(np.uint64(start), np.uint64(stop)):
                line[j] = strip[i, j]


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
