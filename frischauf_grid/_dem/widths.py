"""Tiles whose cells widen toward the poles, as Copernicus's and DTED's do from 50° on."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._dem.decoding import Decoder, Encoding
from frischauf_grid._dem.grid.bounds import Bounds, extent_of
from frischauf_grid._dem.grid.georeference import Georeference
from frischauf_grid._dem.mosaic import Mosaic
from frischauf_grid._dem.tiles import Tile

_SAME = 1e-4  # the share by which rounded headers differ in a cell's width


def zones_of(tiles: list[Tile], widths: list[float], height: float) -> list[list[Tile]]:
    """The tiles by the width of their cells, finest first, if each width has its own latitudes."""
    zones: dict[float, list[Tile]] = {}
    for tile, width in zip(tiles, widths, strict=True):
        known = next((each for each in zones if abs(width / each - 1) < _SAME), width)
        zones.setdefault(known, []).append(tile)
    spans = []
    for zone in zones.values():
        boxes = [extent_of(tile.georeference) for tile in zone]
        spans.append((min(box.south for box in boxes), max(box.north for box in boxes)))
    if any(lower[1] - upper[0] > height / 2 for lower, upper in pairwise(sorted(spans))):
        return [tiles]
    return [zones[width] for width in sorted(zones)]


def only_touches(zone: list[Tile], bounds: Bounds) -> bool:
    """Whether no more than an edge row lies within the bounds, as when they end at 50°."""
    return all(bounds.holds_y(tile.georeference.y).sum() <= 1 for tile in zone)


def on_columns(
    like: Tile, georeference: Georeference, mosaic: Mosaic, origin: float, step: float
) -> Tile:
    """A zone as one tile, on the columns at `origin` plus multiples of `step`."""
    assert georeference.x is not None
    ends = np.sort((georeference.x[[0, -1]] - origin) / step)
    x = origin + step * np.arange(np.ceil(ends[0] - 0.02), np.floor(ends[1] + 0.02) + 1)
    old = georeference.x
    at = np.clip((x - old[0]) / (old[-1] - old[0]), 0, 1) * (old.size - 1)
    # A column that both grids have keeps its heights, even beside a void.
    at = np.where(np.abs(at - at.round()) < 0.02, at.round(), at)
    shape = georeference.shape[0], x.size
    metres = Encoding(mosaic.dtype, 1.0, 0.0, "m", (), (-np.inf, np.inf), (), False, 0.0)
    decoder = Decoder(metres, _Interpolated(mosaic, at), shape, like.decoder.label)
    return replace(like, georeference=replace(georeference, shape=shape, x=x), decoder=decoder)


@dataclass(frozen=True)
class _Interpolated:
    mosaic: Mosaic
    at: NDArray[np.float64]  # each new column's position among the old

    def __call__(self, rows: slice, cols: slice) -> NDArray[np.floating]:
        at = self.at[cols]
        left, right = np.floor(at).astype(int), np.ceil(at).astype(int)
        first = left.min()
        old = self.mosaic[rows, first : right.max() + 1]
        near, far = old[:, left - first], old[:, right - first]
        return near + (far - near) * (at - left).astype(old.dtype)
