"""Tiles at their places on one grid, as an array that reads the windows it is asked for."""

from itertools import compress
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from numpy.typing import NDArray

from frischauf_grid._dem.decoding import Decoder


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

    def __init__(self, placements: list[Placement], shape: tuple[int, int], dtype: Any) -> None:
        self.placements = placements
        self.shape = shape
        self.dtype = dtype
        boxes = np.array([(p.row, p.col, *p.decoder.shape) for p in placements], int).reshape(-1, 4)
        self._starts, self._stops = boxes[:, :2], boxes[:, :2] + boxes[:, 2:]

    def lazy(self, chunks: Any, name: str) -> da.Array:
        """As a dask array whose tasks read the files themselves."""
        return da.from_array(self, chunks, name=name, meta=np.empty((0, 0), self.dtype))

    @staticmethod
    def behind(array: da.Array) -> "Mosaic | None":
        """The mosaic of an array that is just as `lazy` made it."""
        key = f"original-{array.name}"
        source = array.dask.layers.get(key, {}).get(key)
        return source if isinstance(source, Mosaic) else None

    def cropped(self, rows: slice, cols: slice) -> "Mosaic":
        """A window, which knows only the tiles that reach into it."""
        touched = (self._starts < (rows.stop, cols.stop)) & (self._stops > (rows.start, cols.start))
        moved = [
            each._replace(row=each.row - rows.start, col=each.col - cols.start)
            for each in compress(self.placements, touched.all(axis=1))
        ]
        return Mosaic(moved, (rows.stop - rows.start, cols.stop - cols.start), self.dtype)

    def __getitem__(self, key: tuple[Any, ...]) -> NDArray[Any]:
        # dask folds a later indexing into the read, so any of numpy's may arrive here.
        spans: list[tuple[int, int]] = []
        picks: list[Any] = []
        for index in key:
            if index is None:
                picks.append(None)
                continue
            size = self.shape[len(spans)]
            is_slice = isinstance(index, slice)
            cells = np.arange(*index.indices(size)) if is_slice else np.asarray(index, int) % size
            spans.append((cells.min(), cells.max() + 1) if cells.size else (0, 0))
            picks.append(slice(None, None, index.step) if is_slice else cells - spans[-1][0])
        return np.asarray(self._window(*np.array(spans).T)[tuple(picks)], order="C")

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
