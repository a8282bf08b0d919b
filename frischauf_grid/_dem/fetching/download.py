"""Finding which tiles an area needs, and bringing those that are missing into the cache."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.terrain_services import (
    SERVICES,
    Service,
    Square,
    count_tiles,
    format_size,
)
from frischauf_grid._dem.fetching import tile_cache
from frischauf_grid._dem.fetching.area import Area
from frischauf_grid._dem.fetching.tile_cache import tell
from frischauf_grid._dem.sources.cache import CHUNK
from frischauf_grid._dem.sources.files import File, damaged
from frischauf_grid._dem.tiles import Options, Tile, open_tiles

AT_ONCE = 4  # tiles
_MOST_NAMED = 8
_LARGEST = 10  # times the usual size, past which a download is no tile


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


def make_order(service: Service, area: Area) -> Order:
    """Sort squares into land and sea. A list is needed only for what the cache lacks."""
    order, unknown = Order(service, area), area.squares
    for each in service.chain:
        cached = {square: _from_cache(each, square) for square in unknown}
        lacking = [square for square in unknown if cached[square] is None]
        listed = _listed(each, lacking) if lacking else set()
        order.cached |= {square: tile for square, tile in cached.items() if tile is not None}
        order.land |= {s: each for s in unknown if s in order.cached or each.name_of(s) in listed}
        unknown = [square for square in unknown if square not in order.land]
    return order


def fetch(order: Order) -> None:
    """Say what is missing, and bring it into the cache. A tile that cannot be had is an error."""
    if not order.land:
        tell(order.amount)
    if not order.missing:
        return
    with tile_cache.writing() as incoming:
        order.look_in_cache()  # another run may have been quicker
        if order.missing:
            tell(order.amount)
            _download_all(order, incoming)


def _download_all(order: Order, incoming: Path) -> None:
    client, stop, squares = http.Client(), threading.Event(), order.missing

    def download(square: Square) -> Path:
        service = order.land[square]
        path = incoming / f"{service.name_of(square)}.part"

        def go_on(size: int) -> None:
            if stop.is_set() or size > _LARGEST * service.megabytes * 1e6:
                raise FrischaufGridError(f"{square} is far larger than a tile can be")
            advance(square, min(size / service.bytes_of(square), 0.95))

        client.download(service.url_of(square), path, go_on)
        return path

    with _progress(len(squares)) as advance, ThreadPoolExecutor(AT_ONCE) as pool:
        try:
            futures = {pool.submit(download, square): square for square in squares}
            for future in as_completed(futures):
                square = futures[future]
                service = order.land[square]
                try:
                    _read_through(_open(future.result(), square))
                except FrischaufGridError as error:
                    raise _not_had(service, order.missing, square, error) from None
                tile_cache.keep(future.result(), path := tile_cache.tile_path(service, square))
                order.cached[square] = _open(path, square)
                advance(square, 1)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


@contextmanager
def _progress(count: int) -> Iterator[Callable[[Square, float], None]]:
    """A bar on a terminal or in a notebook; in a log, a line for each tenth of the tiles."""
    from rich import progress
    from rich.console import Console

    console, guard = Console(stderr=True), threading.Lock()
    is_live = console.is_terminal or console.is_jupyter
    shares: dict[Square, float] = {}
    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn()
    bar = progress.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("", total=count)

    def advance(square: Square, share: float) -> None:
        with guard:
            bar.advance(task, share - shares.get(square, 0))
            shares[square] = share
            done = list(shares.values()).count(1) if share == 1 and not is_live else 0
        if done and done * 10 // count > (done - 1) * 10 // count:
            tell(f"Fetched {done:,} of {count_tiles(count)}.")

    with bar if is_live else nullcontext():
        yield advance


def _from_cache(service: Service, square: Square) -> Tile | None:
    """A tile that has been damaged in the cache counts as missing, and so is fetched again."""
    path = tile_cache.tile_path(service, square)
    with suppress(FrischaufGridError, OSError):
        return _open(path, square) if path.is_file() else None
    return None


def _open(path: Path, square: Square) -> Tile:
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


def _read_through(tile: Tile) -> None:
    """Decompress every block once, so that damage never enters the cache."""
    rows, cols = tile.georeference.shape
    for top in range(0, rows, CHUNK):
        tile.stored.read(slice(top, min(top + CHUNK, rows)), slice(0, cols))


def _listed(service: Service, wanted: list[Square]) -> set[str]:
    """The names of a service's tiles. The list of another mirror is only a last resort."""
    url, path = service.url_of(None), tile_cache.list_path(service)
    origin, kept = "", None
    with suppress(OSError, ValueError):
        origin, count, *names = path.read_text("utf-8").splitlines()
        kept = set(names) if len(names) == int(count) else None
    if kept is not None and origin == http.shown_url(url):
        return kept
    try:
        listed = _parse_list(service, http.Client().fetch(url))
    except FrischaufGridError as error:
        if kept is None:
            raise _not_had(service, wanted, None, error) from None
        return kept
    # A cache that is read-only still serves the tiles that it has.
    with suppress(FrischaufGridError), tile_cache.writing() as incoming:
        lines = http.shown_url(url), str(len(listed)), *sorted(listed)
        (incoming / path.name).write_text("\n".join(lines), "utf-8")
        tile_cache.keep(incoming / path.name, path)
    return listed


def _parse_list(service: Service, content: bytes) -> set[str]:
    """What is not listed becomes sea, so a page or a broken list must not pass for one."""
    names = set(content.decode("utf-8-sig", errors="replace").split())
    own = set(filter(service.name_pattern.fullmatch, names))
    patterns = [each.name_pattern for each in SERVICES.values()]
    is_sound = all(any(pattern.fullmatch(name) for pattern in patterns) for name in names - own)
    if not is_sound or not (own or service.fallback):
        raise FrischaufGridError("what came is no list of its tiles")
    return own


def _not_had(
    service: Service, missing: list[Square], failed: Square | None, error: FrischaufGridError
) -> FrischaufGridError:
    """The error for a tile that failed, or with None for the list."""
    named = ", ".join(map(str, missing[:_MOST_NAMED]))
    if len(missing) > _MOST_NAMED:
        named += f" and {len(missing) - _MOST_NAMED:,} more"
    cause = str(error).split(". ")[0]
    remedy = f"Try again later, or name a mirror with {service.url_variable}."
    if isinstance(error, http.MissingError):
        cause = f"the server answered {error.status}"
    elif isinstance(error, http.FetchError):
        cause = error.cause
        remedy = "Check the network. Where there is none, fetch ahead with frischauf-grid fetch."
    return FrischaufGridError(
        f"the cache lacks {named} of {service.title}, and {http.shown_url(service.url_of(failed))} "
        f"could not be fetched: {cause}. {remedy}"
    )
