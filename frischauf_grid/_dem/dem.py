"""Any user's array, understood as a DEM."""

from collections.abc import Callable
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.tokenize import tokenize
from numpy.typing import NDArray

from frischauf_grid._dem.decoding import Decoder, StoredValues, encoding_of
from frischauf_grid._dem.grid.axes import georeference_of, squeezed
from frischauf_grid._dem.height_system import height_system_of
from frischauf_grid._dem.mosaic import Mosaic
from frischauf_grid._dem.plausibility import HeightCheck
from frischauf_grid._dem.reading import read_now

__all__ = ["DECODED", "Dem", "georeference_of"]

# A key of `encoding` on what open_dem returns. Slicing and loading keep it; arithmetic drops it.
DECODED = "frischauf_decoded"


class Dem:
    """An array with its georeference and height system, and its metres with voids as NaN."""

    def __init__(self, array: xr.DataArray) -> None:
        self.array = squeezed(array)
        self.georeference = georeference_of(self.array)
        self.height_system = height_system_of(self.array)
        encoding = encoding_of(self.array)
        self.dtype = encoding.dtype
        stored = self.array.variable.transpose(*self.georeference.dims)
        self._decoder: Decoder | None = None
        # xarray's own lazy arrays stay in a Variable, which reads only the window that is asked.
        self._stored: Any = stored if stored.chunks is None else stored.data
        is_plain = encoding.dtype == stored.dtype and (encoding.scale, encoding.offset) == (1, 0)
        if self.array.encoding.get(DECODED) and is_plain and not encoding.voids:
            return
        read = partial(_window, self._stored)
        check = HeightCheck.of(self.georeference.crs)
        self._decoder = Decoder(encoding, read, self.georeference.shape, "The DEM", check)

    def read(self, rows: slice, cols: slice) -> NDArray[np.floating]:
        """A window in (row, column) order, read on this thread. It may be a view of the array."""
        window = _window(self._stored, rows, cols)
        return window if self._decoder is None else self._decoder(window)

    def heights(self, rows: slice, cols: slice) -> Any:
        """A window in (row, column) order: a dask array if the DEM is one, else a numpy array."""
        if not isinstance(self._stored, da.Array):
            return self.read(rows, cols)
        lazy = _lazy_window(self._stored, rows, cols)
        if self._decoder is None:
            return lazy
        # As a key of its own, the decoder travels to a worker once and not with every chunk.
        name = f"decoder-{tokenize(self._stored.name, repr(self._decoder.encoding))}"
        decoder = dask.delayed(partial(self._decoder), name=name, traverse=False)
        meta = np.empty((0, 0), self._decoder.encoding.dtype)
        return da.map_blocks(_decode, lazy, decoder, dtype=meta.dtype, meta=meta)


def _lazy_window(stored: da.Array, rows: slice, cols: slice) -> da.Array:
    """dask may read whole chunks for a slice of them; a cropped mosaic reads just the window."""
    mosaic = Mosaic.behind(stored)
    spans = [range(size)[part] for size, part in zip(stored.shape, (rows, cols), strict=True)]
    if spans == list(map(range, stored.shape)):
        return stored
    if mosaic is None or not all(span and span.step == 1 for span in spans):
        return stored[rows, cols]
    chunks = tuple(
        tuple(np.diff(np.unique(np.cumsum((0, *sizes)).clip(span.start, span.stop))).tolist())
        for sizes, span in zip(stored.chunks, spans, strict=True)
    )
    window = mosaic.cropped(*(slice(span.start, span.stop) for span in spans))
    return window.lazy(chunks, f"dem-{tokenize(stored.name, repr(spans))}")


def _window(stored: da.Array | xr.Variable, rows: slice, cols: slice) -> StoredValues:
    if isinstance(stored, da.Array):
        return read_now(stored, (rows, cols))
    return stored[rows, cols].values


def _decode(
    block: StoredValues, decoder: Callable[..., NDArray[np.floating]]
) -> NDArray[np.floating]:
    return decoder(block)
