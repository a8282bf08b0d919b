"""Bringing the missing tiles into the cache, several at a time."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, nullcontext
from pathlib import Path

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.terrain_services import (
    Square,
    count_tiles,
)
from frischauf_grid._dem.fetching import tile_cache
from frischauf_grid._dem.fetching.order import Order, open_tile
from frischauf_grid._dem.fetching.tile_cache import tell
from frischauf_grid._dem.fetching.tile_lists import missing_error
from frischauf_grid._dem.sources.cache import CHUNK
from frischauf_grid._dem.tiles import Tile

AT_ONCE = 4  # tiles
_LARGEST = 10  # times the usual size, past which a download is no tile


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
                    _read_through(open_tile(future.result(), square))
                except FrischaufGridError as error:
                    raise missing_error(service, order.missing, square, error) from None
                tile_cache.keep(future.result(), path := tile_cache.tile_path(service, square))
                order.cached[square] = open_tile(path, square)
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


def _read_through(tile: Tile) -> None:
    """Decompress every block once, so that damage never enters the cache."""
    rows, cols = tile.georeference.shape
    for top in range(0, rows, CHUNK):
        tile.stored.read(slice(top, min(top + CHUNK, rows)), slice(0, cols))
