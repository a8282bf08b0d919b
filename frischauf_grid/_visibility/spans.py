"""Values for a different span of columns in each row, packed with no gaps.

A sector's cells are a wedge, which would leave half of a rectangle empty.
"""

from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.compiling import compiled
from frischauf_grid._geodesy.station import Floats
from frischauf_grid._geodesy.tables import Indices

_TILE = 16


class Packed(NamedTuple):
    """Row i has values for the columns from spans[0, i] up to spans[1, i]."""

    spans: Indices
    values: np.ndarray

    def take_from(self, strip: "Packed", rows: slice) -> None:
        """Fill some rows from a strip of those rows whose spans hold theirs."""
        done = int((self.spans[1, : rows.start] - self.spans[0, : rows.start]).sum())
        _gather(strip.values, strip.spans, self.spans[:, rows].copy(), self.values[done:])

    def write_to(self, out: np.ndarray) -> None:
        """Into the rows of a block, which may be a reversed or transposed view."""
        _scatter(self.values, self.spans, out)


def empty_packed(spans: Indices, dtype: type) -> Packed:
    """Room for the values of some spans."""
    return Packed(spans, np.empty(int((spans[1] - spans[0]).sum()), dtype))


@compiled
def _origins(spans: Indices) -> Indices:
    """Where in the values each row's column 0 would be."""
    return np.cumsum(spans[1] - spans[0]) - spans[1]


@compiled
def _gather(values: np.ndarray, held: Indices, spans: Indices, out: np.ndarray) -> None:
    at, origins = 0, _origins(held)
    for i in range(origins.size):
        source = values[origins[i] + spans[0, i] :]
        target = out[at : at + spans[1, i] - spans[0, i]]
        for j in range(target.size):
            target[j] = source[j]
        at += target.size


@compiled
def _scatter(values: np.ndarray, spans: Indices, out: np.ndarray) -> None:
    rows, origins = spans.shape[1], _origins(spans)
    # A transposed block is written a few rows at a time, which fill whole cache lines.
    tile = _TILE if abs(out.strides[1]) > abs(out.strides[0]) else 1
    for top in range(0, rows, tile):
        bottom = min(top + tile, rows)
        shared = spans[0, top:bottom].max(), spans[1, top:bottom].min() if tile > 1 else 0
        for j in range(shared[0], shared[1]):
            for i in range(np.uint64(top), np.uint64(bottom)):
                out[i, np.uint64(j)] = values[np.uint64(origins[i] + j)]
        for i in range(top, bottom):
            skip = shared if shared[0] < shared[1] else (spans[1, i], spans[1, i])
            for start, stop in ((spans[0, i], skip[0]), (skip[1], spans[1, i])):
                source, target = values[origins[i] + start :], out[i, start:stop]
                for j in range(target.size):
                    target[j] = source[j]


def copy_lines(source: np.ndarray, target: Floats) -> None:
    """Into a contiguous block from a view that may be transposed."""
    if abs(source.strides[1]) > abs(source.strides[0]):
        _copy_transposed(source, target)
    else:
        target[...] = source


@compiled
def _copy_transposed(source: np.ndarray, target: Floats) -> None:
    for left in range(0, target.shape[1], _TILE):
        for i in range(target.shape[0]):
            for j in range(np.uint64(left), np.uint64(min(left + _TILE, target.shape[1]))):
                target[i, j] = source[i, j]
