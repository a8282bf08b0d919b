"""Shrinking a grid by blocks of cells, one tile at a time, so that memory stays bounded."""

from collections import Counter
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, Literal

import dask
import numpy as np
import xarray as xr

from frischauf_grid._base.variables import VARIABLES

# "middle" keeps one cell of each block, "largest" the one farthest from zero.
Method = Literal["mean", "middle", "largest"]
_TILE = 2048


def method_for(name: str) -> Method:
    """Only heights are averaged. Errors keep their worst; all else keeps a true value."""
    return VARIABLES[name].reduction if name in VARIABLES else "middle"


@dataclass(frozen=True)
class Blocks:
    """A window of a grid, in blocks of `step` cells. Columns past the last go on from the first."""

    rows: range
    cols: range
    step: tuple[int, int]

    @property
    def shape(self) -> tuple[int, int]:
        return -(-len(self.rows) // self.step[0]), -(-len(self.cols) // self.step[1])


@dataclass(frozen=True)
class Reduced:
    """One value for each block, and for a variable with flags the window's cells in each class."""

    values: np.ndarray
    cells: Counter[int]


def reduce(
    result: xr.Dataset, names: list[str], dims: tuple[str, str], blocks: Blocks
) -> dict[str, Reduced]:
    """The variables in blocks. Lazy ones are computed together, so that they share their work."""
    parts = dask.compute(*(_parts(result[name].variable, name, dims, blocks) for name in names))
    return {
        name: _join(each, method_for(name), blocks) for name, each in zip(names, parts, strict=True)
    }


def larger(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whichever is farther from zero, ignoring NaN."""
    return np.where((np.abs(second) > np.abs(first)) | np.isnan(first), second, first)


def _parts(variable: xr.Variable, name: str, dims: tuple[str, str], blocks: Blocks) -> list[Any]:
    rows, cols = blocks.rows, blocks.cols
    width = variable.sizes[dims[1]]
    flip = variable.dims != dims
    spans = [(cols.start, min(cols.stop, width), 0), (0, cols.stop - width, width - cols.start)]
    parts = []
    for start, stop, shift in spans[: 1 + (cols.stop > width)]:
        window = variable.isel({dims[0]: slice(rows.start, rows.stop), dims[1]: slice(start, stop)})
        # Optimising each variable's graph apart would undo their sharing.
        tiles = window.data.to_delayed(optimize_graph=False) if window.chunks else None
        edges = [
            [0, *accumulate(window.chunksizes[dim])]
            if window.chunks
            else [*range(0, window.sizes[dim], _TILE), window.sizes[dim]]
            for dim in dims
        ]
        for i, (top, bottom) in enumerate(pairwise(edges[0])):
            for j, (left, right) in enumerate(pairwise(edges[1])):
                how = (flip, top, left + shift, name, blocks)
                if tiles is not None:
                    parts.append(dask.delayed(_shrink)(tiles[(j, i) if flip else (i, j)], *how))
                else:
                    tile = window.isel({dims[0]: slice(top, bottom), dims[1]: slice(left, right)})
                    parts.append(_shrink(tile.values, *how))
    return parts


@dataclass
class _Part:
    """What one tile knows of the blocks that it touches."""

    row: int
    col: int
    values: np.ndarray
    weights: np.ndarray | None
    cells: Counter[int]


def _shrink(tile: np.ndarray, flip: bool, top: int, left: int, name: str, blocks: Blocks) -> _Part:
    tile = tile.T if flip else tile
    (high, wide), method = blocks.step, method_for(name)
    flags = VARIABLES[name].flags if method == "largest" else ()
    cells = Counter({flag: int(np.count_nonzero(tile == flag)) for flag, _ in flags})
    if method == "middle":
        rows, row = _middles(top, tile.shape[0], high, len(blocks.rows))
        cols, col = _middles(left, tile.shape[1], wide, len(blocks.cols))
        return _Part(row, col, tile[np.ix_(rows, cols)].astype(np.float32), None, cells)
    above, before = top % high, left % wide
    shape = -(-(above + tile.shape[0]) // high), -(-(before + tile.shape[1]) // wide)
    padded = np.full((shape[0] * high, shape[1] * wide), np.nan, np.float32)
    padded[above : above + tile.shape[0], before : before + tile.shape[1]] = tile

    def fold(ufunc: np.ufunc, values: np.ndarray) -> np.ndarray:
        # Down the rows twice, since numpy is slow along a short last axis.
        by_row = ufunc.reduce(values.reshape(shape[0], high, -1), axis=1, dtype=np.float32)
        return ufunc.reduce(by_row.T.copy().reshape(shape[1], wide, -1), axis=1).T

    if method == "largest":
        values, weights = larger(fold(np.fmax, padded), fold(np.fmin, padded)), None
    else:
        void = np.isnan(padded)
        padded[void] = 0
        values, weights = fold(np.add, padded), fold(np.add, ~void)
    return _Part(top // high, left // wide, values, weights, cells)


def _middles(start: int, size: int, step: int, total: int) -> tuple[np.ndarray, int]:
    """The middle cells of blocks that lie in a tile, and the first such block."""
    middles = np.minimum(np.arange(0, total, step) + step // 2, total - 1)
    first, last = np.searchsorted(middles, [start, start + size])
    return middles[first:last] - start, int(first)


def _join(parts: list[_Part], method: Method, blocks: Blocks) -> Reduced:
    values = np.full(blocks.shape, 0 if method == "mean" else np.nan, np.float32)
    weights = np.zeros(blocks.shape if method == "mean" else 0, np.float32)
    for part in parts:
        height, width = part.values.shape
        place = np.s_[part.row : part.row + height, part.col : part.col + width]
        if part.weights is None:
            values[place] = larger(values[place], part.values)
        else:
            values[place] += part.values
            weights[place] += part.weights
    if method == "mean":
        values /= np.where(weights > 0, weights, np.nan)
    values[np.isinf(values)] = np.nan
    return Reduced(values, sum((part.cells for part in parts), Counter()))
