"""Remote files for GDAL to seek in. Its own client takes a reply that broke off for a whole one."""

import io
from functools import lru_cache
from typing import Any
from urllib.parse import urljoin

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.sources.files import HEAD_BYTES, File

MAIN = "dem/main"  # what GDAL calls the file; the members of a VRT lie beside it
_LEAST_REQUEST, _MOST_AHEAD = 2**16, 2**22


class Opener:
    """An opener for rasterio. An error cannot pass through GDAL, so it is kept in `errors`."""

    def __init__(self, file: File) -> None:
        self._file = file
        self.errors: list[FrischaufGridError] = []

    def __call__(self, path: str, mode: str = "rb") -> Any:
        name = path.replace("\\", "/")
        if not name.startswith("dem/") or name.startswith(f"{MAIN}."):
            raise FileNotFoundError(path)  # rasterio's trial, or GDAL looking for a sidecar
        url = self._file.location
        if name != MAIN:
            url = http.with_path(url, lambda main: urljoin(main, name.removeprefix("dem/")))
        try:
            if not self.errors:
                return _Stream(url, *start_of(url, self._file.key), self.errors)
        except http.MissingError:
            pass  # GDAL says so itself, if it needs the file
        except FrischaufGridError as error:
            self.errors.append(error)
        raise FileNotFoundError(path)


@lru_cache(maxsize=256)
def start_of(url: str, key: str) -> tuple[bytes, int | None]:
    """`peek`, once for each opening of a DEM, which `key` names."""
    return http.peek(url, HEAD_BYTES)


class _Stream(io.RawIOBase):
    def __init__(
        self, url: str, head: bytes, length: int | None, errors: list[FrischaufGridError]
    ) -> None:
        if length is None:
            head = http.fetch(url, slice(None))
        self._url, self._length, self._errors = url, length or len(head), errors
        self._head = self._held = head
        self._start = self._position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._length)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        start = self._position
        stop = self._length if size < 0 else min(start + size, self._length)
        if start >= stop or self._errors:
            return b""
        self._position = stop
        if stop <= len(self._head):
            return self._head[start:stop]
        end = self._start + len(self._held)
        if not self._start <= start < stop <= end:
            # While the reads follow one another, ask for ever more at a time. A COG has 8
            # bytes between its blocks.
            ahead = min(2 * len(self._held), _MOST_AHEAD) if self._start <= start <= end + 8 else 0
            last = min(max(stop, start + ahead, start + _LEAST_REQUEST), self._length)
            try:
                self._start, self._held = start, http.fetch(self._url, slice(start, last))
            except FrischaufGridError as error:
                self._errors.append(error)
                return b""
        return self._held[start - self._start : stop - self._start]
