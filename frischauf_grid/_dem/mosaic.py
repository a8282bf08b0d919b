"""Tiles at their places on one grid, as an array that reads the windows it is asked for."""

from copy import copy
from itertools import compress
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from frischauf_grid._dem.decoding import Decoder, Encoding, Reader
from frischauf_grid._dem.voids import VoidFilling, fill_narrow_voids


class Placement(NamedTuple):
    """A tile with its upper left cell at (row, col), which may lie outside the mosaic."""

    decoder: Decoder
    row: int
    col: int
    flips: tuple[bool, bool] = (False, False)  # whether its rows, its columns run the other way

    def read(self, top: int, left: int, bottom: int, right: int) -> NDArray[np.floating]:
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

    def __init__(
        self,
        placements: list[Placement],
        shape: tuple[int, int],
        dtype: DTypeLike,
        filling: VoidFilling | None = None,
    ) -> None:
        self.placements = placements
        self.shape = shape
        self.dtype = np.dtype(dtype)
        self.filling = filling or VoidFilling()
        self._array_name: str | None = None
        boxes = np.array([(p.row, p.col, *p.decoder.shape) for p in placements], int).reshape(-1, 4)
        self._starts, self._stops = boxes[:, :2], boxes[:, :2] + boxes[:, 2:]

    @classmethod
    def of_reader(cls, read: Reader, shape: tuple[int, int], dtype: DTypeLike) -> "Mosaic":
        """A grid of metres that a function makes window by window."""
        metres = Encoding(np.dtype(dtype), 1.0, 0.0, "m", (), (-np.inf, np.inf), (), False, 0.0)
        return cls([Placement(Decoder(metres, read, shape, ""), 0, 0)], shape, dtype)

    def lazy(self, chunks: Any, name: str) -> da.Array:
        """As a dask array whose tasks read the files themselves."""
        source = copy(self)
        source._array_name = name
        return da.from_array(source, chunks, name=name, meta=np.empty((0, 0), self.dtype))

    @staticmethod
    def behind(array: da.Array) -> "Mosaic | None":
        """The mosaic of an array that is just as `lazy` made it, to read windows without dask."""
        layers = array.dask.layers
        # Such a graph has a layer of reads, and one that holds what they read from.
        for name, layer in layers.items() if len(layers) == 2 else ():
            if name != array.name and len(layer) == 1:
                (source,) = layer.values()
                if isinstance(source, Mosaic) and source._array_name == array.name:
                    return source
        return None

    def filled(self, filling: VoidFilling) -> "Mosaic":
        """The same tiles, with voids filled as they are read."""
        return Mosaic(self.placements, self.shape, self.dtype, filling)

    def cropped(self, rows: slice, cols: slice) -> "Mosaic":
        """A window, which knows only the tiles that its heights come from."""
        start, stop = np.array([(rows.start, cols.start), (rows.stop, cols.stop)])
        margin = self.filling.margin
        touched = (self._starts < stop + margin) & (self._stops > start - margin)
        moved = [
            each._replace(row=each.row - rows.start, col=each.col - cols.start)
            for each in compress(self.placements, touched.all(axis=1))
        ]
        shape = rows.stop - rows.start, cols.stop - cols.start
        return Mosaic(moved, shape, self.dtype, self.filling)

    def __getitem__(self, key: tuple[slice | ArrayLike | None, ...]) -> NDArray[np.floating]:
        # dask folds a later indexing into the read, so any of numpy's may arrive here.
        spans: list[tuple[int, int]] = []
        picks: list[Any] = []
        for index in key:
            if index is None:
                picks.append(None)
                continue
            size = self.shape[len(spans)]
            if isinstance(index, slice):
                cells = np.arange(*index.indices(size))
            else:
                cells = np.asarray(index, int) % size
            first, end = (cells.min(), cells.max() + 1) if cells.size else (0, 0)
            spans.append((first, end))
            picks.append(
                slice(None, None, index.step) if isinstance(index, slice) else cells - first
            )
        return np.asarray(self._window(*np.array(spans).T)[tuple(picks)], order="C")

    def _window(self, start: NDArray[np.intp], stop: NDArray[np.intp]) -> NDArray[np.floating]:
        """The heights from one corner (row, column) to another, with voids filled."""
        window, filling = self._from_tiles(start, stop), self.filling
        if filling.width and np.isnan(window).any():
            # With the margin, a void is filled alike in every window that holds it.
            margin = filling.margin
            wider = self._from_tiles(start - margin, stop + margin).copy()
            fill_narrow_voids(wider, filling.width)
            window = wider[margin:-margin, margin:-margin]
        return filling.flooded(window)

    def _from_tiles(self, start: NDArray[np.intp], stop: NDArray[np.intp]) -> NDArray[np.floating]:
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
