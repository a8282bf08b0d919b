"""From a grid's cells to a map's pixels. Row 0 of a picture is its lowest."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from frischauf_grid._figures.cartography.footprint import PlacedGrid
from frischauf_grid._figures.cartography.reduction import Blocks, larger, method_for, reduce
from frischauf_grid._figures.cartography.view import View

_LATTICE = 16  # pixels between the points that PROJ transforms
_MOST_PIXELS = 6e6
_BLOCKS_A_PIXEL = 3


class PixelCells(NamedTuple):
    """Each pixel's fractional row and column, and how many rows and columns a pixel spans."""

    rows: np.ndarray
    cols: np.ndarray
    spans: np.ndarray


class Pictures:
    """A grid's variables as pictures that fill a view, and the shading of its `elevation`.

    on_grid: which pixels lie in a cell. If none does, there is nothing else.
    values: each variable's picture, NaN where it has nothing.
    cells: for flags that keep their worst, the number of cells in each class.
    is_reduced: whether a pixel stands for several cells.
    """

    def __init__(
        self,
        view: View,
        dpi: float,
        ground: PlacedGrid,
        variables: xr.Dataset,
        names: list[str],
        relief: bool,
    ) -> None:
        self._view, self._ground = view, ground
        self.shape = picture_shape(view, dpi, _MOST_PIXELS)
        self.pixels_per_mm = self.shape[1] / view.width
        self.shade: np.ndarray | None = None
        rows, cols, cells_a_pixel = cells_of_pixels(view, ground, self.shape)
        self.on_grid = ground.holds(rows, cols)
        if not self.on_grid.any():
            return
        rows, cols = rows[self.on_grid], cols[self.on_grid]
        self._blocks = blocks = _blocks_for(rows, cols, cells_a_pixel, ground.shape)
        self.is_reduced = blocks.step != (1, 1)
        cols[cols < blocks.cols.start - 0.5] += ground.shape[1]
        # Positions in blocks, with whole numbers at their edges.
        rows = (rows + np.float32(0.5 - blocks.rows.start)) / np.float32(blocks.step[0])
        cols = (cols + np.float32(0.5 - blocks.cols.start)) / np.float32(blocks.step[1])
        high, wide = blocks.shape
        self._index = rows.astype(np.int32).clip(0, high - 1) * wide
        self._index += cols.astype(np.int32).clip(0, wide - 1)

        relief = relief and "elevation" in variables
        wanted = list(dict.fromkeys(names + ["elevation"] * relief))
        reduced = reduce(variables, wanted, ground.dims, blocks)
        self.cells: dict[str, Counter[int]] = {name: reduced[name].cells for name in names}
        self.values = {name: self._spread(reduced[name].values.take(self._index)) for name in names}
        self._keep_worst({n: reduced[n].values for n in names if method_for(n) == "largest"})
        if relief:
            heights = self._spread(bilinear(reduced["elevation"].values, rows, cols))
            pixels_a_block = np.sqrt(np.prod(np.divide(blocks.step, cells_a_pixel)))
            self.shade = _shade(heights, int(np.clip(round(0.4 * pixels_a_block), 1, 40)))

    def _spread(self, values: np.ndarray) -> np.ndarray:
        picture = np.full(self.shape, np.nan, np.float32)
        picture[self.on_grid] = values
        return picture

    def _keep_worst(self, reduced: dict[str, np.ndarray]) -> None:
        """Carry blocks that lie between the pixels' centres to their pixel, if they are worse."""
        if not reduced:
            return
        view, blocks = self._view, self._blocks
        missed = np.logical_or.reduce([np.isfinite(values) for values in reduced.values()])
        missed.flat[self._index] = False
        if not missed.any():
            return
        rows, cols = np.nonzero(missed)
        rows = np.minimum(blocks.rows.start + (rows + 0.5) * blocks.step[0] - 0.5, blocks.rows[-1])
        cols = np.minimum(blocks.cols.start + (cols + 0.5) * blocks.step[1] - 0.5, blocks.cols[-1])
        x, y = view.to_paper(*self._ground.lat_lon(rows, cols % self._ground.shape[1]))
        shown = view.shows(x, y, 1e-6)
        pixels = (y[shown] / view.height * self.shape[0]).astype(int) * self.shape[1]
        pixels += (x[shown] / view.width * self.shape[1]).astype(int)
        for name, values in reduced.items():
            picture = self.values[name].reshape(-1)
            high, low = picture.copy(), picture.copy()
            np.fmax.at(high, pixels, values[missed][shown])
            np.fmin.at(low, pixels, values[missed][shown])
            picture[pixels] = larger(high[pixels], low[pixels])


def picture_shape(view: View, dpi: float, most_pixels: float) -> tuple[int, int]:
    """The rows and columns of a picture: never finer than the device, which would skip some."""
    density = min(dpi / 25.4, (most_pixels / (view.width * view.height)) ** 0.5)
    return max(int(view.height * density), 2), max(int(view.width * density), 2)


def cells_of_pixels(view: View, ground: PlacedGrid, shape: tuple[int, int]) -> PixelCells:
    """Where the pixels of a picture lie in a grid.

    That is interpolated in a lattice, except in the meshes whose middle proves it wrong: at a seam,
    a pole or the globe's edge.
    """

    def locate(pixel_rows: np.ndarray, pixel_cols: np.ndarray) -> np.ndarray:
        x = (pixel_cols + 0.5) * view.width / shape[1]
        y = (pixel_rows + 0.5) * view.height / shape[0]
        lat, lon = view.from_paper(*np.broadcast_arrays(x, y))
        cells = np.full((2, *lat.shape), np.nan)
        on_globe = np.isfinite(lat)
        if on_globe.any():
            cells[:, on_globe] = ground.locate(lat[on_globe], lon[on_globe])
        return np.where(np.abs(cells) < 1e9, cells, np.nan)

    down, across = (np.arange(0, size + _LATTICE, _LATTICE) for size in shape)
    nodes = locate(down[:, None], across)
    middles = locate(down[:-1, None] + _LATTICE / 2, across[:-1] + _LATTICE / 2)
    corners = np.stack([nodes[:, :-1, :-1], nodes[:, :-1, 1:], nodes[:, 1:, :-1], nodes[:, 1:, 1:]])
    rate = np.hypot(corners[1] - corners[0], corners[2] - corners[0]) / _LATTICE
    smooth = (np.abs(corners.mean(axis=0) - middles) <= 0.25 * rate + 1e-3).all(axis=0)
    empty = np.isnan(corners[:, 0]).all(axis=0) & np.isnan(middles[0])

    weights = np.arange(_LATTICE, dtype=np.float32) / _LATTICE
    cells: Any = nodes.astype(np.float32)
    cells = cells[..., :-1, None] + np.diff(cells, axis=2)[..., None] * weights
    cells = cells.reshape(2, len(down), -1)[..., : shape[1]]
    cells = cells[:, :-1, None] + np.diff(cells, axis=1)[:, :, None] * weights[:, None]
    cells = cells.reshape(2, -1, shape[1])[:, : shape[0]]
    if (rough := ~smooth & ~empty).any():
        pixels = rough.repeat(_LATTICE, 0).repeat(_LATTICE, 1)[: shape[0], : shape[1]]
        cells[:, pixels] = locate(*np.nonzero(pixels))

    on_grid = smooth & ground.holds(*middles)
    typical = on_grid if on_grid.any() else smooth
    spans = np.median(rate[:, typical], axis=1) if typical.any() else np.ones(2)
    return PixelCells(cells[0], cells[1], np.maximum(spans, 1e-6))


def _blocks_for(
    rows: np.ndarray, cols: np.ndarray, cells_a_pixel: np.ndarray, shape: tuple[int, int]
) -> Blocks:
    """The window that holds these cells, in blocks of about a pixel."""
    rim = np.ceil(2 * cells_a_pixel).astype(int) + 1
    top, bottom = max(int(rows.min()) - rim[0], 0), min(int(rows.max()) + rim[0] + 1, shape[0])
    left, right = max(int(cols.min()) - rim[1], 0), min(int(cols.max()) + rim[1] + 1, shape[1])
    if right - left == shape[1]:
        # A view across a global grid's seam needs both ends and nothing between them.
        used = np.flatnonzero(np.bincount(cols.astype(np.int32)))
        gaps = np.diff(used, append=used[-1])
        if gaps.max() > max(shape[1] / 3, 4 * rim[1]):
            left, right = used[gaps.argmax() + 1] - rim[1], used[gaps.argmax()] + rim[1] + shape[1]
    step = np.maximum(np.floor(cells_a_pixel + 0.75), 1)
    excess = (bottom - top) * (right - left) / step.prod() / max(_BLOCKS_A_PIXEL * rows.size, 1e6)
    step = np.minimum(np.ceil(step * max(excess, 1) ** 0.5), (bottom - top, right - left))
    return Blocks(range(top, bottom), range(left, right), (int(step[0]), int(step[1])))


def bilinear(values: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Values at positions that have whole numbers at the edges of cells."""
    padded = np.pad(values, 1, mode="edge")
    rows, cols = (
        np.clip(at + 0.5, 0, n + 0.99) for at, n in zip((rows, cols), values.shape, strict=True)
    )
    row, col = np.floor(rows), np.floor(cols)
    index = row.astype(np.int32) * padded.shape[1] + col.astype(np.int32)
    cols -= col
    upper, lower = (
        (first := line.take(index)) + (line[1:].take(index) - first) * cols
        for line in (padded.ravel(), padded[1:].ravel())
    )
    return upper + (lower - upper) * (rows - row)


def _shade(heights: np.ndarray, reach: int) -> np.ndarray:
    """From −1 in shadow to 1 in a light from the upper left, scaled to the relief in view."""
    reach = min(reach, (min(heights.shape) - 1) // 2)
    slope = np.zeros_like(heights)
    if reach:
        span = 2 * reach
        slope[reach:-reach, reach:-reach] = heights[:-span, span:] - heights[span:, :-span]
    slope[np.isnan(slope)] = 0
    sample = np.abs(slope.ravel()[::11])
    # Interpolation leaves a ripple of rounding errors on a plain.
    sample = sample[sample > 1e-6 * np.fmax.reduce(np.abs(heights.ravel()[::11]), initial=0)]
    slope = np.tanh(slope / np.float32(np.percentile(sample, 93))) if sample.size else slope * 0
    slope[np.isnan(heights)] = np.nan
    return slope
