"""Fetched tiles, sea and coarser tiles as one grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._base.errors import warn
from frischauf_grid._base.terrain_services import Square
from frischauf_grid._dem.decoding import Decoder, Reader
from frischauf_grid._dem.fetching.order import Order
from frischauf_grid._dem.formats.stored import Stored, raster_header
from frischauf_grid._dem.joining import Joined, join
from frischauf_grid._dem.sources.files import File
from frischauf_grid._dem.tiles import Options, Tile, tile_of
from frischauf_grid._dem.voids import VoidFilling

_MOST_NAMED = 6
_POLE_SAMPLES = 8  # tiles whose last row gives the South Pole its height

_Heights = NDArray[np.floating]


def assemble(order: Order, filling: VoidFilling) -> Joined:
    """One grid on the finest cells of the area. Tiles that are not fetched yet stand at 0 m."""
    area, shape = order.area, finest_shape(order)
    sea = _made(order, Square(0, 0), (1, 1), _Level(0.0)).decoder
    native = dict.fromkeys(area.squares, sea) | {s: t.decoder for s, t in order.cached.items()}
    tiles = []
    for square, decoder in native.items():
        if decoder is sea:
            tiles.append(_made(order, square, shape, _Level(0.0)))
        elif decoder.shape == shape:
            tiles.append(order.cached[square])
        else:
            steps = (0, 1), (-1, 0), (-1, 1)
            around = (native.get(square.neighbour(north, east)) for north, east in steps)
            tiles.append(_made(order, square, shape, _Resampled(shape, decoder, *around)))
    if area.bounds.south <= -90:
        tiles += _south_pole(order, native, shape)
    for tile in tiles:
        tile.stored.header.attrs["height_system"] = order.service.height_system
    _warn_of_withheld(order)
    used = [each for each in order.service.chain if each in order.land.values()] or [order.service]
    attrs = {"credit": ". ".join(each.credit for each in used), "terrain": order.service.terrain}
    joined = join(tiles, area.bounds)
    return joined._replace(mosaic=joined.mosaic.filled(filling), attrs=attrs)


def finest_shape(order: Order) -> tuple[int, int]:
    """The rows and columns in a degree. A tile that gives only an edge row does not count."""
    area = order.area
    shapes = {
        square: order.cached[square].georeference.shape
        if square in order.cached
        else service.shape_of(square)
        for square, service in order.land.items()
    } or {square: order.service.shape_of(square) for square in area.squares}
    within = [shape for square, shape in shapes.items() if square.south + 1 > area.bounds.south]
    rows, cols = np.max(within or list(shapes.values()), axis=0)
    return int(rows), int(cols)


def _made(
    order: Order, square: Square, shape: tuple[int, int], read: Reader, rows: int | None = None
) -> Tile:
    """A tile that is no file, on the cells of that shape; or only its first rows."""
    height, width = 1 / shape[0], 1 / shape[1]
    transform = (square.west - width / 2, width, 0, square.south + 1 + height / 2, 0, -height)
    size = rows or shape[0], shape[1]
    header = raster_header(size, np.float32, transform, "EPSG:4326", {"units": "m"})
    kind = "interpolated" if isinstance(read, _Resampled) else "level"
    file = File(order.land.get(square, order.service).name_of(square))
    return tile_of(file, Stored(header, read, kind), Options())


def _south_pole(order: Order, native: dict[Square, Decoder], shape: tuple[int, int]) -> list[Tile]:
    """The row at 90° S, which no tile has: the mean of the last row that they have."""
    ring = [square for square in native if square.south == -90]
    decoders = [native[square] for square in ring[:: len(ring) // _POLE_SAMPLES + 1]]
    last = [
        _metres(each, slice(each.shape[0] - 1, each.shape[0]), slice(0, each.shape[1])).mean()
        for each in decoders
    ]
    return [_made(order, s.neighbour(-1, 0), shape, _Level(float(np.mean(last))), 1) for s in ring]


def _warn_of_withheld(order: Order) -> None:
    for service in order.service.chain[1:]:
        squares = [str(square) for square, each in order.land.items() if each is service]
        if squares:
            named = ", ".join(squares[:_MOST_NAMED]) + " and others" * (len(squares) > _MOST_NAMED)
            warn(
                f"{order.service.title} withholds {named}, so the terrain there is the coarser "
                f"{service.title}. For one resolution throughout, name {service.name}."
            )


def _metres(decoder: Decoder, rows: slice, cols: slice) -> _Heights:
    return decoder(decoder.read(rows, cols))


@dataclass(frozen=True)
class _Level:
    """Reads the same height everywhere."""

    height: float

    def __call__(self, rows: slice, cols: slice) -> _Heights:
        return np.full((rows.stop - rows.start, cols.stop - cols.start), self.height, np.float32)


@dataclass(frozen=True)
class _Resampled:
    """Reads a tile bilinearly on other cells. Its neighbours give its east column and south row."""

    shape: tuple[int, int]
    tile: Decoder
    east: Decoder | None
    south: Decoder | None
    south_east: Decoder | None

    def __call__(self, rows: slice, cols: slice) -> _Heights:
        # Whole numbers, so that a cell that both grids have keeps its height to the bit.
        row, down = np.divmod(np.r_[rows] * self.tile.shape[0], self.shape[0])
        col, across = np.divmod(np.r_[cols] * self.tile.shape[1], self.shape[1])
        below, right = row + (down > 0), col + (across > 0)
        heights = self._window(slice(row[0], below[-1] + 1), slice(col[0], right[-1] + 1))
        near, far = heights[:, col - col[0]], heights[:, right - col[0]]
        heights = near + (far - near) * (across / self.shape[1]).astype(np.float32)
        near, far = heights[row - row[0]], heights[below - row[0]]
        return near + (far - near) * (down / self.shape[0]).astype(np.float32)[:, None]

    def _window(self, rows: slice, cols: slice) -> _Heights:
        """Its own cells, and one more to the east and south. Past the area, the edge is held."""
        height, width = self.tile.shape
        past_south, past_east = rows.stop > height, cols.stop > width
        own = slice(rows.start, min(rows.stop, height)), slice(cols.start, min(cols.stop, width))
        heights = np.pad(
            _metres(self.tile, *own), ((0, int(past_south)), (0, int(past_east))), "edge"
        )
        if past_east and self.east is not None:
            edge = _metres(self.east, slice(0, self.east.shape[0]), slice(0, 1)).ravel()
            heights[:, -1] = np.interp(np.r_[rows] * edge.size / height, np.arange(edge.size), edge)
        if past_south and self.south is not None:
            edge = _metres(self.south, slice(0, 1), slice(0, self.south.shape[1])).ravel()
            heights[-1] = np.interp(np.r_[cols] * edge.size / width, np.arange(edge.size), edge)
        if past_east and past_south and self.south_east is not None:
            heights[-1, -1] = _metres(self.south_east, slice(0, 1), slice(0, 1))[0, 0]
        return heights
