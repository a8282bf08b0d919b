"""Tiles at their places on one grid, as an array that reads the windows it is asked for."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._terrain.heights import Decoder


class Placement(NamedTuple):
    """A tile with its upper left cell at (row, col), which may lie outside the mosaic."""

    decoder: Decoder
    row: int
    col: int
    flips: tuple[bool, bool] = (False, False)  # whether its rows, its columns run the other way

    def read(self, top: int, left: int, bottom: int, right: int) -> NDArray[Any]:
        """Metres in a window of the mosaic that the tile covers."""
        spans = (top - self.row, bottom - self.row), (left - self.col, right - self.col)
        rows, cols = (
            slice(size - stop, size - start) if flip else slice(start, stop)
            for (start, stop), size, flip in zip(spans, self.decoder.shape, self.flips, strict=True)
        )
        down, across = (-1 if flip else 1 for flip in self.flips)
        return self.decoder(self.decoder.read(rows, cols))[::down, ::across]


class Mosaic:
    """Metres, NaN in the gaps. Where tiles overlap, the first that has a height gives it."""

    ndim = 2

    def __init__(self, placements: list[Placement], shape: tuple[int, int]) -> None:
        self.placements = placements
        self.shape = shape
        self.dtype = np.result_type(*{each.decoder.encoding.dtype for each in placements})
        self._starts = np.array([(each.row, each.col) for each in placements])
        self._stops = self._starts + [each.decoder.shape for each in placements]

    def __getitem__(self, key: tuple[Any, Any]) -> NDArray[Any]:
        # dask folds later slices into the read, so steps and single indices arrive here too.
        spans, picks = [], []
        for index, size in zip(key, self.shape, strict=True):
            chosen = range(size)[index]
            cells = chosen if isinstance(chosen, range) else range(chosen, chosen + 1)
            spans.append(sorted((cells[0], cells[-1])) if cells else [0, -1])
            picks.append(slice(None, None, cells.step) if isinstance(chosen, range) else 0)
        start, last = np.array(spans).T
        return np.asarray(self._window(start, last + 1)[tuple(picks)], order="C")

    def _window(self, start: NDArray[Any], stop: NDArray[Any]) -> NDArray[Any]:
        starts, stops = np.maximum(self._starts, start), np.minimum(self._stops, stop)
        touched = np.flatnonzero((starts < stops).all(axis=1))
        if touched.size == 1 and (stops - starts == stop - start)[touched].all():
            part = self.placements[touched[0]].read(*start.tolist(), *stop.tolist())
            return part.astype(self.dtype, copy=False)
        window = np.full(stop - start, np.nan, self.dtype)
        for index in touched:
            (top, left), (bottom, right) = starts[index] - start, stops[index] - start
            target = window[top:bottom, left:right]
            if (empty := np.isnan(target)).any():
                part = self.placements[index].read(*starts[index].tolist(), *stops[index].tolist())
                np.copyto(target, part, where=empty)
        return window
