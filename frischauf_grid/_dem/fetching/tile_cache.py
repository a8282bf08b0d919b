"""The lasting cache: a folder of whole tiles for each service, and its list of tiles."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.terrain_services import SERVICES, Service, Square

VARIABLE = "FRISCHAUF_CACHE"
_INCOMING = ".frischauf-incoming"
_LIST = "tiles.txt"


class Contents(NamedTuple):
    """What the cache holds of one service."""

    tiles: int
    size: int  # bytes


def cache_folder() -> Path:
    """The folder that FRISCHAUF_CACHE names, or else the platform's own for caches."""
    if named := os.environ.get(VARIABLE, "").strip():
        return Path(os.path.expanduser(named)).absolute()  # noqa: PTH111 (Path's may raise)
    from platformdirs import user_cache_path

    return user_cache_path("frischauf-grid", appauthor=False)


def tell(text: str) -> None:
    """A line on standard error: nothing large is fetched in silence, from Python either."""
    print(text, file=sys.stderr, flush=True)


def tile_path(service: Service, square: Square) -> Path:
    """Where a tile is kept. Nothing but a whole tile is ever given this name."""
    return _folder_of(service) / f"{service.name_of(square)}.tif"


def list_path(service: Service) -> Path:
    """Where the list of a service's tiles is kept."""
    return _folder_of(service) / _LIST


@contextmanager
def writing() -> Iterator[Path]:
    """An empty folder for files on their way in. One run at a time has it.

    The system lifts the lock of a killed run, and the next one removes what that has left.
    """
    from filelock import FileLock, Timeout

    root = cache_folder()
    incoming, lock = root / _INCOMING, FileLock(root / f"{_INCOMING}.lock")
    try:
        root.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=1)
        except Timeout:
            tell(f"Waiting for another run that is fetching into {root}.")
            lock.acquire()
        try:
            shutil.rmtree(incoming, ignore_errors=True)
            incoming.mkdir(exist_ok=True)
            yield incoming
        finally:
            shutil.rmtree(incoming, ignore_errors=True)
            lock.release()
    except OSError as error:
        raise FrischaufGridError(
            f"the cache {root} cannot be written: {error.strerror or error}. Make room "
            f"(frischauf-grid cache --clear), or set {VARIABLE} to another folder."
        ) from None


def keep(incoming: Path, path: Path) -> None:
    """Give a finished file its name, once it is safe from a loss of power."""
    with incoming.open("r+b") as file:
        os.fsync(file.fileno())
    path.parent.mkdir(exist_ok=True)
    incoming.replace(path)


def contents(service: Service) -> Contents:
    """The tiles of a service in the cache."""
    sizes = []
    for path in _tiles_of(service):
        with suppress(FileNotFoundError):  # another run has cleared it meanwhile
            sizes.append(path.stat().st_size)
    return Contents(len(sizes), sum(sizes))


def clear() -> None:
    """Remove all tiles and lists. The folder may be the user's own, so other files stay."""
    if not cache_folder().is_dir():
        return
    with writing():
        for service in SERVICES.values():
            for path in (*_tiles_of(service), list_path(service)):
                path.unlink(missing_ok=True)
            with suppress(OSError):
                _folder_of(service).rmdir()


def _folder_of(service: Service) -> Path:
    return cache_folder() / service.name.replace(":", "-")


def _tiles_of(service: Service) -> list[Path]:
    pattern = service.name_pattern
    return [path for path in _folder_of(service).glob("*.tif") if pattern.fullmatch(path.stem)]
