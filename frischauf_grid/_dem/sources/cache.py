"""What one process keeps of the files it reads: copies on disk, and decompressed slabs."""

import shutil
import tempfile
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cache
from multiprocessing.util import Finalize
from pathlib import Path
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._dem.decoding import Reader

CACHE_BYTES = 128 * 2**20
CHUNK = 1024
_SLAB_CELLS = 2**20

_guard = threading.Lock()
_busy: dict[str, threading.Lock] = {}
_done: set[str] = set()
_loading = [threading.Lock() for _ in range(61)]
_slabs: OrderedDict[Hashable, NDArray[np.generic]] = OrderedDict()


def new_key() -> str:
    """A name for one opening of a file, so that nothing kept from an earlier one is reused."""
    return uuid4().hex


def once(key: str, action: Callable[[], None]) -> None:
    """Do something once in this process, or again if it failed. Other threads wait for it."""
    with _guard:
        lock = _busy.setdefault(key, threading.Lock())
    with lock:
        if key not in _done:
            action()
            _done.add(key)


def scratch_folder(key: str, fill: Callable[[Path], None]) -> Path:
    """A temporary folder that `fill` has filled, once in this process. It goes at exit."""
    with _guard:
        folder = _root() / key

    def make() -> None:
        folder.mkdir()
        try:
            fill(folder)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise

    once(key, make)
    return folder


@cache
def _root() -> Path:
    root = tempfile.mkdtemp(prefix="frischauf-grid-")
    # Unlike atexit, this also runs when a worker process ends.
    Finalize(None, shutil.rmtree, (root, True), exitpriority=0)
    return Path(root)


def through_slabs(read: Reader, shape: tuple[int, int], block: tuple[int, int]) -> Reader:
    """`read`, cached if the file must decompress blocks that are longer than a chunk."""
    rows, cols = min(block[0], shape[0]), min(block[1], shape[1])
    if max(rows, cols) <= CHUNK or rows * cols * 4 > CACHE_BYTES:
        return read
    blocks = max(_SLAB_CELLS // (rows * cols), 1)
    return Slabs(read, shape, (rows * blocks, cols) if rows < cols else (rows, cols * blocks))


@dataclass(frozen=True)
class Slabs:
    """Serves windows from larger slabs, of which the process keeps the latest."""

    read: Reader
    shape: tuple[int, int]
    slab: tuple[int, int]
    key: str = field(default_factory=new_key)

    def __call__(self, rows: slice, cols: slice) -> NDArray[np.generic]:
        height, width = self.slab
        parts = [
            [
                self._slab(top, left)[
                    max(rows.start - top, 0) : rows.stop - top,
                    max(cols.start - left, 0) : cols.stop - left,
                ].copy()
                for left in range(cols.start // width * width, cols.stop, width)
            ]
            for top in range(rows.start // height * height, rows.stop, height)
        ]
        if len(parts) == len(parts[0]) == 1:
            return parts[0][0]
        if np.ma.isMaskedArray(parts[0][0]):
            return np.ma.vstack([np.ma.hstack(row) for row in parts])
        return np.block(parts)

    def _slab(self, top: int, left: int) -> NDArray[np.generic]:
        key = (self.key, top, left)
        with _loading[hash(key) % len(_loading)]:
            slab = _slabs.get(key)
            if slab is None:
                slab = self.read(
                    slice(top, min(top + self.slab[0], self.shape[0])),
                    slice(left, min(left + self.slab[1], self.shape[1])),
                )
            with _guard:
                _slabs[key] = slab
                _slabs.move_to_end(key)
                held = sum(kept.nbytes for kept in _slabs.values())
                while held > CACHE_BYTES and len(_slabs) > 1:
                    held -= _slabs.popitem(last=False)[1].nbytes
        return slab
