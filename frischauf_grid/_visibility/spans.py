"""Values for a different span of columns in each row, packed with no gaps.

A sector's cells are a wedge, which would leave half of a rectangle empty.
"""

from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.compiling import compiled
from frischauf_grid._geodesy.tables import Indices

_TILE = 16


class Packed(NamedTuple):
    """Row i has values for the columns from spans[0, i] up to spans[1, i]."""

    spans: Indices
    values: np.ndarray

    def within(self, start: int, stop: int) -> "Packed":
        """A copy of some columns, which are counted from `start`."""
        spans = np.clip(self.spans, start, stop)
        values = np.empty(int((spans[1] - spans[0]).sum()), self.values.dtype)
        _gather(self.values, _origins(self.spans), spans, values)
        return Packed(spans - start, values)

    def write_to(self, out: np.ndarray) -> None:
        """Into the rows of a block, which may be a reversed or transposed view."""
        _scatter(self.values, _origins(self.spans), self.spans, out)


def _origins(spans: Indices) -> Indices:
    """Where in the values each row's column 0 would be."""
    return np.cumsum(spans[1] - spans[0]) - spans[1]


@compiled
def _gather(values: np.ndarray, origins: Indices, spans: Indices, out: np.ndarray) -> None:
    at = 0
    for i in range(origins.size):
        source = values[origins[i] + spans[0, i] :]
        target = out[at : at + spans[1, i] - spans[0, i]]
        for j in range(target.size):
            target[j] = source[j]
        at += target.size


@compiled
def _scatter(values: np.ndarray, origins: Indices, spans: Indices, out: np.ndarray) -> None:
    if abs(out.strides[1]) <= abs(out.strides[0]):
        for i in range(origins.size):
            for j in range(spans[0, i], spans[1, i]):
                out[i, np.uint64(j)] = values[np.uint64(origins[i] + j)]
        return
    # Transposed: a few rows at a time fill whole cache lines.
    for top in range(0, origins.size, _TILE):
        bottom = min(top + _TILE, origins.size)
        for j in range(spans[0, top:bottom].min(), spans[1, top:bottom].max()):
            for i in range(np.uint64(top), np.uint64(bottom)):
                if spans[0, i] <= j < spans[1, i]:
                    out[i, np.uint64(j)] = values[np.uint64(origins[i] + j)]
