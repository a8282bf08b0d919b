"""What an area needs: which of its squares are land, and which of those the cache lacks."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.terrain_services import (
    MAX_DOWNLOAD,
    Service,
    Square,
    count_tiles,
    format_size,
    parse_download,
)
from frischauf_grid._dem.fetching import tile_cache
from frischauf_grid._dem.fetching.area import Area, Reach, Sights, area_around, area_within
from frischauf_grid._dem.fetching.tile_lists import listed_tiles
from frischauf_grid._dem.grid.bounds import parse_bounds
from frischauf_grid._dem.sources.files import File, damaged
from frischauf_grid._dem.tiles import Options, Tile, open_tiles

_OF_FILES = ("variable", "crs", "units", "nodata")


@dataclass
class Order:
    """The tiles of an area: where each comes from, and which the cache has. The rest is sea."""

    service: Service
    area: Area
    land: dict[Square, Service] = field(default_factory=dict)
    cached: dict[Square, Tile] = field(default_factory=dict)

    @property
    def missing(self) -> list[Square]:
        return [square for square in self.land if square not in self.cached]

    @property
    def size(self) -> float:
        """About the bytes that are still to be fetched; less along a coast."""
        return sum(self.land[square].bytes_of(square) for square in self.missing)

    @property
    def amount(self) -> str:
        """What is still to be fetched, as a sentence."""
        title, folder = self.service.title, tile_cache.cache_folder()
        if not self.land:
            return f"{title} has no land there: all is sea, at 0 m. Is the latitude first?"
        if not self.missing:
            return f"Nothing to fetch: {folder} has the {count_tiles(len(self.land))} of {title}."
        there = f" It has {len(self.cached):,} more already." if self.cached else ""
        return (
            f"To fetch: {count_tiles(len(self.missing))} of {title}, about "
            f"{format_size(self.size)}, into {folder}.{there}"
        )

    def check_limit(self, gigabytes: float) -> None:
        """Refuse to fetch more than the user allows."""
        if self.size <= gigabytes * 1e9:
            return
        coarser = "".join(
            f", or {each.name} ({each.title}, about "
            f"{format_size(sum(map(each.bytes_of, self.land)))})"
            for each in self.service.chain[1:]
        )
        enough = int(np.ceil(self.size / 1e9))
        raise FrischaufGridError(
            f"{count_tiles(len(self.missing))} of {self.service.title} would be fetched, about "
            f"{format_size(self.size)}, and the limit is {gigabytes:g} GB. Lift it with "
            f"max_download (--max-download {enough}GB), or take a shorter max_distance{coarser}."
        )

    def look_in_cache(self) -> None:
        """Open those of the missing tiles that the cache has by now."""
        for square in self.missing:
            if (tile := _from_cache(self.land[square], square)) is not None:
                self.cached[square] = tile


def order_terrain(
    service: Service,
    options: Mapping[str, Any],
    reaches: Sequence[Reach] = (),
    sights: Sequence[Sights] = (),
) -> Order:
    """What must be fetched under the options of `open_dem`. No tile is fetched yet."""
    if given := [name for name in _OF_FILES if options.get(name) is not None]:
        raise FrischaufGridError(
            f"{given[0]} is for files, and {service.name} is always in WGS 84 degrees and metres, "
            "with no voids. Leave it out."
        )
    limit = options.get("max_download")
    gigabytes = MAX_DOWNLOAD if limit is None else parse_download(limit)
    order = _sort_squares(service, _area(service, options.get("bounds"), reaches, sights))
    order.check_limit(gigabytes)
    return order


def _area(
    service: Service, bounds: object, reaches: Sequence[Reach], sights: Sequence[Sights]
) -> Area:
    box = None if bounds is None else area_within(parse_bounds(bounds))
    is_endless = any(reach.max_distance is None for reach in reaches)
    if (reaches or sights) and not is_endless:
        area = area_around(reaches, sights)
        return area if box is None else area.within(box)
    if box is not None:
        return box
    if is_endless:
        raise FrischaufGridError(
            f"{service.name} covers the whole Earth, so it needs a max_distance, and none is "
            "given. Try 50 km (--max-distance 50km); from a high summit one sees 200 km."
        )
    raise FrischaufGridError(
        f"{service.name} covers the whole Earth, so it needs bounds: west, south, east, north, "
        "such as [7, 46, 9, 47]. For the terrain round an observer, use fetch_dem or the command "
        "fetch."
    )


def _sort_squares(service: Service, area: Area) -> Order:
    """Sort squares into land and sea. A list is needed only for what the cache lacks."""
    order, unknown = Order(service, area), area.squares
    for each in service.chain:
        cached = {square: _from_cache(each, square) for square in unknown}
        lacking = [square for square in unknown if cached[square] is None]
        listed = listed_tiles(each, lacking) if lacking else set()
        order.cached |= {square: tile for square, tile in cached.items() if tile is not None}
        order.land |= {s: each for s in unknown if s in order.cached or each.name_of(s) in listed}
        unknown = [square for square in unknown if square not in order.land]
    return order


def _from_cache(service: Service, square: Square) -> Tile | None:
    """A tile that has been damaged in the cache counts as missing, and so is fetched again."""
    path = tile_cache.tile_path(service, square)
    with suppress(FrischaufGridError, OSError):
        return open_tile(path, square) if path.is_file() else None
    return None


def open_tile(path: Path, square: Square) -> Tile:
    """A file that must be whole, and be the tile of that square."""
    file = File(str(path))
    if not file.head().startswith((b"II", b"MM")):
        raise FrischaufGridError("what came is no GeoTIFF")
    (tile,) = open_tiles([file], Options(units="m"))
    if tile.stored.damage is not None:
        raise damaged(file, tile.stored.damage)
    georeference = tile.georeference
    rows, cols = georeference.shape
    lat, lon = square.south + 1 - np.arange(rows) / rows, square.west + np.arange(cols) / cols
    for found, due in ((georeference.y, lat), (georeference.x, lon)):
        if found is None or found.shape != due.shape or np.abs(found - due).max() > 1e-6:
            raise FrischaufGridError(f"what came does not lie on the cells of {square}")
    return tile
