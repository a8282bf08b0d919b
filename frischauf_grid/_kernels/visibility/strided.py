"""Reading and writing chosen cells of a sector's lines, which may be a grid's columns."""

from math import isnan, nan
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.intrinsics import prefetch
from frischauf_grid._kernels.jit import inlined, subroutine

# Across a grid's rows the processor cannot guess what comes next, so it is told some rows ahead.
_AHEAD, _CACHE_LINE = 24, 64


class Lines(NamedTuple):
    """A block as its stretch of memory, in the array of its type; the other one is empty.

    numba would compile the sweep anew for each type and memory layout of a plain array.
    """

    singles: NDArray[np.float32]
    doubles: Floats
    origin: int
    line_step: int
    cell_step: int


def lines_of(block: np.ndarray, writeable: bool) -> Lines:
    """A view of an aligned block of float32 or float64, with any strides."""
    steps = [stride // block.itemsize for stride in block.strides]
    spans = [max(size - 1, 0) * step for size, step in zip(block.shape, steps, strict=True)]
    ascending = block[tuple(slice(None, None, -1 if step < 0 else 1) for step in steps)]
    extent = block.size and 1 + sum(map(abs, spans))
    singles, doubles = (
        as_strided(ascending, (extent,), (block.itemsize,), writeable=writeable)
        if block.dtype == dtype
        else as_strided(np.empty(0, dtype), writeable=writeable)
        for dtype in (np.float32, np.float64)
    )
    return Lines(singles, doubles, -sum(min(span, 0) for span in spans), *steps)


@subroutine
def load(lines: Lines, first: int, left: int, strip: Floats) -> None:
    """Fill a strip from one line and one cell on."""
    if lines.singles.size:
        _load(lines.singles, lines, first, left, strip)
    else:
        _load(lines.doubles, lines, first, left, strip)


@subroutine
def store(strip: Floats, spans: Indices, cells: Indices, lines: Lines, first: int) -> None:
    """Write a strip to some cells from one line on: of each line, a span (lines, 2) of those."""
    if lines.singles.size:
        _store(strip, spans, cells, lines.singles, lines, first)
    else:
        _store(strip, spans, cells, lines.doubles, lines, first)


@subroutine
def copy_voids(heights: Lines, line: int, start: int, stop: int, out: Lines) -> None:
    """Write NaN into a block of float32 where some cells of a line have no height."""
    for cell in range(start, stop):
        at = _at(heights, line, cell)
        if isnan(heights.singles[at] if heights.singles.size else heights.doubles[at]):
            out.singles[_at(out, line, cell)] = nan


@inlined
def _at(lines: Lines, line: int, cell: int) -> np.uint64:
    return np.uint64(lines.origin + line * lines.line_step + cell * lines.cell_step)


@inlined
def _is_transposed(lines: Lines) -> bool:
    return abs(lines.cell_step) > abs(lines.line_step)


@inlined
def _fetch(values: np.ndarray, lines: Lines, first: int, count: int, cell: int) -> None:
    for i in range(0, count - 1, _CACHE_LINE // values.itemsize):
        prefetch(values, _at(lines, first + i, cell))
    prefetch(values, _at(lines, first + count - 1, cell))


@inlined
def _load(values: np.ndarray, lines: Lines, first: int, left: int, strip: Floats) -> None:
    count, cells = strip.shape
    if _is_transposed(lines):
        for k in range(cells):
            _fetch(values, lines, first, count, left + min(k + _AHEAD, cells - 1))
            for i in range(count):
                strip[i, k] = values[_at(lines, first + i, left + k)]
        return
    for i in range(count):
        for k in range(cells):
            strip[i, k] = values[_at(lines, first + i, left + k)]


@inlined
def _store(
    strip: Floats, spans: Indices, cells: Indices, values: np.ndarray, lines: Lines, first: int
) -> None:
    low, high = 0, cells.size
    for i in range(len(strip)):
        low, high = max(low, spans[i, 0]), min(high, spans[i, 1])
    if low >= high or not _is_transposed(lines):
        low = high = 0
    for k in range(low, high):
        _fetch(values, lines, first, len(strip), cells[min(k + _AHEAD, high - 1)])
        cell = cells[k]
        for i in range(len(strip)):
            values[_at(lines, first + i, cell)] = strip[i, np.uint64(k)]
    for i in range(len(strip)):
        for start, stop in ((spans[i, 0], low), (max(high, spans[i, 0]), spans[i, 1])):
            for j in range(np.uint64(start), np.uint64(stop)):
                values[_at(lines, first + i, cells[j])] = strip[i, j]
